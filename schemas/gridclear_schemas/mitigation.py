"""The request and the result of mitigation by interruptible load."""

from collections.abc import Iterator
from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator

from gridclear_schemas.base import Fault, Id, NonNegativeMw, StrictModel, pointer_to, refuse, repeated_ids, unknown
from gridclear_schemas.clearing import ClearingResult
from gridclear_schemas.finding import WithFinding
from gridclear_schemas.game import (
    DEFAULT_TIME_LIMIT,
    DEFAULT_TOLERANCE,
    Contracted,
    GameStatus,
    IndicesResult,
    PriceRange,
    PriceSetBy,
    StatusHours,
    TimedOut,
    TimeLimit,
    Tolerance,
    owner_ids,
    player_faults,
)
from gridclear_schemas.horizon import hourly_faults, most_mw
from gridclear_schemas.market import Market
from gridclear_schemas.periods import HoursSo, Occasional, OverPeriods, PeriodsResult


class Interruptible(StrictModel):
    bid: Id = Field(description="A bid, or a load under rules.elastic_loads.")
    max_mw: NonNegativeMw = Field(description="The most that the operator may curtail it, MW.")


class Offered(StrictModel):
    id: Id = Field(description="An offer.")
    max_mw: NonNegativeMw = Field(description="The capacity that was really offered, MW.")


class Firm(StrictModel):
    id: Id = Field(description="An owner.")


class MitigationRequest(StrictModel):
    model: Literal["mitigation"] = Field(description="The kind of study.")
    market: Market = Field(description="The market, with everyone's true curves and capacities.")
    interruptible: list[Interruptible] = Field(min_length=1, description="The contracts.")
    offered: list[Offered] | None = Field(
        default=None, description="The capacities that differ from the market's. Left out: the Cournot quantities."
    )
    curtail_mw: NonNegativeMw | None = Field(default=None, description="A curtailment to use in place of the rule's.")
    players: list[Firm] | None = Field(
        default=None, min_length=1, description="The firms. Default: every owner of an offer. All others offer in full."
    )
    tolerance: Tolerance = DEFAULT_TOLERANCE
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT

    def firm_ids(self) -> list[str]:
        return [firm.id for firm in self.players] if self.players else owner_ids(self.market, of_bids=False)

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(hourly_faults(self.market, "mitigation", clearings=4))
        players = [Contracted(id=firm.id) for firm in self.players or []]
        refuse([*player_faults(self.market, players or None), *self._bid_faults(), *self._offer_faults()])
        return self

    def _bid_faults(self) -> Iterator[Fault]:
        market, seen = self.market, set()
        sizes = {bid.id: most_mw(market, bid) * (bid.in_service or bid.varies("in_service")) for bid in market.bids}
        if (elastic := market.rules.elastic_loads) and elastic.elasticity:
            most = 1 + abs(elastic.elasticity)
            sizes |= {
                load.id: mw * most * (load.in_service or load.varies("in_service"))
                for load in market.loads
                if (mw := most_mw(market, load)) > 0 and not load.shunt
            }
        for index, each in enumerate(self.interruptible):
            pointer = pointer_to("interruptible", index, "bid")
            if each.bid in seen:
                yield Fault(pointer, f"bid {each.bid!r} is repeated")
            elif each.bid not in sizes and any(load.id == each.bid for load in market.loads):
                detail = "so curtailing it has no value to weigh: make it a bid, or set rules.elastic_loads"
                yield Fault(pointer, f"{each.bid!r} is a fixed load, {detail}")
            elif each.bid not in sizes:
                yield Fault(pointer, unknown(each.bid, sizes, "a bid"))
            seen.add(each.bid)
        if seen <= set(sizes) and (self.curtail_mw or 0) > (size := sum(sizes[bid] for bid in seen)):
            yield Fault("/curtail_mw", f"curtail_mw is more than the {size:.12g} MW that the interruptible bids hold")

    def _offer_faults(self) -> Iterator[Fault]:
        offers, firms = {offer.id: offer for offer in self.market.offers}, set(self.firm_ids())
        yield from repeated_ids(offered=[each.id for each in self.offered or []])
        for each in self.offered or []:
            if not (offer := offers.get(each.id)):
                yield Fault(pointer_to("offered", each.id, "id"), unknown(each.id, offers, "an offer"))
            elif (offer.owner or offer.id) not in firms:
                yield Fault(
                    pointer_to("offered", each.id, "id"), f"{each.id!r} is not a player's, so it is offered in full"
                )
            elif each.max_mw > (most := most_mw(self.market, offer)) + 1e-9 * max(abs(most), 1.0):
                detail = f"{each.max_mw:.12g} MW is more than the capacity of {each.id!r}, {most:.12g} MW"
                yield Fault(pointer_to("offered", each.id, "max_mw"), detail)


