"""Results with periods: the charts over time, the picker, the sentences and the tables."""

import csv
import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from gridclear.results.findings import write_finding
from gridclear.results.findings.statement import Question
from tests.browser.bench import Bench
from tests.browser.test_workbench import CHART_MARKUP, MARKUP, example, flat
from tests.running import Service

ELASTIC = {"elastic_loads": {"reference_price": 30, "elasticity": 0.5}}


def uneven(ids=("night", "day", "peak")):
    """Prices of 10, 30 and 50 for 6, 3 and 0.5 hours. A is pivotal in the last two, and B in the last."""
    return {
        "periods": [{"id": name, "hours": hours} for name, hours in zip(ids, (6, 3, 0.5), strict=True)],
        "offers": [flat("A", 200, 10), flat("B", 100, 30), flat("C", 40, 50)],
        "loads": [{"id": "D", "series": {"mw": [100, 220, 310]}}],
    }


def pick(bench, period):
    bench.field("Find a period").fill(period)
    bench.page.keyboard.press("Enter")
    bench.finished()


def tiles(bench):
    cards = bench.page.locator(".tiles .card").all_inner_texts()
    return {label: tuple(rest) for label, *rest in (card.splitlines() for card in cards)}


def figure(bench, title):
    return bench.page.get_by_role("figure", name=title, exact=True)


def ticks(bench, title):
    return figure(bench, title).locator(".xtick text").all_text_contents()


def point(bench, title, share):
    """A place on the screen, so far along a chart's time."""
    area = figure(bench, title).locator(".nsewdrag")
    area.evaluate("node => node.scrollIntoView({block: 'center'})")
    box = area.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def boxes(trace):
    """A strip chart's (row, start, end)."""
    return [(round(trace["y"][at]), *trace["x"][at : at + 2]) for at in range(0, len(trace["x"]), 6)]


def test_periods_are_steps_of_their_true_width_and_money_is_for_the_horizon(bench):
    sentence = bench.upload("market.json", {"market": uneven()})
    assert sentence == "Over 9.5 hours the market clears at prices from 10.00 to 50.00 per MWh."
    prices = bench.traces("Prices over time")["Price"]
    assert (prices["x"], prices["y"], prices["line"]["shape"]) == ([0, 6, 9, 9.5], [10, 30, 50, 50], "hv")
    assert tiles(bench)["Average price"][0] == f"{(600 * 10 + 660 * 30 + 155 * 50) / 1415:.2f}"
    assert tiles(bench)["Producer surplus"] == ("17,000", "over 9.5 hours")
    assert "Supply and demand" not in bench.charts()
    assert "an hour" not in bench.page.locator("#result").inner_text()

    bench.page.mouse.click(*point(bench, "Prices over time", 5.9 / 9.5))  # nearer to the next period's corner
    bench.finished()
    assert bench.field("Find a period").input_value() == "night"
    assert tiles(bench)["Cost"] == ("6,000", "over 6 hours")
    assert tiles(bench)["Average price"][0] == "10.00"


def test_the_picker_drives_the_map_and_the_tables_from_the_keyboard(bench, service):
    result = service.http.post("/clear", json=example("day")).json()
    bench.example("day")
    assert "Line North-City (11 hours) is congested" in bench.finding()
    bench.field("Table").select_option(label="Lines")
    bench.field("Period").focus()
    for keys, index in ((["ArrowRight"], 0), (["End", *["ArrowLeft"] * 5], 18)):
        for key in keys:
            bench.page.keyboard.press(key)
        bench.finished()
        traces = bench.traces("Prices on the network")
        assert traces["Buses"]["marker"]["color"] == [bus["series"]["price"][index] for bus in result["buses"]]
        assert ("Congested" in traces) == (index == 18)
        flows = [line["series"]["flow_mw"][index] for line in result["lines"]]
        assert list(map(float, bench.column("Flow MW"))) == pytest.approx(flows, abs=0.006)
    assert "Congested hours" not in bench.page.locator(".figures th").all_text_contents()

    bench.page.keyboard.press("Home")
    bench.finished()
    assert bench.column("Congested hours") == ["11", "0", "0"]


def test_dispatch_balances_with_charging_below_zero(bench, service):
    result = service.http.post("/clear", json=example("day")).json()
    bench.example("day")
    traces = bench.traces("Dispatch over time")
    demand = traces.pop("Demand served")["y"]
    assert np.sum([trace["y"] for trace in traces.values()], axis=0) == pytest.approx(demand)
    assert (min(traces["Charging"]["y"]) < -10, traces["Charging"]["stackgroup"]) == (True, "down")
    assert bench.traces("Stored energy")["Battery"]["y"][:-1] == pytest.approx(
        result["storage"][0]["series"]["stored_mwh"]
    )
    assert bench.traces("Reserve prices")["spinning"]["y"][:-1] == result["reserves"][0]["series"]["price"]

    bench.page.set_viewport_size({"width": 390, "height": 800})
    bench.page.wait_for_function("() => document.documentElement.scrollWidth <= 390")


