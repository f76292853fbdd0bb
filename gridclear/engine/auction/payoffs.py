"""Profit at every bid against a given strategy, from the rules of the auction and not the first-order condition.

A unit of cost c that bids b earns (b - c) X(b), where X is its expected sale. Under a uniform price it also earns the
integral from b upwards of the chance that the price is higher still.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.auction.game import GAUSS, Game, Strategy

_CHUNK = 256


class Chances(NamedTuple):
    """What a unit can expect at each of many bids."""

    below: Floats  # it sells in full and the price is above its bid
    marginal: Floats  # its bid is the price
    sale: Floats
    below_shared: Floats  # `below`, divided among the unit and its cheaper rivals
    headroom: Floats  # integral of its sale over higher prices on the demand curve, times the demand's slope


class Ladder:
    """All bids worth trying, in rungs from the lowest cost up, each with the position of the rivals who bid it.

    A `step` counts along the strategy's own points, so that it can name a place inside a jump or a flat stretch.
    """

    def __init__(self, game: Game, strategy: Strategy, extra_positions: Floats | None = None) -> None:
        self.game = game
        ceiling = max(min(game.cap, game.price_at(game.units - 1, game.shock.high)), strategy.bids[-1])
        self._positions = np.concatenate([[0], strategy.positions, [1]])
        self._bids = np.concatenate([[min(game.costs.low, strategy.bids[0])], strategy.bids, [ceiling]])
        self._counts = np.arange(len(self._bids), dtype=float)
        self.steps = self._rungs(np.empty(0) if extra_positions is None else self.step_of(extra_positions))
        self.positions, self.bids = self._at(self.steps)
        # Two Gauss points between each pair of rungs carry the integrals.
        self.inner_positions, self.inner_bids = self._at(self.steps[:-1, None] + np.diff(self.steps)[:, None] * GAUSS)
        self.inner = self.chances(self.inner_positions, self.inner_bids)
        lifts = np.diff(self.bids) * self.inner.below.mean(axis=1) * (not game.pay_as_bid)
        self.uplift = np.concatenate([np.cumsum(lifts[::-1])[::-1], [0]])  # expected pay beyond the unit's own bid

    def step_of(self, positions: Floats) -> Floats:
        return np.asarray(np.interp(positions, self._positions[1:-1], self._counts[1:-1]))

    def weights(self, cumulative: Callable[[Floats], Floats]) -> Floats:
        """Each inner point's share of a distribution over positions. Exact where its density is linear."""
        ends, middles = cumulative(self.positions), cumulative((self.positions[1:] + self.positions[:-1]) / 2)
        tilt = (ends[1:] - 2 * middles + ends[:-1]) / math.sqrt(3)
        return np.stack([np.diff(ends) / 2 - tilt, np.diff(ends) / 2 + tilt], axis=1)

    def _at(self, steps: Floats) -> tuple[Floats, Floats]:
        return np.interp(steps, self._counts, self._positions), np.interp(steps, self._counts, self._bids)

    def _rungs(self, extra: Floats) -> Floats:
        game, bids = self.game, self._bids
        # Evenly spaced in the arcsine, the number of cheaper rivals has the same spread everywhere.
        quantiles = np.sin(np.linspace(0, np.pi / 2, 300 + 12 * math.isqrt(game.units))) ** 2
        prices = np.concatenate([np.linspace(bids[0], bids[-1], 200), game.panels(bids[0], bids[-1])])
        if bids[0] < game.cap < bids[-1]:
            prices = np.append(prices, game.cap)
        jumps = self._counts[:-1][np.diff(self._positions) == 0]
        ends = np.linspace(0, 1, 200)
        parts = [
            self._counts,
            self.step_of(game.costs.position_of_quantile(quantiles)),
            np.interp(prices, bids, self._counts),
            (jumps[:, None] + np.linspace(0, 1, 7)).ravel(),
            ends,
            self._counts[-1] - ends,
            extra,
        ]
        return np.unique(np.concatenate(parts))

    def chances(self, positions: Floats, bids: Floats) -> Chances:
        log_odds, flat = self.game.costs.log_odds(positions.ravel()), bids.ravel()
        parts = []
        for start in range(0, len(flat), _CHUNK):
            deadline.check()
            parts.append(_chances(self.game, log_odds[start : start + _CHUNK], flat[start : start + _CHUNK]))
        return Chances(*(np.concatenate(column).reshape(bids.shape) for column in zip(*parts, strict=True)))


def _chances(game: Game, log_odds: Floats, bids: Floats) -> Chances:
    quantile = expit(log_odds)
    reach = int(6.5 * math.sqrt(game.units * (quantile * (1 - quantile)).max())) + 10
    count = min(2 * reach + 1, game.units)
    first = np.clip((game.units * quantile).astype(np.intp) - reach, 0, game.units - count)
    cheaper = first[:, None] + np.arange(count)
    chance = np.exp(game.log_chance(cheaper, log_odds[:, None]))
    chance *= ((bids <= game.cap) / chance.sum(axis=1))[:, None]
    demand = game.mean_demand(bids)
    beyond, marginal, part = game.residual(demand, first, count)
    below = np.vecdot(chance, beyond)
    return Chances(
        below=below,
        marginal=np.vecdot(chance, marginal),
        sale=below + np.vecdot(chance, part),
        below_shared=np.vecdot(chance, beyond / (cheaper + 1)),
        headroom=np.vecdot(chance, _headroom(game, demand, first, count)) if game.alpha else np.zeros_like(below),
    )


def _headroom(game: Game, demand: Floats, first: Ints, count: int) -> Floats:
    shock = game.shock
    area = shock.tail_area(first[:, None] + np.arange(count + 1) - demand[:, None])
    return np.asarray(np.maximum(shock.tail(shock.high)[1] - np.diff(area), 0))


class Prospects(NamedTuple):
    """For one unit of each cost, when it and all rivals follow the strategy."""

    bid: Floats
    below: Floats
    marginal: Floats
    sale: Floats
    profit: Floats
    regret: Floats  # the most that any other bid on the ladder would add


def prospects(ladder: Ladder, positions: Floats, costs: Floats) -> Prospects:
    """Each of `positions` must be a rung of the ladder."""
    chances = ladder.chances(ladder.positions, ladder.bids)
    own = np.searchsorted(ladder.steps, ladder.step_of(positions))
    best = np.empty_like(costs)
    revenue = ladder.bids * chances.sale + ladder.uplift
    for index, cost in enumerate(costs):
        deadline.check()
        best[index] = (revenue - cost * chances.sale).max()
    profit = revenue[own] - costs * chances.sale[own]
    # Straight lines between the strategy's points can dip a hair under cost.
    bid = np.maximum(ladder.bids[own], costs)
    return Prospects(bid, chances.below[own], chances.marginal[own], chances.sale[own], profit, best - profit)
