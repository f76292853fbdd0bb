"""Joins the columns of time in a row, such as a date and an hour, into the moment at which its period starts."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from gridclear.formats.options import option
from gridclear.formats.tables.headers import key_of, words_of
from gridclear.formats.tables.times.columns import Role, Times
from gridclear.formats.tables.times.names import bare_key, names_day_or_season
from gridclear.formats.tables.times.stamps import (
    DAY,
    DAY_FIRST,
    MONTH_FIRST,
    Stamp,
    date_readings,
    month_number,
    numbers_as_times,
    read_stamp,
    spanning,
)

Texts = tuple[str, ...]

_OUTER = re.compile("year|yr|jahr|month|monat|mes|day|dia|jour|giorno|doba|week(day)?|dayofweek|daytype|season|quarter")
_ENDS = {"end", "ending", "to", "bis", "he", "hourending"}
_STARTS = {"start", "starting", "begin", "beginning", "from", "von", "hb", "hourbeginning"}
_ZONE = re.compile(r"utc|gmt|cet|mez|eet|[ecmp][sp]t|aest|local")


class Moment(NamedTuple):
    group: Texts = ()  # what stands for a date, such as a season or the number of a day
    stamp: Stamp = Stamp()
    label: str = ""  # its number or name as written


class Reading(NamedTuple):
    moments: dict[Texts, Moment]
    part: int  # the column of the finest times
    name: str  # and its header
    per_hour: int | None = None  # where a second column divides the hours

    def is_ending(self) -> bool | None:
        """What the header or the cells say, if anything."""
        words = {*words_of(self.name), bare_key(self.name), *(each.stamp.word for each in self.moments.values())}
        words = {word.removeprefix("hour ") for word in words}
        return False if words & _STARTS else True if words & _ENDS else None

    def zone(self) -> str:
        found = next(filter(_ZONE.fullmatch, words_of(self.name)), "")
        return {"gmt": "utc", "mez": "cet"}.get(found, found)


class _Column(NamedTuple):
    part: int
    name: str
    stamps: dict[str, Stamp]  # empty for labels

    def has(self, field: str) -> bool:
        return any(getattr(stamp, field) is not None for stamp in self.stamps.values())


def date_order(tables: Iterable[Times], stated: str | None) -> dict[int, str | None]:
    """For each table by `id`, whether days or months come first. Its own dates tell, or else the others' do."""
    found = {id(times): (times, _readings(times)) for times in tables}
    shown = {key: {next(iter(each)) for each in dates.values() if len(each) == 1} for key, (_, dates) in found.items()}
    orders: dict[int, str | None] = {}
    for key, (times, dates) in found.items():
        fitting = {stated} if stated else shown[key] or set().union(*shown.values())
        doubtful = [text for text, each in dates.items() if len(set(each.values())) > 1]
        if doubtful and not fitting:
            others = {day for other, _ in found.values() if other is not times for day in _sure_days(other)}
            fitting = {
                each for each in (DAY_FIRST, MONTH_FIRST) if all(dates[text][each] in others for text in doubtful)
            }
        if len(shown[key]) > 1 and not stated:
            one, other = (next(text for text in dates if list(dates[text]) == [each]) for each in sorted(shown[key]))
            raise times.error(
                f"{one!r} has the day first, and {other!r} the month: write them alike", *_at(times, other)
            )
        if doubtful and len(fitting) != 1:
            early, late = (f"{day.day} {day:%B %Y}" for day in dates[doubtful[0]].values())
            advice = f"write dates as 2025-12-31, or give {option('dates', DAY_FIRST)} or {MONTH_FIRST}"
            detail = f"{doubtful[0]!r} could be {early} or {late}, and no other date settles it: {advice}"
            raise times.error(detail, *_at(times, doubtful[0]))
        orders[key] = min(fitting) if len(fitting) == 1 else None
    return orders


def _texts(times: Times) -> Iterable[str]:
    return dict.fromkeys(text for texts in dict.fromkeys(times.texts) for text in texts)


def _readings(times: Times) -> dict[str, dict[str, date]]:
    return {text: found for text in _texts(times) if len(text) > 5 and (found := date_readings(text))}


def _sure_days(times: Times) -> set[date]:
    stamps = (read_stamp(text) for text in _texts(times) if not date_readings(text))
    return {stamp.day for stamp in stamps if stamp and stamp.day}


