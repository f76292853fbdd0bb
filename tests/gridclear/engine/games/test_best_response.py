"""Best responses against closed forms, and against brute force on markets with every awkward feature."""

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
from gridclear.examples import load_example
from gridclear.studies.best_response import STUDY
from tests.feasibility import can_clear
from tests.gridclear.engine.games.brute_force import Payoffs, congested_game
from tests.markets import blocks, column, engine, linear, load, random_market, run

SEEDS = int(os.environ.get("GRIDCLEAR_TEST_SEEDS", "40"))


def respond(market, player="P", **fields):
    terms = {key: fields.pop(key) for key in ("min_multiplier", "max_multiplier", "contract_mw") if key in fields}
    return run(STUDY, market=market, player={"id": player, **terms}, **fields)


def game_of(market, *players):
    return Game(Multipliers(Firms(dispatch(engine(market)), [FirmTerms(**player) for player in players])))


def weber():
    return load_example("weber-best-response")["request"]["market"]


MONOPOLY = {"offers": [linear("P", 10, 0.02)], "bids": [linear("D", 30, -0.08)]}


@pytest.mark.parametrize("contract", [0, 50, 200, 300])
def test_a_monopolist_with_a_contract(contract):
    result = respond(MONOPOLY, contract_mw=contract)
    mw = (20 + 0.08 * contract) / 0.18
    price = 30 - 0.08 * mw
    assert result["units"][0]["multiplier"] == pytest.approx(price / (10 + 0.02 * mw))
    assert result["profit"] == pytest.approx((price - 10 - 0.01 * mw) * mw)
    assert result["contract_payoff"] == pytest.approx(contract * (14 - price), abs=1e-6)
    assert result["gain"] == pytest.approx(result["profit"] + result["contract_payoff"] - 400, abs=1e-6)
    assert max(point["profit"] for point in result["profit_curve"]) == pytest.approx(400 + result["gain"])
    assert all(point["price"] == pytest.approx(30 - 0.08 * point["mw"]) for point in result["residual_demand"])
    assert result["proof"] == "global"


def test_a_monopsonist():
    result = respond(MONOPOLY, "D")
    assert result["outcome"]["bids"][0]["mw"] == pytest.approx(20 / 0.12)


def test_a_flat_offer_undercuts_by_a_tick_and_is_paid_what_clearing_pays():
    offers = [blocks("P", (100, 10)), blocks("R", (50, 20)), blocks("S", (100, 35))]
    result = respond({"offers": offers, "loads": [load("D", 80)]})
    price = result["outcome"]["buses"][0]["price"]
    assert 20 - 1e-5 < price < 20
    assert result["profit"] == pytest.approx(80 * (price - 10), abs=1e-9)
    assert [peak["profit"] for peak in result["peaks"]] == [pytest.approx(30 * 25, abs=1e-3)]
    corners = {(round(point["mw"]), round(point["price"])) for point in result["residual_demand"]}
    assert corners >= {(0, 35), (30, 35), (30, 20), (80, 20)}


def test_a_tie_at_the_bound_is_shared():
    market = {"offers": [blocks("P", (100, 10)), blocks("R", (300, 20))], "loads": [load("D", 80)]}
    result = respond(market, min_multiplier=2)
    assert (result["profit"], result["proof"]) == (pytest.approx(20 * 10), "global")


def test_an_indifferent_player_stays_nearest_the_truth():
    market = {"offers": [blocks("P", (10, 10)), blocks("R", (300, 20))], "loads": [load("D", 80)]}
    assert respond(market, multipliers=[{"id": "P", "multiplier": 0.5}])["units"][0]["multiplier"] == 1
    assert respond(market, min_multiplier=1.2)["units"][0]["multiplier"] == 1.2


@pytest.mark.parametrize("units", [[(100, 10)], [(60, 10), (40, 10)]])
def test_load_that_ends_with_a_block_gives_only_the_price_that_the_bound_allows(units):
    own = [blocks(f"P{index}", unit, owner="P") for index, unit in enumerate(units)]
    result = respond({"offers": [*own, blocks("R", (100, 90))], "loads": [load("D", 100)]})
    assert (result["profit"], result["proof"]) == (pytest.approx(100 * 30), "global")
    assert any("at its bound" in warning for warning in result["warnings"])


def test_a_pivotal_owner_goes_to_just_under_the_cap():
    own = [blocks("P1", (60, 10), owner="P"), blocks("P2", (60, 30), owner="P")]
    market = {"offers": [*own, blocks("R", (50, 20))], "loads": [load("D", 150)], "rules": {"price_cap": 100}}
    result = respond(market)
    assert (result["profit"], result["proof"]) == (pytest.approx(60 * 90 + 40 * 70, abs=0.01), "global")


