"""What a merger does to prices and to concentration, as proposed and in its variants."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from gridclear_schemas.game import GameStatus, PriceRange, PriceSetter
from gridclear_schemas.market_power.structure import Capacity, Hhi
from gridclear_schemas.periods import HoursSo, OverPeriods

Buyer = Literal["new_owner", "rival", "price_takers"]
Price = Annotated[float | None, Field(description="Demand-weighted, currency per MWh; null with no equilibrium.")]
Served = Annotated[float | None, Field(description="In the first equilibrium. With periods it weights the prices.")]
KnownChange = Annotated[
    float | None, Field(description="With periods: the same over those that have equilibria both before and after.")
]


class HhiChange(TypedDict):
    capacity_hhi_before: Hhi
    capacity_hhi_after: Hhi
    capacity_hhi_change: float | None
    output_hhi_before: Hhi
    output_hhi_after: Hhi
    output_hhi_change: float | None


class PriceChange(TypedDict):
    direction: Annotated[
        Literal["rises", "falls", "unchanged", "uncertain", "unknown"],
        Field(description="'uncertain' if ranges overlap or models disagree; 'unknown' if an equilibrium is missing."),
    ]
    certain: Annotated[bool, Field(description="Whether it has a direction, from proven and complete ranges.")]
    least_price_change: Annotated[float | None, Field(description="The lowest price after, less the highest before.")]
    greatest_price_change: Annotated[
        float | None, Field(description="The highest price after, less the lowest before.")
    ]
    rises_hours: NotRequired[HoursSo]
    falls_hours: NotRequired[HoursSo]
    unknown_hours: NotRequired[HoursSo]
    surely_rises_hours: NotRequired[Annotated[float, Field(description="Those of `rises_hours` that are certain.")]]


class PriceComparison(PriceChange):
    low_before: Price
    high_before: Price
    low_after: Price
    high_after: Price
    proof: Annotated[Literal["global", "search"], Field(description="'global' if every regret behind it is proven.")]
    complete: Annotated[bool, Field(description="Whether the method finds both ends of each range.")]
    status_before: GameStatus
    status_after: GameStatus
    price_set_by_before: PriceSetter | None
    price_set_by_after: PriceSetter | None
    demand_mw_before: Served
    demand_mw_after: Served
    detail: Annotated[str | None, Field(description="Why an equilibrium is missing, or what the row leaves out.")]
    known_least_price_change: NotRequired[KnownChange]
    known_greatest_price_change: NotRequired[KnownChange]


class ModelResult(PriceComparison, OverPeriods):
    id: Annotated[str, Field(description="The request's strategy, or 'cournot'.")]


class GuidelineResult(OverPeriods):
    id: Annotated[str, Field(description="What the shares are of: 'capacity' or 'output'.")]
    hhi_before: Hhi
    hhi_after: Hhi
    hhi_threshold: float
    hhi_change: float | None
    hhi_change_threshold: float
    share: Annotated[float | None, Field(description="The merged owner's, or that of a larger buyer of its plants.")]
    share_threshold: float
    exceeds: Annotated[
        bool | None, Field(description="Whether the change is over its threshold, and the HHI after or the share is.")
    ]
    exceeds_hours: NotRequired[HoursSo]


class Finding(PriceChange, HhiChange):
    """The change in price is over both models. The ranges are those of the request's strategy."""

    price_range_before: PriceRange
    price_range_after: PriceRange
    models: Annotated[list[ModelResult], Field(description="Under the request's strategy, and under Cournot.")]
    guideline: Annotated[list[GuidelineResult], Field(description="HHI beside the request's thresholds.")]


class SensitivityResult(PriceComparison, OverPeriods):
    id: Annotated[str, Field(description="contract_share:elasticity:model, without an elasticity if it is null.")]
    contract_share: float
    elasticity: Annotated[float | None, Field(description="Null where the loads are as the market has them.")]
    model: Annotated[str, Field(description="The request's strategy, or 'cournot'.")]


class DivestitureResult(Finding, OverPeriods):
    """From the market before the merger to that after both the merger and the sale."""

    id: str
    to: Buyer
    rival: str | None
    capacity_mw: Capacity
