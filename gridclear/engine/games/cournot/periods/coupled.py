"""A best response where the price takers have ramps, energy limits or stores of their own.

Simpler markets propose plans, the takers' optimality conditions improve them, and the operator's clearing pays them.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.cournot.periods.conditions import Conditions, Regime, with_slacks
from gridclear.engine.games.cournot.periods.demand import Demand
from gridclear.engine.games.cournot.periods.game import HorizonGame, Side
from gridclear.engine.games.cournot.periods.programs import joined, objective, solve, variables
from gridclear.engine.games.cournot.periods.response import Choice, Response
from gridclear.engine.games.cournot.periods.separate import best_on_curves
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.program import Unsolved


class _Sweep(NamedTuple):
    periods: int  # in a window
    most_open: int  # of the takers' variables there
    nodes: int
    most_size: float  # of a game that gets it: its periods times the square of its firms


_SWEEPS = (_Sweep(5, 80, 500, np.inf), _Sweep(8, 200, 1500, 100), _Sweep(12, 300, 800, 30))
_MOST_ROUNDS = 3
_WITHHELD = (0.1, 0.3, 0.6)  # shares of its exposure, to see what prices lie beyond the nearest steps
_MOST_PAIRS = 1500  # past this, no proof is tried
_WORK = 2_000_000  # nodes times the takers' variables


def takers_at(takers: Side, sold: Floats) -> Point:
    """Their optimum when the firms sell so much in each pool. Raises `Unsolved`."""
    return solve(joined([takers.program], [[takers.injects]], -takers.forced - sold))


def at_shadow_prices(game: HorizonGame, takers: Side, point: Point) -> Demand:
    """The demand of takers that pay their rows' present shadow prices, and are otherwise free of them."""
    program, count = takers.program, len(game.period)
    cost = program.cost - point.duals[:-count] @ program.matrix
    return Demand.of(game, replace(takers, program=replace(program, cost=cost)), point.duals[-count:] / game.weight)


def _held_where_bound(game: HorizonGame, takers: Side, point: Point) -> Demand:
    """The demand of takers that cannot move anything in a row that binds."""
    program, count = takers.program, len(game.period)
    is_held = (1.0 * (point.duals[:-count] != 0)) @ abs(program.matrix) > 0
    lower, upper = np.where(is_held, point.x, program.lower), np.where(is_held, point.x, program.upper)
    held = replace(takers, program=replace(program, lower=lower, upper=upper))
    return Demand.of(game, held, point.duals[-count:] / game.weight)


