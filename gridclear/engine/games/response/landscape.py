"""The shape of a firm's payoff around its best response: the other peaks, and curves to plot."""

from contextlib import suppress

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.line_search import search_line
from gridclear.engine.games.response.residual_demand import residual_demand
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import SolverFailure

_MOST_PEAKS = 8
_PLOT_POINTS = 120


def other_peaks(game: Game, firm: Firm, before: Floats, best: Floats) -> list[Floats]:
    """Profiles at lower peaks, highest first: all of a single unit's, and those near two profiles for several."""
    payoffs, peaks = [game.payoff(firm, best)], []
    with deadline.attempt(), suppress(SolverFailure):
        starts = [before]
        for profile in (best, before):
            for slot in firm.slots:
                values = search_line(game, firm, slot, Mixture.pure(profile)).peaks()[:_MOST_PEAKS]
                starts += [replaced(profile, slot, value) for value in values]
        for start in starts[: 4 * _MOST_PEAKS]:
            peak = replaced(start, firm.slots, game.climb(firm, start)) if len(firm.slots) > 1 else start
            payoff = game.payoff(firm, peak)
            is_new = all(abs(payoff - known) > firm.proof_gap(known) for known in payoffs)
            if is_new and all(search_line(game, firm, s, Mixture.pure(peak)).is_peak(peak[s]) for s in firm.slots):
                payoffs.append(payoff)
                peaks.append(peak)
    return sorted(peaks, key=lambda peak: -game.payoff(firm, peak))[:_MOST_PEAKS]


def payoff_plot(game: Game, firm: Firm, profile: Floats) -> tuple[Floats, Floats]:
    """A single unit's strategies and payoffs: every kink, both sides of every jump, and enough points between."""
    slot = firm.slots[0]
    line = search_line(game, firm, slot, Mixture.pure(profile))
    if not (curve := game.curve(firm, slot, profile)):
        return line.strategies, line.payoffs
    between = np.setdiff1d(np.linspace(game.space.lower[slot], game.space.upper[slot], _PLOT_POINTS), line.strategies)
    strategies, payoffs = np.append(line.strategies, between), np.append(line.payoffs, curve(between))
    order = np.argsort(strategies)
    order = order[~np.isnan(payoffs[order])]
    return strategies[order], payoffs[order]


def residual_demand_plot(game: Game, firm: Firm, profile: Floats) -> tuple[Floats, Floats]:
    """A single unit's MW, rising, and the price at its bus. An endless upright piece stops past every bid."""
    if not game.is_exact:
        return np.empty(0), np.empty(0)
    result, units = game.play(profile), firm.market.units
    segments = result.solution.problem.segments
    prices = np.concatenate([segments.price, segments.marginal(result.solution.x), result.solution.price])
    spread = max(float(np.ptp(prices)), float(np.abs(prices).max()), 1.0) * firm.terms.max_multiplier
    # An unlimited unit is drawn as far as the whole market now trades.
    most = min(units.max_mw[0], max(2 * float(np.abs(result.mw).sum()), units.min_mw[0] + 1))
    low, high = sorted(units.sign[0] * np.array([units.min_mw[0], most]))
    try:
        demand = residual_demand(result, firm.units, 0, (low, high), (prices.min() - spread, prices.max() + spread))
    except Unsolved:
        return np.empty(0), np.empty(0)
    way = int(units.sign[0])
    return way * demand.injection[::way], demand.price[::way]
