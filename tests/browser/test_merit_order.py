"""The merit order is true, and names what sets the price."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.test_periods import figure, point
from tests.browser.test_workbench import example, flat


def fleet(demand, **more):
    plants = [("Mill", "Ash", "Coal", 30), ("Ridge", "Birch", "Wind", 0), ("Quay", "Ash", "Gas", 60)]
    offers = [flat(name, 100, price) | {"owner": owner, "technology": kind} for name, owner, kind, price in plants]
    return {"offers": offers, "loads": [{"id": "D", "mw": demand}]} | more


def steps(trace):
    """Each is (start, end, price)."""
    return [(trace["x"][at], trace["x"][at + 2], trace["y"][at + 1]) for at in range(1, len(trace["x"]), 6)]


def test_it_names_plants_owners_technologies_and_the_marginal_unit(bench):
    bench.upload("fleet.json", {"market": fleet(150)})
    chart = figure(bench, "Merit order")
    expect(chart.locator("figcaption")).to_contain_text("Marginal unit: Mill (Coal, Ash).")
    labels = chart.locator(".annotation-text").all_text_contents()
    assert sorted(labels) == ["MillAsh", "Millmarginal at 30.00", "QuayAsh", "RidgeBirch"]
    traces = bench.traces("Merit order")
    assert [steps(traces[name]) for name in ("Wind", "Coal", "Gas")] == [[(0, 100, 0)], [(100, 150, 30)], []]

    bench.page.mouse.move(*point(bench, "Merit order", 0.7))
    expect(chart.locator(".hovertext")).to_contain_text("QuayOwner: AshTechnology: Gas100 MW at 60.00, not dispatched")

    chart.get_by_label("Colour by").select_option(label="Owner")
    expect(chart.locator(".legendtext").first).to_have_text("Ash")
    assert steps(bench.traces("Merit order")["Birch"]) == [(0, 100, 0)]
    chart.get_by_label("Colour by").select_option(label="Technology")


def held_at_its_minimum(**more):
    market = fleet(110)
    market["offers"][0] |= {"min_mw": 40} | more
    market["offers"][1]["min_mw"] = 70
    return market


def ramping():
    """In its one hour Mill cannot fall below 50 MW, so it runs in part at a loss."""
    market = fleet(120, periods=[{"id": "noon"}])
    market["offers"][0] |= {"initial_mw": 100, "ramp_down": 50}
    return market


@pytest.mark.parametrize(
    ("market", "words"),
    [
        (fleet(200), "No offer is marginal"),
        (fleet(400, rules={"price_cap": 500}), "the price cap sets the price"),
        (fleet(150, bids=[flat("Smelter", 90, 45)]), "Demand sets the price: Smelter is partly served"),
        (held_at_its_minimum(), "No offer is marginal"),
        (ramping(), "Marginal unit: Ridge (Wind, Birch)."),
    ],
)
def test_only_an_offer_that_runs_in_part_at_its_price_is_marginal(bench, market, words):
    bench.upload("fleet.json", {"market": market})
    expect(figure(bench, "Merit order").locator("figcaption")).to_contain_text(words)
    assert ("Marginal unit" in bench.traces("Merit order")) == words.startswith("Marginal")


def test_under_strategic_bids_demand_is_not_said_to_set_the_price(bench):
    bench.example("weber-duopoly")
    caption = figure(bench, "Equilibrium: who runs, in order of true cost").locator("figcaption").inner_text()
    assert "No unit runs in part at a price equal to its true cost." in caption
    assert "Demand sets" not in caption


def test_on_a_network_no_supply_curve_falls(bench, service):
    market = example("pjm-5bus")["market"]
    result = service.http.post("/clear", json={"market": market}).json()
    bench.upload("grid.json", {"market": market})
    drawn = figure(bench, "Merit order").locator(".js-plotly-plot").evaluate("plot => plot.data")
    fills = [trace for trace in drawn if "legendgroup" in trace]
    start, end, price = np.array(sorted(step for trace in fills for step in steps(trace))).T
    assert start[1:] == pytest.approx(end[:-1])
    assert (np.diff(price) >= 0).all()
    running = [step for trace in fills if "name" in trace for step in steps(trace)]
    assert sum((b - a) * cost for a, b, cost in running) == pytest.approx(result["totals"]["cost"])
    assert "Bus prices: 10.00 to 39.94" in bench.traces("Merit order")
    expect(figure(bench, "Merit order").locator("figcaption")).to_contain_text("Some run out of order")

    curves = figure(bench, "Supply and demand").locator(".js-plotly-plot").evaluate("plot => plot.data")
    supply = [trace for trace in curves if trace.get("hovertemplate", "").startswith("Supply")]
    assert (np.diff([y for trace in supply for y in trace["y"]]) >= 0).all()


def test_an_offer_that_consumes_is_demand_and_a_loss_is_called_one(bench):
    market = fleet(100)
    market["offers"][2]["min_mw"] = 40
    market["offers"].append(flat("Pump", 10, 45) | {"min_mw": -50})
    bench.upload("fleet.json", {"market": market})
    expect(figure(bench, "Merit order")).to_contain_text("Offers that consume take 50 MW of this output")
    expect(figure(bench, "Supply and demand")).to_contain_text("the shaded area is a loss")
    curves = bench.traces("Supply and demand")
    assert curves["Supply"]["x"][-1] == curves["Demand"]["x"][-1] == 150
