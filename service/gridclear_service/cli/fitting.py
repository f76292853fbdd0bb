"""Text and tables within a terminal's width. No figure is ever cut, and a long name goes on in the next line."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len, chop_cells

from gridclear.results.wording import printable

INDENT = GAP = "  "
_LEAST_NAME_WIDTH = 14
_WORD = re.compile(r"(?:\([^()]{1,8}\)|[^ ])+ ?| ")  # a unit in brackets stays whole


class Column(NamedTuple):
    heading: str
    cells: Sequence[str]
    is_text: bool


def wrapped(text: str, width: int) -> list[str]:
    """Unlike `textwrap`, this knows that some characters are twice as wide."""
    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for word in _WORD.findall(text):
        for part in chop_cells(word, width) if cell_len(word.rstrip()) > width else [word]:
            if lines[-1].strip() and cell_len(lines[-1] + part.rstrip()) > width:
                lines.append("")
            lines[-1] += part if lines[-1] else part.lstrip()
    return [line.rstrip() for line in lines]


def paragraph(text: str, width: int, mark: str = "") -> list[str]:
    lines = wrapped(printable(text), width - len(mark))
    return [(" " * len(mark) if at else mark) + line for at, line in enumerate(lines)]


def table(columns: Sequence[Column], width: int) -> Iterator[str]:
    """Columns that do not fit go on below, with the first one again."""
    safe = [Column(printable(each.heading), [*map(printable, each.cells)], each.is_text) for each in columns]
    room = width - len(INDENT)
    widths = _widths(safe, room)
    blocks: list[list[int]] = [[0]]
    for at in range(1, len(safe)):
        if len(blocks[-1]) > 1 and _total([widths[each] for each in (*blocks[-1], at)]) > room:
            blocks.append([0])
        blocks[-1].append(at)
    for number, block in enumerate(blocks):
        yield from [""] * bool(number)
        yield from _lines([safe[at] for at in block], [widths[at] for at in block])


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(GAP) * (len(widths) - 1)


def _widths(columns: Sequence[Column], room: int) -> list[int]:
    """Headings wrap first, and then names."""
    half = (room - len(GAP)) // 2
    cells = [max(map(cell_len, each.cells), default=0) for each in columns]
    words = [
        min(max((cell_len(word.rstrip()) for word in _WORD.findall(each.heading)), default=1), half) for each in columns
    ]
    headings = [max(cell, cell_len(each.heading)) for cell, each in zip(cells, columns, strict=True)]
    if _total(headings) <= room:
        return headings

    def within(most: int) -> list[int]:
        sizes = (min(cell, most) if each.is_text else cell for cell, each in zip(cells, columns, strict=True))
        return [*map(max, sizes, words)]

    fitting = (widths for most in range(room, _LEAST_NAME_WIDTH - 1, -1) if _total(widths := within(most)) <= room)
    widths = next(fitting, within(min(max(room // 3, _LEAST_NAME_WIDTH), half)))
    # Room that is left over saves lines of the tallest headings.
    while _total(widths) < room and (short := [at for at, size in enumerate(widths) if size < headings[at]]):
        widths[max(short, key=lambda at: headings[at] / widths[at])] += 1
    used = (max(map(cell_len, wrapped(each.heading, size))) for each, size in zip(columns, widths, strict=True))
    return [max(heading, min(cell, size)) for heading, cell, size in zip(used, cells, widths, strict=True)]


def _lines(columns: Sequence[Column], widths: Sequence[int]) -> Iterator[str]:
    def line(texts: Sequence[str]) -> str:
        padded = (
            text + " " * (width - cell_len(text)) if each.is_text else " " * (width - cell_len(text)) + text
            for text, each, width in zip(texts, columns, widths, strict=True)
        )
        return (INDENT + GAP.join(padded)).rstrip()

    headings = [wrapped(each.heading, width)[::-1] for each, width in zip(columns, widths, strict=True)]
    yield from map(line, [*zip_longest(*headings, fillvalue="")][::-1])
    for row in zip(*(each.cells for each in columns), strict=True):
        yield from map(line, zip_longest(*map(wrapped, row, widths), fillvalue=""))
