"""Seeded markets of the kind that exchanges publish, and small congested networks."""

import numpy as np

from tests.markets import blocks, line, linear, link, load, network


def exchange(seed, *, firms=4, steps=12, buyers=1, small=0, zones=1):
    """Flat blocks on both sides, at prices that tie, with owners who also buy. `small` owners have a block or two."""
    rng = np.random.default_rng(seed)

    def unit(name, low, high, size, **fields):
        price = float(round(rng.uniform(low, high), -1 if seed % 2 == 0 and steps < 50 else 2))
        return blocks(name, (round(rng.uniform(0.2, 1) * size, 1), price), bus=str(rng.integers(zones) + 1), **fields)

    size, owners = 600 / steps, [f"F{index}" for index in range(firms)]
    offers = [unit(f"G{i}", -20, 90, size, owner=owners[i % firms]) for i in range(max(steps, firms))]
    for offer in offers[:: max(steps // 2, 3)]:
        offer["min_mw"] = offer["curve"]["blocks"][0]["mw"] / 4
    offers += [unit(f"fringe{i}", 0, 160, size / 2) for i in range(steps // 2)]
    bids = [unit(f"B{i}", 0, 200, size) for i in range(steps)]
    bids += [unit(f"own{i}", 40, 250, 900 / firms, owner=owners[i]) for i in range(buyers)]
    offers += [unit(f"S{i}", -20, 160, size / 2, owner=f"S{i}") for i in range(small)]
    bids += [unit(f"S{i}.buys", 40, 250, size / 2, owner=f"S{i}") for i in range(0, small, 3)]
    market = {
        "network": network(zones, links=[link(zone, zone + 1, limit=2000) for zone in range(1, zones)]),
        "offers": offers,
        "bids": bids,
        "loads": [load("L", 40, bus="1")],
        "rules": {"price_cap": 300, "price_floor": -50},
    }
    players = [{"id": name, "contract_mw": 30.0 * (rng.random() < 0.2)} for name in owners]
    return {"market": market, "players": players + [{"id": f"S{i}", "contract_mw": 0} for i in range(small)]}


def ring(seed, *, sloped=False, zones=False):
    """Four buses in a ring of tight lines, or three zones in a row with tight links."""
    rng, count = np.random.default_rng(seed), 3 if zones else 4

    def unit(name, low, high, direction, bus, **fields):
        prices = sorted(rng.uniform(low, high, 2).tolist(), reverse=direction < 0)
        if sloped:
            return linear(name, prices[0], direction * rng.uniform(0.1, 0.6), max_mw=120, bus=str(bus), **fields)
        return blocks(name, *[(rng.uniform(20, 60), price) for price in prices], bus=str(bus), **fields)

    owners = [f"F{index}" for index in range(rng.integers(2, 4))]
    offers = [unit(f"G{i}", 5, 45, 1, rng.integers(count) + 1, owner=name) for i, name in enumerate(owners * 2)]
    offers.append(unit("fringe", 20, 80, 1, rng.integers(count) + 1))
    if zones:
        grid = network(count, links=[link(bus, bus + 1, limit=rng.uniform(10, 40)) for bus in range(1, count)])
    else:
        grid = network(count, *[line(bus, bus % count + 1, limit=rng.uniform(15, 50)) for bus in range(1, count + 1)])
    bids = [unit(f"B{bus}", 40, 130, -1, bus) for bus in range(1, count + 1)]
    market = {"network": grid, "offers": offers, "bids": bids, "loads": [], "rules": {}}
    return {"market": market, "players": [{"id": name, "contract_mw": 0} for name in owners]}
