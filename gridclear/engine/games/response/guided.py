"""A best response where no payoff curve is exact: the peaks of a simpler game, each climbed in the real one."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.grid_search import indifference
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.line_search import scan_line, search_line
from gridclear.engine.games.response.portfolio import Peak
from gridclear.errors import GridclearError

_SAME_HILL = 0.02  # of a strategy: a start this near a peak that was climbed leads to it again
_GUIDES_PEAKS = 3
_SCAN_HALVINGS = 3
_FIRST_STEP, _LAST_STEP = 0.02, 1e-7  # of a strategy
_NOISE = 1e3  # times the rounding of a lossless clearing


def guided_peak(
    game: Game, firm: Firm, mixture: Mixture, preferred: Floats, advice: Callable[[Game], Floats], thorough: bool
) -> Peak:
    """`advice` gives the best response in the guide. A `thorough` search also scans each unit's whole range."""
    present = mixture.profiles[mixture.probabilities.argmax(), firm.slots]
    peaks = [_climbed(game, firm, mixture, present)]

    def best() -> Peak:
        top = max(payoff for _, payoff in peaks)
        equal = [peak for peak in peaks if peak[1] >= top - _NOISE * indifference(top)]
        return min(equal, key=lambda peak: float(np.abs(peak[0] - preferred).sum()))

    def try_from(start: Floats) -> None:
        payoff = game.payoff_against(firm, start, mixture)
        if payoff > best()[1] or not any(np.allclose(start, peak, _SAME_HILL) for peak, _ in peaks):
            peaks.append(_climbed(game, firm, mixture, start))

    peaks.append((preferred, game.payoff_against(firm, preferred, mixture)))
    for start in _suggestions(game, firm, mixture, advice, thorough):
        try_from(start)
    for index, slot in enumerate(firm.slots if thorough else ()):
        strategy = best()[0]
        line = scan_line(game, firm, slot, mixture.with_strategy(firm.slots, strategy), _SCAN_HALVINGS)
        for value in line.peaks()[:_GUIDES_PEAKS]:
            try_from(replaced(strategy, index, value))
    if thorough and _can_climb(game, mixture):  # Newton's method can stop short at a kink
        peaks.append(_compass(game, firm, mixture, best()[0]))
    return best()


def _suggestions(
    game: Game, firm: Firm, mixture: Mixture, advice: Callable[[Game], Floats], thorough: bool
) -> list[Floats]:
    """The guide may fail to clear where the real network does not; it then has nothing more to suggest."""
    starts: list[Floats] = []
    with suppress(GridclearError):
        if guide := game.guide:
            starts.append(advice(guide))
            if thorough and len(firm.slots) == 1:
                starts += list(search_line(guide, firm, firm.slots[0], mixture).peaks()[:_GUIDES_PEAKS, None])
    return starts


def _can_climb(game: Game, mixture: Mixture) -> bool:
    return game.space.climbs_any_network and mixture.is_pure and len(game.periods) == 1


def _climbed(game: Game, firm: Firm, mixture: Mixture, start: Floats) -> Peak:
    if not _can_climb(game, mixture):
        return _compass(game, firm, mixture, start)
    strategy = game.climb(firm, replaced(mixture.profiles[0], firm.slots, start))
    return strategy, game.payoff_against(firm, strategy, mixture)


def _compass(game: Game, firm: Firm, mixture: Mixture, strategy: Floats) -> Peak:
    """Without derivatives: step each number either way while that pays, and shorten the step when it does not."""
    lower, upper = game.space.lower[firm.slots], game.space.upper[firm.slots]
    size = np.maximum(np.abs(strategy), np.minimum(upper - lower, 1.0))
    payoff, step = game.payoff_against(firm, strategy, mixture), _FIRST_STEP
    moves = [*np.diag(size), *-np.diag(size)]
    while step > _LAST_STEP:
        for move in moves:
            trial = np.clip(strategy + step * move, lower, upper)
            if (reached := game.payoff_against(firm, trial, mixture)) > payoff + _NOISE * indifference(payoff):
                strategy, payoff, step = trial, reached, step * 1.5
                break
        else:
            step /= 4
    return strategy, payoff
