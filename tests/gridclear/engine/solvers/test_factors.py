"""Symmetric factors against a dense solve, on matrices that need pivoting too."""

import numpy as np
import pytest

from gridclear.engine.solvers.lu import factorise_symmetric
from gridclear.engine.solvers.program import Unsolved

SIZE = 80


def grid(seed):
    """A chain with further lines, some of them parallel, and a tie to the reference at each end."""
    draw = np.random.default_rng(seed)
    more = np.sort([draw.choice(SIZE - 1, 2, replace=False) for _ in range(30)])
    rows, columns = np.vstack([np.arange(SIZE - 1)[:, None] + [0, 1], more, more[:5]]).T
    entries = -draw.uniform(1, 100, len(rows))
    diagonal = -np.bincount(rows, entries, SIZE) - np.bincount(columns, entries, SIZE)
    diagonal[[0, -1]] += 10
    return diagonal, entries, rows, columns


@pytest.mark.parametrize("pivot", [None, -5.0, 1e-13, 0.0])
@pytest.mark.parametrize("seed", range(5))
def test_the_factors_solve_the_matrix(seed, pivot):
    diagonal, entries, rows, columns = grid(seed)
    if pivot is not None:  # as a series capacitor gives, at a bus that is eliminated first
        diagonal[-1] = pivot
    matrix = np.zeros((SIZE, SIZE))
    np.add.at(matrix, (rows, columns), entries)
    matrix += matrix.T + np.diag(diagonal)
    factors = factorise_symmetric(diagonal, entries, rows, columns, is_definite=pivot is None)
    targets = np.random.default_rng(seed).normal(size=(SIZE, 3))
    assert factors.solve(targets) == pytest.approx(np.linalg.solve(matrix, targets), abs=1e-9)
    assert factors.solve(targets[:, 0], "T") == pytest.approx(np.linalg.solve(matrix, targets[:, 0]), abs=1e-9)
    assert factors.solve(targets[:, :0]).shape == (SIZE, 0)


def test_a_singular_matrix_is_refused():
    diagonal, entries, rows, columns = grid(0)
    diagonal[-1] = entries[SIZE - 2] = 0.0
    with pytest.raises(Unsolved):
        factorise_symmetric(diagonal, entries, rows, columns, is_definite=False)
