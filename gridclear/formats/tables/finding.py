"""Finds the tables in a sheet: their headers, and what they hold."""

import re
from collections.abc import Callable, Iterator
from difflib import get_close_matches
from itertools import takewhile
from typing import NamedTuple

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.tables.cost_units import MWH_IN, TONNES_IN, ratio_of
from gridclear.formats.tables.curve_headers import bands_over_parts
from gridclear.formats.tables.file_names import IF_DAYS
from gridclear.formats.tables.found import Evidence, Found
from gridclear.formats.tables.header_error import HeaderError
from gridclear.formats.tables.headers import (
    DEMAND,
    OVER_TIME,
    key_of,
    table_named,
)
from gridclear.formats.tables.kinds import SELLING, is_header, kind_by_names, names_demand, names_in, texts_of
from gridclear.formats.tables.layout import (
    OWNERS,
    PERIODS,
    SERIES,
    SETTINGS,
    UNITS,
    Layout,
)
from gridclear.formats.tables.sheet import Merged, Row, Sheet, Unreadable
from gridclear.formats.tables.stores import SHEET_NAMES
from gridclear.formats.tables.timed_tables import (
    exact_table,
    is_own_header,
    not_in_one_hour,
    starts_times,
    store_named,
    tables_under,
)
from gridclear.formats.tables.times.columns import find_times
from gridclear.formats.tables.times.header_rows import starts_time_table
from gridclear.formats.tables.times.names import may_name_time
from gridclear.formats.tables.units import PER_CAPACITY, is_unit, is_unit_of

GUIDE = "guide"  # the sheet of a template that explains the others
_HEADER_WITHIN = 50
_MAX_TABLES = 500
SCALES = re.compile(r"\b([kg]wh?|cents?|thousands?|ohms?)\b", re.IGNORECASE)
_OVER_TIME = re.compile("hourly|series|period|daily|by[ _-]?hour", re.IGNORECASE)


class Part(NamedTuple):
    """The rows of a sheet under one header."""

    header: Row
    body: list[Row]
    title: str | None  # the table that the row above names
    words: str  # of that row


def find_tables(
    sheets: list[Sheet], layout: Layout, grid: dict[str, object], warnings: list[str], has_others: bool = False
) -> list[Found]:
    sheets = [sheet for sheet in sheets if sheet.rows and key_of(sheet.name) != GUIDE]
    found: list[Found] = []
    for sheet in sorted(sheets, key=lambda each: store_named(each.name) is not None):
        has_periods = sheet.is_stated or bool(grid.get(PERIODS)) or any(table.times for table in found)
        if not (tables := list(tables_in(sheet, layout, warnings, has_periods))):
            _leave_out(sheet, layout, len(sheets) == 1 and not has_others, warnings)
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
        if is_weak and kind_by_names(table.header, layout, is_loose=False) == OWNERS:
            table.kind, table.sides = OWNERS, None
        elif table.evidence < best[group(table)]:
            reason = f"another table holds the {group(table)}"
            if table.evidence == Evidence.INCOMPLETE:
                missing = "mw" if names_in(table.header, "offers", layout, True) & {"price", "fuel"} else "price"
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


def _title(row: Row, layout: Layout) -> str | None:
    texts = texts_of(row)
    is_alone = len(texts) == 1 and all(isinstance(cell, str | Unreadable) for cell in row.cells.values())
    return (table_named(texts[0], layout.tables) or store_named(texts[0])) if is_alone else None


