"""PyPSA's attributes, one at a time. The costs are those of `optimize` in the first snapshot, in PyPSA 1.2.4."""

import pytest

from gridclear.errors import InvalidInput
from gridclear.formats import read_files
from tests.markets import clear

BASE = {
    "network": "name,pypsa_version\nsmall,1.2.4",
    "snapshots": ",snapshot\n0,0\n1,1",
    "buses": "name,v_nom\nn,110\ns,110\nw,110",
    "generators": "name,bus,p_nom,marginal_cost\ncheap,n,200,10\ndear,s,200,40\nwest,w,50,70",
    "loads": "name,bus,p_set\ntown,s,100\nfarm,w,10",
}


def read(encoding="utf-8", **tables):
    """`loads__p_set` stands for loads-p_set.csv."""
    files = {f"{name.replace('__', '-')}.csv": text.encode(encoding) for name, text in (BASE | tables).items()}
    return read_files(files)


def generators(columns, *rows):
    """The base's generators, with further columns and rows."""
    header, *own = BASE["generators"].split("\n")
    return "\n".join([f"{header},{columns}", *(row + "," * (columns.count(",") + 1) for row in own), *rows])


def links(columns, values):
    return {"links": f"name,bus0,bus1,p_nom,{columns}\npipe,n,s,50,{values}"}


def beside_a_line(columns, values):
    """A second path from n to s, whose impedance decides how much can pass before the first is full."""
    return f"name,bus0,bus1,s_nom,x,r,{columns}\nfirst,n,s,20,10,1{',' * (columns.count(',') + 1)}\nsecond,n,s,{values}"


YEARS = {"generators": generators("build_year,lifetime", "old,s,5,1,2000,25", "new,s,7,2,2025,1", "late,s,9,3,2026,9")}
PERIODS = {
    "snapshots": ",period,timestep\n0,2025,0\n1,2035,0",
    "investment_periods": "period,objective,years\n2025,1,10\n2035,1,10",
}
LINE = {"lines": "name,bus0,bus1,s_nom,x\nfirst,n,s,20,10"}
TYPED = "name,bus0,bus1,type,tap_position,num_parallel,x,x_pu,s_nom\nt,n,s,{},4,2,0.5,0.05,10"
DEMAND = {"generators": generators("sign,marginal_cost_quadratic", "mill,n,100,-100,-1,0.5")}
SOLVED = {
    "years with periods": (YEARS | PERIODS, 4434),
    "years without periods": (YEARS, 3906),
    "a link not yet built": (links("build_year", "2030") | PERIODS, 4700),
    "a delay": (links("delay,cyclic_delay,p_min_pu", "1,False,0.2"), 4800),
    "a cyclic delay": (links("delay", "1"), 3200),
    "a port at the same bus": (links("efficiency,bus2,efficiency2", "0.5,s,0.3"), 3600),
    "a third port that draws": (links("bus2,bus3,efficiency3", ",n,-0.25"), 3325),
    "a fixed flow to three buses": (links("bus2,efficiency2,p_set", "w,0.2,30"), 3380),
    "a process": ({"processes": "name,bus0,bus1,p_nom,rate0,rate1\nplant,n,s,20,-2,1.5"}, 3900),
    "a line type": (
        {"lines": beside_a_line("type,length,num_parallel", "99,0,0,243-AL1/39-ST1A 110.0,30,2")},
        3074.359,
    ),
    "a stale line": ({"lines": beside_a_line("type,length,x_pu", "99,3,1,243-AL1/39-ST1A 110.0,30,0.0002")}, 3587.179),
    "a type of its own": (
        {"lines": beside_a_line("type,length", "99,0,0,mine,20"), "line_types": "name,x_per_length\nmine,0.25"},
        2900,
    ),
    "a stale transformer": (LINE | {"transformers": TYPED.format("63 MVA 110/20 kV")}, 3573.508),
    "a transformer type of its own": (
        LINE
        | {
            "transformers": TYPED.format("mine"),
            "transformer_types": "name,s_nom,vsc,vscr,tap_neutral,tap_step\nmine,80,10,6,1,2",
        },
        3164.4,
    ),
    "buses that are not AC": (
        {"lines": beside_a_line("length", "99,10,2,0"), "buses": "name,v_nom,carrier\nn,110,grid\ns,110,grid\nw,1,AC"},
        3800,
    ),
    "demand as a generator": (DEMAND, 650),
    "a load that injects": ({"loads": "name,bus,p_set,sign\ntown,s,100,-1\nroof,s,30,1"}, 2800),
    "a set capacity": ({"generators": generators("p_nom_extendable,p_nom_set", "new,s,0,5,True,30")}, 3650),
    "a p_set that starts later": (
        {"generators": generators("p_set", "must,s,50,90,20"), "generators__p_set": ",must\n0,\n1,20"},
        4700,
    ),
}


