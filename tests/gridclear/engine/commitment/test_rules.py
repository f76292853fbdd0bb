"""Days small enough to work out by hand."""

import pytest

from tests.days import day, over_time, periods, prices, series
from tests.markets import blocks, clear, linear, link, network
from tests.schedule_checks import assert_clears_as_the_oracle

DEAR = blocks("dear", (500, 50))
HOLDS = {"reserves": [{"id": "R"}]}


def unit(price=10, fields=None, **terms):
    return blocks("G", (100, price), min_mw=40, commitment=terms) | (fields or {})


def out_in(*in_service):
    return {"series": {"in_service": [not each for each in in_service]}}


@pytest.mark.parametrize(
    ("offer", "demand", "mw", "switching"),
    [
        (unit(start_cost=2399), [60], [60], 2399),
        (unit(start_cost=2401), [60], [0], 0),
        (unit(min_up_hours=2), [60, 0, 60], [0, 0, 60], 0),
        (unit(min_down_hours=2), [60, 0, 70], [0, 0, 70], 0),
        (unit(min_down_hours=3, initial_hours=1), [60, 60, 60], [0, 0, 60], 0),
        (unit(90, min_up_hours=3, initial_hours=1, initial_on=True), [60, 60, 60], [40, 40, 0], 0),
        (unit(start_cost=1, start_costs=[{"hours_off": 2, "cost": 20}]), [60, 0, 60, 0, 0, 60], None, 41),
        (unit(start_mw=50, stop_mw=45), [90, 90, 90, 0], [50, 90, 45, 0], 0),
        (unit(90, {"initial_mw": 60}, stop_mw=50, initial_on=True), [60, 60], [40, 0], 0),
        (unit(10, {"ramp_up": 10, "ramp_down": 10}), [60, 90, 0], [60, 70, 0], 0),
        (unit(10, out_in(0, 1, 0), stop_cost=7, stop_mw=50), [60, 60, 60], [50, 0, 60], 7),
        (unit(10, out_in(0, 1, 0), min_up_hours=2), [60, 60, 60], [0, 0, 60], 0),
        (unit(90, out_in(0, 1, 0), min_up_hours=9, initial_hours=0, initial_on=True), [60] * 3, [40, 0, 0], 0),
        (unit(90, out_in(0, 1, 0, 0), must_run=True, min_down_hours=2), [60] * 4, [40, 0, 0, 40], 0),
        (unit(10, out_in(1, 1), stop_cost=7, initial_on=True), [60, 60], [0, 0], 0),
    ],
)
def test_a_units_own_rules(offer, demand, mw, switching):
    found = clear(day([offer, DEAR], *demand))["offers"][0]
    assert found["series"]["mw"] == pytest.approx(mw or demand)
    assert found["commitment_cost"] == pytest.approx(switching)


def test_minimum_times_are_in_hours_whatever_the_periods_lengths():
    market = day([unit(min_up_hours=1), DEAR], 60, 0, 60, 60, 60, 0, 60, 60, 0)
    market["periods"] = periods(1, 1, 1 / 3, 1 / 3, 1 / 3, 1, 0.5, 0.4, 1)
    assert over_time(clear(market), "offers", "mw")["G"] == pytest.approx([60, 0, 60, 60, 60, 0, 0, 0, 0])


def test_the_floor_curtails_only_a_unit_that_must_be_on():
    market = day([unit(min_up_hours=2, initial_hours=1, initial_on=True), DEAR], 30, 30, rules={"price_floor": -20})
    result = clear(market)
    assert over_time(result, "offers", "mw")["G"] == pytest.approx([30, 0])
    assert prices(result) == pytest.approx([-20, 50])


def test_the_floor_lets_no_unit_stop_from_under_its_minimum():
    offer = unit(90, min_up_hours=1, initial_hours=0, initial_on=True, stop_mw=30)
    result = clear(day([offer, DEAR], 20, 60, rules={"price_floor": -20}))
    assert over_time(result, "offers", "mw")["G"] == pytest.approx([20, 40])
    assert any("never stop: 'G'" in warning for warning in result["warnings"])


