"""One owner's best response as a study."""

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.network_outcome import newly_congested
from gridclear.engine.clearing.settlement import settle
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.price_limits import PriceLimits, limit_warnings
from gridclear.engine.games.response.best_response import Effort, Response, best_response
from gridclear.engine.games.response.landscape import other_peaks, payoff_plot, residual_demand_plot
from gridclear.engine.games.strategies.multiplier import Multipliers
from gridclear.results.clearing import clearing_result
from gridclear.results.table import json_number, table
from gridclear.studies.game import proof_of
from gridclear.studies.multipliers import profile_of, terms_of, units_result
from gridclear.studies.study import hourly_study
from gridclear_schemas.best_response import (
    BestResponseRequest,
    BestResponseResult,
    DemandPoint,
    PeakResult,
    ProfitPoint,
)


def _run(request: BestResponseRequest, competitive: Dispatch) -> BestResponseResult:
    space = Multipliers(Firms(competitive, _terms(request)))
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
        "gain_bound": json_number(max(bound, 0.0)),
        "proof": proof_of(response.is_proven),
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
    return [terms_of(request.player), *(FirmTerms(rival) for rival in rivals if rival != request.player.id)]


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
            mw, prices = residual_demand_plot(game, firm, profile)
            return table(multiplier=multipliers, profit=payoffs + profit - payoff), table(mw=mw, price=prices)
    return [], []


STUDY = hourly_study(
    _run,
    model="best_response",
    route="/best-response",
    summary="Find the bids that earn one owner the most, against given rivals",
    request=BestResponseRequest,
    result=BestResponseResult,
)
