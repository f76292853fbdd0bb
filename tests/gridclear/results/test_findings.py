"""A finding says what the figures do, and claims no more than they prove."""

import pytest

import gridclear
from gridclear.results import findings
from gridclear.results.findings import finding_in
from gridclear.results.findings.joining import joined_warnings
from gridclear.results.wording import ceiling, gap_text
from tests.gridclear.results.answers import duopoly, every_study, fleet, over_hours
from tests.markets import blocks, line, linear, load, network

POWER = {"model": "market_power", "strategy": "free"}


def finding(request):
    return gridclear.run(request)["finding"]


def said(request):
    found = finding(request)
    return found["headline"], found["certainty"]


def reworded(request, change):
    """The finding of a result that `change` has edited, for states that no small market reaches."""
    result = gridclear.run(request).to_dict()
    del result["finding"]
    change(result)
    return finding_in(request["model"], result)


@pytest.mark.parametrize(
    ("mw", "expected"),
    [
        (250, ("The market clears at 30.00 per MWh.", "proven")),
        (200, ("The market clears at 20.00 per MWh.", "range")),
        (450, ("The market clears at 500.00 per MWh.", "bound")),
    ],
)
def test_a_price_is_proven_one_of_a_range_or_set_by_the_cap(mw, expected):
    assert said(fleet() | {"loads": [load("town", mw)]}) == expected


def test_a_price_at_the_floor_is_set_by_a_bound():
    market = {"offers": [blocks("A", (100, 10), min_mw=80)], "loads": [load("L", 50)], "rules": {"price_floor": -5}}
    assert finding(market)["label"] == "Set by the floor"


def test_a_name_cannot_pass_for_a_warning():
    market = {"network": {"buses": [{"id": "1"}, {"id": "not unique"}]}, "loads": [load("L", 50, bus="1")]}
    found = finding(market | {"offers": [blocks("A", (100, 10), bus="1")]})
    assert any("not unique" in text for text in found["warnings"])
    assert found["certainty"] == "proven"


def test_a_grid_over_time_names_its_range_its_mean_its_congestion_and_its_errors():
    found = finding(every_study()["grid"])
    assert found["headline"] == "Over 2 hours the market clears at prices from 20.00 to 40.00 per MWh."
    assert found["details"] == [
        f"Demand pays {(125 * 30 + 250 * 40) / 375:.2f} per MWh on average.",
        "Line tie (2 hours) is congested.",
        "Against the published prices, the mean error is 6.00 and the largest 11.00, at S in period h0.",
    ]


def test_an_ac_optimum_and_rolling_windows_are_not_called_proven():
    grid = {"network": network(2, line(1, 2)), "loads": [load("L", 20, bus="2")], "rules": {"power_flow": "ac"}}
    found = finding(grid | {"offers": [linear("G", 10, 0.1, bus="1", max_mw=100)]})
    assert found["certainty"] == "search"
    assert "No line has a resistance, so the lines lose nothing." in found["assumptions"]
    day = over_hours(fleet(rolling={"window_hours": 1}), 1, 0.9)
    day["offers"][0]["ramp_up"] = 50
    assert finding(day)["certainty"] == "search"


@pytest.mark.parametrize(
    ("gap", "expected"),
    [
        (0.0, ("proven", "Proven")),
        (0.000861, ("proven", "Proven within 0.087%")),
        (None, ("search", "Found, not proven")),
    ],
)
def test_a_schedule_is_as_sure_as_its_gap(gap, expected):
    offers = [blocks("Block", (80, 20), block_order={}), blocks("Gas", (100, 50), commitment={"start_cost": 300})]
    request = {"model": "clear", "market": {"offers": offers, "loads": [load("D", 60)]}}
    found = reworded(request, lambda result: result["totals"].update(gap=gap))
    assert (found["certainty"], found["label"]) == expected
    assert "need 300 of make-whole payments" in found["details"][0]
    assert found["details"][1] == "Rejected, though they would have gained: Block."


def test_ceilings_are_rounded_up():
    assert [ceiling(0), ceiling(0.011), ceiling(1234.561)] == ["0.01", "0.02", "1,234.57"]
    assert [gap_text(each) for each in (1e-12, 1e-8, 0.001, 0.00101, 0.123)] == [
        "0%",
        "0.0001%",
        "0.1%",
        "0.11%",
        "13%",
    ]


def test_cournot_gives_its_closed_form():
    text = "With firms competing in quantities the average price is 40.00 per MWh, against 10.00 under competition."
    assert said({"model": "cournot", "market": duopoly()}) == (text, "proven")


def first_player(result):
    return result["equilibria"][0]["players"][0]


