"""Every study over periods, against the same study of each period alone."""

import json
from typing import get_args, get_type_hints

import numpy as np
import pytest
from pydantic import TypeAdapter
from pytest import approx
from typing_extensions import is_typeddict

import gridclear
from gridclear.errors import InvalidInput
from gridclear.examples import load_example
from gridclear.parsing import validate
from gridclear.results.encoding import as_plain
from gridclear.results.periods import rules
from gridclear.results.periods.block import Block
from gridclear.results.periods.whole import whole_result
from gridclear.studies import periods as periods_study
from gridclear.studies.registry import STUDIES, study_named
from tests.days import day, in_period, periods, series
from tests.markets import blocks, column, line, linear, network

HOURS = [1, 2, 0.5]
MARKET = {
    "periods": periods(*HOURS),
    "network": network(2, line(1, 2, limit=60)),
    "offers": [
        linear("A1", 10, 0.1, max_mw=100, owner="A", bus="1"),
        linear("B", 12, 0.1, max_mw=100, bus="2"),
        linear("C", 15, 0.2, max_mw=60, bus="2", series={"in_service": [True, False, True]}),
    ],
    "loads": [series("L", 60, 140, 190, bus="2")],
    "rules": {"price_cap": 300, "elastic_loads": {"reference_price": 30, "elasticity": 0.5}},
}
POOL = {
    name: value
    for name, value in json.loads(
        json.dumps(MARKET).replace('"bus": "1"', '"bus": null').replace('"bus": "2"', '"bus": null')
    ).items()
    if name != "network"
}
REQUESTS = {
    "clear": {"market": MARKET},
    "supply_function": {"market": POOL},
    "cournot": {"market": MARKET},
    "best_response": {"market": MARKET, "player": {"id": "B"}},
    "mitigation": {"market": POOL, "interruptible": [{"bid": "L", "max_mw": 20}], "players": [{"id": "A"}]},
    "market_power": {"market": POOL, "merger": {"owners": ["A", "C"]}, "owners": ["A", "C"]},
}


def run(model, **request):
    return gridclear.run({"model": model, **REQUESTS[model], **request}).to_dict()


def assert_is_period(whole, hour, period, name=""):
    """Every series holds, at this period, what the study of that hour alone gives."""
    if isinstance(whole, list):
        rows = {row.get("id"): row for row in reversed(hour) if isinstance(row, dict)}
        for row in (row for row in whole if isinstance(row, dict) and name != "periods"):
            if row.get("id") in rows:
                assert_is_period(row, rows[row.get("id")], period)
            else:
                assert {values[period] for values in row["series"].values()} == {None}
    elif isinstance(whole, dict):
        for field, values in whole.get("series", {}).items():
            expected = hour[field] * HOURS[period] if rules.RULES[field].is_money and hour[field] else hour[field]
            assert values[period] == approx(expected, abs=1e-6), field
        for field in whole.keys() & hour.keys():
            assert_is_period(whole[field], hour[field], period, field)


@pytest.mark.parametrize("model", REQUESTS)
def test_each_period_is_a_study_of_its_own(model):
    whole = run(model)
    schema = TypeAdapter(study_named(model).result)
    assert schema.dump_python(schema.validate_json(json.dumps(whole), strict=True)) == whole
    for period in range(len(HOURS)):
        assert_is_period(whole, run(model, market=in_period(REQUESTS[model]["market"], period)), period)


def test_a_games_whole_adds_up():
    whole = run("cournot")
    hourly = [run("cournot", market=in_period(MARKET, period)) for period in range(3)]
    found, outcomes = whole["equilibria"][0], [each["equilibria"][0]["outcome"] for each in hourly]
    assert (whole["status"], whole["equilibrium_hours"], whole["not_found_hours"]) == ("equilibrium", 3.5, 0)
    assert found["players"][0]["profit"] == approx(
        np.dot(HOURS, [each["equilibria"][0]["players"][0]["profit"] for each in hourly])
    )
    paid, served = (np.dot(HOURS, [each["loads"][0][field] for each in outcomes]) for field in ("payment", "mw"))
    assert whole["price_range"]["low"] == approx(paid / served)
    welfare, base = found["outcome"]["totals"]["welfare"], whole["competitive"]["totals"]["welfare"]
    assert found["indices"]["inefficiency"] == approx(welfare / base - 1)
    assert [row["price"] for row in whole["periods"]] == approx([each["loads"][0]["price"] for each in outcomes])


