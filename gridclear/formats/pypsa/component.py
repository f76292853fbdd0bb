"""One row of a PyPSA table."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridclear.errors import InvalidInput
from gridclear.formats.tables.numbers import Style, read_number
from gridclear.formats.tables.sheet import BadCell, Sheet

Json = dict[str, Any]
Notes = defaultdict[str, list[str]]  # the names that each warning is about
# One value for each snapshot that is read, or one for them all.
Numbers = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Value(NamedTuple):
    """A cell, with its place for messages."""

    text: str
    sheet: Sheet
    row: int
    column: int
    has_decimal_comma: bool

    def number(self, header: str) -> float:
        text = self.text
        try:
            if self.has_decimal_comma and ("," in text or "." in text):
                number, unit = read_number(text, Style(",", is_stated=True))
                return float(text if unit else number)
            return float(text.replace("\u2212", "-"))
        except (ValueError, BadCell):
            detail = f"{text[:40]!r} is not a number as PyPSA writes it"
            raise self.sheet.error(detail, self.row, self.column, header) from None


class Component:
    """Its attributes by name."""

    def __init__(self, table: str, name: str, values: dict[str, Value], sheet: Sheet, row: int) -> None:
        self.table, self.name, self.values = table, name, values
        self.series: dict[str, Numbers] = {}  # with NaN for the default
        self.honoured: set[str] = set()  # attributes that not every component of its table can keep
        self._sheet, self._row = sheet, row

    def text(self, name: str) -> str:
        return self.values[name].text if name in self.values else ""

    def number(self, name: str, default: float = 0.0) -> float:
        """The static value."""
        return default if name not in self.values or math.isnan(value := self.values[name].number(name)) else value

    def over(self, name: str, default: float = 0.0) -> Numbers:
        """The series, or else the static value."""
        if (values := self.series.get(name)) is None:
            return np.array([self.number(name, default)], dtype=float)
        return np.where(np.isnan(values), default, values)

    def flag(self, name: str, default: bool = False) -> bool:
        text = self.text(name).lower()
        return text == "true" if text in ("true", "false") else bool(self.number(name, default))

    def positive(self, name: str, default: float) -> float:
        if not 1e-9 < (value := self.number(name, default)) < 1e12:
            raise self.error(f"{name} must be positive")
        return value

    def error(self, detail: str) -> InvalidInput:
        return self._sheet.error(f"{self.name[:60]!r}: {detail}", self._row)
