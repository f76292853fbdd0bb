import json
import random
import re
from pathlib import Path

import numpy as np
import pytest

from gridclear.errors import InvalidInput
from gridclear.examples import load_example
from gridclear.formats import read_market
from gridclear.parsing import parse
from gridclear.studies.conversion import to_engine
from gridclear_schemas.clearing import ClearRequest

CASE = Path(__file__).with_name("three_bus.m").read_text(encoding="utf-8")
GENERATOR, COST = "60\t-45\t1\t100\t1\t300\t15", "2\t0\t0\t3\t0.02\t11\t75"


def read(text):
    return read_market(text.encode())


def edit(old, new, text=CASE):
    assert old in text
    return text.replace(old, new)


def with_generator(cost, low, high):
    return edit(COST, cost, edit(GENERATOR, f"0 0 1 100 1 {high} {low}"))


def objective(imported, mw):
    """What the imported G1 adds to MATPOWER's objective at an output."""
    market = to_engine(parse(ClearRequest, json.dumps({"market": imported["market"]}).encode()).market)
    unit = market.units.ids.index("G1")
    sign = market.units.sign[unit]
    return sign * market.curves.area(np.full(len(market.units.ids), sign * mw))[unit] + market.units.fixed_cost[unit]


def test_a_case_keeps_all_its_data():
    imported = read(CASE)
    market, network = imported["market"], imported["market"]["network"]
    assert imported["warnings"] == []
    assert network["reference_bus"] == "20"
    assert network["buses"][2] == {"id": "35", "min_voltage": 0.94, "max_voltage": 1.06, "shunt_mvar": 8}
    ends = {"from_bus": "10", "to_bus": "35", "reactance": 0.15, "resistance": 0.012, "charging": 0.03}
    controls = {"limit": 90, "tap_ratio": 0.98, "phase_shift": 1.5, "min_angle": -25, "max_angle": 30}
    assert network["lines"][1] == {"id": "10-35", **ends, **controls}
    assert not controls.keys() & (network["lines"][0].keys() | network["lines"][2].keys())
    limits = {"min_mw": 15, "max_mw": 300, "min_mvar": -45, "max_mvar": 60}
    curve = {"type": "linear", "intercept": 11, "slope": 0.04}
    assert market["offers"][0] == {"id": "G1", "bus": "10", **limits, "curve": curve, "fixed_cost": 75}
    assert market["loads"][1:] == [
        {"id": "L35", "bus": "35", "mw": 150, "mvar": 30},
        {"id": "SH35", "bus": "35", "mw": 2.5, "shunt": True},
    ]


