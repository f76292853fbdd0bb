"""The request and the result of Cournot competition."""

from collections.abc import Iterator
from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear_schemas.base import Fault, StrictModel, pointer_to, refuse, repeated_ids, unknown
from gridclear_schemas.choices import choices
from gridclear_schemas.clearing import ClearingResult
from gridclear_schemas.finding import WithFinding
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
    owner_complaint,
    owner_ids,
    player_faults,
)
from gridclear_schemas.horizon import is_coupled, size_faults
from gridclear_schemas.market import Market
from gridclear_schemas.periods import OverPeriods, PeriodsResult
from gridclear_schemas.units import PricedUnit


class CournotRequest(StrictModel):
    model: Literal["cournot"] = Field(description="The kind of study.")
    market: Market = Field(description="The market, with everyone's true curves.")
    players: list[Contracted] | None = Field(
        default=None,
        min_length=1,
        description="Owners of offers, bids or stores. Default: every owner of an offer. All others take the price.",
    )
    anticipate_congestion: bool = Field(
        default=False, description="Whether firms foresee how their MW move the price differences between buses."
    )
    tolerance: Tolerance = DEFAULT_TOLERANCE
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._horizon_faults())
        refuse(self._player_faults())
        return self

    def _horizon_faults(self) -> Iterator[Fault]:
        market, rolling = self.market, self.market.rules.rolling
        for pointer, what in choices(market):
            detail = f"Cournot competition cannot honour {what}: remove it, or only clear the market"
            yield Fault(f"/market{pointer}", detail)
        for reserve in market.reserves:
            detail = (
                f"Cournot competition cannot honour the reserve {reserve.id!r}: remove it, or only clear the market"
            )
            yield Fault(pointer_to("market", "reserves", reserve.id), detail)
        if rolling and is_coupled(market) and rolling.window_hours < sum(period.hours for period in market.periods):
            detail = (
                "Cournot competition cannot honour rolling windows, since firms plan the whole horizon: remove them"
            )
            yield Fault("/market/rules/rolling", detail)
        yield from (Fault(f"/market{pointer}", detail) for pointer, detail in size_faults(market, clearings=2))

    def _player_faults(self) -> Iterator[Fault]:
        """Here an owner of stores alone can play too."""
        if self.players is None:
            yield from player_faults(self.market, None)
            return
        owners = {store.id: store.owner or store.id for store in self.market.storage}
        storing, known = set(owners.values()) - self.market.fringe_owners(), set(owner_ids(self.market))
        yield from repeated_ids(players=[player.id for player in self.players])
        for name in (player.id for player in self.players if player.id not in storing | known):
            complaint = owner_complaint(self.market, name)
            if owners.get(name, name) != name:
                complaint = f"{name!r} is a store, and a player is an owner: this one's is {owners[name]!r}"
            elif owners and name not in self.market.fringe_owners() | {unit.id for unit in self._priced_units()}:
                complaint = unknown(name, sorted(known | storing), "the owner of any offer, bid or store")
            yield Fault(pointer_to("players", name, "id"), f"player {complaint}")

    def _priced_units(self) -> list[PricedUnit]:
        return [*self.market.offers, *self.market.bids]


class CournotPlayerResult(PlayerResult):
    competitive_profit: Annotated[float, Field(description="Its profit if everyone takes the price.")]
    gain: Annotated[float, Field(description="Its profit and its contract's payoff, less its competitive profit.")]
    mw: Annotated[float, Field(description="The output of its offers and the discharge of its stores, MW.")]
    withheld_mw: Annotated[float, Field(description="Its competitive output less this; negative if it produces more.")]
    lerner_index: Annotated[float | None, Field(description="That of its marginal plant; null if none runs.")]


class QuantityResult(OverPeriods):
    id: str
    mw: Annotated[
        float,
        Field(description="Its output, a bid's consumption, or a store's net discharge; in a mixture, the mean."),
    ]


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


class CournotResult(StatusHours, WithFinding):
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
