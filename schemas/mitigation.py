"""Interruptible load against withholding, as a study."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear import deadline
from gridclear.arrays import Floats
from gridclear.clearing.outcome import Outcome
from gridclear.errors import Fault, pointer_to
from gridclear.games.firms import FirmTerms
from gridclear.games.indices import average_price
from gridclear.mitigation.contracts import InterruptibleLoad, Offers
from gridclear.mitigation.rule import Limit
from gridclear.mitigation.study import Mitigation, mitigate
from schemas import game as shared
from schemas.base import Id, NonNegativeMw, StrictModel, refuse, repeated_ids
from schemas.clearing_result import ClearingResult, clearing_result, json_numbers
from schemas.market import Market
from schemas.study import Study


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
    tolerance: shared.Tolerance = shared.DEFAULT_TOLERANCE
    time_limit: shared.TimeLimit = shared.DEFAULT_TIME_LIMIT

    def firm_ids(self) -> list[str]:
        return [firm.id for firm in self.players] if self.players else shared.owners(self.market, of_bids=False)

    @model_validator(mode="after")
    def _check(self) -> Self:
        players = [shared.Contracted(id=firm.id) for firm in self.players or []]
        refuse([*shared.player_faults(self.market, players or None), *self._bid_faults(), *self._offer_faults()])
        return self

    def _bid_faults(self) -> Iterator[Fault]:
        market, seen = self.market, set()
        sizes = {bid.id: bid.upper_mw() * bid.in_service for bid in market.bids}
        if (elastic := market.rules.elastic_loads) and elastic.elasticity:
            most = 1 + abs(elastic.elasticity)
            sizes |= {
                load.id: load.mw * most * load.in_service for load in market.loads if load.mw > 0 and not load.shunt
            }
        for index, each in enumerate(self.interruptible):
            pointer = pointer_to("interruptible", index, "bid")
            if each.bid in seen:
                yield Fault(pointer, f"bid {each.bid!r} is repeated")
            elif each.bid not in sizes and any(load.id == each.bid for load in market.loads):
                detail = "so curtailing it has no value to weigh: make it a bid, or set rules.elastic_loads"
                yield Fault(pointer, f"{each.bid!r} is a fixed load, {detail}")
            elif each.bid not in sizes:
                yield Fault(pointer, shared.unknown(each.bid, sizes, "a bid"))
            seen.add(each.bid)
        if seen <= set(sizes) and (self.curtail_mw or 0) > (size := sum(sizes[bid] for bid in seen)):
            yield Fault("/curtail_mw", f"curtail_mw is more than the {size:.12g} MW that the interruptible bids hold")

    def _offer_faults(self) -> Iterator[Fault]:
        offers, firms = {offer.id: offer for offer in self.market.offers}, set(self.firm_ids())
        yield from repeated_ids(offered=[each.id for each in self.offered or []])
        for each in self.offered or []:
            if not (offer := offers.get(each.id)):
                yield Fault(pointer_to("offered", each.id, "id"), shared.unknown(each.id, offers, "an offer"))
            elif (offer.owner or offer.id) not in firms:
                yield Fault(
                    pointer_to("offered", each.id, "id"), f"{each.id!r} is not a player's, so it is offered in full"
                )
            elif each.max_mw > offer.upper_mw() + 1e-9 * max(abs(offer.upper_mw()), 1.0):
                detail = f"{each.max_mw:.12g} MW is more than the capacity of {each.id!r}, {offer.upper_mw():.12g} MW"
                yield Fault(pointer_to("offered", each.id, "max_mw"), detail)


class FirmResult(TypedDict):
    id: str
    withheld_mw: Annotated[float, Field(description="How far its plants' offers fall short of their competitive MW.")]
    gain_before: Annotated[float, Field(description="Its profit over the competitive one, with nothing curtailed.")]
    gain_after: Annotated[float, Field(description="The same after the curtailment, currency per hour.")]
    deterrent_mw: Annotated[
        float | None,
        Field(description="The least contracted MW at which no withholding of its own pays; null if none was found."),
    ]


class CurtailmentResult(TypedDict):
    id: str
    curtailed_mw: float


class OfferedResult(TypedDict):
    id: str
    max_mw: float


class ScenarioResult(TypedDict):
    outcome: Annotated[ClearingResult, Field(description="Benefits and welfare are on the original curves.")]
    indices: shared.IndicesResult
    average_price: Annotated[float | None, Field(description="What demand pays for each MWh.")]
    curtailed_mw: float
    price_reduction_per_mw: Annotated[
        float | None, Field(description="The fall in average price from `oligopoly` for each MW curtailed, if any is.")
    ]
    interruptible: list[CurtailmentResult]
    offered: Annotated[list[OfferedResult], Field(description="The capacities that are offered short of the market's.")]


class AnnouncedFirmResult(TypedDict):
    id: str
    withheld_mw: float
    profit: Annotated[float, Field(description="Currency per hour.")]
    regret: Annotated[float | None, Field(description="The largest gain found by a search; null if time ran out.")]


class AnnouncedResult(ScenarioResult):
    status: Literal["equilibrium", "not_found"]
    firms: list[AnnouncedFirmResult]


class MitigationResult(TypedDict):
    withholding_detected: bool
    curtailed_mw: float
    deterred: Annotated[bool, Field(description="Whether no withholding firm still earns more than in competition.")]
    required_mw: Annotated[float | None, Field(description="The least curtailment that deters; null if none does.")]
    limited_by: Annotated[Limit | None, Field(description="What stopped the rule short of required_mw.")]
    price_reduction_per_mw: Annotated[float | None, Field(description="That of `mitigated`.")]
    firms: list[FirmResult]
    competitive: ScenarioResult
    oligopoly: Annotated[ScenarioResult, Field(description="The offered capacities, with nothing curtailed.")]
    mitigated: Annotated[ScenarioResult, Field(description="The same offers, after the curtailment.")]
    announced: Annotated[AnnouncedResult, Field(description="The offers of firms that know the rule beforehand.")]
    timed_out: shared.TimedOut
    warnings: list[str]


def contracts_of(request: MitigationRequest) -> tuple[InterruptibleLoad, Floats | None]:
    """The contracts, and the capacities that are offered if the request gives them."""
    firms = shared.firms_of(request.market, [FirmTerms(name) for name in request.firm_ids()])
    place = {name: unit for unit, name in enumerate(firms.market.units.ids)}
    bids = np.array([place[each.bid] for each in request.interruptible])
    contracts = InterruptibleLoad(firms, bids, np.array([each.max_mw for each in request.interruptible]))
    offered = contracts.full_offers.copy()
    for each in request.offered or []:
        offered[place[each.id]] = min(each.max_mw, offered[place[each.id]])
    return contracts, None if request.offered is None else offered


def _run(request: MitigationRequest) -> MitigationResult:
    contracts, offered = contracts_of(request)
    return _result(contracts, mitigate(contracts, offered, request.curtail_mw, request.tolerance))


def _result(contracts: InterruptibleLoad, study: Mitigation) -> MitigationResult:
    offers, decision = study.offers, study.decision
    scenarios = _Scenarios(contracts, offers)
    mitigated = scenarios.result(offers.offered, decision.curtailed)
    deterrents = np.array([each.mw if each else np.nan for each in study.deterrents])
    columns = map(
        json_numbers, (offers.withheld, offers.before.gains, offers.after(decision.curtailed).gains, deterrents)
    )
    return {
        "withholding_detected": bool(offers.withheld.any()),
        "curtailed_mw": mitigated["curtailed_mw"],
        "deterred": offers.excess(decision.curtailed) <= 0,
        "required_mw": None if study.required is None else float(study.required.sum()),
        "limited_by": decision.limit,
        "price_reduction_per_mw": mitigated["price_reduction_per_mw"],
        "firms": [
            {"id": name, "withheld_mw": withheld, "gain_before": before, "gain_after": after, "deterrent_mw": mw}
            for name, withheld, before, after, mw in zip(contracts.firms.ids, *columns, strict=True)
        ],
        "competitive": scenarios.result(contracts.full_offers, offers.none),
        "oligopoly": scenarios.result(offers.offered, offers.none),
        "mitigated": mitigated,
        "announced": _announced(contracts, study, scenarios),
        "timed_out": deadline.timed_out(),
        "warnings": [*deadline.warnings(), *study.warnings],
    }


class _Scenarios:
    def __init__(self, contracts: InterruptibleLoad, offers: Offers) -> None:
        self.contracts, self.market = contracts, contracts.firms.market
        self.competitive: Outcome = contracts.outcome(contracts.full_offers, offers.none)
        self.oligopoly_price = average_price(self.market, contracts.outcome(offers.offered, offers.none))

    def result(self, offered: Floats, curtailed: Floats) -> ScenarioResult:
        contracts, market, ids = self.contracts, self.market, self.market.units.ids
        outcome, total = contracts.outcome(offered, curtailed), float(curtailed.sum())
        price = average_price(market, outcome)
        per_mw = (self.oligopoly_price - price) / total if total > contracts.least_curtailment else np.nan
        average, reduction = json_numbers(np.array([price, per_mw]))
        short = np.flatnonzero(offered < contracts.full_offers)
        return {
            "outcome": clearing_result(market, outcome),
            "indices": shared.indices_result(market, outcome, self.competitive),
            "average_price": average,
            "curtailed_mw": total,
            "price_reduction_per_mw": reduction,
            "interruptible": [
                {"id": ids[bid], "curtailed_mw": mw}
                for bid, mw in zip(contracts.bids, json_numbers(curtailed), strict=True)
            ],
            "offered": [
                {"id": ids[unit], "max_mw": mw} for unit, mw in zip(short, json_numbers(offered[short]), strict=True)
            ],
        }


def _announced(contracts: InterruptibleLoad, study: Mitigation, scenarios: _Scenarios) -> AnnouncedResult:
    game = study.announced
    profits = game.offers.after(game.curtailed).gains + contracts.profits
    columns = map(json_numbers, (game.offers.withheld, profits, game.regrets))
    return {
        **scenarios.result(game.offers.offered, game.curtailed),
        "status": "equilibrium" if game.is_equilibrium else "not_found",
        "firms": [
            {"id": name, "withheld_mw": withheld, "profit": profit, "regret": regret}
            for name, withheld, profit, regret in zip(contracts.firms.ids, *columns, strict=True)
        ],
    }


STUDY = Study(
    model="mitigation",
    route="/equilibrium",
    summary="Find the interruptible load that takes the gain out of withholding",
    request=MitigationRequest,
    result=MitigationResult,
    compute=_run,
)
