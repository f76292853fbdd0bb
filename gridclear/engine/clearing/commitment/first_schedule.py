"""Rough prices and schedules, long before the relaxation is solved. They ignore lines, stores and energy limits."""

from collections.abc import Iterator

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.clearing.commitment.capacity import needed_mw
from gridclear.engine.clearing.commitment.lagrangian import Lagrangian
from gridclear.engine.clearing.commitment.program import CommitmentProgram
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.solvers.builder import NONE

_MARGINS = (0.0, 0.02, 0.08, 0.3)  # of spare capacity, for ramps and lines
_MOST_RISES = 60


class RoughPrices:
    def __init__(self, model: CommitmentProgram, lagrangian: Lagrangian) -> None:
        self._model, self._lagrangian, stacked, program = model, lagrangian, model.stacked, model.mixed.program
        requirements = stacked.rows.requirement
        self._rows = np.append(np.arange(stacked.first_balance[-1]), requirements[requirements != NONE])
        self._is_reserve = np.arange(len(self._rows)) >= stacked.first_balance[-1]
        self._matrix = program.matrix[self._rows]
        self._is_store = np.zeros(len(program.cost), np.bool_)
        self._is_store[: len(stacked.segments)] = stacked.segments.rank == int(Rank.STORE)
        own = np.flatnonzero((model.position != NONE) & (model.position < model.committed))
        full_cost = program.cost[model.switching.on].sum() + program.cost[own] @ program.upper[own]
        self._typical = abs(float(full_cost / max(program.upper[own].sum(), 1e-9))) or 1.0
        self._prices, self._steps = (
            self._typical * ~self._is_reserve,
            np.where(self._is_reserve, 0.02, 0.2) * self._typical,
        )
        self._last = np.zeros(len(self._rows))

    @property
    def duals(self) -> Floats:
        duals = np.zeros(len(self._model.mixed.program.row_lower))
        duals[self._rows] = self._prices
        return duals

    def improve(self, rounds: int) -> None:
        """Subgradient ascent, in which each price has a step of its own (Riedmiller and Braun 1993)."""
        need = self._model.mixed.program.row_lower[self._rows]
        for _ in range(rounds):
            deadline.check()
            x = self._lagrangian.response(self._reduced())[0]
            with np.errstate(invalid="ignore"):
                way = np.nan_to_num(np.sign(need - self._matrix @ np.where(self._is_store, 0.0, x)))
            way[self._is_reserve & (self._prices == 0) & (way < 0)] = 0.0
            self._steps *= np.select([way * self._last > 0, way * self._last < 0], [1.2, 0.65], 1.0)
            self._prices = np.maximum(self._prices + way * self._steps, np.where(self._is_reserve, 0.0, -np.inf))
            self._last = way

    def schedules(self) -> Iterator[Bools]:
        """With ever more to spare. Capacity is paid more and more in the periods that lack it."""
        need, reduced = needed_mw(self._model, with_stores=False), self._reduced()
        bonus, rise = (
            np.zeros((len(need), 1)),
            0.002 * float(np.abs(self._prices[~self._is_reserve]).mean() or self._typical),
        )
        for margin in _MARGINS:
            wanted = np.minimum(
                need * (1 + margin), (self._model.most[:, : self._model.committed] * self._model.may).sum(axis=1)
            )
            for _ in range(_MOST_RISES):
                deadline.check_cancelled()
                _, on, capacity = self._lagrangian.response(reduced, bonus)
                if not (is_short := capacity.sum(axis=1) < wanted - 1e-6).any():
                    break
                bonus[is_short] = 1.4 * bonus[is_short] + rise
            yield on

    def _reduced(self) -> Floats:
        reduced: Floats = self._model.mixed.program.cost - self._prices @ self._matrix
        return reduced
