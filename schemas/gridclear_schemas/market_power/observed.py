"""The result of the screens of observed conduct."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from gridclear_schemas.market_power.figures import Money
from gridclear_schemas.periods import HoursSo, OverPeriods

ResponseStrategy = Literal["free", "firm_markup", "none"]

OutputGap = Annotated[
    float | None, Field(description="What would have run at the reference plus the margin, and did not.")
]
IdleGap = Annotated[
    float | None, Field(description="With on/off choices: the same for what is off, whatever its start would cost.")
]
ExcessPayment = Annotated[
    float | None, Field(description="How much less the MWh that were bought would have cost at the references.")
]


class Screened(OverPeriods):
    output_gap_mwh: OutputGap
    idle_gap_mwh: NotRequired[IdleGap]
    sets_price: Annotated[bool, Field(description="Whether a last MW that ran was offered at its bus's price.")]
    fails_conduct: Annotated[bool, Field(description="Whether a MW was offered over the conduct threshold.")]
    fails_impact: Annotated[
        bool | None, Field(description="Whether that offer is mitigated, for its effect on the price; null if unknown.")
    ]
    sets_price_hours: NotRequired[HoursSo]
    fails_conduct_hours: NotRequired[HoursSo]
    fails_impact_hours: NotRequired[
        Annotated[
            float | None, Field(description="With periods: the hours in which that is so; null if any is unknown.")
        ]
    ]


class ObservedOwnerResult(Screened):
    id: str
    output_mw: float
    offered_mw: Annotated[float, Field(description="Of its offers that have a reference.")]
    markup: Annotated[float | None, Field(description="Its offers less their references: the mean over those MW.")]
    marginal_markup: Annotated[float | None, Field(description="Where it sets the price, that less its reference.")]
    lerner_index: Annotated[float | None, Field(description="The same as a share of the price.")]
    price_impact: Annotated[float | None, Field(description="The fall in price if it alone offers its references.")]
    reference_demand_mw: Annotated[float | None, Field(description="What bids and loads then take.")]
    excess_payment: ExcessPayment
    gain: Annotated[float | None, Field(description="What its real offers earn it over its references.")]
    possible_gain: Annotated[float | None, Field(description="The same for its best response; null if not found.")]
    gain_share: Annotated[float | None, Field(description="gain over possible_gain; null if that is nothing.")]
    best_output_mw: Annotated[float | None, Field(description="Its output under its best response.")]
    best_price: Annotated[float | None, Field(description="What demand then pays for each MWh.")]
    proof: Annotated[Literal["global", "search"] | None, Field(description="Whether no such response earns more.")]


class ObservedOfferResult(Screened):
    id: str
    owner: str
    offer_markup: Annotated[float | None, Field(description="Its curve less its reference: the mean over its MW.")]
    best_mw: Annotated[float | None, Field(description="Its output under its owner's best response.")]


class ObservedBusResult(OverPeriods):
    id: str
    price: float | None
    reference_price: float | None
    mitigated_price: float | None


class ObservedResult(OverPeriods):
    """Each of the three prices is weighted by the demand of its own clearing."""

    price: Annotated[float | None, Field(description="With the real offers.")]
    reference_price: Annotated[float | None, Field(description="If all offered their references.")]
    mitigated_price: Annotated[float | None, Field(description="If those that fail the impact test did.")]
    demand_mw: float
    reference_demand_mw: float | None
    mitigated_demand_mw: float | None
    excess_payment: ExcessPayment
    welfare_loss: Money
    output_gap_mwh: OutputGap
    idle_gap_mwh: NotRequired[IdleGap]
    strategy: Annotated[ResponseStrategy, Field(description="What an owner chooses in its best response.")]
    owners: list[ObservedOwnerResult]
    offers: Annotated[list[ObservedOfferResult], Field(description="Those of the owners.")]
    buses: list[ObservedBusResult]


class WatchResult(TypedDict):
    """An owner in a period. It has the figures of the parts that were asked for."""

    id: Annotated[str, Field(description="Its rank, from 1.")]
    period: str
    owner: str
    residual_supply_index: NotRequired[float | None]
    pivotal: NotRequired[bool]
    output_gap_mwh: NotRequired[OutputGap]
    price_impact: NotRequired[float | None]
    excess_payment: NotRequired[ExcessPayment]
    idle_gap_mwh: NotRequired[IdleGap]
