"""Choosing and setting a study by flags, and what the command line then prints and writes."""

import json
import re
from pathlib import Path

import openpyxl
import pytest
from rich.cells import cell_len

import gridclear
from gridclear.results.report import outline_of
from gridclear_service.cli import fitting, terminal
from gridclear_service.cli.flags import build_parser
from gridclear_service.cli.main import main
from gridclear_service.cli.run import _request
from tests.gridclear.results.answers import Page, every_study, fleet

PLANTS = 'id,owner,mw,price,fringe\nA1,A,100,0,\nA2,A,100,20,\nB1,"B, Inc",80,10,\nF1,Small,500,50,yes\n'


@pytest.fixture
def market(tmp_path):
    (folder := tmp_path / "market").mkdir()
    (folder / "offers.csv").write_text(PLANTS)
    (folder / "loads.csv").write_text("id,mw\nL,200\n")
    (folder / "settings.csv").write_text("setting,value\nprice_cap,3000\n")
    return str(folder)


def saved(tmp_path, request):
    (path := tmp_path / "request.json").write_text(json.dumps(request))
    return str(path)


def asked(*arguments):
    return json.loads(_request(build_parser().parse_args(["run", *arguments]))[1])


BOTH = ["A", "B, Inc"]


@pytest.mark.parametrize(
    ("flags", "fields"),
    [
        (["--study", "cournot", "--time-limit", "5"], {"model": "cournot", "time_limit": 5}),
        (["--merge", 'A, "B, Inc"'], {"model": "market_power", "merger": {"owners": BOTH}}),
        (
            [
                "--merge",
                "A",
                "--merge",
                '"B, Inc"',
                "--divest",
                "both=A2,B1",
                "--contract-share",
                "0.5",
                "--parts",
                "none",
            ],
            {
                "model": "market_power",
                "parts": [],
                "merger": {
                    "owners": BOTH,
                    "divestitures": [{"id": "both", "offers": ["A2", "B1"]}],
                    "contract_share": 0.5,
                },
            },
        ),
        (["--study", "market-power", "--owners", "A"], {"model": "market_power", "owners": ["A"]}),
        (
            ["--study", "supply-function", "--strategy", "firm-markup", "--hold-bids", "--contract-share", "1"],
            {
                "model": "supply_function",
                "strategy": "firm_markup",
                "hold_bids": True,
                "players": [{"id": name, "contract_share": 1} for name in BOTH],
            },
        ),
        (
            ["--player", "A", "--set", "player/max_multiplier=9"],
            {"model": "best_response", "player": {"id": "A", "max_multiplier": 9}},
        ),
        (["--interruptible", "L=.5"], {"model": "mitigation", "interruptible": [{"bid": "L", "max_mw": 0.5}]}),
    ],
)
def test_flags_give_the_request(market, flags, fields):
    request = asked(market, *flags)
    assert len(request.pop("market")["offers"]) == 4
    assert request == fields


def test_any_field_is_set_by_its_path(market):
    flags = ["--price-cap", "99", "--set", "market/offers/*/fixed_cost=2", "--set", "/market/offers/A2/owner=New firm"]
    changed = asked(market, *flags, "--set", "market/rules/elastic_loads/elasticity=0.2")["market"]
    assert changed["rules"] == {"price_cap": 99, "elastic_loads": {"elasticity": 0.2}}
    assert [(each["owner"], each["fixed_cost"]) for each in changed["offers"]][:2] == [("A", 2), ("New firm", 2)]


def test_a_request_keeps_its_fields_unless_another_study_is_chosen(tmp_path):
    request = {"model": "market_power", "market": fleet(), "strategy": "free", "parts": ["structure"]}
    path = saved(tmp_path, request)
    assert asked(path, "--study", "market-power", "--time-limit", "9") == request | {"time_limit": 9}
    assert asked(path, "--study", "cournot").keys() == {"model", "market"}
    assert asked(saved(tmp_path, {"model": "clear", "market": fleet(), "time_limit": 7}))["time_limit"] == 7


