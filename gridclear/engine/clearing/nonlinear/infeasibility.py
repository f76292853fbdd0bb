"""Telling a market that cannot clear from a solver that has lost its way."""

from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.dc.angle_form import BASE_MW
from gridclear.engine.clearing.formulation.refusals import MOST_FAULTS, name_buses, refuse_overloads, shortfall
from gridclear.engine.clearing.nonlinear.model import Model
from gridclear.engine.clearing.nonlinear.newton import refine
from gridclear.engine.clearing.nonlinear.program import TOLERANCE, Entries, NonlinearProgram, Point
from gridclear.engine.clearing.nonlinear.solution import NonlinearSolution
from gridclear.engine.model.market import Market
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import Fault, Infeasible, pointer_to

# What relief costs, against one for a MW of fixed demand or output that is cut.
_AT_ANOTHER_BUS, _OF_MVAR, _OF_LIMIT = 2.0, 0.9, 1e3
_LEAST_MW = 100 * TOLERANCE * BASE_MW


def feasible_point(market: Market, model: Model, start: Point) -> Point:
    """Find the least relief that the equations need. Raise `Infeasible` if it is not zero, and `Unsolved` if that
    cannot be found either."""
    size, count = len(start.z), model.problem.grid.bus_count
    program, slacks = _elastic(model)
    relieved = Point(program, np.append(start.z, np.zeros(len(slacks.row))), np.zeros(len(start.duals)))
    try:
        relieved = refine(model.solve(relieved, "sturdy"), 4)[0].certified()
    except Unsolved:
        relieved = refine(model.solve(relieved, "quick"), 4)[0].certified()

    relief = sum_by(slacks.row, slacks.weight * relieved.z[size:], len(start.duals)) * BASE_MW
    relief[np.abs(relief) < _LEAST_MW] = 0.0
    if not relief.any():
        return Point(model.program, relieved.z[:size], start.duals)
    pair, limit, weight = model.limits
    overload = sum_by(limit, np.abs(np.append(np.zeros(size), relief))[pair] / weight, len(model.problem.lower))
    refuse_overloads(model.problem.grid, overload, "the network itself forces a flow")

    own = replace(model.program, cost=program.cost[:size], curvature=program.curvature[:size])
    solution = NonlinearSolution.at(model, Point(own, relieved.z[:size], relieved.duals))
    solution.line_dual = NonlinearSolution.at(_widened(model, program), relieved).line_dual
    refusal = shortfall(market, solution, relief[:count].clip(0.0), (-relief[:count]).clip(0.0))
    raise _with_reactive(market, model, refusal, relief[count : model.balance_kinds * count])


def _elastic(model: Model) -> tuple[NonlinearProgram, Entries]:
    """The program with no costs but those of slacks, which come last, on each balance and each row of a limit."""
    program, problem, size = model.program, model.problem, len(model.program.cost)
    balances, limits = model.balance_kinds * len(problem.fixed), np.arange(model.law_count, model.program.rows.count)
    row = np.tile(np.append(np.arange(balances), limits), 2)
    sign = np.repeat([1.0, -1.0], len(row) // 2)
    cost = np.where(row < balances, _OF_MVAR, _OF_LIMIT)
    of_mw = np.flatnonzero(row < len(problem.fixed))
    cost[of_mw] = np.where(sign[of_mw] * problem.fixed[row[of_mw]] < 0, 1.0, _AT_ANOTHER_BUS)
    slacks, zeros = Entries(row, size + np.arange(len(row)), sign), np.zeros(len(row))
    elastic = replace(
        program,
        cost=np.append(np.zeros(size), cost),
        curvature=np.zeros(size + len(row)),
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, zeros + np.inf),
        rows=replace(program.rows, linear=Entries.of(program.rows.linear, slacks)),
    )
    return elastic, slacks


def _widened(model: Model, program: NonlinearProgram) -> Model:
    """The model for a program with more variables, after which its rows' pairs come."""
    pair, size = model.limits.pair, len(model.program.cost)
    moved = np.where(pair < size, pair, pair + len(program.cost) - size)
    return replace(model, program=program, limits=model.limits._replace(pair=moved))


def _with_reactive(market: Market, model: Model, refusal: Infeasible, mvar: Floats) -> Infeasible:
    faults, facts, bus_ids = [], {}, market.network.bus_ids
    for key, amounts, words in (("short_mvar", mvar, "short"), ("surplus_mvar", -mvar, "in surplus")):
        buses = np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts > 0)]
        if len(buses):
            facts[key] = float(amounts[buses].sum())
            detail = (
                f"The market is {facts[key]:.7g} MVAr {words} at {name_buses([bus_ids[bus] for bus in buses])},"
                " within its limits on voltage and reactive power."
            )
            faults.append(Fault(pointer_to("market", "network", "buses", bus_ids[buses[0]]), detail))
    caveat = f"Under {model.name} this is the least shortfall that a local search finds, and not a proven one."
    detail = " ".join([*(fault.detail for fault in faults), refusal.detail, caveat]).replace("  ", " ")
    return Infeasible(detail, [*faults, *refusal.faults][:MOST_FAULTS], refusal.extensions | facts)
