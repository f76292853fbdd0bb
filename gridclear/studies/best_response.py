"""One owner's best response as a study."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.network_outcome import newly_congested
from gridclear.engine.clearing.settlement import settle
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.game import Game
from gridclear.engine.games.held import HeldGame
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.price_limits import PriceLimits, limit_warnings
from gridclear.engine.games.response.best_response import Effort, Response, best_response
from gridclear.engine.games.response.landscape import other_peaks, payoff_plot, residual_demand_plot
from gridclear.engine.games.supply_function import SPACES
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.market import Market
from gridclear.results.clearing import clearing_result
from gridclear.results.table import Table, json_number, table
from gridclear.studies.game import positions, proof_of
from gridclear.studies.held import HeldPeriods
from gridclear.studies.strategies import firm_columns, profile_of, terms_of, units_result, unused_bounds
from gridclear.studies.study import hourly_study
from gridclear_schemas.best_response import (
    BestResponseRequest,
    BestResponseResult,
    DemandPoint,
    PeakResult,
    ProfitPoint,
)

_MOST_PEAKS_UNITS = 8  # past which each unit's own peaks tell little, and take long


def _run(request: BestResponseRequest, competitive: Dispatch) -> BestResponseResult:
    space = SPACES[request.strategy](Firms(competitive, [terms_of(request.player)]))
    game = Game(space, _rivals_curves(request, competitive.market))
    before, response = _responded(request, game)
    result = _result(request, game, before, response)
    result["gain"], firm = max(result["gain"], 0.0), game.firms[0]
    if request.strategy != "free" and len(firm.slots) <= _MOST_PEAKS_UNITS:
        result["peaks"] = [_peak(game, profile) for profile in other_peaks(game, firm, before, response.strategy)]
    result["profit_curve"], result["residual_demand"] = _curves(request, game, before)
    return _with_time_limit(result)


def _run_held(request: BestResponseRequest) -> Mapping[str, Any]:
    periods, terms = HeldPeriods(request.market), [terms_of(request.player)]
    offered = [_rivals_curves(request, each.market) for each in periods.competitive]
    game = HeldGame(
        SPACES[request.strategy], [Firms(each, terms) for each in periods.competitive], periods.hours, offered
    )
    before, response = _responded(request, game)
    hours = zip(game.games, game.responses_by_period(response, response.strategy), strict=True)
    return periods.whole(_with_time_limit(_result(request, hour, before, own)) for hour, own in hours)


def _rivals_curves(request: BestResponseRequest, market: Market) -> Curves | None:
    """With the player's own true."""
    if not request.multipliers and not request.markups:
        return None
    multipliers, markups = (
        {each.id: each.multiplier for each in request.multipliers},
        {each.id: each.markup for each in request.markups},
    )
    units = market.units
    is_rival = np.array(units.owners) != request.player.id
    factors = np.where(is_rival, [multipliers.get(name, 1.0) for name in units.ids], 1.0)
    return market.curves.scaled(factors).raised(
        is_rival * (units.sign > 0) * [markups.get(name, 0.0) for name in units.owners]
    )


def _responded(request: BestResponseRequest, game: Game) -> tuple[Floats, Response]:
    """The player's strategy before, and its best. Nobody else has a place in the profile."""
    firm, before = game.firms[0], game.space.truth
    if request.strategy.endswith("multiplier"):
        before = profile_of(game.space, request.multipliers)
    elif request.strategy == "firm_markup":
        before = np.array([next((each.markup for each in request.markups if each.id == firm.id), before[0])])
    response = Response(firm, before, game.payoff(firm, before))
    with deadline.attempt():
        response = best_response(game, firm, Mixture.pure(before), Effort.FULL)
    return before, response


def _result(request: BestResponseRequest, game: Game, before: Floats, response: Response) -> BestResponseResult:
    """Without the peaks and the curves."""
    best, was = response.strategy, settle(game.market, game.play(before))
    gain, bound = np.array([response.payoff, max(response.bound, response.payoff)]) - game.payoff(response.firm, before)
    outcome, limits = settle(game.market, game.play(best)), PriceLimits.of(game.play(best), game.space, best)
    unproven = ["This is the best bid that was found; it is not proven that no other earns more."]
    fields = {
        **_peak(game, best),
        **Table(positions(game.firms, outcome.mw)).records()[0],
        "profit_before": float(game.earnings(before)[0, 0]),
        "gain": float(gain),
        "gain_bound": json_number(bound if response.proof is not None else max(bound, 0.0)),
        "proof": proof_of(response.is_proven),
        "outcome": clearing_result(game.market, outcome),
        "congested_lines": newly_congested(game.market.network, was, outcome),
        "peaks": [],
        "profit_curve": [],
        "residual_demand": [],
        "timed_out": False,
        "warnings": [
            *unproven * (not response.is_proven),
            *limit_warnings({"": limits}),
            *unused_bounds(request.strategy, [request.player]),
        ],
        "price_set_by": limits.setter,
    }
    return cast(BestResponseResult, fields)


def _with_time_limit(result: BestResponseResult) -> BestResponseResult:
    return result | {"timed_out": deadline.timed_out(), "warnings": [*deadline.warnings(), *result["warnings"]]}


def _peak(game: Game, profile: Floats) -> PeakResult:
    earnings, played = game.earnings(profile), Mixture.pure(profile)
    fields = {
        "profit": float(earnings[0, 0]) + 0.0,
        "contract_payoff": float(game.firms.contract_payoffs(earnings)[0]) + 0.0,
        **(Table(bids).records()[0] if (bids := firm_columns(game.space, played)) else {}),
        "units": units_result(game.space, game.firms.units, played),
    }
    return cast(PeakResult, fields)


def _curves(request: BestResponseRequest, game: Game, profile: Floats) -> tuple[list[ProfitPoint], list[DemandPoint]]:
    firm, points, demand = game.firms[0], [], []
    if game.space.is_one_number(firm):
        with deadline.attempt():
            strategies, payoffs = payoff_plot(game, firm, profile)
            profit, payoff = game.firms.earnings(game.firms.competitive)[:, 0]
            columns = {"multiplier": np.ones(len(payoffs)), game.space.variable: strategies}
            points = table(**columns, profit=payoffs + profit - payoff)
            if request.strategy == "unit_multiplier":
                mw, prices = residual_demand_plot(game, firm, profile)
                demand = table(mw=mw, price=prices)
    return points, demand


STUDY = hourly_study(
    _run,
    _run_held,
    model="best_response",
    route="/best-response",
    summary="Find the bids that earn one owner the most, against given rivals",
    request=BestResponseRequest,
    result=BestResponseResult,
)
