"""What a committed offer can make near its starts and stops, and how fast that can change."""

from collections.abc import Iterator

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.commitment.states import shortest_run
from gridclear.engine.clearing.commitment.switching import Switching
from gridclear.engine.clearing.periods.program import StackedProgram
from gridclear.engine.model.choices import Commitment
from gridclear.engine.model.horizon import Horizon
from gridclear.engine.solvers.builder import NONE, Builder

_LONGEST = 8  # periods of a start's or a stop's ramp that tighten a row


def ramps_of(horizon: Horizon, offers: Ints) -> tuple[Floats, Floats, Floats]:
    """Up and down, by period and offer, and then 1 for each whose ramp limits its reserves."""
    ramps, (up, down) = horizon.ramps, np.full((2, len(horizon), len(offers)), np.inf)
    _, own, theirs = np.intersect1d(offers, ramps.offers, return_indices=True)
    with_reserves = np.zeros(len(offers))
    up[:, own], down[:, own] = ramps.up[:, theirs], ramps.down[:, theirs]
    with_reserves[own] = ramps.limits_reserves[theirs]
    return up, down, with_reserves


class OutputLimits:
    """Each limit has an axis for the periods since a start, or until a stop, before those of period and offer."""

    def __init__(self, horizon: Horizon, units: Commitment, switching: Switching, most: Floats) -> None:
        self._units, self._switching, self._most = units, switching, most
        self._up, self._down, self._with_reserves = ramps_of(horizon, units.offers)
        self.shortest_run = shortest_run(horizon.hours, units.min_up_hours)
        self._start_mw = np.minimum(np.minimum(units.start_mw, units.start_capacity_mw), most)
        self._stop_mw = np.minimum(np.minimum(units.stop_mw, units.stop_capacity_mw), most)
        lags = min(_LONGEST, len(most))
        self.after_start, self.before_stop = np.full((2, lags, *most.shape), np.inf)
        self.after_start[0], self.before_stop[0, :-1] = self._start_mw, self._stop_mw[:-1]
        for lag in range(1, lags):
            self.after_start[lag, 1:] = self.after_start[lag - 1, :-1] + self._up[1:]
            self.before_stop[lag, :-1] = self.before_stop[lag - 1, 1:] + self._down[1:]

    def with_reserves(self) -> tuple[Floats, Floats]:
        """The two limits on output plus upward reserves."""
        after_start = np.where(self._with_reserves, self.after_start, np.inf)
        before_stop = np.full(after_start.shape, np.inf)
        after_start[0], before_stop[0, :-1] = self._units.start_capacity_mw, self._units.stop_capacity_mw
        return after_start, before_stop

    def rows(
        self, build: Builder, period: Ints, unit: Ints, size: Floats, start_cuts: Floats, stop_cuts: Floats
    ) -> Iterator[Ints]:
        """Rows that hold some amounts to `size` while on, less their cuts near a start or a stop. The caller adds the
        amounts. Cuts are by lag and then amount.

        One row takes as many starts and stops as the minimum up time keeps apart (Morales-España, Latorre and Ramos
        2013; Pan and Guan 2016). If more have cuts, there are two rows (Gentile, Morales-España and Ramos 2017).
        """
        switching, run = self._switching, self.shortest_run[unit]
        lag = np.arange(len(start_cuts))[:, None]
        starts, stops = (np.minimum(((cuts > 0) * (lag + 1)).max(axis=0), run) for cuts in (start_cuts, stop_cuts))
        started = switching.start[(period - lag).clip(0), unit]
        stopped = switching.stop[(period + 1 + lag).clip(max=len(switching.stop) - 1), unit]
        sides = (starts, start_cuts, started), (stops, stop_cuts, stopped)
        for ((count, cuts, columns), (_, other_cuts, others)), is_needed in (
            (sides, np.ones(len(unit), np.bool_)),
            (sides[::-1], starts + stops > run),
        ):
            rows = build.rows(-np.inf, np.zeros(len(unit)), is_needed)
            least = np.where(count > 0, cuts[(count - 1).clip(0), np.arange(len(unit))], np.inf)
            other_cuts = np.where(lag < run - count, other_cuts, (other_cuts - least).clip(0.0) * (lag == run - count))
            build.add((rows, switching.on[period, unit], -size), (rows, columns, cuts * (lag < count)))
            build.add((rows, others, other_cuts))
            yield rows

    def add_ramps(self, build: Builder, stacked: StackedProgram, least: Floats) -> Ints:
        """Damci-Kurt, Küçükyavuz, Rajan and Atamtürk (2016). `least` is the lowest output while on."""
        (on, start, stop, _), units = self._switching, self._units
        initial = np.where(units.initial_on, units.initial_mw, np.nan)
        least_before, most_before, stop_mw = (
            np.vstack([initial, each[:-1]]) for each in (least, self._most, self._stop_mw)
        )
        before = np.zeros(on.shape)
        before[0], added = initial, []
        for sign, ramp, reach, at_start, at_stop in (
            (1.0, self._up, self._most - least_before, self._start_mw, -least_before),
            (-1.0, self._down, most_before - least, -least, stop_mw),
        ):
            rows = build.rows(-np.inf, sign * before, reach > ramp)
            ramp = np.where(rows == NONE, 0.0, ramp)
            build.add(*((*terms[:2], sign * terms[2]) for terms in stacked.change_terms(units.offers, rows)))
            build.add((rows, on, -ramp), (rows, start, ramp - at_start), (rows, stop, -at_stop))
            if sign > 0:
                build.add(stacked.reserve_terms(units.offers, np.where(self._with_reserves, rows, NONE), is_up=True))
            added.append(rows)
        return np.array(added)
