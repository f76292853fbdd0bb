"""Financial withholding under each strategy. A earns 1,500 at B's price of 30, and 2,300 on 60 MW just under C's 50."""

import pytest
from pytest import approx

from gridclear.studies.market_power import STUDY
from tests.days import periods, series
from tests.markets import blocks, column, load, run

OFFERS = [
    blocks("A1", (50, 10), owner="A"),
    blocks("A2", (50, 20), owner="A"),
    blocks("B", (60, 30)),
    blocks("C", (100, 50)),
]
MARKET = {"offers": OFFERS, "loads": [load("L", 120)]}


def withholding(market=MARKET, **request):
    result = run(STUDY, market=market, parts=["financial"], owners=["A"], **request)
    return result["financial"]["owners"][0], result["financial"]["units"], result["warnings"]


@pytest.mark.parametrize(
    ("strategy", "field", "bid"),
    [
        ("unit_multiplier", "multiplier", 2.5),
        ("firm_multiplier", "multiplier", 2.5),
        ("firm_markup", "markup", 30),
        ("free", "offer_price", 50),
    ],
)
def test_every_strategy_finds_the_rivals_step(strategy, field, bid):
    row, units, warnings = withholding(strategy=strategy)
    assert (row["status"], row["proof"], row["price_set_by"]) == ("profitable", "global", "competition")
    assert (row["gain"], row["withheld_mw"], row["price_rise"]) == approx((800, 40, 20), abs=0.01)
    assert column(units, field)["A2"] == approx(bid, abs=0.001)
    assert warnings == []


def test_a_bound_on_the_markup_is_named_and_an_unused_one_too():
    row, _, warnings = withholding(strategy="firm_markup", max_markup=20, max_multiplier=9)
    assert (row["gain"], row["price_set_by"]) == (approx(200), "bound")
    assert "the markup of 'A2' is at its bound" in warnings[0]
    assert "does not use max_multiplier" in warnings[1]


@pytest.mark.parametrize("strategy", ["firm_markup", "free"])
def test_a_pivotal_owner_needs_a_cap(strategy):
    market = MARKET | {"loads": [load("L", 200)]}
    row, _, warnings = withholding(market, strategy=strategy)
    assert (row["status"], row["gain"], row["short_mw"]) == ("cannot_clear", None, approx(40))
    assert "Set rules.price_cap" in warnings[0]
    row, _, warnings = withholding(market | {"rules": {"price_cap": 500}}, strategy=strategy)
    assert (row["profit"], row["price_set_by"]) == (approx(40 * 490, abs=0.1), "cap")
    assert "The price cap, not competition" in warnings[0]


@pytest.mark.parametrize(
    ("strategy", "held"), [("firm_markup", 700), ("firm_multiplier", 1300), ("unit_multiplier", 1300)]
)
def test_held_bids_gain_less_than_fresh_ones(strategy, held):
    # At 70 MW, A earns 500 at cost, 1,200 with both plants just under B, and 1,000 with only the cheaper one there.
    market = {"offers": OFFERS, "periods": periods(1, 1), "loads": [series("L", 120, 70)]}
    assert withholding(market, strategy=strategy)[0]["gain"] == approx(1500, abs=0.01)
    row, _, _ = withholding(market, strategy=strategy, hold_bids=True)
    assert (row["status"], row["gain"]) == ("profitable", approx(held, abs=0.01))


@pytest.mark.parametrize("hold_bids", [False, True])
def test_an_owner_that_is_pivotal_in_one_period_leaves_the_others_their_rows(hold_bids):
    market = {"offers": OFFERS, "periods": periods(1, 1), "loads": [series("L", 120, 180)]}
    result = run(STUDY, market=market, strategy="firm_markup", hold_bids=hold_bids, owners=["A", "B"])
    rows = result["financial"]["owners"]
    assert column(rows, "status") == {"A": "cannot_clear", "B": "profitable"}
    assert (rows[0]["cannot_clear_hours"], rows[1]["gain"]) == (1 + hold_bids, approx(400, abs=0.01))
