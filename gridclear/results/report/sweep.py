"""What a reader is shown of a sweep."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from gridclear.results.findings.sweep import MainFigure, axes_of, is_number, main_figure
from gridclear.results.reading import Fields
from gridclear.results.report.headings import HEADINGS, TEXT, Heading, Kind
from gridclear.results.report.outline import MOST_LINES, Lines, Outline, Sheet
from gridclear.results.wording import number

_MOST_COLUMNS = 8
_VERDICTS = ("merger.direction", "status", "certainty")
_FIELDS = {"low": "price", "high": "price", "price_cap": "price"}


def add_contents(result: Fields, outline: Outline) -> None:
    if not (points := result["rows"]):
        return
    axes = list(axes_of(result, points[0]))
    figure, columns = next((found for row in points if (found := main_figure(row, axes)).columns), MainFigure("", []))
    if columns and len(points) > 1:
        outline.charts.append(_chart(points, axes, figure, columns))
    filled = [name for name in points[0] if name not in axes and any(row[name] not in (None, "") for row in points)]
    rest = [name for name in filled if name not in (*columns, "error", "warnings")]
    rest.sort(key=lambda name: (name not in _VERDICTS, len({row[name] for row in points}) == 1))
    main = [*axes, *[*columns[:MOST_LINES], *rest][: max(_MOST_COLUMNS - len(axes), 1)], *{"error"} & set(filled)]
    is_cut = len(main) < len(axes) + len(filled)
    outline.sheets.append(
        _sheet("Points", points, main, f"{len(main)} of {len(axes) + len(filled):,} columns." * is_cut)
    )
    if is_cut:
        outline.sheets.append(_sheet("All columns", points, [*axes, *filled])._replace(is_detail=True))


def _sheet(title: str, points: Sequence[Fields], names: Sequence[str], note: str = "") -> Sheet:
    headings = [
        Heading(name, Kind.NUMBER, _unit(name)) if any(is_number(row[name]) for row in points) else Heading(name, TEXT)
        for name in names
    ]
    return Sheet(title, headings, [[row[name] for name in names] for row in points], "rows", note, is_in_order=True)


def _unit(name: str) -> str:
    """By the field that a column is named for, as in totals.cost and price.north. A factor has none."""
    parts = re.split("[./]", name)
    fields = (_FIELDS.get(part, part) for part in (parts[0], parts[-1]))
    return next((HEADINGS[field].unit for field in fields if field in HEADINGS), "")


def _label(level: Any) -> str:
    return number(level) if is_number(level) else str(level)


def _chart(points: Sequence[Fields], axes: Sequence[str], figure: str, columns: Sequence[str]) -> Lines:
    """Against the fastest axis. A grid has a line for each of some levels of the slower ones."""
    runs = [list(run) for _, run in groupby(points, key=lambda row: row[axes[0]])]
    moving = [name for name in axes if len({row[name] for row in runs[0]}) > 1]
    is_grid = len(runs) > 1 and len(moving) > 0 and len({tuple(row[moving[0]] for row in run) for run in runs}) == 1
    if is_grid:
        across, shown = moving[0], runs[:: -(-len(runs) // MOST_LINES)]
        lines = {f"{axes[0]} = {_label(run[0][axes[0]])}": [row[columns[0]] for row in run] for run in shown}
        figure, points, note = columns[0], runs[0], f"{len(shown)} of {len(runs):,} lines." * (len(shown) < len(runs))
    else:
        across, lines = axes[0], {name: [row[name] for row in points] for name in columns[:MOST_LINES]}
        note = f"{MOST_LINES} of {len(columns):,} lines." * (len(columns) > MOST_LINES)
    levels = [row[across] for row in points]
    if all(map(is_number, levels)) and all(a > b for a, b in pairwise(levels)):
        levels, lines = levels[::-1], {name: values[::-1] for name, values in lines.items()}
    places: Sequence[float] = range(len(levels))
    if all(map(is_number, levels)) and all(a < b for a, b in pairwise(levels)):
        places = levels
    elif len(set(levels)) < len(levels) or all(map(is_number, levels)):  # such as a load that rises and falls
        across, levels = "point", list(range(1, len(levels) + 1))
    labels, title = list(map(_label, levels)), re.sub("^the ", "The ", f"{figure} against {across}")
    return Lines(title, Heading(figure, Kind.NUMBER, _unit(columns[0])), across, labels, places, lines, note)
