"""Putting convex programs together, and solving them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.solvers.exact import optimum
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.program import NoFeasiblePoint, Program


def variables(lower: Floats, upper: Floats, cost: Floats | float = 0.0, curvature: Floats | float = 0.0) -> Program:
    """A program with no rows."""
    zeros, none = np.zeros(len(lower)), np.empty(0)
    return Program(cost + zeros, curvature + zeros, lower, upper, sparse.csr_array((0, len(lower))), none, none)


def summing(group: Ints, count: int, factors: Floats | float = 1.0) -> sparse.csr_array:
    """The matrix that adds each variable to the row of its group, if that is not negative."""
    kept = np.flatnonzero(group >= 0)
    values = np.broadcast_to(factors, group.shape)[kept]
    return sparse.csr_array((values, (group[kept], kept)), shape=(count, len(group)))


def joined(
    parts: Sequence[Program], rows: list[list[sparse.csr_array | None]], lower: Floats, upper: Floats | None = None
) -> Program:
    """The parts side by side, and last some rows across them, in blocks. With no `upper`, those are equations."""

    def every(name: str) -> Floats:
        return np.concatenate([getattr(part, name) for part in parts])

    own = [[sparse.csr_array(part.matrix) if part is other else None for other in parts] for part in parts]
    return Program(
        *(every(name) for name in ("cost", "curvature", "lower", "upper")),
        matrix=sparse.csr_array(sparse.block_array([*own, *rows], format="csr")),
        row_lower=np.append(every("row_lower"), lower),
        row_upper=np.append(every("row_upper"), lower if upper is None else upper),
    )


def objective(program: Program, x: Floats) -> float:
    return float((program.cost + program.curvature * x / 2) @ x)


def solve(program: Program) -> Point:
    """The optimum, found without the variables that cannot move. Raises `Unsolved`."""
    deadline.check()
    free = np.flatnonzero(program.lower < program.upper)
    x, duals = program.lower.copy(), np.zeros(len(program.row_lower))
    x[free] = 0.0
    held, matrix = Point(program, x.copy(), duals), sparse.csr_array(program.matrix[:, free])
    lower, upper, is_used = (
        program.row_lower - held.activity,
        program.row_upper - held.activity,
        np.diff(matrix.indptr) > 0,
    )
    if (np.maximum(lower, -upper)[~is_used] > held.tolerance).any():
        raise NoFeasiblePoint("a row has no variable left to meet it")
    if len(free):
        rows = np.flatnonzero(is_used)
        columns = {name: getattr(program, name)[free] for name in ("cost", "curvature", "lower", "upper")}
        point = optimum(replace(program, matrix=matrix[rows], row_lower=lower[rows], row_upper=upper[rows], **columns))
        x[free], duals[rows] = point.x, point.duals
    return Point(program, x, duals)
