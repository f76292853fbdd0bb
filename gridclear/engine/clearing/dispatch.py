"""The operator's decision for one set of bids: who runs, and at what prices."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.dc.linear import runaway_units, solve_linear_network
from gridclear.engine.clearing.dc.prices import energy_range
from gridclear.engine.clearing.formulation.links import linked_problem, one_way, sent
from gridclear.engine.clearing.formulation.merit_order import merit_order
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.clearing.formulation.security import secured
from gridclear.engine.clearing.formulation.segments import segment
from gridclear.engine.clearing.nonlinear.solution import NonlinearSolution
from gridclear.engine.clearing.nonlinear.solve import solve_nonlinear_network
from gridclear.engine.model.grid import Grid
from gridclear.engine.model.market import Market
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import Infeasible, InvalidInput, SolverFailure


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A certified optimum of `market`, the same whichever method found it. Under AC it is a local one."""

    market: Market
    forced: Floats  # each unit's injection besides its segments
    solution: Solution

    @cached_property
    def unconstrained(self) -> Solution | None:
        """The optimum without limits on lines, links and interfaces; None if there is none."""
        solution, network, links = self.solution, self.market.network, self.market.network.links
        if not np.count_nonzero(solution.at_limit) and not (
            links.ids and self.link_room.min() <= solution.mw_tolerance
        ):
            return solution
        if network.is_linear and not links.ids:
            free = merit_order(solution.problem)
            return None if len(runaway_units(self.market, free)) else free
        grid = solution.problem.grid.without_limits()
        try:
            near = None if network.is_linear else solution
            free = _dispatch(replace(self.market, network=grid.network), grid, near).solution
        except (Infeasible, InvalidInput, SolverFailure):
            return None
        # Removing limits cannot cost more, so a dearer answer is only a local optimum.
        return free if free.cost <= solution.cost + 1e-4 + 1e-8 * abs(solution.cost) else None

    @cached_property
    def mw(self) -> Floats:
        return self.unit_mw(self.solution)

    @cached_property
    def price(self) -> Floats:
        """The LMP of each bus; NaN where nothing that is connected responds to price."""
        solution, segments = self.solution, self.solution.problem.segments
        price = np.where(solution.problem.priced_buses, solution.price, np.nan)
        if self.market.network.is_linear and np.count_nonzero(solution.line_dual):
            # A block that sets its bus's price does so to the last digit, which sums of shift factors can miss.
            sets = segments.flat & solution.is_free & (segments.bus < len(price))
            price[segments.bus[sets]] = segments.price[sets]
        return price

    def at(self, price: Floats, mw: Floats) -> "Dispatch":
        """With the prices and the MW of a clearing that this hour is part of. Its `solution` stays its own."""
        other = replace(self)
        vars(other).update(price=price, mw=mw)
        return other

    def alone(self) -> "Dispatch":
        """Undoes `at`: with the prices and the MW of its own solution."""
        return Dispatch(self.market, self.forced, self.solution)

    @cached_property
    def unit_price(self) -> Floats:
        """What each unit is paid for a MW: nothing where no price exists."""
        price = self.price[self.market.units.bus]
        return np.where(np.isnan(price), 0.0, price)

    @cached_property
    def price_range(self) -> tuple[Floats, Floats]:
        return energy_range(self.solution)

    @cached_property
    def link_mw(self) -> Floats:
        """What each link's sending end gives, positive from its from_bus."""
        forwards, backwards = sent(self.market.network.links, self.solution)
        mw: Floats = forwards - backwards
        return mw

    @cached_property
    def link_room(self) -> Floats:
        links = self.market.network.links
        return np.where(links.in_service, np.minimum(links.upper - self.link_mw, self.link_mw - links.lower), np.inf)

    def unit_mw(self, solution: Solution) -> Floats:
        units, count = self.market.units, len(self.forced)
        mw = units.sign * (self.forced + np.bincount(solution.problem.segments.unit, solution.x, count)[:count])
        if isinstance(solution, NonlinearSolution) and len(shunts := self.market.shunts):
            mw[shunts] = units.max_mw[shunts] * solution.voltage[units.bus[shunts]] ** 2
        return mw


def dispatch(market: Market, grid: Grid | None = None, near: Dispatch | None = None) -> Dispatch:
    """Clear the market. A `grid` of its network, or the dispatch of a `near` market on it, saves time."""
    if near and (grid is None or grid.outages):  # its grid watches the outages that it had to
        grid = near.solution.problem.grid
    return _dispatch(market, grid or Grid(market.network), near.solution if near else None)


def _dispatch(market: Market, grid: Grid, near: Solution | None) -> Dispatch:
    deadline.check()
    segments, forced = segment(market)
    fixed = sum_by(market.units.bus, forced, grid.bus_count)
    solve_network = solve_linear_network if market.network.is_linear else solve_nonlinear_network

    def solve(market: Market) -> Solution:
        return secured(linked_problem(market, grid, segments, fixed), partial(solve_network, market), near)

    try:
        links = market.network.links
        return Dispatch(
            market, forced, one_way(market, solve) if links.ids and links.loss_factor.any() else solve(market)
        )
    except Unsolved as failure:
        raise SolverFailure(f"The market could not be cleared to the precision that is checked: {failure}.") from None
