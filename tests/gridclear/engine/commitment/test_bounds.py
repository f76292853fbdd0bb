"""The parts that a proof rests on: each unit's cheapest runs, and the bounds that any duals give."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from scipy import sparse

from gridclear.engine.clearing.commitment.lagrangian import Lagrangian
from gridclear.engine.clearing.commitment.master import Master
from gridclear.engine.clearing.commitment.runs import RunCosts, Runs
from gridclear.engine.solvers.builder import NONE
from gridclear.engine.solvers.mixed import MixedProgram, Tangents, exact_optimum
from gridclear.engine.solvers.program import NoFeasiblePoint, Program
from tests.committed_days import forced_day, pool_day, program_of, seeds
from tests.schedule_oracle import Committed


def added_by_limits(pattern, was_on, after_start, before_stop):
    total = 0.0
    for is_on, run in groupby(range(len(pattern)), pattern.__getitem__):
        first, *_, last = periods = [*run] * 2
        for period in set(periods) if is_on else ():
            since, until = period - first, last - period
            starting = after_start[since, period] if since < len(after_start) and (first or not was_on) else 0
            stopping = before_stop[until, period] if until < len(before_stop) and last < len(pattern) - 1 else 0
            total += max(starting, stopping)
    return total


@pytest.mark.parametrize("seed", seeds(20))
def test_the_cheapest_runs_are_those_of_the_best_patterns(seed):
    market, rng = pool_day(seed, units=3, count=(count := 1 + seed % 7), plain=True), np.random.default_rng(seed)
    model, timings = program_of(market), Committed(market).timings.values()
    units, hours, lags = model.choices.commitment, model.horizon.hours, min(count, 1 + seed % 3)
    on = rng.normal(0, 200, (count, 3))
    after_start, before_stop = rng.uniform(-100, 100, (2, lags, count, 3)).clip(0)
    for lag in range(lags):  # none lies outside the horizon
        after_start[lag, :lag] = before_stop[lag, count - 1 - lag :] = 0
    start, stop = (np.tile(cost / hours.mean(), (count, 1)) for cost in (units.start_costs[-1], units.stop_cost))

    found = Runs(units, hours, model.must, model.may).marginals(RunCosts(on, start, stop, after_start, before_stop))

    least = np.full((2, count, 3), np.inf)
    for unit, timing in enumerate(timings):
        for pattern, switching in timing.patterns().items():
            cost = switching / hours.mean() + on[:, unit] @ pattern
            cost += added_by_limits(pattern, timing.was_on, after_start[..., unit], before_stop[..., unit])
            np.minimum.at(least[..., unit], (1 - np.array(pattern), np.arange(count)), cost)
    assert np.array(found) == pytest.approx(least)


@pytest.mark.parametrize("seed", seeds(9))
def test_any_prices_give_a_true_bound_and_true_regrets(seed):
    """Against the exact optimum at the same prices, which is far nearer to the bound than any schedule's cost is."""
    market = forced_day(seed) if seed % 3 == 2 else pool_day(seed, units=1 + seed % 2, count=5, plain=True)
    model, rng = program_of(market), np.random.default_rng(seed)
    whole, stacked, master = model.mixed.program, model.stacked, Master(model)
    reserves = stacked.rows.requirement[stacked.rows.requirement != NONE]
    shared = np.append(np.arange(stacked.first_balance[-1]), reserves)
    duals = np.zeros(len(master.lines.program.row_lower))
    duals[stacked.own_rows :] = rng.normal(0, 3, len(duals) - stacked.own_rows) * rng.integers(2)
    energy = np.repeat(rng.uniform(-10, 70, len(model.horizon)), np.diff(stacked.first_balance))
    duals[shared] = np.append(energy, rng.uniform(0, 10, len(reserves)))
    x = master.lines.program.upper.clip(max=1e3)  # so dear that each unit's own relaxation is solved

    priced = Lagrangian(model).priced(master.lines.program, duals, np.empty(0, np.intp), x)

    def least(*held):
        lower, upper = whole.lower.copy(), whole.upper.copy()
        for variable, value in held:
            if not lower[variable] <= value <= upper[variable]:
                return np.inf
            lower[variable] = upper[variable] = value
        program = replace(whole, cost=whole.cost - duals[shared] @ whole.matrix[shared], lower=lower, upper=upper)
        own = np.setdiff1d(np.arange(len(whole.row_lower)), shared)
        alone = replace(model.mixed, program=program).part(np.arange(len(lower)), own)
        try:
            return alone.value(exact_optimum(alone)) + duals[shared] @ whole.row_lower[shared]
        except NoFeasiblePoint:
            return np.inf

    if priced.bound == -np.inf:  # an unlimited link pays
        assert market["network"]["links"]
        return
    rounding = 1e-4 + 1e-8 * abs(priced.bound) if priced.bound < np.inf else 0
    assert priced.bound <= least() + rounding
    for cell in rng.permutation(priced.on.size)[: 3 * (priced.bound < np.inf)]:
        other = least((model.switching.on.flat[cell], not priced.on.flat[cell]))
        assert priced.bound + priced.regret.flat[cell] <= other + rounding


def test_a_tangent_that_the_solver_misses_by_its_tolerance_is_not_added_again():
    one, none = np.ones(1), np.empty(0)
    program = Program(0 * one, one, 0 * one, 4 * one, sparse.csr_array((0, 1)), none, none)
    tangents = Tangents(MixedProgram(program, one == 0, np.array([NONE]), 4.0))
    assert tangents.refined(tangents.program, np.array([2, 2 - 5e-7]), 1e-7) is None
    assert tangents.refined(tangents.program, np.array([2.5, 3]), 1e-7) is not None
