"""The operator's decision for coupled periods: who runs in each, and at what prices."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.dc.linear import bounded
from gridclear.engine.clearing.dc.optimality import certify
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.merit_order import merit_order
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.clearing.periods.exclusive import exclusive_optimum
from gridclear.engine.clearing.periods.infeasibility import refusal
from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.clearing.periods.prices import chosen_prices
from gridclear.engine.clearing.periods.program import StackedProgram
from gridclear.engine.model.grid import Grids
from gridclear.engine.model.horizon import Horizon
from gridclear.engine.solvers.builder import at_rows
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.program import NoFeasiblePoint, Unsolved
from gridclear.errors import SolverFailure

_SLACK = 10.0  # times the rounding tolerances that the methods work to


@dataclass(frozen=True, eq=False)
class Schedule:
    """An optimum of a horizon. Arrays run over its periods and then the items; prices are per MWh."""

    lines: Lines
    point: Point
    held: Ints  # the variables that `exclusive_optimum` put at rest
    has_open_prices: Bools | None  # by period; None if that is not known

    @property
    def stacked(self) -> StackedProgram:
        return self.lines.stacked

    def dispatch(self, period: int) -> Dispatch:
        """The period as one hour in which each segment's price includes what it costs elsewhere.

        It passes the check of one hour, which uses the line data and not the program's rows.
        """
        stacked, program = self.stacked, self.point.program
        problem, span = self.lines.problems[period], stacked.span(period)
        price = problem.segments.price + self.coupling_cost[span]
        segments = replace(problem.segments, price=price, lower=program.lower[span], upper=program.upper[span])
        solution = self.lines.solution(period, self.point.x, self.point.duals, replace(problem, segments=segments))
        # Its rounding is that of the whole program, which can hold far larger numbers than this period does.
        solution.mw_tolerance = max(solution.mw_tolerance, self.point.tolerance / _SLACK)
        rounding = self.point.dual_tolerance / _SLACK / stacked.weight[period]
        solution.price_tolerance = max(solution.price_tolerance, rounding)
        try:
            market = stacked.markets[period]
            return Dispatch(market, stacked.forced[period], certify(bounded(market, solution)))
        except Unsolved as failure:
            raise _failure(failure) from None

    def unit_mw(self, period: int) -> Floats:
        stacked = self.stacked
        market, solution = stacked.markets[period], self.lines.solution(period, self.point.x, self.point.duals)
        return Dispatch(market, stacked.forced[period], solution).unit_mw(bounded(market, solution))

    def without_line_limits(self) -> "Schedule":
        """For its cost alone. Any links keep their limits."""
        lines = Lines(self.stacked, self.stacked.program, has_limits=False)
        lines.relaxed = self.lines.relaxed
        return solved(lines, is_reported=False)

    @cached_property
    def coupling_cost(self) -> Floats:
        """By segment: what one more MWh of it costs through ramps, energy limits, stores and reserves."""
        stacked = self.stacked
        duals = self.point.duals[: len(stacked.program.row_lower)].copy()
        duals[: stacked.first_balance[-1]] = 0.0
        cost: Floats = -(duals @ stacked.program.matrix)[: len(stacked.segments)] / stacked.weight[stacked.period]
        return cost

    @cached_property
    def output(self) -> Floats:
        return self.stacked.output(self.point.x)

    def values(self, columns: Ints) -> Floats:
        return self.point.x[columns]

    def prices(self, rows: Ints) -> Floats:
        """The duals of rows in MW."""
        return at_rows(self.point.duals, rows) / self.stacked.weight[:, None]

    @cached_property
    def stored_mwh(self) -> Floats:
        """Before the first period, and then after each."""
        return self.values(self.stacked.columns.level) * self.stacked.mean_hours


def schedule(horizon: Horizon, grids: Grids, *, is_reported: bool = True) -> Schedule:
    """Raise `Infeasible`, with the cause, if no dispatch meets the limits.

    Unless it `is_reported`, only its cost is wanted, and any optimal prices will do.
    """
    stacked = StackedProgram(horizon, grids)
    try:
        return solved(Lines(stacked, stacked.program), is_reported=is_reported)
    except NoFeasiblePoint:
        raise refusal(horizon, grids) from None


def solved(lines: Lines, *, is_reported: bool, resting: Ints | None = None) -> Schedule:
    """If it `is_reported`, raise `NoFeasiblePoint` where no dispatch meets the limits."""
    stacked, is_open = lines.stacked, None
    try:
        # Ties change the cost only where demand responds, or where a cap or a floor stands in for a price.
        ties_matter = not np.isin(stacked.segments.rank, [Rank.SUPPLY, Rank.LINK, Rank.STORE]).all()
        point, held = exclusive_optimum(lines, shares=is_reported or ties_matter, resting=resting)
        if is_reported:
            point, is_open = chosen_prices(lines, point)
        if fault := point.fault(_SLACK):
            raise Unsolved(fault)
    except Unsolved as failure:
        if isinstance(failure, NoFeasiblePoint) and is_reported:
            raise
        for market, problem in zip(stacked.markets, stacked.problems, strict=True):
            bounded(market, merit_order(problem.holding(0 * problem.segments.lower, problem.segments.width > 0)))
        raise _failure(failure) from None
    return Schedule(lines, point.complementary(_SLACK), held, is_open)


def _failure(failure: Unsolved) -> SolverFailure:
    return SolverFailure(f"The periods could not be cleared to the precision that is checked: {failure}.")
