import copy
import itertools
import json
from typing import Literal

import pytest

from gridclear.engine.deadline import Cancelled
from gridclear.errors import GridclearError, InvalidInput, pointer_to
from gridclear.examples import list_examples, load_example
from gridclear.parsing import parse
from gridclear.results.origin import digest_of
from gridclear.studies import clearing
from gridclear.studies.registry import STUDIES, study_named
from gridclear.studies.study import Study
from gridclear.studies.sweep import Sweep, sweep_study
from gridclear.studies.sweep import clearing as sweep_clearing
from gridclear_schemas.base import StrictModel
from tests.markets import blocks, clear, line, linear, load, network, random_market, run

SWEEP = study_named("sweep")
LOADS = "/market/loads/*/mw"
PRICE = {"price": "/buses/2/price"}


def two_buses():
    """Up to 50 MW of load costs 10; more costs 30 at bus 2; past 150 MW it cannot be served."""
    return {
        "network": network(2, line(1, 2, limit=50)),
        "offers": [blocks("cheap", (100, 10), bus="1"), blocks("a/b~c", (100, 30), bus="2")],
        "loads": [load("town", 30, bus="2"), load("mill", 10, bus="2")],
    }


def vary(name, path, **levels):
    return {"vary": [{"name": name, "path": path, **levels}]}


def request(*axes, report=PRICE, market=None):
    return {"study": {"model": "clear", "market": market or two_buses()}, "axes": list(axes), "report": report}


def rows(*axes, **options):
    return rows_of(request(*axes, **options))


def rows_of(document):
    return SWEEP.run(parsed(document))["rows"]


def parsed(document):
    return parse(SWEEP.request, json.dumps(document).encode())


def fault(document):
    with pytest.raises(InvalidInput) as refusal:
        parsed(document)
    return refusal.value.faults[0]


def test_the_last_axis_moves_fastest_and_the_entries_of_one_move_together():
    offer = vary("offer", "/market/offers/a~1b~0c/curve/blocks/0/price", values=[30, 45])
    offer["vary"] += vary("limit", "/market/network/lines/1-2/limit", values=[50, 100])["vary"]
    found = rows(offer, vary("load", LOADS, factors=[1, 2, 3]))
    assert list(found[0]) == ["offer", "limit", "load", "price", "error"]
    assert [(row["offer"], row["limit"], row["load"]) for row in found] == [
        (*pair, factor) for pair in [(30, 50), (45, 100)] for factor in (1, 2, 3)
    ]
    assert [row["price"] for row in found] == pytest.approx([10, 30, 30, 10, 10, 45])


def test_entries_on_one_field_apply_in_order():
    axes = vary("mw", "/market/loads/town/mw", values=[5]), vary("a", LOADS, factors=[2]), vary("b", LOADS, factors=[3])
    (row,) = rows(*axes, report={"served": "/loads/*/mw"})
    assert (row["served.town"], row["served.mill"]) == (30, 60)


@pytest.mark.parametrize(
    ("axis", "prices"),
    [
        (vary("x", "/market/rules/price_floor", values=[None, 15]), [10, 15]),
        (vary("x", "/market/rules", values=[{}, {"price_floor": 15}]), [10, 15]),
        (vary("x", "/market/network/lines/*/in_service", values=[True, False, None]), [10, 30, 10]),
        (vary("x", "/market/offers/cheap/max_mw", factors=[1, 0.3]), [10, 30]),
        (vary("x", "/market/network/lines/*/limit", values=[20, None]), [30, 10]),
        (vary("x", "/market/offers/cheap/bus", values=[1, "2"]), [10, 10]),
    ],
)
def test_a_field_that_was_left_out_can_vary(axis, prices):
    found = rows(axis)
    assert [row["price"] for row in found] == pytest.approx(prices)
    assert not any(isinstance(row["x"], dict | list) for row in found)


def test_a_factor_leaves_an_unlimited_line_unlimited():
    market = two_buses() | {"network": network(3, line(1, 3), line(3, 2, limit=50))}
    found = rows(vary("x", "/market/network/lines/*/limit", factors=[1, 0.5]), market=market)
    assert [row["price"] for row in found] == pytest.approx([10, 30])


def test_a_failing_point_has_the_requests_error_and_the_rest_go_on():
    demands = [1, 2, 3, 4, 500, 1e9, "5", True, None, 60]
    found = rows(vary("mw", "/market/loads/town/mw", values=demands))
    assert [row["price"] for row in found] == [10] * 4 + [None] * 5 + [30]
    for row in found[4:9]:
        with pytest.raises(GridclearError) as refusal:
            clear(two_buses() | {"loads": [load("town", row["mw"], bus="2"), load("mill", 10, bus="2")]})
        assert row["error"] == refusal.value.detail


