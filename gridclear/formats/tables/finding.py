"""Finds the tables in a sheet: their headers, and what they hold."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from enum import IntEnum

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.tables.cost_units import EFFICIENCY, FUEL_COST, HEAT_RATE, MWH_IN, TONNES_IN, cost_part, ratio_of
from gridclear.formats.tables.headers import (
    DEMAND,
    OVER_TIME,
    Header,
    Names,
    count_known,
    key_of,
    splits,
    table_named,
    usual_columns,
)
from gridclear.formats.tables.layout import (
    CURVE,
    LAYOUT,
    OWNERS,
    PERIODS,
    PROFILES,
    SERIES,
    SETTINGS,
    UNITS,
    Column,
    Layout,
)
from gridclear.formats.tables.numbers import looks_numeric
from gridclear.formats.tables.other_names import count_loosely_known, guess, line_ends
from gridclear.formats.tables.sheet import TOTAL, Merged, Row, Sheet, Unreadable, cell_text
from gridclear.formats.tables.sides import Sides, side_column
from gridclear.formats.tables.stores import SHEET_NAMES, store_header
from gridclear.formats.tables.times.columns import (
    Times,
    find_times,
    listed_periods,
    may_name_time,
    named_periods,
    names_time,
    starts_time_table,
)
from gridclear.formats.tables.units import PER_CAPACITY, is_unit, is_unit_of

GUIDE = "guide"  # the sheet of a template that explains the others
_HEADER_WITHIN = 50
_MAX_TABLES = 500
_SELLING = re.compile("offer|gen|plant|cost|supply|sell|fuel|heat|srmc", re.IGNORECASE)
_OVER_TIME = re.compile("hourly|series|period|daily|by[ _-]?hour", re.IGNORECASE)
_BUYING = re.compile("(demand|load)s?(bid|block)?(id|name|number|no|mw|quantity|volume|size|price)?")
_ANY_COLUMNS = usual_columns(
    {name: each for kind in ("lines", "loads", "offers") for name, each in LAYOUT.tables[kind].columns.items()}
)


class Evidence(IntEnum):
    """How well a table's headers show what it holds. Of rival tables, only the best shown are read."""

    INCOMPLETE = 0  # plants, but a column that they need is missing
    LOOSE_NAMES = 1
    USUAL_NAMES = 2


@dataclass
class Found:
    """One table in a sheet."""

    sheet: Sheet
    kind: str
    is_named: bool  # by its sheet or title, and not only by its columns
    header: Row
    rows: list[Row]
    evidence: Evidence = Evidence.USUAL_NAMES
    sides: Sides | None = None
    columns: dict[int, Header] = field(default_factory=dict)
    id_parts: list[int] = field(default_factory=list)  # the columns that together tell its units apart
    cost_parts: dict[str, tuple[int, str]] = field(default_factory=dict)  # each one's column and unit
    times: Times | None = None  # if it has several. Their columns are then gone from its header and rows
    title: str = ""
    exact: tuple[str, str] | None = None  # the list and the field of a sheet such as `loads.mw`

    def rows_of_one_period(self) -> list[Row]:
        if not self.times:
            return self.rows
        return [row for row, texts in zip(self.rows, self.times.texts, strict=True) if texts == self.times.texts[0]]

    def unread(self) -> dict[int, str]:
        """The headers that have no meaning yet, and that the user has not left out with #."""
        texts = {at: cell for at, cell in self.header.cells.items() if isinstance(cell, str)}
        return {at: text for at, text in texts.items() if at not in self.columns and not text.startswith("#")}

    def item_rows(self) -> list[Row]:
        """Without notes and totals, which say nothing of what a column holds."""
        return [row for row in self.rows if len(row.cells) > 1 and not self.is_total(row)]

    def is_total(self, row: Row) -> bool:
        """Whether it starts with a plain `Total`, other than as the owner of a named unit."""
        if not TOTAL.fullmatch(cell_text(row.cells[first := min(row.cells)])):
            return False
        return first != self.index_of("owner") or self.index_of("id") not in row.cells

    def index_of(self, name: str) -> int | None:
        return next((index for index, header in self.columns.items() if header.column.name == name), None)

    def place(self, row: int, name: str = "") -> str:
        index = self.index_of(name)
        return self.sheet.place(row, index, "" if index is None else str(self.header.cells.get(index, "")))

    def error(self, detail: str, row: int, name: str = "") -> InvalidInput:
        return InvalidInput.at("", f"{self.place(row, name)}: {detail}")

    def column_error(self, detail: str, at: int, row: int | None = None) -> InvalidInput:
        return self.sheet.error(detail, row or self.header.number, at, str(self.header.cells.get(at, "")))