def test_a_period_s_curves_use_its_series_and_profiles(bench, service):
    market = uneven() | {"profiles": [{"id": "wind", "factors": [1, 0.5, 1]}], "rules": ELASTIC}
    market["offers"][0]["profile"] = "wind"
    market["offers"][1] = {"id": "B", "series": {"curve": [flat("", 100, price)["curve"] for price in (30, 22, 30)]}}
    market["offers"][2]["series"] = {"in_service": [None, False, None]}
    bench.upload("market.json", {"market": market})
    pick(bench, "day")

    totals = service.http.post("/clear", json={"market": market}).json()["totals"]["series"]
    traces = bench.traces("Supply and demand")
    for side in ("Consumer", "Producer"):
        x, y = (np.array(traces[f"{side} surplus"][key]) for key in "xy")
        area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        assert 3 * area == pytest.approx(totals[f"{side.lower()}_surplus"][1])
    assert max(traces[None]["x"]) == pytest.approx(200), "no supply is left: half of A, all of B and none of C"


def test_period_ids_stay_text_in_charts_and_in_csv(bench, service):
    ids = ("=01/02/2025", CHART_MARKUP, MARKUP[:24])
    market = uneven(ids)
    for period in market["periods"]:
        period["hours"] = 1
    market["offers"][0]["id"] = 'A, "the first"'
    bench.upload("market.json", {"market": market})
    assert ticks(bench, "Prices over time") == list(ids)
    bench.page.mouse.move(*point(bench, "Prices over time", 0.5))
    expect(figure(bench, "Prices over time").locator(".readout")).to_have_text(f"{CHART_MARKUP}1 hourPrice30")
    assert bench.page.locator("main img, figure a").count() == 0

    names = bench.field("Table").locator("option").all_text_contents()
    assert names == ["Buses", "Offers", "Loads", "Totals", "Periods"]
    job = service.http.post("/clear/jobs", json={"market": market}, headers={"Prefer": "wait=60"}).json()

    def cells(text):
        rows = csv.reader(io.StringIO(text))
        return [[float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell for cell in row] for row in rows]

    for name in ("Offers", "Totals"):
        bench.field("Table").select_option(label=name)
        assert "[object" not in bench.page.locator(".figures").inner_text()
        ours = bench.download(bench.page.get_by_text("CSV of all periods")).decode()
        assert cells(ours) == cells(service.http.get(f"/jobs/{job['id']}/tables/{name.lower()}/series").text)


def test_who_is_pivotal_and_when(bench):
    bench.upload("market.json", {"market": uneven()})
    bench.press("Who is pivotal, and when?")
    assert bench.finished() == "3 owners are pivotal at times, A in 3.5 of 9.5 hours."
    assert "Also pivotal: B in 0.5 hours and C in 0.5 hours" in bench.finding()
    assert boxes(bench.traces("Who is pivotal when")["Pivotal"]) == [(0, 6, 9.5), (1, 9, 9.5), (2, 9, 9.5)]
    assert bench.traces("Hours pivotal")["hours"]["x"] == [3.5, 0.5, 0.5]
    pick(bench, "day")
    assert bench.column("Pivotal") == ["yes", "no", "no"]

    bench.home()
    assert re.search("Alder (is pivotal )?in 11 of 24 hours", bench.example("day-pivotal"))


@pytest.mark.parametrize(
    ("study", "words", "chart"),
    [
        ({"model": "cournot"}, "There is a pure equilibrium in all 9.5 hours", "Status over time"),
        ({"model": "best_response", "player": {"id": "A"}}, "over 9.5 hours by its best bids", "Gain over time"),
        ({"model": "market_power"}, "pivotal", "When withholding capacity pays"),
        ({"model": "market_power", "merger": {"owners": ["B", "C"]}}, "Merging B and C", "Average price over time"),
        ({"model": "mitigation", "interruptible": [{"bid": "D", "max_mw": 5}]}, "on average", "Withholding over time"),
    ],
)
def test_each_study_shows_its_horizon_and_its_periods(bench, study, words, chart):
    bench.upload("study.json", study | {"market": uneven() | {"rules": ELASTIC}})
    assert words in bench.finding()
    assert chart in bench.charts()
    for period in ("", "peak"):
        pick(bench, period)
        assert not re.search(r"NaN|undefined|\[object|\d an hour", bench.page.locator("#result").inner_text())
    assert "Money is over 0.5 hours" in bench.page.locator(".figures").inner_text()


