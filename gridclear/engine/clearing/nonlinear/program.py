"""A nonlinear program with a separable objective, and the check of its optimality conditions."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats, Ints, sum_by
from gridclear.engine.clearing.nonlinear.algebra import NUMBERS, Algebra, Vector
from gridclear.engine.clearing.nonlinear.line_ends import LineEnds
from gridclear.engine.solvers.program import Unsolved

TOLERANCE = 1e-7  # per unit, and of the largest price


class Entries(NamedTuple):
    """Of a sparse matrix. Those at one place add up."""

    row: Ints
    column: Ints
    weight: Floats

    @classmethod
    def of(cls, *parts: tuple[Ints, Ints, Floats | float]) -> "Entries":
        none = np.empty(0, np.intp)
        rows, columns = (np.concatenate([none, *(part[side] for part in parts)]) for side in (0, 1))
        return cls(rows, columns, np.concatenate([np.empty(0), *(np.ones(len(row)) * w for row, _, w in parts)]))

    def nonzero(self) -> "Entries":
        kept = self.weight != 0
        return Entries(self.row[kept], self.column[kept], self.weight[kept])


@dataclass(frozen=True, eq=False)
class Rows:
    """The functions `linear @ z + squares @ z^2 + powers @ (the outputs of the line ends)`."""

    count: int
    linear: Entries
    squares: Entries
    powers: Entries = field(default_factory=Entries.of)
    ends: LineEnds | None = None
    compiled: dict[str, Any] = field(default_factory=dict, init=False)  # what a solver has made of them

    def equals(self, other: "Rows") -> bool:
        def arrays(rows: Rows) -> list[Any]:
            return [
                rows.count,
                *rows.linear,
                *rows.squares,
                *rows.powers,
                *(vars(rows.ends).values() if rows.ends else ()),
            ]

        return bool(self.ends) == bool(other.ends) and all(map(np.array_equal, arrays(self), arrays(other)))

    def values(self, z: Vector, algebra: Algebra = NUMBERS) -> Vector:
        sources = [(self.linear, z), (self.squares, z * z)]
        if self.ends:
            sources.append((self.powers, self.ends.outputs(z, algebra)))
        terms = [algebra.constant(entries.weight) * algebra.take(of, entries.column) for entries, of in sources]
        rows = np.concatenate([entries.row for entries, _ in sources])
        return algebra.sum_by(rows, algebra.join(terms), self.count)

    def jacobian(self, z: Vector, algebra: Algebra = NUMBERS) -> Vector:
        """The entries at `jacobian_places`."""
        terms = [algebra.constant(self.linear.weight)]
        terms.append(algebra.constant(2 * self.squares.weight) * algebra.take(z, self.squares.column))
        if self.ends:
            used = (3 * len(self.ends) * np.arange(4)[:, None] + self.powers.column).ravel()
            gradients = algebra.take(self.ends.gradients(z, algebra), used)
            terms.append(algebra.constant(np.tile(self.powers.weight, 4)) * gradients)
        return algebra.join(terms)

    def hessian(self, z: Vector, weights: Vector, algebra: Algebra = NUMBERS) -> Vector:
        """Of the weighted sum of the rows: the entries at `hessian_places`."""
        terms = [algebra.constant(2 * self.squares.weight) * algebra.take(weights, self.squares.row)]
        if self.ends:
            used = algebra.constant(self.powers.weight) * algebra.take(weights, self.powers.row)
            on_outputs = algebra.sum_by(self.powers.column, used, 3 * len(self.ends))
            terms.append(self.ends.hessian(z, on_outputs, algebra))
        return algebra.join(terms)

    @cached_property
    def jacobian_places(self) -> tuple[Ints, Ints]:
        rows, columns = [self.linear.row, self.squares.row], [self.linear.column, self.squares.column]
        if self.ends:
            rows += [self.powers.row] * 4
            columns += list(self.ends.columns[:, self.powers.column % len(self.ends)])
        return np.concatenate(rows), np.concatenate(columns)

    @cached_property
    def hessian_places(self) -> tuple[Ints, Ints]:
        variables = self.ends.columns if self.ends else np.empty((4, 0), np.intp)
        rows, columns = np.repeat(variables, 4, axis=0), np.tile(variables, (4, 1))
        return np.append(self.squares.column, rows), np.append(self.squares.column, columns)


@dataclass(frozen=True, eq=False)
class NonlinearProgram:
    """Minimise `cost @ z + curvature @ z^2 / 2` with the rows and z within their bounds."""

    cost: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    rows: Rows
    row_lower: Floats
    row_upper: Floats


@dataclass(frozen=True, eq=False)
class Point:
    """A row's dual is the objective's rate of change with the row's bound. Pairs are the variables, then the rows."""

    program: NonlinearProgram
    z: Floats
    duals: Floats

    @cached_property
    def jacobian(self) -> Floats:
        entries: Floats = self.program.rows.jacobian(self.z)
        return entries

    @cached_property
    def jacobian_matrix(self) -> sparse.csr_array:
        rows = self.program.rows
        return sparse.csr_array((self.jacobian, rows.jacobian_places), shape=(rows.count, len(self.z)))

    @cached_property
    def value(self) -> Floats:
        return np.concatenate([self.z, self.program.rows.values(self.z)])

    @cached_property
    def dual(self) -> Floats:
        """Of each pair: positive at a lower bound and negative at an upper one."""
        program, (rows, columns) = self.program, self.program.rows.jacobian_places
        earned = sum_by(columns, self.jacobian * self.duals[rows], len(self.z))
        return np.concatenate([program.cost + program.curvature * self.z - earned, self.duals])

    @cached_property
    def room(self) -> tuple[Floats, Floats]:
        """How far each pair's value is above its lower bound, and below its upper one."""
        program = self.program
        lower, upper = np.append(program.lower, program.row_lower), np.append(program.upper, program.row_upper)
        return self.value - lower, upper - self.value

    @cached_property
    def price_scale(self) -> float:
        return float(np.abs(self.duals).max(initial=1.0))

    @cached_property
    def pressure(self) -> Floats:
        """The duals, each over the size of the terms that it is the sum of."""
        size = sum_by(self.program.rows.jacobian_places[1], np.abs(self.jacobian), len(self.z))
        return self.dual / (self.price_scale * np.append(np.maximum(size, 1.0), np.ones(len(self.duals))))

    @cached_property
    def infeasibility(self) -> float:
        return float(-np.minimum(*self.room).min(initial=0.0))

    @cached_property
    def error(self) -> float:
        """By how much the Karush-Kuhn-Tucker conditions fail; NaN if the point is not finite."""
        slack = np.where(self.pressure > 0, *self.room).clip(0.0, 1.0)
        return float(np.maximum(self.infeasibility, np.abs(self.pressure * slack).max()))

    def certified(self) -> "Point":
        if not self.error <= TOLERANCE:
            raise Unsolved(f"the check of the optimality conditions failed by {self.error:.3g}")
        return self
