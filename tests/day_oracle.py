"""A day as a plain program that shares no code with the engine. Each flow is a variable, after each outage too."""

from collections import defaultdict
from itertools import pairwise

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.days import in_period
from tests.oracle import Lines, flow_range, mw_range, outages, price_of_injection, signed_units

TRADE = 20.0  # MW that may be bought or sold at each reported price
BIG = 1000.0


class Plain:
    """A sum is a dict from variable to coefficient. `named` holds those that a result reports, by period and id."""

    def __init__(self, market):
        self.cost, self.curvature, self.bounds, self.rows, self.binary = [], [], [], [], []
        self.named, self.equations, self.x = {}, {}, None
        self.hours = [each.get("hours", 1) for each in market.get("periods", [{}])]
        self.hourly = [in_period(market, period) for period in range(len(self.hours))]
        for period, hour in enumerate(self.hourly):
            at_bus = defaultdict(dict)
            self._units(period, hour, at_bus)
            self._stores(period, hour, at_bus)
            self._reserves(period, hour)
            self._network(period, hour, at_bus)
        for index, offer in enumerate(market["offers"]):
            if "max_mwh" in offer:
                outputs = [self.named[period, offer["id"]] for period in range(len(self.hours))]
                self.row(_combined(outputs, self.hours), -np.inf, offer["max_mwh"], (0, offer["id"], "energy"))
            self._ramps([hour["offers"][index] for hour in self.hourly])

    def variable(self, lower=0.0, upper=np.inf, cost=0.0, curvature=0.0):
        self.cost.append(cost), self.curvature.append(curvature), self.bounds.append((lower, upper))
        return len(self.cost) - 1

    def row(self, terms, lower, upper, name=None):
        self.rows.append([dict(terms), lower, upper])
        self.equations[name] = self.rows[-1]

    def either(self, first, second):
        """Only one of two sums may be above zero."""
        self.binary.append(choice := self.variable(0, 1))
        self.row(first | {choice: -BIG}, -np.inf, 0)
        self.row(second | {choice: BIG}, -np.inf, BIG)

    def _units(self, period, hour, at_bus):
        for _, sign, unit in signed_units(hour):
            curve, injection = unit.get("curve", {}), {}
            ends = [
                *np.cumsum([block["mw"] for block in curve.get("blocks", [])]),
                *(p["mw"] for p in curve.get("points", [])),
            ]
            cuts = sign * np.array([0, *mw_range(unit), *ends, *_crossings(hour, unit)], float)
            for start, end in pairwise(np.unique(cuts)):
                first, second = (
                    price_of_injection(hour, sign, unit, start + (end - start) * at) for at in (0.25, 0.75)
                )
                reach = end - start if start >= 0 else start - end
                if np.isfinite(first):
                    slope = max((second - first) / ((end - start) / 2), 0.0)
                    price, h = (first + second) / 2 - slope * reach / 2, self.hours[period]
                    injection[self.variable(min(reach, 0), max(reach, 0), price * h, slope * h)] = 1
                elif (first < 0) == (reach > 0):
                    injection[self.variable(reach, reach)] = 1
                if 0 < end <= mw_range(unit)[0]:
                    self.named.setdefault((period, unit["id"], "minimum"), {})[len(self.cost) - 1] = 1
            self.named[period, unit["id"]] = dict.fromkeys(injection, sign)
            at_bus[unit.get("bus", "system")] |= injection

    def _stores(self, period, hour, at_bus):
        h = self.hours[period]
        for store in hour.get("storage", []):
            name, is_on, is_last = store["id"], store.get("in_service", True), period == len(self.hours) - 1
            most_out, most_in = store["max_mw"] * is_on, store.get("max_charge_mw", store["max_mw"]) * is_on
            out = self.variable(0, most_out, h * store.get("cycle_cost", 0))
            into = self.variable(0, most_in, h * store.get("charge_cost", 0))
            if most_out and most_in:
                self.row({out: 1 / most_out, into: 1 / most_in}, -np.inf, 1)
            if store.get("one_way"):
                self.either({out: 1}, {into: 1})
            if not period:
                start = (0, np.inf) if store.get("cyclic") else [store.get("initial_mwh", 0)] * 2
                self.named[-1, name, "level"] = {self.variable(*start): 1}
            value = store.get("final_value", 0) * (is_last and not store.get("cyclic"))
            level = self.variable(store.get("min_mwh", 0), store["max_mwh"], -value)
            (before,) = self.named[period - 1, name, "level"]
            gains = {
                before: (1 - store.get("standing_loss", 0)) ** h,
                level: -1,
                self.variable(0, store.get("inflow_mw", 0)): h,
            }
            gains |= {into: h * store.get("charge_efficiency", 1), out: -h / store.get("discharge_efficiency", 1)}
            self.row(gains, 0, 0, (period, name, "level"))
            if is_last and "final_mwh" in store:
                self.row({level: 1}, store["final_mwh"], store["final_mwh"])
            if is_last and store.get("cyclic"):
                self.row({level: -1} | self.named[-1, name, "level"], 0, 0)
            self.named |= {(period, name): {out: 1, into: -1}, (period, name, "level"): {level: 1}}
            at_bus[store.get("bus", "system")] |= self.named[period, name]

    def _reserves(self, period, hour):
        h, room = self.hours[period], defaultdict(dict)
        for reserve in hour.get("reserves", []):
            held = {}
            for offer in hour["offers"]:
                for own in offer.get("reserves", []):
                    if own["id"] == reserve["id"] and offer.get("bus") in reserve.get("buses", [offer.get("bus")]):
                        mw = self.variable(0, own.get("max_mw", np.inf), h * own.get("price", 0))
                        held[mw] = room[offer["id"], reserve.get("direction", "up")][mw] = 1
                        self.named[period, f"{offer['id']}:{reserve['id']}"] = {mw: 1}
            if "shortage_price" in reserve:
                held[self.variable(cost=h * reserve["shortage_price"])] = 1
            self.row(held, reserve["mw"] * reserve.get("in_service", True), np.inf, (period, reserve["id"], "reserve"))
        for offer in hour["offers"]:
            (least, most), output = mw_range(offer), self.named[period, offer["id"]]
            under = {}  # what a floor curtails
            if "price_floor" in hour.get("rules", {}) and (period, offer["id"], "minimum") in self.named:
                under = {self.variable(): 1}
                self.row(under | self.named[period, offer["id"], "minimum"], least, least)
            self.named[period, offer["id"], "curtailed"] = under
            off = self.named.get((period, offer["id"], "off"), {})
            if up := self.named.setdefault((period, offer["id"], "up"), room[offer["id"], "up"]):
                self.row(output | under | up | dict.fromkeys(off, most), -np.inf, most)
            if down := room[offer["id"], "down"]:
                self.row(output | under | dict.fromkeys(down, -1) | dict.fromkeys(off, least), least, np.inf)
                if under:
                    self.either(under, down)

    def _network(self, period, hour, at_bus):
        grid, h = Lines(hour), self.hours[period]
        for link in grid.links:
            least, most = flow_range(link)
            ways = self.variable(max(least, 0), max(most, 0)), self.variable(max(-most, 0), max(-least, 0))
            if link.get("loss_factor"):
                self.either({ways[0]: 1}, {ways[1]: 1})
            for way, column in zip((*ways, self.variable(1, 1)), grid.link_columns(link), strict=True):
                for bus, mw in zip(grid.buses, column, strict=True):
                    at_bus[bus][way] = mw
        for bus in grid.buses:
            net = self.variable(-np.inf)
            self.row(at_bus[bus] | {net: -1}, 0, 0, (period, bus, "bus"))
            at_bus[bus] = net
        flows = self._flows(
            grid, at_bus, [{self.variable(*each): 1} for each in zip(grid.lower, grid.upper, strict=True)]
        )
        for name, flow in zip(grid.ids, flows, strict=True):
            self.named[period, name] = flow
        for interface in grid.interfaces:
            self.row(_combined(flows, grid.weights(interface)), *flow_range(interface))
        penalty = hour.get("rules", {}).get("contingency_penalty")
        for left in filter(None, outages(hour).values()):
            past = [{self.variable(cost=h * penalty): way for way in (1, -1) if penalty} for _ in left.lines]
            self._flows(
                left,
                at_bus,
                [{self.variable(-most, most): 1} | over for most, over in zip(left.emergency_limit, past, strict=True)],
            )

    def _flows(self, grid, net, flows):
        for bus, column in zip(grid.buses, grid.incidence.T, strict=True):
            self.row(_combined(flows, column) | {net[bus]: -1}, 0, 0)
        for law, target in zip(grid.law, grid.law_target, strict=True):
            self.row(_combined(flows, law), target, target)
        return flows

    def _ramps(self, states):
        """`states` is one offer in each period."""
        for period, (now, h) in enumerate(zip(states, self.hours, strict=True)):
            is_on = now.get("in_service", True) and states[max(period - 1, 0)].get("in_service", True)
            if is_on and (period or "initial_mw" in now):
                change, start = self._change(period, now)
                bounds = start - h * now.get("ramp_down", np.inf), start + h * now.get("ramp_up", np.inf)
                self.row(change, *bounds, (period, now["id"], "ramp"))
                if now.get("ramp_limits_reserves"):
                    self.row(change | self.named[period, now["id"], "up"], -np.inf, bounds[1])

    def _change(self, period, offer):
        """A sum and a constant. The first less the second is the rise in output into the period."""
        before = self.named.get((period - 1, offer["id"]), {})
        return _combined([before, self.named[period, offer["id"]]], [-1, 1]), 0 if period else offer["initial_mw"]

    def solve(self, *, convex=False, gap=0):
        """The least cost, or None if nothing is feasible. With slopes, it is always of the `convex` relaxation."""
        entries = [(row, key, value) for row, (terms, _, _) in enumerate(self.rows) for key, value in terms.items()]
        rows, columns, values = np.array(entries or [(0, 0, 0)], float).T
        matrix = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), (len(self.rows), len(self.cost)))
        lower, upper = np.array([row[1:] for row in self.rows], float).T
        whole = np.isin(np.arange(len(self.cost)), self.binary) * (not convex and not any(self.curvature))
        bounds = np.array(self.bounds, float).T
        if (bounds[0] > bounds[1]).any():
            return None
        options = {"mip_rel_gap": gap, "presolve": False}
        answer = milp(
            self.cost,
            integrality=whole,
            bounds=Bounds(*bounds),
            constraints=LinearConstraint(matrix, lower, upper),
            options=options,
        )
        assert answer.status in (0, 2), answer.message  # anything else is no verdict
        self.x = answer.x
        if answer.status or not any(self.curvature):
            return answer.fun
        matrix, (lower, upper) = (
            sparse.vstack([matrix, sparse.eye_array(len(self.cost))], "csr"),
            np.hstack([[lower, upper], bounds]),
        )
        equal, above, below = lower == upper, np.isfinite(upper) & (lower < upper), np.isfinite(lower) & (lower < upper)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.tol_gap_rel, settings.static_regularization_constant = False, 1e-9, 1e-7
        answer = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.diags_array(self.curvature)),
            np.array(self.cost, float),
            sparse.csc_matrix(sparse.vstack([matrix[equal], matrix[above], -matrix[below]])),
            np.concatenate([upper[equal], upper[above], -lower[below]]),
            [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))],
            settings,
        ).solve()
        assert "Solved" in str(answer.status), answer.status
        self.x = np.array(answer.x)
        return answer.obj_val

    def holding(self, result):
        """Fix every unit, store, reserve and flow at what a result reports."""
        fields = {
            "offers": "mw",
            "bids": "mw",
            "loads": "mw",
            "storage": "mw",
            "reserve_awards": "mw",
            "lines": "flow_mw",
        }
        for table, field in fields.items():
            for period, name, value in _reported(result, table, field):
                self.row(self.named.get((period, name), {}), value - 1e-7, value + 1e-7)
        for period, name, mwh in _reported(result, "storage", "stored_mwh"):
            self.row(self.named[period, name, "level"], mwh - 1e-7, mwh + 1e-7)
        return self

    def trading_at(self, result):
        """Trade energy, reserves, stored energy and ramps at a result's prices. Only true duals allow no gain."""
        for table, field, kind in (("buses", "price", "bus"), ("reserves", "price", "reserve")):
            for period, name, price in _reported(result, table, field):
                if price is not None:
                    self.equations[period, name, kind][0][self.variable(-TRADE, TRADE, price * self.hours[period])] = 1
        for period, name, value in _reported(result, "storage", "energy_value"):
            self.equations[period, name, "level"][0][self.variable(-TRADE, TRADE, value)] = 1
        for period, name, value in _reported(result, "offers", "energy_value"):
            if value is not None and not period:
                self.equations[0, name, "energy"][0][self.variable(-TRADE, TRADE, value)] = -1
        for field, way in (("ramp_up_value", -1), ("ramp_down_value", 1)):
            for period, name, value in _reported(result, "offers", field):
                if (period, name, "ramp") in self.equations:
                    self.equations[period, name, "ramp"][0][self.variable(0, TRADE, value * self.hours[period])] = way
        return self

    def with_demand(self, period, bus, mw):
        self.equations[period, bus, "bus"][1:] = mw, mw
        return self


def _crossings(hour, unit):
    """The MW at which a sloped curve meets the cap or the floor."""
    curve, bounds = unit.get("curve", {}), [hour.get("rules", {}).get(name) for name in ("price_cap", "price_floor")]
    points = [(point["mw"], point["price"]) for point in curve.get("points", [])]
    if "slope" in curve:
        points = [(mw, curve["intercept"] + curve["slope"] * mw) for mw in mw_range(unit)]
    return [
        left + (right - left) * (bound - first) / (second - first)
        for (left, first), (right, second) in pairwise(points)
        for bound in bounds
        if bound is not None and min(first, second) < bound < max(first, second)
    ]


def _combined(sums, weights):
    return {
        key: weight * value
        for terms, weight in zip(sums, weights, strict=True)
        for key, value in terms.items()
        if weight
    }


def _reported(result, table, field):
    for row in result.get(table, []):
        if field in row:
            yield from (
                (period, row["id"], value)
                for period, value in enumerate(row["series"][field] if "series" in row else [row[field]])
            )