@pytest.mark.parametrize(
    ("change", "certainty", "words"),
    [
        (lambda result: first_player(result).update(proof="search"), "search", "not proven"),
        (lambda result: first_player(result).update(regret=None), "search", "Not every firm"),
        (lambda result: first_player(result).update(regret_bound=7.001), "proven", "more than 7.01 an hour"),
        (lambda result: result.update(timed_out=True), "incomplete", "Time ran out"),
        (lambda result: result.update(status="local_equilibrium"), "search", "only a local"),
        (lambda result: result.update(status="not_found", equilibria=[], timed_out=True), "not_found", "may exist"),
        (lambda result: result.update(price_set_by="bound"), "bound", "a bound on the bids, not competition"),
        (lambda result: result["price_range"].update(high=50), "range", "several equilibria"),
    ],
)
def test_an_equilibrium_is_no_surer_than_its_weakest_part(change, certainty, words):
    found = reworded({"model": "cournot", "market": duopoly()}, change)
    assert found["certainty"] == certainty
    assert words.lower() in found["basis"].lower()


def test_a_limit_does_not_hide_a_lack_of_proof():
    def change(result):
        first_player(result).update(proof="search")
        result.update(price_set_by="cap")

    assert reworded({"model": "cournot", "market": duopoly()}, change)["label"] == "Set by the cap, not proven"


def test_a_best_response_names_the_owner_and_the_gain():
    """A sells 50 MW at the cap in place of 100 at 30."""
    request = {"model": "best_response", "market": fleet(), "player": {"id": "A"}, "strategy": "free"}
    assert said(request) == (f"A can gain {50 * 490 - 100 * 20:,} an hour by its best bids.", "bound")


def test_market_power_says_who_is_pivotal_in_a_short_sentence():
    """B earns 1,000 whether it sells 100 MW at 30 or 50 MW at 40."""
    assert said(POWER | {"market": fleet()}) == ("A is pivotal, and 2 of 3 owners could gain by withholding.", "bound")
    day = over_hours(fleet(), 0.5, 1, 1.3)
    screens = POWER | {"parts": ["structure"]}
    assert said(screens | {"market": day}) == ("3 owners are pivotal at times, A in 2 of 3 hours.", "screen")
    assert said(screens | {"market": duopoly()})[0] == "No owner studied is pivotal."


def test_a_gain_without_limit_is_not_given_a_figure():
    found = finding(POWER | {"market": fleet() | {"rules": {}}, "parts": ["physical"], "owners": ["A"]})
    assert found["label"] == "No limit to the price"
    assert found["details"] == ["A can withhold so much that the market cannot clear."]


def test_no_gain_is_claimed_to_be_impossible_without_a_proof():
    market = fleet() | {"offers": [blocks(name, (300, 10)) for name in "ABC"]}
    request = POWER | {"market": market, "parts": ["physical"]}
    assert said(request) == ("No owner studied can gain by withholding.", "proven")
    for change, certainty in (({"proof": "search"}, "search"), ({"status": "timed_out", "proof": None}, "incomplete")):
        found = reworded(request, lambda result, change=change: result["physical"]["owners"][0].update(change))
        assert (found["headline"], found["certainty"]) == ("No gain from withholding was found.", certainty)


MERGER = POWER | {"market": duopoly(), "parts": [], "merger": {"owners": ["A", "B"]}}


def test_a_merger_to_monopoly_gives_the_range_over_both_models():
    """From Bertrand's 10, or Cournot's 40, to 55."""
    assert said(MERGER) == ("Merging A and B raises the average price by between 15.00 and 45.00 per MWh.", "range")


@pytest.mark.parametrize(
    ("fields", "words", "label"),
    [
        (("falls", True, -3, -3), "lowers the average price by 3.00 per MWh", "Proven"),
        (("rises", False, 1, 2), "raises the average price by between 1.00 and 2.00", "Not certain"),
        (("uncertain", False, -1, 2), "by up to 1.00 per MWh, or raise it by up to 2.00", "Direction uncertain"),
        (("uncertain", False, -4, 0), "may lower the average price, by up to 4.00", "Direction uncertain"),
        (("unknown", False, None, None), "in no known direction", "Direction unknown"),
    ],
)
def test_each_direction_of_a_merger(fields, words, label):
    names = ("direction", "certain", "least_price_change", "greatest_price_change")
    found = reworded(MERGER, lambda result: result["merger"].update(zip(names, fields, strict=True)))
    assert words in found["headline"]
    assert found["label"] == label


def test_a_cap_that_binds_only_under_cournot_is_named():
    found = reworded(MERGER, lambda result: result["merger"]["models"][1].update(price_set_by_after="cap"))
    assert found["certainty"] == "bound"
    assert "sets the price under Cournot" in found["basis"]


