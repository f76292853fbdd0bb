"""Equilibria in which lines bind and firms take the price differences as given.

For a given slope s of an island's total demand, the firms' conditions and the operator's are together those of the
clearing with  s * (firm's total - contract)^2 / 2  added to the cost. That is solved, cleared again by the operator
itself, and checked against every deviation. Where demand has kinks, s is searched for.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced, sum_by
from gridclear.engine.clearing.dc.angle_form import BASE_MW, solve_by_angles
from gridclear.engine.clearing.dc.shift_factor_form import solve_by_shift_factors
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.clearing.formulation.security import secured
from gridclear.engine.games.cournot.pivotal import unbounded
from gridclear.engine.games.cournot.pool import Pool, StationaryPoint, price_differences
from gridclear.engine.games.equilibrium.result import Equilibrium, Regrets
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.solvers.program import (
    PrimalDual,
    Program,
    Unsolved,
    conic_interior_point,
    proximal_interior_point,
)
from gridclear.errors import Infeasible, InvalidInput

_MOST_SLOPES = 60
_PROPOSED_SLOPES = 6  # after these, every other step halves the bracket
_MOST_STARTS = 6
_MOST_CLEARINGS = 30
_MOST_LINES = 120
_SAME_SLOPE = 1e-7
_GROWTH = 30.0


def congested_equilibrium(firms: Firms, tolerance: float) -> Equilibrium:
    """The equilibrium, or else what came closest. Raise `InvalidInput` if the price has no limit."""
    search = _Search(firms)
    starts, best, has_ended = [search.proposal(np.zeros(search.island_count))], None, False
    tried: list[Floats] = []
    with deadline.attempt():
        while starts and len(tried) < 2 * _MOST_STARTS:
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
            return replace(found, clearings=[held]), []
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


class _Search:
    """A `stake` is one firm on one island. Slopes run over the islands."""

    def __init__(self, firms: Firms) -> None:
        self.firms, self.island_count = firms, len(firms.competitive.solution.energy)
        self.runaway: InvalidInput | None = None
        units, held = firms.market.units, firms.held
        keys, stake = np.unique(firms.holder[held] * self.island_count + firms.island[held], return_inverse=True)
        self.stake = np.full(len(held), -1)
        self.stake[held] = stake
        self.stake_island = keys % self.island_count
        self.plants = self._sums((units.min_mw < units.max_mw).astype(float))
        self._move_to(firms.competitive)

    def proposal(self, slopes: Floats) -> Floats:
        """The slopes of the nearest points at which firms would be content under the latest price differences."""
        proposed, self.runaway = slopes.copy(), None
        for pool in self.pools:
            totals = self._totals(pool)
            if points := list(pool.stationary_points()):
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
            self._solve(slopes)
            proposed = self.proposal(slopes)
            moving = (np.abs(proposed - slopes) > _SAME_SLOPE * slopes) & (high - low > 1e-3 * _SAME_SLOPE * low)
            if not moving.any():
                break
            low, high = np.where(proposed > slopes, slopes, low), np.where(moving & (proposed < slopes), slopes, high)
            is_inside = (proposed > low) & (proposed < high) | (proposed == 0) & (step < _PROPOSED_SLOPES)
            trusted = (high == np.inf) | is_inside & (step < _PROPOSED_SLOPES or step % 2 == 1)
            proposed = np.minimum(proposed, np.where(slopes > 0, _GROWTH * slopes, np.inf))
            slopes = np.where(moving, np.where(trusted, proposed, (low + high) / 2), slopes)
        return slopes

    def assessed(self) -> Equilibrium:
        firms, result = self.firms, self.latest
        units, regrets = firms.market.units, np.zeros(len(firms.ids))
        injection, costs = units.sign * result.mw, units.sign * firms.market.curves.area(result.mw)
        for pool in self.pools:
            totals, price = self._totals(pool), result.solution.energy[pool.island]
            # What the firm would gain by moving output between its plants, and then by changing its total.
            best = result.mw.copy()
            best[pool.units] = pool.mw_at(totals)
            saved = costs - units.sign * firms.market.curves.area(best)
            moved = pool.sums(saved + (units.sign * best - injection) * result.solution.price[units.bus])
            losses = injection[firms.island == pool.island].sum()
            regrets[pool.members] += np.maximum(moved + pool.regrets(totals, price, losses), 0.0)
        return Equilibrium(firms, Mixture.pure(result.mw), [result], Regrets.exact(regrets))

    def _sums(self, by_unit: Floats) -> Floats:
        return sum_by(self.stake[self.firms.held], by_unit[self.firms.held], len(self.stake_island))

    def _totals(self, pool: Pool) -> Floats:
        return pool.sums(self.firms.market.units.sign * self.latest.mw)

    def _move_to(self, latest: Dispatch) -> None:
        """The pools must always be those of the latest clearing, since time may run out at any step."""
        self.latest, firms, differences = latest, self.firms, price_differences(latest)
        self.pools = [Pool(firms, island, differences) for island in firms.islands]

    def _solve(self, slopes: Floats) -> None:
        """The convex program gives the point. Marked-up clearings then prove it, or else move towards it."""
        firms, slope = self.firms, slopes[self.stake_island]
        mw, true = self.latest.mw, firms.competitive.solution.problem
        problem = Problem.on(self.latest.solution.problem.grid, true.segments, true.fixed)
        with suppress(Unsolved):
            mw = firms.competitive.unit_mw(secured(problem, partial(self._optimum, slope), self.latest.solution))
        latest = self.latest
        for _ in range(_MOST_CLEARINGS):
            latest, before = self._marked_up(mw, slope, latest), mw
            mw = latest.mw
            if np.abs(mw - before)[firms.held].max() <= 100 * firms.tick:
                break
        self._move_to(latest)

    def _optimum(self, slope: Floats, problem: Problem, near: Solution | None) -> Solution:
        competitive = self.firms.competitive.solution
        likely = np.union1d(np.flatnonzero(competitive.line_dual), np.flatnonzero((near or competitive).line_dual))
        with suppress(Unsolved):
            solver = partial(self._with_markups, slope, 1.0, proximal_interior_point)
            return solve_by_shift_factors(replace(competitive, problem=problem), likely, solver, _MOST_LINES)
        with suppress(Unsolved):
            return solve_by_angles(problem, partial(self._with_markups, slope, BASE_MW, proximal_interior_point))
        return solve_by_angles(problem, partial(self._with_markups, slope, BASE_MW, conic_interior_point))

    def _with_markups(
        self, slope: Floats, unit_mw: float, solver: Callable[[Program], PrimalDual], clearing: Program
    ) -> PrimalDual:
        """Solve the clearing, whose first variables are the segments, with a variable for each stake's exposure."""
        competitive, (rows, columns), count = self.firms.competitive, clearing.matrix.shape, len(slope)
        problem = competitive.solution.problem
        stake = np.append(self.stake, np.full(len(problem.grid.sender), -1))[
            problem.segments.unit
        ]  # no firm has a link
        own, stakes = np.flatnonzero(stake >= 0), np.arange(count)
        entries = sparse.coo_array(clearing.matrix)
        places = (
            np.concatenate([entries.row, rows + stake[own], rows + stakes]),
            np.concatenate([entries.col, own, columns + stakes]),
        )
        weights = np.concatenate([entries.data, np.ones(len(own)), -np.ones(count)])
        target, free = self._sums(self.firms.contracted - competitive.forced) / unit_mw, np.full(count, np.inf)
        answer = solver(
            Program(
                cost=np.append(clearing.cost, np.zeros(count)),
                curvature=np.append(clearing.curvature, slope * unit_mw),
                lower=np.append(clearing.lower, -free),
                upper=np.append(clearing.upper, free),
                matrix=sparse.csr_array((weights, places), shape=(rows + count, columns + count)),
                row_lower=np.append(clearing.row_lower, target),
                row_upper=np.append(clearing.row_upper, target),
            )
        )
        return PrimalDual(answer.x[:columns], answer.duals[:rows])

    def _marked_up(self, mw: Floats, slope: Floats, near: Dispatch) -> Dispatch:
        """Each unit bids its firm's markup at `mw`, on a curve steep enough to stand for all the firm's plants."""
        market = self.firms.market
        curves, sign = market.curves, market.units.sign
        stake = self.stake[curves.unit]
        markup = np.append(slope * self._sums(sign * mw - self.firms.contracted), 0.0)[stake]
        steeper = np.append(slope * self.plants, 0.0)[stake] * sign[curves.unit]
        price = curves.price + markup + steeper * (curves.start - mw[curves.unit])
        return dispatch(replace(market, curves=replace(curves, price=price, slope=curves.slope + steeper)), near=near)