SAME_CASE = {
    **{name: CASE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")},
    "crlf": edit("\n", "\r\n").encode(),
    "cr": edit("\n", "\r").encode(),
    "commas": re.sub(r"(?<=\d)\t", ",", CASE).encode(),
    "no semicolons": edit(";", "").encode(),
    "another name": edit("mpc", "grid").encode(),
    "continuation": edit("\t150\t", "\t150 ... MW\n").encode(),
    "block comment": (CASE + "%{\nmpc.baseMVA = 5;\n%}\nend").encode(),
    "dead code": (CASE + "fix = 0;\nif fix\n mpc.gen(1, 9) = 1;\nend").encode(),
    "status 2": edit("100\t1\t300", "100\t2\t300").encode(),
    "infinite rating": edit("0.02\t0\t", "0.02\tInf\t").encode(),
    "converted": (edit("150\t30", "300\t30", edit("40\t12", "80\t12")) + "mpc.bus(:, 3) = mpc.bus(:, 3) / 2;").encode(),
}


@pytest.mark.parametrize("variant", SAME_CASE)
def test_other_spellings_read_the_same(variant):
    assert read_market(SAME_CASE[variant]) == read(CASE)


@pytest.mark.parametrize(("low", "high"), [(0, 100), (30, 55), (-40, 100), (-40, 0), (-40, -5), (0, 0)])
@pytest.mark.parametrize("mw", [(20, 50, 80), (-30, -10, 0), (-20, 0, 60)])
def test_a_piecewise_cost_is_the_highest_of_its_lines(low, high, mw):
    slopes = np.array([12.0, 31.0])
    cost = np.cumsum([100, *slopes * np.diff(mw)])
    points = " ".join(f"{x} {y}" for x, y in zip(mw, cost, strict=True))
    imported = read(with_generator(f"1 0 0 3 {points}", low, high))
    lines = [max(cost[:2] + slopes * (output - np.array(mw[:2]))) for output in (0, *np.linspace(low, high, 9))]
    dropped = lines[0] if low < 0 == high else 0
    assert [objective(imported, output) + dropped for output in np.linspace(low, high, 9)] == pytest.approx(lines[1:])
    assert ("no fixed cost" in str(imported["warnings"])) == bool(dropped)


@pytest.mark.parametrize(("low", "high"), [(10, 200), (-50, 200), (-50, 0), (-50, -10), (70, 70)])
def test_a_cubic_cost_is_approximated_closely(low, high):
    imported = read(with_generator("2 0 0 4 0.0001 0.05 9 0", low, high))
    for mw in np.linspace(low, high, 7):
        assert objective(imported, mw) == pytest.approx(0.0001 * mw**3 + 0.05 * mw**2 + 9 * mw, rel=1e-5)
    assert ("approximated" in str(imported["warnings"])) == (low < high)


def test_rounded_points_may_bend_slightly_the_wrong_way():
    imported = read(with_generator("1 0 0 3 0 0 30 1000.001 60 2000", 0, 60))
    assert objective(imported, 60) == pytest.approx(2000, abs=0.003)


def test_a_dispatchable_load_is_a_bid():
    (bid,) = read(edit(COST, "2 0 0 3 0.1 50 0", edit(GENERATOR, "0 -20 1 100 1 0 -80")))["market"]["bids"]
    curve = {"type": "linear", "intercept": 50, "slope": -0.2}
    assert bid == {"id": "G1", "bus": "10", "max_mw": 80, "power_factor": pytest.approx(4 / 17**0.5), "curve": curve}


def test_a_consuming_generator_with_a_reactive_range_stays_an_offer():
    offer = read(edit("300\t15", "0\t-80"))["market"]["offers"][0]
    assert (offer["id"], offer["min_mw"], offer["max_mw"], offer["fixed_cost"]) == ("G1", -80, 0, 75)


def test_an_isolated_bus_takes_its_load_and_lines_out_of_service():
    imported = read(edit("35\t1\t150", "35\t4\t150"))
    items = imported["market"]["loads"] + imported["market"]["network"]["lines"]
    assert [item["id"] for item in items if item.get("in_service") is False] == ["L35", "SH35", "10-35", "20-35"]
    assert "152.5 MW of load" in imported["warnings"][0]


def test_parallel_lines_status_and_a_one_sided_angle_limit():
    lines = read(edit("mpc.branch = [", "mpc.branch = [10 20 0 1 0 0 0 0 0 0 0 0 20;"))["market"]["network"]["lines"]
    assert [line["id"] for line in lines[:2]] == ["10-20", "10-20#2"]
    assert (lines[0]["in_service"], lines[0]["min_angle"], lines[0]["max_angle"]) == (False, 0, 20)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CASE + "mpc.dclinecost = [2 0 0 2 7 0];", "costs of DC lines"),
        (CASE + "mpc.A = sparse(1, 2, 1);", "user constraints"),
        (CASE + "mpc.bus_name = {'50% [a'; 'it''s'; 'c'};", "mpc.bus_name"),
        (edit(COST, f"{COST}; 2 0 0 3 0 28 0; {COST}"), "reactive power"),
        (edit(COST, "2 500 0 3 0.02 11 75"), "Start-up"),
        (edit("300\t15", "Inf\t-Inf"), "Infinite output limits"),
        (edit("1\t300\t15", "0\t10\t15"), "PMIN above PMAX"),
        (edit("20\t35\t0.013", "35\t35\t0.013"), "to itself"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_is_left_out_is_named(text, words):
    (warning,) = read(text)["warnings"]
    assert words in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (" ", "empty"),
        ("a;b\n1;40\n", "no header of a market"),
        (CASE[: CASE.index("mpc.gencost")], "no generator costs"),
        (CASE[:-12], "cut off"),
        (edit(COST + ";", ""), "1 rows for 2 generators"),
        (edit("0.02\t11", "-0.02\t11"), "'G1'.*concave"),
        (edit(COST, "2 0 0 4 -0.001 0.05 9 0"), "not convex"),
        (edit(COST, "1 0 0 3 0 0 10 300 20 400"), "falls from 30 to 10"),
        (edit(COST, "1 0 0 2 10 0 5 300"), "rising order"),
        (edit("\t150\t", "\tNaN\t"), "Row 3 of mpc.bus has NaN for PD"),
        (edit("\t150\t", "\t150 7\t"), "Row 3 of mpc.bus has 14 values"),
        (edit("\t150\t", "\t75*2\t"), "row 3 value"),
        (edit("35\t1\t150", "35.5\t1\t150"), "bus number"),
        (re.sub(r"(\d)\.(\d)", r"\1,\2", CASE), "decimal commas"),
        (edit("20\t35\t0.013", "20\t36\t0.013"), "branch 3 references unknown bus 36"),
        (edit("300\t15", "10\t15"), "'G1'.*above max_mw"),
        (CASE + "mpc = scale_load(2, mpc);", "scale_load"),
        (CASE + "mpc.bus(3, 3) = 7;", "cannot be evaluated"),
        (CASE + "mpc.baseMVA = 10;", "cannot be evaluated"),
        (edit("0.94;\n];", "0.94;\n] * 2;"), "cannot be evaluated"),
        (edit("function mpc", "function [baseMVA, bus, gen, branch]"), "version 1"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(text, words):
    with pytest.raises(InvalidInput, match=words):
        read(text)


def test_a_damaged_case_is_read_or_refused():
    rng = random.Random(2)
    junk = ["", "0", "-1", "1", "4", "Inf", "-Inf", "NaN", "1e300", "1e-320", "9" * 30, "[", "]", "'", ";", "%", "²"]
    sources = [CASE, with_generator("1 0 0 3 0 0 10 300 20 700", -5, 50), with_generator("2 0 0 4 1 1 9 0", 0, 9)]
    refused = 0
    for _ in range(1000):
        tokens = re.split(r"(\s+)", rng.choice(sources))
        for _ in range(rng.randint(1, 2)):
            tokens[rng.randrange(0, len(tokens), 2)] = rng.choice(junk)
        try:
            json.dumps(read("".join(tokens)), allow_nan=False)
        except InvalidInput:
            refused += 1
    assert 0 < refused < 1000


def test_json_markets_and_whatever_holds_one():
    example = load_example("taheri-case4")
    market = example["request"]["market"]
    assert read(json.dumps(market)) == {"market": market, "warnings": []}
    assert read(json.dumps({"model": "clear", "market": market})) == {"market": market, "warnings": []}
    assert read(json.dumps(example))["market"] == market
    assert "'players'" in read(json.dumps(example["request"]))["warnings"][0]


def test_a_guessed_code_page_is_reported():
    imported = read_market('{"loads": [{"id": "Zürich", "mw": 1}]}'.encode("cp1252"))
    assert imported["market"]["loads"][0]["id"] == "Zürich"
    assert "Windows-1252" in imported["warnings"][0]


def test_a_given_format_is_obeyed():
    assert read_market(CASE.encode(), "MATPOWER") == read(CASE)
    with pytest.raises(InvalidInput, match="not valid JSON"):
        read_market(CASE.encode(), "json")
    with pytest.raises(InvalidInput, match="json, xlsx, csv, zip, matpower"):
        read_market(CASE.encode(), "xls")
