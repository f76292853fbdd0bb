"""Reads a result alike whether it holds tables of arrays, or plain lists as its JSON does."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gridclear.engine.arrays import Floats, ratio
from gridclear.results.table import SERIES, Table, json_values
from gridclear.results.wording import duration

Fields = Mapping[str, Any]
Items = Table | Sequence[Fields] | None

_BOUGHT = ("mw", "payment", "price")


def rows(items: Items) -> Sequence[Fields]:
    return items.records() if isinstance(items, Table) else items or ()


def column(items: Items, name: str) -> list[Any]:
    """Null for each row that lacks it."""
    if isinstance(items, Table):
        return json_values(items.columns[name]) if name in items.columns else [None] * len(items)
    return [item.get(name) for item in items or ()]


def numbers(items: Items, name: str) -> Floats:
    """NaN for null."""
    own = items.columns.get(name) if isinstance(items, Table) else None
    return np.asarray(column(items, name) if own is None else own, float)


def has_column(items: Items, name: str) -> bool:
    return name in (items.columns if isinstance(items, Table) else items[0] if items else ())


def by_id(items: Items, name: str) -> Fields | None:
    return next((row for row in rows(items) if row["id"] == name), None)


def extent(values: Floats) -> tuple[float, float] | None:
    """The least and the greatest of those that are not null."""
    low, high = np.fmin.reduce(values, None, initial=np.inf), np.fmax.reduce(values, None, initial=-np.inf)
    return (float(low), float(high)) if low <= high else None


class Horizon:
    """The stretch of time that a result is about."""

    def __init__(self, result: Fields) -> None:
        self.periods = result.get("periods")
        self.lengths = numbers(self.periods, "hours") if self.periods else np.ones(1)
        self.hours = float(self.lengths.sum())
        self.is_long = len(self.lengths) > 1  # so that MW and prices are means
        self.money = f"over {duration(self.hours)}" if self.periods else "an hour"
        self.on_average = " on average" * self.is_long

    def hours_where(self, holds: Iterable[bool]) -> float:
        return float(self.lengths[np.fromiter(holds, np.bool_)].sum())

    def part(self, hours: float) -> str:
        """As in "5 of 24 hours"."""
        whole = duration(self.hours)
        if duration(hours) != whole:
            return f"{duration(hours).split()[0]} of {whole}"
        return "the one hour" if whole == "1 hour" else f"all {whole}"

    def during(self, holds: Iterable[bool]) -> str:
        """The same after " in ", or nothing for one period, where `holds` is not read."""
        return f" in {self.part(self.hours_where(holds))}" if self.is_long else ""


def has_series(items: Items) -> bool:
    """False without periods, and where a long result is read without its rows' series."""
    return bool(items.series) if isinstance(items, Table) else has_column(items, SERIES)


def series(items: Items, name: str) -> Floats:
    """By row and period."""
    return np.asarray(
        items.series[name] if isinstance(items, Table) else [row[SERIES][name] for row in rows(items)], float
    )


def purchases(clearing: Fields, count: int) -> tuple[Floats, Floats]:
    """By period: the MW that bids and loads take, and what they pay for those in an hour."""
    bus = {name: index for index, name in enumerate(column(clearing["buses"], "id"))}
    prices, taken, paid = series(clearing["buses"], "price"), np.zeros(count), np.zeros(count)
    for buyers in filter(None, (clearing["bids"], clearing["loads"])):
        for name, mw in zip(column(buyers, "bus"), series(buyers, "mw"), strict=True):
            bought, price = np.maximum(mw, 0.0), prices[bus[name]]
            taken += bought
            paid += np.where(price == price, price, 0.0) * bought
    return taken, paid


def period_prices(clearing: Fields, horizon: Horizon) -> list[float | None]:
    """What demand pays for each MWh in each period."""
    return json_values(ratio(*reversed(purchases(clearing, len(horizon.lengths)))))


def average_price(clearing: Fields, horizon: Horizon) -> float | None:
    """What demand pays for each MWh. None if it takes none, or takes it only where there is no price."""
    buyers = [each for each in (clearing["bids"], clearing["loads"]) if each]
    mw, paid, price = (np.concatenate([[], *(numbers(each, name) for each in buyers)]) for name in _BOUGHT)
    if has_series(clearing["buses"]):
        mwh, money = (float(each @ horizon.lengths) for each in purchases(clearing, len(horizon.lengths)))
        return money / mwh if mwh > 0 and not np.isnan(price).all() else None
    buys = mw > 0
    return None if np.isnan(price[buys]).all() else float(paid[buys].sum() / mw[buys].sum() / horizon.hours)
