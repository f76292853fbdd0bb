"""One row of a PyPSA table."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from gridclear.errors import InvalidInput
from gridclear.formats.tables.numbers import Style, read_number
from gridclear.formats.tables.sheet import BadCell, Sheet

Json = dict[str, Any]
Notes = defaultdict[str, list[str]]  # the names that each warning is about


class Value(NamedTuple):
    """A cell, with its place for messages."""

    text: str
    sheet: Sheet
    row: int
    column: int
    has_decimal_comma: bool


class Component:
    """Its attributes by name. The first snapshot of a series replaces the static value."""

    def __init__(self, table: str, name: str, values: dict[str, Value], sheet: Sheet, row: int) -> None:
        self.table, self.name, self.values = table, name, values
        self.varying: set[str] = set()  # the attributes that have a series
        self._sheet, self._row = sheet, row

    def text(self, name: str) -> str:
        return self.values[name].text if name in self.values else ""

    def number(self, name: str, default: float = 0.0) -> float:
        if name not in self.values:
            return default
        text, sheet, row, column, has_decimal_comma = self.values[name]
        try:
            if has_decimal_comma and ("," in text or "." in text):
                number, unit = read_number(text, Style(",", is_stated=True))
                return float(text if unit else number)
            return default if math.isnan(value := float(text.replace("\u2212", "-"))) else value
        except (ValueError, BadCell):
            raise sheet.error(f"{text[:40]!r} is not a number as PyPSA writes it", row, column, name) from None

    def flag(self, name: str, default: bool = False) -> bool:
        text = self.text(name).lower()
        return text == "true" if text in ("true", "false") else bool(self.number(name, default))

    def positive(self, name: str, default: float) -> float:
        if not 1e-9 < (value := self.number(name, default)) < 1e12:
            raise self.error(f"{name} must be positive")
        return value

    def error(self, detail: str) -> InvalidInput:
        return self._sheet.error(f"{self.name[:60]!r}: {detail}", self._row)
