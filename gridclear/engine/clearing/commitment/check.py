"""The check of a schedule against every rule, from its MW alone. It shares no code with the programs that found it.

Balances and the network are checked with each period's dispatch.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from gridclear.engine.arrays import Bools
from gridclear.engine.clearing.periods.outcome import PeriodOutcome
from gridclear.engine.model.choices import Choices
from gridclear.engine.model.horizon import Horizon
from gridclear.errors import SolverFailure

Excess = tuple[str, np.ndarray | float]  # a rule, and by how many MW it is passed

_HOURS = 1e-6


def check_schedule(horizon: Horizon, choices: Choices, on: Bools, periods: Sequence[PeriodOutcome]) -> None:
    """`on` is by period and `Choices.units`."""
    schedule = _Schedule(horizon, choices, on, periods)
    tolerance = 1e-6 + 1e-9 * float(np.abs(schedule.mw).max(initial=0.0))
    for rules in (schedule.ranges, schedule.runs, schedule.ramps, schedule.orders, schedule.stores):
        for rule, excess in rules():
            if not np.all(excess <= tolerance):
                raise SolverFailure(f"The schedule that was found breaks {rule}, so it is not returned.")


class _Schedule:
    def __init__(self, horizon: Horizon, choices: Choices, on: Bools, periods: Sequence[PeriodOutcome]) -> None:
        self._horizon, self._choices, self._periods = horizon, choices, periods
        self.mw = np.array([period.outcome.mw for period in periods])
        markets = [horizon.market(period) for period in range(len(horizon))]
        self._ids, self._rules = markets[0].units.ids, markets[0].rules
        self._least, self._most = (
            np.array([getattr(each.units, end) for each in markets]) for end in ("min_mw", "max_mw")
        )
        self._on, (self._up, self._down) = np.ones(self.mw.shape, np.bool_), np.zeros((2, *self.mw.shape))
        self._on[:, choices.units] = on
        self._held, reserves = np.array([period.awards.mw for period in periods]), horizon.reserves
        for award, (offer, reserve) in enumerate(zip(reserves.offer, reserves.reserve, strict=True)):
            (self._up if reserves.is_up[reserve] else self._down)[:, offer] += self._held[:, award]

    def ranges(self) -> Iterator[Excess]:
        mw, on, reserves, limits = self.mw, self._on, self._horizon.reserves, self._horizon.energy_limits
        is_rationed = np.isfinite([self._rules.price_cap, self._rules.price_floor]).any()
        least, most = (self._least.clip(max=0.0), self._most.clip(0.0)) if is_rationed else (self._least, self._most)
        orders = self._choices.orders.units
        least[:, orders], most[:, orders] = self._least[:, orders], self._most[:, orders]
        offers = self._choices.commitment.offers
        is_curtailable = self._must_be_on() & (self._rules.price_floor > -np.inf)
        least[:, offers] = np.where(is_curtailable, least[:, offers], self._least[:, offers])
        yield "a unit's max_mw", mw + self._up - most * on
        yield "a unit's min_mw", np.where(self._down > 1e-6, self._least + self._down, least) * on - mw
        yield "a limit on what an offer holds in reserve", np.maximum(self._held - reserves.max_mw, -self._held)
        for reserve in np.flatnonzero(np.isinf(reserves.shortage_price)):
            held = self._held[:, reserves.reserve == reserve].sum(axis=1)
            yield f"the reserve {reserves.ids[reserve]!r}", reserves.mw[:, reserve] - held
        yield "a max_mwh", (self._horizon.hours @ mw[:, limits.offers] - limits.max_mwh) / self._horizon.hours.sum()

    def _must_be_on(self) -> Bools:
        """By period and committed offer, of those that are on."""
        units, hours = self._choices.commitment, self._horizon.hours
        is_owed = units.initial_hours + (hours.cumsum() - hours)[:, None] < units.min_up_hours
        is_owed[0] |= units.initial_mw > np.minimum(units.stop_mw, units.stop_capacity_mw)
        must: Bools = units.must_run | (
            is_owed & units.initial_on & np.logical_and.accumulate(self._on[:, units.offers])
        )
        return must

    def runs(self) -> Iterator[Excess]:
        units, hours = self._choices.commitment, self._horizon.hours
        for index, offer in enumerate(units.offers.tolist()):
            name, in_service = f"of offer {self._ids[offer]!r}", self._choices.in_service[:, offer]
            mw, up = self.mw[:, offer], self._up[:, offer]
            yield f"an outage {name}", 1.0 * (self._on[:, offer] & ~in_service)
            # The run that the horizon begins in may have no periods.
            states = [bool(units.initial_on[index]), *self._on[:, offer].tolist()]
            for is_on, run in groupby(range(-1, len(hours)), key=lambda period: states[period + 1]):
                first, *_, last = [*run] * 2
                span = slice(max(first, 0), last + 1)
                lasted = hours[span].cumsum() + (units.initial_hours[index] if first < 0 else 0.0)
                length = lasted[-1] if len(lasted) else units.initial_hours[index]
                least_hours = (units.min_up_hours if is_on else units.min_down_hours)[index] * (1 - 1e-9) - _HOURS
                if not is_on and units.must_run[index]:
                    may_start = in_service[span] & (lasted - hours[span] >= least_hours + 2 * _HOURS)
                    may_start[:1] |= first >= 0 and in_service[first]
                    yield f"the must_run {name}", 1.0 * may_start
                if is_on and first >= 0:
                    yield f"the start_mw {name}", mw[first] - units.start_mw[index]
                    yield f"the start_mw {name}", mw[first] + up[first] - units.start_capacity_mw[index]
                if last == len(hours) - 1:
                    break
                is_cut_short = is_on and first < 0 and not in_service[last + 1]
                yield f"a minimum time {name}", 1.0 * (length < least_hours and not is_cut_short)
                if is_on and last >= 0:
                    yield f"the stop_mw {name}", mw[last] - units.stop_mw[index]
                    yield f"the stop_capacity_mw {name}", mw[last] + up[last] - units.stop_capacity_mw[index]
                elif is_on and not is_cut_short and not np.isnan(units.initial_mw[index]):
                    yield f"the stop_mw {name}", units.initial_mw[index] - units.stop_mw[index]
                    yield f"the stop_capacity_mw {name}", units.initial_mw[index] - units.stop_capacity_mw[index]

    def ramps(self) -> Iterator[Excess]:
        ramps, units = self._horizon.ramps, self._choices.commitment
        mw, on = self.mw[:, ramps.offers], self._on[:, ramps.offers] | ~np.isin(ramps.offers, units.offers)
        was_on = np.vstack([~np.isin(ramps.offers, units.offers[~units.initial_on]), on[:-1]])
        rise = mw - np.vstack([ramps.initial_mw, mw[:-1]])
        holds = on & was_on & ~np.isnan(rise)
        yield "a ramp_up", (rise + self._up[:, ramps.offers] * ramps.limits_reserves - ramps.up)[holds]
        yield "a ramp_down", (-rise - ramps.down)[holds]

    def orders(self) -> Iterator[Excess]:
        orders = self._choices.orders
        mw, most, on = self.mw[:, orders.units], self._most[:, orders.units], self._on[:, orders.units]
        yield "an order's one choice for all periods", 1.0 * (on != on[0])
        size = most.sum(axis=0) * orders.is_block
        ratio = np.divide(mw.sum(axis=0), size, out=1.0 * on[0] * orders.min_ratio, where=size > 0)
        yield "a block's one ratio", np.abs(mw - ratio * most)[:, orders.is_block]
        yield "a block's min_ratio", orders.min_ratio * on[0] - ratio
        has_parent = (orders.parent >= 0) & (size[orders.parent] > 0)
        yield "a block's link to its parent", (ratio - ratio[orders.parent])[has_parent]
        yield "an exclusive group", np.bincount(orders.group + 1, ratio, 1)[1:] - 1.0

    def stores(self) -> Iterator[Excess]:
        stores, hours = self._horizon.stores, self._horizon.hours[:, None]
        discharge, charge, spill, level = (
            np.array([getattr(period.stores, field) for period in self._periods])
            for field in ("discharge_mw", "charge_mw", "spill_mw", "stored_mwh")
        )
        yield "a store's MW", np.maximum(discharge - stores.max_mw, charge - stores.max_charge_mw)
        time_left = 1 - np.divide(charge, stores.max_charge_mw, out=0 * charge, where=stores.max_charge_mw > 0)
        yield "a store's MW", (discharge - time_left * stores.max_mw) * (np.minimum(discharge, charge) > 0)
        yield "a store's one_way rule", np.minimum(discharge, charge) * stores.one_way / 10
        gain = charge * stores.charge_efficiency - discharge / stores.discharge_efficiency + stores.inflow_mw - spill
        before = np.vstack([np.where(stores.cyclic, level[-1], stores.min_initial_mwh), level[:-1]])
        per_mw = 1.0 / (hours.mean() + 1e-3 * level.max(initial=0.0))
        yield "a store's balance", np.abs(before * stores.retained + hours * gain - level) * per_mw
        yield "a store's range", np.maximum(stores.min_mwh - level, level - stores.max_mwh) * per_mw
        yield (
            "a store's last level",
            np.maximum(stores.min_final_mwh - level[-1], level[-1] - stores.max_final_mwh) * per_mw,
        )
