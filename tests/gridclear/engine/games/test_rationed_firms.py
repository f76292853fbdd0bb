"""Firms whose MW the floor or the cap may share out, in markets small enough to work out by hand."""

import pytest
from pytest import approx

from gridclear.engine.games.response import bilevel
from gridclear.studies import best_response, market_power, supply_function
from tests.gridclear.engine.games.fleets import Earnings, with_bids
from tests.markets import blocks, column, linear, load, run


@pytest.fixture(autouse=True)
def no_scip(monkeypatch):
    monkeypatch.setattr(bilevel, "bound_payoff", lambda *_: pytest.fail("SCIP was called"))


def windy(peaker, *own):
    """Subsidised wind is curtailed at the floor."""
    offers = [*(own or [blocks("a", (90, -20), owner="A")]), blocks("b", (90, -20), owner="B")]
    return {
        "offers": [*offers, blocks("peaker", (90, peaker), fringe=True)],
        "bids": [],
        "loads": [load("L", 100)],
        "rules": {"price_floor": 0, "price_cap": 500},
    }


def free_equilibria(market):
    result = run(supply_function.STUDY, market=market, strategy="free")
    assert {player["proof"] for each in result["equilibria"] for player in each["players"]} == {"global"}
    return result


def test_true_offers_are_no_equilibrium_if_the_last_mw_pay_more_than_a_share_at_the_floor():
    result = free_equilibria(windy(120))  # 10 MW at 140 over cost, against 50 MW at 20
    assert [each["price_setters"] for each in result["equilibria"]] == [["A"], ["B"]]
    assert result["price_range"] == approx({"low": 120, "high": 120})


def test_true_offers_are_a_proven_equilibrium_if_a_share_at_the_floor_pays_more():
    (found,) = free_equilibria(windy(30))["equilibria"]
    assert (found["price_setters"], column(found["players"], "profit")) == ([], approx({"A": 1000, "B": 1000}))


@pytest.mark.parametrize(
    ("own", "profit"),
    [
        ([blocks("a", (60, -50), owner="A"), blocks("thin", (60, -1), owner="A")], 40 * 50),
        # Within one offer the dearest MW are curtailed first, so a thin margin only adds to its share.
        ([blocks("a", (50, -50), (10, -1), owner="A")], 40 * 50),
        ([linear("a", -60, 1, max_mw=90, owner="A")], 40 * 60 - 40**2 / 2),
    ],
)
def test_a_firm_offers_only_its_best_mw_under_the_floor(own, profit):
    market = windy(5, *own)
    result = run(best_response.STUDY, market=market, player={"id": "A"}, strategy="free")
    assert (result["profit"], result["proof"]) == (approx(profit, abs=0.01), "global")
    assert Earnings(market, {"id": "A"})(with_bids(market, result["units"])) == approx(profit, abs=0.01)
    (row,) = run(market_power.STUDY, market=market, parts=["physical"], owners=["A"])["physical"]["owners"]
    assert (row["profit"], row["proof"]) == (approx(profit, abs=0.01), "global")
    (found,) = free_equilibria(market)["equilibria"]
    assert column(found["players"], "profit") == approx({"A": profit, "B": 90 * 20 * 100 / 150}, abs=0.01)


def test_no_offer_changes_how_minimum_outputs_are_curtailed():
    offers = [blocks(name, (90, 30), owner=name.upper(), min_mw=60) for name in "ab"]
    (found,) = free_equilibria({"offers": offers, "loads": [load("L", 100)], "rules": {"price_floor": 0}})["equilibria"]
    assert column(found["players"], "profit") == approx({"A": -1500, "B": -1500})


def with_retail_load(town):
    offers = [blocks("a", (100, 10), owner="A"), blocks("b", (80, 20), owner="B"), blocks("f", (30, 300), fringe=True)]
    retail = blocks("retail", (30, 50), owner="A", min_mw=30)
    return {"offers": offers, "bids": [retail], "loads": [load("L", town)], "rules": {"price_cap": 500}}


def test_a_firm_cannot_have_its_retail_load_shed_by_offers_up_to_the_cap():
    result = free_equilibria(with_retail_load(90))
    assert sorted(each["price_setters"] for each in result["equilibria"]) == [["A"], ["B"]]
    assert result["price_range"] == approx({"low": 300, "high": 300})


def test_true_offers_are_the_equilibrium_of_a_shortage():
    (found,) = free_equilibria(with_retail_load(250))["equilibria"]
    assert (found["price_setters"], found["price_set_by"]) == ([], "cap")
