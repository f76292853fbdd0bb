"""The best value for one number of a firm's strategy, with the rest held."""

import numpy as np

from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.grid_search import Line, grid_search
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.payoff_curve import survey
from gridclear.errors import SolverFailure

_SCAN_POINTS = 33
_SCAN_PEAKS = 3
_SCAN_HALVINGS = 18


def search_line(game: Game, firm: Firm, slot: int, mixture: Mixture, halvings: int = _SCAN_HALVINGS) -> Line:
    """Every profile of the mixture holds the firm's present strategy. `halvings` is for a scan, if one is needed."""
    try:
        line = _traced_line(game, firm, slot, mixture)
    except SolverFailure:  # at a tie
        line = None
    return line or scan_line(game, firm, slot, mixture, halvings)


def _traced_line(game: Game, firm: Firm, slot: int, mixture: Mixture) -> Line | None:
    terms = [(hour, hour.firms[firm.number], profile) for profile in mixture.profiles for _, hour in game.periods]
    weights, traced = np.outer(mixture.probabilities, [weight for weight, _ in game.periods]).ravel(), []
    for hour, own, profile in terms:
        if not (curve := hour.curve(own, slot, profile)):
            return None
        traced.append(curve)

    def at_tie(index: int, strategy: float) -> float:
        hour, own, profile = terms[index]
        return hour.payoff(own, replaced(profile, slot, strategy))

    landmarks = _landmarks(game, slot, mixture)
    line = survey(traced, weights, landmarks, at_tie)
    # One curve covers every outcome, whichever strategy leads to it. A sum of curves needs the strategies right.
    if len(traced) == 1 or not any(curve.ceiling for curve in traced):
        return line
    ceilings = survey([curve.ceiling or curve for curve in traced], weights, landmarks, at_tie)
    return Line(line.strategies, line.payoffs, ceilings.bound)


def scan_line(game: Game, firm: Firm, slot: int, mixture: Mixture, halvings: int = _SCAN_HALVINGS) -> Line:
    """Where no curve can be traced: by clearing alone, with no proof."""
    strategy, index = mixture.profiles[0, firm.slots], slot - firm.slots[0]
    grid = between(game.space.lower[slot], game.space.upper[slot], np.linspace(0, 1, _SCAN_POINTS))
    return grid_search(
        lambda value: game.payoff_against(firm, replaced(strategy, index, value), mixture),
        np.concatenate([grid[1:-1], _landmarks(game, slot, mixture)]),
        _SCAN_PEAKS,
        halvings,
    )


def between(lower: Floats, upper: Floats, shares: Floats) -> Floats:
    """Evenly on a log scale where the bounds allow it, as suits multipliers."""
    spread = lower * (upper / lower) ** shares if np.all(lower > 0) else lower + (upper - lower) * shares
    return np.clip(spread, lower, upper)


def _landmarks(game: Game, slot: int, mixture: Mixture) -> Floats:
    space = game.space
    return np.array([space.lower[slot], space.upper[slot], space.truth[slot], mixture.profiles[0, slot]])
