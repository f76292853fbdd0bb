"""Commitment and exchange orders in tables."""

from pathlib import Path

import pandas as pd
import pytest
from pydantic_core import to_json

import gridclear
from gridclear.errors import InvalidInput
from gridclear.formats import read_files, read_market
from gridclear.formats.tables.export import market_tables
from gridclear.formats.tables.writing import write_workbook
from gridclear.parsing import parse
from gridclear_schemas.market import Market

PGLIB = (Path(__file__).parent / "grids" / "pglib-uc.json").read_bytes()
DAY = "Hour,Town (MW)\n1,50\n2,90\n3,70"


def read(**tables):
    return read_files({f"{name}.csv": text.encode() for name, text in tables.items()})


def plants(columns, coal, gas=None, switch="Commitment"):
    rows = f"Coal,200,20,yes,{coal}\nGas,100,50,yes,{gas or coal}\nWind,50,0,,{',' * columns.count(',')}"
    return f"id,mw,price,{switch},{columns}\n{rows}"


@pytest.mark.parametrize("demand", [DAY, "id,mw\nTown,50"])
@pytest.mark.parametrize(
    ("columns", "coal", "gas", "fields"),
    [
        ("Start cost", "500", "0", {"start_cost": 500}),
        ("Start-up cost (k€),Shutdown cost (EUR/stop)", "1.5,20", "1,n/a", {"start_cost": 1500, "stop_cost": 20}),
        ("Startup cost ($/MW),Stop cost ($/MW/start)", "30,1", "9,1", {"start_cost": 6000, "stop_cost": 200}),
        ("start_cost_eur", "7", "8", {"start_cost": 7}),
        ("Min up time,Min down time", "4,2", "1,1", {"min_up_hours": 4, "min_down_hours": 2}),
        ("Min up hours,Min down hours", "1,1", "2,2", {"min_up_hours": 1, "min_down_hours": 1}),
        ("Minimum run time (min),MDT (h)", "90,3", "30,1", {"min_up_hours": 1.5, "min_down_hours": 3}),
        ("min_up_hours,initial_hours", "1,1", "2,2", {"min_up_hours": 1, "initial_hours": 1}),
        ("commitment.min_up_hours (min)", "30", "60", {"min_up_hours": 0.5}),
        ("Start-up ramp (MW),Shutdown limit (%)", "80,25", "50,50", {"start_mw": 80, "stop_mw": 50}),
        ("start_mw,stop_mw,stop_capacity_mw", "1,2,3", None, {"start_mw": 1, "stop_mw": 2, "stop_capacity_mw": 3}),
        ("Must run", "yes", "no", {"must_run": True}),
        ("Initial status,Hours in state", "on,1", "off,2", {"initial_on": True, "initial_hours": 1}),
        ("Initial status", "8", "-3", {"initial_on": True, "initial_hours": 8}),
        ("Initial state (h)", "-1", "1", {"initial_hours": 1}),
        (
            "Hot start cost,Warm start cost,Cold start cost,Warm after (h),Cold after (h)",
            "10,20,40,8,48",
            "5,5,5,,",
            {"start_cost": 10, "start_costs": [{"hours_off": 8, "cost": 20}, {"hours_off": 48, "cost": 40}]},
        ),
        (
            "Start cost hot ($/MW),Start cost cold ($/MW),Cold start hours off",
            "1,2,1",
            "1,3,2",
            {"start_cost": 200, "start_costs": [{"hours_off": 1, "cost": 400}]},
        ),
    ],
)
def test_usual_headers_are_read(columns, coal, gas, fields, demand):
    imported = read(offers=plants(columns, coal, gas), loads=demand)
    coal, gas, wind = imported["market"]["offers"]
    assert coal["commitment"] == fields
    assert "commitment" in gas and "in_service" not in gas and "commitment" not in wind
    assert "left out" not in " ".join(imported["warnings"])
    assert len(imported["market"].get("periods", ())) == 3 * (demand == DAY)


@pytest.mark.parametrize("demand", [DAY, "id,mw\nTown,50"])
@pytest.mark.parametrize(
    "column",
    ["Start cost,900,50", "start_cost,9,5", "Min up time,8,1", "min_up_hours,8,1", "Committable,yes,yes", "MAR,0.5,1"],
)
def test_a_sheet_that_does_not_ask_for_them_keeps_its_market(column, demand):
    name, coal, gas = column.split(",")
    plain = read(offers="id,mw,price,pmin\nCoal,200,20,40\nGas,100,50,0", loads=demand)
    imported = read(offers=f"id,mw,price,pmin,{name}\nCoal,200,20,40,{coal}\nGas,100,50,0,{gas}", loads=demand)
    assert imported["market"] == plain["market"]
    assert f"for {name!r} to count, add a column" in " ".join(imported["warnings"])


@pytest.mark.parametrize("column", ["Commitment,Economic,Self", "Block order,1,1", "Block order,1,2", "Hours off,3,9"])
def test_such_headers_over_other_things_are_left_out(column):
    name, coal, gas = column.split(",")
    imported = read(offers=f"id,mw,price,{name}\nCoal,200,20,{coal}\nGas,100,50,{gas}")
    assert imported["market"] == read(offers="id,mw,price\nCoal,200,20\nGas,100,50")["market"]


def test_on_and_off_under_commitment_say_what_is_in_service():
    one, other = read(offers="id,mw,price,Commitment\nA,200,20,on\nB,100,50,off")["market"]["offers"]
    assert "commitment" not in one and other["in_service"] is False


