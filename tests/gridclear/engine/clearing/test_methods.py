"""Each method alone gives the same answer, and a wrong answer never gets out."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from gridclear.engine.clearing.dc import optimise
from gridclear.engine.clearing.dc.optimality import certify
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import Infeasible, SolverFailure
from gridclear.examples import load_example
from tests.feasibility import can_clear
from tests.markets import engine, random_market

METHOD_COUNT = 6


@pytest.fixture
def pjm():
    return engine(load_example("pjm-5bus")["request"]["market"])


@pytest.fixture(scope="module")
def congested():
    found = []
    for seed in range(60):
        try:
            found.append(dispatch(engine(random_market(seed))))
        except Infeasible:
            assert not can_clear(random_market(seed))
            continue
    return [result for result in found if result.solution.line_dual.any()]


@pytest.mark.parametrize("index", range(METHOD_COUNT))
def test_each_method_alone_gives_the_same_dispatch_and_prices(monkeypatch, congested, index):
    methods = optimise._methods
    monkeypatch.setattr(optimise, "_FEW_SEGMENTS", 1000)
    monkeypatch.setattr(optimise, "_methods", lambda *arguments: islice(methods(*arguments), index, index + 1))
    assert len(congested) > 20
    for expected in congested:
        result = dispatch(expected.market)
        assert result.mw == pytest.approx(expected.mw, abs=1e-6)
        assert result.price == pytest.approx(expected.price, abs=1e-6, nan_ok=True)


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
    for index, line in enumerate(market["network"]["lines"]):
        line["reactance"] *= 10.0 ** (index % 9 - 6)
    market["rules"] = {"price_cap": 1000, "price_floor": -1000}
    solution = dispatch(engine(market)).solution
    assert solution.problem.grid.outflow(solution.flow) == pytest.approx(solution.injection, abs=1e-10)
