"""A finding is no surer than its result. Answers that are hard to come by are real ones with their labels changed."""

import json
from functools import cache

import pytest

import gridclear
from gridclear.examples import load_example
from gridclear.results.findings import write_finding
from gridclear.results.findings.statement import Question


@cache
def _solved(text):
    return gridclear.run(json.loads(text)).to_json()


def solve(request):
    return json.loads(_solved(json.dumps(request)))


def said(model, result):
    finding = write_finding(model, result, Question())
    return finding | {"text": " ".join([finding["headline"], finding["basis"], *finding["details"]])}


def flat(name, mw, price):
    return {"id": name, "curve": {"type": "blocks", "blocks": [{"mw": mw, "price": price}]}}


@pytest.mark.parametrize(
    ("change", "player", "words"),
    [
        ({}, {"proof": "search"}, "but that is not proven"),
        ({"timed_out": True}, {"proof": "search", "regret": None}, "a longer run may differ. Not every firm's gain"),
        ({"status": "local_equilibrium"}, {"regret": 328}, "S2 can still gain 328 an hour by a large change"),
        ({"status": "not_found"}, {"regret": 40}, "No equilibrium was found. One may exist"),
        ({"status": "mixed_equilibrium"}, {"proof": "search"}, "the figures are expectations"),
        ({"continuum": True}, {"proof": "search"}, "one of a continuum"),
    ],
)
def test_a_game_is_called_proven_only_if_it_is(change, player, words):
    result = solve(load_example("weber-duopoly")["request"]) | change
    result["equilibria"][0]["players"][1] |= player
    if result["status"] == "not_found":
        result["closest"] = result["equilibria"].pop()
    finding = said("supply_function", result)
    assert words in finding["text"]
    assert "It is proven" not in finding["text"]
    assert finding["certainty"] != "proven"


@pytest.mark.parametrize(
    ("first", "words"),
    [
        ({}, "no owner studied can gain by withholding"),
        ({"proof": "search"}, "no gain from withholding was found"),
        ({"status": "timed_out", "proof": None}, "The answer for S1 is incomplete"),
        ({"status": "cannot_clear", "proof": None}, "S1 can withhold so much that the market cannot clear"),
    ],
)
def test_no_market_power_is_claimed_only_with_proof(first, words):
    result = solve(load_example("gross-market-power")["request"])
    for row in result["financial"]["owners"] + result["physical"]["owners"]:
        row |= {"status": "unprofitable", "proof": "global", "gain": 0}
    result["physical"]["owners"][0] |= first
    finding = said("market_power", result)
    assert words in finding["text"]
    assert (finding["certainty"] == "proven") == ("is proven" in finding["text"]) == (not first)


def two_hours():
    return {
        "periods": [{"id": "low"}, {"id": "high"}],
        "offers": [flat("A", 200, 10), flat("B", 100, 30), flat("C", 500, 50) | {"fringe": True}],
        "loads": [{"id": "D", "series": {"mw": [100, 220]}}],
        "rules": {"price_cap": 3000},
    }


def test_an_owner_that_failed_in_one_period_is_not_cleared_of_power():
    result = solve({"model": "market_power", "market": two_hours(), "parts": ["physical"]})
    rows = result["physical"]["owners"]
    for row in rows:
        row |= {"status": "unprofitable", "profitable_hours": 0, "proof": "global"}
    rows[0] |= {"status": "timed_out", "timed_out_hours": 1}
    assert said("market_power", result)["certainty"] == "incomplete"
    rows[0] |= {"profitable_hours": 1, "gain": None}
    assert said("market_power", result)["headline"].startswith("At least 1 of 2 owners could gain")


@pytest.mark.parametrize(
    ("direction", "certain", "changes", "words", "label"),
    [
        ("falls", True, (-3, -1), "lowers the average price by between 1.00 and 3.00", "A proven range"),
        ("rises", False, (2, 2), "others may exist. So the direction is not certain", "Not certain"),
        ("uncertain", False, (0, 4), "may raise the average price, by up to 4.00", "Direction uncertain"),
        ("uncertain", False, (-1, 4), "by up to 1.00 per MWh, or raise it by up to 4.00", "Direction uncertain"),
        ("unknown", False, (None, None), "in no known direction", "Direction unknown"),
    ],
)
def test_a_merger_s_finding_follows_its_direction(direction, certain, changes, words, label):
    request = {"market": two_hours(), "strategy": "free", "parts": [], "merger": {"owners": ["A", "B"]}}
    result = solve({"model": "market_power", **request})
    result["merger"] |= dict(zip(("least_price_change", "greatest_price_change"), changes, strict=True))
    result["merger"] |= {"direction": direction, "certain": certain}
    finding = said("market_power", result)
    assert (words in finding["text"], finding["label"]) == (True, label), finding


def test_a_merger_under_a_bound_says_so_once():
    offers = [flat("A", 100, 10), flat("B", 100, 12), flat("C", 5, 1), flat("E", 5, 2)]
    request = {"market": {"offers": offers, "loads": [{"id": "D", "mw": 160}]}, "merger": {"owners": ["C", "E"]}}
    finding = solve({"model": "market_power", **request})["finding"]
    assert "40.00 to 48.00 before, and 40.00 to 48.00 after" in finding["details"][0]
    assert (finding["certainty"], finding["basis"].count("A bound")) == ("bound", 1)
    assert sum("bound" in text for text in finding["warnings"]) == 1


def test_a_game_at_the_cap_is_not_plainly_proven():
    offers = [flat(f"G{index}", 100, 20 + index) for index in range(5)]
    market = {"offers": offers, "loads": [{"id": "D", "mw": 200}], "rules": {"price_cap": 500}}
    finding = solve({"model": "cournot", "market": market})["finding"]
    assert (finding["label"], finding["certainty"]) == ("Set by the cap", "bound")
