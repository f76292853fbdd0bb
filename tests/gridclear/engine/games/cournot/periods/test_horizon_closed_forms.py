"""Cournot over coupled periods, against answers that are worked out by hand."""

import json

import numpy as np
import pytest
from pydantic import TypeAdapter
from pytest import approx

from gridclear.errors import InvalidInput
from gridclear.examples import load_example
from gridclear_schemas.cournot import CournotResult
from tests.days import day, over_time, periods, prices
from tests.gridclear.engine.games.cournot.periods.horizons import answer, play
from tests.markets import blocks, line, linear, link, network

FRINGE = linear("fringe", 0, 0.1, max_mw=1000)
STEPS = [blocks("T", (100, 10), (100, 30), (100, 80))]


def store(name="S", mw=300, mwh=300, **fields):
    return {"id": name, "max_mw": mw, "max_mwh": mwh, **fields}


def solved(market, *players, **more):
    """The equilibrium, which must be proven and fit the schema."""
    result = play(market, *players, **more)
    TypeAdapter(CournotResult).validate_json(json.dumps(result, allow_nan=False), strict=True)
    assert result["status"] == "equilibrium"
    assert {player["proof"] for player in answer(result)["players"]} == {"global"}
    return answer(result)


@pytest.mark.parametrize("count", [1, 2, 4])
def test_equal_stores_move_a_share_of_the_competitive_energy(count):
    names = [f"S{each}" for each in range(count)]
    found = solved(day([FRINGE], 200, 600, storage=[store(name) for name in names]), *names)
    each = 200 / (count + 1)
    assert over_time(found, "units", "mw") == {name: approx([-each, each]) for name in names}
    assert over_time(found["outcome"], "storage", "charge_mw") == {name: approx([each, 0]) for name in names}
    player = found["players"][0]
    assert (player["profit"], player["gain"]) == approx([0.2 * each**2] * 2)
    assert player["competitive_profit"] == approx(0, abs=1e-6)
    assert player["series"]["net_mw"] == approx([-each, each])
    assert player["series"]["purchased_mw"] == approx([each, 0])
    assert player["series"]["withheld_mw"] == approx([0, 200 / count - each])
    assert not {"regret", "regret_bound", "proof"} & player["series"].keys()


def test_losses_and_the_length_of_periods():
    """Charging c for 4 hours gives 1.6 * c for 2, so 0.8 * (60 - 0.32 * c) = 20 + 0.2 * c."""
    market = day([FRINGE], 200, 600, storage=[store(mwh=1000, charge_efficiency=0.8)]) | {"periods": periods(4, 2)}
    charge = (0.8 * 60 - 20) / (0.2 + 0.8 * 0.32)
    found = solved(market, "S")
    assert found["units"][0]["series"]["mw"] == approx([-charge, 1.6 * charge])
    assert found["players"][0]["profit"] == approx(2 * charge * (0.8 * 60 - 20))


def test_a_hydro_owner_levels_marginal_revenue_and_not_price():
    result = play(day([FRINGE, blocks("H", (400, 0), max_mwh=300)], 400, 600), "H")
    assert answer(result)["units"][0]["series"]["mw"] == approx([100, 200])
    assert prices(answer(result)["outcome"]) == approx([30, 40])
    assert prices(result["competitive"]) == approx([35, 35])
    assert answer(result)["players"][0]["gain"] == approx(11_000 - 10_500)
    assert result["price_range"]["low"] == result["price_range"]["high"] == approx(36)


def test_a_players_own_ramp_binds():
    """Alone the periods would have 100 and 300 MW."""
    found = solved(day([FRINGE, blocks("G", (400, 0), ramp_up=100)], 200, 600), "G")
    assert found["units"][0]["series"]["mw"] == approx([150, 250])


@pytest.mark.parametrize(("terms", "moved"), [({"contract_share": 1}, 150), ({"contract_mw": 50}, 100)])
def test_contracts(terms, moved):
    """A share is of each period's discharge, 0 and 200 MW. The same MW in both periods cancel."""
    player = solved(day([FRINGE], 200, 600, storage=[store()]), {"id": "S", **terms})["players"][0]
    contract = np.array([0, 200] if "contract_share" in terms else [50, 50])
    assert player["series"]["contract_mw"] == approx(contract)
    assert player["series"]["net_mw"] == approx([-moved, moved] - contract)
    assert player["contract_payoff"] == approx(contract @ [20 - moved / 10, moved / 10 - 20], abs=1e-6)
    assert player["gain"] == approx(player["profit"] + player["contract_payoff"])


