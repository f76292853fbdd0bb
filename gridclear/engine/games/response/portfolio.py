"""Searching the strategies of an owner of several units, with no proof."""

from collections.abc import Iterator

import numpy as np

from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.grid_search import grid_search, indifference
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.line_search import between, search_line

Peak = tuple[Floats, float]  # a strategy and its expected payoff

_GRID = 17
_HALVINGS = 9
_PEAKS = 2
_RANDOM_STARTS = 3


def ascend(game: Game, firm: Firm, mixture: Mixture, strategy: Floats, preferred: Floats, sweeps: int = 4) -> Peak:
    """Take each unit's best value in turn. Against a pure profile, Newton steps follow the ridges in between."""
    payoff = game.payoff_against(firm, strategy, mixture)
    for _ in range(sweeps):
        before = payoff
        if mixture.is_pure:
            strategy = game.climb(firm, replaced(mixture.profiles[0], firm.slots, strategy))
            payoff = game.payoff_against(firm, strategy, mixture)
        for index, slot in enumerate(firm.slots):
            value, _ = search_line(game, firm, slot, mixture.with_strategy(firm.slots, strategy)).best(preferred[index])
            # A curve does not follow how the owner's other units share ties, so clearing has the last word.
            trial = replaced(strategy, index, value)
            if (reached := game.payoff_against(firm, trial, mixture)) >= payoff - 2 * indifference(payoff):
                strategy, payoff = trial, reached
        if payoff <= before + 100 * indifference(before):
            break
    return strategy, payoff


def explore(game: Game, firm: Firm, mixture: Mixture, preferred: Floats) -> Iterator[Peak]:
    """The peaks reached from starts all over the firm's bounds."""
    lower, upper = game.space.lower[firm.slots], game.space.upper[firm.slots]
    starts = [game.space.truth[firm.slots], game.space.aggressive[firm.slots]]
    starts += [profile[firm.slots] for profile, _ in mixture.likeliest_first()[1:3]]
    if len(firm.slots) > 2:
        starts += list(between(lower, upper, np.random.default_rng(0).random((_RANDOM_STARTS, len(lower)))))
    for start in {start.tobytes(): start for start in starts}.values():
        yield ascend(game, firm, mixture, start, preferred)
    # A grid of lines is affordable only where most can be traced.
    is_traced = (
        len(firm.slots) == 2
        and len(game.periods) == 1
        and all(game.curve(firm, slot, mixture.profiles[0]) for slot in firm.slots)
    )
    for outer in (0, 1) if is_traced else ():
        for start in _nested(game, firm, mixture, outer):
            yield ascend(game, firm, mixture, start, preferred)


def _nested(game: Game, firm: Firm, mixture: Mixture, outer: int) -> list[Floats]:
    """Of two units, search one on a grid, each time with the exact best value of the other."""
    slot, inner = firm.slots[outer], 1 - outer
    strategies: dict[float, Floats] = {}

    def best_with(value: float) -> float:
        strategy = strategies[value] = replaced(game.space.truth[firm.slots], outer, value)
        line = search_line(game, firm, firm.slots[inner], mixture.with_strategy(firm.slots, strategy), halvings=0)
        strategy[inner], payoff = line.best(strategy[inner])
        return payoff

    grid = between(game.space.lower[slot], game.space.upper[slot], np.linspace(0, 1, _GRID))
    return [strategies[value] for value in grid_search(best_with, grid, _PEAKS, _HALVINGS).peaks()[:_PEAKS].tolist()]
