"""No deviation found by brute force beats a reported regret. COURNOT_SEEDS widens the check."""

import os

import pytest

from gridclear.studies.cournot import STUDY
from tests.gridclear.engine.games.cournot.deviations import gains, oligopoly
from tests.markets import linear, network, run

SEEDS = int(os.environ.get("COURNOT_SEEDS", "16"))


def checked(request):
    result = run(STUDY, **request)
    found = (result["equilibria"] or [result["closest"]])[0]
    for each in [found, *result["equilibria"][1:]]:
        tried = gains(request, each, trials=16)
        for row in each["players"]:
            assert tried[row["id"]] <= row["regret"] + 0.011
    is_within = all(row["regret"] <= max(1e-4 * abs(row["profit"]), 0.01) for row in found["players"])
    assert is_within == (result["status"] != "not_found")
    return result


@pytest.mark.parametrize("seed", range(SEEDS))
def test_pools(seed):
    assert checked(oligopoly(seed))["status"] != "not_found"


def test_networks_with_price_differences_given():
    """Under this view some networks have no pure equilibrium, but most do."""
    statuses = [checked(oligopoly(seed, buses=2 + seed // 2 % 3))["status"] for seed in range(8, 8 + SEEDS // 2)]
    assert statuses.count("not_found") <= len(statuses) / 4


@pytest.mark.parametrize("seed", range(5, 5 + SEEDS // 4))
def test_networks_with_congestion_anticipated(seed):
    result = checked(oligopoly(seed, buses=2 + seed // 2 % 3) | {"anticipate_congestion": True})
    assert result["status"] != "not_found"


def test_a_large_change_is_reported_where_no_small_one_pays():
    result = checked(oligopoly(50, buses=3))
    assert result["status"] == "not_found"
    assert "anticipate_congestion" in " ".join(result["warnings"])


def test_a_kink_that_leaves_no_pure_equilibrium_gives_a_mixed_one():
    offers = [linear("A", 10, 0, max_mw=200, bus="1"), linear("B", 30, 0, max_mw=40, bus="1")]
    bids = [linear("D", 100, -1, max_mw=100, bus="1"), linear("E", 34, -0.2, max_mw=100, bus="1")]
    players = [{"id": name, "contract_mw": 0} for name in "AB"]
    result = checked({"market": {"network": network(1), "offers": offers, "bids": bids}, "players": players})
    assert result["status"] == "mixed_equilibrium"
    assert {row["proof"] for row in result["equilibria"][0]["players"]} == {"global"}
