"""Data frames and series over time give the market that a sheet would."""

import numpy as np
import pandas as pd
import pytest

import gridclear
from gridclear.errors import InvalidInput
from tests.documented import python_block

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TIMES = pd.date_range("2025-01-15", periods=3, freq="30min")
PERIODS = [{"id": f"2025-01-15 {clock}", "hours": 0.5} for clock in ("00:00", "00:30", "01:00")]
PLANTS = pd.DataFrame({"mw": [100, 100], "price": [0, 50], "ramp_up": [np.nan, 9]}, index=["wind", "gas"])
WIDE = pd.DataFrame({"north": [10, 20, 30], "south": [1, 2, 3.0]}, index=TIMES)
LONG = WIDE.rename_axis("time").reset_index().melt("time", var_name="id", value_name="mw")
LOADS = [{"id": name, "series": {"mw": list(WIDE[name])}} for name in WIDE]


def fields(**given):
    return gridclear.Market(**given).model_dump(exclude_defaults=True)


@pytest.mark.parametrize(
    "given",
    [
        {"loads": WIDE},
        {"loads": WIDE[::-1]},
        {"loads": WIDE.T},
        {"loads": WIDE.to_period("30min")},
        {"loads": LONG},
        {"loads": LONG.set_index(["time", "id"])},
        {"loads": WIDE, "periods": TIMES},
        {"loads": WIDE.reset_index(drop=True), "periods": TIMES},
        {"loads": [{"id": name, "series": {"mw": WIDE[name]}} for name in WIDE]},
        {"loads": [{"id": name, "series": {"mw": WIDE[name].to_numpy()}} for name in WIDE], "periods": list(TIMES)},
        {"loads": LOADS, "periods": TIMES.to_numpy()},
        {"loads": LOADS, "periods": [period["id"] for period in PERIODS]},
        {"loads": LOADS, "periods": pd.DataFrame(PERIODS)},
    ],
    ids=range(13),
)
def test_loads_over_time(given):
    market = fields(offers=PLANTS, **given)
    assert (market["periods"], market["loads"], market["offers"][1]["ramp_up"]) == (PERIODS, LOADS, 9)


def test_offers_over_time_are_those_of_the_same_sheet(tmp_path):
    offers = pd.DataFrame({"hour": [1, 1, 2, 2], "id": ["a", "b"] * 2, "mw": [5, 6, 7, 6], "price": [1, 2, 3, 2]})
    offers.to_csv(tmp_path / "offers.csv", index=False)
    assert fields(offers=offers) == gridclear.read(tmp_path / "offers.csv").model_dump(exclude_defaults=True)
    assert len(fields(offers=offers.set_index("hour"))["periods"]) == 2


@pytest.mark.parametrize(
    "profiles",
    [
        pd.DataFrame({"gusts": [0, 0.5, 1]}, index=TIMES),
        [{"id": "gusts", "factors": pd.Series([0, 0.5, 1], index=TIMES)}],
        [{"id": "gusts", "factors": np.array([0, 0.5, 1])}],
    ],
)
def test_profiles(profiles):
    market = fields(offers=PLANTS.assign(profile=["gusts", None]), loads=WIDE["north"], profiles=profiles)
    assert (market["profiles"], market["offers"][0]["profile"]) == ([{"id": "gusts", "factors": [0, 0.5, 1]}], "gusts")
    assert market["loads"] == LOADS[:1]


def test_a_long_day_keeps_its_25_hours():
    times = pd.date_range("2025-10-26", periods=25, freq="h", tz="Europe/Berlin")
    market = fields(loads=pd.Series(range(25), index=times))
    assert market["periods"][2:4] == [{"id": "2025-10-26 02:00+02:00"}, {"id": "2025-10-26 02:00+01:00"}]
    assert market["loads"][0]["series"]["mw"] == list(range(25))


@pytest.mark.parametrize("periods", [["b", "a", "c"], range(3), np.array([3, 2, 1])])
def test_periods_may_be_ids(periods):
    assert fields(loads=LOADS, periods=periods)["periods"] == [{"id": str(name)} for name in periods]


def test_frames_of_storage():
    storage = pd.DataFrame({"Power (MW)": [5], "Duration (h)": [4]}, index=["b"])
    for loads in (WIDE, [{"id": "town", "mw": 1}]):
        assert fields(offers=PLANTS, loads=loads, storage=storage)["storage"] == [
            {"id": "b", "max_mw": 5, "max_mwh": 20}
        ]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"loads": LOADS, "periods": TIMES[::-1]}, "must rise"),
        ({"loads": [{"id": "a", "series": {"mw": WIDE["north"][::-1]}}], "periods": TIMES}, "other times"),
        ({"loads": WIDE, "periods": TIMES + pd.Timedelta("1D")}, "lacks the period"),
        ({"loads": WIDE.assign(north=[1, np.nan, 2])}, "row 1.*'north' has no value"),
        ({"loads": LOADS, "periods": 3}, "periods"),
    ],
    ids=range(5),
)
def test_what_does_not_line_up_is_refused(given, words):
    with pytest.raises(InvalidInput, match=words):
        gridclear.Market(**given)


def test_the_docs_run(capsys):
    exec(python_block("docs/period-tables.md"), {})
    assert capsys.readouterr().out == "[45.0, 45.0, 0.0]\n"
