"""What must hold of every clearing, on seeded random markets. GRIDCLEAR_TEST_SEEDS sets how many."""

import copy
import os
from dataclasses import replace

import numpy as np
import pytest

from gridclear.engine.clearing.dispatch import dispatch
from gridclear.errors import Infeasible
from tests.feasibility import clear_or_confirm_refusal, markets_that_clear
from tests.markets import clear, column, engine, load, random_market, random_network_market
from tests.oracle import assert_optimal, best_welfare, marginal

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDCLEAR_TEST_SEEDS", "120"))))


def feasible_market(seed):
    """The seed's market, or the next of its parity that clears."""
    return next(markets_that_clear(random_market, seed))


def test_the_answer_is_optimal_and_its_accounts_add_up(seed):
    market, result = feasible_market(seed)
    assert_optimal(market, result)
    totals = result["totals"]
    parts = totals["producer_surplus"] + totals["consumer_surplus"] + totals["congestion_rent"]
    assert totals["welfare"] == pytest.approx(parts, abs=1e-6)
    for bus in result["buses"]:
        assert bus["price"] is None or bus["price"] == pytest.approx(bus["energy"] + bus["congestion"] + bus["loss"])
    for offer, row in zip(market["offers"], result["offers"], strict=True):
        midpoints = (np.arange(400) + 0.5) / 400 * row["mw"]
        assert row["cost"] == pytest.approx(np.mean([marginal(offer, mw) for mw in midpoints]) * row["mw"], abs=20)


@pytest.mark.parametrize("draw", [random_market, random_network_market])
def test_welfare_and_feasibility_match_a_plain_linear_program(seed, draw):
    market = draw(seed, flat=True)
    rules, network = market["rules"], market["network"]
    for bound in ("price_cap", "price_floor"):
        rules.pop(bound, None)
    for unit in market["offers"] + market["bids"]:
        unit["min_mw"] = min(unit.get("min_mw", 0), 0)
    expected = best_welfare(market)
    if expected is None:
        with pytest.raises(Infeasible):
            clear(market)
        return
    result = clear(market)
    violation, totals = sum(row["violation_mw"] for row in result.get("contingencies", [])), result["totals"]
    assert totals["welfare"] - violation * rules.get("contingency_penalty", 0) == pytest.approx(expected, abs=1e-5)

    for item in network["lines"] + network.get("links", []):
        for limit in ("limit", "reverse_limit", "emergency_limit", "min_angle", "max_angle"):
            item.pop(limit, None)
    free = best_welfare(market | {"network": network | {"interfaces": []}, "rules": {}})
    assert totals["efficiency_loss"] == pytest.approx(free - totals["welfare"], abs=1e-5)


def test_a_unique_price_is_the_cost_of_one_more_and_one_less_mw(seed):
    market, _ = feasible_market(seed)
    market["rules"] = {}
    if (result := clear_or_confirm_refusal(market)) is None:
        market["loads"] = []
        for unit in market["offers"] + market["bids"]:
            unit.pop("min_mw", None)
        for line in market["network"]["lines"]:
            line.pop("phase_shift", None)
        result = clear(market)

    def slope(bus, mw):
        changed = clear_or_confirm_refusal(market | {"loads": [*market["loads"], load("extra", mw, bus=bus)]})
        if changed is None:
            return np.inf
        return (result["totals"]["welfare"] - changed["totals"]["welfare"]) / mw

    priced = [bus for bus in result["buses"] if bus["price"] is not None]
    unique = [slope(bus["id"], mw) == pytest.approx(bus["price"], abs=2e-3) for bus in priced for mw in (-1e-5, 1e-5)]
    assert all(unique) == (not any("not unique" in warning for warning in result["warnings"]))


def test_neither_order_nor_reference_bus_changes_the_result(seed):
    market, result = feasible_market(seed)
    other, rng = copy.deepcopy(market), np.random.default_rng(seed)
    for items in (other["offers"], other["bids"], other["loads"], other["network"]["buses"], other["network"]["lines"]):
        rng.shuffle(items)
    other["network"]["reference_bus"] = other["network"]["buses"][-1]["id"]
    shuffled = clear(other)
    for table, field in [
        ("buses", "price"),
        ("offers", "mw"),
        ("bids", "mw"),
        ("loads", "mw"),
        ("lines", "flow_mw"),
        ("lines", "shadow_price"),
    ]:
        assert column(shuffled[table], field) == pytest.approx(column(result[table], field), abs=1e-6)
    assert shuffled["totals"] == pytest.approx(result["totals"], abs=1e-4)


def test_a_warm_start_gives_the_answer_of_a_cold_one(seed):
    market = engine(feasible_market(seed)[0])
    factors = np.random.default_rng(seed).choice([0.5, 1.0, 1.0, 2.0, 1 + 1e-7], len(market.units.ids))
    changed = replace(market, curves=market.curves.scaled(factors))
    warm, cold = dispatch(changed, near=dispatch(market)), dispatch(changed)
    assert warm.mw == pytest.approx(cold.mw, abs=1e-6)
    assert warm.price == pytest.approx(cold.price, abs=1e-6, nan_ok=True)
