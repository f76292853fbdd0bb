"""Active-set steps from a nearby point to the exact optimum.

They remove what a solver's tolerances leave, such as the doubt between two offers a millionth apart, and they
are the quickest way to clear a market again after a small change.
"""

from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.formulation.problem import Problem, Solution, price_tolerance
from gridclear.engine.solvers.dense import RANK_TOLERANCE, solve_linear, subspaces
from gridclear.engine.solvers.program import Unsolved

_LONG_STEP_MW = 1e3  # after which flows are computed afresh, so that rounding does not build up


class _Step(NamedTuple):
    """Newton's step for the free segments and the binding rows, and the two ways in which it can fail to exist."""

    x: Floats
    duals: Floats
    cheaper: Floats  # a costless exchange among free blocks that lowers the objective
    unmet: Floats  # the part of the rows' residual that no free segment can reach


def polish(rough: Solution, max_steps: int) -> Solution:
    """Start from a solver's answer, taking a limit as binding where its dual outweighs its slack."""
    problem, segments = rough.problem, rough.problem.segments
    x, reduced, dual = np.clip(rough.x, segments.lower, segments.upper), rough.reduced_cost, rough.line_dual
    at_lower, at_upper = x - segments.lower <= reduced, segments.upper - x <= -reduced
    x = np.where(at_lower, segments.lower, np.where(at_upper, segments.upper, x))
    slack = np.where(dual < 0, problem.upper - rough.flow, rough.flow - problem.lower)
    dual = np.where(np.abs(dual) > slack, dual, 0.0)
    if problem.penalty is not None:
        dual = np.where(problem.penalty - np.abs(dual) < -slack, np.copysign(problem.penalty, dual), dual)
    return descend(Solution(problem, x, rough.energy, dual), ~(at_lower | at_upper), max_steps)


def affordable_steps(lines: Ints) -> int:
    """How many steps are worth trying before a solver is called: each costs the cube of the binding lines."""
    return 20 if len(lines) < 100 else 2


def descend(start: Solution, free: Bools, max_steps: int) -> Solution:
    """Start with the `free` segments off their bounds, and the lines that have a dual binding or passed."""
    search = _Search(start, free)
    for _ in range(max_steps):
        deadline.check()
        if search.step():
            return search.solution()
    raise Unsolved("the active set did not settle")


