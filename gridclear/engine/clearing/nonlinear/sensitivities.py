"""How a nonlinear optimum moves with the bids."""

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.dc.angle_form import BASE_MW
from gridclear.engine.clearing.nonlinear.newton import Linearisation, binding
from gridclear.engine.clearing.nonlinear.solution import NonlinearSolution


class Sensitivities:
    """What a `Basis` is to a lossless network, though only to first order. The pairs are the program's, in MW."""

    def __init__(self, solution: NonlinearSolution, watched: Ints) -> None:
        point = self._point = solution.point
        bound, (below, above) = binding(point)[0], point.room
        self._system = Linearisation(point, bound)
        self.count, self.loose, self.dual = len(solution.x), ~bound, point.dual
        self.value = point.value * BASE_MW
        self.lower, self.upper = self.value - below * BASE_MW, self.value + above * BASE_MW
        self.binding = len(point.z) + np.arange(len(solution.price))  # the balances of MW, which give the prices
        self.watched_rows = 1.0 * (np.arange(len(solution.price))[:, None] == watched)

    def solve(self, pull: Floats, push: Floats) -> tuple[Floats, Floats]:
        """The change in the segments and the prices when the segments' prices fall by `pull`, and demand rises."""
        change, dual_change = self._solve(pull, push / BASE_MW)
        return change[: self.count] * BASE_MW, dual_change[: len(self.binding)]

    def rates(self, pull: Floats) -> tuple[Floats, Floats]:
        """How every pair's value and dual change with `pull`."""
        point, (change, dual_change) = self._point, self._solve(pull, np.empty(0))
        reduced = point.program.curvature * change + self._system.curvature_along(change)
        reduced -= dual_change @ point.jacobian_matrix
        reduced[: self.count] -= pull
        return np.append(change, point.jacobian_matrix @ change) * BASE_MW, np.append(reduced, dual_change)

    def _solve(self, pull: Floats, push: Floats) -> tuple[Floats, Floats]:
        point = self._point
        return self._system.solve(
            np.pad(pull, (0, len(point.z) - len(pull))), np.pad(push, (0, len(point.duals) - len(push)))
        )
