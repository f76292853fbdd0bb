"""The search for plans from which no firm gains over the whole horizon.

Marked-up clearings give a start, which is the equilibrium itself where demand is straight. The firms then respond in
turn, the operator clears where they come to rest, and each firm's regret is taken at that clearing.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.cournot.periods.clearings import Cleared, Plans, held, marked_up
from gridclear.engine.games.cournot.periods.game import HorizonGame
from gridclear.engine.games.cournot.periods.refusals import refuse_if_exhausted, refuse_if_pivotal, refuse_network
from gridclear.engine.games.cournot.periods.response import Response
from gridclear.engine.games.cournot.periods.splits import at_one_slope
from gridclear.engine.games.cournot.periods.view import View, with_plan
from gridclear.engine.games.equilibrium.result import Regrets
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import SolverFailure

_MOST_SLOPES = 8
_MOST_TURNS, _MOST_PASSES = 40, 12
_PATIENCE = 3  # rounds in which the largest gain does not fall
_RANDOM_STARTS, _FEW = 4, 100  # for a game with no more than so many pairs of a firm and a pool
_NOTICEABLE = 1e-3  # of the MW traded in a period
_SPANS = (0.25, 1.0)  # of the firms' exposure: over these, demand is smoothed for further starts


@dataclass(frozen=True, eq=False)
class Assessed:
    """Regrets are in the game's money."""

    cleared: Cleared
    regrets: Regrets
    excess: float  # the largest regret as a multiple of what the tolerance allows
    is_thorough: bool = False
    is_continuum: bool = False  # another split of the same totals was an equilibrium too


def find_equilibrium(game: HorizonGame, tolerance: float, *, anticipate_congestion: bool = False) -> Assessed:
    """An equilibrium, or else what came closest. Raise `InvalidInput` if a firm can raise the price without limit."""
    refuse_network(game, anticipate_congestion=anticipate_congestion)
    try:
        search = _Search(game, tolerance)
    except Unsolved as failure:
        raise SolverFailure(
            f"The firms' plans could not be cleared to the precision that is checked: {failure}."
        ) from None
    refuse_if_pivotal(search.best.cleared)
    with deadline.attempt():
        for start in search.starts():
            with suppress(Unsolved, SolverFailure):
                search.follow(start)
            if search.is_done:
                break
        if not search.best.is_thorough:
            search.assess(search.best.cleared, is_thorough=True)
        refuse_if_exhausted(search.best_thorough.cleared)
        return search.evenly_split(search.best_thorough)
    return search.best


