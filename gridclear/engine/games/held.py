"""A game in which each firm keeps one strategy through all the periods. Its payoffs are means over time."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium
from gridclear.engine.games.firms import Firm, Firms
from gridclear.engine.games.game import Game, StrategySpace
from gridclear.engine.games.response.best_response import Response
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.market import Kind


class HeldGame(Game):
    """`games` has each period's, with profiles that are all alike. Its own clearings are those of the busiest."""

    def __init__(
        self,
        space_of: Callable[[Firms], StrategySpace],
        firms: Sequence[Firms],
        hours: Floats,
        offered: Sequence[Curves | None] | None = None,
    ) -> None:
        busiest = int(np.argmax([each.volume for each in firms]))
        over_time = _at_their_widest(firms, firms[busiest])
        spaces = [space_of(each.with_slots(over_time.slot_units)) for each in firms]
        space, upper = copy(spaces[busiest]), np.max([each.upper for each in spaces], axis=0)
        space.firms = over_time.with_slots(space.units)
        for each in (space, *spaces):
            each.upper = upper
        self.games = [
            Game(each, curves, 1 / len(spaces))
            for each, curves in zip(spaces, offered or [None] * len(spaces), strict=True)
        ]
        self.space, self.firms, self.market = space, space.firms, self.games[busiest].market
        self.is_exact, self.guide, self.zones = all(game.is_exact for game in self.games), None, None
        self.weights, self._busiest = hours / hours.sum(), self.games[busiest]

    @property
    def periods(self) -> list[tuple[float, Game]]:
        return list(zip(self.weights.tolist(), self.games, strict=True))

    @property
    def work(self) -> float:
        return sum(game.work for game in self.games)

    def play(self, profile: Floats) -> Dispatch:
        return self._busiest.play(profile)

    def earnings(self, profile: Floats) -> Floats:
        return np.tensordot(self.weights, [game.earnings(profile) for game in self.games], 1)

    def climb(self, firm: Firm, profile: Floats) -> Floats:
        return profile[firm.slots]

    def equilibria_by_period(self, answer: Equilibria) -> list[Equilibria]:
        """Each has the regrets of the whole, for an hour."""
        found = []
        for game in self.games:
            deadline.check()
            found.append([_in_period(game, each) for each in answer.found])
        buys = self.market.units.kind != Kind.OFFER
        bought = [
            [(each.outcome.payment, each.outcome.mw) * (buys & (each.outcome.mw > 0)) for each in row] for row in found
        ]
        paid, mwh = np.tensordot(self.weights, bought, 1).sum(axis=2).T
        prices = np.divide(paid, mwh, out=np.zeros(len(mwh)), where=mwh > 0)
        return [replace(answer, found=row, extremes=(int(prices.argmin()), int(prices.argmax()))) for row in found]

    def responses_by_period(self, response: Response, profile: Floats) -> list[Response]:
        """The strategy in this profile, with what it pays in each period. Each has the whole's room for doubt."""
        firms = [game.firms[response.firm.number] for game in self.games]
        payoffs = [game.payoff(firm, profile) for game, firm in zip(self.games, firms, strict=True)]
        doubt = response.bound - response.payoff
        return [
            Response(firm, response.strategy, payoff, payoff + doubt, response.is_proven)
            for firm, payoff in zip(firms, payoffs, strict=True)
        ]


def _at_their_widest(firms: Sequence[Firms], busiest: Firms) -> Firms:
    """With each unit's range over all the periods, and a slot for each that is flexible in any."""
    markets = [each.market for each in firms]
    least, most = np.min([each.units.min_mw for each in markets], 0), np.max([each.units.max_mw for each in markets], 0)
    widest = busiest.market.with_limits(np.arange(len(least)), least, most)
    over_time = Firms(replace(busiest.competitive, market=widest), busiest.terms)
    return over_time.with_slots(over_time.in_order(np.any([each.is_flexible for each in firms], axis=0)))


def _in_period(game: Game, found: Equilibrium) -> Equilibrium:
    assert found.strategies is not None
    return replace(found, firms=game.firms, clearings=list(map(game.play, found.strategies)), space=game.space)
