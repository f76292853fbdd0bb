"""Lists of plants as analysts write them. Each expected cost is worked out beside it."""

import pytest

from gridclear.errors import InvalidInput
from gridclear.formats import read_files
from tests.gridclear.formats.test_tables import blocks, read, read_folder

GJ_IN_MMBTU = 1.055056
DEMAND = b"Hour,Demand (MW)\n18,50"


def prices(imported):
    return [offer["curve"]["blocks"][0]["price"] for offer in imported["market"]["offers"]]


def plant(headers, values):
    return read(f"Name,MW,{headers}\nA,100,{values}")


@pytest.mark.parametrize(
    ("headers", "values", "cost"),
    [
        ("Heat rate,Fuel price", "7.1,3.8", 7.1 * 3.8),
        ("Heat rate,Fuel price", '"7,100",$3.80', 7.1 * 3.8),
        ("Heat Rate (Btu/kWh),Gas price ($/MMBtu),VOM ($/MWh)", "7100,3.8,2.5", 7.1 * 3.8 + 2.5),
        ("heat_rate_mmbtu_per_mwh,fuel_cost_usd_per_mmbtu,variable_om", "7,4,2", 30),
        ("Heat rate (GJ/MWh),Fuel price ($/MMBtu)", "8,4", 8 / GJ_IN_MMBTU * 4),
        ("Heat rate (kJ/kWh),Fuel price (€/MWh)", "7200,30", 60),
        ("Heat rate (kcal/kWh),Fuel price (€/GJ)", "2000,10", 2 * 4.1868 * 10),
        ("Heat rate\uff08Btu/kWh\uff09,Fuel price\uff08$/MMBtu\uff09", "7000,4", 28),
        ("HR,Fuel,Price ($/MMBtu)", "7,Gas,4", 28),
        ("Efficiency (%),Fuel price (EUR/MWh_th)", "50,30", 60),
        ("Efficiency,Fuel price (p/therm)", "0.5,80", 8 / GJ_IN_MMBTU * 3.6 / 0.5),
        ("Efficiency,Fuel price (€/GJ)", "40%,3", 3 * 3.6 / 0.4),
        ("Fuel cost ($/MWh),O&M ($/MWh),Carbon cost ($/MWh)", "20,3,5", 28),
        ("Heat rate,Fuel price,Variable cost", "7,4,3", 31),
        ("Heat rate,Fuel price,Variable cost", "7,4,31", 31),
        ("Heat rate,Fuel price,Marginal cost", "7,4,20", 20),
        ("Heat rate,Fuel price,Emission rate,Carbon price", "7,4,0.4,50", 48),
        ("Heat rate,Fuel price,CO2 (kg/MWh),CO2 price ($/tCO2)", "7,4,400,50", 48),
        ("Heat rate,Fuel price,CO2 rate (lb/MMBtu),CO2 price ($/short ton)", "7,4,117,20", 28 + 7 * 117 / 2000 * 20),
        ("Efficiency,Fuel price (€/MWh),Emission factor (t/MWh_th),EUA (€/t)", "0.5,30,0.2,80", (30 + 0.2 * 80) / 0.5),
        ("Efficiency,Fuel price (€/MWh),CO2 intensity (g/kWh),Carbon price", "0.5,30,400,80", 60 + 32),
        ("Heat rate,Fuel price,CO2 (t/MWh),Fixed O&M ($/kW-yr),Start cost", "7,4,0.4,30,5000", 28),
        ("Fuel,Heat rate,Fuel price,VOM", "Wind,,-,1.5", 1.5),
        ("Heat rate,Fuel price", "0,0", 0),
    ],
)
def test_a_cost_is_built_from_its_parts(headers, values, cost):
    assert prices(plant(headers, values)) == [pytest.approx(cost, rel=1e-6)]


def test_the_formula_and_what_it_assumes_are_stated():
    [warning] = plant("Heat rate,Fuel price,VOM", "7,4,2")["warnings"]
    assert "'Fuel price' times 'Heat rate' plus 'VOM'" in warning
    assert "MMBtu" in warning


def test_units_may_have_a_row_and_other_sides_keep_their_rows():
    text = "id,side,mw,heat rate,fuel price\n,,MW,Btu/kWh,$/MMBtu\nA,offer,9,7000,4\nL,load,5,,"
    assert read(text)["market"] == {"offers": [{"id": "A", "curve": blocks((9, 28))}], "loads": [{"id": "L", "mw": 5}]}


