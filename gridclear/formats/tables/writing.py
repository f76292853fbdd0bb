"""Tables as an Excel workbook."""

import io
import math
import re
from collections.abc import Mapping
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font

from gridclear.errors import InvalidInput
from gridclear.formats.tables.csv_file import MAX_COLUMNS, MAX_ROWS
from gridclear.formats.tables.export import Rows
from gridclear.formats.tables.sheet import column_letters

# Excel's own limits.
MAX_TEXT, _MAX_TITLE = 32_767, 31
_MAX_CELLS, _MAX_SHEETS = 5_000_000, 2000
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_BOLD = Font(bold=True)


def write_workbook(tables: Mapping[str, Rows]) -> bytes:
    """A name that Excel does not allow is changed, and a last sheet then gives the full names."""
    _check_size(tables)
    titles = _titles(list(tables))
    sheets = dict(zip(titles, tables.values(), strict=True))
    if any(title != name.replace("/", ".") for title, name in zip(titles, tables, strict=True)):
        sheets["(sheets)"] = [["sheet", "table"], *map(list, zip(titles, tables, strict=True))]
    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for at in range(len(rows[0])):
            width = max(len(str(row[at])) for row in rows[:50])
            sheet.column_dimensions[column_letters(at)].width = min(max(width, 8), 80) + 3
        sheet.append([safe_cell(sheet, name, _BOLD) for name in rows[0]])
        for row in rows[1:]:
            sheet.append([safe_cell(sheet, value) for value in row])
        sheet.close()
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def check_cells(count: int) -> None:
    if count > _MAX_CELLS:
        raise InvalidInput.at("", f"The workbook would have {count:,} cells, over {_MAX_CELLS:,}: use CSV or JSON")


def _check_size(tables: Mapping[str, Rows]) -> None:
    check_cells(sum(len(rows) * len(rows[0]) for rows in tables.values()))
    if len(tables) > _MAX_SHEETS:
        raise InvalidInput.at("", f"The workbook would have {len(tables):,} sheets, over {_MAX_SHEETS:,}: use JSON")
    for name, rows in tables.items():
        is_long = any(isinstance(value, str) and len(_legal(value)) > MAX_TEXT for row in rows for value in row)
        if is_long or len(rows) > MAX_ROWS or len(rows[0]) > MAX_COLUMNS:
            raise InvalidInput.at("", f"The table {name[:60]!r}, or a text in it, is too large for Excel: use JSON")


def _titles(names: list[str]) -> list[str]:
    titles, taken = [], {"history"}  # Excel keeps that name
    for number, name in enumerate(names, start=1):
        title = re.sub(r"[^\w .-]", "_", name.replace("/", ".")) or "_"
        if len(title) > _MAX_TITLE or title.lower() in taken:
            title = f"{number}~{title[-(_MAX_TITLE - 5) :]}"
        titles.append(title)
        taken.add(title.lower())
    return titles


def _legal(text: str) -> str:
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)


def safe_cell(sheet: Any, value: Any, font: Font | None = None) -> Any:
    """Text stays text, and a number keeps all its digits."""
    if value is None or isinstance(value, bool):
        return value
    is_number = isinstance(value, int | float) and abs(value) < 1e308 and not math.isnan(value)
    if is_number and float(f"{value:.16g}") == value:
        return value
    # openpyxl would round a number to 16 digits, and take text for a formula or an error by its look.
    cell = WriteOnlyCell(sheet, repr(value) if is_number else _legal(str(value)))
    cell.data_type = "n" if is_number else "s"
    if not is_number and not str(value)[:1].isalpha():
        cell.quotePrefix = True  # so that it stays text when it is edited
    if font:
        cell.font = font
    return cell
