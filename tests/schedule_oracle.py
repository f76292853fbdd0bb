"""A day with on/off choices as a plain mixed-integer program, and by trying every pattern. It reads the JSON alone."""

import copy
from itertools import pairwise, product

import numpy as np
import pytest

from tests.day_oracle import BIG, Plain
from tests.days import in_period
from tests.oracle import marginal, mw_range

UNLIMITED = 3000.0  # MW that no test's day reaches
ROUNDING = 1e-9


def near(value):
    return pytest.approx(value, rel=1e-7, abs=5e-3)


def is_order(unit):
    return "block_order" in unit or "day_order" in unit


class Timing:
    """One committed offer's rules of time. `states` is the offer in each period."""

    def __init__(self, states, hours):
        self.terms, self.hours = states[0]["commitment"], hours
        self.in_service = [state.get("in_service", True) for state in states]
        self.was_on = self.terms.get("initial_on", False) and any(self.in_service)
        self.lasted = self.terms.get("initial_hours", np.inf)
        self.up, self.down = (self.terms.get(name, 0) - ROUNDING for name in ("min_up_hours", "min_down_hours"))
        self.begins = np.cumsum([0, *hours])
        most = min(self.terms.get(name, np.inf) for name in ("stop_mw", "stop_capacity_mw"))
        self.is_too_high_to_stop = states[0].get("initial_mw", 0) > most

    def start_cost(self, hours_off):
        tiers = [
            tier["cost"] for tier in self.terms.get("start_costs", []) if hours_off >= tier["hours_off"] - ROUNDING
        ]
        return [self.terms.get("start_cost", 0), *tiers][-1]

    def costs(self, pattern):
        """Of its starts and stops, by period. None if the pattern breaks a rule."""
        was_on, lasted, is_first_run, costs = self.was_on, self.lasted, True, []
        for period, (is_on, in_service, hours) in enumerate(zip(pattern, self.in_service, self.hours, strict=True)):
            may = in_service and (was_on or lasted >= self.down)
            must = was_on and (lasted < self.up or (not period and self.is_too_high_to_stop))
            must = (must and (in_service or not is_first_run)) or (may and self.terms.get("must_run"))
            if not may if is_on else must:
                return None
            if is_on == was_on:
                costs.append(0)
            else:
                costs.append(self.start_cost(lasted) if is_on else self.terms.get("stop_cost", 0))
                was_on, lasted, is_first_run = is_on, 0, False
            lasted += hours
        return costs

    def patterns(self):
        every = product([False, True], repeat=len(self.hours))
        return {pattern: sum(costs) for pattern in every if (costs := self.costs(pattern)) is not None}

    def must(self):
        """By period: whether must_run, or its state before the horizon, keeps it on."""
        found, was_on, stopped = [], self.was_on, -self.lasted
        for period, (now, in_service) in enumerate(zip(self.begins, self.in_service, strict=False)):
            if self.terms.get("must_run"):
                is_on = in_service and (was_on or now - stopped >= self.down)
                was_on, stopped = is_on, now if was_on and not is_on else stopped
            else:
                is_owed = self.lasted + now < self.up or (not period and self.is_too_high_to_stop)
                is_on = self.was_on and is_owed and all(self.in_service[: period + 1])
            found.append(bool(is_on))
        return found


