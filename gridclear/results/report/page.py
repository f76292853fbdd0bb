"""The report: one HTML file with no script, which needs no network."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from rich.cells import cell_len

from gridclear.results.origin import Origin
from gridclear.results.report.drawing import draw_bars, draw_lines
from gridclear.results.report.headings import TERMS, TEXT
from gridclear.results.report.outline import Bars, Outline, Sheet
from gridclear.results.wording import printable
from gridclear.version import __version__

POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
_MOST_ROWS, _MOST_IN_ORDER = 20, 50
_LINE_LENGTH = 92  # digits across an A4 page, in the widest common font
_LONGEST_WORD = 14  # that stays on one line


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return environment.get_template("report.html")


def report_page(outline: Outline, origin: Origin) -> str:
    sheets = [sheet for sheet in outline.sheets if not sheet.is_detail]
    headings = [
        *(each.heading for each in (*outline.figures, *outline.charts)),
        *(h for s in sheets for h in s.headings),
    ]
    return _template().render(
        outline=outline,
        finding=outline.finding,
        charts=[(each, draw_bars(each) if isinstance(each, Bars) else draw_lines(each)) for each in outline.charts],
        tables=[*map(_table, sheets)],
        terms={term: TERMS[term] for term in sorted({heading.term for heading in headings} - {""})},
        origin=origin,
        writer=__version__,
        policy=POLICY,
        TEXT=TEXT,
        longest=_LONGEST_WORD,
    )


def _table(sheet: Sheet) -> tuple[Sheet, list[tuple[Any, ...]], float]:
    """Its first rows as text, and the size of type at which its columns fit on paper."""
    columns = sheet.columns(sheet.rows[: _MOST_IN_ORDER if sheet.is_in_order else _MOST_ROWS])
    least = 0.0
    for heading, cells in zip(sheet.headings, columns, strict=True):
        word = min(max(map(len, heading.label.split()), default=0), _LONGEST_WORD)
        cell = max(map(cell_len, cells), default=0)
        least += max(1.1 * word, min(cell, _LONGEST_WORD) if heading.kind is TEXT else cell, 7 * bool(heading.unit)) + 2
    return sheet, list(zip(*columns, strict=True)), min(_LINE_LENGTH / least, 1.0)
