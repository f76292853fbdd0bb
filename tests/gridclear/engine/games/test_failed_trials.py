"""A search goes on when some of the bids that it tries fail to clear, and claims no more than it shows."""

import math

import pytest
from pytest import approx

from gridclear.engine.games.game import Game
from gridclear.errors import SolverFailure
from gridclear.studies import best_response, supply_function
from tests.gridclear.engine.games.fleets import fleet_market
from tests.markets import run

pytestmark = pytest.mark.parametrize("strategy", ["free", "firm_markup", "firm_multiplier", "unit_multiplier"])


def fail_first(count, monkeypatch):
    """Returns the set of the profiles that never clear. True bids are not among them."""
    play, failed = Game.play, set()

    def unreliable(game, profile):
        if (profile != game.space.truth).any() and len(failed) < count:
            failed.add(profile.tobytes())
        if profile.tobytes() in failed:
            raise SolverFailure("A near tie.")
        return play(game, profile)

    monkeypatch.setattr(Game, "play", unreliable)
    return failed


def test_a_response_whose_every_trial_fails_is_the_truth_and_is_not_proven(strategy, monkeypatch):
    request = {"market": fleet_market(1, "pool"), "player": {"id": "A"}, "strategy": strategy}
    assert run(best_response.STUDY, **request)["gain"] > 1
    fail_first(math.inf, monkeypatch)
    result = run(best_response.STUDY, **request)
    assert (result["gain"], result["proof"]) == (0, "search")


def test_a_game_outlives_a_failed_clearing(strategy, monkeypatch):
    def profit():
        result = run(supply_function.STUDY, market=fleet_market(1, "pool"), players=[{"id": "A"}], strategy=strategy)
        return result["equilibria"][0]["players"][0]["profit"]

    expected, failed = profit(), fail_first(1, monkeypatch)
    assert profit() == approx(expected, rel=1e-4)
    assert failed
