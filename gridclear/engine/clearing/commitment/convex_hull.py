"""The prices that minimise the total lost opportunity (Gribik, Hogan and Pope 2007).

They are duals of the clearing in which each unit may take any weighted mean of its schedules. That program is solved by
generating on/off patterns, as Dantzig and Wolfe (1960) generate columns: a master mixes the known patterns, and each
unit's best schedule at the master's duals is the next. The master's point is feasible, so its saving on the schedule
is a lost opportunity that no prices avoid.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.commitment.disjunction import Disjunction
from gridclear.engine.clearing.commitment.held import HeldSchedule
from gridclear.engine.clearing.commitment.master import Master
from gridclear.engine.clearing.commitment.prices import Prices, fixed_prices, prices_from
from gridclear.engine.clearing.commitment.relaxed_prices import relaxations
from gridclear.engine.clearing.commitment.self_schedule import SelfSchedules
from gridclear.engine.clearing.commitment.uplift import gains, slack_value
from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.solvers.builder import NONE
from gridclear.engine.solvers.exact import Solver, exact_simplex
from gridclear.engine.solvers.program import PrimalDual, Unsolved

_SMALL = 5000  # variables, up to which any gap is closed, since a small one can still leave a price far off
_LEEWAYS = (1e-3, 1e-5, 1e-7, 0.0)  # as shares of the market's size
_MOST_REFINEMENTS = 60

_UNFINISHED = (
    "{} before the convex hull prices were proven to the gap. These are the best found, and others may leave up to "
    "{:.6g} less lost opportunity."
)


class _Centre(NamedTuple):
    """Duals that the master's are drawn to."""

    shared: Floats  # of the balances, and then the reserves' requirements
    lines: list[Floats]  # by period, in the order in which the limits were added


def convex_hull_prices(held: HeldSchedule, alone: SelfSchedules, gap: float) -> Prices:
    """To a `gap` that is a share of the cost, or the best so far when the time is up."""
    search, cause = _Search(held, alone, gap), "The time limit came"
    with deadline.attempt():
        with suppress(Unsolved):
            search.run()
        cause = "The solver's precision ran out"
    left = search.lost - search.bound
    warnings = () if left <= max(search.asked, 1000 * search.rounding) else (_UNFINISHED.format(cause, left),)
    return search.prices._replace(bound=min(search.bound, search.lost), warnings=warnings)


