"""Finds where a table writes its times: down some columns, or across its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from gridclear.errors import InvalidInput
from gridclear.formats.tables.headers import count_known, is_descriptive, key_of, words_of
from gridclear.formats.tables.layout import LAYOUT, PERIODS
from gridclear.formats.tables.sheet import MAY_BE_TOTAL, Row, Sheet, cell_text, column_texts, unquoted
from gridclear.formats.tables.times.header_rows import times_across, without_unit
from gridclear.formats.tables.times.names import (
    AMOUNT,
    LOOSE_WORDS,
    OWN_TIMES,
    any_of,
    bare_key,
    is_duration,
    is_number,
    is_sure,
    looks_like_time,
    may_name_time,
    names_time,
)
from gridclear.formats.tables.times.stamps import read_stamp

_DATE_PARTS = any_of("year yr jahr month monat mes week weekday dayofweek daytype season quarter")
_CLOCK_CHANGE = re.compile(r"(is)?(dst|repeatedhour|summertime|daylightsavings?(time)?)(flag)?|timezone|tz|fold")
_KEY = re.compile(r"(load)?(zone|area|region)(id|name)?|station|plantname|site|duid")
_SUMMARY = re.compile(r"max(imum)?|min(imum)?|(#|notes?:|source:|\* ).*", re.IGNORECASE)
_FIELDS = {name for table in LAYOUT.tables.values() if table.name != PERIODS for name in table.columns}
_SAMPLE = 200


class Role(Enum):
    TIME = auto()  # a date, a time of day, a number or a label
    DURATION = auto()
    CLOCK_CHANGE = auto()  # tells the two passes of a repeated hour apart


class TimeColumn(NamedTuple):
    at: int | None  # None for the times across the header
    name: str
    role: Role = Role.TIME


@dataclass
class Times:
    """The times of a table's entries. An entry is a row, or a cell if the times run across."""

    sheet: Sheet
    columns: list[TimeColumn]
    texts: list[tuple[str, ...]]  # for each entry, one for each of `columns`
    rows: list[int]  # each entry's
    across: list[int] = field(default_factory=list)  # the columns, in the order of each row's entries
    is_exact: bool = False  # in a sheet such as `loads.mw`, where nothing is guessed

    def place(self, entry: int, part: int = -1) -> str:
        at, name, _ = self.columns[part]
        if at is None and self.across:
            at, name = self.across[entry % len(self.across)], self.texts[entry][part]
        return self.sheet.place(self.rows[entry], at, name)

    def error(self, detail: str, entry: int, part: int = -1) -> InvalidInput:
        return InvalidInput.at("", f"{self.place(entry, part)}: {detail}")


def find_times(sheet: Sheet, header: Row, body: list[Row], has_durations: bool) -> tuple[Times, list[Row]] | None:
    """The times, and the rows that have one, if there are several. `has_durations` if items have none of their own."""
    across = times_across(header, body) if body else []
    columns = time_columns(header, body, across, has_durations)
    if not columns and not across:
        return None
    rows = [row for row in body if not _is_summary(row, columns)]
    if not rows:
        return None
    texts = list(zip(*(_filled_down(rows, each) for each in columns), strict=True)) or [()] * len(rows)
    if across:
        heads = [without_unit(cell_text(header.cells[at])) for at in across]
        entries = [(*text, head) for text in texts for head in heads]
        numbers = [row.number for row in rows for _ in across]
        label = cell_text(header.cells.get(across[0] - 1))
        name = label if may_name_time(label) and across[0] - 1 not in {each.at for each in columns} else ""
        return Times(sheet, [*columns, TimeColumn(None, name)], entries, numbers, across), rows
    parts = [index for index, each in enumerate(columns) if each.role is Role.TIME]
    if all(len({text[part] for text in texts} - {""}) < 2 for part in parts):
        return None
    return Times(sheet, columns, texts, [row.number for row in rows]), rows


def _is_summary(row: Row, columns: list[TimeColumn]) -> bool:
    """Such as the day's total, its peak, or a note."""
    first = min(row.cells)
    text = cell_text(row.cells[first])
    if not text or text[0].isdigit() or first not in {each.at for each in columns}:
        return False
    if text.lower() == "peak":  # also the name of a period
        return any(re.search("hour|^he$|date|time$", bare_key(each.name)) for each in columns if each.at == first)
    return bool(MAY_BE_TOTAL.search(text[:200]) or _SUMMARY.fullmatch(text))


def _filled_down(rows: list[Row], column: TimeColumn) -> list[str]:
    """A time may be written only in the first of its rows. If it is written in several, a blank says nothing."""
    texts = [unquoted(text) for text in column_texts(rows, column.at)]
    if column.role is not Role.TIME or any(text and text == later for text, later in pairwise(texts)):
        return texts
    above = ""
    return [above := text or above for text in texts]


