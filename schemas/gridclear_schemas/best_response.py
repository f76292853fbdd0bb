"""The request and the result of a best response."""

from collections.abc import Iterator
from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear_schemas.base import Fault, StrictModel, pointer_to, refuse, repeated_ids, unknown
from gridclear_schemas.clearing import ClearingResult
from gridclear_schemas.finding import WithFinding
from gridclear_schemas.game import (
    DEFAULT_TIME_LIMIT,
    ContractPayoff,
    FirmBid,
    Position,
    PriceSetBy,
    Proof,
    TimedOut,
    TimeLimit,
    owner_complaint,
    owner_ids,
)
from gridclear_schemas.horizon import hourly_faults
from gridclear_schemas.market import Market
from gridclear_schemas.periods import OverPeriods, PeriodsResult
from gridclear_schemas.strategies import (
    ChosenStrategy,
    HoldBids,
    MultiplierResult,
    OwnerMarkup,
    Player,
    UnitMultiplier,
    firm_multiplier_faults,
    held_faults,
    multiplier_faults,
)

Profit = Annotated[
    float, Field(description="The sum of the owner's surpluses as clearing pays them, currency per hour.")
]


class BestResponseRequest(StrictModel):
    model: Literal["best_response"] = Field(default="best_response", description="The kind of study.")
    market: Market = Field(description="The market, with everyone's true curves.")
    player: Player = Field(description="The owner that responds.")
    multipliers: list[UnitMultiplier] = Field(
        default_factory=list, description="What the rivals bid, and what the player bid before. Default: 1."
    )
    markups: list[OwnerMarkup] = Field(
        default_factory=list, description="The same as markups, added after any multipliers. Default: 0."
    )
    strategy: ChosenStrategy = "unit_multiplier"
    hold_bids: HoldBids = False
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        yield from hourly_faults(self.market, "a best response", clearings=1)
        if self.player.id not in owner_ids(self.market):
            yield Fault("/player/id", f"player {owner_complaint(self.market, self.player.id)}")
        players = {self.player.id: self.player}
        yield from multiplier_faults("multipliers", self.multipliers, self.market, players, only_players=False)
        yield from firm_multiplier_faults("multipliers", self.multipliers, self.market, players, self.strategy)
        yield from self._markup_faults()
        if self.hold_bids:
            yield from held_faults(self.market, self.strategy)

    def _markup_faults(self) -> Iterator[Fault]:
        yield from repeated_ids(markups=[each.id for each in self.markups])
        player, sellers = self.player, {offer.owner or offer.id for offer in self.market.offers}
        for each in self.markups:
            pointer, most = (
                pointer_to("markups", each.id, "markup"),
                each.markup if player.max_markup is None else player.max_markup,
            )
            if each.id not in sellers:
                yield Fault(pointer_to("markups", each.id, "id"), unknown(each.id, sellers, "the owner of any offer"))
            elif each.id == player.id and self.strategy != "firm_markup" and each.markup:
                yield Fault(pointer, f"under the strategy {self.strategy!r} the player has no markup")
            elif (
                each.id == player.id and self.strategy == "firm_markup" and not player.min_markup <= each.markup <= most
            ):
                yield Fault(pointer, f"markup {each.markup:.12g} of {each.id!r} is outside its bounds")


class PeakResult(FirmBid):
    profit: Profit
    contract_payoff: ContractPayoff
    units: list[MultiplierResult]


class ProfitPoint(TypedDict):
    multiplier: float
    markup: NotRequired[Annotated[float, Field(description="Under firm_markup, where the multiplier stays 1.")]]
    profit: Annotated[float, Field(description="With any contract's payoff, currency per hour.")]


class DemandPoint(TypedDict):
    mw: Annotated[float, Field(description="The unit's output, or a bid's consumption.")]
    price: Annotated[float, Field(description="The price at its bus, currency per MWh.")]


class BestResponseResult(PeakResult, Position, OverPeriods, WithFinding):
    profit_before: Profit
    gain: Annotated[float, Field(description="The rise in profit plus the rise in any contract's payoff.")]
    gain_bound: Annotated[float | None, Field(description="A proven ceiling on the gain; null if none is known.")]
    proof: Proof
    outcome: Annotated[ClearingResult, Field(description="The clearing of these bids, valued on the true curves.")]
    congested_lines: Annotated[list[str], Field(description="Lines and other limits that the response fills.")]
    peaks: Annotated[list[PeakResult], Field(description="The lower peaks that were found, highest first.")]
    profit_curve: Annotated[list[ProfitPoint], Field(description="Where the strategy is one number; otherwise empty.")]
    residual_demand: Annotated[
        list[DemandPoint], Field(description="For the multiplier of an owner of one unit; otherwise empty.")
    ]
    timed_out: TimedOut
    warnings: list[str]
    price_set_by: PriceSetBy
    periods: NotRequired[PeriodsResult]
