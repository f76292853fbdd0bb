"""A firm's choice subject to the price takers' optimality conditions, as one program.

With slack variables for their rows, the takers minimise  c @ y + h @ y^2 / 2  subject to  A @ y = b,  l <= y <= u  and
each pool's balance  B @ y + others + q = 0.  Their conditions are

    c + h * y - A' v - B' p - a + z = 0,    a * (y - l) = 0,    z * (u - y) = 0,    a, z >= 0,

under which the firm's revenue  p @ q  equals  b @ v + l @ a - u @ z - others @ p - c @ y - h @ y^2.  That is concave,
so only the choice of bounds at which y rests is hard. Where prices are open, this takes those that suit the firm.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.games.cournot.periods.branching import Disjunctive, Pair
from gridclear.engine.games.cournot.periods.game import Side
from gridclear.engine.games.cournot.periods.programs import (
    fixed_at,
    joined,
    objective,
    reduced,
    solve,
    summing,
    variables,
)
from gridclear.engine.games.cournot.periods.response import Choice, Response
from gridclear.engine.solvers.point import REMOTE, Point
from gridclear.engine.solvers.program import Program, Unsolved

_MOST_PIVOTS = 12
_CURVED_NODE = 8  # how many nodes of a linear program one of a quadratic program costs
_REACH = 12  # periods on each side of a window


class Regime(NamedTuple):
    """A plan at the prices that suit it best, and how the takers meet it."""

    response: Response
    x: Floats  # all the variables of the conditions


def with_slacks(takers: Side) -> Side:
    """The same with only equations for rows."""
    program = takers.program
    rows = np.flatnonzero(program.row_lower < program.row_upper)
    right = np.where(program.row_lower < program.row_upper, 0.0, program.row_lower)
    bare = variables(program.lower, program.upper, program.cost, program.curvature)
    slacks = variables(program.row_lower[rows], program.row_upper[rows])
    equations = joined([bare, slacks], [[sparse.csr_array(program.matrix), -summing(rows, len(right))]], right)
    pool, period = np.append(takers.pool, np.full(len(rows), -1)), np.append(takers.period, _row_periods(takers)[rows])
    return replace(takers, program=equations, pool=pool, period=period)


def _row_periods(side: Side) -> Ints:
    """The last that each row reaches."""
    entries, periods = sparse.coo_array(side.program.matrix), np.zeros(len(side.program.row_lower), np.intp)
    np.maximum.at(periods, entries.row, side.period[entries.col])
    return periods


class Conditions:
    """`takers` has only equations. The variables are the plan, y, a, z, v and p, and the last rows the balances."""

    def __init__(self, choice: Choice, takers: Side) -> None:
        self._choice, self._takers, own, theirs = choice, takers, choice.own, takers.program
        count, first = len(theirs.cost), len(own.columns)
        self._y, self._a, self._z = (first + part * count + np.arange(count) for part in range(3))
        self._moves = theirs.lower < theirs.upper
        self._has_lower, self._has_upper = theirs.lower > -REMOTE, (theirs.upper < REMOTE) & self._moves
        others, zeros, eye = takers.forced + choice.rivals, np.zeros(count), sparse.eye_array(count, format="csr")
        free = np.full(len(theirs.row_lower) + len(others), np.inf)
        parts = [
            own.program,
            replace(theirs, curvature=2 * theirs.curvature),
            variables(
                np.where(self._moves, 0.0, -np.inf),
                np.where(self._has_lower, np.inf, 0.0),
                -np.where(self._has_lower, theirs.lower, 0.0),
            ),
            variables(zeros, np.where(self._has_upper, np.inf, 0.0), np.where(self._has_upper, theirs.upper, 0.0)),
            variables(-free, free, np.append(-theirs.row_lower, others + choice.contract)),
        ]
        priced = sparse.csr_array(sparse.vstack([theirs.matrix, takers.injects]).T)
        rows: list[list[sparse.csr_array | None]] = [
            [None, sparse.diags_array(theirs.curvature, format="csr"), -eye, eye, -priced],
            [own.injects, takers.injects, None, None, None],
        ]
        self._program = joined(parts, rows, np.append(-theirs.cost, -others - own.forced))
        self._period = np.concatenate([own.period, *[takers.period] * 3, _row_periods(takers), choice.game.period])
        self._small = 1e-8 * choice.game.typical_price
        self._seen: set[bytes] = set()

    @property
    def pair_count(self) -> int:
        return int(np.count_nonzero(self._has_lower & self._moves) + np.count_nonzero(self._has_upper))

    def climb(self, reduced_cost: Floats) -> Regime | None:
        """From the bounds that these reduced costs hold, cross into neighbouring regimes for as long as that pays."""
        return self._climb(self._rests(reduced_cost))

    def _climb(self, rests: Ints) -> Regime | None:
        best = None
        with suppress(Unsolved):
            for _ in range(_MOST_PIVOTS):
                if rests.tobytes() in self._seen:
                    break
                self._seen.add(rests.tobytes())
                point = solve(self._resting(rests, self._moves))
                found = self._regime(point)
                if best and found.response.payoff <= best.response.payoff + self._choice.game.tick_money / 10:
                    break
                best, rests = found, self._crossed(point, rests)
        return best

    def prove(self, payoff: float, most_nodes: int) -> tuple[Regime | None, float]:
        """Look everywhere for more than the payoff. Also gives a bound."""
        rests, bound = self._branch(self._program, self._moves, payoff, most_nodes)
        return None if rests is None else self._climb(rests), bound

    def sweep(self, start: Regime, windows: list[range], most_open: int, most_nodes: int) -> Regime | None:
        """Branch in each window in turn, on the bounds there that are nearest to changing."""
        choice, theirs, x = self._choice, self._takers.program, start.x
        for window in windows:
            if deadline.is_late():
                break
            dual, room = x[self._a] - x[self._z], np.minimum(x[self._y] - theirs.lower, theirs.upper - x[self._y])
            distance = np.abs(dual) / choice.game.typical_price + (room / choice.typical_mw).clip(max=1.0) / 4
            inside = np.flatnonzero(self._moves & np.isin(self._takers.period, window))
            is_open = np.isin(np.arange(len(dual)), inside[np.argsort(distance[inside], kind="stable")[:most_open]])
            # Far from the window nothing moves, so that its work does not grow with the horizon.
            is_far = (self._period < window.start - _REACH) | (self._period >= window.stop + _REACH)
            rests, payoff = self._rests(dual), -objective(self._program, x)
            program = fixed_at(self._resting(rests, self._moves & ~is_open), x, is_far)
            found, _ = self._branch(program, is_open, payoff, most_nodes)
            if found is not None:
                with suppress(Unsolved):
                    new = solve(fixed_at(self._resting(np.where(is_open, found, rests), self._moves), x, is_far)).x
                    x = new if -objective(self._program, new) > payoff else x
        with deadline.finishing():
            return None if x is start.x else self.climb(x[self._a] - x[self._z])

    def _branch(self, program: Program, is_open: Bools, payoff: float, most_nodes: int) -> tuple[Ints | None, float]:
        """Where the open variables rest in a regime that pays more, if one is found; and a bound on the payoff."""
        choice, theirs, game = self._choice, self._takers.program, self._choice.game
        y, a, z = (places[is_open] for places in (self._y, self._a, self._z))
        smaller, kept, constant = reduced(program, np.isin(np.arange(len(program.cost)), [y, a, z]))
        pairs = [
            Pair(
                int(kept.searchsorted(self._y[place])), int(kept.searchsorted(duals[place])), float(bounds[place]), side
            )
            for has, bounds, duals, side in (
                (self._has_lower, theirs.lower, self._a, 1.0),
                (self._has_upper, theirs.upper, self._z, -1.0),
            )
            for place in np.flatnonzero(has & is_open)
        ]
        size, gap = np.where(kept <= self._y[-1], choice.typical_mw, game.typical_price), game.proof_gap(payoff)
        problem = Disjunctive(smaller, size, choice.typical_mw * game.typical_price, pairs=pairs)
        if smaller.curvature.any():
            most_nodes = max(most_nodes // _CURVED_NODE, 1)
        values, bound = problem.branch(-payoff - gap / 4 - constant, gap / 4, most_nodes)
        if values is None:
            return None, -bound - constant
        x = np.zeros(len(program.cost))
        x[kept] = values
        dual = x[self._a] - x[self._z]
        room = np.where(dual > 0, x[self._y] - theirs.lower, theirs.upper - x[self._y])
        is_resting = np.abs(dual) / game.typical_price > room / choice.typical_mw
        return self._rests(np.where(is_resting, dual, 0.0)), -bound - constant

    def _rests(self, reduced_cost: Floats) -> Ints:
        """-1 where y rests at its lower bound, 1 at its upper one, and 0 where it is free."""
        return 1 * ((reduced_cost < -self._small) & self._has_upper) - ((reduced_cost > self._small) & self._has_lower)

    def _resting(self, rests: Ints, chosen: Bools) -> Program:
        theirs, lower, upper = self._takers.program, self._program.lower.copy(), self._program.upper.copy()
        low, high = chosen & (rests < 0), chosen & (rests > 0)
        upper[self._y[low]], lower[self._y[high]] = theirs.lower[low], theirs.upper[high]
        upper[self._a[chosen & ~low]] = upper[self._z[chosen & ~high]] = 0.0
        return replace(self._program, lower=lower, upper=upper)

    def _regime(self, point: Point) -> Regime:
        x, count = point.x, len(self._choice.rivals)
        response = Response(x[: len(self._choice.own.columns)], -objective(self._program, x), point.duals[-count:])
        return Regime(response, x)

    def _crossed(self, point: Point, rests: Ints) -> Ints:
        """Where y is at a bound with no dual, either may move. Each is let go if the other presses on its limit."""
        theirs, x, pressure, small = self._takers.program, point.x, point.reduced_cost, self._small
        crossed, near = rests.copy(), self._choice.game.tick / 100
        for side, bound, dual in ((-1, theirs.lower, self._a), (1, theirs.upper, self._z)):
            is_edge = self._moves & (np.abs(x[self._y] - bound) <= near) & (x[dual] <= small)
            crossed[is_edge & (rests == side) & (pressure[dual] > near)] = 0
            crossed[is_edge & (rests == 0) & ((side * pressure[self._y] < -small) | (pressure[dual] < -near))] = side
        return crossed
