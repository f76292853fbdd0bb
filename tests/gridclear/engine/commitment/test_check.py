"""The last check refuses a schedule that breaks any one rule. Each is a true optimum of a market without that rule."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from gridclear.engine.clearing.commitment.check import check_schedule
from gridclear.engine.clearing.commitment.clear import Terms, clear_commitment
from gridclear.errors import SolverFailure
from tests.committed_days import program_of
from tests.days import day
from tests.markets import blocks

# G makes 0, 80, 90, 60, 0 and 80 MW, and holds 10 in reserve while it is on. Blocks P and C run at 1 and 0.5.
MARKET = day(
    [
        blocks("G", (100, 10), min_mw=40, commitment={}, reserves=[{"id": "R"}]),
        blocks("idle", (100, 90), commitment={"initial_on": True}, fixed_cost=5),
        blocks("P", (10, 1), block_order={}),
        blocks("C", (10, 2), block_order={"min_ratio": 0.5}),
    ],
    *(15, 95, 105, 75, 15, 95),
    reserves=[{"id": "R", "series": {"mw": [0, 10, 10, 10, 0, 10]}}],
)
# The store charges 35 MW and discharges 15 in the first period, which leaves 2.5 MWh.
BURNING = day(
    [blocks("G", (100, -10), commitment={})],
    10,
    storage=[{"id": "S", "max_mw": 50, "max_mwh": 2.5, "charge_efficiency": 0.5}],
)


def cleared(market):
    model = program_of(market)
    settled = clear_commitment(model.horizon, model.choices, Terms("fixed", 0, 0, compares=False)).settled
    return settled.held.on, settled.periods


@pytest.fixture(scope="module")
def schedule():
    return cleared(MARKET)


@pytest.fixture(scope="module")
def burning():
    return cleared(BURNING)


def check(market, changes, on, periods):
    market = copy.deepcopy(market)
    for item in (item for name in ("offers", "reserves", "storage") for item in market.get(name, [])):
        item |= changes.get(item["id"], {})
    model = program_of(market)
    check_schedule(model.horizon, model.choices, on, periods)


def terms(**fields):
    return {"commitment": fields}


def test_rules_that_are_just_kept_pass(schedule):
    tight = terms(min_up_hours=3, min_down_hours=1, start_mw=90, stop_mw=60, stop_capacity_mw=70)
    tight |= {"min_mw": 60, "ramp_up": 20, "ramp_down": 30, "ramp_limits_reserves": True, "max_mwh": 310}
    check(MARKET, {"G": tight, "C": {"block_order": {"min_ratio": 0.5, "parent": "P"}}}, *schedule)


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"G": {"max_mw": 99}}, "max_mw"),
        ({"G": {"min_mw": 61}}, "min_mw"),
        ({"G": {"max_mwh": 309}}, "max_mwh"),
        ({"G": {"reserves": [{"id": "R", "max_mw": 9}]}}, "holds in reserve"),
        ({"R": {"series": {"mw": [0, 10, 11, 10, 0, 10]}}}, "the reserve 'R'"),
        ({"G": {"series": {"in_service": [True] * 5 + [False]}}}, "max_mw"),
        ({"G": terms(must_run=True)}, "must_run"),
        ({"G": terms(min_up_hours=3.1)}, "minimum time"),
        ({"G": terms(min_down_hours=1.1)}, "minimum time"),
        ({"G": terms(start_mw=79)}, "start_mw"),
        ({"G": terms(start_mw=89) | {"ramp_limits_reserves": True}}, "start_mw"),
        ({"G": terms(stop_mw=59)}, "stop_mw"),
        ({"G": terms(stop_capacity_mw=69)}, "stop_capacity_mw"),
        ({"idle": terms(initial_on=True, initial_hours=1, min_up_hours=2)}, "minimum time"),
        ({"idle": terms(initial_on=True, must_run=True)}, "must_run"),
        ({"idle": terms(initial_on=True, stop_mw=20) | {"initial_mw": 21}}, "stop_mw"),
        ({"idle": terms(initial_on=True, stop_capacity_mw=20) | {"initial_mw": 21}}, "stop_capacity_mw"),
        ({"G": {"ramp_up": 9}}, "ramp_up"),
        ({"G": {"ramp_up": 19, "ramp_limits_reserves": True}}, "ramp_up"),
        ({"G": {"ramp_down": 29}}, "ramp_down"),
        ({"C": {"series": {"max_mw": [10] * 5 + [9]}}}, "one ratio"),
        ({"C": {"block_order": {"min_ratio": 0.6}}}, "min_ratio"),
        ({"P": {"block_order": {"parent": "C"}}}, "parent"),
        ({name: {"block_order": {"min_ratio": 0, "exclusive_group": "X"}} for name in "PC"}, "exclusive group"),
    ],
)
def test_a_broken_rule_is_named(schedule, changes, rule):
    with pytest.raises(SolverFailure, match=f"breaks .*{rule}"):
        check(MARKET, changes, *schedule)


@pytest.mark.parametrize(
    ("fields", "rule"),
    [
        ({"one_way": True}, "one_way"),
        ({"max_charge_mw": 34}, "store's MW"),
        ({"max_mw": 49}, "store's MW"),
        ({"charge_efficiency": 0.6}, "balance"),
        ({"max_mwh": 2}, "range"),
        ({"final_mwh": 1}, "last level"),
    ],
)
def test_so_is_a_stores(burning, fields, rule):
    with pytest.raises(SolverFailure, match=f"breaks .*{rule}"):
        check(BURNING, {"S": fields}, *burning)


def test_so_is_a_unit_that_is_on_while_out_of_service(schedule):
    on, periods = schedule
    with pytest.raises(SolverFailure, match="an outage of offer 'idle'"):
        check(MARKET, {"idle": {"series": {"in_service": [True] * 5 + [False]}}}, on | (np.arange(4) == 1), periods)


def test_so_is_a_minimum_that_the_floor_curtails_though_the_unit_could_be_off(schedule):
    with pytest.raises(SolverFailure, match="min_mw"):
        check(MARKET | {"rules": {"price_floor": 0}}, {"G": {"min_mw": 61}}, *schedule)


def test_so_is_output_that_is_not_a_number(schedule):
    on, (first, *others) = schedule
    first = first._replace(outcome=replace(first.outcome, mw=first.outcome.mw * np.nan))
    with pytest.raises(SolverFailure):
        check(MARKET, {}, on, [first, *others])