def tables_in(sheet: Sheet, layout: Layout, warnings: list[str], has_periods: bool = False) -> Iterator[Found]:
    if sheet.rows and (exact := exact_table(sheet, layout)):
        yield exact
        return
    if not (parts := parts_of(sheet, layout, has_periods)):
        return
    named, found = _named(sheet, layout), []
    for header, body, title, text in parts:
        if tables := tables_under(sheet, title or named, header, body, layout, has_periods or bool(title), warnings):
            tables[-1].title = text
            found += tables
            if header is not parts[0].header and tables[-1].kind != SERIES:
                _check_title(sheet, text, header.number - 1, [header])
        elif len(parts) > 1:
            raise HeaderError.of(
                sheet.error("it is not clear what this table holds: put its name in the row above", header.number)
            )
    above = list(takewhile(lambda row: row.number != parts[0].header.number, sheet.rows))
    is_said = bool(found) and found[0].kind == SERIES  # its title gives its unit
    for row in above[: len(above) - (is_said and bool(re.search(r"(?i)([(\[]| in )[kg]wh?[)\]]?$", parts[0].words)))]:
        _check_preamble(sheet, row, warnings)
    yield from found


def _named(sheet: Sheet, layout: Layout) -> str | None:
    return table_named(sheet.name, layout.tables) or store_named(sheet.name)


def parts_of(sheet: Sheet, layout: Layout, has_periods: bool = False) -> list[Part]:
    rows = sheet.rows
    if (first := _first_header(rows, _named(sheet, layout), layout, has_periods)) is None:
        return []
    starts = [first, *(at for at in range(first + 1, len(rows)) if _starts_table(rows, at, first, layout))]
    titles = [_title(rows[at - 1], layout) if at else None for at in starts]
    words = [
        _words_above(rows, at) if title or at == first or starts_times(rows, at) else ""
        for at, title in zip(starts, titles, strict=True)
    ]
    ends = [at - bool(title or text) for at, title, text in zip(starts[1:], titles[1:], words[1:], strict=True)] + [
        len(rows)
    ]
    parts: list[Part] = []
    for start, end, title, text in zip(starts, ends, titles, words, strict=True):
        header, body = with_units(rows[start], rows[start + 1 : end])
        is_same = parts and header.cells == parts[-1].header.cells and title in (None, parts[-1].title)
        if is_same and text in ("", parts[-1].words) and any(map(may_name_time, texts_of(header))):
            parts[-1].body.extend(body)  # a report may repeat its header for each hour
        else:
            parts.append(Part(header, body, title, text))
    return parts


def _words_above(rows: list[Row], at: int) -> str:
    texts = texts_of(rows[at - 1]) if at else []
    is_alone = len(texts) == 1 and all(isinstance(cell, str | Unreadable) for cell in rows[at - 1].cells.values())
    return texts[0] if is_alone and not texts[0][0].isdigit() else ""


def _first_header(rows: list[Row], named: str | None, layout: Layout, has_periods: bool) -> int | None:
    def first_that(test: Callable[[Row], object]) -> int | None:
        return next((at for at, row in enumerate(rows[:_HEADER_WITHIN]) if test(row)), None)

    kind = named if named and (named in SHEET_NAMES or named == PERIODS) else ""
    if kind and (own := first_that(lambda row: is_own_header(row, kind, layout, has_periods))) is not None:
        return own
    first = first_that(lambda row: is_header(row, 2, is_loose=False))
    if first:  # it may be the second row of a header
        whole, rest = with_units(rows[first - 1], [rows[first]])
        if not rest and is_header(whole, 2):
            return first - 1
    before = min(len(rows), _HEADER_WITHIN)
    if first is not None:  # a row just above a header is a remark, unless that header is its row of units
        before = first if all(map(_is_any_unit, texts_of(rows[first]))) else first - 2
    at = next((at for at in range(before) if starts_time_table(rows, at)), None)
    if at is not None and find_times(Sheet("", "", []), *with_units(rows[at], rows[at + 1 :]), has_durations=True):
        return at
    if first is None and named and named not in OVER_TIME:  # a list of buses has one column
        first = first_that(lambda row: is_header(row, 1, False) and _is_id(row, named))
    return first_that(lambda row: is_header(row, 2)) if first is None else first


