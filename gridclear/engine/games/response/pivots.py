"""Following an optimum as bids change: along one basis to the next limit, and then a pivot.

Among limits that are met together the first is taken, which is Murty's rule against cycling.
"""

from collections.abc import Iterator

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, largest
from gridclear.engine.clearing.dc.basis import Basis
from gridclear.engine.clearing.formulation.links import two_way_segments
from gridclear.engine.solvers.program import Unsolved

LEAST_RATE = 1e-10
_LEAST_SHARE = 1e-9  # of the fastest value's rate: a pivot on less would leave a singular basis
_DRIFT = 1e3  # times the rounding tolerances: how far a vertex may be from optimal


class Pivots:
    """`mw` and `money` are the rounding tolerances of values and of duals."""

    def __init__(self, basis: Basis, mw: float, money: float) -> None:
        self.basis, self.mw, self.money = basis, mw, money
        self._drift, self._two_way = 0.0, two_way_segments(basis.problem)
        self._since_step: set[bytes] = set()  # the bases that were met at this point

    def steps(self) -> Iterator[None]:
        """For a loop that must end by itself."""
        for _ in range(1000 + 20 * len(self.basis.value)):
            deadline.check()
            yield
            if self.basis.loose.tobytes() in self._since_step:
                raise Unsolved("the pivots went round in a circle")
            self._since_step.add(self.basis.loose.tobytes())
        raise Unsolved("the trace did not end")

    def next_limit(self, value_rate: Floats, dual_rate: Floats) -> tuple[int, float]:
        """The first pair whose value meets a bound or whose dual meets zero or its penalty, and how far off that is."""
        basis, mw = self.basis, self.mw
        rate = np.where(basis.loose, value_rate, -dual_rate)
        # The duals that should stay put show how much of the others' rates is rounding.
        noise = _LEAST_SHARE * largest(value_rate), 10 * largest(dual_rate * basis.loose)
        if not len(pairs := (np.abs(rate) > np.where(basis.loose, *noise) + LEAST_RATE).nonzero()[0]):
            return 0, np.inf
        rate, loose, dual, value = rate[pairs], basis.loose[pairs], basis.dual[pairs], basis.value[pairs]
        gap = np.where(rate > 0, basis.upper[pairs] - value, value - basis.lower[pairs])
        # A row that was set aside with a dual must bind again as soon as its value would move.
        to_zero = dual * np.sign(rate)
        held_room = np.where(gap > mw, to_zero, basis.penalty[pairs] + to_zero)
        room = np.where(loose, np.where(dual == basis.rest[pairs], gap, 0.0), held_room)
        room[room <= np.where(loose, mw, self.money) * 1e-2] = 0.0
        steps = room / np.abs(rate)
        first = int(steps.argmin())
        return int(pairs[first]), float(steps[first])

    def advance(self, step: float, value_rate: Floats, dual_rate: Floats) -> None:
        basis = self.basis
        # What should stay put measures how far the vertex may be from optimal.
        self._drift += step * largest(np.where(basis.loose, dual_rate / self.money, value_rate / self.mw))
        if not self._drift <= _DRIFT:
            raise Unsolved("the trace lost its precision")
        if step > 0:
            self._since_step.clear()
        basis.value += step * value_rate * basis.loose
        basis.dual += step * dual_rate * ~basis.loose
        if self._two_way.size and basis.value[self._two_way].min(axis=0).max() > _DRIFT * self.mw:
            raise Unsolved("a link would run both ways")

    def pivot(self, pair: int, way: float, least_curvature: float) -> None:
        """Flip a pair whose value wants to move that way. Among blocks it then moves at no cost, to another limit."""
        basis = self.basis
        if basis.loose[pair] or (pair < basis.count and basis.is_sloped[pair]):
            basis.flip(pair)
            return
        value_rate, dual_rate = basis.rates_of_value(pair)
        basis.flip(pair)
        if abs(dual_rate[pair]) <= least_curvature:
            still = np.zeros(len(dual_rate))
            blocker, step = self.next_limit(way * value_rate, still)
            if step == np.inf:
                raise Unsolved("nothing limits an exchange")
            self.advance(step, way * value_rate, way * dual_rate)
            basis.flip(blocker)
