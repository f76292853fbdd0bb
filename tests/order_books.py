"""Seeded order books, and their best schedule without losses by enumeration and two plain linear programs."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from tests.days import in_period, periods
from tests.markets import blocks


def by_period(name, price, *mw, **fields):
    """One price, and the MW of each period."""
    curves = [{"type": "blocks", "blocks": [{"mw": each, "price": price}]} for each in mw]
    return {"id": name, "series": {"curve": curves}, **fields}


def random_book(seed):
    """Large orders among few steps, in round numbers, so that losses and ranges of prices are both common."""
    rng = np.random.default_rng(seed)

    def draw(*values):
        return values[rng.integers(len(values))]

    hours = draw((1,), (1, 1), (0.5, 2), (1, 1, 1))
    buses, joint = draw((["A"], None), (["A"], None), (["A", "B"], "links"), (["A", "B"], "lines"))
    market = {"periods": periods(*hours), "offers": [], "bids": [], "network": {"buses": [{"id": b} for b in buses]}}
    market["rules"] = {"pricing": "no_loss", "gap": 0, "price_cap": 200, "price_floor": -50}
    if joint:
        branch = {"id": "AB", "from_bus": "A", "to_bus": "B", "limit": draw(10, 20)}
        market["network"][joint] = [branch | ({"reactance": 0.1} if joint == "lines" else {})]

    def sizes():
        return [draw(0, 10, 20, 30, 40) for _ in hours[1:]] + [draw(20, 30, 40)]

    for bus in buses:
        for side, prices in (("offers", (draw(5, 15, 25), draw(60, 80))), ("bids", (draw(70, 100), draw(10, 30)))):
            for number, price in enumerate(prices[: draw(1, 2, 2, 2)]):
                market[side].append(by_period(f"{side}{bus}{number}", price, *sizes(), bus=bus))
        # A full line, or a block at the margin, could otherwise take a price past the cap or the floor.
        market["offers"].append(blocks(f"dear{bus}", (500, 150), bus=bus))
        market["bids"].append(blocks(f"cheap{bus}", (500, -20), bus=bus))

    choices, earlier = 0, []
    while choices < 5:
        kind, side = draw("block", "block", "block", "day", "unit"), draw("offers", "offers", "bids")
        side, name = "offers" if kind == "unit" else side, f"{kind}{choices}"
        price = int(rng.integers(15, 50) if side == "offers" else rng.integers(35, 75))
        order = by_period(name, price, *(mw := sizes()), bus=draw(*buses))
        if kind == "block":
            order["block_order"] = {"min_ratio": draw(1, 1, 1, 0.75, 0.5, 0)}
            order["block_order"] |= draw(
                {}, {}, {"exclusive_group": "G"}, {"parent": draw(*earlier)} if earlier else {}
            )
            earlier.append(name)
        else:
            order["series"]["min_mw"] = [each * draw(0, 0.5, 1) for each in mw]
            if kind == "day":
                order["day_order"] = {"fixed_term": draw(0, 100, 400)}
            else:
                order["commitment"] = {
                    "start_cost": draw(0, 200),
                    "stop_cost": draw(0, 50),
                    "initial_on": draw(False, True),
                }
        market[side].append(order)
        choices += len(hours) if kind == "unit" else 1
    return market


class Book:
    """The variables are each unit's share of its MW in each period (a block has one for all), and then the flows."""

    def __init__(self, market):
        self.hours = hours = np.array([period["hours"] for period in market["periods"]])
        self.rules, network = market["rules"], market["network"]
        self.units, buses = market["offers"] + market["bids"], [bus["id"] for bus in network["buses"]]
        self.limits = [branch["limit"] for branch in network.get("links", []) + network.get("lines", [])] * len(hours)
        self.columns, self.least, injections, cost = {}, {}, [], []
        hourly = [(each := in_period(market, t))["offers"] + each["bids"] for t in range(len(hours))]
        for unit, own in zip(self.units, zip(*hourly, strict=True), strict=True):
            steps, sign = [each["curve"]["blocks"][0] for each in own], 1 if unit in market["offers"] else -1
            self.least[unit["id"]] = [
                each.get("min_mw", 0) / (step["mw"] or 1) for each, step in zip(own, steps, strict=True)
            ]
            mw = np.diag([sign * step["mw"] for step in steps])
            mw = mw.sum(axis=0, keepdims=True) if "block_order" in unit else mw
            self.columns[unit["id"]] = len(cost) + np.arange(len(mw))
            injections += [np.outer(row, np.array(buses) == unit["bus"]).ravel() for row in mw]
            cost += list(mw @ hours * steps[0]["price"])
        injections += [np.outer(row, [-1, 1]).ravel() for row in np.eye(len(self.limits))]
        self.balance, self.cost = np.array(injections).T, np.append(cost, np.zeros(len(self.limits)))
        self.row_hours = hours.repeat(len(buses))

        terms = {unit["id"]: unit["block_order"] for unit in self.units if "block_order" in unit}
        ratio = {name: np.eye(len(self.cost))[self.columns[name][0]] for name in terms}
        self.parent = {name: each["parent"] for name, each in terms.items() if "parent" in each}
        group = sum((ratio[name] for name, each in terms.items() if "exclusive_group" in each), 0 * self.cost)
        self.ties = np.array([group, *(ratio[child] - ratio[parent] for child, parent in self.parent.items())])
        self.tie_limits = np.eye(len(self.ties))[0]

    def best_welfares(self):
        """Of any schedule, and of one without losses."""
        found = [each for on in product(*map(self._choices, self.units)) if (each := self._dispatch(on))]
        found.sort(key=lambda each: -each[0])
        return found[0][0], next(welfare for welfare, *rest in found if self._has_prices(*rest))

    def _choices(self, unit):
        if "commitment" in unit:
            return list(product((0, 1), repeat=len(self.hours)))
        has_choice = "day_order" in unit or unit.get("block_order", {}).get("min_ratio", 0) > 0
        return [(0,), (1,)] if has_choice else [(1,)]

    def _dispatch(self, choices):
        bounds, fixed = [], {}
        for unit, on in zip(self.units, map(np.array, choices), strict=True):
            least = [unit["block_order"]["min_ratio"]] if "block_order" in unit else self.least[unit["id"]]
            bounds += zip(on * least, on * np.ones(len(least)), strict=True)
            fixed[unit["id"]] = unit.get("day_order", {}).get("fixed_term", 0) * on[0]
            if terms := unit.get("commitment"):
                change = np.diff(on, prepend=int(terms["initial_on"]))
                fixed[unit["id"]] = terms["start_cost"] * sum(change > 0) + terms["stop_cost"] * sum(change < 0)
        bounds = np.array(bounds + [(-limit, limit) for limit in self.limits])
        found = linprog(self.cost, self.ties, self.tie_limits, self.balance, 0 * self.row_hours, bounds)
        return found.success and (-found.fun - sum(fixed.values()), found.x, bounds, fixed)

    def _has_prices(self, x, bounds, fixed):
        """The unknowns are the prices, and what each tie between blocks is worth."""
        paid = self.balance.T * self.row_hours
        margin = np.hstack([paid, -self.ties.T])
        can_rise, can_fall = x < bounds[:, 1] - 1e-9, x > bounds[:, 0] + 1e-9
        rows, most = [*margin[can_rise], *-margin[can_fall]], [*self.cost[can_rise], *-self.cost[can_fall]]
        for unit in self.units:
            names = self._with_descendants(unit["id"])
            own, terms = np.concatenate([self.columns[name] for name in names]), unit.get("commitment", {})
            unavoidable = terms.get("stop_cost", 0) * terms.get("initial_on", False)
            rows.append(np.append(-x[own] @ paid[own], np.zeros(len(self.ties))))
            most.append(unavoidable - x[own] @ self.cost[own] - sum(fixed[name] for name in names))
        ranges = [(self.rules["price_floor"], self.rules["price_cap"])] * len(self.row_hours)
        ranges += [(0, 0 if room > 1e-9 else None) for room in self.tie_limits - self.ties @ x]
        return linprog(np.zeros(len(ranges)), rows, most, bounds=ranges).success

    def _with_descendants(self, name):
        children = [child for child, parent in self.parent.items() if parent == name]
        return [name, *(each for child in children for each in self._with_descendants(child))]
