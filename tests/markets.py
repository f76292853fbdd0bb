"""Markets for tests, as the JSON that users send: builders, seeded random ones, and running a study on them."""

import json

import numpy as np

from gridclear.engine.deadline import Monitor
from gridclear.parsing import parse
from gridclear.studies.clearing import STUDY as CLEAR
from gridclear.studies.conversion import to_engine
from gridclear_schemas.market import Market


def run(study, /, monitor=None, **request):
    request = {"model": study.model, **request}
    return study.run(parse(study.request, json.dumps(request).encode()), monitor or Monitor())


def clear(market):
    return run(CLEAR, market=market)


def engine(market):
    return to_engine(parse(Market, json.dumps(market).encode()))


def column(rows, field):
    return {row["id"]: row[field] for row in rows}


def blocks(name, *mw_and_price, **fields):
    curve = {"type": "blocks", "blocks": [{"mw": mw, "price": price} for mw, price in mw_and_price]}
    return {"id": name, "curve": curve, **fields}


def linear(name, intercept, slope, **fields):
    return {"id": name, "curve": {"type": "linear", "intercept": intercept, "slope": slope}, **fields}


def load(name, mw, **fields):
    return {"id": name, "mw": mw, **fields}


def line(start, end, reactance=0.1, **fields):
    return {"id": f"{start}-{end}", "from_bus": str(start), "to_bus": str(end), "reactance": reactance, **fields}


def network(bus_count, *lines, **fields):
    return {"buses": [{"id": str(bus)} for bus in range(1, bus_count + 1)], "lines": list(lines), **fields}


def random_market(seed, *, flat=False):
    """Every feature of a real grid at once. Even seeds use round numbers, which make ties and degenerate prices."""
    rng = np.random.default_rng(seed)

    def draw(low, high, step):
        value = rng.uniform(low, high)
        return float(step * round(value / step) if seed % 2 == 0 else value)

    count = int(rng.integers(1, 12))
    pairs = [(int(rng.integers(1, bus)), bus) for bus in range(2, count + 1) if rng.random() < 0.95]
    pairs += [rng.choice(count, 2, replace=False) + 1 for _ in range(rng.integers(count))]
    lines = [_random_line(rng, draw, start, end) | {"id": f"L{index}"} for index, (start, end) in enumerate(pairs)]

    def place():
        return {"bus": str(rng.integers(count) + 1), "in_service": bool(rng.random() < 0.95)}

    market = {
        "network": network(count, *lines),
        "offers": [_random_unit(rng, draw, f"G{i}", 1, flat) | place() for i in range(rng.integers(1, 2 * count + 2))],
        "bids": [_random_unit(rng, draw, f"B{i}", -1, flat) | place() for i in range(rng.integers(count + 1))],
        "loads": [load(f"D{i}", draw(-10, 60, 10), **place()) for i in range(rng.integers(count + 1))],
        "rules": {},
    }
    if rng.random() < 0.5:
        market["rules"]["price_cap"] = float(rng.choice([50, 1000]))
    if rng.random() < 0.4:
        market["rules"]["price_floor"] = float(rng.choice([0, -100]))
    return market


def link(start, end, **fields):
    return {"id": f"{start}={end}", "from_bus": str(start), "to_bus": str(end), **fields}


def interface(name, factors, **fields):
    return {"id": name, "lines": [{"id": line, "factor": factor} for line, factor in factors.items()], **fields}


