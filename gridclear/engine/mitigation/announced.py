"""The game in offered capacities when firms know the rule: they respond in turn, starting from full offers."""

from dataclasses import dataclass

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.games.equilibrium.assessment import allowance
from gridclear.engine.games.gauss_seidel import gauss_seidel
from gridclear.engine.mitigation.contracts import InterruptibleLoad, Offers
from gridclear.engine.mitigation.rule import decide
from gridclear.engine.mitigation.withholding import Withholding

_MOST_ROUNDS = 60
_PATIENCE = 5  # rounds in which the largest gain does not fall
_LEAST_SECONDS = 0.2  # for placing the last curtailment
_WORTH_A_MOVE = 0.01  # of the regret that is allowed


@dataclass(frozen=True, eq=False)
class Announced:
    """If it is no equilibrium, the offers with the least regret. A regret that is not known is infinite."""

    offers: Offers
    curtailed: Floats
    regrets: Floats
    is_equilibrium: bool


def announced_equilibrium(contracts: InterruptibleLoad, tolerance: float, is_deterred: Bools) -> Announced:
    """`is_deterred` marks the firms that are known to gain nothing while the others offer in full."""
    game, offered, has_settled = _Game(contracts, tolerance, is_deterred), contracts.full_offers, False
    with deadline.attempt(0.8):
        for so_far in gauss_seidel(offered, game.play_round, _MOST_ROUNDS, _PATIENCE):
            offered, has_settled = so_far
    regrets = game.gains if has_settled and offered is game.previous else np.full(len(game.searches), np.inf)
    with deadline.attempt():
        for firm in np.flatnonzero(np.isinf(regrets)).tolist():
            regrets[firm] = game.respond(firm, offered)[1]
    offers = Offers(contracts, offered)
    with deadline.allowing(1.0, _LEAST_SECONDS):
        return Announced(offers, decide(offers).curtailed, regrets, game.excess(offered, regrets) <= 1)


class _Game:
    def __init__(self, contracts: InterruptibleLoad, tolerance: float, is_deterred: Bools) -> None:
        self.contracts, self.tolerance, self.is_deterred = contracts, tolerance, is_deterred
        self.searches = [Withholding(contracts, firm) for firm in range(len(contracts.profits))]
        # Of the latest round: the offers that it began with, and what each firm could gain.
        self.rounds, self.previous, self.gains = 0, contracts.full_offers, np.zeros(len(self.searches))

    def profits(self, offers: Offers) -> Floats:
        profits: Floats = offers.after(decide(offers).curtailed).gains + self.contracts.profits
        return profits

    def respond(self, firm: int, offered: Floats) -> tuple[Floats, float]:
        """The firm's best offers, and what they gain."""
        contracts = self.contracts
        if offered is contracts.full_offers and self.is_deterred[firm]:
            return offered, 0.0
        curtailments = [0 * contracts.contracted, contracts.contracted][: 1 + contracts.contracted.any()]
        best, profit = self.searches[firm].best(offered, lambda offers: self.profits(offers)[firm], curtailments)
        return best, max(profit - self.profits(Offers(contracts, offered))[firm], 0.0)

    def play_round(self, offered: Floats) -> tuple[Floats, float]:
        previous, gains = offered, np.zeros(len(self.searches))
        for firm in range(len(gains)):
            best, gains[firm] = self.respond(firm, offered)
            if gains[firm] and gains[firm] > _WORTH_A_MOVE * self._allowed(offered)[firm]:
                offered = best
        self.rounds, self.previous, self.gains = self.rounds + 1, previous, gains
        deadline.report({"stage": "announced rule", "round": self.rounds, "max_regret": float(gains.max())})
        return offered, self.excess(offered, gains)

    def excess(self, offered: Floats, regrets: Floats) -> float:
        return float((regrets / self._allowed(offered)).max())

    def _allowed(self, offered: Floats) -> Floats:
        return allowance(self.profits(Offers(self.contracts, offered)), self.tolerance)
