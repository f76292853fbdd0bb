"""The game as the firms see it, with the price differences between buses given."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.games.cournot.periods.clearings import Plans, pooled_prices
from gridclear.engine.games.cournot.periods.coupled import CoupledResponse, at_shadow_prices, takers_at
from gridclear.engine.games.cournot.periods.demand import Demand, can_be_parted
from gridclear.engine.games.cournot.periods.game import HorizonGame
from gridclear.engine.games.cournot.periods.response import Choice, Response
from gridclear.engine.games.cournot.periods.separate import best_on_curves
from gridclear.engine.solvers.program import Unsolved


class View:
    def __init__(self, game: HorizonGame, differences: Floats) -> None:
        self.game, self.differences = game, differences
        self.firms, self.takers = [side.paid(differences) for side in game.firms], game.takers.paid(differences)
        self._known: dict[tuple[int, bytes, bool], Response] = {}  # by firm, its rivals' totals and thoroughness

    @cached_property
    def demand(self) -> Demand:
        return Demand.of(self.game, self.takers)

    def holds_for(self, differences: Floats) -> bool:
        return bool(np.abs(differences - self.differences).max() <= 1e-9 * self.game.typical_price)

    def totals(self, plans: Plans) -> Floats:
        return np.array([side.totals(plan) for side, plan in zip(self.firms, plans, strict=True)])

    def choice(self, firm: int, plans: Plans) -> Choice:
        rivals = np.delete(self.totals(plans), firm, axis=0).sum(axis=0)
        return Choice(self.game, self.firms[firm], self.game.contracts[firm], rivals)

    def prices(self, plans: Plans) -> Floats:
        """By pool. Raises `Unsolved`."""
        sold = self.totals(plans).sum(axis=0)
        if can_be_parted(self.game, self.takers, self.demand, sold, sold):
            return self.demand.price_at(sold, self.game.tick)
        return pooled_prices(self.game, plans, self.differences)

    def slopes(self, plans: Plans, span: float = 0.0) -> Floats:
        """By pool, how fast the price falls at these plans, or on average over a share of the firms' exposure."""
        game, sold, demand = self.game, self.totals(plans).sum(axis=0), self.demand
        if not can_be_parted(game, self.takers, demand, sold, sold):
            with suppress(Unsolved):
                demand = at_shadow_prices(game, self.takers, takers_at(self.takers, sold))
        if not span:
            return demand.slope[demand.piece_at(sold, game.tick)]
        reach = span * max(np.abs(sold - game.contracts.sum(axis=0)).max(), 1e-3 * game.volume)
        fall = demand.price_at(sold - reach, game.tick) - demand.price_at(sold + reach, game.tick)
        slopes: Floats = fall.clip(0.0) / (2 * reach)
        return slopes

    def respond(self, firm: int, plans: Plans, price: Floats, *, is_thorough: bool) -> Response:
        """The firm's best plan that is found, where the present ones clear at these prices."""
        choice, plan = self.choice(firm, plans), plans[firm]
        key, (least, most) = (firm, choice.rivals.tobytes()), choice.reach
        if known := self._known.get((*key, True)) or self._known.get((*key, is_thorough)):
            return known
        if can_be_parted(self.game, self.takers, self.demand, choice.rivals + least, choice.rivals + most):
            response = best_on_curves(choice, self.demand, plan, is_thorough=is_thorough)
        else:
            present = Response(plan, choice.payoff(plan, price), self.game.weight * price)
            coupled = CoupledResponse(
                choice, self.takers, lambda new: self.prices(with_plan(plans, firm, new)), present
            )
            response = coupled.search(is_thorough=is_thorough)
        self._known[(*key, is_thorough or choice.is_proven(response))] = response
        return response


def with_plan(plans: Plans, firm: int, plan: Floats) -> Plans:
    return (*plans[:firm], plan, *plans[firm + 1 :])
