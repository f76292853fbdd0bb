"""A price with no MW covers all of a grid's generator, even one that can sell nothing."""

import pytest

from gridclear.formats import read_files

GRID = """mpc.baseMVA = 100;
mpc.bus = [1 3 50 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 9 -9 1 100 1 100 0; 1 0 0 9 -9 1 100 1 {} {}];
mpc.branch = [];
"""


@pytest.mark.parametrize(("least", "most"), [(0, 0), (-20, 0), (-20, -5)])
def test_the_generator_keeps_its_limits_and_gets_the_price(least, most):
    grid = GRID.format(most, least).encode()
    imported = read_files({"grid.m": grid}, offers={"offers.csv": b"id,price\nG1,10\nG2,30"})
    offer = imported["market"]["offers"][1]
    assert (offer.get("min_mw", 0), offer["max_mw"], offer["max_mvar"]) == (least, most, 9)
    assert offer["curve"]["blocks"] == [{"mw": 0, "price": 30}]
    assert imported["warnings"] == []
