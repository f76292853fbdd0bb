"""Equilibria of free offers in which one firm sets the price and the others offer at cost.

After von der Fehr and Harbord (1993). Each firm has a best price on the demand that truthful rivals leave it. That is
an equilibrium if no other firm earns more by setting a higher price than by selling in full at this one.
"""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, replaced
from gridclear.engine.clearing.dispatch import Dispatch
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


def solve_free(game: Game, tolerance: float, known: dict[Hashable, Any]) -> Equilibria:
    """The lowest price comes first. Games that differ only in their owners may share what is `known`."""
    is_pool = bool(game.zones and len(game.zones) == 1)
    found: list[Assessment] = []
    with deadline.attempt(1.0 if is_pool else _CANDIDATES):
        found.extend(_in_a_pool(game, tolerance, known) if is_pool else _on_a_network(game, tolerance))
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
        position = game.position(firm, game.space.truth)
        assert position
        self._game, self._position, self.present = game, position, game.payoff(firm, game.space.truth)
        self._prices, self._from_there, self.top = np.empty(0), np.empty(0), self.present
        self.mw = self.price = np.nan  # its best, if that is not the truth
        # No offer up to the cap changes a shortage, or who is shed in it.
        is_short = game.firms.competitive.price[0] >= game.market.rules.price_cap
        if is_short or not len(firm.slots) or not (outcomes := Reach(position).outcomes(1, 0)):
            return
        (mw, price, payoff), ends = outcomes.peaks, outcomes.payoff[::2].ravel()
        prices, payoffs = np.append(price, outcomes.price), np.append(payoff, ends) + position.fixed_payoff
        order = np.argsort(prices)
        self._prices, self._from_there = prices[order], np.maximum.accumulate(payoffs[order][::-1])[::-1]
        self.top = float(self._from_there[0])
        if self.top > self.present + firm.tick_money:
            as_good = np.flatnonzero(payoff >= payoff.max() - firm.tick_money / 100)
            best = as_good[price[as_good].argmin()]
            self.mw, self.price = mw[best], price[best]

    def most_from(self, prices: Floats) -> Floats:
        """The most that it can earn at each price or a higher one."""
        return np.append(self._from_there, -np.inf)[np.searchsorted(self._prices, prices - 1e-10 * np.abs(prices))]

    def would_raise(self, prices: Floats) -> Bools:
        """Whether it plainly earns more by a higher price than by selling in full at each of these."""
        position = self._position
        in_full = position.payoff(1, position.own(1).most_at(prices), prices) + position.fixed_payoff
        raises: Bools = self.most_from(prices) > in_full + 10 * position.firm.proof_gap(self.top)
        return raises

    @cached_property
    def _best(self) -> tuple[Response, Dispatch]:
        game, firm, truth = self._game, self._position.firm, self._game.space.truth
        response = Response(firm, truth[firm.slots], self.present).within(self.top)
        if not np.isnan(self.price):
            bound = Bound(self.top, *point_of(self._position, [(1, self.mw, self.price)]))
            response = reaching(game, firm, truth, bound, truth[firm.slots])
            if not response.is_proven:  # its best may then lie anywhere
                response = best_response(game, firm, Mixture.pure(truth), Effort.FULL)
        return response, game.play(replaced(truth, firm.slots, response.strategy))

    def response(self, game: Game, firm: Firm) -> Response:
        """In any game on the same clearing in which the firm has the same units."""
        response, clearing = self._best
        game.remember(replaced(game.space.truth, firm.slots, response.strategy), clearing)
        return replace(response, firm=firm)


def _in_a_pool(game: Game, tolerance: float, known: dict[Hashable, _Options]) -> Iterator[Assessment]:
    """Above the setter's price its offers are true, so each rival's options there are those that it had."""
    firms, options, truth = game.firms, [], game.space.truth
    game.remember(truth, firms.competitive)
    for firm in firms:
        deadline.check()
        key = firms.competitive.solution, firm.units.tobytes(), firm.contracted.tobytes()
        options.append(known.get(key) or known.setdefault(key, _Options(game, firm)))
    gainers = sorted(
        (firm for firm in firms if not np.isnan(options[firm.number].price)),
        key=lambda firm: -options[firm.number].price,
    )
    if all(
        options[firm.number].response(game, firm).payoff <= options[firm.number].present + firm.proof_gap(0.0)
        for firm in gainers
    ):
        profits, payoffs = game.earnings(truth)
        yield Assessment(
            Mixture.pure(truth),
            profits,
            payoffs,
            tuple(each.response(game, firm) for each, firm in zip(options, firms, strict=True)),
        )
    prices = np.array([options[firm.number].price for firm in gainers])
    is_raised = np.logical_or.reduce(
        [
            options[firm.number].would_raise(prices) & (np.arange(len(prices)) != place)
            for place, firm in enumerate(gainers)
        ]
    )
    for setter in sorted(compress(gainers, ~is_raised) if gainers else (), key=lambda firm: firm.number):
        deadline.check()
        response = options[setter.number].response(game, setter)
        profile = replaced(truth, setter.slots, response.strategy)
        if np.array_equal(profile, truth):
            continue
        (profits, payoffs), price = game.earnings(profile), game.play(profile).unit_price[:1]
        if price[0] <= game.market.rules.price_floor:  # its rivals' shares there have changed
            if Search(game, tolerance).accepts(assessment := assess(game, Mixture.pure(profile), Effort.FULL)):
                yield assessment
            continue
        rivals = [
            Response(firm, truth[firm.slots], paid, max(each.most_from(price)[0], paid))
            for firm, each, paid in zip(firms, options, payoffs.tolist(), strict=True)
            if firm is not setter
        ]
        # One that only comes within the tolerance would widen the range of prices.
        if all(each.is_proven for each in rivals):
            yield Assessment(
                Mixture.pure(profile), profits, payoffs, (*rivals[: setter.number], response, *rivals[setter.number :])
            )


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