class _Search:
    def __init__(self, start: Solution, free: Bools) -> None:
        self.problem: Problem = start.problem
        self.x, self.free = start.x.copy(), free.copy()
        # A limit that is passed is no row. Its dual stays at the penalty until its flow comes back.
        self.duals_at_penalty, self.penalty_prices = (
            self.problem.duals_at_penalty(start.line_dual),
            np.zeros(len(self.x)),
        )
        self.lower, self.upper = self.problem.lower, self.problem.upper
        if self.problem.penalty is not None:
            self._apply_penalties()
        self.lines = np.flatnonzero((start.line_dual != 0) & (self.duals_at_penalty == 0))
        self.sides = -np.sign(start.line_dual[self.lines])  # 1 at the upper limit, -1 at the lower
        self.duals = start.row_duals(self.lines)
        self.flow = start.flow
        self.rows = self.problem.rows(self.lines, self.problem.segments.bus)

    def solution(self) -> Solution:
        segments = self.problem.segments
        line_duals = self.duals[len(self.problem.islands) :]
        line_duals[np.abs(line_duals) <= price_tolerance(self.duals)] = 0.0
        x = np.clip(self.x, segments.lower, segments.upper)
        return Solution.from_rows(self.problem, x, self.lines, self.duals, self.duals_at_penalty)

    def step(self) -> bool:
        """Change the active set by one limit, or return True at the optimum."""
        problem, segments = self.problem, self.problem.segments
        free = np.flatnonzero(self.free)
        limits = np.where(self.sides > 0, problem.upper[self.lines], problem.lower[self.lines])
        imbalance = problem.island_sums(problem.injection(self.x))[problem.islands]
        residual = np.concatenate([-imbalance, limits - self.flow[self.lines]])
        step = _newton(self.rows[:, free], segments.slope[free], residual, self._reduced_cost()[free])

        self.duals = self.duals + step.duals
        mw, money = problem.mw_tolerance(self.x), price_tolerance(self.duals)
        if np.abs(step.cheaper).max(initial=0.0) > money / 2:
            return not self._move(step.cheaper / np.abs(step.cheaper).max(), np.inf)
        if self._move(step.x, 1.0):
            return False
        if np.abs(step.unmet).max(initial=0.0) > mw:
            self._release_for(step.unmet / np.abs(step.unmet).max())
            return False
        # A long step leaves rounding behind it, which one more removes.
        is_short = np.abs(step.x).max(initial=0.0) * 1e-13 <= mw and np.abs(step.duals).max() * 1e-13 <= money
        return not (self._bind_overloaded(mw) or self._release_wrong_sign(money)) and is_short

    def _reduced_cost(self) -> Floats:
        return self.problem.segments.marginal(self.x) - self.duals @ self.rows - self.penalty_prices

    def _apply_penalties(self) -> None:
        problem, grid = self.problem, self.problem.grid
        self.lower, self.upper = problem.beyond(self.duals_at_penalty)
        self.penalty_prices = grid.at_ports(grid.congestion_prices(self.duals_at_penalty))[problem.segments.bus]

    def _move(self, direction: Floats, longest: float) -> bool:
        """Move the free segments; return True if a limit blocked the way, and bind that limit."""
        problem, segments = self.problem, self.problem.segments
        free = np.flatnonzero(self.free)
        flow_change = problem.flow_changes(direction, free)
        change = np.concatenate([direction, flow_change])
        change[len(free) + self.lines] = 0.0
        moving = np.flatnonzero(np.abs(change) > 1e-11 * np.abs(direction).max(initial=1e-6))
        value = np.concatenate([self.x[free], self.flow])[moving]
        upper = np.concatenate([segments.upper[free], self.upper])[moving]
        lower = np.concatenate([segments.lower[free], self.lower])[moving]
        rate = change[moving]
        room = np.where(rate > 0, upper - value, value - lower)
        blocker, length = _first_blocker(room, np.abs(rate), problem.mw_tolerance(self.x) / 2, longest)

        self.x[free] += length * direction
        self.flow = self.flow + length * flow_change
        if blocker is None:
            return False
        index, rising = moving[blocker], rate[blocker] > 0
        if index < len(free):
            self.free[free[index]] = False
            self.x[free[index]] = (segments.upper if rising else segments.lower)[free[index]]
        else:
            self._bind(index - len(free), 1.0 if rising else -1.0)
        if length * np.abs(direction).max() > _LONG_STEP_MW:
            self.flow = problem.grid.flows(problem.injection(self.x))
        return True

    def _bind(self, line: int, side: float) -> None:
        if dual_at_penalty := self.duals_at_penalty[line]:
            side, self.duals_at_penalty[line] = -np.sign(dual_at_penalty), 0.0
            self._apply_penalties()
        self.lines, self.sides = np.append(self.lines, line), np.append(self.sides, side)
        self.duals = np.append(self.duals, dual_at_penalty)
        self.rows = self.problem.rows(self.lines, self.problem.segments.bus)

    def _bind_overloaded(self, tolerance: float) -> bool:
        overload = np.maximum(self.flow - self.upper, self.lower - self.flow)
        overload[self.lines] = 0.0
        if overload.max(initial=0.0) <= tolerance:
            return False
        line = int(overload.argmax())
        self._bind(line, 1.0 if self.flow[line] > self.problem.upper[line] else -1.0)
        return True

    def _signed(self, reduced_cost: Floats, duals: Floats, *, is_rate: bool = False) -> Floats:
        """What should be positive: signed duals of the held segments and binding lines, then penalties less those."""
        problem = self.problem
        held = np.where(self.free, 0.0, np.where(self.x <= problem.segments.lower, reduced_cost, -reduced_cost))
        can_leave = problem.lower[self.lines] < problem.upper[self.lines]
        signed = -self.sides * duals[len(problem.islands) :]
        if problem.penalty is None:
            return np.concatenate([held, can_leave * signed])
        penalty = problem.penalty[self.lines]
        is_soft = penalty < np.inf
        spare = np.where(is_soft, -signed if is_rate else penalty - signed, 0.0)
        return np.concatenate([held, (can_leave | is_soft) * signed, spare])

    def _release_wrong_sign(self, tolerance: float) -> bool:
        signed = self._signed(self._reduced_cost(), self.duals)
        worst = int(signed.argmin())
        if signed[worst] >= -tolerance:
            return False
        self._release(worst)
        return True

    def _release_for(self, unmet: Floats) -> None:
        """Raise the duals of the unmet rows until a held segment or another line gives way."""
        rate = -self._signed(-unmet @ self.rows, unmet, is_rate=True)
        falling = np.flatnonzero(rate > RANK_TOLERANCE)
        room = self._signed(self._reduced_cost(), self.duals)[falling]
        blocker, length = _first_blocker(room, rate[falling], price_tolerance(self.duals) / 2, np.inf)
        assert blocker is not None
        self.duals = self.duals + length * unmet
        self._release(falling[blocker])

    def _release(self, index: int) -> None:
        if index < len(self.x):
            self.free[index] = True
            return
        is_passed, line = divmod(index - len(self.x), len(self.lines))
        if is_passed and self.problem.penalty is not None:
            self.duals_at_penalty[self.lines[line]] = -self.sides[line] * self.problem.penalty[self.lines[line]]
            self._apply_penalties()
        row = line + len(self.problem.islands)
        self.lines, self.sides = np.delete(self.lines, line), np.delete(self.sides, line)
        self.duals, self.rows = np.delete(self.duals, row), np.delete(self.rows, row, axis=0)


