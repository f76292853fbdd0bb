"""The request and the result of Cournot competition."""

from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear_schemas.base import StrictModel, refuse
from gridclear_schemas.clearing import ClearingResult
from gridclear_schemas.game import (
    DEFAULT_TIME_LIMIT,
    DEFAULT_TOLERANCE,
    Contracted,
    GameStatus,
    IndicesResult,
    PlayerResult,
    PriceRange,
    PriceSetBy,
    StatusHours,
    TimedOut,
    TimeLimit,
    Tolerance,
    player_faults,
)
from gridclear_schemas.horizon import hourly_faults
from gridclear_schemas.market import Market
from gridclear_schemas.periods import OverPeriods, PeriodsResult


class CournotRequest(StrictModel):
    model: Literal["cournot"] = Field(description="The kind of study.")
    market: Market = Field(description="The market, with everyone's true curves.")
    players: list[Contracted] | None = Field(
        default=None, min_length=1, description="Default: every owner of an offer. All others take the price."
    )
    anticipate_congestion: bool = Field(
        default=False, description="Whether firms foresee how their MW move the price differences between buses."
    )
    tolerance: Tolerance = DEFAULT_TOLERANCE
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(hourly_faults(self.market, "Cournot competition", clearings=2))
        refuse(player_faults(self.market, self.players))
        return self


class CournotPlayerResult(PlayerResult):
    mw: Annotated[float, Field(description="The output of its offers, MW.")]
    withheld_mw: Annotated[float, Field(description="Its competitive output less this; negative if it produces more.")]
    lerner_index: Annotated[float | None, Field(description="That of its marginal plant; null if none runs.")]


class QuantityResult(OverPeriods):
    id: str
    mw: Annotated[float, Field(description="The chosen output, or a bid's consumption; in a mixture, the mean.")]


class CournotUnitResult(QuantityResult):
    lerner_index: Annotated[
        float | None, Field(description="(Price - cost of its last MW) / price; null unless it is an offer that runs.")
    ]


class CournotSupportResult(TypedDict):
    probability: float
    units: list[QuantityResult]
    period: NotRequired[Annotated[str, Field(description="With periods: the one whose mixture it is part of.")]]


class CournotEquilibriumResult(OverPeriods):
    players: list[CournotPlayerResult]
    units: list[CournotUnitResult]
    outcome: Annotated[ClearingResult, Field(description="The clearing of these quantities.")]
    indices: IndicesResult
    price_set_by: PriceSetBy
    support: NotRequired[
        Annotated[list[CournotSupportResult], Field(description="The profiles of a mixture, likeliest first.")]
    ]


class CournotResult(StatusHours):
    status: GameStatus
    conjecture: Annotated[
        Literal["price_differences_given", "congestion_anticipated"],
        Field(description="What firms expect of the network, and so what each regret is measured under."),
    ]
    equilibria: Annotated[list[CournotEquilibriumResult], Field(description="In a pool, the most competitive first.")]
    closest: Annotated[CournotEquilibriumResult | None, Field(description="For not_found: what had the least regret.")]
    competitive: Annotated[ClearingResult, Field(description="The clearing of true bids.")]
    continuum: Annotated[bool, Field(description="Whether the first equilibrium was found to lie in a continuum.")]
    timed_out: TimedOut
    warnings: list[str]
    price_range: PriceRange
    price_set_by: PriceSetBy
    periods: NotRequired[PeriodsResult]
