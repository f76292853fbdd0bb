"""Each unit's cheapest runs on and off, by dynamic programming (Fan, Guan and Zhai 2002).

Arrays run over the periods and then the committed offers.
"""

from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.clearing.commitment.states import first_hours, has_lasted, start_cost
from gridclear.engine.model.choices import Commitment


class RunCosts(NamedTuple):
    """A start costs its coldest here. The last two are what a limit adds, and have an axis for the lag first."""

    on: Floats
    start: Floats
    stop: Floats
    after_start: Floats
    before_stop: Floats


class Marginals(NamedTuple):
    """Each unit's least cost over the horizon if it is on in a period, and if it is off."""

    on: Floats
    off: Floats

    @property
    def least(self) -> Floats:
        least: Floats = np.minimum(self.on[0], self.off[0])
        return least


class Runs:
    """The lists are by a run's first period, with a row for each that can be its last. After them comes the run that
    the horizon begins in. A run that breaks a rule costs infinitely much."""

    def __init__(self, units: Commitment, hours: Floats, must: Bools, may: Bools) -> None:
        self._initial_on, self._may_stop_at_once = units.initial_on, units.initial_on & ~must[0]
        self._on: list[Floats] = []
        self._off: list[Floats] = []
        every, ends = np.arange(len(units.offers)), hours.cumsum()
        for first, begins in enumerate([*first_hours(hours), 0.0]):
            is_initial, first = first == len(hours), first % len(hours)
            lasted = (ends[first:] - begins)[:, None] + (units.initial_hours if is_initial else 0.0 * every)
            may_stop = has_lasted(lasted, units.min_up_hours) | is_initial
            may_start = has_lasted(lasted, units.min_down_hours)
            saving = (start_cost(units, every, lasted) - units.start_costs[-1]) / hours.mean()
            may_stop[-1], may_start[-1], saving[-1] = True, True, 0.0
            self._on.append(np.where(may_stop & np.logical_and.accumulate(may[first:]), 0.0, np.inf))
            self._off.append(np.where(may_start & np.logical_and.accumulate(~must[first:]), saving, np.inf))
        saving = (start_cost(units, every, units.initial_hours) - units.start_costs[-1]) / hours.mean()
        self._first_start = np.where(units.initial_on, np.inf, saving)

    def marginals(self, costs: RunCosts) -> Marginals:
        count, runs = len(costs.on), (self._on_runs(costs), self._off)
        # By state, on first, and then period: the cost of beginning a run there, and the least before and after that.
        entry = np.pad([costs.start, costs.stop], [(0, 0), (0, 1), (0, 0)])
        before, after = np.full(entry.shape, np.inf), np.zeros(entry.shape)
        before[0, 0], before[1, 0] = self._first_start, np.where(self._may_stop_at_once, 0.0, np.inf)
        initial = np.where([self._initial_on, ~self._initial_on], 0.0, np.inf)
        for state in (0, 1):
            before[1 - state, 1:] = initial[state] + runs[state][count]
        for first in range(count):
            for state in (0, 1):
                later = before[1 - state, first + 1 :]
                np.minimum(later, before[state, first] + entry[state, first] + runs[state][first], out=later)
        least = np.full((2, *costs.on.shape), np.inf)
        for first in [*reversed(range(count)), count]:
            for state in (0, 1):
                period = first % count
                rest = _least_from_here(runs[state][first] + after[1 - state, period + 1 :])
                if first < count:
                    after[state, first] = entry[state, first] + rest[0]
                rest += before[state, first] + entry[state, first] if first < count else initial[state]
                np.minimum(least[state, period:], rest, out=least[state, period:])
        return Marginals(*least)

    def _on_runs(self, costs: RunCosts) -> list[Floats]:
        """Where a start's limit and a stop's fall in one period, the dearer counts."""
        count, lags, total = len(costs.on), len(costs.after_start), costs.on.cumsum(axis=0)
        # By a run's length less one, and then its first period or its last.
        starting, stopping = np.zeros((2, lags, *total.shape))
        for lag in range(lags):
            starting[lag:, : count - lag] += costs.after_start[lag, lag:]
            stopping[lag:, lag:] += costs.before_stop[lag, : count - lag]
        both = np.zeros((2 * lags - 1, *total.shape))
        for since in np.flatnonzero(costs.after_start.any(axis=(1, 2))).tolist():
            for until in np.flatnonzero(costs.before_stop.any(axis=(1, 2))).tolist():
                both[since + until, : count - since] += np.minimum(costs.after_start[since], costs.before_stop[until])[
                    since:
                ]
        found = []
        for first, barred in enumerate(self._on):
            period = first % count
            longest = np.minimum(np.arange(count - period), lags - 1)
            run = barred + total[period:] + stopping[longest, np.arange(period, count)]
            if first < count:
                run += starting[longest, first] - (total[first] - costs.on[first])
                run[: len(both)] -= both[: len(run), first]
            found.append(run)
        return found


def _least_from_here(values: Floats) -> Floats:
    """In place, along the first axis. numpy's own `accumulate` is several times slower on that one."""
    for index in reversed(range(len(values) - 1)):
        np.minimum(values[index], values[index + 1], out=values[index])
    return values
