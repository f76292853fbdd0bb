"""Delivery days as one horizon: their periods, and those that are missing or repeated."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.missing_days import name_missing_days
from gridclear.formats.operators.source import Source
from gridclear.formats.operators.steps import Json

KeyT = TypeVar("KeyT")
ContentT = TypeVar("ContentT")


class Slot(NamedTuple):
    """A period as an exchange counts it."""

    day: date
    number: int  # from 1
    minutes: int

    def __str__(self) -> str:
        return f"{self.day} period {self.number}"


def clock_hours(day: date, has_summer_time: bool = True) -> list[tuple[int, str]]:
    """Each hour of the day, with the mark that a repeated one has in a period's id. The clock is Central Europe's."""
    hours = [(hour, "") for hour in range(24)]
    if has_summer_time and day.weekday() == 6 and day.day > 24:
        hours[2:3] = {3: [], 10: [(2, ""), (2, "*")]}.get(day.month, hours[2:3])
    return hours


def slots_of(day: date, minutes: int, has_summer_time: bool = True) -> list[Slot]:
    count = len(clock_hours(day, has_summer_time)) * 60 // minutes
    return [Slot(day, number, minutes) for number in range(1, count + 1)]


def periods_of(slots: Sequence[Slot], has_summer_time: bool, warnings: list[str]) -> list[Json]:
    """The market's periods, each named by its start on the exchange's clock."""
    days = {slot.day for slot in slots}
    if missing := name_missing_days(days):
        warnings.append(f"These days are missing, so the horizon skips them: {missing}.")
    clocks = {day: clock_hours(day, has_summer_time) for day in days}
    periods = []
    for day, number, minutes in slots:
        position, minute = divmod((number - 1) * minutes, 60)
        hour, mark = clocks[day][position]
        periods.append({"id": f"{day} {hour:02}:{minute:02}{mark}", "hours": minutes / 60})
    return periods


def one_of_each(found: Iterable[tuple[KeyT, Source, ContentT]], warnings: list[str]) -> dict[KeyT, ContentT]:
    """For each day or period, what its file holds. Of two that differ, only a later version can win."""
    copies: dict[KeyT, list[tuple[Source, ContentT]]] = {}
    for key, source, content in found:
        copies.setdefault(key, []).append((source, content))
    kept: dict[KeyT, ContentT] = {}
    repeated, replaced, what = [], [], ""
    for key, each in copies.items():
        (latest, kept[key]), *others = sorted(each, key=lambda copy: -(copy[0].version or 0))
        what = latest.kind.contents
        for other, content in others:
            if content == kept[key]:
                repeated.append(str(key))
            elif other.version is None or other.version == latest.version:
                names = f"{other.name[-100:]!r} and {latest.name[-100:]!r}"
                raise InvalidInput.at("", f"The {what} of {key} are repeated, and differ in {names}: keep one")
            else:
                replaced.append(other.name[-100:])
    if repeated:
        names = name_some(list(dict.fromkeys(repeated)), 20)
        warnings.append(f"The {what} of these are repeated, and are read once: {names}.")
    if replaced:
        names = name_some(list(dict.fromkeys(replaced)), 20)
        warnings.append(f"These files repeat a day, and give way to its later version: {names}.")
    return kept


def named_days(days: Iterable[date]) -> str:
    return name_some([str(day) for day in sorted(set(days))], 10)
