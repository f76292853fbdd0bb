"""A clearing's outcome as JSON."""

from math import isfinite
from typing import Any, cast

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.outcome import OutageFlow, Outcome
from gridclear.engine.model.limits import pair_id
from gridclear.engine.model.market import Kind, Market
from gridclear.engine.model.network import Network
from gridclear_schemas.clearing_result import (
    BusResult,
    ClearingResult,
    ContingencyResult,
    LineResult,
    TotalsResult,
)


def clearing_result(market: Market, outcome: Outcome) -> ClearingResult:
    totals = vars(outcome.totals)
    result: ClearingResult = {
        "buses": _buses(market, outcome),
        "offers": [
            {
                "id": name,
                "bus": bus,
                "owner": owner,
                "mw": mw,
                "curtailed_mw": cut,
                "price": price,
                "revenue": payment,
                "cost": value,
                "surplus": surplus,
            }
            for name, bus, owner, mw, cut, price, payment, value, surplus in _unit_rows(market, outcome, Kind.OFFER)
        ],
        "bids": [
            {
                "id": name,
                "bus": bus,
                "owner": owner,
                "mw": mw,
                "shed_mw": cut,
                "price": price,
                "payment": payment,
                "benefit": value,
                "surplus": surplus,
            }
            for name, bus, owner, mw, cut, price, payment, value, surplus in _unit_rows(market, outcome, Kind.BID)
        ],
        "loads": [
            {"id": name, "bus": bus, "mw": mw, "shed_mw": cut, "price": price, "payment": payment}
            for name, bus, _, mw, cut, price, payment, _, _ in _unit_rows(market, outcome, Kind.LOAD)
        ],
        "lines": _lines(market, outcome),
        "totals": cast(TotalsResult, dict(zip(totals, json_numbers(np.array([*totals.values()])), strict=True))),
        "warnings": list(outcome.warnings),
    }
    _add_network(result, market, outcome)
    return result


def json_numbers(values: Floats) -> list[Any]:
    """Plain floats, with None for what is not finite and 0.0 for -0.0."""
    numbers: list[Any] = (values + 0.0).tolist()
    # The sum is finite only if all are, which is the usual case and far quicker to see.
    return numbers if isfinite(sum(numbers)) else [number if isfinite(number) else None for number in numbers]


def _buses(market: Market, outcome: Outcome) -> list[BusResult]:
    none = 0.0 * outcome.price  # NaN where there is no price, so that its parts are null too
    losses = outcome.losses.price if outcome.losses else none
    rest = outcome.price - outcome.energy - losses
    if outcome.losses:
        rest[np.abs(rest) <= 1e-14 * np.abs(outcome.energy)] = 0.0  # the subtraction's rounding
    columns = map(json_numbers, (outcome.price, outcome.energy + none, rest, losses))
    return [
        {"id": name, "price": price, "energy": energy, "congestion": congestion, "loss": loss}
        for name, price, energy, congestion, loss in zip(market.network.bus_ids, *columns, strict=True)
    ]


def _unit_rows(market: Market, outcome: Outcome, kind: Kind) -> "zip[tuple[Any, ...]]":
    units, bus_ids = market.units, market.network.bus_ids
    span = units.span(kind)
    if span.start == span.stop:
        return zip()
    buses = [bus_ids[bus] for bus in units.bus[span].tolist()]
    columns = (outcome.mw, outcome.shed_mw, outcome.price[units.bus], outcome.payment, outcome.value, outcome.surplus)
    numbers = [json_numbers(column[span]) for column in columns]
    return zip(units.ids[span], buses, units.owners[span], *numbers, strict=True)


def _lines(market: Market, outcome: Outcome) -> list[LineResult]:
    columns = json_numbers(outcome.flow_mw), json_numbers(outcome.shadow_price), outcome.congested.tolist()
    return [
        {"id": name, "flow_mw": flow, "shadow_price": shadow_price, "congested": congested}
        for name, flow, shadow_price, congested in zip(market.network.line_ids, *columns, strict=True)
    ]


def _add_network(result: ClearingResult, market: Market, outcome: Outcome) -> None:
    """What only some markets have."""
    network, units, losses = market.network, market.units, outcome.losses
    if outcome.links and losses:
        result["links"] = with_columns(_named(network.links.ids), **vars(outcome.links), loss_mw=losses.link_mw)
    if outcome.interfaces:
        result["interfaces"] = with_columns(_named(network.interfaces.ids), **vars(outcome.interfaces))
    if network.contingencies:
        result["contingencies"] = [_contingency(network, flow) for flow in outcome.outage_flows]
        result["skipped_contingencies"] = list(outcome.skipped_contingencies)
    if losses:
        result["totals"]["loss_mw"] = float(losses.line_mw.sum() + losses.link_mw.sum()) + 0.0
    if losses and network.resistance is not None:
        result["totals"]["loss_rent"] = losses.rent + 0.0
        with_columns(result["lines"], loss_mw=losses.line_mw)
    if ac := outcome.ac:
        with_columns(result["buses"], voltage=ac.voltage, angle=ac.angle, reactive_price=ac.reactive_price)
        with_columns(result["lines"], flow_mvar=ac.flow_mvar, flow_mva=ac.flow_mva)
        for rows, kind in ((result["offers"], Kind.OFFER), (result["bids"], Kind.BID), (result["loads"], Kind.LOAD)):
            with_columns(rows, mvar=ac.mvar[units.span(kind)])


def _named(ids: tuple[str, ...]) -> list[Any]:
    return [{"id": name} for name in ids]


def with_columns(rows: list[Any], **columns: np.ndarray) -> list[Any]:
    for field, values in columns.items():
        for row, value in zip(rows, values.tolist() if values.dtype == bool else json_numbers(values), strict=True):
            row[field] = value
    return rows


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
