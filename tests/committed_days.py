"""Seeded random days with on/off choices, as the JSON that users send. Even seeds use round numbers, which tie."""

import copy
import json
import os

import numpy as np

from gridclear.engine.clearing.commitment.program import CommitmentProgram
from gridclear.engine.model.grid import Grids
from gridclear.parsing import parse
from gridclear.studies.conversion.choices import to_choices
from gridclear.studies.conversion.horizon import to_horizon
from gridclear_schemas.market import Market
from tests.days import coupled_day, in_period, periods, series
from tests.markets import blocks, line, linear, link, network
from tests.oracle import mw_range


def seeds(count):
    return range(int(os.environ.get("GRIDCLEAR_TEST_SEEDS", count)))


def program_of(market):
    parsed = parse(Market, json.dumps(market).encode())
    return CommitmentProgram(to_horizon(parsed), to_choices(parsed), Grids())


class Draws:
    def __init__(self, seed, stream):
        self.rng, self._is_round = np.random.default_rng([seed, stream]), seed % 2 == 0

    def __call__(self, low, high, step=10):
        value = self.rng.uniform(low, high)
        return float(step * round(value / step) if self._is_round else value)

    def chance(self, chance):
        return bool(self.rng.random() < chance)

    def maybe(self, chance, **fields):
        return fields if self.chance(chance) else {}

    def pick(self, *options):
        return options[self.rng.integers(len(options))]


def pool_day(seed, *, units=None, count=None, flat=False, plain=False):
    """A few units whose own rules bind, at one bus or three. A `plain` one has no choices but commitment."""
    draw = Draws(seed, 10)
    count, units = count or draw.pick(1, 2, 3, 4, 5, 6, 8, 11), units or draw.pick(1, 2, 3, 4)
    flat = flat or draw.chance(0.5)
    hours = [draw.pick(0.25, 0.5, 1, 1, 2, 3) for _ in range(count)] if draw.chance(0.4) else None
    market = {
        "periods": periods(*hours or [draw.pick(1, 1, 1, 1 / 3, 2)] * count),
        "offers": [_thermal(draw, f"G{index}", count, flat) for index in range(units)],
        "loads": [series("L", *(draw(0, 60 * units) for _ in range(count)))],
        "bids": [blocks("B", (draw(10, 60), draw(30, 90)), (draw(10, 30), draw(-10, 30)))] * draw.chance(0.4),
        "rules": draw.maybe(0.4, price_cap=draw.pick(60, 300)) | draw.maybe(0.4, price_floor=draw.pick(-40, 0, 20)),
    }
    if draw.chance(0.75):
        dear = blocks("dear", (500, draw(40, 120)))
        market["offers"].append(dear if flat else draw.pick(dear, linear("dear", draw(20, 60), draw(0.2, 1, 0.1))))
    if draw.chance(0.7):
        dump = blocks("dump", (500, draw(-50, 10)))
        market["bids"].append(dump if flat else draw.pick(dump, linear("dump", draw(-20, 40), -draw(0.2, 1, 0.1))))
    if draw.chance(0.3):
        market["offers"].append(blocks("wind", (80, draw(-30, 0)), series={"max_mw": _each(draw, count, 0, 80)}))
    if draw.chance(0.3):
        store = {"id": "S", "max_mw": draw(10, 40), "max_mwh": draw(20, 60), "charge_efficiency": 0.8}
        market["storage"] = [store | draw.pick({}, {"cyclic": True}, {"initial_mwh": 20, "final_mwh": 10})]
    if not plain:
        _add_orders(draw, market)
    _add_reserves(draw, market)
    if draw.chance(0.3):
        _add_triangle(draw, market, 15 * units, plain)
    for offer in market["offers"][:units]:
        _commit(draw, market, offer)
    return market


def forced_day(seed):
    """Most units must be on for a time, and often there is too little load for their minimums."""
    market, draw = pool_day(seed, count=1 + seed % 5), Draws(seed, 13)
    market["rules"]["price_floor"] = draw.pick(-40, 0, 20)
    market["loads"][0]["series"]["mw"] = [mw * draw.pick(0.2, 1) for mw in market["loads"][0]["series"]["mw"]]
    for offer in (offer for offer in market["offers"] if "commitment" in offer):
        owing = {"initial_on": True, "initial_hours": 0, "min_up_hours": draw(1, 3, 1)}
        offer["commitment"] |= draw.pick({"must_run": True}, owing, {})
        offer["commitment"] |= draw.maybe(0.15, start_mw=draw(0, 30)) | draw.maybe(0.15, stop_mw=draw(0, 30))
    return market


