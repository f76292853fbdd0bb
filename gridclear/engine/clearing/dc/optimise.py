"""Finding an optimum: each method in turn, chosen from the input alone, until one passes the check."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from gridclear.engine.arrays import Ints
from gridclear.engine.clearing.dc.active_set import polish
from gridclear.engine.clearing.dc.angle_form import solve_by_angles, without_remote_limits
from gridclear.engine.clearing.dc.optimality import certify
from gridclear.engine.clearing.dc.shift_factor_form import solve_by_shift_factors
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.solvers.dense import dense_active_set
from gridclear.engine.solvers.dual_simplex import DualSimplex
from gridclear.engine.solvers.program import (
    NoFeasiblePoint,
    PrimalDual,
    Program,
    Simplex,
    Unsolved,
    conic_interior_point,
    proximal_interior_point,
)

Method = Callable[[], Solution]

# Past these numbers of dense rows, the sparse form is faster.
_MAX_TABLEAU_LINES, _MAX_TABLEAU_ENTRIES = 600, 2_000_000
_MAX_SIMPLEX_LINES = 400
_MAX_INTERIOR_POINT_LINES = 120
# It goes first if the merit order overloads this share of the lines, and their rows would have this many entries.
_CROWDED_SHARE, _MANY_ENTRIES = 0.02, 1_000_000
_LINES_A_ROUND, _GROWTH = 20, 0.5  # for the dual simplex method
_POLISH_STEPS = 300
_FEW_SEGMENTS = 30


def optimise(
    relaxed: Solution,
    likely: Ints,
    quick: Method | None = None,
    on_doubt: Callable[[], None] | None = None,
    *,
    dual_simplex: bool = True,
) -> Solution:
    """Return a certified optimum, given the one that ignores the lines and the lines that are `likely` to bind.

    `quick` is tried first. `on_doubt` is called when a method first finds no feasible point, and may raise.
    `dual_simplex` says whether the dense dual simplex method may be used.
    """
    failures = []
    for method in chain([quick] if quick else [], _methods(relaxed, likely, dual_simplex)):
        try:
            return certify(method())
        except Unsolved as failure:
            failures.append(str(failure))
            if on_doubt and isinstance(failure, NoFeasiblePoint):
                on_doubt()
                on_doubt = None
    if on_doubt:
        on_doubt()
    raise Unsolved("; ".join(failures))


def exact(answer: Solution) -> Solution:
    """The answer of a method that works to full precision: as it is if only rounding is left, or else polished."""
    problem, segments, dual = answer.problem, answer.problem.segments, answer.line_dual
    in_doubt = np.count_nonzero(np.abs(dual) > answer.price_tolerance) < np.count_nonzero(dual)
    if in_doubt or np.count_nonzero((answer.x < segments.lower) | (answer.x > segments.upper)):
        x, dual = (
            answer.x.clip(segments.lower, segments.upper),
            np.where(np.abs(dual) > answer.price_tolerance, dual, 0.0),
        )
        answer = Solution(problem, x, answer.energy, dual)
    imbalance = np.abs(problem.island_sums(answer.injection)[problem.islands])
    if not np.count_nonzero(imbalance > answer.mw_tolerance):
        with suppress(Unsolved):
            return certify(answer, slack=1.0)
    return polish(answer, _POLISH_STEPS)


def _methods(relaxed: Solution, likely: Ints, dual_simplex: bool) -> Iterator[Method]:
    problem, count = relaxed.problem, len(relaxed.x)
    is_linear = not problem.segments.has_slopes
    # The dual simplex method needs both bounds on each variable, which links and violations can lack.
    is_boxed = dual_simplex and is_linear and problem.penalty is None and not len(problem.links)
    overloads = np.count_nonzero(relaxed.overload > 0)
    is_crowded = is_linear and overloads > _CROWDED_SHARE * len(problem.lower) and overloads * count > _MANY_ENTRIES

    def by_rows(solver: Callable[[Program], PrimalDual], max_lines: int) -> Solution:
        return polish(solve_by_shift_factors(relaxed, likely, solver, max_lines), _POLISH_STEPS)

    def by_angles(solver: Callable[[Program], PrimalDual]) -> Solution:
        return polish(replace(solve_by_angles(without_remote_limits(problem), solver), problem=problem), _POLISH_STEPS)

    def by_tableau() -> Solution:
        max_lines = min(_MAX_TABLEAU_LINES, max(_MAX_TABLEAU_ENTRIES // count, 2 * _LINES_A_ROUND))
        return exact(solve_by_shift_factors(relaxed, likely, DualSimplex(), max_lines, _LINES_A_ROUND, _GROWTH))

    if is_crowded:
        yield lambda: by_angles(proximal_interior_point)
    if is_boxed:
        yield by_tableau
    if count <= _FEW_SEGMENTS and problem.penalty is None:
        yield lambda: by_rows(dense_active_set, _FEW_SEGMENTS)
    if not is_linear:
        yield lambda: by_rows(proximal_interior_point, _MAX_INTERIOR_POINT_LINES)
    elif not is_boxed:
        yield lambda: by_rows(Simplex(), _MAX_SIMPLEX_LINES)
    if not is_crowded:
        yield lambda: by_angles(proximal_interior_point)
    if is_boxed:
        yield lambda: by_rows(Simplex(), _MAX_SIMPLEX_LINES)
    yield lambda: by_angles(conic_interior_point)
    # The simplex method sees each slope as a block at its first price, and leaves the rest to the polish.
    yield lambda: polish(solve_by_angles(problem, Simplex(presolve=True)), _POLISH_STEPS)
    yield lambda: polish(relaxed, _POLISH_STEPS)
