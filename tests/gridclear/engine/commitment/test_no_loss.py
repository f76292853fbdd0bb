"""The rule no_loss, on cases that are worked out in place and against enumeration. GRIDCLEAR_TEST_SEEDS adds books."""

import os

import pytest
from pytest import approx

from gridclear.engine.clearing.commitment import no_loss
from gridclear.errors import Infeasible, SolverFailure
from tests.days import periods, series
from tests.markets import blocks, clear, column, line, linear, load, network
from tests.order_books import Book, by_period, random_book

SEEDS = range(int(os.environ.get("GRIDCLEAR_TEST_SEEDS", "20")))


def cleared(rules=None, **market):
    return clear({**market, "rules": {"pricing": "no_loss", "gap": 0, **(rules or {})}})


def price(result):
    return result["buses"][0]["price"]


def block(name, mw, price, **terms):
    return blocks(name, (mw, price), block_order=terms)


def too_large_a_block():
    """With K, 20 MW go to the low bid, which sets a price of 20. Welfare is 3,900 with it and 2,400 without."""
    return {
        "offers": [block("K", 70, 30), blocks("S", (100, 64))],
        "bids": [blocks("B", (50, 112), (50, 20))],
    }


def test_a_block_that_would_lose_is_rejected_and_listed():
    result = cleared(**too_large_a_block())
    assert (price(result), result["totals"]["welfare"], result["totals"]["gap"]) == approx((64, 2400, 0))
    (order,) = result["orders"]
    assert (order["accepted"], order["paradoxically_rejected"]) == (False, True)
    assert order["lost_opportunity"] == approx(70 * 34)
    assert "would have gained at these prices: 'K'" in result["warnings"][0]


@pytest.mark.parametrize("rule", ["fixed", "relaxed", "convex_hull", "no_loss"])
def test_the_comparison_is_the_same_whichever_rule_is_chosen(rule):
    table = cleared({"pricing": rule, "compare_pricing": True}, **too_large_a_block())["pricing"]
    assert column(table, "cost") == approx({"fixed": 2100, "relaxed": 2100, "convex_hull": 2100, "no_loss": 3200})
    assert column(table, "make_whole")["fixed"] == approx(700)
    assert (column(table, "price")["no_loss"], column(table, "make_whole")["no_loss"]) == approx((64, 0))


def test_a_range_of_prices_is_searched_before_a_block_is_given_up():
    market = {"offers": [block("K", 50, 30), blocks("S", (10, 5), (100, 64))], "bids": [blocks("B", (60, 100))]}
    assert price(cleared({"pricing": "fixed"}, **market)) == approx(5)
    result = cleared(**market)
    assert (price(result), result["orders"][0]["accepted"], result["totals"]["make_whole"]) == (approx(30), True, 0)


def test_equal_hours_share_the_rise():
    offers = [block("K", 50, 30), blocks("S", (10, 5), (100, 64))]
    result = cleared(periods=periods(1, 1), offers=offers, bids=[blocks("B", (60, 100))])
    assert result["buses"][0]["series"]["price"] == approx([30, 30])


def test_blocks_alone_have_a_price():
    result = cleared(offers=[block("K", 10, 30)], bids=[block("B", 10, 50)])
    assert (price(result), result["totals"]["welfare"], result["totals"]["make_whole"]) == approx((30, 200, 0))


@pytest.mark.parametrize(("cap", "is_accepted"), [(161, True), (159, False)])
def test_no_price_is_raised_past_the_cap(cap, is_accepted):
    """S sets 20 in the first hour, so K needs 160 in the second."""
    offers, bids = [block("K", 10, 90), by_period("S", 20, 100, 0)], [block("B", 10, 100), by_period("C", 50, 5, 0)]
    result = cleared({"price_cap": cap}, periods=periods(1, 1), offers=offers, bids=bids)
    assert column(result["orders"], "accepted") == {"K": is_accepted, "B": is_accepted}


def test_a_unit_with_no_room_to_move_is_paid_its_average_cost():
    unit = blocks("G", (50, 10), min_mw=50, commitment={"start_cost": 100})
    assert price(cleared(offers=[unit], loads=[load("L", 50)])) == approx(12)


@pytest.mark.parametrize(("parent", "child", "is_accepted"), [(45, 10, True), (10, 45, False)])
def test_a_child_covers_its_parent_but_is_not_covered(parent, child, is_accepted):
    """With both, the price is 30. With the parent alone, 5 MW of the offer at 90 are needed."""
    offers = [block("P", 10, parent), block("C", 10, child, parent="P"), blocks("S", (50, 90))]
    result = cleared(offers=offers, bids=[blocks("B", (15, 100), (50, 30))])
    assert column(result["orders"], "accepted") == {"P": True, "C": is_accepted}
    assert (price(result), result["totals"]["make_whole"]) == approx((30 if is_accepted else 90, 0))