def test_items_that_an_axis_brings_can_be_reported():
    fleets = [[blocks("new", (99, 7), bus="2")], [blocks("old", (9, 1), bus="2"), blocks("new", (99, 7), bus="2")]]
    found = rows(
        vary("fleet", "/market/offers", values=fleets), report={"new": "/offers/new/mw", "o": "/offers/old/mw"}
    )
    assert [(row["new"], row["o"]) for row in found] == [(40, None), (31, 9)]


@pytest.mark.parametrize(
    ("path", "nearest"),
    [
        ("/market/ofers/cheap/min_mw", "/market/offers/cheap/min_mw"),
        ("/market/offers/Cheap/minmw", "/market/offers/cheap/min_mw"),
        ("/market/offers/0/min_mw", "/market/offers/cheap/min_mw"),
        ("/market/offers/a/b~c/min_mw", "/market/offers/a~1b~0c/min_mw"),
        ("/market/offers/cheap/curve/blocks/1/price", "/market/offers/cheap/curve/blocks/0/price"),
        ("/market/offers/cheap/price", "/market/offers/cheap/curve/blocks/0/price"),
        ("/market/lines/1-2/limit", "/market/network/lines/1-2/limit"),
        ("/market/loads/*/MW", LOADS),
        ("/loads/*/mw", LOADS),
        ("/study/market/loads/*/mw", LOADS),
        ("market/loads/*/mw", LOADS),
        ("market.loads.*.mw", LOADS),
        ("/market/loads/*/mw/", LOADS),
        ("/market/rules/pricecap", "/market/rules/price_cap"),
    ],
)
def test_a_wrong_path_is_named_with_the_nearest_right_one(path, nearest):
    pointer, detail = fault(request(vary("x", path, values=[1])))
    assert pointer == "/axes/0/vary/0/path"
    assert repr(path) in detail
    assert detail.endswith(f"did you mean {nearest!r}?")


@pytest.mark.parametrize(
    ("wrong", "nearest"),
    [
        ("/totals/welfair", "/totals/welfare"),
        ("/welfare", "/totals/welfare"),
        ("/buses/22/price", "/buses/2/price"),
        ("/result/buses/2/price", "/buses/2/price"),
        ("/offers/chep/mw", "/offers/cheap/mw"),
        ("/lines/1-2/flow", "/lines/1-2/flow_mw"),
        ("/buses/2", "/buses/2/price"),
    ],
)
def test_a_wrong_report_pointer_is_named_with_the_nearest_right_one(wrong, nearest):
    pointer, detail = fault(request(vary("x", LOADS, factors=[1]), report={"a/b": wrong}))
    assert pointer == "/report/a~1b"
    assert detail.endswith(f"did you mean {nearest!r}?")


@pytest.mark.parametrize(
    ("axes", "where", "words"),
    [
        ([], "/axes", "at least 1"),
        ([vary("x", LOADS)], "/axes/0/vary/0/values", "either values or factors"),
        ([vary("x", LOADS, values=[1], factors=[1])], "/axes/0/vary/0/values", "not both"),
        ([vary("x", LOADS, values=[1, float("nan")])], "/axes/0/vary/0/values/1", "NaN"),
        ([vary("x", LOADS, values=[[10**30]])], "/axes/0/vary/0/values/0", "too large"),
        ([vary("error", LOADS, values=[1])], "/axes/0/vary/0/name", "already have"),
        ([vary("price", LOADS, values=[1])], "/report/price", "already have"),
        ([vary("x", "/model", values=["auction"])], "/axes/0/vary/0/path", "one kind"),
        ([vary("x", "/market/bids/*/max_mw", factors=[1])], "/axes/0/vary/0/path", "is empty"),
        ([vary("x", "/market/loads/*", factors=[1])], "/axes/0/vary/0/path", "not a number"),
        ([vary("x", "/market/rules/price_cap", factors=[1])], "/axes/0/vary/0/path", "no value to multiply"),
        ([vary("x", "/market/rules/elastic_loads/elasticity", values=[1])], "/axes/0/vary/0/path", "not in the study"),
        ([vary(name, LOADS, values=[1]) for name in "xy"], "/axes/1/vary/0/path", "overwrites"),
        ([vary("x", LOADS, values=[1]), vary("y", "/market/loads", values=[[]])], "/axes/1/vary/0/path", "holds"),
        ([vary(name, LOADS, factors=[1] * 101) for name in "xyz"], "/axes", "1,030,301 points"),
        (
            [{"vary": vary("x", LOADS, factors=[1])["vary"] + vary("y", LOADS, factors=[1, 2])["vary"]}],
            "/axes/0/vary/1/factors",
            "move together",
        ),
    ],
)
def test_wrong_axes_are_refused(axes, where, words):
    pointer, detail = fault(request(*axes))
    assert pointer == where
    assert words in detail


