"""What the change from one outcome to another does to prices, to the lines and to everyone's surplus."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats, Ints, sum_by
from gridclear.engine.clearing.network_outcome import newly_congested
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.model.market import Kind, Market

Side = Literal["seller", "buyer", "load"]

LEAST_CHANGE = 0.01  # currency an hour: less makes nobody a gainer or a loser
_LEAST_RISE = 1e-9


class Party(NamedTuple):
    """An owner with all its offers and bids, which is a seller if it has any offer; or a load."""

    id: str
    side: Side


@dataclass(frozen=True, eq=False)
class Parties:
    members: list[Party]
    of_unit: Ints

    @classmethod
    def of(cls, market: Market) -> "Parties":
        units = market.units
        sellers = set(units.owners[units.span(Kind.OFFER)])
        each = [
            Party(name, "load") if kind == Kind.LOAD else Party(owner, "seller" if owner in sellers else "buyer")
            for name, owner, kind in zip(units.ids, units.owners, units.kind.tolist(), strict=True)
        ]
        number = {party: index for index, party in enumerate(dict.fromkeys(each))}
        return cls(list(number), np.array([number[party] for party in each], np.intp))

    def sums(self, by_unit: Floats) -> Floats:
        return sum_by(self.of_unit, by_unit, len(self.members))


@dataclass(frozen=True, eq=False)
class Impact:
    market: Market
    before: Outcome
    after: Outcome

    @cached_property
    def bus_rise(self) -> Floats:
        """NaN where either outcome has no price."""
        rise = self.after.price - self.before.price
        return np.where(np.abs(rise) < _LEAST_RISE, 0.0, rise)

    @property
    def price_rise(self) -> float:
        """Weighted by what demand took before, so that demand which drops out does not hide the rise."""
        units = self.market.units
        rise = self.bus_rise[units.bus]
        buying = (units.kind != Kind.OFFER) & (self.before.mw > 0) & ~np.isnan(rise)
        return float(np.average(rise[buying], weights=self.before.mw[buying])) if buying.any() else np.nan

    @property
    def steepest(self) -> tuple[float, int | None]:
        """The largest rise at any bus, and the first bus with it if it is above zero."""
        if np.isnan(self.bus_rise).all():
            return np.nan, None
        top = float(np.nanmax(self.bus_rise))
        return top, int(np.argmax(self.bus_rise >= top - _LEAST_RISE)) if top > 0 else None

    @property
    def welfare_loss(self) -> float:
        return self.before.totals.welfare - self.after.totals.welfare

    @property
    def newly_congested(self) -> list[str]:
        return newly_congested(self.market.network, self.before, self.after)

    @property
    def surplus_change(self) -> Floats:
        """By unit."""
        return self.after.surplus - self.before.surplus