class Committed(Plain):
    """Each choice is a binary variable that is 1 while the unit is off. Unless it `keeps_time`, starts are free."""

    def __init__(self, market, *, keeps_time=True):
        market = copy.deepcopy(market)
        for unit in market["offers"] + market.get("bids", []):
            if unit.get("curve", {}).get("type") == "linear":
                unit.setdefault("max_mw", UNLIMITED)
        hours = [each.get("hours", 1) for each in market.get("periods", [{}])]
        hourly = [in_period(market, period) for period in range(len(hours))]
        self.timings = {
            offer["id"]: Timing([hour["offers"][index] for hour in hourly], hours)
            for index, offer in enumerate(market["offers"])
            if "commitment" in offer
        }
        self._must = {name: timing.must() for name, timing in self.timings.items()}
        self.off, self.ratio, self.constant = {}, {}, 0.0
        super().__init__(market)
        self._families(market)
        for name, timing in self.timings.items() if keeps_time else ():
            self._times(timing, [self.off[period, name] for period in range(len(hours))])

    def _choice(self, cost):
        """It costs that much to be on."""
        self.binary.append(self.variable(0, 1, -cost))
        self.constant += cost
        return self.binary[-1]

    def _units(self, period, hour, at_bus):
        """A minimum that can be avoided is neither shed nor curtailed, so its MW have the curve's prices."""
        opened, h = copy.deepcopy(hour), self.hours[period]
        choosing = [
            unit for unit in opened["offers"] + opened.get("bids", []) if "commitment" in unit or is_order(unit)
        ]
        firm = {}
        for unit in choosing:
            if is_order(unit) or not self._must[unit["id"]][period]:
                firm[unit["id"]], unit["min_mw"] = mw_range(unit), min(unit.get("min_mw", 0), 0)
        super()._units(period, opened, at_bus)
        for unit in choosing:
            name, output, in_service = unit["id"], self.named[period, unit["id"]], unit.get("in_service", True)
            if period and is_order(unit):
                off = self.off[0, name]
            else:
                off = self._choice(unit.get("day_order", {}).get("fixed_term", 0))
            self.off[period, name], self.named[period, name, "off"] = off, {off: 1}
            self.cost[off] -= (cost := h * unit.get("fixed_cost", 0) * in_service)
            self.constant += cost
            if name in firm:
                least, most = firm[name]
                self.row(output | {off: least}, least, np.inf)
                self.row(output | {off: most}, -np.inf, most)
            else:
                self.row({off: 1}, 0, 0)
            if "commitment" in unit and not in_service:
                self.row({off: 1}, 1, 1)
            if "block_order" in unit:
                if not period:
                    self.ratio[name] = self.variable(0, 1)
                self.row(output | {self.ratio[name]: -firm[name][1]}, 0, 0)

    def _families(self, market):
        groups = {}
        for kind in ("offers", "bids"):
            for index, unit in enumerate(market.get(kind, [])):
                if is_order(unit) and not any(hour[kind][index].get("in_service", True) for hour in self.hourly):
                    self.row({self.off[0, unit["id"]]: 1}, 1, 1)
                if (terms := unit.get("block_order")) is not None:
                    ratio, off, least = self.ratio[unit["id"]], self.off[0, unit["id"]], terms.get("min_ratio", 1)
                    self.row({ratio: 1, off: 1}, -np.inf, 1)
                    self.row({ratio: 1, off: least}, least, np.inf)
                    if "parent" in terms:
                        self.row({ratio: 1, self.ratio[terms["parent"]]: -1}, -np.inf, 0)
                    if "exclusive_group" in terms:
                        groups.setdefault(terms["exclusive_group"], {})[ratio] = 1
        for group in groups.values():
            self.row(group, -np.inf, 1)

    def _ramps(self, states):
        if (timing := self.timings.get(name := states[0]["id"])) is None:
            return super()._ramps(states)
        terms, counts_reserves = timing.terms, states[0].get("ramp_limits_reserves", False)
        before = self.off[-1, name] = self.variable(*[1 - timing.was_on] * 2)
        for period, (now, h) in enumerate(zip(states, self.hours, strict=True)):
            off, output, up = self.off[period, name], self.named[period, name], self.named[period, name, "up"]
            rising = up if counts_reserves else {}
            if period or "initial_mw" in now:
                (change, start), unless = self._change(period, now), {off: BIG, before: BIG}
                if "ramp_up" in now:
                    self.row(change | rising | dict.fromkeys(unless, -BIG), -np.inf, start + h * now["ramp_up"])
                if "ramp_down" in now:
                    self.row(change | unless, start - h * now["ramp_down"], np.inf)
            output = output | self.named[period, name, "curtailed"]  # which makes no room for a start or a stop
            if "start_mw" in terms:
                self.row(output | rising | {before: BIG}, -np.inf, terms["start_mw"] + BIG)
            capacity = terms.get("stop_capacity_mw", terms.get("stop_mw") if counts_reserves else None)
            for amount, most in ((output, terms.get("stop_mw")), (output | up, capacity)):
                if most is not None and period + 1 < len(states):
                    self.row(amount | {self.off[period + 1, name]: BIG}, -np.inf, most + BIG)
            before = off
        return None

    def _times(self, timing, off):
        before = [self.variable(*[1 - timing.was_on] * 2), *off]
        for period, now in enumerate(timing.begins[:-1]):
            start = {before[period]: 1, off[period]: -1}  # 1 for a start, and -1 for a stop
            for later in range(period + 1, len(off)):
                if timing.begins[later] - now < timing.up:
                    self.row(start | {off[later]: 1}, -np.inf, 1)
                if timing.begins[later] - now < timing.down:
                    self.row(start | {off[later]: 1}, 0, np.inf)
            if not timing.was_on and timing.lasted + now < timing.down:
                self.row({off[period]: 1}, 1, 1)
            self.row(start | {self.variable(cost=timing.terms.get("stop_cost", 0)): 1}, 0, np.inf)
            paid, dearest = self.variable(cost=1), 0
            for first in range(period - 1, -1 - (not timing.was_on), -1):  # it has been off since then
                cost = timing.start_cost(now - timing.begins[first] if first >= 0 else now + timing.lasted)
                if cost > dearest:
                    idle, dearest = before[first + 1 : period + 1], cost
                    self.row({paid: 1 / cost, off[period]: 1} | dict.fromkeys(idle, -1), 1 - len(idle), np.inf)

    def fix(self, variable, value):
        self.bounds[variable] = (value, value)

    def deciding_as(self, result):
        for row in result["offers"]:
            for period, is_on in enumerate(over_periods(row, "on") if row["id"] in self.timings else ()):
                self.fix(self.off[period, row["id"]], 1 - is_on)
        for row in result.get("orders", []):
            self.fix(self.off[0, row["id"]], 1 - row["accepted"])
        return self

    def value(self, **options):
        """As `solve`, with what being on costs."""
        found = self.solve(**options)
        return None if found is None else found + self.constant

    def least(self, gap=0):
        """The best value, or None. Slopes are tangents in the integer program, and exact for each pattern it gives."""
        if not len(sloped := np.flatnonzero(self.curvature)):
            return self.value(gap=gap)
        outer, best = copy.deepcopy(self), np.inf
        outer.curvature = [0.0] * len(self.cost)
        above = [outer.variable(cost=1) for _ in sloped]
        points = list(np.linspace(*np.array(self.bounds)[sloped].T, 4))
        for _ in range(100):
            for point in points:
                for variable, cost, at in zip(sloped, above, point, strict=True):
                    rate = self.curvature[variable] * at
                    outer.row({cost: 1, variable: -rate}, -rate * at / 2, np.inf)
            if (bound := outer.value(gap=gap)) is None:
                return None
            held = copy.copy(self)
            held.bounds = list(self.bounds)
            for variable in self.binary:
                held.fix(variable, round(outer.x[variable]))
            if (best := min(best, held.value())) - bound <= 1e-3 + (gap + 1e-8) * abs(best):
                return best
            points = [outer.x[sloped], held.x[sloped]]
        raise AssertionError("the tangents did not converge")


