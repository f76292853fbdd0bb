"""Conduct against clearing a grid of withholdings, and must-run against a linear program of its own."""

from copy import deepcopy
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from gridclear.errors import Infeasible
from gridclear.studies.market_power import STUDY
from tests.feasibility import can_clear
from tests.markets import clear, column, random_market, run
from tests.oracle import Lines, mw_range


def owned_market(seed):
    """The first owner has two offers, or an offer and a bid. None if the market cannot clear."""
    market = random_market(seed)
    for unit in market["offers"][:1] + (market["bids"][:1] if seed % 3 == 0 else market["offers"][1:2]):
        unit["owner"] = "firm"
    try:
        clear(market)
    except Infeasible:
        assert not can_clear(market)
        return None
    return market


SEEDS = [seed for seed in [*range(20), 26, 48, 122] if owned_market(seed)]


def units_of(market, owner):
    return [unit for unit in market["offers"] + market["bids"] if unit.get("owner", unit["id"]) == owner]


def scale(unit, multiplier):
    curve = unit["curve"]
    for part in curve.get("blocks") or curve.get("points") or [curve]:
        part.update({key: part[key] * multiplier for key in ("price", "intercept", "slope") if key in part})


def limit(unit, mw):
    if mw != mw_range(unit)[1]:
        unit["max_mw"] = mw


def profit(market, owner, change, strategy):
    changed = deepcopy(market)
    for unit, value in zip(units_of(changed, owner), strategy, strict=True):
        change(unit, value)
    result = clear(changed)
    if change is limit:
        return sum(row["surplus"] for row in result["offers"] + result["bids"] if row["owner"] == owner)
    rows = {row["id"]: row for row in result["offers"] + result["bids"]}
    total = 0.0
    for unit, multiplier in zip(units_of(market, owner), strategy, strict=True):
        row = rows[unit["id"]]
        total += (
            row["revenue"] - row["cost"] / multiplier if "cost" in row else row["benefit"] / multiplier - row["payment"]
        )
    return total


def capacities(unit, count):
    low, high = mw_range(unit)
    return np.unique(np.linspace(min(max(low, 0), high), high, count)).tolist() if unit["id"][0] == "G" else [high]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_withholding_on_a_grid_beats_the_one_found(seed):
    market = owned_market(seed)
    owners = list(dict.fromkeys(["firm", market["offers"][-1].get("owner", market["offers"][-1]["id"])]))
    result = run(STUDY, market=market, owners=owners, parts=["financial", "physical"], max_effects=100)
    for part, change, field in (("financial", scale, "multiplier"), ("physical", limit, "offered_mw")):
        chosen = column(result[part]["units"], field)
        for row in result[part]["owners"]:
            units = units_of(market, row["id"])
            count = 25 if len(units) == 1 else 6
            axes = [capacities(unit, count) if change is limit else np.geomspace(0.25, 4, count) for unit in units]
            try:
                best = max(profit(market, row["id"], change, strategy) for strategy in product(*axes))
            except Infeasible:
                assert (row["status"], row["gain"]) == ("cannot_clear", None)
                continue
            assert best <= row["profit"] + 0.01 + 1e-5 * abs(best)
            strategy = [chosen.get(unit["id"], mw_range(unit)[1] if change is limit else 1) for unit in units]
            assert profit(market, row["id"], change, strategy) == pytest.approx(row["profit"], abs=1e-4)
            # Every unit of money is accounted for.
            moved = row["gain"] + row["others_gain"] - row["others_loss"] + row["congestion_rent_change"]
            assert moved == pytest.approx(-row["welfare_loss"], abs=1e-4)


def least_output(market, owner):
    grid, cleared = Lines(market), clear(market)
    demand = np.zeros(len(grid.buses))
    for row in cleared["bids"] + cleared["loads"]:
        demand[grid.buses.index(row["bus"])] += row["mw"]
    columns = []
    for unit in market["offers"]:
        (low, high), bus = mw_range(unit), grid.buses.index(unit["bus"])
        columns += [(bus, 0, min(low, 0), 0), (bus, unit.get("owner", unit["id"]) == owner, 0, high)]
    bus, cost, lower, upper = np.array(columns, float).T
    at_bus = np.arange(len(grid.buses))[:, None] == bus
    return linprog(
        np.concatenate([cost, np.zeros(len(grid.lines))]),
        A_eq=np.block([[at_bus, -grid.incidence.T], [np.zeros((len(grid.law), len(bus))), grid.law]]),
        b_eq=np.concatenate([demand, grid.law_target]),
        bounds=np.column_stack([np.concatenate([lower, grid.lower]), np.concatenate([upper, grid.upper])]),
    ).fun


@pytest.mark.parametrize("seed", SEEDS)
def test_must_run_is_the_least_output_that_serves_demand(seed):
    market = owned_market(seed)
    for row in run(STUDY, market=market, parts=["structure"])["structure"]["owners"]:
        assert row["must_run_mw"] == pytest.approx(least_output(market, row["id"]), abs=1e-5)
