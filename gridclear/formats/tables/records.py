"""The rows of a table as values under their columns' names."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from gridclear.formats.options import Options
from gridclear.formats.tables.finding import Found
from gridclear.formats.tables.headers import Header
from gridclear.formats.tables.layout import SETTINGS
from gridclear.formats.tables.numbers import Style, marks_shown
from gridclear.formats.tables.sheet import ERROR_VALUE, TOTAL, BadCell, Cell, Merged, Quantity, Row
from gridclear.formats.tables.values import Values, quantity_in


class Record(NamedTuple):
    table: Found
    row: int
    values: dict[str, Any]
    merged: frozenset[str] = frozenset()  # the numbers that it shares with the row above


class Reader:
    def __init__(self, tables: list[Found], options: Options, warnings: list[str]) -> None:
        self.values, self._options, self._warnings = Values(), options, warnings
        self._marks = {id(table): marks_shown(_number_texts(table)) for table in tables}

    def style(self, table: Found) -> Style:
        """A table's own numbers show its decimal mark, or else those of the other tables do."""
        if self._options.decimal:
            return Style(self._options.decimal, is_stated=True)
        marks, is_plain = self._marks[id(table)], table.sheet.usual_decimal == "."
        if not marks:
            marks = set().union(*self._marks.values())
            if is_plain and marks == {","}:  # the files may come from different programs
                return Style(None)
        return Style(min(marks) if len(marks) == 1 else None, point_is_usual=is_plain and not marks)

    def value(self, table: Found, row: int, name: str, cell: Cell, header: Header, style: Style) -> Any:
        if table.sheet.is_text and isinstance(cell, str) and cell[0] in "#E" and ERROR_VALUE.fullmatch(cell):
            raise table.error(f"the cell holds the error {cell!r}", row, name)
        try:
            return self.values.read(cell, header, style)
        except BadCell as bad:
            raise table.error(str(bad), row, name) from None

    def quantity(self, table: Found, row: Row, at: int) -> Quantity | None:
        try:
            return quantity_in(row.cells[at], self.style(table)) if at in row.cells else None
        except BadCell as bad:
            raise table.column_error(str(bad), at, row.number) from None

    def records(self, table: Found) -> Iterator[Record]:
        style = self.style(table)
        for row in table.rows:
            if not row.cells or self._is_remark(table, row):
                continue
            values, merged = {}, set()
            for at, header in table.columns.items():
                if (cell := row.cells.get(at)) is None:
                    continue
                name = header.column.name
                if (value := self.value(table, row.number, name, cell, header, style)) is not None:
                    values[name] = value
                if isinstance(cell, Merged) and header.column.kind == "number":
                    merged.add(name)
            if values:
                yield Record(table, row.number, values, frozenset(merged))

    def _is_remark(self, table: Found, row: Row) -> bool:
        """A row of totals, or a note under a table whose rows need more than a name."""
        first = row.cells[min(row.cells)]
        if not isinstance(first, str):
            return False
        is_note = len(row.cells) == 1 and first.lower().startswith(("#", "note:", "notes:", "source:", "* "))
        if is_note and table.kind in ("offers", "bids", "loads", "lines", "units", "demand"):
            self._warnings.append(f"{table.place(row.number)} is a note, and is left out.")
            return True
        if TOTAL.fullmatch(first):
            if row is not table.rows[-1] or table.index_of("price") in row.cells or not self._adds_up(table, row):
                detail = (
                    f'{first!r} looks like a row of totals: remove it, or write "{first}" in quotes if it is a name'
                )
                raise table.error(detail, row.number)
            self._warnings.append(f"{table.place(row.number)} is a row of totals, and is left out.")
            return True
        return False

    def _adds_up(self, table: Found, last: Row) -> bool:
        name = "max_mw" if table.index_of("mw") is None else "mw"
        if (at := table.index_of(name)) is None or at not in last.cells:
            return False
        style, header = self.style(table), table.columns[at]
        rows = [row for row in table.rows if at in row.cells]
        *parts, total = (self.value(table, row.number, name, row.cells[at], header, style) or 0 for row in rows)
        return len(parts) > 1 and bool(abs(sum(parts) - total) <= 1e-6 * abs(total))


def _number_texts(table: Found) -> Iterator[str]:
    places = [at for at, header in table.columns.items() if header.column.kind == "number"]
    if table.kind == SETTINGS and (value := table.index_of("value")) is not None:
        places.append(value)
    for at in (*places, *(at for at, _ in table.cost_parts.values())):
        yield from (cell for row in table.rows if isinstance(cell := row.cells.get(at), str))