def test_accepting_more_can_mend_a_loss_by_crowding_a_group():
    """All of A with K gives a price of 20. Half of C leaves room for only half of A, and S then sets the price."""
    group = {"min_ratio": 0.5, "exclusive_group": "G"}
    offers = [block("A", 40, 10, **group), block("C", 2, 10, **group), block("K", 50, 30), blocks("S", (100, 64))]
    result = cleared(offers=offers, bids=[blocks("B", (80, 100), (50, 20))])
    assert column(result["orders"], "ratio") == approx({"A": 0.5, "C": 0.5, "K": 1})
    assert (price(result), result["totals"]["welfare"]) == approx((64, 8000 - 210 - 1500 - 9 * 64))


def test_a_buyers_fixed_term_counts():
    """With D the price is 40, and 20 MW at 50 leave it 200 for a term of 300."""
    buyer = blocks("D", (20, 50), min_mw=20, day_order={"fixed_term": 300})
    result = cleared(offers=[blocks("S", (15, 10), (50, 40))], bids=[buyer, blocks("B", (1, 60))])
    assert (price(result), result["orders"][0]["paradoxically_rejected"]) == (approx(10), True)


def test_a_committed_offer_that_would_gain_is_listed_among_the_orders():
    offers = [blocks("G", (100, 20), commitment={"start_cost": 100}), blocks("S", (100, 50))]
    result = cleared(offers=offers, loads=[load("L", 40)])
    assert (price(result), result["totals"]["gap"]) == approx((50, 0))
    assert column(result["orders"], "paradoxically_rejected") == {"G": True}
    assert "orders" not in cleared({"pricing": "fixed"}, offers=offers, loads=[load("L", 40)])


@pytest.mark.parametrize(("start_cost", "mw"), [(790, 40), (810, 0)])
def test_a_slope_earns_towards_the_start(start_cost, mw):
    """At 40 MW the price is 50, and the area above its curve is 800."""
    offers = [linear("G", 10, 1, max_mw=100, commitment={"start_cost": start_cost}), blocks("S", (100, 70))]
    result = cleared(offers=offers, loads=[load("L", 40)])
    assert (column(result["offers"], "mw")["G"], result["totals"]["gap"]) == approx((mw, 0), abs=1e-7)


def test_the_price_of_a_reserve_can_cover_a_start():
    """G holds all 20 MW that it can, so the reserve's price may rise from 0 to the 9 that S asks."""
    offers = [
        blocks("G", (100, 20), commitment={"start_cost": 100}, reserves=[{"id": "R", "max_mw": 20}]),
        blocks("S", (100, 50), reserves=[{"id": "R", "price": 9}]),
    ]
    result = cleared(offers=offers, loads=[load("L", 40)], reserves=[{"id": "R", "mw": 20}])
    assert (price(result), result["reserves"][0]["price"], result["totals"]["make_whole"]) == approx((20, 5, 0))


def test_a_full_line_can_be_priced_to_cover_a_block():
    offers = [blocks("S", (100, 10), bus="1"), block("K", 30, 40) | {"bus": "2"}, blocks("T", (100, 90), bus="2")]
    result = cleared(network=network(2, line(1, 2, limit=20)), offers=offers, loads=[load("L", 50, bus="2")])
    assert column(result["buses"], "price") == approx({"1": 10, "2": 40})


def test_a_unit_that_must_run_may_lose():
    offers = [blocks("G", (50, 40), min_mw=10, commitment={"must_run": True}), blocks("S", (100, 15))]
    result = cleared(offers=offers, loads=[load("L", 40)])
    assert (price(result), result["totals"]["make_whole"]) == approx((15, 250))
    assert "rejecting them could not prevent it, so make_whole shows their loss: 'G'" in result["warnings"][0]


@pytest.mark.parametrize(
    ("first", "second", "on", "loss"),
    [(15, 45, True, 200), (15, 35, False, 250), (60, 35, True, 0), (42, 35, False, 0)],
)
def test_time_that_is_owed_excuses_only_its_own_loss(first, second, on, loss):
    """G makes 10 MW at 40 and owes the first hour. S sets the prices, and T the second if G stops."""
    terms = {"initial_on": True, "initial_hours": 1, "min_up_hours": 2}
    offers = [blocks("G", (10, 40), min_mw=10, commitment=terms), blocks("T", (100, 90))]
    offers += [by_period("S1", first, 100, 0), by_period("S2", second, 0, 35)]
    result = cleared(periods=periods(1, 1), offers=offers, loads=[series("L", 40, 40)])
    assert result["offers"][0]["series"]["on"] == [True, on]
    assert result["totals"]["make_whole"] == approx(loss)


