"""The point at which firms that take price differences as given are content, for given slopes of demand.

With a slope s for each firm on each island, the firms' conditions and the operator's are together those of the
clearing with  s * (firm's total - contract)^2 / 2  added to the cost. That is solved, cleared again by the operator
itself, and checked against every deviation.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.dc.angle_form import BASE_MW, solve_by_angles
from gridclear.engine.clearing.dc.shift_factor_form import solve_by_shift_factors
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.clearing.formulation.security import secured
from gridclear.engine.games.cournot.pool import Pool, price_differences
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

_MOST_CLEARINGS = 30
_MOST_LINES = 120


class Markups:
    """A `stake` is one firm on one island. Slopes run over the stakes. `work` counts programs and clearings."""

    def __init__(self, firms: Firms) -> None:
        self.firms, self.island_count = firms, len(firms.competitive.solution.energy)
        self.work = 0
        units, held = firms.market.units, firms.held
        keys, stake = np.unique(firms.holder[held] * self.island_count + firms.island[held], return_inverse=True)
        self.stake = np.full(len(held), -1)
        self.stake[held] = stake
        self.stake_island = keys % self.island_count
        self.plants = self._sums((units.min_mw < units.max_mw).astype(float))
        self._move_to(firms.competitive)

    def assessed(self) -> Equilibrium:
        firms, result = self.firms, self.latest
        units, regrets = firms.market.units, np.zeros(len(firms.ids))
        injection, costs = units.sign * result.mw, units.sign * firms.market.curves.area(result.mw)
        for pool in self.pools:
            totals, price = self.totals(pool), result.solution.energy[pool.island]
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

    def totals(self, pool: Pool) -> Floats:
        return pool.sums(self.firms.market.units.sign * self.latest.mw)

    def _move_to(self, latest: Dispatch) -> None:
        """The pools must always be those of the latest clearing, since time may run out at any step."""
        self.latest, firms, differences = latest, self.firms, price_differences(latest)
        self.pools = [Pool(firms, island, differences) for island in firms.islands]

    def solve(self, slope: Floats) -> None:
        """The convex program gives the point. Marked-up clearings then prove it, or else move towards it."""
        firms = self.firms
        mw, latest = (self.estimate(slope) or self.latest).mw, self.latest
        for _ in range(_MOST_CLEARINGS):
            latest, before = self._marked_up(mw, slope, latest), mw
            mw, self.work = latest.mw, self.work + 1
            if np.abs(mw - before)[firms.held].max() <= 100 * firms.tick:
                break
        self._move_to(latest)

    def estimate(self, slope: Floats) -> Dispatch | None:
        """The convex program's point alone. No clearing has certified it, so it may only guide a search."""
        competitive, latest, self.work = self.firms.competitive, self.latest.solution, self.work + 1
        true = competitive.solution.problem
        with suppress(Unsolved):
            problem = Problem.on(latest.problem.grid, true.segments, true.fixed)
            return replace(competitive, solution=secured(problem, partial(self._optimum, slope), latest))
        return None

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