def enumerated(market):
    """The best value over every pattern that keeps the rules of time, or None."""
    plain, values = Committed(market, keeps_time=False), []
    for patterns in product(*(timing.patterns().items() for timing in plain.timings.values())):
        for name, (pattern, _) in zip(plain.timings, patterns, strict=True):
            for period, is_on in enumerate(pattern):
                plain.fix(plain.off[period, name], 1 - is_on)
        if (value := plain.least()) is not None:
            values.append(value + sum(cost for _, cost in patterns))
    return min(values, default=None)


def over_periods(row, field):
    return row["series"][field] if "series" in row else [row[field]]


def value_of(market, result):
    """The objective at a result's schedule. It fails if that breaks any rule."""
    plain = Committed(market).deciding_as(result).holding(result)
    for row in result.get("orders", []):
        if row["ratio"] is not None:
            plain.row({plain.ratio[row["id"]]: 1}, row["ratio"] - 1e-7, row["ratio"] + 1e-7)
    for row, store in zip(result.get("storage", []), market.get("storage", []), strict=True):
        both = np.minimum(over_periods(row, "charge_mw"), over_periods(row, "discharge_mw"))
        assert not store.get("one_way") or both.max() < 1e-6
    value = plain.value(convex=True)
    assert value is not None, "the schedule breaks a rule"
    return value


