"""One table of a sheet, as it is found and then given its meaning."""

from collections.abc import Collection
from dataclasses import dataclass, field
from enum import IntEnum

from gridclear.errors import InvalidInput
from gridclear.formats.tables.curve_headers import REFERENCE
from gridclear.formats.tables.header_error import HeaderError
from gridclear.formats.tables.headers import (
    Header,
)
from gridclear.formats.tables.sheet import TOTAL, Row, Sheet, cell_text
from gridclear.formats.tables.sides import Sides
from gridclear.formats.tables.times.columns import Times

BAND = "band "  # begins the name of a column that becomes a row of its own


class Evidence(IntEnum):
    """How well a table's headers show what it holds. Of rival tables, only the best shown are read."""

    INCOMPLETE = 0  # plants, but a column that they need is missing
    ONLY_TOTALS = 1  # curves with no ids, which may be the data of a chart
    LOOSE_NAMES = 2
    USUAL_NAMES = 3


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
    unit: str = ""  # of its prices, if a row above the header gives one
    exact: tuple[str, str] | None = None  # the list and the field of a sheet such as `loads.mw`
    bands: dict[int, str] = field(default_factory=dict)  # by its number, what begins the names of a band's columns
    says_totals: bool = False  # its header calls its MW running totals
    volumes: str | None = "steps"  # how they are read, as in the options. None for steps that nothing vouches for
    technology: int | None = None  # the column
    coordinates: dict[int, int] = field(default_factory=dict)  # the column of x, under 0, and of y, under 1

    @property
    def has_totals(self) -> bool:
        return self.volumes not in (None, "steps")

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

    def has_references(self) -> bool:
        return any(header.column.name.endswith(REFERENCE) for header in self.columns.values())

    def drop(self, columns: Collection[int]) -> None:
        for row in (self.header, *self.rows):
            for at in columns:
                row.cells.pop(at, None)

    def take(self, at: int, header: Header) -> None:
        """Give a column its meaning, which no other may have."""
        if (other := self.index_of(header.column.name)) is not None:
            detail = f"this and {str(self.header.cells[other])[:60]!r} both mean {header.column.name}: keep one"
            raise HeaderError.of(self.column_error(detail, at))
        self.columns[at] = header

    def place(self, row: int, name: str = "") -> str:
        index = self.index_of(name)
        return self.sheet.place(row, index, "" if index is None else str(self.header.cells.get(index, "")))

    def error(self, detail: str, row: int, name: str = "") -> InvalidInput:
        return InvalidInput.at("", f"{self.place(row, name)}: {detail}")

    def column_error(self, detail: str, at: int, row: int | None = None) -> InvalidInput:
        return self.sheet.error(detail, row or self.header.number, at, str(self.header.cells.get(at, "")))
