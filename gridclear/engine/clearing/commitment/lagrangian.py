"""Lagrangian relaxation (Muckstadt and Koenig 1977): a bound from any duals, and what each on/off choice adds to it.

With prices on the rows that units share, each committed offer is scheduled alone. It keeps its minimum times, its
start costs and its limits near starts and stops. Its ramps are priced too.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Bools, Floats, Ints, sum_by
from gridclear.engine.clearing.commitment.program import CommitmentProgram, cut_off
from gridclear.engine.clearing.commitment.runs import Marginals, RunCosts, Runs
from gridclear.engine.clearing.commitment.states import changes
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.solvers.builder import NONE, at_rows
from gridclear.engine.solvers.mixed import Tangents, cheapest, scaled_simplex
from gridclear.engine.solvers.program import Program, Unsolved

_MOST_RUNS = 30_000_000
_OFFERS_A_SOLVE = 4


class Priced(NamedTuple):
    """By period and committed offer. No schedule that differs from `on` somewhere beats `bound` plus `regret` there."""

    bound: float
    on: Bools
    regret: Floats


class Lagrangian:
    @staticmethod
    def suits(model: CommitmentProgram) -> bool:
        return 0 < model.committed * len(model.horizon) ** 2 <= _MOST_RUNS

    def __init__(self, model: CommitmentProgram) -> None:
        self._model, self._program = model, model.mixed.program
        stacked, units, reserves, count = (
            model.stacked,
            model.choices.commitment,
            model.horizon.reserves,
            model.committed,
        )
        self._runs, self._shape = Runs(units, model.horizon.hours, model.must, model.may), model.must.shape

        # The variables that are zero while a unit is off, each with its period and unit as one number.
        segments = np.flatnonzero((model.position != NONE) & (model.position < count))
        awards = np.flatnonzero(np.isin(reserves.offer, units.offers))
        cells = np.arange(model.must.size).reshape(self._shape)[:, units.offers.searchsorted(reserves.offer[awards])]
        self._columns = np.append(segments, stacked.columns.held[:, awards])
        self._cell = np.append(stacked.period[segments] * count + model.position[segments], cells)
        is_up = np.tile(reserves.is_up[reserves.reserve[awards]], len(cells))
        self._is_up = np.append(np.zeros(len(segments), np.bool_), is_up)
        self._uses_room = np.append(stacked.segments.rank[segments] != int(Rank.MINIMUM_OUTPUT), is_up)
        lower, upper = self._program.lower[self._columns], self._program.upper[self._columns]
        is_minimum = np.append(model.is_minimum[segments], np.zeros(len(is_up), np.bool_))
        self._lower, self._upper = (np.where(is_minimum, lower + upper, each) for each in (lower, upper))
        self._start_of = np.append(model.start_of[segments], np.full(len(is_up), np.nan))

        self._most = model.most[:, :count]
        self._room = self._most - (model.base * model.is_curtailable)[:, :count]
        self._output_limits = model.limits.after_start, model.limits.before_stop
        self._cuts = [self._cut_segments(limit) for limit in self._output_limits]
        self._range = self._most - model.least[:, :count]
        self._room_cuts = [cut_off(self._most, limit, self._range) for limit in model.limits.with_reserves()]
        least = model.base[:, :count] - 1e-9
        self._barred = np.zeros((2, *self._shape))
        self._barred[0, model.limits.after_start[0] < least] = np.inf
        self._barred[1, 1:][model.limits.before_stop[0, :-1] < least[:-1]] = np.inf

        self._is_other = np.ones(len(self._program.cost), np.bool_)
        for columns in (self._columns, *model.switching[:3], model.switching.matches.columns):
            self._is_other[columns] = False
        self._offer = np.where(self._is_other, NONE, units.offers.searchsorted(model.holder))
        # The rows in those variables alone, which the stacked program does not have, are each unit's own.
        self._is_own = (abs(self._program.matrix) @ self._is_other) == 0
        self._is_own[: stacked.own_rows] = False
        ramps = np.append(model.ramps, model.footroom[:, :count])
        self._ramps = ramps[ramps != NONE]
        typical = float(np.abs(self._program.cost[model.switching.on]).mean()) or 1.0
        self._tie_break = 1e-10 * typical * np.random.default_rng(0).uniform(0.5, 1.0, self._shape)

    def priced(self, program: Program, duals: Floats, lines: Ints, x: Floats | None = None) -> Priced:
        """For the duals of a relaxation's `program`, whose further rows are `lines` and tangents, and its point.

        The duals of a held unit's own rows mean little. So each unit is also scheduled without them, and if its bound
        is still under its cost at the point, with those of its own relaxation.
        """
        duals = np.where(np.isfinite(np.where(duals > 0, program.row_lower, program.row_upper)), duals, 0.0)
        shared, count = np.zeros(len(duals)), len(self._is_own)
        shared[:count], shared[lines] = duals[:count] * ~self._is_own, duals[lines]
        reduced = program.cost - shared @ program.matrix
        past_penalty = (reduced < -1e-7 * (1 + program.cost))[len(self._is_other) :].any()
        reduced = reduced[: len(self._is_other)]
        best = np.array(self._marginals(reduced, self._room_price(reduced)))
        if np.isinf(best).all(axis=0).any():  # a unit has no schedule of its own
            return Priced(np.inf, best[0] < best[1], np.zeros(self._shape))
        if x is not None:
            best = np.maximum(best, self._with_own_duals(reduced, duals[:count]))
            x, offers = x[: len(reduced)], self._model.choices.commitment.offers
            costs = (x * (reduced + self._program.curvature * x / 2))[~self._is_other]
            excess = sum_by(self._offer[~self._is_other], costs, len(offers)) - best.min(axis=0).max(axis=0)
            if len(loose := np.flatnonzero(excess > 1e-8 * (1 + np.abs(costs).sum()))):
                best = np.maximum(best, self._with_own_duals(reduced, self._own_duals(reduced, loose)))
        least, rows = best.min(axis=0).max(axis=0), np.flatnonzero(shared)
        bound = shared[rows] @ np.where(shared > 0, program.row_lower, program.row_upper)[rows]
        bound += self._others(reduced)[1] + least.sum() - self._tie_break.sum()
        return Priced(-np.inf if past_penalty else float(bound), best[0] < best[1], best.max(axis=0) - least)

    def _with_own_duals(self, reduced: Floats, duals: Floats) -> Floats:
        program, own = self._program, np.zeros(len(duals))
        own[self._ramps] = duals[self._ramps]
        own[~np.isfinite(np.where(own > 0, program.row_lower, program.row_upper))] = 0.0
        room_price = (-at_rows(duals, self._model.headroom[..., : self._shape[1]])).clip(0.0).sum(axis=0)
        first = self._model.ramps[:, 0]  # only a ramp from before the horizon has a bound that is not zero
        constant = (at_rows(own, first) * at_rows(program.row_upper, first)).sum(axis=0)
        marginals: Floats = np.add(self._marginals(reduced - own @ program.matrix, room_price), constant)
        return marginals

    def _own_duals(self, reduced: Floats, offers: Ints) -> Floats:
        """Of those offers' relaxations, each alone at these reduced costs."""
        mixed, matrix = self._model.mixed, sparse.csr_array(self._program.matrix)
        mixed, duals = replace(mixed, program=replace(mixed.program, cost=reduced)), np.zeros(len(self._is_own))
        own = np.flatnonzero(self._is_own & (np.diff(matrix.indptr) > 0))
        offer_of_row = self._offer[matrix.indices[matrix.indptr[own]]]
        for some in np.array_split(offers, len(offers) // _OFFERS_A_SOLVE + 1):
            rows = own[np.isin(offer_of_row, some)]
            part = mixed.part(np.flatnonzero(np.isin(self._offer, some)), rows)
            with suppress(Unsolved):  # any duals give a bound
                duals[rows] = scaled_simplex()(Tangents(part).program).duals[: len(rows)]
        return duals

    def response(self, reduced: Floats, bonus: Floats | float = 0.0) -> tuple[Floats, Bools, Floats]:
        """A point that is near the cheapest at these reduced costs, who is on in it, and the MW that each could reach.

        The `bonus` is paid for each MW of those that are on.
        """
        room_price = self._room_price(reduced)
        marginals = self._marginals(reduced, room_price, bonus)
        on = marginals.on < marginals.off
        output, capacity = self._reach(on, self._output_limits), self._reach(on, self._model.limits.with_reserves())
        mw = self._while_on(reduced, room_price)[0] * on.ravel()[self._cell] * ~self._is_up
        mw = np.fmin(mw, (output.ravel()[self._cell] - self._start_of).clip(0.0))
        spare = (capacity - self._sums(mw * self._uses_room)).ravel()[self._cell].clip(0.0, self._upper)
        x = np.zeros(len(self._is_other))
        x[self._is_other] = self._others(reduced)[0]
        x[self._columns] = np.where(self._is_up, spare * (reduced[self._columns] < 0), mw)
        return x, on, capacity if self._is_up.any() else output

    def covering(self, wanted: Bools) -> Bools:
        """The schedule within the units' own rules that is on where that is wanted, and in few other periods."""
        on = np.where(wanted, -float(len(wanted)), 1.0) + np.linspace(0.0, 0.01, len(wanted))[:, None] ** 2
        no_limits = np.zeros((1, *self._shape))
        marginals = self._runs.marginals(RunCosts(on, self._barred[0], self._barred[1], no_limits, no_limits))
        return marginals.on < marginals.off

    def _reach(self, on: Bools, limits: tuple[Floats, Floats]) -> Floats:
        (starts, stops), count, reach = changes(self._model.choices.commitment, on), len(on), self._most.copy()
        for lag, (after_start, before_stop) in enumerate(zip(*limits, strict=True)):
            np.minimum(reach[lag:], after_start[lag:], out=reach[lag:], where=starts[: count - lag])
            early = slice(count - lag - 1)
            np.minimum(reach[early], before_stop[early], out=reach[early], where=stops[lag + 1 :])
        return np.where(on, reach, 0.0)

    def _cut_segments(self, limit: Floats) -> tuple[Ints, Ints, Floats]:
        """Each lag and variable with a cut, and what is left of it."""
        cuts = cut_off(self._start_of + self._upper, limit.reshape(len(limit), -1)[:, self._cell], self._upper)
        lag, variable = np.nonzero(cuts)
        return lag, variable, self._upper[variable] - cuts[lag, variable]

    def _sums(self, values: Floats) -> Floats:
        return sum_by(self._cell, values, self._most.size).reshape(self._shape)

    def _room_price(self, reduced: Floats) -> Floats:
        """The gain on the best upward reserve that could take all of a unit's range."""
        price, is_ample = np.zeros(self._most.size), self._is_up & (self._upper >= self._range.ravel()[self._cell])
        np.maximum.at(price, self._cell[is_ample], -reduced[self._columns[is_ample]])
        return price.reshape(self._shape)

    def _while_on(self, reduced: Floats, room_price: Floats) -> tuple[Floats, Floats, Floats]:
        """Each variable's best value, its cost and its curvature."""
        cost = reduced[self._columns] + room_price.ravel()[self._cell] * self._uses_room
        curvature = self._program.curvature[self._columns]
        return cheapest(cost, curvature, self._lower, self._upper), cost, curvature

    def _marginals(self, reduced: Floats, room_price: Floats, bonus: Floats | float = 0.0) -> Marginals:
        mw, cost, curvature = self._while_on(reduced, room_price)
        value, switching = mw * (cost + curvature * mw / 2), self._model.switching
        added = []
        for (lag, at, left), room_cut in zip(self._cuts, self._room_cuts, strict=True):
            less = np.minimum(mw[at], left)
            loss = less * (cost[at] + curvature[at] * less / 2) - value[at]
            losses = sum_by(lag * self._most.size + self._cell[at], loss, room_cut.size).reshape(room_cut.shape)
            added.append(losses + (room_price + bonus) * room_cut)
        on = reduced[switching.on] + self._sums(value) - (room_price + bonus) * self._room + self._tie_break
        start, stop = reduced[switching.start] + self._barred[0], reduced[switching.stop] + self._barred[1]
        return self._runs.marginals(RunCosts(on, start, stop, *added))

    def _others(self, reduced: Floats) -> tuple[Floats, float]:
        """The best values of all other variables, and their cost. Rounding must not make an unlimited one pay."""
        program, others = self._program, self._is_other
        cost, lower, upper = reduced[: len(others)][others], program.lower[others], program.upper[others]
        cost = np.where((upper - lower > 100 * self._model.mixed.size) & (np.abs(cost) < 1e-7), 0.0, cost)
        x = cheapest(cost, program.curvature[others], lower, upper)
        return x, float(
            x @ cost + x[program.curvature[others] > 0] ** 2 @ program.curvature[others & (program.curvature > 0)] / 2
        )
