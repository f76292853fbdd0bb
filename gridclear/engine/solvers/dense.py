"""Small dense problems: ranks and null spaces, and quadratic programs solved to full precision."""

from typing import NamedTuple

import daqp
import numpy as np
from scipy.linalg import lapack

from gridclear.engine.arrays import Floats
from gridclear.engine.solvers.program import Answer, Program, Unsolved

# The matrices here hold shift factors, which are of order one.
RANK_TOLERANCE = 1e-9
_DAQP_INFINITY = 1e30
_DAQP_ITERATIONS = 1_000


class Subspaces(NamedTuple):
    """`matrix = span @ diag(values) @ right`, and `null.T @ matrix = 0`."""

    span: Floats
    values: Floats
    right: Floats
    null: Floats


def subspaces(matrix: Floats) -> Subspaces:
    rows, columns = matrix.shape
    if matrix.size == 0:
        return Subspaces(np.empty((rows, 0)), np.empty(0), np.empty((0, columns)), np.eye(rows))
    # LAPACK directly, since these are mostly so small that numpy's wrapper costs more than the work.
    left, values, right, failed = lapack.dgesdd(matrix, full_matrices=columns < rows)
    if failed:
        raise Unsolved("a singular value decomposition did not converge")
    rank = np.count_nonzero(values > RANK_TOLERANCE)
    return Subspaces(left[:, :rank], values[:rank], right[:rank], left[:, rank:])


def solve_linear(matrix: Floats, target: Floats) -> Floats:
    *_, answer, failed = lapack.dgesv(matrix, target)
    if failed:
        raise Unsolved("the binding limits are dependent")
    return np.asarray(answer, float)


def minimise_quadratic(hessian: Floats, gradient: Floats, matrix: Floats, upper: Floats) -> Floats:
    """Minimise `gradient @ x + x @ hessian @ x / 2` with `matrix @ x <= upper`; the Hessian may be singular."""
    x, _, flag, _ = daqp.solve(
        np.array(hessian, order="C"),
        np.array(gradient),
        np.array(matrix, order="C"),
        np.array(upper),
        np.full(len(upper), -_DAQP_INFINITY),
        np.zeros(len(upper), np.intc),
        primal_tol=1e-11,
        eta_prox=1e-11,
    )
    if flag < 1:
        raise Unsolved(f"DAQP stopped with flag {flag}")
    return np.asarray(x, float)


def dense_active_set(program: Program) -> Answer:
    """DAQP, which starts far sooner than the sparse solvers and so wins on a small program with a dense matrix."""
    lower, upper = np.append(program.lower, program.row_lower), np.append(program.upper, program.row_upper)
    x, _, flag, found = daqp.solve(
        np.diag(program.curvature),
        np.array(program.cost),
        np.array(program.matrix, order="C"),
        np.minimum(upper, _DAQP_INFINITY),
        np.maximum(lower, -_DAQP_INFINITY),
        np.zeros(len(upper), np.intc),
        iter_limit=_DAQP_ITERATIONS,
    )
    if flag < 1:
        raise Unsolved(f"DAQP stopped with flag {flag}")
    return Answer(np.asarray(x, float), -found["lam"][len(x) :])
