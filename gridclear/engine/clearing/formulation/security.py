"""Clearing so that flows keep their limits after each outage, with rows for only the pairs that turn out to matter."""

from collections.abc import Callable

from gridclear.engine.clearing.formulation.problem import Problem, Solution

_GROWTH = 4  # of the number of outages that a round adds for each line


def secured(problem: Problem, solve: Callable[[Problem, Solution | None], Solution], near: Solution | None) -> Solution:
    """Solve, watch the pairs that this overloads, and solve again from there until none is left.

    Pairs that are just at their limits are watched too, since they have a say in whether prices are unique.
    """
    a_line = 1
    while True:
        near, grid = solve(problem, near), problem.grid
        if grid.outages is None:
            return near
        limits = grid.outages.with_reached(grid.limits, near.flow, near.mw_tolerance, a_line)
        if limits is grid.limits:
            return near
        problem, a_line = Problem.on(grid.watching(limits), problem.segments, problem.fixed), a_line * _GROWTH
