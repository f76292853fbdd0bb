"""The page on a wide screen, on a phone and on paper."""

import pytest
from playwright.sync_api import expect

from tests.browser.bench import DESKTOP, PHONE
from tests.browser.test_strategies import flat

OWNERS = ["Nordwestdeutsche Kraftwerksgesellschaft", "Compañía Eléctrica del Mediterráneo Occidental, S.A.", "C"]
HIDDEN_PX = "all => Math.max(...all.map((node) => node.scrollWidth - node.clientWidth))"


@pytest.fixture
def merger(bench):
    """Long names, and money in won."""
    offers = [flat(f"{owner} {n}", owner, 20_000, 90_000 * n + len(owner)) for owner in OWNERS for n in (1, 2)]
    market = {
        "periods": [{"id": "winter", "hours": 4380}, {"id": "summer", "hours": 4380}],
        "offers": offers,
        "loads": [{"id": "L", "series": {"mw": [90_000, 70_000]}}],
        "rules": {"price_cap": 900_000, "elastic_loads": {"reference_price": 150_000, "elasticity": 0.2}},
    }
    request = {"model": "market_power", "strategy": "free", "market": market, "merger": {"owners": OWNERS[:2]}}
    bench.upload(f"{'long_name_' * 9}.json", request)
    return bench.page


def test_a_result_has_the_whole_width_and_one_click_brings_the_inputs_back(bench):
    bench.example("pool")
    assert bench.page.locator("#result").bounding_box()["width"] > 0.95 * DESKTOP["width"]
    expect(bench.page.locator("#inputs")).to_be_hidden()
    bench.press("Inputs")
    for tab in bench.page.get_by_role("tab").all():
        tab.click()
        assert bench.page.locator("#inputs, #inputs .scroller").evaluate_all(HIDDEN_PX) <= 0, tab.text_content()
    bench.run()
    expect(bench.page.locator("#inputs")).to_be_hidden()


def test_no_column_is_cut_off_on_a_wide_screen(bench, merger):
    script = f"""async (choice) => {{
        const hidden = {{}};
        for (const option of choice.options) {{
            option.selected = true;
            choice.dispatchEvent(new Event("change"));
            for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
            hidden[option.text] = ({HIDDEN_PX})([...document.querySelectorAll("#result .scroller")]);
        }}
        return hidden;
    }}"""
    assert [name for name, hidden in bench.field("Table").evaluate(script).items() if hidden > 0] == []

    bench.field("Table").select_option(label="Financial › Owners")  # noqa: RUF001
    expect(merger.locator(".figures table").nth(1)).to_be_visible()
    losses = dict(zip(bench.column("Id"), bench.column("Others loss"), strict=True))
    heading = merger.locator(".figures .sort", has_text="Others loss")  # in a later band
    heading.click()
    merger.keyboard.press("Enter")
    expect(heading).to_be_focused()
    rising = sorted(losses.items(), key=lambda pair: float(pair[1].replace(",", "")))
    assert list(zip(bench.column("Id"), bench.column("Others loss"), strict=True)) == rising


def test_the_whole_page_fits_a_phone(bench, merger):
    fits = "() => document.documentElement.scrollWidth <= innerWidth"
    merger.set_viewport_size(PHONE)
    merger.wait_for_function(fits)
    finding, picker = (merger.locator(name).bounding_box() for name in (".finding", ".picker"))
    assert picker["y"] > finding["y"] + finding["height"], "nothing covers the finding"
    assert merger.locator("#study").bounding_box()["width"] > 250
    bench.press("Inputs")
    for tab in merger.get_by_role("tab").all():
        tab.click()
        assert merger.evaluate(fits), tab.text_content()
    bench.press("Try another merger")
    assert merger.evaluate(fits)
    bench.press("gridclear", "link")
    expect(merger.locator("#resume")).to_contain_text("long_name")
    assert merger.evaluate(fits)


def test_printing_gives_the_result_even_from_the_inputs(bench, merger):
    bench.field("Table").select_option(label="Financial › Owners")  # noqa: RUF001
    bench.press("Inputs")
    merger.evaluate("dispatchEvent(new Event('beforeprint'))")
    merger.emulate_media(media="print")
    try:
        merger.set_viewport_size({"width": 718, "height": 1000})  # A4, less the margins
        for shown in (".sentence", ".assumptions li", "gridclear-chart", ".figures td"):
            expect(merger.locator(shown).first).to_be_visible()
        for left_out in ("#run", "#inputs", "#call", ".saves", ".masthead"):
            expect(merger.locator(left_out)).to_be_hidden()
        assert merger.locator("#result .scroller").evaluate_all(HIDDEN_PX) <= 0
    finally:
        merger.emulate_media(media="screen")
        merger.evaluate("dispatchEvent(new Event('afterprint'))")
    expect(merger.locator("#result")).to_be_hidden()
