"""On, start and stop as three binary variables (Garver 1962), with minimum times and the costs of starts."""

from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.commitment.states import changes, first_hours, has_lasted, last_stops, start_cost
from gridclear.engine.model.choices import Commitment
from gridclear.engine.solvers.builder import NONE, Builder


class Matches(NamedTuple):
    """The variables that pair a start with the stop before it, which is -1 if that was before the horizon."""

    columns: Ints
    unit: Ints
    stop: Ints
    start: Ints


class Switching(NamedTuple):
    """Variables by period and committed offer. A stop is in the first period off."""

    on: Ints
    start: Ints
    stop: Ints
    matches: Matches

    def fill(self, x: Floats, units: Commitment, on: Bools) -> None:
        (starts, stops), matches = changes(units, on), self.matches
        x[self.on], x[self.start], x[self.stop] = on, starts, stops
        at = matches.start, matches.unit
        x[matches.columns] = starts[at] & (last_stops(units, on)[at] == matches.stop)


def add_switching(
    build: Builder, units: Commitment, hours: Floats, must: Bools, may: Bools, on_cost: Floats
) -> Switching:
    """`on_cost` is by the hour. The objective counts time in mean periods."""
    mean = float(hours.mean())
    must_before, may_before = (np.vstack([units.initial_on, each[:-1]]) for each in (must, may))
    on = build.columns(must.astype(float), may.astype(float), on_cost * hours[:, None] / mean)
    start = build.columns(0.0, 1.0 * (may & ~must_before), units.start_costs[-1] / mean)
    stop = build.columns(0.0, 1.0 * (may_before & ~must), units.stop_cost / mean)
    was_on = np.zeros(on.shape)
    was_on[0] = units.initial_on
    logic = build.rows(was_on, was_on)
    build.add((logic, on, 1.0), (logic[1:], on[:-1], -1.0), (logic, start, -1.0), (logic, stop, 1.0))

    # Rajan and Takriti (2005): a recent start keeps it on, and a recent stop keeps it off.
    up, down = build.rows(-np.inf, np.zeros(on.shape)), build.rows(-np.inf, np.ones(on.shape))
    build.add((up, on, -1.0), (up, start, 1.0), (down, on, 1.0), (down, stop, 1.0))
    begins = first_hours(hours)
    for rows, columns, least in ((up, start, units.min_up_hours), (down, stop, units.min_down_hours)):
        for lag in range(1, len(hours)):
            if not (is_recent := ~has_lasted((begins[lag:] - begins[:-lag])[:, None], least)).any():
                break
            build.add((rows[lag:][is_recent], columns[:-lag][is_recent], 1.0))
    return Switching(on, start, stop, _add_matches(build, units, hours, start, stop, may & ~must_before))


def _add_matches(
    build: Builder, units: Commitment, hours: Floats, start: Ints, stop: Ints, may_start: Bools
) -> Matches:
    """Knueven, Ostrowski and Watson (2020): a start costs its coldest, less a saving if it is matched with a stop."""
    begins, every = first_hours(hours), np.arange(len(units.offers))
    found = [np.empty((4, 0))]
    for lag in range(len(hours)):
        hours_off = (begins[lag:] - begins[:-lag])[:, None] if lag else begins[:, None] + units.initial_hours
        hours_off = np.broadcast_to(hours_off, start[lag:].shape)
        saving = units.start_costs[-1] - start_cost(units, every, hours_off)
        if lag and not saving.any():
            break
        is_possible = may_start[lag:] & has_lasted(hours_off, units.min_down_hours) & (lag > 0 or ~units.initial_on)
        period, unit = np.nonzero((saving > 0) & is_possible)
        found.append(np.array([unit, period if lag else np.full(len(unit), NONE), period + lag, saving[period, unit]]))
    *places, savings = np.hstack(found)
    unit, stopped, started = (each.astype(np.intp) for each in places)
    columns = build.columns(0.0, np.ones(len(unit)), -savings / hours.mean())
    # The last row of stops stands for the one before the horizon.
    for periods, changed, before in ((started, start, 0.0), (stopped, stop, 1.0)):
        is_used = np.zeros((len(hours) + 1, len(every)), np.bool_)
        is_used[periods, unit] = True
        rows = build.rows(-np.inf, np.append(np.zeros(len(hours)), before)[:, None], is_used)
        build.add((rows[periods, unit], columns, 1.0), (rows[:-1], changed, -1.0))
    return Matches(columns, unit, stopped, started)
