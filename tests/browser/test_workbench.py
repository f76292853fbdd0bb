import io
import json

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from gridclear.examples import load_example
from tests.browser.bench import Bench
from tests.tutorial import tutorial_files

MARKUP = "<img src=x onerror=alert(1)>"
CHART_MARKUP = '<a href="x">%{y}</a>'  # plotly would make this a link


def example(name):
    return load_example(name)["request"]


def test_a_new_line_limit_changes_the_prices(bench):
    assert bench.example("gross-3bus").endswith("from 10.00 to 30.00 per MWh.")
    assert "Line 1-3 is congested" in bench.finding()
    assert bench.column("Price") == ["10.00", "20.00", "30.00"]
    assert "Congested" in bench.traces("Prices on the network")

    bench.press("Lines", "tab")
    bench.field("Limit of line 1-3").fill("1000")
    bench.press("Result")
    expect(bench.page.locator("#stale")).to_be_visible()

    assert bench.run() == "The market clears at 29.00 per MWh."
    assert bench.column("Price") == ["29.00"] * 3
    assert "Congested" not in bench.traces("Prices on the network")


def test_an_equilibrium_has_a_link_that_survives_a_reload(bench, browser):
    sentence = bench.example("weber-duopoly")
    assert "13.83 per MWh, against 12.22 under competition" in sentence
    assert "It is proven that no firm can gain" in bench.finding()
    assert bench.column("Profit") == ["284.71", "284.71"]
    charts = bench.charts()
    assert {"Equilibrium: prices on the network", "Profit by player", "Regret by round"} <= set(charts)

    link = bench.page.url
    bench.page.reload()
    assert (bench.finished(), bench.charts(), bench.page.url) == (sentence, charts, link)

    with Bench(browser, bench.url) as stranger:
        stranger.page.goto(link)
        assert stranger.finished() == sentence
        assert "Profit by player" in stranger.charts()
        assert stranger.take_complaints() == []


def test_a_workbook_goes_from_the_template_to_market_power(bench):
    book = openpyxl.load_workbook(io.BytesIO(bench.download(bench.page.get_by_text("pool.xlsx"))))
    book["pool"].append(["Solar", "offer", "Sunny", 2000, 7.5])
    book.save(saved := io.BytesIO())

    assert bench.upload("mine.xlsx", saved.getvalue()) == "The market clears at 7.50 per MWh."
    bench.press("Who has market power?")
    bench.finished()
    assert "Sunny" in bench.finding()
    assert "What each owner can gain" in bench.charts()
    result = bench.download(bench.page.get_by_text("Full workbook"))
    assert len(openpyxl.load_workbook(io.BytesIO(result)).sheetnames) > 3


def test_the_tutorial_s_merger_in_the_page(bench):
    book = openpyxl.Workbook()
    for name, text in tutorial_files().items():
        sheet = book.create_sheet(name.removesuffix(".csv"))
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(saved := io.BytesIO())
    assert "clears at 74.00" in bench.upload("market.xlsx", saved.getvalue())

    bench.page.select_option("#study", "market_power")
    for owner in ("Northgate", "Estuary"):
        bench.page.get_by_role("combobox", name="Merging owners").select_option(owner)
        bench.press("Add to Merging owners")
    bench.press("Add divestiture")
    bench.page.get_by_role("combobox", name="Plants of divestiture sale1").select_option("Wind 1")
    bench.press("Add to Plants of divestiture sale1")
    bench.field("Contract shares").fill("0, 0.5")
    bench.field("HHI threshold").fill("2500")
    assert "Northgate and Estuary raises the average price by between 17.87 and 50.00" in bench.run()
    assert (
        "Under free offers the price is 82.50 to 84.00 before, and 132.50 after. Under Cournot competition the price is"
        " 98.00 to 124.55 before, and 142.42 after. With all offers at cost the price is 74.00."
    ) in bench.finding()
    assert bench.page.locator(".badge").text_content() == "A proven range"
    assert bench.rows("Concentration")[0] == [
        "Capacity",
        "1,837",
        "2,875 (2,500)",
        "+1,039 (+100)",
        "46.7% (30%)",
        "Over",
    ]
    assert [row[0::5] for row in bench.rows("Sensitivity")] == [["0%", "Rises"]] * 2 + [["50%", "Unchanged"]] * 2
    [sale] = bench.rows("Divestitures")
    assert sale[:6] == ["sale1", "a new owner", "400", "Uncertain", "-26.55 to +36.08", "2,398 (+562)"]
    assert sale[7] == "Rises; 98.00 after"


def test_a_dropped_file_that_cannot_be_read_says_why(bench):
    files = bench.page.evaluate_handle(
        """() => {
            const files = new DataTransfer();
            files.items.add(new File(["id,side,mw,price\\nA,offer,ten,5\\n"], "bad.csv"));
            return files;
        }"""
    )
    bench.page.dispatch_event("body", "drop", {"dataTransfer": files})
    expect(bench.page.locator("#alerts")).to_contain_text("bad.csv was not opened")
    expect(bench.page.locator("#alerts")).to_contain_text("ten")


