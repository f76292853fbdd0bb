"""What the stages of a search share: the goal, the progress shown, and the best answers so far."""

from dataclasses import dataclass

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.equilibrium.assessment import Assessment, assess
from gridclear.engine.games.equilibrium.result import Status
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort

FALLBACK_TOLERANCE = 0.01  # for a mixed or correlated equilibrium when time runs out
_MOST_CANDIDATES = 4


@dataclass(frozen=True, eq=False)
class Candidate:
    """`kind` is what it would be called if its regrets were small enough."""

    kind: Status
    assessment: Assessment
    is_checked: bool  # in full; otherwise its regrets may be understated


class Search:
    def __init__(self, game: Game, tolerance: float) -> None:
        self.game = game
        self.tolerance = tolerance
        self.rounds: list[tuple[str, float]] = []  # the stage and the largest regret
        self.visited: list[Floats] = []  # profiles met while taking turns
        self.candidates: list[Candidate] = []  # best first
        self._latest: Assessment | None = None

    def count_round(self, stage: str, max_regret: float) -> None:
        self.rounds.append((stage, max_regret))
        deadline.report({"stage": stage, "round": len(self.rounds), "max_regret": max_regret})

    def try_out(self, kind: Status, mixture: Mixture) -> Assessment:
        """Assess the mixture quickly, and then in full for as long as it looks like an equilibrium."""
        for effort in (Effort.QUICK, Effort.FULL):
            assessment = assess(self.game, mixture, effort, self._latest, self.tolerance)
            if not np.isfinite(assessment.regrets).all():
                deadline.expire()
            self._latest = assessment
            is_accepted = self.accepts(assessment)
            self.keep(Candidate(kind, assessment, is_checked=is_accepted and effort is Effort.FULL))
            if not is_accepted:
                break
        return assessment

    def accepts(self, assessment: Assessment) -> bool:
        return assessment.excess(self.tolerance) <= 1

    def keep(self, candidate: Candidate) -> None:
        mixture = candidate.assessment.mixture
        others = [each for each in self.candidates if each.assessment.mixture is not mixture]
        self.candidates = sorted([*others, candidate], key=self.rank)[:_MOST_CANDIDATES]

    def status_of(self, candidate: Candidate) -> Status:
        if self.accepts(candidate.assessment):
            return Status.PURE if candidate.assessment.mixture.is_pure else candidate.kind
        is_near = candidate.kind is not Status.PURE and candidate.assessment.excess(FALLBACK_TOLERANCE) <= 1
        return candidate.kind if is_near else Status.NOT_FOUND

    def rank(self, candidate: Candidate) -> tuple[bool, float]:
        is_lost = self.status_of(candidate) is Status.NOT_FOUND
        return is_lost, candidate.assessment.excess(FALLBACK_TOLERANCE if is_lost else self.tolerance)
