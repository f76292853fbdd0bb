"""Long and wide tables over time give the right series to the right items."""

from pathlib import Path

import pytest

from gridclear.errors import InvalidInput
from gridclear.formats import Options, read_files, read_market
from gridclear.formats.tables.sizes import TooMany
from gridclear.formats.templates import TEMPLATES
from tests.gridclear.formats.test_tables import NETWORK, blocks, read
from tests.gridclear.formats.test_times import tables

HOURS = "Hour,Demand\n1,50\n2,60\n3,70\n"
GRID = NETWORK | {"offers": "id,bus,mw,price\nWind,A,100,0\nGas,B,900,50\n", "loads": ""}


def found(imported, kind, name):
    market = imported["market"]
    [item] = [each for each in market.get(kind) or market["network"][kind] if each["id"] == name]
    return item


def values(imported, kind, name, field):
    """In each period, with any profile."""
    item, market = found(imported, kind, name), imported["market"]
    plain = item.get(field, sum(each["mw"] for each in item.get("curve", {}).get("blocks", ())))
    own = item.get("series", {}).get(field, [None] * len(market["periods"]))
    profiles = {each["id"]: each["factors"] for each in market.get("profiles", ())}
    factors = profiles.get(item.get("profile"), [1] * len(own))
    return [round((plain if value is None else value) * factor, 9) for value, factor in zip(own, factors, strict=True)]


def warned(imported, words):
    return any(words in warning for warning in imported["warnings"])


def test_a_long_table_keeps_only_what_varies_as_series():
    text = "id,side,mw,price,Hour Ending\na,sell,100,10,1\nd,buy,150,3000,1\na,sell,100,10,2\nd,buy,20,3000,2\n"
    assert read(text) == {
        "market": {
            "offers": [{"id": "a", "curve": blocks((100, 10))}],
            "bids": [{"id": "d", "curve": blocks((150, 3000)), "series": {"max_mw": [150, 20]}}],
            "periods": [{"id": "1"}, {"id": "2"}],
        },
        "warnings": [],
    }


def test_blocks_belong_to_their_period_and_an_absent_unit_is_out_of_service():
    rows = "2,a,5,30\n1,a,10,20\n1,b,7,9\n2,a,10,21\n3,b,7,9\n1,a,5,31\n3,a,1,1"
    imported = read("hour,id,mw,price\n" + rows)
    curves = [blocks((10, 20), (5, 31)), blocks((10, 21), (5, 30)), blocks((1, 1))]
    assert found(imported, "offers", "a")["series"] == {"curve": curves}
    assert found(imported, "offers", "b") == {
        "id": "b",
        "curve": blocks((7, 9)),
        "series": {"in_service": [True, False, True]},
    }
    assert warned(imported, "'b' first lacks '2'")


def test_orders_without_ids_are_units_by_their_place_in_each_period():
    rows = "".join(f"{hour},sell,10,{hour}\n{hour},sell,20,50\n{hour},load,{hour},\n" for hour in range(1, 25))
    market = read("hour,side,mw,price\n" + rows)["market"]
    assert [offer["id"] for offer in market["offers"]] == ["offer1", "offer2"]
    assert market["loads"] == [{"id": "load1", "series": {"mw": list(range(1, 25))}}]


def test_a_header_may_be_repeated_for_each_hour():
    text = "side,id,HE,mw,price\nsell,a,1,1,5\n\nside,id,HE,mw,price\nsell,a,2,1,6"
    assert found(read(text), "offers", "a")["series"] == {"curve": [blocks((1, 5)), blocks((1, 6))]}


