"""Finds where a table writes its times: down some columns, or across its header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise, takewhile
from typing import NamedTuple

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.tables.headers import count_known, is_descriptive, key_of, words_of
from gridclear.formats.tables.layout import LAYOUT, PERIODS
from gridclear.formats.tables.numbers import looks_numeric
from gridclear.formats.tables.sheet import MAY_BE_TOTAL, Row, Sheet, Unreadable, cell_text, column_texts, unquoted
from gridclear.formats.tables.times.stamps import Stamp, month_number, read_stamp
from gridclear.formats.tables.units import is_unit


def any_of(text: str) -> frozenset[str]:
    return frozenset(map(key_of, text.split()))


TIME_WORDS = any_of(
    "hour he period date time datetime timestamp timestep interval snapshot day mtu ptu "
    "timeslot halfhour quarterhour hourending hourbeginning settlementdate hora fecha periodo dia stunde datum zeit "
    "uhrzeit zeitraum zeitstempel viertelstunde heure jour periode ora giorno uur godzina doba tunti timme saat tarih "
    "hodina час дата 時刻 時間 時間帯 日付 年月日 受渡日 電力受渡日 コマ 商品コード 時刻コード 时段 时间 日期 시간"
)
_QUALIFIERS = any_of(
    "delivery trading trade settlement operating opr market dispatch ending beginning end begin start starting from "
    "to of de del no nr number id index code name unit block half quarter local utc gmt cet cest est ept pst ppt"
)
# What a plant or an order may have a date or a duration of, without being in several periods.
OWN_TIMES = re.compile(
    "commission|built|build|install|retire|closure|vintage|inbetrieb|baujahr|^cod$|online|service|creat|submit|amend"
    "|updat|modif|enter|entry|receiv|expir|^min|^max|^up|^down|ramp|lead|notice|startup|duration|life|^age$"
)
AMOUNT = re.compile(r"cost|price|rate\b|efficiency|o&m|vom|co2|(?<![a-z])[km]wh?(?![a-z])", re.IGNORECASE)
# These say that a table is over time only if its items recur under them.
_LOOSE_WORDS = any_of(
    "hr hb sp isp slot t hours hrs periods month monat mes week season timeslice hourofday hourofyear oprdt oprhr "
    "settlementperiod tradingperiod"
)
_DATE_PARTS = any_of("year yr jahr month monat mes week weekday dayofweek daytype season quarter")
_DURATION = re.compile(r"(period|snapshot|number|no|n)?(of)?(hours|hrs|duration|length|weight(ing)?s?|minutes|dauer)h?")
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


def bare_key(name: str) -> str:
    return key_of(re.split(r"[(\[]", name)[0])


def names_time(name: str) -> bool:
    name = re.split(r"[(\[]", name)[0]
    words = set(words_of(name))
    if key_of(name) in TIME_WORDS or key_of(name).endswith(("hour", "period")):
        return not re.search(r"(/|\bper[ _])(hour|period)", name, re.IGNORECASE)
    is_of_a_plant = words in ({"start", "time"}, {"start", "date"}, {"end", "date"}, {"operating", "date"})
    return bool(words & TIME_WORDS) and words <= TIME_WORDS | _QUALIFIERS and not is_of_a_plant


def may_name_time(name: str) -> bool:
    return names_time(name) or bare_key(name) in _LOOSE_WORDS


def is_duration(name: str) -> bool:
    return bool(_DURATION.fullmatch(bare_key(name)))


def _is_sure(stamp: Stamp | None) -> bool:
    """Whether it is a time under any header. A bare number is not, nor are T1 and P1, which also name things."""
    return bool(stamp and (stamp.day or stamp.minute is not None or stamp.word not in ("", "t", "p")))


def _looks_like_time(text: str) -> bool:
    return _is_sure(read_stamp(text)) or (text.isalpha() and month_number(text) is not None)


def starts_time_table(rows: Sequence[Row], at: int) -> bool:
    """Whether this row is a header over a column of times, or one of times."""
    header, below = rows[at], list(takewhile(_is_no_title, rows[at + 1 : at + 4]))
    if below and _across(header, below):
        return True
    if not below or any(_is_sure(read_stamp(cell_text(c))) for c in header.cells.values()):
        return False
    if all(is_unit(text.strip("()[]")) or text == "-" for text in map(cell_text, below[0].cells.values())):
        below = below[1:]  # a row of units
    elif count_known([cell for cell in below[0].cells.values() if isinstance(cell, str)]) and not any(
        _is_number(cell_text(cell)) for cell in below[0].cells.values()
    ):
        return False  # the header is the next row
    for column in sorted(below[-1].cells)[:8] if below else ():
        name, texts = cell_text(header.cells.get(column)), [text for text in column_texts(below, column) if text]
        if may_name_time(name) and len(header.cells) > 1 and not _is_data(header):
            others = [cell_text(cell) for other, cell in below[0].cells.items() if other != column]
            is_labelled = len(below[0].cells) == len(header.cells) and any(map(_is_number, others))
            if is_labelled or all(map(read_stamp, texts)):
                return True
        is_first = column == min(below[-1].cells) and not _is_data(header) and not (name and read_stamp(name))
        if is_first and len(texts) > 1 and all(map(_looks_like_time, texts)) and not _looks_like_time(name):
            return len(header.cells) + (not name) >= len(below[-1].cells) > 1
    return False


def _is_no_title(row: Row) -> bool:
    text = cell_text(next(iter(row.cells.values())))
    return len(row.cells) > 1 or min(row.cells) > 0 or read_stamp(text) is not None


def _is_number(text: str) -> bool:
    return looks_numeric(text.rstrip("% "))


def _is_data(row: Row) -> bool:
    """Whole numbers may head columns, as buses do, but not in a row such as `Hour: 18`."""
    texts = list(map(cell_text, row.cells.values()))
    numbers = [text for text in texts if looks_numeric(text)]
    return bool(numbers) and (not all(map(str.isdecimal, numbers)) or texts[0].endswith(":"))


def _across(header: Row, body: Sequence[Row]) -> list[int]:
    """The columns that are headed by times."""
    texts = {at: cell_text(cell) for at, cell in header.cells.items()}
    stamps = {at: stamp for at, text in texts.items() if (stamp := read_stamp(_without_unit(text)))}
    months = [at for at, text in texts.items() if text.isalpha() and month_number(text)]
    if len(months) > 2:
        return months
    if len(stamps) < 2:
        return []
    beside = [read_stamp(cell_text(cell)) for row in body[:2] for at, cell in row.cells.items() if at < min(stamps)]
    labels = [text for at, text in texts.items() if at < min(stamps)]
    if sure := [at for at, stamp in stamps.items() if _is_sure(stamp)]:
        has_hours = any(stamp and stamp.minute is not None for stamp in beside) or (any(beside) and _has_hours(labels))
        is_dates = all(stamps[at].day and stamps[at].minute is None for at in sure)
        is_run = len(sure) > 1 and sure[-1] - sure[0] < len(sure) + 2 and 2 * len(sure) > len(stamps)
        below = [cell_text(row.cells[at]) for row in body[:2] for at in sure if at in row.cells]
        is_over_values = bool(below) and not any(_is_sure(read_stamp(text)) for text in below)
        return sure if is_run and is_over_values and (is_dates or not has_hours) else []
    counts = [stamp.number or 0 for stamp in stamps.values()]
    is_run = counts[0] in (0, 1) and all(0 <= later - count <= 1 for count, later in pairwise(counts[:24]))
    is_day = len(counts) in (24, 25, 48, 50, 96, 100, 288)
    if not is_run or len(set(counts)) < 3 or (len(counts) < 12 and max(texts) > max(stamps) + 1):
        return []
    if any(map(may_name_time, labels)) and any(beside):  # the numbers are then buses, unless dates leave room for hours
        is_daily = all(stamp.day and stamp.minute is None for stamp in beside if stamp)
        is_daily = is_daily or all(bare_key(label) in ("day", "month") for label in labels)
        return list(stamps) if is_day and is_daily else []
    return list(stamps) if min(stamps) > min(body[0].cells) else []


def _has_hours(labels: list[str]) -> bool:
    return any(re.search("hour|^he$|period|interval", key_of(label)) for label in labels)


def _without_unit(text: str) -> str:
    return re.sub(r"(?i) ?[(\[]([kmg]wh?|%)[)\]]$", "", text)


def find_times(sheet: Sheet, header: Row, body: list[Row], has_durations: bool) -> tuple[Times, list[Row]] | None:
    """The times, and the rows that have one, if there are several. `has_durations` if items have none of their own."""
    across = _across(header, body) if body else []
    columns = time_columns(header, body, across, has_durations)
    if not columns and not across:
        return None
    rows = [row for row in body if not _is_summary(row, columns)]
    texts = list(zip(*(_filled_down(rows, each) for each in columns), strict=True)) or [()] * len(rows)
    if across:
        heads = [_without_unit(cell_text(header.cells[at])) for at in across]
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
    return bool(is_named and body) and all(_is_sure(read_stamp(text)) for text in column_texts(body[:5], at))


def _holds_times(name: str, at: int, header: Row, body: list[Row], is_across: bool) -> bool:
    if is_across and may_name_time(name) and not re.search("day|season|week|month", key_of(name)):
        return read_stamp(cell_text(body[0].cells.get(at))) is not None  # else it heads the times beside it
    if names_time(name):
        return True
    if bare_key(name) in _LOOSE_WORDS:
        return is_across or _recurs(at, header, body)
    if is_descriptive(name) or any(map(OWN_TIMES.search, words_of(name))) or AMOUNT.search(name):
        return False
    sample = {text for text in column_texts(body[:_SAMPLE], at) if text}
    if not sample or 4 * sum(map(_looks_like_time, sample)) < 3 * len(sample):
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
        texts = [other for other in names if rows and not _is_number(cell_text(rows[0].cells.get(other)) or "0")]
        keys = [
            other for other in texts if not may_name_time(names[other]) and bare_key(names[other]) not in _DATE_PARTS
        ]
    items = list(zip(*(column_texts(rows, key) for key in keys), strict=True)) or [()] * len(rows)
    return len(set(zip(items, values, strict=True))) > len(set(items)) and (
        not keys or 2 * len(set(values)) <= len(values) or len(set(items)) == 1
    )


def named_periods(sheet: Sheet, header: Row, body: list[Row]) -> Times:
    """Those of a sheet such as `loads.mw`, in its first column."""
    at = min(header.cells)
    texts: list[tuple[str, ...]] = [(unquoted(text),) for text in column_texts(body, at)]
    if not texts:
        raise sheet.error("this table has no periods", header.number)
    return Times(
        sheet, [TimeColumn(at, cell_text(header.cells[at]))], texts, [row.number for row in body], is_exact=True
    )


def listed_periods(sheet: Sheet, header: Row, body: list[Row], warnings: list[str]) -> Times | None:
    """A table `periods` of ids and perhaps hours. One with dates or values is read as any other over time."""
    names = {at: cell_text(cell) for at, cell in header.cells.items() if not cell_text(cell).startswith("#")}
    hours = [at for at, name in names.items() if is_duration(name) and len(names) > 1][:1]
    others = [at for at in names if at not in hours]
    ids = [at for at in others if key_of(names[at]) in ("id", "name")]
    if not ids and len(others) == 1 and not any(isinstance(row.cells.get(others[0]), Unreadable) for row in body[:1]):
        ids = others
    if not ids or not body:
        return None
    if left_out := [names[at][:60] for at in others if at != ids[0]]:
        warnings.append(f"{sheet.label}: these columns are left out: {name_some(left_out)}.")
    columns = [*(TimeColumn(at, names[at], Role.DURATION) for at in hours), TimeColumn(ids[0], names[ids[0]])]
    texts = list(zip(*(map(unquoted, column_texts(body, each.at)) for each in columns), strict=True))
    times = Times(sheet, columns, texts, [row.number for row in body])
    seen = set()
    for entry, (*_, name) in enumerate(texts):
        if name in seen or ids[0] not in body[entry].cells:
            raise times.error(f"the period {name[:60]!r} is repeated" if name else "the id is empty", entry)
        seen.add(name)
    return times