def _first_blocker(room: Floats, rate: Floats, tolerance: float, longest: float) -> tuple[int | None, float]:
    """Harris's ratio test: of the limits met within the tolerance, take the one approached fastest."""
    room = np.maximum(room, 0.0)
    reach = ((room + tolerance) / rate).min(initial=np.inf)
    if reach >= longest:
        if longest == np.inf:
            raise Unsolved("nothing limits the step")
        return None, longest
    blocker = int(np.where(room <= reach * rate, rate, 0.0).argmax())
    return blocker, float(room[blocker] / rate[blocker])


def _newton(rows: Floats, slope: Floats, residual: Floats, reduced_cost: Floats) -> _Step:
    """Solve `rows @ dx = residual` and `rows.T @ dy - slope * dx = reduced_cost` with the least change.

    Free blocks pin the duals in the span of their columns. Sloped segments settle the rest.
    """
    flat = slope == 0
    blocks = subspaces(rows[:, flat])
    pinned = blocks.right @ reduced_cost[flat]
    duals = blocks.span @ (pinned @ blocks.inverse)
    x, cheaper, unmet = np.zeros(len(slope)), np.zeros(len(slope)), blocks.null
    cheaper[flat] = pinned @ blocks.right - reduced_cost[flat]

    left = residual
    if not flat.all():
        sloped, response = rows[:, ~flat], 1.0 / slope[~flat]
        moves = (duals @ sloped - reduced_cost[~flat]) * response
        if blocks.null.size:
            if len(blocks.right):
                reach = subspaces(blocks.null.T @ sloped)
                basis, unmet = blocks.null @ reach.span, blocks.null @ reach.null
            else:  # No block pins anything, and products with a large identity matrix are dear.
                reach = subspaces(sloped)
                basis, unmet = reach.span, reach.null
            # In these orthonormal coordinates the system is no worse than the slopes make it.
            weighted = reach.right * response
            system = weighted @ reach.right.T
            for _ in range(2 if len(system) else 0):
                change = solve_linear(system, reach.inverse @ ((residual - sloped @ moves) @ basis))
                duals = duals + basis @ (change @ reach.inverse)
                moves = moves + change @ weighted
        x[~flat] = moves
        left = residual - sloped @ moves
    x[flat] = (blocks.inverse @ (left @ blocks.span)) @ blocks.right
    return _Step(x, duals, cheaper, unmet @ (residual @ unmet))
