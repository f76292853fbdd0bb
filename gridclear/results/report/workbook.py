"""The readable workbook: a summary, and then the outline's tables in full."""

import io
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill

from gridclear.errors import InvalidInput
from gridclear.formats.tables.csv_file import MAX_COLUMNS
from gridclear.formats.tables.sheet import column_letters
from gridclear.formats.tables.writing import MAX_TEXT, check_cells, safe_cell
from gridclear.results.origin import Origin
from gridclear.results.report.headings import TERMS, TEXT, Heading, Kind
from gridclear.results.report.outline import Outline, Sheet

_BOLD, _TITLE = Font(bold=True), Font(bold=True, size=13)
_WRAPPED = Alignment(wrap_text=True, vertical="top", horizontal="left")
_SHADE = PatternFill("solid", fgColor="E8EDF4")
_LABEL_WIDTH, _TEXT_WIDTH, _MOST_WIDTH, _LINE_POINTS = 44, 100, 60, 15


def readable_workbook(outline: Outline, origin: Origin) -> bytes:
    check_cells(sum(len(sheet.rows) * len(sheet.headings) for sheet in outline.sheets))
    if any(len(sheet.headings) > MAX_COLUMNS for sheet in outline.sheets):
        raise InvalidInput.at("", "The result has more columns than Excel allows: use CSV or JSON")
    book = Workbook(write_only=True)
    _write_summary(book.create_sheet("Summary"), outline, origin)
    for sheet in outline.sheets:
        _write_sheet(book.create_sheet(sheet.title), sheet)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def _write_summary(page: Any, outline: Outline, origin: Origin) -> None:
    finding = outline.finding
    rows: list[Sequence[Any]] = []

    def add(label: str, texts: Sequence[str], font: Font | None = None) -> None:
        rows.extend([_text(page, "" if at else label, _BOLD), _text(page, text, font)] for at, text in enumerate(texts))

    add("Finding", [finding["headline"]], _TITLE)
    add("How sure it is", [f"{finding['label']}. {finding['basis']}"])
    add("Details", finding["details"])
    rows.append([])
    for heading, values in outline.figures:
        ends = [f"{heading.label}, {end}" for end in ("from", "to")] if len(values) > 1 else [heading.label]
        for label, value in zip(ends, values, strict=True):
            cell = _number(page, value, _format(heading, values))
            cell.alignment = _WRAPPED
            rows.append([_text(page, heading._replace(label=label).text, _BOLD), cell])
    rows.append([])
    add("Assumptions", finding["assumptions"])
    add("How the files were read", outline.notes)
    add("Warnings", finding["warnings"])
    add(
        "Notes",
        [*filter(None, [outline.time_note]), *(f"{each.title}: {each.note}" for each in outline.sheets if each.note)],
    )
    rows.append([])
    for term in sorted({heading.term for sheet in outline.sheets for heading in sheet.headings} - {""}):
        add(term, [TERMS[term]])
    add("Study", [outline.title])
    add("Version of gridclear", [origin.version or "not known"])
    add("Request's hash", [origin.request_hash or "not known"])
    page.column_dimensions["A"].width, page.column_dimensions["B"].width = _LABEL_WIDTH, _TEXT_WIDTH
    _fit_to_width(page)
    for row in rows:
        page.append(row)


def _write_sheet(page: Any, sheet: Sheet) -> None:
    page.freeze_panes, page.print_title_rows = "B2", "1:1"
    page.auto_filter.ref = f"A1:{column_letters(len(sheet.headings) - 1)}{len(sheet.rows) + 1}"
    _fit_to_width(page)
    formats, lines = [], 1
    for at, heading in enumerate(sheet.headings):
        values = [row[at] for row in sheet.rows]
        formats.append(_format(heading, values))
        numbers = [value for value in values if isinstance(value, int | float)]
        # Excel shows #### for a number that does not fit, so the widest must be among those measured.
        shown = heading.texts([*values[:200], min(numbers, default=None), max(numbers, default=None)])
        width = min(max(*map(len, shown), *map(len, heading.text.split()), 10), _MOST_WIDTH) + 4
        page.column_dimensions[column_letters(at)].width = width
        lines = max(lines, len(heading.text) // (width - 4) + 1)
    page.row_dimensions[1].height = _LINE_POINTS * min(lines + 1, 8)
    header = [_text(page, heading.text, _BOLD) for heading in sheet.headings]
    for cell, heading in zip(header, sheet.headings, strict=True):
        cell.fill = _SHADE
        cell.alignment = Alignment(
            wrap_text=True, vertical="top", horizontal="left" if heading.kind is TEXT else "right"
        )
    page.append(header)
    for row in sheet.rows:
        page.append([_value(page, value, form) for value, form in zip(row, formats, strict=True)])


def _fit_to_width(page: Any) -> None:
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.fitToHeight, page.page_setup.orientation = 0, "landscape"


def _format(heading: Heading, values: Sequence[Any]) -> str:
    if (places := heading.places(values)) is None:
        return "General"
    decimals = "." * bool(places) + "0" * places
    return f"0{decimals}%" if heading.kind is Kind.SHARE else f"#,##0{decimals}"


def _value(page: Any, value: Any, form: str) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return safe_cell(page, _within_limit(value)) if value else None
    return None if value is None else _number(page, value, form)


def _number(page: Any, value: float, form: str) -> Any:
    cell = WriteOnlyCell(page, value)
    cell.number_format = form
    return cell


def _text(page: Any, text: str, font: Font | None) -> Any:
    cell = safe_cell(page, _within_limit(text), font)
    cell.alignment = _WRAPPED
    return cell


def _within_limit(text: str) -> str:
    """Escaping can make a text six times as long."""
    return text if len(text) <= MAX_TEXT // 7 else f"{text[: MAX_TEXT // 7]}..."
