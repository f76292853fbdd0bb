"""The result of a merger's assessment."""

from typing import Annotated, Literal

from pydantic import Field
from typing_extensions import TypedDict

from gridclear_schemas.game import GameStatus, PriceRange, PriceSetBy, StatusHours
from gridclear_schemas.market_power.figures import ImpactResult, Money
from gridclear_schemas.market_power.finding import DivestitureResult, Finding, HhiChange, SensitivityResult
from gridclear_schemas.market_power.structure import OwnerResult
from gridclear_schemas.periods import Occasional, OverPeriods
from gridclear_schemas.supply_function import SupplyFunctionResult

ViewId = Literal["network", "no_network"]
When = Literal["before", "after"]


class IslandChange(HhiChange, Occasional):
    id: Annotated[str, Field(description="The island's reference bus.")]


class Comparison(ImpactResult):
    """The figures are null where an equilibrium that they need was not found."""

    proof: Annotated[Literal["global", "search"], Field(description="'global' if every regret behind it is proven.")]
    profit_before: Annotated[float | None, Field(description="Of the merging owners together, currency per hour.")]
    profit: Money
    gain: Money


class MergerPrices(TypedDict):
    price_range_before: PriceRange
    price_range_after: PriceRange
    price_set_by: PriceSetBy


class ViewResult(Comparison, MergerPrices, Occasional):
    id: ViewId


class MarkupResult(Comparison, StatusHours, Occasional):
    id: Annotated[str, Field(description="view:when")]
    view: ViewId
    when: When
    status: GameStatus


class EquilibriaResult(Occasional):
    id: ViewId
    before: SupplyFunctionResult
    after: SupplyFunctionResult


class MergerResult(Finding, OverPeriods):
    """Its prices are those of the view "network"."""

    id: Annotated[str, Field(description="The merged owner's name.")]
    price_set_by: PriceSetBy
    sensitivity: Annotated[list[SensitivityResult], Field(description="For each contract share, elasticity and model.")]
    divestitures: list[DivestitureResult]
    owner: Annotated[OwnerResult | None, Field(description="Its structure screens; null if it has no offers.")]
    islands: list[IslandChange]
    views: Annotated[list[ViewResult], Field(description="From the equilibrium before to the one after.")]
    markups: Annotated[list[MarkupResult], Field(description="From true bids to each of those equilibria.")]
    equilibria: Annotated[list[EquilibriaResult], Field(description="The games behind each view.")]
    warnings: list[str]
