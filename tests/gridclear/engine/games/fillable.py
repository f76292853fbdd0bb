"""Networks with a line that is slack under competition and that one firm can fill, and brute force on their JSON."""

from copy import deepcopy
from itertools import product

import numpy as np

from gridclear.studies import best_response, cournot, market_power
from tests.markets import blocks, clear, column, line, linear, network, run

KINDS = ("multiplier", "quantity", "capacity")


def fillable_market(seed):
    """The firm has a cheap plant in the city, at the last bus, and dearer ones away from it. A fringe lies between."""
    rng = np.random.default_rng(seed)
    count = 3 + (seed % 3 == 2)
    # Under competition the remote plant is idle in even draws, and runs in full in odd ones.
    city_mw, remote_mw, remote_cost = [((370, 420), (70, 200), (18, 32)), ((260, 300), (55, 80), (14, 22))][seed % 2]

    def plant(name, bus, mw, price, **fields):
        if rng.random() < 0.25:
            return linear(name, price, rng.uniform(0.005, 0.05), max_mw=mw, bus=str(bus), **fields)
        return blocks(name, (mw, price), bus=str(bus), **fields)

    lines = [line(bus, bus + 1, rng.uniform(0.07, 0.13)) for bus in range(1, count)] + [line(1, count)]
    offers = [
        plant("remote", 1, rng.uniform(*remote_mw), rng.uniform(*remote_cost), owner="firm"),
        plant("city", count, rng.uniform(*city_mw), rng.uniform(8, 12), owner="firm"),
        *[plant("third", 2, rng.uniform(20, 60), rng.uniform(25, 45), owner="firm")] * (seed % 5 == 4),
        plant("fringe", 2, rng.uniform(70, 130), rng.uniform(38, 55)),
    ]
    market = {
        "network": network(count, *lines),
        "offers": offers,
        "bids": [linear("demand", rng.uniform(180, 220), -0.5, max_mw=400, bus=str(count))],
        "rules": {"price_floor": -500.0},
    }
    # The fringe alone cannot fill the line, however high the price.
    alone = clear(market | {"offers": offers[-1:]})["lines"][-1]["flow_mw"]
    lines[-1]["limit"] = max(alone, clear(market)["lines"][-1]["flow_mw"]) * rng.uniform(1.02, 1.2)
    return market


def in_other_units(market, money, mw):
    """The same market, with prices times `money` and quantities times `mw`."""
    factors = {"price": money, "intercept": money, "price_floor": money, "price_cap": money, "slope": money / mw}
    factors |= {"mw": mw, "min_mw": mw, "max_mw": mw, "limit": mw}
    if isinstance(market, list):
        return [in_other_units(item, money, mw) for item in market]
    if not isinstance(market, dict):
        return market
    return {
        key: value * factors[key] if key in factors else in_other_units(value, money, mw)
        for key, value in market.items()
    }


def best_of(kind, market):
    """The firm's best profit against price takers, and its proof."""
    if kind == "multiplier":
        row = run(best_response.STUDY, market=market, player={"id": "firm", "max_multiplier": 12}, time_limit=600)
    elif kind == "capacity":
        result = run(market_power.STUDY, market=market, owners=["firm"], parts=["physical"], time_limit=600)
        (row,) = result["physical"]["owners"]
    else:
        request = {"players": [{"id": "firm"}], "anticipate_congestion": True, "time_limit": 600}
        (row,) = run(cournot.STUDY, market=market, **request)["equilibria"][0]["players"]
    return row["profit"] + row.get("regret", 0), row["proof"]


def profit(kind, market, shares):
    """Each share, from 0 to 1, runs over the range of one of the firm's plants."""
    changed, factors = deepcopy(market), {}
    for offer, share in zip(changed["offers"], shares, strict=False):
        curve = offer["curve"]
        if kind == "multiplier":
            factors[offer["id"]] = factor = 0.25 * 48**share
            for part in curve.get("blocks", [curve]):
                part.update({key: part[key] * factor for key in ("price", "intercept", "slope") if key in part})
        else:
            offer["max_mw"] = share * (offer.get("max_mw") or curve["blocks"][0]["mw"])
            offer["min_mw"] = offer["max_mw"] * (kind == "quantity")
    rows = [row for row in clear(changed)["offers"] if row["owner"] == "firm"]
    return sum(row["revenue"] - row["cost"] / factors.get(row["id"], 1) for row in rows)


def brute_force(kind, market, points=140):
    """The best of a grid, and of a pattern search from its two best points."""
    count = list(column(market["offers"][:-1], "owner").values()).count("firm")
    side = round(points ** (1 / count))
    grid = sorted(
        (profit(kind, market, point), point) for point in product(np.linspace(0, 1, side).tolist(), repeat=count)
    )
    found = []
    for best, point in grid[-2:]:
        for step, move in product(0.5 ** np.arange(1, 6) / side, [*np.eye(count), *-np.eye(count)]):
            trial = np.clip(point + step * move, 0, 1).tolist()
            best, point = max((best, list(point)), (profit(kind, market, trial), trial))
        found.append(best)
    return max(found)
