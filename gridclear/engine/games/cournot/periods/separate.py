"""A best response over the horizon, where each pool's demand is a known curve.

Revenue in a pool is a parabola on each piece of demand, and concave over each `run` of pieces. With one run chosen in
each pool, the rest is a convex program. Its marginal costs give a Lagrangian bound, which is tightest for the concave
envelope of revenue. What that bound does not rule out is left to branch and bound.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.games.cournot.periods.branching import Disjunctive
from gridclear.engine.games.cournot.periods.demand import Demand
from gridclear.engine.games.cournot.periods.programs import joined, solve, summing, variables
from gridclear.engine.games.cournot.periods.response import Choice, Response
from gridclear.engine.solvers.program import Unsolved

_SAMPLES = 8  # chords to a sloped piece, for the envelope
_WORK = 2_000_000  # nodes times variables
_WIDE_TICK = 1e-5  # of the firm's size: one that branch and bound cannot take for rounding


def best_on_curves(choice: Choice, demand: Demand, plan: Floats, *, is_thorough: bool) -> Response:
    """At least as good as the `plan`. Unless it `is_thorough`, it solves only convex programs."""
    game, left = choice.game, demand.left_by(choice.rivals)
    present = choice.own.totals(plan)
    revenue = _Revenue(choice, left.short_of_drops(game.tick).within(*choice.reach, present, game.tick))
    best = Response(plan, choice.payoff(plan, left.price_at(present, game.tick)), np.zeros(len(present)))
    search = _Search(choice, left, revenue, best)
    search.try_around(present)
    if not choice.is_proven(search.best):
        search.try_envelope()
    if is_thorough and not choice.is_proven(search.best):
        with deadline.attempt(0.5):
            if not search.branch(revenue, is_whole=True):
                wide = left.short_of_drops(_WIDE_TICK * choice.typical_mw)
                search.branch(_Revenue(choice, wide.within(*choice.reach, present, game.tick)), is_whole=False)
    return search.best


@dataclass(frozen=True, eq=False)
class _Revenue:
    """At u MW into a piece, it is  base + linear * u - bend * u^2."""

    choice: Choice
    demand: Demand

    @cached_property
    def terms(self) -> tuple[Floats, Floats, Floats]:
        demand = self.demand
        weight, exposed = self.choice.game.weight[demand.pool], demand.left - self.choice.contract[demand.pool]
        return weight * exposed * demand.top, weight * (demand.top - demand.slope * exposed), weight * demand.slope

    @cached_property
    def run(self) -> Ints:
        """By piece."""
        demand, (_, linear, bend) = self.demand, self.terms
        is_steeper = linear[1:] <= (linear - 2 * bend * demand.width)[:-1] + 1e-12 * np.abs(linear[1:])
        is_joined = (np.diff(demand.pool) == 0) & ~demand.drops[:-1] & (demand.left[1:] == demand.right[:-1])
        return np.append(0, np.cumsum(~(is_joined & is_steeper)))

    def peaks(self, marginal_cost: Floats) -> tuple[Floats, Floats]:
        """By piece: where revenue exceeds this cost of each MW by the most, and by how much."""
        demand, (base, linear, bend), cost = self.demand, self.terms, marginal_cost[self.demand.pool]
        at = np.divide(linear - cost, 2 * bend, out=np.where(linear > cost, np.inf, 0.0), where=bend > 0)
        at = at.clip(0.0, demand.width)
        return at, base - cost * demand.left + at * (linear - cost - bend * at)

    def envelope(self) -> tuple[Ints, Floats, Floats]:
        """The pool, the width and the marginal revenue of each chord of the concave envelope, nearly."""
        demand, (base, linear, bend) = self.demand, self.terms
        count = np.where(bend > 0, _SAMPLES, 1)
        piece = np.repeat(np.arange(len(count)), count + 1)
        at = (np.arange(len(piece)) - np.searchsorted(piece, piece)) / count[piece] * demand.width[piece]
        points = demand.pool[piece], demand.left[piece] + at, base[piece] + at * (linear[piece] - bend[piece] * at)
        hull: list[tuple[int, float, float]] = []
        for pool, mw, money in zip(*(each.tolist() for each in points), strict=True):
            while len(hull) > 1 and hull[-2][0] == pool:
                (_, first_mw, first), (_, last_mw, last) = hull[-2:]
                if (last - first) * (mw - first_mw) > (money - first) * (last_mw - first_mw):
                    break
                hull.pop()
            hull.append((pool, mw, money))
        corners = np.array(hull)
        step, width, rise = np.diff(corners, axis=0).T
        kept = (step == 0) & (width > 0)
        # A jump within a tick would upset the solver, and any marginal cost gives a bound.
        steepest = 1e3 * np.abs(linear).max()
        return corners[1:, 0][kept].astype(np.intp), width[kept], (rise[kept] / width[kept]).clip(-steepest, steepest)


class _Search:
    def __init__(self, choice: Choice, demand: Demand, revenue: _Revenue, best: Response) -> None:
        self._choice, self._demand, self._revenue, self.best = choice, demand, revenue, best
        self._dual = best  # the plan and the marginal costs that gave the least Lagrangian bound

    def try_around(self, totals: Floats) -> bool:
        """Take the best plan within the runs that hold these totals. Tells whether there is any."""
        revenue = self._revenue
        here = revenue.demand.piece_at(totals, self._choice.game.tick)
        return self._try(np.isin(revenue.run, revenue.run[here]))

    def try_envelope(self) -> None:
        revenue, demand = self._revenue, self._revenue.demand
        with suppress(Unsolved):
            relaxed = self._solve(demand.left[demand.firsts], *revenue.envelope(), 0.0)
            self.try_around(self._choice.own.totals(relaxed.plan))
            # A pool in the middle of a chord may do better at the end where it sells less, or buys less.
            _, peak = revenue.peaks(relaxed.marginal_cost)
            is_top = peak >= np.maximum.reduceat(peak, demand.firsts)[demand.pool] - self._choice.game.tick_money / 100
            exposure = np.abs(demand.left + demand.width / 2 - self._choice.contract[demand.pool])
            order = np.lexsort((exposure, ~is_top, demand.pool))
            if not self._choice.is_proven(self.best):
                self._try(np.isin(revenue.run, revenue.run[order[demand.firsts]]))

    def branch(self, revenue: _Revenue, *, is_whole: bool) -> bool:
        """Tells whether its answer held at full precision. Only the whole of demand gives a bound."""
        choice, gap = self._choice, self._choice.game.proof_gap(self.best.payoff)
        revenue = self._promising(revenue, gap)
        if len(revenue.demand.firsts) < len(choice.rivals):
            return True
        problem, starts = self._disjunctive(revenue)
        x, bound = problem.branch(-self.best.payoff - gap / 4, gap / 4, _WORK // len(problem.size))
        if is_whole:
            self.best = self.best._replace(bound=min(self.best.bound, -bound))
        if x is None:
            return True
        chosen = starts[x[problem.binaries] > 0.5]
        with deadline.finishing():
            return self.try_around(revenue.demand.left[chosen] + revenue.demand.width[chosen] / 2)

    def _promising(self, revenue: _Revenue, gap: float) -> _Revenue:
        """Without the MW that would cost more of the Lagrangian bound than it has to spare."""
        if self._dual.bound == np.inf:
            return revenue
        demand, bend, cost = revenue.demand, revenue.terms[2], self._dual.marginal_cost
        (at, peak), whole = revenue.peaks(cost), self._revenue
        top = np.maximum.reduceat(whole.peaks(cost)[1], whole.demand.firsts)
        spare = self._dual.bound - self.best.payoff + gap - (top[demand.pool] - peak)
        reach = np.sqrt(np.divide(spare.clip(0.0), bend, out=np.full(len(bend), np.inf), where=bend > 0))
        ends = np.maximum(demand.left, demand.left + at - reach), np.minimum(demand.right, demand.left + at + reach)
        return _Revenue(self._choice, demand.cut(*ends)[spare >= 0])

    def _disjunctive(self, revenue: _Revenue) -> tuple[Disjunctive, Ints]:
        """The program in the plan, the MW into each piece and a binary for each run; and each run's first piece."""
        choice, own, demand, (base, linear, bend) = self._choice, self._choice.own, revenue.demand, revenue.terms
        starts, count, pieces = np.flatnonzero(np.diff(revenue.run, prepend=-1)), len(own.forced), len(demand.pool)
        parts = [
            own.program,
            variables(np.zeros(pieces), demand.width, -linear, 2 * bend),
            variables(np.zeros(len(starts)), np.ones(len(starts)), -base[starts]),
        ]
        least = demand.left[demand.firsts]
        rows: list[list[sparse.csr_array | None]] = [
            [
                own.injects,
                -summing(demand.pool, count),
                -summing(demand.pool[starts], count, (demand.left - least[demand.pool])[starts]),
            ],
            [None, None, summing(demand.pool[starts], count)],
            [None, sparse.eye_array(pieces, format="csr"), -summing(revenue.run, len(starts), demand.width).T],
        ]
        equal = np.append(least - own.forced, np.ones(count))
        program = joined(parts, rows, np.append(equal, np.full(pieces, -np.inf)), np.append(equal, np.zeros(pieces)))
        first, size = len(own.columns), np.full(len(program.cost), choice.typical_mw)
        binaries = first + pieces + np.arange(len(starts))
        switches = dict(enumerate(binaries[revenue.run].tolist(), first))
        return Disjunctive(program, size, choice.typical_mw * choice.game.typical_price, binaries, switches), starts

    def _try(self, chosen: Bools) -> bool:
        demand, (_, linear, bend) = self._revenue.demand[chosen], self._revenue.terms
        try:
            self._solve(demand.left[demand.firsts], demand.pool, demand.width, linear[chosen], 2 * bend[chosen])
        except Unsolved:
            return False
        return True

    def _solve(self, start: Floats, pool: Ints, width: Floats, linear: Floats, curvature: Floats | float) -> Response:
        """The best plan against a concave revenue. It is kept if true demand pays more for it than for the best."""
        choice, own, revenue = self._choice, self._choice.own, self._revenue
        sales = variables(np.zeros(len(pool)), width, -linear, curvature)
        point = solve(joined([own.program, sales], [[own.injects, -summing(pool, len(start))]], start - own.forced))
        plan, cost = point.x[: len(own.columns)], point.duals[-len(start) :]
        totals = own.totals(plan)
        bound = (
            cost @ totals - own.cost(plan) + np.maximum.reduceat(revenue.peaks(cost)[1], revenue.demand.firsts).sum()
        )
        found = Response(plan, choice.payoff(plan, self._demand.price_at(totals, choice.game.tick)), cost, float(bound))
        if found.bound < self._dual.bound:
            self._dual = found
        is_better = found.payoff >= self.best.payoff - 1e-3 * choice.game.tick_money
        self.best = (found if is_better else self.best)._replace(bound=min(found.bound, self.best.bound))
        return found
