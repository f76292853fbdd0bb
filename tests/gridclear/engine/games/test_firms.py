"""Strategies, held bids, contracts and the fringe, in markets small enough to work out by hand."""

import numpy as np
import pytest
from pytest import approx

from gridclear.engine.games.response import best_response as responses
from gridclear.errors import InvalidInput
from gridclear.studies import best_response, cournot, market_power, supply_function
from tests.days import periods, series
from tests.gridclear.engine.games.fleets import Earnings, fleet_market, with_bids
from tests.markets import blocks, column, line, linear, link, load, network, run

# Without "big", 40 MW are short. Without "small", the peaker sets the price.
OFFERS = [
    blocks("wind", (60, 0), owner="big"),
    blocks("coal", (60, 20), owner="big"),
    blocks("gas", (40, 30), owner="small"),
    blocks("peaker", (20, 80), owner="others", fringe=True),
]
POOL = {"offers": OFFERS, "loads": [load("L", 100)], "rules": {"price_cap": 200}}


def game(market=POOL, **fields):
    return run(supply_function.STUDY, market=market, **fields)


def said(result):
    return " ".join(result["warnings"])


def test_free_offers_name_the_firm_that_sets_the_price_and_say_that_it_is_the_cap():
    result = game(strategy="free")
    (found,) = result["equilibria"]
    assert (found["price_setters"], result["price_set_by"]) == (["big"], "cap")
    assert result["price_range"] == approx({"low": 200, "high": 200})
    assert column(found["players"], "profit") == approx({"big": 40 * 200, "small": 40 * 170}, abs=0.01)
    assert column(found["players"], "sets_price") == {"big": True, "small": False}
    assert "Cournot" in said(result) and "incomplete" not in said(result)


def test_free_offers_do_not_depend_on_the_bound_on_multipliers():
    result = game(strategy="free", players=[{"id": "big", "max_multiplier": 2}])
    assert result["price_range"]["high"] == approx(200)
    assert "does not use max_multiplier" in said(result)


def test_zones_can_each_have_a_firm_that_sets_their_price():
    offers = [
        offer | {"id": offer["id"] + bus, "owner": offer["owner"] + bus, "bus": bus} for offer in OFFERS for bus in "12"
    ]
    market = POOL | {"offers": offers, "loads": [load("L1", 100, bus="1"), load("L2", 100, bus="2")]}
    result = game(market | {"network": network(2, links=[link(1, 2, limit=1)])}, strategy="free")
    assert (result["status"], result["equilibria"][0]["price_setters"]) == ("equilibrium", ["big1", "big2"])
    assert "incomplete" in said(result)


@pytest.mark.parametrize("strategy", ["free", "firm_markup"])
def test_a_pivotal_firm_with_no_cap_is_refused_by_name(strategy):
    with pytest.raises(InvalidInput, match=r"'big' is pivotal: without it, 40 MW") as refusal:
        game(POOL | {"rules": {}}, strategy=strategy)
    assert refusal.value.extensions["pivotal_firms"] == ["big"]


@pytest.mark.parametrize("strategy", ["free", "firm_markup"])
def test_a_firm_that_has_sold_forward_all_that_is_needed_of_it_needs_no_cap(strategy):
    result = game(POOL | {"rules": {}}, strategy=strategy, players=[{"id": "big", "contract_mw": 90}])
    assert (result["status"], result["price_set_by"]) == ("equilibrium", "competition")
    assert result["price_range"]["high"] == approx(30, abs=1e-3)


@pytest.mark.parametrize("strategy", ["free", "firm_markup"])
def test_a_contract_covers_a_pivotal_firm_only_where_it_settles(strategy):
    offers = [blocks("near", (100, 10), owner="A", bus="1"), blocks("far", (300, 10), owner="A", bus="2")]
    market = {
        "offers": [*offers, blocks("others", (500, 30), fringe=True, bus="2")],
        "loads": [load("L", 100, bus="1")],
        "network": network(2, line(1, 2, limit=50)),
    }
    # 50 MW are needed of it at bus 1, where a quarter of its contract settles.
    with pytest.raises(InvalidInput, match="'A' is pivotal"):
        game(market, strategy=strategy, players=[{"id": "A", "contract_mw": 199}])
    result = game(market, strategy=strategy, players=[{"id": "A", "contract_mw": 200}])
    assert (result["status"], result["price_set_by"]) == ("equilibrium", "competition")