def assert_accounts(market, result):
    """Each offer's cost and revenue from its MW and the prices, and the totals from those."""
    plain, totals = Committed(market, keeps_time=False), result["totals"]
    prices = {row["id"]: np.nan_to_num(np.array(over_periods(row, "price"), float)) for row in result["buses"]}
    prices |= {("reserve", row["id"]): over_periods(row, "price") for row in result.get("reserves", [])}
    awards = {row["id"]: over_periods(row, "mw") for row in result.get("reserve_awards", [])}
    orders = {row["id"]: row for row in result.get("orders", [])}
    parents = {unit.get("block_order", {}).get("parent") for unit in market["offers"] + market.get("bids", [])}
    for index, (offer, row) in enumerate(zip(market["offers"], result["offers"], strict=True)):
        mw, on, states = over_periods(row, "mw"), over_periods(row, "on"), [h["offers"][index] for h in plain.hourly]
        switching = sum(plain.timings[row["id"]].costs(on)) if "commitment" in offer else 0
        if "day_order" in offer:
            switching = offer["day_order"].get("fixed_term", 0) * orders[row["id"]]["accepted"]
        hourly = [
            _area(*each[:2]) + each[0].get("fixed_cost", 0) * each[2] for each in zip(states, mw, on, strict=True)
        ]
        cost = np.dot(plain.hours, hourly) + switching
        revenue = np.dot(plain.hours, prices[offer.get("bus", "system")] * mw)
        for own in offer.get("reserves", []):
            held = np.multiply(plain.hours, awards.get(f"{row['id']}:{own['id']}", 0))
            cost, revenue = cost + held.sum() * own.get("price", 0), revenue + held @ prices["reserve", own["id"]]
        found = [row[field] for field in ("commitment_cost", "cost", "revenue", "surplus")]
        assert found == near([switching, cost, revenue, revenue - cost]), row["id"]
        assert row["id"] in parents or row["make_whole"] == near(max(cost - revenue, 0))
    sellers = result["offers"] + result.get("storage", [])
    assert totals["cost"] == near(sum(row["cost"] for row in sellers))
    assert totals["producer_surplus"] == near(sum(row["surplus"] for row in sellers))
    shares = [totals[name] for name in ("producer_surplus", "consumer_surplus", "congestion_rent")]
    assert totals["welfare"] == near(sum(shares))
    paid = sum(row["payment"] for name in ("bids", "loads", "reserves") for row in result.get(name, []))
    assert totals["congestion_rent"] == near(paid - sum(row["revenue"] for row in sellers))
    assert totals["make_whole"] == near(sum(row["make_whole"] for row in sellers + result["bids"] + result["loads"]))


def _area(unit, mw):
    curve = unit["curve"]
    ends = [*np.cumsum([block["mw"] for block in curve.get("blocks", [])]), *(p["mw"] for p in curve.get("points", []))]
    cuts = np.unique(np.clip([0, mw, *ends], min(mw, 0), max(mw, 0)))
    return np.sign(mw) * sum((end - start) * marginal(unit, (start + end) / 2) for start, end in pairwise(cuts))
