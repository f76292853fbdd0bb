"""Markets of flat blocks, whose equilibria rest on kinks or are left to chance. COURNOT_SEEDS widens the checks."""

import re

import numpy as np
import pytest

from gridclear.engine import deadline
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.cournot.draws import Draws
from gridclear.engine.games.cournot.pool import Pool
from gridclear.engine.games.cournot.solve import solve_cournot
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.mixture import Mixture
from gridclear.studies.cournot import STUDY
from tests.gridclear.engine.games.brute_force import congested_game
from tests.gridclear.engine.games.cournot.deviations import oligopoly
from tests.gridclear.engine.games.cournot.fleets import exchange, ring
from tests.gridclear.engine.games.cournot.test_brute_force import SEEDS, checked
from tests.markets import blocks, column, engine, run


def firms_of(request):
    terms = [FirmTerms(each["id"], contract_mw=each.get("contract_mw", 0)) for each in request["players"]]
    return Firms(dispatch(engine(request["market"])), terms)


def test_firms_on_a_kink_need_not_see_one_slope():
    # At 100 MW and a price of 50, either firm could sell 30 MW less at 90. That pays A above 67.5 MW, where
    # 90 (q - 30) = 50 q, and B above 37.5 MW, where 50 (q - 30) = 10 q. One slope would give A five times B's MW.
    offers = [blocks("A", (200, 0)), blocks("B", (200, 40))]
    result = run(STUDY, market={"offers": offers, "bids": [blocks("D", (70, 90), (30, 50), (500, -5))]})
    mw = column(result["equilibria"][0]["units"], "mw")
    assert 62.5 - 1e-3 <= mw["A"] <= 67.5 + 1e-3
    assert mw["A"] + mw["B"] == pytest.approx(100)
    assert result["price_range"] == pytest.approx({"low": 50, "high": 90})


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_scan_of_every_split_finds_no_price_outside_the_range(seed):
    firms = firms_of(exchange(seed, firms=2, steps=8, buyers=0))
    pool, answer, prices = Pool(firms, 0), solve_cournot(firms, 1e-4, pure_only=True), []
    (least, _), (most, _) = pool.costs.least, pool.costs.most
    for mw in pool.demand.right:
        splits = [np.array([part, mw - part]) for part in np.linspace(least, most, 80)]
        splits = [each for each in splits if pool.costs.least[1] <= each[1] <= pool.costs.most[1]]
        if any(pool.regrets(each, pool.price_at(mw)).max() < 1e-3 for each in splits):
            prices.append(pool.price_at(mw))
    low, high = answer.price_range
    assert all(low - 1e-6 <= price <= high + 1e-6 for price in prices)
    assert answer.found[0].average_price == pytest.approx(low)