def test_a_sweep_s_axes_keep_the_order_of_the_flags(market, capsys):
    axes = ["--scale", "market/loads/L/mw=1,10", "--vary", "market/rules/price_cap=100,200"]
    assert main(["run", market, *axes, "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [(row["loads/L/mw factor"], row["price_cap"], row["price.system"]) for row in rows] == [
        (1, 100, 20),
        (1, 200, 20),
        (10, 100, 100),
        (10, 200, 200),
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--strategy", "free"], "--strategy needs --study market-power or supply-function or best-response"),
        (["--study", "cournot", "--merge", "A,B"], "--merge needs --study market-power"),
        (["--divest", "x=A1"], "--divest needs --merge"),
        (["--merge", "A,Smal"], "'Smal'"),
        (["--merge", "A,B", "--divest", "A1"], "--divest takes NAME=PLANT,PLANT"),
        (["--study", "best-response"], "needs --player OWNER"),
        (["--study", "auction"], "an auction has no market"),
        (["--set", "market/offers/A22/mw=1"], "'A22' is not in the list; did you mean"),
        (["--set", "market/rules/price_cap/x=1"], "inside a plain value"),
        (["--set", "market/rules/price_cup=1"], "price_cap"),
        (["--report", "-", "--json"], "cannot share standard output"),
        (["--report", "same", "--workbook", "./same"], "cannot both write"),
        (["--report", "no-such-folder/a.html"], "cannot write"),
    ],
)
def test_a_flag_that_cannot_be_met_is_refused_with_its_cause(market, capsys, flags, words):
    assert main(["run", market, *flags]) == 1
    out, error = capsys.readouterr()
    assert (out, words in error) == ("", True), error


def test_a_merger_prints_its_finding_first_and_fits_a_page(market, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    flags = ["run", market, "--study", "market-power", "--strategy", "free", "--merge", 'A,"B, Inc"']
    assert main(flags) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == gridclear.run(asked(*flags[1:]))["finding"]["headline"]
    assert len(lines) <= 60
    assert main([*flags, "--all"]) == 0
    whole = capsys.readouterr().out.splitlines()
    assert {"merger/models", "Assumptions", lines[0]} <= set(whole)


@pytest.mark.parametrize("name", ["grid", "bids", "merger", "sweep"])
def test_long_names_and_large_numbers_stay_within_any_width(name, capsys, monkeypatch):
    result = gridclear.run(
        every_study(lambda text: f"東京電力ホールディングス and Partners Generation {text}", 10_000)[name]
    )
    outline = outline_of(result._model, result._fields)
    figures = set()
    for width in (40, 80, 200):
        monkeypatch.setenv("COLUMNS", str(width))
        terminal.write_outline(outline)
        text = capsys.readouterr().out
        assert max(map(cell_len, text.splitlines())) <= width
        figures.add(frozenset(re.findall(r"\d[\d,]*\.?\d+", text)))
    assert len(figures) == 1


def test_columns_that_do_not_fit_go_on_below_with_the_names():
    columns = [
        fitting.Column(name, ["x"] if name == "id" else ["1,000,000.00"], name == "id") for name in ("id", "a", "b")
    ]
    assert [line.split() for line in fitting.table(columns, 24)] == [
        ["id", "a"],
        ["x", "1,000,000.00"],
        [],
        ["id", "b"],
        ["x", "1,000,000.00"],
    ]


def test_the_report_and_both_workbooks_are_written_beside_the_finding(market, tmp_path, capsys):
    report, readable, full = (tmp_path / name for name in ("a.html", "a.xlsx", "b.xlsx"))
    assert main(["clear", market, "--report", str(report), "--workbook", str(readable), "--xlsx", str(full)]) == 0
    headline = capsys.readouterr().out.splitlines()[0]
    assert headline == Page(Path(report).read_text()).texts[0] == "The market clears at 20.00 per MWh."
    assert [openpyxl.load_workbook(each).sheetnames[0] for each in (readable, full)] == ["Summary", "buses"]


def test_one_table_is_printed_and_a_wrong_name_loses_no_work(capsys):
    assert main(["run", "--example", "pjm-5bus", "--table", "buses"]) == 0
    assert capsys.readouterr().out.split()[:2] == ["id", "price"]
    assert main(["clear", "--example", "pjm-5bus", "--table", "bus"]) == 1
    out, error = capsys.readouterr()
    assert out.startswith("The market clears")
    assert "Did you mean 'buses'" in error
    assert main(["run", "--example", "pjm"]) == 1
    assert "pjm-5bus" in capsys.readouterr().err
