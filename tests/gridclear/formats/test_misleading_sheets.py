"""Sheets whose headers or rows invite a wrong reading."""

import random
from contextlib import suppress

import pytest

from gridclear.errors import InvalidInput
from tests.gridclear.formats.test_plant_sheets import plant, prices
from tests.gridclear.formats.test_tables import blocks, read
from tests.gridclear.formats.test_unknown_columns import orders, refused_by_name

PLANTS = "Plant,Capacity (MW),Marginal cost\nA,400,30\nB,600,35\n"


@pytest.mark.parametrize(
    ("header", "side", "is_guessed"),
    [
        ("Plant,MW,Price,Load factor", "offers", False),
        ("Plant,Capacity,Price,Load zone", "offers", False),
        ("Resource,MW,Price,Load zone", "offers", True),
        ("Plant,Load (MW),Price,Zone", "offers", True),
        ("Name,Demand (MW),Price,Zone", "bids", True),
        ("Load id,MW,Price,Zone", "bids", True),
    ],
)
def test_only_the_rows_own_columns_make_them_bids(header, side, is_guessed):
    imported = read(f"{header}\nA,400,30,2")
    assert imported["market"].keys() == {side}
    assert (f"read as {side}" in " ".join(imported["warnings"])) == is_guessed


@pytest.mark.parametrize(
    "rows", ["Total coal,1000", "X total,1000", "Total / average,1000", "All plants,1000", "Average,500"]
)
def test_totals_under_other_names_are_not_plants(rows):
    with pytest.raises(InvalidInput, match=r"row 4.*row of totals"):
        read(f"{PLANTS}{rows},33\nC,5,80")
    assert read(f"{PLANTS}{rows},")["market"] == read(PLANTS)["market"]


def test_a_firm_called_total_is_read():
    imported = read(PLANTS + "Total Donges,250,50")
    assert prices(imported) == [30, 35, 50]
    assert "'Total Donges'" in imported["warnings"][0]
    assert prices(read("owner,id,mw,cost\nX,A,1,5\nTotal,B,2,6")) == [5, 6]
    assert read("owner,id,mw,cost\nX,A,1,5\nX,B,1,5\nTotal Energies,C,2,5")["warnings"] == []


@pytest.mark.parametrize(
    ("headers", "values", "cost"),
    [
        ("Cost ($/kW),SRMC ($/MWh)", "900,30", 30),
        ("cost_usd_per_kw,SRMC", "900,30", 30),
        ("Cost (€/kW),Efficiency,Fuel price (€/MWh_th)", "700,0.5,20", 40),
        ("Price ($/kW),Capex ($/kW)", "0.03,900", 30),
        ("Price ($/MW),Fixed cost ($/kW-yr)", "30,50", 30),
        ("Variable cost,CO2 (t/MWh)", "30,0.4", 30),
        ("Variable cost,VOM,CO2 cost", "30,2,2", 30),
        ("Price,Heat rate", "30,7", 30),
        ("Marginal cost (EUR/MWh_el)", "30", 30),
        ("Marginal cost (2023 $/MWh)", "30", 30),
    ],
)
def test_the_price_is_the_cost_of_energy(headers, values, cost):
    assert prices(plant(headers, values)) == [cost]


@pytest.mark.parametrize(
    ("headers", "values", "words"),
    [
        ("Cost ($/kW)", "900", "'price' is missing"),
        ("Variable cost,CO2 (t/MWh),CO2 price", "27,0.9,80", "less than the fuel or carbon"),
        ("Fuel,Price,Heat rate", "Gas,3.5,7.1", "may be the price of fuel"),
        ("Fuel,Gas price,Heat rate", "Coal,4,10", "burns coal"),
    ],
)
def test_a_price_that_may_be_another_is_refused(headers, values, words):
    with pytest.raises(InvalidInput, match=words):
        plant(headers, values)


def test_any_set_of_cost_columns_is_read_or_refused():
    columns = (
        "Variable cost=30;Operating cost=3;Price=3.5;SRMC=30;Heat rate=7;Efficiency=0.4;Fuel price=4;Fuel=Coal;VOM=2;"
        "Gas price ($/GJ)=4;Price ($/MMBtu)=4;Fuel cost=20;Fuel cost ($/MWh_el)=20;CO2 (t/MWh)=0.4;CO2 (t/MWh_th)=0.2;"
        "Emission rate=0.9;CO2 price=80;CO2 cost=2;CO2 cost ($/MWh)=50;Cost ($/kW)=900"
    )
    draw = random.Random(1)
    costs = []
    for _ in range(600):
        chosen = [each.split("=") for each in draw.sample(columns.split(";"), draw.randint(1, 5))]
        values = [draw.choice([value] * 6 + ["", "0"]) for _, value in chosen]
        with suppress(InvalidInput):
            costs += prices(plant(",".join(name for name, _ in chosen), ",".join(values)))
    assert len(costs) > 100


@pytest.mark.parametrize("column", ["Bid type,INC,DEC", "Mode,Discharge,Charge"])
def test_pairs_of_words_are_sides(column):
    assert read(orders(*column.split(","))) == read(orders("side", "offer", "bid"))


@pytest.mark.parametrize(
    ("text", "header", "words"),
    [
        (orders("Flow", "Import", "Export"), "Flow", "sellers"),
        ("Market,id,mw,price\nDA,A,9,20\nRT,A,9,25\nDA,B,5,30\nRT,B,5,38", "Market", "keep the rows of one"),
        ("Product,id,mw,price\nEnergy,A,9,20\nSpin,A,3,5\nEnergy,B,5,30\nRegUp,B,1,8", "Product", "rows of one"),
        ("Load level,id,mw,price\nPeak,A,9,20\nOff-peak,A,9,12", "Load level", "rows of one"),
        ("Plant,Number of units,Unit size (MW),SRMC\nA,4,500,30", "Number of units", "multiply"),
        ("Plant,Capacity,Outage (MW),Cost\nA,500,100,10", "Outage (MW)", "available"),
        ("Plant,Capacity,Net capacity (MW),Cost\nA,500,400,10", "Net capacity (MW)", "available"),
        ("Plant,Capacity,Min stable generation,Cost\nA,500,200,10", "Min stable generation", "min_mw"),
        ("Plant,Capacity (MWth),Cost\nA,500,10", "Capacity (MWth)", "not a unit"),
        (PLANTS + "A,400,30", "Plant", "id is repeated from row 2"),
    ],
)
def test_a_column_that_changes_the_mw_is_refused(text, header, words):
    refused_by_name(text, header, words)


@pytest.mark.parametrize("unit", ["MWe", "MW_el", "MWp", "MWac", "MW net"])
def test_electric_megawatts_have_many_names(unit):
    assert read(PLANTS.replace("MW", unit))["market"]["offers"][0]["curve"] == blocks((400, 30))


@pytest.mark.parametrize(
    "column", ["Full load hours,5000,2000", "Output (MW),250,100", "Black start,Yes,No", "State-owned,No,Yes"]
)
def test_ordinary_columns_of_plants_are_left_out(column):
    text = "\n".join(map(",".join, zip(PLANTS.splitlines(), column.split(","), strict=True)))
    assert read(text)["market"] == read(PLANTS)["market"]