def random_network_market(seed, power_flow="dc", *, flat=False):
    """A random market with some of links, interfaces and outages, and with what its power flow needs."""
    market, rng = random_market(seed, flat=flat), np.random.default_rng([seed, 1])
    grid, rules = market["network"], market["rules"]
    count, lines = len(grid["buses"]), grid["lines"]
    rules["power_flow"] = power_flow

    def draw(low, high):
        return float(10 * round(rng.uniform(low, high) / 10) if seed % 2 == 0 else rng.uniform(low, high))

    def some_lines(most):
        return [lines[index]["id"] for index in rng.permutation(len(lines))[: rng.integers(1, most + 1)]]

    if count > 1 and rng.random() < 0.6:
        del lines[: rng.integers(3)]  # which leaves islands for the links to join
        options = [{"loss_factor": 0.05}] * 3 + [{"reverse_limit": 0}, {"reverse_limit": -5}, {"fixed_loss_mw": 1}]
        options += [{"in_service": False}] + [{}] * 9
        grid["links"] = [
            link(*rng.choice(count, 2, replace=False) + 1, id=f"K{index}", limit=draw(10, 50))
            | rng.choice(options)
            | rng.choice(options)
            for index in range(rng.integers(1, 4))
        ]
    if lines and rng.random() < 0.4:
        grid["interfaces"] = [
            interface(f"I{index}", {name: rng.choice([1, -1, 0.5]) for name in some_lines(3)}, limit=draw(10, 50))
            | {"reverse_limit": draw(0, 50)}
            for index in range(rng.integers(1, 3))
        ]
    if lines and power_flow != "ac" and rng.random() < 0.65:
        listed = [{"id": f"C{index}", "lines": some_lines(3)} for index in range(rng.integers(1, 6))]
        rules["contingencies"] = "all" if rng.random() < 0.6 else listed
        if rng.random() < 0.5:
            rules["contingency_penalty"] = float(rng.choice([5, 20, 500]))
        for each in lines:
            if "limit" in each and rng.random() < 0.3:
                each["emergency_limit"] = each["limit"] + draw(0, 20)
    for each in lines if power_flow != "dc" else ():
        each["resistance"] = abs(each["reactance"]) * rng.choice([0, 0.1, 0.3])
    if power_flow == "ac":
        _add_ac_data(market, rng)
    return market


def _add_ac_data(market, rng):
    for bus in market["network"]["buses"]:
        bus |= rng.choice([{}, {}, {"min_voltage": 0.95, "max_voltage": 1.05}, {"shunt_mvar": 3}])
    for each in market["network"]["lines"]:
        each["charging"] = 0.02 * bool(each["reactance"]) * rng.integers(2)
    for offer in market["offers"]:
        offer |= rng.choice([{}, {"min_mvar": -30, "max_mvar": 40}, {"max_mvar": 20}])
    for bid in market["bids"]:
        bid |= rng.choice([{}, {"power_factor": 0.9}, {"power_factor": -0.98}, {"min_mvar": 0, "max_mvar": 5}])
    for each in market["loads"]:
        each |= rng.choice([{}, {"mvar": 0.2 * each["mw"]}, {"mvar": 3}, {"shunt": True, "mw": 2, "mvar": 1}])


def _random_line(rng, draw, start, end):
    result = line(start, end, draw(0.1, 0.3, 0.1))
    if rng.random() < 0.7:
        result["limit"] = draw(5, 80, 10)
    feature = rng.integers(25)
    options = [
        {"reactance": 0},
        {"reactance": -0.0173},
        {"tap_ratio": 1.1},
        {"phase_shift": rng.uniform(-3, 3)},
        {"min_angle": -2, "max_angle": 3},
        {"in_service": False},
    ]
    return result | (options[feature] if feature < len(options) else {})


def _random_unit(rng, draw, name, direction, flat):
    count = int(rng.integers(1, 4))
    prices = sorted((draw(-10, 50, 10) + 20 * (direction < 0) for _ in range(count + 1)), reverse=direction < 0)
    sizes = [draw(10, 70, 10) for _ in range(count)]
    kind = 0 if flat else rng.integers(4)
    if kind == 2:
        unit = linear(name, prices[0], direction * draw(0.1, 0.5, 0.1), max_mw=sum(sizes))
    elif kind == 3:
        points = [{"mw": mw, "price": price} for mw, price in zip(np.cumsum([0, *sizes]).tolist(), prices, strict=True)]
        unit = {"id": name, "curve": {"type": "points", "points": points}}
    else:
        unit = blocks(name, *zip(sizes, prices[:count], strict=True))
    if rng.random() < 0.15:
        unit["min_mw"] = min(draw(-20 if direction > 0 else 0, 20, 10), sum(sizes))
    return unit
