"""Small days whose answers are worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from gridclear.engine.clearing.periods import schedule
from gridclear.errors import InvalidInput, SolverFailure
from tests.days import day, over_time, periods, prices, series
from tests.markets import blocks, clear, column, line, linear, link, load, network

CHEAP, DEAR = blocks("cheap", (100, 20)), blocks("dear", (100, 50))


def store(**fields):
    return [{"id": "S", "max_mw": 40, "max_mwh": 100, **fields}]


def said(result):
    return " ".join(result["warnings"])


def test_plain_fields_are_means_over_time_and_sums_of_money():
    result = clear(day([CHEAP, DEAR], 50, 150) | {"periods": periods(3, 0.5)})
    assert prices(result) == [20, 50]
    assert result["buses"][0]["price"] == approx((3 * 20 + 0.5 * 50) / 3.5)
    assert result["loads"][0]["mw"] == approx((3 * 50 + 0.5 * 150) / 3.5)
    assert result["totals"]["series"]["cost"] == [3000, 2250]
    assert result["totals"]["cost"] == 5250
    assert [(row["id"], row["hours"], row["demand_mw"], row["price"]) for row in result["periods"]] == [
        ("1", 3, 50, 20),
        ("2", 0.5, 150, 50),
    ]


def test_a_profile_scales_a_load_and_cuts_an_offer():
    profiles = [{"id": "sun", "factors": [0, 0.5]}, {"id": "demand", "factors": [1, 2]}]
    offers = [blocks("solar", (40, 0), (40, 1), profile="sun"), CHEAP, DEAR]
    result = clear(day(offers, 0, 0, profiles=profiles) | {"loads": [load("L", 60, profile="demand")]})
    assert over_time(result, "offers", "mw") == {"solar": [0, 40], "cheap": [60, 80], "dear": [0, 0]}
    assert result["totals"]["cost"] == 140 * 20


def test_a_ramp_is_per_hour_and_its_value_is_reported():
    result = clear(
        day([blocks("slow", (300, 20), ramp_up=40, initial_mw=80), blocks("fast", (300, 70))], 100, 200, hours=0.5)
    )
    assert over_time(result, "offers", "mw")["slow"] == [100, 120]
    assert over_time(result, "offers", "ramp_up_value") == {"slow": [0, 50], "fast": [0, 0]}
    assert prices(result) == [-30, 70]
    assert "is below zero. Offer 'slow' sets it" in said(result) and "its ramp to the period after" in said(result)


def test_an_offer_leaves_service_and_returns_without_ramping():
    slow = CHEAP | {"ramp_up": 1, "ramp_down": 1, "series": {"in_service": [True, False, True]}}
    assert over_time(clear(day([slow, DEAR], 90, 90, 90)), "offers", "mw")["cheap"] == [90, 0, 90]


def test_a_store_that_takes_the_price_above_every_offer_is_named():
    result = clear(
        day([CHEAP], 50, 120, storage=store(charge_efficiency=0.8, discharge_efficiency=0.5))
        | {"loads": [series("L", 50, 110)]}
    )
    assert prices(result) == approx([20, 50])
    assert over_time(result, "storage", "energy_value")["S"] == approx([25, 25])
    assert "In period '2': The price, 50, is above every offer. Store 'S' sets a price of 50 by discharging" in said(
        result
    )


def test_a_price_between_the_offers_needs_no_warning():
    assert clear(day([CHEAP, DEAR], 50, 120, storage=store(charge_efficiency=0.9)))["warnings"] == []


@pytest.mark.parametrize(
    ("fields", "price", "cost"),
    [
        ({"standing_loss": 0.1}, 20 / 0.81, 2 * (3000 + 20 * 20 / 0.81)),
        ({"cycle_cost": 7}, 27, 2 * (3000 + 20 * 27)),
        ({"charge_cost": 3}, 23, 2 * (3000 + 20 * 23)),
        ({"inflow_mw": 4}, 20, 2 * (3000 + 12 * 20)),
        ({"cycle_cost": 31}, 50, 2 * (3000 + 20 * 50)),
    ],
)
def test_what_storing_costs(fields, price, cost):
    result = clear(day([CHEAP, DEAR], 50, 120, hours=2, storage=store(**fields)))
    assert (prices(result)[1], result["totals"]["cost"]) == approx((price, cost))


def test_what_is_left_counts_in_welfare_and_not_in_cost():
    result = clear(day([CHEAP, DEAR], 50, 120, storage=store(final_value=30)))
    (kept,) = result["storage"]
    assert prices(result) == [20, 30]
    assert (kept["stored_mwh"], kept["value_left"], kept["surplus"]) == approx((20, 600, 400))
    assert (result["totals"]["cost"], result["totals"]["welfare"]) == approx((3800, -3200))


def test_inflow_is_spilled_only_once_the_store_is_full():
    result = clear(day([CHEAP], 10, 10, storage=store(inflow_mw=80)))
    assert over_time(result, "storage", "spill_mw")["S"][0] + over_time(result, "storage", "spill_mw")["S"][
        1
    ] == approx(40)
    assert result["storage"][0]["stored_mwh"] == approx(100)


def test_a_cyclic_store_serves_a_peak_that_comes_first():
    assert clear(day([CHEAP, DEAR], 120, 50, storage=store()))["totals"]["cost"] == 4000
    result = clear(day([CHEAP, DEAR], 120, 50, storage=store(cyclic=True)))
    assert result["totals"]["cost"] == approx(3400)
    assert over_time(result, "storage", "stored_mwh")["S"] == approx([0, 20])


def test_a_store_idles_where_moving_gains_nothing_and_twins_share():
    assert over_time(clear(day([CHEAP], 30, 60, storage=store(cyclic=True))), "storage", "mw") == {"S": [0, 0]}
    twins = clear(day([CHEAP, DEAR], 50, 130, storage=[*store(), *store(id="T", max_mw=20)]))
    assert over_time(twins, "storage", "mw") == {"S": approx([-20, 20]), "T": approx([-10, 10])}


def test_storage_works_in_one_hour_with_no_periods():
    result = clear({"offers": [CHEAP, DEAR], "loads": [load("L", 120)], "storage": store(initial_mwh=30)})
    assert (result["storage"][0]["mw"], result["buses"][0]["price"]) == (30, 20)
    assert "periods" not in result and "series" not in result["totals"]


def test_water_has_a_value():
    result = clear(day([CHEAP, DEAR, blocks("river", (70, 2), max_mwh=30)], 80, 150))
    assert column(result["offers"], "energy_value") == {"cheap": None, "dear": None, "river": approx(48)}


def test_only_offers_in_the_zone_hold_its_reserve_and_the_rest_is_short():
    holds = {"reserves": [{"id": "R", "max_mw": 30, "price": 2}]}
    market = {
        "network": network(2, line(1, 2)),
        "offers": [CHEAP | holds | {"bus": "1"}, DEAR | holds | {"bus": "2"}],
        "loads": [load("L", 90, bus="1")],
        "reserves": [{"id": "R", "mw": 40, "buses": ["1"], "shortage_price": 100}],
    }
    result = clear(market)
    assert result["reserves"] == [{"id": "R", "mw": 30, "price": 100, "short_mw": 10, "payment": 3000}]
    assert column(result["reserve_awards"], "mw") == {"cheap:R": 30}
    assert column(result["offers"], "revenue") == {"cheap": 70 * 50 + 3000, "dear": 20 * 50}
    assert result["totals"]["cost"] == 70 * 20 + 20 * 50 + 60
    assert "10 MW of reserve is short" in said(result)


def test_a_downward_reserve_keeps_a_dear_offer_running():
    dear = DEAR | {"min_mw": 10, "reserves": [{"id": "R"}]}
    result = clear(
        {"offers": [CHEAP, dear], "loads": [load("L", 90)], "reserves": [{"id": "R", "mw": 15, "direction": "down"}]}
    )
    assert (column(result["offers"], "mw")["dear"], result["reserves"][0]["price"]) == (25, 30)


def test_a_curtailed_offer_holds_no_downward_reserve():
    offers = [CHEAP | {"min_mw": 50, "reserves": [{"id": "R"}]}]
    reserves = [{"id": "R", "mw": 10, "direction": "down", "shortage_price": 900}]
    result = clear({"offers": offers, "loads": [load("L", 40)], "reserves": reserves, "rules": {"price_floor": -10}})
    assert (result["offers"][0]["curtailed_mw"], result["reserves"][0]["short_mw"]) == (10, 10)


def test_with_reserves_ties_are_shared_and_the_lowest_price_is_taken():
    offers = [
        blocks("a", (100, 20), reserves=[{"id": "R"}]),
        blocks("b", (300, 20)),
        DEAR | {"reserves": [{"id": "R"}]},
    ]
    result = clear(day(offers, 200, 400, reserves=[{"id": "R", "mw": 20}]))
    assert over_time(result, "offers", "mw") == {"a": approx([50, 100]), "b": approx([150, 300]), "dear": [0, 0]}
    assert prices(result) == approx([20, 20])
    assert [bool(period["warnings"]) for period in result["periods"]] == [False, True]


def test_a_lossy_link_runs_one_way_at_negative_prices():
    offers = [blocks("paid", (200, -30), bus="1", ramp_up=500, initial_mw=0)]
    grid = network(2, links=[link(1, 2, limit=100, loss_factor=0.2)])
    result = clear(day(offers, 0, 0, network=grid) | {"loads": [series("L", 40, 8, bus="2")]})
    assert over_time(result, "offers", "mw")["paid"] == approx([50, 10])
    assert "both ways" in said(result)


def test_the_efficiency_loss_is_against_the_same_store_without_line_limits():
    offers = [CHEAP | {"bus": "1"}, DEAR | {"bus": "2"}]
    market = day(offers, 0, 0, network=network(2, line(1, 2, limit=60)), storage=store(bus="2"))
    result = clear(market | {"loads": [series("L", 50, 120, bus="2")]})
    assert result["totals"]["efficiency_loss"] == approx(50 * 30)
    assert (result["lines"][0]["congested"], result["lines"][0]["congested_hours"]) == (True, 2)


def test_trade_without_a_limit_is_refused():
    market = day([linear("G", 10, 0)], 5, 5, bids=[linear("B", 20, 0)], storage=store())
    for other in ([], [linear("sloped", 1, 1)]):
        with pytest.raises(InvalidInput, match="Nothing limits the trade"):
            clear(market | {"offers": market["offers"] + other})


@pytest.mark.parametrize("row", ["ramp", "level", "requirement", "energy_limit", "headroom"])
def test_no_price_is_returned_that_fails_the_check(monkeypatch, row):
    chosen = schedule.chosen_prices

    def spoiled(lines, point):
        point, is_open = chosen(lines, point)
        duals = point.duals.copy()
        duals[getattr(lines.stacked.rows, row).max()] += 0.01
        return replace(point, duals=duals), is_open

    offers = [CHEAP | {"ramp_up": 10, "max_mwh": 150, "reserves": [{"id": "R"}]}, DEAR]
    market = day(offers, 50, 120, storage=store(), reserves=[{"id": "R", "mw": 5}])
    clear(market)
    monkeypatch.setattr(schedule, "chosen_prices", spoiled)
    with pytest.raises(SolverFailure, match="the check of"):
        clear(market)


def test_rounding_in_the_dual_of_a_slack_line_is_no_congestion(monkeypatch):
    chosen = schedule.chosen_prices

    def noisy(lines, point):
        point, is_open = chosen(lines, point)
        lines.add({0: np.array([0])})
        point = lines.extended(point)
        point.duals[-1] = -point.dual_tolerance / 2
        return replace(point), is_open

    monkeypatch.setattr(schedule, "chosen_prices", noisy)
    market = day([CHEAP | {"bus": "1", "ramp_up": 30}], 0, 0, network=network(2, line(1, 2, limit=90)))
    result = clear(market | {"loads": [series("L", 50, 60, bus="2")]})
    assert (result["lines"][0]["congested"], result["lines"][0]["shadow_price"]) == (False, 0)


def test_no_store_is_blamed_for_a_price_that_the_cap_sets():
    result = clear(day([CHEAP], 250, 250, storage=store(), rules={"price_cap": 1000}))
    assert prices(result) == [1000, 1000] and "Store" not in said(result)


def test_a_store_out_of_service_makes_no_price():
    market = day([CHEAP | {"bus": "1"}], 0, 0, network=network(2), storage=store(bus="2", in_service=False))
    result = clear(market | {"loads": [series("L", 50, 60, bus="1")]})
    assert over_time(result, "buses", "price") == {"1": [20, 20], "2": [None, None]}
    assert result["totals"]["producer_surplus"] == 0 and "not unique" not in said(result)


def test_with_no_demand_the_price_is_the_cost_of_one_more_mw_and_no_solver_complains(capfd):
    offers = [linear("a", 21.6, 0.1, reserves=[{"id": "R"}], ramp_up=900), linear("b", 30, 0.2, max_mw=50)]
    result = clear(day(offers, 70, 0, reserves=[{"id": "R", "mw": 5}], rules={"price_cap": 3000}))
    assert prices(result) == approx([28.6, 21.6])
    assert capfd.readouterr().err == ""
