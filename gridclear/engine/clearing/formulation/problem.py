"""The operator's problem, which every method of clearing solves.

    minimise    sum of  price * x + slope * x^2 / 2  over the segments
    subject to  each island's injections sum to zero            (dual: energy)
                lower <= flow <= upper on each limit            (dual: line_dual)
                lower <= x <= upper on each segment

A bus's price is its island's `energy` plus its shift factors weighted by `line_dual`. So a limit's dual is
negative at its upper bound and positive at its lower one. A limit with a penalty may be passed at that cost for
each MW; its dual is never larger, and is that large once it is passed. "Lines" here are all of the grid's limits.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, largest, sum_by
from gridclear.engine.clearing.formulation.segments import Segments
from gridclear.engine.model.grid import Grid
from gridclear.engine.model.topology import groups
from gridclear.engine.solvers.dense import dependent_rows

# What a `Solution` computes from its x alone, and from its duals alone.
_OF_THE_POINT = ("injection", "flow", "overload", "mw_tolerance", "can_fall", "can_rise", "is_free", "dual_directions")
_OF_THE_DUALS = ("price", "price_tolerance")


@dataclass(frozen=True, eq=False)
class Problem:
    grid: Grid
    segments: Segments
    fixed: Floats  # injection by bus
    lower: Floats  # flow limits by line
    upper: Floats
    penalty: Floats | None = None
    # The x and the energy prices of `merit_order`, once it has run: the efficiency loss needs them again.
    pools: list[Floats] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def on(cls, grid: Grid, segments: Segments, fixed: Floats) -> "Problem":
        return cls(grid, segments, fixed, grid.limits.lower, grid.limits.upper, grid.limits.penalty)

    @cached_property
    def segment_island(self) -> Ints:
        return self.grid.port_island[self.segments.bus]

    @cached_property
    def links(self) -> Ints:
        """The segments that are links'."""
        return (self.segments.bus >= self.grid.bus_count).nonzero()[0]

    @cached_property
    def linked_islands(self) -> Ints:
        """The island that each of those sends from, and then the one that each sends to."""
        grid = self.grid
        ways = self.segments.bus[self.links] - grid.bus_count
        return grid.island[np.append(grid.sender[ways], grid.receiver[ways])]

    @cached_property
    def islands(self) -> Ints:
        """The islands that have segments, and so a balance row."""
        islands = np.append(self.segment_island, self.linked_islands) if len(self.links) else self.segment_island
        return np.bincount(islands).nonzero()[0]

    @cached_property
    def priced_buses(self) -> Bools:
        """Those that lines and links join to something that responds to price."""
        grid = self.grid
        priced = np.zeros(len(grid.references), np.bool_)
        responds = self.segments.width > 0  # a store may have no MW
        responds[self.links] = False
        if not len(self.links):
            priced[self.segment_island[responds]] = True
            return priced[grid.island]
        senders, receivers = self.linked_islands.reshape(2, -1)
        joined = groups(senders, receivers, len(priced))
        priced[joined[self.segment_island[responds]]] = True
        return priced[joined[grid.island]]

    @cached_property
    def fixed_flow(self) -> Floats:
        return self.grid.flows(self.fixed)

    @cached_property
    def _fixed_mw(self) -> float:
        return float(np.abs(self.fixed).sum() + np.abs(self.grid.shift_flow).sum())

    def injection(self, x: Floats) -> Floats:
        return self.fixed + self.grid.at_buses(self.segments.bus, x)

    def flow_changes(self, changes: Floats, segments: Ints) -> Floats:
        """The change in each flow when the segments' injections change so."""
        return self.grid.flow_changes(self.grid.at_buses(self.segments.bus[segments], changes))

    def island_sums(self, by_bus: Floats) -> Floats:
        return sum_by(self.grid.island, by_bus, len(self.grid.references))

    def mw_tolerance(self, x: Floats) -> float:
        """Quantities closer than this are equal but for rounding."""
        return 1e-9 + 2e-12 * (self._fixed_mw + float(np.abs(x).sum()))

    def rows(self, lines: Ints, buses: Ints) -> Floats:
        """The balance rows of `islands` and then the rows of the lines, for one MW at each of the buses."""
        return np.concatenate([self.grid.balances(self.islands, buses), self.grid.shift_factors(lines, buses)])

    def overload(self, flow: Floats) -> Floats:
        """By how much each line is past its limit; negative within it."""
        return np.maximum(flow - self.upper, self.lower - flow)

    def beyond(self, line_dual: Floats) -> tuple[Floats, Floats]:
        """The range of each flow if those with a dual are past their limits, and the others within them."""
        lower = np.where(line_dual < 0, self.upper, np.where(line_dual > 0, -np.inf, self.lower))
        return lower, np.where(line_dual > 0, self.lower, np.where(line_dual < 0, np.inf, self.upper))

    def duals_at_penalty(self, line_dual: Floats) -> Floats:
        """Those of the duals that are at their penalties."""
        if self.penalty is None:
            return np.zeros(len(line_dual))
        is_paid = np.abs(line_dual) >= self.penalty - price_tolerance(line_dual)
        return np.where(is_paid, np.copysign(self.penalty, line_dual), 0.0)

    def holding(self, x: Floats, moving: Bools) -> "Problem":
        """The problem in the `moving` segments alone, with the others held at x."""
        fixed = self.injection(np.where(moving, 0.0, x))
        return Problem(self.grid, self.segments[moving], fixed, self.lower, self.upper, self.penalty)


