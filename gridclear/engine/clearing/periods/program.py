"""The hourly problems stacked into one program, with rows for what joins them.

    minimise    the sum over periods of hours * (segments' cost + reserves' cost + shortage)  -  value of what is left
    subject to  each period's balances and, once they matter, its line limits
                -ramp_down <= output - the last period's output <= ramp_up
                sum of hours * output <= max_mwh
                level = retained * last level + hours * (charge * efficiency - discharge / efficiency + inflow - spill)
                discharge / max_mw + charge / max_charge_mw <= 1
                reserves held + shortage >= requirement
                output + upward reserves <= max_mw,  and  output - downward reserves >= min_mw
                output + upward reserves - the last period's output <= ramp_up,  where ramps limit reserves

Time is counted in mean periods, so that the numbers are of one size whatever the periods' length.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints, sum_by
from gridclear.engine.clearing.formulation.links import linked_problem
from gridclear.engine.clearing.formulation.problem import Problem
from gridclear.engine.clearing.formulation.segments import Rank, Segments, segment
from gridclear.engine.model.grid import Grids
from gridclear.engine.model.horizon import Horizon
from gridclear.engine.model.market import UNLIMITED_MW, Kind, Market
from gridclear.engine.solvers.builder import NONE, Builder, Terms

Segmenter = Callable[[int, Market], tuple[Segments, Floats]]  # `segment`, given the period too


class Columns(NamedTuple):
    """The variables besides the segments, by period and item. Charge is negative, since it is an injection."""

    discharge: Ints
    charge: Ints
    spill: Ints
    level: Ints  # before the first period, and then after each
    held: Ints  # by pair of an offer and a reserve
    short: Ints


class Rows(NamedTuple):
    """By period and item, or by item alone."""

    ramp: Ints
    energy_limit: Ints
    level: Ints
    time_share: Ints
    cycle: Ints
    final: Ints
    requirement: Ints
    headroom: Ints  # by offer that may hold a reserve
    footroom: Ints
    reserve_ramp: Ints  # by offer with ramps


class StackedProgram:
    """`program` has no line limits. Its first variables are each period's segments, and its first rows the balances.

    `relief` is more segments for the last period. A `segmenter` takes the place of the market's own rules.
    """

    def __init__(
        self, horizon: Horizon, grids: Grids, relief: Segments | None = None, segmenter: Segmenter | None = None
    ) -> None:
        self.horizon, self._segmenter, count = horizon, segmenter, len(horizon)
        self.mean_hours = float(horizon.hours.mean())
        self.weight = horizon.hours / self.mean_hours
        self.markets = [horizon.market(period) for period in range(count)]
        self.problems: list[Problem] = []
        self.forced = np.empty((count, len(self.markets[0].units.ids)))
        for period, market in enumerate(self.markets):
            deadline.check()
            self.problems.append(self._problem(period, market, grids, relief if period == count - 1 else None))
        self.segments = Segments.joined([problem.segments for problem in self.problems])
        self.first_segment = np.cumsum([0, *(len(problem.segments) for problem in self.problems)])
        self.first_balance = np.cumsum([0, *(len(problem.grid.references) for problem in self.problems)])
        self.period = np.repeat(np.arange(count), np.diff(self.first_segment))  # by segment

        offers = self.markets[0].units.span(Kind.OFFER)
        self.min_mw = np.array([market.units.min_mw[offers] for market in self.markets])
        self.max_mw = np.array([market.units.max_mw[offers] for market in self.markets])
        self.holders = np.unique(horizon.reserves.offer)
        self._offered = np.flatnonzero(self.segments.unit < offers.stop)

        self._build = build = Builder()
        weight, segments = self.weight[self.period], self.segments
        build.columns(segments.lower, segments.upper, weight * segments.price, weight * segments.slope)
        self.columns = self._columns()
        self._balances()
        self.rows = Rows(
            self._ramps(), self._energy_limits(), *self._stores(), *self._reserves(), self._reserve_ramps()
        )
        self.program = build.program()
        self.own_rows = len(self.program.row_lower)  # commitment may add more
        del self._build

    def span(self, period: int) -> slice:
        """The period's segments among the variables."""
        return slice(self.first_segment[period], self.first_segment[period + 1])

    def output(self, x: Floats) -> Floats:
        """By period and offer."""
        count, places = self.min_mw.shape[1], self._offered
        made = sum_by(self.period[places] * count + self.segments.unit[places], x[places], self.min_mw.size)
        return self.forced[:, :count] + made.reshape(self.min_mw.shape)

    def output_terms(self, units: Ints, rows: Ints, factor: Floats | float = 1.0, skipping: int = NONE) -> Terms:
        """Each of the units' segments in its row, where `rows` and `factor` are by period and unit."""
        position = self.positions(units)
        places = np.flatnonzero((position != NONE) & (self.segments.rank != skipping))
        at = self.period[places], position[places]
        return rows[at], places, np.broadcast_to(factor, rows.shape)[at]

    def change_terms(self, units: Ints, rows: Ints) -> tuple[Terms, Terms]:
        """The same for their rise from the period before."""
        following = np.vstack([rows[1:], np.full(len(units), NONE)])
        return self.output_terms(units, rows), self.output_terms(units, following, -1.0)

    def reserve_terms(self, units: Ints, rows: Ints, *, is_up: bool) -> Terms:
        """The same for their reserves of one direction. Downward ones are negative."""
        reserves = self.horizon.reserves
        position = self._numbered(units)[reserves.offer]
        awards = np.flatnonzero((position != NONE) & (reserves.is_up[reserves.reserve] == is_up))
        return rows[:, position[awards]], self.columns.held[:, awards], 1.0 if is_up else -1.0

    def positions(self, units: Ints) -> Ints:
        """By segment: the place of its unit among these, or `NONE`."""
        return self._numbered(units).take(self.segments.unit, mode="clip")

    def _numbered(self, units: Ints) -> Ints:
        position = np.full(self.forced.shape[1] + 1, NONE)
        position[units] = np.arange(len(units))
        return position

    def _problem(self, period: int, market: Market, grids: Grids, relief: Segments | None) -> Problem:
        """The stores' discharge and then their charge are its last segments."""
        grid, stores = grids.of(market.network), self.horizon.stores
        segments, self.forced[period] = self._segmenter(period, market) if self._segmenter else segment(market)
        fixed = sum_by(market.units.bus, self.forced[period], grid.bus_count)
        problem = linked_problem(market, grid, segments + relief if relief else segments, fixed)
        if not (count := len(stores.ids)):
            return problem
        zeros = np.zeros(count)
        injections = Segments(
            unit=np.full(2 * count, len(market.units.ids)),
            bus=np.concatenate([stores.bus, stores.bus]),
            lower=np.concatenate([zeros, -stores.max_charge_mw[period]]),
            upper=np.concatenate([stores.max_mw[period], zeros]),
            price=np.concatenate([stores.cycle_cost, -stores.charge_cost]),
            slope=np.zeros(2 * count),
            rank=np.full(2 * count, int(Rank.STORE)),
        )
        return replace(problem, segments=problem.segments + injections)

    def _columns(self) -> Columns:
        stores, reserves, build, weight = self.horizon.stores, self.horizon.reserves, self._build, self.weight[:, None]
        count = len(stores.ids)
        charge = self.first_segment[1:, None] - count + np.arange(count)
        least = np.vstack([stores.min_initial_mwh, stores.min_mwh]) / self.mean_hours
        most = np.vstack([stores.max_initial_mwh, stores.max_mwh]) / self.mean_hours
        value = np.zeros(least.shape)
        value[-1] = np.where(stores.cyclic, 0.0, stores.final_value)
        can_hold = (self.max_mw > self.min_mw)[:, reserves.offer] & (reserves.mw[:, reserves.reserve] > 0)
        may_lack = np.isfinite(reserves.shortage_price) & (reserves.mw > 0)
        ample = 2 * reserves.mw  # never binds, and keeps a free reserve from drifting in an interior-point method
        most_held = np.minimum(reserves.max_mw, ample[:, reserves.reserve])
        return Columns(
            discharge=charge - count,
            charge=charge,
            spill=build.columns(0.0, stores.inflow_mw),
            level=build.columns(least, most, -value),
            held=build.columns(0.0, np.where(can_hold, most_held, 0.0), weight * reserves.price),
            short=build.columns(
                0.0, np.where(may_lack, ample, 0.0), weight * np.where(may_lack, reserves.shortage_price, 0.0)
            ),
        )

    def _balances(self) -> None:
        need = np.concatenate([-problem.island_sums(problem.fixed) for problem in self.problems])
        rows = self._build.rows(need, need)
        island = np.concatenate([problem.segment_island for problem in self.problems])
        sign = np.where(self.segments.rank == int(Rank.LINK), -1.0, 1.0)
        self._build.add((rows[self.first_balance[self.period] + island], np.arange(len(island)), sign))
        for period, problem in enumerate(self.problems):
            if len(links := problem.links):
                grid, receivers = problem.grid, problem.linked_islands[len(links) :]
                delivered = grid.delivered[problem.segments.bus[links] - grid.bus_count]
                self._build.add((self.first_balance[period] + receivers, self.first_segment[period] + links, delivered))

    def _ramps(self) -> Ints:
        """A ramp that the offer's own range keeps needs no row."""
        ramps = self.horizon.ramps

        def before(mw: Floats) -> Floats:
            return np.vstack([ramps.initial_mw, mw[:-1]])

        least, most = (self.output(bound)[:, ramps.offers] for bound in (self.segments.lower, self.segments.upper))
        can_bind = (most - before(least) > ramps.up) | (before(most) - least > ramps.down)
        forced = self.forced[:, ramps.offers] - before(self.forced[:, ramps.offers])
        rows = self._build.rows(-ramps.down - forced, ramps.up - forced, can_bind)
        self._build.add(*self.change_terms(ramps.offers, rows))
        return rows

    def _energy_limits(self) -> Ints:
        limits = self.horizon.energy_limits
        rows = self._build.rows(-np.inf, limits.max_mwh / self.mean_hours - self.weight @ self.forced[:, limits.offers])
        self._build.add(self.output_terms(limits.offers, np.tile(rows, (len(self.weight), 1)), self.weight[:, None]))
        return rows

    def _stores(self) -> tuple[Ints, Ints, Ints, Ints]:
        """A level's row is written as supply less use, as a balance is, so its dual is the value of stored energy."""
        stores, columns, build, weight = self.horizon.stores, self.columns, self._build, self.weight[:, None]
        level = build.rows(-weight * stores.inflow_mw, -weight * stores.inflow_mw)
        build.add(
            (level, columns.level[:-1], stores.retained),
            (level, columns.level[1:], -1.0),
            (level, columns.charge, -weight * stores.charge_efficiency),
            (level, columns.discharge, -weight / stores.discharge_efficiency),
            (level, columns.spill, -weight),
        )
        does_both = (stores.max_mw > 0) & (stores.max_charge_mw > 0)
        share = build.rows(-np.inf, stores.max_mw, does_both)
        ratio = stores.max_mw / np.where(does_both, stores.max_charge_mw, 1.0)
        build.add((share, columns.discharge, 1.0), (share, columns.charge, -ratio))
        cycle = build.rows(0.0, np.zeros(len(stores.ids)), stores.cyclic)
        build.add((cycle, columns.level[-1], 1.0), (cycle, columns.level[0], -1.0))
        least, most = stores.min_final_mwh / self.mean_hours, stores.max_final_mwh / self.mean_hours
        final = build.rows(least, most, np.isfinite(least) | np.isfinite(most))
        build.add((final, columns.level[-1], 1.0))
        return level, share, cycle, final

    def _reserves(self) -> tuple[Ints, Ints, Ints]:
        """What a floor curtails gives no room to rise. `exclusive` keeps it from leaving any room to fall."""
        reserves, columns, build, holders = self.horizon.reserves, self.columns, self._build, self.holders
        requirement = build.rows(reserves.mw, np.inf, reserves.mw > 0)
        build.add((requirement[:, reserves.reserve], columns.held, 1.0), (requirement, columns.short, 1.0))
        least, most = self.min_mw[:, holders], self.max_mw[:, holders]
        rises, base = reserves.is_up[reserves.reserve], np.where(least > 0, least, self.forced[:, holders])
        holds_up, holds_down = (np.isin(holders, reserves.offer[side]) & (most > least) for side in (rises, ~rises))
        headroom, footroom = (
            build.rows(-np.inf, most - base, holds_up & (most < UNLIMITED_MW)),
            build.rows(least - base, np.inf, holds_down),
        )
        for rows, is_up in ((headroom, True), (footroom, False)):
            output = self.output_terms(holders, rows, skipping=int(Rank.MINIMUM_OUTPUT))
            build.add(output, self.reserve_terms(holders, rows, is_up=is_up))
        return requirement, headroom, footroom

    def _reserve_ramps(self) -> Ints:
        ramps, reserves = self.horizon.ramps, self.horizon.reserves
        is_limited = ramps.limits_reserves & np.isin(ramps.offers, reserves.offer[reserves.is_up[reserves.reserve]])
        if not is_limited.any():
            return np.full(ramps.up.shape, NONE)
        least, forced = self.output(self.segments.lower)[:, ramps.offers], self.forced[:, ramps.offers]
        can_bind = self.max_mw[:, ramps.offers] - np.vstack([ramps.initial_mw, least[:-1]]) > ramps.up
        room = ramps.up - forced + np.vstack([ramps.initial_mw, forced[:-1]])
        rows = self._build.rows(-np.inf, room, can_bind & is_limited)
        self._build.add(*self.change_terms(ramps.offers, rows), self.reserve_terms(ramps.offers, rows, is_up=True))
        return rows
