"""What an owner's real offers earned it, beside the most that it could have earned against its rivals' real offers."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.settlement import payments
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort, best_response
from gridclear.engine.games.supply_function import SPACES
from gridclear.engine.market_power.observed import Observed, average_price, is_unknown, lacks_price
from gridclear.engine.market_power.order_book import BestOffers, OrderBook
from gridclear.errors import GridclearError


class Gains(NamedTuple):
    """Over what it earns by offering its references."""

    real: float
    best: BestOffers | None = None
    error: GridclearError | None = None


class PossibleGains:
    """With no `strategy`, only the real gains are found."""

    def __init__(self, observed: Observed, strategy: str | None) -> None:
        self._observed, self._strategy = observed, strategy
        self._surplus = self._surpluses(observed.actual)

    def of(self, terms: FirmTerms, is_own: Bools, at_cost: Dispatch, share: float) -> Gains:
        """`at_cost` has the owner's references and its rivals' real offers. A search has that share of the time."""
        actual = self._observed.actual
        if is_unknown(at_cost) or (lacks_price(actual) | lacks_price(at_cost))[is_own].any():
            return Gains(np.nan)
        real = float((self._surplus - self._surpluses(at_cost))[is_own].sum())
        if not self._observed.recommitted:
            return self._with_best(real, terms, is_own, at_cost, share)
        # A response is searched at the prices of the hour alone. The real offers may do better by another schedule.
        found = self._with_best(real, terms, is_own, at_cost.alone(), share)
        is_beaten = found.best is not None and found.best.gain < real
        return Gains(real, BestOffers(real, average_price(actual), actual.mw)) if is_beaten else found

    def _with_best(self, real: float, terms: FirmTerms, is_own: Bools, at_cost: Dispatch, share: float) -> Gains:
        if self._strategy is None:
            return Gains(real)
        if self._strategy == "free" and (best := self._book_of(at_cost).best(is_own, at_cost)):
            return Gains(real, best)
        try:
            with deadline.attempt(share):
                return Gains(real, _searched(Firms(at_cost, [terms]), self._strategy))
        except GridclearError as error:
            return Gains(real, error=error)
        return Gains(real)

    def _book_of(self, at_cost: Dispatch) -> OrderBook:
        """Under another schedule, other rivals are on."""
        return OrderBook(at_cost, at_cost.market) if self._observed.recommitted else self._book

    @cached_property
    def _book(self) -> OrderBook:
        return OrderBook(self._observed.actual, self._observed.costs)

    def _surpluses(self, result: Dispatch) -> Floats:
        surpluses: Floats = result.market.units.sign * (payments(result) - self._observed.true_values(result))
        return surpluses


def _searched(firms: Firms, strategy: str) -> BestOffers:
    game, at_cost = Game(SPACES[strategy](firms)), firms.competitive
    firm, truth = game.firms[0], game.space.truth
    game.remember(truth, at_cost)
    best = best_response(game, firm, Mixture.pure(truth), Effort.FULL)
    gain = best.payoff - game.payoff(firm, truth)
    cleared = game.play(best.strategy) if gain >= firm.tick_money else at_cost
    return BestOffers(gain if gain >= firm.tick_money else 0.0, average_price(cleared), cleared.mw, best.is_proven)
