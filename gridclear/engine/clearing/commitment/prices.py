"""A schedule with prices for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats, largest
from gridclear.engine.clearing.commitment.held import HeldSchedule
from gridclear.engine.clearing.commitment.master import Master
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.solvers.builder import at_rows


class Prices(NamedTuple):
    dispatches: Sequence[Dispatch]  # by period
    reserve: Floats  # by period and reserve
    support_dispatch: bool  # whether they are duals of the clearing with its choices held
    bound: float | None = None  # that no prices take the lost opportunity under, in money
    warnings: tuple[str, ...] = ()


def fixed_prices(held: HeldSchedule) -> Prices:
    """The duals with every choice held (O'Neill, Sotkiewicz, Hobbs, Rothkopf and Stewart 2005)."""
    found = held.schedule
    dispatches = [found.dispatch(period) for period in range(len(held.model.horizon))]
    return Prices(dispatches, found.prices(found.stacked.rows.requirement), support_dispatch=True)


def pricing_master(held: HeldSchedule) -> Master:
    """A new one, which has the limits that the schedule reaches."""
    master = Master(held.model)
    master.lines.add_overloaded(held.x, -held.schedule.point.tolerance, len(held.x))
    return master


def prices_from(master: Master, duals: Floats, held: HeldSchedule) -> Prices:
    """For duals of the master's rows. Only those of balances, reserves and lines are read."""
    stacked, program, dispatches = master.model.stacked, master.lines.program, []
    duals = np.pad(duals, (0, len(program.row_lower) - len(duals)))
    has_bound = np.isfinite(np.where(duals > 0, program.row_lower, program.row_upper))
    duals = np.where(has_bound & (np.abs(duals) > 1e-11 * largest(duals[: stacked.first_balance[-1]])), duals, 0.0)
    for period, market in enumerate(held.schedule.stacked.markets):
        solution = master.lines.solution(period, held.x, duals)
        solution.mw_tolerance = max(solution.mw_tolerance, held.schedule.point.tolerance)
        dispatches.append(_Repriced(market, stacked.forced[period], solution))
    return Prices(
        dispatches, at_rows(duals, stacked.rows.requirement) / stacked.weight[:, None], support_dispatch=False
    )


@dataclass(frozen=True, eq=False)
class _Repriced(Dispatch):
    """A dispatch that is no optimum at its prices, so a block at the margin does not set them."""

    @cached_property
    def price(self) -> Floats:
        return np.where(self.solution.problem.priced_buses, self.solution.price, np.nan)
