"""When units may be on, and what their starts and stops cost. Arrays run over the periods and then the units."""

from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.model.choices import Choices, Commitment


class Decision(NamedTuple):
    """Every on/off choice."""

    on: Bools  # of `Choices.units`. An order's is the same in all periods
    resting: Ints  # by exclusive pair: the variable that rests


def has_lasted(elapsed: Floats, hours: Floats) -> Bools:
    """Sums of periods' lengths are rounded."""
    return elapsed >= hours * (1 - 1e-9) - 1e-9


def first_hours(hours: Floats) -> Floats:
    """When each period begins."""
    return np.append(0.0, hours[:-1].cumsum())


def allowed(choices: Choices, hours: Floats) -> tuple[Bools, Bools]:
    """Where a committed offer must be on, and where it may be. An outage ends any time that is still owed."""
    units, in_service = choices.commitment, choices.in_service[: len(hours), choices.commitment.offers]
    elapsed = units.initial_hours + first_hours(hours)[:, None]
    stays_on = units.initial_on & ~has_lasted(elapsed, units.min_up_hours)
    stays_on[0] |= units.initial_on & (units.initial_mw > np.minimum(units.stop_mw, units.stop_capacity_mw) + 1e-9)
    may = in_service & (units.initial_on | has_lasted(elapsed, units.min_down_hours))
    must = stays_on & np.logical_and.accumulate(in_service)
    if units.must_run.any():
        was_on, off_since = units.initial_on, -units.initial_hours
        for period, now in enumerate(first_hours(hours)):
            is_on = may[period] & (was_on | has_lasted(now - off_since, units.min_down_hours))
            must[period] |= is_on & units.must_run
            was_on, off_since = is_on, np.where(was_on & ~is_on, now, off_since)
    return must, may


def changes(units: Commitment, on: Bools) -> tuple[Bools, Bools]:
    """The periods of starts, and the first periods off."""
    before = np.vstack([units.initial_on, on[:-1]])
    return on & ~before, before & ~on


def last_stops(units: Commitment, on: Bools) -> Ints:
    """The latest first period off, up to each period; -1 if there has been none."""
    return np.maximum.accumulate(np.where(changes(units, on)[1], np.arange(len(on))[:, None], -1))


def start_cost(units: Commitment, which: Ints, hours_off: Floats) -> Floats:
    tier = has_lasted(hours_off[..., None], units.hours_off.T[which]).sum(axis=-1) - 1
    costs: Floats = units.start_costs[tier, which]
    return costs


def commitment_costs(choices: Choices, hours: Floats, on: Bools) -> Floats:
    """Of starts, stops and fixed terms, by `Choices.units`. A fixed term falls in the first period."""
    units, count, begins = choices.commitment, len(choices.commitment.offers), first_hours(hours)
    (starts, stops), last = changes(units, on[:, :count]), last_stops(units, on[:, :count])
    hours_off = begins[:, None] + np.where(last < 0, units.initial_hours, -begins[last])
    costs = np.zeros(on.shape)
    costs[:, :count] = starts * start_cost(units, np.arange(count), hours_off) + stops * units.stop_cost
    costs[0, count:] = on[0, count:] * choices.orders.fixed_term
    return costs


def shortest_run(hours: Floats, min_hours: Floats) -> Ints:
    """The fewest periods that last so long."""
    longest_first = np.sort(hours)[::-1].cumsum()
    periods: Ints = 1 + np.count_nonzero(~has_lasted(longest_first[:, None], min_hours), axis=0)
    return periods