@pytest.mark.parametrize("name", SOLVED)
def test_the_cost_is_pypsas(name):
    tables, expected = SOLVED[name]
    result = clear(read(**tables)["market"])
    cost = result["totals"]["cost"] - sum(bid["benefit"] for bid in result["bids"])
    assert cost == pytest.approx(expected, abs=0.002)


def test_a_generator_that_only_consumes_is_a_bid_or_a_load():
    rows = ("mill,n,100,-100,-1,0,1", "pump,n,30,25,1,-1,0", "works,n,8,0,-1,1,1", "swing,n,5,20,1,-1,1")
    market = read(generators=generators("sign,p_min_pu,p_max_pu", *rows))["market"]
    bids = {bid["id"]: (bid["max_mw"], bid["curve"]["intercept"]) for bid in market["bids"]}
    assert bids == {"mill": (100, 100), "pump": (30, 25)}
    assert {"id": "works", "bus": "n", "mw": 8} in market["loads"]
    assert [offer["id"] for offer in market["offers"]] == ["cheap", "dear", "west", "swing"]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (YEARS | PERIODS, "build_year and lifetime, these are out of service in 2025: 'old', 'late'"),
        (links("delay", "1"), "delay of these links is left out"),
        (links("bus2,bus3", ",w"), "more than two buses (bus3): 'pipe'"),
        (links("efficiency", "3"), "efficiency is outside"),
        (links("marginal_cost", "3"), "marginal_cost of links is left out: 'pipe'"),
        ({"generators": generators("e_sum_max", "dam,n,9,0,0")}, "e_sum_max of generators is left out"),
        ({"generators": generators("committable,min_up_time", "coal,n,9,0,True,4")}, "min_up_time of generators"),
        ({"generators__ramp_limit_up": ",dear\n0,0.5\n1,0.5"}, "ramp_limit_up of generators is left out"),
        ({"generators": generators("reserve", "hydro,n,9,0,3")}, "left out: 'reserve'"),
        ({"generators__p_nom": ",dear\n0,5\n1,5"}, "'generators-p_nom.csv'"),
        ({"loads__p_set": ",town\n0,\n1,5"}, "no value in the first snapshot"),
        ({"loads__p_set": ",town\n0,NaN\n1,5"}, "no value in the first snapshot"),
        ({"loads__p_set": ",town\n"}, "loads-p_set.csv has no values"),
        ({"boilers": "name,bus,p_nom\nr,n,5", "boilers__need": ",r\n0,1"}, "'boilers.csv', 'boilers-need.csv'"),
        ({"lines": ""}, "'lines.csv'"),
        ({"lines": beside_a_line("v_ang_min", "9,1,1,-5")}, "v_ang_min of lines"),
        ({"lines": beside_a_line("active", "9,1,1,False")}, "constraints, so it may differ: 'second'"),
        ({"lines": beside_a_line("type,x_pu", "9,1,1,gone,0.1")}, "not in line_types.csv"),
        ({"storage_units": "name,bus\nlake,n"}, "storage_units are left out"),
    ],
)
def test_what_is_left_out_is_named(tables, words):
    assert words in " ".join(read(**tables)["warnings"])


def test_a_markets_own_tables_still_join():
    cheap = read(costs="id,price\ncheap,3", owners="firm,offer\nX,cheap")["market"]["offers"][0]
    assert (cheap["owner"], cheap["curve"]["blocks"]) == ("X", [{"mw": 200, "price": 3}])


def test_defaults_results_and_labels_get_no_warning():
    columns = "carrier,capital_cost,e_sum_max,committable,start_up_cost,p_nom_opt"
    tables = {
        "generators": generators(columns, "gas,n,9,50,gas,1e5,inf,False,200,9"),
        "generators__p": ",gas\n0,1\n1,2",
        "buses__marginal_price": ",n\n0,1\n1,2",
        "carriers": "name,co2_emissions\ngas,0.2",
    }
    [warning] = read(**tables)["warnings"]
    assert warning.startswith("Only the first of 2 snapshots is read: '0'. To read them all, use ?periods=all")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"lines": beside_a_line("type", "9,1,1,gone")}, "'second': its type 'gone' is neither"),
        ({"loads__p_set": "Exported today\nby me\n,town\n0,5"}, "more values than the header, in row 1"),
        ({"loads": "name,bus,p_set,p_set\ntown,s,1,2"}, "'p_set' twice"),
        ({"generators": generators("p_min_pu", "odd,n,9,0,2")}, "'odd': p_min_pu and p_max_pu leave no output"),
    ],
)
def test_what_cannot_be_read_is_refused(tables, words):
    with pytest.raises(InvalidInput, match=words):
        read(**tables)


@pytest.mark.parametrize(
    "series", [",town\r0,7.5\r1,9", "\n,town\n\n0,7.5\n1,9", "sep=;\n;town\n0;7.5\n1;9", ";town\n0;7,5\n1;9"]
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_may_be_saved_again_by_a_spreadsheet(series, encoding):
    assert read(encoding, loads__p_set=series)["market"]["loads"][0]["mw"] == 7.5
