"""Runs the commands of docs/tutorial.md, and holds its tables to what they give."""

import json
import os
import subprocess
import sys
from pathlib import Path

import openpyxl

from tests.running import PATIENCE_SECONDS, environment
from tests.tutorial import TEXT, tutorial_commands


def row(*cells):
    return "| " + " | ".join(cell if isinstance(cell, str) else f"{cell:,.2f}" for cell in cells) + " |"


def span(*ends):
    return " to ".join(dict.fromkeys(f"{end:,.2f}" for end in ends))


def prices(model, when):
    return span(model[f"low_{when}"], model[f"high_{when}"])


def test_the_tutorial_gives_what_it_says(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-eu", "-c", tutorial_commands()],
        cwd=tmp_path,
        env=environment(PATH=path),
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE_SECONDS,
    )
    assert done.returncode == 0, done.stderr
    assert "74.00" in done.stdout
    assert "offers" in openpyxl.load_workbook(tmp_path / "market.xlsx").sheetnames

    screen, game, result = (
        json.loads((tmp_path / f"{name}.json").read_text()) for name in ("screen", "game", "merger-result")
    )
    assert f"The competitive price is {screen['competitive']['buses'][0]['price']:.2f}," in TEXT
    for shape, conduct in zip(screen["structure"]["owners"], screen["financial"]["owners"], strict=True):
        assert (conduct["proof"], shape["pivotal"]) == ("global", shape["id"] == "Northgate")
        figures = shape["residual_supply_index"], conduct["gain"], conduct["price_rise"]
        assert row(shape["id"], f"{shape['capacity_share']:.0%}", *figures) in TEXT

    assert f"lists {len(game['equilibria'])} equilibria" in TEXT
    assert {len(each["price_setters"]) for each in game["equilibria"]} == {1}
    assert f"`price_range` is {span(*game['price_range'].values())}." in TEXT

    merger = result["merger"]
    for model in merger["models"]:
        assert (
            row(f"`{model['id']}`", prices(model, "before"), prices(model, "after"), f"`{model['direction']}`") in TEXT
        )
    assert f"`{merger['direction']}`, by {span(merger['least_price_change'], merger['greatest_price_change'])}." in TEXT
    assert merger["certain"]
    assert f"from {merger['capacity_hhi_before']:,.0f} to {merger['capacity_hhi_after']:,.0f}" in TEXT
    for sale in merger["divestitures"]:
        sizes = (f"{sale[name]:,.0f}" for name in ("capacity_mw", "capacity_hhi_after"))
        after = (prices(model, "after") for model in sale["models"])
        assert row(f"`{sale['id']}`", *sizes, *after, f"`{sale['direction']}`") in TEXT
    directions = [[model["direction"] for model in sale["models"]] for sale in merger["divestitures"]]
    assert directions == [["rises", "uncertain"], ["uncertain", "uncertain"]]
    assert all(each["guideline"][0]["exceeds"] for each in [merger, *merger["divestitures"]])
