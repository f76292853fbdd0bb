"""A firm's payoff against the one number that moves all its offers, from pieces to a curve."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.clearing.formulation.segments import segment
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.payoff_curve import PRICE_TICK, RELATIVE_TICK, PayoffCurve
from gridclear.engine.model.market import Rules
from gridclear.engine.solvers.program import Unsolved

CURVED_STEP = 0.01  # of a multiplier: over this, a parabola fits a payoff to a ten-millionth of revenue
_BEYOND = 4  # ticks past each bound, so that a tie at the bound shows as a jump
_MOST_CLEARINGS = 4000


class Family(ABC):
    """The bids that a firm's number gives, as it runs from `first` to `last`."""

    def __init__(self, firm: Firm, lower: float, upper: float) -> None:
        self.tick = self.tick_for(firm.firms.typical_price)
        self.first, self.last = lower - _BEYOND * self.tick, upper + _BEYOND * max(self.tick, RELATIVE_TICK * upper)
        rules, units = firm.market.rules, firm.market.units
        true, forced = segment(replace(firm.market, rules=Rules()))
        is_offer = units.sign[true.unit] > 0
        supply, demand = true.price[is_offer & (true.upper > 0)], true.price[is_offer & (true.lower < 0)]
        span = np.array([[self.first], [self.last]])
        floor, cap = rules.price_floor, rules.price_cap
        at_floor = (forced > 0).any() or (self.bid(supply, span) < floor).any()
        at_cap = (forced < 0).any() or (self.bid(demand, span) > cap).any() or (true.price[~is_offer] > cap).any()
        noise = 1e-9 * firm.firms.typical_price
        self._floor, self._cap = floor + (noise if at_floor else -noise), cap - noise if at_cap else np.inf
        # Where the floor or the cap begins to ration one of its blocks.
        self.crossings = np.append(self.strategy_for(floor, supply), self.strategy_for(cap, demand))

    @staticmethod
    @abstractmethod
    def tick_for(price: float) -> float:
        """The step that undercuts a rival, in a market of this typical price."""

    @abstractmethod
    def bid(self, cost: Floats, strategy: Floats) -> Floats: ...

    @abstractmethod
    def cost_of(self, bid: Floats, strategy: Floats) -> Floats: ...

    @abstractmethod
    def strategy_for(self, bid: Floats | float, cost: Floats) -> Floats: ...

    @abstractmethod
    def furthest(self, size: float) -> float:
        """How large a bid or a cost can be, if the other is of this size."""

    @abstractmethod
    def strategies(self, price: Floats, cost: Floats) -> tuple[Floats, int]:
        """Along rising prices and falling costs: the strategies that bid so, rising, and the way in which they do."""

    def grid(self, has_slopes: bool) -> Floats:
        """Where pieces must end so that the payoff is a parabola on each."""
        return np.empty(0)

    def is_rationed(self, price: Floats) -> Bools:
        """Whether the floor or the cap may share out some of the firm's MW with others'."""
        return (price <= self._floor) | (price >= self._cap)


class Markup(Family):
    @staticmethod
    def tick_for(price: float) -> float:
        return max(PRICE_TICK, RELATIVE_TICK * price)

    def bid(self, cost: Floats, strategy: Floats) -> Floats:
        return cost + strategy

    def cost_of(self, bid: Floats, strategy: Floats) -> Floats:
        return bid - strategy

    def strategy_for(self, bid: Floats | float, cost: Floats) -> Floats:
        return bid - cost

    def furthest(self, size: float) -> float:
        return size + max(abs(self.first), abs(self.last))

    def strategies(self, price: Floats, cost: Floats) -> tuple[Floats, int]:
        return price - cost, 1


