"""Putting convex programs together, and solving them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.solvers.exact import exact_simplex, optimum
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
    matrix = sparse.csr_array(sparse.block_array([*own, *rows], format="csr"))
    matrix.eliminate_zeros()
    return Program(
        **{name: every(name) for name in ("cost", "curvature", "lower", "upper")},
        matrix=matrix,
        row_lower=np.append(every("row_lower"), lower),
        row_upper=np.append(every("row_upper"), lower if upper is None else upper),
    )


def fixed_at(program: Program, x: Floats, chosen: Bools) -> Program:
    return replace(program, lower=np.where(chosen, x, program.lower), upper=np.where(chosen, x, program.upper))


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
        smaller = replace(program, matrix=matrix[rows], row_lower=lower[rows], row_upper=upper[rows], **columns)
        point = optimum(smaller, None if smaller.curvature.any() else exact_simplex(presolve=True)(smaller))
        x[free], duals[rows] = point.x, point.duals
    return Point(program, x, duals)


def reduced(program: Program, is_kept: Bools) -> tuple[Program, Ints, float]:
    """A smaller program, which of the variables it has, and what the others add to the objective.

    Unless it `is_kept`, a variable goes if it is fixed or only takes up the slack of an equation. A row with one
    variable left becomes a bound.
    """
    matrix, is_fixed = sparse.csc_array(program.matrix), (program.lower == program.upper) & ~is_kept
    held = np.where(is_fixed, program.lower, 0.0)
    lower, upper = program.row_lower - matrix @ held, program.row_upper - matrix @ held

    alone = np.flatnonzero((np.diff(matrix.indptr) == 1) & (program.curvature == 0) & ~is_fixed & ~is_kept)
    alone = alone[(lower == upper)[matrix.indices[matrix.indptr[alone]]]]
    rows, first = np.unique(matrix.indices[matrix.indptr[alone]], return_index=True)
    slacks, price = alone[first], np.zeros(len(lower))
    factor = matrix.data[matrix.indptr[slacks]]
    price[rows] = program.cost[slacks] / factor
    constant = objective(program, held) + float(price[rows] @ lower[rows])
    ends = np.sort([factor * program.lower[slacks], factor * program.upper[slacks]], axis=0)
    lower[rows], upper[rows] = lower[rows] - ends[1], upper[rows] - ends[0]

    kept = np.setdiff1d(np.flatnonzero(~is_fixed), slacks)
    left, least, most = sparse.csr_array(matrix[:, kept]), program.lower[kept], program.upper[kept]
    single, shared = (np.flatnonzero(chosen) for chosen in (np.diff(left.indptr) == 1, np.diff(left.indptr) > 1))
    place, factor = left.indices[left.indptr[single]], left.data[left.indptr[single]]
    ends = np.sort([lower[single] / factor, upper[single] / factor], axis=0)
    np.maximum.at(least, place, ends[0].clip(max=most[place]))
    np.minimum.at(most, place, ends[1].clip(least[place]))
    cost = (program.cost - price @ matrix)[kept]
    return (
        Program(cost, program.curvature[kept], least, most, left[shared], lower[shared], upper[shared]),
        kept,
        constant,
    )
