"""Equilibria of free offers in which one firm sets the price and the others offer at cost.

After von der Fehr and Harbord (1993). Each firm has a best price on the demand that truthful rivals leave it. That is
an equilibrium if no other firm earns more by setting a higher price than by selling in full at this one.
"""

from collections.abc import Iterator

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.bound import Bound
from gridclear.engine.games.equilibrium.assessment import Assessment, assess
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium, Status
from gridclear.engine.games.equilibrium.search import Search
from gridclear.engine.games.equilibrium.solve import solve
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort, Response, best_response, reaching
from gridclear.engine.games.zonal.optimum import point_of
from gridclear.engine.games.zonal.outcomes import Reach

_CANDIDATES = 0.6  # of the time that is left
_ABOVE_COST = (
    "In the equilibria that are listed, all but the firms that set a price offer at cost. There are others in which"
    " rivals offer above cost too, at prices up to about Cournot's."
)
_INCOMPLETE = "On zones or a network the list of equilibria may be incomplete."


def solve_free(game: Game, tolerance: float) -> Equilibria:
    """The lowest price comes first."""
    is_pool = bool(game.zones and len(game.zones) == 1)
    found: list[Assessment] = []
    with deadline.attempt(1.0 if is_pool else _CANDIDATES):
        found.extend(_in_a_pool(game) if is_pool else _on_a_network(game, tolerance))
    if found:
        answer = Equilibria(Status.PURE, [Equilibrium.of(game, each) for each in found])
    else:
        answer = solve(game, game.space.truth, tolerance, others=False)
    if len(answer.found) > 1:
        answer.found.sort(key=lambda each: np.nan_to_num(each.average_price))
    if answer.status is Status.PURE:
        answer.warnings += [_ABOVE_COST] * (len(game.firms) > 1) + [_INCOMPLETE] * (not is_pool)
    return answer


class _Options:
    """What a firm in a pool can earn at each price while its rivals offer at cost, and its best such offer."""

    def __init__(self, game: Game, firm: Firm) -> None:
        truth, self.firm = game.space.truth, firm
        position, present = game.position(firm, truth), game.payoff(firm, truth)
        assert position
        self.response = Response(firm, truth[firm.slots], present, present)
        self._prices, self._from_there = np.empty(0), np.empty(0)
        if not len(firm.slots) or not (outcomes := Reach(position).outcomes(1, 0)):
            return
        (mw, price, payoff), ends = outcomes.peaks, outcomes.payoff[::2].ravel()
        prices, payoffs = np.append(price, outcomes.price), np.append(payoff, ends) + position.fixed_payoff
        order = np.argsort(prices)
        self._prices, self._from_there = prices[order], np.maximum.accumulate(payoffs[order][::-1])[::-1]
        self.response = self.response.within(top := float(self._from_there[0]))
        if top > present + firm.tick_money:
            as_good = np.flatnonzero(payoff >= payoff.max() - firm.tick_money / 100)
            best = as_good[price[as_good].argmin()]
            bound = Bound(top, *point_of(position, [(1, mw[best], price[best])]))
            self.response = reaching(game, firm, truth, bound, truth[firm.slots])

    def most_from(self, price: float) -> float:
        """The most that it can earn at that price or a higher one."""
        first = np.searchsorted(self._prices, price - 1e-10 * abs(price))
        return float(self._from_there[first]) if first < len(self._prices) else -np.inf


def _in_a_pool(game: Game) -> Iterator[Assessment]:
    """Above the setter's price its offers are true, so each rival's options there are those that it had."""
    options = []
    for firm in game.firms:
        deadline.check()
        options.append(_Options(game, firm))
    for setter, profile in _candidates(game, [each.response for each in options]):
        deadline.check()
        (profits, payoffs), price = game.earnings(profile), float(game.play(profile).unit_price[0])
        responses = tuple(
            each.response
            if setter in (None, each.firm)
            else Response(each.firm, profile[each.firm.slots], paid, max(each.most_from(price), paid))
            for each, paid in zip(options, payoffs.tolist(), strict=True)
        )
        assessment = Assessment(Mixture.pure(profile), profits, payoffs, responses)
        if _is_exact(assessment) and all(each.is_proven or setter in (None, each.firm) for each in responses):
            yield assessment


def _on_a_network(game: Game, tolerance: float) -> Iterator[Assessment]:
    """The same candidates, each checked by the network's own best responses."""
    search = Search(game, tolerance)
    alone = [best_response(game, firm, Mixture.pure(game.space.truth), Effort.FULL) for firm in game.firms]
    for setter, profile in _candidates(game, alone):
        mixture, (profits, payoffs) = Mixture.pure(profile), game.earnings(profile)
        if setter and not search.accepts(assess(game, mixture, Effort.QUICK, tolerance=tolerance, stops_early=True)):
            continue
        assessment = (
            assess(game, mixture, Effort.FULL, tolerance=tolerance)
            if setter
            else Assessment(mixture, profits, payoffs, tuple(alone))
        )
        if search.accepts(assessment):
            yield assessment


def _candidates(game: Game, alone: list[Response]) -> Iterator[tuple[Firm | None, Floats]]:
    """True offers, and then each firm's best response to them where it has another."""
    truth = game.space.truth
    yield None, truth
    for each in alone:
        if not np.array_equal(each.strategy, truth[each.firm.slots]):
            yield each.firm, replaced(truth, each.firm.slots, each.strategy)


def _is_exact(assessment: Assessment) -> bool:
    """A candidate that only comes within the tolerance would widen the range of prices."""
    gaps = [each.firm.proof_gap(0.0) for each in assessment.responses if each]
    return bool((assessment.regrets <= gaps).all())
