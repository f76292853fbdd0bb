"""PyPSA with periods=all. The costs are those of `optimize` in PyPSA 1.2.4, on the same files."""

import json
from pathlib import Path

import pytest

from gridclear.errors import InvalidInput
from gridclear.formats import Options, read_files
from tests.markets import clear

DAYS = json.loads((Path(__file__).parent / "grids" / "pypsa-days-solution.json").read_text())["days"]
BASE = {
    "network": "name,pypsa_version\nsmall,1.2.4",
    "snapshots": ",snapshot\n0,night\n1,noon\n2,evening",
    "buses": "name\nn\ns",
    "lines": "name,bus0,bus1,x,s_nom\nline,n,s,0.1,500",
    "generators": "name,bus,p_nom,marginal_cost\ncheap,n,100,10\ndear,s,200,40",
    "loads": "name,bus\ntown,s",
    "loads__p_set": ",town\n0,40\n1,90\n2,160",
}


def files(**tables):
    """`loads__p_set` stands for loads-p_set.csv."""
    return {f"{name.replace('__', '-')}.csv": text.encode() for name, text in (BASE | tables).items()}


def read(**tables):
    return read_files(files(**tables), options=Options(periods="all"))


def objective(result):
    return result["totals"]["cost"] - sum(bid["benefit"] for bid in result["bids"])


def series(name, *values):
    return "\n".join([f",{name}", *(f"{row},{value}" for row, value in enumerate(values))])


def cheap(columns, values):
    blank = "," * columns.count(",")
    return {"generators": f"name,bus,p_nom,marginal_cost,{columns}\ncheap,n,100,10,{values}\ndear,s,200,40,{blank}"}


def lake(columns="max_hours", values="1"):
    return {"storage_units": f"name,bus,p_nom,{columns}\nlake,s,30,{values}"}


def tank(columns="e_initial", values="0"):
    return {"stores": f"name,bus,e_nom,{columns}\ntank,s,50,{values}"}


def weights(*rows):
    lines = (
        f"{at},{name},{row}" for at, (name, row) in enumerate(zip(("night", "noon", "evening"), rows, strict=True))
    )
    return {"snapshots": "\n".join([",snapshot,objective,stores,generators", *lines])}


UNEVEN = weights("3,3,3", "0.5,0.5,0.5", "2,2,2")
TYPICAL = weights("4,1,2", "4,1,2", "4,1,2")
YEARS = {
    "snapshots": ",period,timestep\n0,2030,0\n1,2030,1\n2,2040,0",
    "investment_periods": "period,objective,years\n2030,1,10\n2040,0.5,10",
}
CABLE = {"lines": "name,bus0,bus1,x,s_nom\nline,n,s,0.1,20", "links": "name,bus0,bus1,p_nom\ncable,n,s,50"}
SOLVED = {
    "weights": (UNEVEN, 8450),
    "availability": ({"generators__p_max_pu": series("cheap", 0.2, 1, 0.5)}, 6800),
    "costs": ({"generators__marginal_cost": series("cheap", 10, 50, 10)}, 7400),
    "quadratic costs": ({"generators__marginal_cost_quadratic": series("cheap", 0, 0.25, 0.5)}, 9050),
    "a p_set with gaps": ({"generators__p_set": series("dear", 30, "", "")}, 5600),
    "a line's rating": ({"lines__s_max_pu": series("line", 1, 0.1, 0)}, 8900),
    "a link's limits": (CABLE | {"links__p_max_pu": series("cable", 1, 0.2, 0.6)}, 8000),
    "a fixed flow at varying efficiency": (
        CABLE | {"links__p_set": series("cable", 10, 20, 30), "links__efficiency": series("cable", 1, 2, 0.5)},
        7800,
    ),
    "ramps are per snapshot": (UNEVEN | cheap("ramp_limit_up", "0.2"), 10100),
    "a ramp from p_init": (UNEVEN | cheap("ramp_limit_up,p_init", "0.2,5"), 12575),
    "a ramp from off": (cheap("ramp_limit_up,up_time_before", "0.3,0"), 8900),
    "a ramp with gaps": ({"generators__ramp_limit_up": series("cheap", 0.1, 0.1, "")}, 5900),
    "a consumer's ramp": (
        {
            "generators": "name,bus,p_nom,marginal_cost,sign,ramp_limit_down\n"
            "cheap,n,100,10,1,\ndear,s,200,40,1,\nmill,s,20,-50,-2,0.25"
        },
        4250,
    ),
    "an energy limit": (TYPICAL | cheap("e_sum_max", "300"), 28400),
    "efficiencies": (UNEVEN | lake("efficiency_store,efficiency_dispatch,marginal_cost", "0.9,0.8,2"), 7871.333),
    "a standing loss spares the initial level": (
        UNEVEN | lake("standing_loss,state_of_charge_initial,p_min_pu", "0.1,20,0"),
        7835.253,
    ),
    "a full store with a standing loss": (lake("standing_loss,state_of_charge_initial,p_min_pu", "0.1,30,0"), 3728),
    "a cycle": (lake("cyclic_state_of_charge,state_of_charge_initial", "True,30"), 3800),
    "a reservoir": (
        lake("p_min_pu,efficiency_store", "0,0") | {"storage_units__inflow": series("lake", 90, 0, 5)},
        3150,
    ),
    "a set level": (lake() | {"storage_units__state_of_charge_set": series("lake", "", "", 12)}, 4280),
    "a set dispatch": (lake("marginal_cost", "2") | {"storage_units__p_set": series("lake", -20, 5, 15)}, 4290),
    "typical hours": (TYPICAL | lake("standing_loss,state_of_charge_initial,inflow", "0.1,10,2"), 14880),
    "a store": (UNEVEN | tank("e_min_pu,e_initial,marginal_cost", "0.2,30,3"), 7110),
    "a store below zero": (tank("e_min_pu,e_initial", "-0.1,-2"), 3020),
    "investment periods": (YEARS | cheap("build_year,lifetime", "2020,15"), 4500),
    "no ramp between investment periods": (YEARS | cheap("ramp_limit_up", "0.1"), 4200),
}


