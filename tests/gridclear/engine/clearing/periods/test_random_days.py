"""Seeded random days, against a separate plain program and against the clearing of each hour."""

import os
from contextlib import suppress
from itertools import count

import numpy as np
import pytest

from gridclear.errors import Infeasible
from gridclear.results.clearing import batch_result
from gridclear.results.periods.rules import RULES
from gridclear.studies import separate_periods
from tests.day_oracle import Plain
from tests.days import coupled_day, in_period, periods, separate_day
from tests.markets import clear, random_market

SEEDS = range(int(os.environ.get("GRIDCLEAR_TEST_SEEDS", "60")))


def near(value):
    return pytest.approx(value, rel=1e-7, abs=5e-3)


@pytest.mark.parametrize("flat", [True, False])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_coupled_day_is_optimal_and_its_prices_are_duals(seed, flat):
    market = coupled_day(seed, flat=flat)
    best = Plain(market).solve()
    try:
        result = clear(market)
    except Infeasible as refused:
        assert best is None or (not flat and Plain(market).binary)
        assert refused.extensions["period"] in [period["id"] for period in market["periods"]]
        return
    is_convex = not any("held." in warning for warning in result["warnings"])
    reached = Plain(market).holding(result).solve(convex=True)
    assert reached == near(best) if flat or is_convex else reached >= best - 5e-3
    if is_convex:
        assert Plain(market).trading_at(result).solve() == near(best)
        assert_between_the_slopes(market, result, best, np.random.default_rng(seed))
    assert_accounts_add_up(result)
    for offer in (row["series"] for row in result["offers"] if "reserve_down_mw" in row):
        assert np.minimum(offer["curtailed_mw"], offer["reserve_down_mw"]).max() < 1e-6


def assert_between_the_slopes(market, result, best, rng):
    bus, period = rng.choice(result["buses"]), int(rng.integers(len(market["periods"])))
    if (price := bus["series"]["price"][period]) is not None:
        for mw in (-0.5, 0.5):
            if (cost := Plain(market).with_demand(period, bus["id"], mw).solve()) is not None:
                assert cost - best >= price * mw * market["periods"][period]["hours"] - 5e-3


def assert_accounts_add_up(result):
    totals, sellers = result["totals"], result["offers"] + result.get("storage", [])
    assert totals["cost"] == near(sum(row["cost"] for row in sellers))
    assert totals["producer_surplus"] == near(sum(row["surplus"] for row in sellers))
    assert totals["welfare"] == near(
        totals["producer_surplus"] + totals["consumer_surplus"] + totals["congestion_rent"]
    )
    paid = sum(row["payment"] for name in ("bids", "loads", "reserves") for row in result.get(name, []))
    assert totals["congestion_rent"] == near(paid - sum(row["revenue"] for row in sellers))