ZONES = {
    "wide": "Hour,North,South\n1,10,1\n2,20,2\n3,30,3",
    "with a total": "Hour,North (MW),South (MW),Total\n1,10,1,11\n2,20,2,22\n3,30,3,33\nTotal,60,6,66",
    "with an unnamed total": "Hour,North,South,ERCOT\n1,10,1,11\n2,20,2,22\n3,30,3,33",
    "in words": "Hour,North load,Demand South,Temperature\n1,10,1,-2\n2,20,2,0\n3,30,3,4",
    "units in a row": "Hour,North,South\n,GW,kW\n1,0.01,1000\n2,0.02,2000\n3,0.03,3000",
    "units in the title": "Demand (kW)\nHour,North,South\n1,10000,1000\n2,20000,2000\n3,30000,3000",
    "decimal commas": "Stunde;North;South\n1;10,0;1,000\n2;20,0;2\n3;30;3",
    "long": "Hour,Zone,Load (MW)\n1,North,10\n1,South,1\n2,North,20\n2,South,2\n3,South,3\n3,North,30",
    "long with codes": "HE,Name,PTID,MW\n" + "".join(f"{at},North,7,{at}0\n{at},South,8,{at}\n" for at in (1, 2, 3)),
    "long by zone": "id,hour,mw\nNorth,1,10\n,2,20\n,3,30\nSouth,1,1\n,2,2\n,3,3",
    "across": "Zone,1,2,3\nNorth,10,20,30\nSouth,1,2,3",
    "across from a corner": ",H1,H2,H3\nNorth,10,20,30\nSouth,1,2,3",
    "across under hour": "Hour,00:00,01:00,02:00\nNorth,10,20,30\nSouth,1,2,3",
    "dates down and hours across": "Date,Zone,HE01,HE02,HE03\n2025-01-15,North,10,20,30\n2025-01-15,South,1,2,3",
}


@pytest.mark.parametrize("name", ZONES)
def test_demand_in_any_layout(name):
    assert tables(demand=ZONES[name])["market"]["loads"] == [
        {"id": "North", "series": {"mw": [10, 20, 30]}},
        {"id": "South", "series": {"mw": [1, 2, 3]}},
    ]


def test_a_day_in_each_row():
    header = "Date," + ",".join(map(str, range(1, 26)))
    rows = [f"2025-10-{day}," + ",".join(str(100 * day + hour) for hour in range(24 + (day == 26))) for day in (25, 26)]
    imported = tables(load="\n".join([header, *rows]))
    assert values(imported, "loads", "demand", "mw") == [*range(2500, 2524), *range(2600, 2625)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("availability", "Hour,Wind\n1,0.2\n2,0.5\n3,0"),
        ("availability", "Hour,wind (%)\n1,20\n2,50\n3,0"),
        ("availability", "Hour,Wind\n1,20%\n2,50%\n3,0%"),
        ("capacity factors", "Hour,Wind\n1,20\n2,50\n3,0"),
        ("profiles", "Hour,Wind\n1,0.2\n2,0.5\n3,0"),
        ("capacity", "Hour,Wind\n1,20\n2,50\n3,0"),
        ("Sheet3", "Hour,Wind_cf\n1,0.2\n2,0.5\n3,0"),
        ("Sheet3", "Hour,Wind (MW)\n1,20\n2,50\n3,0"),
        ("Sheet3", "Hour,Plant,Available capacity (MW)\n1,Wind,20\n2,Wind,50\n3,Wind,0"),
        ("Sheet3", "Hour,Unit,Availability\n1,Wind,.2\n1,Gas,1\n2,Wind,.5\n2,Gas,1\n3,Wind,0\n3,Gas,1"),
        ("Wind", "Hour,Availability (%)\n1,20\n2,50\n3,0"),
        ("availability", "Plant,1,2,3\nWind,0.2,0.5,0"),
        ("demand", "Hour,Demand,Wind,Price\n1,50,20,31\n2,60,50,32\n3,70,0,33"),
        ("offers", "id,capacity,price,H1,H2,H3\nWind,100,0,0.2,0.5,0\nGas,900,50,1,1,1"),
        ("offers", "hour,id,capacity,price,availability\n1,Wind,100,0,0.2\n2,Wind,100,0,0.5\n3,Wind,100,0,0"),
        ("offers", "hour,id,capacity,price,Available (MW)\n1,Wind,100,0,20\n2,Wind,100,0,50\n3,Wind,100,0,0"),
    ],
)
def test_availability_in_any_layout(name, text):
    imported = tables(**{"demand": HOURS, name: text})
    assert values(imported, "offers", "Wind", "max_mw") == [20, 50, 0]
    assert values(imported, "loads", "demand", "mw") == [50, 60, 70]


