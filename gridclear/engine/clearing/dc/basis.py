"""The limits that bind at an optimum, and the linear system that says how the optimum moves while they do."""

from copy import copy

import numpy as np
from scipy.linalg import lapack

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.solvers.dense import RANK_TOLERANCE, solve_linear
from gridclear.engine.solvers.program import Unsolved

_NEARLY_FLAT = 1e-6  # dividing by a smaller slope would cost too many digits


class Basis:
    """Each segment, balance and line is a pair: a value between bounds, and a dual that is zero off them.

    In each pair one of the two is `loose` to move. A loose value is a free segment's MW or an unbound line's
    flow. A dual is positive at a lower bound and negative at an upper one. Where ties or redundant lines would
    make the system singular, the surplus segments and rows are held as they are.
    A limit that is passed is loose, with its dual at `rest` on its penalty, and its bounds those of the far side.
    """

    def __init__(self, solution: Solution, watched: Ints) -> None:
        """`rows` holds the binding rows for the segments, and `watched_rows` for one MW at the watched buses."""
        problem = self.problem = solution.problem
        if not problem.grid.network.is_linear:
            raise Unsolved("the network is not linear")
        segments = problem.segments
        self._buses = np.concatenate([segments.bus, watched])
        self.slope, self.is_sloped = segments.slope, segments.slope > _NEARLY_FLAT
        self.count = len(segments)
        self.first_line = self.count + len(problem.islands)
        balanced = np.zeros(len(problem.islands))
        reduced_cost = np.where(np.abs(solution.reduced_cost) > solution.price_tolerance, solution.reduced_cost, 0.0)
        free = solution.can_fall & solution.can_rise

        self.value = np.concatenate([solution.x, balanced, solution.flow])
        self.lower = np.concatenate([segments.lower, balanced, problem.lower])
        self.upper = np.concatenate([segments.upper, balanced, problem.upper])
        self.rest, self.penalty = np.zeros(len(self.value)), np.full(len(self.value), np.inf)
        if problem.penalty is not None:
            self.penalty[self.first_line :] = problem.penalty
            self._pass(np.where(solution.violation > 0, solution.line_dual, 0.0))
        self.dual = np.concatenate([reduced_cost * ~free, solution.energy[problem.islands], solution.line_dual])
        self.loose = np.concatenate([free, balanced != 0, solution.line_dual == self.rest[self.first_line :]])
        self._load_rows()
        self._hold_dependent()

    def copy(self) -> "Basis":
        other = copy(self)
        other.value, other.dual, other.loose = self.value.copy(), self.dual.copy(), self.loose.copy()
        other.lower, other.upper, other.rest = self.lower.copy(), self.upper.copy(), self.rest.copy()
        return other

    def flip(self, pair: int) -> None:
        """Let the other member of the pair move."""
        self.loose[pair] = not self.loose[pair]
        is_soft = self.penalty[pair] < np.inf
        if self.loose[pair]:
            is_passed = abs(self.dual[pair]) > self.penalty[pair] / 2
            self.dual[pair] = np.copysign(self.penalty[pair], self.dual[pair]) if is_passed else 0.0
        if is_soft:
            self.rest[pair] = self.dual[pair] * self.loose[pair]
            self._pass(self.rest[self.first_line :])
        if pair >= self.count:
            self._load_rows()

    def solve(self, pull: Floats, push: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Return dx and dy with `slope * dx - rows.T @ dy = pull` on free segments, and `rows @ dx = push`.

        So `pull` is a fall in each segment's own price. dx covers all segments, and dy the binding rows.
        """
        slope, free = self.slope, self.loose[: self.count]
        sloped, flat = (free & self.is_sloped).nonzero()[0], (free & ~self.is_sloped).nonzero()[0]
        size = len(self.binding)
        on_sloped, on_flat = self.rows[:, sloped], self.rows[:, flat]
        weighted = on_sloped / slope[sloped]
        system = np.diag(np.concatenate([np.zeros(size), -slope[flat]]))
        system[:size, :size] = weighted @ on_sloped.T
        system[:size, size:] = on_flat
        system[size:, :size] = on_flat.T
        change = np.zeros(self.count)
        if not len(system):
            return change, np.empty(0)
        answer = solve_linear(system, np.concatenate([push - weighted @ pull[sloped], -pull[flat]]))
        change[flat] = answer[size:]
        change[sloped] = (pull[sloped] + answer[:size] @ on_sloped) / slope[sloped]
        return change, answer[:size]

    def rates(self, pull: Floats, push: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """How every pair's value and dual change with `pull`. The held ones come out zero, but for rounding."""
        change, row_change = self.solve(pull, push)
        return self._rates(change, row_change, pull)

    def rates_of_value(self, pair: int) -> tuple[Floats, Floats]:
        """The same as a held pair's value rises by one, at unchanged bids."""
        pull = np.zeros(self.count)
        if pair >= self.count:
            return self.rates(pull, 1.0 * (self.binding == pair))
        change, row_change = self.solve(pull, -self.rows[:, pair])
        change[pair] = 1.0
        return self._rates(change, row_change, pull)

    def _rates(self, change: Floats, row_change: Floats, pull: Floats) -> tuple[Floats, Floats]:
        problem = self.problem
        injection = problem.grid.at_buses(problem.segments.bus, change)
        imbalance = problem.island_sums(injection)[problem.islands]
        dual = np.zeros(len(self.dual))
        dual[: self.count] = self.slope * change - pull - row_change @ self.rows
        dual[self.binding] = row_change
        return np.concatenate([change, imbalance, problem.grid.flow_changes(injection)]), dual

    def _pass(self, duals_at_penalty: Floats) -> None:
        lines = slice(self.first_line, None)
        self.rest[lines], (self.lower[lines], self.upper[lines]) = (
            duals_at_penalty,
            self.problem.beyond(duals_at_penalty),
        )

    def _load_rows(self) -> None:
        self.binding = self.count + (~self.loose[self.count :]).nonzero()[0]
        rows = self.problem.rows(self.binding[self.binding >= self.first_line] - self.first_line, self._buses)
        if (set_aside := self.loose[self.count : self.first_line]).any():
            rows = np.delete(rows, set_aside.nonzero()[0], axis=0)
        self.rows, self.watched_rows = rows[:, : self.count], rows[:, self.count :]

    def _hold_dependent(self) -> None:
        free = self.loose[: self.count]
        # Balances are weighted so that it is a line that is set aside.
        weights = np.where(self.binding < self.first_line, 100.0, 1.0)
        if (dependent := _dependent_columns(self.rows[:, free].T * weights)).any():
            self.loose[self.binding[dependent]] = True
            self._load_rows()
        flat = np.flatnonzero(free & self.problem.segments.flat)
        self.loose[flat[_dependent_columns(self.rows[:, flat])]] = False


def _dependent_columns(matrix: Floats) -> Bools:
    dependent = np.ones(matrix.shape[1], np.bool_)
    if matrix.size:
        triangle, order, *_ = lapack.dgeqp3(matrix)
        dependent[order[: np.count_nonzero(np.abs(triangle.diagonal()) > RANK_TOLERANCE)] - 1] = False
    return dependent
