"""A merger's directions, thresholds and variants, against closed forms and against games run alone."""

import copy
import json

import numpy as np
import pytest
from pydantic import TypeAdapter
from pytest import approx

import gridclear
from gridclear.engine.market_power.direction import Thresholds, overall, price_change
from gridclear.errors import InvalidInput
from gridclear.examples import load_example
from gridclear.parsing import validate
from gridclear.results.encoding import as_plain
from gridclear.results.periods.block import Block
from gridclear.results.periods.whole import whole_result
from gridclear.studies.market_power import STUDY
from gridclear.studies.periods import Periods
from gridclear_schemas.market_power import merger_request
from tests.days import in_period, periods, series
from tests.markets import blocks, column, line, linear, link, load, network, run

FLEET = load_example("fleet-merger")["request"]
PAIR = FLEET["merger"]["owners"]
FIXED = FLEET["market"] | {"rules": {"price_cap": 3000}}
HOURS = [1, 2, 0.5]
DAY = FLEET["market"] | {"periods": periods(*HOURS), "loads": [series("demand", 8600, 600, 9800)]}
# Four firms at a cost of 20, against a price of 120 - Q.
ALIKE = {"offers": [blocks(name, (200, 20)) for name in "ABCD"], "bids": [linear("demand", 120, -1)]}
RANGES = ("low_before", "high_before", "low_after", "high_after")
NONE = (np.nan, np.nan)


def request_of(market, owners=PAIR, request=(), **merger):
    return {"market": market, "strategy": "free", "parts": [], "merger": {"owners": owners, **merger}, **dict(request)}


def assess(*arguments, **merger):
    return run(STUDY, **request_of(*arguments, **merger))["merger"]


def by_id(rows):
    return {row["id"]: row for row in rows}


def ranges(row):
    return [row[name] for name in RANGES]


def owned(market, new_owners):
    """The market with each named owner's offers, or else each named offer, given to another."""
    offers = [
        each | {"owner": new_owners.get(each["id"]) or new_owners.get(each["owner"], each["owner"])}
        for each in market["offers"]
    ]
    return market | {"offers": offers}


def alone(model, market, share=0.0, takers=()):
    names = dict.fromkeys(each["owner"] for each in market["offers"] if not each.get("fringe"))
    players = [{"id": name, "contract_share": share} for name in names if name not in takers]
    kind = {"model": "cournot"} if model == "cournot" else {"model": "supply_function", "strategy": model}
    prices = gridclear.run({**kind, "market": market, "players": players})["price_range"]
    return [prices["low"], prices["high"]]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ((50, 60), (61, 70), (1, 20, "rises")),
        ((50, 60), (40, 49), (-20, -1, "falls")),
        ((50, 60), (60, 70), (0, 20, "uncertain")),
        ((50, 60), (50, 60), (-10, 10, "uncertain")),
        ((50, 50), (50.00001, 50.00001), (1e-5, 1e-5, "unchanged")),
        ((-20, -20), (-10, -10), (10, 10, "rises")),
        ((50, 60), NONE, (*NONE, "unknown")),
    ],
)
def test_a_direction_needs_ranges_that_do_not_touch(before, after, expected):
    assert tuple(price_change(before, after)) == approx(expected, nan_ok=True)


def test_models_must_agree():
    up, down, wide, lost = (price_change((50, 50), after) for after in [(55, 56), (40, 40), (45, 55), NONE])
    assert overall([up, down]) == (-10, 6, "uncertain")
    assert [overall(each).direction for each in ([up, up], [up, lost], [wide, lost])] == [
        "rises",
        "unknown",
        "uncertain",
    ]


def test_thresholds_must_be_passed_and_not_just_met():
    figures = [(1801, 101, 0.1), (1800, 500, 0.3), (5000, 100, 0.6), (1000, 101, 0.31), (np.nan, np.nan, np.nan)]
    assert [Thresholds(1800, 100, 0.3).exceeded_by(*each) for each in figures] == [True, False, False, True, None]


def test_four_alike_become_three():
    # Cournot's price is 20 + (100 - F) / (n + 1) with F sold forward. Offers at cost leave nobody a price to set.
    merger = assess(ALIKE, ["A", "B"], sensitivity={"contract_shares": [0, 0.4]})
    free, cournot = merger["models"]
    assert (ranges(free), free["direction"], free["certain"]) == (approx([20] * 4), "unchanged", True)
    assert (ranges(cournot), cournot["direction"], cournot["certain"]) == (approx([40, 40, 45, 45]), "rises", True)
    assert (merger["direction"], merger["certain"]) == ("uncertain", False)
    assert (merger["least_price_change"], merger["greatest_price_change"]) == approx((0, 5))
    assert ranges(by_id(merger["sensitivity"])["0.4:cournot"]) == approx([32, 32, 35, 35])
    capacity = merger["guideline"][0]
    assert [capacity[name] for name in ("hhi_after", "hhi_change", "share", "exceeds")] == [3750, 1250, 0.5, True]
    lax = assess(ALIKE, ["A", "B"], thresholds={"hhi": 4000, "share": 1})["guideline"][0]
    assert (lax["hhi_threshold"], lax["exceeds"]) == (4000, False)


