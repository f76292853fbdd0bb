"""Faults in markets with periods name the item, the field and the period."""

import json

import pytest

from gridclear.errors import InvalidInput
from gridclear.parsing import parse
from gridclear_schemas.market import Market
from tests.days import day, series
from tests.markets import blocks, line, linear, link, load, network

G = blocks("G", (100, 20))
STORE = {"id": "S", "max_mw": 10, "max_mwh": 20}
SUN = [{"id": "sun", "factors": [0.5, 1.2]}]
FALLING = blocks("", (10, 20), (10, 10))["curve"]


def two(offer=G, **more):
    return day([offer], 10, 20) | more


def on_grid(*lines, **more):
    return {"periods": [{"id": 1}, {"id": 2}], "offers": [G | {"bus": 1}], "network": network(2, *lines, **more)}


@pytest.mark.parametrize(
    ("market", "pointer", "words"),
    [
        (
            two(loads=[series("L", 1, 2, 3)]),
            "/loads/L/series/mw",
            "load 'L': series/mw has 3 values, but the market has 2 periods",
        ),
        (two(periods=[]), "/loads/L/series/mw", "has 2 values, but the market has no periods"),
        (
            two(profiles=[{"id": "p", "factors": [1]}]),
            "/profiles/p/factors",
            "has 1 value, but the market has 2 periods",
        ),
        (
            on_grid(line(1, 2, series={"limit": [5]})),
            "/network/lines/1-2/series/limit",
            "line '1-2': series/limit has 1 value",
        ),
        (two(loads=[series("L", 1, None)]), "/loads/L/series/mw/1", "mw is required in period '2'"),
        (two(loads=[series("L", 1, "x")]), "/loads/L/series/mw/1", "must be a valid number"),
        (two(loads=[{"id": "L", "series": {"MW": [1, 2]}}]), "/loads/L/series/MW", "did you mean 'mw'"),
        (two(loads=[{"id": "L"}]), "/loads/L/mw", "mw is required"),
        (two({"id": "G", "series": {"max_mw": [1, 2]}}), "/offers/G/curve", "curve is required"),
        (
            two(G | {"series": {"curve": [None, FALLING]}}),
            "/offers/G/series/curve/1/blocks/1/price",
            "in period '2', an offer's price must never fall",
        ),
        (
            two(G | {"series": {"max_mw": [50, 150]}}),
            "/offers/G/series/max_mw/1",
            "in period '2', max_mw 150 is past the end",
        ),
        (two(G | {"profile": "sun"}, profiles=SUN), "/offers/G/profile", "in period '2', max_mw 120 is past the end"),
        (
            two(G | {"profile": "sun", "min_mw": 30, "max_mw": 50}, profiles=SUN),
            "/offers/G/min_mw",
            "in period '1', min_mw 30 is above max_mw 25",
        ),
        (two(linear("G", 1, 1, profile="sun"), profiles=SUN), "/offers/G/profile", "a profile needs a max_mw"),
        (two(G | {"profile": "sunn"}, profiles=SUN), "/offers/G/profile", "did you mean 'sun'"),
        (two(periods=[{"id": 1}, {"id": 1}]), "/periods/1/id", "repeated"),
        (two(periods=[{"id": 1}, {"id": 2, "hours": 0}]), "/periods/2/hours", "at least"),
        (
            on_grid(line(1, 2, emergency_limit=6, series={"limit": [5, 7]})),
            "/network/lines/1-2/emergency_limit",
            "in period '2'",
        ),
        (on_grid(links=[link(1, 2, series={"limit": [5, -1]})]), "/network/links/1=2/series/limit/1", "leave no flow"),
        (two(storage=[STORE | {"id": "G"}]), "/storage/G/id", "offers already has it"),
        (two(storage=[STORE | {"bus": "x"}]), "/storage/S/bus", "store 'S': bus 'x' is unknown"),
        (two(storage=[{"id": "S", "max_mw": 1}]), "/storage/S/max_mwh", "max_mwh is required"),
        (two(storage=[STORE | {"initial_mwh": 30}]), "/storage/S/initial_mwh", "above max_mwh 20"),
        (
            two(storage=[STORE | {"final_mwh": 5, "series": {"max_mwh": [20, 4]}}]),
            "/storage/S/final_mwh",
            "in period '2'",
        ),
        (two(storage=[STORE | {"charge_efficiency": 90}]), "/storage/S/charge_efficiency", "at most 1"),
        (
            two(G | {"reserves": [{"id": "spin"}]}, reserves=[{"id": "spins", "mw": 1}]),
            "/offers/G/reserves/spin/id",
            "did you mean 'spins'",
        ),
        (two(reserves=[{"id": "R", "mw": 1, "buses": ["x"]}]), "/reserves/R/buses/0", "bus 'x' is unknown"),
        (
            two(storage=[STORE], rules={"power_flow": "ac"}),
            "/storage/S",
            "the store 'S' cannot be cleared under power_flow 'ac'",
        ),
        (
            two(G | {"ramp_down": 5}, rules={"power_flow": "dc_losses"}),
            "/offers/G/ramp_down",
            "the ramp_down of offer 'G' cannot",
        ),
    ],
)
def test_a_fault_is_named(market, pointer, words):
    with pytest.raises(InvalidInput) as refused:
        parse(Market, json.dumps(market).encode())
    assert refused.value.faults[0].pointer == pointer
    assert words in refused.value.detail


def test_too_many_items_over_too_many_periods_are_refused():
    def validated(count, **more):
        loads = [load(f"L{index}", 1) for index in range(998)]
        market = {"periods": [{"id": index} for index in range(count)], "offers": [G], "loads": loads, **more}
        return parse(Market, json.dumps(market).encode())

    validated(50_000)
    with pytest.raises(InvalidInput, match="the limit is 50,000,000: take at most 50,000 periods"):
        validated(50_001)
    validated(3000, storage=[STORE], rules={"rolling": {"window_hours": 24}})
    for rules in ({}, {"rolling": {"window_hours": 24, "look_ahead_hours": 2500}}):
        with pytest.raises(InvalidInput, match=r"the limit is 2,000,000 at once: set rules\.rolling"):
            validated(3000, storage=[STORE], rules=rules)
