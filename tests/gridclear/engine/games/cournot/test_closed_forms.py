"""Cournot against results that can be worked by hand."""

import pytest

from gridclear.errors import InvalidInput
from gridclear.examples import load_example
from gridclear.studies.cournot import STUDY
from tests.markets import blocks, column, line, linear, load, network, run

DEMAND = linear("D", 100, -1)


def solved(offers, bids=(DEMAND,), players=None, anticipate=False, **market):
    market = {"offers": list(offers), "bids": list(bids), **market}
    return run(STUDY, market=market, players=players, anticipate_congestion=anticipate)


def first(result, status="equilibrium"):
    assert result["status"] == status
    return result["equilibria"][0]


def price(equilibrium):
    return equilibrium["outcome"]["buses"][0]["price"]


def equal_firms(count, **fields):
    return [linear(f"F{index}", 10, 0, **fields) for index in range(count)]


@pytest.mark.parametrize("count", [1, 2, 5, 30, 1000])
def test_equal_firms_take_the_price_to_cost_as_they_multiply(count):
    found, each = first(solved(equal_firms(count))), 90 / (count + 1)
    assert price(found) == pytest.approx(10 + each)
    assert found["indices"]["inefficiency"] == pytest.approx(-1 / (count + 1) ** 2)
    assert found["indices"]["consumer_surplus_deviation"] == pytest.approx((count / (count + 1)) ** 2 - 1)
    for player in found["players"]:
        figures = [player[field] for field in ("mw", "profit", "withheld_mw", "lerner_index")]
        assert figures == pytest.approx([each, each**2, 90 / count - each, each / (10 + each)])
        assert (player["regret"], player["proof"]) == (pytest.approx(0, abs=1e-8), "global")


@pytest.mark.parametrize("contracts", [(18, 18), (30, 0), (-15, 0), (45, 45), (60, 60)])
def test_a_contract_leaves_only_the_rest_exposed(contracts):
    players = [{"id": f"F{index}", "contract_mw": mw} for index, mw in enumerate(contracts)]
    found, margin = first(solved(equal_firms(2), players=players)), (90 - sum(contracts)) / 3
    assert price(found) == pytest.approx(10 + margin)
    assert [row["mw"] for row in found["players"]] == pytest.approx([margin + mw for mw in contracts])
    assert [row["contract_payoff"] for row in found["players"]] == pytest.approx([-margin * mw for mw in contracts])


def test_capacities_and_minimums_hold():
    offers = [linear("small", 10, 0, max_mw=5), linear("stuck", 90, 0, min_mw=15), linear("free", 10, 0)]
    assert column(first(solved(offers))["units"], "mw") == pytest.approx({"small": 5, "stuck": 15, "free": 35})


def test_a_fringe_and_many_bids_flatten_demand():
    points = {"type": "points", "points": [{"mw": 0, "price": 100}, {"mw": 50, "price": 0}]}
    bids = [linear("D1", 100, -2), {"id": "D2", "curve": points}]
    found = first(solved([linear("F", 10, 0), linear("fringe", 10, 1)], bids, [{"id": "F"}]))
    assert (found["units"][0]["mw"], price(found)) == pytest.approx((45, 32.5))


def test_a_firm_that_also_buys_withholds_less():
    bids = [DEMAND, blocks("own", (30, 500), owner="F0")]
    found = first(solved(equal_firms(1), bids))
    assert column(found["units"], "mw") == pytest.approx({"F0": 75, "own": 30})


def test_firms_stop_short_of_a_drop_in_price():
    result = solved(equal_firms(2), [blocks("D", (60, 80), (500, 5))])
    found = first(result)
    assert price(found) == 80
    assert 60 - 1e-4 < sum(unit["mw"] for unit in found["units"]) < 60
    assert result["continuum"]


def test_fixed_load_is_priced_at_the_cap():
    found = first(solved(equal_firms(3, max_mw=80), [], loads=[load("L", 90)], rules={"price_cap": 500}))
    assert (price(found), found["outcome"]["loads"][0]["mw"]) == pytest.approx((500, 90))


def test_both_sides_of_a_kink_can_be_equilibria():
    result = solved(equal_firms(2), [DEMAND, linear("cheap", 23.5, -0.1)])
    assert [price(each) for each in result["equilibria"]] == pytest.approx([10 + 225 / 33, 40])


def test_each_island_is_a_game_of_its_own():
    offers = [linear("A1", 10, 0, owner="A", bus=1), linear("A2", 10, 0, owner="A", bus=2), linear("B", 10, 0, bus=2)]
    offers.append(linear("alone", 10, 0, max_mw=9, bus=3))
    found = first(solved(offers, [linear(f"D{bus}", 100, -1, bus=bus) for bus in (1, 2)], network=network(3)))
    assert column(found["outcome"]["buses"], "price") == pytest.approx({"1": 55, "2": 40, "3": None})


def test_elastic_loads_give_fixed_demand_a_slope():
    rules = {"elastic_loads": {"reference_price": 50, "elasticity": 1}}
    assert price(first(solved(equal_firms(2), [], loads=[load("L", 50)], rules=rules))) == pytest.approx(40)


def test_a_pivotal_firm_is_named():
    offers = [linear("small", 10, 0, max_mw=30), linear("big", 10, 0, max_mw=200)]
    with pytest.raises(InvalidInput, match=r"'big' is pivotal: without it, 70 MW .* rules\.price_cap") as error:
        solved(offers, [], loads=[load("L", 100)])
    assert error.value.extensions == {"pivotal_firms": ["big"]}


