"""Seeded random congested games against brute force. GRIDCLEAR_TEST_GAMES sets how many."""

import os

import pytest

from gridclear.studies.supply_function import STUDY
from tests.gridclear.engine.games.brute_force import Payoffs, congested_game, draws_of
from tests.markets import run


@pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDCLEAR_TEST_GAMES", "12"))))
def test_every_game_gets_an_equilibrium_whose_regrets_are_not_beaten(seed):
    market, players = congested_game(seed)
    result = run(STUDY, market=market, players=players, time_limit=600)

    assert result["status"] in ("equilibrium", "mixed_equilibrium", "correlated_equilibrium")
    assert not result["timed_out"]
    for equilibrium in result["equilibria"][:2]:
        for player, row in zip(players, equilibrium["players"], strict=True):
            payoffs = Payoffs(market, player, draws_of(equilibrium))
            assert row["profit"] == pytest.approx(payoffs(), abs=1e-5)
            assert row["regret"] <= max(1e-4 * abs(row["profit"]), 0.01)
            # A tenth of a cent covers the price tick by which a rival is undercut.
            assert payoffs.best(points=150) <= row["profit"] + row["regret"] + 1e-3 + 1e-6 * abs(row["profit"])
            assert row["proof"] == "global" or (len(payoffs.own) > 1 and result["status"] != "equilibrium")
