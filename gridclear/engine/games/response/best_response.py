"""A firm's best response, by the strongest method that applies."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.grid_search import indifference
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.guided import guided_peak
from gridclear.engine.games.response.line_search import scan_line, search_line
from gridclear.engine.games.response.portfolio import Peak, ascend, explore

_PROOF = 0.7  # of the time that is left: the rest is for reaching the point that it finds


class Effort(Enum):
    LOCAL = auto()  # the nearest peak
    QUICK = auto()  # exact for one unit, but not checked by clearing; one ascent for several
    FULL = auto()  # checked by clearing, and proven where possible


@dataclass(frozen=True, eq=False)
class Response:
    """`payoff` is what clearing pays the strategy. None earns more than `bound`, which is infinite if unknown."""

    firm: Firm
    strategy: Floats
    payoff: float
    bound: float = np.inf

    def within(self, bound: float) -> "Response":
        """With this bound, unless the strategy beats it: then the bound is wrong, and proves nothing."""
        return replace(self, bound=bound if bound >= self.payoff - self.firm.proof_gap(self.payoff) else np.inf)

    @property
    def is_proven(self) -> bool:
        return self.bound - self.payoff <= self.firm.proof_gap(self.payoff)


def best_response(
    game: Game,
    firm: Firm,
    mixture: Mixture,
    effort: Effort,
    preferred: Floats | None = None,
    *,
    hint: Floats | None = None,
    enough: float = np.inf,
) -> Response:
    """Where indifferent, stay nearest the `preferred` strategy, which by default is the truth.

    A search among several units also starts from the `hint`, and may stop at a payoff that is `enough`.
    """
    preferred = game.space.truth[firm.slots] if preferred is None else preferred
    present = mixture.profiles[mixture.probabilities.argmax(), firm.slots]
    if not len(present):
        payoff = float(game.expected(mixture)[1, firm.number])
        return Response(firm, present, payoff, payoff)
    if effort is Effort.LOCAL:
        strategy = game.climb(firm, mixture.profiles[0])
        return Response(firm, strategy, game.payoff_against(firm, strategy, mixture))
    if not game.is_exact:

        def advice(guide: Game) -> Floats:
            return best_response(guide, firm, mixture, effort, preferred, hint=hint).strategy

        return Response(firm, *guided_peak(game, firm, mixture, preferred, advice, effort is Effort.FULL))
    if len(firm.units) == 1:
        return _of_one_unit(game, firm, mixture, effort, float(preferred[0]))
    starts = [present] if hint is None or mixture.is_pure else [present, hint]
    sweeps = 2 if effort is Effort.QUICK and not mixture.is_pure else 4
    peak = max((ascend(game, firm, mixture, start, preferred, sweeps) for start in starts), key=lambda peak: peak[1])
    return (
        Response(firm, *peak) if effort is Effort.QUICK else _of_portfolio(game, firm, mixture, peak, preferred, enough)
    )


def _of_one_unit(game: Game, firm: Firm, mixture: Mixture, effort: Effort, preferred: float) -> Response:
    """The traced curves prove a response only where clearing pays it what they predict."""
    line = search_line(game, firm, firm.slots[0], mixture)
    value, predicted = line.best(preferred)
    if effort is Effort.QUICK:
        return Response(firm, np.array([value]), predicted)
    payoff = game.payoff_against(firm, np.array([value]), mixture)
    if abs(payoff - predicted) <= firm.proof_gap(payoff) / 10:
        response = Response(firm, np.array([value]), payoff, max(payoff, line.bound))
    else:
        response = Response(firm, np.array([value]), payoff)
    if line.bound < np.inf and not response.is_proven:
        other, reached = scan_line(game, firm, firm.slots[0], mixture).best(preferred)
        return Response(firm, np.array([other]), reached).within(response.bound) if reached > payoff else response
    return response


def _of_portfolio(game: Game, firm: Firm, mixture: Mixture, first: Peak, preferred: Floats, enough: float) -> Response:
    # Imported here because SCIP takes long to load, and games of single units never need it.
    from gridclear.engine.games.response.bilevel import Bound, bound_payoff

    peaks, found = [first], Bound(np.inf)

    def so_far() -> Response:
        top = max(payoff for _, payoff in peaks)
        best = [peak for peak in peaks if peak[1] >= top - 100 * indifference(top)]
        return Response(firm, *min(best, key=lambda peak: float(np.abs(peak[0] - preferred).sum()))).within(
            found.payoff
        )

    if mixture.is_pure:
        with deadline.attempt(_PROOF):
            profile = replaced(mixture.profiles[0], firm.slots, first[0])
            found = bound_payoff(game, firm, profile, firm.proof_gap(first[1]) / 10)
    with deadline.attempt():
        if found.injection is not None and found.price is not None:
            for start in game.space.strategies_for(firm, found.injection, found.price):
                if so_far().payoff >= found.payoff - firm.proof_gap(found.payoff) / 5:
                    break
                peaks.append(ascend(game, firm, mixture, start, preferred))
        further = explore(game, firm, mixture, preferred)
        while not so_far().is_proven and so_far().payoff <= enough and (peak := next(further, None)):
            peaks.append(peak)
    return so_far()
