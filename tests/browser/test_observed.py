"""Observed conduct, and where to look first."""

from tests.browser.test_periods import pick, tiles
from tests.browser.test_workbench import MARKUP, flat


def test_a_day_shows_who_raised_the_price_and_when(bench):
    sentence = bench.example("day-observed")
    assert "67.00 per MWh, against 51.37 with all offers at their references" in sentence
    assert "Birch alone added the most: 15.09" in bench.finding()
    assert bench.rows("What each owner did")[0][:4] == ["Birch", "52.29", "400", "15.09"]
    assert bench.rows("Where to look first")[0][:3] == ["18:00", "Birch", "80,240"]
    assert min(bench.traces("Residual supply by duration")["Alder"]["y"]) < 0.6
    pick(bench, "18:00")
    assert tiles(bench)["Paid above references"][0] == "80,240"
    assert "Residual supply by duration" not in bench.charts()


def test_a_clearing_with_references_leads_to_the_screens_and_their_margin(bench):
    dear = flat(MARKUP, 100, 90) | {"reference_curve": flat("", 100, 50)["curve"]}
    market = {"offers": [flat("A", 200, 60), dear], "loads": [{"id": "D", "mw": 80}], "rules": {"price_cap": 500}}
    bench.upload("market.json", {"market": market})
    bench.press("What did the owners do?")
    bench.finished()
    assert f"{MARKUP} alone added the most: 10.00" in bench.finding()
    assert tiles(bench)["Output gap"][0] == "100"
    bench.field("Output gap margin").fill("10")
    bench.run()
    assert tiles(bench)["Output gap"][0] == "0"