def test_hours_pivotal_and_who_is_pivotal_when():
    market = day([blocks("A", (100, 10)), blocks("B", (50, 20)), blocks("C", (20, 30))], 60, 100, 140) | {
        "periods": periods(*HOURS)
    }
    result = gridclear.run({"model": "market_power", "market": market, "parts": ["structure"]}).to_dict()
    owners = result["structure"]["owners"]
    assert column(owners, "pivotal_hours") == {"A": 2.5, "B": 0.5, "C": 0}
    assert column(owners, "residual_supply_index")["A"] == approx(70 / 140)
    assert owners[0]["series"]["must_run_mw"] == approx([0, 30, 70])
    assert [row["pivotal_owners"] for row in result["periods"]] == [[], ["A"], ["A", "B"]]


def stacked(results, hours, size):
    request = validate(
        study_named("clear").request,
        {"market": day([blocks("G", (9, 1))], *[1] * len(hours)) | {"periods": periods(*hours)}},
    )
    collector = periods_study.Periods(request.market)
    collector.most_in_a_block = size
    return as_plain(whole_result([Block.from_bytes(block.to_bytes()) for block in collector.blocks(results)]))


def test_a_period_with_no_equilibrium_leaves_the_whole_with_none():
    study = study_named("cournot")
    hourly = [
        study.figures(validate(study.request, {"model": "cournot", "market": in_period(MARKET, at)})) for at in range(3)
    ]
    support = [{"probability": 1.0, "units": hourly[1]["equilibria"][0]["units"]}]
    hourly[1] |= {"status": "not_found", "closest": hourly[1]["equilibria"][0] | {"support": support}, "equilibria": []}
    hourly[1] |= {"price_range": {"low": None, "high": None}}
    whole = stacked(hourly, HOURS, 1)
    assert whole["price_range"]["low"] is None
    assert whole == stacked(hourly, HOURS, 3)
    assert (whole["status"], whole["equilibria"], whole["not_found_hours"]) == ("not_found", [], 2)
    assert [row["status"] for row in whole["periods"]] == ["equilibrium", "not_found", "equilibrium"]
    assert [each["period"] for each in whole["closest"]["support"]] == ["2"]
    assert "`closest` holds every period" in whole["warnings"][-1]


def test_a_large_result_has_the_main_series_and_the_same_plain_fields(monkeypatch):
    def plain(value):
        if isinstance(value, dict):
            return {name: plain(item) for name, item in value.items() if name not in ("series", "warnings")}
        return (
            list(map(plain, value))
            if isinstance(value, list)
            else round(value, 7)
            if isinstance(value, float)
            else value
        )

    request = {"market": MARKET, "merger": None, "owners": None}
    small = run("market_power", **request)
    monkeypatch.setattr(periods_study, "LARGE_ITEM_PERIODS", 1)
    monkeypatch.setattr(periods_study, "_BLOCK_ITEM_PERIODS", 15)
    large = run("market_power", **request)
    assert plain(large) == plain(small)
    assert list(large["competitive"]["lines"][0]["series"]) == ["flow_mw", "shadow_price"]
    assert "only the main series" in large["warnings"][-1]


def test_like_warnings_are_given_once():
    result = gridclear.clear(day([blocks("G", (100, 10))], 50, *range(101, 110), rules={"price_cap": 500}))
    assert result["warnings"] == [
        "In period '2': 1 MW of demand is shed at the price cap: 'L'."
        " Like warnings, with their own names or amounts, are in periods '3', '4', '5', '6', '7' and 3 more."
    ]
    assert result["periods"][3]["warnings"] == ["3 MW of demand is shed at the price cap: 'L'."]


