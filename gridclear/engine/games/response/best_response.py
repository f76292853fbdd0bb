"""A firm's best response, by the strongest method that applies."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import zip_longest

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.bound import Bound
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.grid_search import indifference
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.payoff_curve import PRICE_TICK, RELATIVE_TICK
from gridclear.engine.games.response.guided import guided_peak
from gridclear.engine.games.response.line_search import scan_line, search_line
from gridclear.engine.games.response.portfolio import ascend, explore
from gridclear.engine.games.response.small_firms import price_taking_bound
from gridclear.engine.games.zonal.optimum import best_outcome
from gridclear.errors import SolverFailure

_SMALL = 0.02  # of all MW bought and sold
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
    proof: bool | None = None  # for one period of a held strategy, that of the whole

    def within(self, bound: float) -> "Response":
        """With this bound, unless the strategy beats it: then the bound is wrong, and proves nothing."""
        return replace(self, bound=bound if bound >= self.payoff - self.firm.proof_gap(self.payoff) else np.inf)

    @property
    def is_proven(self) -> bool:
        if self.proof is not None:
            return self.proof
        return self.bound - self.payoff <= self.firm.proof_gap(self.payoff) < np.inf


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
    if (response := _searched(game, firm, mixture, effort, preferred, hint, enough)).payoff == -np.inf:
        raise SolverFailure(f"The market could not be cleared with any bid that was tried for {firm.id!r}.")
    return response


def _searched(
    game: Game, firm: Firm, mixture: Mixture, effort: Effort, preferred: Floats, hint: Floats | None, enough: float
) -> Response:
    present = mixture.profiles[mixture.probabilities.argmax(), firm.slots]
    if not len(present):
        payoff = float(game.expected(mixture)[1, firm.number])
        return Response(firm, present, payoff, payoff)
    if effort is Effort.LOCAL:
        strategy = game.climb(firm, mixture.profiles[0])
        return Response(firm, strategy, game.payoff_against(firm, strategy, mixture))
    if _is_small(firm) and (settled := _as_price_taker(game, firm, mixture, preferred)).is_proven:
        return settled
    if not game.is_exact:

        def advice(guide: Game) -> Floats:
            return best_response(guide, firm, mixture, effort, preferred, hint=hint).strategy

        return Response(firm, *guided_peak(game, firm, mixture, preferred, advice, effort is Effort.FULL))
    if game.space.is_one_number(firm):
        return _of_one_number(game, firm, mixture, effort, float(preferred[0]))
    known = Response(firm, present, game.payoff_against(firm, present, mixture))
    if mixture.is_pure and (position := game.position(firm, mixture.profiles[0])):
        bound = best_outcome(position, firm.proof_gap(known.payoff) / 20)
        known = reaching(game, firm, mixture.profiles[0], bound, preferred)
        if known.is_proven or (effort is Effort.QUICK and bound.payoff < np.inf):
            return known
        present = known.strategy
    starts = [present] if hint is None or mixture.is_pure else [present, hint]
    sweeps = 2 if effort is Effort.QUICK and not mixture.is_pure else 4
    peak = max((ascend(game, firm, mixture, start, preferred, sweeps) for start in starts), key=lambda peak: peak[1])
    if effort is Effort.QUICK:
        return Response(firm, *peak)
    return _of_portfolio(game, firm, mixture, Response(firm, *peak).within(known.bound), preferred, enough)


def reaching(game: Game, firm: Firm, profile: Floats, bound: Bound, preferred: Floats) -> Response:
    """The first strategy that clearing pays the bound, from the preferred one on; or else the best that was tried."""

    def tried() -> Iterator[Floats]:
        yield preferred
        if bound.injection is not None and bound.price is not None:
            # To undercut a rival, or to let one run first, takes a tick.
            tick = np.maximum(PRICE_TICK, RELATIVE_TICK * np.abs(bound.price))
            ways = [
                game.space.strategies_for(firm, bound.injection, bound.price + way * tick)
                for way in ((-1, 0, 1) if bound.is_tied else (0, -1, 1))
            ]
            yield from {
                each.tobytes(): each for some in zip_longest(*ways) for each in some if each is not None
            }.values()
        yield profile[firm.slots]

    best = Response(firm, preferred, -np.inf)
    for strategy in tried():
        if (payoff := game.payoff_against(firm, strategy, Mixture.pure(profile))) == -np.inf:
            continue
        if payoff > best.payoff + firm.tick_money / 10:
            best = Response(firm, strategy, payoff)
        if best.payoff >= bound.payoff - (firm.tick_money if strategy is preferred else firm.proof_gap(payoff) / 4):
            break
    return best.within(max(bound.payoff, best.payoff) if bound.payoff >= best.payoff - firm.tick_money else np.inf)


def _is_small(firm: Firm) -> bool:
    """Whether a bound may well spare it a search."""
    size = float(np.abs(firm.market.units.max_mw).sum())
    return size < _SMALL * firm.firms.volume


def _as_price_taker(game: Game, firm: Firm, mixture: Mixture, strategy: Floats) -> Response:
    """The strategy is proven only if no other can gain more than a tick."""
    bound = price_taking_bound(game, firm, mixture, may_clear=len(firm.units) > 1 and not game.zones)
    payoff = game.payoff_against(firm, strategy, mixture) if bound < np.inf else 0.0
    return Response(firm, strategy, payoff).within(
        max(bound, payoff) if abs(bound - payoff) <= firm.proof_gap(0.0) / 2 else np.inf
    )


def _of_one_number(game: Game, firm: Firm, mixture: Mixture, effort: Effort, preferred: float) -> Response:
    """The traced curves prove a response only where clearing pays it what they predict."""
    line = search_line(game, firm, firm.slots[0], mixture)
    value, predicted = line.best(preferred)
    if effort is Effort.QUICK:
        return Response(firm, np.array([value]), predicted)
    payoff = game.payoff_against(firm, np.array([value]), mixture)
    if abs(payoff - predicted) <= firm.proof_gap(predicted) / 10:
        response = Response(firm, np.array([value]), payoff, max(payoff, line.bound))
    else:
        response = Response(firm, np.array([value]), payoff)
    if payoff == -np.inf or (line.bound < np.inf and not response.is_proven):
        other, reached = scan_line(game, firm, firm.slots[0], mixture).best(preferred)
        return Response(firm, np.array([other]), reached).within(response.bound) if reached > payoff else response
    return response


def _of_portfolio(
    game: Game, firm: Firm, mixture: Mixture, first: Response, preferred: Floats, enough: float
) -> Response:
    # Imported here because SCIP takes long to load, and games of single units never need it.
    from gridclear.engine.games.response.bilevel import bound_payoff

    peaks, found, ceiling = [(first.strategy, first.payoff)], Bound(np.inf), first.bound
    if ceiling == np.inf:
        ceiling = price_taking_bound(game, firm, mixture)

    def so_far() -> Response:
        top = max(payoff for _, payoff in peaks)
        best = [peak for peak in peaks if peak[1] >= top - 100 * indifference(top)]
        response = Response(firm, *min(best, key=lambda peak: float(np.abs(peak[0] - preferred).sum())))
        return min(map(response.within, (found.payoff, ceiling)), key=lambda each: each.bound)

    if mixture.is_pure and len(game.periods) == 1 and not so_far().is_proven and first.payoff <= enough:
        with deadline.attempt(_PROOF):
            profile = replaced(mixture.profiles[0], firm.slots, first.strategy)
            found = bound_payoff(game, firm, profile, firm.proof_gap(first.payoff) / 10)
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
