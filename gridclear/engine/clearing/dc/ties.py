"""Choosing one dispatch where several are optimal."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gridclear.engine.arrays import Bools, Ints
from gridclear.engine.clearing.dc.active_set import affordable_steps, descend
from gridclear.engine.clearing.dc.optimality import certify
from gridclear.engine.clearing.dc.optimise import exact, optimise
from gridclear.engine.clearing.dc.shift_factor_form import solve_by_shift_factors
from gridclear.engine.clearing.formulation.merit_order import merit_order
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.clearing.formulation.segments import Rank, Segments
from gridclear.engine.solvers.dense import least_distance, subspaces
from gridclear.engine.solvers.program import Unsolved

_RANK_GAP = 2.0  # more than any difference between two shares
_MOST_DENSE_ENTRIES = 600_000  # past which the sparse solvers are faster
_MOST_DENSE_LINES = 200
_ROUNDING = 1e-13
_WIDEST_LINK_MW = 1e5  # what an unlimited link counts as


def share_ties(solution: Solution) -> Solution:
    """Share among tied blocks pro rata, as far as the lines allow.

    Among the optimal dispatches this minimises the sum of `x^2 / width`, after the order of their ranks. That
    has one answer, so neither the method nor the order of the input shows in the result. Ties between offers are
    broken before ties between DC links, which share what they must carry in the same way, so that nothing goes
    round in a circle.
    """
    problem, segments = solution.problem, solution.problem.segments
    tied = segments.flat & (np.abs(solution.reduced_cost) <= solution.price_tolerance)
    is_link = segments.bus >= problem.grid.bus_count
    shared = _share(solution, tied, ~is_link)
    return _share(shared, tied & is_link, is_link) if len(problem.links) else shared


def sharing(blocks: Segments, counted: Bools) -> Segments:
    """The blocks with the prices under which the `counted` ones share as they should."""
    is_link = blocks.rank == int(Rank.LINK)
    price = np.where(is_link, 0.0, _RANK_GAP * blocks.rank + (blocks.lower < 0))
    width = np.where(is_link, np.minimum(blocks.width, _WIDEST_LINK_MW), blocks.width)
    return replace(blocks, price=np.where(counted, price, 0.0), slope=counted / width)


def _share(solution: Solution, tied: Bools, counted: Bools) -> Solution:
    problem, segments = solution.problem, solution.problem.segments
    if (count := np.count_nonzero(tied)) < (1 if len(problem.links) else 2):
        return solution
    # Mostly the tied blocks are the free ones, one for each priced row. If they fix the prices, the rows fix them.
    is_square = count == len(problem.islands) + np.count_nonzero(solution.line_dual) and problem.penalty is None
    if is_square and not np.count_nonzero(solution.is_free != tied) and not solution.dual_directions[1].size:
        return solution
    duals_at_penalty = problem.duals_at_penalty(solution.line_dual)
    priced = (solution.line_dual != 0) & (duals_at_penalty == 0)
    lines = priced.nonzero()[0]
    # A block can give way to another only if the balance and the priced lines do not fix its MW.
    fixing = subspaces(problem.rows(lines, segments.bus[tied])).right
    moving = tied.copy()
    moving[tied] = np.vecdot(fixing.T, fixing.T) < 1 - _ROUNDING
    if not np.count_nonzero(moving & counted):
        return solution

    lower, upper = (problem.lower, problem.upper) if problem.penalty is None else problem.beyond(duals_at_penalty)
    lower, upper = np.where(priced, solution.flow, lower), np.where(priced, solution.flow, upper)
    fixed = problem.injection(np.where(moving, 0.0, solution.x))
    among = Problem(problem.grid, sharing(segments[moving], counted[moving]), fixed, lower, upper)
    start = Solution(among, solution.x[moving], np.zeros(len(solution.energy)), np.sign(solution.line_dual) * priced)
    start.flow = solution.flow
    shared = _least_squares(start, lines, solution.at_limit.nonzero()[0])
    x = solution.x.copy()
    x[moving] = shared.x
    result = solution.with_x(x)
    result.flow = shared.flow  # which the check still holds to the injections
    return result


def _least_squares(start: Solution, lines: Ints, at_limit: Ints) -> Solution:
    """The optimum of the problem of sharing, from a feasible point with some lines `at_limit` and the `lines` held."""
    among, count = start.problem, len(start.x)
    if count * (count + len(at_limit)) <= _MOST_DENSE_ENTRIES and np.count_nonzero(among.segments.slope) == count:
        with suppress(Unsolved):
            shared = solve_by_shift_factors(start, at_limit, least_distance, len(at_limit) + _MOST_DENSE_LINES)
            return certify(exact(shared))
    steps = partial(descend, start, np.ones(count, np.bool_), affordable_steps(lines))
    return optimise(merit_order(among), lines, steps if len(lines) <= _MOST_DENSE_LINES else None)
