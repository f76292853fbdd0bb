"""An infeasible horizon names the period, the MW and what is at fault."""

import pytest

from gridclear.errors import Infeasible
from tests.days import day, series
from tests.markets import blocks, clear, line, link, network

G = blocks("G", (300, 20))
STORE = {"id": "S", "max_mw": 40, "max_mwh": 100}
RESERVE = {"reserves": [{"id": "R"}]}


def behind(grid, *demand, **more):
    return day([G | {"bus": "1", "ramp_up": 290}], *demand, network=grid, **more) | {
        "loads": [series("L", *demand, bus="2")]
    }


@pytest.mark.parametrize(
    ("market", "period", "words", "pointer"),
    [
        (day([G | {"ramp_up": 10}], 50, 390), "2", "is 330 MW short. It is held back by the ramp_up", "/market"),
        (day([G], 100, 350, 400), "2", "is 50 MW short", "/market"),
        (
            day([G | {"ramp_up": 40}], 100, 120, 200, 300),
            "3",
            "is 40 MW short. It is held back by the ramp_up of offer 'G'",
            "/market/offers/G/ramp_up",
        ),
        (
            day([G | {"ramp_down": 40}], 200, 100),
            "2",
            "surplus of 60 MW. It is held back by the ramp_down",
            "/market/offers/G/ramp_down",
        ),
        (
            day([G | {"ramp_up": 40, "initial_mw": 0, "min_mw": 50}], 60),
            "1",
            "its ramp_up is 10 MW too little",
            "/market/offers/G/ramp_up",
        ),
        (
            day([G | {"max_mwh": 250}], 100, 100, 100, 100),
            "3",
            "is 50 MW short. It is held back by the max_mwh",
            "/market/offers/G/max_mwh",
        ),
        (
            day([G | {"max_mwh": 150, "min_mw": 100}], 100, 100),
            "2",
            "50 MWh more than its max_mwh",
            "/market/offers/G/max_mwh",
        ),
        (
            day([G], 290, 330, storage=[STORE]),
            "2",
            "is 20 MW short. It is held back by the energy of store 'S'",
            "/market/storage/S",
        ),
        (
            day([G], 0, 0, 350, storage=[STORE]),
            "3",
            "is 10 MW short. It is held back by the MW limit of store 'S'",
            "/market/storage/S",
        ),
        (day([G], 0, 0, storage=[STORE | {"final_mwh": 90}]), "2", "Store 'S' ends 10 MWh under", "/market/storage/S"),
        (
            day([G], 0, 0, storage=[STORE | {"min_mwh": 70}]),
            "1",
            "Store 'S' stays 30 MWh under its min_mwh",
            "/market/storage/S",
        ),
        (
            day([G], 320, 295, storage=[STORE | {"cyclic": True}]),
            "2",
            "ends 15 MWh under the level that it started at",
            "/market/storage/S",
        ),
        (
            day([G | RESERVE], 100, 280, reserves=[{"id": "R", "mw": 50}]),
            "2",
            "Reserve 'R' is 30 MW short",
            "/market/reserves/R",
        ),
        (day([G], 100, reserves=[{"id": "R", "mw": 50}]), "1", "Reserve 'R' is 50 MW short", "/market/reserves/R"),
        (
            behind(network(2, line(1, 2, limit=80)), 50, 100),
            "2",
            "20 MW short at bus '2', blocked by line '1-2'",
            "/market/network/lines/1-2",
        ),
        (
            behind(network(2, line(1, 2, limit=80)), 75, 100, storage=[STORE | {"bus": "2"}]),
            "2",
            "15 MW short at bus '2'. It is held back by the energy of store 'S', line '1-2'",
            "/market/network/lines/1-2",
        ),
        (
            behind(network(2, links=[link(1, 2, limit=80)]), 75, 100, storage=[STORE | {"bus": "2"}]),
            "2",
            "link '1=2'",
            "/market/network/links/1=2",
        ),
    ],
)
@pytest.mark.parametrize("is_sloped", [False, True])
def test_the_cause_is_named(market, period, words, pointer, is_sloped):
    curve = {"type": "points", "points": [{"mw": 0, "price": 10}, {"mw": 300, "price": 30}]}
    offers = [offer | {"curve": curve} if is_sloped else offer for offer in market["offers"]]
    with pytest.raises(Infeasible) as refused:
        clear(market | {"offers": offers})
    assert refused.value.detail.startswith(f"In period '{period}': ") and refused.value.detail.count("In period") == 1
    assert words in refused.value.detail
    assert refused.value.extensions["period"] == period
    assert pointer in [fault.pointer for fault in refused.value.faults]
