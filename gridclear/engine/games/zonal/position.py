"""One firm against given bids: its merged costs, and the residual demand that it meets in any set of zones."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from gridclear.engine.arrays import Bools, Floats, sum_by
from gridclear.engine.clearing.formulation.segments import Rank, Segments, segment
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.zonal.stack import Stack
from gridclear.engine.games.zonal.zones import Zones
from gridclear.engine.model.market import UNLIMITED_MW, Market, Rules

_HEADROOM = 100.0  # times all competitive trade: the size taken for a curve that has no limit


@dataclass(frozen=True, eq=False)
class Knots:
    """The firm's MW, falling, at which either curve has a kink. Between two knots both curves are straight.

    Each of the others has two rows, since either curve may be upright there: the lower end and the higher.
    """

    mw: Floats
    price: Floats
    cost: Floats  # marginal


class Choices(Protocol):
    """What a space of strategies must tell."""

    bids_without_limit: bool

    def chooses(self, firm: Firm, segments: Segments) -> Bools: ...
    def bid_range(self, firm: Firm, cost: Floats) -> tuple[Floats, Floats]: ...


class Bids:
    """A market as it was bid, in segments."""

    def __init__(self, market: Market, volume: float) -> None:
        self.market, self.volume = market, volume
        self.segments, self.forced = limited_segments(market, volume)


def limited_segments(market: Market, volume: float) -> tuple[Segments, Floats]:
    """With unlimited curves cut far past any use, so that sums keep their digits."""
    segments, forced = segment(market)
    if len(segments) and segments.width.max() > UNLIMITED_MW / 2:
        size = np.where(segments.width > UNLIMITED_MW / 2, min(_HEADROOM * volume, UNLIMITED_MW), np.inf)
        segments = replace(segments, lower=np.maximum(segments.lower, -size), upper=np.minimum(segments.upper, size))
    return segments, forced


class Position:
    """`own` holds the true curves whose bids the firm chooses. Its other units count among its `rivals`."""

    def __init__(self, zones: Zones, space: Choices, firm: Firm, bids: Bids) -> None:
        self.zones, self.space, self.firm, self.rules = zones, space, firm, bids.market.rules
        self.mw_tolerance = 1e-9 + 4e-12 * bids.volume
        units, count = bids.market.units, len(zones)
        true, self.true_forced = limited_segments(replace(firm.market, rules=Rules()), bids.volume)
        is_chosen = space.chooses(firm, true)
        self.own_segments, self._passive = true[is_chosen], true[~is_chosen]

        is_rival = firm.firms.holder != firm.number
        self.rival_segments, forced = bids.segments[is_rival[bids.segments.unit]], self.true_forced
        if len(self._passive) or forced.any():
            ruled, forced = limited_segments(replace(firm.market, rules=self.rules), bids.volume)
            is_rationed = (ruled.rank == int(Rank.MINIMUM_OUTPUT)) | (ruled.rank == int(Rank.LOAD))
            self.rival_segments += ruled[is_rationed | ~space.chooses(firm, ruled)]
        self.zone = zones.of_bus[firm.market.units.bus]  # by unit of the firm
        self._fixed = sum_by(zones.of_bus[units.bus], bids.forced * is_rival, count) + sum_by(self.zone, forced, count)
        # What the firm is paid for whatever it bids: its minimum output, less its contract.
        self._exposed = sum_by(self.zone, self.true_forced - firm.contracted, count)
        self.own, self.rivals = cache(self._own_in), cache(self._rivals_in)
        self._takers, self.knots = cache(self._takers_in), cache(self._knots_in)

    @cached_property
    def fixed_payoff(self) -> float:
        """Less the costs of its units with all segments at zero."""
        return float(self.firm.payoff(self.true_forced, np.zeros(len(self.true_forced))))

    def payoff(self, zones: int, mw: Floats, price: Floats) -> Floats:
        """In zones of one price, for these MW of `own`, and without `fixed_payoff`."""
        return price * mw - self.own(zones).cost(mw) + self._takers(zones).profit(price)

    def has_units_in(self, zones: int) -> bool:
        return bool(self.zones.members[zones][self.zone].any())

    def among(self, segments: Segments, zones: int) -> Segments:
        return (
            segments
            if zones == self.zones.all
            else segments[self.zones.members[zones][self.zones.of_bus[segments.bus]]]
        )

    def _own_in(self, zones: int) -> Stack:
        """A bid's range has kinks where the cost is zero, and where it is the cap."""
        marks = (0.0, self.rules.price_cap) if self.rules.price_cap < np.inf else (0.0,)
        return Stack.of(self.among(self.own_segments, zones), 0.0, marks)

    def _rivals_in(self, zones: int) -> Stack:
        return Stack.of(self.among(self.rival_segments, zones), float(self._fixed @ self.zones.members[zones]))

    def _takers_in(self, zones: int) -> Stack:
        exposed = float(self._exposed @ self.zones.members[zones])
        if not len(self._passive):
            return Stack(np.zeros(2), np.full(2, exposed), 0.0)
        return Stack.of(self.among(self._passive, zones), exposed)

    def _knots_in(self, zones: int, export: float) -> Knots | None:
        """None if the zones cannot send out that much, or that little."""
        own, rivals, near = self.own(zones), self.rivals(zones), self.mw_tolerance
        least, most = max(own.mw[0], export - rivals.mw[-1]), min(own.mw[-1], export - rivals.mw[0])
        if not least <= most + near:
            return None
        first, last = np.searchsorted(rivals.mw, [export - most, export - least])
        mw = np.concatenate([[least, most], own.mw, export - rivals.mw[first:last]])
        mw = np.sort(np.minimum(np.maximum(mw, least), most))[::-1]
        mw = mw[np.append(True, mw[:-1] - mw[1:] > near / 2)]
        price = np.array([rivals.lowest_price(export - mw - near), rivals.highest_price(export - mw + near)])
        return Knots(mw, price, np.array([own.lowest_price(mw - near), own.highest_price(mw + near)]))
