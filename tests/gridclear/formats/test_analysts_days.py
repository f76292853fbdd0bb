"""Days as analysts and system operators lay them out: nothing is added up, reordered or scaled unawares."""

import pytest

from gridclear.errors import InvalidInput
from tests.gridclear.formats.test_period_tables import HOURS, found, values, warned
from tests.gridclear.formats.test_times import column, demand, ids, lengths, on, tables

FLEET = "Plant,Technology,Capacity,Cost\nW1,Wind,100,0\nW2,wind,300,0\nS1,Solar,50,0\nG1,Gas,900,50\n"
ZONAL = {
    "offers": "Plant,Zone,Capacity,Cost\nWind,North,300,0\nGas,South,500,60\n",
    "lines": "From,To,Limit,X\nNorth,South,100,0.1\n",
}
BY_ZONE = "Hour,North,South\n1,10,200\n2,20,300\n"


def quarters(day, *hours):
    """Each hour is its number and the zone that its quarters are marked with."""
    return [f"{day} {hour:02}:{minute:02}{zone}" for hour, zone in hours for minute in (0, 15, 30, 45)]


SPRING = quarters("30/03/2025", (0, ""), (1, ""), (3, ""), (4, ""))
AUTUMN = quarters("26/10/2025", (1, ""), (2, " (CEST)"), (2, " (CET)"), (3, ""))
CHANGES = {
    "the last quarter of winter time": [each + " (CET)" * each.endswith("01:45") for each in SPRING],
    "the first quarter of summer time": [each + " (CEST)" * each.endswith("03:00") for each in SPRING],
    "a quarter before the repeat": [each + " (CEST)" * each.endswith("01:45") for each in AUTUMN],
    "the first pass": [each.replace(" (CET)", "") for each in AUTUMN],
    "the second pass": [each.replace(" (CEST)", "") for each in AUTUMN],
}


@pytest.mark.parametrize("times", CHANGES.values(), ids=CHANGES)
def test_zones_on_only_some_rows_leave_the_order_alone(times):
    imported = tables(demand=column("MTU", times))
    assert demand(imported) == list(range(100, 116))
    assert set(lengths(imported)) == {0.25}
    assert not warned(imported, "missing")


def test_the_repeated_hour_may_be_marked_dst():
    times = [f"2024-11-03 {each}" for each in ("01:00", "02:00", "02:00 DST", "03:00")]
    imported = tables(demand=column("Hour Ending", times))
    assert [name[11:] for name in ids(imported)] == ["00:00", "01:00", "01:00*", "02:00"]


@pytest.mark.parametrize("hours", [[*range(6, 24), *range(6)], [*range(7, 25), *range(1, 7)], [22, 23, 0, 1]])
def test_numbered_hours_keep_their_order_through_midnight(hours):
    imported = tables(demand=column("Hour", hours))
    assert ids(imported) == list(map(str, hours))
    assert demand(imported) == list(range(100, 100 + len(hours)))
    assert imported["warnings"] == []


def test_hours_that_pass_midnight_under_one_date_get_a_warning():
    imported = tables(demand=column("Date,Hour", on("2025-01-15", [*range(6, 24), *range(6)])))
    assert warned(imported, "2025-01-15 pass midnight")


@pytest.mark.parametrize("days", ["Mon,Tue", "Winter,Summer", "Weekday (MW),Weekend (MW)", "Day 1,Day 2"])
def test_days_side_by_side_follow_each_other(days):
    imported = tables(demand=f"Hour,{days}\n1,10,40\n2,20,50\n3,30,60\n")
    assert demand(imported) == [10, 20, 30, 40, 50, 60]
    assert ids(imported)[3] == days.split(",")[1].removesuffix(" (MW)") + " H01"


