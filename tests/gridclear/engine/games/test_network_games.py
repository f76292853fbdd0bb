"""Games under the network's rules, against searches that only clear. GRIDCLEAR_TEST_SEEDS sets how many."""

import os

import numpy as np
import pytest

from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort, best_response
from gridclear.engine.games.strategies.multiplier import Multipliers
from gridclear.engine.games.strategies.multiplier_newton import local_model
from gridclear.errors import Infeasible
from tests.feasibility import can_clear
from tests.gridclear.engine.games.brute_force import Payoffs, congested_game
from tests.markets import engine, interface, link, random_network_market

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDCLEAR_TEST_SEEDS", "3"))))


def game_of(market, owner):
    return Game(Multipliers(Firms(dispatch(engine(market)), [FirmTerms(owner)])))


def respond(game):
    return best_response(game, game.firms[0], Mixture.pure(game.space.truth), Effort.FULL)


def test_one_units_curve_is_what_clearing_pays(seed):
    for attempt in range(seed, 10**9, 100_000):
        market = random_network_market(attempt)
        try:
            game = game_of(market, "G0")
        except Infeasible:
            assert not can_clear(market)
            continue
        if len(game.space.units) and (curve := game.curve(game.firms[0], 0, game.space.truth)):
            break
    payoffs, multipliers = Payoffs(market, {"id": "G0"}, [(1.0, {})]), np.random.default_rng(seed).uniform(0.25, 4, 12)
    assert curve(multipliers) == pytest.approx([payoffs(k) for k in multipliers], abs=1e-4)


@pytest.mark.parametrize("feature", ["outages", "penalty", "links"])
def test_a_portfolios_response_is_proven_and_not_beaten(seed, feature):
    market, _ = congested_game(3 * seed)
    market["offers"][0]["owner"] = market["offers"][1]["owner"] = "P"
    if feature == "links":
        market["network"]["links"] = [link(1, 2, limit=15), link(2, 3, limit=10, reverse_limit=0, loss_factor=0.05)]
        market["network"]["interfaces"] = [interface("I", {"1-2": 1, "2-3": -1}, limit=40)]
    else:
        market["rules"] |= {"contingencies": "all"} | ({"contingency_penalty": 4} if feature == "penalty" else {})
    response = respond(game_of(market, "P"))
    assert response.is_proven
    assert Payoffs(market, {"id": "P"}, [(1.0, {})]).best(points=36) <= response.payoff + 0.02


@pytest.mark.parametrize("power_flow", ["dc_losses", "ac"])
def test_with_losses_the_gradient_is_exact_and_the_response_is_searched(seed, power_flow):
    market, _ = congested_game(3 * seed)
    market["rules"]["power_flow"] = power_flow
    for each in market["network"]["lines"]:
        each["resistance"] = each["reactance"] / 5
    owner = market["offers"][0]["owner"] = "P"
    game, payoffs = game_of(market, owner), Payoffs(market, {"id": owner}, [(1.0, {})])
    gradient = local_model(game, game.firms[0], np.array([1.1])).gradient
    assert gradient == pytest.approx([(payoffs(1.1 + 1e-5) - payoffs(1.1 - 1e-5)) / 2e-5], rel=1e-3, abs=0.01)
    response = respond(game)
    assert not response.is_proven
    assert payoffs.best(points=15) <= response.payoff + 0.01