def only_a_loser_can_serve():
    """Example 1 of Hua and Baldick (2017)."""
    offers = [
        blocks("G1", (50, 50), min_mw=10, commitment={"start_cost": 100}),
        blocks("G2", (50, 10), min_mw=50, commitment={"start_cost": 100}),
    ]
    return {"offers": offers, "loads": [load("L", 35)]}


def test_a_load_that_only_a_loser_can_serve_is_refused():
    with pytest.raises(Infeasible, match=r"'G1' would lose 100\.00.*price_cap.*another rules\.pricing") as refusal:
        cleared(**only_a_loser_can_serve())
    assert [fault.pointer for fault in refusal.value.faults] == ["/market/offers/G1"]
    assert price(cleared({"price_cap": 500}, **only_a_loser_can_serve())) == approx(500)


def test_a_comparison_goes_on_without_the_rule():
    result = cleared({"pricing": "fixed", "compare_pricing": True}, **only_a_loser_can_serve())
    assert list(column(result["pricing"], "cost")) == ["fixed", "relaxed", "convex_hull"]
    assert any("'no_loss' is left out" in warning and "'G1'" in warning for warning in result["warnings"])


def test_a_comparison_shows_the_load_that_the_rule_sheds():
    rules = {"pricing": "fixed", "compare_pricing": True, "price_cap": 500}
    offers = [blocks("G", (50, 10), min_mw=10, commitment={"start_cost": 100})]
    table = cleared(rules, offers=offers, loads=[load("L", 35)])["pricing"]
    assert column(table, "shed_mwh") == approx({"fixed": 0, "relaxed": 0, "convex_hull": 0, "no_loss": 35})


def test_a_comparison_warns_of_a_schedule_that_is_not_proven(monkeypatch):
    monkeypatch.setattr(no_loss, "_MOST_WORK", -1)
    result = cleared({"pricing": "fixed", "compare_pricing": True}, **too_large_a_block())
    assert any("'no_loss' is not proven" in warning for warning in result["warnings"])


def test_a_search_that_is_cut_short_claims_no_proof(monkeypatch):
    monkeypatch.setattr(no_loss, "_MOST_WORK", -1)
    with pytest.raises(SolverFailure, match="one may exist"):
        cleared(**only_a_loser_can_serve())
    assert cleared(**too_large_a_block())["totals"]["gap"] == approx((3900 - 2400) / 3200)


def test_other_units_take_a_losers_place_on_a_large_day(monkeypatch):
    """A is at the margin and loses its start. Without it, B runs flat out at the price of S."""
    monkeypatch.setattr(no_loss, "_MANY_HOURS_ON", 0)
    offers = [blocks(name, step, commitment={"start_cost": 100}) for name, step in (("A", (60, 10)), ("B", (40, 20)))]
    result = cleared(periods=periods(*[1] * 24), offers=[*offers, blocks("S", (20, 50))], loads=[load("L", 50)])
    assert (price(result), result["totals"]["cost"]) == approx((50, 24 * 1300 + 100))
    assert result["totals"]["gap"] == approx(24 * 800 / (24 * 1300 + 100))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_books_match_enumeration(seed):
    market = random_book(seed)
    greatest, without_losses = Book(market).best_welfares()
    result = clear(market)
    assert (result["totals"]["welfare"], result["totals"]["gap"]) == approx((without_losses, 0), abs=1e-6)
    for unit, row in zip(market["offers"] + market["bids"], result["offers"] + result["bids"], strict=True):
        terms = unit.get("commitment", {})
        assert row["make_whole"] <= terms.get("stop_cost", 0) * terms.get("initial_on", False) + 1e-6
    market["rules"]["pricing"] = "fixed"
    assert clear(market)["totals"]["welfare"] == approx(greatest)


@pytest.mark.parametrize("work", [-1, 5e4])
@pytest.mark.parametrize("seed", [1, 7, 8])
def test_the_gap_is_true_wherever_the_search_stops(monkeypatch, seed, work):
    monkeypatch.setattr(no_loss, "_MOST_WORK", work)
    totals, (_, best) = clear(random_book(seed))["totals"], Book(random_book(seed)).best_welfares()
    assert totals["welfare"] - 1e-6 <= best <= totals["welfare"] + totals["gap"] * max(abs(totals["cost"]), 1) + 1e-6