def test_observed_conduct_is_a_screen():
    market = fleet()
    market["offers"][3]["reference_curve"] = blocks("", (100, 25))["curve"]
    found = finding({"model": "market_power", "market": market, "parts": ["observed"]})
    assert found["headline"].startswith("The average price was 30.00 per MWh, against 25.00 ")
    assert found["details"] == ["Consumers paid 1,250 more an hour.", "C alone added the most: 5.00 per MWh."]
    assert found["certainty"] == "screen"


def test_a_sweep_counts_its_failures_and_never_takes_an_axis_for_its_figure():
    axis = {"vary": [{"name": "price_of_load", "path": "/market/loads/town/mw", "values": [50, 250, 999]}]}
    study = {"model": "clear", "market": fleet() | {"rules": {}}}
    found = finding({"study": study, "axes": [axis]})
    assert found["headline"] == "Over 3 points, of which 1 failed, the price runs from 10 to 30."
    assert found["certainty"] == "incomplete"
    rows = gridclear.run({"study": study, "axes": [axis], "report": {"said": "/finding/headline"}})["rows"]
    assert rows[0]["said"] == "The market clears at 10.00 per MWh."


def test_the_assumptions_are_those_of_the_request():
    market = fleet(price_floor=-5, elastic_loads={"reference_price": 30, "elasticity": -0.2})
    merger = {"owners": ["A", "B"], "contract_share": 0.8}
    request = MERGER | {"market": market, "merger": merger, "strategy": "firm_markup", "max_markup": 7}
    assert set(finding(request)["assumptions"]) >= {
        "The market has 4 offers and 1 load, for one hour.",
        "The price cap is 500.00, and the floor is -5.00.",
        "Loads have an elasticity of 0.2 at a price of 30.00.",
        "A firm adds one markup to all its offers, from 0.00 up to 7.00.",
        "Each firm has sold 80% of its competitive output forward.",
    }


def test_like_warnings_become_one_that_keeps_their_names_and_places():
    ranges = [f"Any price from {low} to 90 clears." for low in (10, 10, 20)]
    parts = [
        ("", {"warnings": [f"{name!r} is at its bound." for name in "ABC"]}),
        *((place, {"warnings": [text]}) for place, text in zip(("before", "after", "later"), ranges, strict=True)),
        ("absent", None),
    ]
    assert joined_warnings(parts) == [
        "'A' is at its bound. The same holds for 'B' and 'C', with other amounts or periods.",
        "Before and after: Any price from 10 to 90 clears. The same holds later, with other amounts or periods.",
    ]


def test_a_fault_in_the_wording_leaves_the_figures(monkeypatch):
    monkeypatch.setitem(findings._WRITERS, "clear", lambda result, _: result["no such field"])
    with pytest.warns(RuntimeWarning, match="could not be written"):
        result = gridclear.clear(fleet()).to_dict()
    assert (result["buses"][0]["price"], result["finding"]["certainty"]) == (30, "incomplete")


WIND = fleet() | {"offers": [blocks("A", (200, 0)), blocks("B", (100, 0)), blocks("C", (100, 50))]}


@pytest.mark.parametrize(
    "request_",
    [
        {"model": "best_response", "player": {"id": "A"}},
        {"model": "supply_function", "strategy": "firm_multiplier"},
        {"model": "market_power", "parts": ["structure", "financial"]},
        {"model": "market_power", "parts": [], "merger": {"owners": ["A", "B"]}},
    ],
)
def test_a_multiplier_of_no_cost_does_not_prove_that_there_is_no_market_power(request_):
    found = finding(request_ | {"market": WIND})
    assert found["certainty"] == "bound"
    assert "cannot raise the cheapest MW of A" in found["basis"]
    assert "cannot raise" not in finding(request_ | {"market": WIND, "strategy": "free"})["basis"]


def test_a_strategy_that_cannot_move_a_buyer_s_bid_says_so():
    request = {"model": "best_response", "market": duopoly(), "player": {"id": "D"}, "strategy": "firm_markup"}
    assert finding(request)["label"] == "Limited by the strategy"


def test_a_gain_from_given_bids_says_so():
    request = {"model": "best_response", "market": fleet(), "player": {"id": "B"}}
    for unit, is_said in (("B1", True), ("C1", False)):
        details = finding(request | {"multipliers": [{"id": unit, "multiplier": 3}]})["details"]
        assert any("not over its true costs" in text for text in details) == is_said


@pytest.mark.parametrize(
    ("market", "label"),
    [
        (
            fleet(elastic_loads={"reference_price": 500, "elasticity": 0.2}) | {"loads": [load("L", 600)]},
            "Set by the cap",
        ),
        (fleet(price_floor=15) | {"loads": [load("L", 50)]}, "Set by the floor"),
    ],
)
def test_a_price_at_a_limit_is_not_proven_even_if_nothing_is_cut(market, label):
    assert finding(market)["label"] == label