@pytest.mark.parametrize("market", [FLEET["market"], FIXED], ids=["elastic", "fixed"])
def test_each_row_of_a_sensitivity_is_the_games_run_alone(market):
    merger = assess(market, sensitivity={"contract_shares": [0, 0.7], "elasticities": [0, -0.3]})
    reference = gridclear.clear(FIXED)["buses"][0]["price"] if market is FIXED else 69
    assert len(merger["sensitivity"]) == 8
    for row in merger["sensitivity"]:
        elastic = {"reference_price": reference, "elasticity": row["elasticity"]}
        apart = market | {"rules": {"price_cap": 3000, "elastic_loads": elastic}}
        games = (
            alone(row["model"], each, row["contract_share"]) for each in (apart, owned(apart, {"Estuary": "Northgate"}))
        )
        assert ranges(row) == approx([*next(games), *next(games)], abs=1e-4), row["id"]


def test_each_divestiture_is_the_games_run_alone():
    sold = ["Estuary-coal", "Estuary-ccgt-1", "Northgate-coal-1"]
    sales = {"new": {}, "Civic": {"rival": "Civic"}, "takers": {"price_takers": True}}
    market = FLEET["market"]
    merger = assess(
        market, contract_share=0.2, divestitures=[{"id": name, "offers": sold, **to} for name, to in sales.items()]
    )
    assert column(merger["divestitures"], "to") == {"new": "new_owner", "Civic": "rival", "takers": "price_takers"}
    for sale in merger["divestitures"]:
        after = owned(market, {"Estuary": "Northgate"} | dict.fromkeys(sold, sale["id"]))
        for row in sale["models"]:
            expected = alone(row["id"], market, 0.2) + alone(row["id"], after, 0.2, ["takers"])
            assert ranges(row) == approx(expected, abs=1e-4)
        mw = dict.fromkeys((each["owner"] for each in after["offers"]), 0)
        for each in after["offers"]:
            mw[each["owner"]] += each["curve"]["blocks"][0]["mw"]
        firms = [size / sum(mw.values()) for name, size in mw.items() if name not in ("takers", "Independents")]
        assert (sale["capacity_hhi_after"], sale["capacity_mw"]) == approx((1e4 * np.square(firms).sum(), 1350))


def test_selling_all_that_was_bought_undoes_the_merger():
    (sale,) = assess(ALIKE, ["A", "B"], divestitures=[{"id": "back", "offers": ["B"]}])["divestitures"]
    assert (sale["direction"], sale["certain"], sale["capacity_hhi_change"]) == ("unchanged", True, 0)
    assert not sale["guideline"][0]["exceeds"]


def test_a_rival_that_does_not_play_is_named():
    merger = assess(ALIKE, ["A", "B"], {"owners": ["A"]}, divestitures=[{"id": "x", "offers": ["B"], "rival": "C"}])
    assert any("'C' offers at cost" in text for text in merger["warnings"])


@pytest.mark.parametrize(
    ("merger", "words"),
    [
        ({"divestitures": [{"id": "x", "offers": ["Estuary-wnd"]}]}, "'Estuary-wnd'"),
        (
            {"divestitures": [{"id": "x", "offers": ["Civic-chp"]}]},
            "'Civic-chp' belongs to 'Civic', who does not merge",
        ),
        ({"divestitures": [{"id": "x", "offers": ["Estuary-wind"] * 2}]}, "'Estuary-wind' is repeated"),
        ({"divestitures": [{"id": "x", "offers": ["Estuary-wind"]}] * 2}, "'x'"),
        ({"divestitures": [{"id": "x", "offers": ["Estuary-wind"], "rival": "Civik"}]}, "'Civik'"),
        (
            {"divestitures": [{"id": "x", "offers": ["Estuary-wind"], "rival": "Estuary"}]},
            "one of the owners that merge",
        ),
        ({"divestitures": [{"id": "x", "offers": ["Estuary-wind"], "rival": "Independents"}]}, "set price_takers"),
        (
            {"divestitures": [{"id": "x", "offers": ["Estuary-wind"], "rival": "Civic", "price_takers": True}]},
            "not both",
        ),
        ({"divestitures": [{"id": "x", "offers": [each["id"] for each in FIXED["offers"][:11]]}]}, "no plant"),
        ({"sensitivity": {}}, "give contract_shares, elasticities or both"),
        ({"sensitivity": {"elasticities": [0.2, -0.2]}}, "0.2 is repeated"),
        ({"sensitivity": {"elasticities": [1e-9]}}, "must be 0, or at least"),
    ],
)
def test_a_bad_variant_is_refused_by_name(merger, words):
    with pytest.raises(InvalidInput, match=words):
        assess(FIXED, **merger)


