"""A market over periods: each period's own market, and the ramps, energy limits, stores and reserves beside them.

Arrays of two axes run over the periods and then the items.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, ReadOnly
from gridclear.engine.model.market import Market

PartT = TypeVar("PartT", "Ramps", "Stores", "Reserves")


@dataclass(frozen=True, eq=False)
class Ramps(ReadOnly):
    offers: Ints
    up: Floats  # the MW by which output may rise into each period; infinite where nothing limits it
    down: Floats
    initial_mw: Floats  # NaN leaves the first period free
    limits_reserves: Bools  # upward reserves count as a rise


@dataclass(frozen=True, eq=False)
class EnergyLimits(ReadOnly):
    offers: Ints
    max_mwh: Floats


@dataclass(frozen=True, eq=False)
class Stores(ReadOnly):
    """Out of service, a store has both of its MW limits at zero."""

    ids: tuple[str, ...]
    owners: tuple[str, ...]
    bus: Ints
    max_mw: Floats
    max_charge_mw: Floats
    min_mwh: Floats
    max_mwh: Floats
    inflow_mw: Floats
    retained: Floats  # the share of its energy that standing losses leave over each period
    charge_efficiency: Floats
    discharge_efficiency: Floats
    cycle_cost: Floats
    charge_cost: Floats
    final_value: Floats
    cyclic: Bools
    one_way: Bools  # it may not both charge and discharge in a period
    # The range of the level before the first period, and after the last.
    min_initial_mwh: Floats
    max_initial_mwh: Floats
    min_final_mwh: Floats
    max_final_mwh: Floats


@dataclass(frozen=True, eq=False)
class Reserves(ReadOnly):
    """The requirements, and then each pair of an offer and a reserve in whose zone it lies."""

    ids: tuple[str, ...]
    is_up: Bools
    mw: Floats
    shortage_price: Floats  # infinite where none may be short
    offer: Ints
    reserve: Ints
    max_mw: Floats
    price: Floats


@dataclass(frozen=True, eq=False)
class Horizon(ReadOnly):
    ids: Sequence[str]  # a market without periods has one, with no id
    hours: Floats
    market: Callable[[int], Market]  # of a period. All have the same buses, lines and units
    ramps: Ramps
    energy_limits: EnergyLimits
    stores: Stores
    reserves: Reserves

    def __len__(self) -> int:
        return len(self.hours)

    def part(self, periods: range) -> "Horizon":
        """Those periods alone, with the same conditions at both ends."""
        span = slice(periods.start, periods.stop)
        return Horizon(
            self.ids[span],
            self.hours[span],
            lambda period: self.market(periods.start + period),
            _during(self.ramps, span),
            self.energy_limits,
            _during(self.stores, span),
            _during(self.reserves, span),
        )

    def least_mwh(self) -> Floats:
        """What each offer with an energy limit cannot help making in each period. A floor lets it stop."""
        offers, least = self.energy_limits.offers, np.zeros((len(self), len(self.energy_limits.offers)))
        for period in range(len(self) if len(offers) else 0):
            market = self.market(period)
            least[period] = market.units.min_mw[offers].clip(max=0.0 if market.rules.price_floor > -np.inf else np.inf)
        return least * self.hours[:, None]


def _during(part: PartT, span: slice) -> PartT:
    return replace(part, **{name: each[span] for name, each in vars(part).items() if getattr(each, "ndim", 0) == 2})
