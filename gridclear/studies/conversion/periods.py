"""From a validated market with periods to each period's arrays."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.model import market as engine
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.network import Network
from gridclear.studies.conversion import curves_of, reactive_of, rigid_market, with_elasticity
from gridclear.studies.conversion.network import bus_positions, engine_network
from gridclear_schemas.market import Market
from gridclear_schemas.units import Load, PricedUnit, upper_mw

_KEPT_NETWORKS = 32
_BRANCHES = ("lines", "links", "interfaces")


class _Field(NamedTuple):
    """One field of all units, of which those at some `places` have a value for each period."""

    plain: Floats
    places: Ints
    series: Floats

    @classmethod
    def of(cls, values: Sequence[Sequence[Any]], count: int) -> "_Field":
        """From one value, or `count` of them, for each unit."""
        places = [place for place, each in enumerate(values) if len(each) > 1]
        series = np.empty((count, len(places)))
        for column, place in enumerate(places):
            series[:, column] = values[place]
        return cls(np.array([each[0] for each in values], float), np.array(places, np.intp), series)

    def at(self, period: int) -> Floats:
        if not len(self.places):
            return self.plain
        values = self.plain.copy()
        values[self.places] = self.series[period]
        return values

    def during(self, periods: slice) -> Floats:
        values = np.tile(self.plain, (len(self.series[periods]), 1))
        values[:, self.places] = self.series[periods]
        return values

    def extreme(self, choose: np.ufunc) -> Floats:
        values = self.plain.copy()
        values[self.places] = choose.reduce(self.series)
        return values


class PeriodMarkets:
    """Call it with a period's position. What does not change is shared, so that a clearing can start from the last."""

    def __init__(self, market: Market) -> None:
        self._market, count = market, max(len(market.periods), 1)
        self._priced: list[PricedUnit] = [*market.offers, *market.bids]
        units: list[PricedUnit | Load] = [*self._priced, *market.loads]

        demand = [load.over(1, "mw") for load in market.loads]
        self._lower = _Field.of([unit.over(1, "min_mw") for unit in self._priced] + demand, count)
        self._upper = _Field.of([_upper(unit, count) for unit in self._priced] + demand, count)
        self._in_service = _Field.of([unit.over(1, "in_service") for unit in units], count)
        costless = [[0.0]] * (len(units) - len(market.offers))
        self._fixed_cost = _Field.of([*(offer.over(1, "fixed_cost") for offer in market.offers), *costless], count)
        # The first profile stands for none.
        number = {profile.id: index for index, profile in enumerate(market.profiles, 1)}
        self._factors = np.array([np.ones(count), *(profile.factors for profile in market.profiles)]).T.copy()
        self._profile = np.array([number.get(unit.profile or "", 0) for unit in units], np.intp)
        self._lower_profile = np.where(np.arange(len(units)) < len(self._priced), 0, self._profile)

        self._first = first = rigid_market(_with_plain_fields(market))
        self._reshaped = np.flatnonzero([unit.varies("curve") for unit in self._priced])
        self._curves = self._steady_curves()
        network = market.network
        branches = [each for name in _BRANCHES for each in getattr(network, name)] if network else []
        self._network_series = [series for each in branches if each.series for _, series in each.series.given()]
        self._network_of = lru_cache(_KEPT_NETWORKS)(self._network) if self._network_series else lambda _: first.network

    def __call__(self, period: int) -> engine.Market:
        first, factors, is_on = self._first, self._factors[period], self._in_service.at(period)
        lower = self._lower.at(period) * factors[self._lower_profile] * is_on + 0.0
        upper = self._upper.at(period) * factors[self._profile] * is_on + 0.0
        units = first.units
        reactive = units.reactive and reactive_of(in_period(self._market, period))
        fixed_cost = self._fixed_cost.at(period) * is_on
        units = engine.Units(
            units.ids, units.owners, units.kind, units.bus, lower, upper, fixed_cost, reactive, units.fringe
        )
        curves = self._curves_in(period, lower, upper) if len(self._reshaped) else self._curves
        network = self._network_of(_State(period, tuple([series[period] for series in self._network_series])))
        return with_elasticity(engine.Market(network, units, curves, first.rules), self._market)

    @cached_property
    def only_loads_vary(self) -> bool:
        first = len(self._priced)
        fields = (self._lower, self._upper, self._in_service, self._fixed_cost)
        units_vary = self._profile[:first].any() or any((each.places < first).any() for each in fields)
        return not (units_vary or len(self._reshaped) or self._network_series)

    def loads(self, periods: range) -> Floats:
        """Their MW, with a row for each period."""
        span, first = slice(periods.start, periods.stop), len(self._priced)
        mw: Floats = self._upper.during(span) * self._factors[span][:, self._profile] * self._in_service.during(span)
        return mw[:, first:]

    def _steady_curves(self) -> Curves:
        """Those that are the same in all periods, over the widest range of any."""
        steady = np.delete(np.arange(len(self._priced)), self._reshaped)
        lower, upper = self._lower.extreme(np.minimum), self._upper.extreme(np.maximum).clip(0.0)
        if len(profiled := np.flatnonzero(self._profile[: len(self._priced)])):
            upper[profiled] = np.max(
                [(self._upper.at(at) * factors[self._profile])[profiled] for at, factors in enumerate(self._factors)], 0
            )
        curves = curves_of(
            [self._priced[unit].curve for unit in steady], lower[steady].tolist(), upper[steady].tolist()
        )
        return replace(curves, unit=steady[curves.unit])

    def _curves_in(self, period: int, lower: Floats, upper: Floats) -> Curves:
        units = self._reshaped
        now = [self._priced[unit].at(period, "curve") for unit in units.tolist()]
        curves = curves_of(now, lower[units].tolist(), upper[units].tolist())
        parts = vars(self._curves).values(), vars(replace(curves, unit=units[curves.unit])).values()
        columns = [np.concatenate(pair) for pair in zip(*parts, strict=True)]
        order = columns[0].argsort(kind="stable")
        return Curves(*(column[order] for column in columns))

    def _network(self, state: "_State") -> Network:
        network = _network_in(self._market, state.period)
        return engine_network(network, self._market.rules, bus_positions(network))


