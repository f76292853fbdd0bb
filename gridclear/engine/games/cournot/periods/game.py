"""A horizon's program, divided among the firms and the price takers.

A `pool` is one period of the buses that lines and links join. Money is the stacked program's: currency over the mean
period's hours. Arrays of two axes run over the firms and then the pools.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats, Ints, sum_by
from gridclear.engine.clearing.formulation.segments import Rank, Segments, segment
from gridclear.engine.clearing.periods.program import StackedProgram
from gridclear.engine.clearing.periods.schedule import Schedule
from gridclear.engine.clearing.settlement import values
from gridclear.engine.games.cournot.periods.programs import objective, summing
from gridclear.engine.games.equilibrium.assessment import LEAST_REGRET
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.model.grid import Grids
from gridclear.engine.model.horizon import Horizon
from gridclear.engine.model.market import Market, Rules
from gridclear.engine.model.topology import groups
from gridclear.engine.solvers.point import REMOTE
from gridclear.engine.solvers.program import Program

TAKERS, LINKS = -1, -2  # in place of a firm
_HEADROOM = 100.0  # times all competitive trade in a period: the size taken for a unit that has no limit


@dataclass(frozen=True, eq=False)
class Side:
    """What one firm, or all the price takers, can do. It injects `forced + injects @ x` into the pools."""

    columns: Ints  # of the stacked program
    program: Program
    pool: Ints  # by column; negative for those that inject nothing
    period: Ints  # by column
    forced: Floats

    @cached_property
    def injects(self) -> sparse.csr_array:
        return summing(self.pool, len(self.forced))

    def totals(self, x: Floats) -> Floats:
        totals: Floats = self.forced + self.injects @ x
        return totals

    def cost(self, x: Floats) -> float:
        return objective(self.program, x)

    def paid(self, by_column: Floats) -> "Side":
        """With some money for each MW taken off its costs, given for all the stacked program's columns."""
        return replace(self, program=replace(self.program, cost=self.program.cost - by_column[self.columns]))


