"""Equilibria in which lines bind, and all firms take the price differences as given and see one slope of demand.

Where demand has kinks, that slope is searched for.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.cournot.markups import Markups
from gridclear.engine.games.cournot.pivotal import unbounded
from gridclear.engine.games.cournot.pool import StationaryPoint
from gridclear.engine.games.equilibrium.result import Equilibrium
from gridclear.engine.games.firms import Firms
from gridclear.errors import Infeasible, InvalidInput

_MOST_SLOPES = 60
_PROPOSED_SLOPES = 6  # after these, every other step halves the bracket
_MOST_STARTS = 6
_MOST_WORK = 200  # programs and clearings; what needs more is left to the search with a slope for each firm
_SAME_SLOPE = 1e-7
_GROWTH = 30.0


def congested_equilibrium(firms: Firms, tolerance: float) -> Equilibrium:
    """The equilibrium, or else what came closest. Raise `InvalidInput` if the price has no limit."""
    search = _Search(firms)
    starts, best, has_ended = [search.proposal(np.zeros(search.island_count))], None, False
    tried: list[Floats] = []
    with deadline.attempt():
        while starts and len(tried) < 2 * _MOST_STARTS and search.work < _MOST_WORK:
            tried += [starts[0], search.settle(starts[0])]
            best = min(filter(None, [best, search.assessed()]), key=lambda each: each.excess(tolerance))
            if best.excess(tolerance) <= 1:
                break
            starts = [*search.alternatives(tried[-1]), *starts]
            starts = [start for start in starts if not any(np.allclose(start, each, 1e-3, 0) for each in tried)]
        has_ended = True
    best = best or search.assessed()
    if has_ended and search.runaway and best.excess(tolerance) > 1:
        raise search.runaway
    return best


def with_quantities_held(found: Equilibrium) -> tuple[Equilibrium, list[str]]:
    """The same point, from the clearing of its MW where that has the same prices; else with a warning.

    Held quantities can leave prices open, behind a full line. Then only the marked-up bids give the firms' own.
    """
    (marked_up,) = found.clearings
    difference = "leaves some prices out"
    with suppress(Infeasible):
        held = dispatch(found.firms.fixed_at(marked_up.mw), near=marked_up)
        if np.allclose(held.price, marked_up.price, 1e-8, 1e-8, equal_nan=True):
            # A cap sheds a held bid along with the load, which the firm's marked-up bid avoids.
            own = found.firms.units
            if np.allclose(held.mw[own], marked_up.mw[own], 0.0, 100 * found.firms.tick):
                return replace(found, clearings=[held]), []
            return found, [
                "The firms trade all the MW that they choose, and profits and regrets hold only for that: in a clearing"
                " of the same MW alone, the cap or the floor cuts them pro rata with all others."
            ]
        bus = int(np.nan_to_num(np.abs(held.price - marked_up.price), nan=0.0).argmax())
        if abs(held.price[bus] - marked_up.price[bus]) > 0:
            name = found.firms.market.network.bus_ids[bus]
            difference = f"gives {held.price[bus]:.7g} at bus {name!r}, not {marked_up.price[bus]:.7g}"
    return found, [
        "Prices are not unique at these quantities. Those reported are the ones at which the firms are content, and"
        f" profits and regrets hold only for them: clearing the same MW alone {difference}."
    ]


def _slope(point: StationaryPoint) -> float:
    """A little more withholding keeps the firms on the high side of a drop in price."""
    return point.slope * (1 + 3 * _SAME_SLOPE * point.is_on_kink)


class _Search(Markups):
    """Here slopes run over the islands."""

    runaway: InvalidInput | None = None

    def proposal(self, slopes: Floats) -> Floats:
        """The slopes of the nearest points at which firms would be content under the latest price differences."""
        proposed, self.runaway = slopes.copy(), None
        for pool in self.pools:
            totals = self.totals(pool)
            if points := list(pool.stationary_points(near=totals.sum())):
                proposed[pool.island] = _slope(
                    points[np.argmin([np.abs(point.totals - totals).sum() for point in points])]
                )
            elif pool.could_run_short():
                self.runaway = unbounded(pool, totals)
        return proposed

    def alternatives(self, slopes: Floats) -> Iterator[Floats]:
        """The same for each island's other stationary points, starting with those that leave the least regret."""
        for pool in self.pools:
            points = list(pool.stationary_points())
            regrets = [pool.regrets(point.totals, pool.price_at(point.totals.sum())).max() for point in points]
            for index in np.argsort(regrets, kind="stable")[:_MOST_STARTS]:
                yield replaced(slopes, pool.island, _slope(points[index]))

    def settle(self, slopes: Floats) -> Floats:
        """Follow the proposals, within a bracket that each of them narrows."""
        low, high = np.zeros(len(slopes)), np.full(len(slopes), np.inf)
        for step in range(_MOST_SLOPES):
            self.solve(slopes[self.stake_island])
            proposed = self.proposal(slopes)
            moving = (np.abs(proposed - slopes) > _SAME_SLOPE * slopes) & (high - low > 1e-3 * _SAME_SLOPE * low)
            if not moving.any() or self.work >= _MOST_WORK:
                break
            low, high = np.where(proposed > slopes, slopes, low), np.where(moving & (proposed < slopes), slopes, high)
            is_inside = (proposed > low) & (proposed < high) | (proposed == 0) & (step < _PROPOSED_SLOPES)
            trusted = (high == np.inf) | is_inside & (step < _PROPOSED_SLOPES or step % 2 == 1)
            proposed = np.minimum(proposed, np.where(slopes > 0, _GROWTH * slopes, np.inf))
            slopes = np.where(moving, np.where(trusted, proposed, (low + high) / 2), slopes)
        return slopes
