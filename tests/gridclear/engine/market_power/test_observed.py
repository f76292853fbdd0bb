"""Observed conduct, by hand and against clearings of the edited JSON."""

import os
from copy import deepcopy

import numpy as np
import pytest
from pytest import approx

from gridclear.engine import deadline
from gridclear.engine.market_power import order_book, possible_gain
from gridclear.errors import InvalidInput
from gridclear.studies import periods as period_studies
from gridclear.studies.market_power import STUDY
from tests.days import day, over_time, periods, series
from tests.gridclear.engine.games.fleets import SHAPES, Earnings, area, deviations, fleet_market, repriced, with_bids
from tests.markets import blocks, clear, column, line, linear, link, load, network, run
from tests.oracle import marginal, mw_range

SEEDS = range(int(os.environ.get("GRIDCLEAR_TEST_SEEDS", "4")))


def offer(name, mw, price, cost, **fields):
    return blocks(name, (mw, price), reference_curve=blocks("", (mw, cost))["curve"], **fields)


def study(market, **request):
    return run(STUDY, market=market, **{"parts": ["observed"]} | request)


def observed(market, **request):
    return study(market, **request)["observed"]


def pool(*offers, mw=150, **rules):
    return {"offers": list(offers), "loads": [load("L", mw)], "rules": rules}


THREE = pool(offer("A", 100, 20, 20), offer("B", 100, 90, 30), offer("C", 100, 60, 55), price_cap=500)


def test_each_figure_of_a_pool():
    found = observed(THREE, output_gap_margin=10)
    names = ("price", "reference_price", "excess_payment", "welfare_loss", "output_gap_mwh")
    assert [found[name] for name in names] == approx([60, 30, 150 * 30, 50 * 25, 100])
    expected = {
        "markup": [0, 60, 5],
        "sets_price": [False, False, True],
        "marginal_markup": [None, None, 5],
        "lerner_index": [None, None, 5 / 60],
        "price_impact": [0, 30, 5],
        "excess_payment": [0, 4500, 750],
        "gain": [0, 0, 250],
        "possible_gain": [50 * 70 - 100 * 40 + 500, 50 * 30, 50 * 35],
        "gain_share": [None, 0, 1 / 7],
        "best_price": [60, 60, 90],
        "best_output_mw": [100, 50, 50],
    }
    for name, values in expected.items():
        assert [row[name] for row in found["owners"]] == approx(values, abs=1e-3), name
    assert {row["proof"] for row in found["owners"]} == {"global"}


def test_it_is_asked_for_by_a_reference_and_says_that_it_only_screens():
    result = run(STUDY, market=THREE)
    assert result["observed"] and result["financial"]
    assert "not a finding of abuse" in result["warnings"][0]
    assert "taken as fixed, which overstates the effect of moving several GW" in result["warnings"][0]
    plain = pool(blocks("A", (200, 20)), price_cap=500)
    assert run(STUDY, market=plain)["observed"] is None
    with pytest.raises(InvalidInput, match="needs a reference_curve"):
        observed(plain)


@pytest.mark.parametrize(
    ("cost", "price", "request_", "gap"),
    [
        (40, 46.1, {}, 100),  # 15% is less than 10
        (40, 46, {}, 0),
        (100, 110.1, {}, 100),
        (100, 110, {}, 0),
        (-40, -33.9, {}, 100),
        (-40, -34, {}, 0),
        (40, 46.1, {"output_gap_margin": 10}, 0),
        (40, 46.1, {"output_gap_margin": 10, "thresholds": {"output_gap_share": 0.1}}, 100),
        (40, 40, {"output_gap_margin": 0}, 0),
    ],
)
def test_the_margin_of_the_output_gap(cost, price, request_, gap):
    market = pool(blocks("A", (200, price)), offer("B", 100, 300, cost))
    assert observed(market, **request_)["output_gap_mwh"] == approx(gap)


def test_a_unit_that_runs_at_a_loss_does_not_hide_its_owners_gap():
    market = pool(offer("a", 100, 0, 70, owner="A"), offer("b", 80, 200, 10, owner="A"), blocks("C", (100, 50)))
    assert column(observed(market)["owners"], "output_gap_mwh") == approx({"A": 80, "C": 0})


