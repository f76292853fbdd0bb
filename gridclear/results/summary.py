"""A result in a few lines, for a notebook or the Python prompt."""

from collections.abc import Iterator, Sequence
from html import escape

from gridclear.errors import name_some
from gridclear.results.wording import printable
from gridclear_schemas.finding import StudyFinding

Line = tuple[str, str]  # a label and its value

_MOST_WARNINGS = 5
_WARNING_LENGTH = 300


def summary(finding: StudyFinding, tables: Sequence[str]) -> Iterator[Line]:
    yield "finding", finding["headline"]
    yield "certainty", f"{finding['label']}. {finding['basis']}"
    yield from (("" if at else "details", text) for at, text in enumerate(finding["details"]))
    yield "tables", name_some(sorted(tables, key=lambda name: name.count("/")), 8)
    for text in (warnings := finding["warnings"])[:_MOST_WARNINGS]:
        yield "warning", text if len(text) <= _WARNING_LENGTH else text[:_WARNING_LENGTH] + "..."
    if len(warnings) > _MOST_WARNINGS:
        yield "warning", f"and {len(warnings) - _MOST_WARNINGS:,} more"


def as_text(title: str, lines: Iterator[Line]) -> str:
    listed = list(lines)
    width = max(len(printable(label)) for label, _ in listed)
    return "\n".join([title, *(f"  {printable(label):<{width}}  {printable(value)}" for label, value in listed)])


def as_html(title: str, lines: Iterator[Line]) -> str:
    """The class names keep a notebook from typesetting text between dollar signs."""
    rows = "".join(
        f'<tr><th style="text-align: left">{escape(label)}</th><td style="text-align: left">{escape(value)}</td></tr>'
        for label, value in lines
    )
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(title)}</caption>{rows}</table>'
