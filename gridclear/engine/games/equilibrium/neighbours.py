"""Other pure equilibria, once one is known."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.equilibrium.assessment import Assessment, assess
from gridclear.engine.games.equilibrium.search import Search
from gridclear.engine.games.equilibrium.turns import Turns, take_turns
from gridclear.engine.games.gauss_seidel import is_close
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort, best_response

_NUDGE = 0.01
_NUDGED_PLAYERS = 2
_FEW_ROUNDS = 12
_MOST_WORK = 25_000  # after which no further start is tried
_DISTINCT = 20  # times what is worth telling apart: by how much some payoff must differ


@dataclass(frozen=True, eq=False)
class Neighbour:
    assessment: Assessment
    is_adjoining: bool  # joined to the first equilibrium by others


def neighbours(search: Search, first: Assessment) -> Iterator[Neighbour]:
    """Nudge a firm and let the others answer first, which stays on a continuum; then start from far away."""
    game, profile = search.game, first.mixture.profiles[0]
    known, most_work = [first], game.work + _MOST_WORK

    def new_equilibrium(start: Floats, turns: Turns) -> Assessment | None:
        if game.work > most_work:
            return None
        reached, has_settled = take_turns(search, start, turns)
        if not has_settled or not all(_differs(search, reached, each) for each in known):
            return None
        known.append(assess(game, Mixture.pure(reached), Effort.FULL))
        return known[-1] if search.accepts(known[-1]) else None

    for start in takewhile(lambda _: game.work <= most_work, _nudged(search, profile)):
        if found := new_equilibrium(start, Turns(max_rounds=3)):
            halfway = (profile + found.mixture.profiles[0]) / 2
            between, has_settled = take_turns(search, halfway, Turns(max_rounds=3))
            is_between = has_settled and is_close(between, halfway, _NUDGE / 4)
            yield Neighbour(found, is_between)
            if is_between:
                break
    for start, backwards in ((game.space.truth, True), (game.space.aggressive, False)):
        if found := new_equilibrium(start, Turns(backwards=backwards, max_rounds=_FEW_ROUNDS)):
            yield Neighbour(found, is_adjoining=False)


def _differs(search: Search, profile: Floats, known: Assessment) -> bool:
    """Bids that change nothing that anyone earns are the same equilibrium."""
    change = np.abs(search.game.earnings(profile)[1] - known.payoffs)
    return bool((change > _DISTINCT * np.maximum(1e-5 * np.abs(known.profits), search.game.firms.least_money)).any())


def _nudged(search: Search, profile: Floats) -> Iterator[Floats]:
    game = search.game
    departures = [np.abs(profile - game.space.truth)[firm.slots].sum() for firm in game.firms]
    for number in np.argsort(departures, kind="stable")[::-1][:_NUDGED_PLAYERS]:
        slots = game.firms[number].slots
        for way in (-1, 1) if departures[number] else ():
            nudged = np.clip(
                replaced(profile, slots, profile[slots] * (1 + way * _NUDGE)), game.space.lower, game.space.upper
            )
            if np.array_equal(nudged, profile):
                continue
            for other in game.firms:
                if other.number != number:
                    answer = best_response(game, other, Mixture.pure(nudged), Effort.QUICK)
                    nudged = replaced(nudged, other.slots, answer.strategy)
            yield nudged