def test_plants_share_the_profile_that_they_name():
    offers = "id,mw,price,profile\nA,10,0,sun\nB,20,0,sun\nGas,99,9,"
    imported = tables(offers=offers, demand=HOURS, profiles="period,sun\n1,0\n2,0.5\n3,1")
    assert imported["market"]["profiles"] == [{"id": "sun", "factors": [0, 0.5, 1]}]
    assert values(imported, "offers", "B", "max_mw") == [0, 10, 20]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("prices", "Hour,Gas\n1,40\n2,45\n3,40"),
        ("Sheet3", "Hour,Gas (ct/kWh)\n1,4\n2,4.5\n3,4"),
        ("Sheet3", "Hour,Plant,Marginal cost\n1,Gas,40\n2,Gas,45\n3,Gas,40"),
    ],
)
@pytest.mark.parametrize("offers", ["id,mw,price\nGas,90,1", "Plant,Capacity (MW)\nGas,90"])
def test_prices_for_each_period(name, text, offers):
    curves = found(tables(offers=offers, demand=HOURS, **{name: text}), "offers", "Gas")["series"]["curve"]
    assert curves == [blocks((90, 40)), blocks((90, 45)), blocks((90, 40))]


def test_hourly_offers_join_a_sheet_of_plants():
    hourly = "hour,id,mw,price\n1,Gas,50,9\n1,Gas,9,11\n2,Gas,99,9\n3,Gas,50,9"
    imported = tables(offers="id,owner,capacity\nGas,Ann,80", demand=HOURS, **{"hourly offers": hourly})
    assert found(imported, "offers", "Gas")["owner"] == "Ann"
    assert values(imported, "offers", "Gas", "max_mw") == [59, 80, 50]


def test_buses_lines_and_links_over_time():
    imported = tables(
        **GRID,
        links="id,from,to,limit\nDC,A,B,10",
        demand="Hour,Bus A,B\n1,5,6\n2,7,8",
        limits="Hour,AB,DC (%)\n1,30,50\n2,,100",
    )
    assert imported["market"]["loads"] == [
        {"id": "A", "bus": "A", "series": {"mw": [5, 7]}},
        {"id": "B", "bus": "B", "series": {"mw": [6, 8]}},
    ]
    assert (values(imported, "lines", "AB", "limit"), values(imported, "links", "DC", "limit")) == ([30, 50], [5, 10])
    assert warned(imported, "'AB' has no value in the period '2'")


@pytest.mark.parametrize("text", ["Hour,Demand (MW)\n1,{0}\n2,{1}", "Hour,Load factor\n1,1\n2,0.5"])
def test_a_grids_loads_share_the_whole_demand(text):
    grid = {"case.m": (Path(__file__).parent / "three_bus.m").read_bytes()}
    loads = [load for load in read_files(grid)["market"]["loads"] if not load.get("shunt")]
    whole = sum(load["mw"] for load in loads)
    imported = read_files(grid, offers={"day.csv": text.format(whole, whole / 2).encode()})
    assert all(values(imported, "loads", load["id"], "mw") == [load["mw"], load["mw"] / 2] for load in loads)


def test_several_loads_keep_their_proportions():
    imported = tables(**GRID | {"loads": "id,bus,mw\nX,A,10\nY,B,30"}, demand="Hour,Demand\n1,80\n2,20")
    assert (values(imported, "loads", "X", "mw"), values(imported, "loads", "Y", "mw")) == ([20, 5], [60, 15])


def test_numbered_buses_are_not_hours():
    network = {"lines": "from,to,x\n1,2,0.1\n2,3,0.1", "offers": "id,bus,mw,price\nG,1,99,5"}
    wide = tables(**network, demand="Hour,1,2,3\n1,5,6,7\n2,8,9,10")
    long = tables(**network, demand="Hour,Bus,MW\n1,1,5\n1,2,6\n1,3,7\n2,1,8\n2,2,9\n2,3,10")
    assert wide["market"] == long["market"]
    assert found(wide, "loads", "3") == {"id": "3", "bus": "3", "series": {"mw": [7, 10]}}


