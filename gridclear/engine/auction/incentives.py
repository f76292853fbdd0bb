"""What a unit of one cost gains and loses by moving its bid: the two sides of the first-order condition."""

import math
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.auction.game import GAUSS, Game

_PANELS = 48


class Incentives(NamedTuple):
    """In equilibrium `raising * d(bid) = passing * d(log odds)`.

    All are divided by exp(log_scale): among hundreds of units they underflow while their ratios do not.
    """

    raising: Floats  # gain from a higher bid that passes no rival
    passing: Floats  # loss from letting rivals pass
    paid_own_bid: Floats  # expected sale that is paid at the unit's own bid
    log_scale: Floats


class Unit:
    """A unit at one position of the cost table, which dearer rivals outbid and cheaper ones underbid."""

    def __init__(self, game: Game, position: float) -> None:
        self.game = game
        self.cost = float(game.costs.cost(position))
        self.log_odds = float(game.costs.log_odds(position))
        self.odds_rate = game.costs.odds_rate(position)
        self._below = math.exp(-np.logaddexp(0, -self.log_odds))
        self._above = math.exp(-np.logaddexp(0, self.log_odds))
        self._reach = int(9 * math.sqrt(game.units * self._below * self._above)) + 12

    def incentives(self, bids: Floats) -> Incentives:
        game, rivals = self.game, self.game.units - 1
        demand = game.mean_demand(bids if game.alpha else bids[:1])
        # Only counts of cheaper rivals that can leave this unit at the margin matter, and of those the likeliest.
        most = np.minimum(np.maximum(np.ceil(demand + game.shock.high) - 1, 0), rivals)
        least = np.minimum(np.maximum(np.ceil(demand + game.shock.low) - 1, 0), most) * (not game.pay_as_bid)
        likeliest = np.minimum(np.maximum(int(game.units * self._below), least), most)
        first = np.maximum(least, likeliest - self._reach).astype(np.intp)
        count = int((np.minimum(most, likeliest + self._reach) - first).max()) + 1
        cheaper = first[:, None] + np.arange(count)
        log_chance = np.where(
            cheaper <= most[:, None], game.log_chance(np.minimum(cheaper, rivals), self.log_odds), -np.inf
        )
        log_scale = log_chance.max(axis=1)
        chance = np.exp(log_chance - log_scale[:, None])
        beyond, marginal, part = game.residual(demand, first, count)
        paid_own_bid = np.vecdot(chance, part + beyond if game.pay_as_bid else part)
        lost = (rivals - cheaper) * self._below * part + cheaper * self._above * (marginal - part)
        markup = bids - self.cost
        raising = paid_own_bid - game.alpha * markup * np.vecdot(chance, marginal)
        return Incentives(raising, markup * np.vecdot(chance, lost), paid_own_bid, log_scale)

    def floor(self, bid: float) -> float:
        """No bid under this earns more than `bid`: all supply sells at this price, or a sure sale pays too little."""
        lowest = self.cost
        if self.game.pay_as_bid and self.game.alpha:
            at_bid = self.incentives(np.array([bid]))
            lowest += (bid - self.cost) * float(at_bid.paid_own_bid[0]) * math.exp(at_bid.log_scale[0])
        return min(bid, max(lowest, self.game.price_at(self.game.units, self.game.shock.low)))

    def best_bid_up_to(self, bid: float) -> float:
        """The most profitable bid at or under `bid`, if no rival bids in between."""
        floor = self.floor(bid)
        if floor == bid or not self.game.alpha:
            return bid
        edges = np.union1d(np.linspace(floor, bid, _PANELS + 1), self.game.panels(floor, bid))[::-1]
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        raising, _, _, log_scale = self.incentives((edges[:-1, None] + widths[:, None] * GAUSS).ravel())
        gains = np.cumsum((raising * np.exp(log_scale - log_scale.max())).reshape(-1, 2).mean(axis=1) * widths)
        best = int(gains.argmax())
        if gains[best] <= 0:
            return bid
        high, low = middles[best], middles[best + 1] if best + 1 < len(middles) else floor
        for _ in range(4):
            bids = np.linspace(high, low, 17)
            rises = self.incentives(bids).raising >= 0
            turn = max(int(rises.argmax()), 1) if rises.any() else 16
            high, low = bids[turn - 1], bids[turn]
        return float(low)