def test_a_star_does_not_skip_an_item_that_lacks_the_field():
    market = two_buses()
    market["offers"].insert(0, linear("sloped", 5, 1, bus="1"))
    _, detail = fault(request(vary("x", "/market/offers/*/curve/slope", factors=[2]), market=market))
    assert "/market/offers/cheap/curve has no 'slope'" in detail


def test_a_fault_in_the_study_is_pointed_at():
    market = two_buses() | {"loads": [load("town", "many", bus="2")]}
    assert fault(request(vary("x", LOADS, factors=[1]), market=market)).pointer == "/study/market/loads/town/mw"
    inner = request(vary("x", LOADS, factors=[1]))
    assert fault(inner | {"study": inner | {"model": "sweep"}}).pointer == "/study/model"


def test_the_order_of_the_columns_changes_the_digest():
    columns = [("a", "/totals/cost"), ("b", "/totals/welfare")]
    requests = [request(vary("x", LOADS, factors=[1]), report=dict(each)) for each in (columns, columns[::-1])]
    assert len({digest_of("sweep", parsed(each)) for each in requests}) == 2


def test_the_default_report_of_a_clearing():
    (row,) = rows(vary("cost", LOADS, factors=[2]), report=None)
    assert (row["cost"], row["price.1"], row["price.2"], row["warnings"]) == (2, 10, 30, "")
    assert (row["result.cost"], row["congestion_rent"]) == pytest.approx((1400, 1000))


def test_the_default_report_of_a_game():
    study = load_example("weber-duopoly")["request"]
    (row,) = rows_of({"study": study, "axes": [vary("x", "/tolerance", factors=[1])]})
    game = run(study_named(study["model"]), **study)
    assert (row["status"], row["error"]) == ("equilibrium", None)
    assert row["profit.S1"] == game["equilibria"][0]["players"][0]["profit"]
    assert row["price.2"] > row["competitive.price.2"] == game["competitive"]["buses"][1]["price"]


@pytest.mark.parametrize("study", [study for study in STUDIES if study is not SWEEP], ids=lambda study: study.model)
def test_every_study_has_a_default_report(study):
    requests = [example["request"] for example in list_examples()]
    inner = next((each for each in requests if each.get("model", "clear") == study.model), None)
    inner = (inner or {"market": load_example("pool")["request"]["market"]}) | {"model": study.model}
    field = next(name for name in inner if name != "model")
    columns = parsed({"study": inner, "axes": [vary("x", f"/{field}", values=[inner[field]])]}).columns()
    assert 2 <= len(columns) <= 200


def pointers_in(result):
    tables = {name: items for name, items in result.items() if name not in ("totals", "warnings", "finding")}
    found = {pointer_to("totals", name): value for name, value in result["totals"].items()}
    for name, items in tables.items():
        for item in items:
            found |= {pointer_to(name, item["id"], field): value for field, value in item.items()}
    return {pointer: value for pointer, value in found.items() if not isinstance(value, list | dict)}


def but_for_rounding(value):
    return pytest.approx(value, rel=1e-9, abs=1e-7) if isinstance(value, float) else value


# Each is read by another route: from the dispatch, from the settlement, and from the whole result.
REPORTS = {
    "dispatch": lambda keys: keys[-1] in ("mw", "cost", "revenue", "payment") or keys[::2] == ["buses", "price"],
    "settlement": lambda keys: keys[0] == "totals" or keys[-1] in sweep_clearing.COLUMNS.get(keys[0], ()),
    "result": lambda keys: True,
}


