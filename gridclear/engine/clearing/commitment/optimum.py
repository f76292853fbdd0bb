"""The best schedule that the search finds, with its exact dispatch."""

from typing import NamedTuple

from gridclear.engine.arrays import Bools
from gridclear.engine.clearing.commitment.held import HeldProgram, HeldSchedule
from gridclear.engine.clearing.commitment.master import Master
from gridclear.engine.clearing.commitment.program import CommitmentProgram
from gridclear.engine.clearing.commitment.search import Search
from gridclear.engine.solvers.program import NoFeasiblePoint, Unsolved
from gridclear.errors import SolverFailure


class Optimum(NamedTuple):
    held: HeldSchedule
    bound: float  # under which no schedule's value lies
    search: Search


def optimum(model: CommitmentProgram, gap: float, start: Bools | None = None) -> Optimum:
    """Raises `NoFeasiblePoint` if there is no schedule. `start` is one to try first."""
    search = Search(Master(model), gap)
    if start is not None:
        search.try_schedule(search.master.holding(start))
    search.run()
    if search.x is None:
        raise SolverFailure("No schedule was found in time, nor a proof that none exists. Raise time_limit.")
    try:
        held = HeldProgram(model, model.decision(search.x)).solve()
    except NoFeasiblePoint:
        raise Unsolved("the schedule has no dispatch") from None
    # The two programs state the same rules in different ways, so each checks the other.
    rounding = 1e-5 + 1e-7 * abs(model.cost(held.x) / model.stacked.mean_hours) + 1e-9 * abs(held.value)
    if not search.bound - rounding <= held.value <= search.value + rounding:
        raise Unsolved(f"its dispatch costs {held.value:.10g}, outside {search.bound:.10g} to {search.value:.10g}")
    return Optimum(held, search.bound, search)