class CoupledResponse:
    """`prices` gives the operator's for a plan, and `present` is what the firm has now."""

    def __init__(self, choice: Choice, takers: Side, prices: Callable[[Floats], Floats], present: Response) -> None:
        self._choice, self._takers, self._prices, self.best = choice, takers, prices, present
        self._standard = with_slacks(takers)
        self._conditions = Conditions(choice, self._standard)
        self._regime: Regime | None = None  # that of the best plan

    def search(self, *, is_thorough: bool) -> Response:
        self._from(self.best.plan)
        if not is_thorough:
            self._propose()
            return self.best
        game, can_prove = self._choice.game, self._conditions.pair_count <= _MOST_PAIRS
        # With more firms there are more responses in a round, and more rounds.
        sweeps = [each for each in _SWEEPS if len(game.horizon) * len(game.ids) ** 2 <= each.most_size]
        steps = [self._bound_by_welfare, self._propose, self._look_past_steps]
        steps += [partial(self._sweep, each) for each in sweeps] + [self._prove] * can_prove
        with deadline.attempt(0.6):
            for step in steps:
                if self._choice.is_proven(self.best):
                    break
                step()
        return self.best

    def _from(self, plan: Floats) -> None:
        """If the takers cannot meet the plan, part of the way to it will do."""
        choice = self._choice
        for share in (1.0, 0.5, 0.25):
            with suppress(Unsolved):
                totals = choice.own.totals(self.best.plan + share * (plan - self.best.plan))
                # Just inside the plan, open prices are those that suit the firm.
                for inside in (totals - 1e-6 * (totals - choice.contract), totals):
                    with suppress(Unsolved):
                        if found := self._conditions.climb(
                            takers_at(self._standard, choice.rivals + inside).reduced_cost
                        ):
                            self._collect(found)
                        if found or inside is totals:
                            return

    def _propose(self) -> None:
        choice, plan = self._choice, self.best.plan
        with suppress(Unsolved):
            point = takers_at(self._takers, choice.rivals + choice.own.totals(plan))
            for surrogate in (at_shadow_prices, _held_where_bound):
                self._from(
                    best_on_curves(choice, surrogate(choice.game, self._takers, point), plan, is_thorough=False).plan
                )

    def _look_past_steps(self) -> None:
        """Take the prices that withholding a share would bring, and bid the rest of the way between those and cost."""
        choice, own, count = self._choice, self._choice.own, len(self._choice.rivals)
        totals = own.totals(self.best.plan)
        for share in _WITHHELD:
            with suppress(Unsolved):
                price = takers_at(self._takers, choice.rivals + totals - share * (totals - choice.contract)).duals[
                    -count:
                ]
                cost = share * own.program.cost + (1 - share) * (price @ own.injects)
                bids = replace(own, program=replace(own.program, cost=cost, curvature=share * own.program.curvature))
                self._from(self._cleared(bids).x[: len(own.columns)])

    def _cleared(self, own: Side) -> Point:
        takers, need = self._takers, -self._takers.forced - self._choice.rivals - own.forced
        return solve(joined([own.program, takers.program], [[own.injects, takers.injects]], need))

    def _bound_by_welfare(self) -> None:
        """The takers' cost is convex in what the firm sells, so no price pays it more than it saves them."""
        choice = self._choice
        with suppress(Unsolved):
            without, best = takers_at(self._takers, choice.rivals + choice.contract), self._cleared(choice.own)
            self.best = self.best._replace(
                bound=objective(without.program, without.x) - objective(best.program, best.x)
            )
            self._from(best.x[: len(choice.own.columns)])

    def _sweep(self, sweep: _Sweep) -> None:
        """Again for as long as it gains, with the windows moved along each time."""
        game, stride = self._choice.game, sweep.periods * 2 // 3
        for done in range(_MOST_ROUNDS if len(game.horizon) > sweep.periods else 0):
            firsts = range(-(done % 2) * (stride // 2), len(game.horizon) - sweep.periods + stride, stride)
            windows, before = [range(first, first + sweep.periods) for first in firsts], self.best.payoff
            if self._regime and (found := self._conditions.sweep(self._regime, windows, sweep.most_open, sweep.nodes)):
                self._collect(found)
            if self.best.payoff <= before + game.proof_gap(before):
                return

    def _prove(self) -> None:
        found, bound = self._conditions.prove(self.best.payoff, _WORK // len(self._standard.pool))
        self.best = self.best._replace(bound=min(bound, self.best.bound))
        if found:
            self._collect(found)

    def _collect(self, found: Regime) -> None:
        """Keep its plan, or one a few ticks from it, if the operator's prices pay more than for the best."""
        choice, hoped, money = self._choice, found.response, self._choice.game.tick_money
        if self._regime is None:
            self._regime, self.best = found, self.best._replace(marginal_cost=hoped.marginal_cost)
        if hoped.payoff <= self.best.payoff + money:
            return
        for plan in self._nudged(hoped.plan):
            with suppress(Unsolved):
                payoff = choice.payoff(plan, self._prices(plan))
                if payoff > self.best.payoff:
                    self._regime, self.best = found, Response(plan, payoff, hoped.marginal_cost, self.best.bound)
                if payoff >= hoped.payoff - choice.game.proof_gap(payoff) / 2:
                    return

    def _nudged(self, plan: Floats) -> Iterator[Floats]:
        """Shrinking all its exposure by one share settles open prices in the firm's favour, if its limits allow."""
        yield plan
        choice, own = self._choice, self._choice.own
        totals, free = own.totals(plan), np.full(len(own.forced), np.inf)
        costless = replace(own.program, cost=0 * plan, curvature=0 * plan)
        rows: list[list[sparse.csr_array | None]] = [[own.injects, -sparse.eye_array(len(free), format="csr")]]
        for share in (1.0, 0.02):
            target = totals - share * (totals - choice.contract) - own.forced
            with suppress(Unsolved):
                misses = variables(-free, free, curvature=choice.game.weight / choice.typical_mw)
                step = solve(joined([costless, misses], rows, target)).x[: len(plan)] - plan
                if (size := np.abs(own.injects @ step).max()) > 10 * choice.game.tick:
                    yield plan + step * (10 * choice.game.tick / size)
