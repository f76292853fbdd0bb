"""The check that every answer passes before anyone sees it."""

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.solvers.program import Unsolved

_SLACK = 100.0  # times the rounding tolerances that the methods work to


def certify(solution: Solution, slack: float = _SLACK) -> Solution:
    """Return the solution if it meets the Karush-Kuhn-Tucker conditions, which here prove it optimal.

    The two network conditions use the line data directly, so they catch a bad factorisation too.
    A smaller `slack` tightens all the others.
    """
    if solution.is_certified:
        return solution
    problem, x, flow, dual = solution.problem, solution.x, solution.flow, solution.line_dual
    grid, segments, price = problem.grid, problem.segments, solution.price
    mw, money = slack * solution.mw_tolerance, slack * solution.price_tolerance
    # A steep segment turns the rounding of its MW into price.
    priced = money + segments.slope * np.abs(x) * 1e-14
    spread = price[grid.network.from_bus] - price[grid.network.to_bus]

    _require("unit limits", np.maximum(segments.lower - x, x - segments.upper), mw)
    _require(
        "bus balance",
        np.abs(solution.injection - grid.outflow(flow[: grid.line_count])),
        _SLACK * solution.mw_tolerance,
    )
    overload = solution.overload
    if problem.penalty is not None:
        _require("no limit is priced above its penalty", np.abs(dual) - problem.penalty, money)
        overload = overload[np.abs(dual) < problem.penalty - money]
    _require("line limits", overload, mw)
    _require("no dearer segment runs", (solution.reduced_cost - priced)[x > segments.lower + mw], 0.0)
    _require("no cheaper segment idles", (-solution.reduced_cost - priced)[x < segments.upper - mw], 0.0)
    _require("only lines at their upper limit are priced so", (problem.upper - flow)[dual < 0], mw)
    _require("only lines at their lower limit are priced so", (flow - problem.lower)[dual > 0], mw)
    gain = grid.potential_gradient(spread - grid.limits.on_lines(dual))
    _require("no gain from trade between buses", np.abs(gain), _SLACK * solution.price_tolerance * grid.stiffness)
    solution.is_certified = True
    return solution


def _require(condition: str, excess: Floats, tolerance: float) -> None:
    if np.count_nonzero(excess <= tolerance) < len(excess):  # also true of NaN
        raise Unsolved(f"the check of {condition} failed by {excess.max():.3g}")