@pytest.mark.parametrize(("mw", "money"), [(1, 1), (1e-2, 1e4), (1e3, 1e-3)])
def test_a_store_stops_short_of_a_step_whatever_the_units(mw, money):
    """It can buy 60 MW at 10, and sell just under 50 at 80."""
    offers = [blocks("T", *((100 * mw, price * money) for price in (10, 30, 80)))]
    found = solved(day(offers, 40 * mw, 250 * mw, storage=[store(mw=200 * mw, mwh=200 * mw)]), "S")
    assert prices(found["outcome"]) == approx([10 * money, 80 * money])
    assert found["players"][0]["profit"] == approx(3500 * mw * money, rel=1e-5)


def test_equal_stores_share_the_room_under_a_step_equally():
    result = play(day(STEPS, 20, 270, storage=[store("A"), store("B")]), "A", "B")
    assert [player["profit"] for player in answer(result)["players"]] == approx([2450, 2450])
    assert (result["status"], result["continuum"]) == ("equilibrium", True)


def test_a_price_taking_store_responds():
    """At its limit it leaves the player a spread of 16. With room to spare it makes the two periods one market."""
    market = day([FRINGE], 200, 600, storage=[store(), store("taker", mw=120)])
    assert solved(market, "S")["players"][0]["profit"] == approx(320)
    market = day([FRINGE, blocks("H", (900, 0), max_mwh=600)], 200, 600, storage=[store("taker")])
    found = solved(market, "H")
    assert prices(found["outcome"]) == approx([20, 20])
    assert found["players"][0]["profit"] == approx(8000)


def test_a_store_profits_from_a_price_takers_ramp():
    """While coal's ramp binds, prices are -10 and 50. Moving 30 MW would free it."""
    market = day([blocks("coal", (300, 20), ramp_up=40), blocks("gas", (300, 50))], 100, 200, storage=[store()])
    found = solved(market, "S")
    assert prices(found["outcome"]) == approx([-10, 50])
    assert found["players"][0]["profit"] == approx(1800, rel=1e-5)


def test_couplings_that_never_bind_change_nothing():
    offers = [linear("A", 10, 0.2, max_mw=300), blocks("B", (80, 15), (90, 28), min_mw=20), FRINGE]
    market = day(offers, 300, 700, hours=0.5, bids=[blocks("D", (30, 90), owner="A")])
    players = {"id": "A", "contract_share": 0.3}, "B"
    apart = answer(play(market, *players))
    offers[0]["ramp_up"] = 500
    for joined, alone in zip(solved(market, *players)["players"], apart["players"], strict=True):
        assert joined["series"] == {name: approx(alone["series"][name], abs=1e-5) for name in joined["series"]}


@pytest.mark.parametrize("grid", [network(2, line(1, 2, limit=100)), network(2, links=[link(1, 2, limit=100)])])
def test_a_store_behind_a_full_line_takes_the_differences_as_given(grid):
    """It expects the slope of both buses together, 0.05, and so 40 - 0.2 * q = 2 * 0.05 * q."""
    offers = [linear("far", 0, 0.1, max_mw=1000, bus="1"), linear("near", 30, 0.1, max_mw=1000, bus="2")]
    market = day(offers, 200, 600, network=grid, storage=[store(bus="2")])
    market["loads"][0]["bus"] = "2"
    outcome = solved(market, "S")["outcome"]
    assert outcome["storage"][0]["series"]["mw"] == approx([-400 / 3, 400 / 3])
    assert over_time(outcome, "buses", "price") == {"1": approx([10, 10]), "2": approx([160 / 3, 200 / 3])}
    # With these MW and no limit, the far plant would make 950/3 and 1150/3 MW.
    assert outcome["totals"]["efficiency_loss"] == approx(0.1 * ((650 / 3) ** 2 + (850 / 3) ** 2))
    with pytest.raises(InvalidInput, match="cannot anticipate congestion"):
        play(market, "S", anticipate_congestion=True)