def test_no_gain_at_the_cap_is_put_down_to_the_cap():
    found = finding(POWER | {"market": fleet() | {"loads": [load("L", 999)]}})
    assert found["headline"] == "A, B and C are pivotal, but no owner studied can gain by withholding."
    assert found["certainty"] == "bound"


def test_free_offers_do_not_claim_to_cover_every_equilibrium():
    found = finding({"model": "supply_function", "market": duopoly(), "strategy": "free"})
    assert found["certainty"] == "range"
    assert "dearer equilibria may exist" in found["basis"]
    assert "dearer equilibria may exist" in finding(MERGER)["basis"]
    alone = {"model": "supply_function", "market": duopoly(), "strategy": "free", "players": [{"id": "A"}]}
    assert finding(alone)["certainty"] == "proven"


def test_an_owner_that_a_line_makes_needed_is_not_called_harmless():
    offers = [blocks("N1", (500, 10), bus="1"), blocks("N2", (500, 11), bus="1"), blocks("S", (200, 30), bus="2")]
    market = {"network": network(2, line(1, 2, limit=50)), "offers": offers, "loads": [load("L", 180, bus="2")]}
    result = gridclear.run(POWER | {"market": market, "parts": ["structure"]})
    assert result["finding"]["headline"] == "S is pivotal behind a limit of the network."
    assert "call for 130 MW from S" in result["finding"]["details"][0]
    assert "Must run" in result.report()


def test_a_market_that_trades_nothing_says_so():
    assert finding({"offers": [blocks("A", (10, 50))], "bids": [blocks("D", (10, 5))]})["details"] == [
        "Nothing is traded."
    ]


def swept(study, path, values, **more):
    return finding({"study": study, "axes": [{"vary": [{"name": "x", "path": path, "values": values}]}], **more})


def test_a_sweep_of_a_merger_covers_both_ends_of_its_ranges():
    found = swept(MERGER, "/time_limit", [50, 60])
    assert found["headline"] == "Over 2 points, the merger's change in the average price runs from 15 to 45."


def test_a_sweep_is_no_surer_than_its_points_and_gives_their_warnings():
    clearing, loads = {"model": "clear", "market": fleet()}, "/market/loads/town/mw"
    found = swept(clearing, loads, [250, 450, 460])
    assert (found["certainty"], "at 2 points" in found["basis"]) == ("bound", True)
    assert found["warnings"] == ["At some points: 50 MW of demand is shed at the price cap: 'town'."]
    assert swept(clearing, loads, [50, 250])["certainty"] == "range"
    assert swept(POWER | {"market": fleet()}, loads, [250, 260])["certainty"] == "bound"
    prices = {"price": "/buses/system/price"}
    assert swept(clearing, loads, [450], report=prices)["label"] == "Points not judged"
    assert swept(clearing, loads, [450], report=prices | {"how": "/finding/certainty"})["certainty"] == "bound"


@pytest.mark.parametrize(
    ("cheap", "fields", "is_limited"),
    [
        (blocks("A", (100, 5)), {}, True),
        (linear("A", 4, 0.01, max_mw=100), {}, True),
        (blocks("A", (100, 5)), {"max_multiplier": 100}, False),
        (linear("A", 0, 0.2, max_mw=100), {}, False),
        (blocks("A", (100, 5)), {"strategy": "firm_markup", "max_markup": 10}, True),
        (blocks("A", (100, 5)), {"strategy": "firm_markup"}, False),
    ],
)
def test_a_bound_that_keeps_an_offer_under_the_price_is_named(cheap, fields, is_limited):
    """The price is 30. Under free offers, A would take it to 300."""
    rivals = [blocks(name, (100, cost), fringe=True) for name, cost in (("F", 30), ("G", 300))]
    market = fleet() | {"offers": [cheap, *rivals], "loads": [load("L", 160)]}
    found = finding({"model": "market_power", "market": market, "parts": ["financial"], **fields})
    assert ("cannot raise the cheapest MW of A" in found["basis"]) == is_limited


def test_a_merger_at_the_cap_is_not_cleared_by_an_unchanged_price():
    found = finding(MERGER | {"market": fleet() | {"loads": [load("L", 390)]}})
    assert found["headline"].endswith("unchanged, but a limit on prices may hide its effect.")


def test_a_warning_that_the_basis_gives_is_not_repeated():
    result = gridclear.run({"model": "best_response", "market": fleet(), "player": {"id": "A"}, "strategy": "free"})
    assert [text in result["finding"]["basis"] for text in result["warnings"]] == [True]
    assert result["finding"]["warnings"] == []
