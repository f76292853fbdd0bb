"""Clearing coupled periods, from their bids to each one's settlement."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.outcome import Totals
from gridclear.engine.clearing.periods.notices import period_notices
from gridclear.engine.clearing.periods.outcome import AwardOutcome, PeriodOutcome, ReserveOutcome, StoreOutcome
from gridclear.engine.clearing.periods.rolling import Window, schedules
from gridclear.engine.clearing.periods.schedule import Schedule, schedule
from gridclear.engine.clearing.settlement import settle_against, values
from gridclear.engine.model.grid import Grids
from gridclear.engine.model.horizon import Horizon
from gridclear.engine.model.market import Market
from gridclear.engine.model.network import Network
from gridclear.engine.solvers.builder import at_rows
from gridclear.errors import GridclearError


class Worth(NamedTuple):
    cost: float
    welfare: float


def clear_periods(horizon: Horizon, spans: list[Window]) -> Iterator[PeriodOutcome]:
    """Raise `Infeasible`, with the period and the cause, if no dispatch meets the limits."""
    if len(spans) == 1:
        yield from settle_schedule(next(schedules(horizon, spans))[0])
        return
    first, unconstrained = 0, _worths(horizon, schedules(without_limits(horizon), spans, is_reported=False))
    # An earlier window's congestion leaves its mark on later ones.
    is_free = not _has_limits(horizon)
    for found, count in schedules(horizon, spans):
        accounts = Accounts(found, count, ends_horizon=first + count == len(horizon))
        for period, result in enumerate([found.dispatch(period) for period in range(count)]):
            yield accounts.settle(period, result, None if is_free else next(unconstrained))
        first += count


def settle_schedule(found: Schedule, clear: Callable[[Horizon], Schedule] | None = None) -> Iterator[PeriodOutcome]:
    """Of a whole horizon. If more than the horizon shaped it, `clear` does the same to one without limits on links."""
    horizon = found.stacked.horizon

    def free() -> Iterator[tuple[Schedule, int]]:
        if not found.stacked.markets[0].network.links.ids:  # then its first solve was that one
            yield found.without_line_limits(), len(horizon)
        else:
            unlimited = without_limits(horizon)
            yield clear(unlimited) if clear else schedule(unlimited, Grids(), is_reported=False), len(horizon)

    accounts, unconstrained = Accounts(found, len(horizon), ends_horizon=True), _worths(horizon, free())
    dispatches = [found.dispatch(period) for period in range(len(horizon))]
    is_free = not any(map(_is_congested, dispatches))
    for period, result in enumerate(dispatches):
        yield accounts.settle(period, result, None if is_free else next(unconstrained))


def _has_limits(horizon: Horizon) -> bool:
    return len(horizon.market(0).network.bus_ids) > 1


def _is_congested(result: Dispatch) -> bool:
    solution = result.solution
    return bool(solution.at_limit.any() or (result.link_room <= solution.mw_tolerance).any())


def without_limits(horizon: Horizon) -> Horizon:
    unlimited = lru_cache(32)(Network.without_limits)

    def market(period: int) -> Market:
        limited = horizon.market(period)
        return replace(limited, network=unlimited(limited.network))

    return replace(horizon, market=market)


def _worths(horizon: Horizon, unconstrained: Iterator[tuple[Schedule, int]]) -> Iterator[Worth]:
    """Each period's worth in those schedules, which are not made before they are needed; NaN if there are none."""
    first = 0
    try:
        for found, count in unconstrained:
            accounts = Accounts(found, count, ends_horizon=first + count == len(horizon))
            yield from (accounts.worth(period, found.unit_mw(period)) for period in range(count))
            first += count
    except GridclearError:
        yield from repeat(Worth(np.nan, np.nan))


