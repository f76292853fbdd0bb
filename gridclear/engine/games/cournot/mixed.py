"""A mixed equilibrium of a pool in which few firms need to randomise: a finite game that best responses extend."""

from itertools import product
from math import prod

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.cournot.draws import Draws, Play
from gridclear.engine.games.equilibrium.finite_nash import finite_nash
from gridclear.engine.games.mixture import Mixture

_MOST_PAIRS, _MOST_PROFILES = 100, 36  # in the finite game of two firms, and of more, which is slower to solve
_MOST_ROUNDS = 40
_PATIENCE = 8  # rounds in which the largest regret does not fall by a quarter
_MEMORY = 3  # rounds for which an unused total is kept


def mixed(draws: Draws, start: Floats, tolerance: float) -> Play | None:
    options, chances = [np.array([total]) for total in start], [np.ones(1) for _ in start]
    ages, least, waited = [np.zeros(1, np.intp) for _ in start], np.inf, 0
    for number in range(_MOST_ROUNDS):
        profiles = np.array(list(product(*(own[mix > 0] for own, mix in zip(options, chances, strict=True)))))
        play = draws.assessed(Mixture.of(profiles, map(prod, product(*(mix[mix > 0] for mix in chances)))), tolerance)
        deadline.report({"stage": "mixed strategies", "round": number + 1, "max_regret": float(play.regrets.max())})
        if (excess := play.excess.max()) <= 1:
            return play if draws.can_play(profiles).all() else None
        least, waited = (excess, 0) if excess < 0.75 * least else (least, waited + 1)
        for firm, kept in enumerate(age <= _MEMORY for age in ages):
            new = int(play.excess[firm] > max(0.5, excess / 20))
            options[firm] = np.append(options[firm][kept], [play.responses[firm]] * new)
            chances[firm], ages[firm] = np.pad(chances[firm][kept], (0, new)), np.pad(ages[firm][kept], (0, new))
        choosing = np.flatnonzero([len(own) > 1 for own in options])
        is_large = prod(map(len, options)) > (_MOST_PAIRS if len(choosing) <= 2 else _MOST_PROFILES)
        if is_large or waited >= _PATIENCE or deadline.is_late():
            break
        profiles = np.array(list(product(*options)))
        payoffs = draws.pool.payoffs(choosing, profiles[:, choosing], draws.prices(profiles.sum(axis=1, keepdims=True)))
        guess = [0.9 * chances[firm] + 0.1 / len(chances[firm]) for firm in choosing]
        if not (mixes := finite_nash(payoffs.T.reshape(-1, *map(len, guess)), guess)):
            break
        for firm, mix in zip(choosing.tolist(), mixes, strict=True):
            chances[firm], ages[firm] = mix, np.where(mix > 0, 0, ages[firm] + 1)
    return None