@pytest.mark.parametrize("name", SOLVED)
def test_the_cost_is_pypsas(name):
    tables, expected = SOLVED[name]
    assert objective(clear(read(**tables)["market"])) == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("seed", DAYS)
def test_a_random_days_cost_and_prices_are_pypsas(seed):
    day = DAYS[seed]
    folder = {name: text.encode() for name, text in day["files"].items()}
    result = clear(read_files(folder, options=Options(periods="all"))["market"])
    assert objective(result) == pytest.approx(day["cost"], rel=1e-6)
    prices = {bus["id"]: bus["series"]["price"] for bus in result["buses"]}
    for bus, expected in day["prices"].items():
        assert prices[bus] == pytest.approx(expected, abs=0.01)


def test_only_what_varies_is_a_series_and_equal_factors_are_one_profile():
    imported = read(
        generators__p_max_pu=",cheap,dear\n0,0.5,0.5\n1,1,1\n2,0.25,0.25",
        generators__marginal_cost=",cheap,dear\n0,7,40\n1,7,55\n2,7,40",
        **UNEVEN,
    )
    market = imported["market"]
    assert market["periods"] == [
        {"id": "night", "hours": 3},
        {"id": "noon", "hours": 0.5},
        {"id": "evening", "hours": 2},
    ]
    assert market["profiles"] == [{"id": "cheap", "factors": [0.5, 1, 0.25]}]
    first, second = market["offers"]
    assert (first["max_mw"], first["profile"], first["curve"]["intercept"]) == (100, "cheap", 7)
    assert "series" not in first and second["profile"] == "cheap"
    assert [curve and curve["intercept"] for curve in second["series"]["curve"]] == [None, 55, None]
    assert market["loads"] == [{"id": "town", "bus": "s", "series": {"mw": [40, 90, 160]}}]
    assert imported["warnings"] == []


def test_a_name_is_unique_across_generators_and_storage():
    market = read(storage_units="name,bus\ncheap,n", stores="name,bus\ncheap,n")["market"]
    assert [store["id"] for store in market["storage"]] == ["cheap storage unit", "cheap store"]


def test_a_joined_price_replaces_the_cost_in_every_snapshot():
    offer = read(generators__marginal_cost=series("cheap", 10, 50, 10), costs="id,price\ncheap,3")["market"]["offers"][
        0
    ]
    assert offer["curve"]["blocks"] == [{"mw": 100, "price": 3}] and "series" not in offer


