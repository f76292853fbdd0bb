"""Sequential quadratic programming, for programs whose only nonlinear terms are squares."""

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import sum_by
from gridclear.engine.clearing.nonlinear.newton import EXACT, refine
from gridclear.engine.clearing.nonlinear.program import TOLERANCE, Point
from gridclear.engine.solvers.program import Program, Unsolved, conic_interior_point, proximal_interior_point

_MOST_ROUNDS = 60
_NEAR = 1e-3  # an error from which Newton's method is worth trying
_LEAST_DUAL = 1e-4  # of the largest: what keeps flows from wandering where losses cost nothing


def sequential_quadratic(point: Point, strategy: str) -> Point:
    """Where a negative price makes a square concave, the step takes it as convex, which is slower but safe."""
    solver = conic_interior_point if strategy in ("sturdy", "exact") else proximal_interior_point
    program, squares = point.program, point.program.rows.squares
    for _ in range(_MOST_ROUNDS):
        deadline.check()
        duals = np.maximum(np.abs(point.duals[squares.row]), _LEAST_DUAL * point.price_scale)
        added = sum_by(squares.column, 2 * np.abs(squares.weight) * duals, len(point.z))
        offset = point.value[len(point.z) :] - point.jacobian_matrix @ point.z
        answer = solver(
            Program(
                program.cost - added * point.z,
                program.curvature + added,
                program.lower,
                program.upper,
                point.jacobian_matrix,
                program.row_lower - offset,
                program.row_upper - offset,
            )
        )
        point = Point(program, *answer)
        if point.error < _NEAR and (refined := refine(point, 4)[0]).error <= EXACT:
            return refined
        if point.error <= TOLERANCE / 10:
            return point
    raise Unsolved("the losses did not settle")