def test_an_elasticity_that_cannot_apply_says_so():
    with pytest.raises(InvalidInput, match="no loads"):
        assess(ALIKE, ["A", "B"], sensitivity={"elasticities": [0.2]})
    merger = assess(FIXED | {"loads": [load("demand", 500)]}, sensitivity={"elasticities": [0.2]})
    assert all("price is zero or less" in row["detail"] for row in merger["sensitivity"])
    assert any("price is zero or less" in text for text in merger["warnings"])


TWO = [blocks("A", (100, 20), bus="1"), blocks("B", (100, 25), bus="1")]


@pytest.mark.parametrize(
    ("market", "words"),
    [
        ({"network": network(1), "loads": [load("L", 150, bus="1")]}, "is pivotal"),
        (
            {
                "network": network(2, links=[link(1, 2, limit=500, loss_factor=0.02)]),
                "bids": [linear("D", 90, -1, bus="2")],
            },
            "losses",
        ),
    ],
)
def test_a_market_that_cournot_refuses_keeps_the_chosen_strategys_answer(market, words):
    merger = assess(market | {"offers": TWO}, ["A", "B"], {"strategy": "firm_multiplier"})
    chosen, cournot = merger["models"]
    assert None not in ranges(chosen)
    assert (cournot["direction"], cournot["status_after"], ranges(cournot)) == ("unknown", "not_found", [None] * 4)
    assert words in cournot["detail"]
    assert (merger["certain"], merger["least_price_change"]) == (False, None)


def test_a_cap_that_hides_the_effect_is_named():
    cournot = assess(FIXED)["models"][1]
    assert (cournot["direction"], cournot["price_set_by_before"]) == ("unchanged", "cap")
    assert "may hide" in cournot["detail"]


def test_a_list_that_may_be_incomplete_gives_no_certain_direction():
    market = {"network": network(2, line(1, 2, limit=500)), "offers": TWO, "bids": [linear("D", 90, -1, bus="2")]}
    merger = assess(market, ["A", "B"])
    assert (merger["direction"], merger["certain"]) == ("rises", False)
    assert column(merger["models"], "complete") == {"free": False, "cournot": False}
    assert sum("no direction of the price is certain" in text for text in merger["warnings"]) == 2


def test_a_small_island_over_the_thresholds_is_named():
    offers = [*TWO, blocks("C", (9000, 5), bus="2", fringe=True)]
    market = {"network": network(2), "offers": offers, "bids": [linear(f"D{at}", 90, -1, bus=at) for at in "12"]}
    merger = assess(market, ["A", "B"])
    assert not merger["guideline"][0]["exceeds"]
    assert any("That of '1' alone exceeds" in text for text in merger["warnings"])


def test_variants_with_no_time_say_so():
    result = run(STUDY, **FLEET, time_limit=1e-9)
    assert result["timed_out"]
    assert not any(row["certain"] for row in [result["merger"], *result["merger"]["models"]])
    assert all("Time ran out" in row["detail"] for row in result["merger"]["sensitivity"])


VARIANTS = {
    "sensitivity": {"elasticities": [0.1]},
    "divestitures": [{"id": "coal", "offers": ["Estuary-coal"]}],
    "thresholds": {"hhi": 2500, "share": 1},
}


@pytest.fixture(scope="module")
def day():
    return run(STUDY, **request_of(DAY, **VARIANTS))


