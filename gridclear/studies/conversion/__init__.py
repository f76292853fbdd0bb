"""From a validated market to the engine's arrays."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from gridclear.engine.model import market as engine
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.elasticity import with_elastic_loads
from gridclear.studies.conversion.network import engine_network
from gridclear_schemas.market import Market, PricedUnit, Rules, Unit

_MOST_MVAR_PER_MW = 1e3


def to_engine(market: Market) -> engine.Market:
    network = engine_network(market.network, market.rules)
    priced: list[PricedUnit] = [*market.offers, *market.bids]
    upper = [unit.upper_mw() for unit in priced]
    units = _units(market, priced, upper, network.bus_ids)
    converted = engine.Market(network, units, _curves(priced, upper), _rules(market.rules))
    if not (elastic := market.rules.elastic_loads):
        return converted
    loads = len(priced) + np.flatnonzero([not load.shunt for load in market.loads])
    return with_elastic_loads(converted, loads, elastic.reference_price, abs(elastic.elasticity))


def _reactive(market: Market) -> engine.Reactive:
    """An offer's missing limit is none. A bid with no limit and no power factor draws no MVAr."""
    rows = [(*_mvar_range(offer), 0.0, False) for offer in market.offers]
    for bid in market.bids:
        factor, is_free = bid.power_factor or 1.0, bid.min_mvar is not None or bid.max_mvar is not None
        rows.append((*(_mvar_range(bid) if is_free else (0.0, 0.0)), (1 - factor**2) ** 0.5 / factor, False))
    for load in market.loads:
        # A load that is shed keeps its power factor, if it has one to speak of.
        follows = not load.shunt and abs(load.mvar) < _MOST_MVAR_PER_MW * abs(load.mw)
        rows.append((0.0, 0.0, load.mvar / load.mw, False) if follows else (load.mvar, load.mvar, 0.0, load.shunt))
    in_service = [unit.in_service for unit in [*market.offers, *market.bids, *market.loads]]
    low, high, per_mw, is_shunt = np.where(in_service, np.array(rows, float).T, 0.0)
    return engine.Reactive(low, high, per_mw, is_shunt != 0)


def _mvar_range(unit: PricedUnit) -> tuple[float, float]:
    return -np.inf if unit.min_mvar is None else unit.min_mvar, np.inf if unit.max_mvar is None else unit.max_mvar


def _units(market: Market, priced: list[PricedUnit], upper: list[float], bus_ids: Sequence[str]) -> engine.Units:
    units: list[Unit] = [*priced, *market.loads]
    position = {None: 0} | {bus: index for index, bus in enumerate(bus_ids)}
    in_service = np.array([unit.in_service for unit in units], np.bool_)
    demand = [load.mw for load in market.loads]
    fixed_cost = [offer.fixed_cost for offer in market.offers] + [0.0] * (len(units) - len(market.offers))
    return engine.Units(
        ids=tuple([unit.id for unit in units]),
        owners=tuple([unit.owner or unit.id for unit in priced] + [load.id for load in market.loads]),
        kind=np.repeat(np.array(list(engine.Kind), np.intp), [len(market.offers), len(market.bids), len(demand)]),
        bus=np.array([position[unit.bus] for unit in units], np.intp),
        min_mw=np.where(in_service, [unit.min_mw for unit in priced] + demand, 0.0),
        max_mw=np.where(in_service, upper + demand, 0.0),
        fixed_cost=np.where(in_service, fixed_cost, 0.0),
        reactive=_reactive(market) if market.rules.power_flow == "ac" else None,
    )


def _curves(priced: list[PricedUnit], upper: list[float]) -> Curves:
    pieces = [unit.curve.pieces(min(unit.min_mw, 0.0), max(mw, 0.0)) for unit, mw in zip(priced, upper, strict=True)]
    values = np.fromiter(chain.from_iterable(chain.from_iterable(pieces)), float)
    start, end, price, slope = values.reshape(-1, 4).T.copy()
    unit = np.repeat(np.arange(len(priced)), np.array([len(each) for each in pieces], np.intp))
    return Curves(unit, start, end, price, slope)


def _rules(rules: Rules) -> engine.Rules:
    return engine.Rules(
        price_cap=np.inf if rules.price_cap is None else rules.price_cap,
        price_floor=-np.inf if rules.price_floor is None else rules.price_floor,
    )
