"""Each owner's most profitable withholding, while all others bid the truth."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.clearing.settlement import settle
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.held import HeldGame
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.price_limits import PriceLimits
from gridclear.engine.games.response.best_response import Effort, Response, best_response
from gridclear.engine.games.strategies.capacity import Capacities
from gridclear.errors import GridclearError, Infeasible

_MOST_SHARES = 4  # of the time that is left: split any finer, it may be too short for any proof to finish


@dataclass(eq=False)
class Withholding:
    """One owner in one game. With neither a `response` nor an `error`, time ran out before its turn."""

    game: Game
    firm: Firm
    profit_before: float
    response: Response | None = None
    outcome: Outcome | None = None  # only where the response departs from the truth
    limits: PriceLimits = field(default_factory=PriceLimits)
    error: GridclearError | None = None

    @property
    def cannot_clear(self) -> bool:
        return isinstance(self.error, Infeasible)

    @property
    def is_quick(self) -> bool:
        """Whether its proof costs no more than its first answer."""
        return not len(self.firm.slots) or self.game.space.is_one_number(self.firm)

    @property
    def is_proven(self) -> bool:
        return bool(self.response and self.response.is_proven)

    @property
    def short_mw(self) -> float | None:
        short = self.error.extensions.get("short_mw") if self.error else None
        return short if isinstance(short, float) else None

    @property
    def profile(self) -> Floats:
        truth = self.game.space.truth
        return replaced(truth, self.firm.slots, self.response.strategy) if self.response else truth

    def improve(self, effort: Effort) -> None:
        game, firm, space = self.game, self.firm, self.game.space
        if isinstance(space, Capacities):
            space.check_clearing(game, firm)
        found = best_response(game, firm, Mixture.pure(space.truth), effort)
        truthful = Response(firm, space.truth[firm.slots], self.profit_before)
        best = max([found, self.response or truthful], key=lambda each: each.payoff)
        if best.payoff < truthful.payoff + firm.tick_money:
            self.response, self.outcome, self.limits = truthful.within(found.bound), None, PriceLimits()
            return
        self.adopt(best.within(found.bound))

    def adopt(self, response: Response) -> None:
        """The answer is worth its one clearing more, even if the time is up."""
        game, self.response = self.game, response
        with deadline.finishing():
            result = game.play(self.profile)
            self.outcome, self.limits = settle(game.market, result), PriceLimits.of(result, game.space, self.profile)


def withhold(games: Sequence[Game]) -> list[list[Withholding]]:
    """By game and firm. Everyone gets a first answer, the largest first, before any portfolio gets its proof."""
    found = list(map(_untried, games))
    queue = sorted((each for row in found for each in row), key=_size, reverse=True)
    for done, each in enumerate(queue):
        deadline.report({"stage": "conduct", "done": done, "total": len(queue)})
        _improve(each, Effort.FULL if each.is_quick else Effort.QUICK, 1.0)
    portfolios = [each for each in queue if not (each.is_quick or each.error or each.is_proven)]
    portfolios.sort(key=lambda each: len(each.firm.units))
    for done, each in enumerate(portfolios):
        deadline.report({"stage": "proofs", "done": done, "total": len(portfolios)})
        _improve(each, Effort.FULL, 1 / min(len(portfolios) - done, _MOST_SHARES))
    return found


def held_withholding(game: HeldGame) -> list[list[Withholding]]:
    """By period and firm, with one strategy for each firm through all the periods."""
    found, truth = [_untried(hour) for hour in game.games], game.space.truth
    for firm in game.firms:
        deadline.report({"stage": "conduct", "done": firm.number, "total": len(game.firms)})
        with deadline.attempt(1 / min(len(game.firms) - firm.number, _MOST_SHARES)):
            best = best_response(game, firm, Mixture.pure(truth), Effort.FULL)
            if not (gains := best.payoff >= game.payoff(firm, truth) + firm.tick_money):
                best = Response(firm, truth[firm.slots], game.payoff(firm, truth)).within(best.bound)
            with deadline.finishing():
                for row, own in zip(
                    found, game.responses_by_period(best, replaced(truth, firm.slots, best.strategy)), strict=True
                ):
                    row[firm.number].response = own
                    if gains:
                        row[firm.number].adopt(own)
    return found


def _untried(game: Game) -> list[Withholding]:
    profits = game.firms.earnings(game.firms.competitive)[0].tolist()
    return [Withholding(game, firm, profits[firm.number]) for firm in game.firms]


def _size(each: Withholding) -> float:
    return float(np.abs(each.game.firms.competitive.mw[each.firm.units]).sum())


def _improve(each: Withholding, effort: Effort, share: float) -> None:
    """One owner's failure, or its lack of time, leaves the others' answers standing."""
    try:
        with deadline.attempt(share):
            each.improve(effort)
    except GridclearError as error:
        each.response, each.outcome, each.limits, each.error = None, None, PriceLimits(), error
