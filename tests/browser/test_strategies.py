"""Firms' strategies, mergers and stores' owners in the page."""

import re

import pytest
from playwright.sync_api import expect


def flat(name, owner, mw, price):
    return {"id": name, "owner": owner, "curve": {"type": "blocks", "blocks": [{"mw": mw, "price": price}]}}


def fleets(**changes):
    """True bids clear at 20. A earns most by asking the fringe's 50 for the 120 MW that B leaves it."""
    offers = [flat("A1", "A", 100, 0), flat("A2", "A", 100, 20), flat("B1", "B", 80, 10)]
    offers.append(flat("F1", "Small", 500, 50) | {"fringe": True})
    return {"offers": offers, "loads": [{"id": "L", "mw": 200}], "rules": {"price_cap": 3000}} | changes


def two_hours():
    return fleets(periods=[{"id": "low"}, {"id": "high"}], loads=[{"id": "L", "series": {"mw": [70, 250]}}])


def bars(bench, title):
    [trace] = bench.traces(title).values()
    return trace["x"]


def is_clean(bench):
    return not re.search(r"NaN|undefined|\[object|null", bench.page.locator("#result").inner_text())


def test_the_strategy_that_suits_each_kind_of_market(bench):
    sloped = [{"id": name, "curve": {"type": "linear", "intercept": 10, "slope": 0.1}} for name in "abc"]
    cases = [
        (fleets(), "free"),
        (fleets(network={"links": [{"id": "cable"}], "lines": [{"id": "off", "in_service": False}]}), "free"),
        (fleets(rules={"elastic_loads": {"reference_price": 30, "elasticity": 0.2}}), "free"),
        (fleets(rules={}, bids=[flat("D", "D", 10, 90)]), "free"),
        (fleets(offers=[offer | {"owner": "A"} for offer in sloped]), "free"),
        (fleets(network={"lines": [{"id": "tie"}]}), "firm_markup"),
        (fleets(rules={}), "firm_markup"),
        (fleets(offers=[*sloped, fleets()["offers"][-1]]), "unit_multiplier"),
    ]
    script = "async (market) => (await import('./workbench/strategies.js')).suitedStrategy(market).strategy"
    assert [bench.page.evaluate(script, market) for market, _ in cases] == [strategy for _, strategy in cases]


def test_a_fleet_starts_from_free_offers_and_names_its_price_setter(bench):
    bench.upload("market.json", {"market": fleets()})
    bench.press("What if all bid strategically?")
    assert "the average price is 50.00 per MWh, against 20.00 under competition" in bench.finished()
    assert "The price is set by A" in bench.finding()
    assert bench.shown_request()["strategy"] == "free"
    assert "Markups" not in bench.charts()
    assert set(map(round, bars(bench, "Offers above cost"))) == {50}
    assert bars(bench, "Net positions") == pytest.approx([120, 80])

    bench.press("Add player")
    assert bench.page.locator("#inputs datalist option").evaluate_all("all => all.map((o) => o.value)") == ["A", "B"]
    for label, bounds in [
        ("One markup a firm", "markup"),
        ("One multiplier a firm", "multiplier"),
        ("Free offers", None),
    ]:
        bench.field("Strategy").select_option(label=label)
        heads = bench.page.get_by_role("table", name="players").locator("th").all_text_contents()
        assert [head for head in heads if "Greatest" in head] == [f"Greatest {bounds}"] * bool(bounds)


def test_a_loaded_request_keeps_its_meaning_until_the_advice_is_taken(bench):
    bench.upload("request.json", {"model": "best_response", "market": fleets(), "player": {"id": "A"}})
    assert "strategy" not in bench.shown_request()
    expect(bench.page.locator(".advice")).to_contain_text("suits this market is free offers")
    bench.press("Use it")
    assert "A can gain 3,600 an hour" in bench.run()
    assert "It raises offers as far as 50.00" in bench.finding()
    assert bench.page.get_by_text("Map its profit").count() == 0

    bench.press("Rules", "tab")
    bench.field("Price cap").fill("")
    expect(bench.page.locator(".advice")).to_contain_text("nothing limits a pivotal firm's price")


