"""Finding an optimum: each method in turn, chosen from the input alone, until one passes the check."""

from collections.abc import Callable, Iterator

import numpy as np

from gridclear.engine.arrays import Ints
from gridclear.engine.clearing.dc.active_set import polish
from gridclear.engine.clearing.dc.angle_form import solve_by_angles
from gridclear.engine.clearing.dc.optimality import certify
from gridclear.engine.clearing.dc.shift_factor_form import solve_by_shift_factors
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.solvers.dense import dense_active_set
from gridclear.engine.solvers.program import (
    NoFeasiblePoint,
    Simplex,
    Unsolved,
    conic_interior_point,
    proximal_interior_point,
)

Method = Callable[[], Solution]

# Past these numbers of dense rows, the sparse form is faster.
_MAX_SIMPLEX_LINES = 400
_MAX_INTERIOR_POINT_LINES = 120
_POLISH_STEPS = 300
_FEW_SEGMENTS = 30


def optimise(
    relaxed: Solution, likely: Ints, quick: Method | None = None, on_doubt: Callable[[], None] | None = None
) -> Solution:
    """Return a certified optimum, given the one that ignores the lines and the lines that are `likely` to bind.

    `quick` is tried first. `on_doubt` is called when a method first finds no feasible point, and may raise.
    """
    failures = []
    for method in ([quick] if quick else []) + list(_methods(relaxed, likely)):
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


def _methods(relaxed: Solution, likely: Ints) -> Iterator[Method]:
    problem = relaxed.problem
    is_linear = bool(np.all(problem.segments.flat))

    def polished(method: Method) -> Method:
        return lambda: polish(method(), _POLISH_STEPS)

    if len(problem.segments) <= _FEW_SEGMENTS and problem.penalty is None:
        yield polished(lambda: solve_by_shift_factors(relaxed, likely, dense_active_set, _FEW_SEGMENTS))
    if is_linear:
        yield polished(lambda: solve_by_shift_factors(relaxed, likely, Simplex(), _MAX_SIMPLEX_LINES))
    else:
        yield polished(
            lambda: solve_by_shift_factors(relaxed, likely, proximal_interior_point, _MAX_INTERIOR_POINT_LINES)
        )
    yield polished(lambda: solve_by_angles(problem, proximal_interior_point))
    yield polished(lambda: solve_by_angles(problem, conic_interior_point))
    # The simplex method sees each slope as a block at its first price, and leaves the rest to the polish.
    yield polished(lambda: solve_by_angles(problem, Simplex(presolve=True)))
    yield polished(lambda: relaxed)
