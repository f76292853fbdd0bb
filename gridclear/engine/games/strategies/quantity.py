"""The quantity game in which firms foresee how the market will clear: a profile is the MW of their units."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Floats, replaced
from gridclear.engine.games.firms import Firm, Firms
from gridclear.engine.games.game import Game, StrategySpace
from gridclear.engine.games.payoff_curve import PayoffCurve
from gridclear.engine.games.response.residual_demand import residual_demand
from gridclear.engine.games.strategies.quantity_newton import climb
from gridclear.engine.model.market import Market, Rules

_CLEAR_OF = 1e-3  # of the range of prices: how far outside it a backstop lies
_FAR = 1e3  # times that range: congestion can take a seller's price past the cap, and a buyer's past the floor


class Quantities(StrategySpace):
    """Every profile must clear, so `rules` has a backstop where the market has no cap or no floor.

    A regret then holds for those backstops only, and the caller must say so where a firm can reach one.
    """

    def __init__(self, firms: Firms) -> None:
        super().__init__(firms)
        units = firms.limited.units
        self.tick, self.rules = firms.tick, _with_backstops(firms)
        self.lower, self.upper = units.min_mw[self.units], units.max_mw[self.units]
        self.truth = np.clip(firms.competitive.mw[self.units], self.lower, self.upper)
        self.aggressive = np.clip(self.truth / 2, self.lower, self.upper)

    def applied(self, market: Market, profile: Floats) -> Market:
        return replace(market.with_limits(self.units, profile, profile), rules=self.rules)

    def by_unit(self, profile: Floats) -> Floats:
        return replaced(self.firms.market.units.min_mw, self.units, profile)

    def trace(self, game: Game, firm: Firm, slot: int, profile: Floats) -> PayoffCurve:
        """Past the end of the trace the unit is rationed, and its payoff stays as it is."""
        own, sign = firm.flexible[slot - firm.slots[0]], game.market.units.sign[self.units[slot]]
        low, high = sorted([sign * self.lower[slot], sign * self.upper[slot]])
        floor, cap = self.rules.price_floor, self.rules.price_cap
        below, above = ((cap - floor) * (1e-9 if is_rationed else _FAR) for is_rationed in (high > 0, low < 0))
        # A rationed unit may inject less than its least MW, down to nothing.
        mw = min(low, 0.0) - self.tick, max(high, 0.0) + self.tick
        demand = residual_demand(game.play(profile), firm.units, own, mw, (floor - below, cap + above))
        positions = demand.positions_with(np.append(firm.true_curves[own].edges, 0.0))
        positions = np.resize(positions, max(len(positions), 2))[:: int(sign)]
        nodes = demand.at(positions)
        curve = PayoffCurve(sign * nodes.injection, np.ones(len(positions)), *demand.payoffs(firm, positions))
        is_rationed = (nodes.price <= floor + below) & (nodes.injection >= 0) & (high > 0)
        is_rationed |= (nodes.price >= cap - above) & (nodes.injection <= 0) & (low < 0)
        return replace(curve, ceiling=_ceiling(curve, is_rationed[1:] & is_rationed[:-1] & (np.diff(curve.top) > 0)))

    def climb(self, game: Game, firm: Firm, profile: Floats) -> Floats:
        return climb(game, firm, profile, self.tick)

    def strategies_for(self, firm: Firm, injection: Floats, price: Floats) -> Iterator[Floats]:
        """The best point is often where the price drops, so it is also approached from either side."""
        lower, upper, own = self.lower[firm.slots], self.upper[firm.slots], firm.flexible
        sign, step = firm.market.units.sign[own], 10 * self.tick + 1e-7 * np.abs(injection[own])
        inwards = -np.sign((injection - firm.contracted)[own])
        yield np.clip(sign * injection[own], lower, upper)
        for way in (inwards, *np.eye(len(own)), *-np.eye(len(own))):
            yield np.clip(sign * (injection[own] + way * step), lower, upper)


def _ceiling(curve: PayoffCurve, is_shared: Bools) -> PayoffCurve | None:
    """On the pieces where the cap or the floor rations it along with others, a unit gets less than it asks for.

    It may end up anywhere on them, so the ceiling is level there, at the most that any of them pays.
    """
    if not is_shared.any():
        return None
    ends = np.array([curve.payoffs[:-1], curve.payoffs[1:]])
    most = (ends.max(axis=0) + np.maximum(2 * curve.midway - ends.sum(axis=0), 0.0))[is_shared].max()
    # Each piece gets ends of its own, joined to the next by a jump.
    payoffs = np.where(is_shared, most, ends).T.ravel()
    midway = (payoffs[1:] + payoffs[:-1]) / 2
    midway[::2] = np.where(is_shared, most, curve.midway)
    return PayoffCurve(np.repeat(curve.top, 2)[1:-1], np.ones(len(payoffs)), payoffs, midway)


def _with_backstops(firms: Firms) -> Rules:
    """A cap just above every price in the market and a floor just below, so that rationing gains a firm the least."""
    market, rules = firms.market, firms.market.rules
    curves, units = market.curves, market.units
    used = np.clip(firms.volume, curves.start, curves.end) - curves.start
    # An unlimited bid falls without end, and is followed only as far as anyone would sell.
    ends = (curves.price + curves.slope * used)[units.sign[curves.unit] > 0]
    prices = np.concatenate([curves.price, ends, np.nan_to_num(firms.competitive.price), [0.0, firms.typical_price]])
    low, high = float(prices.min()), float(prices.max())
    cap = rules.price_cap if rules.price_cap < np.inf else max(high, rules.price_floor) + _CLEAR_OF * (high - low)
    floor = rules.price_floor if rules.price_floor > -np.inf else min(low, cap) - _CLEAR_OF * (high - low)
    return replace(rules, price_cap=cap, price_floor=floor)