def test_energy_in_each_period_becomes_power():
    imported = tables(
        offers="Time,id,Volume (MWh),price\n00:00,A,5,1\n00:15,A,10,2",
        demand="Time,X (MWh),Y (MW),Z (kWh)\n00:00,1,1,500\n00:15,2,2,250",
    )
    assert found(imported, "offers", "A")["series"]["curve"] == [blocks((20, 1)), blocks((40, 2))]
    assert [values(imported, "loads", name, "mw") for name in "XYZ"] == [[4, 8], [1, 2], [2, 1]]


def test_a_table_of_periods_names_and_weighs_them():
    imported = tables(periods="id,hours\nnight,8\nday,16", demand="period,Town\nday,9\nnight,4")
    assert imported["market"]["periods"] == [{"id": "night", "hours": 8}, {"id": "day", "hours": 16}]
    assert values(imported, "loads", "Town", "mw") == [4, 9]


def test_tables_over_time_may_stand_under_others():
    text = "offers\nid,mw,price\nWind,100,0\n\nDemand\nHour,Town\n1,5\n2,6\n\nAvailability (%)\nHour,Wind\n1,20\n2,50"
    imported = read(text)
    assert (values(imported, "loads", "Town", "mw"), values(imported, "offers", "Wind", "max_mw")) == ([5, 6], [20, 50])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("prices", "Hour,Price\n1,30\n2,40"),
        ("dispatch", "Hour,Wind (MW),Gas (MW)\n1,30,5\n2,40,6"),
        ("chart", "Hour,Wind,Gas\n1,30,5\n2,40,6"),
        ("weather", "Date,Rain\n01/02/2025,3\n01/03/2025,4"),
        ("Batteries", "Name,Power (MW),Energy (MWh)\nB,5,20"),
        ("reserves", "Product,Requirement (MW)\nSpin,50"),
        ("profiles", "Company,Founded\nAtlas,1950"),
    ],
)
def test_other_sheets_leave_a_market_of_one_hour_as_it_is(name, text):
    imported = tables(loads="id,mw\nTown,5", lmp="Hour,Price\n1,30\n2,40", **{name: text})
    assert imported["market"] == tables(loads="id,mw\nTown,5")["market"]
    assert warned(imported, f"'{name}.csv' is left out")


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ({"availability": "Hour,Wind,Wnd2\n1,1,1\n2,0,0\n3,0,0"}, "column C.*'Wnd2' names no item"),
        ({"availability": "Hour,Gas\n1,20\n2,50\n3,0"}, "MW or percent"),
        ({"demand": "Hour,Demand,Solar\n1,50,5\n2,60,6"}, "'Solar' names no item"),
        ({"demand": "Hour,Actual load,Forecast load\n1,50,51\n2,60,62"}, "beside the whole demand"),
        ({"demand": "Hour,High,Low\n1,50,51\n2,60,62"}, "another view"),
        ({"demand": "Hour,North,South,Total\n1,5,5,20\n2,6,6,30"}, "beside the whole demand"),
        ({"demand": "Hour,Demand\n1,50\n2,\n3,70"}, "row 3, column B.*no value in the period '2'"),
        ({"demand": "Hour,Demand\n1,50\n2,lots\n3,70"}, "row 3, column B.*not a number"),
        ({"demand": "Time,Consumption\n00:00,5\n00:30,6"}, "MW or each period's MWh"),
        ({"demand": "Hour,Case,Zone,MW\n1,a,N,5\n1,b,N,6\n2,a,N,5\n2,b,N,6"}, "row 3.*is repeated"),
        ({"prices": "Hour,Gas ($/MMBtu)\n1,3\n2,4\n3,4"}, "Gas"),
        ({"a": "Hour,Wind (MW)\n1,1\n2,2\n3,3", "b": "Hour,Wind (MW)\n1,1\n2,2\n3,4"}, "given twice"),
        ({"offers": "id,mw,price\nA,1,5\nA,1,6", "prices": "Hour,A\n1,3\n2,4\n3,4"}, "several prices"),
        ({"offers": "id,capacity\nA,1"}, "row 2: 'A' has no price"),
        ({"offers": "hour,id,owner,mw,price\n1,A,X,1,5\n2,A,Y,1,5\n3,A,X,1,5"}, "row 3.*cannot change"),
        ({"offers": "id,side,mw,price,time\na,sell,1,5,09:01\nb,buy,1,6,09:07"}, "may not be periods"),
        ({"offers": "hour,id,mw,price\n" + "".join(f"{h},A,1,5\n{h},B,1,6\n" for h in (1, 2, 2, 3))}, "written twice"),
        (
            {"offers": "id,min_mw,mw,price\nA,10,50,5", "capacity": "Hour,A\n1,50\n2,5\n3,50"},
            "in period '2', min_mw 10 is above",
        ),
        (GRID | {"demand": "", "limits": "Hour,AB\n1,5\n2,-5"}, "'limits.csv', row 3, column B.*line 'AB'"),
        (GRID, "at which bus"),
        ({"demand": "Hour,Zone,MW\n1,North,5\n1,South,6\n2,NORTH,5\n2,South,6"}, "row 4.*is this 'North'"),
        ({"outages": "Hour,Gas (MW)\n1,100\n2,0\n3,0"}, "'Gas .MW.' names no item"),
        ({"availability": "Hour,Wnd\n1,1\n2,0\n3,0"}, "'Wnd' names no item"),
        ({"demand": "Hour,Demand,Gas price\n1,50,3\n2,60,4"}, "'Gas price' names no item"),
        ({"Batteries": "Name,Capacity,Power\nB,4,1"}, "'Capacity'.*give its unit"),
    ],
    ids=range(25),
)
def test_what_is_unclear_is_refused(texts, words):
    with pytest.raises(InvalidInput, match=words):
        tables(**{"demand": HOURS} | texts)