def test_a_parent_is_an_owner_unless_the_table_has_block_orders():
    assert read(offers="id,mw,price,Parent\nA,5,20,Atlas")["market"]["offers"][0]["owner"] == "Atlas"
    orders = "id,side,mw,price,Block order,Min acceptance ratio (%),Parent,Exclusive group,Day order,Fixed term (EUR)\n"
    orders += "A,sell,5,20,yes,50,,,,\nB,sell,5,10,yes,,A,,no,\nC,buy,9,90,yes,,,g,,\nD,buy,9,80,,,,,yes,30"
    market = read(orders=orders)["market"]
    assert [unit.get("block_order") for unit in market["offers"] + market["bids"]] == [
        *({"min_ratio": 0.5}, {"parent": "A"}, {"exclusive_group": "g"}, None)
    ]
    assert market["bids"][1]["day_order"] == {"fixed_term": 30}


def test_no_wins_over_the_other_cells_of_any_row():
    sheet = (
        "id,mw,price,Committable,Start cost,Min stable level (%)\nA,50,1,no,,\nA,50,2,,9,\nB,50,3,yes,,40\nB,30,4,,7,"
    )
    one, other = read(offers=sheet)["market"]["offers"]
    assert "commitment" not in one
    assert (other["commitment"], other["min_mw"]) == ({"start_cost": 7}, 32)


def test_units_may_have_a_row_of_their_own():
    sheet = "id,mw,price,commitment,Start cost,Min up\n,MW,$/MWh,,k$/start,hours\nA,50,9,yes,2,3"
    assert read(offers=sheet)["market"]["offers"][0]["commitment"] == {"start_cost": 2000, "min_up_hours": 3}


def test_a_long_table_holds_block_orders_and_commitment():
    rows = [f"{hour},Coal,200,20,yes,4,no" for hour in (1, 2, 3)] + ["2,B,30,15,,,yes", "3,B,40,15,,,yes"]
    market = read(offers="\n".join(["Hour,id,mw,price,commitment,Min up hours,block_order", *rows]))["market"]
    coal, block = market["offers"]
    assert market["periods"] == [{"id": hour} for hour in "123"]
    assert (coal["commitment"], block["block_order"]) == ({"min_up_hours": 4}, {})
    assert block["series"]["in_service"] == [False, True, True]


def test_stores_and_rules_have_their_fields():
    market = read(
        offers="id,mw,price,ramp_limits_reserves\nA,100,5,yes",
        loads=DAY,
        storage="Name,Power (MW),Energy (MWh),One way\nB,5,10,yes",
        settings="setting,value\nPricing rule,Convex hull\ncompare_pricing,yes\nMIP gap,0.5%",
    )["market"]
    assert market["rules"] == {"pricing": "convex_hull", "compare_pricing": True, "gap": 0.005}
    assert market["storage"][0]["one_way"] and market["offers"][0]["ramp_limits_reserves"]


def test_a_table_changes_only_the_fields_that_it_gives():
    before = read_market(PGLIB)["market"]["offers"]
    table = b"id,commitment,Stop cost\ngas,yes,44\nengine,no,"
    coal, gas, engine, _ = read_files({"day.json": PGLIB, "offers.csv": table})["market"]["offers"]
    assert (coal, gas["commitment"]) == (before[0], before[1]["commitment"] | {"stop_cost": 44})
    assert "commitment" not in engine


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("Start cost", "-5", r"row 2, column E \('Start cost'\).*at least 0"),
        ("Start cost ($/MWh)", "5", "not a unit of this column"),
        ("Min up time (periods)", "5", "it takes hours or minutes"),
        ("Start cost,Hot start cost", "5,5", "both mean commitment.start_cost"),
        ("Start cost,Cold start cost", "5,9", r"row 2, column F.*'Cold after \(h\)'"),
        ("Start cost,Cold after (h)", "5,9", "need a 'Cold start cost'"),
        ("Cold start cost,Cold after (h)", "5,9", "needs a 'Hot start cost'"),
        ("Start cost,Cold start cost,Cold after (h)", "5,4,9", "must not cost less"),
        ("Initial output", "120", "row 2, column E.*needs initial_on"),
        ("Initial status (h)", "0", "but not 0"),
        ("Initial status (h),Initial hours", "4,5", "gives initial_hours too"),
    ],
)
def test_what_is_in_doubt_is_refused_at_its_place(columns, cells, message):
    with pytest.raises(InvalidInput, match=message):
        read(offers=plants(columns, cells), loads=DAY)


def test_a_refusal_says_how_to_ask_for_commitment():
    with pytest.raises(InvalidInput, match="add a column 'commitment'"):
        read(offers="id,mw,price,Must run\nA,5,20,yes\nB,5,30,no")


def test_a_data_frame_has_the_same_columns():
    fields = {"mw": [200, 50], "price": [20, 0], "commitment": [True, False], "start_cost": [500, None]}
    fields |= {"min_up_hours": [1, 2]}
    coal, wind = gridclear.Market(offers=pd.DataFrame(fields, index=["coal", "wind"])).offers
    assert (coal.commitment.start_cost, coal.commitment.min_up_hours, wind.commitment) == (500, 1, None)


def test_the_export_has_plain_columns_and_reads_back():
    market = read_market(PGLIB)["market"]
    curve = {"type": "blocks", "blocks": [{"mw": 5, "price": 1}]}
    market["offers"] += [{"id": "bare", "curve": curve, "commitment": {}}, {"id": "d", "curve": curve, "day_order": {}}]
    market["bids"] = [{"id": "mill", "curve": curve, "block_order": {"min_ratio": 0.5, "exclusive_group": "7"}}]
    market["rules"] = {"pricing": "no_loss", "gap": 0.01}
    tables = market_tables(parse(Market, to_json(market)))
    assert not any("json" in rows[0] for rows in tables.values())
    assert read_market(write_workbook(tables)) == {"market": market, "warnings": []}
