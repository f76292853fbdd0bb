"""Prices and lost opportunity under commitment, against a program that lists every on/off pattern."""

import os

import pytest

import gridclear
from gridclear.engine import deadline
from gridclear.engine.clearing.commitment import convex_hull, relaxed_prices
from gridclear.engine.clearing.commitment.disjunction import Disjunction
from tests.gridclear.engine.commitment.every_pattern import STEP_MW, EveryPattern
from tests.gridclear.engine.commitment.small_days import blocks, small_day

SEEDS = range(int(os.environ.get("GRIDCLEAR_TEST_SEEDS", "12")))


def cleared(market, pricing="convex_hull", **rules):
    rules = market.get("rules", {}) | {"pricing": pricing} | rules
    return gridclear.run({"model": "clear", "market": market | {"rules": rules}}).to_dict()


def lost(result):
    return result["totals"]["lost_opportunity"]


def proven(result):
    """The lost opportunity that no prices avoid."""
    return lost(result) - result["totals"]["pricing_gap"] * abs(result["totals"]["cost"])


def near(value):
    return pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_lost_opportunity_is_that_of_enumeration_and_least_at_convex_hull_prices(seed):
    market = small_day(seed)
    plain, results = EveryPattern(market), {rule: cleared(market, rule) for rule in ("fixed", "relaxed", "convex_hull")}
    hull = results["convex_hull"]
    assert lost(hull) == near(plain.least_lost_opportunity()) == proven(hull)
    assert not any("convex hull" in warning for warning in hull["warnings"])
    for result in results.values():
        assert lost(hull) <= lost(result) + 1e-6
        units = {each["id"]: each for kind in ("offers", "bids", "storage") for each in result.get(kind, [])}
        for party in plain.parties():
            if own := [units[each["id"]] for each in party if each not in market["loads"]]:
                best = sum(each["surplus"] + each["lost_opportunity"] for each in own)
                assert best == near(plain.best_surplus(party, result))


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_sloped_costs(seed):
    market = small_day(seed, sloped=True)
    plain, result = EveryPattern(market), cleared(market)
    error = 0.4 * STEP_MW**2 / 8 * sum(plain.hours)  # the most by which blocks overstate the steepest slope's cost
    assert lost(result) == pytest.approx(plain.least_lost_opportunity(), abs=error)
    assert proven(result) == near(lost(result))


def one_unit(load, **fields):
    return {"offers": [{"id": "unit", "commitment": {}} | fields], "loads": [{"id": "load", "mw": load}]}


def test_a_slope_is_priced_at_its_least_average_cost():
    curve = {"type": "linear", "intercept": 10, "slope": 0.5}
    result = cleared(one_unit(15, curve=curve, max_mw=100, fixed_cost=400))
    assert result["buses"][0]["price"] == pytest.approx(30, abs=1e-3)  # at 40 MW: 400 / 40 + 10 + 0.5 * 40 / 2
    assert lost(result) == near(400 + 150 + 0.25 * 15**2 - 30 * 15)


@pytest.mark.parametrize("pricing", ["relaxed", "convex_hull"])
@pytest.mark.parametrize(("cap", "prices"), [(100, [30, 30]), (25, [25, 25])])
def test_a_price_that_could_be_any_higher_is_the_nearest_to_the_fixed_one(pricing, cap, prices):
    """The unit's average cost is 30 when full. It is full in the second hour, unless the cap keeps it off."""
    market = one_unit(0, curve=blocks((100, 20)), min_mw=50, fixed_cost=1000)
    market |= {"periods": [{"id": "1"}, {"id": "2"}], "loads": [{"id": "load", "series": {"mw": [60, 100]}}]}
    assert cleared(market, pricing, price_cap=cap)["buses"][0]["series"]["price"] == near(prices)


def ramped():
    """The relaxation prices the last hour at 27.5 and leaves 625 of lost opportunity, where 575 is the least."""
    slow = {"min_mw": 20, "fixed_cost": 400, "ramp_up": 20, "ramp_down": 20}
    return {
        "periods": [{"id": str(hour)} for hour in range(3)],
        "offers": [
            {"id": "base", "curve": blocks((100, 10))},
            {"id": "slow", "curve": blocks((100, 30)), "commitment": {"start_mw": 40, "stop_mw": 40}} | slow,
            {"id": "peak", "curve": blocks((100, 100))},
        ],
        "loads": [{"id": "load", "series": {"mw": [70, 170, 110]}}],
    }


def test_a_small_market_is_priced_exactly_whatever_the_gap():
    result = cleared(ramped(), gap=0.02)
    assert result["buses"][0]["series"]["price"] == near([10, 100, 32.5])


def test_ties_are_broken_among_the_hull_prices_and_not_only_the_relaxed_ones():
    """Every offer is full in the fourth hour, so any price from the peak offer's up to the cap is as good."""
    market = ramped()
    market["periods"].append({"id": "3"})
    market["offers"][1]["series"] = {"in_service": [True, True, True, False]}
    market["loads"][0]["series"]["mw"].append(200)
    assert cleared(market, price_cap=900)["buses"][0]["series"]["price"][3] == near(100)


def test_a_large_market_stops_at_the_gap_and_proves_no_more_than_is_true(monkeypatch):
    exact = cleared(ramped())
    monkeypatch.setattr(convex_hull, "_SMALL", 0)
    result = cleared(ramped(), gap=0.02)
    assert 0 < result["totals"]["pricing_gap"] <= 0.02
    assert proven(result) - 1e-6 <= lost(exact) < lost(result)
    assert not result["warnings"]


def test_the_time_limit_leaves_the_best_prices_so_far_with_their_gap(monkeypatch):
    monkeypatch.setattr(Disjunction, "mixed", lambda _: deadline.expire())
    with deadline.time_limit():
        result = cleared(ramped())
    assert result["timed_out"]
    assert lost(result) == near(625)
    assert proven(result) <= 575
    assert any("time limit came before the convex hull prices" in warning for warning in result["warnings"])


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_freeing_choices_in_turn_solves_the_whole_relaxation(seed, monkeypatch):
    values, relaxations = [], relaxed_prices.relaxations

    def recorded(held, alone):
        *_, last = relaxations(held, alone)
        values.append(held.model.mixed.value(last.x))
        yield last

    monkeypatch.setattr(relaxed_prices, "relaxations", recorded)
    market = small_day(seed)
    market["rules"].pop("contingency_penalty", None)
    for most in (relaxed_prices.MOST_AT_ONCE, 0):
        monkeypatch.setattr(relaxed_prices, "MOST_AT_ONCE", most)
        cleared(market, "relaxed")
    assert values[0] == pytest.approx(values[1], abs=2e-3)  # each balance has a leeway of 1e-6 MW
