"""Searching the ways in which one firm can withhold, for the one that scores the most.

A firm withdraws its least profitable MW first, which in a pool is all that there is to try. Where it has plants on a
network, each is then varied alone. The kinks of its residual demand tell the search where to look.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints, replaced, sum_by
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.cournot.stacks import Stacks
from gridclear.engine.games.grid_search import grid_search
from gridclear.engine.games.response.residual_demand import residual_demand
from gridclear.engine.mitigation.contracts import InterruptibleLoad, Offers
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import Infeasible

Score = Callable[[Offers], float]

_GRID = 9
_MOST_KINKS = 40
_PEAKS = 2
_HALVINGS = 16
_SWEEPS = 2
_NOISE = 1e-7  # of a score
_FAR = 1e3  # times the present prices: how far a trace is followed


@dataclass(frozen=True, eq=False)
class _Line:
    """Offered capacities as a function of the total MW of some `plants`, which lies within `edges`."""

    plants: Ints
    edges: Floats
    offered: Callable[[float], Floats]


class Withholding:
    def __init__(self, contracts: InterruptibleLoad, firm: int) -> None:
        firms = contracts.firms
        self.contracts, self.firm = contracts, firm
        self.lower, self.upper = firms.limited.units.min_mw, firms.limited.units.max_mw
        self.plants: Ints = np.flatnonzero(contracts.plants & (firms.holder == firm) & (self.upper > self.lower))
        self.can_cause_shortage = False

    def best(self, offered: Floats, score: Score, curtailments: list[Floats]) -> tuple[Floats, float]:
        """The best offers, by default `offered`, and their score. Kinks are sought under each curtailment."""
        best = offered, score(Offers(self.contracts, offered))
        if not len(self.plants):
            return best
        in_full = replaced(offered, self.plants, self.contracts.full_offers[self.plants])
        if not np.array_equal(in_full, offered):
            best = self._better(best, (in_full, self._scored(in_full, score)))
        best = self._better(best, self._search(self._by_merit(in_full), score, curtailments))
        if len(self.plants) > 1 and len(np.unique(self.contracts.firms.market.units.bus[self.plants])) > 1:
            for sweep in range(_SWEEPS + 1):
                before = best
                for plant in self.plants.tolist() if best[1] < np.inf else ():
                    line = self._alone(best[0] if sweep else in_full, plant)
                    best = self._better(best, self._search(line, score, curtailments))
                if sweep and best is before:
                    break
        return best

    def _better(self, best: tuple[Floats, float], other: tuple[Floats, float]) -> tuple[Floats, float]:
        return other if other[1] > best[1] + _NOISE * max(abs(best[1]), 1.0) else best

    def _scored(self, offered: Floats, score: Score) -> float:
        deadline.check()
        try:
            return score(Offers(self.contracts, offered))
        except Infeasible:
            self.can_cause_shortage = True
            return -np.inf

    def _by_merit(self, offered: Floats) -> _Line:
        firms, plants = self.contracts.firms, self.plants
        segments, forced = firms.own_segments
        own = segments[np.isin(segments.unit, plants)]
        margins = replace(own, price=own.price - np.nan_to_num(firms.competitive.price[own.bus]))
        stack = Stacks.of(margins, np.zeros(len(own), np.intp), forced[plants].sum()[None])
        place = np.searchsorted(plants, own.unit)

        def at(total: float) -> Floats:
            mw = forced[plants] + sum_by(place, stack.shared_out(np.array([total])), len(plants))
            return replaced(offered, plants, np.clip(mw, self.lower[plants], self.upper[plants]))

        return _Line(plants, np.append(stack.least, stack.end), at)

    def _alone(self, offered: Floats, plant: int) -> _Line:
        curves, low, high = self.contracts.firms.market.curves, self.lower[plant], self.upper[plant]
        edges = np.unique(np.clip([low, high, *curves.end[curves.unit == plant]], low, high))
        return _Line(np.array([plant]), edges, lambda mw: replaced(offered, plant, mw))

    def _search(self, line: _Line, score: Score, curtailments: list[Floats]) -> tuple[Floats, float]:
        """An infinite score ends the search."""
        points = np.unique([point for curtailed in curtailments for point in self._landmarks(line, curtailed)])
        if not len(points):
            return line.offered(line.edges[-1]), -np.inf
        scores = grid_search(
            lambda total: self._scored(line.offered(total), score), points, _PEAKS, _HALVINGS, holds_kinks=True
        )
        total, best = scores.best(preferred=line.edges[-1])  # of equal scores, the least withholding
        return line.offered(total), best

    def _landmarks(self, line: _Line, curtailed: Floats) -> Iterator[float]:
        """A grid, the kinks, and the peak of the firm's profit between each two, up to what the plants would sell."""
        contracts, tick = self.contracts, self.contracts.firms.tick
        try:
            sold = contracts.clear(line.offered(line.edges[-1]), curtailed).mw[line.plants].sum()
        except Infeasible:
            return
        low, threshold = line.edges[0], contracts.firms.competitive.mw[line.plants].sum()
        high = float(np.clip(sold, low, line.edges[-1]))
        yield from np.clip([threshold, threshold - 10 * tick], low, line.edges[-1])
        yield from np.linspace(low, high, _GRID)
        kinks = np.unique(np.clip([*line.edges, *self._kinks(line, curtailed, high)], low, high))
        for left, right in pairwise(kinks.tolist()):
            if right - left > 30 * tick:
                # Stopping short of a kink keeps the price from before a drop.
                points = np.linspace(left, right - 10 * tick, 3)
                first, middle, last = (self._profit(line.offered(point), curtailed) for point in points)
                yield from points[::2]
                if np.isfinite(first + middle + last) and abs(last - first) < 2 * (bulge := 2 * middle - first - last):
                    yield points[1] + (points[2] - points[1]) * (last - first) / (2 * bulge)

    def _profit(self, offered: Floats, curtailed: Floats) -> float:
        deadline.check()
        try:
            return float(self.contracts.firms.earnings(self.contracts.clear(offered, curtailed))[0][self.firm])
        except Infeasible:
            return -np.inf

    def _kinks(self, line: _Line, curtailed: Floats, total: float) -> Floats:
        """Traced at the largest plant, with the line's other plants held. The sharpest, if there are many."""
        with suppress(Unsolved, Infeasible):
            result = self.contracts.clear(line.offered(total), curtailed)
            mw = result.mw[line.plants]
            held = dispatch(result.market.with_limits(line.plants, mw, mw), near=result) if len(mw) > 1 else result
            far, rest = _FAR * (1 + np.abs(np.nan_to_num(held.price)).max()), mw.sum() - mw.max()
            demand = residual_demand(held, line.plants, int(mw.argmax()), (line.edges[0] - rest, mw.max()), (-far, far))
            fall = -np.diff(demand.price, append=demand.price[-1])
            steepest = np.argsort(-fall / (np.diff(demand.injection, append=np.inf) + 1e-9), kind="stable")
            return demand.injection[steepest[:_MOST_KINKS]] + float(rest)
        return np.empty(0)
