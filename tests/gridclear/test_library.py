"""The public Python names, as an analyst uses them."""

import json
import os
import pickle
import pty
import re
import select
import signal
import subprocess
import sys

import highspy
import numpy as np
import pandas as pd
import pytest

import gridclear
from gridclear.examples import load_example
from gridclear.studies.registry import STUDIES
from tests.documented import python_block
from tests.running import ROOT
from tests.service.samples import MATPOWER, load_sweep, pool

OFFERS = pd.DataFrame({"id": ["coal", "coal", "gas"], "mw": [30, 30, 60], "price": [20, 22, 35.0]})
LOADS = [{"id": "town", "mw": 80}]


def python(code, **options):
    return subprocess.run([sys.executable, "-P", "-c", code], env={}, capture_output=True, text=True, **options)


@pytest.mark.parametrize(
    ("page", "shown"), [("README.md", "the average price is 56.67"), ("docs/python.md", "[20.0, 35.0, 500.0]")]
)
def test_the_docs_run(page, shown, capsys):
    exec(python_block(page), {})
    assert shown in capsys.readouterr().out


def test_every_public_name_is_documented_and_every_study_has_a_class():
    page = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in gridclear.__all__ if not re.search(rf"`{name}\b", page)] == []
    classes = [getattr(gridclear, name) for name in gridclear.__all__ if name.endswith("Request")]
    assert {each.model_fields["model"].default for each in classes} == {study.model for study in STUDIES}


def test_importing_and_clearing_start_nothing_and_change_nothing():
    code = f"""
import os, sys, threading
before = dict(os.environ)
import gridclear
assert "numpy" not in sys.modules
from gridclear import *
result = clear({pool()["market"]})
repr(result), result.to_dict()
assert not {{"celery", "fastapi", "redis", "pandas", "gridclear_service", "gridclear_workers"}} & set(sys.modules)
assert (dict(os.environ), threading.active_count()) == (before, 1)
print(result.table("buses").price["system"])
"""
    done = python(code)
    assert (done.stdout, done.stderr) == ("30.0\n", "")


def test_a_callers_own_highs_threads_are_left_alone():
    def own_run():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 3)
        highs.addVariable(0, 1, obj=1)
        return highs.run()

    code = {"market": load_example("gross-market-power")["request"]["market"], "parts": ["structure"]}
    highspy.Highs.resetGlobalScheduler(True)
    try:
        alone = gridclear.run(code).to_dict()
        assert own_run() == highspy.HighsStatus.kOk
        assert gridclear.run(code).to_dict() == alone
        assert own_run() == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_read_takes_files_and_folders_and_warns(tmp_path):
    (tmp_path / "case.m").write_text(MATPOWER)
    assert gridclear.clear(gridclear.read(str(tmp_path / "case.m"))).table("buses").price.tolist() == [10, 30]
    (folder := tmp_path / "tables").mkdir()
    OFFERS.to_csv(folder / "offers.csv", index=False)
    pd.DataFrame(LOADS).to_csv(folder / "loads.csv", index=False)
    (folder / "map.png").write_bytes(b"x")
    with pytest.warns(UserWarning, match="left out: 'map.png'"):
        assert gridclear.read(folder) == gridclear.Market(offers=OFFERS, loads=LOADS)
    with pytest.raises(FileNotFoundError):
        gridclear.read(tmp_path / "none.xlsx")


@pytest.mark.parametrize(
    "loads",
    [
        ({"id": np.str_("town"), "mw": np.int8(80), "bus": None, "in_service": np.True_, "mvar": None},),
        np.array(LOADS),
        iter(LOADS),
        pd.DataFrame({"mw": np.float32([80]), "mvar": [np.nan]}, index=["town"]),
        pd.DataFrame(LOADS).assign(bus=pd.NA).convert_dtypes().set_index("id"),
        pd.DataFrame(LOADS).set_index("id", drop=False),
        pd.DataFrame(LOADS).set_index("id").rename_axis("name"),
        pd.DataFrame({"mw": [80], "in_service": [1]}, index=pd.CategoricalIndex(["town"])),
        pd.DataFrame(LOADS, index=pd.to_datetime(["2030-01-01"])),
    ],
    ids=range(9),
)
def test_pythons_values_make_the_same_market(loads):
    assert gridclear.Market(offers=OFFERS, loads=loads, network=None) == gridclear.Market(offers=OFFERS, loads=LOADS)