class _State:
    """Equal for periods whose networks are."""

    def __init__(self, period: int, values: tuple[Any, ...]) -> None:
        self.period, self._values = period, values

    def __hash__(self) -> int:
        return hash(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _State) and self._values == other._values


def _upper(unit: PricedUnit, count: int) -> Sequence[float]:
    fields = ("curve", "min_mw", "max_mw")
    if None not in (given := unit.over(1, "max_mw")):
        return given
    length = count if any(map(unit.varies, fields)) else 1
    return list(map(upper_mw, *(unit.over(length, field) for field in fields)))


def in_period(market: Market, period: int) -> Market:
    """The offers, bids, loads and network of one period, as a market of one hour. It is not validated again."""
    factors = {profile.id: profile.factors[period] for profile in market.profiles}

    def now(unit: Any) -> Any:
        unit = unit.in_period(period) if unit.series else unit
        if unit.profile is None:
            return unit
        field, mw = ("mw", unit.mw) if isinstance(unit, Load) else ("max_mw", _upper(unit, 1)[0])
        return BaseModel.model_copy(unit, update={field: (mw or 0.0) * factors[unit.profile], "profile": None})

    units: dict[str, Any] = {name: list(map(now, getattr(market, name))) for name in ("offers", "bids", "loads")}
    return Market.model_construct(network=_network_in(market, period), rules=market.rules, **units)


def _with_plain_fields(market: Market) -> Market:
    """A market that converts as one hour does. Only what no period changes is right in it."""
    units: dict[str, Any] = {
        name: [unit if unit.__dict__[field] is not None else unit.in_period(0) for unit in getattr(market, name)]
        for name, field in (("offers", "curve"), ("bids", "curve"), ("loads", "mw"))
    }
    return Market.model_construct(network=market.network, rules=market.rules, **units)


def _network_in(market: Market, period: int) -> Any:
    if not (network := market.network):
        return None
    now = {
        name: [each.in_period(period) if each.series else each for each in getattr(network, name)] for name in _BRANCHES
    }
    return BaseModel.model_copy(network, update=now)
