"""Writing a sparse program from arrays of variables and rows."""

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.solvers.program import Program

NONE = -1  # in place of a row that is not needed
Terms = tuple[Ints, Ints, Floats | float]  # rows, columns and coefficients, which broadcast


class Builder:
    """Numbers variables and rows in the shape that their bounds have, after those of any `program`."""

    def __init__(self, program: Program | None = None) -> None:
        self._columns: list[list[Floats]] = []
        self._rows: list[list[Floats]] = []
        self._terms: list[list[np.ndarray]] = []
        self._column_count = self.row_count = 0
        if program:
            self.columns(program.lower, program.upper, program.cost, program.curvature)
            self.rows(program.row_lower, program.row_upper)
            matrix = sparse.coo_array(program.matrix)
            self._terms.append([*matrix.coords, matrix.data])

    def columns(
        self, lower: Floats | float, upper: Floats, cost: Floats | float = 0.0, curvature: Floats | float = 0.0
    ) -> Ints:
        parts = np.broadcast_arrays(cost, curvature, lower, upper)
        self._columns.append([part.ravel() for part in parts])
        self._column_count += upper.size
        return np.arange(self._column_count - upper.size, self._column_count).reshape(upper.shape)

    def rows(self, lower: Floats | float, upper: Floats | float, is_needed: np.ndarray | bool = True) -> Ints:
        lowers, uppers, needed = np.broadcast_arrays(lower, upper, is_needed)
        self._rows.append([lowers[needed], uppers[needed]])
        rows, count = np.full(needed.shape, NONE), np.count_nonzero(needed)
        rows[needed] = self.row_count + np.arange(count)
        self.row_count += int(count)
        return rows

    def add(self, *terms: Terms) -> None:
        for each in terms:
            parts = np.broadcast_arrays(*each)
            is_kept = (parts[0] != NONE) & (parts[2] != 0)
            self._terms.append([part[is_kept] for part in parts])

    def program(self) -> Program:
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self.row_count, self._column_count))
        matrix.eliminate_zeros()
        cost, curvature, lower, upper = map(np.concatenate, zip(*self._columns, strict=True))
        return Program(cost, curvature, lower, upper, matrix, *map(np.concatenate, zip(*self._rows, strict=True)))


def at_rows(values: Floats, rows: Ints) -> Floats:
    """The values of some rows, with zero for those that are not needed."""
    return np.where(rows == NONE, 0.0, values[rows])
