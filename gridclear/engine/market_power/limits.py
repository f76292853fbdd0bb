"""The network's limits, as the screens name them."""

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.dispatch import Dispatch


def limit_ids(result: Dispatch, limits: Ints) -> list[str]:
    """`limits` are places in a solution's `at_limit`."""
    return [result.solution.problem.grid.limits.name(limit).id for limit in limits.tolist()]


def loading(result: Dispatch, limit: int) -> Floats:
    """By how much one more MW from each unit, sent to its island's reference bus, presses on a binding limit."""
    solution = result.solution
    problem, flow = solution.problem, solution.flow[limit]
    is_upper = problem.upper[limit] - flow <= flow - problem.lower[limit]
    side = -np.sign(solution.line_dual[limit]) or (1.0 if is_upper else -1.0)
    factors: Floats = side * problem.grid.shift_factors(np.array([limit]), result.market.units.bus)[0]
    return factors
