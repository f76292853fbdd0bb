"""The supply-function game: each strategic unit bids a multiple of its true marginal curve."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Floats, replaced
from gridclear.engine.clearing.formulation.segments import Segments, segment
from gridclear.engine.games.firms import Firm, Firms
from gridclear.engine.games.game import Game, StrategySpace
from gridclear.engine.games.payoff_curve import PayoffCurve
from gridclear.engine.games.strategies.multiplier_curve import multiplier_curve
from gridclear.engine.games.strategies.multiplier_newton import newton_climb
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.market import Market

_NEAR = 1e-4  # of a bound
_MARGIN = 1e-7  # of a multiplier, to keep a block clear of the price
_ON_EDGE = 1e-6  # of typical MW: how near an edge of a block counts as on it, for a solver's answer


class Multipliers(StrategySpace):
    climbs_any_network = True

    def __init__(self, firms: Firms) -> None:
        super().__init__(firms)
        lower = np.array([each.min_multiplier for each in firms.terms])[firms.holder]
        upper = np.array([each.max_multiplier for each in firms.terms])[firms.holder]
        self.lower, self.upper = lower[self.units], upper[self.units]
        # A unit whose MW cannot vary has nothing to choose, and shows its truth.
        self._truths: Floats = np.where(firms.held, np.clip(1.0, lower, upper), 1.0)
        self.truth = self._truths[self.units]
        self.aggressive = np.where(firms.market.units.sign[self.units] > 0, self.upper, self.lower)

    def applied(self, market: Market, profile: Floats) -> Market:
        return market.with_multipliers(self.units, profile)

    def by_unit(self, profile: Floats) -> Floats:
        return replaced(self._truths, self.units, profile)

    def trace(self, game: Game, firm: Firm, slot: int, profile: Floats) -> PayoffCurve:
        if not self.firms.is_flexible[self.units[slot]]:  # in this period of a held strategy
            return PayoffCurve.constant(game.payoff(firm, profile))
        return multiplier_curve(game.play(profile), firm, int(np.searchsorted(firm.units, self.units[slot])))

    def climb(self, game: Game, firm: Firm, profile: Floats) -> Floats:
        return newton_climb(game, firm, profile)

    def at_bound(self, profiles: Floats) -> Bools:
        """A bound of 1 is the true curve, and so is none. A unit may stop a tick short, to undercut another."""
        on_bound = np.isclose(profiles, self.lower, _NEAR, 0) | np.isclose(profiles, self.upper, _NEAR, 0)
        at_bound: Bools = on_bound & ~np.isclose(profiles, 1.0, _NEAR, 0)
        return at_bound

    def bid_range(self, firm: Firm, cost: Floats) -> tuple[Floats, Floats]:
        ends = firm.terms.min_multiplier * cost, firm.terms.max_multiplier * cost
        return np.minimum(*ends), np.maximum(*ends)

    def reach(self, firm: Firm) -> tuple[Segments, Segments]:
        curves = _split_at_zero(firm.market.curves)
        is_negative = curves.price + curves.slope * (curves.end - curves.start) / 2 < 0
        least, most = firm.terms.min_multiplier, firm.terms.max_multiplier
        lowest, highest = (
            segment(replace(firm.market, curves=replace(curves, price=curves.price * k, slope=curves.slope * k)))[0]
            for k in (np.where(is_negative, most, least), np.where(is_negative, least, most))
        )
        return lowest, highest

    def strategies_for(self, firm: Firm, injection: Floats, price: Floats) -> Iterator[Floats]:
        """A unit between two blocks may bid anything that leaves the price between them, or may set the price."""
        ranges = np.array([_multipliers_for(firm, own, injection[own], price[own]) for own in firm.flexible])
        least, most = np.clip(ranges.T, self.lower[firm.slots], self.upper[firm.slots])
        margin = np.minimum(_MARGIN * most, (most - least) / 2)
        least, most = least + margin * (ranges[:, 0] >= least), most - margin * (ranges[:, 1] <= most)
        yield np.clip(1.0, least, most)
        yield np.where((injection > firm.contracted)[firm.flexible] == (price[firm.flexible] > 0), most, least)
        yield np.where((injection > firm.contracted)[firm.flexible] == (price[firm.flexible] > 0), least, most)


def _multipliers_for(firm: Firm, own: int, injection: float, price: float) -> tuple[float, float]:
    """The range of multipliers under which the unit injects this much at this price."""
    true, mw = firm.true_curves[own], _ON_EDGE * firm.firms.typical_mw
    near = true.near(injection, mw)
    if not len(near) or price == 0:
        return 0.0, np.inf
    marginal = true.marginal(near, np.full(len(near), injection))
    below = marginal[0] if injection > true.edges[0] + mw else -np.inf
    above = marginal[-1] if injection < true.edges[-1] - mw else np.inf
    largest, smallest = (above, below) if price > 0 else (-below, -above)
    return abs(price) / largest if largest > 0 else np.inf, abs(price) / smallest if smallest > 0 else np.inf


def _split_at_zero(curves: Curves) -> Curves:
    """Cut each piece where its price changes sign."""
    with np.errstate(divide="ignore", invalid="ignore"):
        root = curves.start - curves.price / curves.slope
    crosses = (root > curves.start) & (root < curves.end)
    piece = np.repeat(np.arange(len(root)), 1 + crosses)
    is_second = np.concatenate([[False], piece[1:] == piece[:-1]])
    return Curves(
        curves.unit[piece],
        np.where(is_second, root[piece], curves.start[piece]),
        np.where(crosses[piece] & ~is_second, root[piece], curves.end[piece]),
        np.where(is_second, 0.0, curves.price[piece]),
        curves.slope[piece],
    )