class Multiple(Family):
    @staticmethod
    def tick_for(price: float) -> float:
        return RELATIVE_TICK

    def bid(self, cost: Floats, strategy: Floats) -> Floats:
        return cost * strategy

    def cost_of(self, bid: Floats, strategy: Floats) -> Floats:
        return bid / strategy

    def strategy_for(self, bid: Floats | float, cost: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return bid / cost

    def furthest(self, size: float) -> float:
        return size * max(self.last, 1 / self.first)

    def strategies(self, price: Floats, cost: Floats) -> tuple[Floats, int]:
        """A multiplier changes no price's sign, which is that of the first of the two to pass zero."""
        way = -1 if np.interp(0.0, price - cost, price) < 0 else 1
        price, cost = way * price[::way], way * cost[::way]
        ratio = np.where(cost > 0, self.strategy_for(price.clip(0.0), cost), np.where(price < 0, 0.0, np.inf))
        return np.maximum.accumulate(ratio), way

    def grid(self, has_slopes: bool) -> Floats:
        return np.exp(np.arange(np.log(self.first), np.log(self.last), CURVED_STEP)) if has_slopes else np.empty(0)


@dataclass(frozen=True, eq=False)
class Pieces:
    """On each the payoff is a parabola, given in rows at its start, its middle and its end.

    A piece is in doubt where prices are not unique, or where the firm is rationed. The operator's rules then decide.
    """

    edges: Floats
    payoffs: Floats
    is_doubtful: Bools

    @classmethod
    def joined(cls, parts: list[tuple[Floats, Floats, Bools]], end: float, more: float = 0.0) -> "Pieces":
        """From the starts, payoffs and doubts of pieces in any order."""
        starts, payoffs, is_doubtful = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        order = np.argsort(starts, kind="stable")
        return cls(np.append(starts[order], end), payoffs[:, order] + more, is_doubtful[order])

    def curve(self, family: Family, cleared: Callable[[float], float], tolerance: float) -> PayoffCurve:
        """`cleared` is what the operator pays a strategy. It settles the pieces in doubt, to within the tolerance."""
        pieces = self._settled(family, cache(cleared), tolerance) if self.is_doubtful.any() else self
        start, middle, end = pieces.payoffs
        # Only a jump needs a piece of its own.
        is_kept = np.ones((len(start), 2), np.bool_)
        is_kept[1:, 0] = np.abs(start[1:] - end[:-1]) > tolerance / 100
        kept, scale = is_kept.ravel(), PRICE_TICK / family.tick
        top, payoffs = np.repeat(pieces.edges, 2)[1:-1][kept], np.array([start, end]).T.ravel()[kept]
        midway = np.array([(start + np.roll(end, 1)) / 2, middle]).T.ravel()[kept][1:]
        return PayoffCurve(top * scale, np.full(len(top), scale), payoffs, midway)

    def _spans_in_doubt(self, tolerance: float) -> Iterator[tuple[float, float]]:
        """Pieces that were cut apart only to fit parabolas, and so join smoothly, are asked about as one."""
        (start, middle, end), width = self.payoffs, np.maximum(np.diff(self.edges), 1e-300)
        leaving, arriving = (4 * middle - 3 * start - end) / width, (3 * end + start - 4 * middle) / width
        gaps = np.abs(start[1:] - end[:-1]) + np.abs(leaving[1:] - arriving[:-1]) * np.minimum(width[1:], width[:-1])
        is_curved = np.abs(width / np.abs(self.edges[:-1]).clip(1e-300) - CURVED_STEP) < CURVED_STEP / 50
        joins = self.is_doubtful[1:] & self.is_doubtful[:-1] & is_curved[1:] & is_curved[:-1] & (gaps <= 10 * tolerance)
        firsts, lasts = self.is_doubtful & ~np.append(False, joins), self.is_doubtful & ~np.append(joins, False)
        return zip(self.edges[:-1][firsts].tolist(), self.edges[1:][lasts].tolist(), strict=True)

    def _settled(self, family: Family, cleared: Callable[[float], float], tolerance: float) -> "Pieces":
        sure, budget = ~self.is_doubtful, iter(range(_MOST_CLEARINGS // 2))
        parts = [(self.edges[:-1][sure], self.payoffs[:, sure], self.is_doubtful[sure])]

        def fitted(start: float, end: float) -> Iterator[tuple[float, Floats]]:
            if next(budget, None) is None:
                raise Unsolved("too much of the curve is in doubt")
            deadline.check()
            points = [start, (3 * start + end) / 4, (start + end) / 2, (start + 3 * end) / 4, end]
            first, early, middle, late, last = payoffs = np.array([cleared(point) for point in points])
            errors = early - (3 * first + 6 * middle - last) / 8, late - (3 * last + 6 * middle - first) / 8
            if max(map(abs, errors)) <= tolerance:
                yield start, payoffs[::2]
            elif end - start > max(family.tick, RELATIVE_TICK * abs(end)) / 25:  # else it is a jump
                yield from fitted(start, points[2])
                yield from fitted(points[2], end)

        for low, high in self._spans_in_doubt(tolerance):
            cuts = np.union1d([low, high], family.crossings[(family.crossings > low) & (family.crossings < high)])
            for start, end in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True):
                inside = min(max(family.tick, RELATIVE_TICK * abs(end)) / 10, (end - start) / 4)
                if found := list(fitted(start + inside, end - inside)):
                    starts = np.array([start, *(each for each, _ in found[1:])])
                    parts.append((starts, np.array([each for _, each in found]).T, np.zeros(len(found), np.bool_)))
        return Pieces.joined(parts, self.edges[-1])
