"""An optimum of a nonlinear model, read as the rest of clearing reads any solution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from gridclear.engine.arrays import Bools, Floats, sum_by
from gridclear.engine.clearing.dc.angle_form import BASE_MW
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.clearing.nonlinear.model import Model
from gridclear.engine.clearing.nonlinear.program import TOLERANCE, Point


@dataclass(eq=False)
class NonlinearSolution(Solution):
    model: Model
    point: Point
    has_unique_prices: bool

    @classmethod
    def at(cls, model: Model, point: Point, has_unique_prices: bool = True) -> "NonlinearSolution":
        problem, segments = model.problem, model.problem.segments
        x = np.clip(point.z[: len(segments)] * BASE_MW, segments.lower, segments.upper)
        for bound in (segments.lower, segments.upper):  # which the change of units has rounded
            x = np.where(np.abs(x - bound) < 1e-10, bound, x)
        # A limit's dual takes its sign from the flow, as it does under DC.
        pair, limit, weight = model.limits
        duals, flow = _limit_duals(model, point), problem.grid.limits.flows(model.line_flows(point)[0])
        is_size = point.room[0][pair] == np.inf
        duals = np.where(is_size & (problem.lower[limit] > -np.inf) & (flow[limit] < 0), -duals, duals)
        line_dual = sum_by(limit, weight * duals, len(problem.lower))
        return cls(problem, x, point.duals[problem.grid.references], line_dual, model, point, has_unique_prices)

    @cached_property
    def flow(self) -> Floats:
        return self.problem.grid.limits.flows(self.model.line_flows(self.point)[0])

    @cached_property
    def price(self) -> Floats:
        return self.point.duals[: self.problem.grid.bus_count]

    @cached_property
    def reduced_cost(self) -> Floats:
        return self.point.dual[: len(self.x)]

    @cached_property
    def mw_tolerance(self) -> float:
        return max(self.problem.mw_tolerance(self.x), BASE_MW * TOLERANCE / 10)

    @cached_property
    def price_tolerance(self) -> float:
        return self.point.price_scale * TOLERANCE / 10

    @cached_property
    def at_limit(self) -> Bools:
        pair, limit, _ = self.model.limits
        reached: Bools = self.line_dual != 0
        reached[limit[np.minimum(*self.point.room)[pair] * BASE_MW <= self.mw_tolerance]] = True
        return reached

    @cached_property
    def voltage(self) -> Floats:
        return self.model.voltage(self.point)

    @cached_property
    def congestion(self) -> Floats:
        """By bus, the part of the price that is due to limits on flows: their duals times the power flow's own
        shift factors, at these voltages."""
        model, point = self.model, self.point
        weights, duals = np.zeros(len(point.value)), np.zeros(len(point.duals))
        weights[model.limits.pair] = _limit_duals(model, point)
        if weights.any():
            pull = weights[: len(point.z)] + weights[len(point.z) :] @ point.jacobian_matrix
            equations = point.jacobian_matrix[model.flow_rows][:, model.flow_columns]
            try:
                duals[model.flow_rows] = splu(equations.T.tocsc()).solve(-pull[model.flow_columns])
            except RuntimeError:  # a line is at the most that it can carry, and so has no shift factors
                return self.price - self.energy[self.problem.grid.island]
        return duals[: len(self.price)]


def _limit_duals(model: Model, point: Point) -> Floats:
    """Without what a solver leaves on limits that do not bind."""
    pair = model.limits.pair
    is_reached = np.minimum(*point.room)[pair] <= np.maximum(np.abs(point.pressure[pair]), TOLERANCE)
    return np.where(
        is_reached & (np.abs(point.dual[pair]) > point.price_scale * TOLERANCE / 100), point.dual[pair], 0.0
    )
