"""The sets of all optimal values and of all optimal duals of a program, and choosing within them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.solvers.exact import optimum
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.polish import saddle_solver
from gridclear.engine.solvers.program import Program

_STILL = 1e-9  # of a random direction's size
_PROJECTIONS, _MOST_PASSES = 3, 50


@dataclass(frozen=True, eq=False)
class Face:
    """The ways in which some `places` of a vector may change: within bounds, and with rows on the changes."""

    places: Ints
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    def among(self, chosen: Bools) -> "Face":
        """With the other places held, and without the places and the inequalities that its equations then fix."""
        face = self._columns(np.flatnonzero(chosen[self.places] & (self.lower < self.upper)))
        is_equation = face.row_lower == face.row_upper
        direction = _null_direction(face.matrix[np.flatnonzero(is_equation)])
        rows = np.flatnonzero(is_equation | (np.abs(face.matrix @ direction) > _STILL / 100))
        face = replace(face, matrix=face.matrix[rows], row_lower=face.row_lower[rows], row_upper=face.row_upper[rows])
        return face._columns(np.flatnonzero(np.abs(direction) > _STILL))

    def _columns(self, kept: Ints) -> "Face":
        matrix = self.matrix[:, kept] if len(kept) < len(self.places) else self.matrix
        rows = np.flatnonzero(np.diff(matrix.indptr))
        bounds = self.lower[kept], self.upper[kept]
        return Face(self.places[kept], *bounds, matrix[rows], self.row_lower[rows], self.row_upper[rows])

    def within(self, lower: Floats | float, upper: Floats | float) -> "Face":
        return replace(self, lower=np.maximum(self.lower, lower), upper=np.minimum(self.upper, upper))

    def after(self, change: Floats) -> "Face":
        """The same set, seen from another of its points."""
        moved, is_equation = self.matrix @ change, self.row_lower == self.row_upper
        row_lower, row_upper = _room(self.row_lower - moved, self.row_upper - moved, is_equation)
        lower, upper = _room(self.lower - change, self.upper - change, self.lower == self.upper)
        return Face(self.places, lower, upper, self.matrix, row_lower, row_upper)

    def best(self, cost: Floats, curvature: Floats | None = None) -> Floats:
        """The change that minimises `cost @ change + curvature @ change**2 / 2`. Raises `Unsolved`."""
        curvature = np.zeros(len(cost)) if curvature is None else curvature
        if not len(cost):
            return cost
        return optimum(Program(cost, curvature, self.lower, self.upper, self.matrix, self.row_lower, self.row_upper)).x


def optimal_values(point: Point, chosen: Bools) -> Face:
    """The changes to the `chosen` variables that keep the point optimal."""
    program = point.program
    is_tied = (program.curvature == 0) & (np.abs(point.reduced_cost) <= point.dual_tolerance)
    is_held = (np.abs(point.duals) > point.dual_tolerance) | (program.row_lower == program.row_upper)
    rows = _room(program.row_lower - point.activity, program.row_upper - point.activity, is_held)
    bounds = _room(program.lower - point.x, program.upper - point.x, ~is_tied)
    return Face(np.arange(len(point.x)), *bounds, sparse.csr_array(program.matrix), *rows).among(chosen)


def optimal_duals(point: Point) -> Face:
    """The changes to the duals that keep them optimal."""
    (at_lower, at_upper), (row_at_lower, row_at_upper) = point.at_bounds(), point.rows_at_bounds()
    active, columns = np.flatnonzero(row_at_lower | row_at_upper), np.flatnonzero(~(at_lower & at_upper))
    duals, reduced = point.duals, point.reduced_cost
    lower, upper = _room(np.where(row_at_upper, -np.inf, -duals), np.where(row_at_lower, np.inf, -duals))
    least, most = _room(
        np.where(at_lower, -np.inf, reduced), np.where(at_upper, np.inf, reduced), ~(at_lower | at_upper)
    )
    matrix = sparse.csr_array(point.program.matrix[active].T)[columns]
    face = Face(active, lower[active], upper[active], matrix, least[columns], most[columns])
    return face.among(np.ones(len(duals), np.bool_))


def _room(lower: Floats, upper: Floats, is_held: Bools | bool = False) -> tuple[Floats, Floats]:
    """Bounds on a change that allow none at all, whatever the rounding."""
    return np.where(is_held, 0.0, lower.clip(max=0.0)), np.where(is_held, 0.0, upper.clip(0.0))


def _null_direction(equations: sparse.csr_array) -> Floats:
    """An arbitrary direction that keeps the equations. It is zero only where all such directions are."""
    direction: Floats = np.random.default_rng(0).uniform(1.0, 2.0, equations.shape[1])
    # An equation with one place left fixes it. Chains of those are common, and would slow the factorisation.
    pattern, is_open = 1.0 * (abs(equations) > _STILL), np.ones(len(direction))
    for _ in range(_MOST_PASSES):
        if not np.count_nonzero(is_fixed := (((left := pattern @ is_open) == 1) @ pattern) * is_open):
            break
        is_open[is_fixed > 0] = 0.0
    direction *= is_open
    if len(rows := np.flatnonzero(left)) and len(places := np.flatnonzero(is_open)):
        equations = equations[rows][:, places]
        solve = saddle_solver(np.ones(len(places)), equations)
        for _ in range(_PROJECTIONS):
            direction[places] += solve(np.zeros(len(places)), -(equations @ direction[places]))[0]
    return direction
