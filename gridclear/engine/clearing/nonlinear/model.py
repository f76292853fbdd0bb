"""The operator's problem as a nonlinear program, whichever equations the network has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.formulation.problem import Problem
from gridclear.engine.clearing.nonlinear.program import NonlinearProgram, Point


class LimitPairs(NamedTuple):
    """The program's pairs that stand for the grid's limits. A pair's dual times its weight is per MW of limit."""

    pair: Ints
    limit: Ints
    weight: Floats


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """In per unit of `BASE_MW`, so that duals are prices.

    The variables are the segments, the network's own, and any violations. The rows are each bus's
    balance of MW, the network's other equations up to `law_count`, and then limits.
    """

    problem: Problem
    program: NonlinearProgram
    law_count: int
    limits: LimitPairs
    # The rows and the variables of a power flow, which has one answer when each island's reference bus is slack.
    flow_rows: Ints
    flow_columns: Ints
    mvar_per_mw: Floats  # by segment

    name: ClassVar[str]
    balance_kinds: ClassVar[int]  # how many rows at the start are balances, for each bus

    @abstractmethod
    def solve(self, start: Point, strategy: str) -> Point:
        """Run the solver: "warm" from a nearby optimum, "exact" from its own answer, else "quick" or "sturdy"."""

    @abstractmethod
    def line_flows(self, point: Point) -> tuple[Floats, Floats]:
        """Each line's flow and its loss, in MW."""

    def at_rest(self) -> Floats:
        """The variables when next to nothing flows, from which a solver starts."""
        return np.zeros(len(self.program.cost))

    def voltage(self, point: Point) -> Floats:
        return np.ones(self.problem.grid.bus_count)
