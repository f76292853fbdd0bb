"""What a schedule pays at some prices, with its starts, stops and fixed terms."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.commitment.held import HeldSchedule
from gridclear.engine.clearing.commitment.prices import Prices
from gridclear.engine.clearing.commitment.self_schedule import SelfSchedules
from gridclear.engine.clearing.commitment.states import commitment_costs
from gridclear.engine.clearing.commitment.uplift import Uplift, uplift
from gridclear.engine.clearing.notices import dispatch_notices
from gridclear.engine.clearing.periods.notices import limit_notices
from gridclear.engine.clearing.periods.outcome import PeriodOutcome
from gridclear.engine.clearing.periods.settlement import Accounts, Worth


class Settled(NamedTuple):
    held: HeldSchedule
    prices: Prices
    periods: list[PeriodOutcome]
    commitment_cost: Floats  # by period and unit, for each hour of the period
    uplift: Uplift

    @property
    def cost(self) -> float:
        return float(self.held.model.horizon.hours @ [period.outcome.totals.cost for period in self.periods])


def settle(held: HeldSchedule, prices: Prices, alone: SelfSchedules, unconstrained: list[Worth] | None) -> Settled:
    """With no `unconstrained` worth of each period, line limits cost nothing."""
    hours, costs, periods = held.model.horizon.hours, _hourly_costs(held), []
    accounts = Accounts(held.schedule, len(hours), ends_horizon=True)
    accounts.reserve_prices = prices.reserve
    if not prices.support_dispatch:
        accounts.notices = lambda period, result, shed_mw: [
            *dispatch_notices(result, shed_mw, "The rule of pricing takes"),
            *limit_notices(held.schedule, period),
        ]
    for period, (result, cost) in enumerate(zip(prices.dispatches, costs, strict=True)):
        sign = result.market.units.sign
        selling, both = float(cost[sign > 0].sum()), float(cost.sum())
        free = (
            Worth(unconstrained[period].cost - selling, unconstrained[period].welfare + both) if unconstrained else None
        )
        settled = accounts.settle(period, result, free)
        outcome, totals = settled.outcome, settled.outcome.totals
        totals = replace(
            totals,
            cost=totals.cost + selling,
            welfare=totals.welfare - both,
            producer_surplus=totals.producer_surplus - selling,
            consumer_surplus=totals.consumer_surplus - (both - selling),
        )
        outcome = replace(outcome, value=outcome.value + sign * cost, surplus=outcome.surplus - cost, totals=totals)
        periods.append(settled._replace(outcome=outcome))
    surplus = hours @ np.array([np.append(each.outcome.surplus, each.stores.surplus) for each in periods])
    return Settled(held, prices, periods, costs, uplift(held, prices, alone, surplus))


def worths(held: HeldSchedule) -> list[Worth]:
    accounts, found = Accounts(held.schedule, len(held.model.horizon), ends_horizon=True), []
    for period, cost in enumerate(_hourly_costs(held)):
        worth, sign = accounts.worth(period, held.schedule.unit_mw(period)), held.model.stacked.markets[0].units.sign
        found.append(Worth(worth.cost + float(cost[sign > 0].sum()), worth.welfare - float(cost.sum())))
    return found


def _hourly_costs(held: HeldSchedule) -> Floats:
    model, costs = held.model, np.zeros(held.model.stacked.forced.shape)
    costs[:, model.units] = commitment_costs(model.choices, model.horizon.hours, held.on) / model.horizon.hours[:, None]
    return costs
