"""Warnings on a coupled period, and above all why its price is one that nobody offered."""

from collections.abc import Iterator

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.clearing.notices import dispatch_notices, named
from gridclear.engine.clearing.periods.schedule import Schedule
from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.engine.solvers.builder import at_rows

_NOTHING_MW = 1e-6


def period_notices(schedule: Schedule, period: int, result: Dispatch, shed_mw: Floats) -> list[str]:
    warnings = dispatch_notices(result, shed_mw, "Ramps, stores, reserves or congestion take")
    if schedule.has_open_prices is None:
        warnings.append("Prices may not be unique: other prices may support the same dispatch.")
    elif schedule.has_open_prices[period]:
        warnings.append(
            "Prices are not unique: others support the same dispatch."
            " Those with the least shadow prices, and then the lowest, are reported."
        )
    return [*warnings, *_strange_prices(schedule, period, result), *limit_notices(schedule, period)]


def limit_notices(schedule: Schedule, period: int) -> Iterator[str]:
    stacked, columns = schedule.stacked, schedule.stacked.columns
    stores, reserves = stacked.horizon.stores, stacked.horizon.reserves
    both = np.minimum(schedule.values(columns.discharge[period]), -schedule.values(columns.charge[period]))
    if names := named(stores.ids, both > _NOTHING_MW):
        yield (
            f"A store charges for part of the period and discharges for another: {names}."
            " Its losses use up energy that the market is glad to be rid of."
        )
    if (short := schedule.values(columns.short[period])).sum() > _NOTHING_MW:
        yield f"{short.sum():.7g} MW of reserve is short, at its shortage price: {named(reserves.ids, short > 0)}."
    span = stacked.span(period)
    held = schedule.held[(schedule.held >= span.start) & (schedule.held < span.stop)]
    if np.count_nonzero(stacked.segments.rank[held] == int(Rank.LINK)):
        yield (
            "Negative prices would pay for sending power both ways at once on a link."
            " Each runs its best way, and prices are those with that direction held."
        )
    if (
        np.count_nonzero(stacked.segments.rank[held] == int(Rank.MINIMUM_OUTPUT))
        or np.isin(columns.held[period], schedule.held).any()
    ):
        yield "An offer is either curtailed or holds a downward reserve. Prices are those with that choice held."
    is_held = np.isin(columns.discharge[period], schedule.held) | np.isin(columns.charge[period], schedule.held)
    if names := named(stores.ids, is_held):
        yield (
            f"It would pay a one_way store to both charge and discharge: {names}."
            " Prices are those with its direction held."
        )


def _strange_prices(schedule: Schedule, period: int, result: Dispatch) -> Iterator[str]:
    """A segment at the margin sets its bus's price at its own, plus what it costs in other periods or in reserves."""
    stacked, solution = schedule.stacked, result.solution
    own, added = stacked.problems[period].segments, schedule.coupling_cost[stacked.span(period)]
    noticeable = 1e4 * solution.price_tolerance
    is_setter = (np.abs(added) > noticeable) & (np.abs(solution.reduced_cost) <= noticeable) & (own.width > 0)
    if not len(setters := np.flatnonzero(is_setter)):
        return
    supply = (own.rank == int(Rank.SUPPLY)) | (own.rank == int(Rank.BELOW_FLOOR))
    dearest = own.marginal(np.where(own.upper < UNLIMITED_MW / 4, own.upper, solution.x))[supply].max(initial=-np.inf)
    cheapest = own.price[supply].min(initial=0.0)
    for side, bound, words in ((1, dearest, "above every offer"), (-1, cheapest, "below zero")):
        bus = int(np.nanargmax(side * result.price))
        limit = result.market.rules.price_cap if side > 0 else result.market.rules.price_floor
        is_strange = side * (result.price[bus] - bound) > noticeable and abs(result.price[bus] - limit) > noticeable
        is_bid = solution.is_free & ~is_setter & (np.abs(own.marginal(solution.x) - result.price[bus]) <= noticeable)
        if is_strange and not is_bid.any() and len(pushing := setters[side * added[setters] > 0]):
            rank = side * result.price[own.bus[pushing]] + noticeable * solution.is_free[pushing]
            setter = int(pushing[rank.argmax()])
            is_own = abs(result.price[own.bus[setter]] - result.price[bus]) <= noticeable
            bus_ids = result.market.network.bus_ids
            place = f" at bus {bus_ids[int(own.bus[setter]) if is_own else bus]!r}" * (len(bus_ids) > 1)
            cause = _cause(schedule, period, setter, float(own.marginal(solution.x)[setter]), float(added[setter]))
            yield (
                f"The price{place}, {result.price[bus]:.7g}, is {words}. {cause}"
                + " Congestion or losses on links add the rest." * (not is_own)
            )


def _cause(schedule: Schedule, period: int, setter: int, own_price: float, added: float) -> str:
    stacked, duals = schedule.stacked, schedule.point.duals
    horizon, rows, column = stacked.horizon, stacked.rows, stacked.first_segment[period] + setter
    for columns, doing in ((stacked.columns.discharge, "discharging"), (stacked.columns.charge, "charging")):
        for store in np.flatnonzero(columns[period] == column).tolist():
            return (
                f"Store {horizon.stores.ids[store]!r} sets a price of {own_price + added:.7g} by {doing}: prices in"
                f" other periods make each MWh in it worth {duals[rows.level[period, store]] + 0.0:.7g},"
                " and its losses and costs come on top."
            )
    offer = stacked.segments.unit[column]
    at = slice(period, period + 2), horizon.ramps.offers == offer
    ramp = (at_rows(duals, rows.ramp[at]) + at_rows(duals, rows.reserve_ramp[at])).sum(axis=1)
    causes = {
        "its ramp from the period before": ramp[0],
        "its ramp to the period after": ramp[1:].sum(),
        "its max_mwh": at_rows(duals, rows.energy_limit[horizon.energy_limits.offers == offer]).sum(),
        "the reserve that it holds": sum(
            at_rows(duals, each[period, stacked.holders == offer]).sum() for each in (rows.headroom, rows.footroom)
        ),
    }
    through = " and ".join(text for text, dual in causes.items() if dual) or "the one ratio of its block order"
    units = stacked.markets[period].units
    name = f"{'Offer' if units.sign[offer] > 0 else 'Bid'} {units.ids[offer]!r}"
    return (
        f"{name} sets it: one more MWh from it costs {own_price:.7g}, and"
        f" {'costs another' if added > 0 else 'saves'} {abs(added):.7g} elsewhere through {through}."
    )