def grid_day(seed, *, flat=False):
    """Choices on a day that has every feature of the grid."""
    market, draw = coupled_day(seed, flat=flat), Draws(seed, 11)
    for offer in market["offers"][:6]:
        if offer is market["offers"][0] or draw.chance(0.7):
            most = min(mw_range(state | {"in_service": True})[1] for state in _states(market, offer))
            offer |= draw.maybe(0.7, min_mw=min(draw(0, 40), most)) | draw.maybe(0.5, fixed_cost=draw(0, 200))
            _commit(draw, market, offer)
    _add_orders(draw, market)
    for unit in market["offers"] + market["bids"]:
        unit.setdefault("bus", draw.pick(*market["network"]["buses"])["id"])
    return market


def fleet_day(seed, units=15, count=12):
    """A utility's day, with a network, a store and reserves. Odd seeds have slopes."""
    draw, offers = Draws(seed, 12), []
    for index in range(units):
        name, size, price = f"G{index}", draw(40, 200), draw(10, 60, 1)
        unit = blocks(name, (size / 2, price), (size / 2, price + draw(1, 8, 1)))
        unit = linear(name, price, draw(0.01, 0.05), max_mw=size) if seed % 2 and index % 3 == 0 else unit
        terms = {"start_cost": (start := draw(0, 8 * size)), "initial_on": price < 30}
        terms |= {"min_up_hours": draw.pick(1, 2, 4), "min_down_hours": draw.pick(1, 2, 4)}
        terms |= draw.maybe(0.5, start_costs=[{"hours_off": 5, "cost": 2 * start}])
        terms |= draw.maybe(0.5, start_mw=0.6 * size, stop_mw=0.5 * size)
        unit |= {"min_mw": 0.4 * size, "fixed_cost": draw(0, 3 * size), "commitment": terms}
        unit |= draw.maybe(0.5, ramp_up=size / 4, ramp_down=size / 4) | draw.maybe(0.5, ramp_limits_reserves=True)
        offers.append(unit | {"reserves": [{"id": "R"}]})
    demand = [units * (55 + 25 * np.sin(6.3 * period / count) + draw(-5, 5, 1)) for period in range(count)]
    market = {
        "periods": periods(*[1] * count),
        "offers": offers,
        "bids": [],
        "loads": [series("L", *demand)],
        "reserves": [{"id": "R", "mw": 5 * units, "shortage_price": 300}],
        "storage": [{"id": "S", "max_mw": 40, "max_mwh": 120, "charge_efficiency": 0.8, "cyclic": True}],
        "rules": {"price_cap": 500},
    }
    _add_triangle(draw, market, 40 * units, plain=True)
    return market


def _each(draw, count, low, high):
    return [draw(low, high) for _ in range(count)]


def _states(market, offer):
    alone = {"offers": [offer], "profiles": market.get("profiles", [])}
    return [in_period(alone, period)["offers"][0] for period in range(len(market["periods"]))]


def _thermal(draw, name, count, flat):
    def curve():
        first, second, third = sorted(_each(draw, 3, -10, 60))
        points = [{"mw": mw, "price": price} for mw, price in ((0, first), (40, second), (100, third))]
        steps = blocks("", (30, first), (30, second), (40, third))["curve"]
        sloped = linear("", first, draw(0.1, 0.5, 0.1))["curve"], {"type": "points", "points": points}
        return steps if flat else draw.pick(steps, *sloped)

    offer = {"id": name, "curve": curve(), "max_mw": draw(50, 100), "min_mw": draw(0, 50)}
    offer |= draw.maybe(0.1, min_mw=draw(-30, 0)) | draw.maybe(0.05, min_mw=offer["max_mw"])
    offer |= draw.maybe(0.6, fixed_cost=draw(0, 400)) | draw.maybe(0.1, max_mwh=draw(50, 300))
    offer |= draw.maybe(0.5, ramp_up=draw(0, 40)) | draw.maybe(0.5, ramp_down=draw(0, 40))
    varying = (
        draw.maybe(0.15, min_mw=_each(draw, count, 0, 50))
        | draw.maybe(0.15 * (offer["min_mw"] <= 50), max_mw=_each(draw, count, 50, 100))
        | draw.maybe(0.15, curve=[curve() for _ in range(count)])
        | draw.maybe(0.1, fixed_cost=_each(draw, count, 0, 400))
        | draw.maybe(0.1, ramp_up=_each(draw, count, 0, 40))
        | draw.maybe(0.2, in_service=[draw.chance(0.75) for _ in range(count)])
    )
    return offer | ({"series": varying} if varying else {})


