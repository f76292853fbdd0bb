"""Buses stand at their coordinates, and congested lines are named."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.test_labels import faults_at_both_widths
from tests.browser.test_periods import figure
from tests.browser.test_workbench import flat

TITLE = "Prices on the network"


def star(places, limited):
    """Bus 0 is cheap. The first `limited` of its lines are congested, each dearer than the last."""
    buses = [{"id": f"B{bus}"} | dict(zip("xy", place, strict=False)) for bus, place in enumerate(places)]
    others = range(1, len(places))
    lines = [{"id": f"line {bus}", "from_bus": "B0", "to_bus": f"B{bus}", "reactance": 0.1} for bus in others]
    for line in lines[:limited]:
        line["limit"] = 5
    return {
        "network": {"buses": buses, "lines": lines},
        "offers": [flat(f"G{bus}", 1000, 10 + bus) | {"bus": f"B{bus}"} for bus in range(len(places))],
        "loads": [{"id": f"L{bus}", "bus": f"B{bus}", "mw": 10} for bus in others],
    }


def test_buses_stand_at_their_coordinates_and_an_edit_keeps_them(bench):
    market = star([(10, 59.5), (12, 59.5), (10, 60.5), (12, 59.5), ()], limited=1)
    bench.upload("map.json", {"market": market})
    buses = bench.traces(TITLE)["Buses"]
    assert buses["x"][:3] + buses["y"][:3] == pytest.approx([10, 12, 10, 59.5, 59.5, 60.5])
    marks = figure(bench, TITLE).locator(".scatterlayer .trace").last.locator(".point").all()
    hub, east, north, twin, unplaced = (np.array([mark.bounding_box()[key] for key in "xy"]) for mark in marks)
    apart = np.linalg.norm
    assert apart(east - hub) == pytest.approx(apart(north - hub), rel=0.01), (
        "at 60° north, a degree east is half as far"
    )
    assert 14 < apart(twin - east) < apart(east - hub) / 5
    assert 14 < apart(unplaced - hub) < apart(east - hub) / 2

    bench.press("Buses", "tab")
    bench.field("Min voltage of bus B1").fill("0.95")
    bench.run()
    market["network"]["buses"][1]["min_voltage"] = 0.95
    assert bench.shown_request()["market"] == market


@pytest.mark.parametrize(("limited", "named"), [(3, range(1, 4)), (25, range(16, 26))])
def test_a_large_map_names_its_dearest_congested_lines(bench, limited, named):
    places = np.random.default_rng(0).uniform(0, 1000, (60, 2)).tolist()
    bench.upload("map.json", {"market": star(places, limited)})
    chart = figure(bench, TITLE)
    labels = chart.locator(".annotation-text").all_text_contents()
    assert labels == [f"line {bus}shadow price {bus}.00" for bus in reversed(named)]
    if limited > len(named):
        expect(chart.locator("figcaption")).to_contain_text("Labelled: 10 of 25 such lines, the dearest in view.")
    assert faults_at_both_widths(bench) == []
