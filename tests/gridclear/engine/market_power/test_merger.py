from itertools import product

import numpy as np
import pytest
from pytest import approx

from gridclear.examples import load_example
from gridclear.studies.market_power import STUDY
from tests.markets import blocks, clear, column, linear, load, network, run


@pytest.fixture(scope="module")
def weber():
    return run(STUDY, **load_example("weber-merger")["request"], parts=[])["merger"]


def prices(merger, view, when):
    return column(column(merger["equilibria"], when)[view]["equilibria"][0]["outcome"]["buses"], "price")


def test_nine_buses_show_the_local_power_that_a_pool_misses(weber):
    """Weber and Overbye's Table IV, which is for AC, beside their Table III."""
    markups = {row["id"]: row for row in weber["markups"]}
    local, pooled = markups["network:after"], markups["no_network:after"]
    assert (local["congested_lines"], local["max_price_rise_bus"], local["proof"]) == (["7-8"], "8", "global")
    assert (local["profit"], prices(weber, "network", "after")["8"]) == approx((11_376.39, 57.55), rel=0.005)
    assert pooled["profit"] == approx(10_638.45, abs=0.05)
    assert prices(weber, "no_network", "after")["system"] == approx(48.51, abs=0.005)
    assert local["max_price_rise"] > 5 * pooled["max_price_rise"]
    assert column(weber["views"], "gain")["network"] > 5 * column(weber["views"], "gain")["no_network"] > 0


def test_s8_congests_the_line_before_the_merger_too(weber):
    """So the merger lowers prices. No bid on a grid earns S7 or S8 more than that equilibrium does."""
    markups = {row["id"]: row for row in weber["markups"]}
    assert markups["network:before"]["congested_lines"] == ["7-8"]
    assert column(weber["views"], "price_rise")["network"] < 0 < column(weber["views"], "price_rise")["no_network"]

    (found,) = column(weber["equilibria"], "before")["network"]["equilibria"]
    market = load_example("weber-merger")["request"]["market"]
    for name, multiplier in product(["S7", "S8"], np.geomspace(0.25, 4, 60)):
        bid = column(found["units"], "multiplier") | {name: multiplier}
        offers = [
            offer
            | {
                "curve": offer["curve"]
                | {key: offer["curve"][key] * bid[offer["id"]] for key in ("intercept", "slope")}
            }
            for offer in market["offers"]
        ]
        row = next(row for row in clear(market | {"offers": offers})["offers"] if row["id"] == name)
        assert row["revenue"] - row["cost"] / multiplier <= column(found["players"], "profit")[name] * (1 + 1e-4)


def test_the_screens_see_nothing_on_the_nine_buses(weber):
    assert weber["capacity_hhi_change"] == approx(2 * (100 / 9) ** 2)
    assert weber["capacity_hhi_after"] < 1800
    assert (weber["owner"]["id"], weber["owner"]["pivotal"], weber["owner"]["must_run_mw"]) == ("S7+S8", False, 0)


def test_a_duopoly_becomes_a_monopoly():
    # Costs of q each against demand 120 - Q. Apart, each bids the slope s with s = 1 + s / (1 + s), the golden ratio.
    # Together they meet marginal revenue: 120 - 2Q = Q / 2 at 48 MW and a price of 72.
    offers = [linear(name, 0, 1, max_mw=100) for name in "AB"]
    market = {"offers": offers, "bids": [linear("D", 120, -1)]}
    merger = run(STUDY, market=market, parts=[], merger={"owners": ["A", "B"]}, tolerance=1e-6)["merger"]
    golden = (1 + 5**0.5) / 2
    (view,) = merger["views"]
    assert (merger["capacity_hhi_before"], merger["capacity_hhi_after"]) == approx((5000, 10_000))
    assert view["profit"] == approx(72 * 48 - 24**2, abs=0.05)
    assert view["price_rise"] == approx(72 - 120 * golden / (2 + golden), abs=0.05)


def test_a_merger_within_a_small_island_and_a_name_that_is_taken():
    offers = [blocks("A", (10, 10), bus="2"), blocks("B", (30, 20), bus="2"), blocks("A+B", (960, 5), bus="1")]
    market = {"network": network(2), "offers": offers, "loads": [load("D1", 50, bus="1"), load("D2", 5, bus="2")]}
    merger = run(STUDY, market=market, parts=[], owners=["A"], merger={"owners": ["A", "B"]})["merger"]
    assert merger["id"] == "A+B+"
    assert merger["capacity_hhi_change"] == approx(2 * 1 * 3)
    assert column(merger["islands"], "capacity_hhi_change") == approx({"1": 0, "2": 2 * 25 * 75})
    assert (merger["owner"]["pivotal"], merger["owner"]["must_run_mw"]) == (True, approx(5))


def test_a_bound_that_hides_a_merger_to_monopoly_is_named():
    market = {"offers": [blocks(name, (100, 20)) for name in "AB"], "loads": [load("L", 150)]}
    merger = run(STUDY, market=market, merger={"owners": ["A", "B"]}, parts=[])["merger"]
    (warning,) = [text for text in merger["warnings"] if "bound" in text]
    assert "sets the price before the merger and after the merger" in warning
    assert merger["price_set_by"] == "bound"
