"""Each study under each of the network's rules: it is right, or it is refused by name."""

import pytest

from gridclear.errors import InvalidInput
from gridclear.studies.registry import study_named
from tests.markets import blocks, clear, column, interface, line, linear, link, network, run


def market(lines=(), rules=None, **fields):
    """A seller at 10 behind the network, one at 30 beside demand, and demand of 100 - price."""
    return {
        "network": network(2, *(each | {"id": name} for name, each in zip("ab", lines, strict=False)), **fields),
        "offers": [blocks("far", (200, 10), bus="1"), blocks("near", (200, 30), bus="2")],
        "bids": [linear("city", 100, -1, bus="2", max_mw=100)],
        "rules": rules or {},
    }


PLAIN = market([line(1, 2, limit=20)])
ALIKE = {
    "outage": market([line(1, 2, limit=20), line(1, 2, limit=50)], {"contingencies": "all"}),
    "penalty": market([line(1, 2, limit=20), line(1, 2)], {"contingencies": "all", "contingency_penalty": 500}),
    "interface": market([line(1, 2), line(1, 2)], interfaces=[interface("I", {"a": 1, "b": 1}, limit=20)]),
    "link": market(links=[link(1, 2, limit=20)]),
}
NEARLY = {
    "dc_losses": market([line(1, 2, limit=20, resistance=1e-4)], {"power_flow": "dc_losses"}),
    "ac": market([line(1, 2, 0.01, limit=20, resistance=1e-4)], {"power_flow": "ac"}),
    "lossy link": market(links=[link(1, 2, limit=20, loss_factor=1e-5)]),
}


def outputs(result):
    return column(result["equilibria"][0]["outcome"]["offers"], "mw")


def conduct(result):
    parts = {"financial": "gain", "physical": "gain", "structure": "must_run_mw"}
    return [row[field] for part, field in parts.items() for row in result[part]["owners"]]


NEAR = [{"id": "near"}]
INTERRUPTIBLE = {"interruptible": [{"bid": "city", "max_mw": 10}]}  # the rule needs no time; the games after it do
STUDIES = {
    "supply_function": ("supply_function", {"players": NEAR}, outputs),
    "best_response": ("best_response", {"player": NEAR[0]}, lambda result: result["profit"]),
    "cournot": ("cournot", {}, outputs),
    "foresight": ("cournot", {"anticipate_congestion": True, "players": NEAR}, outputs),
    "market_power": ("market_power", {}, conduct),
    "mitigation": (
        "mitigation",
        INTERRUPTIBLE | {"offered": [{"id": "near", "max_mw": 25}], "players": NEAR, "time_limit": 0.5},
        lambda result: [result["curtailed_mw"], result["required_mw"]],
    ),
}


def figures(study, market):
    model, fields, read = STUDIES[study]
    return read(run(study_named(model), market=market, **fields))


@pytest.mark.parametrize("study", STUDIES)
def test_a_limit_of_any_kind_acts_as_a_lines_does(study):
    expected = figures(study, PLAIN)
    for kind, alike in ALIKE.items():
        assert figures(study, alike) == pytest.approx(expected, abs=2e-3), kind


@pytest.mark.parametrize("kind", NEARLY)
@pytest.mark.parametrize("study", STUDIES)
def test_tiny_losses_change_little(study, kind):
    if study == "cournot":
        with pytest.raises(InvalidInput, match=r"not supported with.*anticipate_congestion"):
            figures(study, NEARLY[kind])
    else:
        assert figures(study, NEARLY[kind]) == pytest.approx(figures(study, PLAIN), rel=1e-3, abs=0.05)


@pytest.mark.parametrize("kind", [*ALIKE, *NEARLY])
def test_a_sweep_gives_what_clearing_does(kind):
    base, intercepts = (ALIKE | NEARLY)[kind], [20, 45, 100, 60]
    axes = [{"vary": [{"name": "top", "path": "/market/bids/city/curve/intercept", "values": intercepts}]}]
    report = {"price": "/buses/2/price", "rent": "/totals/congestion_rent", "lost": "/totals/loss_mw"}
    report["outage"] = "/contingencies/a after b/shadow_price"
    rows = run(study_named("sweep"), study={"model": "clear", "market": base}, axes=axes, report=report)["rows"]
    for row, intercept in zip(rows, intercepts, strict=True):
        result = clear(base | {"bids": [linear("city", intercept, -1, bus="2", max_mw=100)]})
        expected = [result["buses"][1]["price"], result["totals"]["congestion_rent"], result["totals"].get("loss_mw")]
        expected.append(column(result.get("contingencies", []), "shadow_price").get("a after b"))
        assert [row[name] for name in report] == pytest.approx(expected, abs=1e-5)
