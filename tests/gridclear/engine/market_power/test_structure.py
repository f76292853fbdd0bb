"""Each screen against a small market whose arithmetic is in the test."""

import pytest
from pytest import approx

from gridclear.studies.market_power import STUDY
from tests.markets import blocks, column, line, linear, load, network, run


def structure(market, **fields):
    return run(STUDY, market=market, parts=["structure"], **fields)["structure"]


def pool(demand):
    offers = [
        blocks("A1", (300, 10), owner="A"),
        blocks("B", (300, 20)),
        blocks("A2", (200, 30), owner="A"),
        blocks("C", (200, 40)),
        blocks("off", (900, 5), owner="C", in_service=False),
    ]
    return {"offers": offers, "loads": [load("D", demand)]}


def test_shares_and_hhi():
    # Capacity is 500, 300 and 200. Of 750 MW, A makes 300 + 150 and B 300.
    result = structure(pool(750))
    assert column(result["owners"], "capacity_share") == approx({"A": 0.5, "B": 0.3, "C": 0.2})
    assert column(result["owners"], "output_share") == approx({"A": 0.6, "B": 0.4, "C": 0})
    assert result["capacity_hhi"] == approx(50**2 + 30**2 + 20**2)
    assert result["output_hhi"] == approx(60**2 + 40**2)


def test_residual_supply_pivotal_suppliers_and_must_run_in_a_pool():
    result = structure(pool(750))
    assert column(result["owners"], "residual_supply_index") == approx({"A": 500 / 750, "B": 700 / 750, "C": 800 / 750})
    assert column(result["owners"], "pivotal") == {"A": True, "B": True, "C": False}
    assert column(result["owners"], "must_run_mw") == approx({"A": 250, "B": 50, "C": 0})
    assert result["residual_supply_index"] == approx(500 / 750)


def test_rivals_that_just_cover_demand_leave_nobody_pivotal():
    (owner,) = structure(pool(500), owners=["A"])["owners"]
    assert (owner["residual_supply_index"], owner["pivotal"], owner["must_run_mw"]) == (1, False, 0)


def test_shed_load_counts_as_demand():
    result = structure(pool(1250) | {"rules": {"price_cap": 500}})
    assert column(result["owners"], "residual_supply_index") == approx({"A": 0.4, "B": 0.56, "C": 0.64})
    assert column(result["owners"], "must_run_mw") == approx({"A": 500, "B": 300, "C": 200})


def test_elastic_demand_counts_as_it_clears():
    # At B's price of 20, the bid takes (100 - 20) / 0.2 = 400 MW.
    market = {"offers": [blocks("A", (300, 10)), blocks("B", (300, 20))], "bids": [linear("D", 100, -0.2)]}
    result = structure(market)
    assert result["demand_mw"] == approx(400)
    assert column(result["owners"], "must_run_mw") == approx({"A": 100, "B": 100})


def test_a_minimum_output_is_not_must_run():
    market = {"offers": [blocks("A", (100, 50), min_mw=40), blocks("B", (100, 20))], "loads": [load("D", 90)]}
    assert column(structure(market)["owners"], "must_run_mw") == {"A": 0, "B": 0}


def test_unlimited_capacity_has_no_share():
    market = {"offers": [linear("A", 10, 0.1), blocks("B", (50, 5))], "loads": [load("D", 100)]}
    result = run(STUDY, market=market)
    owners = result["structure"]["owners"]
    assert column(owners, "capacity_share") == {"A": None, "B": None}
    assert column(owners, "residual_supply_index") == {"A": 0.5, "B": None}
    assert column(owners, "must_run_mw") == approx({"A": 50, "B": 0})
    assert (result["structure"]["capacity_hhi"], result["structure"]["output_hhi"]) == (None, approx(5000))
    assert "no max_mw" in result["warnings"][0]


def test_capacity_in_another_island_does_not_count():
    market = {
        "network": network(3),
        "offers": [blocks("A", (500, 10), bus="1"), blocks("B", (500, 20), bus="1"), blocks("C", (50, 30), bus="2")],
        "loads": [load("D1", 100, bus="1"), load("D2", 20, bus="2")],
    }
    result = structure(market)
    assert column(result["owners"], "residual_supply_index") == {"A": 5, "B": 5, "C": 0}
    assert column(result["owners"], "must_run_mw") == approx({"A": 0, "B": 0, "C": 20})
    assert column(result["islands"], "capacity_hhi") == approx({"1": 5000, "2": 10_000})
    assert result["residual_supply_index"] == 0


def test_must_run_on_a_loop():
    # Two thirds of bus 1's output and a third of bus 2's cross line 1-3, which carries 100 MW of the 360 needed.
    # So at most 300 MW get through, all from B; without B, 150 MW do, and C's 200 leave 10 MW short. Each MW of B
    # that replaces half a MW of A brings half a MW more.
    market = {
        "network": network(3, line(1, 2), line(2, 3), line(1, 3, limit=100)),
        "offers": [blocks("A", (900, 10), bus="1"), blocks("B", (900, 20), bus="2"), blocks("C", (200, 40), bus="3")],
        "loads": [load("D", 360, bus="3")],
    }
    owners = structure(market)["owners"]
    assert column(owners, "must_run_mw") == approx({"A": 0, "B": 20, "C": 60})
    assert not any(owner["pivotal"] for owner in owners)


def pocket(local_demand, far_demand, wire):
    sizes = {"A": 100, "B": 80, "C": 60, "D": 30, "E": 20, "F": 10}
    local = [blocks(name, (mw, 30 + index), bus="2") for index, (name, mw) in enumerate(sizes.items())]
    return {
        "network": network(2, wire),
        "offers": [blocks("far", (2000, 10), bus="1"), *local],
        "loads": [load("there", far_demand, bus="1"), load("here", local_demand, bus="2")],
    }


@pytest.mark.parametrize("wire", [line(1, 2, limit=100), line(2, 1, limit=100)], ids=["upper", "lower"])
@pytest.mark.parametrize("reference", ["1", "2"])
def test_three_pivotal_suppliers(wire, reference):
    # The pocket makes 90 MW itself. Half of all demand is outside, so each MW relieves the line by a half.
    # Without A and B, 120 MW are left; less C's 60, D's 30, E's 20 or F's 10.
    market = pocket(190, 190, wire)
    market["network"]["reference_bus"] = reference
    result = structure(market)
    (binding,) = result["lines"]
    assert (binding["relief_demand_mw"], binding["relief_supply_mw"]) == approx((45, 150))
    assert (binding["score"], binding["competitive"], binding["shadow_price"]) == (approx(60 / 90), False, approx(20))
    assert [row["owner"] for row in result["relief"]] == list("ABCDEF")
    assert [row["score"] for row in result["relief"]] == approx([60 / 90, 60 / 90, 60 / 90, 1, 100 / 90, 110 / 90])
    assert [row["jointly_pivotal"] for row in result["relief"]] == [True] * 4 + [False] * 2


def test_a_line_passes_when_the_fringe_can_relieve_it():
    (binding,) = structure(pocket(150, 150, line(1, 2, limit=100)))["lines"]
    assert (binding["score"], binding["competitive"]) == (approx(60 / 50), True)


def test_a_pocket_that_holds_all_demand_is_still_tested():
    (binding,) = structure(pocket(190, 0, line(1, 2, limit=100)))["lines"]
    assert (binding["score"], binding["competitive"]) == (approx(60 / 90), False)