@pytest.mark.parametrize("power_flow", ["dc", "dc_losses", "ac"])
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_separate_periods_are_each_what_one_hour_gives(seed, power_flow):
    market, hourly = separate_day(seed, power_flow), []
    try:
        for period in range(len(market["periods"])):
            hourly.append(clear(in_period(market, period)))
    except Infeasible as first:
        with pytest.raises(Infeasible) as refused:
            clear(market)
        assert refused.value.detail.startswith(f"In period '{len(hourly) + 1}': ")
        assert refused.value.extensions.get("short_mw") == pytest.approx(first.extensions.get("short_mw"), abs=1e-4)
        return
    assert_same_series(clear(market), hourly, 1e-6 if power_flow == "dc" else 1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_ties_and_prices_follow_the_rules_of_one_hour_where_no_ramp_binds(seed):
    market = separate_day(2 * seed)
    market["rules"] = {"price_cap": 500, "price_floor": -60} | market["rules"]
    ramped = market | {"offers": [market["offers"][0] | {"ramp_up": 1e4, "initial_mw": 0}, *market["offers"][1:]]}
    try:
        hourly = [clear(in_period(market, period)) for period in range(len(market["periods"]))]
    except Infeasible:
        with pytest.raises(Infeasible):
            clear(ramped)
    else:
        if any("both ways" in warning for hour in hourly for warning in hour["warnings"]):
            # A lossy link may burn as much either way, and no rule chooses between those.
            assert clear(ramped)["totals"]["series"]["cost"] == near(clear(market)["totals"]["series"]["cost"])
        else:
            assert_same_series(clear(ramped), hourly, 1e-5)


def assert_same_series(result, hourly, tolerance):
    hours = [period["hours"] for period in result["periods"]]
    for table, field in (("offers", "mw"), ("bids", "mw"), ("loads", "mw"), ("lines", "flow_mw"), ("buses", "price")):
        for index, row in enumerate(result[table]):
            assert row["series"][field] == pytest.approx([each[table][index][field] for each in hourly], abs=tolerance)
    for name, value in result["totals"].items():
        values = [each["totals"].get(name) for each in hourly]
        if None not in values and not name.endswith("_mw"):
            assert value == pytest.approx(np.dot(hours, values), abs=1e3 * tolerance)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_periods_that_are_cleared_in_batches_are_each_what_one_hour_gives(seed, monkeypatch):
    """Seeds are tried until one has a batch. Its loads cross zero, the cap, and the edges of many regions."""
    batches = []
    monkeypatch.setattr(separate_periods, "batch_result", lambda *each: batches.append(each) or batch_result(*each))
    for trial in count(1000 * seed + 1, 2):
        market, rng = random_market(trial), np.random.default_rng(trial)
        market["periods"] = periods(*rng.choice([0.5, 1], 40).tolist())
        market["profiles"] = [{"id": "demand", "factors": rng.uniform(-0.2, 1.6, 40).tolist()}]
        for each in market["loads"]:
            each |= rng.choice([{"profile": "demand"}, {"series": {"mw": rng.normal(each["mw"], 2, 40).tolist()}}])
        with suppress(Infeasible):
            result = clear(market)
            if batches:
                break
        batches.clear()
    for period, own in enumerate(result["periods"]):
        hour = clear(in_period(market, period))
        assert own["warnings"] == hour["warnings"]
        for table in ("buses", "offers", "bids", "loads", "lines"):
            for row, expected in zip([*result[table], result["totals"]], [*hour[table], hour["totals"]], strict=True):
                for field, values in row["series"].items():
                    value = expected[field] * own["hours"] if RULES[field].is_money else expected[field]
                    assert values[period] == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(("currency", "size"), [(1500, 1000), (150, 0.001), (0.001, 100)])
@pytest.mark.parametrize("seed", SEEDS[1:40:2])
def test_the_answer_does_not_depend_on_the_units_whatever_the_periods_lengths(seed, currency, size):
    def scaled(value, name=""):
        if isinstance(value, dict):
            return {key: scaled(each, key) for key, each in value.items()}
        if isinstance(value, list):
            return [scaled(each, name) for each in value]
        factor = {"slope": currency / size, "base_mva": size, "intercept": currency}.get(name, 1)
        factor *= currency ** any(word in name for word in ("price", "cost", "value", "penalty"))
        factor *= size ** any(word in name for word in ("mw", "limit", "ramp"))
        return value * factor if isinstance(value, int | float) and factor != 1 else value

    market = coupled_day(seed)
    market["network"]["base_mva"] = 100
    market["rules"].pop("contingency_penalty", None)
    market["periods"] = periods(*np.random.default_rng(seed).choice([1 / 12, 1, 24], len(market["periods"])).tolist())
    try:
        result = clear(market)
    except Infeasible:
        with pytest.raises(Infeasible):
            clear(scaled(market))
        return
    other = clear(scaled(market))
    assert other["totals"]["welfare"] / (currency * size) == near(result["totals"]["welfare"])
    for bus, same in zip(result["buses"], other["buses"], strict=True):
        own, others = (np.array(each["series"]["price"], float) for each in (bus, same))
        assert others / currency == pytest.approx(own, rel=1e-7, abs=5e-3, nan_ok=True)