def test_ids_stay_text(bench):
    text = json.dumps(example("weber-duopoly"))
    for old, new in (("S1", MARKUP), ("S2", "it's $(id)"), ("1", "<b>1</b>"), ("2", CHART_MARKUP)):
        text = text.replace(json.dumps(old), json.dumps(new))
    bench.upload(f"{MARKUP}.json", text.encode())

    assert bench.page.locator("#title").text_content() == f"{MARKUP}.json"
    assert bench.column("Id") == [MARKUP, "it's $(id)"]
    assert bench.field(f"Id of offer {MARKUP}").input_value() == MARKUP
    labels = "".join(bench.page.locator("figure svg text").all_text_contents())
    assert all(name[:12] in labels for name in (MARKUP, CHART_MARKUP, "<b>1</b>"))
    assert bench.shown_request() == json.loads(text)

    bench.field(f"Bus of offer {MARKUP}").fill(MARKUP)
    assert MARKUP in bench.run()
    assert bench.page.locator("main img, figure svg a").count() == 0


def test_an_error_appears_at_its_field(bench):
    bench.example("gross-3bus")
    bench.field("Price of block 2 of offer S3").fill("19")
    bench.press("Lines", "tab")
    assert "must never fall" in bench.run()
    expect(bench.field("Price of block 2 of offer S3")).to_be_focused()
    expect(bench.field("Price of block 2 of offer S3")).to_have_accessible_description(
        bench.page.locator(".fault-row").text_content()
    )

    bench.field("Price of block 2 of offer S3").fill("29")
    bench.page.select_option("#study", "cournot")
    bench.field("Time limit, seconds").fill("1,500")
    bench.run()
    assert bench.page.locator("[aria-invalid]").get_attribute("aria-label") == "Time limit, seconds"


def test_a_job_shows_its_progress_and_can_be_cancelled(bench, service):
    axis = {"vary": [{"name": "limit", "path": "/time_limit", "values": list(range(60, 5060))}]}
    bench.choose_file("long.json", {"study": example("weber-duopoly"), "axes": [axis]})
    expect(bench.page.locator("progress")).to_have_attribute("max", "5000")
    bench.press("Cancel")
    expect(bench.page.locator("#result")).to_contain_text("was cancelled")
    assert service.job({"id": bench.page.url.rpartition("=")[2]})["status"] == "cancelled"


@pytest.mark.parametrize(
    ("name", "words", "chart"),
    [
        ("yoo-cournot", "91.83 per MWh, against 48.21 under competition. Proven", "Quantities"),
        ("yoo-mitigation", "Curtailing 6.53 MW moves the average price from 49.67 to 48.75", "Each firm's gain"),
        ("weber-best-response", "S7+S8 can gain 600 an hour", "Profit against the bids"),
        ("fang-auction", "which is no proof", "The bid curve"),
        ("gross-last-block", "Over 14 points, the price runs from 10 to 130", "price against offer"),
    ],
)
def test_each_study_has_its_sentence_and_picture(bench, name, words, chart):
    bench.example(name)
    assert words in bench.finding()
    assert chart in bench.charts()


def test_a_profit_curve_has_its_peak_marked(bench):
    bench.example("gross-3bus")
    bench.page.select_option("#study", "best_response")
    bench.field("Owner").fill("S2")
    bench.run()
    traces = bench.traces("Profit against the bid")
    assert traces["Best"]["y"] == pytest.approx([max(traces["Profit"]["y"])], rel=1e-3)


def test_an_owner_of_two_units_gets_a_map_of_its_profit(bench):
    player = {"id": "Both", "min_multiplier": 1, "max_multiplier": 1.01}  # narrow, so that the map has nine points
    request = example("weber-duopoly") | {"model": "best_response", "player": player}
    for offer in request["market"]["offers"]:
        offer["owner"] = "Both"
    bench.upload("monopoly.json", request)
    best = bench.traces("Profit against the bids")["S1"]["y"][0]
    bench.press("Map its profit over both bids")
    bench.finished()
    [heat] = bench.traces("profit over bid of S2 and bid of S1").values()
    assert heat["x"] == heat["y"] == [1, 1.006, 1.01]
    assert heat["z"][0][0] < heat["z"][2][2] == pytest.approx(best, abs=0.02)


def test_two_axes_make_a_heat_map(bench):
    bench.example("pjm-5bus")
    bench.page.select_option("#study", "sweep")
    bench.press("Add axis")
    bench.field("Name of entry 1").fill("limit")
    bench.field("Path of entry 1").fill("/market/network/lines/4-5/limit")
    bench.field("Levels of entry 1").fill("240, 1000")
    bench.field("Report").fill("price = /buses/4/price")
    bench.run()
    [heat] = bench.traces("price over limit and load").values()
    assert (heat["x"], heat["y"][2]) == ([240, 1000], 1)
    assert heat["z"][2] == pytest.approx([39.94, 30], abs=0.01)