class FirmResult(OverPeriods):
    id: str
    withheld_mw: Annotated[float, Field(description="How far its plants' offers fall short of their competitive MW.")]
    gain_before: Annotated[float, Field(description="Its profit over the competitive one, with nothing curtailed.")]
    gain_after: Annotated[float, Field(description="The same after the curtailment, currency per hour.")]
    deterrent_mw: Annotated[
        float | None,
        Field(description="The least contracted MW at which no withholding of its own pays; null if none was found."),
    ]


class CurtailmentResult(OverPeriods):
    id: str
    curtailed_mw: float


class OfferedResult(Occasional):
    id: str
    max_mw: float


class ScenarioResult(OverPeriods):
    outcome: Annotated[ClearingResult, Field(description="Benefits and welfare are on the original curves.")]
    indices: IndicesResult
    average_price: Annotated[float | None, Field(description="What demand pays for each MWh.")]
    price_set_by: PriceSetBy
    curtailed_mw: float
    price_reduction_per_mw: Annotated[
        float | None, Field(description="The fall in average price from `oligopoly` for each MW curtailed, if any is.")
    ]
    interruptible: list[CurtailmentResult]
    offered: Annotated[list[OfferedResult], Field(description="The capacities that are offered short of the market's.")]


class AnnouncedFirmResult(OverPeriods):
    id: str
    withheld_mw: float
    profit: Annotated[float, Field(description="Currency per hour.")]
    regret: Annotated[float | None, Field(description="The largest gain found by a search; null if time ran out.")]


class AnnouncedResult(ScenarioResult, StatusHours):
    status: Literal["equilibrium", "not_found"]
    price_range: Annotated[PriceRange, Field(description="Its search finds one equilibrium, so the ends are equal.")]
    firms: list[AnnouncedFirmResult]


class CournotStepResult(StatusHours):
    status: GameStatus
    price_range: PriceRange
    price_set_by: PriceSetBy


class MitigationResult(OverPeriods, WithFinding):
    withholding_detected: bool
    curtailed_mw: float
    deterred: Annotated[bool, Field(description="Whether no withholding firm still earns more than in competition.")]
    required_mw: Annotated[float | None, Field(description="The least curtailment that deters; null if none does.")]
    limited_by: Annotated[
        Literal["contracted", "consumer_gain"] | None, Field(description="What stopped the rule short of required_mw.")
    ]
    price_reduction_per_mw: Annotated[float | None, Field(description="That of `mitigated`.")]
    firms: list[FirmResult]
    cournot: Annotated[
        CournotStepResult | None, Field(description="The game behind the offers; null if they are given.")
    ]
    competitive: ScenarioResult
    oligopoly: Annotated[ScenarioResult, Field(description="The offered capacities, with nothing curtailed.")]
    mitigated: Annotated[ScenarioResult, Field(description="The same offers, after the curtailment.")]
    announced: Annotated[AnnouncedResult, Field(description="The offers of firms that know the rule beforehand.")]
    timed_out: TimedOut
    warnings: list[str]
    withholding_detected_hours: NotRequired[HoursSo]
    deterred_hours: NotRequired[HoursSo]
    periods: NotRequired[PeriodsResult]
