import json
from pathlib import Path

import pytest

import gridclear
from gridclear.errors import InvalidInput
from gridclear.formats import read_files, read_market

FILE = Path(__file__).parent / "grids" / "pglib-uc.json"


def case(**gas):
    document = json.loads(FILE.read_text())
    document["thermal_generators"]["gas"] |= gas
    return document


def imported(document):
    return read_market(json.dumps(document).encode())


def points(*pairs):
    return [{"mw": mw, "cost": cost} for mw, cost in pairs]


def cost_at(offer, mw):
    cost = offer.get("fixed_cost", 0)
    for block in offer["curve"]["blocks"]:
        cost += block["price"] * (taken := min(mw, block["mw"]))
        mw -= taken
    return cost


@pytest.mark.parametrize("format", [None, "pglib-uc", "json"])
def test_every_field_is_read(format):
    result = read_market(FILE.read_bytes(), format)
    market = result["market"]
    coal, gas, _, wind = market["offers"]
    assert result["warnings"] == []
    assert market["periods"] == [{"id": hour} for hour in "1234"]
    assert market["loads"] == [{"id": "demand", "series": {"mw": [150, 260, 120, 240]}}]
    assert market["reserves"] == [{"id": "spinning", "series": {"mw": [10, 20, 0, 20]}}]
    assert coal == {
        "id": "coal",
        "min_mw": 50,
        "max_mw": 200,
        "fixed_cost": -200,
        "initial_mw": 100,
        "curve": {"type": "blocks", "blocks": [{"mw": 120, "price": 20}, {"mw": 80, "price": 25}]},
        "ramp_up": 60,
        "ramp_down": 70,
        "ramp_limits_reserves": True,
        "reserves": [{"id": "spinning"}],
        "commitment": {
            "start_cost": 900,
            "min_up_hours": 4,
            "min_down_hours": 3,
            "must_run": True,
            "start_mw": 110,
            "stop_mw": 120,
            "stop_capacity_mw": 160,
            "initial_on": True,
            "initial_hours": 2,
        },
    }
    assert "initial_mw" not in gas
    assert gas["commitment"] == {
        "start_cost": 100,
        "start_costs": [{"hours_off": 3, "cost": 250}, {"hours_off": 8, "cost": 400}],
        "min_up_hours": 1,
        "min_down_hours": 1,
        "start_mw": 70,
        "stop_mw": 60,
        "initial_hours": 2,
    }
    assert wind["series"] == {"min_mw": [0, 5, 0, 0], "max_mw": [30, 20, 40, 10]}
    assert wind["curve"] == {"type": "linear", "intercept": 0, "slope": 0}
    assert not wind.keys() & {"commitment", "reserves"}


@pytest.mark.parametrize(
    "pairs",
    [
        [(25, 1500)],
        [(0, 70)],
        [(0, 70), (10, 170), (30, 470)],
        [(20, 500), (20, 500)],
        [(0.1, 0.7 * 0.1), (0.2, 0.7 * 0.2), (0.3, 0.7 * 0.3), (0.7, 0.7 * 0.7)],
        [(100, 3333.33), (200, 6666.67), (300, 10000.00)],
    ],
)
def test_the_cost_at_each_point_is_kept(pairs):
    ends = {"power_output_minimum": pairs[0][0], "power_output_maximum": pairs[-1][0]}
    gas = imported(case(piecewise_production=points(*pairs), **ends))["market"]["offers"][1]
    assert [cost_at(gas, mw) for mw, _ in pairs] == pytest.approx([cost for _, cost in pairs], rel=1e-6)


def test_no_reserve_is_made_of_zeros():
    market = imported(case() | {"reserves": [0, 0, 0, 0]})["market"]
    assert "reserves" not in market and not any("reserves" in offer for offer in market["offers"])


