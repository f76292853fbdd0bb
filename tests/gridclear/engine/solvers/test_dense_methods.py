"""The dense methods against HiGHS, numpy's SVD and the optimality conditions."""

from dataclasses import replace

import numpy as np
import pytest

from gridclear.engine.solvers import dense
from gridclear.engine.solvers.dual_simplex import DualSimplex
from gridclear.engine.solvers.program import NoFeasiblePoint, Program, Simplex


def random_program(seed):
    """Even seeds use small whole numbers, which make ties and dependent rows. Some have no feasible point."""
    rng = np.random.default_rng(seed)
    rows, count = rng.integers(1, 15), rng.integers(1, 40)

    def draw(low, high, *shape):
        values = rng.uniform(low, high, shape)
        return values.round() if seed % 2 == 0 else values

    matrix, lower = draw(-1, 1, rows, count), draw(-3, 0, count)
    upper = lower + draw(0, 5, count)
    matrix[-1] = matrix[0]
    level = matrix @ rng.uniform(lower, upper) + (seed % 5 == 0) * draw(-9, 9, rows)
    room = draw(0, 2, 2, rows) * (rng.random(rows) < 0.7)
    room[rng.random((2, rows)) < 0.1] = np.inf
    return Program(draw(-2, 2, count), np.zeros(count), lower, upper, matrix, level - room[0], level + room[1])


def assert_optimal(program, answer):
    reduced = program.cost + program.curvature * answer.x - answer.duals @ program.matrix
    for value, lower, upper, dual in (
        (answer.x, program.lower, program.upper, reduced),
        (program.matrix @ answer.x, program.row_lower, program.row_upper, answer.duals),
    ):
        assert (value >= lower - 1e-8).all()
        assert (value <= upper + 1e-8).all()
        assert (dual[value > lower + 1e-8] < 1e-8).all()
        assert (dual[value < upper - 1e-8] > -1e-8).all()


def test_the_dual_simplex_method_agrees_with_highs_as_rows_are_added():
    refused = 0
    for seed in range(300):
        whole, solver = random_program(seed), DualSimplex()
        for rows in (slice(1), slice(4), slice(None)):
            bounds = {"row_lower": whole.row_lower[rows], "row_upper": whole.row_upper[rows]}
            program = replace(whole, matrix=whole.matrix[rows], **bounds)
            try:
                expected = Simplex()(program)
            except NoFeasiblePoint:
                refused += 1
                with pytest.raises(NoFeasiblePoint):
                    solver(program)
                break
            answer = solver(program)
            assert_optimal(program, answer)
            assert program.cost @ answer.x == pytest.approx(program.cost @ expected.x, abs=1e-6)
    assert 20 < refused < 100


def test_least_distance_is_optimal_with_dependent_equations():
    for seed in (seed for seed in range(200) if seed % 5):
        program = random_program(seed)
        program = replace(program, curvature=np.random.default_rng(seed).uniform(0.01, 2, len(program.cost)))
        assert_optimal(program, dense.least_distance(program))


@pytest.mark.parametrize(
    ("rows", "columns", "rank", "least"),
    [
        (5, 8, 3, 1e-3),
        (20, 20, 20, 1e-3),
        (30, 20, 20, 1e-3),
        (30, 20, 11, 1e-7),
        (20, 45, 20, 1e-3),
        (20, 20, 0, 1),
        (160, 200, 160, 1e-3),
        (160, 200, 140, 1e-3),
        (160, 200, 140, 1e-7),
        (160, 200, 0, 1),
    ],
)
def test_subspaces_find_the_rank_and_rebuild_the_matrix(rows, columns, rank, least):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.normal(size=(size, size)))[0][:, :rank] for size in (rows, columns))
    matrix = left * np.geomspace(10, least, rank) @ right.T
    found = dense.subspaces(matrix)
    assert (found.span.shape, found.null.shape) == ((rows, rank), (rows, rows - rank))
    assert dense.dependent_rows(matrix).shape == found.null.shape
    both = np.hstack([found.span, found.null])
    np.testing.assert_allclose(both.T @ both, np.eye(rows), atol=1e-12)
    np.testing.assert_allclose(found.right @ found.right.T, np.eye(rank), atol=1e-12)
    np.testing.assert_allclose(found.span @ np.linalg.solve(found.inverse, found.right), matrix, atol=1e-9)