def time_columns(header: Row, body: list[Row], across: Sequence[int], has_durations: bool) -> list[TimeColumn]:
    """None of them need hold several times."""
    names = {at: cell_text(header.cells.get(at)) for at in sorted({*header.cells, *(body[0].cells if body else ())})}
    names = {at: name for at, name in names.items() if not name.startswith("#") and at not in across}
    known = {at for at, name in names.items() if name in _FIELDS or count_known([name])}
    found: dict[int, Role] = {}
    for at, name in names.items():
        if at not in known and _holds_times(name, at, header, body, bool(across)):
            found[at] = Role.TIME
    for at in [at for at in found if is_duration(names[at])] if len(found) > 1 else ():
        del found[at]
    durations = [at for at, name in names.items() if has_durations and at not in found and is_duration(name)]
    if not found and not across:
        return _named_blocks(names)
    if (blocks := _named_blocks(names)) and [blocks[0].at] == list(found):
        return blocks
    is_varying = bool(across) or any(len(set(column_texts(body, at))) > 1 for at in found)
    found |= dict.fromkeys(durations[:1], Role.DURATION)
    for at, name in names.items():
        key = bare_key(name)
        if _CLOCK_CHANGE.fullmatch(key):
            found[at] = Role.CLOCK_CHANGE
        elif body and at not in found and (key in _DATE_PARTS or key == "minute" or _is_end(name, at, body)):
            is_clock = ":" in cell_text(body[0].cells.get(at))
            found |= {at: Role.TIME} if is_varying or is_clock or _recurs(at, header, body) else {}
    if any(bare_key(names[at]) in ("year", "yr", "jahr") and not _recurs(at, header, body) for at in found):
        found = {at: role for at, role in found.items() if bare_key(names[at]) not in ("year", "yr", "jahr")}
    order = sorted(found, key=lambda at: (found[at] is Role.TIME, at))
    return [TimeColumn(at, names[at], found[at]) for at in order]


def _named_blocks(names: dict[int, str]) -> list[TimeColumn]:
    """The blocks of a load duration curve: `Block, Hours, Demand`."""
    labels = [at for at, name in names.items() if re.fullmatch("(load|time)?(block|slice)|loadlevel", bare_key(name))]
    durations = [at for at, name in names.items() if is_duration(name)]
    if not (labels and durations) or any(re.search("price|cost", key_of(name)) for name in names.values()):
        return []
    return [TimeColumn(durations[0], names[durations[0]], Role.DURATION), TimeColumn(labels[0], names[labels[0]])]


def _is_end(name: str, at: int, body: list[Row]) -> bool:
    is_named = {"end", "to", "bis", "start", "from", "von"}.intersection(words_of(name))
    return bool(is_named and body) and all(is_sure(read_stamp(text)) for text in column_texts(body[:5], at))


def _holds_times(name: str, at: int, header: Row, body: list[Row], is_across: bool) -> bool:
    if is_across and may_name_time(name) and not re.search("day|season|week|month", key_of(name)):
        return read_stamp(cell_text(body[0].cells.get(at))) is not None  # else it heads the times beside it
    if names_time(name):
        return True
    if bare_key(name) in LOOSE_WORDS:
        return is_across or _recurs(at, header, body)
    if is_descriptive(name) or any(map(OWN_TIMES.search, words_of(name))) or AMOUNT.search(name):
        return False
    sample = {text for text in column_texts(body[:_SAMPLE], at) if text}
    if not sample or 4 * sum(map(looks_like_time, sample)) < 3 * len(sample):
        return False
    stamps = [stamp for text in sample if (stamp := read_stamp(text))]
    has_clock = any(":" in text for text in sample) or any(stamp.word for stamp in stamps)
    is_key = not name and at == min(body[0].cells)
    return (has_clock and not _names_units(name)) or is_across or is_key or _recurs(at, header, body)


def _names_units(name: str) -> bool:
    return bool({"plant", "unit", "station", "name", "id"}.intersection(words_of(name)))


def _recurs(at: int, header: Row, body: list[Row]) -> bool:
    """Whether rows that nothing else tells apart differ in this column, or all rows agree in it."""
    names = {other: cell_text(cell) for other, cell in header.cells.items() if other != at}
    keys = [
        other
        for other, name in names.items()
        if _KEY.fullmatch(bare_key(name))
        or _names_units(name)
        or bare_key(name) in ("bus", "node", "generator", "line")
    ]
    rows = [row for row in body if len(row.cells) > 1]
    values = column_texts(rows, at)
    if len(set(values)) == 1:
        return True
    if not keys and any(re.search("price|cost", key_of(name)) for name in names.values()):
        return any(re.match("demand|load", key_of(name)) for name in names.values()) or len(names) == 1
    if not keys:
        texts = [other for other in names if rows and not is_number(cell_text(rows[0].cells.get(other)) or "0")]
        keys = [
            other for other in texts if not may_name_time(names[other]) and bare_key(names[other]) not in _DATE_PARTS
        ]
    items = list(zip(*(column_texts(rows, key) for key in keys), strict=True)) or [()] * len(rows)
    return len(set(zip(items, values, strict=True))) > len(set(items)) and (
        not keys or 2 * len(set(values)) <= len(values) or len(set(items)) == 1
    )
