"""A firm's payoff as an exact function of one number of its strategy, and the highest point of a mix of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.games.grid_search import Line

# To undercut a rival is to bid this much less: a millionth of the currency, or more where prices are large.
PRICE_TICK = 1e-6
RELATIVE_TICK = 1e-7

_TIE = 0.05  # of a tick: nearer a jump than this, only a clearing can tell which side applies
_PRECISION = 1e-8
_MOST_INTERVALS = 50_000


@dataclass(frozen=True, eq=False)
class PayoffCurve:
    """A path of straight pieces, on each of which the payoff is quadratic.

    The strategy that leads to a point of the path is `top / bottom`, and it never falls along the way: for a
    multiplier, that is the price over the true marginal price. A piece along which it stands still is a jump.
    """

    top: Floats
    bottom: Floats
    payoffs: Floats
    midway: Floats  # the payoff halfway along each piece
    ceiling: "PayoffCurve | None" = None  # where a strategy may lead to an earlier point: a curve that is never too low

    @classmethod
    def constant(cls, payoff: float) -> "PayoffCurve":
        return cls(np.array([1.0, 2.0]), np.ones(2), np.full(2, payoff), np.full(1, payoff))

    @cached_property
    def strategies(self) -> Floats:
        ratio = np.divide(self.top, self.bottom, out=np.full(len(self.top), np.inf), where=self.bottom > 0)
        return np.maximum.accumulate(ratio)

    @cached_property
    def jumps(self) -> tuple[Floats, Floats]:
        """Where the payoff jumps, and the tick that steps clear of each."""
        finite = np.flatnonzero(np.isfinite(self.strategies[1:]))
        at = self.strategies[finite]
        ticks = np.maximum(RELATIVE_TICK * np.abs(at), PRICE_TICK / np.maximum(self.bottom[finite], 1e-3))
        rise = np.abs(np.diff(self.payoffs)[finite])
        sudden = (self.strategies[finite + 1] - at <= _TIE * ticks) & (rise > 1e-7 + 1e-9 * abs(self.payoffs[finite]))
        return at[sudden], ticks[sudden]

    @cached_property
    def knots(self) -> Floats:
        """Between these the payoff is smooth, monotone, and either convex or concave."""
        square, linear = self._coefficients
        top, bottom, rise, growth = self.top[:-1], self.bottom[:-1], np.diff(self.top), np.diff(self.bottom)
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.array([-linear / (2 * square), -(square * bottom + linear * growth) / (3 * square * growth)])
            inner = ((top + shares * rise) / (bottom + shares * growth))[(shares > 0) & (shares < 1)]
        return np.concatenate([self.strategies, inner])

    def __call__(self, strategy: Floats) -> Floats:
        """NaN at a jump, where tied bids share."""
        piece = np.searchsorted(self.strategies[1:-1], strategy)
        short = strategy * self.bottom[piece] - self.top[piece]
        span = short - (strategy * self.bottom[piece + 1] - self.top[piece + 1])
        share = np.divide(short, span, out=(short > 0).astype(float), where=span > 0)
        share = np.minimum(np.maximum(share, 0.0), 1.0)
        square, linear = self._coefficients
        payoff: Floats = self.payoffs[piece] + share * (linear[piece] + share * square[piece])
        at, ticks = self.jumps
        if len(at):
            nearest = np.searchsorted((at[1:] + at[:-1]) / 2, strategy)
            payoff[np.abs(strategy - at[nearest]) <= 2 * _TIE * ticks[nearest]] = np.nan
        return payoff

    @cached_property
    def _coefficients(self) -> tuple[Floats, Floats]:
        square = 2 * (self.payoffs[:-1] + self.payoffs[1:] - 2 * self.midway)
        return square, np.diff(self.payoffs) - square


def survey(
    curves: Sequence[PayoffCurve], weights: Floats, landmarks: Floats, at_tie: Callable[[int, float], float]
) -> Line:
    """The weighted payoffs at strategies that span the `landmarks` and include them.

    `at_tie` gives the payoff of a landmark on a jump of one curve. The bound holds if each curve is exact over that
    span, and a strategy on a jump earns no more than one a tick to either side, as it does where ties are shared.
    """
    at, ticks = (np.concatenate(parts) for parts in zip(*(curve.jumps for curve in curves), strict=True))
    points = np.concatenate([at - ticks, at + ticks, landmarks, *(curve.knots for curve in curves)])
    points = np.unique(points[(points >= landmarks.min()) & (points <= landmarks.max())])
    payoffs = np.array([curve(points) for curve in curves])
    marked = np.searchsorted(points, np.unique(landmarks))
    for curve, place in zip(*np.nonzero(np.isnan(payoffs[:, marked])), strict=True):
        payoffs[curve, marked[place]] = at_tie(curve, points[marked[place]])
    clear = ~np.isnan(payoffs).any(axis=0)
    points, payoffs = points[clear], payoffs[:, clear]
    if len(curves) == 1:
        return Line(points, payoffs[0], float(payoffs[0].max()))
    return _refine(curves, weights, points, payoffs, np.sort(at))


def _refine(curves: Sequence[PayoffCurve], weights: Floats, points: Floats, payoffs: Floats, jumps: Floats) -> Line:
    """Branch and bound: a convex piece stays under its chord, and a concave one within twice its bulge midway."""
    found, totals = [points], [weights @ payoffs]
    best = totals[0].max()
    smooth = np.searchsorted(jumps, points[:-1], "left") == np.searchsorted(jumps, points[1:], "right")
    left, right = points[:-1][smooth], points[1:][smooth]
    at_left, at_right = payoffs[:, :-1][:, smooth], payoffs[:, 1:][:, smooth]
    while 0 < len(left) <= _MOST_INTERVALS:
        middle = (left + right) / 2
        at_middle = np.array([curve(middle) for curve in curves])
        clear = ~np.isnan(at_middle).any(axis=0)
        found.append(middle[clear])
        totals.append(weights @ at_middle[:, clear])
        best = totals[-1].max(initial=best)
        bulge = weights @ np.maximum(2 * at_middle - at_left - at_right, 0.0)
        bound = np.maximum(weights @ at_left, weights @ at_right) + bulge
        open_ = (bound > best + _PRECISION * (1 + abs(best))) & (middle > left) & (middle < right)
        left, right = np.concatenate([left[open_], middle[open_]]), np.concatenate([middle[open_], right[open_]])
        at_left = np.hstack([at_left[:, open_], at_middle[:, open_]])
        at_right = np.hstack([at_middle[:, open_], at_right[:, open_]])
    strategies = np.concatenate(found)
    order = np.argsort(strategies)
    return Line(strategies[order], np.concatenate(totals)[order], np.inf if len(left) else float(best))
