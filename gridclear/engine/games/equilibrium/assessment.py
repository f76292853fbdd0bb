"""How far a mixture is from equilibrium: each firm's regret."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort, Response, best_response

LEAST_REGRET = 0.01  # currency an hour: no search aims lower


@dataclass(frozen=True, eq=False)
class Assessment:
    """A response is None where time ran out before the firm's turn."""

    mixture: Mixture
    profits: Floats
    payoffs: Floats
    responses: tuple[Response | None, ...]

    @cached_property
    def regrets(self) -> Floats:
        best = np.array([response.payoff if response else np.inf for response in self.responses])
        regrets: Floats = np.maximum(best - self.payoffs, 0.0)
        return regrets

    def excess(self, tolerance: float) -> float:
        """The largest regret as a multiple of what the tolerance allows; an equilibrium's is at most one."""
        return float((self.regrets / allowance(self.profits, tolerance)).max())


def allowance(profits: Floats, tolerance: float) -> Floats:
    return np.maximum(tolerance * np.abs(profits), LEAST_REGRET)


def assess(
    game: Game,
    mixture: Mixture,
    effort: Effort,
    earlier: Assessment | None = None,
    tolerance: float = np.inf,
    *,
    stops_early: bool = False,
) -> Assessment:
    """The time that is left is shared among the firms that may need much of it.

    The responses of an `earlier` assessment are hints. A search may stop once a regret is past the `tolerance`,
    and one that `stops_early` then leaves the other firms out.
    """
    profits, payoffs = game.expected(mixture)
    enough = payoffs + (allowance(profits, tolerance) if tolerance < np.inf else np.inf)
    hints = [each.strategy if each else None for each in earlier.responses] if earlier else [None] * len(payoffs)
    responses: list[Response | None] = [None] * len(game.firms)
    by_size = sorted(game.firms, key=lambda firm: len(firm.units))
    for done, firm in enumerate(by_size):
        share = 1 / (len(by_size) - done) if effort is Effort.FULL and not game.space.is_one_number(firm) else 1.0
        with deadline.attempt(share):
            number = firm.number
            responses[number] = best_response(game, firm, mixture, effort, hint=hints[number], enough=enough[number])
        if stops_early and (latest := responses[firm.number]) and latest.payoff > enough[firm.number]:
            break
    return Assessment(mixture, profits, payoffs, tuple(responses))