@pytest.mark.parametrize(
    "text",
    [
        "Hour,Winter demand,Summer demand\n1,10,40\n2,20,50\n",
        "Hour,Town,Cumulative\n1,10,10\n2,20,30\n",
        "Hour,Jan,Jul\n1,10,40\n2,20,50\n",
        "Hour,5 Jan,6 Jan\n1,10,40\n2,20,50\n",
        "Hour,:00,:30\n1,10,40\n2,20,50\n",
        "Hour,Q1,Q2\n1,10,40\n2,20,50\n",
        "Hour,ND,TSD\n1,10,11\n2,20,21\n",
        "Hour,Scenario,Demand\n1,A,10\n1,B,11\n2,A,20\n2,B,21\n",
        "Hour,Series,MW\n1,Day-ahead,10\n1,Actual,11\n2,Day-ahead,20\n2,Actual,21\n",
    ],
)
def test_views_of_one_demand_are_not_added_up(text):
    with pytest.raises(InvalidInput, match="of the same demand"):
        tables(demand=text)


def test_places_may_be_named_like_seasons():
    imported = tables(demand="Hour,Spring Valley,Fall River\n1,10,40\n2,20,50\n")
    assert values(imported, "loads", "Fall River", "mw") == [40, 50]


def test_columns_that_are_added_up_are_named():
    imported = tables(demand="Hour,Market Demand,Ontario Demand\n1,110,100\n2,215,200\n")
    assert warned(imported, "added up as separate loads: 'Market Demand', 'Ontario Demand'")
    assert not warned(tables(**ZONAL, demand=BY_ZONE), "added up")
    assert not warned(tables(demand="Hour,Zone,MW\n1,A,1\n1,B,2\n2,A,3\n2,B,4\n"), "added up")


def test_a_day_with_no_column_of_times_gets_a_warning():
    imported = tables(demand="Demand,Minute\n" + "".join(f"100,{5 * at}\n" for at in range(12)))
    assert warned(imported, "12 rows are added up")


def test_a_long_table_of_demand_may_qualify_its_heading():
    imported = tables(load="Hour,Name,Integrated Load\n1,A,10\n1,B,40\n2,A,20\n2,B,50\n")
    assert values(imported, "loads", "B", "mw") == [40, 50]


@pytest.mark.parametrize("name", ["Wind speed (m/s)", "HDD", "Dew point", "No.", "Rank"])
def test_the_weather_and_row_numbers_are_no_loads(name):
    imported = tables(demand=f"Hour,Town,{name}\n1,50,3\n2,60,4\n")
    assert [load["id"] for load in imported["market"]["loads"]] == ["Town"]
    assert warned(imported, f"left out: {name!r}")


def test_wind_may_stand_beside_a_named_load():
    imported = tables(demand="Hour,Town (MW),Wind (MW)\n1,50,30\n2,60,40\n")
    assert values(imported, "offers", "Wind", "max_mw") == [30, 40]


def test_fractions_under_a_percent_sign_are_refused():
    with pytest.raises(InvalidInput, match="may be fractions"):
        tables(demand=HOURS, availability="Hour,Wind (%)\n1,0.2\n2,1\n3,0\n")
    imported = tables(demand=HOURS, availability="Hour,Wind (%),Gas (%)\n1,0.2,90\n2,1,90\n3,0,80\n")
    assert values(imported, "offers", "Wind", "max_mw") == [0.2, 1, 0]


def test_a_sheet_may_be_named_for_an_item_and_what_it_gives():
    imported = tables(demand=HOURS, **{"Wind forecast": "Hour,MW\n1,10\n2,20\n3,30\n"})
    assert values(imported, "offers", "Wind", "max_mw") == [10, 20, 30]
    imported = tables(**ZONAL, **{"North demand": HOURS, "Demand South": "Hour,MW\n1,1\n2,2\n3,3\n"})
    assert [(each["bus"], each["series"]["mw"]) for each in imported["market"]["loads"]] in (
        [("North", [50, 60, 70]), ("South", [1, 2, 3])],
        [("South", [1, 2, 3]), ("North", [50, 60, 70])],
    )


