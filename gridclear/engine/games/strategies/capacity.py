"""Physical withholding: each offer keeps its true curve, and its owner chooses how much capacity to offer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Floats, replaced
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.segments import Rank, Segments, segment
from gridclear.engine.games.firms import Firm, Firms
from gridclear.engine.games.game import Game, StrategySpace
from gridclear.engine.games.payoff_curve import PayoffCurve
from gridclear.engine.games.response.residual_demand import residual_demand
from gridclear.engine.model.market import Kind, Market

_SCALE = 0.1  # of a curve's `top` and `bottom`, which makes its tick 0.00001 MW: clear of a large grid's rounding
_SHORTFALLS = (1e-7, 1e-6, 1e-4)  # shares of output, to step past a kink that a solver's answer lies on
_MARGIN = 1e-6  # of a price, or of typical MW


class Capacities(StrategySpace):
    """An offer keeps its minimum output, and bids stay as they are."""

    def __init__(self, firms: Firms) -> None:
        super().__init__(firms)
        self.truth = self.upper = firms.market.units.max_mw[self.units]
        self.aggressive = self.lower = _least_capacity(firms.market)[self.units]

    def applied(self, market: Market, profile: Floats) -> Market:
        return market.with_limits(self.units, market.units.min_mw[self.units], profile)

    def by_unit(self, profile: Floats) -> Floats:
        return replaced(self.firms.market.units.max_mw, self.units, profile)

    def check_clearing(self, game: Game, firm: Firm) -> None:
        """Raise `Infeasible` unless the market clears whatever the firm withholds alone."""
        if game.zones and (game.zones.capacity >= 0).all() and game.market.rules.price_cap < np.inf:
            return  # each zone can shed what it lacks
        least = self.lower[firm.slots]
        # Less capacity never helps a market to clear, so one clearing settles it.
        if (self.firms.competitive.mw[self.units[firm.slots]] > least).any():
            game.play(replaced(self.truth, firm.slots, least))

    def trace(self, game: Game, firm: Firm, slot: int, profile: Floats) -> PayoffCurve:
        """Below what it would produce anyway, the unit's capacity is its output, sold along residual demand."""
        least, own = self.lower[slot], firm.flexible[slot - firm.slots[0]]
        if least == self.upper[slot]:
            return PayoffCurve.constant(game.payoff(firm, profile))
        in_full, unit = replaced(profile, slot, self.upper[slot]), firm.units[own]
        full = game.play(in_full)
        if _is_idle(full, unit, least):
            return PayoffCurve.constant(game.payoff(firm, in_full))
        # At the least capacity, residual demand may be upright without end: stop short, and ask the operator.
        short = least + 10 * full.solution.mw_tolerance
        demand = residual_demand(full, firm.units, own, (short, full.mw[unit]), (full.unit_price[unit], np.inf))
        positions = demand.positions_with(firm.true_curves[own].edges)
        (payoffs, midway), output = demand.payoffs(firm, positions), demand.at(positions).injection
        at_least = game.payoff(firm, replaced(profile, slot, least))
        capacity = np.concatenate([[least], np.where(output <= short + 1e-12, least, output)])
        return PayoffCurve(
            _SCALE * capacity,
            np.full(len(capacity), _SCALE),
            np.concatenate([[at_least], payoffs]),
            np.concatenate([[(at_least + payoffs[0]) / 2], midway]),
        )

    def chooses(self, firm: Firm, segments: Segments) -> Bools:
        return (segments.upper > 0) & (firm.market.units.sign[segments.unit] > 0)

    def bid_range(self, firm: Firm, cost: Floats) -> tuple[Floats, Floats]:
        return cost, np.full(cost.shape, np.inf)

    def reach(self, firm: Firm) -> tuple[Segments, Segments]:
        """To withhold is to ask an infinite price."""
        true = segment(firm.market)[0]
        units = firm.market.units
        is_kept = (true.upper <= 0) | (units.kind[true.unit] != Kind.OFFER) | (true.rank == Rank.MINIMUM_OUTPUT)
        return true, replace(true, price=np.where(is_kept, true.price, np.inf))

    def strategies_for(self, firm: Firm, injection: Floats, price: Floats) -> Iterator[Floats]:
        """Where several prices clear, cutting all outputs by one share brings about those that pay the most."""
        lower, upper = self.lower[firm.slots], self.upper[firm.slots]
        output, paid = injection[firm.flexible], price[firm.flexible]
        below = injection - _MARGIN * self.firms.typical_mw
        cost = np.array([firm.market.curves.at(own, below[own])[0] for own in firm.flexible])
        is_held = paid > cost + _MARGIN * (1 + np.abs(cost))
        for held in (is_held, np.ones_like(is_held)):
            for shortfall in _SHORTFALLS:
                yield np.where(held, np.clip(output * (1 - shortfall), lower, upper), upper)


def _is_idle(result: Dispatch, unit: int, least: float) -> bool:
    """Whether the capacity that the unit could withhold is too dear to run or to set a price."""
    solution = result.solution
    segments = solution.problem.segments
    spare = (segments.unit == unit) & (segments.upper > 0) & (segments.rank != Rank.MINIMUM_OUTPUT)
    return bool(result.mw[unit] <= least and (solution.reduced_cost[spare] > 100 * solution.price_tolerance).all())


def _least_capacity(market: Market) -> Floats:
    units = market.units
    return np.where(units.kind == Kind.OFFER, units.least_mw, units.max_mw)