class HorizonGame:
    """The firms' `units` are all the market's and then its stores, by period and unit where they have two axes."""

    def __init__(self, competitive: Schedule, terms: list[FirmTerms], grids: Grids) -> None:
        self.competitive, self.horizon, self.ids = competitive, competitive.stacked.horizon, [each.id for each in terms]
        self.hourly = [Firms(competitive.dispatch(period), terms) for period in range(len(self.horizon))]
        first, stores = self.hourly[0], self.horizon.stores
        number = {name: index for index, name in enumerate(self.ids)}
        self.store_holder = np.array([number.get(owner, TAKERS) for owner in stores.owners], np.intp)
        self.holder, self.bus = (
            np.append(first.holder, self.store_holder),
            np.append(first.market.units.bus, stores.bus),
        )
        self.rules, self.has_network = first.market.rules, any(firms.has_network for firms in self.hourly)
        self.stacked = stacked = self.stack(self.horizon, grids)

        self.row_pool = self._pools()  # by balance row
        self.first_row = np.unique(self.row_pool, return_index=True)[1]  # by pool
        self.period = np.searchsorted(stacked.first_balance, self.first_row, "right") - 1  # by pool
        self.weight: Floats = stacked.weight[self.period]
        islands = np.array([problem.grid.island for problem in stacked.problems])
        self.bus_pool: Ints = self.row_pool[stacked.first_balance[:-1, None] + islands]  # by period and bus
        self.column_holder, self.row_holder = self.holders(stacked)

        self.contract_mw, self.contracted = self._contracts(terms)  # by period and firm, and by period and unit
        self.contracts = self._by_pool(self.contracted)
        forced = self._by_pool(np.pad(stacked.forced, ((0, 0), (0, len(stores.ids)))))
        need = sum_by(self.row_pool, stacked.program.row_lower[: len(self.row_pool)], len(self.period))
        self.firms = [self._side(firm, own) for firm, own in enumerate(forced)]
        self.takers = self._side(TAKERS, -need - forced.sum(axis=0))

        self.volume = max(float(np.abs(firms.competitive.mw).sum()) for firms in self.hourly) or 1.0
        self.tick = max(firms.tick for firms in self.hourly)  # how far short of a drop in price a firm stops
        self.typical_price = float(np.median([firms.typical_price for firms in self.hourly]))

    def stack(self, horizon: Horizon, grids: Grids) -> StackedProgram:
        return StackedProgram(horizon, grids, segmenter=self._segments)

    def holders(self, stacked: StackedProgram) -> tuple[Ints, Ints]:
        """Whose each column is, and each row. The balances count as the takers'."""
        segments, columns, held = stacked.segments, stacked.columns, self.hourly[0].holder
        holder = np.full(len(stacked.program.cost), TAKERS)
        holder[: len(segments)] = np.append(held, TAKERS)[np.minimum(segments.unit, len(held))]
        holder[np.flatnonzero(segments.rank == int(Rank.LINK))] = LINKS
        for places in (columns.discharge, columns.charge, columns.spill, columns.level):
            holder[places] = self.store_holder
        entries, by_row = sparse.coo_array(stacked.program.matrix), np.full(len(stacked.program.row_lower), TAKERS)
        by_row[entries.row] = holder[entries.col]
        by_row[: stacked.first_balance[-1]] = TAKERS
        return holder, by_row

    def sums(self, by_unit: Floats) -> Floats:
        """The last axis runs over the units, and in the answer over the firms."""
        sums: Floats = by_unit @ summing(self.holder, len(self.ids)).T
        return sums

    def limited(self, bounds: Floats) -> Floats:
        """With a size for each unlimited unit, far past any use but small enough for exact sums."""
        return np.where(np.abs(bounds) > REMOTE, np.sign(bounds) * min(_HEADROOM * self.volume, REMOTE), bounds)

    def reach(self, side: Side) -> tuple[Floats, Floats]:
        """The least and the most that it could inject into each pool, were its periods not coupled."""
        return side.totals(self.limited(side.program.lower)), side.totals(self.limited(side.program.upper))

    def allowance(self, profits: Floats, tolerance: float) -> Floats:
        return np.maximum(tolerance * np.abs(profits), LEAST_REGRET * len(self.horizon))

    @cached_property
    def tick_money(self) -> float:
        """What a tick in every period is worth. No smaller gain is a reason to move."""
        return self.tick * self.typical_price * len(self.horizon)

    def proof_gap(self, payoff: float) -> float:
        """What ticks and the solvers' tolerances may leave between a payoff and its bound."""
        return 20 * self.tick_money + 1e-5 * abs(payoff)

    @cached_property
    def standing_costs(self) -> Floats:
        """By firm, the costs that it has with all its columns at zero."""
        stacked, costs = self.stacked, np.zeros(len(self.ids))
        for firms, forced, weight in zip(self.hourly, stacked.forced, stacked.weight, strict=True):
            sign = firms.market.units.sign
            costs += weight * firms.sums(sign * values(firms.market, sign * forced))
        return costs

    def _segments(self, period: int, market: Market) -> tuple[Segments, Floats]:
        """No cap or floor changes a firm's curves. Where one cuts its MW even in competition, it may go as low."""
        firms, units = self.hourly[period], market.units
        own, mw = firms.units, firms.competitive.mw[firms.units]
        is_cut = np.abs(mw - mw.clip(units.min_mw[own], units.max_mw[own])) > firms.tick / 100
        cut, mw = own[is_cut], mw[is_cut]
        widened = market.with_limits(cut, np.minimum(units.min_mw[cut], mw), np.maximum(units.max_mw[cut], mw))
        (true, true_forced), (ruled, forced) = segment(replace(widened, rules=Rules())), segment(market)
        return true[firms.held[true.unit]] + ruled[~firms.held[ruled.unit]], np.where(firms.held, true_forced, forced)

    def _pools(self) -> Ints:
        stacked = self.stacked
        ends = [
            first + problem.linked_islands.reshape(2, -1)
            for first, problem in zip(stacked.first_balance, stacked.problems, strict=False)
        ]
        senders, receivers = np.hstack(ends)
        return np.unique(groups(senders, receivers, int(stacked.first_balance[-1])), return_inverse=True)[1]

    def _contracts(self, terms: list[FirmTerms]) -> tuple[Floats, Floats]:
        """Each settles at the prices of the firm's units, by their sizes in the period, or else at their greatest."""
        stores, every = self.horizon.stores, [firms.market.units for firms in self.hourly]
        size = np.array([np.maximum(np.abs(units.min_mw), np.abs(units.max_mw)) for units in every])
        size = np.hstack([size, np.maximum(stores.max_mw, stores.max_charge_mw)]) * (self.holder >= 0)
        size = np.where(self.sums(size)[:, self.holder] > 0, size, size.max(axis=0))
        share = np.divide(size, self.sums(size)[:, self.holder], out=np.zeros(size.shape), where=size > 0)
        discharge = self.competitive.values(self.competitive.stacked.columns.discharge)
        stored = discharge @ summing(self.store_holder, len(terms)).T * [each.contract_share for each in terms]
        contract_mw: Floats = np.array([firms.contract_mw for firms in self.hourly]) + stored
        return contract_mw, contract_mw[:, self.holder] * share

    def _by_pool(self, by_unit: Floats) -> Floats:
        held, count = np.flatnonzero(self.holder >= 0), len(self.period)
        places = self.holder[held] * count + self.bus_pool[:, self.bus[held]]
        return sum_by(places.ravel(), by_unit[:, held].ravel(), len(self.ids) * count).reshape(-1, count)

    def _side(self, holder: int, forced: Floats) -> Side:
        stacked, whole = self.stacked, self.stacked.program
        columns, rows = np.flatnonzero(self.column_holder == holder), np.flatnonzero(self.row_holder == holder)
        rows = rows[rows >= len(self.row_pool)]
        program = Program(
            **{name: getattr(whole, name)[columns] for name in ("cost", "curvature", "lower", "upper")},
            matrix=sparse.csr_array(whole.matrix[rows][:, columns]),
            row_lower=whole.row_lower[rows],
            row_upper=whole.row_upper[rows],
        )
        pool, injecting = np.full(len(columns), -1), columns[columns < len(stacked.segments)]
        pool[: len(injecting)] = self.bus_pool[stacked.period[injecting], stacked.segments.bus[injecting]]
        period, count = np.zeros(len(whole.cost), np.intp), len(self.horizon)
        period[: len(stacked.period)] = stacked.period
        period[stacked.columns.spill] = period[stacked.columns.level[1:]] = np.arange(count)[:, None]
        return Side(columns, program, pool, period[columns], forced)
