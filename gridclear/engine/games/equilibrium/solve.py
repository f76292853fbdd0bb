"""The whole search: a pure equilibrium; else a mixed one; else a coarse correlated one, which always exists."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.equilibrium.assessment import Assessment, allowance, assess
from gridclear.engine.games.equilibrium.correlated import find_correlated
from gridclear.engine.games.equilibrium.double_oracle import find_mixed
from gridclear.engine.games.equilibrium.neighbours import neighbours
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium, Status
from gridclear.engine.games.equilibrium.search import Candidate, Search
from gridclear.engine.games.equilibrium.turns import Turns, find_pure, take_turns
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort
from gridclear.errors import GridclearError, SolverFailure

# Shares of the time that is left. Each stage leaves some for the next, and the last for checking its answer.
_FIRST_TURNS, _OTHER_TURNS, _MIXED, _CORRELATED, _NEIGHBOURS = 0.7, 0.25, 0.3, 0.85, 0.5
_PURE_WORK = 40_000  # past which no other start is tried
_MIXED_ROUND_WORK = 1500
_GUIDE = 0.3
_LEAST_CHECK_SECONDS = 0.25  # so that a small game has its regrets under any time limit
_MANY_ROUNDS = 300


class _Found(NamedTuple):
    status: Status
    assessment: Assessment
    is_from_start: bool = True


def solve(game: Game, start: Floats, tolerance: float, *, local: bool = False, others: bool = True) -> Equilibria:
    """The first equilibrium is the one reached from the start, where one is. It may look for `others` too."""
    search = Search(game, tolerance)
    guided = start if local or game.is_exact else _guides_answer(game, start, tolerance)
    first = (_local(search, guided) if local else None) or _pure(search, guided) or _randomised(search)
    first = first or _best_so_far(search, start)
    answer = Equilibria(
        first.status, [Equilibrium.of(game, first.assessment)], False, first.is_from_start, search.rounds
    )
    if first.status is Status.PURE and others and not local:
        with _stage(_NEIGHBOURS):
            for neighbour in neighbours(search, first.assessment):
                answer.found.append(Equilibrium.of(game, neighbour.assessment))
                answer.is_continuum |= neighbour.is_adjoining
    return answer


@contextmanager
def _stage(share: float) -> Iterator[None]:
    """One that moves to bids that fail to clear leaves the search to the next."""
    with deadline.attempt(share), suppress(SolverFailure):
        yield


def _guides_answer(game: Game, start: Floats, tolerance: float) -> Floats:
    """The pure equilibrium on the lossless network, where responses are global; else the start."""
    with suppress(GridclearError), deadline.attempt(_GUIDE):
        if game.guide and (found := _pure(Search(game.guide, tolerance), start)):
            start = found.assessment.mixture.profiles[0]
    return start


def _local(search: Search, start: Floats) -> _Found | None:
    profile, has_settled = start, False
    with _stage(_FIRST_TURNS):
        profile, has_settled = take_turns(search, start, Turns(Effort.LOCAL, max_rounds=_MANY_ROUNDS))
    if not has_settled:
        return None
    assessment = _check(search.game, Mixture.pure(profile))
    # A regret that is unknown does not show that a large change pays.
    gains = np.nan_to_num(assessment.regrets, posinf=0.0) > allowance(assessment.profits, search.tolerance)
    status = Status.LOCAL if gains.any() else Status.NOT_FOUND
    return _Found(Status.PURE if search.accepts(assessment) else status, assessment)


def _pure(search: Search, start: Floats) -> _Found | None:
    with _stage(_FIRST_TURNS):
        if found := find_pure(search, start, Turns(max_rounds=_MANY_ROUNDS)):
            return _Found(Status.PURE, found)
    with deadline.attempt(_OTHER_TURNS):
        for other, turns in _other_attempts(search.game, start):
            if search.game.work > _PURE_WORK:
                break
            with suppress(SolverFailure):
                if found := find_pure(search, other, turns):
                    return _Found(Status.PURE, found, is_from_start=other is start)
    return None


def _other_attempts(game: Game, start: Floats) -> Iterator[tuple[Floats, Turns]]:
    # Among fleets of blocks some firm can nearly always gain a trifle, and would unsettle the others for it.
    if any(len(firm.units) > 1 for firm in game.firms) or len(game.periods) > 1:
        yield start, Turns(inert=True)
    yield start, Turns(step=0.5, max_rounds=80)
    yield start, Turns(backwards=True)
    yield game.space.aggressive, Turns()
    yield game.space.aggressive, Turns(backwards=True)
    # Rivals that would sell at any price deter undercutting, which often steadies a market of blocks.
    space = game.space
    eager = np.where((space.aggressive > space.truth) | (space.aggressive == space.upper), space.lower, space.upper)
    yield eager, Turns(sticky=True)
    yield eager, Turns(sticky=True, backwards=True)


def _randomised(search: Search) -> _Found | None:
    if not search.candidates:
        return None
    # A mixture has a profile for each choice of every firm, which many firms with dear responses cannot afford.
    is_affordable = len(search.game.firms) <= 2 or search.game.work <= _MIXED_ROUND_WORK * len(search.rounds)
    with _stage(_MIXED):
        if is_affordable and (found := find_mixed(search, search.candidates[0].assessment.mixture.profiles[0])):
            return _Found(Status.PURE if found.mixture.is_pure else Status.MIXED, found, is_from_start=False)
    with _stage(_CORRELATED):
        if found := find_correlated(search):
            return _Found(Status.PURE if found.mixture.is_pure else Status.CORRELATED, found, is_from_start=False)
    return None


def _best_so_far(search: Search, start: Floats) -> _Found:
    """Check the best candidate in full, and the next if that leaves it behind."""
    game = search.game
    if not search.candidates:
        latest = Mixture.pure(search.visited[-1] if search.visited else start)
        search.keep(Candidate(Status.PURE, _check(game, latest), is_checked=True))
    checked = [each for each in search.candidates if each.is_checked]
    while not (best := search.candidates[0]).is_checked and not (checked and deadline.is_late()):
        checked.append(Candidate(best.kind, _check(game, best.assessment.mixture, best.assessment), True))
        search.keep(checked[-1])
    best = min(checked, key=search.rank)
    return _Found(search.status_of(best), best.assessment)


def _check(game: Game, mixture: Mixture, earlier: Assessment | None = None) -> Assessment:
    with deadline.allowing(0.9, _LEAST_CHECK_SECONDS):
        return assess(game, mixture, Effort.FULL, earlier)
