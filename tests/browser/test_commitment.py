"""Markets with on/off choices: who is on when, the side payments, the orders and the rules of pricing."""

from playwright.sync_api import expect

from tests.browser.test_periods import boxes, figure, pick, point, tiles
from tests.browser.test_workbench import MARKUP, flat


def day(name="Peaker"):
    """The peaker runs only in the second hour, at its minimum, so the price stays 10 and it loses 40 * 40 + 100."""
    return {
        "periods": [{"id": hour} for hour in ("night", "noon", "late")],
        "offers": [
            flat("Base", 100, 10) | {"commitment": {"initial_on": True}},
            flat(name, 80, 50) | {"min_mw": 40, "commitment": {"start_cost": 100}},
            flat("Import", 10, 900),
        ],
        "loads": [{"id": "D", "series": {"mw": [50, 120, 60]}}],
    }


def test_a_day_shows_who_is_on_and_who_is_owed(bench):
    bench.upload("market.json", {"market": day(MARKUP)})
    assert "It is proven that no other choice of what runs is better" in bench.finding()
    assert "need 1,700 of make-whole payments" in bench.finding()
    assert "#job=" in bench.page.url
    assert boxes(bench.traces("Who is on when")["On"]) == [(0, 0, 3), (1, 1, 2)]
    assert (tiles(bench)["Gap"][0], tiles(bench)["Make-whole"][0]) == ("0%", "1,700")
    assert bench.rows("Who is left short by these prices") == [[MARKUP, "1,700", "1,700"]]
    x, y = point(bench, "Who is on when", 0.5)
    bench.page.mouse.move(x, y + 15)
    expect(figure(bench, "Who is on when").locator(".readout")).to_contain_text(f"{MARKUP}40 MWOn2 of 2 units")
    pick(bench, "noon")
    assert "Make-whole" not in tiles(bench)


def test_the_rules_of_pricing_are_chosen_and_compared(bench):
    bench.upload("market.json", {"market": day()})
    bench.press("Compare the rules of pricing")
    expect(bench.page.get_by_role("table", name="Rules of pricing")).to_be_visible()
    rows = bench.rows("Rules of pricing")
    assert [row[0] for row in rows][:3] == ["Fixed", "Relaxed", "Convex hull"]
    assert rows[0][1:4] == ["10.00", "4,000", "1,700"]
    assert [row[:2] for row in bench.rows("Who gains under each rule")][:2] == [["Base", "0"], ["Peaker", "0"]]
    bench.press("Rules", "tab")
    bench.field("Pricing").select_option(label="Convex hull")
    bench.run()
    assert bench.shown_request()["market"]["rules"]["pricing"] == "convex_hull"
    assert max(bench.traces("Prices over time")["Price"]["y"]) > 51.2  # 50 and the start over 80 MW


def test_commitment_is_edited_in_its_table(bench):
    bench.upload("market.json", {"market": day()})
    bench.press("Commitment", "tab")
    bench.field("Let offer Base be off").uncheck()
    expect(bench.field("Start cost of offer Base")).to_be_disabled()
    bench.field("Start cost of offer Peaker").fill("-1")
    bench.press("Offers", "tab")
    assert "start_cost must be at least 0" in bench.run()
    expect(bench.field("Start cost of offer Peaker")).to_be_focused()
    bench.field("Start cost of offer Peaker").fill("400")
    bench.run()
    assert "need 2,000 of make-whole" in bench.finding()
    assert "commitment" not in bench.shown_request()["market"]["offers"][0]


def test_an_order_that_is_rejected_though_it_would_gain_is_named(bench):
    offers = [flat("Block", 80, 20) | {"block_order": {}}, flat("Hourly", 100, 50)]
    bench.upload("market.json", {"market": {"offers": offers, "loads": [{"id": "D", "mw": 60}]}})
    assert bench.rows("Orders") == [["Block", "offer", "Rejected, though it would gain", "0", "2,400"]]


def test_a_running_job_shows_its_cost_and_gap(bench):
    job = {"id": "j", "status": "running", "progress": {"stage": "search", "cost": 3729194.9, "gap": 0.00412}}
    script = """async (job) => {
        (await import('./workbench/jobs.js')).follow(job, AbortSignal.abort()).catch(() => {});
        return document.getElementById('stage').textContent;
    }"""
    assert bench.page.evaluate(script, job) == "Search · cost 3,729,195 · gap 0.42%"


def test_a_gap_is_rounded_up(bench):
    script = "async (gaps) => gaps.map((await import('./workbench/choices.js')).gapText)"
    texts = bench.page.evaluate(script, [0, 1e-12, 1e-8, 1e-4, 8.73e-4, 0.1234])
    assert texts == ["0%", "0%", "0.0001%", "0.01%", "0.088%", "13%"]
