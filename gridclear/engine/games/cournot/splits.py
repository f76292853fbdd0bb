"""A pool's pure equilibria, as the ways of splitting a total among the firms that leave each of them content.

Hold the total, and so the price. The larger a firm's part, the more it gains by any one cut in its output, and the less
by any one rise. So the parts that content it form a range, and the total is an equilibrium if it lies between the sums
of the ranges' ends. Every deviation that pays narrows a range, until a split passes or none is left. Off the kinks of
demand each range is one point, at which all firms see one slope. On a kink they need not.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.games.cournot.pool import Crossing, Pool
from gridclear.engine.games.equilibrium.assessment import allowance

_MOST_CUTS = 25
_AIM = 0.9  # of the regret that is allowed
_EXACT_AIM = 0.2  # not zero, since a tick must not part two firms' ranges that meet in one point
_SECTIONS = np.linspace(0.0, 1.0, 33)
_REACHES = ((2,), (1, 4, 8), (13, 24, 50, 120))  # in kinks: the deviations that every total is first tried against
_WITHIN = np.array([[0.25], [0.5], [0.75]])
_BATCH = 50_000


@dataclass(frozen=True, eq=False)
class Split:
    totals: Floats
    regrets: Floats
    is_shared: bool = False  # on a kink whose MW the firms could also split in other ways


@dataclass(frozen=True, eq=False)
class Candidate:
    """A total, and a range for each firm outside which it is not content. Off a kink, only the crossing is known."""

    mw: float
    crossing: Crossing | None
    ranges: tuple[Floats, Floats] | None = None


class Splits:
    """Without a `tolerance` these are exact equilibria."""

    def __init__(self, pool: Pool, tolerance: float | None = None) -> None:
        self.pool, self.tolerance = pool, tolerance
        self._margin = pool.firms.tick / 100

    @cached_property
    def candidates(self) -> list[Candidate]:
        """Every total that may be an equilibrium, the largest first."""
        crossings = self.pool.crossings
        on_kink = {each.first[0]: each for each in crossings[::-1] if each.is_on_kink}
        found = [Candidate((each.first[0] + each.last[0]) / 2, each) for each in crossings if not each.is_on_kink]
        points = self._points()
        for batch in np.array_split(points, 1 + len(points) * len(self.pool.members) // _BATCH) if len(points) else ():
            for mw, low, high in zip(*self._screened(*batch.T), strict=True):
                found.append(Candidate(mw, on_kink.get(mw), (low, high)))
        return sorted(found, key=lambda each: -each.mw)

    def on_flat_pieces(self, known_prices: list[float]) -> list[Candidate]:
        """Totals at any other price that is also a firm's flat cost. A whole range is stationary there."""
        pool, (left, right, top, slope) = self.pool, self.pool.demand
        flat = np.flatnonzero((slope == 0) & np.isin(top, pool.costs.low) & ~np.isin(top, known_prices))
        least, most = (pool.content(top[flat, None], np.zeros(1), least=each).sum(axis=1) for each in (True, False))
        least, most = np.maximum(least, left[flat]), np.minimum(most, right[flat])
        mw = (most + _SECTIONS[:, None] * (least - most))[:, least < most].ravel()
        screened = zip(*self._screened(mw, 0 * mw, 0 * mw), strict=True) if len(mw) else ()
        return [Candidate(total, None, (low, high)) for total, low, high in screened]

    def split(self, candidate: Candidate) -> Split | None:
        """The one at which all firms see one slope, if that passes."""
        pool, mw = self.pool, candidate.mw
        totals = pool.point_on(candidate.crossing).totals if candidate.crossing else None
        if candidate.ranges is None:
            assert totals is not None
            regrets = pool.regrets(totals, price := pool.price_at(totals.sum()))
            return Split(totals, regrets) if (regrets <= self._allowed(totals, price)).all() else None
        (low, high), price = (each.copy() for each in candidate.ranges), pool.price_at(mw)
        if totals is None:
            totals = pool.content(np.asarray(price), np.zeros(1))
        for _ in range(_MOST_CUTS):
            totals = _fitted(totals, low, high, mw)
            (regrets, responses), allowed = pool.best_responses(totals, price), self._allowed(totals, price)
            if not len(firms := np.flatnonzero(regrets > allowed)):
                more, less = high - totals > 1e3 * pool.firms.tick, totals - low > 1e3 * pool.firms.tick
                return Split(totals, regrets, bool(more.any() and less.any() and np.count_nonzero(more | less) > 1))
            change = (responses - totals)[firms]
            aim = (_EXACT_AIM if self.tolerance is None else _AIM) * allowed[firms]
            # No part can pass what the others leave. That end is tried exactly, since a tie may rest on it.
            least, most = np.maximum(low, mw - high.sum() + high), np.minimum(high, mw - low.sum() + low)
            limit = self._limit(firms, totals[firms], np.where(change < 0, least[firms], most[firms]), change, mw, aim)
            if np.isnan(limit).any():
                break
            high[firms[change < 0]], low[firms[change > 0]] = limit[change < 0], limit[change > 0]
            if not low.sum() - self._margin <= mw <= high.sum() + self._margin:
                break
        return None

    def _allowed(self, totals: Floats, price: Floats | float) -> Floats:
        if self.tolerance is None:
            return np.full(totals.shape, self.pool.firms.least_money)
        return allowance(self.pool.profits(totals, price), self.tolerance)

    @cached_property
    def _kinks(self) -> Floats:
        """Rows of MW, and the slopes below and above it. A drop in price has a row for each side."""
        left, right, _, slope = self.pool.demand
        drops, upright = right[:-1] < left[1:], np.full(len(left), self.pool.upright)
        ends = np.array([right, slope, np.append(np.where(drops, upright[1:], slope[1:]), np.nan)]).T
        kinks = np.concatenate([ends, np.array([left, upright, slope]).T[1:][drops]])
        return kinks[np.argsort(kinks[:, 0], kind="stable")]

    def _points(self) -> Floats:
        """The kinks that the firms can reach. Within a tolerance, a point between two may pass as well."""
        points, costs, (left, right, _, _) = self._kinks, self.pool.costs, self.pool.demand
        if self.tolerance is not None:
            within = (left + _WITHIN * (right - left)).ravel()
            points = np.concatenate([points, np.column_stack([within, np.zeros((len(within), 2))])])
        mw = points[:, 0]
        reached: Floats = points[(mw >= costs.least.sum() - self._margin) & (mw <= costs.most.sum() + self._margin)]
        return reached

    def _screened(self, mw: Floats, below: Floats, above: Floats) -> tuple[Floats, Floats, Floats]:
        """The totals that survive small changes and a few large ones, with the ranges that those leave."""
        pool, costs, ends = self.pool, self.pool.costs, self._kinks[:, 0]
        price = pool.prices_at(mw)[:, None]
        if self.tolerance is None:
            high = pool.content(price, below[:, None])
            low = pool.content(price, np.nan_to_num(above)[:, None], least=True)
            # A firm with no exposure is content on both sides of a drop, though they are a tick apart.
            under, over = (np.clip(pool.contracted + way * pool.firms.tick, costs.least, costs.most) for way in (-2, 2))
            high = np.where((below == pool.upright)[:, None], np.maximum(high, over), high)
            low = np.where((above == pool.upright)[:, None], np.minimum(low, under), low)
            low[np.isnan(above)] = costs.least  # where demand ends, no firm can sell more
            allowed = self._allowed(high, price)
        else:
            low, high = np.tile(costs.least, (len(mw), 1)), np.tile(costs.most, (len(mw), 1))
            allowed = self._allowed(pool.content(price, np.zeros(1)), price)
        for reaches in (*_REACHES, ()):
            kept = (low.sum(axis=1) <= mw + self._margin) & (high.sum(axis=1) >= mw - self._margin)
            kept &= (low <= high + self._margin).all(axis=1)
            mw, price, low, high, allowed = mw[kept], price[kept], low[kept], high[kept], allowed[kept]
            if not reaches or not len(mw) or reaches[0] >= len(ends):
                break
            steps = np.array(reaches)[:, None]
            for way, place in ((-1, np.searchsorted(ends, mw)), (1, np.searchsorted(ends, mw, "right") - 1)):
                target = ends[np.clip(place + way * steps, 0, len(ends) - 1)][..., None]
                is_move = way * (target - mw[:, None]) > self._margin
                change = np.where(is_move, target - mw[:, None], way)
                # Costs are convex, so the firm must at least be content where it lands, at the chord's slope.
                slope = np.maximum((price - pool.prices_at(target)) / change, 0.0)
                limit = pool.content(price - allowed / change, slope, least=way > 0) - change
                if way < 0:
                    high = np.minimum(high, np.where(is_move, limit, np.inf).min(axis=0))
                else:
                    low = np.maximum(low, np.where(is_move, limit, -np.inf).max(axis=0))
        return mw, np.minimum(low, high), high

    def _limit(self, firms: Ints, near: Floats, far: Floats, change: Floats, mw: float, aim: Floats) -> Floats:
        """From `near` towards `far`, the first part at which this change gains no more than `aim`; NaN if none.

        Nor may a move to where the change ends now, since that is often a step in the firm's costs.
        """
        pool, firm, rows, change = self.pool, firms[:, None], np.arange(len(firms)), change[:, None]
        before, after = pool.prices_at(np.asarray(mw)), pool.prices_at(mw + change)
        end, furthest = near[:, None] + change, far
        for _ in range(4):
            parts = near[:, None] + (far - near)[:, None] * _SECTIONS
            # A firm that meets its own limit first is taken to stop there, at the price that it then gets.
            moved = np.array([parts + change, np.where((end - parts) * change > 0, end, parts)])
            moved = np.clip(moved, pool.costs.least[firm], pool.costs.most[firm])
            price = np.where(moved == parts + change, after, pool.prices_at(mw + moved - parts))
            over = pool.payoffs(firm, moved, price).max(axis=0) - pool.payoffs(firm, parts, before) - aim[:, None]
            passes = over <= pool.firms.least_money / 100
            if not passes.any(axis=1).all():
                return np.full(len(firms), np.nan)
            first = np.maximum(passes.argmax(axis=1), 1)
            near, far = parts[rows, first - 1], parts[rows, first]
        # A tick further, since the gain may end on a drop in price, where rounding would decide.
        limit: Floats = far + np.clip(furthest - far, -pool.firms.tick, pool.firms.tick)
        return limit


def _fitted(totals: Floats, low: Floats, high: Floats, mw: float) -> Floats:
    """Within the ranges, and summing to `mw`: each firm takes up the difference in proportion to its room."""
    totals = np.clip(totals, low, high)
    short = mw - totals.sum()
    room = high - totals if short > 0 else totals - low
    return totals + room * (np.clip(short / room.sum(), -1.0, 1.0) if room.any() else 0.0)
