"""Choosing energy prices where links tie those of several islands together.

Each segment bounds one island's price, or one by a rising function of another. So among the prices that clear,
one set is the lowest in every island at once and one is the highest, and a linear program finds each.
"""

from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.solvers.dense import subspaces
from gridclear.engine.solvers.program import Program, Simplex


def linked_range(solution: Solution) -> tuple[Floats, Floats]:
    """The lowest and the highest energy price that clear each island, given the shadow prices."""
    islands, none = solution.problem.islands, np.full(len(solution.energy), np.inf)
    low, high = -none, none.copy()
    low[islands] = high[islands] = solution.energy[islands]
    if program := _changes(solution):
        low[islands] += _farthest(program, -1.0)[0]
        high[islands] += _farthest(program, 1.0)[0]
    return low, high


def linked_energy(solution: Solution, floor: Floats, cap: Floats) -> Solution:
    """Take the lowest prices that keep to each island's floor; where none is lowest, the highest up to its cap."""
    if not (program := _changes(solution)):
        return solution
    islands, energy = solution.problem.islands, solution.energy.copy()
    lower = np.minimum((floor - energy)[islands], _farthest(program, 1.0)[0])
    lowest, change = _farthest(replace(program, lower=lower), -1.0)
    if not (is_settled := np.isfinite(lowest)).all():
        upper = np.where(is_settled, lowest, (cap - energy)[islands])
        change = _farthest(replace(program, lower=lowest, upper=upper), 1.0)[1]
    energy[islands] += change
    return replace(solution, energy=energy)


def _changes(solution: Solution) -> Program | None:
    """The changes in energy prices under which each segment is content where it is; None if there are none."""
    problem = solution.problem
    rows = problem.rows(np.empty(0, np.intp), problem.segments.bus)
    is_free = solution.can_fall & solution.can_rise
    if not subspaces(rows[:, is_free]).null.size:
        return None
    slack = np.where(np.abs(solution.reduced_cost) > solution.price_tolerance, solution.reduced_cost, 0.0) * ~is_free
    # Only the tightest segments at each port matter.
    ports, first, place = np.unique(problem.segments.bus, return_index=True, return_inverse=True)
    least, most = np.full(len(ports), -np.inf), np.full(len(ports), np.inf)
    np.maximum.at(least, place[solution.can_fall], slack[solution.can_fall].clip(max=0.0))
    np.minimum.at(most, place[solution.can_rise], slack[solution.can_rise].clip(0.0))
    zeros = np.zeros(len(rows))
    return Program(zeros, zeros, zeros - np.inf, zeros + np.inf, rows[:, first].T, least, most)


def _farthest(program: Program, way: float) -> tuple[Floats, Floats]:
    """How far each variable can go that way, and a point at which all that have an end are there."""

    def cone(bounds: Floats, size: float) -> Floats:
        return np.where(np.isfinite(bounds), 0.0, size)

    cost = np.full(len(program.cost), -way)
    variables = cone(program.lower, min(way, 0.0)), cone(program.upper, max(way, 0.0))
    rows = cone(program.row_lower, -np.inf), cone(program.row_upper, np.inf)
    is_endless = np.abs(Simplex()(Program(cost, program.curvature, *variables, program.matrix, *rows)).x) > 1e-9
    point = Simplex()(replace(program, cost=cost * ~is_endless)).x
    return np.where(is_endless, way * np.inf, point), point
