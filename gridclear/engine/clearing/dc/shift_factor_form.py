"""Clearing with a row of shift factors (PTDFs) for only those lines that turn out to matter."""

from collections.abc import Callable

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.solvers.program import PrimalDual, Program, Unsolved, softened

_LINES_A_ROUND = 40
_SOLVER_TOLERANCE = 1e-6


def solve_by_shift_factors(
    relaxed: Solution,
    likely: Ints,
    solver: Callable[[Program], PrimalDual],
    max_lines: int,
    a_round: int = _LINES_A_ROUND,
    growth: float = 0.0,
) -> Solution:
    """From a solution that ignores the lines, add the `likely` and the most overloaded ones until none is left.

    Each round adds `a_round` lines, or `growth` times as many as there are if that is more.
    """
    problem, segments = relaxed.problem, relaxed.problem.segments
    lines = np.concatenate([likely, _most_overloaded(relaxed, likely, 0.0, a_round)])
    lines.sort()
    rows: Floats = problem.grid.balances(problem.islands, segments.bus).astype(float)
    while len(lines) <= max_lines:
        more = lines[len(rows) - len(problem.islands) :]
        rows = np.concatenate([rows, problem.grid.shift_factors(more, segments.bus)])
        program = Program(
            segments.price, segments.slope, segments.lower, segments.upper, rows, *row_bounds(problem, lines)
        )
        if problem.penalty is not None:
            program = softened(program, np.append(np.full(len(problem.islands), np.inf), problem.penalty[lines]))
        answer = solver(program)
        solution = Solution.from_rows(problem, answer.x[: len(segments)], lines, answer.duals)
        more = _most_overloaded(solution, lines, _SOLVER_TOLERANCE, max(a_round, int(growth * len(lines))))
        if not len(more):
            return solution
        lines = np.concatenate([lines, more])
    raise Unsolved("too many lines bind")


def row_bounds(problem: Problem, lines: Ints) -> tuple[Floats, Floats]:
    """The bounds of `problem.rows(lines, segments.bus) @ x`."""
    need = -problem.island_sums(problem.fixed)[problem.islands]
    flow = problem.fixed_flow[lines]
    return np.concatenate([need, problem.lower[lines] - flow]), np.concatenate([need, problem.upper[lines] - flow])


def _most_overloaded(solution: Solution, known: Ints, tolerance: float, most: int) -> Ints:
    is_overloaded = solution.overload > tolerance
    is_overloaded[known] = False
    lines = is_overloaded.nonzero()[0]
    if len(lines) < 2:
        return lines
    severity = solution.overload[lines] / (1.0 + np.abs(solution.flow[lines]))
    return lines[(-severity).argsort(kind="stable")[:most]]
