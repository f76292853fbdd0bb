"""One firm's choice, with its rivals' quantities and the price differences given."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.games.cournot.periods.game import HorizonGame, Side


class Response(NamedTuple):
    plan: Floats
    payoff: float
    marginal_cost: Floats  # by pool: the money that one more MW there would cost the firm
    bound: float = np.inf  # on any plan's payoff


@dataclass(frozen=True, eq=False)
class Choice:
    """Arrays run over the pools. A payoff leaves out what no plan changes."""

    game: HorizonGame
    own: Side
    contract: Floats
    rivals: Floats

    def payoff(self, plan: Floats, price: Floats) -> float:
        return float((self.game.weight * price) @ (self.own.totals(plan) - self.contract)) - self.own.cost(plan)

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        return self.game.reach(self.own)

    @cached_property
    def typical_mw(self) -> float:
        return min(float((self.reach[1] - self.reach[0]).max()), self.game.volume) or self.game.volume

    def is_proven(self, response: Response) -> bool:
        return response.bound - response.payoff <= self.game.proof_gap(response.payoff)
