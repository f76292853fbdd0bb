"""Choosing one dispatch where several are optimal."""

from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools
from gridclear.engine.clearing.dc.active_set import affordable_steps, descend
from gridclear.engine.clearing.dc.optimise import optimise
from gridclear.engine.clearing.formulation.merit_order import merit_order
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.clearing.formulation.segments import Rank, Segments
from gridclear.engine.solvers.dense import subspaces

_RANK_GAP = 2.0  # more than any difference between two shares
_ROUNDING = 1e-13
_WIDEST_LINK_MW = 1e5  # what an unlimited link counts as


def share_ties(solution: Solution) -> Solution:
    """Share among tied blocks pro rata, as far as the lines allow.

    Among the optimal dispatches this minimises the sum of `x^2 / width`, after the order of their ranks. That
    has one answer, so neither the method nor the order of the input shows in the result. Links serve the blocks
    first. Then they share what they must carry in the same way, so that nothing goes round in a circle.
    """
    problem, segments = solution.problem, solution.problem.segments
    tied = segments.flat & (np.abs(solution.reduced_cost) <= solution.price_tolerance)
    is_link = segments.bus >= problem.grid.bus_count
    shared = _share(solution, tied, ~is_link)
    return _share(shared, tied & is_link, is_link) if len(problem.links) else shared


def sharing(blocks: Segments, counted: Bools) -> Segments:
    """The blocks with the prices under which the `counted` ones share as they should."""
    is_link = blocks.rank == Rank.LINK
    price = np.where(is_link, 0.0, _RANK_GAP * blocks.rank + (blocks.lower < 0))
    width = np.where(is_link, np.minimum(blocks.width, _WIDEST_LINK_MW), blocks.width)
    return replace(blocks, price=np.where(counted, price, 0.0), slope=counted / width)


def _share(solution: Solution, tied: Bools, counted: Bools) -> Solution:
    problem, segments = solution.problem, solution.problem.segments
    if np.count_nonzero(tied) < (1 if len(problem.links) else 2):
        return solution
    tolls = problem.tolls(solution.line_dual)
    priced = (solution.line_dual != 0) & (tolls == 0)
    lines = np.flatnonzero(priced)
    # A block can give way to another only if the balance and the priced lines do not fix its MW.
    fixing = subspaces(problem.rows(lines, segments.bus[tied])).right
    moving = tied.copy()
    moving[tied] = np.square(fixing).sum(axis=0) < 1 - _ROUNDING
    if not (moving & counted).any():
        return solution

    among = problem.holding(solution.x, moving)
    lower, upper = (np.where(priced, solution.flow, bound) for bound in problem.beyond(tolls))
    among = replace(among, segments=sharing(among.segments, counted[moving]), lower=lower, upper=upper, penalty=None)
    start = Solution(among, solution.x[moving], np.zeros_like(solution.energy), np.sign(solution.line_dual) * priced)
    free = np.ones(len(start.x), np.bool_)
    shared = optimise(merit_order(among), lines, lambda: descend(start, free, affordable_steps(lines)))
    x = solution.x.copy()
    x[moving] = shared.x
    return replace(solution, x=x)
