"""Clearing and settling many periods at once, where only their loads differ and the same limits bind.

Arrays run over the periods first. A period is taken only if its optimum is unique and passes the check here, and if
nothing in it would be warned of. All others are left to the clearing of one hour.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.formulation.merit_order import clear_pools
from gridclear.engine.clearing.load_series import CLEAR_OF_ZERO, Region
from gridclear.engine.clearing.outcome import Outcome, Totals
from gridclear.engine.clearing.settlement import values
from gridclear.engine.model.market import UNLIMITED_MW, Kind

_FEW_PERIODS = 3  # are quicker one by one


@dataclass(frozen=True, eq=False)
class _Points:
    periods: Ints
    loads: Floats
    x: Floats
    duals: Floats  # the energy price, and then the binding lines'
    injection: Floats

    def __getitem__(self, chosen: Bools) -> "_Points":
        return _Points(*(each[chosen] for each in vars(self).values()))


class LoadBatch:
    """For the region of a dispatch that has no warnings, and so one island and no load cut."""

    def __init__(self, region: Region) -> None:
        self._region, self._market, solution = region, region.market, region.solution
        self._grid, self._loads = solution.problem.grid, region.market.units.span(Kind.LOAD)
        self._is_traded = solution.problem.segments.unit < self._loads.start
        self._segments = solution.problem.segments[self._is_traded]
        units, count = self._market.units, self._grid.bus_count
        self._at_buses, self._by_unit = (
            _summing(self._segments.bus, count),
            _summing(self._segments.unit, len(units.ids)),
        )
        self._demand = _summing(units.bus[self._loads], count)
        self._forced = region.forced[: self._loads.start] @ _summing(units.bus[: self._loads.start], count)
        self._mw, self._money = solution.mw_tolerance, solution.price_tolerance

    @staticmethod
    def suits(region: Region) -> bool:
        network, units = region.market.network, region.market.units
        has_fixed_loads = region.market.curves.unit.max(initial=-1) < units.span(Kind.LOAD).start
        return bool(has_fixed_loads) and not network.interfaces.ids and network.resistance is None

    def clear(self, loads: Floats) -> tuple[Ints, Outcome] | None:
        """The rows of `loads` that it takes, and their outcomes as one, each of whose figures has a row for each."""
        points = self._points(loads)
        if len(points.periods) <= _FEW_PERIODS:
            return None
        grid, lines = self._grid, self._region.lines
        flow = grid.many_line_flows(points.injection)
        price = points.duals[:, :1] + points.duals[:, 1:] @ grid.shift_factors_at_buses(lines)
        is_taken = self._is_optimal(points, flow, price)
        points, flow, price = points[is_taken], flow[is_taken], price[is_taken]
        free_x, is_taken = self._unconstrained(points)
        if not np.count_nonzero(is_taken):
            return None
        return points.periods[is_taken], self._settled(
            points[is_taken], flow[is_taken], price[is_taken], free_x[is_taken]
        )

    def _points(self, loads: Floats) -> _Points:
        """The optimum if the region's limits bind, for the periods where that keeps the segments within their own."""
        region, segments = self._region, self._segments
        before, is_free = region.solution, region.solution.is_free[self._is_traded]
        change = (self._market.units.max_mw[self._loads] - loads) @ region.rows[
            :, self._market.units.bus[self._loads]
        ].T
        response, x = region.x_response[:, self._is_traded][:, is_free], before.x[self._is_traded]
        free, margin = x[is_free] + change @ response, CLEAR_OF_ZERO * self._mw
        periods = np.flatnonzero(
            ((free > segments.lower[is_free] + margin) & (free < segments.upper[is_free] - margin)).all(axis=1)
        )
        x = np.tile(x, (len(periods), 1))
        x[:, is_free] = free[periods]
        duals = before.row_duals(region.lines) + change[periods] @ region.dual_response
        return _Points(
            periods, loads[periods], x, duals, self._forced + x @ self._at_buses - loads[periods] @ self._demand
        )

    def _is_optimal(self, points: _Points, flow: Floats, price: Floats) -> Bools:
        """The Karush-Kuhn-Tucker conditions, with every limit that is not priced clear of binding."""
        solution, grid, lines, rules = self._region.solution, self._grid, self._region.lines, self._market.rules
        network, limits, segments = grid.network, grid.limits, self._segments
        mw, money, line_dual = CLEAR_OF_ZERO * self._mw, CLEAR_OF_ZERO * self._money, points.duals[:, 1:]
        reduced = segments.marginal(points.x) - price[:, segments.bus]
        is_free, side = solution.is_free[self._is_traded], np.where(solution.can_rise[self._is_traded], 1.0, -1.0)
        overload = np.maximum(flow - limits.upper, limits.lower - flow)
        incidence = _summing(network.from_bus, grid.bus_count) - _summing(network.to_bus, grid.bus_count)
        spread = price @ incidence.T
        spread[:, lines] -= line_dual
        conditions = [
            np.abs(points.injection - flow @ incidence) <= 100 * self._mw,
            np.abs(flow[:, lines] - solution.flow[lines]) <= self._mw,
            np.delete(overload, lines, axis=1) < -mw,
            np.sign(solution.line_dual[lines]) * line_dual > money,
            np.abs(reduced[:, is_free]) <= 100 * self._money,
            (side * reduced)[:, ~is_free] > money,
            (price > rules.price_floor + money) & (price < rules.price_cap - money),
            np.abs(grid.many_potential_gradients(spread)) <= 100 * self._money * grid.stiffness,
        ]
        return np.array([condition.all(axis=1) for condition in conditions]).all(axis=0)  # type: ignore[return-value]

    def _unconstrained(self, points: _Points) -> tuple[Floats, Bools]:
        """The segments without line limits, and whether no load would be cut there and no trade be unlimited."""
        if not len(self._region.lines) or not len(points.periods):
            return points.x, np.ones(len(points.periods), np.bool_)
        x, price = clear_pools(self._segments, points.x.sum(axis=1))
        rules = self._market.rules
        return x, (price > rules.price_floor) & (price < rules.price_cap) & (np.abs(x).max(axis=1) < UNLIMITED_MW / 4)

    def _unit_mw(self, x: Floats, loads: Floats) -> Floats:
        mw: Floats = self._market.units.sign * (self._region.forced + x @ self._by_unit)
        mw[:, self._loads] = loads
        return mw

    def _settled(self, points: _Points, flow: Floats, price: Floats, free_x: Floats) -> Outcome:
        market, solution, segments, lines = self._market, self._region.solution, self._segments, self._region.lines
        units, is_offer = market.units, market.units.sign > 0
        sets = segments.flat & solution.is_free[self._is_traded]
        price[:, segments.bus[sets]] = segments.price[sets]  # to the last digit, as in one hour
        mw = self._unit_mw(points.x, points.loads)
        payment, value = price[:, units.bus] * mw, values(market, mw)
        surplus = units.sign * (payment - value)
        added = units.sign * (value - values(market, self._unit_mw(free_x, points.loads)))
        shadow_price = np.zeros(flow.shape)
        shadow_price[:, lines] = np.abs(points.duals[:, 1:])
        sums: dict[str, Any] = {
            "cost": value @ is_offer,
            "welfare": value @ -units.sign,
            "producer_surplus": surplus @ is_offer,
            "consumer_surplus": surplus @ ~is_offer,
            "congestion_rent": payment @ -units.sign * bool(len(lines)),
            "efficiency_loss": added.sum(axis=1),
            "redispatch_cost": added @ is_offer,
        }
        totals = Totals(**sums)
        energy = price[:, self._grid.references[self._grid.island]]
        return Outcome(
            price, energy, mw, 0.0 * mw, payment, value, surplus, flow, shadow_price, shadow_price > 0, totals, ()
        )


def _summing(groups: Ints, count: int) -> sparse.csr_array:
    """Multiplied from the left by rows of values, it adds up each group's."""
    return sparse.csr_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)), shape=(len(groups), count))
