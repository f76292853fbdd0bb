"""Each method alone gives the same answer, and a wrong answer never gets out."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from gridclear.engine.clearing.dc import optimise, ties
from gridclear.engine.clearing.dc.angle_form import without_remote_limits
from gridclear.engine.clearing.dc.optimality import certify
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.solvers.dense import least_distance
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import Infeasible, SolverFailure
from gridclear.examples import load_example
from tests.feasibility import can_clear
from tests.markets import blocks, engine, line, load, network, random_market

METHOD_COUNT = 6
METHODS_FOR_BLOCKS = 7


@pytest.fixture
def pjm():
    return engine(load_example("pjm-5bus")["request"]["market"])


def congested_dispatches(markets):
    found = []
    for market in markets:
        try:
            found.append(dispatch(engine(market)))
        except Infeasible:
            assert not can_clear(market)
            continue
    return [result for result in found if result.solution.line_dual.any()]


@pytest.fixture(scope="module")
def congested():
    return congested_dispatches(random_market(seed) for seed in range(60))


@pytest.fixture(scope="module")
def congested_blocks():
    return congested_dispatches(random_market(seed, flat=True) for seed in range(80))


def assert_same(results):
    assert len(results) > 20
    for expected in results:
        result = dispatch(expected.market)
        assert result.mw == pytest.approx(expected.mw, abs=1e-6)
        assert result.price == pytest.approx(expected.price, abs=1e-6, nan_ok=True)


def keep_one_method(monkeypatch, index, dual_simplex):
    methods = optimise._methods

    def one(relaxed, likely, _):
        return islice(methods(relaxed, likely, dual_simplex), index, index + 1)

    monkeypatch.setattr(optimise, "_FEW_SEGMENTS", 1000)
    monkeypatch.setattr(optimise, "_methods", one)


@pytest.mark.parametrize("index", range(METHOD_COUNT))
def test_each_method_alone_gives_the_same_dispatch_and_prices(monkeypatch, congested, index):
    keep_one_method(monkeypatch, index, dual_simplex=False)
    assert_same(congested)


@pytest.mark.parametrize("index", range(METHODS_FOR_BLOCKS))
def test_each_method_for_blocks_alone_gives_the_same_dispatch_and_prices(monkeypatch, congested_blocks, index):
    keep_one_method(monkeypatch, index, dual_simplex=True)
    assert_same(congested_blocks)


def test_the_dual_simplex_method_needs_no_polish_even_a_line_at_a_time(monkeypatch, congested_blocks):
    keep_one_method(monkeypatch, 0, dual_simplex=True)
    monkeypatch.setattr(optimise, "_LINES_A_ROUND", 1)
    monkeypatch.setattr(optimise, "polish", lambda *_: pytest.fail("an answer was not exact"))
    assert_same(congested_blocks)


def test_ties_are_shared_alike_by_the_dense_and_the_sparse_methods(monkeypatch):
    markets = [random_market(seed, flat=True) for seed in range(100)]
    for market in markets:
        for offer in market["offers"]:
            for block in offer["curve"]["blocks"]:
                block["price"] = 10.0 if block["price"] < 30 else 40.0
    solved = []

    def counted(program):
        solved.append(least_distance(program))
        return solved[-1]

    monkeypatch.setattr(ties, "least_distance", counted)
    dense = congested_dispatches(markets)
    assert len(solved) > 20
    monkeypatch.setattr(ties, "_MOST_DENSE_ENTRIES", 0)
    assert_same(dense)


def test_the_angle_form_going_first_changes_nothing(monkeypatch, congested_blocks):
    monkeypatch.setattr(optimise, "_CROWDED_SHARE", -1)
    monkeypatch.setattr(optimise, "_MANY_ENTRIES", -1)
    assert_same(congested_blocks)


def test_a_limit_above_all_the_mw_there_are_still_binds(monkeypatch):
    # The loop's reactances nearly cancel, so each MW sent puts 100 MW on the limited line.
    market = {
        "network": network(2, line(1, 2, -0.099, limit=5000), line(1, 2, 0.1, id="other")),
        "offers": [blocks("A", (100, 10), bus="1"), blocks("B", (100, 30), bus="2")],
        "loads": [load("D", 80, bus="2")],
    }
    keep_one_method(monkeypatch, 2, dual_simplex=False)  # PIQP on the angle form
    result = dispatch(engine(market))
    assert np.isinf(without_remote_limits(result.solution.problem).upper).all()
    assert result.mw == pytest.approx([50, 30, 80])


def test_a_slightly_wrong_answer_of_an_exact_method_is_polished(pjm):
    right = dispatch(pjm).solution
    for change in ([0, 0, 2e-8, 0, 0], [0, 0, 1e-6, 0, -1e-6]):
        assert optimise.exact(right.with_x(right.x + change)).x == pytest.approx(right.x, abs=1e-10)


def test_the_next_method_takes_over_from_a_wrong_one_and_none_is_returned_unchecked(monkeypatch, pjm):
    right = dispatch(pjm)
    methods = optimise._methods

    def wrong():
        return replace(right.solution, energy=right.solution.energy + 0.01)

    monkeypatch.setattr(optimise, "_methods", lambda *arguments: [wrong, *methods(*arguments)])
    assert dispatch(pjm).price == pytest.approx(right.price)
    monkeypatch.setattr(optimise, "_methods", lambda *arguments: [wrong])
    with pytest.raises(SolverFailure):
        dispatch(pjm)


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("x", [0, 0, 1e-4, 0, 0]),
        ("x", [1e-4, -1e-4, 0, 0, 0]),
        ("x", [0, 0, -1e-4, 0, 1e-4]),
        ("x", [0, 0, 1e-4, 0, -1e-4]),
        ("x", [0, 0, np.nan, 0, 0]),
        ("energy", [1e-5]),
        ("line_dual", [0, 0, 0, 0, 0, 1e-5]),
        ("line_dual", [-1e-12, 0, 0, 0, 0, 0]),
    ],
)
def test_the_check_refuses_a_slightly_wrong_answer(pjm, field, change):
    solution = dispatch(pjm).solution
    with pytest.raises(Unsolved):
        certify(replace(solution, **{field: getattr(solution, field) + change}))


def test_reactances_eight_orders_apart_still_balance():
    market = random_market(3267)
    for index, each in enumerate(market["network"]["lines"]):
        each["reactance"] *= 10.0 ** (index % 9 - 6)
    market["rules"] = {"price_cap": 1000, "price_floor": -1000}
    solution = dispatch(engine(market)).solution
    assert solution.problem.grid.outflow(solution.flow) == pytest.approx(solution.injection, abs=1e-10)
