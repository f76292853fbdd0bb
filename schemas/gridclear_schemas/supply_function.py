"""The request and the result of the supply-function game."""

from collections.abc import Iterator
from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear_schemas.base import Fault, StrictModel, refuse
from gridclear_schemas.clearing import ClearingResult
from gridclear_schemas.finding import WithFinding
from gridclear_schemas.game import (
    DEFAULT_TIME_LIMIT,
    DEFAULT_TOLERANCE,
    GameStatus,
    IndicesResult,
    PlayerResult,
    PriceRange,
    PriceSetBy,
    RoundResult,
    StatusHours,
    TimedOut,
    TimeLimit,
    Tolerance,
    owner_ids,
    player_faults,
)
from gridclear_schemas.horizon import hourly_faults
from gridclear_schemas.market import Market
from gridclear_schemas.periods import OverPeriods, PeriodsResult
from gridclear_schemas.strategies import (
    ChosenStrategy,
    HoldBids,
    MultiplierResult,
    Player,
    UnitMultiplier,
    firm_multiplier_faults,
    held_faults,
    multiplier_faults,
)


class SupplyFunctionRequest(StrictModel):
    model: Literal["supply_function"] = Field(description="The kind of study.")
    market: Market = Field(description="The market, with everyone's true curves.")
    players: list[Player] | None = Field(
        default=None, min_length=1, description="Default: every owner of an offer. All others bid truthfully."
    )
    strategy: ChosenStrategy = "unit_multiplier"
    hold_bids: HoldBids = False
    search: Literal["global", "local"] = Field(
        default="global", description="'local' takes Newton steps to the nearest peaks, and checks globally at the end."
    )
    start: list[UnitMultiplier] = Field(default_factory=list, description="Where the search begins. Default: at 1.")
    tolerance: Tolerance = DEFAULT_TOLERANCE
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT

    def all_players(self) -> list[Player]:
        return self.players or [Player(id=owner) for owner in owner_ids(self.market, of_bids=False)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        yield from hourly_faults(self.market, "the supply-function game", clearings=2)
        yield from player_faults(self.market, self.players)
        if self.hold_bids:
            yield from held_faults(self.market, self.strategy)
        if self.search == "local" and (self.strategy == "free" or (self.hold_bids and self.market.periods)):
            yield Fault("/search", "search 'local' is not supported with the strategy 'free', or with hold_bids")
        if self.start:
            players = {player.id: player for player in self.all_players()}
            yield from multiplier_faults("start", self.start, self.market, players, only_players=True)
            yield from firm_multiplier_faults("start", self.start, self.market, players, self.strategy)


class SupportResult(TypedDict):
    probability: float
    units: list[MultiplierResult]
    period: NotRequired[Annotated[str, Field(description="With periods: the one whose mixture it is part of.")]]


class EquilibriumResult(OverPeriods):
    players: list[PlayerResult]
    price_setters: NotRequired[
        Annotated[
            list[str],
            Field(description="Under free: the firms that offer above cost. With periods, those that do in any."),
        ]
    ]
    units: list[MultiplierResult]
    outcome: Annotated[ClearingResult, Field(description="The clearing of these bids, valued on the true curves.")]
    indices: IndicesResult
    price_set_by: PriceSetBy
    support: NotRequired[
        Annotated[list[SupportResult], Field(description="The profiles of a mixture, likeliest first.")]
    ]


class SupplyFunctionResult(StatusHours, WithFinding):
    status: GameStatus
    equilibria: Annotated[
        list[EquilibriumResult], Field(description="First the one reached from the start; under free, the cheapest.")
    ]
    closest: Annotated[EquilibriumResult | None, Field(description="For not_found: what had the least regret.")]
    competitive: Annotated[ClearingResult, Field(description="The clearing of true bids.")]
    continuum: Annotated[bool, Field(description="Whether the first equilibrium was found to lie in a continuum.")]
    rounds: list[RoundResult]
    timed_out: TimedOut
    warnings: list[str]
    price_range: PriceRange
    price_set_by: PriceSetBy
    periods: NotRequired[PeriodsResult]