def test_a_markup_s_profit_curve_is_drawn_against_the_markup(bench):
    player = {"id": "A", "contract_mw": 20}
    request = {"model": "best_response", "strategy": "firm_markup", "market": fleets(), "player": player}
    assert "A can gain 3,000 an hour" in bench.upload("request.json", request)
    assert "It adds 30.00 per MWh" in bench.finding()
    traces = bench.traces("Profit against the bid")
    assert (traces["Profit"]["x"][0], traces["Best"]["x"]) == (0, pytest.approx([30]))
    positions = {name: trace["x"][0] for name, trace in bench.traces("Net positions").items()}
    assert positions == pytest.approx({"Output": 120, "Contract": 20, "Net": 100})


def test_each_equilibrium_is_listed_with_its_price_setter(bench):
    offers = [flat("A1", "A", 100, 0), flat("B1", "B", 100, 10), fleets()["offers"][-1]]
    market = fleets(offers=offers, loads=[{"id": "L", "mw": 160}])
    bench.upload("request.json", {"model": "supply_function", "strategy": "free", "market": market})
    assert sorted(row[1:] for row in bench.rows("Equilibria found")) == [
        ["50.00", name, "competition"] for name in "AB"
    ]


def test_held_bids_are_one_game_and_gain_only_in_some_hours(bench):
    bench.upload("market.json", {"market": two_hours()})
    bench.page.select_option("#study", "market_power")
    bench.field("Hold bids through all periods").check()
    bench.field("Withholding capacity").uncheck()
    bench.run()
    assert bench.shown_request()["strategy"] == "firm_markup"
    assert "A could gain the most: 5,100 over 2 hours. Withholding pays it in 1 of 2 hours" in bench.finding()

    request = {"model": "supply_function", "strategy": "firm_markup", "hold_bids": True, "players": [{"id": "A"}]}
    bench.upload("request.json", request | {"market": two_hours()})
    assert bars(bench, "Markups") == pytest.approx([30])
    expect(bench.page.get_by_role("figure", name="Status over time")).to_contain_text("One game spans all the periods")
    bench.press("Next period")
    bench.finished()
    assert is_clean(bench)


def test_a_day_with_a_store_leads_to_its_owner_s_gain(bench):
    market = {
        "periods": [{"id": "night"}, {"id": "day"}],
        "offers": [{"id": "G", "max_mw": 1000, "curve": {"type": "linear", "intercept": 0, "slope": 0.1}}],
        "loads": [{"id": "L", "series": {"mw": [200, 600]}}],
        "storage": [{"id": "battery", "owner": "Volt", "max_mw": 300, "max_mwh": 300}],
    }
    bench.upload("market.json", {"market": market})
    bench.press("What would this store's owner gain?")
    bench.finished()
    assert "Volt gains 2,000 over 2 hours against taking the price" in bench.finding()
    profits = [trace["x"][0] for trace in bench.traces("Profit by player").values()]
    assert profits == pytest.approx([0, 2000], abs=0.01)
    assert bench.page.locator("#inputs datalist option").evaluate_all("all => all.map((o) => o.value)") == ["G", "Volt"]


@pytest.fixture(scope="module")
def merged(service):
    request = {"market": two_hours(), "strategy": "free", "parts": [], "merger": {"owners": ["A", "B"]}}
    return service.solve("/market-power", request)


def show(bench, result):
    bench.upload("market.json", {"market": fleets()})
    return bench.show("market_power", result)


def without(node, names, emptied=()):
    if isinstance(node, list):
        return [without(each, names, emptied) for each in node]
    if not isinstance(node, dict):
        return node
    return {
        key: [] if key in emptied else without(each, names, emptied) for key, each in node.items() if key not in names
    }


def test_a_large_merger_shows_without_its_games_offers(bench, merged):
    games = without(merged["merger"]["equilibria"], ["support"], emptied=["offers", "units"])
    sentence = show(bench, merged | {"merger": merged["merger"] | {"equilibria": games}})
    assert sentence == merged["finding"]["headline"]
    bench.press("Next period")
    bench.finished()
    assert bench.rows("Prices under each model")[0][2] == "50.00"
    assert is_clean(bench)


def test_a_merger_from_an_earlier_version_shows_its_prices_and_claims_no_direction(bench, service):
    request = {"market": fleets(), "strategy": "free", "merger": {"owners": ["A", "B"]}}
    newer = "finding direction certain models guideline sensitivity divestitures price_range_before price_range_after"
    newer += " price_range price_set_by net_mw purchased_mw contract_mw least_price_change greatest_price_change"
    assert "An earlier version" in show(bench, without(service.solve("/market-power", request), newer.split()))
    assert bench.page.locator(".tiles dd:not(.hint)").all_text_contents()[:3] == ["20.00", "50.00", "50.00"]
    assert is_clean(bench)
