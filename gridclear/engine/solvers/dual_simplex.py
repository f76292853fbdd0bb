"""The dual simplex method on a dense tableau, for linear programs with few rows and a bound on each side of x.

It takes long steps (Fourer 1994; Koberstein 2005): one pivot moves any number of variables to their other bounds, as a
merit order does. So it needs about two pivots for each row that binds, and is done before HiGHS has set itself up.
"""

import numpy as np
from scipy.linalg import blas, lapack

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.solvers.program import NoFeasiblePoint, PrimalDual, Program, Unsolved

_FEASIBLE = 1e-9  # how far a value may pass its bound
_LEAST_PIVOT = 1e-9
_TIE = 1e-13  # added to each reduced cost, so that of equal ratios the largest pivot comes first
_CANDIDATES = 24  # of the rows furthest past their bounds, whose edges are measured
_PIVOTS_A_ROW = 20


class DualSimplex:
    """Solves a `Program` with a dense matrix and no curvature. One that only adds rows resumes from the last.

    The variables are x, numbered from zero, and then the rows' values. Each is either basic, with a row of the tableau,
    or at a bound, with a column that says how the basic ones change with it. The tableau also has the reduced costs as
    its first row, and the basic values as its last column.
    """

    def __init__(self) -> None:
        self._basic = np.empty(0, np.intp)

    def __call__(self, program: Program) -> PrimalDual:
        matrix = program.matrix
        assert isinstance(matrix, np.ndarray)
        self._lower = np.concatenate([program.lower, program.row_lower])
        self._upper = np.concatenate([program.upper, program.row_upper])
        if len(self._basic):
            self._add_rows(matrix[len(self._basic) :])
        else:
            self._start(program, matrix)
        self._pivot_to_optimum()
        return self._answer(program.cost, matrix)

    def _start(self, program: Program, matrix: Floats) -> None:
        """With each x at its cheaper bound, the reduced costs have the right signs."""
        rows, count = matrix.shape
        self._tableau = np.zeros((rows + 1, count + 1))
        self._tableau[0, :-1], self._tableau[1:, :-1] = program.cost, matrix
        self._bounded, self._basic = np.arange(count), np.arange(count, count + rows)
        self._value = np.where(program.cost < 0, program.upper, program.lower)
        self._width = program.upper - program.lower
        self._way = np.where(program.cost < 0, -1.0, 1.0)  # in which each can leave its bound; 0 if it is fixed

    def _add_rows(self, rows: Floats) -> None:
        known, first = self._tableau, rows.shape[1] + len(self._basic)
        on_all = np.zeros((len(rows), first))
        on_all[:, : rows.shape[1]] = rows
        self._tableau = np.empty((len(known) + len(rows), known.shape[1]))
        self._tableau[: len(known)] = known
        added = np.matmul(on_all.take(self._basic, axis=1), known[1:], out=self._tableau[len(known) :])
        added[:, :-1] += on_all.take(self._bounded, axis=1)
        self._basic = np.concatenate([self._basic, np.arange(first, first + len(rows))])

    def _pivot_to_optimum(self) -> None:
        tableau, basic, bounded = self._tableau, self._basic, self._bounded
        value, width, way = self._value, self._width, self._way
        reduced_cost, body, level = tableau[0, :-1], tableau[1:, :-1], tableau[1:, -1]
        lower, upper = self._lower[basic], self._upper[basic]
        level[:] = body @ value
        for _ in range(_PIVOTS_A_ROW * (len(basic) + 1)):
            deadline.check()
            if (row := _leaving_row(body, np.maximum(level - upper, lower - level))) is None:
                return
            now, least, most = level.item(row), lower.item(row), upper.item(row)
            bound, side = (least, 1.0) if now < least else (most, -1.0)
            rate = body[row] * way
            column, flipped = _long_step(rate if now < least else -rate, reduced_cost, width, abs(bound - now))
            if flipped is not None:
                way[flipped] = turned = -way[flipped]
                level -= body[:, flipped].dot(turned * width[flipped])
                variables = bounded[flipped]
                value[flipped] = np.where(turned > 0, self._lower[variables], self._upper[variables])

            entering, start = bounded.item(column), value.item(column)
            bounded[column], value[column], width[column] = basic.item(row), bound, most - least
            way[column] = side if most > least else 0.0
            basic[row], lower[row], upper[row] = entering, self._lower.item(entering), self._upper.item(entering)
            level[row] -= bound  # The exchange turns what the row lacks into how far the entering variable moves.
            _exchange(tableau, row + 1, column)
            level[row] += start
        raise Unsolved("the dual simplex method did not settle")

    def _answer(self, cost: Floats, matrix: Floats) -> PrimalDual:
        """Solve for the basis afresh, which leaves out the rounding that the pivots have gathered."""
        count = len(cost)
        values, duals = np.zeros(len(self._lower)), np.zeros(len(matrix))
        values[self._bounded] = self._value
        x, free, binding = values[:count], self._basic[self._basic < count], self._bounded[self._bounded >= count]
        if len(free):
            free.sort()
            binding.sort()
            rows = matrix.take(binding - count, axis=0)
            factors, pivots, x[free], failed = lapack.dgesv(rows.take(free, axis=1), values[binding] - rows.dot(x))
            if failed:
                raise Unsolved("the binding rows are dependent")
            duals[binding - count] = lapack.dgetrs(factors, pivots, cost[free], 1)[0]
        return PrimalDual(x, duals)


def _leaving_row(body: Floats, excess: Floats) -> int | None:
    """Of the rows that are past their bounds, the one with the steepest edge."""
    passed = (excess > _FEASIBLE).nonzero()[0]
    if len(passed) < 2:
        return passed.item() if len(passed) else None
    if len(passed) > _CANDIDATES:
        passed = passed[excess[passed].argsort()[-_CANDIDATES:]]
    edges = body[passed]
    return passed.item((excess[passed] / np.sqrt(np.vecdot(edges, edges) + 1.0)).argmax())


def _long_step(rate: Floats, reduced_cost: Floats, width: Floats, excess: float) -> tuple[int, Ints | None]:
    """The column that enters, and any cheaper ones that first go all the way, given how fast each cuts the excess."""
    merit, excess = rate / (np.abs(reduced_cost) + _TIE), excess - _FEASIBLE / 2
    best = int(merit.argmax())
    if rate.item(best) > _LEAST_PIVOT and rate.item(best) * width.item(best) >= excess:
        return best, None
    helpers = (rate > _LEAST_PIVOT).nonzero()[0]
    helpers = helpers[merit[helpers].argsort()[::-1]]
    count = (rate[helpers] * width[helpers]).cumsum().searchsorted(excess)
    if count == len(helpers):
        raise NoFeasiblePoint("no variable can bring a row within its bounds")
    return helpers.item(count), helpers[:count]


def _exchange(tableau: Floats, row: int, column: int) -> None:
    """Swap the basic variable of the row for the variable of the column, in place."""
    pivot = tableau.item(row, column)
    solved, weights = tableau[row] / -pivot, tableau[:, column].copy()
    solved[column], tableau[:, column] = 1.0 / pivot, 0.0
    # Add their outer product with no copy. `dger` would wake BLAS's threads at each pivot, and stall on a busy machine.
    blas.dgemm(1.0, solved[:, None], weights[None], 1.0, tableau.T, 0, 0, 1)
    tableau[row] = solved
