"""MATPOWER's reserves. The costs and prices are those of `runopf_w_res` under DC, in PYPOWER 5.1.21."""

import pytest

from gridclear.formats import read_market
from tests.markets import clear, column

CASE = """function mpc = pair
mpc.baseMVA = 100;
mpc.bus = [1 3 100 0 0 0 1 1 0 220 1 1.1 0.9; 2 1 160 0 0 0 1 1 0 220 1 1.1 0.9];
mpc.gen = [
    1 0 0 0 0 1 100 1 200 0 0 0 0 0 0 0 0 0 0 0 0;
    1 0 0 0 0 1 100 1 90 0 0 0 0 0 0 0 0 RAMP 0 0 0;
    2 0 0 0 0 1 100 1 80 0 0 0 0 0 0 0 0 0 0 0 0;
    2 0 0 0 0 1 100 1 70 0 0 0 0 0 0 0 0 0 0 0 0;
];
mpc.branch = [1 2 0 0.1 0 110 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 22 0; 2 0 0 2 35 0; 2 0 0 2 61 0];
"""
COST = "[1; 2; 3; 4.5]"
APART = {"zones": "[1 1 0 0; 0 0 1 1]", "req": "[85; 40]", "cost": COST}
NESTED = {"zones": "[1 1 1 1; 0 0 1 1]", "req": "[130; 40]", "cost": COST}
SOLVED = {
    "zones apart": (APART, 4347.5, [36.5, 36.5]),
    "qty": (APART | {"qty": "[100; 60; 28; 100]"}, 4622.5, [36.5, 36.5]),
    "RAMP_10": (APART | {"ramp": 30, "qty": "[100; 60; 28; 100]"}, 4952.5, [36.5, 36.5]),
    "only those in a zone": (
        {"zones": "[0 1 0 1]", "req": "75", "cost": "[2 4.5]'", "qty": "[50; 60]"},
        4182.5,
        [22, 35],
    ),
    "a zone inside another": (NESTED, 4310, [24.5, 36.5]),
    "an inner zone that needs more": (NESTED | {"req": "[30; 40]"}, 4105, [22, 36.5]),
}


def text(ramp=0, **fields):
    return CASE.replace("RAMP", str(ramp)) + "".join(
        f"mpc.reserves.{name} = {value};\n" for name, value in fields.items()
    )


def read(**fields):
    return read_market(text(**fields).encode())


@pytest.mark.parametrize("name", SOLVED)
def test_the_cost_and_prices_are_matpowers(name):
    fields, cost, prices = SOLVED[name]
    result = clear(read(**fields)["market"])
    assert result["totals"]["cost"] == pytest.approx(cost, abs=1e-3)
    assert list(column(result["buses"], "price").values()) == pytest.approx(prices, abs=1e-3)


def test_a_zone_requires_what_those_inside_it_leave():
    imported = read(zones="[1 1 1 1; 0 0 1 1; 0 0 0 1; 1 0 0 0]", req="[100; 40; 15; 25]", cost=COST)
    assert column(imported["market"]["reserves"], "mw") == {"R1": 35, "R2": 25, "R3": 15, "R4": 25}
    assert imported["market"]["offers"][2]["reserves"] == [{"id": "R1", "price": 3}, {"id": "R2", "price": 3}]
    assert "delete mpc.reserves" in imported["warnings"][0]
    assert len(imported["warnings"]) == 2 and imported["warnings"][1].endswith("'R2', 'R1'.")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (APART | {"zones": "[1 1 1 0; 0 0 1 1]"}, "so more may be held: 'R1', 'R2'."),
        (NESTED | {"qty": "[99; 99; 99; 25]"}, "so they may hold more: 'G4'."),
        (APART | {"names": "[1; 2]"}, "mpc.reserves.names is left out"),
    ],
)
def test_what_differs_is_named(fields, words):
    assert words in " ".join(read(**fields)["warnings"])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (APART | {"cost": "2 * ones(4, 1)"}, "code computes them"),
        (APART | {"req(1)": "5"}, "code computes them"),
        (APART | {"cost": "[1; 2; 3]"}, "cost has 3 values for 4 generators"),
        (APART | {"qty": "[1; 2; 3; -4]"}, "qty has a value that is negative"),
        (APART | {"req": "[5]"}, "each of the 2 zones"),
        (APART | {"zones": "[1 1 0; 0 0 1]"}, "each of the 4 generators"),
        ({"zones": "[1 1 1 1]", "req": "5"}, "cost is missing"),
    ],
)
def test_unusable_reserves_are_left_out_with_the_cause(fields, words):
    imported = read(**fields)
    assert imported["market"] == read()["market"]
    [warning] = imported["warnings"]
    assert "are left out" in warning and words in warning
