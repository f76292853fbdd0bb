"""A sparse program's optimum to full precision: each method in turn, until one passes the check."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats
from gridclear.engine.solvers.point import REMOTE, Point, Scale
from gridclear.engine.solvers.polish import polished
from gridclear.engine.solvers.program import (
    NoFeasiblePoint,
    PrimalDual,
    Program,
    Simplex,
    Unsolved,
    conic_interior_point,
    proximal_interior_point,
)

Solver = Callable[[Program], PrimalDual]

# Where a slope is cut into blocks on each side of a value, as shares of its range.
_CUTS = np.append(0.0, 3.0 ** np.arange(-20, 1))
_STEPPED_ROUNDS = 12


def optimum(program: Program, answer: PrimalDual | None = None) -> Point:
    """Try a method's `answer`, and then the others. Raises `NoFeasiblePoint` only if that is proven, or `Unsolved`."""
    failures, near = [], np.zeros(len(program.cost))
    for solver in [*([lambda _: answer] if answer else []), *solvers_for(program)]:
        try:
            near, duals = solver(program)
            return polished(Point(program, near, duals))
        except Unsolved as failure:
            if isinstance(failure, NoFeasiblePoint) and isinstance(solver, Simplex):
                raise
            failures.append(str(failure))
    for _ in range(_STEPPED_ROUNDS if np.count_nonzero(program.curvature) else 0):
        near, duals = _in_blocks(program, near)
        try:
            return polished(Point(program, near, duals))
        except Unsolved as failure:
            failures.append(str(failure))
    raise Unsolved("; ".join(failures[:3]))


def solvers_for(program: Program) -> Iterator[Solver]:
    if not np.count_nonzero(program.curvature):
        yield exact_simplex()
    yield partial(_interior_point, proximal_interior_point)
    yield partial(_interior_point, conic_interior_point)


def exact_simplex(*, presolve: bool = False) -> Simplex:
    return Simplex(presolve=presolve, max_iterations=2**31 - 1, tolerance=1e-9)


def _interior_point(solver: Solver, program: Program) -> PrimalDual:
    """On numbers near one, and without the remote bounds that would stall it."""
    lower, row_lower = (np.where(bound < -REMOTE, -np.inf, bound) for bound in (program.lower, program.row_lower))
    upper, row_upper = (np.where(bound > REMOTE, np.inf, bound) for bound in (program.upper, program.row_upper))
    rows, scale = np.flatnonzero(np.isfinite(row_lower) | np.isfinite(row_upper)), Scale.of(program)
    bounded = Program(
        program.cost, program.curvature, lower, upper, program.matrix[rows], row_lower[rows], row_upper[rows]
    )
    x, duals = scale.restored(*solver(scale.program(bounded)))
    every = np.zeros(len(row_lower))
    every[rows] = duals
    return PrimalDual(x, every)


def _in_blocks(program: Program, near: Floats) -> PrimalDual:
    """The simplex method, with each slope cut into blocks that are finest at its value in `near`.

    It is slow, but no scaling upsets it, and each round from the last one's answer comes closer.
    """
    curved = np.flatnonzero(program.curvature)
    lower, upper = np.maximum(program.lower[curved], -4 * REMOTE), np.minimum(program.upper[curved], 4 * REMOTE)
    centre = np.nan_to_num(near[curved]).clip(lower, upper)
    reach = np.outer(upper - lower, _CUTS)
    cuts = np.hstack([-reach[:, :0:-1], reach]).clip((lower - centre)[:, None], (upper - centre)[:, None])
    owner, block = np.nonzero(np.diff(cuts))
    start, end, place = cuts[owner, block], cuts[owner, block + 1], curved[owner]
    price = program.cost[place] + program.curvature[place] * (centre[owner] + (start + end) / 2)
    size = np.where(end > 0, end - start, start - end)
    least, most = program.lower.copy(), program.upper.copy()
    least[curved] = most[curved] = centre
    cost, matrix = np.append(program.cost, price), sparse.csr_array(program.matrix)
    stepped = Program(
        cost,
        np.zeros(len(cost)),
        np.append(least, size.clip(max=0.0)),
        np.append(most, size.clip(0.0)),
        sparse.hstack([matrix, matrix[:, place]], format="csr"),
        program.row_lower,
        program.row_upper,
    )
    x, duals = exact_simplex()(stepped)
    return PrimalDual(x[: len(least)] + np.bincount(place, x[len(least) :], len(least)), duals)
