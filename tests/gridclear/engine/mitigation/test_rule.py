"""The five rules on markets that can be worked by hand.

In the main one, F and a fringe each have marginal cost q against demand 90 - Q. F then earns 450 on 30 MW. If it
offers x and D is curtailed by d, the price is (90 - d - x) / 2, and its gain is gone at d = 90 - 2x - 900 / x.
"""

import pytest

from gridclear.errors import Infeasible, InvalidInput
from gridclear.studies.mitigation import STUDY
from tests.markets import blocks, column, line, linear, load, network, run

OFFERS = [linear("F", 0, 1, max_mw=100), linear("fringe", 0, 1)]
DETERRENT = 90 - 4 * 450**0.5


def studied(contracts, offered=None, market=None, players=("F",), **fields):
    return run(
        STUDY,
        market={"offers": OFFERS, "bids": [linear("D", 90, -1)]} | (market or {}),
        interruptible=[{"bid": bid, "max_mw": mw} for bid, mw in contracts.items()],
        offered=None if offered is None else [{"id": name, "max_mw": mw} for name, mw in offered.items()],
        players=[{"id": name} for name in players],
        **fields,
    )


def placed(result):
    return column(result["mitigated"]["interruptible"], "curtailed_mw")


def summary(result):
    return [result[field] for field in ("curtailed_mw", "required_mw", "deterred", "limited_by")]


def test_the_least_curtailment_removes_the_gain():
    result = studied({"D": 6}, {"F": 25})
    assert summary(result) == [pytest.approx(4), pytest.approx(4), True, None]
    expected = {"id": "F", "withheld_mw": 5, "gain_before": 50, "gain_after": 0, "deterrent_mw": DETERRENT}
    assert result["firms"] == [pytest.approx(expected, abs=1e-5)]
    prices = [result[name]["average_price"] for name in ("competitive", "oligopoly", "mitigated", "announced")]
    assert prices == pytest.approx([30, 32.5, 30.5, 30])
    assert result["price_reduction_per_mw"] == pytest.approx(0.5)
    assert result["mitigated"]["outcome"]["totals"]["welfare"] == pytest.approx(
        90 * 55.5 - (55.5**2 + 25**2 + 30.5**2) / 2
    )
    assert (result["announced"]["status"], result["announced"]["offered"]) == ("equilibrium", [])


def test_a_small_contract_stops_the_rule_and_does_not_deter():
    result = studied({"D": 2})
    assert column(result["oligopoly"]["offered"], "max_mw") == pytest.approx({"F": 22.5})
    assert summary(result) == [2, pytest.approx(5), False, "contracted"]
    announced = result["announced"]
    assert (announced["status"], announced["curtailed_mw"]) == ("equilibrium", 2)
    assert announced["firms"] == [pytest.approx({"id": "F", "withheld_mw": 8, "profit": 484, "regret": 0}, abs=1e-4)]


@pytest.mark.parametrize(("offer", "detected"), [(30, False), (60, False), (10, True)])
def test_nothing_is_curtailed_for_idle_capacity_or_a_loss(offer, detected):
    result = studied({"D": 6}, {"F": offer})
    assert (result["withholding_detected"], result["price_reduction_per_mw"]) == (detected, None)
    assert summary(result) == [0, 0, True, None]


def test_consumers_are_valued_on_the_shifted_curve_past_the_turn():
    result = studied({"D": 6}, {"F": 25}, curtail_mw=15)
    totals = result["mitigated"]["outcome"]["totals"]
    # 50 MW are bought at 25: 45 on the original curve, and 5 on the shifted one.
    assert totals["consumer_surplus"] == pytest.approx(90 * 45 - 45**2 / 2 + 5 * 27.5 - 25 * 50)
    assert totals["welfare"] == pytest.approx(90 * 50 - 50**2 / 2 - 25**2)
    assert result["warnings"] == ["curtail_mw is more than is contracted."]