@pytest.mark.parametrize("name", ["pool", "gross-3bus", "taheri-case4", "elastic"])
def test_the_shaded_areas_are_the_surpluses(bench, service, name):
    market = example("pjm-5bus" if name == "elastic" else name)["market"]
    if name == "elastic":
        market["rules"] = {"elastic_loads": {"reference_price": 30, "elasticity": 0.3}}
        points = [{"mw": 50, "price": 8}, {"mw": 300, "price": 12}, {"mw": 300, "price": 13}, {"mw": 900, "price": 35}]
        market["offers"][4]["curve"] = {"type": "points", "points": points}
    bench.upload("market.json", {"market": market})

    totals = service.http.post("/clear", json={"market": market}).json()["totals"]
    traces = bench.traces("Supply and demand")
    for side in ("Consumer", "Producer"):
        x, y = (np.array(traces[f"{side} surplus"][key]) for key in "xy")
        area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        assert area == pytest.approx(totals[f"{side.lower()}_surplus"], rel=1e-6)


def test_an_edit_keeps_the_fields_that_no_table_shows(bench):
    request = {"model": "clear", **example("gross-3bus")}
    market = request["market"]
    market["offers"][0]["fixed_cost"] = 12
    market["network"]["lines"][1] |= {"tap_ratio": 1.01, "emergency_limit": 300}
    market["network"]["links"] = [{"id": "cable", "from_bus": "1", "to_bus": "3", "limit": 20, "fixed_loss_mw": 1}]
    market["network"]["interfaces"] = [{"id": "east", "lines": [{"id": "1-3"}, {"id": "2-3"}], "limit": 900}]
    market["rules"] = {"contingencies": [{"id": "storm", "lines": ["2-3"]}]}
    bench.upload("request.json", request)
    assert "Link cable and line 1-3 after outage storm are congested" in bench.finding()
    assert "Binds after an outage" in bench.traces("Prices on the network")

    bench.field("Owner of offer S1").fill("Acme")
    bench.press("Interfaces", "tab")
    bench.field("Factor of line 2-3").fill("0.5")
    bench.press("Rules", "tab")
    bench.field("Price cap").fill("500")
    bench.run()

    market["offers"][0]["owner"] = "Acme"
    market["network"]["interfaces"][0]["lines"][1]["factor"] = 0.5
    market["rules"]["price_cap"] = 500
    assert bench.shown_request() == request


def test_two_thousand_buses_stay_usable(bench):
    pairs = [(bus, bus + step) for bus in range(2000) for step in (1, 50) if bus + step < 2000]
    lines = [{"id": f"{a}-{b}", "from_bus": a, "to_bus": b, "reactance": 0.1} for a, b in pairs]
    market = {
        "network": {"buses": [{"id": bus} for bus in range(2000)], "lines": lines},
        "offers": [
            {"id": f"G{bus}", "bus": bus, "curve": {"type": "linear", "intercept": 10 + bus / 100, "slope": 0.01}}
            for bus in (0, 1999)
        ],
        "loads": [{"id": f"L{bus}", "bus": bus, "mw": 1} for bus in range(2000)],
    }
    lines[0]["limit"] = 100
    bench.upload("large.json", {"model": "clear", "market": market})
    assert "Line 0-1 is congested" in bench.finding()

    buses = bench.traces("Prices on the network")["Buses"]
    places = np.array([buses["x"], buses["y"]]).T
    lengths = [np.linalg.norm(places[a] - places[b]) for a, b in pairs]
    assert np.median(lengths) < np.ptp(places) / 20, "neighbours are drawn near each other"

    bench.press("Lines", "tab")
    bench.field("Filter lines").fill("1998-1999")
    bench.field("Limit of line 1998-1999").fill("-1")
    bench.press("Offers", "tab")
    bench.run()
    expect(bench.field("Limit of line 1998-1999")).to_be_focused()
    assert bench.page.locator("tr").count() < 50


def test_it_works_by_keyboard_on_a_tablet(bench):
    page, keys = bench.page, bench.page.keyboard
    page.set_viewport_size({"width": 768, "height": 1024})
    bench.example("gross-3bus")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768

    def tab_to(target):
        for _ in range(30):
            keys.press("Tab")
            if target.evaluate("node => node === document.activeElement"):
                return
        pytest.fail("Tab does not reach it")

    tab_to(page.get_by_role("button", name="Inputs"))
    keys.press("Enter")
    tab_to(page.get_by_role("tab", name="Offers"))
    for _ in range(3):
        keys.press("ArrowRight")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    tab_to(bench.field("Limit of line 1-3"))
    keys.type("1000\n")
    expect(page.get_by_role("heading", name="The market clears at 29.00 per MWh.")).to_be_visible()


def flat(name, mw, price):
    return {"id": name, "curve": {"type": "blocks", "blocks": [{"mw": mw, "price": price}]}}
