"""Random congested games, and a search for deviations that uses nothing of the games' code: it only clears."""

from itertools import product

import numpy as np

from gridclear.engine.clearing.dispatch import dispatch
from gridclear.errors import Infeasible
from tests.feasibility import can_clear
from tests.markets import blocks, clear, engine, line, linear, load, network


def congested_game(seed):
    """Three to five buses with a binding line, and two or three owners of one or two units.

    By turns: slopes against elastic demand; blocks against fixed load under a cap; and a mix with a strategic buyer.
    """
    rng = np.random.default_rng(seed)
    while True:
        count = int(rng.integers(3, 6))
        pairs = [(bus, bus % count + 1) for bus in range(1, count + 1)] + [(1, 3)] * (count > 3)
        lines = [line(*pair, rng.uniform(0.05, 0.3), limit=rng.uniform(30, 160)) for pair in pairs]
        owners = [f"F{owner}" for owner in range(rng.integers(2, 4)) for _ in range(rng.integers(1, 3))]
        market = {
            "network": network(count, *lines),
            "offers": [
                _offer(rng, f"G{i}", seed % 3, count) | {"owner": name} for i, name in enumerate([*owners, "rest"])
            ],
            "bids": [
                linear(f"B{bus}", rng.uniform(50, 90), -rng.uniform(0.15, 0.6), max_mw=200, bus=str(bus + 1))
                for bus in range(count)
                if seed % 3 == 0 or (seed % 3 == 2 and bus < 2)
            ],
            "loads": [load(f"D{bus}", rng.uniform(20, 70), bus=str(bus + 1)) for bus in range(count) if seed % 3],
            "rules": {"price_cap": 150} if seed % 3 == 1 else {},
        }
        players = [{"id": owner} for owner in dict.fromkeys(owners)] + [{"id": "B0"}] * (seed % 3 == 2)
        try:
            if any(row["shadow_price"] for row in clear(market)["lines"]):
                return market, players
        except Infeasible:
            assert not can_clear(market)
            continue


def _offer(rng, name, style, bus_count):
    price, size, bus = rng.uniform(8, 35), rng.uniform(80, 200), str(rng.integers(bus_count) + 1)
    if style == 0 or (style == 2 and rng.random() < 0.5):
        return linear(name, price, rng.uniform(0.02, 0.2), max_mw=size, bus=bus)
    return blocks(
        name, *([(size, price)] if rng.random() < 0.6 else [(size / 2, price), (size / 2, price + 6)]), bus=bus
    )


class Payoffs:
    """An owner's expected profit by clearing, against draws of (probability, multipliers by unit id)."""

    def __init__(self, market, player, draws):
        self.market, self.player, self.draws = engine(market), player, draws
        units = self.market.units
        self.own = [unit for unit, owner in enumerate(units.owners) if owner == player["id"]]
        self.latest = [None] * len(draws)

    def __call__(self, strategy=None):
        market, units, total = self.market, self.market.units, 0.0
        sizes = np.maximum(np.abs(units.min_mw), np.abs(units.max_mw))[self.own]
        for index, (probability, multipliers) in enumerate(self.draws):
            factors = np.array([multipliers.get(name, 1.0) for name in units.ids])
            if strategy is not None:
                factors[self.own] = strategy
            bids = market.with_multipliers(np.arange(len(factors)), factors)
            result = self.latest[index] = dispatch(bids, near=self.latest[index])
            price = np.nan_to_num(result.price[units.bus])
            surplus = (units.sign * (price * result.mw - market.curves.area(result.mw)) - units.fixed_cost)[self.own]
            contract = self.player.get("contract_mw", 0) * sizes @ price[self.own] / max(sizes.sum(), 1e-9)
            total += probability * (surplus.sum() - contract)
        return total

    def best(self, points):
        """The best of a grid of about so many points, and of a pattern search from there."""
        low, high = self.player.get("min_multiplier", 0.25), self.player.get("max_multiplier", 4)
        side = round(points ** (1 / len(self.own)))
        grid = [np.array(point) for point in product(np.geomspace(low, high, side), repeat=len(self.own))]
        payoff, index = max((self(point), index) for index, point in enumerate(grid))
        strategy, step = grid[index], np.log(high / low) / side
        moves = [np.array(move) for move in product((-1, 0, 1), repeat=len(self.own)) if any(move)]
        for _ in range(10):
            for move in moves:
                trial = np.clip(strategy * np.exp(step * move), low, high)
                if (reached := self(trial)) > payoff:
                    strategy, payoff = trial, reached
            step /= 2
        return payoff


def draws_of(equilibrium):
    support = equilibrium.get("support", [{"probability": 1.0, "units": equilibrium["units"]}])
    return [(draw["probability"], {unit["id"]: unit["multiplier"] for unit in draw["units"]}) for draw in support]
