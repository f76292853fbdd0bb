"""Tables of the cost and shock distributions, far quicker to read than scipy.stats is to call."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.interpolate import PPoly
from scipy.special import expit, logit

from gridclear.engine.arrays import Floats
from gridclear.engine.auction.auction import Distribution

_SHOCK_TAIL = 1e-9  # rarer shocks would be lost in rounding


def _on_unit_interval(distribution: Distribution) -> Any:
    family = getattr(stats, distribution.family)
    start, end = family.support(*distribution.shapes)
    return family(*distribution.shapes, loc=-start / (end - start), scale=1 / (end - start))


def _levels(even: int, graded: int, log_odds: float) -> Floats:
    """Points inside (0, 1), evenly spread and also crowded towards both ends."""
    return np.union1d(np.linspace(0, 1, even + 1)[1:-1], expit(np.linspace(-log_odds, log_odds, graded)))


def _log_odds(law: Any, places: Floats) -> tuple[Floats, Floats]:
    """The places whose quantile has log odds that a float can hold, and those odds."""
    with np.errstate(divide="ignore"):
        odds = np.log(law.cdf(places)) - np.log(law.sf(places))
    known = np.isfinite(odds)
    return places[known], np.maximum.accumulate(odds[known])


def _near_quantiles(law: Any, levels: Floats) -> Floats:
    """Roughly `law.ppf(levels)`, which for a beta distribution gives up in the far tails."""
    grid = places = _levels(4096, 2000, 35)
    for _ in range(2):
        known, odds = _log_odds(law, np.union1d(grid, places))
        places = np.interp(logit(levels), odds, known)
    return places


def _stretched(positions: ArrayLike) -> Floats:
    """Against this, log odds are a straight line for uniform costs, and nearly so in a power-law tail."""
    return np.asarray(np.minimum(np.maximum(logit(positions), -50), 50))


class CostTable:
    """Costs indexed by `position`: the mean of a cost's place in its range and its quantile.

    Neither cost nor quantile can change quickly along it, whether the density vanishes or is unbounded.
    Quantiles are held as log odds, which keeps both tails exact.
    """

    def __init__(self, distribution: Distribution) -> None:
        self.low, self.high = distribution.low, distribution.high
        self._law = _on_unit_interval(distribution)
        levels = _levels(4096, 1400, 25)
        places, odds = _log_odds(self._law, np.union1d(_levels(4096, 2000, 35), _near_quantiles(self._law, levels)))
        # An unbounded density packs many quantiles into the last float of the range.
        packed = logit(levels)[(logit(levels) < odds[0]) | (logit(levels) > odds[-1])]
        beyond = 2 * max(np.abs(odds).max(), 25)
        places = np.concatenate([[0, 1], places, packed > odds[-1]])
        odds = np.concatenate([[-beyond, beyond], odds, packed])
        positions = np.concatenate([[0, 1], (places[2:] + expit(odds[2:])) / 2])
        self._positions, order = np.unique(positions, return_index=True)
        self._costs = np.interp(np.maximum.accumulate(places[order]), [0, 1], [self.low, self.high])
        self._odds = np.maximum.accumulate(odds[order])
        self._axis = _stretched(self._positions)

    def position(self, cost: ArrayLike) -> Floats:
        place = np.clip((np.asarray(cost) - self.low) / (self.high - self.low), 0, 1)
        return np.asarray(np.where((place > 0) & (place < 1), (place + self._law.cdf(place)) / 2, place))

    def position_of_quantile(self, quantile: ArrayLike) -> Floats:
        return np.asarray(expit(np.interp(logit(quantile), self._odds, self._axis)))

    def cost(self, position: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(position), self._positions, self._costs))

    def log_odds(self, position: ArrayLike) -> Floats:
        return np.asarray(np.interp(_stretched(position), self._axis, self._odds))

    def odds_rate(self, position: float) -> float:
        """The derivative of `log_odds`."""
        before, after = np.interp(_stretched(position) + np.array([-4e-4, 4e-4]), self._axis, self._odds)
        return float(after - before) / 8e-4 / max(position * (1 - position), 1e-16)

    def quantile(self, position: ArrayLike) -> Floats:
        return np.asarray(expit(self.log_odds(position)))


class ShockTable:
    """The shock less its mean, as a fine histogram. No shock is a step at zero.

    `tail(x)` stacks P(shock > x) and its integral over x, on a last axis; `tail_area` integrates once more.
    """

    def __init__(self, distribution: Distribution | None) -> None:
        self.mean, knots, above = _histogram(distribution) if distribution else (0.0, np.zeros(1), np.zeros(1))
        self.low, self.high = float(knots[0]), float(knots[-1])
        slopes = np.concatenate([[0], np.diff(above) / np.diff(knots), [0]])
        edges = np.concatenate([[self.low - 1], knots, [self.high + 1]])
        survival = PPoly(np.array([np.zeros_like(slopes), slopes, np.concatenate([[1], above])]), edges)
        integral = survival.antiderivative()
        self.tail = PPoly(np.stack([survival.c, integral.c[1:]], axis=-1), edges)
        self.tail_area = integral.antiderivative()


def _histogram(distribution: Distribution) -> tuple[float, Floats, Floats]:
    law, width = _on_unit_interval(distribution), distribution.high - distribution.low
    places = np.array([0.0, 1.0])
    if distribution.family != "uniform":
        quantiles = _near_quantiles(law, _levels(512, 400, -np.log(_SHOCK_TAIL)))
        start, end = max(quantiles[0] - 1e-11, 0), min(quantiles[-1] + 1e-11, 1)
        places = np.unique(np.concatenate([quantiles, np.linspace(start, end, 1025)]).round(12))
    above = np.minimum.accumulate(np.concatenate([[1], law.sf(places[1:-1]), [0]]))
    mean = places[0] + float(np.trapezoid(above, places))
    return distribution.low + width * mean, width * (places - mean), above
