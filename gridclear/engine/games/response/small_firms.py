"""A bound that proves, by one clearing, that a firm too small to move a price cannot gain."""

from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.errors import GridclearError


def price_taking_bound(game: Game, firm: Firm, mixture: Mixture) -> float:
    """What the firm would earn as a price taker at the prices that hold when it sells just its contract.

    On a convex network, selling more never raises the prices on what is added, whatever the strategy. So this is a
    ceiling, and a firm too small to move a price reaches it by bidding the truth.
    """
    hours = [(weight, hour, hour.firms[firm.number]) for weight, hour in game.periods]
    return sum(
        chance * weight * _as_price_taker(hour, own, profile)
        for profile, chance in mixture.likeliest_first()
        for weight, hour, own in hours
    )


def _as_price_taker(game: Game, firm: Firm, profile: Floats) -> float:
    if not game.firms.is_lossless:
        return np.inf
    market, held = game.as_bid(profile), firm.market.units.sign * firm.contracted
    try:
        result = dispatch(market.with_limits(firm.units, held, held), near=game.near)
    except GridclearError:
        return np.inf
    price, rules = result.price[firm.market.units.bus], market.rules
    if np.isnan(price).any() or not np.allclose(result.mw[firm.units], held, 0, result.solution.mw_tolerance):
        return np.inf
    segments, origins = firm.cost_segments(rules)
    at_zero = replace(segments, price=segments.price - price[segments.unit])
    return float(firm.payoff(origins + sum_by(segments.unit, at_zero.most_at(0.0), len(origins)), price))
