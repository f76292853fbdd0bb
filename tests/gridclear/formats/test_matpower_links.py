from pathlib import Path

import pytest

from gridclear.errors import InvalidInput
from gridclear.formats import read_market
from tests.markets import clear
from tests.oracle import assert_optimal

CASE = Path(__file__).with_name("three_bus.m").read_text(encoding="utf-8")


def read(*statements, case=CASE):
    return read_market((case + "\n".join(statements)).encode())


def test_a_dc_line_is_a_link_and_its_converters_give_reactive_power():
    imported = read("mpc.dcline = [10 35 1 0 0 0 0 1 1 2 40 -5 Inf 0 0 1 0.03; 20 35 0 0 0 0 0 1 1 -9 9 0 0 0 0 0 0];")
    market, ends = imported["market"], {"from_bus": "10", "to_bus": "35"}
    assert market["network"]["links"] == [
        {"id": "DC1", **ends, "limit": 40, "reverse_limit": -2, "loss_factor": 0.03, "fixed_loss_mw": 1},
        {"id": "DC2", **ends, "from_bus": "20", "limit": 9, "in_service": False},
    ]
    converter = market["offers"][-1]
    assert (converter["id"], converter["max_mw"], converter["min_mvar"]) == ("DC1-from", 0, -5)
    assert "max_mvar" not in converter and "'DC1-from'" in imported["warnings"][0]
    assert_optimal(market, clear(market))


def test_interfaces_name_branches_by_row_and_sign():
    case = CASE.replace("mpc.branch = [", "mpc.branch = [20 20 0 1 0 0 0 0 0 0 1 0 0; 10 20 0 1 0 50 60 70 0 0 1 0 0;")
    network = read("mpc.if.map = [7 2; 7 -3; 8 3];", "mpc.if.lims = [7 -15 25];", case=case)["market"]["network"]
    assert network["interfaces"] == [
        {"id": "IF7", "limit": 25, "reverse_limit": 15, "lines": [{"id": "10-20"}, {"id": "10-20#2", "factor": -1}]},
        {"id": "IF8", "lines": [{"id": "10-20#2"}]},
    ]
    assert network["lines"][0]["limit"] == 50 and "emergency_limit" not in network["lines"][0]


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("mpc.dcline = [10 35 1];", "Row 1 of mpc.dcline must start with 17 numbers"),
        ("mpc.dcline = [10 NaN 1 0 0 0 0 1 1 0 9 0 0 0 0 0 0];", "Row 1 of mpc.dcline"),
        ("mpc.dcline = [10 99 1 0 0 0 0 1 1 0 9 0 0 0 0 0 0];", "'99' is not a bus"),
        ("mpc.dcline = [10 35 1 0 0 0 0 1 1 9 2 0 0 0 0 0 0];", "leave no flow"),
        ("mpc.dcline = [10 35 1 0 0 0 0 1 1 0 9 0 0 0 0 0 0]; mpc.dcline(1, 3) = 0;", "MATLAB code"),
        ("mpc.if.map = [1 9];", "names branch 9"),
        ("mpc.if.lims = [1 -5 5];", "no branch in mpc.if.map"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(statement, words):
    with pytest.raises(InvalidInput, match=words):
        read(statement)
