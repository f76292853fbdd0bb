import math

import pytest

from gridclear.errors import Infeasible
from tests.markets import blocks, clear, line, load, network


def refusal(market):
    with pytest.raises(Infeasible) as caught:
        clear(market)
    return caught.value


def test_a_short_pool():
    error = refusal({"offers": [blocks("A", (100, 10))], "loads": [load("D", 130.5)]})
    assert error.detail.startswith("The market is 30.5 MW short.")
    assert "price_cap" in error.detail


def test_a_pool_in_surplus_even_with_a_cap():
    error = refusal(
        {"offers": [blocks("A", (100, 10), min_mw=80)], "loads": [load("D", 50)], "rules": {"price_cap": 9}}
    )
    assert "surplus of 30 MW" in error.detail
    assert (error.extensions["short_mw"], error.extensions["surplus_mw"]) == (0, pytest.approx(30))


def test_the_blocking_line_is_named_and_a_slack_one_is_not():
    error = refusal(
        {
            "network": network(3, line(1, 2, limit=500), line(2, 3, limit=60)),
            "offers": [blocks("A", (500, 10), bus="1"), blocks("B", (15, 90), bus="3")],
            "loads": [load("near", 50, bus="2"), load("far", 100, bus="3")],
        }
    )
    assert "25 MW short at bus '3', blocked by line '2-3'" in error.detail
    assert [fault.pointer for fault in error.faults] == ["/market/network/buses/3", "/market/network/lines/2-3"]


def test_each_island_is_reported_and_a_sound_one_is_not():
    error = refusal(
        {
            "network": network(5, line(1, 2), line(3, 4), line(2, 3, in_service=False)),
            "offers": [blocks("A", (500, 10), bus="1")],
            "loads": [load("served", 50, bus="2"), load("cut", 40, bus="4"), load("stranded", -7, bus="5")],
        }
    )
    islands = [(island["id"], island["short_mw"], island["surplus_mw"]) for island in error.extensions["islands"]]
    assert islands == [("3", 40, 0), ("5", 0, 7)]
    assert "The island of buses '3', '4' is 40 MW short at bus '4'" in error.detail


def test_a_phase_shift_that_overloads_a_loop_under_any_dispatch():
    lines = line(1, 2, limit=10), line(1, 2, id="shifter", phase_shift=math.degrees(0.06))
    error = refusal({"network": network(2, *lines), "offers": [blocks("A", (9, 10), bus="1")]})
    assert error.extensions["overloaded_lines"] == [{"id": "1-2", "overload_mw": pytest.approx(20)}]


def test_an_angle_range_outside_the_flow_limit():
    lines = [line(1, 2, limit=10, min_angle=math.degrees(0.05))]
    error = refusal({"network": network(2, *lines), "offers": [blocks("A", (99, 10), bus="1")]})
    assert "Line '1-2'" in error.detail
    assert "40 MW past" in error.detail
