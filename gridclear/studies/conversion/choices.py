"""From a validated market to its on/off choices."""

import numpy as np

from gridclear.engine.arrays import Bools
from gridclear.engine.model.choices import Choices, Commitment, Orders
from gridclear.studies.conversion.horizon import by_period, indices, plain
from gridclear_schemas.market import Market
from gridclear_schemas.units import PricedUnit


def to_choices(market: Market) -> Choices:
    units: list[PricedUnit] = [*market.offers, *market.bids]
    in_service = by_period(units, max(len(market.periods), 1), "in_service") != 0
    return Choices(_commitment(market, in_service.any(axis=0)), _orders(units), in_service)


def _commitment(market: Market, is_there: Bools) -> Commitment:
    """An offer that is never in service has no stop to pay for."""
    chosen = indices([offer.commitment is not None for offer in market.offers])
    offers = [market.offers[offer] for offer in chosen]
    terms = [offer.commitment for offer in offers if offer.commitment]
    costs, hours_off = np.zeros((2, 1 + max((len(each.start_costs) for each in terms), default=0), len(terms)))
    costs[:], hours_off[1:] = plain(terms, "start_cost"), np.inf
    for index, each in enumerate(terms):
        for number, tier in enumerate(each.start_costs, 1):
            costs[number:, index], hours_off[number, index] = tier.cost, tier.hours_off
    start_mw, stop_mw = plain(terms, "start_mw", np.inf), plain(terms, "stop_mw", np.inf)
    with_reserves, stop_capacity = plain(offers, "ramp_limits_reserves") != 0, plain(terms, "stop_capacity_mw")
    return Commitment(
        offers=chosen,
        start_costs=costs,
        hours_off=hours_off,
        stop_cost=plain(terms, "stop_cost"),
        min_up_hours=plain(terms, "min_up_hours"),
        min_down_hours=plain(terms, "min_down_hours"),
        start_mw=start_mw,
        stop_mw=stop_mw,
        start_capacity_mw=np.where(with_reserves, start_mw, np.inf),
        stop_capacity_mw=np.where(np.isnan(stop_capacity), np.where(with_reserves, stop_mw, np.inf), stop_capacity),
        must_run=plain(terms, "must_run") != 0,
        initial_on=(plain(terms, "initial_on") != 0) & is_there[chosen],
        initial_hours=plain(terms, "initial_hours", np.inf),
        initial_mw=plain(offers, "initial_mw"),
    )


def _orders(units: list[PricedUnit]) -> Orders:
    chosen = indices([bool(unit.block_order or unit.day_order) for unit in units])
    orders = [units[unit] for unit in chosen]
    blocks = [order.block_order for order in orders]
    number = {order.id: index for index, order in enumerate(orders)}
    names = dict.fromkeys(block.exclusive_group for block in blocks if block and block.exclusive_group)
    groups = {name: index for index, name in enumerate(names)}
    return Orders(
        units=chosen,
        is_block=np.array([block is not None for block in blocks], np.bool_),
        min_ratio=np.array([block.min_ratio if block else 0.0 for block in blocks]),
        parent=np.array([number[block.parent] if block and block.parent else -1 for block in blocks], np.intp),
        group=np.array([groups.get(block.exclusive_group or "", -1) if block else -1 for block in blocks], np.intp),
        fixed_term=np.array([order.day_order.fixed_term if order.day_order else 0.0 for order in orders]),
    )