def test_what_the_floor_cuts_is_no_gap():
    found = observed(pool(offer("A", 100, -50, -50), offer("B", 100, -50, -50), price_floor=0))
    assert (found["output_gap_mwh"], {row["sets_price"] for row in found["owners"]}) == (0, {False})


@pytest.mark.parametrize(("fields", "price", "gap"), [({}, 10, 140), ({"max_mw": 60}, 50, 0)])
def test_mw_that_were_not_offered_are_withheld_unless_max_mw_says_otherwise(fields, price, gap):
    short = blocks("A", (60, 10), reference_curve=blocks("", (200, 10))["curve"], **fields)
    result = study(pool(short, blocks("B", (100, 50))))
    assert (result["observed"]["reference_price"], result["observed"]["output_gap_mwh"]) == approx((price, gap))
    assert any("not offered" in text for text in result["warnings"]) == bool(gap)


@pytest.mark.parametrize("reference", [linear("", 10, 0), blocks("", (30, 10))])
def test_a_reference_without_the_offers_size_covers_just_the_offer(reference):
    result = study(pool(blocks("A", (100, 90), reference_curve=reference["curve"]), blocks("B", (200, 50))))
    assert (result["observed"]["reference_price"], result["observed"]["output_gap_mwh"]) == approx((50, 100))
    assert any("past their reference" in text for text in result["warnings"]) == ("blocks" in reference["curve"])


def test_an_unlimited_offer_has_a_markup_on_what_it_runs():
    found = observed(pool(linear("A", 20, 0.2, reference_curve=linear("", 10, 0.1)["curve"])), output_gap_margin=0)
    (owner,) = found["owners"]
    assert [owner[name] for name in ("markup", "marginal_markup", "output_gap_mwh")] == approx([17.5, 25, 250])


@pytest.mark.parametrize(
    ("thresholds", "conduct", "impact", "price"),
    [
        ({}, "BC", "BC", 30),
        ({"conduct_margin": 200, "conduct_multiple": None}, "C", "", 200),
        ({"conduct_multiple": 7, "conduct_margin": 1000}, "C", "", 200),
        ({"impact_margin": 170, "impact_multiple": None}, "BC", "", 200),
        ({"impact_margin": 1000, "impact_multiple": 6.6}, "BC", "BC", 30),
    ],
)
def test_conduct_and_impact(thresholds, conduct, impact, price):
    market = pool(offer("A", 100, 20, 20), offer("B", 100, 200, 30), offer("C", 40, 900, 40))
    found = observed(market, thresholds=thresholds)
    for name, expected in (("fails_conduct", conduct), ("fails_impact", impact)):
        assert "".join(row["id"] for row in found["offers"] if row[name]) == expected
    assert (found["mitigated_price"], found["buses"][0]["mitigated_price"]) == approx((price, price))


def test_only_the_offer_whose_own_bus_shows_the_impact_is_mitigated():
    offers = [
        blocks("cheap", (300, 10), bus="1"),
        offer("far", 50, 500, 20, bus="1"),
        offer("near", 90, 400, 40, bus="2"),
    ]
    market = {"network": network(2, line(1, 2, limit=50)), "offers": offers, "loads": [load("L", 100, bus="2")]}
    found = observed(market)
    assert column(found["offers"], "fails_impact") == {"cheap": False, "far": False, "near": True}
    assert column(found["buses"], "mitigated_price") == approx({"1": 10, "2": 40})


def test_conduct_fails_where_a_sloped_reference_passes_zero():
    sloped = linear("A", -8, 0.2, max_mw=100, reference_curve=linear("", -10, 0.2)["curve"])
    assert observed(pool(sloped, mw=50))["offers"][0]["fails_conduct"]


def test_an_owner_that_demand_needs_has_no_possible_gain_without_a_cap():
    result = study(pool(offer("A", 200, 40, 20), offer("B", 100, 30, 30)))
    assert column(result["observed"]["owners"], "possible_gain") == {"A": None, "B": 0}
    assert any("Nothing limits the possible gain of 'A'" in text for text in result["warnings"])