@pytest.mark.parametrize("seed", range(10, 10 + SEEDS // 16))
def test_owners_who_also_buy(seed):
    assert checked(exchange(seed, firms=3, steps=10))["status"] != "not_found"


def test_two_zones_of_many_blocks_and_owners_end_with_every_regret_proven():
    request = exchange(1, firms=6, steps=200, buyers=3, small=30, zones=2)
    result = run(STUDY, **request)
    assert (result["status"], result["timed_out"]) == ("correlated_equilibrium", False)
    (found,) = result["equilibria"]
    assert sum(each["probability"] for each in found["support"]) == pytest.approx(1)
    for row in found["players"]:
        assert row["proof"] == "global"
        assert row["regret"] <= max(1e-4 * abs(row["profit"]), 0.01)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_total_beats_the_best_response_to_draws(seed):
    pool = Pool(firms_of(exchange(seed) if seed % 3 else oligopoly(seed)), 0)
    draws, costs, rng = Draws(pool), pool.costs, np.random.default_rng(seed)
    mixture = Mixture(rng.uniform(costs.least, (costs.least + costs.most) / 2, (4, len(costs.least))), np.full(4, 0.25))
    for firm, regret in enumerate(draws.assessed(mixture, 1e-4).regrets):
        totals = np.linspace(costs.least[firm], costs.most[firm], 20_001)
        scanned = (mixture.probabilities @ draws.gains(mixture.profiles, np.full(len(totals), firm), totals)).max()
        assert scanned - 1e-3 <= regret <= max(scanned, 0) + 10


def test_pure_only_gives_the_closest_point_and_searches_no_further():
    class Stages(deadline.Monitor):
        def report(self, progress):
            stages.append(progress["stage"])

    firms, stages = firms_of(exchange(0, firms=6, steps=60, buyers=3)), []
    with deadline.time_limit(monitor=Stages()):
        answer = solve_cournot(firms, 1e-4, pure_only=True)
        assert (answer.status, answer.found[0].mixture.is_pure, stages) == ("not_found", True, [])
        assert 1 < answer.found[0].excess(1e-4) < np.inf
        assert solve_cournot(firms, 1e-4).status == "correlated_equilibrium"
    assert set(stages) == {"correlated strategies"}


@pytest.mark.parametrize("request_", [ring(13), ring(9, zones=True)])
def test_congested_equilibria_at_which_firms_see_their_own_slopes(request_):
    result = checked(request_)
    assert result["status"] == "equilibrium"
    assert len(set(column(result["equilibria"][0]["outcome"]["buses"], "price").values())) > 1


def test_a_network_without_an_equilibrium_says_how_to_get_an_answer():
    result = checked(ring(4))
    assert (result["status"], result["timed_out"]) == ("not_found", False)
    (advice,) = (text for text in result["warnings"] if text.startswith("To get an answer"))
    assert "anticipate_congestion" in advice
    assert 'strategy "firm_markup"' in advice
    assert "elastic_loads" not in advice
    tolerance = float(re.search(r"tolerance to ([\d.e-]+),", advice)[1])
    shares = [row["regret"] / abs(row["profit"]) for row in result["closest"]["players"] if row["regret"] > 0.01]
    assert max(shares) <= tolerance <= 1.11 * max(shares)
    assert run(STUDY, **ring(4), tolerance=tolerance)["status"] == "equilibrium"


def test_a_shortage_does_not_pass_for_an_equilibrium():
    market, players = congested_game(5)
    result = run(STUDY, market=market, players=players)
    assert result["status"] == "not_found"
    assert "rules.elastic_loads" in " ".join(result["warnings"])


def test_a_firm_that_is_level_between_two_kinks_gives_both_prices():
    # B earns 900 on 30 MW at 60, and on 60 MW at 45. At 60 it must have the whole total, and A none.
    offers = [blocks("A", (50, 50)), blocks("B", (60, 30), min_mw=20)]
    bids = [blocks("D", (10, 80), (20, 60), (30, 45), (10, 40), (90, 30))]
    result = run(STUDY, market={"offers": offers, "bids": bids})
    assert result["price_range"] == pytest.approx({"low": 45, "high": 60})


def test_a_firm_with_no_exposure_is_content_on_both_sides_of_a_drop():
    offers, bids = [blocks("A", (50, 10))], [blocks("D", (20, 200), (100, -10))]
    result = run(STUDY, market={"offers": offers, "bids": bids}, players=[{"id": "A", "contract_mw": 20}])
    assert result["price_range"] == pytest.approx({"low": -10, "high": 200})


def test_a_split_is_found_where_the_best_deviation_ends_on_a_step_in_costs():
    # At 80 MW and a price of 80, B stays if it has 42 MW or more, and A if it has 34.3. B's rise ends at 50 MW.
    offers = [blocks("A", (40, 10)), blocks("B", (40, 20), (10, 30), (50, 300))]
    market = {"offers": offers, "bids": [blocks("D", (80, 80), (60, 70), (50, 60))]}
    result = run(STUDY, market=market, players=[{"id": "A"}, {"id": "B", "contract_mw": 10}])
    assert result["price_range"] == pytest.approx({"low": 70, "high": 80})


def test_an_equilibrium_is_found_inside_a_flat_piece_that_ties_with_a_cost():
    # Both have sold forward. At 30, A is content with 10 to 30 MW, but from 20 on B can flood the market.
    offers = [blocks("A", (10, 20), (20, 30)), blocks("B", (40, 50), min_mw=10)]
    market = {"offers": offers, "bids": [blocks("D", (60, 30), (100, 0))]}
    result = run(STUDY, market=market, players=[{"id": "A", "contract_mw": 20}, {"id": "B", "contract_mw": 80}])
    assert result["price_range"] == pytest.approx({"low": 0, "high": 30})


def test_a_firm_whose_least_leaves_the_total_within_a_tick_of_a_drop_gets_the_upper_price():
    market = {"offers": [blocks("A", (30, 20)), blocks("B", (30, 0))], "bids": [blocks("D", (10, 100), (30, 20))]}
    pool = Pool(firms_of({"market": market, "players": [{"id": "A"}, {"id": "B", "contract_mw": -20}]}), 0)
    assert pool.regrets(np.array([10 - 5e-7, 30]), 20.0)[1] == pytest.approx(20 * 100 - 50 * 20)