class Accounts:
    """The stores' and the reserves' part in each of a schedule's first `count` periods."""

    def __init__(self, schedule: Schedule, count: int, *, ends_horizon: bool) -> None:
        self._schedule, self._horizon = schedule, schedule.stacked.horizon
        self.reserve_prices = schedule.prices(schedule.stacked.rows.requirement)
        self.notices: Callable[[int, Dispatch, Floats], list[str]] = partial(period_notices, schedule)
        stores, reserves, columns = self._horizon.stores, self._horizon.reserves, schedule.stacked.columns
        self._discharge, self._charge = schedule.values(columns.discharge), -schedule.values(columns.charge)
        self._store_cost = self._discharge * stores.cycle_cost + self._charge * stores.charge_cost
        self._left = np.zeros(self._charge.shape)
        if ends_horizon:
            value = np.where(stores.cyclic, 0.0, stores.final_value) * schedule.stored_mwh[count]
            self._left[count - 1] = value / self._horizon.hours[count - 1]
        self._held, self._short = schedule.values(columns.held), schedule.values(columns.short)
        # A reserve is worth the price at which it would fall short, or nothing where it cannot, as fixed load is.
        self._reserve_benefit = (reserves.mw - self._short) @ np.nan_to_num(reserves.shortage_price, posinf=0.0)

    def worth(self, period: int, mw: Floats) -> Worth:
        market = self._schedule.stacked.markets[period]
        value, sign = values(market, mw), market.units.sign
        more = self._store_cost[period].sum() + self._held[period] @ self._horizon.reserves.price
        benefit = value[sign < 0].sum() + self._reserve_benefit[period] + self._left[period].sum()
        cost = value[sign > 0].sum() + more
        return Worth(float(cost), float(benefit - cost))

    def settle(self, period: int, result: Dispatch, unconstrained: Worth | None) -> PeriodOutcome:
        """With no `unconstrained` worth, line limits cost nothing."""
        market, offer = result.market, self._horizon.reserves.offer
        outcome = settle_against(market, result, result.mw, partial(self.notices, period))
        stores, (reserves, awards) = self._stores(period, result), self._reserves(period)
        revenue, cost = (sum_by(offer, money, len(outcome.mw)) for money in (awards.revenue, awards.cost))
        own, worth = outcome.totals, self.worth(period, result.mw)
        unconstrained = unconstrained or worth
        has_rent = np.count_nonzero(result.solution.line_dual) or market.network.links.ids
        totals = Totals(
            cost=worth.cost,
            welfare=worth.welfare,
            producer_surplus=own.producer_surplus + float(stores.surplus.sum() + (revenue - cost).sum()),
            consumer_surplus=own.consumer_surplus + float(self._reserve_benefit[period] - reserves.payment.sum()),
            congestion_rent=own.congestion_rent - float(stores.revenue.sum()) if has_rent else 0.0,
            efficiency_loss=unconstrained.welfare - worth.welfare,
            redispatch_cost=worth.cost - unconstrained.cost,
        )
        unknown = ("Without line limits no optimum was found, so there is no efficiency loss to report.",)
        outcome = replace(
            outcome,
            payment=outcome.payment + revenue,
            value=outcome.value + cost,
            surplus=outcome.surplus + revenue - cost,
            totals=totals,
            warnings=outcome.warnings + unknown * bool(np.isnan(unconstrained.cost)),
        )
        water_value = -at_rows(self._schedule.point.duals, self._schedule.stacked.rows.energy_limit)
        return PeriodOutcome(market, outcome, stores, reserves, awards, self._ramp_values[period], water_value)

    @cached_property
    def _ramp_values(self) -> Floats:
        """Both can bind at once: output falls as fast as it may, and reserves take all that it could rise."""
        rows = self._schedule.stacked.rows
        own, with_reserves = self._schedule.prices(rows.ramp), self._schedule.prices(rows.reserve_ramp)
        return np.stack([(-own).clip(0.0) + (-with_reserves).clip(0.0), own.clip(0.0)], axis=1)

    def _stores(self, period: int, result: Dispatch) -> StoreOutcome:
        schedule, stacked = self._schedule, self._schedule.stacked
        mw, price = self._discharge[period] - self._charge[period], result.price[self._horizon.stores.bus]
        revenue = np.nan_to_num(price) * mw
        return StoreOutcome(
            mw=mw,
            discharge_mw=self._discharge[period],
            charge_mw=self._charge[period],
            spill_mw=schedule.values(stacked.columns.spill[period]),
            stored_mwh=schedule.stored_mwh[period + 1],
            price=price,
            energy_value=schedule.point.duals[stacked.rows.level[period]],
            revenue=revenue,
            cost=self._store_cost[period],
            value_left=self._left[period],
            surplus=revenue - self._store_cost[period] + self._left[period],
        )

    def _reserves(self, period: int) -> tuple[ReserveOutcome, AwardOutcome]:
        reserves, held, price = self._horizon.reserves, self._held[period], self.reserve_prices[period]
        mw = sum_by(reserves.reserve, held, len(reserves.ids))
        awards = AwardOutcome(held, held * price[reserves.reserve], held * reserves.price)
        return ReserveOutcome(mw, price, self._short[period], mw * price), awards