def find_tables(sheets: list[Sheet], layout: Layout, grid: dict[str, object], warnings: list[str]) -> list[Found]:
    sheets = [sheet for sheet in sheets if sheet.rows and key_of(sheet.name) != GUIDE]
    found: list[Found] = []
    for sheet in sorted(sheets, key=lambda each: _store_named(each.name) is not None):
        has_periods = bool(grid.get(PERIODS)) or any(table.times for table in found)
        if not (tables := list(tables_in(sheet, layout, warnings, has_periods))):
            _leave_out(sheet, layout, len(sheets) == 1, warnings)
        found += tables
    if len(found) > _MAX_TABLES:
        raise InvalidInput.at("", f"There are over {_MAX_TABLES} tables: give each kind one header")
    return used_tables(found, layout, bool(grid), warnings)


def used_tables(found: list[Found], layout: Layout, has_grid: bool, warnings: list[str]) -> list[Found]:
    """Without the spare ones, and those that show less well than another that they hold the same."""

    def group(table: Found) -> str:
        return {UNITS: "offers", "bids": DEMAND, "loads": DEMAND}.get(table.kind, table.kind)

    # A table over time adds to another of its kind, and is no rival.
    timed, found = [table for table in found if table.times], [table for table in found if not table.times]
    best = {"offers": Evidence.LOOSE_NAMES, DEMAND: Evidence.USUAL_NAMES} if has_grid and len(found) > 1 else {}
    for table in found:
        for kind in (group(table), *([DEMAND] if table.kind == UNITS else [])):
            best[kind] = max(best.get(kind, table.evidence), table.evidence)
    kept = []
    for table in found:
        is_weak = table.evidence < best[group(table)] or (has_grid and table.evidence == Evidence.INCOMPLETE)
        if is_weak and _kind_by_names(table.header, layout, is_loose=False) == OWNERS:
            table.kind, table.sides = OWNERS, None
        elif table.evidence < best[group(table)]:
            reason = f"another table holds the {group(table)}"
            if table.evidence == Evidence.INCOMPLETE:
                missing = "mw" if _names(table.header, "offers", layout, True) & {"price", "fuel"} else "price"
                reason = f"as offers it lacks the column {missing!r}, and its name is not that of another table"
            warnings.append(f"{table.sheet.label} is left out: {reason}.")
            continue
        kept.append(table)
    kept = [table for table in kept if not _is_spare(table, kept, warnings)]
    long = [table for table in timed if table.kind not in (SERIES, PERIODS) and not table.exact]
    named = [table for table in kept if table.is_named]
    spare = [
        id(table)
        for table in long
        if _is_spare(table, long if _OVER_TIME.search(table.sheet.name) else [*long, *named], warnings)
    ]
    return [*kept, *(table for table in timed if id(table) not in spare)]


def _texts(row: Row) -> list[str]:
    return [cell for cell in row.cells.values() if isinstance(cell, str)]


def is_header(row: Row, least: int, is_loose: bool = True) -> bool:
    texts = _texts(row)
    if len(texts) < least or any(type(cell) in (int, float) for cell in row.cells.values()):
        return False
    if any(map(_is_value, texts)):
        return False
    return count_known(texts) >= least or (is_loose and count_loosely_known(texts, _ANY_COLUMNS) >= least)


def _is_value(text: str) -> bool:
    return text[-1].isdigit() and looks_numeric(text)


def _title(row: Row, layout: Layout) -> str | None:
    texts = _texts(row)
    is_alone = len(texts) == 1 and all(isinstance(cell, str | Unreadable) for cell in row.cells.values())
    return (table_named(texts[0], layout.tables) or _store_named(texts[0])) if is_alone else None


def _store_named(name: str) -> str | None:
    return next((kind for kind, names in SHEET_NAMES.items() if names.fullmatch(key_of(name))), None)


