"""Newton's method on the optimality conditions, with the binding limits as equations.

It removes what an interior-point method leaves, clears a market again after a small change, and says how an
optimum moves with the bids.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.clearing.nonlinear.program import Point
from gridclear.engine.solvers.program import Unsolved

_SETTLED = 1e-11
EXACT = 1e-10  # the error that rounding can leave on a large grid
# These keep the system regular where the optimum, or its duals, are not unique.
_PRIMAL_DAMPING, _DUAL_DAMPING = 1e-8, 1e-10
_MOST_ENTRIES = 500_000  # of a basis
_LOST = 1e3  # an error from which Newton's method does not come back


class Linearisation:
    """The optimality conditions near a point, while the `bound` pairs stay at their bounds."""

    def __init__(self, point: Point, bound: Bools) -> None:
        program, size = point.program, len(point.z)
        self.size, self.bound, self.scale = size, bound, point.price_scale
        self.unknown = np.append(~bound[:size], bound[size:])
        (row, column), (left, right) = program.rows.jacobian_places, program.rows.hessian_places
        self._hessian = left, right, program.rows.hessian(point.z, -point.duals)
        diagonal = np.arange(len(bound))
        damping = np.append(program.curvature / self.scale + _PRIMAL_DAMPING, np.full(len(point.duals), -_DUAL_DAMPING))
        rows = np.concatenate([left, size + row, column, diagonal])
        columns = np.concatenate([right, column, size + row, diagonal])
        values = np.concatenate([self._hessian[2] / self.scale, point.jacobian, point.jacobian, damping])
        kept, place = self.unknown[rows] & self.unknown[columns], self.unknown.cumsum() - 1
        matrix = csc_array((values[kept], (place[rows[kept]], place[columns[kept]])), shape=(place[-1] + 1,) * 2)
        try:
            self._lu = splu(matrix, diag_pivot_thresh=0.1, relax=1, panel_size=1)
        except RuntimeError:
            raise Unsolved("the optimality conditions are singular") from None

    def solve(self, pull: Floats, push: Floats) -> tuple[Floats, Floats]:
        """The change in z and in the duals when costs fall by `pull`, and the bound rows' bounds rise by `push`."""
        target = np.concatenate([pull / self.scale, push])
        change = np.zeros(target.shape)
        change[self.unknown] = self._lu.solve(target[self.unknown])
        return change[: self.size], -self.scale * change[self.size :]

    def curvature_along(self, change: Floats) -> Floats:
        """The rows' part of the Lagrangian's Hessian, times a change in z."""
        left, right, values = self._hessian
        return np.bincount(left, values * change[right], self.size).astype(float)

    def costless(self, change: Floats) -> Floats:
        """The part of each column, a change in z, that keeps to the bound pairs, and costs nothing to second order."""
        for _ in range(3):
            change = (
                self.solve(change, np.zeros((len(self.bound) - self.size, change.shape[1])))[0]
                * _PRIMAL_DAMPING
                * self.scale
            )
        return change

    def undetermined(self, duals: Floats) -> Floats:
        """The part of each column of `duals` that could be added to the point's without moving it."""
        for _ in range(3):
            duals = self.solve(np.zeros((self.size, duals.shape[1])), duals)[1] * _DUAL_DAMPING / self.scale
        return duals


def linearised(point: Point, bound: Bools, known: Linearisation | None) -> Linearisation:
    """One that is `known` from next to the point will do, if the same pairs are bound."""
    return known if known and np.array_equal(known.bound, bound) else Linearisation(point, bound)


def basis_of(project: Callable[[Floats], Floats], size: int) -> Floats:
    """An orthonormal basis of what a projection keeps, found by projecting random vectors."""
    count = 6
    while count == 6 or count * size <= _MOST_ENTRIES:
        vectors, values, _ = np.linalg.svd(project(np.random.default_rng(0).normal(size=(size, count))), False)
        if (rank := np.count_nonzero(values > 1e-2)) < count - 1:
            return np.asarray(vectors[:, :rank], float)
        count *= 4
    raise Unsolved("too many directions are undetermined")


def binding(point: Point) -> tuple[Bools, Floats]:
    """The pairs whose dual outweighs their slack, and how far each is from that bound."""
    below, above = point.room
    at_lower, at_upper = below <= point.pressure, above <= -point.pressure
    return at_lower | at_upper | (below + above == 0), np.where(at_lower, -below, above)


def refine(point: Point, max_steps: int) -> tuple[Point, Linearisation | None]:
    """Return the best point on the way, and the last linearisation."""
    best, system, size, before = point, None, len(point.z), np.inf
    for _ in range(max_steps):
        deadline.check()
        bound, gap = binding(point)
        try:
            if system is None or not np.array_equal(bound, system.bound) or point.error > before / 30:
                system = Linearisation(point, bound)
        except Unsolved:
            break
        before = point.error
        snap = np.where(bound[:size], gap[:size], 0.0)
        held = Point(point.program, point.z + snap, point.duals * bound[size:])
        push = np.where(bound[size:], gap[size:] + point.value[size:] - held.value[size:], 0.0)
        change, dual_change = system.solve(-held.dual[:size], push)
        point = Point(point.program, held.z + change, held.duals + dual_change)
        if point.error < best.error or point.error <= _SETTLED:
            best = point
        if not _SETTLED < point.error < _LOST:
            break
    return best, system
