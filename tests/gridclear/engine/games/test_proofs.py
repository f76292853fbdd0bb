"""No strategy beats a proven one, in any game and in any units. GRIDCLEAR_TEST_GAMES sets how many are drawn."""

import os

import pytest

from tests.gridclear.engine.games.fillable import KINDS, best_of, brute_force, fillable_market, in_other_units
from tests.markets import clear

SEEDS = int(os.environ.get("GRIDCLEAR_TEST_GAMES", "12"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_strategy_that_fills_a_slack_line_beats_a_proven_one(seed, kind):
    market = fillable_market(seed)
    assert not any(row["congested"] for row in clear(market)["lines"])
    profit, proof = best_of(kind, market)
    assert proof == "global"
    assert brute_force(kind, market) <= profit + 0.01 + 1e-5 * abs(profit)


@pytest.mark.parametrize(("money", "mw"), [(1500, 100), (150, 1), (25_000, 300), (1, 1000), (0.01, 1)])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_a_proof_does_not_depend_on_the_units(seed, kind, money, mw, capfd):
    market = fillable_market(seed)
    profit, proof = best_of(kind, in_other_units(market, money, mw))
    assert (profit, proof) == (pytest.approx(best_of(kind, market)[0] * money * mw, rel=2e-5, abs=0.02), "global")
    assert capfd.readouterr() == ("", "")