def test_a_grid_goes_through_data_frames_unchanged():
    given = load_example("pjm-5bus")["request"]["market"]
    network = given["network"] | {name: pd.DataFrame(given["network"][name]) for name in ("buses", "lines")}
    network["lines"] = network["lines"].fillna({"limit": np.inf})
    frames = {name: pd.DataFrame(given.get(name)) for name in ("offers", "bids", "loads")}
    assert gridclear.Market(network=network, **frames) == gridclear.Market(**given)


@pytest.mark.parametrize("ids", [["007", "7"], ["Total coal", "id"], [" a", "b\n"], ['"q"', "=1"], ["N/A", "1e3"]])
def test_ids_in_a_data_frame_stay_as_they_are(ids):
    market = gridclear.Market(offers=pd.DataFrame({"id": ids, "owner": ids[0], "mw": 5, "price": [0.1, 1 / 3]}))
    assert [(each.id, each.owner) for each in market.offers] == [(name, ids[0]) for name in ids]
    assert market.offers[1].curve.blocks[0].price == 1 / 3


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"offers": OFFERS.assign(price=[1, np.nan, 2])}, "row 1, column C .'price'.: price is empty"),
        ({"offers": OFFERS.drop(columns="price")}, "offers: the column 'price' is missing"),
        ({"offers": OFFERS.assign(hour=[1, 2, 3])}, "may not be periods"),
        ({"offers": OFFERS.set_axis(pd.date_range("2030", periods=3, freq="h"))}, "may not be periods"),
        ({"offers": OFFERS.set_axis(pd.period_range("2030", periods=3, freq="h"))}, "may not be periods"),
        ({"offers": OFFERS.assign(at=pd.date_range("2030", periods=3, freq="h"))}, "may not be periods"),
        ({"loads": pd.DataFrame({"mw": [1, 2, 3]}, index=["a", "b", "Total"])}, "row of totals"),
        ({"loads": pd.DataFrame(LOADS).assign(mvars=1)}, "did you mean 'mvar'"),
        ({"loads": pd.DataFrame([["a", 1, 2]], columns=["id", "mw", "mw"])}, "two columns named 'mw'"),
        ({"loads": [{"id": "a", "mw": np.nan}]}, "load 'a': mw must be a finite number"),
        ({"loads": [{"id": "a", "mw": np.True_}]}, "load 'a': mw must be a valid number"),
        ({"loads": [{"id": pd.Timestamp(0), "mw": 1}]}, "/loads/0/id is a Timestamp"),
    ],
    ids=range(12),
)
def test_a_bad_market_names_its_fault(fields, words):
    for build in (lambda: gridclear.Market(**fields), lambda: gridclear.clear(fields)):
        with pytest.raises(gridclear.InvalidInput, match=words):
            build()


def test_a_copy_is_validated_and_a_request_pickles():
    market = gridclear.Market(offers=OFFERS, loads=LOADS)
    assert gridclear.clear(market.model_copy(update={"rules": {"price_cap": 30}}))["buses"][0]["price"] == 30
    with pytest.raises(gridclear.InvalidInput, match="price_cap"):
        market.model_copy(update={"rules": {"price_cap": "high"}})
    request = gridclear.SweepRequest(**load_sweep(2))
    assert pickle.loads(pickle.dumps(request)) == request
    assert gridclear.run(json.loads(request.model_dump_json())) == gridclear.run(request)


def test_no_part_of_a_market_changes_unchecked():
    market = gridclear.Market(**load_example("pjm-5bus")["request"]["market"])
    line = market.network.lines[0]
    assert line.model_copy(update={"limit": 7}).limit == 7
    for part, update in ((market.rules, {"power_flow": "DC"}), (line, {"limit_mw": 50}), (line, {"limit": -1})):
        with pytest.raises(ValueError, match=next(iter(update))):
            part.model_copy(update=update)
    for items in (market.offers, market.bids, market.network.lines, market.network.buses):
        with pytest.raises(TypeError, match="model_copy"):
            items.append(line)
    assert pickle.loads(pickle.dumps(market)) == market.model_copy(deep=True) == market


