"""Clearing with every angle and flow as a variable: sparse, and so the faster form when many lines bind."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.solvers.program import PrimalDual, Program, softened

BASE_MW = 100.0  # interior-point methods do best on quantities near one


def solve_by_angles(problem: Problem, solver: Callable[[Program], PrimalDual]) -> Solution:
    grid, count = problem.grid, len(problem.segments)
    program = angle_program(problem)
    answer = solver(program)
    price, law_dual, sum_dual = np.split(answer.duals, [grid.bus_count, grid.bus_count + grid.line_count])
    # What is left of a flow variable's optimality condition is the dual of its limit.
    network, line_dual = grid.network, np.append(np.zeros(grid.line_count), sum_dual)
    left = price[network.from_bus] - price[network.to_bus] - law_dual * _law_scale(problem)[0]
    line_dual[: grid.line_count] = (left - grid.limits.on_lines(line_dual)) * network.in_service
    return Solution(problem, answer.x[:count] * BASE_MW, price[grid.references], line_dual)


def without_remote_limits(problem: Problem) -> Problem:
    """The problem without the limits that exceed all the MW there are, which stall an interior-point method.

    Negative reactances can take a flow even there, so an answer must still be held to the whole problem.
    """
    reach = problem.segments.width.sum() + np.abs(problem.fixed).sum() + np.abs(problem.grid.shift_flow).sum()
    lower = np.where(problem.lower < -reach, -np.inf, problem.lower)
    return replace(problem, lower=lower, upper=np.where(problem.upper > reach, np.inf, problem.upper))


def angle_program(problem: Problem) -> Program:
    """Variables: segments, flows, potentials, violations. Rows: bus balances, flow laws, limits on sums of flows."""
    grid, segments, network, sums = problem.grid, problem.segments, problem.grid.network, problem.grid.limits.sums
    buses, lines, count = grid.bus_count, grid.line_count, len(segments)
    on_flow, on_potential = _law_scale(problem)
    flow, law, potential = count + np.arange(lines), buses + np.arange(lines), count + lines
    entries = [
        injections(problem),
        (network.from_bus, flow, -np.ones(lines)),
        (network.to_bus, flow, np.ones(lines)),
        (law, flow, on_flow),
        (law, potential + grid.tail, -on_potential),
        (law, potential + grid.head, on_potential),
        (buses + lines + sums.limit, flow[sums.line], sums.factor),
    ]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    matrix = sparse.csr_array((values, (rows, columns)), shape=(buses + len(problem.lower), potential + buses + 1))
    kept = np.ones(matrix.shape[1], np.bool_)
    kept[potential + grid.references] = kept[-1] = False
    matrix = matrix[:, kept]
    matrix.eliminate_zeros()

    free = np.full(buses - len(grid.references), np.inf)
    costless = np.zeros(lines + len(free))
    target = np.concatenate([-problem.fixed, on_flow * grid.shift_flow])
    program = Program(
        cost=np.concatenate([segments.price, costless]),
        curvature=np.concatenate([segments.slope * BASE_MW, costless]),
        lower=np.concatenate([segments.lower, problem.lower[:lines], -free]) / BASE_MW,
        upper=np.concatenate([segments.upper, problem.upper[:lines], free]) / BASE_MW,
        matrix=matrix,
        row_lower=np.append(target, problem.lower[lines:]) / BASE_MW,
        row_upper=np.append(target, problem.upper[lines:]) / BASE_MW,
    )
    return program if problem.penalty is None else softened(program, np.append(np.full(buses, np.inf), problem.penalty))


def injections(problem: Problem) -> tuple[Ints, Ints, Floats]:
    """The bus, the segment and the MW of each thing that one MW of a segment does."""
    grid, links = problem.grid, problem.links
    bus, weight = problem.segments.bus.copy(), np.ones(len(problem.segments))
    ways = bus[links] - grid.bus_count
    bus[links], weight[links] = grid.sender[ways], -1.0
    segment = np.append(np.arange(len(bus)), links)
    return np.append(bus, grid.receiver[ways]), segment, np.append(weight, grid.delivered[ways])


def _law_scale(problem: Problem) -> tuple[Floats, Floats]:
    """A flow law's coefficients on its flow and on its potentials, balanced around one."""
    susceptance = problem.grid.susceptance
    on_flow = 1.0 / np.sqrt(np.where(susceptance == 0, 1.0, np.abs(susceptance)))
    return on_flow, on_flow * susceptance