STEEP = {"offers": [blocks("a", (120, 10), owner="A"), linear("f", 10, 100, fringe=True)], "loads": [load("L", 100)]}


@pytest.mark.parametrize("strategy", ["free", "firm_markup"])
def test_with_no_cap_a_firm_is_followed_up_a_steep_fringe(strategy):
    result = game(STEEP, strategy=strategy)
    assert (result["price_range"]["high"], result["price_set_by"]) == (approx(5010), "competition")
    assert result["equilibria"][0]["players"][0]["proof"] == "global"


def test_a_free_offer_at_the_price_that_stands_for_no_cap_is_said_to_be_at_a_bound():
    market = STEEP | {"offers": [blocks("a", (120, 10), owner="A"), linear("f", 10, 100, max_mw=99, fringe=True)]}
    result = run(best_response.STUDY, market=market, player={"id": "A", "contract_mw": 1}, strategy="free")
    assert (result["price_set_by"], result["units"][0]["at_bound"]) == ("bound", True)


def test_a_markup_at_its_bound_is_said_to_set_the_price():
    result = game(POOL | {"rules": {}}, strategy="firm_markup", players=[{"id": "big", "max_markup": 500}])
    assert (result["equilibria"][0]["players"][0]["markup"], result["price_set_by"]) == (500, "bound")
    assert "the markup of 'wind'" in said(result)


def test_a_contract_share_is_of_the_competitive_output_and_purchases_are_netted():
    market = POOL | {"bids": [blocks("pump", (10, 150), owner="big")], "loads": [load("L", 90)]}
    by_share, by_mw = (
        run(cournot.STUDY, market=market, players=[{"id": "big", **each}])
        for each in ({"contract_share": 0.5}, {"contract_mw": 50})
    )
    assert by_share == by_mw
    (row,) = by_share["equilibria"][0]["players"]
    assert (row["contract_mw"], row["purchased_mw"], row["net_mw"]) == approx((50, 10, row["mw"] - 60))
    owners = run(market_power.STUDY, market=market, parts=["structure"])["structure"]
    assert column(owners["owners"], "net_mw") == approx({"big": 90, "small": 0})


def test_a_fringe_never_plays_and_adds_nothing_to_hhi():
    structure = run(market_power.STUDY, market=POOL | {"loads": [load("L", 170)]}, parts=["structure"])["structure"]
    assert column(structure["owners"], "pivotal") == {"big": True, "small": True}
    assert structure["capacity_hhi"] == approx((12000 / 180) ** 2 + (4000 / 180) ** 2)
    assert list(column(game()["equilibria"][0]["players"], "profit")) == ["big", "small"]


def test_a_fringes_relief_is_never_withheld():
    offers = [blocks("cheap", (200, 5), bus="1"), blocks("local", (50, 30), bus="2"), OFFERS[3] | {"bus": "2"}]
    market = {"network": network(2, line(1, 2, limit=90)), "offers": offers, "loads": [load("L", 100, bus="2")]}
    structure = run(market_power.STUDY, market=market, parts=["structure"])["structure"]
    assert [(row["owner"], row["score"]) for row in structure["relief"]] == [("local", approx(2))]


DAY = POOL | {"periods": periods(1, 2), "loads": [series("L", 50, 100)]}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"players": [{"id": "others"}]}, "'others' is a fringe"),
        ({"market": POOL | {"offers": [*OFFERS, blocks("x", (1, 1), owner="others")]}}, "mark it or change its owner"),
        ({"players": [{"id": "big", "contract_mw": 1, "contract_share": 0.5}]}, "not both"),
        ({"players": [{"id": "big", "min_markup": 2, "max_markup": 1}]}, "min_markup 2 is above"),
        ({"strategy": "firm_markup", "start": [{"id": "coal", "multiplier": 2}]}, "has no multiplier"),
        (
            {
                "strategy": "firm_multiplier",
                "start": [{"id": "coal", "multiplier": 2}, {"id": "wind", "multiplier": 3}],
            },
            "have one multiplier",
        ),
        ({"strategy": "free", "search": "local"}, "'local' is not supported"),
        ({"market": DAY, "strategy": "free", "hold_bids": True}, "use 'firm_markup'"),
    ],
)
def test_what_cannot_be_played_is_refused(fields, words):
    with pytest.raises(InvalidInput) as refusal:
        game(**fields)
    assert words in " ".join(fault.detail for fault in refusal.value.faults)