def test_the_other_figures_stand_when_time_runs_out(monkeypatch):
    monkeypatch.setattr(possible_gain, "best_response", lambda *_: deadline.expire())
    result = study(THREE, response_strategy="firm_markup")
    assert (result["timed_out"], result["observed"]["reference_price"]) == (True, 30)
    assert {(row["possible_gain"], row["proof"]) for row in result["observed"]["owners"]} == {(None, None)}


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"reference_curve": blocks("", (5, 9), (5, 1))["curve"]}, "reference_curve/blocks/1/price"),
        ({"series": {"reference_curve": [None, linear("", 1, -1)["curve"]]}}, "series/reference_curve/1/slope"),
        ({"series": {"reference_curve": [None]}}, "series/reference_curve"),
    ],
)
def test_a_bad_reference_is_named(fields, pointer):
    with pytest.raises(InvalidInput) as refused:
        observed(day([blocks("A", (100, 10), **fields)], 5, 5))
    assert refused.value.faults[0].pointer == f"/market/offers/A/{pointer}"


def average_price(result):
    buyers = [row for row in result["bids"] + result["loads"] if row["mw"] > 0]
    return sum(row["payment"] for row in buyers) / sum(row["mw"] for row in buyers)


def marked_up(true, seed):
    """The market as it is offered, with its true curves as references. Some offers are split at other MW."""
    rng, market = np.random.default_rng(seed), true
    for owner in "ABC":
        market = with_bids(market, next(deviations(market, owner, "firm_markup", 1, rng)) * (rng.random() < 0.5))
    market = with_bids(market, next(deviations(market, "A", "free", 1, rng)))
    for unit, cost in zip(market["offers"], true["offers"], strict=True):
        unit["reference_curve"] = cost["curve"]
    return market


def at_references(market, owners):
    market = deepcopy(market)
    for unit in market["offers"]:
        unit["curve"] = unit["reference_curve" if unit["owner"] in owners else "curve"]
    return market


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", SEEDS)
def test_random_markets_against_clearings_of_the_edited_market(seed, shape):
    true = fleet_market(seed, shape)
    market = marked_up(true, seed)
    found, actual = observed(market, output_gap_margin=3.3), clear(market)
    assert (found["price"], found["reference_price"]) == approx((average_price(actual), average_price(clear(true))))
    for row in found["owners"]:
        alone = at_references(market, [row["id"]])
        assert row["price_impact"] == approx(found["price"] - average_price(clear(alone)), abs=1e-6)
        gap, excess, size = 0.0, 0.0, 0.0
        for unit, cleared in zip(market["offers"], actual["offers"], strict=True):
            if unit["owner"] == row["id"]:
                (least, most), cost = mw_range(unit), unit | {"curve": unit["reference_curve"]}
                mw = (np.arange(2000) + 0.5) * most / 2000
                costs = np.array([marginal(cost, each) for each in mw])
                is_open = cleared["price"] > market["rules"].get("price_floor", -np.inf) + 1e-9
                gap += most * np.mean((costs + 3.3 < cleared["price"]) & (mw > max(cleared["mw"], least))) * is_open
                excess, size = (
                    excess + most * np.mean([marginal(unit, each) for each in mw]) - area(cost, most),
                    size + most,
                )
        assert (row["output_gap_mwh"], row["markup"]) == approx((gap, excess / size), abs=0.2)

        earns = Earnings(alone, {"id": row["id"]})
        before = earns(alone)
        assert row["gain"] == approx(earns(market) - before, abs=1e-4)
        for bids in deviations(alone, row["id"], found["strategy"], 6, np.random.default_rng(seed)):
            assert row["proof"] == "search" or earns(with_bids(alone, bids)) - before <= row["possible_gain"] + 0.5


