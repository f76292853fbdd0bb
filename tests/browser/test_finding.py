"""The finding, the files that are saved beside it, and the explanations of terms."""

import io
import json

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.browser.bench import PHONE, Bench
from tests.browser.test_strategies import without
from tests.browser.test_workbench import MARKUP, example


def save(bench, name):
    return bench.download(bench.page.get_by_role("button", name=name, exact=True))


@pytest.mark.parametrize(
    ("certainty", "tone"),
    [("proven", "sure"), ("screen", "plain"), ("not_found", "failed")]
    + [(certainty, "unsure") for certainty in ("range", "bound", "search", "incomplete")],
)
def test_the_page_says_what_the_service_found_and_no_more(bench, service, certainty, tone):
    result = service.http.post("/clear", json=example("pool")).json()
    texts = {name: f"{MARKUP} pivotal {name}." for name in ("headline", "basis", "details", "warnings", "assumptions")}
    lists = {name: [texts[name]] for name in ("details", "warnings", "assumptions")}
    bench.example("pool")
    bench.show("clear", result | {"finding": texts | lists | {"certainty": certainty, "label": "Label"}})

    assert bench.finding() == " ".join(texts.values()).replace("headline. ", "headline. Label ")
    expect(bench.page.locator(".finding")).to_contain_class(tone)
    expect(bench.page.get_by_text("pivotal assumptions")).to_be_hidden()
    assert bench.page.locator("main img").count() == 0
    assert bench.page.locator(".finding .term").count() == 1
    assert "Finding" not in bench.field("Table").text_content()


def test_a_result_without_a_finding_opens_whole_with_its_warnings(bench, service):
    bench.example("weber-duopoly")
    charts, tables = set(bench.charts()), bench.field("Table").text_content()
    result = without(service.solve("/equilibrium", example("weber-duopoly")), ["finding"])
    result["warnings"] = ["Outer."]
    result["equilibria"][0]["outcome"]["warnings"] = ["Inner.", "Outer."]
    assert "An earlier version" in bench.show("supply_function", result)
    assert "Report" in bench.finding()
    assert bench.field("Warnings").locator("li").all_text_contents() == ["Outer.", "Inner."]
    assert bench.page.locator(".badge").count() == 0
    assert "Profit by player" in charts & set(bench.charts())
    assert bench.field("Table").text_content() == tables


@pytest.mark.parametrize("name", ["gross-3bus", "yoo-cournot"])  # a quick clearing, and a job
def test_a_result_is_saved_in_four_ways(bench, name):
    headline = bench.example(name)
    assert headline in save(bench, "Report").decode()
    readable, full = (openpyxl.load_workbook(io.BytesIO(save(bench, each))) for each in ("Workbook", "Full workbook"))
    assert headline in [cell for row in readable.worksheets[0].values for cell in row]
    assert readable.sheetnames != full.sheetnames
    assert json.loads(save(bench, "JSON"))["finding"]["headline"] == headline
    expect(bench.page.locator("#progress")).to_be_hidden()


def test_a_clearing_s_report_is_of_the_run_and_not_of_later_edits(bench):
    headline = bench.example("gross-3bus")
    bench.press("Lines", "tab")
    bench.field("Limit of line 1-3").fill("1000")
    bench.press("Result")
    assert headline in save(bench, "Report").decode()


def test_a_term_is_explained_from_the_keyboard(bench):
    bench.example("day-pivotal")
    term, explanation = bench.page.locator(".sentence .term").first, bench.page.get_by_role("dialog")
    term.press("Enter")
    expect(explanation).to_contain_text("rivals together cannot meet demand")
    bench.page.keyboard.press("Tab")
    expect(explanation.get_by_role("link")).to_be_focused()
    assert explanation.get_by_role("link").get_attribute("href").endswith("glossary.md#pivotal")
    bench.page.keyboard.press("Escape")
    expect(explanation).to_be_hidden()
    expect(term).to_be_focused()


def test_terms_are_explained_by_touch_within_the_screen(browser, service):
    with Bench(browser, service.url, viewport=PHONE, has_touch=True) as bench:
        bench.example("gross-market-power")
        explanation = bench.page.get_by_role("dialog")
        for place, name, words in [
            (".runbar", "Study", "Cournot equilibrium. Every owner chooses how many MW"),
            (".tiles", "HHI", "squared"),
            (".figures", "Residual supply index", "divided by demand"),
            ("#inputs", "Strategy", "One markup a firm. An owner adds"),
            ("#inputs", "Fringe", "Many small firms"),
            ("#inputs", "Structure", "who is pivotal"),
        ]:
            bench.reach(bench.page.locator(place).get_by_label(f"Explain {name}", exact=True)).tap()
            expect(explanation).to_contain_text(words)
            box = explanation.bounding_box()
            assert 0 <= box["x"] <= PHONE["width"] - box["width"]
            bench.page.touchscreen.tap(3, 400)
            expect(explanation).to_be_hidden()
        expect(bench.field("Structure")).to_be_checked()
        assert bench.take_complaints() == []