def test_consumers_are_never_handed_a_gain():
    offers = [OFFERS[0], blocks("fringe", (50, 10), (500, 40))]
    result = studied({"D": 30}, {"F": 20}, {"offers": offers, "bids": [blocks("D", (80, 90))]})
    assert summary(result) == [pytest.approx(10), pytest.approx(10), False, "consumer_gain"]
    assert result["mitigated"]["indices"]["consumer_surplus_deviation"] < 0


def test_a_narrow_window_of_gain_among_blocks_is_found():
    # Under 90 MW the price is 22, which pays down to 1000 / 12 MW.
    offers = [blocks("F", (100, 10)), blocks("fringe", (50, 20), (500, 22))]
    result = studied({"D": 30}, {"F": 88}, {"offers": offers, "bids": [blocks("D", (140, 100))]})
    assert summary(result) == [pytest.approx(2), pytest.approx(2), True, None]
    assert result["firms"][0]["deterrent_mw"] == pytest.approx(90 - 1000 / 12, abs=1e-3)


def test_an_owner_withholds_across_its_plants():
    offers = [linear("A", 0, 3, owner="F", max_mw=50), linear("B", 0, 1.5, owner="F"), OFFERS[1]]
    result = studied({"D": 6}, {"A": 25 / 3, "B": 50 / 3}, {"offers": offers})
    assert [result["curtailed_mw"], result["firms"][0]["deterrent_mw"]] == pytest.approx([4, DETERRENT], abs=1e-5)


def test_bids_in_a_pool_share_pro_rata_unless_they_buy_nothing():
    market = {"bids": [linear("D", 90, -2), linear("E", 90, -2), blocks("idle", (50, 5))]}
    assert placed(studied({"D": 9, "E": 3}, {"F": 25}, market)) == pytest.approx({"D": 3, "E": 1})
    assert placed(studied({"idle": 9, "E": 5}, {"F": 25}, market)) == pytest.approx({"idle": 0, "E": 4})


def pocket(bus, suffix=""):
    """The main market behind a full line of 10 MW."""
    offers = [unit | {"id": unit["id"] + suffix, "bus": bus} for unit in OFFERS]
    return offers, linear("D" + suffix, 100, -1, bus=bus, max_mw=100), line(1, bus, limit=10)


HUB = linear("cheap", 1, 0, bus=1, max_mw=500), linear("far", 90, -1, bus=1, max_mw=90)


@pytest.mark.parametrize(("near", "expected"), [(9, [4, 4, True, None]), (3, [3, 4, False, "contracted"])])
def test_only_load_behind_the_line_is_curtailed(near, expected):
    offers, bid, link = pocket(2)
    market = {"network": network(2, link), "offers": [HUB[0], *offers], "bids": [HUB[1], bid]}
    result = studied({"far": 50, "D": near}, {"F": 25}, market)
    assert summary(result) == pytest.approx(expected)
    assert placed(result)["far"] == 0
    assert result["firms"][0]["deterrent_mw"] == pytest.approx(DETERRENT, abs=1e-4)


def test_each_pocket_gets_what_its_own_firm_needs():
    (west, west_bid, west_link), (east, east_bid, east_link) = pocket(2), pocket(3, "2")
    market = {
        "network": network(3, west_link, east_link),
        "offers": [HUB[0], *west, *east],
        "bids": [west_bid, east_bid],
    }
    result = studied({"D": 20, "D2": 20}, {"F": 25, "F2": 20}, market, players=("F", "F2"))
    assert placed(result) == pytest.approx({"D": 4, "D2": 5})


def test_load_that_cannot_reach_the_firm_never_deters():
    offers, bid, link = pocket(2)
    market = {"network": network(2, link), "offers": [HUB[0], *offers], "bids": [HUB[1], bid]}
    result = studied({"far": 50}, {"F": 25}, market)
    assert (result["required_mw"], result["deterred"], result["firms"][0]["deterrent_mw"]) == (None, False, None)
    assert len(result["warnings"]) == 2