class _Search:
    """`prices` are the best so far, and leave `lost`. None leave less than `bound`. All amounts are money."""

    def __init__(self, held: HeldSchedule, alone: SelfSchedules, gap: float) -> None:
        self._held, self._alone, self._model = held, alone, held.model
        model, stacked = held.model, held.model.stacked
        self._cost = max(abs(model.cost(held.x)), 1.0)
        self.rounding = 1e-7 + 1e-10 * self._cost + 1e-13 * abs(held.value) * stacked.mean_hours
        self.asked = gap * self._cost
        self._allowance = max(0.99 * self.asked * (len(held.x) > _SMALL), self.rounding)
        self._error = self._allowance / stacked.mean_hours / 10
        requirements = stacked.rows.requirement
        self._shared = np.append(np.arange(stacked.first_balance[-1]), requirements[requirements != NONE])
        self._patterns, self._lines = Disjunction(model, alone, held.x), Lines(stacked, stacked.program)
        self.prices, self.lost, self.bound = fixed_prices(held), np.inf, 0.0
        self._try(self.prices)

    def run(self) -> None:
        if self.lost <= self.rounding:
            return
        least, centre = self._start()
        for leeway in _LEEWAYS:
            has_grown = True
            while has_grown:
                prices, found = self._solve(centre, leeway)
                lost, best = self._try(prices)
                has_grown = self._patterns.add(best)
                __import__("os").environ.get("D") and print(leeway, lost, self.lost, self.bound, has_grown, sum(map(len,self._patterns._copies.values())), __import__('time').process_time()) #DEBUG
                if lost < least - self.rounding:
                    least, centre = lost, found
                if self.lost - self.bound <= self._allowance:
                    self._keep_within_rules(centre)
                    return

    def _start(self) -> tuple[float, _Centre]:
        """The relaxation is tight, so its prices are near the best and its point shows most of the patterns."""
        for relaxed in relaxations(self._held, self._alone, self._error):
            lost, best = self._try(relaxed.prices)
        self._lines = relaxed.master.lines
        self._patterns.add_rounded(relaxed.x)
        self._patterns.add(best)
        return lost, self._centre(relaxed.master, relaxed.duals)

    def _keep_within_rules(self, centre: _Centre) -> None:
        """If a price is past the cap or the floor, take the nearest to those that are as good."""
        stacked, shared = self._model.stacked, centre.shared.copy()
        ends = np.array([(market.rules.price_floor, market.rules.price_cap) for market in stacked.markets])
        floor, cap = (ends * stacked.weight[:, None]).repeat(np.diff(stacked.first_balance), axis=0).T
        shared[: len(cap)] = shared[: len(cap)].clip(floor, cap)
        has_grown = not np.allclose(shared, centre.shared, rtol=1e-9, atol=1e-9)
        while has_grown:
            lost, best = self._try(self._solve(centre._replace(shared=shared), _LEEWAYS[-2])[0], wins_ties=True)
            has_grown = lost > self.lost and self._patterns.add(best)

    def _try(self, prices: Prices, *, wins_ties: bool = False) -> tuple[float, Floats]:
        """Keep the prices if they are the best. Returns their lost opportunity, and what all would do at them."""
        cost = self._alone.costs_at(prices)
        best = self._alone.best(cost)
        lost = float(gains(self._held, cost, best).sum()) + slack_value(self._held, prices)
        if lost < self.lost + (self.rounding if wins_ties else -self.rounding / 2):
            self.prices, self.lost = prices, lost
        self._report()
        return lost, best

    def _solve(self, centre: _Centre, leeway: float) -> tuple[Prices, _Centre]:
        """The master's prices and duals, when each shared row may be missed by the leeway at the centre's price.

        So a price leaves the centre only where that pays (du Merle, Villeneuve, Desrosiers and Hansen 1999), and never
        for an artificial limit. The master is then solved without leeway, for the bound.
        """
        master, solver = Master(self._model, self._patterns.mixed()), exact_simplex(presolve=True)
        lines = master.lines
        lines.problems = self._lines.problems.copy()
        if known := {period: limits for period, limits in enumerate(self._lines.limits) if len(limits)}:
            lines.add(known)
        self._lines, duals = lines, [centre.shared]
        duals += [np.pad(own, (0, len(rows) - len(own))) for own, rows in zip(centre.lines, lines.rows, strict=True)]
        rows = np.append(self._shared, master.line_rows)
        misses = _add_misses(lines, rows, np.concatenate(duals), leeway * self._model.mixed.size)
        x, found = self._optimum(master, solver)
        if x[misses].any():
            master.add_row(misses, np.ones(len(misses)), 0.0)
            x = self._optimum(master, solver).x
        self.bound = max(self.bound, (self._held.value - master.value(x)) * self._model.stacked.mean_hours)
        found = np.pad(found, (0, len(lines.program.row_lower) - len(found)))
        return prices_from(master, found, self._held), self._centre(master, found)

    def _optimum(self, master: Master, solver: Solver) -> PrimalDual:
        found, refinements = solver(master.lines.program), 0
        while master.tighten(found.x, self._error if refinements < _MOST_REFINEMENTS else np.inf):
            found, refinements = solver(master.lines.program), refinements + 1
        return found

    def _centre(self, master: Master, duals: Floats) -> _Centre:
        return _Centre(duals[self._shared], [duals[rows] for rows in master.lines.rows])

    def _report(self) -> None:
        deadline.report({"stage": "convex_hull prices", "gap": max(self.lost - self.bound, 0.0) / self._cost})


def _add_misses(lines: Lines, rows: Ints, prices: Floats, most: float) -> Ints:
    """Two variables for each row, by which it is missed on either side at its price."""
    program, signs = lines.program, np.resize([1.0, -1.0], 2 * len(rows))
    places, zeros = (rows.repeat(2), np.arange(len(signs))), np.zeros(len(signs))
    terms = sparse.csr_array((signs, places), shape=(len(program.row_lower), len(signs)))
    lines.program = replace(
        program,
        cost=np.append(program.cost, signs * prices.repeat(2)),
        curvature=np.append(program.curvature, zeros),
        lower=np.append(program.lower, zeros),
        upper=np.append(program.upper, zeros + most),
        matrix=sparse.hstack([sparse.csr_array(program.matrix), terms], format="csr"),
    )
    return len(program.cost) + places[1]
