"""Observed conduct where units can be off."""

import numpy as np
import pytest
from pytest import approx

from gridclear.engine.market_power import recommitted
from gridclear.errors import SolverFailure
from gridclear.studies import clearing
from gridclear.studies import periods as period_studies
from gridclear.studies.market_power import STUDY
from tests.days import day, over_time
from tests.markets import blocks, column, load, network, run


def screens(market):
    return run(STUDY, market=market, parts=["observed"])


def offer(name, offered, reference, **fields):
    return blocks(name, offered, reference_curve=blocks("", reference)["curve"], **fields)


def priced_off(offered=(100, 400), **terms):
    """B stays off, so C sets 300. At its reference B would set 30."""
    second = offer("B", offered, (100, 30), **(terms or {"min_mw": 5, "commitment": {"start_cost": 100}}))
    return day([blocks("A", (100, 20)), second, blocks("C", (200, 300))], 150, 150, rules={"price_cap": 500})


def test_a_unit_that_prices_itself_off_has_its_full_impact():
    result = screens(priced_off())
    found, owner = result["observed"], result["observed"]["owners"][1]
    assert (found["price"], found["reference_price"], found["mitigated_price"]) == approx((300, 30, 30))
    assert (found["excess_payment"], found["welfare_loss"]) == approx((81_000, 100 * 270 - 100))
    assert (owner["price_impact"], owner["output_gap_mwh"], owner["idle_gap_mwh"]) == approx((270, 0, 200))
    assert (owner["gain"], owner["possible_gain"], owner["proof"]) == (approx(100), approx(27_000), "search")
    assert [(row["owner"], row["idle_gap_mwh"]) for row in result["watchlist"]] == [("B", 100)] * 2


def test_a_start_that_is_too_dear_keeps_a_unit_off_at_its_reference():
    found = screens(priced_off(commitment={"start_cost": 30_000}))["observed"]
    assert (found["reference_price"], found["idle_gap_mwh"]) == approx((300, 200))


def test_mw_that_a_unit_which_is_off_did_not_offer_count_as_withheld():
    result = screens(priced_off((10, 400)))
    assert (result["observed"]["output_gap_mwh"], result["observed"]["idle_gap_mwh"]) == approx((0, 200))
    assert "cover MW that were not offered" in " ".join(result["warnings"])


def test_a_block_order_withholds_nothing_beyond_its_own_mw():
    found = screens(priced_off((30, 25), block_order={}))["observed"]
    assert (found["output_gap_mwh"], found["idle_gap_mwh"], found["reference_price"]) == approx((0, 0, 300))


def test_a_block_that_sets_the_price_does_so_at_its_reference_too():
    offers = [offer("K", (100, 70), (100, 60), block_order={"min_ratio": 0.1}), blocks("S", (20, 10), (50, 90))]
    found = screens(day(offers, 70, 70, rules={"pricing": "no_loss"}))["observed"]
    assert found["excess_payment"] == approx(140 * (found["price"] - found["reference_price"])) == approx(1400)


def test_fuel_in_a_fixed_term_does_not_count_twice():
    """Of B's 4,000, its minimum volumes hold 2 x 50 x 29 at its reference."""
    gas = offer("B", (100, 1), (100, 30), min_mw=50, day_order={"fixed_term": 4000})
    result = screens(day([blocks("A", (100, 20)), gas, blocks("C", (200, 45))], 150, 150))
    assert (result["observed"]["reference_price"], result["observed"]["owners"][1]["output_mw"]) == approx((20, 100))
    assert "'B' offer minimum volumes under their references" in " ".join(result["warnings"])


def test_a_failed_commitment_is_named(monkeypatch):
    def fail(*_):
        raise SolverFailure("No schedule.")

    monkeypatch.setattr(recommitted, "clear_again", fail)
    result = screens(priced_off())
    found, owner = result["observed"], result["observed"]["owners"][1]
    assert [found[name] for name in ("reference_price", "mitigated_price", "excess_payment", "welfare_loss")] == [
        None
    ] * 4
    assert [owner[name] for name in ("price_impact", "excess_payment", "gain", "possible_gain")] == [None] * 4
    assert (found["owners"][0]["price_impact"], owner["idle_gap_mwh"]) == approx((0, 200))
    assert "references for 'reference_price', 'mitigated_price', 'B', so those" in " ".join(result["warnings"])


@pytest.mark.parametrize("seed", range(4))
def test_prices_are_those_of_the_edited_market(seed):
    random = np.random.default_rng(seed)
    offers = [blocks("last", (500, 200))]
    for number, (mw, cost, markup, start) in enumerate(random.uniform((30, 10, 0, 0), (80, 60, 150, 900), (6, 4))):
        terms = {"min_mw": mw / 4, "commitment": {"start_cost": start, "min_up_hours": 2}, "owner": "AB"[number % 2]}
        offers.append(offer(f"G{number}", (mw, cost + markup), (mw, cost), **terms))
    market = day(offers, *random.uniform(60, 260, 4), rules={"gap": 1e-9})

    def prices(*owners):
        edited = [each | {"curve": each["reference_curve"]} if each.get("owner") in owners else each for each in offers]
        return np.array(run(clearing.STUDY, market=market | {"offers": edited})["buses"][0]["series"]["price"])

    found = screens(market)["observed"]
    assert found["series"]["reference_price"] == approx(prices("A", "B"))
    impacts = over_time(found, "owners", "price_impact")
    assert np.array([impacts["A"], impacts["B"]]) == approx(prices() - np.array([prices("A"), prices("B")]))
    assert column(found["owners"], "price_impact")["last"] == 0


