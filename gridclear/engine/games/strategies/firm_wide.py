"""One number for each firm, which moves all its offers: a markup, or a multiplier. Its bids stay true."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, replaced
from gridclear.engine.clearing.formulation.segments import Segments
from gridclear.engine.games.firms import Firm, Firms
from gridclear.engine.games.game import Game, StrategySpace
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.payoff_curve import PayoffCurve
from gridclear.engine.games.response.line_search import search_line
from gridclear.engine.games.response.network_trace import network_pieces
from gridclear.engine.games.strategies.pivotal import price_for_no_cap
from gridclear.engine.games.traced import Family, Markup, Multiple
from gridclear.engine.games.zonal.curve import zonal_pieces
from gridclear.engine.model.market import Market
from gridclear.engine.solvers.program import Unsolved

_NEAR = 1e-4  # of a bound


class FirmWide(StrategySpace):
    family: type[Family]
    neutral: float

    def __init__(self, firms: Firms) -> None:
        """Every firm has a slot, so that profiles are alike in all periods. It stands at the firm's first unit."""
        first = firms.units[np.unique(firms.holder[firms.units], return_index=True)[1]]
        super().__init__(firms.with_slots(first))
        self._offers: Ints = np.flatnonzero(firms.held & (firms.market.units.sign > 0))

    def by_unit(self, profile: Floats) -> Floats:
        holder = self.firms.holder
        return replaced(np.full(len(holder), self.neutral), self._offers, profile[holder[self._offers]])

    def units_of(self, slots: Bools) -> Ints:
        return self._offers[slots[self.firms.holder[self._offers]]]

    def is_one_number(self, firm: Firm) -> bool:
        return True

    def chooses(self, firm: Firm, segments: Segments) -> Bools:
        is_offer: Bools = firm.market.units.sign[segments.unit] > 0
        return is_offer

    def trace(self, game: Game, firm: Firm, slot: int, profile: Floats) -> PayoffCurve:
        if not (firm.market.units.sign[firm.flexible] > 0).any():
            return PayoffCurve.constant(game.payoff(firm, profile))
        family, pieces = self.family(firm, self.lower[slot], self.upper[slot]), None
        if game.zones and not game.zones.has_lines and (position := game.position(firm, profile)):
            with suppress(Unsolved):
                pieces = zonal_pieces(position, family)
        pieces = pieces or network_pieces(game, firm, profile, family)
        return pieces.curve(family, lambda each: game.payoff(firm, replaced(profile, slot, each)), firm.tick_money / 2)

    def climb(self, game: Game, firm: Firm, profile: Floats) -> Floats:
        line = search_line(game, firm, firm.slots[0], Mixture.pure(profile))
        return np.array([line.uphill_from(profile[firm.slots[0]])])


class FirmMultipliers(FirmWide):
    family, neutral = Multiple, 1.0

    def __init__(self, firms: Firms) -> None:
        super().__init__(firms)
        self.lower, self.upper = np.array([[each.min_multiplier, each.max_multiplier] for each in firms.terms]).T
        self.truth, self.aggressive = np.clip(1.0, self.lower, self.upper), self.upper

    def applied(self, market: Market, profile: Floats) -> Market:
        return replace(market, curves=market.curves.scaled(self.by_unit(profile)))

    def at_bound(self, profiles: Floats) -> Bools:
        on_bound = np.isclose(profiles, self.lower, _NEAR, 0) | np.isclose(profiles, self.upper, _NEAR, 0)
        at_bound: Bools = on_bound & ~np.isclose(profiles, 1.0, _NEAR, 0)
        return at_bound


class FirmMarkups(FirmWide):
    """With no `max_markup`, the greatest is the one that takes the firm's cheapest MW to the cap.

    Raises `InvalidInput` if there is no cap either, and the firm could raise the price without limit.
    """

    family, neutral, variable = Markup, 0.0, "markup"

    def __init__(self, firms: Firms) -> None:
        super().__init__(firms)
        self.lower, self._given = np.array([[each.min_markup, each.max_markup] for each in firms.terms]).T
        market, cheapest = firms.market, np.full(len(firms), np.inf)
        curves, cap = market.curves, market.rules.price_cap
        own = np.flatnonzero(np.isin(curves.unit, self._offers))
        np.minimum.at(cheapest, firms.holder[curves.unit[own]], curves.price[own])
        if cap == np.inf:
            given = np.append(self.lower, self._given[self._given < np.inf])
            largest = float(np.abs(given).max(initial=firms.typical_price))
            cap = price_for_no_cap(firms, self._given == np.inf, "max_markup", largest)
        self.upper = np.where(self._given < np.inf, self._given, np.maximum(cap - cheapest, self.lower.clip(0.0)))
        self._is_open = (self._given == np.inf) & (market.rules.price_cap == np.inf) & (cheapest < np.inf)
        self.truth = np.clip(0.0, self.lower, self.upper)
        self.aggressive = np.minimum(self.truth + firms.typical_price, self.upper)

    def applied(self, market: Market, profile: Floats) -> Market:
        return replace(market, curves=market.curves.raised(self.by_unit(profile)))

    def at_bound(self, profiles: Floats) -> Bools:
        highest = np.where(self._is_open, self.upper, self._given)
        on_bound = np.isclose(profiles, self.lower, _NEAR, 0) | np.isclose(profiles, highest, _NEAR, 0)
        at_bound: Bools = on_bound & (profiles != 0)
        return at_bound
