"""Looking for a mixed equilibrium: solve a finite game, add the best responses to it, and repeat until none gains."""

from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.equilibrium.assessment import Assessment, allowance
from gridclear.engine.games.equilibrium.finite_nash import finite_nash
from gridclear.engine.games.equilibrium.result import Status
from gridclear.engine.games.equilibrium.search import Search
from gridclear.engine.games.mixture import Mixture

_MOST_PROFILES = 600  # in the finite game
_MOST_ROUNDS, _MOST_WORK = 60, 40_000
_PATIENCE = 10  # rounds in which the largest regret does not fall by a quarter
_MEMORY = 4  # rounds for which an unused strategy is kept
_ALIKE = 0.02  # strategies this near may be one that the search has bracketed


@dataclass(eq=False)
class _Option:
    strategy: Floats
    probability: float = 0.0
    idle: int = 0


def find_mixed(search: Search, start: Floats) -> Assessment | None:
    firms = search.game.firms
    options = [[_Option(start[firm.slots], 1.0)] for firm in firms]
    least, waited, most_work = np.inf, 0, search.game.work + _MOST_WORK
    for _ in range(_MOST_ROUNDS):
        assessment = search.try_out(Status.MIXED, _mixture(options))
        search.count_round("mixed strategies", float(assessment.regrets.max()))
        if search.accepts(assessment):
            return _simplified(search, options) or assessment
        excess = assessment.regrets / allowance(assessment.profits, search.tolerance)
        least, waited = (excess.max(), 0) if excess.max() < 0.75 * least else (least, waited + 1)
        for own, response, each in zip(options, assessment.responses, excess, strict=True):
            if response and each > max(0.5, excess.max() / 20):
                own.append(_Option(response.strategy))
        if waited >= _PATIENCE or search.game.work > most_work or not (_make_room(options) and _solve(search, options)):
            break
    return None


def _mixture(options: list[list[_Option]]) -> Mixture:
    draws = list(product(*([option for option in own if option.probability] for own in options)))
    profiles = (np.concatenate([option.strategy for option in draw]) for draw in draws)
    return Mixture.of(profiles, (prod(option.probability for option in draw) for draw in draws))


def _make_room(options: list[list[_Option]]) -> bool:
    for memory in range(_MEMORY, -1, -1):
        for own in options:
            own[:] = [option for option in own if option.idle <= memory]
        if prod(map(len, options)) <= _MOST_PROFILES:
            return True
    return False


def _solve(search: Search, options: list[list[_Option]]) -> bool:
    """Set the options' probabilities to an equilibrium of their finite game."""
    game = search.game
    choosing = [number for number, own in enumerate(options) if len(own) > 1]
    if not choosing:
        return True
    payoffs = []
    for draw in product(*options):
        deadline.check()
        payoffs.append(game.earnings(np.concatenate([option.strategy for option in draw]))[1, choosing])
    shape = [len(options[number]) for number in choosing]
    guess = [np.array([option.probability for option in options[number]]) for number in choosing]
    mixes = finite_nash(np.transpose(payoffs).reshape(-1, *shape), [0.9 * mix + 0.1 / len(mix) for mix in guess])
    if mixes is None:
        return False
    for number, mix in zip(choosing, mixes, strict=True):
        for option, probability in zip(options[number], mix.tolist(), strict=True):
            option.probability, option.idle = probability, 0 if probability else option.idle + 1
    return True


def _simplified(search: Search, options: list[list[_Option]]) -> Assessment | None:
    """Join each firm's nearly equal strategies, if that is still an equilibrium."""
    joined: list[list[_Option]] = []
    for own in options:
        joined.append([])
        for option in (option for option in own if option.probability):
            twin = next((each for each in joined[-1] if np.allclose(each.strategy, option.strategy, _ALIKE)), None)
            if twin is None:
                joined[-1].append(_Option(option.strategy, option.probability))
                continue
            twin.probability += option.probability
            twin.strategy = twin.strategy + (option.strategy - twin.strategy) * option.probability / twin.probability
    if len(_mixture(joined).profiles) == len(_mixture(options).profiles) or not _solve(search, joined):
        return None
    assessment = search.try_out(Status.MIXED, _mixture(joined))
    return assessment if search.accepts(assessment) else None
