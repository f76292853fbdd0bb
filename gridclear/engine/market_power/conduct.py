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
        # The answer is worth its one clearing more, even if the time is up.
        with deadline.finishing():
            result = game.play(profile := replaced(space.truth, firm.slots, best.strategy))
            self.outcome, self.limits = settle(game.market, result), PriceLimits.of(result, space, profile)
        self.response = best.within(found.bound)


def withhold(games: Sequence[Game]) -> list[list[Withholding]]:
    """By game and firm. Everyone gets a first answer, the largest first, before any portfolio gets its proof."""
    found: list[list[Withholding]] = []
    for game in games:
        profits = game.firms.earnings(game.firms.competitive)[0].tolist()
        found.append([Withholding(game, firm, profits[firm.number]) for firm in game.firms])
    queue = sorted((each for row in found for each in row), key=_size, reverse=True)
    for done, each in enumerate(queue):
        deadline.report({"stage": "conduct", "done": done, "total": len(queue)})
        _improve(each, Effort.FULL if len(each.firm.units) <= 1 else Effort.QUICK, 1.0)
    portfolios = [each for each in queue if len(each.firm.units) > 1 and not each.error]
    portfolios.sort(key=lambda each: len(each.firm.units))
    for done, each in enumerate(portfolios):
        deadline.report({"stage": "proofs", "done": done, "total": len(portfolios)})
        _improve(each, Effort.FULL, 1 / min(len(portfolios) - done, _MOST_SHARES))
    return found


def _size(each: Withholding) -> float:
    return float(np.abs(each.game.firms.competitive.mw[each.firm.units]).sum())


def _improve(each: Withholding, effort: Effort, share: float) -> None:
    """One owner's failure, or its lack of time, leaves the others' answers standing."""
    try:
        with deadline.attempt(share):
            each.improve(effort)
    except GridclearError as error:
        each.response, each.outcome, each.limits, each.error = None, None, PriceLimits(), error
