"""Buses' coordinates are read from every format that has them, and never refuse a file."""

import json
from pathlib import Path

import pytest
from pydantic_core import to_json

import gridclear
from gridclear.formats import read_files, read_market
from gridclear.formats.tables.export import market_tables
from gridclear.formats.tables.writing import write_workbook
from gridclear.parsing import parse
from gridclear_schemas.market import Market
from tests.gridclear.formats import test_psse

GRIDS = Path(__file__).parent / "grids"
TABLES = {
    "lines.csv": b"id,from,to,x\nAB,A,B,0.1\n",
    "offers.csv": b"id,bus,mw,price\nG,A,100,10\n",
    "loads.csv": b"id,bus,mw\nL,B,50\n",
}
NONE = (None, None)


def points(read):
    return [(bus.get("x"), bus.get("y")) for bus in read["market"]["network"]["buses"]]


def complaints(read):
    return [text for text in read["warnings"] if "coordinates" in text]


def from_table(text):
    return read_files(TABLES | {"buses.csv": text.encode()})


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\nA,-3.704,40.417\nB,0,0",
        "id,lat,lon\nA,40.417,-3.704\nB,0,0",
        "Bus;Longitude (deg);Latitude (deg)\nA;-3,704;40,417\nB;0;0",
        "name,latitude,longitude\nA,40.417° N,3.704°W\nB,0,0",
        "id,x,lon,lat\nA,,-3.704,40.417\nB,,0,0",
    ],
)
def test_a_table_of_buses_gives_them(text):
    read = from_table(text)
    assert points(read) == [(-3.704, 40.417), (0, 0)]
    assert read["warnings"] == []
    assert read["market"]["network"]["lines"][0]["reactance"] == 0.1


@pytest.mark.parametrize("cell", ["north", "#N/A", "1e200", "nan", "5 MW", "TRUE"])
def test_a_bad_cell_costs_only_that_bus_its_place(cell):
    read = from_table(f"id,x,y\nA,{cell},2\nB,3,4")
    assert points(read) == [NONE, (3, 4)]
    [warning] = complaints(read)
    assert "'A'" in warning


def test_they_read_back_from_a_workbook_and_change_no_result():
    bare = from_table("id\nA\nB")["market"]
    placed = bare | {
        "network": bare["network"] | {"buses": [{"id": "A", "x": 0.0, "y": -33.865}, {"id": "B", "y": 5.0}]}
    }
    market = parse(Market, to_json(placed))
    assert read_market(write_workbook(market_tables(market))) == {"market": placed, "warnings": []}
    assert gridclear.clear(placed).to_dict() == gridclear.clear(bare).to_dict()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0,0", "0,0", ","], [NONE] * 3),
        (["0,0", "1,0", "1,2"], [(0, 0), (1, 0), (1, 2)]),
        (["0,0", "0,0", "9,50"], [NONE, NONE, (9, 50)]),
        (["east,1", "1,inf", "9,50"], [NONE, NONE, (9, 50)]),
    ],
)
def test_pypsa_s_zeros_are_no_place(cells, expected):
    buses = "name,x,y\n" + "".join(f"{name},{cell}\n" for name, cell in zip("ABC", cells, strict=True))
    read = read_files({"buses.csv": buses.encode(), "generators.csv": b"name,bus,p_nom\nG,A,10\n"}, "pypsa")
    assert points(read) == expected
    assert bool(complaints(read)) == ("east" in buses)


def test_pandapower_has_them_in_a_column_or_a_table():
    document = json.loads((GRIDS / "pandapower-taps.json").read_text())
    net = document["_object"]
    frame = json.dumps({"columns": ["x", "y", "coords"], "index": [2, 0], "data": [[5, 6, None], [1.5, 2, None]]})
    net["bus_geodata"] = {"_class": "DataFrame", "_object": frame}
    assert points(read_market(to_json(document))) == [(1.5, 2), NONE, (5, 6)]

    net["bus_geodata"]["_object"] = "{"
    assert complaints(read_market(to_json(document)))

    del net["bus_geodata"]
    buses = json.loads(net["bus"]["_object"])
    shapes = [{"type": "Point", "coordinates": [7, 8]}, {"type": "LineString", "coordinates": [[1, 2], [3, 2]]}, {}]
    for row, shape in zip(buses["data"], shapes, strict=True):
        row[buses["columns"].index("geo")] = json.dumps(shape)
    net["bus"]["_object"] = json.dumps(buses)
    read = read_market(to_json(document))
    assert points(read) == [(7, 8), (1, 2), NONE]
    assert "'2'" in complaints(read)[0]


def test_a_psse_bus_stands_at_its_substation():
    places = {1: "35.5,-97.25", 2: "0.0,0.0", 3: "north,1"}
    yards = "\n".join(f"{bus + 6},'YARD',{place},0.1\n1,'N1',{bus},1\n0\n0\n0" for bus, place in places.items())
    read = test_psse.read(test_psse.raw(35, substation=yards))
    assert points(read) == [(-97.25, 35.5), NONE, NONE]
    assert "'3'" in complaints(read)[0]


def test_a_pypsa_generator_s_carrier_is_its_technology():
    files = {"buses.csv": b"name\nA\n", "generators.csv": b"name,bus,p_nom,carrier\nG,A,10,Wind\nH,A,10,\n"}
    assert [offer.get("technology") for offer in read_files(files, "pypsa")["market"]["offers"]] == ["Wind", None]
