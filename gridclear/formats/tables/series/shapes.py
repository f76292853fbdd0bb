"""Takes a wide or long table apart into series, each with the values of one quantity of one item."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gridclear.errors import InvalidInput
from gridclear.formats.tables.flags import flag_in
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.headers import spelling_of
from gridclear.formats.tables.series.quantities import quantity_named
from gridclear.formats.tables.sheet import ERROR_VALUE, Row, cell_text, column_texts, unquoted
from gridclear.formats.tables.times.columns import Times
from gridclear.formats.tables.times.names import bare_key

_LABEL = "(id|name|no|number|code)?"
# In order of rank.
_KEYS = (
    re.compile(
        "id|name|duid|(unit|gen|generator|plant|station|resource|asset|offer|bid|line|branch|link|interface|reserve"
        f"|product|service|store|storage|reservoir|battery|customer|profile){_LABEL}|load(id|name)"
    ),
    re.compile(f"(bus|node){_LABEL}"),
    re.compile(f"(load|bidding|price)?(zone|area|region|country){_LABEL}"),
)
_SAMPLE = 200


@dataclass
class Series:
    table: Found
    name: str  # the item's, or in a wide table the whole header
    heading: str  # what a long table says of the quantity
    entries: Sequence[int]  # of the table's times
    rows: Sequence[Row]
    columns: Sequence[int]
    bus: str = ""
    key: str = ""  # the header of the column of names, if it does not say that they are of items or places

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.name, self.heading)))[:60]

    @property
    def is_named_in_row(self) -> bool:
        return len(self.rows) < len(self.table.rows) or self.columns[0] != self.columns[-1]

    def place(self, at: int | None = None) -> str:
        """That of one value, or else of where the series is named."""
        table = self.table
        row = self.rows[at or 0].number if at is not None or self.is_named_in_row else table.header.number
        column = self.columns[at or 0]
        return table.sheet.place(row, column, cell_text(table.header.cells.get(column)))

    def error(self, detail: str, at: int | None = None) -> InvalidInput:
        return InvalidInput.at("", f"{self.place(at)}: {detail}")


class Shape(NamedTuple):
    series: list[Series]
    items: list[str]  # whose each entry is
    left_out: list[str]


def shape_of(table: Found, times: Times) -> Shape:
    rows = table.rows
    names = {at: cell_text(cell) for at, cell in table.header.cells.items() if at not in times.across}
    if times.across:  # the corner is often empty
        names = dict.fromkeys((at for at in rows[0].cells if at < times.across[0]), "") | names
    used = {at for row in rows for at in row.cells}
    for at in sorted(used - names.keys() - set(times.across)):
        if at > min(names, default=0) or times.is_exact:  # else a data frame's index
            row = next(row for row in rows if at in row.cells)
            raise table.sheet.error("this value has no header: name its column", row.number, at)
    if times.is_exact:
        return Shape(_wide(table, names), [""] * len(rows), [])
    empty = [name[:60] for at, name in names.items() if at not in used and name]
    names = {at: name for at, name in names.items() if at in used and not name.startswith("#")}
    is_long = bool(times.across) or 1.5 * len(set(times.texts)) <= len(rows)
    words = [at for at in names if _holds_words(rows, at)]
    labels = [at for at in names if at in words or (is_long and _rank(names[at]) < len(_KEYS) and _is_whole(rows, at))]
    headings = [
        at for at in labels if _rank(names[at]) == len(_KEYS) and len(labels) > 1 and _holds_quantities(rows, at)
    ]
    keys = [at for at in labels if at not in headings[:1] and (is_long or _rank(names[at]) < len(_KEYS))]
    keys = _telling(sorted(keys, key=lambda at: _rank(names[at])), names, rows)
    bus = next((at for at in labels if _rank(names[at]) == 1 and at not in keys), None)
    values = {} if times.across else {at: name for at, name in names.items() if at not in labels}
    taken = (*keys, *headings[:1], bus, *values, *table.columns)
    left_out = empty + [name[:60] for at, name in names.items() if at not in taken]
    if not keys and not times.across:
        return Shape(_wide(table, values), [""] * len(rows), left_out)
    items = _items(table, keys, next(iter(headings), None))
    buses = column_texts(rows, bus)
    found: dict[tuple[str, str], list[int]] = defaultdict(list)
    for at, item in enumerate(items):
        found[item].append(at)
    spellings: dict[str, str] = {}
    for (name, _), places in found.items():
        if (other := spellings.setdefault(spelling_of(name), name)) != name:
            raise table.column_error(f"is this {other[:60]!r}? Spell them alike", keys[0], rows[places[0]].number)
    for at, header in list(values.items()):  # such as a code of each zone
        is_other = not headings and not quantity_named(header) and len(found) < len(rows)
        if is_other and len(set(zip(items, column_texts(rows, at), strict=True))) == len(found):
            left_out.append(values.pop(at)[:60])
    series, width = [], len(times.across)
    key = next((names[at] for at in keys if _rank(names[at]) == len(_KEYS)), "")
    for (name, heading), places in found.items():
        own = [rows[at] for at in places]
        if width:
            entries = [at * width + column for at in places for column in range(width)]
            repeated = [row for row in own for _ in range(width)]
            unit = re.search(r"[(\[].*", cell_text(table.header.cells[times.across[0]]))
            said = heading or (unit[0] if unit else "")
            columns = times.across * len(own)
            series.append(Series(table, name, said, entries, repeated, columns, buses[places[0]], key))
        for at, header in values.items():
            if any(at in row.cells for row in own):
                columns = [at] * len(own)
                series.append(Series(table, name, heading or header, places, own, columns, buses[places[0]], key))
    return Shape(series, [" ".join(item) for item in items for _ in range(width or 1)], left_out)


def _wide(table: Found, names: dict[int, str]) -> list[Series]:
    rows = table.rows
    return [Series(table, unquoted(name), "", range(len(rows)), rows, [at] * len(rows)) for at, name in names.items()]


def _rank(name: str) -> int:
    return next((rank for rank, pattern in enumerate(_KEYS) if pattern.fullmatch(bare_key(name))), len(_KEYS))


def _sample(rows: Sequence[Row], at: int) -> list[str]:
    texts = [text for text in column_texts(rows[:_SAMPLE], at) if text]
    return texts or [text for text in column_texts(rows, at) if text][:_SAMPLE]


def _holds_words(rows: Sequence[Row], at: int) -> bool:
    def is_value(text: str) -> bool:
        is_number = re.fullmatch(
            r"[-+\u2212(]?[$€£]?[\d.,][\d.,' \xa0]*(e[-+]?\d+)?\)? ?(%|[kmg]wh?|[$€£])?", text.lower()
        )
        is_missing = text.lower() in ("n/a", "nan", "-") or ERROR_VALUE.fullmatch(text)
        return bool(is_number or is_missing or (len(text) > 1 and flag_in(text) is not None))

    texts = _sample(rows, at)
    return 2 * sum(map(is_value, texts)) < len(texts)


def _is_whole(rows: Sequence[Row], at: int) -> bool:
    """Numbers that name items are whole, and stand before the values. A last column `Reserve` is one of MW."""
    return all(map(str.isdecimal, _sample(rows, at))) and at != max(rows[0].cells)


def _holds_quantities(rows: Sequence[Row], at: int) -> bool:
    return all(map(quantity_named, set(_sample(rows, at))))


def _telling(keys: list[int], names: dict[int, str], rows: Sequence[Row]) -> list[int]:
    """The best column of names. Where units are numbered within their plants, both columns."""
    ids = [at for at in keys if _rank(names[at]) == 0]
    if len(ids) < 2:  # of a zone and its areas, the finer
        peers = [at for at in keys if _rank(names[at]) == _rank(names[keys[0]]) < len(_KEYS)]
        return [max(peers, key=lambda at: len(set(column_texts(rows, at))))] if peers else keys[:1]
    both = set(zip(*(column_texts(rows, at) for at in ids), strict=True))
    return next(([at] for at in ids if len(set(column_texts(rows, at))) == len(both)), sorted(ids))


def _items(table: Found, keys: list[int], heading: int | None) -> list[tuple[str, str]]:
    """Each row's item and quantity. A name may be written only in the first of its rows."""
    items, above = [], ""
    parts = zip(*(column_texts(table.rows, at) for at in keys), strict=True) if keys else [()] * len(table.rows)
    for row, texts, quantity in zip(table.rows, parts, column_texts(table.rows, heading), strict=True):
        above = " ".join(unquoted(text) for text in texts if text) or above
        if keys and not above:
            raise table.column_error("the name is empty", keys[0], row.number)
        items.append((above, quantity))
    return items
