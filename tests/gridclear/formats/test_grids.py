"""Grids that other tools wrote clear as those tools solved them. grids/write.py made the files."""

import json
import re
from pathlib import Path

import pytest
from pydantic_core import to_json

from gridclear.errors import InvalidInput
from gridclear.formats import read_files, read_market
from gridclear.formats.archive import pack
from gridclear.parsing import parse
from gridclear.studies.clearing import STUDY

GRIDS = Path(__file__).parent / "grids"
PYPSA = {f"net/{path.name}": path.read_bytes() for path in (GRIDS / "pypsa").iterdir()}
OFFERS = (GRIDS / "psse-offers.csv").read_bytes()
RAW = (GRIDS / "windings.raw").read_text()
CASE = (GRIDS.parents[1] / "three_bus.m").read_text()
COSTLESS = re.sub(r"mpc\.gencost = \[.*?\];", "", CASE, flags=re.DOTALL)
FILES = {
    "pandapower": (GRIDS / "pandapower.json").read_bytes(),
    "pypsa": pack(PYPSA),
    **{f"psse{n}": pack({"grid.raw": (GRIDS / f"psse{n}.raw").read_bytes(), "offers.csv": OFFERS}) for n in (33, 35)},
}


def joined(grid, offers="id,price\nG1,10\nG2,20"):
    return read_files({"grid": grid.encode()}, offers={"costs.csv": offers.encode()})


@pytest.mark.parametrize("name", FILES)
def test_cost_prices_and_flows_are_the_tools_own(name):
    expected = json.loads((GRIDS / f"{name.rstrip('35')}-solution.json").read_text())
    market = read_market(FILES[name])["market"]
    result = json.loads(to_json(STUDY.run(parse(STUDY.request, to_json({"market": market})))))
    cost = result["totals"]["cost"] - sum(bid["benefit"] for bid in result["bids"])
    assert cost == pytest.approx(expected["cost"], rel=1e-6)
    prices = {bus["id"]: bus["price"] for bus in result["buses"] if bus["id"] in expected["prices"]}
    assert prices == pytest.approx(expected["prices"], abs=1e-3)
    assert max(prices.values()) > min(prices.values()) + 1
    flows = {line["id"]: line["flow_mw"] for line in result["lines"] if line["id"] in expected["flows"]}
    assert flows == pytest.approx(expected["flows"], abs=1e-3)


def test_what_pypsa_has_beyond_a_market_is_named():
    warnings = " ".join(read_market(pack(PYPSA | {"net/stores.csv": b"name,bus\ntank,City"}))["warnings"])
    assert "first of 2 snapshots is read: 'morning'" in warnings
    assert re.search("stores are left out.*'tank'", warnings)


def test_raw_transformers_are_put_on_the_systems_base():
    market = joined(RAW)["market"]
    lines = {line["id"]: line for line in market["network"]["lines"]}
    # 0.1 on 50 MVA, with both windings at 1.05. The star's arms follow from 0.2, 0.2 and 0.3 between windings.
    expected = {"1-2": 0.1, "1-3": 0.2 * 1.05**2, "2-5": 0.15, "3-5": 0.05, "4-5": 0.15}
    assert {name: line["reactance"] for name, line in lines.items()} == pytest.approx(expected)
    assert (lines["2-5"]["tap_ratio"], lines["3-5"]["phase_shift"], lines["4-5"]["in_service"]) == (1.02, 5, False)
    assert market["loads"] == [{"id": "L3", "bus": "3", "mw": 125, "mvar": 10}]


@pytest.mark.parametrize("text", [re.sub(" /.*", "", RAW), RAW.replace(",", " "), RAW.replace("\n", "\r\n")])
def test_raw_needs_no_comments_or_commas(text):
    assert joined(text) == joined(RAW)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RAW[: RAW.index("0 / END OF BRANCH")], "cut off in its BRANCH"),
        ("1" + RAW[1:], "IC is 1"),
        (RAW.replace("33, 0", "30, 0"), "revisions 32 to 35"),
        (RAW.replace("0.01,0.1,", "0.01,x,"), "not a finite number"),
    ],
)
def test_raw_that_cannot_be_read_whole_is_refused(text, words):
    with pytest.raises(InvalidInput, match=words):
        joined(text)


@pytest.mark.parametrize("text", [RAW, COSTLESS, COSTLESS + "mpc.dcline = [10 35 1 0 0 0 0 1 1 0 9 -5 5 0 0 0 0];"])
def test_a_grid_without_costs_asks_for_offers(text):
    with pytest.raises(InvalidInput, match=r"no generator costs.*--offers.*'G1 at bus 1"):
        read_market(text.encode())


def test_offers_take_their_place_and_limits_from_the_grid():
    imported = joined(COSTLESS, "id,bus,owner,mw,price\nG1,,X,250,10\nG1,,,100,20\nNew,35,Y,5,1")
    first, new = imported["market"]["offers"]
    assert (first["bus"], first["owner"], first["min_mw"], first["max_mw"], new["bus"]) == ("10", "X", 15, 300, "35")
    warnings = " ".join(imported["warnings"])
    for words in ("added to it: 'New'", "which holds: 'G1'", "left out: 'G2 at bus 20'"):
        assert words in warnings


def test_offers_replace_a_grids_own_costs():
    before, after = read_market(CASE.encode())["market"], joined(CASE, "id,mw,price\nG1,100,7")["market"]
    assert (after["offers"][0]["max_mw"], after["offers"][0].get("fixed_cost")) == (100, None)
    assert after["offers"][1] == before["offers"][1]


def test_any_table_joins_a_grid_in_a_zip():
    tables = {"lines.csv": b"id,limit\n10-20,5", "owners.csv": b"firm,offer\nX,G2", "costs.csv": b"id,price\nG1,3"}
    market = read_market(pack({"case.m": CASE.encode(), **tables}))["market"]
    line, (first, second) = market["network"]["lines"][0], market["offers"]
    assert (line["limit"], line["reactance"], second["owner"]) == (5, 0.12, "X")
    assert first["curve"]["blocks"] == [{"mw": 300, "price": 3}]


def test_raw_windings_may_be_given_in_kv():
    text = RAW.replace("2,3,4,'1',1,", "2,3,4,'1',2,").replace("1.02,0,0,70", "234.6,0,0,70")
    text = text.replace("1.0,0,5,80", "115,0,5,80").replace("1.0,0,0,30", "20,0,0,30")
    ratios = [line.get("tap_ratio", 1) for line in joined(text)["market"]["network"]["lines"]]
    assert ratios == pytest.approx([1, 1, 1.02, 1, 1])


@pytest.mark.parametrize("status", [0, 1])
def test_a_raw_switch_is_a_line_of_no_reactance(status):
    begin = "BEGIN SYSTEM SWITCHING DEVICE DATA\n"
    switch = f"1,4,'1',0.0001,75{',0' * 11},{status},1,1,2,'S'\n"
    line = joined((GRIDS / "psse35.raw").read_text().replace(begin, begin + switch))["market"]["network"]["lines"][-1]
    assert (line["id"], line["reactance"], line["limit"], line.get("in_service", True)) == ("1-4", 0, 75, status)


def test_a_raw_dc_line_is_held_at_its_schedule():
    [link] = joined(RAW)["market"]["network"]["links"]
    assert (link["limit"], link["reverse_limit"]) == (40, -40)
