"""A result on standard output: the finding with its main tables, one table, all of them, or JSON."""

import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import orjson

from gridclear.results.encoding import as_plain
from gridclear.results.pieces import has_long_series, pieces_of
from gridclear.results.report.headings import TEXT, Heading
from gridclear.results.report.outline import Outline, Sheet
from gridclear.results.table import Table, json_values
from gridclear_schemas.finding import StudyFinding
from gridclear_service.cli import fitting
from gridclear_service.cli.all_tables import all_tables, cell_texts
from gridclear_service.cli.fitting import Column, paragraph

_MOST_ROWS, _MOST_IN_ORDER = 12, 50
_LEAST_WIDTH, _MOST_PROSE_WIDTH = 40, 110
_SHORT_UNITS = {"currency/MWh": "per MWh", "currency/h": "an hour", "currency": ""}
_MORE = "For more, add --report OUT.html, --workbook OUT.xlsx, --table NAME or --all."


def write_json(document: object) -> None:
    options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY
    sys.stdout.buffer.write(orjson.dumps(document, option=options))


def write_result_json(result: Mapping[str, Any]) -> None:
    if has_long_series(result):
        sys.stdout.buffer.writelines(chain((piece.text for piece in pieces_of(result)), [b"\n"]))
    else:
        write_json(as_plain(result))


def write_outline(outline: Outline) -> None:
    finding, width = outline.finding, _width()
    sections = [*_finding(finding, width), _figures(outline, width)]
    sections += [_sheet(sheet, width) for sheet in outline.sheets if not sheet.is_detail]
    _print(
        [
            *sections,
            _listed("Warnings", finding["warnings"], width),
            _prose(f"{outline.time_note} {_MORE}".strip(), width),
        ]
    )


def write_finding(finding: StudyFinding) -> None:
    _print([*_finding(finding, _width()), _listed("Warnings", finding["warnings"], _width())])


def write_all(result: Mapping[str, Any], finding: StudyFinding) -> None:
    """The finding comes last, where a terminal leaves it in view."""
    _print(
        [*all_tables(result), _listed("Assumptions", finding["assumptions"], _width()), *_finding(finding, _width())]
    )


def write_table(table: Table) -> None:
    values = {name: json_values(column) for name, column in table.columns.items()}
    columns = [
        Column(name, cell_texts(name, each), any(isinstance(x, str) for x in each)) for name, each in values.items()
    ]
    _print([fitting.table(columns, _width()) if table else ["The table has no rows."]])


def _width() -> int:
    """COLUMNS sets it too. Without that, a pipe or a file gets 80."""
    return max(shutil.get_terminal_size().columns, _LEAST_WIDTH)


def _print(sections: Iterable[Iterable[str]]) -> None:
    text = "\n\n".join(filter(None, map("\n".join, sections)))
    print(text.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))


def _prose(text: str, width: int, mark: str = "") -> list[str]:
    return paragraph(text, min(width, _MOST_PROSE_WIDTH), mark)


def _listed(title: str, texts: list[str], width: int) -> list[str]:
    return [*filter(None, [title]), *(line for text in texts for line in _prose(text, width, "- "))] if texts else []


def _finding(finding: StudyFinding, width: int) -> Iterator[list[str]]:
    yield _prose(finding["headline"], width) + _prose(f"[{finding['label']}] {finding['basis']}", width)
    yield _listed("", finding["details"], width)


def _text(heading: Heading) -> str:
    return heading._replace(unit=_SHORT_UNITS.get(heading.unit, heading.unit)).text


def _figures(outline: Outline, width: int) -> Iterable[str]:
    labels, texts = [_text(each.heading) for each in outline.figures], [each.text for each in outline.figures]
    return [*fitting.table([Column("", labels, True), Column("", texts, False)], width)][1:]


def _sheet(sheet: Sheet, width: int) -> Iterator[str]:
    shown = sheet.rows[: _MOST_IN_ORDER if sheet.is_in_order else _MOST_ROWS]
    texts = zip(sheet.headings, sheet.columns(shown), strict=True)
    yield sheet.title
    yield from fitting.table([Column(_text(heading), cells, heading.kind is TEXT) for heading, cells in texts], width)
    rest = f"{len(sheet.rows) - len(shown):,} more rows: see --table {sheet.source}." * (len(shown) < len(sheet.rows))
    if note := f"{sheet.note} {rest}".strip():
        yield from _prose(note, width, fitting.INDENT)