@pytest.mark.parametrize("seed", range(24))
def test_each_point_is_what_clear_gives(seed):
    market = random_market(seed)
    market["loads"].append(load("extra", 20, bus="1"))
    market["rules"] = {"price_cap": 1000, "price_floor": -100}
    if seed % 4 == 3:
        market["rules"]["elastic_loads"] = {"reference_price": 30, "elasticity": 0.2}
    lines = market["network"]["lines"]
    target, field, path, values = [
        (market["rules"], "price_cap", "/market/rules/price_cap", [1000, 25]),
        (market["offers"][0], "in_service", "/market/offers/G0/in_service", [True, False]),
        (lines and lines[0], "limit", "/market/network/lines/L0/limit", [5, 40]),
        (lines and lines[0], "reactance", "/market/network/lines/L0/reactance", [0.1, 0.4]),
    ][seed // 6 % 4 if lines else 0]
    factors = [1, 0.9, 0.5, 1.3, 0, 2.5, -0.5, 1]

    def expected(value, factor):
        target[field] = value
        try:
            result = clear(market | {"loads": [each | {"mw": each["mw"] * factor} for each in market["loads"]]})
        except GridclearError as error:
            return {"error": error.detail}
        return pointers_in(result) | {"/warnings": "; ".join(result["warnings"]), "error": None}

    base = copy.deepcopy(market)
    wanted = list(itertools.starmap(expected, itertools.product(values, factors)))
    pointers = sorted({name for point in wanted for name in point} - {"error"}, key=lambda name: name[::-1])
    for route, is_read in REPORTS.items():
        report = {pointer: pointer for pointer in pointers if is_read(pointer.split("/")[1:])}
        report |= {"/warnings": "/warnings"} if route == "settlement" else {}
        found = rows(vary("x", path, values=values), vary("y", LOADS, factors=factors), report=report, market=base)
        for row, point in zip(found, wanted, strict=True):
            names = [*report, "error"]
            assert {name: row[name] for name in names} == {name: but_for_rounding(point.get(name)) for name in names}


def test_a_point_that_lets_a_unit_be_off_is_committed():
    market = {"offers": [blocks("A", (100, 10)), blocks("B", (100, 20))], "loads": [load("L", 50)]}
    axis = vary("terms", "/market/offers/A/commitment", values=[{"start_cost": 100}, {"start_cost": 900}])
    assert [row["cost"] for row in rows(axis, market=market, report={"cost": "/totals/cost"})] == [600, 1000]


def test_the_default_report_has_a_schedules_figures_only_where_units_can_be_off():
    market, axis = two_buses(), vary("x", LOADS, factors=[1])
    figures = {"gap", "make_whole", "lost_opportunity", "timed_out"}
    assert figures.isdisjoint(rows(axis, market=market, report=None)[0])
    market["offers"][0]["commitment"] = {}
    assert figures <= set(rows(axis, market=market, report=None)[0])


def test_a_load_profile_is_not_converted_or_serialised_at_each_point(monkeypatch):
    calls = []
    for name in ("varied", "to_engine", "clearing_result"):
        real = getattr(sweep_clearing, name)
        monkeypatch.setattr(sweep_clearing, name, lambda *given, real=real: calls.append(real) or real(*given))
    counts = []
    for points in (10, 50):
        rows(vary("x", LOADS, factors=[1 + step / 50 for step in range(points)]), report=None)
        counts.append(len(calls) - sum(counts))
    assert counts[0] == counts[1]


def sweep_of(run_point):
    class OtherRequest(StrictModel):
        model: Literal["clear"]
        count: int = 10

    study = sweep_study([Study("clear", "/other", "Another study", OtherRequest, clearing.STUDY.result, run_point)])
    document = {
        "study": {"model": "clear"},
        "axes": [vary("x", "/count", factors=[0.7])],
        "report": {"c": "/totals/cost"},
    }
    return Sweep(parse(study.request, json.dumps(document).encode()))


def test_a_new_study_needs_no_change_and_its_counts_stay_whole():
    point = sweep_of(lambda request: {"totals": {"cost": request.count}}).compute(0)
    assert point == ({"x": 0.7, "c": 7, "error": None}, True)


def test_a_fault_or_a_time_limit_in_a_point_keeps_the_sweep_out_of_the_cache():
    row, is_repeatable = sweep_of(lambda *_: 1 / 0).compute(0)
    assert "ZeroDivisionError" in row["error"]
    assert not is_repeatable
    assert not sweep_of(lambda *_: {"timed_out": True}).compute(0).is_repeatable


def test_a_cancel_inside_a_point_is_not_its_error():
    def cancelled(*_):
        raise Cancelled

    with pytest.raises(Cancelled):
        sweep_of(cancelled).compute(0)


def test_webers_contour_has_a_lower_peak_beside_the_slope_to_the_best_response():
    sweep = Sweep(parsed(load_example("weber-profit-contour")["request"]))
    found = [sweep.compute(point).row for point in (34, 35, 36, 37, 30)]
    assert [(row["s7"], row["s8"]) for row in found] == [(1.1, 1.05), (1.1, 1.1), (1.1, 1.15), (1.1, 1.2), (1, 1.6)]
    before, peak, valley, after, top = (row["profit"] for row in found)
    assert before < peak > valley < after < top == pytest.approx(found[0]["best_profit"], rel=1e-3)
