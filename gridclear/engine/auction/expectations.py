"""Expected price, quantity and surpluses before any cost or shock is drawn."""

import math
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.auction.payoffs import Ladder


class Expectations(NamedTuple):
    price: float | None  # where demand meets the bids, given that something is traded
    quantity: float
    payment: float
    cost: float
    benefit: float | None  # fixed demand is valued at the cap, and has no value without one

    @property
    def average_price(self) -> float | None:
        return None if self.price is None else self.payment / self.quantity

    @property
    def producer_surplus(self) -> float:
        return self.payment - self.cost

    @property
    def consumer_surplus(self) -> float | None:
        return None if self.benefit is None else self.benefit - self.payment

    @property
    def welfare(self) -> float | None:
        return None if self.benefit is None else self.benefit - self.cost


def expectations(ladder: Ladder) -> Expectations:
    game, inner = ladder.game, ladder.inner
    shares = ladder.weights(game.costs.quantile)

    def total(per_unit: Floats) -> float:
        return game.units * float((shares * per_unit).sum())

    quantity, as_bid = total(inner.sale), total(inner.sale * ladder.inner_bids)
    # By parts: the uplift at a price goes to every unit that bids under it.
    cheaper = game.units * game.costs.quantile(ladder.inner_positions)
    uplift = 0.0 if game.pay_as_bid else float(np.diff(ladder.bids) @ (cheaper * inner.below).mean(axis=1))
    at_cap = game.cap * quantity if math.isfinite(game.cap) else None
    benefit = as_bid + total(inner.headroom) / game.alpha if game.alpha else at_cap
    cost = total(inner.sale * np.minimum(game.costs.cost(ladder.inner_positions), ladder.inner_bids))
    return Expectations(_price(ladder, cheaper), quantity, as_bid + uplift, cost, benefit)


def _price(ladder: Ladder, cheaper: Floats) -> float | None:
    """The lowest bid, plus the integral over higher prices of the chance that demand is still unmet."""
    game, bids = ladder.game, ladder.inner_bids
    trades = game.shock.tail(-game.mean_demand(bids))[..., 0] * (bids <= game.cap)
    lowest = trades * ladder.weights(lambda at: -np.exp(-game.units * np.logaddexp(0, game.costs.log_odds(at))))
    if lowest.sum() < 1e-9:
        return None
    rise = np.diff(ladder.bids) @ (cheaper * ladder.inner.below_shared).mean(axis=1)
    return float(((lowest * bids).sum() + rise) / lowest.sum())