@pytest.mark.parametrize("model", sorted(REQUESTS.keys() - {"clear"}))
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"storage": [{"id": "S", "max_mw": 1, "max_mwh": 1}]}, "the store 'S'"),
        ({"reserves": [{"id": "R", "mw": 1}]}, "the reserve 'R'"),
        ({"offers": [POOL["offers"][0] | {"ramp_up": 5}, *POOL["offers"][1:]]}, "the ramp_up of offer 'A1'"),
        ({"offers": [POOL["offers"][0] | {"max_mwh": 5}, *POOL["offers"][1:]]}, "the max_mwh of offer 'A1'"),
    ],
)
def test_a_study_refuses_what_it_cannot_honour(model, change, words):
    if model == "cournot" and "reserves" not in change:  # it honours the others
        assert run(model, market=POOL | change)["equilibria"][0]["players"][0]["proof"] == "global"
        return
    with pytest.raises(InvalidInput, match=f"cannot honour {words}"):
        run(model, market=POOL | change)


def test_a_sweep_reads_series_and_never_ignores_a_store_that_it_adds():
    market = day([blocks("G", (100, 10), (100, 30))], 50, 90)
    vary = {"name": "factor", "path": "/market/loads/L/series/mw/*", "factors": [1, 2]}
    sweep = {"study": {"model": "clear", "market": market}, "axes": [{"vary": [vary]}]}
    rows = gridclear.run(sweep | {"report": {"peak": "/buses/system/series/price/1"}})["rows"]
    assert [row["peak"] for row in rows] == [10, 30]
    vary["path"] = "/market/loads/*/mw"
    rows = gridclear.run(sweep | {"report": {"price": "/buses/system/series/price/*"}})["rows"]
    assert [(row["price.0"], row["price.1"]) for row in rows] == [(10, 10), (10, 30)]
    vary["values"] = vary.pop("factors")
    with pytest.raises(InvalidInput, match=r"would change nothing .* vary '/market/loads/L/series/mw/\*'"):
        gridclear.run(sweep)
    vary = {
        "name": "stores",
        "path": "/market/storage",
        "values": [[], [{"id": "S", "max_mw": 9, "max_mwh": 9, "initial_mwh": 9}]],
    }
    sweep = {"study": {"model": "clear", "market": in_period(market, 0)}, "axes": [{"vary": [vary]}]}
    assert [row["cost"] for row in gridclear.run(sweep)["rows"]] == [500, 410]


def test_series_come_as_long_tables():
    result = gridclear.run(load_example("day")["request"])
    frame = result.table("storage/series")
    assert (list(frame.index), list(frame["period"][:2])) == (["Battery"] * 24, ["00:00", "01:00"])
    assert list(frame["stored_mwh"]) == result["storage"][0]["series"]["stored_mwh"]
    assert result.table("totals/series")["cost"].sum() == approx(result["totals"]["cost"])
    assert "series" not in result.table("offers")


def test_every_field_of_a_result_has_a_rule():
    of_the_horizon = {"orders", "pricing", "pricing_by_owner", "gap", "pricing_gap"}  # added after periods are joined
    of_the_horizon |= {"make_whole", "lost_opportunity", "network_lost_opportunity", "published_prices"}
    of_the_horizon |= {
        "finding",
        "watchlist",
        "duration_curve",
        "pivotal_share",
        "peak_pivotal_share",
        "exceeds_pivotal_share",
    }

    def leaves(kind, name=""):
        if is_typeddict(kind):
            for field, inner in get_type_hints(kind).items():
                if field not in {"series", "periods", "rolling", "support", *rules.ONE_PERIOD_ONLY, *of_the_horizon}:
                    yield from leaves(inner, field)
        elif any(map(is_typeddict, get_args(kind))):
            yield from leaves(next(filter(is_typeddict, get_args(kind))))
        else:
            yield name

    names = {name for study in STUDIES if study.each_period for name in leaves(study.result)}
    assert {name for name in names if not name.endswith("_hours")} == {
        *rules.RULES,
        *rules.LABELS,
        *rules.TEXTS,
        *rules.LISTS,
    }
