"""Looking for a pure equilibrium by letting the firms respond in turn."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.equilibrium.assessment import Assessment, allowance
from gridclear.engine.games.equilibrium.result import Status
from gridclear.engine.games.equilibrium.search import Search
from gridclear.engine.games.gauss_seidel import STILL, gauss_seidel, is_close
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort, best_response

_PATIENCE = 6  # rounds in which the largest gain does not fall
_MOST_RESTARTS = 4


@dataclass(frozen=True)
class Turns:
    """Options for Gauss-Seidel iteration."""

    effort: Effort = Effort.QUICK
    step: float = 1.0  # the share of the way to its best response that a firm moves
    backwards: bool = False
    sticky: bool = False  # an indifferent firm stays where it is, and does not return to the truth
    inert: bool = False  # a firm stays where it is unless it gains more than the tolerance allows
    max_rounds: int = 40


def find_pure(search: Search, start: Floats, turns: Turns) -> Assessment | None:
    """Where the turns come to rest, a global response may still gain; they then go on from that response."""
    profile = start
    for _ in range(_MOST_RESTARTS):
        profile, has_settled = take_turns(search, profile, turns)
        assessment = search.try_out(Status.PURE, Mixture.pure(profile))
        if search.accepts(assessment):
            return assessment
        if not has_settled:
            break
        firm = int((assessment.regrets / allowance(assessment.profits, search.tolerance)).argmax())
        response = assessment.responses[firm]
        assert response is not None
        profile = replaced(profile, search.game.firms[firm].slots, response.strategy)
    return None


def take_turns(search: Search, start: Floats, turns: Turns) -> tuple[Floats, bool]:
    """Return the profile at which they settled; or, if they cycle or stall, that with the lowest regret and False."""
    *_, last = gauss_seidel(start, partial(_round, search, turns), turns.max_rounds, _PATIENCE / turns.step)
    return last


def _round(search: Search, turns: Turns, profile: Floats) -> tuple[Floats, float]:
    game = search.game
    gains = np.zeros(len(game.firms))
    for firm in list(game.firms)[:: -1 if turns.backwards else 1]:
        present = profile[firm.slots]
        response = best_response(game, firm, Mixture.pure(profile), turns.effort, present if turns.sticky else None)
        gains[firm.number] = max(response.payoff - game.payoff(firm, profile), 0.0)
        if (
            turns.inert
            and gains[firm.number] <= 0.9 * allowance(game.earnings(profile)[0], search.tolerance)[firm.number]
        ):
            gains[firm.number] = 0.0
            continue
        # A damped firm that is nearly there goes all the way, or it would never reach a kink.
        step = 1.0 if is_close(present, response.strategy, 10 * STILL) else turns.step
        strategy = response.strategy + (1 - step) * (present - response.strategy)
        if game.payoff_against(firm, strategy, Mixture.pure(profile)) == -np.inf:  # a quick one was never cleared
            strategy = best_response(game, firm, Mixture.pure(profile), Effort.FULL).strategy
        profile = replaced(profile, firm.slots, strategy)
    search.visited.append(profile)
    search.count_round("best responses", float(gains.max()))
    return profile, float((gains / allowance(game.earnings(profile)[0], search.tolerance)).max())
