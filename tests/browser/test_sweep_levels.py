"""A sweep's levels as people type and paste them."""

import pytest
from playwright.sync_api import expect

READ = """async (text) => {
  const { readLevels, Unclear } = await import("/workbench/editor/levels.js");
  try {
    return readLevels(text).levels;
  } catch (error) {
    if (error instanceof Unclear) return "unclear";
    throw error;
  }
}"""
LEVELS = {
    "": [],
    "5600": [5600],
    "5,600, 7,900": [5600, 7900],
    "900, 5,600.5, 1,200,000,": [900, 5600.5, 1_200_000],
    "5, 600, 7, 900": [5, 600, 7, 900],
    "5,600\r\n7,900\r\n": [5600, 7900],
    "5600\t7900": [5600, 7900],
    "5 600; 7\u202f900; 8'100": [5600, 7900, 8100],
    "0,5\n1,125\n1.200": [0.5, 1.125, 1200],
    "1.125\n1.250": [1.125, 1.25],
    "1,\n2, 3": [1, 2, 3],
    "1,2,3": [1, 2, 3],
    "50,100,150": [50, 100, 150],
    "240,1000": [240, 1000],
    "0.8,1.2": [0.8, 1.2],
    "5600 7900": [5600, 7900],
    "5,600 7,900": [5600, 7900],
    "\u22125, 1e3": [-5, 1000],
    "dc,ac": ["dc", "ac"],
    "dc\nac": ["dc", "ac"],
    "TRUE\nFALSE": [True, False],
    "null, 5,600": [None, 5600],
    '"a, b", null': ["a, b", None],
    '{"mw": 5}, {"mw": 6}': [{"mw": 5}, {"mw": 6}],
    'null, {"mw": 5}, null': [None, {"mw": 5}, None],
}
UNCLEAR = [
    *("5,600", "0,5", "5 600", "5,600,7,900", "1,000,000", "1,000,2,000", "0,5,1,5", "1.200,5", "0,5, 1,5"),
    *("1,5\n2.5", "56,00, 7", "1\t2\n3\t4", "[5,600, 7,900]", '"dc', "100 200 300, 400 500.5 6"),
]


def test_levels_are_read_or_called_unclear(bench):
    expected = LEVELS | dict.fromkeys(UNCLEAR, "unclear")
    assert {text: bench.page.evaluate(READ, text) for text in expected} == expected


def test_where_commas_are_decimal_marks_thousands_are_not_assumed(browser, service):
    with browser.new_context(locale="de-DE") as context:
        page = context.new_page()
        page.goto(service.url)
        texts = ["5,600\n7,900", "5.600\n7.900", "5,600, 7,900", "5,6\n7.900", "1.125, 1.25"]
        assert [page.evaluate(READ, text) for text in texts] == [*["unclear"] * 3, [5.6, 7900], [1.125, 1.25]]


@pytest.fixture
def levels(bench):
    offers = [{"id": "G", "curve": {"type": "linear", "intercept": 0, "slope": 0.01}}]
    study = {"model": "clear", "market": {"offers": offers, "loads": [{"id": "L", "mw": 1}]}}
    axes = [{"vary": [{"name": "load", "path": "/market/loads/L/mw", "values": [1, 2]}]}]
    bench.upload("sweep.json", {"study": study, "axes": axes, "report": {"price": "/buses/system/price"}})
    return bench.field("Levels of entry load")


def paste(bench, field, text):
    bench.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    bench.page.evaluate("text => navigator.clipboard.writeText(text)", text)
    field.fill("")
    field.press("Control+V")


@pytest.mark.parametrize("text", ["5,600, 7,900", "5,600\r\n7,900\r\n"])
def test_the_reading_is_shown_and_is_what_runs(bench, levels, text):
    paste(bench, levels, text)
    expect(bench.page.locator(".levels .hint")).to_have_text(
        "2 levels: 5600, 7900. Commas are read as thousands marks."
    )
    with bench.page.expect_request("**/sweep"):
        levels.press("Enter")
    bench.finished()
    [line] = bench.traces(bench.charts()[0]).values()
    assert (line["x"], line["y"]) == ([5600, 7900], pytest.approx([56, 79]))


def test_unclear_levels_do_not_run_and_stay_as_typed(bench, levels):
    levels.fill("5,600,7,900")
    bench.run()
    expect(bench.page.locator(".fault-row")).to_be_visible()
    expect(bench.page.locator(".levels .unclear")).to_contain_text("a comma and a space")
    expect(levels).to_have_value("5,600,7,900")


@pytest.mark.parametrize("text", ["5,600", "5 600", "5\n600", "5\t600"])
def test_a_field_for_one_number_refuses_marks_and_columns(bench, text):
    bench.example("pool")
    bench.page.select_option("#study", "supply_function")
    paste(bench, bench.field("Time limit, seconds"), text)
    assert "time_limit" in bench.run()
