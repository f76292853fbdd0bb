"""From a validated market to the ramps, energy limits, stores and reserves of its periods."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.model.horizon import EnergyLimits, Horizon, Ramps, Reserves, Stores
from gridclear.studies.conversion.columns import floats
from gridclear.studies.conversion.network import bus_positions
from gridclear.studies.conversion.periods import PeriodMarkets
from gridclear_schemas.market import Market
from gridclear_schemas.periods import Varying


def to_horizon(market: Market) -> Horizon:
    hours = np.array([period.hours for period in market.periods] or [1.0])
    limited = indices([offer.max_mwh is not None for offer in market.offers])
    return Horizon(
        ids=[period.id for period in market.periods],
        hours=hours,
        market=PeriodMarkets(market),
        ramps=_ramps(market, hours),
        energy_limits=EnergyLimits(limited, floats([market.offers[offer].max_mwh for offer in limited])),
        stores=_stores(market, hours),
        reserves=_reserves(market, len(hours)),
    )


def indices(chosen: Sequence[bool]) -> Ints:
    return np.flatnonzero(np.array(chosen, np.bool_))


def plain(items: Sequence[Any], field: str, missing: float = np.nan) -> Floats:
    return floats([getattr(item, field) for item in items], missing)


def by_period(items: Sequence[Varying], count: int, field: str, missing: float = np.nan) -> Floats:
    values = np.tile(plain(items, field, missing), (count, 1))
    for index, item in enumerate(items):
        if item.varies(field):
            values[:, index] = floats(item.over(count, field), missing)
    return values


def _ramps(market: Market, hours: Floats) -> Ramps:
    """An offer that leaves service, or comes back, does so at once."""
    chosen = indices([offer.has_ramps() for offer in market.offers])
    offers = [market.offers[offer] for offer in chosen]
    is_on = by_period(offers, len(hours), "in_service") != 0
    holds = is_on & np.vstack([is_on[:1], is_on[:-1]])
    up, down = (
        np.where(holds, by_period(offers, len(hours), field, np.inf) * hours[:, None], np.inf)
        for field in ("ramp_up", "ramp_down")
    )
    return Ramps(chosen, up, down, plain(offers, "initial_mw"), plain(offers, "ramp_limits_reserves") != 0)


def _stores(market: Market, hours: Floats) -> Stores:
    stores, position = market.storage, bus_positions(market.network)
    is_on, max_mw, charge_mw, min_mwh, max_mwh, inflow_mw = (
        by_period(stores, len(hours), field)
        for field in ("in_service", "max_mw", "max_charge_mw", "min_mwh", "max_mwh", "inflow_mw")
    )
    # A store that is never in service is asked for nothing, so it cannot make the market infeasible.
    is_there = is_on.any(axis=0)
    cyclic, initial = (plain(stores, "cyclic") != 0) & is_there, plain(stores, "initial_mwh")
    final = np.where(is_there, plain(stores, "final_mwh"), np.nan)
    return Stores(
        ids=tuple(store.id for store in stores),
        owners=tuple(store.owner or store.id for store in stores),
        bus=np.array([position.get(store.bus or "", 0) for store in stores], np.intp),
        max_mw=max_mw * is_on,
        max_charge_mw=np.where(np.isnan(charge_mw), max_mw, charge_mw) * is_on,
        min_mwh=min_mwh * is_there,
        max_mwh=np.where(is_there, max_mwh, np.maximum(max_mwh, initial)),
        inflow_mw=inflow_mw * is_there,
        retained=(1.0 - plain(stores, "standing_loss")) ** hours[:, None],
        charge_efficiency=plain(stores, "charge_efficiency"),
        discharge_efficiency=plain(stores, "discharge_efficiency"),
        cycle_cost=plain(stores, "cycle_cost"),
        charge_cost=plain(stores, "charge_cost"),
        final_value=plain(stores, "final_value") * is_there,
        cyclic=cyclic,
        one_way=plain(stores, "one_way") != 0,
        min_initial_mwh=np.where(cyclic, np.fmax(min_mwh[-1], final), initial),
        max_initial_mwh=np.where(cyclic, np.fmin(max_mwh[-1], final), initial),
        min_final_mwh=np.where(np.isnan(final), -np.inf, final),
        max_final_mwh=np.where(np.isnan(final), np.inf, final),
    )


def _reserves(market: Market, count: int) -> Reserves:
    reserves = market.reserves
    number = {reserve.id: index for index, reserve in enumerate(reserves)}
    has_zones = market.network is not None and len(market.network.buses) > 1
    zones = {reserve.id: set(reserve.buses) for reserve in reserves if reserve.buses and has_zones}
    pairs = [
        (index, held)
        for index, offer in enumerate(market.offers)
        for held in offer.reserves
        if held.id not in zones or offer.bus in zones[held.id]
    ]
    offered = [held for _, held in pairs]
    return Reserves(
        ids=tuple(number),
        is_up=np.array([reserve.direction == "up" for reserve in reserves], np.bool_),
        mw=by_period(reserves, count, "mw") * by_period(reserves, count, "in_service"),
        shortage_price=plain(reserves, "shortage_price", np.inf),
        offer=np.array([index for index, _ in pairs], np.intp),
        reserve=np.array([number[held.id] for held in offered], np.intp),
        max_mw=plain(offered, "max_mw", np.inf),
        price=plain(offered, "price"),
    )
