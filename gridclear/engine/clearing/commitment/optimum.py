"""The best schedule that the search finds, with its exact dispatch."""

from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools
from gridclear.engine.clearing.commitment.held import HeldProgram, HeldSchedule
from gridclear.engine.clearing.commitment.master import Master
from gridclear.engine.clearing.commitment.program import CommitmentProgram
from gridclear.engine.clearing.commitment.search import Search
from gridclear.engine.clearing.commitment.states import Decision
from gridclear.engine.clearing.commitment.tree import Tree, Verdict
from gridclear.engine.solvers.program import NoFeasiblePoint, Unsolved
from gridclear.errors import SolverFailure

_TREE_WORK = 3e7


class Optimum(NamedTuple):
    held: HeldSchedule
    bound: float  # under which no schedule's value lies
    search: Search


def optimum(model: CommitmentProgram, gap: float, start: Bools | None = None) -> Optimum:
    """Raises `NoFeasiblePoint` if there is no schedule. `start` is one to try first."""
    search = Search(Master(model), gap)
    if start is not None:
        search.try_schedule(search.master.holding(start))
    if not model.committed and not len(model.direction):
        _try_tree(search)
    if not search.is_closed:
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


def _try_tree(search: Search) -> None:
    """An order book has many steps and few choices. Plain branching is done before HiGHS has prepared its own."""

    def judge(decision: Decision) -> Verdict | None:
        is_feasible = search.try_schedule(search.master.holding(decision.on))
        return Verdict(search.value, np.zeros(len(search.model.units))) if is_feasible else None

    tree = Tree(search.master, judge, search.bound, _TREE_WORK)
    with deadline.allowing(0.5), deadline.attempt():
        while tree.dive(lambda: search.value - 0.95 * search.allowance):
            pass
    if search.x is not None:
        search.bound = max(search.bound, min(tree.bound, search.value))
