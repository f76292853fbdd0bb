"""Blocks that stand side by side in a row."""

import pytest

import gridclear
from gridclear.errors import InvalidInput
from tests.gridclear.formats.test_period_tables import found, warned
from tests.gridclear.formats.test_tables import blocks, read, read_folder
from tests.gridclear.formats.test_times import tables

HEADER = (
    "Company,Grid_Injection_Point,Station,Unit,Trading_Date,Trading_Period,Max_Output,Max_Ramp_Up_Rate,"
    "Max_Ramp_Down_Rate,Band1_Power,Band1_Price,Band2_Power,Band2_Price,Created_Date\n"
)


def day(date, count=48):
    units = ("AAA,RIV1101 ,RIV,0,{},{},90,60,60,50,.01,20,80", "BBB,RIV2201 ,RIV,0.0,{},{},35,99,99,0,0,40,{}")
    rows = [unit.format(date, at, 30 + at) for unit in units for at in range(1, count + 1)]
    return HEADER + "".join(f"{row},01/01/2013 21:23:42\n" for row in rows)


@pytest.mark.parametrize(
    "header",
    [
        "MW1,Price1,MW2,Price2,MW3,Price3",
        "Q1,P1,Q2,P2,Q3,P3",
        "BANDAVAIL1,PRICEBAND1,BANDAVAIL2,PRICEBAND2,BANDAVAIL3,PRICEBAND3",
        "Quantity 1,Price 1,Quantity 2,Price 2,Quantity 3,Price 3",
        "Block 1 (MW),Block 1 ($/MWh),Block 2 (MW),Block 2 ($/MWh),Block 3 (MW),Block 3 ($/MWh)",
        "mw,price,mw 2,price 2,mw 3,price 3",
    ],
)
def test_spellings(header):
    text = f"Unit,{header}\na,10,5,30,7,0,0\nb,,,8,9,,\nc,0,0,0,0,0,0"
    others = [blocks((8, 9)), blocks((0, 0))]
    assert [each["curve"] for each in read(text)["market"]["offers"]] == [blocks((10, 5), (30, 7)), *others]
    totals = read(text, volumes="cumulative")["market"]["offers"]
    assert [each["curve"] for each in totals] == [blocks((10, 5), (20, 7)), *others]


def test_prices_may_come_before_all_the_mw_and_bids_have_bands_too():
    imported = read("DUID,side,P1,P2,P3,Q1,Q2,Q3,MAXAVAIL\na,sell,1,2,3,10,20,30,45\nd,buy,9,8,7,1,2,3,99")
    assert imported["market"] == {
        "offers": [{"id": "a", "max_mw": 45, "curve": blocks((10, 1), (20, 2), (30, 3))}],
        "bids": [{"id": "d", "curve": blocks((1, 9), (2, 8), (3, 7))}],
    }


@pytest.mark.parametrize(
    ("date", "count", "iso"),
    [("05/12/2013", 48, "2013-12-05"), ("07/04/2013", 50, "2013-04-07"), ("29/09/2013", 46, "2013-09-29")],
)
def test_an_operators_day(date, count, iso):
    imported = read(day(date, count))
    assert imported["market"]["periods"] == [{"id": f"{iso} P{at:02}", "hours": 0.5} for at in range(1, count + 1)]
    assert imported["market"]["offers"] == [
        {"id": "RIV RIV1101 0", "owner": "AAA", "curve": blocks((50, 0.01), (20, 80))},
        {
            "id": "RIV RIV2201 0",
            "owner": "BBB",
            "max_mw": 35,
            "series": {"curve": [blocks((40, 31 + at)) for at in range(count)]},
        },
    ]
    for name in HEADER.strip().split(","):
        assert name.startswith("Band") or warned(imported, repr(name))
    assert warned(imported, "There is no demand")


def test_it_clears_with_the_table_of_demand_that_the_warning_asks_for():
    demand = "Trading_Date,Trading_Period,Demand (MW)\n" + "".join(f"05/12/2013,{at},60\n" for at in range(1, 49))
    market = tables(offers=day("05/12/2013"), demand=demand)["market"]
    assert gridclear.clear(market)["buses"][0]["series"]["price"] == pytest.approx(list(range(31, 79)))


