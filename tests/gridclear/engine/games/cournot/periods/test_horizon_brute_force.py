"""No deviation that real clearing pays may beat a regret. `COURNOT_SEEDS` widens the random games."""

import os
from itertools import product

import numpy as np
import pytest
from pytest import approx

from tests.days import day, prices
from tests.gridclear.engine.games.cournot.periods.horizons import (
    answer,
    best_gains,
    cleared_prices,
    plan_of,
    play,
    random_game,
)
from tests.markets import blocks

SEEDS = int(os.environ.get("COURNOT_SEEDS", "0"))


@pytest.mark.parametrize(
    ("seed", "takers_are_coupled"), [*product(range(SEEDS or 6), [False]), *product(range(SEEDS or 3), [True])]
)
def test_no_random_plan_gains_more_than_the_regret(seed, takers_are_coupled):
    market, players = random_game(seed, takers_are_coupled=takers_are_coupled)
    result = play(market, *players)
    found, owners = answer(result), [player["id"] for player in players]
    hours = np.array([period["hours"] for period in market["periods"]])
    sold = sum(plan_of(found["outcome"], owner, hours) for owner in owners)[:-1]
    if min(prices(found["outcome"])) >= market["rules"].get("price_floor", -np.inf):  # or it would cut the held MW
        assert cleared_prices(market, owners, sold) == approx(prices(found["outcome"]), abs=1e-6)
    gains = best_gains(market, result, tries=SEEDS // 10 + 3)
    for player in found["players"]:
        assert player["proof"] == "global"
        assert gains[player["id"]] <= player["regret_bound"] + 0.01
        assert player["regret"] == approx(player["regret_bound"], abs=0.01 + 2e-5 * abs(player["profit"]))


@pytest.mark.parametrize(("seed", "has_ramps"), list(product(range(SEEDS or 2), [False, True])))
def test_a_lone_store_earns_the_most_on_a_grid_of_schedules(seed, has_ramps):
    """With round numbers the best schedule is within a tick of the grid, or else beats it."""
    rng = np.random.default_rng(seed)
    ramps = [{"ramp_up": 10 * int(each), "ramp_down": 30} if has_ramps else {} for each in rng.integers(1, 4, 4)]
    offers = [blocks(f"T{at}", (30, int(price)), **ramps[at]) for at, price in enumerate(rng.integers(-10, 90, 4))]
    demand = (10 * np.sort(rng.integers(3, 12, 3))).tolist()
    market = day(offers, *demand, storage=[{"id": "S", "owner": "S", "max_mw": 30, "max_mwh": 40}])
    market["rules"] = {"price_cap": 150}
    best = 0.0
    for levels in product(range(0, 41, 10), repeat=2):
        sold = -np.diff([0, *levels, 0]) * (1 - 1e-6)
        if np.abs(sold).max() <= 30 and (price := cleared_prices(market, ["S"], sold)) is not None:
            best = max(best, price @ sold)
    (player,) = answer(play(market, "S"))["players"]
    sold = np.array(player["series"]["net_mw"])
    assert player["profit"] == approx(cleared_prices(market, ["S"], sold) @ sold)
    assert player["profit"] >= best - 0.01 > 0
    assert player["proof"] == "global"
