"""Seeded oligopolies, and what firms gain by deviating, found from the JSON alone by brute force."""

import copy
from itertools import product

import numpy as np

from gridclear.errors import Infeasible
from tests.markets import blocks, clear, column, line, linear, load, network


def oligopoly(seed, *, buses=1, most_plants=2):
    """A request with kinks of every kind. Even seeds use round numbers, which make ties."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        value = rng.uniform(low, high)
        return float(10 * round(value / 10) if seed % 2 == 0 else value)

    def unit(name, prices, direction, **fields):
        fields["bus"] = str(rng.integers(buses) + 1)
        if rng.random() < 0.5:
            return linear(name, draw(*prices), direction * draw(10, 80) / 100, max_mw=draw(30, 160), **fields)
        steps = sorted((draw(*prices) for _ in range(rng.integers(1, 4))), reverse=direction < 0)
        return blocks(name, *[(draw(10, 70), price) for price in steps], **fields)

    firms = [f"F{index}" for index in range(rng.integers(1, 4))]
    offers = [
        unit(f"{firm}.{index}", (0, 40), 1, owner=firm, min_mw=float(rng.choice([0, 0, 0, 0, 0, 5])))
        for firm in firms
        for index in range(rng.integers(most_plants) + 1)
    ]
    offers += [unit(f"fringe{index}", (10, 80), 1) for index in range(rng.integers(3))]
    bids = [unit(f"B{index}", (50, 130), -1) for index in range(rng.integers(1, 3) + buses - 1)]
    if most_plants > 1 and rng.random() < 0.15:
        bids.append(unit("own", (30, 90), -1, owner="F0"))
    pairs = [(bus - 1, bus) for bus in range(2, buses + 1)] + [(1, buses)] * (buses > 2)
    lines = [line(*pair, limit=draw(10, 60)) if rng.random() < 0.7 else line(*pair) for pair in pairs]
    market = {"network": network(buses, *lines), "offers": offers, "bids": bids, "loads": [], "rules": {}}
    if rng.random() < 0.4:
        market["loads"].append(load("L", draw(10, 80), bus=str(rng.integers(buses) + 1)))
        market["rules"]["price_cap"] = float(rng.choice([90, 300]))
    if rng.random() < 0.3:
        market["rules"]["price_floor"] = -20.0
    players = [{"id": firm, "contract_mw": draw(-20, 50) * (rng.random() < 0.3)} for firm in firms]
    return {"market": market, "players": players}


def capacity(unit):
    return unit.get("max_mw") or sum(block["mw"] for block in unit["curve"]["blocks"])


def owned(market, firm):
    return [unit for unit in market["offers"] + market["bids"] if unit.get("owner", unit["id"]) == firm]


def holding(market, quantities):
    market = copy.deepcopy(market)
    for unit in market["offers"] + market["bids"]:
        if unit["id"] in quantities:
            unit["min_mw"] = unit["max_mw"] = min(quantities[unit["id"]], capacity(unit))
    return market


def pooled(market, prices):
    """The pool that firms imagine: each curve is lowered by its bus's price, so the pool's price is the change."""
    market = copy.deepcopy(market)
    cap = market["rules"].get("price_cap")
    bids = market["bids"] + [blocks(each["id"], (each["mw"], cap), bus=each["bus"]) for each in market["loads"]]
    offers = []
    for direction, unit in [(1, unit) for unit in market["offers"]] + [(-1, unit) for unit in bids]:
        curve, shift = unit["curve"], prices[unit.pop("bus")]
        top = np.inf if direction > 0 or cap is None or "owner" in unit else cap
        if curve["type"] == "blocks":
            curve["blocks"] = [each | {"price": min(each["price"], top) - shift} for each in curve["blocks"]]
        else:
            ends = [0, unit["max_mw"], np.clip((top - curve["intercept"]) / curve["slope"], 0, unit["max_mw"])]
            points = [(mw, min(curve["intercept"] + curve["slope"] * mw, top) - shift) for mw in sorted(ends)]
            unit["curve"] = {"type": "points", "points": [{"mw": mw, "price": price} for mw, price in points]}
        offers += [unit] * (direction > 0)
    return {"offers": offers, "bids": bids}


def payoff(market, player, quantities):
    """Minus infinity where the market cannot clear."""
    try:
        result = clear(holding(market, quantities))
    except Infeasible:
        return -np.inf
    rows = {row["id"]: row for row in result["offers"] + result["bids"]}
    units = owned(market, player["id"])
    hedged = np.average([rows[unit["id"]]["price"] or 0 for unit in units], weights=list(map(capacity, units)))
    return sum(rows[unit["id"]]["surplus"] for unit in units) - player.get("contract_mw", 0) * hedged


def best_payoff(market, player, equilibrium, trials=40):
    """The most that the player earns on a grid, and by moves of its present quantities."""
    support = equilibrium.get("support") or [{"probability": 1, "units": equilibrium["units"]}]
    draws = [(each["probability"], column(each["units"], "mw")) for each in support]
    units = owned(market, player["id"])
    ids, present = [unit["id"] for unit in units], np.array([draws[0][1][unit["id"]] for unit in units])
    lower, upper = np.array([(unit.get("min_mw", 0), capacity(unit)) for unit in units]).T
    grid = product(*np.linspace(lower, upper, max(round(trials ** (1 / len(units))), 2)).T)
    moves = (
        np.random.default_rng(0).normal(size=(trials // 2, len(units))) * np.geomspace(0.02, 20, trials // 2)[:, None]
    )

    def expected(choice):
        return sum(chance * payoff(market, player, mw | choice) for chance, mw in draws)

    choices = np.clip([*grid, *(present + moves)], lower, upper).tolist()
    return max(expected(dict(zip(ids, choice, strict=True))) for choice in choices)


def gains(request, equilibrium, trials=40):
    """By player, under the request's view of the network."""
    market, outcome = copy.deepcopy(request["market"]), equilibrium["outcome"]
    is_split = any(bus["congestion"] for bus in outcome["buses"])
    is_split |= any(each["shadow_price"] for each in outcome.get("links") or ())
    is_shifted = is_split and not request.get("anticipate_congestion")
    if is_shifted:
        market = pooled(market, column(outcome["buses"], "price"))
    elif not request.get("anticipate_congestion"):
        market["network"]["lines"] = [each | {"limit": None} for each in market["network"]["lines"]]
        market["network"]["links"] = [each | {"limit": 1e6} for each in market["network"].get("links", ())]
    rows, found = column(outcome["offers"] + outcome["bids"], "price"), {}
    for player, row in zip(request["players"], equilibrium["players"], strict=True):
        units = owned(request["market"], player["id"])
        hedged = np.average([rows[unit["id"]] or 0 for unit in units], weights=list(map(capacity, units)))
        present = row["profit"] - player["contract_mw"] * hedged * (not is_shifted)
        found[player["id"]] = best_payoff(market, player, equilibrium, trials) - present
    return found
