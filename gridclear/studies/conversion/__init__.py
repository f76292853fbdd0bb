"""From a validated market to the engine's arrays."""

from itertools import chain
from typing import Any

import numpy as np

from gridclear.engine.model import market as engine
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.elasticity import with_elastic_loads
from gridclear.studies.conversion.columns import columns, flags, floats, positions
from gridclear.studies.conversion.network import bus_positions, engine_network
from gridclear_schemas.market import Market, Rules
from gridclear_schemas.units import PricedUnit, upper_mw

_MOST_MVAR_PER_MW = 1e3
_KINDS = np.array(list(engine.Kind), np.intp)


def to_engine(market: Market) -> engine.Market:
    """For a market with no periods."""
    return with_elasticity(rigid_market(market), market)


def rigid_market(market: Market) -> engine.Market:
    """The same before any loads are made elastic."""
    position = bus_positions(market.network)
    units, curves = _units_and_curves(market, [*market.offers, *market.bids], position)
    return engine.Market(engine_network(market.network, market.rules, position), units, curves, _rules(market.rules))


def with_elasticity(rigid: engine.Market, market: Market) -> engine.Market:
    if not (elastic := market.rules.elastic_loads):
        return rigid
    loads = rigid.units.span(engine.Kind.LOAD).start + np.flatnonzero([not load.shunt for load in market.loads])
    return with_elastic_loads(rigid, loads, elastic.reference_price, abs(elastic.elasticity))


def reactive_of(market: Market) -> engine.Reactive:
    """An offer's missing limit is none. A bid with no limit and no power factor draws no MVAr."""
    rows = [(*_mvar_range(offer), 0.0, False) for offer in market.offers]
    for bid in market.bids:
        factor, is_free = bid.power_factor or 1.0, bid.min_mvar is not None or bid.max_mvar is not None
        rows.append((*(_mvar_range(bid) if is_free else (0.0, 0.0)), (1 - factor**2) ** 0.5 / factor, False))
    for load in market.loads:
        # A load that is shed keeps its power factor, if it has one to speak of.
        mw = load.mw or 0.0
        follows = not load.shunt and abs(load.mvar) < _MOST_MVAR_PER_MW * abs(mw)
        rows.append((0.0, 0.0, load.mvar / mw, False) if follows else (load.mvar, load.mvar, 0.0, load.shunt))
    in_service = [unit.in_service for unit in [*market.offers, *market.bids, *market.loads]]
    low, high, per_mw, is_shunt = np.where(in_service, np.array(rows, float).T, 0.0)
    return engine.Reactive(low, high, per_mw, is_shunt != 0)


def _mvar_range(unit: PricedUnit) -> tuple[float, float]:
    return -np.inf if unit.min_mvar is None else unit.min_mvar, np.inf if unit.max_mvar is None else unit.max_mvar


def _units_and_curves(
    market: Market, priced: list[PricedUnit], position: dict[str, int]
) -> tuple[engine.Units, Curves]:
    ids, buses, in_service, owners, lower, upper, curves = columns(
        priced, "id", "bus", "in_service", "owner", "min_mw", "max_mw", "curve"
    )
    load_ids, load_buses, loads_in_service, demand = columns(market.loads, "id", "bus", "in_service", "mw")
    if None in upper:
        upper = list(map(upper_mw, curves, lower, upper))
    count, is_on = len(priced) + len(demand), flags(in_service + loads_in_service)
    fixed_cost = np.zeros(count)
    fixed_cost[: len(market.offers)] = floats([offer.fixed_cost for offer in market.offers])
    units = engine.Units(
        ids=tuple(ids + load_ids),
        owners=tuple([owner or name for owner, name in zip(owners, ids, strict=True)] + load_ids),
        kind=_KINDS.repeat([len(market.offers), len(market.bids), len(demand)]),
        bus=positions(buses + load_buses, position) if len(position) > 1 else np.zeros(count, np.intp),
        min_mw=np.where(is_on, floats(lower + demand), 0.0),
        max_mw=np.where(is_on, floats(upper + demand), 0.0),
        fixed_cost=np.where(is_on, fixed_cost, 0.0),
        reactive=reactive_of(market) if market.rules.power_flow == "ac" else None,
        fringe=frozenset(market.fringe_owners()),
    )
    return units, curves_of(curves, lower, upper)


def curves_of(curves: list[Any], lower: list[float], upper: list[float]) -> Curves:
    pieces = [
        curve.pieces(0.0 if low > 0.0 else low, 0.0 if high < 0.0 else high)
        for curve, low, high in zip(curves, lower, upper, strict=True)
    ]
    start, end, price, slope = floats([*chain.from_iterable(chain.from_iterable(pieces))]).reshape(-1, 4).T.copy()
    unit = np.arange(len(curves)).repeat(np.fromiter(map(len, pieces), np.intp, len(pieces)))
    return Curves(unit, start, end, price, slope)


def _rules(rules: Rules) -> engine.Rules:
    return engine.Rules(
        price_cap=np.inf if rules.price_cap is None else rules.price_cap,
        price_floor=-np.inf if rules.price_floor is None else rules.price_floor,
    )
