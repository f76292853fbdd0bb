"""The kinds of answer, and what each says about itself."""

import numpy as np
import pytest

from gridclear.engine import deadline
from gridclear.engine.deadline import Cancelled, Monitor
from gridclear.engine.games.equilibrium.finite_nash import finite_nash
from gridclear.errors import InvalidInput
from gridclear.studies.supply_function import STUDY
from tests.gridclear.engine.games.brute_force import Payoffs, congested_game, draws_of
from tests.markets import blocks, column, line, linear, load, network, run


def two_buses(limit, *sellers):
    return {
        "network": network(2, line(1, 2, limit=limit)),
        "offers": [linear(name, 10, 0.02, bus=bus) for name, bus in sellers],
        "bids": [linear("D", 30, -0.08, bus="2")],
    }


NO_PURE = two_buses(80, ("S1", "1"), ("S2", "2"))
EDGEWORTH = {
    "offers": [blocks("A", (100, 10)), blocks("B", (100, 11)), blocks("C", (100, 12))],
    "bids": [linear("D", 40, -0.12)],
}


def says(result, text):
    return any(text in warning for warning in result["warnings"])


@pytest.fixture
def ticking(monkeypatch):
    """A clock that moves 0.1 ms each time that it is read, so a time limit is a fixed amount of work."""
    readings = iter(np.arange(10**6) / 10_000)
    monkeypatch.setattr(deadline, "monotonic", lambda: next(readings))


def test_bertrand_competition_ends_just_under_the_second_cost():
    market = {"offers": [blocks("A", (100, 10)), blocks("B", (100, 20))], "loads": [load("D", 80)]}
    first = run(STUDY, market=market)["equilibria"][0]
    assert column(first["units"], "multiplier") == pytest.approx({"A": 2, "B": 1}, abs=1e-6)
    assert column(first["players"], "profit") == pytest.approx({"A": 800, "B": 0}, abs=1e-3)
    assert {player["proof"] for player in first["players"]} == {"global"}


def test_equal_flat_offers_stay_at_cost():
    market = {"offers": [blocks(name, (100, 10)) for name in "ABC"], "loads": [load("D", 150)]}
    result = run(STUDY, market=market)
    assert result["status"] == "equilibrium"
    assert result["equilibria"][0]["outcome"]["buses"][0]["price"] == 10


def test_pivotal_sellers_sit_on_the_bound_and_either_may_be_the_one():
    market = {"offers": [blocks("A", (100, 10)), blocks("B", (100, 12))], "loads": [load("D", 150)]}
    result = run(STUDY, market=market)
    assert sorted(each["outcome"]["buses"][0]["price"] for each in result["equilibria"]) == [40, 48]
    assert column(result["equilibria"][0]["units"], "at_bound") == {"A": True, "B": False}
    assert says(result, "at its bound")
    assert says(result, "several equilibria")
    assert not result["continuum"]


def test_a_continuum_is_named():
    result = run(STUDY, market=two_buses(77.79, ("S1", "1")), players=[{"id": "S1"}, {"id": "D"}])
    assert result["continuum"]
    assert len({round(each["outcome"]["buses"][0]["price"], 3) for each in result["equilibria"]}) > 1


def test_a_buyer_with_a_negative_surplus_and_a_seller_that_cannot_sell():
    market = {
        "offers": [linear("S", 20, 0.1), blocks("idle", (50, 500)), blocks("off", (50, 1), in_service=False)],
        "bids": [linear("B", 15, -0.1, min_mw=40), linear("other", 60, -0.2)],
    }
    result = run(STUDY, market=market, players=[{"id": name} for name in ("S", "idle", "off", "B")])
    first = result["equilibria"][0]
    assert result["status"] == "equilibrium"
    assert column(first["players"], "profit")["B"] < 0
    assert [column(first["units"], "multiplier")[name] for name in ("idle", "off", "B")] == [1, 1, 1]


def test_a_mixed_equilibrium_is_a_product_and_reports_expectations():
    result = run(STUDY, market=NO_PURE)
    first = result["equilibria"][0]
    draws = draws_of(first)
    assert result["status"] == "mixed_equilibrium"
    for probability, bids in draws:
        margins = [sum(p for p, other in draws if other[name] == bids[name]) for name in bids]
        assert probability == pytest.approx(np.prod(margins))
    assert sum(p for p, bids in draws if bids["S2"] < 1.3) == pytest.approx(0.55, abs=0.01)
    assert column(first["outcome"]["offers"], "surplus") == pytest.approx(column(first["players"], "profit"))


