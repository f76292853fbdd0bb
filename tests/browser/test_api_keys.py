import pytest
from playwright.sync_api import expect

from tests.running import Service

KEY = "a-key-for-this-test-only"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service("--workers", 1, "--data-dir", tmp_path_factory.mktemp("service"), GRIDCLEAR_API_KEYS=KEY) as running:
        yield running


def test_the_page_asks_for_a_key_until_it_gets_the_right_one(bench):
    bench.field("API key").fill("wrong")
    bench.page.keyboard.press("Enter")
    expect(bench.page.get_by_text("The service refused that key.")).to_be_visible()
    bench.field("API key").fill(KEY)
    bench.page.keyboard.press("Enter")

    assert bench.example("pool") == "The market clears at 50.00 per MWh."
    command = bench.page.locator("#call pre").text_content()
    assert "Bearer $GRIDCLEAR_API_KEY" in command
    assert KEY not in command + bench.page.url
    assert bench.download(bench.page.locator("#inputs").get_by_text("Download workbook")).startswith(b"PK")
    assert b"clears at 50.00" in bench.download(bench.page.get_by_role("button", name="Report", include_hidden=True))
    assert bench.page.request.get(f"{bench.url}/workbench/manual/docs/tutorial.md").ok