@pytest.mark.parametrize(
    "text",
    [
        "name,Power (MW),Energy (MWh),Round-trip efficiency,Initial SoC (%)\nB,50,200,81%,25",
        "Battery,Capacity (MW),Duration (h),Efficiency (%),Initial energy (MWh)\nB,50,4,81,50",
        "id,Capacity (kWh),Hours,RTE,Initial state of charge\nB,200000,4,0.81,0.25",
        "id,max_mw,max_mwh,charge_efficiency,Discharge efficiency,initial_mwh\nB,50,200,0.9,90,50",
    ],
)
def test_storage_under_the_headers_that_people_write(text):
    imported = tables(demand=HOURS, Batteries=text, inflow="Hour,B\n1,0\n2,3\n3,0")
    sizes = {"id": "B", "max_mw": 50, "max_mwh": 200, "initial_mwh": 50, "series": {"inflow_mw": [0, 3, 0]}}
    assert imported["market"]["storage"] == [sizes | {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}]


@pytest.mark.parametrize(
    ("header", "cell", "fields"),
    [
        ("Ramp rate (MW/min)", "2", {"ramp_up": 120, "ramp_down": 120}),
        ("Ramp up (%/h)", "25", {"ramp_up": 50}),
        ("ramp_down", "7", {"ramp_down": 7}),
        ("ramp_mw_per_min", "1", {"ramp_up": 60, "ramp_down": 60}),
        ("Initial output (MW)", "30", {"initial_mw": 30}),
        ("Energy limit (GWh)", "0.3", {"max_mwh": 300}),
        ("max_mwh", "300", {"max_mwh": 300}),
    ],
)
def test_columns_that_couple_periods(header, cell, fields):
    imported = tables(offers=f"id,mw,price,{header}\nA,200,5,{cell}", demand=HOURS)
    assert imported["market"]["offers"] == [{"id": "A", "curve": blocks((200, 5))} | fields]