def exact_block(**rules):
    """At its reference the block meets the first hour's load, and nothing that is on can move."""
    offers = [offer("B", (100, 200), (100, 30), block_order={}, series={"in_service": [True, False]})]
    return day([*offers, blocks("C", (300, 150), commitment={"start_cost": 1}, min_mw=5)], 100, 100, rules=rules)


def test_a_price_that_does_not_exist_is_not_taken_as_zero():
    result = screens(exact_block())
    found, owner = result["observed"], result["observed"]["owners"][0]
    assert (found["price"], found["reference_price"], found["excess_payment"]) == (approx(150), None, None)
    assert (owner["price_impact"], owner["gain"]) == (None, None)
    assert "No price exists" in " ".join(result["warnings"])


def test_prices_that_are_not_unique_at_the_references_are_told():
    periods = screens(exact_block(price_cap=3000))["periods"]
    assert ["references, prices are not unique" in " ".join(each["warnings"]) for each in periods] == [True, False]


def test_the_possible_gain_is_no_less_than_the_real_one():
    offers = [
        offer("B", (100, 400), (100, 30), min_mw=100, commitment={}, owner="F"),
        blocks("A", (200, 20), owner="F"),
    ]
    offers += [blocks("C", (40, 40)), blocks("D", (500, 160))]
    owner = screens(day(offers, 320, rules={"price_cap": 500}))["observed"]["owners"][0]
    assert owner["possible_gain"] >= owner["gain"] == approx(200 * 140 - 200 * 20 - 100 * 10)


def impact_tests(found, table):
    return {row["id"]: (row["fails_impact"], row["fails_impact_hours"]) for row in found[table]}


@pytest.mark.parametrize("is_large", [False, True])
def test_the_impact_test_is_unknown_where_time_ran_out(monkeypatch, is_large):
    """B fails conduct only in the first hour, and the others never do."""
    market = priced_off()
    market["offers"][1]["series"] = {"curve": [blocks("", (100, price))["curve"] for price in (400, 30)]}
    monkeypatch.setattr(recommitted, "clear_again", lambda settled, *_: (settled, False))
    if is_large:
        monkeypatch.setattr(period_studies, "LARGE_ITEM_PERIODS", 1)
    found = screens(market)["observed"]
    assert ("fails_impact" in found["offers"][1]["series"]) != is_large
    assert over_time(found, "owners", "fails_impact")["B"] == [None, False]
    for table in ("owners", "offers"):
        assert impact_tests(found, table) == {"A": (False, 0), "B": (None, None), "C": (False, 0)}


def test_so_it_is_in_one_hour(monkeypatch):
    monkeypatch.setattr(recommitted, "clear_again", lambda settled, *_: (settled, False))
    found = screens({"offers": priced_off()["offers"], "loads": [load("L", 150)]})["observed"]
    for table in ("owners", "offers"):
        assert column(found[table], "fails_impact") == {"A": False, "B": None, "C": False}


def test_the_impact_test_is_unknown_without_a_price_to_compare():
    found = screens(exact_block())["observed"]
    assert (found["mitigated_price"], impact_tests(found, "offers")["B"]) == (None, (None, None))


def test_one_hour_that_fails_the_impact_test_settles_the_flag_and_not_its_hours():
    """At its reference the block leaves 50 MW to A in the first hour, and nothing in the second."""
    offers = [offer("B", (100, 900), (100, 30), block_order={}), blocks("C", (300, 400), commitment={}, min_mw=5)]
    offers.append(blocks("A", (60, 20), series={"in_service": [True, False]}))
    found = screens(day(offers, 150, 100))["observed"]
    assert over_time(found, "owners", "fails_impact")["B"] == [True, None]
    assert impact_tests(found, "owners")["B"] == impact_tests(found, "offers")["B"] == (True, None)


def test_a_price_that_one_island_lacks_is_not_averaged_away():
    """Without bus 2 the mean would fall from 80 to 10, though the price at bus 1 never moves."""
    offers = [offer("B", (100, 200), (100, 30), block_order={}, bus="2"), blocks("far", (300, 10), bus="1")]
    offers.append(blocks("C", (300, 150), commitment={"start_cost": 1}, min_mw=5, bus="2"))
    loads = [load(bus, 100, bus=bus) for bus in "12"]
    found = screens({"network": network(2), "offers": offers, "loads": loads})["observed"]
    assert (found["price"], found["reference_price"]) == (approx(80), None)
    assert column(found["owners"], "price_impact") == {"B": None, "far": 0, "C": 0}
