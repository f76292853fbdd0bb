"""The request and the result of a clearing."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from gridclear_schemas.base import StrictModel
from gridclear_schemas.commitment import PricingRule
from gridclear_schemas.finding import WithFinding
from gridclear_schemas.market import Market
from gridclear_schemas.periods import HoursSo, Occasional, OverPeriods, PeriodsResult

BusPrice = Annotated[float | None, Field(description="Currency per MWh at the bus; null where no price exists.")]
Mvar = Annotated[float, Field(description="Under AC: an offer's reactive output, or what a bid or load draws, MVAr.")]
ShadowPrice = Annotated[float, Field(description="What one more MW of limit is worth, currency per MWh.")]
RampValue = Annotated[
    float, Field(description="What one more MW of ramp into the period is worth, currency per MWh of that period.")
]
Congested = Annotated[bool, Field(description="Whether a limit binds.")]
MakeWhole = Annotated[float, Field(description="With on/off choices: the side payment for its loss over the horizon.")]
LostOpportunity = Annotated[
    float, Field(description="With on/off choices: the most that it could earn at these prices, less what it does.")
]

DEFAULT_COMMITMENT_SECONDS = 600.0


class ClearRequest(StrictModel):
    model: Literal["clear"] = Field(default="clear", description="The kind of study.")
    market: Market = Field(description="The market to clear.")
    time_limit: float | None = Field(
        default=None,
        gt=0,
        le=86_400,
        description="Seconds for on/off choices and their prices; 600 if left out. The best so far is then returned.",
    )


class WithUplift(OverPeriods):
    make_whole: NotRequired[MakeWhole]
    lost_opportunity: NotRequired[LostOpportunity]


class Switched(WithUplift):
    on: NotRequired[Annotated[bool, Field(description="With on/off choices: whether it is on, or accepted, at all.")]]
    on_hours: NotRequired[HoursSo]
    commitment_cost: NotRequired[
        Annotated[
            float, Field(description="Its starts, stops and fixed term: part of its cost, or taken from benefit.")
        ]
    ]


class BusResult(OverPeriods):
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


class OfferResult(Switched):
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
    ramp_up_value: NotRequired[RampValue]
    ramp_down_value: NotRequired[RampValue]
    energy_value: NotRequired[
        Annotated[float | None, Field(description="What one more MWh of max_mwh is worth; null if it has none.")]
    ]
    reserve_up_mw: NotRequired[float]
    reserve_down_mw: NotRequired[float]
    reserve_revenue: NotRequired[Annotated[float, Field(description="The part of revenue that reserves pay.")]]


class BidResult(Switched):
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


class LoadResult(WithUplift):
    id: str
    bus: str
    mw: Annotated[float, Field(description="What is served, MW.")]
    shed_mw: Annotated[float, Field(description="What the price cap or the floor cut, MW.")]
    price: BusPrice
    payment: Annotated[float, Field(description="Price times what is served, currency per hour.")]
    mvar: NotRequired[Mvar]


class LineResult(OverPeriods):
    id: str
    flow_mw: Annotated[float, Field(description="MW, positive from from_bus.")]
    shadow_price: ShadowPrice
    congested: Congested
    loss_mw: NotRequired[Annotated[float, Field(description="Under AC or with losses, MW.")]]
    flow_mvar: NotRequired[Annotated[float, Field(description="Under AC, the MVAr that enter at from_bus.")]]
    flow_mva: NotRequired[Annotated[float, Field(description="Under AC, at the end where it is larger.")]]
    congested_hours: NotRequired[HoursSo]


class InterfaceResult(OverPeriods):
    id: str
    flow_mw: Annotated[float, Field(description="The weighted sum of its lines' flows, MW.")]
    shadow_price: ShadowPrice
    congested: Congested
    congested_hours: NotRequired[HoursSo]


class LinkResult(OverPeriods):
    id: str
    flow_mw: Annotated[float, Field(description="MW at the sending end, positive from from_bus.")]
    shadow_price: ShadowPrice
    congested: Congested
    loss_mw: float
    congested_hours: NotRequired[HoursSo]


class ContingencyResult(Occasional):
    """A line that is at or past its limit after an outage."""

    id: Annotated[str, Field(description="'LINE after CONTINGENCY'.")]
    contingency: str
    line: str
    flow_mw: Annotated[float, Field(description="After the outage, positive from the line's from_bus.")]
    shadow_price: ShadowPrice
    violation_mw: Annotated[float, Field(description="How far past its limit the penalty lets it go.")]


class StoreResult(WithUplift):
    id: str
    bus: str
    owner: str
    mw: Annotated[float, Field(description="Discharge less charge, MW at the grid.")]
    discharge_mw: float
    charge_mw: float
    spill_mw: Annotated[float, Field(description="The inflow that it lets go.")]
    stored_mwh: Annotated[float, Field(description="At the end of the period, or of the horizon.")]
    price: BusPrice
    energy_value: Annotated[
        float | None,
        Field(description="What one more MWh in it is worth, currency per MWh; null if a player holds it."),
    ]
    revenue: Annotated[float, Field(description="What it is paid, less what it pays to charge.")]
    cost: Annotated[float, Field(description="From its cycle_cost and charge_cost.")]
    value_left: Annotated[float, Field(description="Its final_value times what it holds at the end.")]
    surplus: Annotated[float, Field(description="Revenue minus cost, plus value_left.")]


class ReserveResult(OverPeriods):
    id: str
    mw: Annotated[float, Field(description="What is held.")]
    price: Annotated[float, Field(description="Currency for each MW that is held for an hour.")]
    short_mw: float
    payment: Annotated[float, Field(description="Price times what is held. Consumers pay it.")]


class AwardResult(OverPeriods):
    """What one offer holds of one reserve. Its money is part of the offer's."""

    id: Annotated[str, Field(description="offer:reserve")]
    offer: str
    reserve: str
    mw: float
    revenue: float
    cost: float


