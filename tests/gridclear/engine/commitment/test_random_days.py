"""Seeded days with on/off choices, against every pattern and against a separate plain program."""

import copy

import pytest

from gridclear.engine.clearing.commitment import search
from gridclear.errors import Infeasible
from tests.committed_days import fleet_day, forced_day, grid_day, pool_day, seeds
from tests.days import day
from tests.markets import blocks, clear
from tests.schedule_checks import assert_clears_as_the_oracle, assert_gap_is_true, with_gap
from tests.schedule_oracle import Committed, assert_accounts, enumerated, near, value_of


@pytest.fixture
def in_cores(monkeypatch):
    """Small days take the path of large ones."""
    monkeypatch.setattr(search, "FEW_CHOICES", 0)
    monkeypatch.setattr(search, "_FIRST_CORE", 2)


@pytest.mark.parametrize("seed", seeds(8))
def test_no_pattern_is_better(seed):
    units, count = [(1, 6), (2, 3), (3, 2)][seed % 3]
    market = pool_day(seed, units=units, count=count, flat=True)
    if (best := enumerated(market)) is None:
        with pytest.raises(Infeasible):
            clear(market)
    else:
        assert value_of(market, clear(with_gap(market, 0))) == near(best)


@pytest.mark.parametrize("seed", seeds(8))
def test_a_day_is_optimal_and_its_prices_are_duals(seed):
    assert_clears_as_the_oracle(pool_day(seed))


@pytest.mark.parametrize("seed", seeds(8))
def test_so_is_one_whose_units_must_run_above_a_floor(seed):
    assert_clears_as_the_oracle(forced_day(seed))


@pytest.mark.parametrize("seed", seeds(3))
def test_so_is_one_with_every_feature_of_the_grid(seed):
    assert_clears_as_the_oracle(grid_day(seed, flat=seed % 4 < 2))


@pytest.mark.parametrize("seed", seeds(6))
def test_so_is_one_in_other_units(seed):
    currency, size = [(1000, 1), (1, 1000), (0.001, 1), (1, 0.001), (1000, 1000), (0.001, 1000)][seed % 6]
    assert_clears_as_the_oracle(pool_day(seed, count=4), 0, currency, size)


@pytest.mark.parametrize("seed", [1005, 1026, 1173])
def test_small_coins_and_large_mw_upset_no_solver(seed):
    assert assert_clears_as_the_oracle(pool_day(seed), 0, 1000, 1000)


@pytest.mark.usefixtures("in_cores")
@pytest.mark.filterwarnings("error")
def test_cores_refuse_a_day_on_which_one_unit_has_no_schedule():
    stuck = blocks("G", (100, 10), min_mw=40, commitment={"must_run": True, "start_mw": 30})
    assert assert_clears_as_the_oracle(day([stuck, blocks("spare", (100, 50))], 50, 50)) is None


@pytest.mark.usefixtures("in_cores")
@pytest.mark.parametrize("seed", seeds(8))
def test_a_gap_that_cores_prove_is_true(seed):
    draw = forced_day if seed % 4 == 3 else pool_day
    assert_clears_as_the_oracle(draw(seed + 100), gap=[0, 0.001, 0.05][seed % 3])


@pytest.mark.usefixtures("in_cores")
@pytest.mark.parametrize("seed", seeds(1))
def test_so_is_a_fleets(seed):
    market = fleet_day(seed, units=6, count=6)
    result = clear(with_gap(market, 0.002))
    assert result["totals"]["gap"] <= 0.002
    assert_gap_is_true(market, result, Committed(market).least(gap=1e-5))
    assert_accounts(market, result)


@pytest.mark.parametrize("seed", seeds(3))
def test_the_efficiency_loss_is_against_the_market_committed_without_limits(seed):
    market = fleet_day(seed, units=4, count=3)
    market["rules"] = {"price_cap": 500}
    free = copy.deepcopy(market)
    for line in free["network"]["lines"]:
        del line["limit"]
    loss = Committed(market).least() - Committed(free).least()
    assert clear(with_gap(market, 0))["totals"]["efficiency_loss"] == near(loss)