def test_rivals_bid_their_given_multipliers_and_are_valued_on_true_costs():
    market = {"offers": [blocks("P", (100, 10)), blocks("R", (100, 20))], "loads": [load("D", 150)]}
    result = respond(market, max_multiplier=2, multipliers=[{"id": "R", "multiplier": 3}])
    assert result["profit"] == result["profit_before"] == pytest.approx(100 * 50)
    assert column(result["outcome"]["offers"], "surplus")["R"] == pytest.approx(50 * 40)


def test_the_far_peak_congests_a_line_and_the_near_one_is_listed():
    result = respond(weber(), "S7+S8")
    assert result["congested_lines"] == ["7-8"]
    near = result["peaks"][0]
    assert result["profit_before"] < near["profit"] < result["profit"] - 100
    assert near["units"][0]["multiplier"] == pytest.approx(near["units"][1]["multiplier"], abs=1e-3)


@pytest.mark.parametrize("strategy", [[1.05, 1.1], [1.0, 1.7]])
def test_newtons_gradient_and_hessian_match_differences_of_clearings(strategy):
    game = game_of(weber(), {"id": "S7+S8", "contract_mw": 100})
    player, profile, steps = game.firms[0], np.array(strategy), 1e-4 * np.eye(2)

    def slope(at):
        return np.array([game.payoff(player, at + step) - game.payoff(player, at - step) for step in steps]) / 2e-4

    model = local_model(game, player, profile)
    assert model.gradient == pytest.approx(slope(profile), rel=1e-5)
    assert model.hessian == pytest.approx(
        np.array([slope(profile + s) - slope(profile - s) for s in steps]) / 2e-4, rel=1e-4
    )


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_bid_beats_the_response_or_its_bound(seed, size):
    rng = np.random.default_rng(seed)
    low, high = [(0.25, 4), (1, 2), (0.5, 1.5), (1.5, 3)][rng.integers(4)]
    player = {"id": "P", "min_multiplier": low, "max_multiplier": high, "contract_mw": float(rng.choice([0, 0, 30]))}
    while True:
        market = random_market(seed, flat=seed % 3 == 0)
        units = market["offers"] + market["bids"]
        for index in rng.permutation(len(units))[:size]:
            units[index]["owner"] = "P"
        try:
            game = game_of(market, player)
            break
        except Infeasible:
            assert not can_clear(market)
            seed += 100_000

    response = best_response(game, game.firms[0], Mixture.pure(game.space.truth), Effort.FULL)
    payoffs = Payoffs(market, player, [(1.0, {})])
    found = max(payoffs(low * (high / low) ** rng.random(len(payoffs.own))) for _ in range(40))
    assert found <= min(response.payoff, response.bound) + 1e-3
    if size == 1 and len(game.space.units) and (curve := game.curve(game.firms[0], 0, game.space.truth)):
        multipliers = rng.uniform(low, high, 15)
        assert curve(multipliers) == pytest.approx([payoffs(k) for k in multipliers], abs=1e-4)


@pytest.mark.parametrize("seed", range(9))
def test_one_unit_against_a_mixture_is_exact(seed):
    market, _ = congested_game(seed)
    for offer in market["offers"]:
        del offer["owner"]
    ids = [offer["id"] for offer in market["offers"]]
    game = game_of(market, *({"id": name} for name in ids))
    rng = np.random.default_rng(seed)
    mixture = Mixture(rng.uniform(0.8, 2.5, (4, len(ids))), rng.dirichlet(np.ones(4)))

    response = best_response(game, game.firms[0], mixture, Effort.FULL)

    draws = [(p, dict(zip(ids, profile, strict=True))) for profile, p in mixture.likeliest_first()]
    payoffs = Payoffs(market, {"id": ids[0]}, draws)
    assert response.is_proven
    assert response.payoff == pytest.approx(payoffs(response.strategy))
    assert payoffs.best(points=60) <= response.payoff + 1e-3


def test_a_portfolio_within_rounding_or_a_tick_of_its_bound_is_at_it():
    result = respond({"offers": [blocks(name, (100, 20), owner="P") for name in "AB"], "loads": [load("D", 150)]})
    assert result["outcome"]["buses"][0]["price"] == pytest.approx(80)
    assert any(unit["at_bound"] for unit in result["units"])