@pytest.mark.parametrize("fringe", [[], [linear("fringe", 10, 5, max_mw=10)]])
@pytest.mark.parametrize("limit", [None, 5])
@pytest.mark.parametrize("anticipate", [False, True])
def test_held_quantities_make_every_firm_pivotal(fringe, limit, anticipate):
    offers = [*equal_firms(2, max_mw=200, bus=1), *(unit | {"bus": 2} for unit in fringe)]
    market = {"loads": [load("L", 100, bus=1)], "network": network(2, line(1, 2, limit=limit))}
    with pytest.raises(InvalidInput, match=r"'F\d'.* pivotal"):
        solved(offers, [], [{"id": "F0"}, {"id": "F1"}], anticipate, **market)


def test_a_shortage_within_reach_is_reported():
    result = solved(equal_firms(3), loads=[load("L", 100)])
    assert price(first(result)) == pytest.approx(57.5)
    assert "could leave fixed demand unserved" in result["warnings"][0]


def two_towns(limit, anticipate):
    """The symmetric market of a firm and a town at each end of a line."""
    offers = [linear(f"F{bus}", 10, 0, bus=bus, max_mw=100) for bus in (1, 2)]
    bids = [linear(f"D{bus}", 100, -1, bus=bus, max_mw=100) for bus in (1, 2)]
    return solved(offers, bids, anticipate=anticipate, network=network(2, line(1, 2, limit=limit)))


def test_an_idle_line_matters_only_to_firms_that_foresee_it():
    # Each sells 60 for 1,800. Filling the line instead earns (90 - limit)^2 / 4, which is more below 5.147 MW.
    given = two_towns(4, anticipate=False)
    assert (price(first(given)), given["conjecture"]) == (pytest.approx(40), "price_differences_given")
    assert price(first(two_towns(5.2, anticipate=True))) == pytest.approx(40)
    foreseen = two_towns(4, anticipate=True)
    mixed = first(foreseen, "mixed_equilibrium")
    assert foreseen["conjecture"] == "congestion_anticipated"
    assert sum(each["probability"] for each in mixed["support"]) == pytest.approx(1)
    assert all(row["regret"] <= 1e-4 * row["profit"] and row["proof"] == "global" for row in mixed["players"])


def test_a_firm_behind_a_full_line_is_paid_its_marked_up_cost():
    offers = [linear("far", 10, 0, bus=1), linear("near", 10, 0, bus=2)]
    found = first(solved(offers, [DEMAND | {"bus": 2}], network=network(2, line(1, 2, limit=20))))
    assert column(found["outcome"]["buses"], "price") == pytest.approx({"1": 30, "2": 45})
    assert column(found["units"], "mw") == pytest.approx({"far": 20, "near": 35})


def test_one_owner_of_plants_at_two_buses_marks_both_up_alike():
    market = load_example("cournot-network")["request"]["market"]
    for offer in market["offers"]:
        offer["owner"] = "one"
    found = first(run(STUDY, market=market))
    prices, slope = column(found["outcome"]["buses"], "price"), 1 / (2 / 0.08 + 1 / 0.0516129)
    assert [prices["1"] - 15, prices["2"] - 20] == pytest.approx([slope * found["players"][0]["mw"]] * 2)


@pytest.mark.parametrize("anticipate", [False, True])
@pytest.mark.parametrize("fields", [{"in_service": False}, {"min_mw": 20, "max_mw": 20}])
def test_a_firm_with_nothing_to_choose_has_no_regret(fields, anticipate):
    offers = [linear("F", 10, 0, bus=1, **fields), linear("fringe", 10, 1, bus=1)]
    grid = network(2, line(1, 2, limit=30))
    found = first(solved(offers, [DEMAND | {"bus": 2}], [{"id": "F"}], anticipate, network=grid))
    assert [found["players"][0][field] for field in ("regret", "withheld_mw")] == pytest.approx([0, 0])


@pytest.mark.parametrize("anticipate", [False, True])
def test_without_demand_nothing_is_sold(anticipate):
    found = first(solved(equal_firms(2, bus=1), [], None, anticipate, network=network(2, line(1, 2))))
    assert column(found["units"], "mw") == {"F0": 0, "F1": 0}


def test_an_idle_plant_has_no_lerner_index():
    offers = [
        blocks("base", (30, 10), owner="F"),
        blocks("mid", (50, 20), owner="F"),
        blocks("peak", (9, 90), owner="F"),
    ]
    found = first(solved(offers))
    assert column(found["units"], "lerner_index") == pytest.approx({"base": 5 / 6, "mid": 4 / 6, "peak": None})
    assert found["players"][0]["lerner_index"] == pytest.approx(4 / 6)


@pytest.mark.parametrize("rules", [{}, {"price_cap": 1000}])
def test_players_that_own_every_bid_are_refused(rules):
    with pytest.raises(InvalidInput, match="nothing is left to set the price"):
        solved([linear(name, 10, 0.5) for name in "AB"], [DEMAND | {"owner": "A"}], rules=rules)


def test_a_net_buyer_is_not_held_at_the_cap_for_want_of_a_floor():
    offers, bids = [linear(name, 10, 0.5) for name in "AB"], [DEMAND | {"owner": "A"}]
    result = solved(offers, bids, loads=[load("L", 5)], rules={"price_cap": 1000})
    assert result["equilibria"]
    for equilibrium in result["equilibria"]:
        mw = column(equilibrium["units"], "mw")
        assert mw["A"] > mw["D"], "a net buyer would buy less, and so take the price off the cap"
