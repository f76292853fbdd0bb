"""Markets in which the cap or the floor cuts the firms' own MW."""

from pytest import approx

from gridclear.studies.cournot import STUDY
from tests.gridclear.engine.games.cournot.deviations import best_payoff, payoff
from tests.markets import blocks, column, line, load, network, run

ALONE = [{"id": "A"}]


def test_a_firm_that_can_dilute_its_minimum_has_a_bound_and_no_proof():
    offers = [
        blocks("coal", (60, 50), owner="A", min_mw=60),
        blocks("wind", (100, -15), owner="A"),
        blocks("other", (80, 20), min_mw=40),
    ]
    market = {"offers": offers, "bids": [], "loads": [load("L", 80)], "rules": {"price_floor": -20}}
    result = run(STUDY, market=market, players=ALONE)
    (player,) = result["equilibria"][0]["players"]
    gain = payoff(market, player, {"coal": 60, "wind": 100}) - player["profit"]
    assert player["regret_bound"] >= gain == approx(1480)
    assert player["proof"] == "search"
    assert "pro rata" in " ".join(result["warnings"])


def test_a_buyer_that_would_be_shed_buys_less():
    # Asking for all 100 MW gets it 78.6 at the cap. The 70 that are left over cost 20.
    offers = [blocks("own", (10, 10), owner="A"), blocks("other", (100, 20))]
    bids = [blocks("works", (100, 300), owner="A")]
    market = {"offers": offers, "bids": bids, "loads": [load("L", 40)], "rules": {"price_cap": 100}}
    result = run(STUDY, market=market, players=ALONE)
    assert result["equilibria"][0]["players"][0]["profit"] == approx(70 * 280 + 10 * 10)
    assert result["price_range"] == approx({"low": 20, "high": 20})


def test_a_buyer_behind_a_full_line_gets_what_it_chose():
    market = {
        "network": network(2, line(1, 2, limit=20)),
        "offers": [blocks("own", (30, 10), owner="A", bus="2"), blocks("other", (200, 20), bus="1")],
        "bids": [blocks("works", (40, 300), owner="A", bus="2")],
        "loads": [load("L", 60, bus="2")],
        "rules": {"price_cap": 100},
    }
    result = run(STUDY, market=market, players=ALONE)
    assert result["equilibria"][0]["players"][0]["profit"] == approx(40 * 200 + 30 * 90)
    assert "pro rata" in " ".join(result["warnings"])


def test_a_firm_that_is_cut_and_has_no_choice_has_no_regret():
    market = {"offers": [blocks("A", (60, 50), min_mw=60)], "loads": [load("L", 40)], "rules": {"price_floor": -20}}
    (player,) = run(STUDY, market=market)["equilibria"][0]["players"]
    assert (player["profit"], player["regret"], player["proof"]) == (approx(-70 * 40), 0, "global")


def test_a_rivals_offers_share_a_cut_though_it_buys_more_than_it_sells():
    offers = [
        blocks("A0", (30, 20), owner="A", min_mw=10),
        blocks("A1", (50, 10), owner="A"),
        blocks("B0", (60, -20), owner="B"),
        blocks("B1", (20, 0), owner="B"),
        blocks("other", (40, -10), (20, 0), (10, 20)),
    ]
    bids = [blocks("works", (40, 300), owner="A")]
    market = {"offers": offers, "bids": bids, "loads": [load("L", 20)], "rules": {"price_cap": 80, "price_floor": -10}}
    found = run(STUDY, market=market, players=[{"id": "A"}, {"id": "B"}])["equilibria"][0]
    player = found["players"][1]
    gain = payoff(market, player, column(found["units"], "mw") | {"B0": 60}) - player["profit"]
    assert player["regret_bound"] >= gain > 1
    assert player["proof"] == "search"


def test_fleets_that_would_lose_by_being_cut_in_some_draws_keep_their_proofs():
    steps = {"A1": (50, 40), "A2": (70, 70), "B1": (20, 10), "B2": (70, 70)}
    bids = [blocks("a", (10, 110), owner="A"), blocks("c", (60, 130), owner="C")]
    market = {
        "offers": [blocks(name, step, owner=name[0]) for name, step in steps.items()],
        "bids": [blocks("d", (10, 130), (10, 60), (20, 50)), *bids],
        "loads": [],
        "rules": {"price_cap": 4000, "price_floor": -500},
    }
    found = run(STUDY, market=market, players=[{"id": name} for name in "ABC"])["equilibria"][0]
    assert len(found["support"]) > 1
    for player in found["players"][:2]:
        assert player["proof"] == "global"
        assert best_payoff(market, player, found) <= player["profit"] + player["regret_bound"] + 0.01
