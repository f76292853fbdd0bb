"""Clearing one market under many loads.

While the same limits bind, the optimum is an affine function of the loads, and a year of hours meets few such
regions. So each is kept, and a new load is tried in the nearest. The answer is certified like any other.
"""

import numpy as np

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.dc.basis import Basis
from gridclear.engine.clearing.dc.optimality import certify
from gridclear.engine.clearing.dc.prices import ambiguous_buses
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.clearing.formulation.segments import segment
from gridclear.engine.clearing.nonlinear.solution import NonlinearSolution
from gridclear.engine.model.market import Kind, Market
from gridclear.engine.solvers.program import Unsolved

_KEPT_NUMBERS = 4_000_000
_MOST_REGIONS = 64
_MOST_ROWS = 60
_TRIES = 2
CLEAR_OF_ZERO = 1e3  # times the rounding tolerances


class LoadSeries:
    """Takes any markets, and is fast while only their loads change. It gives what `dispatch` would, but for rounding.

    Markets that are not on the same `Network` object start afresh, unless they are known to be on `equal_networks`.
    """

    def __init__(self, *, equal_networks: bool = False) -> None:
        self._equal_networks = equal_networks
        self.latest: Dispatch | None = None
        self.is_unique = False  # known of the latest: no other dispatch or prices are optimal
        self.region: Region | None = None  # one that holds the latest
        self._regions: list[Region] = []
        self._loads = np.empty((0, 0))  # those that each region last met

    def dispatch(self, market: Market) -> Dispatch:
        if self.latest and not self._equal_networks and market.network is not self.latest.market.network:
            self.latest = None
        is_warm, result = self.latest is not None, self._warm(market)
        if is_warm and not self.is_unique and _has_open_prices(result):
            return dispatch(market, result.solution.problem.grid)
        return result

    def _warm(self, market: Market) -> Dispatch:
        loads = market.units.max_mw[market.units.span(Kind.LOAD)]
        follows = self.latest is not None and _differ_only_in_loads(market, self.latest.market)
        if not follows:
            self._regions, self._loads = [], np.empty((0, len(loads)))
        nearest: list[int] = np.abs(self._loads - loads).sum(axis=1).argsort()[:_TRIES].tolist()
        for index in nearest:
            if result := self._regions[index].dispatch(market):
                self._loads[index] = loads
                self.latest, self.is_unique, self.region = result, True, self._regions[index]
                return result
        self.latest, self.is_unique = dispatch(market, near=self.latest), False
        region = self.region = Region.around(self.latest) if follows else None
        if region:
            kept = min(_MOST_REGIONS, _KEPT_NUMBERS // region.size)
            self._regions, self._loads = [region, *self._regions[:kept]], np.vstack([loads, self._loads[:kept]])
        return self.latest


class Region:
    """An optimum, and how it moves with each of the `rows` of the injections while the same limits bind."""

    def __init__(self, result: Dispatch, basis: Basis) -> None:
        solution = self.solution = result.solution
        self.lines = np.flatnonzero(solution.line_dual)
        self._pattern = _pattern(solution)
        self._free, self._at_upper = solution.can_fall & solution.can_rise, ~solution.can_rise
        market = self.market = result.market
        self.forced = result.forced
        self._loads = market.units.span(Kind.LOAD)
        # Loads that can be neither shed nor bid away make no segments.
        is_rationed = market.rules.price_cap < np.inf or market.rules.price_floor > -np.inf
        self._loads_are_rigid = not is_rationed and market.curves.unit.max(initial=-1) < self._loads.start
        self.rows = basis.watched_rows
        responses = [basis.solve(np.zeros(basis.count), push) for push in -np.eye(len(self.rows))]
        self.x_response, self.dual_response = (np.array(part) for part in zip(*responses, strict=True))
        self.size = self.rows.size + self.x_response.size + 20 * len(basis.value)

    @classmethod
    def around(cls, result: Dispatch) -> "Region | None":
        """None unless the optimum is unique, on a lossless network with no links or outages."""
        solution, network = result.solution, result.market.network
        problem, rows = solution.problem, len(solution.problem.islands) + np.count_nonzero(solution.line_dual)
        is_plain = network.is_linear and not network.links.ids and problem.grid.outages is None
        if not is_plain or problem.penalty is not None or not 0 < rows <= _MOST_ROWS or not _is_strict(solution):
            return None
        try:
            basis = Basis(solution, np.arange(problem.grid.bus_count))
            free = solution.can_fall & solution.can_rise
            is_regular = len(basis.binding) == rows and np.array_equal(basis.loose[: basis.count], free)
            return cls(result, basis) if is_regular else None
        except Unsolved:
            return None

    def dispatch(self, market: Market) -> Dispatch | None:
        """The optimum, if the same limits bind there."""
        before, grid = self.solution, self.solution.problem.grid
        known, units = before.problem.segments, market.units
        if self._loads_are_rigid:
            segments, forced, x = known, self.forced.copy(), before.x.copy()
            forced[self._loads] = -units.max_mw[self._loads]
        else:
            segments, forced = segment(market)
            if not (np.array_equal(segments.unit, known.unit) and np.array_equal(segments.price, known.price)):
                return None
            x = np.where(self._free, before.x, np.where(self._at_upper, segments.upper, segments.lower))
        problem = Problem.on(grid, segments, sum_by(units.bus, forced, grid.bus_count))
        change = self.rows @ (problem.injection(x) - before.injection)
        x += change @ self.x_response
        solution = Solution.from_rows(
            problem, x, self.lines, before.row_duals(self.lines) + change @ self.dual_response
        )
        if _pattern(solution) != self._pattern or not _is_strict(solution):
            return None
        try:
            return Dispatch(market, forced, certify(solution))
        except Unsolved:
            return None


def _has_open_prices(result: Dispatch) -> bool:
    """The choice among prices that are not unique depends a little on the start, so it is made from `/clear`'s."""
    solution = result.solution
    if isinstance(solution, NonlinearSolution):
        return not solution.has_unique_prices
    if not solution.line_dual.any():
        return False
    try:
        return bool(ambiguous_buses(solution, np.ones(len(solution.energy), np.bool_)).any())
    except Unsolved:
        return True


def _pattern(solution: Solution) -> bytes:
    return solution.can_fall.tobytes() + solution.can_rise.tobytes() + solution.at_limit.tobytes()


def _is_strict(solution: Solution) -> bool:
    """Whether every limit that is met has a dual clear of zero, so that no tie or range of prices can arise."""
    held = ~(solution.can_fall & solution.can_rise)
    duals: Floats = np.concatenate([solution.reduced_cost[held], solution.line_dual[solution.at_limit]])
    return bool(np.abs(duals).min(initial=np.inf) > CLEAR_OF_ZERO * solution.price_tolerance)


def _differ_only_in_loads(market: Market, other: Market) -> bool:
    first_load = market.units.span(Kind.LOAD).start
    return (
        market.curves is other.curves
        and market.units.bus is other.units.bus
        and market.units.min_mw[:first_load].tobytes() == other.units.min_mw[:first_load].tobytes()
        and market.units.max_mw[:first_load].tobytes() == other.units.max_mw[:first_load].tobytes()
    )
