"""Clearing on a lossless DC network, within the limits that its grid watches."""

from functools import partial

import numpy as np

from gridclear.engine.arrays import Ints, largest, replaced
from gridclear.engine.clearing.dc.active_set import affordable_steps, descend
from gridclear.engine.clearing.dc.infeasibility import refuse_if_infeasible
from gridclear.engine.clearing.dc.optimality import certify
from gridclear.engine.clearing.dc.optimise import optimise
from gridclear.engine.clearing.dc.prices import least_congestion, lowest_energy
from gridclear.engine.clearing.dc.ties import share_ties
from gridclear.engine.clearing.formulation.merit_order import clear_pool, merit_order
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.model.market import UNLIMITED_MW, Market
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import InvalidInput

_FEW_ISLANDS = 20
_FEW_NEW_LIMITS = 8


def solve_linear_network(market: Market, problem: Problem, near: Solution | None) -> Solution:
    """The limits of a `near` solution are the first of the problem's."""
    optimum = (_resume(market, near, problem) if near else None) or _afresh(market, problem, near)
    return certify(lowest_energy(bounded(market, optimum), market.rules))


def _resume(market: Market, near: Solution, problem: Problem) -> Solution | None:
    """A few active-set steps from a congested solution with the same segments, if they reach the optimum."""
    before, segments, lines = near.problem.segments, problem.segments, np.flatnonzero(near.line_dual)
    added = len(problem.lower) - len(near.line_dual)
    if not (len(lines) or len(problem.links)) or len(problem.islands) > _FEW_ISLANDS or added > _FEW_NEW_LIMITS:
        return None
    if not np.array_equal(before.unit, segments.unit):
        return None
    held = np.where(near.can_fall, segments.upper, segments.lower)
    free = (near.can_fall & near.can_rise) | np.isinf(held)
    x = np.where(free, np.minimum(np.maximum(near.x, segments.lower), segments.upper), held)
    start = Solution(problem, x, near.energy, np.append(near.line_dual, np.zeros(added)) if added else near.line_dual)
    try:
        return _canonical(market, certify(descend(start, free, affordable_steps(lines))))
    except Unsolved:
        return None


def _afresh(market: Market, problem: Problem, near: Solution | None) -> Solution:
    relaxed, grid = merit_order(problem), problem.grid

    def explain() -> None:
        refuse_if_infeasible(market, grid)

    overloaded = relaxed.overload > relaxed.mw_tolerance
    congested = grid.islands_with(overloaded)
    imbalance = problem.island_sums(relaxed.injection)
    if len(problem.links):
        congested |= grid.regions_of(problem.segments.bus[problem.links])
        imbalance[problem.linked_islands] = 0.0
    moving = congested[problem.segment_island]
    is_short = largest(imbalance) > 2 * relaxed.mw_tolerance
    if is_short or (
        np.count_nonzero(overloaded) and (not np.count_nonzero(moving) or (problem.lower > problem.upper).any())
    ):
        explain()
    if not np.count_nonzero(moving):
        if problem.penalty is None:
            return relaxed
        duals_at_penalty = np.where(overloaded, np.copysign(problem.penalty, -relaxed.flow), 0.0)
        return Solution(problem, relaxed.x, relaxed.energy, duals_at_penalty)

    # Islands that the merit order suits stay as they are, which keeps the dense algebra small.
    part = relaxed.within(congested)
    likely = np.flatnonzero(near.line_dual) if near else np.empty(0, np.intp)
    likely = likely[congested[grid.island[grid.limits.bus[likely]]]]
    best = _canonical(
        market, optimise(part, likely, partial(_as_one_pool, part.problem) if len(problem.links) else None, explain)
    )
    if part is relaxed:
        return best
    x = relaxed.x.copy()
    x[moving] = best.x
    return Solution(problem, x, np.where(congested, best.energy, relaxed.energy), best.line_dual)


def _as_one_pool(problem: Problem) -> Solution:
    """Zones often clear at one price, with no link full. The check of optimality tells whether they do."""
    segments, links, islands = problem.segments, problem.links, problem.islands
    x, is_unit = np.zeros(len(segments)), segments.bus < problem.grid.bus_count
    if not is_unit.any():
        raise Unsolved("nothing but links can move")
    x[is_unit], price = clear_pool(segments[is_unit], -problem.island_sums(problem.fixed)[islands].sum())
    surplus = problem.island_sums(problem.injection(x))[islands]
    x[links] = np.linalg.lstsq(problem.grid.balances(islands, segments.bus[links]), -surplus)[0]
    energy = replaced(np.zeros(len(problem.grid.references)), islands, price)
    return certify(Solution(problem, x, energy, np.zeros(len(problem.lower))), slack=1.0)


def _canonical(market: Market, optimum: Solution) -> Solution:
    return least_congestion(share_ties(bounded(market, optimum)))


def bounded(market: Market, solution: Solution) -> Solution:
    if len(runaway := runaway_units(market, solution)):
        detail = f"Nothing limits the trade of {market.units.ids[runaway[0]]!r}: give it a max_mw."
        raise InvalidInput.at(market.units.pointer(runaway[0], "max_mw"), detail)
    return solution


def runaway_units(market: Market, solution: Solution) -> Ints:
    """Units without a max_mw whose trade only its stand-in limits."""
    units = solution.problem.segments.unit[np.abs(solution.x) > UNLIMITED_MW / 4]
    if not len(units):
        return units
    return np.intersect1d(units, np.flatnonzero(market.units.max_mw == UNLIMITED_MW))
