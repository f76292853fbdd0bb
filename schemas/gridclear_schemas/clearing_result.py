"""A clearing's outcome as JSON."""

from typing import Annotated, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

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