@pytest.mark.parametrize(
    ("header", "cell", "fields"),
    [
        *((header, "3", {}) for header in ("initial_mw", "Ramp rate", "Energy limit (MWh)", "Reserve (MW)")),
        ("Profile", "baseload", {}),
        ("Ramp rate (MW/min)", "fast", {}),
        ("max_mwh", "30", {"max_mw": 30}),
    ],
)
def test_those_columns_change_no_market_of_one_hour(header, cell, fields):
    imported = read(f"id,mw,price,{header}\nA,200,5,{cell}")
    assert imported["market"] == {"offers": [{"id": "A", "curve": blocks((200, 5))} | fields]}


def test_a_ramp_needs_its_unit():
    with pytest.raises(InvalidInput, match=r"'Ramp rate'.*MW/min"):
        tables(offers="id,mw,price,Ramp rate\nA,200,5,3", demand=HOURS)


def test_reserves_and_who_holds_them():
    imported = tables(
        offers="id,mw,price,Spin (MW),Spin price,Reserves\nA,90,5,20,3,Reg down\nB,90,6,0,,",
        demand=HOURS,
        reserves="Product,Requirement (MW),Direction,Shortage price ($/MW)\nSpin,10,Upward,500",
        requirements="Hour,Spin,Reg down\n1,10,1\n2,12,2\n3,10,3",
    )
    assert imported["market"]["reserves"] == [
        {"id": "Spin", "mw": 10, "shortage_price": 500, "series": {"mw": [10, 12, 10]}},
        {"id": "Reg down", "direction": "down", "series": {"mw": [1, 2, 3]}},
    ]
    held = [offer.get("reserves") for offer in imported["market"]["offers"]]
    assert held == [[{"id": "Spin", "max_mw": 20, "price": 3}, {"id": "Reg down"}], None]


@pytest.mark.parametrize("header", ["hour,id", "hour,#name"])
def test_limits_count_items_and_not_their_periods(header):
    rows = "".join(f"{hour},G{unit},1,{hour}\n" for hour in range(1, 5) for unit in range(150))
    files = {"offers.csv": f"{header},mw,price\n{rows}".encode(), "demand.csv": (HOURS + "4,1").encode()}
    assert len(read_files(files, options=Options(max_items={"units": 151}))["market"]["offers"]) == 150
    if "id" in header:
        with pytest.raises(TooMany):
            read_files(files, options=Options(max_items={"units": 149}))


def test_an_id_for_each_order_of_a_year_is_refused_before_it_fills_the_memory():
    rows = "".join(f"{hour},a{hour},1,5\n{hour},b{hour},1,6\n" for hour in range(6000))
    with pytest.raises(InvalidInput, match="12,000 items times 6,000 periods"):
        read("hour,id,mw,price\n" + rows)


def test_the_template_of_a_day():
    imported = read_market(TEMPLATES["day.xlsx"]())
    assert (values(imported, "loads", "Town", "mw")[18], values(imported, "offers", "Solar", "max_mw")[12]) == (
        740,
        332.5,
    )
    assert found(imported, "storage", "Battery")["charge_efficiency"] == 0.9


def test_megawatts_of_no_known_item_are_demand_only_where_there_is_none():
    text = "Hour,North (MW)\n1,5\n2,6\n3,7"
    assert values(tables(Sheet2=text), "loads", "North", "mw") == [5, 6, 7]
    assert "loads" not in tables(solar=text)["market"]
    assert [load["id"] for load in tables(Sheet2=text, demand=HOURS)["market"]["loads"]] == ["demand"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("loads", "Hour,18\n\nmw,Updated\n10,7\n20,8"),
        ("loads", "Period,Q1\nmw,COD\n10,Jan\n20,May"),
        ("offers", "id,mw,price,Date,Quarter\na,10,5,2025-01-15,1\nb,20,6,2025-01-15,2"),
        ("offers", "id,mw,price,Year,Month\na,10,5,1990,Jan\nb,20,6,2001,May"),
        ("offers", "id,mw,price,Ramp (MW/h)\na,10,5,1\na,20,6,2"),
        ("offers", "side,mw,price,Ramp (MW/h)\nsell,10,5,1\nbuy,20,6,2"),
    ],
)
def test_remarks_on_time_make_no_periods(name, text):
    market = tables(**{name: text})["market"]
    assert "periods" not in market
    assert not any("ramp_up" in offer for offer in market["offers"])
