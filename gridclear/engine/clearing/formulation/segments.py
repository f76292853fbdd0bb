"""Every offer, bid and load as segments of injection, so that one routine clears them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.model.market import Market

_FLAT = 1e-11  # a segment whose price rises by less than this, end to end, is a block


class Rank(IntEnum):
    """Among segments at one price, the order in which they raise injection.

    So the most is traded, and nothing is shed while an offer at the cap is left.
    """

    MINIMUM_OUTPUT = 0
    BELOW_FLOOR = 1
    SUPPLY = 2
    DEMAND = 3
    LOAD = 4
    ABOVE_CAP = 5
    # These have no place in that order.
    LINK = 6
    STORE = 7
    RELIEF = 8  # what an infeasible period is given, to find out why it is


@dataclass(frozen=True, eq=False)
class Segments:
    """A segment injects x MW, `lower <= x <= upper`, at the marginal price `price + slope * x`.

    Supply has `lower` zero. Demand has `upper` zero: it injects by consuming less. No slope is negative.
    A link's segment has a port of the grid for its `bus`, and any bounds. Its `unit`, like a store's, is past the last.
    """

    unit: Ints
    bus: Ints
    lower: Floats
    upper: Floats
    price: Floats
    slope: Floats
    rank: Ints

    @classmethod
    def joined(cls, parts: Sequence["Segments"]) -> "Segments":
        return cls(*map(np.concatenate, zip(*[part._columns() for part in parts], strict=True)))

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, chosen: Ints | Bools) -> "Segments":
        return Segments(*[column[chosen] for column in self._columns()])

    def __add__(self, other: "Segments") -> "Segments":
        return Segments.joined([self, other])

    @cached_property
    def width(self) -> Floats:
        return self.upper - self.lower

    @cached_property
    def flat(self) -> Bools:
        flat: Bools = self.slope == 0
        return flat

    @cached_property
    def has_slopes(self) -> bool:
        return bool(np.count_nonzero(self.slope))

    def marginal(self, x: Floats) -> Floats:
        return self.price + self.slope * x

    def most_at(self, price: float) -> Floats:
        """The most that each segment would inject at the price."""
        if not self.has_slopes:
            return np.where(self.price <= price, self.upper, self.lower)
        first, last, response = self._supply_curve
        within = np.minimum(np.maximum((price - self.price) * response, self.lower), self.upper)
        return np.where(price >= last, self.upper, np.where(price <= first, self.lower, within))

    @cached_property
    def _supply_curve(self) -> tuple[Floats, Floats, Floats]:
        response = np.divide(1.0, self.slope, out=np.zeros(len(self)), where=~self.flat)
        return self.marginal(self.lower), self.marginal(self.upper), response

    def _columns(self) -> list[np.ndarray]:
        return [self.unit, self.bus, self.lower, self.upper, self.price, self.slope, self.rank]


def segment(market: Market) -> tuple[Segments, Floats]:
    """Return the segments, and what each unit injects when all of its segments are at zero."""
    if len(shunts := market.shunts):
        market = market.with_limits(shunts, np.zeros(len(shunts)), np.zeros(len(shunts)))
    units, rules = market.units, market.rules
    forced = units.sign * units.least_mw
    segments = _from_curves(market)
    if rules.price_cap < np.inf:
        segments = _clipped(segments, -1.0, rules.price_cap, Rank.ABOVE_CAP)
        segments += _rationed(market, np.minimum(forced, 0.0), rules.price_cap, Rank.LOAD)
        forced = np.maximum(forced, 0.0)
    if rules.price_floor > -np.inf:
        segments = _clipped(segments, 1.0, rules.price_floor, Rank.BELOW_FLOOR)
        segments += _rationed(market, np.maximum(forced, 0.0), rules.price_floor, Rank.MINIMUM_OUTPUT)
        forced = np.minimum(forced, 0.0)
    return segments, forced


def _from_curves(market: Market) -> Segments:
    """Cut each piece to its unit's range and at zero MW; a segment starts at its end nearest zero."""
    units, curves = market.units, market.curves
    start = np.maximum(curves.start, units.min_mw[curves.unit])
    end = np.minimum(curves.end, units.max_mw[curves.unit])
    near = np.concatenate([np.maximum(start, 0.0), np.minimum(end, 0.0)])
    far = np.concatenate([end, start])
    count = len(start)
    kept = np.concatenate([end > near[:count], start < near[count:]]).nonzero()[0]
    piece = kept % max(count, 1)
    unit = curves.unit[piece]
    reach = units.sign[unit] * (far[kept] - near[kept])
    slope = np.abs(curves.slope[piece])
    return Segments(
        unit=unit,
        bus=units.bus[unit],
        lower=np.minimum(reach, 0.0),
        upper=np.maximum(reach, 0.0),
        price=curves.price[piece] + curves.slope[piece] * (near[kept] - curves.start[piece]),
        slope=np.where(slope * np.abs(reach) < _FLAT, 0.0, slope),
        rank=np.where(reach > 0, int(Rank.SUPPLY), int(Rank.DEMAND)),
    )


def _clipped(segments: Segments, side: float, bound: float, rank: Rank) -> Segments:
    """Make the supply (`side` 1) under a floor, or the demand (-1) over a cap, a block at that price."""
    reach = segments.lower + segments.upper
    beyond = (side * reach > 0) & (side * (bound - segments.price) > 0)
    if not beyond.any():
        return segments
    cut, reach = segments[beyond], reach[beyond]
    with np.errstate(divide="ignore"):
        block = side * np.minimum(cut.width, np.abs(bound - cut.price) / cut.slope)
    price, rest = np.full(len(cut), bound), reach - block
    blocks = _blocks(cut.unit, cut.bus, block, bound, rank)
    slopes = Segments(cut.unit, cut.bus, np.minimum(rest, 0.0), np.maximum(rest, 0.0), price, cut.slope, cut.rank)
    return segments[~beyond] + blocks + slopes[rest != 0]


def _rationed(market: Market, forced: Floats, price: float, rank: Rank) -> Segments:
    unit = np.flatnonzero(forced)
    return _blocks(unit, market.units.bus[unit], forced[unit], price, rank)


def _blocks(unit: Ints, bus: Ints, reach: Floats, price: float, rank: Rank) -> Segments:
    count = len(unit)
    lower, upper = np.minimum(reach, 0.0), np.maximum(reach, 0.0)
    return Segments(unit, bus, lower, upper, np.full(count, price), np.zeros(count), np.full(count, int(rank)))