@pytest.mark.parametrize("seed", [seed for seed in range(8 * len(SEEDS)) if seed % 3 < 2])
def test_running_totals_give_the_best_response_of_the_general_method(seed, monkeypatch):
    true = fleet_market(seed, "pool")
    true["bids"] = [bid for bid in true["bids"] if "blocks" in bid["curve"]]
    true["bids"].append(blocks("retail", (40, 400), (30, 45), owner="B", min_mw=10 * (seed % 2)))
    true["rules"].setdefault("price_floor", -500)
    market = marked_up(true, seed)
    quick = observed(market)["owners"]
    monkeypatch.setattr(order_book.OrderBook, "best", lambda *_: None)
    for one, other in zip(quick, observed(market)["owners"], strict=True):
        assert one["possible_gain"] == approx(other["possible_gain"], rel=1e-5, abs=0.05)
        if one["possible_gain"] > 1 and seed % 2:  # round numbers tie
            assert (one["best_price"], one["best_output_mw"]) == approx(
                (other["best_price"], other["best_output_mw"]), abs=1e-3
            )


def two_hours():
    """B stays out in the first half hour, and sets the price in the two hours after it."""
    market = day([*THREE["offers"][:2], blocks("C", (100, 60))], 150, 250, rules={"price_cap": 500})
    market["offers"][1] = market["offers"][1] | {"series": {"reference_curve": [None, blocks("", (100, 40))["curve"]]}}
    return market | {"periods": periods(0.5, 2)}


@pytest.mark.parametrize("is_large", [False, True])
def test_periods_add_up_by_energy(is_large, monkeypatch):
    monkeypatch.setattr(period_studies, "LARGE_ITEM_PERIODS", 0 if is_large else 10**6)
    result = study(two_hours(), parts=["observed", "structure"], owners=["B"])
    found, (owner,) = result["observed"], result["observed"]["owners"]
    assert (found["price"], found["reference_price"]) == approx(
        ((75 * 60 + 500 * 90) / 575, (75 * 30 + 500 * 60) / 575)
    )
    assert (found["excess_payment"], owner["price_impact"]) == approx((575 * 30, 30))
    assert over_time(found, "owners", "output_gap_mwh")["B"] == approx([50, 100])
    assert (owner["output_gap_mwh"], owner["markup"], owner["sets_price_hours"]) == approx((150, 52, 2))
    assert owner["gain_share"] == approx(2 * (2500 - 2000) / (0.5 * 1500 + 2 * (50 * 460 - 2000)), rel=1e-4)
    assert [row["price_setters"] for row in result["periods"]] == [[], ["B"]]
    assert [(row["period"], row["excess_payment"], row["pivotal"]) for row in result["watchlist"]] == [
        *(("2", 15000, True), ("1", 2250, False))
    ]


def test_a_profile_and_an_outage_hold_for_the_reference_too():
    wind = offer("W", 100, 200, 0, profile="wind", series={"in_service": [True, True, False]})
    market = day([wind, blocks("G", (200, 50))], 120, 120, 120, profiles=[{"id": "wind", "factors": [0.3, 0.8, 1]}])
    found = observed(market)
    assert over_time(found, "owners", "output_gap_mwh")["W"] == approx([30, 80, 0])
    assert found["owners"][0]["markup"] == approx(200)


def test_the_figures_are_the_same_in_another_currency():
    market = marked_up(true := fleet_market(1, "pool"), 1)
    dearer = repriced(true, lambda _, price: 150 * price) | {
        "rules": {name: 150 * each for name, each in true["rules"].items()}
    }
    for unit, offered in zip(dearer["offers"], market["offers"], strict=True):
        unit["reference_curve"], unit["curve"] = unit["curve"], deepcopy(offered["curve"])
        for block in unit["curve"]["blocks"]:
            block["price"] *= 150
    one, other = observed(market, output_gap_margin=5), observed(dearer, output_gap_margin=750)
    for name in ("output_gap_mwh", "sets_price", "gain_share"):
        assert column(other["owners"], name) == approx(column(one["owners"], name), abs=1e-4)