def test_a_period_with_no_equilibrium_is_told_from_the_others(bench, service):
    request = {"model": "cournot", "market": uneven() | {"rules": ELASTIC}}
    result = service.solve("/equilibrium", request)
    bench.upload("study.json", request)
    prices = result["equilibria"][0]["outcome"]["buses"][0]["series"]["price"]
    result |= {"status": "not_found", "equilibrium_hours": 6.5, "not_found_hours": 3}
    result["closest"], result["series"]["status"][1] = result["equilibria"].pop(), "not_found"

    result["finding"] = write_finding("cournot", result, Question())
    assert bench.show("cournot", result) == "No equilibrium was found in 3 of 9.5 hours."
    assert "a pure equilibrium in 6.5 of 9.5 hours" in bench.finding()
    traces = bench.traces("Average price over time")
    assert traces["Strategic bids"]["y"] == pytest.approx([prices[0], prices[0], None, prices[2], prices[2]])
    assert traces["Strategic bids: closest attempt"]["x"] == [0, 6, 9, 9]
    assert boxes(bench.traces("Status over time")["None found"]) == [(0, 6, 9)]
    for period, name in (("day", "Closest attempt"), ("peak", "Equilibrium")):
        pick(bench, period)
        assert name in bench.traces("Profit by player")


def chain(buses):
    """The first line is full when demand passes 100 MW."""
    lines = [{"id": f"l{bus}", "from_bus": bus, "to_bus": bus + 1, "reactance": 0.1} for bus in range(buses - 1)]
    lines[0]["limit"] = 100
    return {
        "network": {"buses": [{"id": bus} for bus in range(buses)], "lines": lines},
        "offers": [flat(f"G{bus}", 500, 10 + bus) | {"bus": bus} for bus in range(buses)],
    }


def test_a_year_on_a_grid_has_a_band_a_zoom_and_each_period_s_map(bench):
    demand = [150 if hour == 5000 else 50 for hour in range(8760)]
    market = chain(40) | {
        "periods": [{"id": f"h{hour}"} for hour in range(8760)],
        "loads": [{"id": "D", "bus": 39, "series": {"mw": demand}}],
    }
    bench.upload("year.json", {"model": "clear", "market": market})
    assert "Line l0 (1 hour) is congested" in bench.finding()
    assert "only the main series" in bench.finding()
    band = bench.traces("Prices over time")["Lowest to highest"]["y"][:-1]
    assert (min(band), max(band)) == pytest.approx((10, 11))
    bench.page.get_by_role("combobox", name="Buses to draw").select_option("7")
    bench.press("Add to Buses to draw")
    assert bench.traces("Prices over time")["7"]["y"][4999:5002] == pytest.approx([10, 11, 10])
    assert "34 other offers" not in bench.traces("Dispatch over time"), "they never run"

    pick(bench, "h5000")
    assert "Congested" in bench.traces("Prices on the network")
    assert tiles(bench)["Average price"][0] == "11.00"
    assert max(bench.traces("Supply and demand")["Supply"]["x"]) == pytest.approx(150)

    whole, mouse = ticks(bench, "Dispatch over time"), bench.page.mouse
    start, end = (point(bench, "Prices over time", share) for share in (0.5, 0.6))
    mouse.move(*start)
    mouse.down()
    mouse.move(*end, steps=3)
    mouse.up()
    labels = figure(bench, "Dispatch over time").locator(".xtick text")
    expect(labels.first).to_have_text(re.compile(r"h4[345]\d\d"))
    assert bench.field("Find a period").input_value() == "h5000", "a drag picks nothing"
    figure(bench, "Dispatch over time").hover()
    figure(bench, "Dispatch over time").get_by_role("button", name="Autoscale").click()
    expect(figure(bench, "Prices over time").locator(".xtick text")).to_have_text(whole)


def test_a_clearing_past_the_time_limit_goes_on_as_a_job(browser, tmp_path):
    market = chain(60) | {
        "periods": [{"id": hour} for hour in range(300)],
        "loads": [{"id": "D", "bus": 59, "series": {"mw": [50.0 + hour for hour in range(300)]}}],
    }
    with (
        Service("--workers", 1, "--data-dir", tmp_path, "--clear-seconds", 0.001) as service,
        Bench(browser, service.url) as bench,
    ):
        sentence = bench.upload("long.json", {"model": "clear", "market": market})
        assert sentence.startswith("Over 300 hours the market clears at prices from 10.00 to 11.00")
        assert "#job=" in bench.page.url
        assert "/clear/jobs" in bench.page.locator("#call pre").text_content()
        bench.page.reload()
        assert bench.finished() == sentence
        assert "Prices on the network" in bench.charts()
        assert bench.take_complaints() == []