def test_beside_lines_the_injection_point_is_the_bus():
    lines = "from,to,reactance\nRIV1101,RIV2201,0.1"
    imported = read_folder(offers=day("13/12/2013", 2), lines=lines, buses="", loads="")
    assert found(imported, "offers", "RIV RIV2201 0")["bus"] == "RIV2201"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,MW1,Price1,MW2,Price2\na,1,2,3,", "row 2, column E .* price is empty"),
        ("id,MW1,Price1,MW2,Price2\na,1,2,-3,4", "row 2, column D .* below 0"),
        ("id,MW1,Price1,MW2,Price2\na,1,2,x,4", "row 2, column D"),
        ("DUID,MW1,Price1\na,1,2\na,3,4", "row 3, column A .* row 2 has the bands of 'a' too"),
        (day("13/12/2013", 2) + "Provisional\n", "row 6, column E .* the time is empty"),
        ("id,MW1,Price1,MW2\na,1,2,3", "band 2 has no column of price"),
        ("id,MW1,Price1,MW2,Price2,Price3\na,1,2,3,4,5", "band 3 has no column of mw"),
        ("id,max_mw,Price1,Price2\na,1,2,3", "side by side"),
        ("id,MW1,Price1 (ct/kWh),MW2,Price2\na,1,2,3,4", "column E .* another band is in 'ct/kWh'"),
        ("id,Q1,P1,Q2 (kW),P2\na,1,2,3,4", "column B .* another band is in 'kW'"),
        ("Consumer,MW1,Bid1,MW2,Bid2\na,9,8,7,6", "no header"),
        ("id,Cum MW1,Price1,Cum MW2,Price2\na,5,2,3,4", "row 2: the running total falls"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InvalidInput, match=words):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "unit_code,mw1,mw2,bid1,bid2\na,100,150,10,20",
        "Resource Name,QSE submitted Curve-MW1,QSE submitted Curve-Price1,QSE submitted Curve-MW2,"
        "QSE submitted Curve-Price2\na,100,10,150,20",
        "Unit,Band 1,,Band 2,\n,MW,Price,MW,Price\na,100,10,50,20",
        ",Price,,MW,\nUnit,Band 1,Band 2,Band 1,Band 2\na,10,20,100,50",
        "Unit,Band 1,,Band 2,\n,Volume,Price,Volume,Price\n,GW,ct/kWh,GW,ct/kWh\na,0.1,1,0.05,2",
        "Unit,Q1,P1,Q2,P2\n,kW,ct/kWh,kW,ct/kWh\na,100000,1,50000,2",
    ],
)
def test_operators_totals_and_headers_of_several_rows(text):
    assert read(text)["market"] == {"offers": [{"id": "a", "curve": blocks((100, 10), (50, 20))}]}


def test_a_first_row_of_numbers_is_no_part_of_the_header():
    assert read("id,mw,price,capacity\na,10,10,9")["market"]["offers"][0]["curve"] == blocks((10, 10))


@pytest.mark.parametrize("others", ["Price 2", "MW 2", "Q1,Q2,Q3,Q4", "P1,Q1", "P2,Q2", "MW1,Price1"])
def test_numbered_columns_beside_a_whole_block_are_left_out(others):
    imported = read(f"id,mw,price,{others}\na,100,10" + ",7" * len(others.split(",")))
    assert imported["market"] == {"offers": [{"id": "a", "curve": blocks((100, 10))}]}
    assert warned(imported, f"left out: {others.split(',')[0]!r}")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,MW1,Price1,MW2,Price2\na,10,5,30,7\nb,0,0,0,0\n", "Provisional"),
        ("Company,Unit,MW1,Price1,MW2,Price2\nF,a,1,2,3,4\n", "Prices exclude tax"),
        ("Company,MW1,Price1,MW2,Price2\nF,1,2,3,4\n", "Provisional,,,,"),
        ("id,Hour,MW1,Price1,MW2,Price2\na,1,1,2,3,4\na,2,1,2,3,5\n", "Provisional"),
    ],
)
def test_a_lone_word_under_the_bands_is_no_unit(text, note):
    imported = read(f"{text}{note}\n")
    assert imported["market"] == read(text)["market"]
    assert warned(imported, f"row {len(text.splitlines()) + 1} has only {note.strip(',')!r}")


def test_a_unit_may_have_no_bands_in_one_period():
    imported = read("id,Hour,MW1,Price1,MW2,Price2\na,1,1,2,3,4\na,2,,,,\n")
    assert imported["market"]["offers"][0]["series"]["curve"] == [blocks((1, 2), (3, 4)), blocks((0, 0))]
    assert not warned(imported, "has only") and not warned(imported, "empty bands")


def test_a_note_that_a_comma_parts_is_named():
    imported = read("Unit,Company,MW1,Price1,MW2,Price2\na,F,10,5,30,7\nIn dollars, without tax\n")
    assert warned(imported, "only empty bands, and are units of 0 MW: 'In dollars'.")
