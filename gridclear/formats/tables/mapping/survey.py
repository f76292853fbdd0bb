"""The headers of a file, with what each is taken for, so that a user can map them."""

from contextlib import suppress
from copy import copy
from itertools import islice
from typing import Annotated

from pydantic import Field
from typing_extensions import TypedDict

from gridclear.errors import InvalidInput
from gridclear.formats.tables.annexes import set_aside
from gridclear.formats.tables.assembly import name_own_columns
from gridclear.formats.tables.columns import name_zones_as_buses
from gridclear.formats.tables.coordinates import name_coordinates
from gridclear.formats.tables.costs import find_cost_parts
from gridclear.formats.tables.couplings import name_couplings
from gridclear.formats.tables.finding import GUIDE, tables_in
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.headers import key_of
from gridclear.formats.tables.layout import LAYOUT, PERIODS, SERIES
from gridclear.formats.tables.mapping.header_rows import header_rows
from gridclear.formats.tables.mapping.renaming import MappedSheet
from gridclear.formats.tables.mapping.targets import TARGETS
from gridclear.formats.tables.sheet import Row, Sheet, cell_text, column_letters
from gridclear.formats.tables.technologies import name_technology
from gridclear.formats.tables.totals import name_totals

_END_ROWS = 100  # of each end of a table
_MOST_TABLES, _MOST_COLUMNS, _SAMPLES = 50, 100, 3


class FoundColumn(TypedDict):
    column: Annotated[str, Field(description="Its letter.")]
    header: Annotated[str, Field(description="As the file has it.")]
    samples: Annotated[list[str], Field(description="Its first few different values.")]
    read_as: Annotated[str | None, Field(description="A column's name, time or series. Null if it has no meaning.")]


class FoundTable(TypedDict):
    place: Annotated[str, Field(description="Its sheet or file, and its header's row.")]
    columns: list[FoundColumn]


class FoundColumns(TypedDict):
    tables: Annotated[list[FoundTable], Field(description="Up to 50, with up to 100 columns each.")]
    targets: Annotated[dict[str, list[str]], Field(description="What a header may be mapped to, besides ignore.")]


class Survey:
    """Keeps the ends of each table as they are before the reader changes them."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self._sheets = [_ends(sheet) for sheet in sheets if key_of(sheet.name) != GUIDE]

    def columns(self) -> FoundColumns:
        meanings = _meanings([_copied(sheet, sheet.rows) for sheet in self._sheets])
        tables: dict[object, FoundTable] = {}
        for index, sheet in enumerate(self._sheets):
            starts = header_rows(sheet)
            for start, end in zip(starts, [*starts[1:], len(sheet.rows)], strict=False):
                header, *body = sheet.rows[start:end]
                if len(tables) < _MOST_TABLES and (key := (index, *header.cells.items())) not in tables:
                    tables[key] = _table(sheet, header, body, meanings.get((index, header.number), {}))
        return {"tables": list(tables.values()), "targets": TARGETS}


def _ends(sheet: Sheet) -> Sheet:
    rows = sheet.rows
    if len(rows) > 2 * _END_ROWS:
        bounds = [0, *header_rows(sheet)[:_MOST_TABLES], len(rows)]
        near = {at for each in bounds for at in range(max(each - _END_ROWS, 0), min(each + _END_ROWS, len(rows)))}
        rows = [rows[at] for at in sorted(near)]
    return _copied(sheet, rows)


def _copied(sheet: Sheet, rows: list[Row]) -> Sheet:
    other = copy(sheet)
    other.rows = [Row(row.number, dict(row.cells)) for row in rows]
    return other


def _meanings(sheets: list[Sheet]) -> dict[tuple[int, int], dict[int, str]]:
    """By sheet and header row. These are the reader's own steps, each taken as far as it goes."""
    found: list[tuple[int, Found]] = []
    places = {sheet.label: index for index, sheet in enumerate(sheets)}
    added: list[Found] = []
    with suppress(InvalidInput):
        sheets, annexes = set_aside(sheets, {}, LAYOUT, [])
        added = annexes.tables()
    for sheet in sheets:
        with suppress(InvalidInput):
            found += [(places[sheet.label], table) for table in tables_in(sheet, LAYOUT, [], has_periods=True)]
    plain = [table for _, table in found if table.kind not in (SERIES, PERIODS)]
    has_periods = any(table.times for _, table in found)
    for table in plain:
        with suppress(InvalidInput):
            name_own_columns(table, LAYOUT, None, [])
            name_totals(table, None)
            name_couplings(table, LAYOUT, has_periods, [], [])
            find_cost_parts(table)
        name_technology(table)
        name_coordinates(table)
    name_zones_as_buses(plain, [])
    found += [(places[table.sheet.label], table) for table in added]
    meanings: dict[tuple[int, int], dict[int, str]] = {}
    for index, table in found:
        meanings.setdefault((index, table.header.number), {}).update(_read_as(table))
    return meanings


def _read_as(table: Found) -> dict[int, str]:
    names = dict.fromkeys(table.unread(), SERIES) if table.kind == SERIES else {}
    names |= dict.fromkeys(table.id_parts if table.index_of("id") is not None else (), "id")
    names |= {at: header.column.name for at, header in table.columns.items() if header.column.name}
    names |= {at: name for name, (at, _) in table.cost_parts.items()}
    if table.technology is not None:
        names[table.technology] = "technology"
    names |= {at: "xy"[axis] for axis, at in table.coordinates.items()}
    if table.times:
        names |= {column.at: "time" for column in table.times.columns if column.at is not None}
        names |= dict.fromkeys(table.times.across, SERIES)
    return names


def _table(sheet: Sheet, header: Row, body: list[Row], meanings: dict[int, str]) -> FoundTable:
    columns: list[FoundColumn] = []
    for at, cell in islice(header.cells.items(), _MOST_COLUMNS):
        text = cell_text(cell)
        text = sheet.own_header(header.number, at, text) if isinstance(sheet, MappedSheet) else text
        values = dict.fromkeys(
            cell_text(row.cells.get(at))[:40] for row in body if len(row.cells) > 1 or len(header.cells) == 1
        )
        samples = list(islice(filter(None, values), _SAMPLES))
        if text:
            columns.append(
                {"column": column_letters(at), "header": text[:200], "samples": samples, "read_as": meanings.get(at)}
            )
    return {"place": sheet.place(header.number), "columns": columns}