def _commit(draw, market, offer):
    least, hour = max(offer.get("min_mw", 0), 0), np.mean([period["hours"] for period in market["periods"]])

    def span():
        return hour * draw(0, 4, 1)

    def limit():
        return max(least + draw(-5, 30), 0)

    terms = (
        draw.maybe(0.6, start_cost=draw(0, 300))
        | draw.maybe(0.3, stop_cost=draw(0, 200))
        | draw.maybe(0.5, min_up_hours=span())
        | draw.maybe(0.5, min_down_hours=span())
        | draw.maybe(0.4, start_mw=limit())
        | draw.maybe(0.4, stop_mw=limit())
        | draw.maybe(0.1, stop_capacity_mw=limit())
        | draw.maybe(0.1, must_run=True)
        | draw.maybe(0.5, initial_on=True)
        | draw.maybe(0.5, initial_hours=span() / 2)
    )
    if draw.chance(0.4):
        cost, hours_off = terms.get("start_cost", 0), sorted({span() for _ in range(draw.pick(1, 2, 3))})
        terms["start_costs"] = [{"hours_off": each, "cost": (cost := cost + draw(0, 300))} for each in hours_off]
    offer.pop("initial_mw", None)
    offer |= {"commitment": terms} | draw.maybe(0.4, ramp_limits_reserves=True)
    offer |= draw.maybe(0.5, initial_mw=limit() * terms.get("initial_on", False))


def _add_orders(draw, market):
    count, names = len(market["periods"]), []
    for store in market.get("storage", []):
        store |= draw.maybe(0.6, one_way=True)
    for index in range(draw.pick(0, 0, 0, 1, 2, 4)):
        kind, name = draw.pick("offers", "bids"), f"O{index}"
        if draw.chance(0.35):
            prices = sorted(_each(draw, 2, -10, 80), reverse=kind == "bids")
            order = blocks(name, (20, prices[0]), (20, prices[1]), min_mw=draw(0, 30))
            order["day_order"] = draw.maybe(0.7, fixed_term=draw(0, 400))
        else:
            terms = draw.maybe(0.6, min_ratio=draw.pick(0, 0.3, 0.5)) | draw.maybe(0.4, exclusive_group="X")
            terms |= draw.maybe(0.5, parent=draw.pick(*names)) if names else {}
            order = blocks(name, (40, draw(-10, 80)), block_order=terms)
            order |= draw.maybe(0.6, series={"max_mw": _each(draw, count, 0, 40)})
            names.append(name)
        order |= draw.maybe(0.15, series={"in_service": [draw.chance(0.6) for _ in range(count)]})
        if kind == "offers":
            order |= draw.maybe(0.15, fixed_cost=draw(0, 100)) | draw.maybe(0.15, ramp_up=draw(0, 30))
        market[kind].append(order)


def _add_reserves(draw, market):
    market["reserves"] = [
        {"id": f"R{index}", "direction": draw.pick("up", "up", "down"), "mw": draw(0, 40)}
        | draw.maybe(0.8, shortage_price=draw(10, 150))
        for index in range(draw.pick(0, 1, 1, 2))
    ]
    for offer in market["offers"]:
        offer["reserves"] = [
            {"id": reserve["id"]} | draw.maybe(0.3, max_mw=draw(0, 30)) | draw.maybe(0.4, price=draw(0, 10, 5))
            for reserve in market["reserves"]
            if draw.chance(0.85 if offer["id"].startswith("G") else 0.2)
        ]


def _add_triangle(draw, market, mw, plain):
    pairs = (1, 2), (1, 3), (2, 3)
    market["network"] = network(3, *(line(*pair, limit=draw(mw / 2 + 5, mw + 5)) for pair in pairs))
    cable = link(1, 3) | draw.maybe(0.7, limit=draw(10, 30)) | draw.maybe(0.8, loss_factor=0.05)
    market["network"] |= draw.maybe(0.4 * (not plain), links=[cable])
    market["rules"] |= draw.pick({}, {}, {"contingencies": "all"}, {"contingencies": "all", "contingency_penalty": 20})
    for kind in ("offers", "bids", "loads", "storage"):
        for unit in market.get(kind, []):
            unit["bus"] = "3" if unit["id"] in ("L", "dear") else draw.pick("1", "2", "3")


def first_periods(market, count):
    """With nothing asked of their end."""
    market = copy.deepcopy(market)
    market["periods"] = market["periods"][:count]
    for store in market.get("storage", []):
        store.pop("final_mwh", None)
    return market


_MONEY = ("start_cost", "stop_cost", "fixed_cost", "commitment_cost", "cost", "fixed_term", "revenue", "payment")
_MONEY += ("welfare", "make_whole", "congestion_rent", "surplus", "producer_surplus", "consumer_surplus")


def scaled(value, currency, size, name=""):
    """A market, or the figures of a result that the checks read, in other units of price and of MW."""
    if isinstance(value, dict):
        value = {"base_mva": 100} | value if name == "network" else value
        return {key: scaled(each, currency, size, key) for key, each in value.items()}
    if isinstance(value, list):
        return [scaled(each, currency, size, name) for each in value]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if name in _MONEY or name == "slope":
        return value * currency * size ** (-1 if name == "slope" else 1)
    if any(word in name for word in ("price", "cost", "value", "penalty", "intercept")):
        return value * currency
    return value * size if any(word in name for word in ("mw", "limit", "ramp", "mva")) else value
