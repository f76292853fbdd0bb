"""Opening and editing markets with periods."""

import io
import zipfile

import pytest
from playwright.sync_api import expect

from tests.browser.test_periods import uneven
from tests.browser.test_workbench import example, flat


def prices(bench):
    return bench.traces("Prices over time")["Price"]["y"][:-1]


def paste(field, text):
    field.evaluate(
        """(node, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", text);
            node.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
        }""",
        text,
    )


def test_edits_keep_the_market_whole_through_a_reload(bench):
    request = {"model": "clear", **example("day")}
    market = request["market"]
    market["offers"][4]["series"] = {"curve": [market["offers"][4].pop("curve")] * 24}
    market["loads"][1]["series"] = {"mw": [market["loads"][1].pop("mw")] * 24}
    market["network"]["lines"][1]["series"] = {"in_service": [None] * 23 + [True]}
    bench.upload("day.json", request)
    bench.press("Inputs")
    for tab in bench.page.get_by_role("tab").all():
        tab.click()
    for tab, label, text in [
        ("Storage", "Max MWh of store Battery", "300"),
        ("Ramps", "Ramp up of offer Gas", "200"),
        ("Ramps", "Price of reserve spinning of offer Gas", "4"),
        ("Reserves", "MW of reserve spinning", "80"),
        ("Rules", "Window, hours", "12"),
    ]:
        bench.press(tab, "tab")
        bench.field(label).fill(text)
    bench.run()
    assert "It was cleared in 2 rolling windows" in bench.finding()

    market["storage"][0]["max_mwh"] = 300
    market["offers"][3] |= {"ramp_up": 200, "reserves": [{"id": "spinning", "price": 4}]}
    market["reserves"][0]["mw"] = 80
    market["rules"]["rolling"] = {"window_hours": 12}
    assert bench.shown_request() == request
    bench.page.reload()
    bench.finished()
    assert bench.shown_request() == request


def test_a_series_is_typed_pasted_and_made(bench):
    bench.upload("market.json", {"model": "clear", "market": uneven()})
    bench.press("Loads", "tab")
    bench.press("Series of mw of load D")
    bench.field("MW in period night").fill("320")
    paste(bench.field("MW in period day"), "1\r\n2\r\n3\r\n")
    expect(bench.page.locator(".series")).to_contain_text("Nothing was pasted: there are 3 values, and room for 2")
    paste(bench.field("MW in period day"), "50\r\n250\r\n")
    bench.run()
    assert prices(bench) == [50, 10, 30]

    bench.field("List").select_option(label="Offers")
    bench.field("Field").select_option(label="Curve")
    bench.press("Vary by period")
    bench.field("Curve of period day").select_option(label="Blocks")
    bench.field("Price of block 1 of period day").fill("12")
    bench.run()
    offer = flat("A", 200, 10) | {"series": {"curve": [None, flat("A", 200, 12)["curve"], None]}}
    assert (prices(bench), bench.shown_request()["market"]["offers"][0]) == ([50, 12, 30], offer)


def test_series_and_profiles_gain_and_lose_periods_in_step(bench):
    market = uneven() | {"profiles": [{"id": "p", "factors": [1, 0.9, 0.8]}]}
    bench.upload("market.json", {"model": "clear", "market": market})
    bench.press("Periods", "tab")
    bench.press("Remove period day")
    bench.press("Add period")
    bench.run()
    shown = bench.shown_request()["market"]
    assert (shown["loads"][0]["series"]["mw"], shown["profiles"][0]["factors"]) == ([100, 310, 310], [1, 0.8, 0.8])


def test_a_fault_turns_to_its_period_or_its_ramp(bench):
    request = {"model": "clear", **example("day")}
    request["market"]["loads"][1]["series"] = {"mw": [150] * 20 + ["1,500"] + [150] * 3}
    bench.upload("day.json", request)
    expect(bench.field("MW in period 20:00")).to_be_focused()
    bench.field("MW in period 20:00").fill("")
    bench.press("Ramps", "tab")
    bench.field("Ramp down of offer Coal").fill("-1")
    bench.press("Offers", "tab")
    bench.run()
    expect(bench.field("Ramp down of offer Coal")).to_be_focused()


@pytest.mark.parametrize("others", [[], [{"id": "steady", "mw": 10}]])
def test_a_new_sweep_scales_the_loads_series(bench, others):
    market = uneven() | {"rules": {"price_cap": 100}}
    market["loads"] += others
    bench.upload("market.json", {"model": "clear", "market": market})
    bench.page.select_option("#study", "sweep")
    bench.field("Report").fill("served = /loads/D/series/mw/0")
    assert "served runs from 80 to 120" in bench.run()


def test_a_pypsa_network_offers_all_its_periods(bench):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as folder:
        folder.writestr("buses.csv", "name\nhub\n")
        folder.writestr("generators.csv", "name,bus,p_nom,marginal_cost\nlow,hub,100,10\nhigh,hub,100,40\n")
        folder.writestr("loads.csv", "name,bus\ntown,hub\n")
        folder.writestr("snapshots.csv", ",snapshot\n0,2030-01-01 00:00:00\n1,2030-01-01 01:00:00\n")
        folder.writestr("loads-p_set.csv", ",town\n0,50\n1,150\n")
    assert bench.upload("network.zip", packed.getvalue()) == "The market clears at 10.00 per MWh."
    bench.press("Read all periods")
    expect(bench.page.locator(".sentence")).to_contain_text("Over 2 hours")
    bench.finished()
    assert prices(bench) == [10, 40]
    assert bench.page.get_by_text("Read all periods").count() == 0


def test_doubtful_dates_are_asked_about(bench):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as folder:
        folder.writestr("offers.csv", "id,mw,price\nlow,100,10\nhigh,100,40\n")
        folder.writestr("loads.csv", "time,id,mw\n03/04/2030 00:00,town,50\n03/04/2030 01:00,town,150\n")
    bench.choose_file("tables.zip", packed.getvalue())
    expect(bench.page.locator("#alerts")).to_contain_text("could be 3 April 2030 or 4 March 2030")
    bench.press("Read dates month first")
    expect(bench.page.locator("#title")).to_have_text("tables.zip")
    bench.finished()
    assert bench.shown_request()["market"]["periods"][0]["id"].startswith("2030-03-04")
