"""What a PyPSA folder's tables and series share as CSV files."""

from collections import Counter
from collections.abc import Iterable

from gridclear.errors import name_some
from gridclear.formats.options import Options
from gridclear.formats.tables.numbers import looks_numeric, marks_shown
from gridclear.formats.tables.sheet import Sheet


def unique_header(sheet: Sheet, row: int, names: dict[int, str]) -> dict[int, str]:
    if twice := [name[:60] for name, count in Counter(names.values()).items() if count > 1]:
        raise sheet.error(f"the header has {name_some(twice)} twice", row)
    return names


def check_width(sheet: Sheet, header_row: int, header: dict[int, str], row: int, filled: Iterable[int]) -> None:
    if any(at and at not in header for at in filled):
        raise sheet.error(f"the row has more values than the header, in row {header_row}, has names", row)


def has_decimal_comma(sheet: Sheet, cells: Iterable[str], options: Options) -> bool:
    """PyPSA writes points, but a spreadsheet may have saved the file again."""
    if options.decimal == "." or (sheet.usual_decimal == "." and not options.decimal):
        return False
    if options.decimal and sheet.usual_decimal != ".":
        return True
    with_comma = [text for text in cells if "," in text and looks_numeric(text)]
    return bool(with_comma) if options.decimal else marks_shown(with_comma) == {","}
