"""The rows of a workbook as text, for counting only. Patterns find them many times faster than an XML parser."""

import html
import re
from collections.abc import Iterator
from functools import lru_cache

from gridclear.formats.archive import Files
from gridclear.formats.tables.sheet import Preview, Sheet, TextRow

_CELL = re.compile(r'<c r="([A-Z]{1,2})\d+"([^>/]*+)>(?:<f[^>]*+>(?:[^<]*+</f>)?)?(?:<v>|<is><t[^>]*+>)([^<]*+)')
_ROW = re.compile(r' r="(\d{1,8})"')


def preview_workbook(files: Files) -> Iterator[Preview]:
    """A sheet that is not laid out as Excel and the usual libraries write it gives no rows."""
    links = _elements(files.get("xl/_rels/workbook.xml.rels", b""), "Relationship")
    paths = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
    strings = re.split("<si[ >/]", files.get("xl/sharedStrings.xml", b"").decode(errors="replace"))[1:]
    for sheet in _elements(files.get("xl/workbook.xml", b""), "sheet"):
        name = html.unescape(sheet.get("name", ""))
        if data := files.get(paths.pop(sheet.get("r:id"), "")):
            yield Preview(Sheet(name, f"Sheet {name[:60]!r}", []), _rows(data, strings))


def _elements(data: bytes, name: str) -> list[dict[str, str]]:
    found = re.findall(rf"<{name}\s([^<>]*+)>", data[:1_000_000].decode(errors="replace"))
    return [dict(re.findall(r'(?<![\w:])([\w:]++)="([^"]*+)"', each)) for each in found]


def _rows(data: bytes, strings: list[str]) -> Iterator[TextRow]:
    start = data.find(b"<row ")
    while start >= 0:
        end = data.find(b"<row ", start + 1)
        row = data[start : end if end >= 0 else len(data)].decode(errors="replace")
        if not (number := _ROW.match(row, 4)):
            return
        texts: list[str] = []
        for letters, attributes, text in _CELL.findall(row):
            if gap := _index(letters) - len(texts):
                texts += [""] * gap
            texts.append(_shared(strings, text) if 't="s"' in attributes else text)
        yield int(number[1]), texts
        start = end


def _shared(strings: list[str], index: str) -> str:
    if not (index.isdecimal() and len(index) < 10 and int(index) < len(strings)):
        return ""
    entry = strings[int(index)]
    is_plain = entry.startswith("<t>") and entry.endswith("</t></si>") and "&" not in entry
    return entry[3:-9] if is_plain else html.unescape("".join(re.findall("<t(?: [^<>]*+)?>([^<]*+)", entry)))


@lru_cache(maxsize=1024)
def _index(letters: str) -> int:
    return (_index(letters[:-1]) + 1 if letters[1:] else 0) * 26 + ord(letters[-1]) - ord("A")
