"""The report: one HTML file with no script, which needs no network."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

import gridclear
from gridclear.results.origin import Origin
from gridclear.results.report.drawing import draw_bars, draw_lines
from gridclear.results.report.headings import TERMS, TEXT
from gridclear.results.report.outline import Bars, Outline, Sheet
from gridclear.results.wording import printable

POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
_MOST_ROWS, _MOST_IN_ORDER = 20, 50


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
        tables=[(sheet, _cells(sheet)) for sheet in sheets],
        terms={term: TERMS[term] for term in sorted({heading.term for heading in headings} - {""})},
        origin=origin,
        writer=gridclear.__version__,
        policy=POLICY,
        TEXT=TEXT,
    )


def _cells(sheet: Sheet) -> list[tuple[Any, ...]]:
    shown = sheet.rows[: _MOST_IN_ORDER if sheet.is_in_order else _MOST_ROWS]
    return list(zip(*sheet.columns(shown), strict=True))
