"""Clearing under AC or with losses: each method in turn, until one passes the check."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dc.angle_form import BASE_MW
from gridclear.engine.clearing.dc.linear import bounded
from gridclear.engine.clearing.formulation.merit_order import merit_order
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.clearing.formulation.refusals import refuse_overloads
from gridclear.engine.clearing.nonlinear.ac import AcModel
from gridclear.engine.clearing.nonlinear.infeasibility import feasible_point
from gridclear.engine.clearing.nonlinear.losses import LossModel
from gridclear.engine.clearing.nonlinear.model import Model
from gridclear.engine.clearing.nonlinear.newton import EXACT, Linearisation, refine
from gridclear.engine.clearing.nonlinear.prices import choose_prices
from gridclear.engine.clearing.nonlinear.program import Point
from gridclear.engine.clearing.nonlinear.solution import NonlinearSolution
from gridclear.engine.clearing.nonlinear.ties import share_ties
from gridclear.engine.model.market import Market
from gridclear.engine.solvers.program import NoFeasiblePoint, Unsolved

_POLISH_STEPS = 8
_WARM_STEPS = 8

Found = tuple[Point, Linearisation | None]


def solve_nonlinear_network(market: Market, problem: Problem, near: Solution | None) -> Solution:
    before = near if isinstance(near, NonlinearSolution) else None
    if market.network.ac:
        model: Model = AcModel.of(market, problem, before.model if before else None)
    else:
        refuse_overloads(problem.grid, (problem.lower - problem.upper).clip(0.0), "its angle limits ask for a flow")
        model = LossModel.of(problem)
    point, system = _optimum(market, model, before)
    bounded(market, NonlinearSolution.at(model, point))
    point, is_unique = choose_prices(model, share_ties(model, point, system), system, market.rules)
    return NonlinearSolution.at(model, point.certified(), is_unique)


def _optimum(market: Market, model: Model, near: NonlinearSolution | None) -> Found:
    failures: list[Unsolved] = []
    for method in _methods(market, model, near, failures):
        try:
            point, system = method()
            return point.certified(), system
        except Unsolved as failure:
            failures.append(failure)
    raise Unsolved("; ".join(map(str, failures)))


def _methods(
    market: Market, model: Model, near: NonlinearSolution | None, failures: list[Unsolved]
) -> Iterator[Callable[[], Found]]:
    def solved(start: Point, strategy: str) -> Found:
        found = refine(model.solve(start, strategy), _POLISH_STEPS)
        if found[0].error > EXACT:  # it is not yet clear which limits bind
            with suppress(Unsolved):
                closer = refine(model.solve(found[0], "exact"), _POLISH_STEPS)
                return min(found, closer, key=lambda each: each[0].error)
        return found

    if near:
        warm = _carried_over(near, model)
        if len(near.line_dual) == len(model.problem.lower) and len(near.point.duals) == len(warm.duals):
            yield lambda: _resume(model, warm)
        yield lambda: solved(warm, "warm")
    cold = _cold_start(model)
    yield lambda: solved(cold, "quick")
    if not isinstance(failures[-1], NoFeasiblePoint):
        yield lambda: solved(cold, "sturdy")
    # This raises if the market is infeasible. If it does not, the solver had only lost its way.
    feasible = feasible_point(market, model, cold)
    yield lambda: solved(feasible, "sturdy")
    yield lambda: refine(feasible, _POLISH_STEPS)


def _resume(model: Model, start: Point) -> Found:
    """Newton's method cannot tell a minimum from a saddle, so it is not trusted where losses earn money."""
    point, system = refine(start, _WARM_STEPS)
    if not point.error <= EXACT or (point.duals[: model.problem.grid.bus_count] < 0).any():
        raise Unsolved("the change was too large for Newton's method")
    return point, system


def _cold_start(model: Model) -> Point:
    """The merit order, on a network at rest."""
    program, pools = model.program, merit_order(model.problem)
    z = np.append(pools.x / BASE_MW, model.at_rest()[len(pools.x) :])
    return Point(program, np.clip(z, program.lower, program.upper), _resized(pools.price, program.rows.count))


def _carried_over(near: NonlinearSolution, model: Model) -> Point:
    program, problem, rows = model.program, model.problem, model.program.rows.count
    is_alike = np.array_equal(near.problem.segments.unit, problem.segments.unit)
    x = near.point.z[: len(near.x)] if is_alike else merit_order(problem).x / BASE_MW
    z = _resized(np.append(x, near.point.z[len(near.x) :]), len(program.cost))
    duals = near.point.duals if len(near.point.duals) <= rows else near.point.duals[: model.law_count]
    return Point(program, np.clip(z, program.lower, program.upper), _resized(duals, rows))


def _resized(values: Floats, size: int) -> Floats:
    return np.append(values[:size], np.zeros(max(size - len(values), 0)))
