"""No label overprints or is cut off: in any study, on a desktop and a phone, with long names and large numbers."""

from pathlib import Path

import pytest

from gridclear.examples import load_example
from tests.browser.bench import DESKTOP, PHONE

FAULTS = (Path(__file__).parent / "label_faults.js").read_text().strip().removesuffix(";")
IS_DRAWN = """() => [...document.querySelectorAll('gridclear-chart')].every(
    (chart) => !chart.ariaBusy && chart.querySelector('svg')?.clientWidth === chart.clientWidth)"""

# Names of one kind differ only at their ends, or only in the middle.
OWNERS = [
    "Consolidated Northern Electricity and Heat Holdings (Europe)",
    "Consolidated Northern Electricity and Heat Holdings (Africa)",
    "東日本広域電力供給および再生可能エネルギー開発ホールディングス株式会社第一発電事業本部首都圏火力発電所運営管理部門統括室",
]
PLANTS = [
    *(f"Whitmoor Estuary Combined Cycle {n} Generating Station, Phase II" for n in "ABC"),
    *(
        f"東京湾岸臨海工業地帯高効率液化天然ガス複合火力発電所第{n}号機系列増設計画に基づく新鋭コンバインドサイクル発電設備一式"
        for n in "一二"
    ),
]
BUSES = [f"Great Western Interconnection {n} Substation 400 kV Main Busbar" for n in "123"]
TECHNOLOGIES = ["Combined cycle gas turbine with carbon capture and district heat", "石炭ガス化複合発電", "Oil"]


def market(has_periods, is_grid=True):
    """Prices in the tens of thousands, as in yen, and money in the hundreds of millions."""
    offers = [
        {
            "id": name,
            "owner": OWNERS[place % 3],
            "technology": TECHNOLOGIES[place // 2],
            "max_mw": 30_000,
            "curve": {"type": "linear", "intercept": 9_000 + 3_000 * place, "slope": 0.2},
        }
        for place, name in enumerate(PLANTS)
    ]
    load = {"id": "Demand", "mw": 85_000}
    rules = {"price_cap": 200_000, "elastic_loads": {"reference_price": 25_000, "elasticity": 0.5}}
    found = {"offers": offers, "loads": [load], "rules": rules}
    if is_grid:
        lines = [
            {"id": f"Great Western overhead double circuit {a}-{b}, northern section", "reactance": 0.1}
            | {"from_bus": BUSES[a], "to_bus": BUSES[b], "limit": 25_000}
            for a, b in ((0, 1), (0, 2), (1, 2))
        ]
        found["network"] = {"buses": [{"id": name} for name in BUSES], "lines": lines}
        for unit, bus in zip([*offers, load], (0, 0, 1, 2, 2, 2), strict=True):
            unit["bus"] = BUSES[bus]
    if has_periods:
        found["periods"] = [{"id": f"Winter working day, block {n}, as the system operator defines it"} for n in "123"]
        load["series"] = {"mw": [50_000, 85_000, 110_000]}
    return found


def clearing(has_periods):
    return {"model": "clear", "market": market(has_periods)}


def commitment(has_periods):
    found = market(has_periods, is_grid=False)
    found["rules"] = {"price_cap": 200_000, "compare_pricing": not has_periods}
    for offer in found["offers"]:
        blocks = [{"mw": 30_000, "price": offer["curve"]["intercept"]}]
        offer |= {"curve": {"type": "blocks", "blocks": blocks}, "commitment": {}, "min_mw": 9_000, "fixed_cost": 2e7}
    if has_periods:
        found["storage"] = [{"id": f"{OWNERS[0]} store", "max_mw": 5_000, "max_mwh": 9_000}]
        found["published_prices"] = [{"id": "system", "series": {"price": [11_000, 16_000, 19_000]}}]
    return {"model": "clear", "market": found}


def supply_function(has_periods):
    return {"model": "supply_function", "strategy": "firm_multiplier", "market": market(has_periods, is_grid=False)}


def cournot(has_periods):
    return {"model": "cournot", "market": market(has_periods, is_grid=not has_periods)}


def best_response(has_periods):
    return {"model": "best_response", "player": {"id": OWNERS[0]}, "market": market(has_periods, is_grid=False)}


def market_power(has_periods):
    found = market(has_periods, is_grid=False)
    for offer in found["offers"]:
        offer["reference_curve"] = offer["curve"] | {"intercept": 8_000}
    parts = ["structure", "financial", "physical", "observed"]
    return {"model": "market_power", "strategy": "firm_multiplier", "parts": parts, "market": found}


def merger(has_periods):
    request = supply_function(has_periods)
    return request | {"model": "market_power", "parts": ["structure"], "merger": {"owners": OWNERS[:2]}}


def mitigation(has_periods):
    found = market(has_periods, is_grid=False)
    del found["loads"], found["rules"]
    found["bids"] = [{"id": "D", "curve": {"type": "linear", "intercept": 75_000, "slope": -0.6}}]
    offered = [{"id": PLANTS[0], "max_mw": 20_000}]
    return {
        "model": "mitigation",
        "market": found,
        "interruptible": [{"bid": "D", "max_mw": 9_000}],
        "offered": offered,
    }


def auction(_):
    request = load_example("fang-auction")["request"]
    return request | {
        "bidders": [bidder | {"id": name} for bidder, name in zip(request["bidders"], PLANTS, strict=True)]
    }


def sweep(has_two_axes):
    size = {"name": OWNERS[2], "path": "/market/loads/Demand/mw", "values": [50_000, 70_000, 90_000]}
    owner = {"name": PLANTS[1], "path": f"/market/offers/{PLANTS[0]}/owner", "values": [*OWNERS, *BUSES]}
    axes = [{"vary": [size]}, {"vary": [owner]}][: 1 + has_two_axes]
    report = {f"{TECHNOLOGIES[0]} cost": "/totals/cost"}
    return {"model": "sweep", "study": clearing(False), "axes": axes, "report": report}


STUDIES = [clearing, commitment, supply_function, cournot, best_response, market_power, merger, mitigation, sweep]
CASES = [(auction, False), *((study, has_more) for study in STUDIES for has_more in (False, True))]


def faults_at_both_widths(bench):
    faults = []
    for screen in (DESKTOP, PHONE):
        bench.page.set_viewport_size(screen)
        bench.page.wait_for_function(IS_DRAWN)
        found = bench.page.evaluate(FAULTS)
        assert found["measured"] > 20
        faults += [f"{screen['width']} px, {fault}" for fault in found["faults"]]
    return faults


@pytest.mark.parametrize(("study", "has_more"), CASES)
def test_labels_are_whole_and_apart(bench, study, has_more):
    """`has_more` adds periods, or a sweep's second axis."""
    sentence = bench.upload("study.json", study(has_more))
    assert bench.charts(), sentence
    assert faults_at_both_widths(bench) == []
