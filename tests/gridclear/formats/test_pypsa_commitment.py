"""PyPSA's committable generators. The costs are those of `optimize` in PyPSA 1.2.4, on the same files."""

import pytest

from gridclear.errors import InvalidInput
from gridclear.formats import read_files
from tests.gridclear.formats.test_pypsa_periods import cheap, files, read, series, weights
from tests.markets import clear

HALVES, UNEVEN = weights(*["0.5,0.5,0.5"] * 3), weights("1,1,1", "3,3,3", "2,2,2")
DIP = {"loads__p_set": series("town", 90, 40, 160)}
JAGGED = {"snapshots": ",objective\n0,1\n1,1\n2,5\n3,1", "loads__p_set": series("town", 1, 2, 3, 4)}
CASES = [
    ("", "", {}, 5900),
    ("start_up_cost,shut_down_cost", "700,300", {}, 6900),
    ("start_up_cost,stand_by_cost", "700,100", HALVES, 3750),
    ("start_up_cost", "700", {"generators__stand_by_cost": series("cheap", 0, 2500, 100)}, 9200),
    ("min_down_time", "2", HALVES, 4300),
    ("min_down_time", "2", UNEVEN | DIP, 15200),
    ("min_up_time,up_time_before", "2,0", HALVES | DIP, 4300),
    ("min_up_time,up_time_before,stand_by_cost", "3,2,9000", UNEVEN | DIP, 27500),
    ("min_down_time,up_time_before,down_time_before", "3,0,1", HALVES, 4300),
    ("min_down_time,down_time_before", "2,1", {}, 8600),
    ("ramp_limit_start_up,ramp_limit_up", "0.6,0.2", {}, 7400),
    ("ramp_limit_shut_down", "0.7", DIP, 6500),
    ("start_up_cost,shut_down_cost", "700,300", DIP | {"generators__p_max_pu": series("cheap", 1, 0, 1)}, 6900),
    ("min_down_time", "2", {"generators__p_max_pu": series("cheap", 0.2, 1, 1)}, 8600),
    ("p_set,stand_by_cost", "60,5000", {"loads__p_set": series("town", 90, 70, 160)}, 22400),
]


def day(columns, values, tables):
    """The cheap unit cannot run in a snapshot of 40 MW."""
    return cheap(f"committable,p_min_pu,{columns}".rstrip(","), f"True,0.5,{values}".rstrip(",")) | tables


@pytest.mark.parametrize(("columns", "values", "tables", "cost"), CASES)
def test_the_cost_is_pypsas(columns, values, tables, cost):
    assert clear(read(**day(columns, values, tables))["market"])["totals"]["cost"] == pytest.approx(cost)


def test_each_attribute_has_its_field():
    columns = "start_up_cost,shut_down_cost,stand_by_cost,min_up_time,min_down_time,up_time_before"
    imported = read(**day(f"{columns},ramp_limit_start_up,ramp_limit_shut_down", "7,3,5,4,2,3,0.6,0.7", HALVES))
    offer = imported["market"]["offers"][0]
    assert (offer["fixed_cost"], offer["min_mw"], imported["warnings"]) == (5, 50, [])
    assert offer["commitment"] == {
        "start_cost": 7,
        "stop_cost": 3,
        "min_up_hours": 2,
        "min_down_hours": 1,
        "start_mw": 60,
        "stop_mw": 70,
        "initial_on": True,
        "initial_hours": 1.5,
    }


def test_the_first_snapshot_alone_keeps_them_on():
    imported = read_files(files(**day("start_up_cost", "7", {})))
    assert "commitment" not in imported["market"]["offers"][0]
    assert "kept on: 'cheap'" in " ".join(imported["warnings"])


@pytest.mark.parametrize(
    ("columns", "values", "tables", "words"),
    [
        ("p_nom_mod", "20", {}, "kept on"),
        ("", "", {"generators__p_set": series("cheap", "", 60, "")}, "kept on"),
        ("ramp_limit_up", "0.2", {}, "stop only from ramp_limit_start_up less ramp_limit_up"),
        ("min_up_time", "2", JAGGED, "unequal length"),
        ("min_down_time,down_time_before", "2,1", {}, "without a shut_down_cost"),
        ("sign,ramp_limit_start_up", "-1,0.6", {}, "ramp_limit_start_up of generators with a negative sign"),
    ],
)
def test_what_differs_is_named(columns, values, tables, words):
    [warning] = [text for text in read(**day(columns, values, tables))["warnings"] if words in text]
    assert warning.endswith("'cheap'.")


@pytest.mark.parametrize(
    ("columns", "values", "words"),
    [
        ("start_up_cost", "-1", "start_up_cost must be finite and not negative"),
        ("min_up_time", "1.5", "min_up_time must be a whole number"),
        ("min_up_time,min_down_time,down_time_before", "2,2,1", "set one of them to 0"),
    ],
)
def test_what_cannot_be_is_refused(columns, values, words):
    with pytest.raises(InvalidInput, match=f"'cheap': .*{words}"):
        read(**day(columns, values, {}))
