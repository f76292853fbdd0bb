"""One owner's best response as a study."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear import deadline
from gridclear.arrays import Floats, replaced
from gridclear.clearing.network_outcome import newly_congested
from gridclear.clearing.settlement import settle
from gridclear.errors import Fault
from gridclear.games.firms import FirmTerms
from gridclear.games.game import Game
from gridclear.games.mixture import Mixture
from gridclear.games.price_limits import PriceLimits, limit_warnings
from gridclear.games.response.best_response import Effort, Response, best_response
from gridclear.games.response.landscape import other_peaks, payoff_plot, residual_demand_plot
from gridclear.games.strategies.multiplier import Multipliers
from schemas import game as shared
from schemas.base import StrictModel, refuse
from schemas.clearing_result import ClearingResult, clearing_result, json_numbers
from schemas.market import Market
from schemas.multipliers import (
    MultiplierResult,
    Player,
    UnitMultiplier,
    multiplier_faults,
    profile_of,
    units_result,
)
from schemas.study import Study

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
    time_limit: shared.TimeLimit = shared.DEFAULT_TIME_LIMIT

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        if self.player.id not in shared.owners(self.market):
            yield Fault("/player/id", f"player {shared.owner_complaint(self.market, self.player.id)}")
        players = {self.player.id: self.player}
        yield from multiplier_faults("multipliers", self.multipliers, self.market, players, only_players=False)


class PeakResult(TypedDict):
    profit: Profit
    contract_payoff: shared.ContractPayoff
    units: list[MultiplierResult]


class ProfitPoint(TypedDict):
    multiplier: float
    profit: Annotated[float, Field(description="With any contract's payoff, currency per hour.")]


class DemandPoint(TypedDict):
    mw: Annotated[float, Field(description="The unit's output, or a bid's consumption.")]
    price: Annotated[float, Field(description="The price at its bus, currency per MWh.")]


class BestResponseResult(PeakResult):
    profit_before: Profit
    gain: Annotated[float, Field(description="The rise in profit plus the rise in any contract's payoff.")]
    gain_bound: Annotated[float | None, Field(description="A proven ceiling on the gain; null if none is known.")]
    proof: shared.Proof
    outcome: Annotated[ClearingResult, Field(description="The clearing of these bids, valued on the true curves.")]
    congested_lines: Annotated[list[str], Field(description="Lines and other limits that the response fills.")]
    peaks: Annotated[list[PeakResult], Field(description="The lower peaks that were found, highest first.")]
    profit_curve: Annotated[list[ProfitPoint], Field(description="For an owner of one unit; otherwise empty.")]
    residual_demand: Annotated[list[DemandPoint], Field(description="For an owner of one unit; otherwise empty.")]
    timed_out: shared.TimedOut
    warnings: list[str]
    price_set_by: shared.PriceSetBy


def _run(request: BestResponseRequest) -> BestResponseResult:
    space = Multipliers(shared.firms_of(request.market, _terms(request)))
    game, firm, before = Game(space), space.firms[0], profile_of(space, request.multipliers)
    was = settle(game.market, game.play(before))
    response = Response(firm, before[firm.slots], game.payoff(firm, before))
    with deadline.attempt():
        response = best_response(game, firm, Mixture.pure(before), Effort.FULL)
    best = replaced(before, firm.slots, response.strategy)
    gain, bound = np.array([response.payoff, max(response.bound, response.payoff)]) - game.payoff(firm, before)
    outcome = settle(game.market, game.play(best))
    # The rivals' bids are given, and so are at no bound.
    limits = PriceLimits.of(game.play(best), space, replaced(space.truth, firm.slots, response.strategy))
    peaks = [_peak(game, space, profile) for profile in other_peaks(game, firm, before, best)]
    profit_curve, demand = _curves(game, before)
    unproven = ["This is the best bid that was found; it is not proven that no other earns more."]
    return {
        **_peak(game, space, best),
        "profit_before": float(game.earnings(before)[0, 0]),
        "gain": max(float(gain), 0.0),
        "gain_bound": json_numbers(np.array([max(bound, 0.0)]))[0],
        "proof": shared.proof_of(response.is_proven),
        "outcome": clearing_result(game.market, outcome),
        "congested_lines": newly_congested(game.market.network, was, outcome),
        "peaks": peaks,
        "profit_curve": profit_curve,
        "residual_demand": demand,
        "timed_out": deadline.timed_out(),
        "warnings": [*deadline.warnings(), *unproven * (not response.is_proven), *limit_warnings({"": limits})],
        "price_set_by": limits.setter,
    }


def _terms(request: BestResponseRequest) -> list[FirmTerms]:
    """The player, and then each rival that does not bid the truth."""
    named = {each.id for each in request.multipliers}
    units = [*request.market.offers, *request.market.bids]
    rivals = dict.fromkeys(unit.owner or unit.id for unit in units if unit.id in named)
    return [request.player.terms(), *(FirmTerms(rival) for rival in rivals if rival != request.player.id)]


def _peak(game: Game, space: Multipliers, profile: Floats) -> PeakResult:
    earnings = game.earnings(profile)
    return {
        "profit": float(earnings[0, 0]) + 0.0,
        "contract_payoff": float(game.firms.contract_payoffs(earnings)[0]) + 0.0,
        "units": units_result(space, np.flatnonzero(game.firms.holder == 0), Mixture.pure(space.by_unit(profile))),
    }


def _curves(game: Game, profile: Floats) -> tuple[list[ProfitPoint], list[DemandPoint]]:
    firm = game.firms[0]
    if len(firm.units) == 1 and len(firm.slots):
        with deadline.attempt():
            multipliers, payoffs = payoff_plot(game, firm, profile)
            profit, payoff = game.firms.earnings(game.firms.competitive)[:, 0]
            points = zip(multipliers.tolist(), json_numbers(payoffs + profit - payoff), strict=True)
            vertices = zip(*map(json_numbers, residual_demand_plot(game, firm, profile)), strict=True)
            return (
                [{"multiplier": multiplier, "profit": value} for multiplier, value in points],
                [{"mw": mw, "price": price} for mw, price in vertices],
            )
    return [], []


STUDY = Study(
    model="best_response",
    route="/best-response",
    summary="Find the bids that earn one owner the most, against given rivals",
    request=BestResponseRequest,
    result=BestResponseResult,
    compute=_run,
)
