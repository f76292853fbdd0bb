"""A plain program from a market's JSON, with a weight and a dispatch for every on/off pattern of every party.

With whole weights it is the clearing, and with any weights its convex hull. It knows only what `small_day` writes.
"""

from collections import defaultdict
from itertools import groupby, pairwise, product

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

STEP_MW = 2.0  # a slope is cut into blocks of this size


class EveryPattern:
    def __init__(self, market):
        self.market, self.rules = market, market["rules"]
        self.hours = [period["hours"] for period in market["periods"]]
        self.periods = range(len(self.hours))

    def parties(self):
        """Lists of those that choose together. All block orders of a day are one family."""
        units = [unit for kind in ("offers", "bids", "loads", "storage") for unit in self.market.get(kind, [])]
        family = [unit for unit in units if "block_order" in unit]
        return [[unit] for unit in units if unit not in family] + [family] * bool(family)

    def least_lost_opportunity(self):
        """None if no schedule is feasible."""
        self._clear()
        for party in self.parties():
            self._party(party)
        self._grid()
        for reserve, period in product(self.market.get("reserves", []), self.periods):
            short = self._variable(reserve["shortage_price"] * self.hours[period])
            self._row([*self.held[reserve["id"], period], (short, 1)], reserve["mw"], np.inf)
        whole = self._solve(self.weights)
        return None if whole is None else whole - self._solve([])

    def best_surplus(self, party, result):
        self._clear()
        self._party(party)
        for kind, trades in (("buses", self.injected), ("reserves", self.held)):
            for item, period in product(result.get(kind, []), self.periods):
                for variable, mw in trades[item["id"], period]:
                    self.cost[variable] -= (item["series"]["price"][period] or 0) * mw * self.hours[period]
        return -self._solve([])  # one party's best mean of patterns is its best pattern

    def _clear(self):
        self.cost, self.lower, self.rows, self.weights = [], [], [], []
        self.injected, self.held = defaultdict(list), defaultdict(list)

    def _variable(self, cost=0.0, lower=0.0):
        self.cost.append(cost)
        self.lower.append(lower)
        return len(self.cost) - 1

    def _row(self, terms, lower, upper):
        self.rows.append((terms, lower, upper))

    def _within(self, terms, lower, upper):
        """Bounds that the present pattern's weight scales."""
        if lower is not None:
            self._row([*terms, (self.weight, -lower)], 0, np.inf)
        if upper is not None:
            self._row([*terms, (self.weight, -upper)], -np.inf, 0)

    def _amount(self, most, cost=0.0):
        variable = self._variable(cost)
        self._within([(variable, 1)], None, most)
        return variable

    def _solve(self, integers):
        entries = [(row, column, value) for row, (terms, _, _) in enumerate(self.rows) for column, value in terms]
        rows, columns, values = zip(*entries, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self.rows), len(self.cost)), dtype=float)
        _, lower, upper = zip(*self.rows, strict=True)
        return milp(
            self.cost,
            constraints=LinearConstraint(matrix, lower, upper),
            bounds=Bounds(self.lower),
            integrality=np.isin(np.arange(len(self.cost)), integers),
            options={"mip_rel_gap": 0},
        ).fun

    def _party(self, party):
        unit, each_period = party[0], list(product([False, True], repeat=len(self.hours)))
        if "block_order" in unit:
            write, patterns = self._blocks, product([False, True], repeat=len(party))
        elif unit in self.market.get("storage", []):
            write, patterns = self._store, each_period
        elif unit in self.market["loads"]:
            write, patterns = self._load, [None]
        elif "commitment" in unit:
            write, patterns = self._unit, [on for on in each_period if self._keeps_times(unit["commitment"], on)]
        else:
            write, patterns = self._unit, [each_period[-1], *each_period[: "day_order" in unit]]
        weights = []
        for pattern in patterns:
            self.weight = self._variable()
            weights.append(self.weight)
            write(party, pattern)
        self._row([(weight, 1) for weight in weights], 1, 1)
        self.weights += weights

    def _keeps_times(self, rules, on):
        states = zip([rules["initial_on"], *on], [1e9, *self.hours], strict=True)
        runs = [(state, sum(hours for _, hours in run)) for state, run in groupby(states, lambda each: each[0])]
        return all(hours >= rules["min_up_hours" if state else "min_down_hours"] for state, hours in runs[:-1])

    def _unit(self, party, on):
        (unit,), rules, outputs = party, party[0].get("commitment", {}), []
        sign, curve, least = (1 if unit in self.market["offers"] else -1), unit["curve"], unit.get("min_mw", 0)
        blocks = curve.get("blocks") or [
            {"mw": STEP_MW, "price": curve["intercept"] + curve["slope"] * (mw + STEP_MW / 2)}
            for mw in np.arange(0, unit["max_mw"], STEP_MW)
        ]
        most = sum(block["mw"] for block in blocks)
        self.cost[self.weight] += on[0] * unit.get("day_order", {}).get("fixed_term", 0)
        for period, hours in enumerate(self.hours):
            output = [(self._amount(block["mw"], sign * block["price"] * hours), 1) for block in blocks * on[period]]
            outputs.append(output)
            self.injected[unit["bus"], period] += [(variable, sign) for variable, _ in output]
            if not on[period]:
                continue
            self.cost[self.weight] += unit.get("fixed_cost", 0) * hours
            held = {"up": [], "down": []}
            for offer in unit.get("reserves", []):
                variable = self._amount(offer["max_mw"], offer["price"] * hours)
                self.held[offer["id"], period].append((variable, 1))
                held[offer["id"]].append((variable, 1 if offer["id"] == "up" else -1))
            self._within(output + held["up"], None, most)
            self._within(output + held["down"], least, None)
        if "max_mwh" in unit:
            made = [(each, hours) for output, hours in zip(outputs, self.hours, strict=True) for each, _ in output]
            self._within(made, None, unit["max_mwh"])
        for period, (was_on, is_on) in enumerate(pairwise([rules.get("initial_on", on[0]), *on])):
            if is_on and not was_on:
                self.cost[self.weight] += rules["start_cost"]
                self._within(outputs[period], None, rules.get("start_mw"))
            elif was_on and not is_on:
                self.cost[self.weight] += rules["stop_cost"]
                self._within(outputs[period - 1] if period else [], None, rules.get("stop_mw"))
            elif is_on and period and "ramp_up" in unit:
                rise = outputs[period] + [(variable, -1) for variable, _ in outputs[period - 1]]
                self._within(rise, -unit["ramp_down"] * self.hours[period], unit["ramp_up"] * self.hours[period])

    def _blocks(self, party, accepted):
        ratios, exclusive = {}, []
        for unit, is_accepted in zip(party, accepted, strict=True):
            order, sign = unit["block_order"], 1 if unit in self.market["offers"] else -1
            ratio = ratios[unit["id"]] = self._variable()
            self._within([(ratio, 1)], order["min_ratio"] * is_accepted, 1 * is_accepted)
            for period, mw in enumerate(unit["series"]["max_mw"]):
                self.cost[ratio] += sign * mw * unit["curve"]["blocks"][0]["price"] * self.hours[period]
                self.injected[unit["bus"], period].append((ratio, sign * mw))
            if "parent" in order:
                self._within([(ratio, 1), (ratios[order["parent"]], -1)], None, 0)
            exclusive += [(ratio, 1)] * ("exclusive_group" in order)
        self._within(exclusive, None, 1)

    def _store(self, party, charges):
        (store,), level = party, []
        for period, hours in enumerate(self.hours):
            mw, sign = self._amount(store["max_mw"]), -1 if charges[period] else 1
            self.injected[store["bus"], period].append((mw, sign))
            level = [*level, (mw, hours * (store["charge_efficiency"] if charges[period] else -1))]
            self._within(level, -store["initial_mwh"], store["max_mwh"] - store["initial_mwh"])

    def _load(self, party, _):
        (load,), cap = party, self.rules.get("price_cap")
        for period, mw in enumerate(load["series"]["mw"]):
            served = self._variable(-(cap or 0) * self.hours[period])
            self._within([(served, 1)], 0 if cap else mw, mw)
            self.injected[load["bus"], period].append((served, -1))

    def _grid(self):
        """Angles for the whole grid, and again for each outage."""
        network = self.market["network"]
        lines, penalty = network.get("lines", []), self.rules.get("contingency_penalty")
        for period, hours in enumerate(self.hours):
            for link in network.get("links", []):
                flow = self._variable(lower=-np.inf)
                self._row([(flow, 1)], -link["limit"], link["limit"])
                self.injected[link["from_bus"], period].append((flow, -1))
                self.injected[link["to_bus"], period].append((flow, 1))
            for out in [None, *lines * ("contingencies" in self.rules)]:
                angle = {bus["id"]: self._variable(lower=-np.inf) for bus in network["buses"]}
                balance, flows = {bus: list(self.injected[bus, period]) for bus in angle}, {}
                for line in (line for line in lines if line is not out):
                    ends = (angle[line["from_bus"]], 1), (angle[line["to_bus"]], -1)
                    flow = flows[line["id"]] = [(end, side / line["reactance"]) for end, side in ends]
                    balance[line["from_bus"]] += [(end, -factor) for end, factor in flow]
                    balance[line["to_bus"]] += flow
                    past = [(self._variable(penalty * hours), side) for side in (1, -1)] if out and penalty else []
                    limit = line["emergency_limit" if out else "limit"]
                    self._row(flow + past, -limit, limit)
                for terms in balance.values():
                    self._row(terms, 0, 0)
                for interface in [] if out else network.get("interfaces", []):
                    terms = [term for line in interface["lines"] for term in flows[line["id"]]]
                    self._row(terms, -interface["reverse_limit"], interface["limit"])
