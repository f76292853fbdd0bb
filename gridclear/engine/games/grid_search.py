"""Maximising a function of one number with no derivatives: evaluate it on a grid, and close in on the best peaks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints

_SHORT_STEP = 1e-3  # of the way to the next point


@dataclass(frozen=True, eq=False)
class Line:
    """Payoffs at rising strategies. No strategy between them earns more than `bound`, which is infinite if unknown."""

    strategies: Floats
    payoffs: Floats
    bound: float = np.inf

    def best(self, preferred: float) -> tuple[float, float]:
        """Of the strategies that earn the most, the nearest to the preferred one, and its payoff."""
        top = self.payoffs.max()
        equal = np.flatnonzero(self.payoffs >= (top - indifference(top) if np.isfinite(top) else top))
        index = equal[np.abs(self.strategies[equal] - preferred).argmin()]
        return float(self.strategies[index]), float(self.payoffs[index])

    def peaks(self) -> Floats:
        """The strategies that earn more than their neighbours, best first; of a plateau, its first."""
        levels, is_peak = self._levels()
        peaks = levels[is_peak]
        return self.strategies[peaks[np.argsort(-self.payoffs[peaks], kind="stable")]]

    def uphill_from(self, strategy: float) -> float:
        """The peak that is reached from one of its strategies without going down."""
        place = int(np.searchsorted(self.strategies, strategy))
        tops = []
        for way, side in ((1, self.payoffs[place:]), (-1, self.payoffs[place::-1])):
            falls = np.flatnonzero(np.diff(side) < -100 * indifference(side[0]))
            rise = side[: falls[0] + 1 if len(falls) else None]
            tops.append(place + way * int((rise >= rise.max() - 100 * indifference(side[0])).argmax()))
        return float(self.strategies[max(tops, key=lambda top: self.payoffs[top])])

    def is_peak(self, strategy: float) -> bool:
        levels, is_peak = self._levels()
        return bool(is_peak[np.searchsorted(self.strategies[levels], strategy, "right") - 1])

    def beside(self, strategies: Floats, share: float) -> Floats:
        """Four rows of points, this share of the way to the neighbours of each peak's first and last strategy.

        A peak is a run of equal payoffs, and the top may lie beyond either end.
        """
        first, count = np.searchsorted(self.strategies, strategies), len(self.strategies)
        levels = np.append(self._levels()[0], count)
        places = np.array([first, levels[np.searchsorted(levels, first, "right")] - 1])
        start, ends = self.strategies[places], (self.strategies[(places + way).clip(0, count - 1)] for way in (-1, 1))
        return np.concatenate([start + share * (end - start) for end in ends])

    def _levels(self) -> tuple[Ints, Bools]:
        """Where each run of equal payoffs begins, and whether it is higher than the runs beside it."""
        noise = 1e4 * indifference(np.abs(self.payoffs[np.isfinite(self.payoffs)]).max(initial=0.0))
        changes = ~np.isclose(self.payoffs[1:], self.payoffs[:-1], 0.0, noise)
        levels = np.flatnonzero(np.concatenate([[True], changes]))
        padded = np.concatenate([[-np.inf], self.payoffs[levels], [-np.inf]])
        return levels, (padded[1:-1] > padded[:-2]) & (padded[1:-1] > padded[2:])


def indifference(payoff: float) -> float:
    """Payoffs closer than this differ only by rounding."""
    return 1e-8 + 1e-11 * abs(payoff)


def grid_search(
    payoff: Callable[[float], float], grid: Floats, peaks: int, halvings: int, *, holds_kinks: bool = False
) -> Line:
    """Halve the spacing around the best `peaks`, so many times. An infinite payoff ends the search.

    Where the grid `holds_kinks`, a peak from which a short step falls both ways is taken as found.
    """
    payoffs: dict[float, float] = {}

    def at(point: float) -> float:
        if point not in payoffs and np.inf not in payoffs.values():
            payoffs[point] = payoff(point)
        return payoffs.get(point, -np.inf)

    def line_with(points: Floats) -> Line:
        for point in points.ravel().tolist():
            at(point)
        return Line(*np.array(sorted(payoffs.items())).T)

    line = line_with(grid)
    tops = line.peaks()[: peaks * holds_kinks]
    found = [
        top for top, *steps in zip(tops, *line.beside(tops, _SHORT_STEP), strict=True) if max(map(at, steps)) <= at(top)
    ]
    for _ in range(halvings):
        line = line_with(line.beside(np.setdiff1d(line.peaks()[:peaks], found), 0.5))
    return line
