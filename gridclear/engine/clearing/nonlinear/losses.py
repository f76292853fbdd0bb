"""DC flows with losses: a line loses resistance * flow^2 / base_mva, half at each end."""

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dc.angle_form import BASE_MW, angle_program
from gridclear.engine.clearing.formulation.problem import Problem
from gridclear.engine.clearing.nonlinear.model import LimitPairs, Model
from gridclear.engine.clearing.nonlinear.program import Entries, NonlinearProgram, Point, Rows
from gridclear.engine.clearing.nonlinear.sequential import sequential_quadratic
from gridclear.engine.model.network import Network


class LossModel(Model):
    """The angle form, with each line's losses in the balances of its two buses."""

    name = "DC with losses"
    balance_kinds = 1

    @classmethod
    def of(cls, problem: Problem) -> "LossModel":
        grid, network, count = problem.grid, problem.grid.network, len(problem.segments)
        linear, flows = angle_program(problem), count + np.arange(grid.line_count)
        matrix, half = sparse.coo_array(linear.matrix), _loss_weights(network) / 2
        lossy = np.flatnonzero(half)
        squares = Entries.of(*((end[lossy], flows[lossy], -half[lossy]) for end in (network.from_bus, network.to_bus)))
        rows = Rows(matrix.shape[0], Entries.of((matrix.row, matrix.col, matrix.data)), squares)
        bounds = linear.lower, linear.upper
        program = NonlinearProgram(linear.cost, linear.curvature, *bounds, rows, linear.row_lower, linear.row_upper)

        law_count, limit_count = grid.bus_count + grid.line_count, len(problem.lower)
        pairs = np.append(flows, len(linear.cost) + np.arange(law_count, rows.count))
        limits = LimitPairs(pairs, np.arange(limit_count), np.ones(limit_count))
        flow_rows = np.delete(np.arange(law_count), grid.references)
        flow_columns = count + np.arange(len(flow_rows))
        return cls(problem, program, law_count, limits, flow_rows, flow_columns, np.zeros(count))

    def solve(self, start: Point, strategy: str) -> Point:
        return sequential_quadratic(start, strategy)

    def line_flows(self, point: Point) -> tuple[Floats, Floats]:
        grid = self.problem.grid
        flow = point.z[len(self.problem.segments) :][: grid.line_count] * grid.network.in_service
        return flow * BASE_MW, _loss_weights(grid.network) * flow**2 * BASE_MW


def _loss_weights(network: Network) -> Floats:
    assert network.resistance is not None
    return network.resistance * network.in_service * BASE_MW / network.base_mva
