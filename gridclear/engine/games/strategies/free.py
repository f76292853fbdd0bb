"""Free offers: a price for each MW, from its cost up to the cap. The firm's bids stay true.

Against given rivals two numbers for each offer reach every outcome: the MW that it offers at cost, and the price
under which it offers none of the rest.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, replaced
from gridclear.engine.clearing.formulation.segments import Rank, Segments, segment
from gridclear.engine.games.firms import Firm, Firms
from gridclear.engine.games.game import Game, StrategySpace
from gridclear.engine.games.payoff_curve import PRICE_TICK, PayoffCurve
from gridclear.engine.games.response.residual_demand import residual_demand
from gridclear.engine.games.strategies.pivotal import price_for_no_cap
from gridclear.engine.games.traced import Markup
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.market import Market

_MW_SCALE = 0.1  # of a curve's `top` and `bottom`, which makes its tick 0.00001 MW


class FreeOffers(StrategySpace):
    """Each of `offers` has two slots: its MW at cost, and then its price. Raises `InvalidInput` for a pivotal firm
    where there is no cap."""

    variable = "offer_price"

    def __init__(self, firms: Firms) -> None:
        market, units = firms.market, firms.limited.units
        self.offers: Ints = firms.in_order(firms.is_flexible & (units.sign > 0) & (units.max_mw > 0))
        super().__init__(firms.with_slots(np.repeat(self.offers, 2)))
        self.tick, cap = Markup.tick_for(firms.typical_price), market.rules.price_cap
        self.bids_without_limit = cap == np.inf
        if self.bids_without_limit:
            cap = price_for_no_cap(firms, np.ones(len(firms), np.bool_), largest=max(firms.typical_price, 1.0))
        cheapest = np.minimum(market.curves.price[np.searchsorted(market.curves.unit, self.offers)], cap)
        least, most = units.least_mw[self.offers], units.max_mw[self.offers]
        self.lower = self.truth = _paired(least, cheapest)
        self.upper = _paired(most, np.full(len(most), cap))
        self.aggressive = _paired(least, np.clip(2 * np.abs(firms.competitive.unit_price[self.offers]), cheapest, cap))

    def applied(self, market: Market, profile: Floats) -> Market:
        curves = market.curves
        at_cost = replaced(np.full(len(market.units.ids), np.inf), self.offers, profile[::2])[curves.unit]
        price = self.by_unit(profile)[curves.unit]
        if not (is_raised := (curves.end > at_cost) & (curves.price < price)).any():
            return market
        # A piece is at cost, then level, and then at cost again.
        with np.errstate(divide="ignore", invalid="ignore"):
            first = np.where(is_raised, np.maximum(at_cost, curves.start), curves.end)
            last = np.where(
                is_raised, np.clip(curves.start + (price - curves.price) / curves.slope, first, curves.end), first
            )
        start, end = np.array([curves.start, first, last]).T, np.array([first, last, curves.end]).T
        piece, part = np.nonzero((end > start) | (~is_raised[:, None] & [True, False, False]))
        start, is_level = start[piece, part], part == 1
        cost = curves.price[piece] + curves.slope[piece] * (start - curves.start[piece])
        bid = np.where(is_level, price[piece], cost), np.where(is_level, 0.0, curves.slope[piece])
        return replace(market, curves=Curves(curves.unit[piece], start, end[piece, part], *bid))

    def by_unit(self, profile: Floats) -> Floats:
        """The price of each offer that departs from its cost; NaN for all others."""
        prices = np.where(profile[1::2] > self.lower[1::2], profile[1::2], np.nan)
        return replaced(np.full(len(self.firms.holder), np.nan), self.offers, prices)

    def at_bound(self, profiles: Floats) -> Bools:
        """The price that stands for no cap is the study's choice."""
        at_bound: Bools = (profiles >= self.upper * (1 - 1e-4)) & np.tile([False, True], len(self.offers))
        return at_bound & self.bids_without_limit

    def chooses(self, firm: Firm, segments: Segments) -> Bools:
        return (segments.upper > 0) & (firm.market.units.sign[segments.unit] > 0)

    def bid_range(self, firm: Firm, cost: Floats) -> tuple[Floats, Floats]:
        return cost, np.maximum(cost, firm.market.rules.price_cap)

    def reach(self, firm: Firm) -> tuple[Segments, Segments]:
        """The highest is never less than the cap, and so allows a little more where a slope passes it."""
        true = segment(firm.market)[0]
        is_kept = ~self.chooses(firm, true) | (true.rank == Rank.MINIMUM_OUTPUT)
        highest = np.maximum(true.marginal(true.upper), firm.market.rules.price_cap)
        return true, replace(true, price=np.where(is_kept, true.price, highest), slope=true.slope * is_kept)

    def strategies_for(self, firm: Firm, injection: Floats, price: Floats) -> Iterator[Floats]:
        """A sliver of what runs is offered at the price, so that the operator cannot choose a lower one."""
        lower, upper = self.lower[firm.slots], self.upper[firm.slots]
        own = np.searchsorted(firm.units, self.units[firm.slots[::2]])
        strategy = np.clip(_paired(injection[own] - self.firms.tick, price[own]), lower, upper)
        runs_in_full = injection[own] >= upper[::2] - self.firms.tick
        if not runs_in_full.all():
            yield np.where(np.repeat(runs_in_full, 2), lower, strategy)
        yield strategy

    def trace(self, game: Game, firm: Firm, slot: int, profile: Floats) -> PayoffCurve:
        """Either number picks a point of the offer's residual demand, from where its true curve meets that upwards."""
        at_cost, at_price = slot - slot % 2, slot - slot % 2 + 1
        truthful, own = (
            game.play(replaced(profile, at_price, self.lower[at_price])),
            int(np.searchsorted(firm.units, self.units[slot])),
        )
        unit, near = firm.units[own], 10 * truthful.solution.mw_tolerance
        least = (profile if slot == at_price else self.lower)[at_cost]
        highest = (self.upper if slot == at_price else profile)[at_price]
        paid = truthful.unit_price[unit]
        if truthful.mw[unit] <= least + near or highest <= paid:
            return PayoffCurve.constant(float(game.firms.earnings(truthful)[1, firm.number]))
        demand = residual_demand(truthful, firm.units, own, (least + near, truthful.mw[unit]), (paid, highest))
        positions = demand.positions_with(firm.true_curves[own].edges)
        positions = np.resize(positions, max(len(positions), 2))[:: -1 if slot == at_price else 1]
        nodes = demand.at(positions)
        scale, values = (PRICE_TICK / self.tick, nodes.price) if slot == at_price else (_MW_SCALE, nodes.injection)
        return PayoffCurve(scale * values, np.full(len(values), scale), *demand.payoffs(firm, positions))


def _paired(at_cost: Floats, price: Floats) -> Floats:
    return np.array([at_cost, price]).T.ravel()