@dataclass(eq=False)
class Solution:
    """A point and its duals. Its arrays are never changed; `replace` makes another, which is not yet certified."""

    problem: Problem
    x: Floats
    energy: Floats  # by island
    line_dual: Floats
    is_certified: bool = field(default=False, init=False)

    @classmethod
    def from_rows(
        cls, problem: Problem, x: Floats, lines: Ints, duals: Floats, others: Floats | None = None
    ) -> "Solution":
        """`duals` are those of `problem.rows(lines, ...)`. The other lines have none, unless these are given."""
        energy = np.zeros(len(problem.grid.references))
        line_dual = np.zeros(len(problem.lower)) if others is None else others.copy()
        count = len(problem.islands)
        energy[problem.islands], line_dual[lines] = duals[:count], duals[count:]
        return cls(problem, x, energy, line_dual)

    def row_duals(self, lines: Ints) -> Floats:
        return np.concatenate([self.energy[self.problem.islands], self.line_dual[lines]])

    def with_duals(self, energy: Floats, line_dual: Floats) -> "Solution":
        """The same point with other duals, which may price only lines at their limits. It is not yet certified."""
        return self._sharing(Solution(self.problem, self.x, energy, line_dual), _OF_THE_POINT)

    def with_x(self, x: Floats) -> "Solution":
        """Another point with the same duals. It is not yet certified."""
        return self._sharing(Solution(self.problem, x, self.energy, self.line_dual), _OF_THE_DUALS)

    def _sharing(self, other: "Solution", names: tuple[str, ...]) -> "Solution":
        known = vars(self)
        vars(other).update({name: known[name] for name in names if name in known})
        return other

    def within(self, islands: Bools) -> "Solution":
        """The same point, with the segments of all other islands held."""
        moving = islands[self.problem.segment_island]
        if np.count_nonzero(moving) == len(moving):
            return self
        return Solution(self.problem.holding(self.x, moving), self.x[moving], self.energy, self.line_dual)

    @cached_property
    def injection(self) -> Floats:
        return self.problem.injection(self.x)

    @cached_property
    def flow(self) -> Floats:
        return self.problem.grid.flows(self.injection)

    @cached_property
    def overload(self) -> Floats:
        return self.problem.overload(self.flow)

    @cached_property
    def price(self) -> Floats:
        """The LMPs: each island's energy price, plus the congestion part."""
        grid = self.problem.grid
        energy = self.energy[grid.island]
        return energy + grid.congestion_prices(self.line_dual) if np.count_nonzero(self.line_dual) else energy

    @cached_property
    def cost(self) -> float:
        """The objective, without any penalties."""
        return float(self.problem.segments.marginal(self.x / 2) @ self.x)

    @cached_property
    def reduced_cost(self) -> Floats:
        """By how much each segment's marginal price exceeds its bus's price."""
        segments = self.problem.segments
        return segments.marginal(self.x) - self.problem.grid.at_ports(self.price)[segments.bus]

    @cached_property
    def mw_tolerance(self) -> float:
        return self.problem.mw_tolerance(self.x)

    @cached_property
    def price_tolerance(self) -> float:
        """Prices closer than this are equal but for rounding."""
        return price_tolerance(self.price, self.line_dual)

    @cached_property
    def can_fall(self) -> Bools:
        return self.x > self.problem.segments.lower + self.mw_tolerance

    @cached_property
    def can_rise(self) -> Bools:
        return self.x < self.problem.segments.upper - self.mw_tolerance

    @cached_property
    def at_limit(self) -> Bools:
        return np.logical_or(self.overload >= -self.mw_tolerance, self.line_dual)

    @cached_property
    def violation(self) -> Floats:
        """The MW by which each limit is passed at its penalty."""
        if self.problem.penalty is None:
            return np.zeros(len(self.line_dual))
        return np.where((self.overload > self.mw_tolerance) & (self.problem.penalty < np.inf), self.overload, 0.0)

    @cached_property
    def is_free(self) -> Bools:
        """The segments that are off both of their bounds."""
        return self.can_fall & self.can_rise

    @cached_property
    def dual_directions(self) -> tuple[Ints, Floats]:
        """The lines at their limits, and the ways that their `row_duals` can move and keep free segments' prices."""
        problem = self.problem
        lines = (self.at_limit if problem.penalty is None else self.at_limit & (self.violation == 0)).nonzero()[0]
        return lines, dependent_rows(problem.rows(lines, problem.segments.bus[self.is_free]))

    @cached_property
    def objective(self) -> float:
        segments, penalty, passed = self.problem.segments, self.problem.penalty, self.violation > 0
        paid = 0.0 if penalty is None else penalty[passed] @ self.violation[passed]
        return float(segments.marginal(self.x / 2) @ self.x + paid)


def price_tolerance(*prices: Floats) -> float:
    return 1e-10 + 1e-11 * max(map(largest, prices))
