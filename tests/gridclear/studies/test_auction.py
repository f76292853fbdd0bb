import json
import subprocess
import sys

import pytest
from pydantic import TypeAdapter

from gridclear.errors import InvalidInput
from gridclear.examples import load_example
from gridclear.parsing import parse
from gridclear.studies.auction import STUDY

RANGE = {"low": 1, "high": 2}
SHOCK = {"type": "uniform", "low": -1, "high": 1}


def request(**changes):
    return parse(STUDY.request, json.dumps(load_example("fang-auction")["request"] | changes).encode())


def run(**changes):
    result = STUDY.run(request(**changes))
    TypeAdapter(STUDY.result).validate_json(json.dumps(result, allow_nan=False), strict=True)
    return result


def designs(result):
    return {design["id"]: design for design in result["designs"]}


def test_the_example():
    result = run()
    auction, competitive, fixed = designs(result).values()
    assert (result["status"], result["units"], result["warnings"]) == ("equilibrium", 8, [])
    assert "each unit as an independent bidder" in result["notes"][0]
    assert [bidder["id"] for bidder in result["bidders"]] == ["1", "2", "3", "4", "5"]
    assert all(0 <= bidder["regret"] < 1e-6 for bidder in result["bidders"])
    assert result["bid_curve"][-1] == {"id": "100", "cost": 2, "unit_bid": 2}
    assert competitive["price"] < auction["price"] < fixed["price"]
    assert competitive["welfare"] > auction["welfare"] > fixed["welfare"]
    assert fixed["quantity"] == pytest.approx(4.5)
    assert result == run()


@pytest.mark.parametrize(
    ("intercept", "bids"),
    [
        (3.5, [1.1994, 1.432, 1.6023, 1.679, 1.8761]),
        (5.5, [1.2002, 1.4381, 1.6107, 1.6877, 1.8833]),
        (6.5, [1.2089, 1.4479, 1.6203, 1.697, 1.89]),
    ],
)
def test_other_levels_of_demand(intercept, bids):
    result = run(demand={"intercept": intercept, "slope": -0.5, "shock": SHOCK})
    assert [bidder["bid"] for bidder in result["bidders"]] == pytest.approx(bids, abs=2e-4)


def test_a_bidder_is_the_sum_of_its_units():
    one, three, _ = run(
        bidders=[{"id": name, "cost": 1.4, "quantity": size} for name, size in [("a", 1), ("b", 3.0), ("c", 4)]],
        transaction_costs=[{"quantity": 4, "cost": 0.5}, {"quantity": 2, "cost": 0.4}],
    )["bidders"]
    assert three["unit_bid"] == one["unit_bid"] == one["bid"]
    assert three["bid"] == pytest.approx(three["unit_bid"] + (3 * 0.2 - 0.45) / 3)
    assert three["probability_at_margin"] == one["probability_at_margin"]
    assert three["expected_profit"] == pytest.approx(3 * one["expected_profit"])


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        ({"type": "uniform"}, 1.5),
        ({"type": "truncated_normal", "mean": 1, "std": 0.1}, 1.0797885),  # a half-normal
        ({"type": "triangular", "mode": 1.2}, 1.4),
        ({"type": "beta", "alpha": 0.5, "beta": 2}, 1.2),
    ],
)
def test_each_distribution_has_its_mean(distribution, mean):
    costs = run(cost_distribution=distribution | RANGE, demand={"intercept": 8, "slope": 0}, price_cap=3)
    shock = run(demand={"intercept": 2, "slope": 0, "shock": distribution | RANGE})
    assert designs(costs)["auction"]["producer_surplus"] == pytest.approx(8 * (3 - mean), rel=1e-5)
    assert designs(shock)["auction"]["quantity"] == pytest.approx(2 + mean, rel=1e-5)


def test_fixed_demand_has_no_consumer_surplus_without_a_cap():
    auction = designs(run(demand={"intercept": 4, "slope": 0}))["auction"]
    assert auction["consumer_surplus"] is auction["welfare"] is None
    assert auction["payment"] == pytest.approx(4 * auction["average_price"])


def test_the_fixed_design_says_when_it_has_no_equilibrium():
    steep = {"intercept": 20, "slope": -10, "shock": SHOCK}
    result = run(demand=steep)
    assert designs(result)["fixed_demand"]["price"] is None
    assert any("Set fixed_demand" in warning for warning in result["warnings"])
    assert designs(run(demand=steep, fixed_demand=4))["fixed_demand"]["price"] == pytest.approx(14 / 9, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        ({"bidders": [{"id": "a/b", "cost": 2.5, "quantity": 4}] * 2}, "/bidders/a~1b/id", "repeated"),
        ({"bidders": [{"id": "a", "cost": 2.5, "quantity": 8}]}, "/bidders/a/cost", "outside the cost distribution"),
        ({"bidders": [{"id": "a", "cost": 1.5, "quantity": 2.5}]}, "/bidders/a/quantity", "not a whole number"),
        ({"bidders": [{"id": "a", "cost": 1.5, "quantity": True}]}, "/bidders/a/quantity", "integer"),
        ({"bidders": [{"id": "a", "cost": 1.5, "quantity": 0}]}, "/bidders/a/quantity", "at least 1"),
        ({"bidders": [{"id": i, "cost": 1.5, "quantity": 6000} for i in "ab"]}, "/bidders", "limit is 10,000"),
        ({"bidders": [{"id": "a", "cost": 1.5, "quantity": 8}]}, "/transaction_costs", "stops at 4"),
        ({"bidders": []}, "/bidders", "at least 1"),
        ({"transaction_costs": [{"quantity": 4, "cost": 1}] * 2}, "/transaction_costs", "twice"),
        ({"transaction_costs": [{"quantity": 4, "cost": -1}]}, "/transaction_costs/0/cost", "at least 0"),
        ({"demand": {"intercept": 9, "slope": 0}}, "/demand", "exceeds all supply"),
        ({"demand": {"intercept": 8.5, "slope": -0.5, "shock": SHOCK}}, "/demand", "Set price_cap"),
        ({"demand": {"intercept": 7.5, "slope": 0}}, "/demand", "pivotal"),
        ({"demand": {"intercept": 1, "slope": -1}}, "/demand", "never positive"),
        ({"demand": {"intercept": 4, "slope": 0.5}}, "/demand/slope", "must not rise"),
        ({"price_cap": 1}, "/price_cap", "above the lowest cost"),
        ({"cost_distribution": {"type": "uniform", "low": 2, "high": 2}}, "/cost_distribution/high", "above low"),
        ({"cost_distribution": {"type": "triangular", "mode": 3} | RANGE}, "/cost_distribution/mode", "between"),
        ({"cost_distribution": {"type": "normal"} | RANGE}, "/cost_distribution/type", "truncated_normal"),
        (
            {"cost_distribution": {"type": "truncated_normal", "mean": 9, "std": 0.1} | RANGE},
            "/cost_distribution/mean",
            "standard deviations",
        ),
    ],
)
def test_bad_input_names_its_cause(changes, pointer, words):
    with pytest.raises(InvalidInput) as refused:
        request(**changes)
    assert refused.value.faults[0].pointer == pointer
    assert words in refused.value.detail


def test_reading_a_request_does_not_load_the_slow_modules():
    code = "import sys, schemas.auction; assert not {'scipy.stats', 'scipy.interpolate'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
