"""One cell's date, time of day or period number, as people write them."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

DAY_FIRST, MONTH_FIRST = "day-first", "month-first"
DAY = 1440  # minutes

_MONTHS = (
    "january januar janvier enero gennaio|february februar février febrero febbraio|march märz mrz mars marzo"
    "|april avril abril aprile|may mai mayo maggio|june juni juin junio giugno|july juli juillet julio luglio"
    "|august août agosto|september septembre septiembre settembre|october oktober octobre octubre ottobre"
    "|november novembre noviembre|december dezember décembre diciembre dicembre"
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS.split("|"), start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2}
_ZONES |= {"eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"aest": 10, "aedt": 11, "jst": 9}

_YEAR = r"(?P<year>\d{4}|\d\d)(?!\d)"
_DAY_OR_MONTH_FIRST = re.compile(rf"(?P<one>\d\d?)(?P<mark>[-/.])(?P<other>\d\d?)(?P=mark){_YEAR}")
_DATES = (
    re.compile(r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)(?!\d)日?"),
    re.compile(r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)"),
    re.compile(rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[ ./-]*(?P<month>[^\W\d]{{3,10}})[ .,/-]*{_YEAR}(?!:\d\d$)"),
    re.compile(r"(?P<month>[^\W\d]{3,10})[ .-]*(?P<day>\d\d?)(?:st|nd|rd|th)?[ ,-]+(?P<year>\d{4})"),
)
_WHOLE_MONTHS = (
    re.compile(r"(?P<year>(?:19|20)\d\d)[-/ m年](?P<month>\d\d?|[^\W\d]{3,10})月?"),
    re.compile(r"(?P<month>\d\d?)[-/](?P<year>(?:19|20)\d\d)"),
    re.compile(rf"(?P<month>[^\W\d]{{3,10}})[ .,/'-]*{_YEAR}"),
)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?P<letter>[ab])?(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:uhr|h)?(?P<repeat>[*ab]|dst)? ?\(?(?P<zone>[a-z]{1,4})?"
    r"(?:(?P<sign>[-+])(?P<ahead>\d\d?):?(?P<and_minutes>\d\d)?)?\)?"
)
_COUNT = re.compile(
    r"(?P<word>h|he|hb|hr|hour|hour ending|hour beginning|hora|heure|stunde|sp|period|p|t|qh|ph|interval)?[ _-]?"
    r"(?P<count>\d{1,6})(?:[.,]0+)?(?: ?h)?(?:[ _-]?q(?P<quarter>[1-4]))? ?(?P<repeat>[ab*xr]|dst)?"
)
_RANGE = re.compile(r" (?:-|to|bis) |(?<=:\d\d)-(?=\d\d?:\d\d$)|(?<=[ap]m)-")
_EXCEL_EPOCH = date(1899, 12, 30)


class Stamp(NamedTuple):
    day: date | None = None
    minute: int | None = None  # from midnight
    number: int | None = None  # the number of an hour or another period
    word: str = ""  # before that number, as in HE07
    length: int | None = None  # in minutes, if it is a range
    offset: int | None = None  # from UTC, in minutes
    is_repeat: bool = False  # the second pass of an hour when the clocks go back
    is_month: bool = False


def month_number(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 3 else _MONTH_NUMBERS.get(text.lower().rstrip("."))


def offset_named(text: str) -> int | None:
    hours = _ZONES.get(text.lower())
    return None if hours is None else 60 * hours


def date_readings(text: str) -> dict[str, date]:
    """For a date such as 01/02/2025, what it is under each order that fits."""
    if not (found := _DAY_OR_MONTH_FIRST.match(_plain(text))):
        return {}
    one, other, year = found["one"], found["other"], found["year"]
    readings = {DAY_FIRST: _date(year, other, one), MONTH_FIRST: _date(year, one, other)}
    if found["mark"] == "." and readings[DAY_FIRST]:  # points are written only where the day comes first
        del readings[MONTH_FIRST]
    return {order: day for order, day in readings.items() if day}


@lru_cache(maxsize=65536)
def read_stamp(text: str, order: str | None = None) -> Stamp | None:
    """With no `order`, a date such as 01/02/2025 takes any that fits."""
    text = _plain(text)
    if len(ends := _RANGE.split(text)) == 2:
        first, last = (_single(end, order) for end in ends)
        is_offset = " " not in text.rpartition(ends[0])[2] and first and first.day and not _is_near(first, last)
        if first and last and not is_offset:
            return spanning(first, last)
    return _single(text, order)


def _is_near(first: Stamp, last: Stamp | None) -> bool:
    """In `2025-01-01 04:00-05:00` the end may be an offset. Those are told by seconds or a T, so see `_plain`."""
    return bool(last and 0 < ((last.minute or 0) - (first.minute or 0)) % DAY <= 60)


def spanning(first: Stamp, last: Stamp) -> Stamp | None:
    """The period from one time to another."""
    if first.number is not None and last.number is not None and last.number <= 24:
        first, last = (each._replace(minute=60 * (each.number or 0), number=None) for each in (first, last))
    if first.minute is None or last.minute is None:
        days = (last.day - first.day).days if first.day and last.day and first.number is None else -1
        return first if days >= 0 else None  # the last day may or may not be included, so the starts tell the length
    length = last.minute - first.minute
    if first.offset is not None and last.offset is not None:
        length += first.offset - last.offset
    length = length + DAY * (last.day - first.day).days if first.day and last.day else length % DAY or DAY
    return first._replace(length=length + (length % 5 == 4))  # 00:00-00:59 is an hour


def _plain(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text[:100]).lower().replace("\u2013", "-").split())
    text = re.sub(r" ?\((cet/cest|mez/mesz|local)\)", "", text.removeprefix("'"))
    # After seconds or a T, -05:00 is an offset and not the end of a range.
    text = re.sub(r"(\dt\d\d:\d\d|\d:\d\d:\d\d(?:\.\d+)?)-(\d\d):(\d\d)(?![:\d])", r"\1-\2\3", text)
    return text[found.end() :] if (found := _WEEKDAY.match(text)) else text


def _date(year: str, month: str, day: str) -> date | None:
    try:
        return date(int(year) + 2000 * (len(year) == 2), month_number(month) or 0, int(day))
    except ValueError:
        return None


def _single(text: str, order: str | None) -> Stamp | None:
    day, rest = _split_date(text, order)
    if day is None:
        for found in filter(None, (pattern.fullmatch(text) for pattern in _WHOLE_MONTHS)):
            if first := _date(found["year"], found["month"], "1"):
                return Stamp(first, is_month=True)
        return _time(text)
    if re.fullmatch(r"t?\d{4}(\d\d)?z?", rest):
        rest = re.sub(r"t?(\d\d)(\d\d)(\d\d)?", r"\1:\2", rest)
    rest = rest.lstrip("t ,:_-")
    if not (stamp := _time(rest) if rest else Stamp()):
        return None
    if day.year <= 1900:  # how Excel keeps a time with no date, such as 24:00
        return stamp._replace(minute=(stamp.minute or 0) + DAY * (day.year == 1900))
    return stamp._replace(day=day)


def _split_date(text: str, order: str | None) -> tuple[date | None, str]:
    if found := _DAY_OR_MONTH_FIRST.match(text):
        readings = date_readings(text)
        if order == MONTH_FIRST and found["mark"] == ".":
            readings = {order: day} if (day := _date(found["year"], found["one"], found["other"])) else {}
        return readings.get(order or next(iter(readings), "")), text[found.end() :]
    for found in filter(None, (pattern.match(text) for pattern in _DATES)):
        if day := _date(found["year"], found["month"], found["day"]):
            return day, text[found.end() :]
    return None, text


def _time(text: str) -> Stamp | None:
    if found := _CLOCK.fullmatch(text):
        return _clock(found)
    if found := re.fullmatch(r"(\d\d?) ?- ?(\d\d?) ?h?", text):
        return spanning(Stamp(number=int(found[1])), Stamp(number=int(found[2]))) if int(found[1]) < 24 else None
    if not (found := _COUNT.fullmatch(text)):
        return None
    count, is_repeat = int(found["count"]), found["repeat"] not in (None, "a")
    if found["quarter"]:
        return Stamp(minute=60 * (count - 1) + 15 * (int(found["quarter"]) - 1), length=15, is_repeat=is_repeat)
    return Stamp(number=count, word=found["word"] or "", is_repeat=is_repeat)


def _clock(found: re.Match[str]) -> Stamp | None:
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    if minute > 59 or hour > (12 if found["half"] else 25) or (found["zone"] and found["zone"] not in _ZONES):
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    offset = offset_named(found["zone"] or "")
    if found["sign"]:
        offset = int(found["sign"] + "1") * (60 * int(found["ahead"]) + int(found["and_minutes"] or 0))
    minute += int(found["second"] is not None and int(found["second"][:2]) >= 30)  # spreadsheets store 00:59:59.999
    is_repeat = "b" in (found["letter"], found["repeat"]) or found["repeat"] in ("*", "dst")
    return Stamp(minute=60 * hour + minute, offset=offset, is_repeat=is_repeat)


def numbers_as_times(texts: set[str]) -> dict[str, Stamp] | None:
    """A column of Excel's serial numbers, of fractions of a day, of Unix seconds, or of times such as 0130."""
    if not all(re.fullmatch(r"\d{1,13}([.,]\d+)?", text) for text in texts):
        return None
    numbers = {text: float(text.replace(",", ".")) for text in texts}
    least, most = min(numbers.values()), max(numbers.values())
    is_whole = all(map(float.is_integer, numbers.values()))
    if least >= 20_000 and most < 80_000:
        return {text: _after(_EXCEL_EPOCH, DAY * number, not is_whole) for text, number in numbers.items()}
    if least >= 5e8 and most < 4e9 and all(number % 60 == 0 for number in numbers.values()):
        return {
            text: _after(date(1970, 1, 1), number / 60, True)._replace(offset=0) for text, number in numbers.items()
        }
    if not is_whole and most <= 25:
        scale = DAY if most <= 1 and not (len(texts) < 6 and all(n * 4 % 1 == 0 for n in numbers.values())) else 60
        return {text: Stamp(minute=round(scale * number)) for text, number in numbers.items()}
    if is_whole and 100 <= most <= 2400 and all(number % 100 in (0, 15, 30, 45) for number in numbers.values()):
        return {text: Stamp(minute=int(number // 100 * 60 + number % 100)) for text, number in numbers.items()}
    return None


def _after(epoch: date, minutes: float, has_clock: bool) -> Stamp:
    days, minute = divmod(round(minutes), DAY)
    return Stamp(epoch + timedelta(days), minute if has_clock else None)