def tables_in(sheet: Sheet, layout: Layout, warnings: list[str], has_periods: bool = False) -> Iterator[Found]:
    if sheet.rows and (exact := _exact_table(sheet, layout)):
        yield exact
        return
    rows, named = sheet.rows, table_named(sheet.name, layout.tables) or _store_named(sheet.name)
    if (first := _first_header(rows, named, layout, has_periods)) is None:
        return
    starts = [first, *(at for at in range(first + 1, len(rows)) if _starts_table(rows, at, first, layout))]
    titles = [_title(rows[at - 1], layout) if at else None for at in starts]
    words = [
        _words_above(rows, at) if title or at == first or _starts_times(rows, at) else ""
        for at, title in zip(starts, titles, strict=True)
    ]
    ends = [at - bool(title or text) for at, title, text in zip(starts[1:], titles[1:], words[1:], strict=True)] + [
        len(rows)
    ]
    parts: list[tuple[Row, list[Row], str | None, str]] = []
    for start, end, title, text in zip(starts, ends, titles, words, strict=True):
        header, body = _with_units(rows[start], rows[start + 1 : end])
        is_same = parts and header.cells == parts[-1][0].cells and title in (None, parts[-1][2])
        if is_same and text in ("", parts[-1][3]) and any(map(may_name_time, _texts(header))):
            parts[-1][1].extend(body)  # a report may repeat its header for each hour
        else:
            parts.append((header, body, title, text))
    found = []
    for header, body, title, text in parts:
        if tables := _tables(sheet, title or named, header, body, layout, has_periods or bool(title), warnings):
            tables[-1].title = text
            found += tables
        elif len(starts) > 1:
            raise sheet.error("it is not clear what this table holds: put its name in the row above", header.number)
    is_said = bool(found) and found[0].kind == SERIES  # its title gives its unit
    for row in rows[: first - (is_said and bool(re.search(r"(?i)([(\[]| in )[kg]wh?[)\]]?$", words[0])))]:
        _check_preamble(sheet, row, warnings)
    yield from found


def _words_above(rows: list[Row], at: int) -> str:
    texts = _texts(rows[at - 1]) if at else []
    is_alone = len(texts) == 1 and all(isinstance(cell, str | Unreadable) for cell in rows[at - 1].cells.values())
    return texts[0] if is_alone and not texts[0][0].isdigit() else ""


def _first_header(rows: list[Row], named: str | None, layout: Layout, has_periods: bool) -> int | None:
    def first_that(test: Callable[[Row], object]) -> int | None:
        return next((at for at, row in enumerate(rows[:_HEADER_WITHIN]) if test(row)), None)

    kind = named if named and (named in SHEET_NAMES or named == PERIODS) else ""
    if kind and (own := first_that(lambda row: _is_own_header(row, kind, layout, has_periods))) is not None:
        return own
    first = first_that(lambda row: is_header(row, 2, is_loose=False))
    before = min(len(rows), _HEADER_WITHIN)
    if first is not None:  # a row just above a header is a remark, unless that header is its row of units
        before = first if all(map(_is_any_unit, _texts(rows[first]))) else first - 2
    at = next((at for at in range(before) if starts_time_table(rows, at)), None)
    if at is not None and find_times(Sheet("", "", []), *_with_units(rows[at], rows[at + 1 :]), has_durations=True):
        return at
    if first is None and named and named not in OVER_TIME:  # a list of buses has one column
        first = first_that(lambda row: is_header(row, 1, False) and _is_id(row, named))
    return first_that(lambda row: is_header(row, 2)) if first is None else first


def _is_own_header(row: Row, kind: str, layout: Layout, has_periods: bool) -> bool:
    """Whether it heads periods, stores or reserves. With no periods, only the fields' own names do."""
    texts = _texts(row)
    if kind == PERIODS:
        is_title = len(texts) == 1 and key_of(texts[0]) == PERIODS
        return not is_title and any(key_of(text) in ("id", "name") or may_name_time(text) for text in texts)
    table = layout.tables[kind]
    if not has_periods:
        return (
            {"id", "max_mwh" if kind == "storage" else "mw"}
            <= set(texts)
            <= {*table.columns, *(t for t in texts if t[0] == "#")}
        )
    names = {found.column.name for text in texts[:200] if (found := store_header(text, table))}
    if len(texts) < len(row.cells):
        return False
    if kind == "reserves":
        return len(names) > 1 or texts == ["id"]
    is_offers = "price" in _names(row, "offers", layout, is_loose=True)
    return bool(names & {"max_mwh", "duration"}) or ("max_mw" in names and len(texts) > 1 and not is_offers)


