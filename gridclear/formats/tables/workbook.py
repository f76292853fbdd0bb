"""An Excel workbook as sheets.

openpyxl's worksheets either lose merges, hidden rows and formulas, or fill every cell of a range in memory. So its
parser of worksheets is used directly, which sees all of them in one pass.
"""

import io
import re
import warnings as python_warnings
import zipfile
from bisect import bisect_left, bisect_right
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

from openpyxl import load_workbook
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.utils.cell import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from gridclear.errors import InvalidInput
from gridclear.formats.archive import Files, pack
from gridclear.formats.tables.sheet import Cell, Merged, Quantity, Row, Sheet, Unreadable, column_letters, trimmed
from gridclear.formats.tables.units import is_unit

_NO_VALUE = Unreadable("has a formula with no stored value: open the workbook in Excel or LibreOffice, and save it")
_DATE = "holds a date or a time, which Excel may have made of an entry such as 1-2: format it as text"
_ACROSS = Unreadable("is merged with the cell to its left: unmerge them")
_MAX_MERGED_CELLS = 1_000_000


def read_workbook(files: Files, name: str, warnings: list[str]) -> list[Sheet]:
    """`files` are the workbook's unpacked parts. `name` tells it from others in an archive."""
    if "xl/workbook.bin" in files:
        raise InvalidInput.at("", "A binary workbook (.xlsb) cannot be read: save it as .xlsx")
    # Libraries that cannot calculate store 0 for every formula, and ask Excel to calculate on opening.
    is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', files.get("xl/workbook.xml", b"")))
    try:
        with python_warnings.catch_warnings(action="ignore"):
            source = io.BytesIO(pack(files, zipfile.ZIP_STORED))
            book = load_workbook(source, read_only=True, data_only=True, keep_links=False)
            listed = len(re.findall(rb"<(?:\w+:)?sheet\s", files.get("xl/workbook.xml", b"")))
            if listed > len(book.sheetnames) or listed > len(files):
                raise ValueError("a sheet is missing")
            if len({each._worksheet_path for each in book.worksheets}) < len(book.worksheets):  # type: ignore[attr-defined]
                raise ValueError("two sheets share their cells")
            return [_sheet(book, each, name, is_stale, warnings) for each in book.worksheets]
    except InvalidInput:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        detail = f"{name or 'The file'} is not an Excel workbook, or is damaged: {str(error)[:100]!r}"
        raise InvalidInput.at("", detail) from None


class _Parser(WorkSheetParser):
    is_stale = False

    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            stored = element.findtext(VALUE_TAG)
            is_empty_text = stored == "" and element.get("t") == "str"
            if (cell["value"] is None and not is_empty_text) or (self.is_stale and stored in ("0", "")):
                cell["value"] = _NO_VALUE
        return cell


def _sheet(book: Any, worksheet: Any, book_name: str, is_stale: bool, warnings: list[str]) -> Sheet:
    label = f"Sheet {worksheet.title[:60]!r}" + (f" of {book_name}" if book_name else "")
    styles = _Styles(book)
    rows: dict[int, dict[int, Cell]] = {}
    struck = set()
    with worksheet._get_source() as source:
        parser = _Parser(source, worksheet._shared_strings, True, book.epoch, book._date_formats)
        parser.is_stale = is_stale
        for _, cells in parser.parse():
            for cell in cells:
                unit, is_struck = styles[cell["style_id"] or 0]
                if (value := _value(cell, unit)) != "":
                    rows.setdefault(cell["row"], {})[cell["column"] - 1] = value
                    if is_struck:
                        struck.add(cell["row"])
    sheet = Sheet(worksheet.title, label, [Row(number, rows[number]) for number in sorted(rows)])
    _spread_merges(sheet, parser)
    if rows:
        warnings += _unseen(sheet, parser, worksheet.sheet_state != "visible", struck)
    return sheet


class _Styles(dict[int, tuple[str, bool]]):
    """For each style, the unit that its number format shows, and whether it is struck through."""

    def __init__(self, book: Any) -> None:
        self._book = book

    def __missing__(self, index: int) -> tuple[str, bool]:
        book = self._book
        style = book._cell_styles[index]
        custom = style.numFmtId - BUILTIN_FORMATS_MAX_SIZE
        code = (book._number_formats[custom] if custom >= 0 else BUILTIN_FORMATS.get(style.numFmtId, "")).split(";")[0]
        literal = r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|_.|([$€£¥])'
        shown = "".join(map("".join, re.findall(literal, code))).strip()
        bare = re.sub(literal, "", code)
        # Commas after the digits show thousands, so the unit is not that of the stored number.
        unit = "%" if "%" in bare else shown if is_unit(shown) and not bare.strip().endswith(",") else ""
        self[index] = ("shown %" if shown == "%" else unit), bool(book._fonts[style.fontId].strike)
        return self[index]


def _value(cell: dict[str, Any], unit: str) -> Cell:
    value = cell["value"]
    if value is None:
        return ""
    if isinstance(value, Unreadable | bool):
        return value
    if cell["data_type"] == "e":
        return Unreadable(f"holds the error {str(value)[:20]!r}")
    if isinstance(value, date | time | timedelta):
        return Unreadable(_DATE, str(value).removesuffix(" 00:00:00"))
    if isinstance(value, int | float):
        if not abs(value) < 1e300:
            return Unreadable("holds a number that is too large")
        number = Decimal(repr(value))
        return Quantity(number * 100 if unit == "%" else number, unit.removeprefix("shown ")) if unit else value
    return trimmed(str(value))


def _spread_merges(sheet: Sheet, parser: Any) -> None:
    numbers = [row.number for row in sheet.rows]
    count = 0
    for merge in parser.merged_cells.mergeCell if parser.merged_cells else ():
        left, top, right, bottom = (bound or 0 for bound in range_boundaries(merge.ref))
        rows = sheet.rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        if not rows or rows[0].number != top or (value := rows[0].cells.get(left - 1)) is None:
            continue
        if (count := count + len(rows) * (right - left + 1)) > _MAX_MERGED_CELLS:
            raise sheet.error("too many cells are merged: unmerge them", top)
        for row in rows:
            row.cells.update(dict.fromkeys(range(left, right), _ACROSS))
            if row.number > top:
                row.cells[left - 1] = value if isinstance(value, Merged) else Merged(value)


def _unseen(sheet: Sheet, parser: Any, is_hidden: bool, struck: set[int]) -> list[str]:
    """What someone who looks at the sheet would not take for its data."""

    def hidden(dimensions: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        return {key: each for key, each in dimensions.items() if each.get("hidden") in ("1", "true")}

    hidden_rows = hidden(parser.row_dimensions)
    spans = [(int(each["min"]), int(each["max"])) for each in hidden(parser.column_dimensions).values()]
    used = sorted({column for row in sheet.rows for column in row.cells})
    found = {
        "hidden rows": [str(row.number) for row in sheet.rows if str(row.number) in hidden_rows],
        "hidden columns": [column_letters(at) for at in used if any(low <= at + 1 <= high for low, high in spans)],
        "rows with struck-through cells": [str(number) for number in sorted(struck)],
    }
    notes = [f"{sheet.label} is hidden, and is treated like any other."] if is_hidden else []
    for kind, places in found.items():
        if places:
            some = ", ".join(places[:10]) + (", ..." if len(places) > 10 else "")
            notes.append(f"{sheet.label} has {kind} ({some}), which are treated like any other.")
    return notes
