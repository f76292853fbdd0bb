import json

import numpy as np
import pytest

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.parsing import parse
from gridclear.studies.clearing import STUDY
from gridclear.studies.conversion import to_engine
from gridclear_schemas.clearing import ClearRequest


def request(**market):
    return parse(ClearRequest, json.dumps({"market": market}).encode())


def curve(kind, *pairs):
    return {"type": kind, kind: [{"mw": mw, "price": price} for mw, price in pairs]}


LINEAR = {"type": "linear", "intercept": 10, "slope": 2}


@pytest.mark.parametrize(
    ("offer", "limits", "pieces"),
    [
        ({"curve": curve("blocks", (5, 1), (0, -9), (3, 2))}, (0, 8), [(0, 5, 1, 0), (5, 8, 2, 0)]),
        ({"curve": curve("blocks", (0, 0), (5, 3)), "min_mw": -2, "max_mw": 4}, (-2, 4), [(-2, 5, 3, 0)]),
        ({"curve": curve("blocks", (0, 7))}, (0, 0), [(0, 0, 7, 0)]),
        ({"curve": curve("blocks", (0.1, 1), (0.7, 1)), "max_mw": 0.8}, (0, 0.8), [(0, 0.1, 1, 0), (0.1, 0.8, 1, 0)]),
        ({"curve": LINEAR}, (0, UNLIMITED_MW), [(0, UNLIMITED_MW, 10, 2)]),
        ({"curve": LINEAR, "min_mw": -3, "max_mw": -1}, (-3, -1), [(-3, 0, 4, 2)]),
        (
            {"curve": curve("points", (2, 1), (4, 5), (4, 7), (5, 8))},
            (0, 5),
            [(0, 2, 1, 0), (2, 4, 1, 2), (4, 5, 7, 1)],
        ),
        ({"curve": curve("points", (-4, 1), (-2, 3)), "min_mw": -4}, (-4, -2), [(-4, -2, 1, 1), (-2, 0, 3, 0)]),
        ({"curve": LINEAR, "min_mw": 1, "max_mw": 2, "in_service": False}, (0, 0), [(0, 2, 10, 2)]),
    ],
)
def test_curves_become_pieces(offer, limits, pieces):
    market = to_engine(request(offers=[{"id": "S", **offer}]).market)
    curves = market.curves
    assert (market.units.min_mw[0], market.units.max_mw[0]) == limits
    assert list(zip(curves.start, curves.end, curves.price, curves.slope, strict=True)) == pieces


def test_lines_get_radians_and_infinite_defaults():
    line = {"from_bus": "b", "to_bus": "a", "reactance": -0.1}
    lines = [line | {"id": 1}, line | {"id": 2, "limit": 0, "phase_shift": 90, "max_angle": 180, "in_service": False}]
    buses = {"buses": [{"id": "a"}, {"id": "b"}], "reference_bus": "b"}
    network = to_engine(
        request(network=buses | {"lines": lines}, loads=[{"id": 1, "bus": "a", "mw": 0}]).market
    ).network
    assert (network.reference_bus, network.from_bus.tolist()) == (1, [1, 1])
    assert network.limit.tolist() == [np.inf, 0]
    assert network.phase_shift.tolist() == [0, np.pi / 2]
    assert network.max_angle.tolist() == [np.inf, np.pi]
    assert network.in_service.tolist() == [True, False]


def test_the_result_has_nulls_and_no_negative_zero():
    offer = {"id": "S", "bus": 1, "owner": "F", "curve": curve("blocks", (10, -5))}
    offers = [offer, offer | {"id": "off", "in_service": False, "fixed_cost": 9}]
    market = request(network={"buses": [{"id": 1}, {"id": 2}]}, offers=offers, loads=[{"id": "L", "bus": 1, "mw": 4}])
    result = STUDY.run(market)
    assert result["buses"] == [
        {"id": "1", "price": -5, "energy": -5, "congestion": 0, "loss": 0},
        {"id": "2", "price": None, "energy": None, "congestion": None, "loss": None},
    ]
    assert result["loads"] == [{"id": "L", "bus": "1", "mw": 4, "shed_mw": 0, "price": -5, "payment": -20}]
    assert [(offer["owner"], offer["cost"]) for offer in result["offers"]] == [("F", -20), ("F", 0)]
    assert "-0.0" not in json.dumps(result, allow_nan=False)