def test_the_first_snapshot_is_the_default_and_points_to_the_option():
    imported = read_files(files(**lake(), **cheap("ramp_limit_up", "0.1")))
    assert imported["market"].keys() == {"network", "offers", "loads"}
    assert "ramp_up" not in imported["market"]["offers"][0]
    assert "storage_units are left out without ?periods=all" in " ".join(imported["warnings"])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (CABLE | {"links__ramp_limit_up": series("cable", "", "", 0.1)}, "ramp_limit_up of links is left out"),
        (CABLE | {"links__efficiency": series("cable", 1, 0.9, 0.8)}, "efficiency of these links varies"),
        (CABLE | {"links__marginal_cost": series("cable", 0, 0, 3)}, "marginal_cost of links is left out"),
        ({"links": "name,bus0,bus1,p_nom,delay,cyclic_delay\nship,n,s,5,1,False"}, "delay of these links is left out"),
        (cheap("e_sum_min", "50"), "e_sum_min of generators is left out"),
        ({"links": "name,bus0,bus1,p_nom,committable\ncable,n,s,5,True"}, "kept on: 'cable'"),
        (lake("spill_cost", "1"), "spill_cost of storage_units is left out"),
        (lake("marginal_cost_quadratic", "1"), "marginal_cost_quadratic of storage_units is left out"),
        (lake("efficiency_store", "0.9"), "charge and discharge in full at once"),
        (lake("inflow", "-1"), "inflow below 0 is left out"),
        (lake("colour", "blue"), "storage_units.csv has columns that PyPSA 1.2 does not define"),
        (lake() | {"storage_units__p_store_set": series("lake", "", 3, "")}, "p_store_set of storage_units"),
        (lake() | {"storage_units__p_set": series("lake", "", 3, "")}, "p_set of storage_units is left out"),
        (lake() | TYPICAL, "4 times that of stores"),
        (tank("marginal_cost_storage", "1"), "marginal_cost_storage of stores is left out"),
        (tank() | {"stores__standing_loss": series("tank", 0, 0.1, 0)}, "standing_loss of these stores varies"),
        ({"stores": "name,bus,e_nom\nair,s,inf"}, "limited to 1,000,000,000 MWh: 'air'"),
        ({"loads__p_set": series("town", 1, "", 3)}, "no value in some snapshots"),
        (YEARS, "multiplied by their investment period's weighting"),
    ],
)
def test_what_differs_is_named(tables, words):
    assert words in " ".join(read(**tables)["warnings"])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"loads__p_set": series("town", 1, 2)}, "values for 2 snapshots, but snapshots.csv has 3"),
        ({"loads__p_set": series("town", 1, 2, 3, 4)}, "values for 4 snapshots"),
        ({"loads__p_set": ",town\n0,1\n2,3\n1,2"}, "row 3: it has snapshot '2' where snapshots.csv has '1'"),
        ({"loads__p_set": series("town", 1, 2, "many")}, r"row 4, column B \('town'\): 'many' is not a number"),
        ({"loads__p_set": series("town", 1, 2, "3,5")}, "row 4: the row has more values"),
        ({"generators__p_min_pu": series("cheap", 0, 2, 0)}, "leave no output in snapshot 'noon'"),
        (weights("2,2,2", ",2,2", "2,2,2"), "row 3: '1': its objective weighting is missing"),
        (weights("1,1,1", "0,1,1", "1,1,1"), "objective weighting is 0"),
        (weights("1,1,1", "2,1,2", "1,1,1") | lake(), "'lake': .* stores weighting, which in snapshot 'noon'"),
        (weights("1,1,1", "2,2,1", "1,1,1") | cheap("e_sum_max", "9"), "'cheap': .* generators weighting"),
        (YEARS | tank("e_cyclic_per_period", "True"), "with its e_cyclic_per_period"),
        (lake("efficiency_store", "1.2"), "efficiency_store must be from"),
        (lake() | {"storage_units__state_of_charge_set": series("lake", "", 31, "")}, "no level in snapshot 'noon'"),
        (cheap("ramp_limit_up", "-1"), "must not be negative"),
    ],
)
def test_what_cannot_be_read_is_refused(tables, words):
    with pytest.raises(InvalidInput, match=words):
        read(**tables)


def test_too_many_values_are_refused_before_any_is_made():
    snapshots = ",snapshot\n" + "".join(f"{at},{at}\n" for at in range(10_000))
    with pytest.raises(InvalidInput, match=r"10,000 snapshots of 6,003 components.* at most 8,329"):
        read(snapshots=snapshots, loads="name,bus\n" + "".join(f"{at},s\n" for at in range(5998)))


@pytest.mark.parametrize("text", [";town\r\n0;1\r\n\r\n1;2\r\n2;7,5\r\n;", ',"town"\n0, 1\n1,2 \n2,"7.5",\n'])
def test_a_series_may_be_saved_again_by_a_spreadsheet(text):
    assert read(loads__p_set=text)["market"]["loads"][0]["series"]["mw"] == [1, 2, 7.5]