def _is_id(row: Row, table: str) -> bool:
    return key_of(texts_of(row)[0]) != table or len(texts_of(row)) > 1


def _starts_table(rows: list[Row], at: int, first: int, layout: Layout) -> bool:
    row, above = rows[at], rows[at - 1]
    is_set_apart = row.number > above.number + 1 or len(texts_of(above)) == 1 or row.cells == rows[first].cells
    if not is_set_apart:
        return False
    is_apart = row.number > above.number + 1 or len(above.cells) == 1 or row.cells == rows[first].cells
    if is_apart and starts_times(rows, at):
        return True
    if len(above.cells) == 1 and (title := _title(above, layout)) in SHEET_NAMES:
        return is_own_header(row, title or "", layout, has_periods=True)
    if not is_header(row, 2):
        return False
    return row.number > above.number + 1 or row.cells == rows[first].cells or bool(_title(above, layout))


def _check_preamble(sheet: Sheet, row: Row, warnings: list[str]) -> None:
    """A title is passed over, unless it holds numbers or speaks of units."""
    if SCALES.search(text := " ".join(texts_of(row))):
        below = [later for later in sheet.rows[: _HEADER_WITHIN + 1] if len(texts_of(later)) > 1 and later is not row]
        _check_title(sheet, text, row.number, below)
    elif sum(not isinstance(cell, Unreadable) for cell in row.cells.values()) > 1:
        warnings.append(f"{sheet.place(row.number)} is above the header, and is left out.")


def _check_title(sheet: Sheet, text: str, number: int, below: list[Row]) -> None:
    unit = SCALES.search(text)
    if unit and not any(unit[1].lower() in each.lower() for row in below for each in texts_of(row)):
        raise sheet.error(f"the title speaks of {unit[1]!r}: put each unit in its column's header", number)


def with_units(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Units may have a row of their own, under the names. So may the parts of bands."""
    if body and (joined := bands_over_parts(header, body[0])):
        header, body = joined, body[1:]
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
        or any(is_unit_of(text, dimension) for dimension in ("ramp", "relative ramp", "sum"))
        or text in ("h", "hours", "hrs")
        or bool(PER_CAPACITY.search(text))
        or ("/" in text and ratio_of(text).per in (*MWH_IN, *TONNES_IN))
    )


def _leave_out(sheet: Sheet, layout: Layout, is_alone: bool, warnings: list[str]) -> None:
    names = [*layout.tables, OWNERS, SETTINGS]
    if not is_alone and (kind := store_named(sheet.name)):
        warnings.append(not_in_one_hour(sheet, kind))
        return
    if is_alone or table_named(sheet.name, layout.tables) not in (None, *OVER_TIME):
        first = next((row for row in sheet.rows[:_HEADER_WITHIN] if is_header(row, 2)), sheet.rows[0])
        if len(ends := names_in(first, "lines", layout, True) & {"from_bus", "to_bus"}) == 1:
            [missing] = {"from_bus", "to_bus"} - ends
            raise HeaderError.of(sheet.error(f"the column {missing!r} is missing", first.number), missing)
        texts = [text[:40] for text in texts_of(first)]
        raise HeaderError.of(
            sheet.error(
                f"no header of a market's table was found; this row has {name_some(texts) or 'no text'}. "
                "Offers and bids need the columns id, side, mw and price, as in the template pool.csv",
                first.number,
            )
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
            advice = "name each for the table that it holds, such as offers or bids"
            raise InvalidInput.at("", f"{detail}: {advice}{IF_DAYS * (rival.header.cells == table.header.cells)}")
    is_selling = SELLING.search(" ".join([table.sheet.name, *texts_of(table.header)]))
    if table.kind == DEMAND or (table.kind == "offers" and (names_demand(table.header) or not is_selling)):
        side = "bids" if table.kind == DEMAND else "offers"
        warnings.append(f"{label} has no column 'side', so its rows are read as {side}.")
    return False
