"""Firms' strategies on the command line."""

import json
import re

import pytest

from gridclear.examples import load_example
from gridclear_service.cli.main import main

PLANTS = "id,owner,mw,price,fringe\nA1,A,100,0,\nA2,A,100,20,\nB1,B,80,10,\nF1,Small,500,50,yes\n"


@pytest.fixture
def market(tmp_path):
    (tmp_path / "offers.csv").write_text(PLANTS)
    (tmp_path / "loads.csv").write_text("id,mw\nL,200\n")
    (tmp_path / "settings.csv").write_text("setting,value\nprice_cap,3000\n")
    return str(tmp_path)


def in_short(text):
    lines = text.partition("\nin short\n")[2].splitlines()
    return dict(re.split(r"\s{2,}", line.strip(), maxsplit=1) for line in lines)


def printed(request, tmp_path, capsys):
    (path := tmp_path / "request.json").write_text(json.dumps(request))
    assert main(["run", str(path)]) == 0
    return in_short(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("strategy", "label", "value"),
    [("free", "price setter", "A at 50.00"), ("firm-markup", "markup", "0.0000 to 30.00")],
)
def test_a_game_prints_what_its_strategy_chooses(market, capsys, strategy, label, value):
    assert main(["run", market, "--study", "supply-function", "--strategy", strategy]) == 0
    text = capsys.readouterr().out
    assert (in_short(text)["average price"], in_short(text)[label]) == ("50.00", value)
    assert "multiplier" not in text


def test_hold_bids_reaches_the_request(tmp_path, capsys):
    (path := tmp_path / "day.json").write_text(json.dumps(load_example("day-pivotal")["request"]["market"]))
    assert main(["run", str(path), "--study", "market-power", "--strategy", "free", "--hold-bids"]) == 1
    assert "hold_bids is not supported with the strategy 'free'" in capsys.readouterr().err


@pytest.mark.parametrize("flags", [["--strategy", "free"], ["--hold-bids", "--study", "cournot"]])
def test_a_flag_that_would_do_nothing_is_refused(market, capsys, flags):
    assert main(["run", market, *flags]) == 1
    assert f"{flags[0]} needs --study market-power or supply-function" in capsys.readouterr().err


def test_a_merger_and_a_store_s_gain_are_summed_up(tmp_path, capsys):
    merger = printed(load_example("fleet-merger")["request"], tmp_path, capsys)
    assert merger["merger Northgate+Estuary"] == "price rises, +2.55 to +4.00"
    assert printed(load_example("day-battery")["request"], tmp_path, capsys)["gain"] == "4,067.54"
