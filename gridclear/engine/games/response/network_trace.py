"""A firm's payoff on any DC network as one number, a markup or a multiplier, moves all its offers.

A markup changes only the linear term of the operator's objective, so dispatch and prices are straight in it between
pivots. So are they in a multiplier on blocks. On slopes they are rational in it, with a pole for each eigenvalue of
the firm's response to its own bids.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Floats, largest, replaced, sum_by
from gridclear.engine.clearing.dc.basis import Basis
from gridclear.engine.clearing.dc.linear import solve_linear_network
from gridclear.engine.clearing.formulation.links import linked_problem, two_way_segments
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.clearing.formulation.segments import Rank, segment
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.response.pivots import LEAST_RATE, Pivots
from gridclear.engine.games.traced import CURVED_STEP, Family, Multiple, Pieces
from gridclear.engine.model.market import Rules
from gridclear.engine.solvers.dense import dependent_rows
from gridclear.engine.solvers.program import Unsolved

Rates = tuple[Floats, Floats]  # of every pair's value and dual

_LEAST_CURVATURE = 1e-12  # of the typical price over the typical MW
_BATCH_ENTRIES = 60_000
_MOST_RESTARTS = 30


def network_pieces(game: Game, firm: Firm, profile: Floats, family: Family) -> Pieces:
    """Where rounding stops the pivots, they begin again from a clearing further on, and the gap is left in doubt."""
    parts: list[tuple[Floats, Floats, Bools]] = []
    strategy, gap = family.first, 10 * family.tick
    for _ in range(_MOST_RESTARTS):
        walk = _Walk(
            game,
            firm,
            _start(game, firm, replaced(profile, firm.slots, strategy), is_first=not parts),
            family,
            strategy,
        )
        with suppress(Unsolved):
            for _ in walk.pivots.steps():
                if walk.step():
                    return Pieces.joined([*parts, *walk.pieces(firm)], family.last)
        gap = 10 * (family.tick if walk.strategy > strategy + gap else gap)
        parts += [*walk.pieces(firm), (np.array([walk.strategy]), np.zeros((3, 1)), np.ones(1, np.bool_))]
        if (strategy := walk.strategy + gap) >= family.last:
            return Pieces.joined(parts, family.last)
    raise Unsolved("the trace kept losing its precision")


def _start(game: Game, firm: Firm, profile: Floats, *, is_first: bool) -> Solution:
    """The clearing with the firm's offers whole, where the floor or the cap would cut them. That is the same while
    it rations none of them, and it keeps their segments the same all along."""
    market, grid = game.as_bid(profile), game.grid
    (ruled, forced), whole = segment(market), segment(replace(market, rules=Rules()))[0]
    is_offer = (firm.firms.holder == firm.number) & (market.units.sign > 0)
    is_rationed = (ruled.rank == int(Rank.MINIMUM_OUTPUT)) | (ruled.rank == int(Rank.LOAD))
    segments = ruled[is_rationed | ~is_offer[ruled.unit]] + whole[is_offer[whole.unit]]
    problem = linked_problem(market, grid, segments, sum_by(market.units.bus, forced, grid.bus_count))
    solution = solve_linear_network(market, problem, game.starts.get(firm.number, game.near.solution))
    if is_first:
        game.starts[firm.number] = solution
    two_way = two_way_segments(problem)
    if two_way.size and solution.x[two_way].min(axis=0).max() > solution.mw_tolerance:
        raise Unsolved("a link would run both ways")
    return solution.within(grid.regions_of(market.units.bus[firm.units]))


class _Walk:
    """Collects each piece's start, and the injections and prices at the firm's units at three points of it.

    A step is a markup over the typical price, or the share by which the multiplier grows.
    """

    def __init__(self, game: Game, firm: Firm, start: Solution, family: Family, strategy: float) -> None:
        units, segments, firms = game.market.units, start.problem.segments, firm.firms
        self._family, self._buses, self._scale = family, units.bus[firm.units], firms.typical_price
        self._basis = basis = Basis(start, self._buses)
        self.pivots = Pivots(basis, start.mw_tolerance, start.price_tolerance)
        self._least_curvature = _LEAST_CURVATURE * firms.typical_price / firms.typical_mw
        self._own = np.flatnonzero(np.isin(segments.unit, firm.units))
        self._unit = np.searchsorted(firm.units, segments.unit[self._own])
        is_bid = (segments.rank == int(Rank.SUPPLY)) | (segments.rank == int(Rank.DEMAND))
        self._moved = self._own[is_bid[self._own] & (units.sign[firm.units][self._unit] > 0)]
        self._true = np.array([segments.price, segments.slope])[:, self._moved] / (
            strategy or 1.0
        )  # under a multiplier
        self._forced, self._price = segment(firm.market)[1], start.price[self._buses]
        self.strategy = strategy
        self._starts: list[float] = []
        self._points: list[Floats] = []
        self._is_open: list[bool] = []

    def pieces(self, firm: Firm) -> Iterator[tuple[Floats, Floats, Bools]]:
        """As `Pieces.joined` takes them, a batch at a time."""
        size = max(_BATCH_ENTRIES // len(firm.market.curves.unit), 1)
        for first in range(0, len(self._starts), size):
            injection, price = np.array(self._points[3 * first : 3 * (first + size)]).transpose(1, 0, 2)
            starts = np.array(self._starts[first : first + size])
            is_rationed = self._family.is_rationed(price).reshape(len(starts), -1).any(axis=1)
            yield (
                starts,
                firm.payoff(injection, price).reshape(-1, 3).T,
                np.logical_or(is_rationed, self._is_open[first : first + size]),
            )

    def step(self) -> bool:
        """Go to the next limit and pivot there. True at the end of the range."""
        basis, pivots, strategy, is_multiple = (
            self._basis,
            self.pivots,
            self.strategy,
            isinstance(self._family, Multiple),
        )
        unit = strategy if is_multiple else self._scale
        pull, to_end = np.zeros(basis.count), (self._family.last - strategy) / unit
        if is_multiple:
            basis.slope = replaced(basis.slope, self._moved, strategy * self._true[1])
        pull[self._moved] = -unit * (self._true[0] + self._true[1] * basis.value[self._moved] if is_multiple else 1.0)
        rates = basis.rates(pull)
        chord = self._chord(rates) if is_multiple else None
        pair, cuts = self._along(chord, to_end) if chord else self._straight(rates, to_end)
        if (length := cuts[-1]) > 0:
            rates = chord(length) if chord else rates
            points = self._points_at(cuts, chord or (lambda _: rates))
            is_open = self._has_open_prices(rates[0])
            pivots.advance(length, *rates)
            self._points += points
            self._starts += (strategy + unit * cuts[:-1]).tolist()
            self._is_open += [is_open] * (len(cuts) - 1)
            self._price = points[-1][1]
            self.strategy += unit * length
        if length >= to_end * (1 - 1e-14):
            return True
        if is_multiple:
            basis.slope = replaced(basis.slope, self._moved, self.strategy * self._true[1])
        pivots.pivot(pair, -np.sign((chord(length + 1e-9) if chord else rates)[1][pair]), self._least_curvature)
        return False

    def _straight(self, rates: Rates, to_end: float) -> tuple[int, Floats]:
        pair, step = self.pivots.next_limit(*rates)
        return pair, np.array([0.0, min(step, to_end)])

    def _chord(self, tangent: Rates) -> Callable[[float], Rates] | None:
        """The mean rates over a step of any length; None if they are the same for all."""
        basis = self._basis
        if not len(free := self._moved[basis.loose[self._moved] & (basis.slope[self._moved] > 0)]):
            return None
        root = np.sqrt(basis.slope[free])
        pulls = (replaced(np.zeros(basis.count), each, size) for each, size in zip(free, root, strict=True))
        values, duals = map(np.array, zip(*map(basis.rates, pulls), strict=True))
        poles, modes = np.linalg.eigh(values[:, free] * root)
        weights = (modes * (root * tangent[0][free] @ modes)).T
        values, duals = weights @ values, weights @ duals
        return lambda step: (tangent[0] - (bend := step / (1 + step * poles)) @ values, tangent[1] - bend @ duals)

    def _along(self, chord: Callable[[float], Rates], to_end: float) -> tuple[int, Floats]:
        """The next limit on a curved piece, and steps up to it that are short enough to fit parabolas."""
        from scipy.optimize import brentq  # slow to load

        def spare(step: float) -> float:
            return min(self.pivots.next_limit(*chord(step))[1] - step, 1.0)

        cuts = [0.0]
        while cuts[-1] < to_end and (cuts[-1] or spare(0.0) > 0):
            if spare(step := min(cuts[-1] + CURVED_STEP * (1 + cuts[-1]), to_end)) < 0:
                cuts.append(brentq(spare, cuts[-1], step, xtol=1e-15))
                return self.pivots.next_limit(*chord(cuts[-1] + 1e-12))[0], np.array(cuts)
            cuts.append(step)
        return self.pivots.next_limit(*chord(0.0))[0], np.array(cuts)

    def _points_at(self, cuts: Floats, chord: Callable[[float], Rates]) -> list[Floats]:
        basis, count = self._basis, len(self._buses)
        here = np.array([self._forced + np.bincount(self._unit, basis.value[self._own], count), self._price])
        known: tuple[Rates | None, Floats] = None, here

        def at(step: float) -> Floats:
            nonlocal known
            if (rates := chord(step)) is not known[0]:
                changes = (
                    np.bincount(self._unit, rates[0][self._own], count),
                    rates[1][basis.binding] @ basis.watched_rows,
                )
                known = rates, np.array(changes)
            return here + step * known[1]

        points, last = [], here
        for start, end in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True):
            points += [last, at((start + end) / 2), last := at(end)]
        return points

    def _has_open_prices(self, value_rate: Floats) -> bool:
        """Whether other prices at the firm's buses would clear too, since something free is at its limit."""
        basis, problem = self._basis, self._basis.problem
        at_limit = np.minimum(basis.value - basis.lower, basis.upper - basis.value) <= self.pivots.mw
        if not len(stuck := (at_limit & basis.loose).nonzero()[0]) or not len(
            stuck := stuck[np.abs(value_rate[stuck]) <= LEAST_RATE]
        ):
            return False
        is_free = basis.loose.copy()
        is_free[stuck] = False
        lines, free = (~is_free[basis.first_line :]).nonzero()[0], is_free[: basis.count].nonzero()[0]
        directions = dependent_rows(problem.rows(lines, problem.segments.bus[free]))
        return largest(directions.T @ problem.rows(lines, self._buses)) > 1e-8