def test_an_elastic_load_can_be_interrupted():
    market = {
        "bids": [],
        "loads": [load("D", 45)],
        "rules": {"elastic_loads": {"reference_price": 45, "elasticity": 1}},
    }
    result = studied({"D": 6}, {"F": 25}, market)
    (row,) = result["mitigated"]["outcome"]["loads"]
    assert [result["curtailed_mw"], row["mw"], row["shed_mw"]] == pytest.approx([4, 55.5, 0])


def test_the_rule_still_answers_when_time_runs_out():
    result = studied({"D": 6}, {"F": 25}, time_limit=1e-9)
    assert (result["timed_out"], result["curtailed_mw"]) == (True, pytest.approx(4))
    assert (result["announced"]["status"], result["announced"]["firms"][0]["regret"]) == ("not_found", None)


def test_offers_that_cannot_serve_fixed_load_say_so():
    with pytest.raises(Infeasible, match=r"capacity that is offered.* 15 MW short"):
        studied({"D": 6}, {"F": 25}, {"offers": OFFERS[:1], "loads": [load("L", 40)]})


@pytest.mark.parametrize(
    ("contracts", "offered", "fields", "pointer", "text"),
    [
        ({"Dd": 1}, {}, {}, "/interruptible/0/bid", "did you mean 'D'"),
        ({"L": 1}, {}, {}, "/interruptible/0/bid", "fixed load"),
        ({"D": 1}, {"G": 1}, {}, "/offered/G/id", "not an offer"),
        ({"D": 1}, {"fringe": 1}, {}, "/offered/fringe/id", "not a player's"),
        ({"D": 1}, {"F": 101}, {}, "/offered/F/max_mw", "more than the capacity"),
        ({"D": 1}, {}, {"curtail_mw": 91}, "/curtail_mw", "90 MW"),
    ],
)
def test_bad_input_is_named(contracts, offered, fields, pointer, text):
    market = {"bids": [linear("D", 90, -1, max_mw=90)], "loads": [load("L", 1)]}
    with pytest.raises(InvalidInput) as error:
        studied(contracts, offered, market, **fields)
    (fault,) = error.value.faults
    assert fault.pointer == pointer
    assert text in fault.detail


def test_offers_come_from_foresight_where_the_default_view_has_no_equilibrium():
    market = {
        "network": network(2, line(1, 2, limit=20)),
        "offers": [linear("F", 10, 0.2, max_mw=100, bus="1")],
        "bids": [linear("D", 100, -1, bus="1")],
        "loads": [load("L", 70, bus="2")],
        "rules": {"price_cap": 100},
    }
    result = studied({"D": 20}, market=market)
    assert column(result["oligopoly"]["offered"], "max_mw") == pytest.approx({"F": 50}, abs=1e-3)
    assert (result["withholding_detected"], result["deterred"]) == (True, False)


def test_tipping_the_price_off_a_step_gives_no_reduction_per_mw():
    result = studied({"D": 20}, market={"offers": [blocks("F", (100, 20))], "bids": [blocks("D", (100, 80), (50, 30))]})
    assert result["price_reduction_per_mw"] is None
    assert any("rest on a step" in warning for warning in result["warnings"])


def test_both_games_give_their_prices_and_what_sets_them():
    # Under Cournot F makes 22.5 MW, at a price of 33.75. Deterred, it offers in full, at 30.
    result = studied({"D": 6})
    assert result["cournot"]["price_range"] == pytest.approx({"low": 33.75, "high": 33.75})
    assert result["announced"]["price_range"] == pytest.approx({"low": 30, "high": 30})
    assert (result["cournot"]["price_set_by"], result["announced"]["price_set_by"]) == ("competition", "competition")
    capped = studied({"D": 1}, {"F": 25}, {"loads": [load("L", 500)], "rules": {"price_cap": 80}})
    assert (capped["cournot"], capped["oligopoly"]["price_set_by"]) == (None, "cap")