def test_a_period_without_a_reference_is_told_and_left_out_of_the_markup():
    known = blocks("B", (100, 90), series={"reference_curve": [blocks("", (100, 30))["curve"], None]})
    result = run(STUDY, market=day([blocks("A", (100, 20)), known], 150, 150, rules={"price_cap": 500}))
    owner = result["observed"]["owners"][1]
    assert (owner["markup"], owner["possible_gain"], owner["proof"]) == (approx(60), None, None)
    assert "no reference_curve in some periods, and count as offered at cost there: 'B'" in " ".join(result["warnings"])


def test_an_island_without_demand_has_no_output_gap():
    offers = [blocks(bus, (100, 90), reference_curve=blocks("", (100, 30))["curve"], bus=bus) for bus in "12"]
    market = {"network": network(2), "offers": offers, "loads": [load("L", 40, bus="1")]}
    owners = run(STUDY, market=market, parts=["observed"])["observed"]["owners"]
    assert column(owners, "output_gap_mwh") == approx({"1": 60, "2": 0})


def with_fuel(**terms):
    cost = {"reference_curve": blocks("", (50, 2), (50, 7))["curve"]}
    plant = blocks(
        "B", (100, 90), reference_terms=[{"id": name, "factor": each} for name, each in terms.items()], **cost
    )
    profiles = [{"id": "gas", "factors": [10, 10, 30]}, {"id": "carbon", "factors": [0, 20, -4]}]
    return day([blocks("A", (100, 5)), plant], 120, 170, 120, rules={"price_cap": 500}) | {"profiles": profiles}


def test_terms_add_fuel_prices_to_a_reference():
    found = run(STUDY, market=with_fuel(gas=2, carbon=0.5), parts=["observed"])["observed"]
    assert found["series"]["reference_price"] == approx([22, 37, 60])


@pytest.mark.parametrize(("terms", "words"), [({"oil": 1}, "'oil' is not one of"), ({"gas": 1e8}, "passes 1e")])
def test_a_bad_term_is_refused(terms, words):
    with pytest.raises(InvalidInput, match=words):
        run(STUDY, market=with_fuel(**terms))


def open_periods(result):
    return ["references, prices are not unique" in " ".join(each["warnings"]) for each in result["periods"]]


@pytest.mark.parametrize("joined", [{}, {"lines": [line(1, 2, limit=20)]}, {"links": [link(1, 2, limit=20)]}])
def test_a_comparison_whose_prices_are_not_unique_is_told(joined):
    """At its reference B meets a load of 100 to the last MW, so any price from 30 to 60 clears."""
    offers = [offer("B", 100, 90, 30, bus="2"), blocks("C", (300, 60), bus="2")]
    offers += [blocks("far", (50, 5), bus="1")] * bool(joined)
    market = {
        "network": network(2, *joined.get("lines", ()), links=joined.get("links", []))
        if joined
        else {"buses": [{"id": "2"}]},
        "periods": periods(1, 1, 1),
        "offers": offers,
        "loads": [series("L", *(mw + 20 * bool(joined) for mw in (100, 150, 100)), bus="2")],
    }
    result = study(market, response_strategy="none")
    assert open_periods(result) == [True, False, True]
    assert sum(text.startswith("In periods '1', '3': With some offers") for text in result["warnings"]) == 1
    assert "not unique" not in " ".join(result["competitive"]["warnings"])


@pytest.mark.parametrize(("mw", "is_told"), [(100, True), (90, False)])
def test_so_is_the_clearing_that_decides_the_impact_test(mw, is_told):
    """Only B fails conduct, and only with B alone at its reference is the load met at the end of a block."""
    offers = [offer("B", 100, 200, 30, owner="F"), offer("C", 300, 60, 25, owner="F")]
    said = " ".join(study(pool(*offers, mw=mw), response_strategy="none")["warnings"])
    assert ("references, prices are not unique" in said) == is_told


def test_an_hour_that_trades_only_at_the_references_counts_in_their_price():
    curves = {
        name: [blocks("", (200, price))["curve"] for price in prices]
        for name, prices in (("curve", (80, 40)), ("reference_curve", (20, 30)))
    }
    market = {"periods": periods(1, 1), "offers": [{"id": "A", "series": curves}], "bids": [blocks("D", (100, 50))]}
    found = observed(market)
    assert (found["price"], found["reference_price"]) == approx((40, 25))
