"""From a question and a file to the answer."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_strategies import flat, fleets
from tests.browser.test_workbench import MARKUP, example

POWER, MERGER = "Who has market power?", "What would this merger do?"
PLANTS = b"id,side,owner,mw,price\nA1,offer,A,150,10\nB1,offer,B,100,20\nC1,offer,C,100,30\nD,bid,,220,500\n"


def merge(bench, *owners):
    for owner in owners:
        bench.page.locator(".owners label").filter(has=bench.page.get_by_text(owner, exact=True)).click()
    bench.press("Study this merger")
    return bench.finished()


def test_the_question_and_the_file_come_in_either_order(bench):
    bench.press(POWER, "radio")
    bench.choose_file("plants.csv", PLANTS)
    expect(bench.page.locator("#title")).to_have_text("plants.csv")
    answer, request = bench.finished(), bench.shown_request()
    assert "A is pivotal" in answer

    assert "20.00" in bench.upload("plants.csv", PLANTS)
    bench.press(POWER)
    assert (bench.finished(), bench.shown_request()) == (answer, request)


def test_the_question_outlasts_a_refusal_of_the_file(bench):
    bench.press(MERGER, "radio")
    bench.choose_file("plants.csv", PLANTS.replace(b"price", b"Zork"))
    bench.field("Read Zork as").select_option("price")
    bench.press("Read again")
    expect(bench.page.get_by_role("heading", name="Which owners merge?")).to_be_focused()


def test_a_merger_waits_for_two_owners_and_is_left_out_of_the_next_question(bench):
    market = fleets()
    market["offers"] += [flat("M1", MARKUP, 10, 5), *(flat(f"x{n}", f"Tiny {n}", 1, 900) for n in range(12))]
    bench.press(MERGER, "radio")
    bench.choose_file("request.json", {"model": "cournot", "market": market})
    expect(bench.page.locator(".owners label")).to_have_count(15)  # the fringe is no owner to merge
    expect(bench.page.get_by_role("button", name="Study this merger")).to_be_disabled()
    bench.field("Filter owners").fill("a")
    expect(bench.page.locator(".owners label:visible")).to_have_text(["A2 offers", f"{MARKUP}1 offer"])
    assert MARKUP in merge(bench, "A", MARKUP)
    assert bench.shown_request()["merger"] == {"owners": ["A", MARKUP]}
    assert bench.page.locator("main img").count() == 0

    bench.press(POWER)
    bench.finished()
    assert "merger" not in bench.shown_request()


def test_a_question_that_the_file_cannot_answer_says_why(bench):
    bench.press("What did the owners do?", "radio")
    bench.choose_file("plants.csv", PLANTS)
    expect(bench.page.get_by_text("reference_curve").locator("visible=true").first).to_be_visible()

    bench.home()
    bench.press(MERGER, "radio")
    bench.choose_file("market.json", {"market": fleets(offers=[flat("A1", "A", 300, 5)])})
    expect(bench.page.locator("#result")).to_contain_text("A merger needs two owners, and this market has one")


def test_an_auction_has_no_market_to_ask_about_and_runs_as_it_is(bench):
    bench.press(POWER, "radio")
    bench.choose_file("auction.json", example("fang-auction"))
    expect(bench.page.locator("#title")).to_have_text("auction.json")
    bench.finished()
    assert "The bid curve" in bench.charts()


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ("What are the prices?", "61.00 to 81.07"),
        (POWER, "Aldermoor Power is pivotal in 4 of 24 hours"),
        (MERGER, "raises the average price by between 6.47 and 20.06"),
        ("What did the owners do?", "Birch"),
    ],
)
def test_each_question_has_an_example(bench, question, words):
    bench.press(f"Try it on an example: {question}", "link")
    if question == MERGER:
        merge(bench, "Aldermoor Power", "Brightwater Energy")
    bench.finished()
    assert words in bench.finding()


def test_the_papers_come_last_and_the_tutorial_opens(bench):
    titles = bench.page.locator("#examples :is(h2, strong)")
    expect(titles.nth(1)).to_have_text("Six companies over a day")
    order = titles.all_text_contents()
    assert order.index("Zones joined by links") < order.index("Examples from the papers")
    assert order.index("Examples from the papers") < order.index("Two equal sellers")
    bench.press("tutorial", "link")
    expect(bench.page.locator(".manual pre").first).to_be_visible()
    bench.press("Workbench", "link")
    expect(bench.page.locator("#questions")).to_be_visible()


def test_the_tutorial_s_questions_follow_each_other(bench):
    bench.upload("plants.csv", PLANTS)
    for question, words in ((POWER, "pivotal"), ("What if all bid strategically?", "bidding strategically")):
        bench.press(question)
        assert words in bench.finished()
    bench.press(MERGER)
    assert merge(bench, "A", "B").startswith("Merging A and B")


def test_the_notes_of_reading_a_file_go_into_its_report(bench):
    bench.upload("plants.csv", PLANTS.replace(b"mw,", b"Capacity (GW),"))
    report = bench.download(bench.page.get_by_role("button", name="Report", exact=True)).decode()
    assert "GW" in report.partition("How the files were read")[2]