def _exact_table(sheet: Sheet, layout: Layout) -> Found | None:
    """A sheet that is named for a list and a field, with the periods in its first column."""
    kind, _, name = sheet.name.lower().partition(".")
    if kind not in layout.tables or not (name in layout.tables[kind].series or (kind, name) == (PROFILES, "factors")):
        return None
    header, *body = sheet.rows
    times = named_periods(sheet, header, body)
    header, body = _without_times(times, header, body)
    return Found(sheet, kind if name == CURVE else SERIES, True, header, body, times=times, exact=(kind, name))


def _without_times(times: Times, header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    gone = {column.at for column in times.columns if column.at is not None}
    for row in body:
        for at in gone:
            row.cells.pop(at, None)
    return Row(header.number, {at: cell for at, cell in header.cells.items() if at not in gone}), body


def _tables(
    sheet: Sheet,
    named: str | None,
    header: Row,
    body: list[Row],
    layout: Layout,
    has_periods: bool,
    warnings: list[str],
) -> list[Found]:
    """One table, or two where items have their fields and their values over time side by side."""
    if named == PERIODS and (listed := listed_periods(sheet, header, body, warnings)):
        return [Found(sheet, PERIODS, True, header, [], times=listed)]
    is_store = named in SHEET_NAMES and _is_own_header(header, named or "", layout, has_periods)
    is_static = named in (SETTINGS, OWNERS, "buses", "contingencies") or (
        is_store and named == "storage" and not any(map(names_time, _texts(header)))
    )
    timed = None if is_static else find_times(sheet, header, body, has_durations=named != "storage")
    own = None if named in OVER_TIME else named
    if not timed:
        if is_store or (named == PROFILES and "factors" in _texts(header)):
            return [Found(sheet, named or "", True, header, body)]
        return [table] if (table := _table(sheet, own, header, body, layout)) else []
    times, rows = timed
    if others := sorted({row.number for row in body}.difference(times.rows)):
        more = f", as are {len(others) - 1:,} more" * (len(others) > 1)
        warnings.append(f"{sheet.place(others[0])} is a total or a note, and is left out{more}.")
    header, rows = _without_times(times, header, rows)
    series = Found(sheet, SERIES, named == PERIODS, header, rows, times=times)
    plain = Row(header.number, {at: cell for at, cell in header.cells.items() if at not in times.across})
    if not (table := _table(sheet, own, plain, rows, layout)) or not _is_whole(table, layout):
        return [series]
    if not times.across:
        table.times = times
        return [table]
    own_cells = [{at: cell for at, cell in row.cells.items() if at not in times.across} for row in rows]
    firsts = {repr(cells): Row(row.number, cells) for row, cells in reversed(list(zip(rows, own_cells, strict=True)))}
    table.rows = sorted(firsts.values(), key=lambda row: row.number)
    series.columns = dict.fromkeys(plain.cells, Header(Column("", "text"), ""))  # the other table judges these
    return [table, series]


def _is_whole(table: Found, layout: Layout) -> bool:
    """Whether its rows define items, and do not just give some of their values."""
    if table.kind in ("lines", "links"):
        return _names(table.header, table.kind, layout, True) >= {"from_bus", "to_bus"}
    if table.sides or table.kind not in ("offers", "bids", DEMAND):
        return bool(table.sides)
    names = _names(table.header, "offers", layout, True)
    is_history = table.kind == DEMAND and "id" not in names  # a demand beside the price that it met
    return not is_history and ("intercept" in names or bool(names & {"price", "fuel"} and names & {"mw", "max_mw"}))


def _starts_times(rows: list[Row], at: int) -> bool:
    return any(map(may_name_time, _texts(rows[at])[:8])) and starts_time_table(rows, at)


def _is_id(row: Row, table: str) -> bool:
    return key_of(_texts(row)[0]) != table or len(_texts(row)) > 1


def _starts_table(rows: list[Row], at: int, first: int, layout: Layout) -> bool:
    row, above = rows[at], rows[at - 1]
    is_set_apart = row.number > above.number + 1 or len(_texts(above)) == 1 or row.cells == rows[first].cells
    if not is_set_apart:
        return False
    is_apart = row.number > above.number + 1 or len(above.cells) == 1 or row.cells == rows[first].cells
    if is_apart and _starts_times(rows, at):
        return True
    if len(above.cells) == 1 and (title := _title(above, layout)) in SHEET_NAMES:
        return _is_own_header(row, title or "", layout, has_periods=True)
    if not is_header(row, 2):
        return False
    return row.number > above.number + 1 or row.cells == rows[first].cells or bool(_title(above, layout))


def _check_preamble(sheet: Sheet, row: Row, warnings: list[str]) -> None:
    """A title is passed over, unless it holds numbers or speaks of units."""
    text = " ".join(_texts(row))
    if unit := re.search(r"\b([kg]wh?|cents?|thousands?|ohms?)\b", text, re.IGNORECASE):
        below = [later for later in sheet.rows[: _HEADER_WITHIN + 1] if len(_texts(later)) > 1 and later is not row]
        if not any(unit[1].lower() in each.lower() for later in below for each in _texts(later)):
            raise sheet.error(f"the title speaks of {unit[1]!r}: put each unit in its column's header", row.number)
    elif sum(not isinstance(cell, Unreadable) for cell in row.cells.values()) > 1:
        warnings.append(f"{sheet.place(row.number)} is above the header, and is left out.")


def _with_units(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Units may have a row of their own, under the names."""
    if not body:
        return header, body
    cells = {
        at: cell for at, cell in body[0].cells.items() if not isinstance(cell, Merged) and cell not in ("-", "[-]")
    }
    units = {at: cell.strip("()[]") for at, cell in cells.items() if isinstance(cell, str)}
    # An id in the first column marks a row of data, even if the id is "MW".
    if len(units) < len(cells) or min(header.cells) in units or not all(map(_is_any_unit, units.values())):
        return header, body
    units = {
        at: unit
        for at, unit in units.items()
        if not re.search(rf"[(\[]{re.escape(unit)}[/)\]]", str(header.cells.get(at)))
    }
    named = {at: f"{name} ({units[at]})" if at in units else name for at, name in header.cells.items()}
    return Row(header.number, named), body[1:]


def _is_any_unit(text: str) -> bool:
    return (
        is_unit(text)
        or any(is_unit_of(text, dimension) for dimension in ("ramp", "relative ramp"))
        or text == "h"
        or bool(PER_CAPACITY.search(text))
        or ("/" in text and ratio_of(text).per in (*MWH_IN, *TONNES_IN))
    )


def _table(sheet: Sheet, named: str | None, header: Row, body: list[Row], layout: Layout) -> Found | None:
    kind, evidence = named or _kind_by_names(header, layout, is_loose=False), Evidence.USUAL_NAMES
    if not named and not is_header(header, 2, is_loose=False):
        evidence = Evidence.LOOSE_NAMES
    if not named and kind in (None, OWNERS):
        if (loose := _kind_by_names(header, layout, is_loose=True)) not in (None, OWNERS):
            kind, evidence = loose, Evidence.LOOSE_NAMES
        elif len(found := _names(header, "offers", layout, True)) > 1 and found & {"mw", "max_mw", "price", "fuel"}:
            kind, evidence = "offers", Evidence.INCOMPLETE
    if kind in (None, "offers", "bids", "loads", DEMAND) and (sides := side_column(header, body)):
        return Found(sheet, UNITS, bool(named), header, body, evidence, sides)
    return Found(sheet, kind, bool(named), header, body, evidence) if kind else None


def _names(header: Row, kind: str, layout: Layout, is_loose: bool) -> set[str]:
    """The columns that the headers would be in a table of this kind. Loosely, what a plant burns counts as `fuel`."""
    finder, columns, names = names_of(kind, layout), columns_of(kind, layout), set()
    for text in _texts(header)[:200]:
        if found := finder.find(text):
            names.add(found.column.name)
        elif is_loose and (guessed := guess(text, columns)):
            names.add(guessed.header.column.name)
        elif is_loose and (part := cost_part(text)) and part.name in (HEAT_RATE, EFFICIENCY, FUEL_COST):
            names.add("fuel")
    return names | set(line_ends(dict(enumerate(_texts(header)))).values())


def _kind_by_names(header: Row, layout: Layout, is_loose: bool) -> str | None:
    def names(kind: str) -> set[str]:
        return _names(header, kind, layout, is_loose)

    texts = _texts(header)
    is_selling = any(_SELLING.search(text) and count_loosely_known([text], _ANY_COLUMNS) for text in texts[:200])
    if names("lines") >= {"from_bus", "to_bus"}:
        return "lines"
    offers = names("offers")
    if offers & {"price", "intercept", "fuel"} and offers & {"id", "mw", "max_mw", "slope"}:
        return DEMAND if _names_demand(header) and not (is_selling or is_loose) else "offers"
    is_demand = _names_demand(header) or (not is_selling and any(re.match("demand|load", key_of(t)) for t in texts))
    if "mw" in names("loads") and (is_demand or (is_loose and "mw" not in offers)):
        return "loads"
    if offers == {"id", "owner"}:
        return OWNERS
    return SETTINGS if names(SETTINGS) == {"setting", "value"} else None


def _names_demand(header: Row) -> bool:
    """Whether the rows' own name, MW or price is called demand. `Load factor` and `Load zone` are not."""
    return any(_BUYING.fullmatch(key_of(name)) for text in _texts(header) for name, _ in ((text, ""), *splits(text)))


def names_of(kind: str, layout: Layout) -> Names:
    return Names(columns_of(kind, layout), "offers" if kind in (UNITS, OWNERS) else kind)


def columns_of(kind: str, layout: Layout, has_couplings: bool = False) -> dict[str, Column]:
    if kind not in OVER_TIME and not has_couplings:
        return usual_columns(columns_of(kind, layout, has_couplings=True))
    if kind == SETTINGS:
        return {"setting": Column("setting", "text"), "value": Column("value", "json")}
    if kind == OWNERS:
        return {name: layout.tables["offers"].columns[name] for name in ("id", "owner")}
    if kind in (UNITS, DEMAND):
        tables = layout.tables
        return {**tables["loads"].columns, **tables["bids"].columns, **tables["offers"].columns}
    return layout.tables[kind].columns


def _leave_out(sheet: Sheet, layout: Layout, is_alone: bool, warnings: list[str]) -> None:
    names = [*layout.tables, OWNERS, SETTINGS]
    if not is_alone and (kind := _store_named(sheet.name)):
        needs = "id, max_mw and max_mwh" if kind == "storage" else "id and mw"
        warnings.append(f"{sheet.label} is left out: for {kind}, it needs the columns {needs}, or a table 'periods'.")
        return
    if is_alone or table_named(sheet.name, layout.tables) not in (None, *OVER_TIME):
        first = next((row for row in sheet.rows[:_HEADER_WITHIN] if is_header(row, 2)), sheet.rows[0])
        if len(ends := _names(first, "lines", layout, True) & {"from_bus", "to_bus"}) == 1:
            [missing] = {"from_bus", "to_bus"} - ends
            raise sheet.error(f"the column {missing!r} is missing", first.number)
        texts = [text[:40] for text in _texts(first)]
        raise sheet.error(
            f"no header of a market's table was found; this row has {name_some(texts) or 'no text'}. "
            "Offers and bids need the columns id, side, mw and price, as in the template pool.csv",
            first.number,
        )
    for name in get_close_matches(key_of(sheet.name), set(names).difference(OVER_TIME), n=1, cutoff=0.8):
        raise InvalidInput.at("", f"{sheet.label} is not a table of a market: did you mean {name!r}?")
    is_named = table_named(sheet.name, OVER_TIME)
    reason = "it has no column of periods" if is_named else f"its name is none of {', '.join(names)}"
    warnings.append(f"{sheet.label} is left out: {reason}.")


def _is_spare(table: Found, found: list[Found], warnings: list[str]) -> bool:
    """A sheet such as 'offers (old)' must not join 'offers'."""
    if table.is_named:
        return False
    label, kinds = table.sheet.label, {table.kind, "offers"} if table.kind == UNITS else {table.kind}
    if table.kind == "offers" and re.search(r"bid|buy|demand", table.sheet.name, re.IGNORECASE):
        raise InvalidInput.at("", f"{label} could hold offers or bids: name it one of them, or add a column 'side'")
    rivals = [other for other in found if other is not table and other.kind in kinds]
    if table.kind == "offers":
        rivals += [other for other in found if other.kind == UNITS]
    if any(other.is_named for other in rivals):
        warnings.append(f"{label} is left out: it looks like {table.kind}, which another table holds.")
        return True
    for rival in rivals:
        if table.kind == "offers" and rival.sheet is table.sheet:
            raise rival.error("a second table starts here: put 'offers' or 'bids' above each", rival.header.number)
        if rival.sheet is not table.sheet or rival.header.cells != table.header.cells:
            detail = f"{label} and {rival.place(rival.header.number)} both look like {table.kind}"
            raise InvalidInput.at("", f"{detail}: name each for the table that it holds, such as offers or bids")
    is_selling = _SELLING.search(" ".join([table.sheet.name, *_texts(table.header)]))
    if table.kind == DEMAND or (table.kind == "offers" and (_names_demand(table.header) or not is_selling)):
        side = "bids" if table.kind == DEMAND else "offers"
        warnings.append(f"{label} has no column 'side', so its rows are read as {side}.")
    return False