class RollingResult(TypedDict):
    """There if the horizon was cleared in more than one window."""

    window_hours: float
    look_ahead_hours: float
    windows: int


class OrderResult(TypedDict):
    """A block order or a day order. Under no_loss, also a committed offer that stays off though it would gain."""

    id: str
    side: Literal["offer", "bid"]
    accepted: bool
    ratio: Annotated[float | None, Field(description="A block order's accepted share; null for any other.")]
    surplus: float
    lost_opportunity: LostOpportunity
    paradoxically_rejected: Annotated[bool, Field(description="It was rejected, though it would have gained.")]


class PricingResult(TypedDict):
    """One rule of pricing. Money is for the whole horizon."""

    id: PricingRule
    price: Annotated[float | None, Field(description="What bids and loads pay for each MWh, before side payments.")]
    cost: Annotated[float, Field(description="Of the schedule. Only no_loss may need a schedule of its own.")]
    shed_mwh: Annotated[float, Field(description="The demand that the cap sheds in that schedule.")]
    consumer_payment: Annotated[float, Field(description="For energy and reserves, before side payments.")]
    producer_surplus: Annotated[float, Field(description="Before side payments.")]
    congestion_rent: float
    make_whole: MakeWhole
    lost_opportunity: LostOpportunity
    total_payment: Annotated[float, Field(description="consumer_payment plus make_whole.")]


class OwnerPricingResult(TypedDict):
    """What one owner's offers, bids and stores earn under one rule of pricing."""

    id: Annotated[str, Field(description="owner:rule")]
    owner: str
    rule: PricingRule
    surplus: float
    make_whole: MakeWhole
    lost_opportunity: LostOpportunity


class PublishedPriceResult(OverPeriods):
    """One bus's price beside the published one. With periods, the plain fields cover those that have both."""

    id: str
    price: BusPrice
    published_price: float | None
    error: Annotated[float | None, Field(description="price less published_price.")]
    mean_absolute_error: Annotated[float | None, Field(description="Over time; null if no price can be compared.")]
    largest_error: Annotated[float | None, Field(description="In size.")]
    largest_error_period: NotRequired[Annotated[str | None, Field(description="The first period that has it.")]]
    compared_hours: NotRequired[Annotated[float, Field(description="With periods: the hours that have both prices.")]]


class TotalsResult(WithUplift):
    """Money is currency per hour. A comparison is null if the market has no optimum without line limits."""

    cost: Annotated[
        float, Field(description="The offers' costs, with fixed costs, starts, stops, reserves and storage.")
    ]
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
    gap: NotRequired[
        Annotated[
            float | None,
            Field(description="With on/off choices: no schedule is better by more than this share of the cost."),
        ]
    ]
    pricing_gap: NotRequired[
        Annotated[
            float | None,
            Field(description="Under convex_hull: no prices cut lost_opportunity by more than this share of the cost."),
        ]
    ]
    network_lost_opportunity: NotRequired[
        Annotated[float, Field(description="The part of lost_opportunity from priced limits and reserves left slack.")]
    ]


class ClearingResult(WithFinding):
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
    storage: NotRequired[list[StoreResult]]
    reserves: NotRequired[list[ReserveResult]]
    reserve_awards: NotRequired[list[AwardResult]]
    periods: NotRequired[PeriodsResult]
    rolling: NotRequired[RollingResult]
    orders: NotRequired[list[OrderResult]]
    pricing: NotRequired[Annotated[list[PricingResult], Field(description="With rules.compare_pricing.")]]
    pricing_by_owner: NotRequired[list[OwnerPricingResult]]
    published_prices: NotRequired[list[PublishedPriceResult]]
    timed_out: NotRequired[Annotated[bool, Field(description="With on/off choices: whether time_limit cut it short.")]]
