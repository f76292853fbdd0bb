"""The symmetric game between one-unit bidders, and a strategy in it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.auction.auction import Auction
from gridclear.engine.auction.distributions import CostTable, ShockTable

GAUSS = (1 + np.array([-1, 1]) / math.sqrt(3)) / 2  # two-point quadrature on [0, 1]
_CUTS = np.sin(np.linspace(0, np.pi / 2, 8, endpoint=False)) ** 2


class Strategy(NamedTuple):
    """Bids along the cost table's positions, joined by straight lines. A repeated position is a jump."""

    positions: Floats
    bids: Floats


class Residual(NamedTuple):
    """The demand r that is left after j cheaper rivals, for consecutive j on the last axis."""

    beyond: Floats  # P(r > 1): the unit sells in full, below the margin
    marginal: Floats  # P(0 < r <= 1)
    part: Floats  # E[r; 0 < r <= 1]


class Game:
    def __init__(self, auction: Auction, costs: CostTable) -> None:
        self.units = auction.units
        self.costs = costs
        self.shock = ShockTable(auction.shock)
        self.intercept = round(auction.intercept + self.shock.mean, 12)
        self.alpha = -auction.slope
        self.cap = auction.price_cap
        self.pay_as_bid = auction.pricing == "pay_as_bid"
        rivals = np.arange(self.units)
        self._log_choose = gammaln(self.units) - gammaln(rivals + 1) - gammaln(self.units - rivals)

    def mean_demand(self, prices: Floats) -> Floats:
        return self.intercept - self.alpha * prices

    def price_at(self, quantity: float, shock: float) -> float:
        """The price above which demand is at most `quantity`; infinite, of either sign, under fixed demand."""
        excess = self.intercept + shock - quantity
        if self.alpha:
            return excess / self.alpha
        return math.inf if excess > 1e-10 else -math.inf

    def kinks(self, low: float, high: float) -> Floats:
        """Prices between `low` and `high` at which the least or the greatest demand is a whole number of units."""
        found = [np.empty(0)]
        for shock in {self.shock.low, self.shock.high} if self.alpha else ():
            level = self.intercept + shock
            first, last = max(level - self.alpha * high, 0), min(level - self.alpha * low, self.units)
            found.append((level - np.arange(math.ceil(first), math.floor(last) + 1)) / self.alpha)
        return np.clip(np.concatenate(found), low, high)

    def panels(self, low: float, high: float) -> Floats:
        """Prices at which to split an integral. They crowd towards each kink, where a shock can leave a cusp."""
        corners = np.union1d([low, high], self.kinks(low, high))
        if len(corners) > 150 or self.shock.low == self.shock.high:
            return corners
        return np.append(corners[:-1, None] + np.diff(corners)[:, None] * _CUTS, high)

    def log_chance(self, cheaper: Ints, log_odds: Floats | float) -> Floats:
        """log P(exactly this many rivals are cheaper), when each is cheaper with the given log odds."""
        return np.asarray(self._log_choose[cheaper] + cheaper * log_odds - (self.units - 1) * np.logaddexp(0, log_odds))

    def residual(self, demand: Floats, first: Ints, count: int) -> Residual:
        """One row for each mean demand, with j running over `count` values from that row's `first`."""
        tail = self.shock.tail(first[:, None] + np.arange(count + 1) - demand[:, None])
        beyond = tail[:, 1:, 0]
        marginal = np.maximum(tail[:, :-1, 0] - beyond, 0)
        # The clip leaves exact zeros outside the shock's range, where binomial weights would magnify rounding.
        part = np.minimum(np.maximum(tail[:, 1:, 1] - tail[:, :-1, 1] - beyond, 0), marginal)
        return Residual(beyond, marginal, part)