def _at(times: Times, text: str) -> tuple[int, int]:
    entry = next(entry for entry, texts in enumerate(times.texts) if text in texts)
    return entry, times.texts[entry].index(text)


def read_moments(times: Times, order: str | None) -> Reading:
    distinct = list(dict.fromkeys(times.texts))
    columns = [
        _column(times, part, dict.fromkeys(texts[part] for texts in distinct), order)
        for part, each in enumerate(times.columns)
        if each.role is Role.TIME
    ]
    dated = _first_of([each for each in columns if each.has("day")])
    clocks = [each for each in columns if each.has("minute")]
    counts = [each for each in columns if each.has("number") and each not in clocks]
    inner = [each for each in counts if each.has("day") or not _OUTER.fullmatch(bare_key(each.name))]
    if inner or len(clocks) > 1:  # a date is often written with a time of 00:00
        clocks = [each for each in clocks if any(stamp.minute for stamp in each.stamps.values())]
    fine = _first_of(clocks) or _finest(inner) or dated or columns[-1]
    if _counts_through(fine, distinct):  # then a date or a weekday beside it adds nothing
        columns, dated, inner = [fine], None, [fine]
    dated = fine if fine.has("day") else dated
    outer = [] if dated else [each for each in columns if each is not fine and each not in (*clocks, *inner)]
    stamps = {texts: fine.stamps.get(texts[fine.part], Stamp()) for texts in distinct}
    name, per_hour = fine.name, None
    if dated and dated is not fine:
        stamps = {texts: _on_day(stamp, dated.stamps[texts[dated.part]]) for texts, stamp in stamps.items()}
    if fine in clocks:
        stamps = _with_ends_and_offsets(stamps, fine, clocks)
    elif hours := _hours_over(fine, inner, distinct):
        stamps, per_hour = _within_hours(stamps, hours, fine)
        name = "" if per_hour is None else hours.name
    if outer and (days := _dates_from_parts(times, [*outer, fine], distinct)):
        is_part = _OUTER.fullmatch(bare_key(fine.name))
        stamps = {texts: days[texts] if is_part else _on_day(stamps[texts], days[texts]) for texts in distinct}
        outer = []
    moments = {
        texts: Moment(tuple(texts[each.part] for each in outer), stamps[texts], texts[fine.part]) for texts in distinct
    }
    return Reading(moments, fine.part, name, per_hour)


def _counts_through(column: _Column, distinct: list[Texts]) -> bool:
    """As the hours of a year do. The periods of one day stay with their date."""
    numbers = {stamp.number for stamp in column.stamps.values() if stamp.number is not None and not stamp.day}
    others = {(*texts[: column.part], *texts[column.part + 1 :]) for texts in distinct}
    return len(numbers) == len(distinct) > 25 and len(others) > 1 and max(numbers) - min(numbers) < len(numbers)


def _on_day(stamp: Stamp, day: Stamp) -> Stamp:
    return stamp._replace(day=day.day, is_month=day.is_month)


def _column(times: Times, part: int, texts: Iterable[str], order: str | None) -> _Column:
    name = times.columns[part].name
    if "" in texts:
        entry = next(entry for entry, each in enumerate(times.texts) if not each[part])
        raise times.error("the time is empty: write it in each row", entry, part)
    if stamps := numbers_as_times(set(texts)):
        return _Column(part, name, stamps)
    read = {text: read_stamp(text, order) for text in texts}
    stamps = {text: stamp for text, stamp in read.items() if stamp}
    bad = [text for text in texts if text not in stamps]
    is_named = all(map(names_day_or_season, read)) or re.search(
        "period|snapshot|season|slot|slice|block|level|day|month|week|quarter|^id$|^name$", key_of(name)
    )
    is_months = all(map(month_number, bad)) and len(bad) == len(read)
    if bad and not is_months and (not is_named or any(map(date_readings, bad)) or 2 * len(bad) < len(stamps)):
        fits = f"a date with the {order.removesuffix('-first')} first" if order and date_readings(bad[0]) else ""
        detail = f"{bad[0][:40]!r} is not {fits or 'a date, a time or the number of a period'}"
        raise times.error(f"{detail}: write it as in 2025-12-31 23:00, 23:00 or 24", *_at(times, bad[0]))
    kinds = {(stamp.day is None, stamp.number is None): text for text, stamp in stamps.items()}
    if len(kinds) > 1 and not bad:
        one, other, *_ = kinds.values()
        raise times.error(f"{other[:40]!r} is not written like {one[:40]!r}: use one form", *_at(times, other))
    return _Column(part, name, {} if bad else stamps)


