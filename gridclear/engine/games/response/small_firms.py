"""A bound that proves that a firm too small to move a price cannot gain."""

from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.errors import GridclearError


def price_taking_bound(game: Game, firm: Firm, mixture: Mixture, *, may_clear: bool = True) -> float:
    """What the firm would earn as a price taker at the prices that hold when it sells just its contract.

    On a convex network, selling more never raises the prices on what is added, whatever the strategy. So this is a
    ceiling, and a firm too small to move a price reaches it by bidding the truth. Unless it `may_clear` the market
    for those prices, the bound is infinite where they are not plainly the present ones.
    """
    hours = [(weight, hour, hour.firms[firm.number]) for weight, hour in game.periods]
    return sum(
        chance * weight * _as_price_taker(hour, own, profile, may_clear)
        for profile, chance in mixture.likeliest_first()
        for weight, hour, own in hours
    )


def _as_price_taker(game: Game, firm: Firm, profile: Floats, may_clear: bool) -> float:
    if not game.firms.is_lossless:
        return np.inf
    result, held = game.play(profile), firm.market.units.sign * firm.contracted
    if not _is_absorbed(result, firm):
        if not may_clear:
            return np.inf
        try:
            result = dispatch(result.market.with_limits(firm.units, held, held), near=result)
        except GridclearError:
            return np.inf
        if not np.allclose(result.mw[firm.units], held, 0, result.solution.mw_tolerance):
            return np.inf
    price, rules = result.price[firm.market.units.bus], result.market.rules
    if np.isnan(price).any():
        return np.inf
    segments, origins = firm.cost_segments(rules)
    at_zero = replace(segments, price=segments.price - price[segments.unit])
    return float(firm.payoff(origins + sum_by(segments.unit, at_zero.most_at(0.0), len(origins)), price))


def _is_absorbed(result: Dispatch, firm: Firm) -> bool:
    """Whether others' blocks at the price can take the place of the firm's net sales, with every limit far off."""
    solution, sales = result.solution, firm.market.units.sign * result.mw[firm.units] - firm.contracted
    problem, segments, size = solution.problem, solution.problem.segments, float(np.abs(sales).sum())
    if problem.grid.outages or problem.grid.area.any() or (problem.grid.susceptance < 0).any():
        return False
    # A transfer moves no line or link by more than its own size, but an interface may count it several times.
    room = min(-solution.overload.max(initial=-np.inf), result.link_room.min(initial=np.inf))
    if room <= size or result.market.network.interfaces.ids:
        return False
    tied = np.flatnonzero(segments.flat & (np.abs(solution.reduced_cost) <= solution.price_tolerance))
    tied = tied[(segments.bus[tied] < problem.grid.bus_count) & ~np.isin(segments.unit[tied], firm.units)]
    spare = (segments.upper - solution.x if sales.sum() > 0 else solution.x - segments.lower)[tied]
    return bool(spare.sum() >= abs(sales.sum()))