def test_the_same_request_gives_the_same_answer():
    market, players = congested_game(33)
    assert run(STUDY, market=market, players=players) == run(STUDY, market=market, players=players)


def test_an_edgeworth_cycle_gets_a_randomised_answer_that_holds():
    result = run(STUDY, market=EDGEWORTH, time_limit=600)
    first = result["equilibria"][0]
    assert result["status"] != "not_found"
    for row in first["players"]:
        assert row["proof"] == "global"
        assert Payoffs(EDGEWORTH, row, draws_of(first)).best(points=60) <= row["profit"] * (1 + 1e-4) + 0.01


@pytest.mark.parametrize(
    ("seconds", "status"), [(0.001, "not_found"), (0.03, "not_found"), (0.13, "mixed_equilibrium")]
)
def test_a_run_that_time_ends_says_so_and_claims_no_more_than_it_has(ticking, seconds, status):
    result = run(STUDY, market=NO_PURE, time_limit=seconds)
    assert (result["status"], result["timed_out"]) == (status, True)
    assert (result["equilibria"] == []) == (result["closest"] is not None) == (status == "not_found")
    answer = result["closest"] or result["equilibria"][0]
    for row in answer["players"]:
        best = Payoffs(NO_PURE, row, draws_of(answer)).best(points=100)
        assert row["regret"] == pytest.approx(max(best - row["profit"], 0), abs=0.1)
        assert status == "not_found" or row["regret"] <= 0.01 * row["profit"]


def test_progress_shows_rounds_and_a_cancel_stops_the_search():
    class Impatient(Monitor):
        def __init__(self):
            self.seen = []

        def report(self, progress):
            self.seen.append(progress)

        def check(self):
            if len(self.seen) == 3:
                raise Cancelled

    monitor = Impatient()
    with pytest.raises(Cancelled):
        run(STUDY, monitor, market=NO_PURE)
    assert [progress["round"] for progress in monitor.seen] == [1, 2, 3]
    assert all(progress["max_regret"] > 0 for progress in monitor.seen)


def test_the_start_picks_the_equilibrium():
    market = {"offers": [blocks("A", (100, 10)), blocks("B", (100, 12))], "loads": [load("D", 150)]}
    result = run(STUDY, market=market, start=[{"id": "B", "multiplier": 4}])
    assert result["equilibria"][0]["outcome"]["buses"][0]["price"] == 48


@pytest.mark.parametrize(
    ("fields", "pointer", "text"),
    [
        ({"players": [{"id": "S11"}]}, "/players/S11/id", "did you mean 'S1'"),
        ({"players": [{"id": "S1"}, {"id": "S1"}]}, "/players/S1/id", "repeated"),
        ({"players": [{"id": "S1", "min_multiplier": 5}]}, "/players/S1/min_multiplier", "above max_multiplier"),
        ({"start": [{"id": "D", "multiplier": 2}]}, "/start/D/id", "not a player's"),
        ({"start": [{"id": "S1", "multiplier": 9}]}, "/start/S1/multiplier", "outside"),
        ({"time_limit": 0}, "/time_limit", "more than 0"),
    ],
)
def test_bad_requests_name_their_fault(fields, pointer, text):
    with pytest.raises(InvalidInput, match=text) as caught:
        run(STUDY, market=NO_PURE, **fields)
    assert caught.value.faults[0].pointer == pointer


@pytest.mark.parametrize("seed", range(10))
def test_no_strategy_beats_a_finite_games_equilibrium(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 5, 3)
    payoffs = rng.normal(size=(3, *sizes))
    mixes = finite_nash(payoffs, [np.full(size, 1 / size) for size in sizes])
    for player, subscripts in enumerate(["abc,b,c", "abc,a,c", "abc,a,b"]):
        earned = np.einsum(subscripts, payoffs[player], *(mixes[:player] + mixes[player + 1 :]))
        assert earned.max() == pytest.approx(earned @ mixes[player], abs=1e-6)
