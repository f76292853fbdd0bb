"""What must hold with links, interfaces, outages, losses and AC, on seeded random markets.

GRIDCLEAR_TEST_SEEDS sets how many.
"""

import copy
import os
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from gridclear.engine.clearing.dispatch import dispatch
from gridclear.errors import Infeasible
from tests.ac_oracle import assert_ac_optimal
from tests.feasibility import can_clear, markets_that_clear
from tests.markets import clear, column, engine, load, random_network_market
from tests.oracle import assert_optimal

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDCLEAR_TEST_SEEDS", "24"))))


def feasible_markets(seed, power_flow):
    return markets_that_clear(partial(random_network_market, power_flow=power_flow), seed)


def has_warning(result, words):
    return any(words in warning for warning in result["warnings"])


def has_equal_optima(result, power_flow):
    """No rule picks one where losses pay, or cost nothing."""
    are_losses_free = power_flow != "dc" and any(abs(bus["price"] or 0) < 1e-6 for bus in result["buses"])
    return are_losses_free or has_warning(result, "is local") or has_warning(result, "both ways")


@pytest.mark.parametrize("power_flow", ["dc", "dc_losses", "ac"])
def test_the_answer_is_optimal_and_its_accounts_add_up(seed, power_flow):
    market, result = next(feasible_markets(seed, power_flow))
    (assert_ac_optimal if power_flow == "ac" else assert_optimal)(market, result)
    totals = result["totals"]
    parts = totals["producer_surplus"] + totals["consumer_surplus"] + totals["congestion_rent"]
    assert totals["welfare"] == pytest.approx(parts, abs=1e-6)
    made, taken = (sum(row["mw"] for row in rows) for rows in (result["offers"], result["bids"] + result["loads"]))
    assert made - taken == pytest.approx(totals.get("loss_mw", 0), abs=1e-4)
    limits = result["lines"] + result.get("interfaces", []) + result.get("contingencies", [])
    for bus in result["buses"]:
        assert bus["price"] is None or bus["price"] == pytest.approx(bus["energy"] + bus["congestion"] + bus["loss"])
        assert not bus["congestion"] or any(limit["shadow_price"] for limit in limits)


@pytest.mark.parametrize("power_flow", ["dc", "dc_losses"])
def test_a_unique_price_is_the_cost_of_one_more_and_one_less_mw(seed, power_flow):
    market, result = next(feasible_markets(seed, power_flow))
    base = dispatch(engine(market)).solution

    def slope(bus, mw):
        extra = {"id": "extra", "from_bus": bus, "to_bus": "far", "limit": mw, "reverse_limit": -mw}
        network = market["network"] | {"buses": [*market["network"]["buses"], {"id": "far"}]}
        network["links"] = [*network.get("links", []), extra]  # unlike a load, a link's MW cannot be shed
        changed = market | {"network": network, "loads": [*market["loads"], load("far", mw, bus="far")]}
        try:
            solution = dispatch(engine(changed)).solution
        except Infeasible:
            assert not can_clear(changed)
            return np.inf
        far = solution.problem.segments.bus == len(network["buses"]) - 1
        return (solution.objective - solution.problem.segments.price[far] @ solution.x[far] - base.objective) / mw

    if not has_warning(result, "not unique") and not has_warning(result, "both ways"):
        for bus in [bus for bus in result["buses"] if bus["price"] is not None][:3]:
            slopes = [slope(bus["id"], mw) for mw in (-1e-4, 1e-4)]
            assert slopes == pytest.approx([bus["price"]] * 2, abs=0.01, rel=1e-3)


@pytest.mark.parametrize("power_flow", ["dc", "dc_losses"])
def test_neither_order_nor_reference_bus_changes_the_result(seed, power_flow):
    market, result = next(
        each for each in feasible_markets(seed, power_flow) if not has_equal_optima(each[1], power_flow)
    )
    other, rng = copy.deepcopy(market), np.random.default_rng(seed)
    for items in [*other.values(), *other["network"].values(), other["rules"].get("contingencies")]:
        if isinstance(items, list):
            rng.shuffle(items)
    other["network"]["reference_bus"] = other["network"]["buses"][-1]["id"]
    shuffled = clear(other)
    fields = [("buses", "price"), ("offers", "mw"), ("bids", "mw"), ("loads", "mw"), ("lines", "flow_mw")]
    fields += [("links", "flow_mw"), ("contingencies", "violation_mw")]
    fields += [(table, "shadow_price") for table in ("lines", "contingencies") if power_flow == "dc"]
    for table, field in fields:
        expected = pytest.approx(column(result.get(table, []), field), abs=1e-6 if power_flow == "dc" else 1e-3)
        assert column(shuffled.get(table, []), field) == expected, (table, field)


@pytest.mark.parametrize("power_flow", ["dc", "dc_losses", "ac"])
def test_a_warm_start_gives_the_answer_of_a_cold_one(seed, power_flow):
    for drawn, _ in feasible_markets(seed, power_flow):
        market = engine(drawn)
        factors = np.random.default_rng(seed).choice([0.5, 1.0, 1.0, 2.0, 1 + 1e-4], len(market.units.ids))
        changed = replace(market, curves=market.curves.scaled(factors))
        cold = dispatch(changed)
        if power_flow == "dc" or not (cold.price <= 1e-6).any():  # else there are many local optima
            break
    warm, tolerance = dispatch(changed, near=dispatch(market)), 1e-6 if power_flow == "dc" else 1e-3
    assert warm.mw == pytest.approx(cold.mw, abs=tolerance)
    assert warm.price == pytest.approx(cold.price, abs=tolerance, nan_ok=True)
