"""No edit of the JSON beats a proof for a firm with a fleet. GRIDCLEAR_TEST_GAMES sets how many markets are drawn."""

import os

import numpy as np
import pytest
from pytest import approx

from gridclear.engine.games.response import bilevel, network_trace
from gridclear.engine.solvers.program import Unsolved
from gridclear.studies import best_response, market_power, supply_function
from tests.gridclear.engine.games.fillable import in_other_units
from tests.gridclear.engine.games.fleets import SHAPES, Earnings, deviations, fleet_market, player, repriced, with_bids
from tests.markets import clear, run

SEEDS = int(os.environ.get("GRIDCLEAR_TEST_GAMES", "12"))
STRATEGIES = ("firm_markup", "firm_multiplier", "free", "unit_multiplier")
TICKS = 0.02


def response(market, **fields):
    return run(best_response.STUDY, market=market, **fields)


@pytest.fixture
def no_scip(monkeypatch):
    monkeypatch.setattr(bilevel, "bound_payoff", lambda *_: pytest.fail("SCIP was called"))


@pytest.mark.parametrize("strategy", STRATEGIES[:2])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_traced_profit_is_what_clearing_pays(seed, shape, strategy):
    market, name, rng = fleet_market(seed, shape), strategy.removeprefix("firm_"), np.random.default_rng(seed)
    result = response(market, player=player(seed), strategy=strategy)
    assert result["proof"] == "global"
    earnings, best = Earnings(market, player(seed)), result["profit"] + result["contract_payoff"]
    assert earnings(with_bids(market, result["units"])) == approx(best, abs=TICKS)
    for point in rng.choice(result["profit_curve"], 5):
        bids = [{"id": offer["id"], name: point[name]} for offer in market["offers"] if offer["owner"] == "A"]
        assert earnings(with_bids(market, bids)) == approx(point["profit"], abs=TICKS)
    assert max(earnings(with_bids(market, bids)) for bids in deviations(market, "A", strategy, 8, rng)) <= best + TICKS


@pytest.mark.parametrize("strategy", STRATEGIES[2:])
@pytest.mark.parametrize("shape", SHAPES[:3])
@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_portfolio_in_a_pool_or_zones_is_proven_with_no_solver(seed, shape, strategy, no_scip):
    market = fleet_market(seed, shape)
    result = response(market, player=player(seed), strategy=strategy)
    assert result["proof"] == "global"
    earnings, best = Earnings(market, player(seed)), result["profit"] + result["contract_payoff"]
    assert earnings(with_bids(market, result["units"])) == approx(best, abs=TICKS)
    tried = deviations(market, "A", strategy, 20, np.random.default_rng(seed))
    assert max(earnings(with_bids(market, bids)) for bids in tried) <= best + TICKS


@pytest.mark.parametrize("shape", SHAPES[1:3])
@pytest.mark.parametrize("seed", range(1, SEEDS, 2))
def test_the_bilevel_program_finds_the_same_best_in_zones(seed, shape, monkeypatch):
    request = {"market": fleet_market(seed, shape), "parts": ["financial", "physical"], "owners": ["A"]}
    direct = run(market_power.STUDY, **request)
    monkeypatch.setattr("gridclear.engine.games.zonal.zones._MOST_ZONES", 0)
    by_scip = run(market_power.STUDY, **request)
    for part in request["parts"]:
        (ours,), (theirs,) = direct[part]["owners"], by_scip[part]["owners"]
        assert (ours["proof"], ours["gain"]) == ("global", approx(theirs["gain"], abs=0.1))


@pytest.mark.parametrize("strategy", STRATEGIES[:3])
@pytest.mark.parametrize("shape", SHAPES[::3])
@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_no_edit_gains_more_than_an_equilibriums_regret(seed, shape, strategy):
    market, players = fleet_market(seed, shape), [player(seed), player(seed + 2, "B")]
    result = run(supply_function.STUDY, market=market, players=players, strategy=strategy, tolerance=1e-3)
    found = result["equilibria"][-1]
    draws = found.get("support", [{"probability": 1, "units": found["units"]}])
    for each, row in zip(players, found["players"], strict=True):
        earnings = Earnings(market, each)

        def expected(bids, earnings=earnings):
            return sum(draw["probability"] * earnings(with_bids(market, draw["units"] + bids)) for draw in draws)

        assert (row["proof"], expected([])) == ("global", approx(row["profit"] + row["contract_payoff"], abs=TICKS))
        tried = deviations(market, each["id"], strategy, 1 + 12 // len(draws), np.random.default_rng(seed))
        assert max(map(expected, tried)) - expected([]) <= row["regret"] + TICKS


@pytest.mark.parametrize("seed", range(1, 2 * SEEDS, 2))
def test_free_offers_list_each_firm_that_can_set_the_price(seed):
    """A candidate is listed exactly when no rival's best response to it gains."""
    market, players = fleet_market(seed, "pool"), [player(seed), {"id": "B"}, {"id": "C"}]
    listed = run(supply_function.STUDY, market=market, players=players, strategy="free")["equilibria"]
    expected = {}
    for setter in players:
        alone = response(market, player=setter, strategy="free")
        bid = with_bids(market, alone["units"])
        gains = []
        for rival in (each for each in players if each is not setter):
            contract = {"id": rival["id"], "contract_mw": float(Earnings(market, rival).contracted.sum())}
            gains.append(response(bid, player=contract, strategy="free")["gain"])
        if max(gains) < TICKS:
            expected[(setter["id"],) * (alone["gain"] > 0)] = clear(bid)["buses"][0]["price"]
    assert {tuple(each["price_setters"]): each["outcome"]["buses"][0]["price"] for each in listed} == approx(expected)
    assert listed[0]["outcome"]["buses"][0]["price"] == approx(min(expected.values()))


@pytest.mark.parametrize(("money", "mw"), [(1500, 100), (25_000, 1), (0.01, 1000)])
@pytest.mark.parametrize("strategy", STRATEGIES[:3])
@pytest.mark.parametrize("shape", SHAPES[1::2])
def test_a_proof_does_not_depend_on_the_units(shape, strategy, money, mw):
    market = fleet_market(5, shape)
    scaled = in_other_units(market, money, mw)
    for link in scaled["network"].get("links", ()):
        link["reverse_limit"] *= mw
    plain, result = (response(each, player={"id": "A"}, strategy=strategy) for each in (market, scaled))
    assert (result["profit"], result["proof"]) == (approx(plain["profit"] * money * mw, rel=1e-4), "global")


@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_a_trace_that_rounding_stops_begins_again(seed, monkeypatch):
    request = {"market": fleet_market(seed, "mesh"), "player": {"id": "A"}, "strategy": "firm_markup"}
    plain, step, calls = response(**request), network_trace._Walk.step, iter(range(10**6))

    def failing(walk):
        if next(calls) in (1, 2, 5):
            raise Unsolved("rounding")
        return step(walk)

    monkeypatch.setattr(network_trace._Walk, "step", failing)
    result = response(**request)
    assert (result["profit"], result["proof"]) == (approx(plain["profit"], abs=TICKS), "global")


def test_rivals_markups_are_added_to_their_offers():
    market = fleet_market(3, "mesh")
    edited = repriced(market, lambda offer, price: price + 25 * (offer.get("owner") == "B"))
    request = {"player": {"id": "A"}, "strategy": "firm_markup"}
    result = response(market, markups=[{"id": "B", "markup": 25}], **request)
    assert result["profit"] == approx(response(edited, **request)["profit"]) != response(market, **request)["profit"]