def test_a_curtailed_unit_may_ramp_into_reserves_just_after_its_start():
    offer = unit(10, HOLDS | {"ramp_limits_reserves": True, "ramp_up": 20}, must_run=True, start_mw=40, min_up_hours=2)
    reserve = {"id": "R", "mw": 60, "shortage_price": 5}
    result = assert_clears_as_the_oracle(day([offer], 40, 10, reserves=[reserve], rules={"price_floor": -20}))
    assert over_time(result, "reserves", "mw")["R"] == pytest.approx([0, 50])


def test_a_block_that_only_holds_a_reserve_is_accepted():
    offer = blocks("B", (40, 90), block_order={"min_ratio": 0}, **HOLDS)
    result = assert_clears_as_the_oracle(day([offer, DEAR], 60, reserves=[{"id": "R", "mw": 30}]))
    assert (result["orders"][0]["accepted"], result["orders"][0]["ratio"]) == (True, 0)


def test_the_cap_sheds_no_orders_minimum():
    buyer = blocks("B", (60, 900), min_mw=60, day_order={})
    result = clear(day([blocks("G", (50, 10))], 0, bids=[buyer], rules={"price_cap": 100}))
    assert (result["orders"][0]["accepted"], result["bids"][0]["mw"]) == (False, 0)


@pytest.mark.parametrize("loss", [{}, {"loss_factor": 0.2}])
def test_a_link_needs_no_limit(loss):
    offers = [linear("G", 10, 0.1, max_mw=100, min_mw=40, commitment={}, bus="1"), DEAR | {"bus": "2"}]
    market = day(offers, 60, 20, network=network(2, links=[link(1, 2, **loss)]))
    market["loads"] = [series("L", 60, 20, bus="2")]
    result = assert_clears_as_the_oracle(market)
    assert over_time(result, "offers", "mw")["G"] == pytest.approx([75 if loss else 60, 0])


def test_a_one_way_store_burns_no_energy_and_a_warning_says_what_the_prices_hold():
    store = {"id": "S", "max_mw": 40, "max_mwh": 10, "charge_efficiency": 0.5, "one_way": True}
    result = clear(day([blocks("G", (100, -10))], 10, storage=[store]))
    assert (result["storage"][0]["charge_mw"], result["storage"][0]["discharge_mw"]) == pytest.approx((20, 0))
    assert any("one_way" in warning and "'S'" in warning and "held" in warning for warning in result["warnings"])


@pytest.mark.parametrize(("counts", "held"), [(False, 50), (True, 0)])
def test_a_start_limits_reserves_only_if_ramps_do(counts, held):
    offer = unit(10, HOLDS | {"ramp_limits_reserves": counts}, start_mw=50)
    result = clear(day([offer, DEAR], 90, reserves=[{"id": "R", "mw": 50, "shortage_price": 5}]))
    assert (result["offers"][0]["mw"], result["reserves"][0]["mw"]) == pytest.approx((50, held))


@pytest.mark.parametrize("rules", [{}, {"rolling": {"window_hours": 1}}, {"rolling": {"window_hours": 2}}])
def test_a_ramp_limits_the_reserves_of_an_offer_that_is_always_on(rules):
    offer = blocks("G", (200, 10), ramp_up=30, initial_mw=40, ramp_limits_reserves=True, **HOLDS)
    result = clear(day([offer], 50, 75, 70, reserves=[{"id": "R", "mw": 50, "shortage_price": 5}], rules=rules))
    assert over_time(result, "reserves", "mw")["R"] == pytest.approx([20, 5, 35])
    assert over_time(result, "offers", "ramp_up_value")["G"] == pytest.approx([5, 5, 5])


def test_both_its_ramps_have_a_value_if_it_falls_as_fast_as_it_may_and_reserves_take_the_rest():
    offer = blocks("G", (200, 70), ramp_up=10, ramp_down=20, initial_mw=80, ramp_limits_reserves=True, **HOLDS)
    found = clear(day([offer, DEAR], 100, reserves=[{"id": "R", "mw": 50, "shortage_price": 5}]))["offers"][0]
    assert [found[field] for field in ("mw", "ramp_up_value", "ramp_down_value")] == pytest.approx([60, 5, 25])
