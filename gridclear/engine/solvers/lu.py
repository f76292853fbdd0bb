"""Factors of a square matrix that is given by its entries; repeated ones add up."""

from contextlib import suppress
from typing import Protocol

import numpy as np
import qdldl
from scipy.linalg import lapack
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from gridclear.engine.arrays import Floats, Ints, largest, sum_by
from gridclear.engine.solvers.program import Unsolved

_RESIDUAL = 1e-10
_FEW_ROWS = 50  # up to here, building a sparse matrix costs more than factorising a dense one


class Factors(Protocol):
    def solve(self, target: Floats, transpose: str = "N", /) -> Floats:
        """With "T", solve the transposed system."""


def factorise(entries: Floats, rows: Ints, columns: Ints, size: int) -> Factors:
    """Raise `Unsolved` if the matrix is singular."""
    if size <= _FEW_ROWS:
        return _Dense(sum_by(rows * size + columns, entries, size * size).reshape(size, size))
    try:
        # Grids are so sparse that supernodes and panels only cost time.
        factors: Factors = splu(
            _by_columns(entries, rows, columns, size),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise Unsolved(str(error)) from None
    return factors


def factorise_symmetric(diagonal: Floats, entries: Floats, rows: Ints, columns: Ints, *, is_definite: bool) -> Factors:
    """The same for a symmetric matrix, from its `entries` above the diagonal.

    LDL takes half the time of LU, but does not pivot. Unless the matrix `is_definite`, a trial solve must show that
    this was safe.
    """
    size, places = len(diagonal), np.arange(len(diagonal))
    upper = np.concatenate([entries, diagonal]), np.concatenate([rows, places]), np.concatenate([columns, places])
    if size > _FEW_ROWS:
        with suppress(RuntimeError):  # a pivot of zero
            factors = _Ldl(_by_columns(*upper, size))
            if is_definite:
                return factors
            x = factors.solve(target := np.cos(places))
            product = diagonal * x + sum_by(rows, entries * x[columns], size) + sum_by(columns, entries * x[rows], size)
            if largest(product - target) < _RESIDUAL:
                return factors
    return factorise(np.append(upper[0], entries), np.append(upper[1], columns), np.append(upper[2], rows), size)


def _by_columns(entries: Floats, rows: Ints, columns: Ints, size: int) -> csc_matrix:
    """In a third of the time that scipy takes from coordinates. Small integers are sorted by radix."""
    order = columns.astype(np.min_scalar_type(size)).argsort(kind="stable")
    starts = np.zeros(size + 1, np.intc)
    starts[1:] = np.bincount(columns, minlength=size).cumsum()
    return csc_matrix((entries[order], rows.astype(np.intc)[order], starts), shape=(size, size))


class _Ldl:
    def __init__(self, upper: csc_matrix) -> None:
        upper.sum_duplicates()  # QDLDL would keep only the last
        self._solve = qdldl.Solver(upper, upper=True).solve

    def solve(self, target: Floats, _transpose: str = "N", /) -> Floats:
        if target.ndim > 1:
            return np.array([*map(self._solve, target.T)]).reshape(target.T.shape).T
        answer: Floats = self._solve(target)
        return answer


class _Dense:
    def __init__(self, matrix: Floats) -> None:
        self._factors, self._pivots, failed = lapack.dgetrf(matrix)
        if failed:
            raise Unsolved("the matrix is singular")

    def solve(self, target: Floats, transpose: str = "N", /) -> Floats:
        if not target.size:
            return np.empty(target.shape)
        if target.ndim > 1:  # Given several at once, LAPACK wakes its threads however small the matrix is.
            return np.array([self.solve(column, transpose) for column in target.T]).T
        answer: Floats = lapack.dgetrs(self._factors, self._pivots, target, transpose == "T")[0]
        return answer