def test_the_whole_is_judged_by_its_own_ranges(day):
    schema, whole = TypeAdapter(STUDY.result), day["merger"]
    assert schema.dump_python(schema.validate_json(json.dumps(day), strict=True)) == day
    hourly = [assess(in_period(DAY, at), **VARIANTS) for at in range(3)]

    def rows(merger):
        return [*merger["models"], *merger["sensitivity"], *merger["divestitures"][0]["models"]]

    for row, *hours in zip(rows(whole), *map(rows, hourly), strict=True):
        for name in RANGES:
            mwh = [each["demand_mw_" + name.split("_")[1]] * length for each, length in zip(hours, HOURS, strict=True)]
            assert row[name] == approx(np.average([each[name] for each in hours], weights=mwh))
        assert row["least_price_change"] == approx(row["low_after"] - row["high_before"])
        assert row["series"]["direction"] == [each["direction"] for each in hours]
        assert row["surely_rises_hours"] == np.dot(HOURS, [each["direction"] == "rises" for each in hours])
    free = whole["models"][0]
    assert (free["direction"], free["certain"], free["series"]["direction"][1]) == ("rises", True, "unchanged")
    assert ranges(free) == approx(
        [whole[f"price_range_{when}"][end] for when in ("before", "after") for end in ("low", "high")]
    )
    assert ranges(whole["models"][1])[:2] == approx(alone("cournot", DAY))
    output = whole["guideline"][1]
    assert output["exceeds"] == (output["hhi_after"] > 2500)
    assert 0 < output["exceeds_hours"] == np.dot(HOURS, [each["guideline"][1]["exceeds"] for each in hourly]) < 3.5


def test_blocks_from_several_workers_join_to_the_same(day):
    request = validate(STUDY.request, request_of(DAY, **VARIANTS))
    collector = Periods(request.market)
    collector.most_in_a_block = 1
    stored = [each.to_bytes() for each in collector.blocks(map(STUDY.each_period(request), range(3)))]
    assert (
        json.loads(json.dumps(as_plain(whole_result(list(map(Block.from_bytes, stored))))))["merger"] == day["merger"]
    )


def test_an_hour_with_no_equilibrium_leaves_the_whole_unknown_and_the_others_counted():
    # Without a cap, Cournot is refused once the load makes a firm pivotal.
    market = ALIKE | {"periods": periods(2, 1), "loads": [series("L", 0, 700)]}
    cournot = assess(market, ["A", "B"], {"strategy": "firm_multiplier"})["models"][1]
    assert (cournot["direction"], cournot["unknown_hours"], cournot["surely_rises_hours"]) == ("unknown", 1, 2)
    assert (cournot["low_after"], cournot["known_least_price_change"]) == (None, approx(5))
    assert cournot["detail"].startswith("In period '2'")


def test_held_bids_compare_as_the_held_games_do():
    offers = [linear(name, 10, 0.5, max_mw=200, owner=name) for name in "ABC"]
    rules = {"price_cap": 500, "elastic_loads": {"reference_price": 30, "elasticity": 1}}
    market = {"periods": periods(1, 3), "offers": offers, "loads": [series("L", 60, 140)], "rules": rules}
    held = {"strategy": "firm_markup", "hold_bids": True}
    merger = assess(market, ["A", "B"], held, sensitivity={"contract_shares": [0.5]})
    players = [{"id": name, "contract_share": 0.5} for name in "AC"]
    after = gridclear.run({"model": "supply_function", "market": owned(market, {"B": "A"}), "players": players, **held})
    assert merger["sensitivity"][0]["low_after"] == approx(after["price_range"]["low"], rel=1e-4)
    assert ranges(merger["models"][1])[:2] == approx(alone("cournot", market))
    assert (merger["direction"], merger["certain"], merger["rises_hours"]) == ("rises", False, 4)


def test_a_large_merger_drops_only_its_games_offers(day, monkeypatch):
    monkeypatch.setattr(merger_request.Merger, "is_brief", lambda *_: True)
    brief, full = run(STUDY, **request_of(DAY, **VARIANTS)), copy.deepcopy(day)
    for when in ("before", "after"):
        game = full["merger"]["equilibria"][0][when]
        game["competitive"]["offers"] = game["equilibria"][0]["units"] = game["equilibria"][0]["outcome"]["offers"] = []
    assert any("The merger is large" in text for text in brief["warnings"])
    assert brief["merger"] | {"warnings": []} == full["merger"] | {"warnings": []}


def test_a_year_of_a_thousand_offers_is_accepted_and_three_are_not():
    def year(count):
        offers = [blocks(f"G{at}", (10, at), owner=f"F{at % 10}") for at in range(1000)]
        market = {"periods": periods(*[1] * count), "offers": offers, "loads": [load("L", 5000)]}
        return validate(STUDY.request, request_of(market, ["F0", "F1"]))

    request = year(8760)
    assert request.merger.is_brief(request.market)
    with pytest.raises(InvalidInput, match="take at most 20,678 periods"):
        year(3 * 8760)


def test_the_printout_gives_the_finding():
    text = " ".join(str(gridclear.run(FLEET)).split())
    assert "Under free offers the price is 74.00 before, and 78.00 after." in text
    assert "(HHI) goes from 1,502 to 2,298, and the merger is over the thresholds." in text
    assert "'coal-and-gas', it may lower the average price by up to 1.72 per MWh, or raise it by up to 4.00" in text
