"""Lays a table's times over the periods that a market has already. A day or a month covers all its periods."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, NamedTuple, TypeVar

from gridclear.errors import InvalidInput
from gridclear.formats.tables.file_names import day_in_name
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.headers import DEMAND
from gridclear.formats.tables.layout import UNITS
from gridclear.formats.tables.numbers import Style
from gridclear.formats.tables.times.axis import Axis, Entries, read_axis
from gridclear.formats.tables.times.columns import TimeColumn, Times
from gridclear.formats.tables.times.moments import date_order
from gridclear.formats.tables.times.names import bare_key
from gridclear.formats.tables.times.stamps import date_readings, month_number, read_stamp
from gridclear.formats.tables.times.timeline import line_up, listed_axis, listed_in, shared_periods
from gridclear.formats.tables.times.zones import give_offsets, zone_of

Value = TypeVar("Value")

_CARRIED_DAYS = 4  # fuel is not traded over a long weekend
_MONTH_HOURS = 28 * 24


class Calendar(NamedTuple):
    """What is known of a market's times, beyond the ids of its periods."""

    order: str | None  # of days and months, if the user gave it
    zone: str
    named_days: set[date]  # in the names of its files

    @classmethod
    def of(cls, tables: Iterable[Found], order: str | None, zone: str) -> "Calendar":
        daily = (each for each in tables if each.times or each.kind in ("offers", "bids", "loads", DEMAND, UNITS))
        return cls(order, zone, {day for table in daily for day in days_meant(day_in_name(table.sheet), order)})

    def days(self, periods: list[dict[str, Any]]) -> list[date]:
        """That of each period, or of a market with none. Empty if they are not known."""
        written = [stamp.day for period in periods if (stamp := read_stamp(str(period["id"]))) and stamp.day]
        if periods and len(written) == len(periods):
            return written
        is_one_day = len(self.named_days) == 1 and sum(period.get("hours", 1) for period in periods) < 25.01
        return list(self.named_days) * max(len(periods), 1) * is_one_day


def days_meant(text: str, order: str | None = None) -> set[date]:
    """Two if it is open whether the day or the month comes first."""
    if not order and (readings := date_readings(text)):
        return set(readings.values())
    return {stamp.day} if (stamp := read_stamp(text, order)) and stamp.day else set()


def on_day(times: Times, day: str) -> Times:
    columns, texts = [TimeColumn(None, "date"), *times.columns], [(day, *each) for each in times.texts]
    return replace(times, columns=columns, texts=texts)


def has_dates(times: Times) -> bool:
    stamps = (read_stamp(text) for texts in times.texts[:1] for text in texts)
    return any(stamp and stamp.day for stamp in stamps) or any(bare_key(each.name) == "month" for each in times.columns)


class Cover(NamedTuple):
    of_entry: Sequence[int | None]  # the table's own period, for each of its entries
    sources: list[list[int | None]]  # for each of the market's periods: the table's, and then those of the days before

    def spread(self, values: Mapping[int, Value]) -> tuple[list[Value | None], list[int]]:
        """From the table's periods to the market's. Also those that take an earlier day's value."""
        found: list[Value | None] = []
        carried = []
        for period, own in enumerate(self.sources):
            source = own[0] if own[0] in values else next((each for each in own if each in values), None)
            found.append(None if source is None else values[source])
            if source is not None and source != own[0]:
                carried.append(period)
        return found, carried


def cover(
    entries: Entries, periods: list[dict[str, Any]], style: Style, calendar: Calendar, by_day: bool, warnings: list[str]
) -> Cover:
    """`by_day` if a value for a day or a month holds in each of its periods."""
    count, days, listed = max(len(periods), 1), calendar.days(periods), listed_in(periods)
    entries = replace(entries, times=(times := _with_named_day(entries.times, days, calendar, by_day, warnings)))
    is_one_time, is_dated = len(set(times.texts)) == 1, bool(days) and has_dates(times)
    whole, each_own = Cover([0] * len(times.texts), [[0]] * count), list[list[int | None]]([at] for at in range(count))
    if not times.columns or (is_one_time and not is_dated and (count == 1 or (by_day and not days))):
        return whole
    places, zone, by_name = {texts[-1]: at for at, texts in enumerate(listed.times.texts)}, zone_of(times), None
    if len(times.columns) == 1 and all(name in places for (name,) in times.texts):
        by_name = Cover([places[name] for (name,) in times.texts], each_own)
    if (days and not by_name) or zone != calendar.zone:
        axis = replace(
            read_axis(entries, date_order([times, listed.times], calendar.order)[id(times)], style), zone=zone
        )
        if by_day and (sources := _by_day(axis, days)):
            return Cover(axis.of_entry, sources)
        lead = replace(listed_axis(listed, None, is_matched=True), zone=calendar.zone) if periods else None
        is_converted = bool(lead and give_offsets(axis, lead, warnings))
        if lead and (is_converted or not by_name) and (shared := shared_periods(axis, lead)):
            return Cover(axis.of_entry, [[each] for each in shared])
        own_days = {start.day for start in axis.starts if start.day}
        if is_converted or (own_days and days and own_days.isdisjoint(days)):
            first = lead.ids[0] if lead and lead.starts and lead.starts[0].day else str(days[0])
            detail = f"it starts at {axis.ids[0]!r} and the market at {first!r}, and no period is the same in both"
            raise InvalidInput.at("", f"{axis.label}: {detail}. Give it the market's times")
    if is_one_time and count == 1:
        return whole
    if not periods:
        raise times.error("this table is over time, and the market has no periods: keep the rows of one time", 0)
    return by_name or Cover(line_up([(entries, style)], listed, calendar.order, warnings).periods[0], each_own)


def _with_named_day(times: Times, days: list[date], calendar: Calendar, by_day: bool, warnings: list[str]) -> Times:
    """The date in the name of a table that has none in its cells. Of a list of costs, it may be that of its making."""
    named, label = days_meant(text := day_in_name(times.sheet), calendar.order), times.sheet.label
    known = {*days, *calendar.named_days}
    if not (named and known) or has_dates(times):
        return times
    if by_day and not times.columns:
        if not named.issuperset(days) and named.isdisjoint(calendar.named_days):
            warnings.append(f"{label} is named for {text}, and is taken to hold on all the market's days.")
    elif named.isdisjoint(known):
        span = " to ".join(map(str, sorted({min(known), max(known)})))
        raise InvalidInput.at("", f"{label} is named for {text}, and the market is of {span}: use that day's file")
    elif len(set(days)) > 1 and len(shared := named.intersection(days)) == 1:
        return on_day(times, str(min(shared)))
    return times


def _by_day(axis: Axis, days: list[date]) -> list[list[int | None]]:
    if axis.kind == "label" and min(axis.hours) >= _MONTH_HOURS and not any(each.group for each in axis.starts):
        months = {month_number(name): at for at, name in enumerate(axis.ids)}
        return [[months.get(day.month)] for day in days]
    if axis.kind != "date":
        return []
    own = {
        start.day + timedelta(later): at
        for at, (start, hours) in enumerate(zip(axis.starts, axis.hours, strict=True))
        if start.day
        for later in range(max(round(hours / 24), 1))
    }
    back = 1 + _CARRIED_DAYS * (max(axis.hours) <= 24)
    sources = {day: [own.get(day - timedelta(before)) for before in range(back)] for day in set(days)}
    return [sources[day] for day in days]
