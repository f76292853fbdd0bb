"""A clearing's outcome as tables."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.outcome import OutageFlow, Outcome
from gridclear.engine.model.limits import pair_id
from gridclear.engine.model.market import Kind, Market
from gridclear.engine.model.network import Network
from gridclear.results.table import Column, Table, json_number, table
from gridclear_schemas.clearing import ClearingResult, ContingencyResult

Reader = Callable[[Market, Outcome], Column]


def _loss_prices(_: Market, outcome: Outcome) -> Floats:
    """NaN where there is no LMP, so that its parts are null too."""
    return outcome.losses.price if outcome.losses else 0.0 * outcome.price


def _congestion_prices(market: Market, outcome: Outcome) -> Floats:
    rest = outcome.price - outcome.energy - _loss_prices(market, outcome)
    if outcome.losses:
        rest[np.abs(rest) <= 1e-14 * np.abs(outcome.energy)] = 0.0  # the subtraction's rounding
    return rest


def _unit_columns(kind: Kind, **sources: str) -> dict[str, Reader]:
    """Each column after `id` and `bus` is given its source: "owners", "price", or an array of `Outcome` by unit."""

    def reader(source: str) -> Reader:
        def read(market: Market, outcome: Outcome) -> Column:
            units, span = market.units, market.units.span(kind)
            if source == "bus":
                bus_ids, buses = market.network.bus_ids, units.bus[span]
                return [bus_ids[bus] for bus in buses.tolist()] if len(bus_ids) > 1 else bus_ids * len(buses)
            if source == "price":
                return outcome.price[..., units.bus[span]]
            is_text = source in ("ids", "owners")
            column: Column = getattr(units, source)[span] if is_text else getattr(outcome, source)[..., span]
            return column

        return read

    return {name: reader(source) for name, source in {"id": "ids", "bus": "bus", **sources}.items()}


# The tables that every clearing has. A sweep reads single columns, and so computes only what it reports.
COLUMNS: dict[str, dict[str, Reader]] = {
    "buses": {
        "id": lambda market, _: market.network.bus_ids,
        "price": lambda _, outcome: outcome.price,
        "energy": lambda _, outcome: outcome.energy + 0.0 * outcome.price,
        "congestion": _congestion_prices,
        "loss": _loss_prices,
    },
    "offers": _unit_columns(
        Kind.OFFER,
        owner="owners",
        mw="mw",
        curtailed_mw="shed_mw",
        price="price",
        revenue="payment",
        cost="value",
        surplus="surplus",
    ),
    "bids": _unit_columns(
        Kind.BID,
        owner="owners",
        mw="mw",
        shed_mw="shed_mw",
        price="price",
        payment="payment",
        benefit="value",
        surplus="surplus",
    ),
    "loads": _unit_columns(Kind.LOAD, mw="mw", shed_mw="shed_mw", price="price", payment="payment"),
    "lines": {
        "id": lambda market, _: market.network.line_ids,
        "flow_mw": lambda _, outcome: outcome.flow_mw,
        "shadow_price": lambda _, outcome: outcome.shadow_price,
        "congested": lambda _, outcome: outcome.congested,
    },
}


def clearing_result(market: Market, outcome: Outcome) -> ClearingResult:
    network, losses = market.network, outcome.losses
    columns = {name: {field: read(market, outcome) for field, read in each.items()} for name, each in COLUMNS.items()}
    totals = {name: json_number(value) for name, value in vars(outcome.totals).items()}
    if losses:
        totals["loss_mw"] = json_number(losses.line_mw.sum() + losses.link_mw.sum())
    if losses and network.resistance is not None:
        totals["loss_rent"] = json_number(losses.rent)
        columns["lines"]["loss_mw"] = losses.line_mw
    if ac := outcome.ac:
        columns["buses"] |= {"voltage": ac.voltage, "angle": ac.angle, "reactive_price": ac.reactive_price}
        columns["lines"] |= {"flow_mvar": ac.flow_mvar, "flow_mva": ac.flow_mva}
        for name, kind in zip(("offers", "bids", "loads"), Kind, strict=True):
            columns[name]["mvar"] = ac.mvar[market.units.span(kind)]
    result: dict[str, Any] = {name: Table(each) for name, each in columns.items()}
    result |= {"totals": totals, "warnings": list(outcome.warnings)}
    if outcome.links and losses:
        result["links"] = table(id=network.links.ids, **vars(outcome.links), loss_mw=losses.link_mw)
    if outcome.interfaces:
        result["interfaces"] = table(id=network.interfaces.ids, **vars(outcome.interfaces))
    if network.contingencies:
        result["contingencies"] = [_contingency(network, flow) for flow in outcome.outage_flows]
        result["skipped_contingencies"] = list(outcome.skipped_contingencies)
    return cast(ClearingResult, result)


def batch_result(market: Market, outcomes: Outcome) -> dict[str, dict[str, Column]]:
    """The columns of each table, and of the totals, where each figure has a row for each of some periods."""
    tables = {name: {field: read(market, outcomes) for field, read in each.items()} for name, each in COLUMNS.items()}
    return tables | {"totals": {name: values[:, None] for name, values in vars(outcomes.totals).items()}}


def _contingency(network: Network, flow: OutageFlow) -> ContingencyResult:
    assert network.contingencies
    contingency, line = network.contingencies.ids[flow.contingency], network.line_ids[flow.line]
    return {
        "id": pair_id(line, contingency),
        "contingency": contingency,
        "line": line,
        "flow_mw": flow.flow_mw + 0.0,
        "shadow_price": flow.shadow_price,
        "violation_mw": flow.violation_mw,
    }
