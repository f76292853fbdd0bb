"""Choosing one set of prices where several support the dispatch, and saying where that is so."""

from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, largest
from gridclear.engine.clearing.dc.linked_prices import linked_energy, linked_range
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.model.market import Rules
from gridclear.engine.solvers.dense import RANK_TOLERANCE, minimise_quadratic


class _Freedom(NamedTuple):
    """The duals of the rows may move by `directions @ t`, for any t with `limits @ t <= room`."""

    lines: Ints
    directions: Floats
    limits: Floats
    room: Floats


def least_congestion(solution: Solution) -> Solution:
    """Take the shadow prices with the least sum of squares. Equal parallel lines then get equal ones."""
    if not np.count_nonzero(solution.line_dual) or not (freedom := _freedom(solution)):
        return solution
    problem, lines = solution.problem, freedom.lines
    duals = solution.row_duals(lines)
    on_lines = freedom.directions[len(problem.islands) :]
    if largest(on_lines) < RANK_TOLERANCE:
        return solution
    scale = largest(solution.line_dual)
    gradient = solution.line_dual[lines] @ on_lines / scale
    move = minimise_quadratic(on_lines.T @ on_lines, gradient, freedom.limits, freedom.room / scale)
    duals = duals + scale * freedom.directions @ move
    line_duals = duals[len(problem.islands) :]
    line_duals[np.abs(line_duals) <= solution.price_tolerance] = 0.0
    least = Solution.from_rows(problem, solution.x, lines, duals, solution.line_dual)
    return solution.with_duals(least.energy, least.line_dual)


def energy_range(solution: Solution) -> tuple[Floats, Floats]:
    """The lowest and the highest energy price that clear each island, given the shadow prices."""
    problem = solution.problem
    if len(problem.links):
        return linked_range(solution)
    island = problem.segment_island
    indifferent = solution.reduced_cost + solution.energy[island]
    if not np.count_nonzero(solution.line_dual):
        indifferent = problem.segments.marginal(solution.x)  # the same, without the rounding
    low, high = np.full(len(solution.energy), -np.inf), np.full(len(solution.energy), np.inf)
    np.maximum.at(low, island[solution.can_fall], indifferent[solution.can_fall])
    np.minimum.at(high, island[solution.can_rise], indifferent[solution.can_rise])
    return low, high


def lowest_energy(solution: Solution, rules: Rules) -> Solution:
    """Take the lowest price that clears and keeps to the floor; where none is lowest, the cost of one more MW."""
    problem = solution.problem
    undecided = np.ones(len(solution.energy), np.bool_)
    undecided[problem.segment_island[solution.is_free]] = False
    if not len(problem.links) and not np.count_nonzero(undecided[problem.islands]):
        return solution
    island = problem.grid.island
    congestion = solution.price - solution.energy[island]
    cheapest, dearest = np.zeros(len(undecided)), np.zeros(len(undecided))
    np.minimum.at(cheapest, island, congestion)
    np.maximum.at(dearest, island, congestion)
    if len(problem.links):
        return linked_energy(solution, rules.price_floor - cheapest, rules.price_cap - dearest)
    low, high = energy_range(solution)
    lowest = np.maximum(low, rules.price_floor - cheapest)
    energy = np.minimum(np.where(np.isfinite(lowest), lowest, rules.price_cap - dearest), high)
    return solution.with_duals(np.where(undecided & np.isfinite(energy), energy, solution.energy), solution.line_dual)


def ambiguous_buses(solution: Solution, islands: Bools) -> Bools:
    """Buses of the islands at which another price supports the same dispatch; if there are any, at least one."""
    solution = solution.within(islands)
    problem = solution.problem
    ambiguous = np.zeros(problem.grid.bus_count, np.bool_)
    if not (freedom := _freedom(solution)):
        return ambiguous
    grid, count = problem.grid, len(problem.islands)
    effect = grid.balances(problem.islands, np.arange(len(ambiguous))).T @ freedom.directions[:count]
    effect += (freedom.directions[count:].T @ grid.shift_factors_at_buses(freedom.lines)).T
    effect[~problem.priced_buses] = 0.0
    if largest(effect) < 100 * RANK_TOLERANCE:
        return ambiguous
    # Push the prices both ways along an arbitrary direction: only unique ones stay put under both.
    push = np.random.default_rng(0).uniform(1.0, 2.0, len(ambiguous)) @ effect
    push /= np.abs(push).max()
    for gradient in (push, -push):
        move = minimise_quadratic(np.eye(len(push)), gradient, freedom.limits, freedom.room)
        ambiguous |= np.abs(effect @ move) > 1e3 * solution.price_tolerance
    return ambiguous


def _freedom(solution: Solution) -> _Freedom | None:
    problem, bus = solution.problem, solution.problem.segments.bus
    lines, directions = solution.dual_directions
    if not directions.size:
        return None
    held = solution.can_fall != solution.can_rise
    sense = np.where(solution.can_rise[held], 1.0, -1.0)
    # A line's dual may fall below zero only at its upper limit, rise above only at its lower, and not pass its penalty.
    flow, dual, on_lines = solution.flow[lines], solution.line_dual[lines], directions[len(problem.islands) :]
    is_closed = problem.upper[lines] - problem.lower[lines] <= solution.mw_tolerance
    at_upper = problem.upper[lines] - flow < flow - problem.lower[lines]
    penalty = np.inf if problem.penalty is None else problem.penalty[lines]
    highest, lowest = np.where(is_closed | ~at_upper, penalty, 0.0), np.where(is_closed | at_upper, -penalty, 0.0)
    limits = np.concatenate([sense[:, None] * (problem.rows(lines, bus[held]).T @ directions), on_lines, -on_lines])
    room = np.concatenate([sense * solution.reduced_cost[held], highest - dual, dual - lowest])
    relevant = (np.abs(limits).max(axis=1, initial=0.0) > RANK_TOLERANCE) & (room < np.inf)
    return _Freedom(lines, directions, limits[relevant], np.maximum(room[relevant], 0.0))