class _Search:
    def __init__(self, game: HorizonGame, tolerance: float) -> None:
        self._game, self._tolerance, self._rounds = game, tolerance, 0
        self._is_cheap = game.contracts.size <= _FEW and not len(game.takers.program.row_lower)
        self._competitive = marked_up(game, np.zeros(game.contracts.shape))
        self._view = View(game, self._competitive.differences)
        unknown = np.full(len(game.ids), np.inf)
        first = self._real(self._competitive)
        self._assessed = {first: Assessed(first, Regrets(unknown, unknown, unknown < 0), np.inf)}

    @property
    def best(self) -> Assessed:
        """A quick look can miss a gain, so an equilibrium that has had a thorough one comes first."""
        return min(self._assessed.values(), key=lambda each: (not each.is_thorough or each.excess > 1, each.excess))

    @property
    def best_thorough(self) -> Assessed:
        return min(self._assessed.values(), key=lambda each: (not each.is_thorough, each.excess))

    @property
    def is_done(self) -> bool:
        return self.best.is_thorough and self.best.excess <= 1

    def starts(self) -> Iterator[Cleared]:
        seen: list[Floats] = []
        for span in (0.0, *_SPANS):
            cleared, tried = self._competitive, [np.zeros(len(self._game.period))]
            with suppress(Unsolved):
                for _ in range(2 if span else _MOST_SLOPES):
                    slopes = self._view_of(cleared).slopes(cleared.plans, span)
                    if any(np.allclose(slopes, each, 1e-9, 0.0) for each in tried):
                        break
                    tried.append(slopes)
                    cleared = marked_up(self._game, np.tile(slopes, (len(self._game.ids), 1)))
            totals = self._view.totals(cleared.plans)
            if not any(np.abs(totals - each).max() <= self._game.tick for each in seen):
                seen.append(totals)
                yield cleared
        game, rng = self._game, np.random.default_rng(0)
        for _ in range(_RANDOM_STARTS * self._is_cheap):
            with suppress(Unsolved):
                yield marked_up(game, game.typical_price / game.volume * rng.lognormal(1.0, 1.5, game.contracts.shape))

    def follow(self, start: Cleared) -> None:
        cleared, least, waited, is_cycling = self._real(start), np.inf, 0, False
        for _ in range(_MOST_PASSES):
            # Proofs are dear, so they wait until the quick responses find nothing.
            found, gains = self.assess(cleared, is_thorough=False)
            if found.excess <= 1 and (not gains or waited or least <= 1):
                found, gains = self.assess(cleared, is_thorough=True)
                if not gains or (found.excess <= 1 and waited):
                    return
            waited = 0 if found.excess < 0.9 * least else waited + 1
            if waited >= _PATIENCE or (is_cycling and found.excess > 1 and (waited or not self._is_cheap)):
                return
            least, view, firm = min(least, found.excess), self._view_of(cleared), next(iter(gains))
            plans, costs, has_settled = self._take_turns(view, with_plan(cleared.plans, firm, gains[firm].plan), firm)
            cleared = self._cleared(view, plans, costs)
            is_cycling = not has_settled and view.holds_for(cleared.differences)

    def assess(self, cleared: Cleared, *, is_thorough: bool) -> tuple[Assessed, dict[int, Response]]:
        """Also gives the responses that are worth moving to, by firm, with the largest gain first."""
        game, view, count = self._game, self._view_of(cleared), len(self._game.ids)
        found, bounds, is_proven, gains = np.zeros(count), np.zeros(count), np.zeros(count, np.bool_), {}
        for firm in range(count):
            choice = view.choice(firm, cleared.plans)
            with deadline.allowing(min(2 / (count - firm), 1.0)):
                response = view.respond(firm, cleared.plans, cleared.price, is_thorough=is_thorough)
            payoff = choice.payoff(cleared.plans[firm], cleared.price)
            found[firm] = max(response.payoff - payoff, 0.0)
            bounds[firm] = max(response.bound - payoff, found[firm])
            is_proven[firm] = choice.is_proven(response._replace(payoff=payoff + found[firm]))
            if self._is_gain(response.payoff, payoff):
                gains[firm] = response
        excess = float((found / game.allowance(cleared.profits, self._tolerance)).max())
        assessed = Assessed(cleared, Regrets(found, bounds, is_proven), excess, is_thorough or bool(is_proven.all()))
        self._assessed[cleared] = assessed
        self._rounds += 1
        deadline.report(
            {"stage": "responses", "round": self._rounds, "max_regret": float(found.max()) * game.stacked.mean_hours}
        )
        return assessed, dict(sorted(gains.items(), key=lambda each: -found[each[0]]))

    def evenly_split(self, found: Assessed) -> Assessed:
        """The same totals with one slope for all firms, if that is an equilibrium as well."""
        game, view = self._game, self._view_of(found.cleared)
        if len(game.ids) == 1 or found.excess > 1:
            return found
        with suppress(Unsolved, SolverFailure):
            plans = at_one_slope(view, found.cleared)
            if np.abs(view.totals(plans) - view.totals(found.cleared.plans)).max() > _NOTICEABLE * game.volume:
                even = held(game, plans)
                if view.holds_for(even.differences) and not self.assess(even, is_thorough=False)[1]:
                    other, gains = self.assess(even, is_thorough=True)
                    return found if gains or other.excess > 1 else replace(other, is_continuum=True)
        return found

    def _is_gain(self, payoff: float, present: float) -> bool:
        return payoff > present + 2 * self._game.tick_money + 1e-8 * abs(present)

    def _take_turns(self, view: View, plans: Plans, last: int) -> tuple[Plans, Floats, bool]:
        """Gauss-Seidel, from the firm after the `last`. Gives the plans, their marginal costs and whether they rest."""
        count, price = len(plans), view.prices(plans)
        costs, least, waited = np.zeros(self._game.contracts.shape), np.inf, 0
        for _ in range(_MOST_TURNS):
            largest = 0.0
            for firm in np.roll(np.arange(count), -last - 1).tolist():
                response = view.respond(firm, plans, price, is_thorough=False)
                payoff, costs[firm] = view.choice(firm, plans).payoff(plans[firm], price), response.marginal_cost
                if self._is_gain(response.payoff, payoff):
                    plans, largest = with_plan(plans, firm, response.plan), max(largest, response.payoff - payoff)
                    price = view.prices(plans)
            waited, least = 0 if largest < 0.9 * least else waited + 1, min(least, largest)
            if not largest or waited >= _PATIENCE:
                break
        return plans, costs, not largest

    def _cleared(self, view: View, plans: Plans, costs: Floats) -> Cleared:
        """If the plans change the price differences, the firms bid the markups that they had at those plans."""
        game = self._game
        with suppress(Unsolved, SolverFailure):
            if view.holds_for((cleared := held(game, plans)).differences):
                return cleared
        exposure, markup = view.totals(plans) - game.contracts, view.prices(plans) - costs / game.weight
        slopes = np.divide(markup, exposure, out=np.zeros(costs.shape), where=np.abs(exposure) > 100 * game.tick)
        return self._real(marked_up(game, slopes.clip(0.0)))

    def _real(self, bid: Cleared) -> Cleared:
        """The clearing of its MW, unless that has other price differences, as it may behind a full line."""
        cleared = held(self._game, bid.plans)
        return cleared if self._view_of(bid).holds_for(cleared.differences) else bid

    def _view_of(self, cleared: Cleared) -> View:
        if not self._view.holds_for(cleared.differences):
            self._view = View(self._game, cleared.differences)
        return self._view
