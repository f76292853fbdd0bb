"""Seeded games over coupled periods, and deviations that are paid by editing and clearing the JSON."""

import numpy as np

import gridclear
from gridclear.errors import Infeasible
from tests.days import periods, prices, series
from tests.markets import blocks, linear


def play(market, *players, **more):
    listed = [{"id": each} if isinstance(each, str) else each for each in players]
    return gridclear.run({"model": "cournot", "market": market, "players": listed or None, **more}).to_dict()


def answer(result):
    return result["closest"] or result["equilibria"][0]


def random_game(seed, *, takers_are_coupled):
    """A pool and its players. Even seeds use round numbers, which make ties."""
    rng = np.random.default_rng([seed, takers_are_coupled])
    count = int(rng.integers(2, 5))

    def draw(low, high, step=10):
        value = rng.uniform(low, high)
        return float(step * round(value / step) if seed % 2 == 0 else value)

    def maybe(chance, **fields):
        return fields if rng.random() < chance else {}

    def offer(name, low, high, **fields):
        if rng.random() < 0.3:
            return linear(name, draw(low, high), draw(0.1, 0.5, 0.1), max_mw=draw(30, 80), **fields)
        price = draw(low, high)
        return blocks(name, (draw(20, 50), price), (draw(10, 40), price + draw(0, 20)), **fields)

    def couplings():
        return maybe(0.5, ramp_up=draw(10, 30)) | maybe(0.4, ramp_down=draw(10, 30)) | maybe(0.3, max_mwh=draw(80, 120))

    def store(name, **fields):
        return (
            {"id": name, "max_mw": draw(20, 60), "max_mwh": draw(30, 90), **fields}
            | maybe(0.6, charge_efficiency=0.9, discharge_efficiency=0.8)
            | rng.choice([{}, {"cyclic": True}, {"initial_mwh": 20}, {"initial_mwh": 20, "final_mwh": 10}])
            | maybe(0.2, standing_loss=0.05)
            | maybe(0.2, inflow_mw=draw(0, 20))
            | maybe(0.2, cycle_cost=draw(0, 10, 5))
            | maybe(0.2, final_value=draw(0, 50))
        )

    market = {
        "periods": periods(*(rng.choice([0.5, 1, 2], count) if rng.random() < 0.4 else np.ones(count)).tolist()),
        "offers": [
            offer(f"T{index}", 25 * index - 10, 25 * index + 15, **(couplings() if takers_are_coupled else {}))
            for index in range(4)
        ],
        "bids": [linear("D", draw(60, 150), -draw(0.5, 2, 0.5), max_mw=60)] * (rng.random() < 0.4),
        "loads": [series("L", *(draw(50, 260) for _ in range(count)))],
        "storage": [store("TS")] * (takers_are_coupled and rng.random() < 0.4),
        "rules": {"price_cap": 200} | maybe(0.3, price_floor=-20),
    }
    players = []
    for name in "ABC"[: rng.choice([1, 1, 2, 3])]:
        kind = rng.choice(["store", "offer", "both"]) if players else rng.choice(["store", "both"])
        market["storage"] += [store(f"{name}S", owner=name)] * (kind != "offer")
        market["offers"] += [offer(f"{name}G", -10, 40, owner=name, **couplings(), **maybe(0.2, min_mw=10))] * (
            kind != "store"
        )
        market["bids"] += [blocks(f"{name}D", (draw(10, 30), draw(40, 260)), owner=name)] * (rng.random() < 0.2)
        players.append({"id": name} | rng.choice([{}, {}, {}, {"contract_mw": draw(-10, 30)}, {"contract_share": 0.5}]))
    return market, players


def _owned(clearing, owner):
    """Each of the owner's rows, with the MW that it injects for each of its own."""
    tables = (("offers", 1), ("bids", -1), ("storage", 1))
    return [(row, sign) for name, sign in tables for row in clearing.get(name, []) if row["owner"] == owner]


def plan_of(clearing, owner, hours):
    """The owner's net MW in each period, and last its costs less its benefits."""
    rows = _owned(clearing, owner)
    mw = sum(sign * np.array(row["series"]["mw"]) for row, sign in rows)
    return np.append(mw, (hours * mw) @ prices(clearing) - sum(row["surplus"] for row, _ in rows))


def cleared_prices(market, owners, sold):
    """With the owners' units replaced by their net MW; None if the market cannot take those."""
    rest = {
        name: [each for each in market.get(name, []) if each.get("owner") not in owners]
        for name in ("offers", "bids", "storage")
    }
    try:
        result = gridclear.clear(
            market | rest | {"loads": [*market["loads"], series("held", *(-sold).tolist())]}
        ).to_dict()
    except Infeasible:
        return None
    served = np.array(result["loads"][-1]["series"]["mw"])
    return np.array(prices(result)) if np.allclose(served[sold > 0], -sold[sold > 0], 0, 1e-7) else None


def feasible_plan(market, owner, rng, hours):
    """What the owner's units do alone, against random prices that its own MW move."""
    own = {
        name: [each for each in market.get(name, []) if each.get("owner") == owner]
        for name in ("offers", "bids", "storage")
    }
    slope = rng.choice([0.01, 0.5, 2])
    curves = [linear("", price - 1000 * slope, slope)["curve"] for price in rng.uniform(-20, 120, len(hours)).tolist()]
    own["offers"].append({"id": "rest", "max_mw": 2000, "series": {"curve": curves}})
    alone = {"periods": market["periods"], "loads": [{"id": "L", "mw": 1000}], **own}
    return plan_of(gridclear.clear(alone).to_dict(), owner, hours)


def best_gains(market, result, tries, seed=0):
    """By player, the most that is gained on the way to some random plans. Costs are convex, so none is overstated."""
    rng, found = np.random.default_rng(seed), answer(result)
    hours, owners = np.array([each["hours"] for each in market["periods"]]), [each["id"] for each in found["players"]]
    plans = {owner: plan_of(found["outcome"], owner, hours) for owner in owners}
    total, gains = sum(plans.values())[:-1], {}
    for player in found["players"]:
        best = present = plans[player["id"]]
        contract = np.array(player["series"]["contract_mw"])
        most = before = (hours * (present[:-1] - contract)) @ prices(found["outcome"]) - present[-1]
        for _ in range(tries):
            far = feasible_plan(market, player["id"], rng, hours)
            for plan in [best + share * (far - best) for share in (1, rng.random(), 0.1 * rng.random(), 1e-4)]:
                price = cleared_prices(market, owners, total + (plan - present)[:-1])
                if price is not None and (payoff := (hours * (plan[:-1] - contract)) @ price - plan[-1]) > most:
                    best, most = plan, payoff
        gains[player["id"]] = most - before
    return gains
