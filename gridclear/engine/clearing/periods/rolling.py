"""Clearing a long horizon in windows. Each sees some periods past those that it settles, and starts from the last."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.periods.schedule import Schedule, schedule
from gridclear.engine.model.grid import Grids
from gridclear.engine.model.horizon import Horizon
from gridclear.errors import Infeasible

_ROUNDING = 1e-9


class Window(NamedTuple):
    settled: range
    seen: range


def windows(hours: Floats, window_hours: float, look_ahead_hours: float) -> list[Window]:
    """Each span takes whole periods, until it has that many hours."""
    start, found, first = np.append(0.0, hours.cumsum()), [], 0

    def after(period: int, span: float) -> int:
        return min(int(start.searchsorted(start[period] + span * (1 - _ROUNDING) - _ROUNDING)), len(hours))

    while first < len(hours):
        end = max(after(first, window_hours), first + 1)
        last = max(after(end, look_ahead_hours), end)
        found.append(Window(range(first, end), range(first, last)))
        first = end
    return found


def schedules(horizon: Horizon, spans: list[Window], *, is_reported: bool = True) -> Iterator[tuple[Schedule, int]]:
    """Each window's schedule, with the number of its periods that it settles."""
    grids = Grids()
    if len(spans) == 1:
        yield schedule(horizon, grids, is_reported=is_reported), len(horizon)
        return
    least_mwh, reach = horizon.least_mwh(), _reach(horizon)
    for settled, seen in spans:
        found = _in_window(_window(horizon, seen, least_mwh, reach), grids, is_reported)
        yield found, len(settled)
        if not settled.start and horizon.stores.cyclic.any():
            horizon = _returning_to(horizon, found.stored_mwh[0])
            reach = _reach(horizon)
        horizon = _continued(horizon, found, len(settled))


def _in_window(attempts: Iterator[Horizon], grids: Grids, is_reported: bool) -> Schedule:
    for window in attempts:
        try:
            return schedule(window, grids, is_reported=is_reported)
        except Infeasible as error:
            refused = error
    advice = " That is in a rolling window, so a longer look-ahead, or clearing all at once, may let it clear."
    raise Infeasible(refused.detail + advice, refused.faults, refused.extensions)


def _window(horizon: Horizon, seen: range, least_mwh: Floats, reach: Floats) -> Iterator[Horizon]:
    """An energy limit gives it its minimum output and its share by hours of the rest; failing that, all of the rest."""
    part, limits = horizon.part(seen), horizon.energy_limits
    if seen.stop == len(horizon):
        yield part
        return
    stores = replace(part.stores, min_final_mwh=reach[0, seen.stop - 1], max_final_mwh=reach[1, seen.stop - 1])
    least, spare = least_mwh[seen.start : seen.stop].sum(axis=0), limits.max_mwh - least_mwh[seen.start :].sum(axis=0)
    for share in [part.hours.sum() / horizon.hours[seen.start :].sum(), *[1.0] * bool(len(limits.offers))]:
        yield replace(part, stores=stores, energy_limits=replace(limits, max_mwh=least + spare * share))


def _reach(horizon: Horizon) -> Floats:
    """The least and the most level after each period from which a store's own MW can keep all its later limits."""
    stores, reach = horizon.stores, np.empty((2, *horizon.stores.max_mwh.shape))
    gain = horizon.hours[:, None] * (stores.max_charge_mw * stores.charge_efficiency + stores.inflow_mw)
    loss = horizon.hours[:, None] * stores.max_mw / stores.discharge_efficiency
    least, most = stores.min_final_mwh, stores.max_final_mwh
    for period in reversed(range(len(horizon) if stores.ids else 0)):
        lower, upper = stores.min_mwh[period], stores.max_mwh[period]
        least, most = least.clip(lower, upper), most.clip(lower, upper)
        reach[:, period] = np.where(least > lower, least, -np.inf), np.where(most < upper, most, np.inf)
        retained = stores.retained[period].clip(1e-12)
        least, most = (least - gain[period]) / retained, (most + loss[period]) / retained
    return reach


def _returning_to(horizon: Horizon, mwh: Floats) -> Horizon:
    """A cyclic store chooses its level in the first window, and must be back there after the last."""
    stores = horizon.stores
    least, most = (np.where(stores.cyclic, mwh, each) for each in (stores.min_final_mwh, stores.max_final_mwh))
    return replace(
        horizon,
        stores=replace(
            stores,
            cyclic=np.zeros_like(stores.cyclic),
            min_final_mwh=least,
            max_final_mwh=most,
            final_value=np.where(stores.cyclic, 0.0, stores.final_value),
        ),
    )


def _continued(horizon: Horizon, found: Schedule, count: int) -> Horizon:
    """With the state after `count` periods of the schedule as its initial one."""
    ramps, limits, level = horizon.ramps, horizon.energy_limits, found.stored_mwh[count]
    made = found.stacked.horizon.hours[:count] @ found.output[:count, limits.offers]
    return replace(
        horizon,
        ramps=replace(ramps, initial_mw=found.output[count - 1, ramps.offers]),
        energy_limits=replace(limits, max_mwh=limits.max_mwh - made),
        stores=replace(horizon.stores, min_initial_mwh=level, max_initial_mwh=level),
    )