def test_a_floor_may_curtail_a_player_but_not_change_its_costs():
    offers = [blocks("G", (100, -30), min_mw=80, ramp_up=100), linear("T", 0, 1, max_mw=500)]
    found = solved(day(offers, 50, 150, rules={"price_floor": -10}), "G")
    assert found["units"][0]["series"]["mw"] == approx([50, 90])
    assert found["players"][0]["profit"] == approx(50 * 20 + 90 * 90)


def test_a_store_in_a_market_without_periods():
    market = {
        "offers": [FRINGE],
        "loads": [{"id": "L", "mw": 400}],
        "storage": [store(initial_mwh=300, final_value=10)],
    }
    assert solved(market, "S")["players"][0]["profit"] == approx(150 * 25 + 150 * 10)


def test_by_default_an_offers_owner_plays_its_stores_and_other_stores_take_the_price():
    offers = [FRINGE | {"fringe": True}, blocks("G", (10, 0))]
    result = play(day(offers, 200, 600, storage=[store("own", owner="G"), store("other", mw=10)]))
    assert [unit["id"] for unit in answer(result)["units"]] == ["G", "own"]
    assert [text for text in result["warnings"] if text.startswith("Storage takes the price: 'other'.")]


def test_a_pivotal_firm_is_refused_without_a_cap():
    """Its rival has the capacity, but cannot ramp."""
    market = day([blocks("T", (500, 10), ramp_up=50), blocks("G", (500, 20))], 100, 200)
    with pytest.raises(InvalidInput, match=r"In period '2': .* 'G' is pivotal: without it, 50 MW") as refusal:
        play(market, "G")
    assert refusal.value.extensions["pivotal_firms"] == ["G"]
    found = solved(market | {"rules": {"price_cap": 300}}, "G")
    assert (prices(found["outcome"])[1], found["price_set_by"]) == (approx(300), "cap")


def test_firms_that_face_only_fixed_demand_are_refused():
    market = day([blocks("A", (60, 10), (400, 30), ramp_up=400), blocks("B", (500, 20))], 100, 200)
    with pytest.raises(InvalidInput, match="'A', 'B' are each pivotal"):
        play(market)


@pytest.mark.parametrize(
    ("change", "player", "words"),
    [
        ({"rules": {"rolling": {"window_hours": 1}}}, "firm", "cannot honour rolling windows"),
        ({}, "S", "'S' is a store, and a player is an owner: this one's is 'firm'"),
        ({}, "nobody", "the owner of any offer, bid or store"),
    ],
)
def test_refusals(change, player, words):
    with pytest.raises(InvalidInput, match=words):
        play(day([FRINGE], 200, 600, storage=[store(owner="firm")]) | change, player)


def test_without_a_pure_equilibrium_the_closest_comes_with_a_way_forward():
    """The seller stops just short of the step, and the buyer then buys a little less to bring the price down."""
    market = day([*STEPS, blocks("G", (120, 0), max_mwh=500)], 230, 230, bids=[blocks("D", (40, 200))])
    result = play(market, "G", "D")
    assert (result["status"], result["equilibria"], result["price_range"]["low"]) == ("not_found", [], None)
    assert max(player["regret"] for player in result["closest"]["players"]) > 100
    assert [text for text in result["warnings"] if "name one player at a time" in text]


def test_the_time_limit_is_for_the_whole_horizon():
    market = load_example("day-battery")["request"]["market"]
    result = play(market, "Battery", time_limit=1e-3)
    assert (result["status"], result["timed_out"]) == ("not_found", True)
    assert (result["closest"]["players"][0]["regret"], result["closest"]["players"][0]["proof"]) == (None, "search")


def test_one_hour_shows_the_gain_too():
    market = {"offers": [FRINGE, blocks("G", (300, 0))], "loads": [{"id": "L", "mw": 400}]}
    player = answer(play(market, "G"))["players"][0]
    assert (player["competitive_profit"], player["gain"]) == approx((3000, 1000))
