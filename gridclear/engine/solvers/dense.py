"""Small dense problems: ranks and null spaces, and quadratic programs solved to full precision."""

from typing import NamedTuple

import daqp
import numpy as np
from scipy.linalg import lapack

from gridclear.engine.arrays import Floats, largest
from gridclear.engine.solvers.program import PrimalDual, Program, Unsolved

# The matrices here hold shift factors, which are of order one.
RANK_TOLERANCE = 1e-9
_FEW_SINGULAR_VALUES = 12
_PLAINLY = 1e-10  # a squared singular value that is far above both rounding and the tolerance
_MANY_ROWS = 150
_BLOCK = 64  # columns of workspace, without which LAPACK takes its slow path
_DAQP_INFINITY = 1e30
_DAQP_EQUATION = 5
_DAQP_ITERATIONS = 1_000


class Subspaces(NamedTuple):
    """`matrix = span @ inv(inverse) @ right`, and `null.T @ matrix = 0`. All but `inverse` are orthonormal."""

    span: Floats
    inverse: Floats
    right: Floats
    null: Floats


def subspaces(matrix: Floats) -> Subspaces:
    rows, columns = matrix.shape
    if matrix.size == 0:
        return Subspaces(np.empty((rows, 0)), np.empty((0, 0)), np.empty((0, columns)), np.eye(rows))
    if _MANY_ROWS < rows < columns and (found := _by_independent_rows(matrix)):
        return found
    if min(rows, columns) > _FEW_SINGULAR_VALUES:
        return _orthogonal_decomposition(matrix)
    # LAPACK directly, since these are mostly so small that numpy's wrapper costs more than the work.
    left, values, right, failed = lapack.dgesdd(matrix, full_matrices=columns < rows)
    if failed:
        raise Unsolved("a singular value decomposition did not converge")
    rank = int(np.count_nonzero(values > RANK_TOLERANCE))
    return Subspaces(left[:, :rank], np.eye(rank) / values[:rank], right[:rank], left[:, rank:])


def dependent_rows(matrix: Floats) -> Floats:
    """`subspaces(matrix).null`. Mostly the rows are plainly independent, which a Cholesky factor shows far sooner."""
    rows, columns = matrix.shape
    if 0 < rows <= columns:
        products = matrix @ matrix.T
        products.flat[:: rows + 1] -= _PLAINLY * (1.0 + largest(products.diagonal()))
        if not lapack.dpotrf(products)[1]:
            return np.empty((rows, 0))
    return subspaces(matrix).null


def _orthogonal_decomposition(matrix: Floats) -> Subspaces:
    """By QR with column pivoting, and QR again if the columns are dependent: a fifth of the time of an SVD."""
    rows, columns = matrix.shape
    work = _BLOCK * (rows + columns + _BLOCK)
    packed, order, scales, *_ = lapack.dgeqp3(matrix, work)
    rank = np.count_nonzero(np.abs(packed.diagonal()) > RANK_TOLERANCE)
    if not rank:
        return Subspaces(np.empty((rows, 0)), np.empty((0, 0)), np.empty((0, columns)), np.eye(rows))
    left, right, upper = np.zeros((rows, rows), order="F"), np.zeros((rank, columns)), np.triu(packed[:rank])
    left[:, :rank] = packed[:, :rank]
    left = lapack.dorgqr(left, scales[:rank], work, overwrite_a=True)[0]
    if rank == columns:
        right[np.arange(rank), order - 1] = 1.0
        inverse = lapack.dtrtri(upper)[0]
    else:
        packed, scales, *_ = lapack.dgeqrf(upper.T, work)
        right[:, order - 1] = lapack.dorgqr(packed, scales, work)[0].T
        inverse = lapack.dtrtri(np.triu(packed[:rank]))[0].T
    return Subspaces(left[:, :rank], inverse, right, left[:, rank:])


def _by_independent_rows(matrix: Floats) -> Subspaces | None:
    """Twice as fast again on a large, wide matrix. None if some row is neither clearly independent nor dependent.

    Cholesky with pivoting only proposes the rows, as it has half the digits. QR without pivoting then checks them.
    """
    rows, columns = matrix.shape
    work = _BLOCK * (rows + columns + _BLOCK)
    _, order, rank, _ = lapack.dpstrf(matrix @ matrix.T)
    packed, scales, *_ = lapack.dgeqrf(matrix[order - 1].T, work, overwrite_a=True)
    upper = np.triu(packed[:rows])
    if not rank or largest(upper[rank:]) > RANK_TOLERANCE or np.abs(upper.diagonal()[:rank]).min() <= RANK_TOLERANCE:
        return None
    right = lapack.dorgqr(packed[:, :rank], scales[:rank], work, overwrite_a=True)[0].T
    left = np.zeros((rows, rows), order="F")
    left[order - 1, :rank] = upper[:rank].T
    packed, scales, *_ = lapack.dgeqrf(left, work, overwrite_a=True)
    inverse = lapack.dtrtri(np.triu(packed[:rank, :rank]))[0]
    left = lapack.dorgqr(packed, scales[:rank], work, overwrite_a=True)[0]
    return Subspaces(left[:, :rank], inverse, right, left[:, rank:])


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


def dense_active_set(program: Program) -> PrimalDual:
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
    return PrimalDual(np.asarray(x, float), -found["lam"][len(x) :])


def least_distance(program: Program) -> PrimalDual:
    """DAQP at full precision, where every variable has curvature. The rows that are equations may be dependent."""
    matrix, count = program.matrix, len(program.cost)
    assert isinstance(matrix, np.ndarray)
    is_equation = program.row_lower == program.row_upper
    equations = subspaces(matrix[is_equation])
    target, rank = equations.inverse @ (program.row_lower[is_equation] @ equations.span), len(equations.right)
    # A row that the equations settle has only rounding left to say, and a wrong answer would fail the check.
    is_open = ~is_equation & (
        np.abs(matrix - matrix @ equations.right.T @ equations.right).max(axis=1) > RANK_TOLERANCE
    )
    lower = np.concatenate([program.lower, target, program.row_lower[is_open]])
    upper = np.concatenate([program.upper, target, program.row_upper[is_open]])
    sense = np.zeros(len(upper), np.intc)
    sense[count : count + rank] = _DAQP_EQUATION
    x, _, flag, found = daqp.solve(
        np.diag(program.curvature),
        np.array(program.cost),
        np.ascontiguousarray(np.concatenate([equations.right, matrix[is_open]])),
        np.minimum(upper, _DAQP_INFINITY),
        np.maximum(lower, -_DAQP_INFINITY),
        sense,
        primal_tol=1e-10,
        iter_limit=_DAQP_ITERATIONS,
    )
    if flag < 1:
        raise Unsolved(f"DAQP stopped with flag {flag}")
    on_bounds, on_rows, duals = found["lam"][:count], -found["lam"][count:], np.zeros(len(matrix))
    duals[is_equation], duals[is_open] = equations.span @ (on_rows[:rank] @ equations.inverse), on_rows[rank:]
    return PrimalDual(np.where(on_bounds > 0, program.upper, np.where(on_bounds < 0, program.lower, x)), duals)