def test_a_sheet_of_gas_prices_is_not_the_offer_of_a_plant_called_gas():
    imported = tables(demand=HOURS, **{"Gas price": "Hour,Price\n1,3\n2,4\n3,5\n"})
    assert "series" not in found(imported, "offers", "Gas")


@pytest.mark.parametrize(
    "texts",
    [
        {"demand": HOURS, "profiles": "Hour,Wind\n1,0.1\n2,0.5\n3,1\n"},
        {"demand": HOURS, "availability": "Hour,Wind (%)\n1,10\n2,50\n3,100\n"},
        {"demand": "Hour,Demand,Wind\n1,50,40\n2,60,200\n3,70,400\n"},
    ],
)
def test_a_technology_stands_for_its_plants(texts):
    imported = tables(offers=FLEET, **texts)
    assert values(imported, "offers", "W1", "max_mw") == [10, 50, 100]
    assert values(imported, "offers", "W2", "max_mw") == [30, 150, 300]
    assert values(imported, "offers", "S1", "max_mw") == [50, 50, 50]
    assert warned(imported, "of the plants 'W1', 'W2'")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hour,Wind (MW)\n1,40\n2,500\n3,0\n", "reaches 500 MW, and the plants of 'Wind' have 400"),
        ("Hour,Wind (MW),W1 (MW)\n1,40,1\n2,50,2\n3,0,3\n", "the max_mw of 'W1' is given twice"),
        ("Hour,Wind (MW)\n1,40\n2,\n3,0\n", "no value in the period '2'"),
    ],
)
def test_a_technology_must_fit_its_plants(text, words):
    with pytest.raises(InvalidInput, match=words):
        tables(offers=FLEET, demand=HOURS, availability=text)


def test_past_output_by_technology_gives_one_hour_no_periods():
    imported = tables(offers=FLEET, loads="id,mw\nL,50\n", generation="Hour,Wind,Solar\n1,40,0\n2,50,9\n")
    assert "periods" not in imported["market"]


def test_a_zone_is_a_bus_where_lines_join_zones():
    storage, limits = "Name,Area,MW,MWh\nB,South,5,10\n", "Hour,North-South\n1,70\n2,80\n"
    imported = tables(**ZONAL, demand=BY_ZONE, storage=storage, ntc=limits)
    assert [each["bus"] for each in imported["market"]["offers"]] == ["North", "South"]
    assert found(imported, "storage", "B")["bus"] == "South"
    assert values(imported, "lines", "North-South", "limit") == [70, 80]


def test_numbered_zones_are_not_taken_for_numbered_buses():
    numbered = {name: text.replace("North", "1").replace("South", "2") for name, text in ZONAL.items()}
    with pytest.raises(InvalidInput, match="bus is required"):
        tables(**numbered, loads="id,bus,mw\nL,2,50\n")


def test_a_battery_among_the_plants_does_not_pass_unnoticed():
    fleet = FLEET + "B1,Battery,20,0\n"
    assert warned(tables(offers=fleet, demand=HOURS), "'B1' may be storage")
    assert not warned(tables(offers=fleet, loads="id,mw\nL,50\n"), "storage")
    with pytest.raises(InvalidInput, match="never runs out"):
        tables(offers="id,mw,price,Storage (MWh)\nGas,900,50,\nB1,20,0,80\n", demand=HOURS)


def test_an_efficiency_of_under_one_percent_is_refused():
    with pytest.raises(InvalidInput, match="may be a fraction"):
        tables(demand=HOURS, storage="Name,MW,MWh,Efficiency (%)\nB,5,10,0.85\n")


def test_transfer_capacities_are_pointed_to_links():
    text = "From,To,Capacity (MW)\nNorth,South,100\n"
    with pytest.raises(InvalidInput, match="name the table 'links'"):
        tables(offers=ZONAL["offers"], demand=BY_ZONE, interconnectors=text)
    imported = tables(offers=ZONAL["offers"], demand=BY_ZONE, links=text)
    assert found(imported, "links", "North-South")["limit"] == 100