def _is_end(column: _Column) -> bool:
    return not _ENDS.isdisjoint(words_of(column.name))


def _is_utc(column: _Column) -> bool:
    return not {"utc", "gmt"}.isdisjoint(words_of(column.name))


def _first_of(columns: list[_Column]) -> _Column | None:
    """A start before an end, and local time before UTC."""
    return min(columns, key=lambda each: (_is_end(each), _is_utc(each)), default=None)


def _finest(counts: list[_Column]) -> _Column | None:
    """Of an hour and an interval, the interval: it either divides the hour or counts through the day."""
    hours = [each for each in counts if re.search("hour|hr|^h[eb]$|hora|stunde|heure", key_of(each.name))]
    others = [each for each in counts if each not in hours]
    return max(others or hours, key=lambda each: (not _is_end(each), len(each.stamps)), default=None)


def _hours_over(fine: _Column, counts: list[_Column], distinct: list[Texts]) -> _Column | None:
    for other in counts if fine in counts else ():
        if other is not fine and len({(texts[other.part], texts[fine.part]) for texts in distinct}) > len(fine.stamps):
            is_minutes = bare_key(fine.name) == "minute"
            if is_minutes or max(stamp.number or 0 for stamp in fine.stamps.values()) <= 12:
                return other
    return None


def _within_hours(stamps: dict[Texts, Stamp], hours: _Column, fine: _Column) -> tuple[dict[Texts, Stamp], int | None]:
    first_hour = min(1, *(stamp.number or 0 for stamp in hours.stamps.values()))
    numbers = {stamp.number or 0 for stamp in fine.stamps.values()}
    first, is_minutes = min(1, *numbers), bare_key(fine.name) == "minute"
    per_hour = next((each for each in (1, 2, 4, 6, 12) if each > max(numbers) - first), 12)
    if is_minutes and all(stamp.number != 24 for stamp in hours.stamps.values()):
        first_hour = 0
    within = {}
    for texts, stamp in stamps.items():
        hour, number = hours.stamps[texts[hours.part]], stamp.number or 0
        start = (hour.number or 0) - first_hour
        if is_minutes:
            within[texts] = stamp._replace(number=None, minute=60 * start + number, is_repeat=hour.is_repeat)
        else:
            within[texts] = stamp._replace(
                number=start * per_hour + number - first + 1, word="p", is_repeat=hour.is_repeat
            )
    return within, None if is_minutes else per_hour


def _with_ends_and_offsets(stamps: dict[Texts, Stamp], start: _Column, clocks: list[_Column]) -> dict[Texts, Stamp]:
    """A column of ends gives the lengths, and one in UTC beside local time gives the offsets."""
    ends = [each for each in clocks if _is_end(each) and not _is_end(start) and _is_utc(each) == _is_utc(start)]
    utc = [each for each in clocks if _is_utc(each) and not _is_utc(start) and _is_end(each) == _is_end(start)]
    for texts, stamp in stamps.items():
        for end in (each.stamps[texts[each.part]] for each in ends[:1]):
            stamps[texts] = spanning(stamp, end) or stamp
        for other in (each.stamps[texts[each.part]] for each in utc[:1]):
            if stamp.day and other.day:
                offset = DAY * (stamp.day - other.day).days + (stamp.minute or 0) - (other.minute or 0)
                stamps[texts] = stamps[texts]._replace(offset=offset)
    return stamps


def _dates_from_parts(times: Times, columns: list[_Column], distinct: list[Texts]) -> dict[Texts, Stamp]:
    """From columns of years, months and perhaps days."""
    names = (("year", "yr", "jahr"), ("month", "monat", "mes"), ("day", "dia", "jour", "giorno"))
    year, month, day = (next((each.part for each in columns if bare_key(each.name) in one), None) for one in names)
    if year is None or month is None or (day is None and columns[-1].part not in (year, month)):
        return {}
    days = {}
    for texts in distinct:
        with suppress(ValueError):
            first = date(int(texts[year]), month_number(texts[month]) or 0, 1 if day is None else int(texts[day]))
            days[texts] = Stamp(first, is_month=day is None)
        if texts not in days:
            raise times.error("the year, month and day make no date", times.texts.index(texts), day or month)
    return days
