"""Finding why a market on a lossless network cannot clear."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.dc.angle_form import BASE_MW, angle_program
from gridclear.engine.clearing.dc.optimise import optimise
from gridclear.engine.clearing.formulation.links import linked_problem
from gridclear.engine.clearing.formulation.merit_order import merit_order
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.clearing.formulation.refusals import refuse_overloads, shortfall
from gridclear.engine.clearing.formulation.security import secured
from gridclear.engine.clearing.formulation.segments import Rank, Segments, segment
from gridclear.engine.model.grid import Grid
from gridclear.engine.model.market import Market, Rules
from gridclear.engine.solvers.program import Program, Simplex, Unsolved, softened

_LINK_RELIEF = 1e3  # for each MW that a link needs from nowhere, against one for a MW of demand or output cut


def refuse_if_infeasible(market: Market, grid: Grid) -> None:
    """Find the least cut in fixed demand and minimum output that lets the market clear; raise if it is not zero."""
    refuse_overloads(grid, (grid.limits.lower - grid.limits.upper).clip(0.0), "its angle limits ask for a flow")
    contingencies = market.network.contingencies
    if contingencies and contingencies.penalty < np.inf:  # then no outage is the cause
        grid = Grid(replace(market.network, contingencies=None))
    problem = _relief_problem(market, grid)
    try:
        relief = secured(problem, _least_cut, None)
    except Unsolved:
        return
    segments = problem.segments
    short, surplus = segments.price > 0, segments.price < 0
    cut = np.where(short, relief.x - segments.lower, np.where(surplus, segments.upper - relief.x, 0.0))
    cut[cut <= relief.mw_tolerance / max(len(cut), 1)] = 0.0
    if cut.sum() > relief.mw_tolerance:
        by_bus = (sum_by(segments.bus[side], cut[side], grid.bus_count) for side in (short, surplus))
        raise shortfall(market, relief, *by_bus)


def _relief_problem(market: Market, grid: Grid) -> Problem:
    """Every segment is free but those that cut something, which cost one for each MW."""
    segments, _ = segment(replace(market, rules=_with_both_bounds(market.rules)))
    short = (segments.rank == Rank.LOAD) & (market.rules.price_cap == np.inf)
    surplus = (segments.rank == Rank.MINIMUM_OUTPUT) & (market.rules.price_floor == -np.inf)
    segments = replace(segments, price=short - 1.0 * surplus, slope=np.zeros(len(segments)))

    # What a link must carry or lose, neither the cap nor the floor can cut.
    links = market.network.links
    need = np.tile(np.abs(np.clip(0.0, links.lower, links.upper)) + links.fixed_loss, 4)
    way = np.repeat([1.0, -1.0], 2 * len(links.ids))
    bus, reach, zeros = np.tile(grid.sender, 2), way * need, np.zeros(len(way))
    spare = Segments(0 * bus, bus, reach.clip(max=0.0), reach.clip(0.0), way * _LINK_RELIEF, zeros, 0 * bus)
    return linked_problem(market, grid, segments + spare[need > 0], np.zeros(grid.bus_count))


def _with_both_bounds(rules: Rules) -> Rules:
    """Any finite cap and floor will do: only the segments that they add are wanted, not their prices."""
    far = 1e100
    return replace(rules, price_cap=far, price_floor=-far)


def _least_cut(problem: Problem, near: Solution | None) -> Solution:
    def refuse_forced_flows() -> None:
        refuse_overloads(problem.grid, _least_overload(problem), "phase shifts or other limits force a flow")

    relief = merit_order(problem)
    if not len(problem.links) and problem.overload(relief.flow).max(initial=0.0) <= relief.mw_tolerance:
        return relief
    # Cuts all cost the same and no rule chooses among them, so another first method would name other buses.
    likely = np.flatnonzero(near.line_dual if near else ())
    return optimise(relief, likely, on_doubt=refuse_forced_flows, dual_simplex=False)


def _least_overload(problem: Problem) -> Floats:
    """The least total overload that any dispatch leaves, by limit."""
    program, grid = angle_program(problem), problem.grid
    flows = len(problem.segments) + np.arange(grid.line_count)
    # The lines' limits become rows, after the limits on sums, so that all can be softened alike.
    matrix = sparse.vstack([program.matrix, sparse.eye_array(len(program.cost), format="csr")[flows]], format="csr")
    bounds = np.append(program.row_lower, program.lower[flows]), np.append(program.row_upper, program.upper[flows])
    program.lower[flows], program.upper[flows] = -np.inf, np.inf
    rows = Program(0 * program.cost, program.curvature, program.lower, program.upper, matrix, *bounds)
    penalty = np.repeat([np.inf, 1.0], [grid.bus_count + grid.line_count, len(problem.lower)])
    slacks = Simplex(presolve=True)(softened(rows, penalty)).x[len(program.cost) :]
    overload: Floats = slacks.reshape(-1, 2).sum(axis=1) * BASE_MW
    return np.roll(overload, grid.line_count)