def test_huge_limits_are_none():
    gas = imported(case(ramp_up_limit=1e20, ramp_startup_limit=1e20, ramp_shutdown_limit=1e20, ramp_down_limit=10))
    offer = gas["market"]["offers"][1]
    assert "ramp_up" not in offer and "start_mw" not in offer["commitment"]
    assert (offer["commitment"]["stop_mw"], offer["commitment"]["stop_capacity_mw"]) == (30, 100)


def test_shared_names_and_unknown_fields_are_named():
    document = case(fuel="gas") | {"storage": {}}
    document["renewable_generators"] = dict.fromkeys(("gas", "demand"), document["renewable_generators"]["wind"])
    result = imported(document)
    assert [offer["id"] for offer in result["market"]["offers"][3:]] == ["gas renewable", "demand"]
    assert result["market"]["loads"][0]["id"] == "demand load"
    assert "'gas renewable'" in result["warnings"][0] and "'storage', 'fuel'" in result["warnings"][1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ramp_up_limit": None}, "ramp_up_limit is required"),
        ({"ramp_up_limit": "80"}, "ramp_up_limit must be a valid number"),
        ({"time_up_minimum": -1}, "time_up_minimum must be at least 0"),
        ({"unit_on_t0": 2}, "unit_on_t0 must be"),
        ({"power_output_minimum": 120}, "power_output_minimum 120 is above power_output_maximum 100"),
        ({"power_output_maximum": 90}, "piecewise_production ends at 100 MW, but power_output_maximum is 90"),
        ({"piecewise_production": points((20, 0), (60, 400), (100, 700))}, "not convex: at 60 MW .* from 10 to 7.5"),
        ({"piecewise_production": points((20, 0), (70, 1), (60, 2), (100, 9))}, "in order of mw, but 60 follows 70"),
        ({"piecewise_production": points((20, 0), (20, 5), (100, 9))}, "two costs at 20 MW"),
        ({"startup": [{"lag": 1, "cost": 5}, {"lag": 1, "cost": 6}]}, "startup must be in order of lag"),
        ({"startup": [{"lag": 1, "cost": 5}, {"lag": 2, "cost": 4}]}, "startup costs must not fall"),
        ({"startup": [{"lag": 2, "cost": 5}, {"lag": 3, "cost": 6}]}, "first lag of startup, 2, is above"),
        ({"startup": [{"lag": 1}]}, "startup/0/cost is required"),
        ({"must_run": 1, "time_down_minimum": 3}, "must_run is set, but time_down_t0"),
    ],
)
def test_a_bad_unit_is_named_with_its_field(change, message):
    with pytest.raises(InvalidInput, match=f"^Thermal generator 'gas': .*{message}"):
        imported(case(**change))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[150, 260, 120, 240]", "[150]", "demand has 1 values, but time_periods is 4"),
        ("[0, 5, 0, 0]", "[0, 25, 0, 0]", "Renewable generator 'wind': power_output_minimum 25 .* in period 2"),
        ("[30, 20, 40, 10]", "[30, NaN, 40, 10]", "'wind': power_output_maximum/1 must be a finite number"),
        ('"engine": {', '"gas": {', "has 'gas' twice"),
        ('"time_periods": 4,', "", "time_periods is required"),
    ],
)
def test_a_bad_file_is_refused(old, new, message):
    with pytest.raises(InvalidInput, match=message):
        read_market(FILE.read_text().replace(old, new).encode())


def test_it_is_joined_with_a_table_of_owners():
    files = {"day.json": FILE.read_bytes(), "owners.csv": b"id,owner\ncoal,North\ngas,North\n"}
    assert [offer.get("owner") for offer in read_files(files)["market"]["offers"]] == ["North", "North", None, None]


def test_the_cost_is_that_of_the_reference_model():
    """From the equations of PGLib-UC's own model, solved apart from gridclear."""
    assert gridclear.clear(gridclear.read(FILE))["totals"]["cost"] == pytest.approx(17300)