def test_an_offers_frame_may_hold_points_and_dates_and_warns_at_the_callers_line():
    frame = pd.DataFrame({"id": "a", "curve": "points", "mw": [0, 10], "price": [5, 6], "built": pd.Timestamp("1990")})
    with pytest.warns(UserWarning, match="built") as caught:
        assert gridclear.Market(offers=frame).offers[0].curve.points[1].price == 6
    assert caught[0].filename == __file__


def test_a_sweep_takes_parts_of_a_market_as_levels():
    market = gridclear.Market(offers=OFFERS, loads=LOADS)
    axis = {"vary": [{"name": "curve", "path": "/market/offers/gas/curve", "values": [market.offers[0].curve]}]}
    request = gridclear.SweepRequest(study=gridclear.ClearRequest(market=market), axes=[axis])
    (row,) = gridclear.run(request).to_dict()["rows"]
    assert (json.loads(row["curve"])["type"], row["price.system"]) == ("blocks", 22)


def test_ctrl_c_is_not_lost_in_ipopt():
    code = f"""
import gridclear, os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from gridclear.engine.clearing.nonlinear import ipopt
market = gridclear.Market(**{load_example("weber-9bus-ac")["request"]["market"]})
gridclear.clear(market)
watch = ipopt._Watcher.eval

def interrupted(self, arguments):
    ipopt._Watcher.eval = watch
    answer = watch(self, arguments)
    os.kill(os.getpid(), signal.SIGINT)
    return answer

ipopt._Watcher.eval = interrupted
try:
    gridclear.clear(market)
except KeyboardInterrupt:
    print("stopped")
"""
    done = python(code)
    assert (done.stdout, done.stderr) == ("stopped\n", "")


def test_a_dict_needs_a_model_only_where_its_route_does():
    market = pool()["market"]
    assert "gain" in gridclear.run({"market": market, "player": {"id": market["offers"][0]["id"]}})
    assert gridclear.run(market) == gridclear.run({"market": market}) == gridclear.clear(market)
    with pytest.raises(gridclear.InvalidInput, match="`model` is missing"):
        gridclear.run({"market": market, "time_limit": 5})


def test_a_result_is_short_and_its_text_stays_text():
    name = "<b>\x1b[2J"
    network = {"buses": [{"id": name}, *({"id": bus} for bus in range(500))]}
    result = gridclear.clear({"network": network, "loads": [{"id": "a", "bus": name, "mw": 0}]})
    result._fields["finding"]["warnings"] = [name] * 50
    assert len(repr(result).splitlines()) < 15
    assert "\x1b" not in repr(result)
    assert "&lt;b&gt;" in result._repr_html_()
    with pytest.raises(gridclear.NotFound, match="Did you mean 'buses'"):
        result.table("bus")


def test_changing_what_a_result_gave_leaves_the_result():
    result = gridclear.clear(pool())
    frame = result.table("buses")
    frame.loc["system", "price"] = 0
    result.to_dict()["buses"].clear()
    assert result.table("buses").price["system"] == result.to_dict()["buses"][0]["price"] == 30


def test_long_work_shows_a_bar_and_ctrl_c_stops_it():
    code = f"""
import gridclear, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
game = {load_example("weber-duopoly")["request"]}
axis = {{"vary": [{{"name": "limit", "path": "/time_limit", "values": range(60, 50_060)}}]}}
try:
    gridclear.run(gridclear.SweepRequest(study=game, axes=[axis]))
except KeyboardInterrupt:
    print(gridclear.run(game)["status"])
"""
    screen, terminal = pty.openpty()
    with subprocess.Popen([sys.executable, "-P", "-c", code], stdout=subprocess.PIPE, stderr=terminal) as child:
        try:
            assert select.select([screen], [], [], 120)[0]
            assert re.search(rb"\[[#-]+\] \d+% \d+/50000", os.read(screen, 1000))
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=120)[0] == b"equilibrium\n"
        finally:
            child.kill()
            os.close(screen)
            os.close(terminal)
