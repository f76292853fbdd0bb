"""The finding of a result, with the few figures, charts and tables that support it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridclear.results.reading import Fields, Horizon, column
from gridclear.results.report.headings import HEADINGS, TEXT, Heading, Kind
from gridclear.results.wording import duration, price
from gridclear_schemas.finding import StudyFinding

MOST_BARS = 20
MOST_LINES = 6


class Figure(NamedTuple):
    heading: Heading
    values: Sequence[float]  # one, or the ends of a range

    @property
    def text(self) -> str:
        return " to ".join(self.heading.texts(self.values))


class Sheet(NamedTuple):
    """Its rows come in order of importance, or else of time, so that the first few can stand for all."""

    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Any]]
    source: str  # the table of the result that has its figures in full
    note: str = ""
    is_detail: bool = False  # only the workbook has it
    is_in_order: bool = False  # of time or of a sweep's points

    def columns(self, rows: Sequence[Sequence[Any]]) -> list[list[str]]:
        """Some of its rows as text, by column."""
        return [heading.texts(row[at] for row in rows) for at, heading in enumerate(self.headings)]


class Bar(NamedTuple):
    label: str
    low: float | None  # the value, or the lower end of a range
    high: float | None = None
    is_benchmark: bool = False


class Bars(NamedTuple):
    title: str
    heading: Heading
    bars: Sequence[Bar]
    note: str = ""
    threshold: float | None = None


class Lines(NamedTuple):
    title: str
    heading: Heading
    across: str  # what the points are
    labels: Sequence[str]
    places: Sequence[float]  # rising. As steps, each point lasts to the next place, so there is one more
    lines: Mapping[str, Sequence[float | None]]
    note: str = ""


@dataclass
class Outline:
    title: str
    finding: StudyFinding
    horizon: Horizon
    notes: Sequence[str] = ()  # on the files that the market was read from
    figures: list[Figure] = field(default_factory=list)
    charts: list[Bars | Lines] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)

    @property
    def time_note(self) -> str:
        if not self.horizon.periods:
            return ""
        money = f"Money is summed over {duration(self.horizon.hours)}"
        means = ", or for a period over its length. MW and prices are means over time" * self.horizon.is_long
        return f"{money}{means}."

    def heading(self, name: str, label: str | None = None) -> Heading:
        known = HEADINGS[name]
        is_hourly = known.kind is Kind.MONEY and not self.horizon.periods
        return known._replace(label=label or known.label, unit=known.unit + "/h" * is_hourly)

    def add_figure(self, name: str, *values: float | None, label: str | None = None) -> None:
        if known := [value for value in values if value is not None]:
            heading = self.heading(name, label)
            self.figures.append(Figure(heading, known[: len(set(heading.texts(known)))]))

    def add_sheet(
        self,
        title: str,
        source: str,
        items: Iterable[Fields],
        first: str,
        names: str,
        labels: Mapping[str, str] = {},
        **options: Any,
    ) -> None:
        """`first` heads the ids. Of the fields in `names`, those that no row has a value for are left out."""
        if not (items := list(items)):
            return
        shown = [name for name in names.split() if any(item.get(name) is not None for item in items)]
        headings = [Heading(first, TEXT), *(self.heading(name, labels.get(name)) for name in shown)]
        cells = [[item["id"], *(_cell(item.get(name), HEADINGS[name]) for name in shown)] for item in items]
        self.sheets.append(Sheet(title, headings, cells, source, **options))

    def add_bars(
        self, title: str, name: str, bars: Iterable[Bar], note: str = "", threshold: float | None = None
    ) -> None:
        known = [bar for bar in bars if bar.low is not None]
        if len(known) > MOST_BARS:
            note = f"{note} The first {MOST_BARS} of {len(known):,} are shown.".strip()
        if any(bar.high is not None and price(bar.high) != price(bar.low) for bar in known):
            note = f"{note} The pale end of a bar is the range over the equilibria that were found.".strip()
        if len(known) > 1:
            self.charts.append(Bars(title, self.heading(name), known[:MOST_BARS], note, threshold))

    def add_timeline(self, title: str, name: str, lines: Mapping[str, Sequence[float | None]], note: str = "") -> None:
        lines = {label: values for label, values in lines.items() if any(value is not None for value in values)}
        if self.horizon.is_long and lines:
            places = [0.0, *self.horizon.lengths.cumsum().tolist()]
            labels = column(self.horizon.periods, "id")
            self.charts.append(Lines(title, self.heading(name), "Period", labels, places, lines, note))

    def add_periods(
        self, names: str, labels: Mapping[str, str] = {}, more: Mapping[str, Sequence[Any]] = {}, note: str = ""
    ) -> None:
        """The result's table of periods, with `more` columns."""
        if self.horizon.is_long:
            columns = {name: column(self.horizon.periods, name) for name in ("id", "hours", *names.split())} | dict(
                more
            )
            names = "hours " * (set(columns["hours"]) != {1.0}) + names
            items = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
            self.add_sheet("Periods", "periods", items, "Period", names, labels, note=note, is_in_order=True)


def _cell(value: Any, heading: Heading) -> Any:
    if isinstance(value, list):
        return ", ".join(value)
    return heading.words.get(value, value) if isinstance(value, str) else value


def largest_first(items: Iterable[Fields], name: str) -> list[Fields]:
    return sorted(items, key=lambda item: (item.get(name) is None, -(item.get(name) or 0)))
