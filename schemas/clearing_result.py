"""A clearing's outcome as JSON."""

from math import isfinite
from typing import Annotated, Any, NotRequired, cast

import numpy as np
from pydantic import Field
from typing_extensions import TypedDict

from gridclear.arrays import Floats
from gridclear.clearing.outcome import OutageFlow, Outcome
from gridclear.market.market import Kind, Market
from gridclear.network.limits import pair_id
from gridclear.network.network import Network

BusPrice = Annotated[float | None, Field(description="Currency per MWh at the bus; null where no price exists.")]
Mvar = Annotated[float, Field(description="Under AC: an offer's reactive output, or what a bid or load draws, MVAr.")]
ShadowPrice = Annotated[float, Field(description="What one more MW of limit is worth, currency per MWh.")]
Congested = Annotated[bool, Field(description="Whether a limit binds.")]


class BusResult(TypedDict):
    id: str
    price: BusPrice
    energy: Annotated[float | None, Field(description="The price at the island's reference bus, currency per MWh.")]
    congestion: Annotated[float | None, Field(description="The part due to line limits, currency per MWh.")]
    loss: Annotated[float | None, Field(description="The part due to losses, currency per MWh: 0 under DC.")]
    voltage: NotRequired[Annotated[float, Field(description="Under AC, per unit; 0 in an island with no units.")]]
    angle: NotRequired[Annotated[float, Field(description="Under AC, degrees from the island's reference bus.")]]
    reactive_price: NotRequired[
        Annotated[float | None, Field(description="Under AC, the cost of one more MVAr for an hour. Nobody pays it.")]
    ]


class OfferResult(TypedDict):
    id: str
    bus: str
    owner: str
    mw: Annotated[float, Field(description="Output, MW.")]
    curtailed_mw: Annotated[float, Field(description="By how much the price floor cut its minimum output, MW.")]
    price: BusPrice
    revenue: Annotated[float, Field(description="Price times output, currency per hour.")]
    cost: Annotated[float, Field(description="The area under its curve plus fixed_cost, currency per hour.")]
    surplus: Annotated[float, Field(description="Revenue minus cost, currency per hour.")]
    mvar: NotRequired[Mvar]


class BidResult(TypedDict):
    id: str
    bus: str
    owner: str
    mw: Annotated[float, Field(description="Consumption, MW.")]
    shed_mw: Annotated[float, Field(description="By how much the price cap cut its minimum consumption, MW.")]
    price: BusPrice
    payment: Annotated[float, Field(description="Price times consumption, currency per hour.")]
    benefit: Annotated[float, Field(description="The area under its curve, currency per hour.")]
    surplus: Annotated[float, Field(description="Benefit minus payment, currency per hour.")]
    mvar: NotRequired[Mvar]


class LoadResult(TypedDict):
    id: str
    bus: str
    mw: Annotated[float, Field(description="What is served, MW.")]
    shed_mw: Annotated[float, Field(description="What the price cap or the floor cut, MW.")]
    price: BusPrice
    payment: Annotated[float, Field(description="Price times what is served, currency per hour.")]
    mvar: NotRequired[Mvar]


class LineResult(TypedDict):
    id: str
    flow_mw: Annotated[float, Field(description="MW, positive from from_bus.")]
    shadow_price: ShadowPrice
    congested: Congested
    loss_mw: NotRequired[Annotated[float, Field(description="Under AC or with losses, MW.")]]
    flow_mvar: NotRequired[Annotated[float, Field(description="Under AC, the MVAr that enter at from_bus.")]]
    flow_mva: NotRequired[Annotated[float, Field(description="Under AC, at the end where it is larger.")]]


class InterfaceResult(TypedDict):
    id: str
    flow_mw: Annotated[float, Field(description="The weighted sum of its lines' flows, MW.")]
    shadow_price: ShadowPrice
    congested: Congested


class LinkResult(TypedDict):
    id: str
    flow_mw: Annotated[float, Field(description="MW at the sending end, positive from from_bus.")]
    shadow_price: ShadowPrice
    congested: Congested
    loss_mw: float


class ContingencyResult(TypedDict):
    """A line that is at or past its limit after an outage."""

    id: Annotated[str, Field(description="'LINE after CONTINGENCY'.")]
    contingency: str
    line: str
    flow_mw: Annotated[float, Field(description="After the outage, positive from the line's from_bus.")]
    shadow_price: ShadowPrice
    violation_mw: Annotated[float, Field(description="How far past its limit the penalty lets it go.")]


class TotalsResult(TypedDict):
    """Money is currency per hour. A comparison is null if the market has no optimum without line limits."""

    cost: Annotated[float, Field(description="The offers' costs, with their fixed costs.")]
    welfare: Annotated[float, Field(description="Benefit minus cost: both surpluses plus the congestion rent.")]
    producer_surplus: Annotated[float, Field(description="Revenue minus cost.")]
    consumer_surplus: Annotated[float, Field(description="Benefit minus payments.")]
    congestion_rent: Annotated[float, Field(description="Payments minus revenue.")]
    efficiency_loss: Annotated[float | None, Field(description="The welfare that removing all line limits would add.")]
    redispatch_cost: Annotated[float | None, Field(description="Cost minus the cost without line limits.")]
    loss_mw: NotRequired[Annotated[float, Field(description="What lines and links lose, in MW.")]]
    loss_rent: NotRequired[
        Annotated[float, Field(description="The part of congestion_rent that comes from the lines' marginal losses.")]
    ]


class ClearingResult(TypedDict):
    """Each list is in input order. The optional ones are there if the market has such a thing."""

    buses: list[BusResult]
    offers: list[OfferResult]
    bids: list[BidResult]
    loads: list[LoadResult]
    lines: list[LineResult]
    links: NotRequired[list[LinkResult]]
    interfaces: NotRequired[list[InterfaceResult]]
    contingencies: NotRequired[list[ContingencyResult]]
    skipped_contingencies: NotRequired[Annotated[list[str], Field(description="Those that would split the grid.")]]
    totals: TotalsResult
    warnings: list[str]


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