@pytest.mark.parametrize(
    ("headers", "values", "words"),
    [
        ("Fuel price", "3", "'heat rate' or 'efficiency' is missing"),
        ("Heat rate", "7", "'fuel price' is missing"),
        ("Fuel", "Gas", "'price' is missing"),
        ("Start cost", "5", "'price' is missing"),
        ("Heat rate,Fuel price", "7,", "row 2.*fuel price is empty"),
        ("Heat rate,Fuel price", ",4", "row 2.*heat rate is empty"),
        ("Fuel,Heat rate,Fuel price,VOM", "Gas,,,2", "row 2.*fuel price is empty"),
        ("Heat rate,Fuel price", "#DIV/0!,4", "'Heat rate'.*holds the error"),
        ("Heat rate (Btu/kWh),Fuel price", "7.1,4", "would be an efficiency of"),
        ("Heat rate,Fuel price", "0.5,4", "would be an efficiency of"),
        ("Heat rate,Fuel price (€/MWh)", "7,30", "'Heat rate'.*give the unit"),
        ("Efficiency,Fuel price", "0.5,4", "'Fuel price'.*give the unit"),
        ("Heat rate,Fuel price ($/t)", "10,90", "not a unit of the fuel price"),
        ("Heat rate,Fuel cost", "7,4", "per unit of fuel or of electricity"),
        ("Heat rate,Fuel price ($/MMBtu),VOM (€/MWh)", "7,4,1", "another currency"),
        ("Heat rate,Fuel price,Carbon price", "7,4,50", "'emission rate' is missing"),
        ("Heat rate,Fuel price,Emission rate,Carbon price", "7,4,400,50", "'Emission rate'.*give the unit"),
        ("Heat rate,Fuel price,CO2 (lb/MWh),CO2 price ($/ton)", "7,4,900,50", "short ton"),
        ("Efficiency,Fuel price (€/MWh),CO2 (t/MWh),CO2 price", "0.5,30,0.2,80", "t/MWh_th or t/MWh_el"),
        ("Heat rate,Fuel price,Transport ($/MWh)", "7,4,1", "'Transport.*may be part of the cost"),
        ("Heat rate,Gas price,Coal price", "7,4,2", "both give the fuel price"),
    ],
)
def test_a_cost_in_doubt_is_refused_at_its_column(headers, values, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        plant(headers, values)
    assert "did you mean" not in refusal.value.detail


@pytest.mark.parametrize(
    "header",
    [
        "Plant Name,Operator,Nameplate Capacity (MW),SRMC ($/MWh)",
        "Station,Parent company,Installed MW,Variable cost",
        "Asset,Utility Name,Net capacity,Offer ($/MWh)",
        "Kraftwerk,Betreiber,Leistung (MW),Grenzkosten",
        "name,Portfolio,p_nom,marginal_cost",
    ],
)
def test_plants_may_have_other_headers(header):
    market = read_files({"Plants.csv": f"{header}\nA,X,100,20".encode(), "Demand.csv": DEMAND})["market"]
    assert market["offers"] == [{"id": "A", "owner": "X", "max_mw": 100, "curve": blocks((100, 20))}]


@pytest.mark.parametrize("header", ["Plant,Unit", "Station,Unit", "Plant Name,Generator ID"])
def test_units_numbered_within_their_stations_stay_apart(header):
    offers = read(f"{header},mw,price\nNorth,1,10,5\nNorth,2,10,6\nSouth,1,10,7")["market"]["offers"]
    assert [offer["id"] for offer in offers] == ["North 1", "North 2", "South 1"]


@pytest.mark.parametrize(
    ("text", "column"),
    [("Name,Company,Capacity\nA,X,1", "price"), ("Name,Company,SRMC\nA,X,1", "mw"), ("Unit,Cost\nA,1", "mw")],
)
def test_a_missing_column_is_named(text, column):
    with pytest.raises(InvalidInput, match=f"'Plants.csv', row 1: the column '{column}' is missing"):
        read_files({"Plants.csv": text.encode(), "Demand.csv": DEMAND})


def test_totals_under_a_plant_sheet_are_left_out():
    text = "Station,Nameplate,Heat rate,Fuel price,In operation\nA,10,7,4,yes\nB,20,9,4,no\n"
    assert read(text + "Total,30,16,8,")["market"] == read(text)["market"]


def test_rows_of_one_station_are_blocks_only_if_they_can_be():
    text = "Station,owner,mw,price\nA,X,1,5\nA,{},2,6"
    assert [len(read(text.format(owner))["market"]["offers"]) for owner in "XY"] == [1, 2]


def test_an_empty_capacity_is_named():
    with pytest.raises(InvalidInput, match=r"row 3, column B \('Nameplate'\): the capacity is empty"):
        read("Name,Nameplate,SRMC\nA,1,5\nB,,6")


def test_a_sheet_of_plant_data_does_not_displace_the_offers():
    data = "Station,Nameplate,Heat rate,Fuel price\nG,90,7,4"
    imported = read_folder(offers="", Sheet1="id,bus,mw,price\nG,A,90,10", Data=data)
    assert imported["market"] == read_folder()["market"]
    assert "'Data.csv' is left out" in imported["warnings"][0]