def test_a_local_search_stops_at_the_nearest_markup():
    result = game(strategy="firm_markup", search="local", players=[{"id": "big"}])
    (row,) = result["equilibria"][0]["players"]
    assert (result["status"], row["markup"]) == ("local_equilibrium", approx(10, abs=1e-3))
    assert row["regret"] == approx(40 * 200 - (100 * 30 - 40 * 20), abs=0.01)


@pytest.mark.parametrize("strategy", ["firm_markup", "firm_multiplier"])
@pytest.mark.parametrize(("seed", "shape"), [(1, "pool"), (2, "zones"), (3, "mesh"), (5, "pool")])
def test_no_held_strategy_beats_the_best_over_all_periods(seed, shape, strategy):
    base, hours, demands, name = fleet_market(seed, shape) | {"bids": []}, (3, 1, 0.5), (90, 200, 330), strategy[5:]
    bus = {"bus": "1"} if "network" in base else {}
    day = base | {"periods": periods(*hours), "loads": [series("L", *demands, **bus)]}
    result = run(best_response.STUDY, market=day, player={"id": "A"}, strategy=strategy, hold_bids=True)
    markets = [base | {"loads": [load("L", mw, **bus)]} for mw in demands]
    earnings = [Earnings(each, {"id": "A"}) for each in markets]

    def profit(value):
        bids = [{"id": offer["id"], name: value} for offer in base["offers"] if offer["owner"] == "A"]
        return sum(
            length * earns(with_bids(each, bids)) for length, earns, each in zip(hours, earnings, markets, strict=True)
        )

    assert (result["proof"], set(result["series"][name])) == ("global", {result[name]})
    assert (result["profit"], result["gain"]) == approx(
        (profit(result[name]), result["profit"] - result["profit_before"])
    )
    values = np.linspace(0, 300, 16) if name == "markup" else np.geomspace(0.25, 4, 16)
    assert max(map(profit, values)) <= result["profit"] + 0.05
    assert "gain_bound" not in result["series"]


def test_held_multipliers_cover_a_unit_that_is_out_in_some_periods():
    sun = linear("sun", 10, 0.1, owner="big", series={"max_mw": [0, 100]})
    market = {"periods": periods(1, 1), "offers": [sun, linear("rest", 10, 0.1)], "loads": [load("L", 100)]}
    held, apart = (game(market, players=[{"id": "big"}], hold_bids=hold)["equilibria"][0] for hold in (True, False))
    assert held["units"][0]["series"]["multiplier"] == approx([apart["units"][0]["series"]["multiplier"][1]] * 2)
    assert (held["players"][0]["profit"], held["players"][0]["proof"]) == (approx(1000 / 6), "global")


def test_held_bids_are_profitable_only_in_the_periods_in_which_they_gain():
    request = {"strategy": "firm_markup", "hold_bids": True, "owners": ["big"], "parts": ["financial"]}
    (row,) = run(market_power.STUDY, market=DAY | {"loads": [series("L", 62, 100)]}, **request)["financial"]["owners"]
    assert row["series"]["gain"][0] < 0 < row["gain"]
    assert (row["status"], row["profitable_hours"]) == ("profitable", 2)


def test_a_response_at_its_bound_is_exactly_there():
    offers = [linear(name, 10, 0.02, owner="A") for name in ("1", "2")]
    market = {"offers": offers, "bids": [linear("D", 30, -0.08)]}
    result = run(best_response.STUDY, market=market, player={"id": "A", "max_multiplier": 1.01})
    assert column(result["units"], "multiplier") == approx({"1": 1.01, "2": 1.01}, abs=1e-9)


def test_an_owner_too_small_to_move_a_price_is_proven_by_one_clearing(monkeypatch):
    monkeypatch.setattr(responses, "ascend", lambda *_: pytest.fail("it searched"))
    small = [blocks(f"s{bus}", (0.5, 5), bus=bus, owner="small") for bus in "123"]
    offers = [blocks("cheap", (500, 10), bus="1"), blocks("dear", (500, 40), bus="3"), *small]
    ring = network(3, line(1, 2), line(2, 3), line(1, 3, limit=100))
    market = {"network": ring, "offers": offers, "loads": [load("L", 300, bus="3")]}
    result = run(market_power.STUDY, market=market, owners=["small"], parts=["financial", "physical"])
    rows = [result[part]["owners"][0] for part in ("financial", "physical")]
    assert [(row["status"], row["proof"], row["gain_bound"]) for row in rows] == [
        ("unprofitable", "global", approx(0))
    ] * 2
