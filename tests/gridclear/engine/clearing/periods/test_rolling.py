"""Rolling windows keep every limit of the whole horizon, and say that they were used."""

import numpy as np
import pytest
from pytest import approx

from gridclear.engine.clearing.periods.rolling import windows
from gridclear.errors import Infeasible
from tests.day_oracle import Plain
from tests.days import coupled_day, day, over_time
from tests.markets import blocks, clear

OFFERS = [blocks("cheap", (100, 20)), blocks("dear", (100, 50))]
STORE = {"id": "S", "max_mw": 10, "max_mwh": 100}


def rolled(market, window, look_ahead=0):
    return clear(
        market
        | {"rules": market.get("rules", {}) | {"rolling": {"window_hours": window, "look_ahead_hours": look_ahead}}}
    )


def test_windows_take_whole_periods():
    assert [(*each.settled,) for each in windows(np.full(7, 1 / 12), 0.25, 0)] == [(0, 1, 2), (3, 4, 5), (6,)]
    assert [tuple(map(list, each)) for each in windows(np.array([3.0, 1, 1, 1]), 2, 0.5)] == [
        ([0], [0, 1]),
        ([1, 2], [1, 2, 3]),
        ([3], [3]),
    ]


def test_a_store_sees_only_as_far_as_the_look_ahead():
    market = day(OFFERS, 50, 50, 150, storage=[STORE])
    assert rolled(market, 1)["totals"]["cost"] == 6500
    result = rolled(market, 1, 1)
    assert result["totals"]["cost"] == approx(6200) == clear(market)["totals"]["cost"]
    assert result["rolling"] == {"window_hours": 1, "look_ahead_hours": 1, "windows": 3}
    assert "3 rolling windows" in result["warnings"][0]
    assert "rolling" not in rolled(market, 3)


def test_early_windows_keep_the_final_level_within_reach():
    result = rolled(day(OFFERS, 50, 50, 50, 50, storage=[STORE | {"final_mwh": 25}]), 1)
    assert over_time(result, "storage", "stored_mwh")["S"] == approx([0, 5, 15, 25])


def test_an_energy_limit_is_shared_by_hours():
    result = rolled(day([*OFFERS, blocks("river", (70, 0), max_mwh=90)], 10, 150, 150), 1)
    assert over_time(result, "offers", "mw")["river"] == approx([10, 40, 40])


def test_a_window_that_earlier_ones_made_infeasible_says_so():
    market = day([OFFERS[0]], 50, 105, storage=[STORE])
    clear(market)
    with pytest.raises(Infeasible, match=r"In period '2': The market is 5 MW short.*a longer look-ahead"):
        rolled(market, 1)


@pytest.mark.parametrize("seed", range(30))
def test_a_rolled_day_is_feasible_as_a_whole(seed):
    market = coupled_day(seed, flat=True)
    best, hours = Plain(market).solve(convex=True), sum(period["hours"] for period in market["periods"])
    for look_ahead in (0.5, hours):
        try:
            result = rolled(market, 1, look_ahead)
        except Infeasible:
            assert look_ahead < hours or Plain(market).solve() is None
        else:
            reached = Plain(market).holding(result).solve(convex=True)
            assert reached >= best - 5e-3
            assert look_ahead < hours or reached == approx(Plain(market).solve(), abs=5e-3)


def test_a_window_takes_more_than_its_share_of_energy_if_it_must():
    result = rolled(day([OFFERS[1], blocks("river", (100, 0), max_mwh=100)], 150, 150, 50, 50), 2)
    assert over_time(result, "offers", "mw")["river"] == approx([50, 50, 0, 0])
