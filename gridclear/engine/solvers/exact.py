"""A sparse program's optimum to full precision, with the Karush-Kuhn-Tucker conditions checked."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, largest
from gridclear.engine.solvers.program import (
    NoFeasiblePoint,
    PrimalDual,
    Program,
    Simplex,
    Unsolved,
    conic_interior_point,
    proximal_interior_point,
)

Solver = Callable[[Program], PrimalDual]

_REGULARISATION = 1e-9
_REFINEMENTS = 6
_POLISH_ROUNDS = 40
_REMOTE = 5e7  # a bound this far away stalls an interior-point method


@dataclass(frozen=True, eq=False)
class Point:
    """Values and duals for a program whose matrix is sparse. A row's dual is positive at its lower bound."""

    program: Program
    x: Floats
    duals: Floats

    @cached_property
    def activity(self) -> Floats:
        activity: Floats = self.program.matrix @ self.x
        return activity

    @cached_property
    def gradient(self) -> Floats:
        return self.program.cost + self.program.curvature * self.x

    @cached_property
    def reduced_cost(self) -> Floats:
        reduced: Floats = self.gradient - self.duals @ self.program.matrix
        return reduced

    @cached_property
    def tolerance(self) -> float:
        """Values closer than this are equal but for rounding."""
        return 1e-8 + 1e-12 * max(largest(self.x), largest(self.activity))

    @cached_property
    def dual_tolerance(self) -> float:
        """A dual that nothing bounds can be of any size, and must not loosen the check."""
        return 1e-9 + 1e-11 * min(largest(self.duals), 100 * largest(self.gradient))

    def at_bounds(self) -> tuple[Bools, Bools]:
        return self.x <= self.program.lower + self.tolerance, self.x >= self.program.upper - self.tolerance

    def rows_at_bounds(self) -> tuple[Bools, Bools]:
        program = self.program
        return self.activity <= program.row_lower + self.tolerance, self.activity >= program.row_upper - self.tolerance

    def fault(self, slack: float = 1.0) -> str | None:
        """The first condition of optimality that it fails, by more than `slack` times the rounding."""
        program, x, activity, duals = self.program, self.x, self.activity, self.duals
        near, small = slack * self.tolerance, slack * self.dual_tolerance
        priced = small + program.curvature * np.abs(x) * 1e-14  # a steep cost turns the rounding of x into price
        excesses = {
            "bounds": np.maximum(program.lower - x, x - program.upper) - near,
            "rows": np.maximum(program.row_lower - activity, activity - program.row_upper) - near,
            "no gain from less": (self.reduced_cost - priced)[x > program.lower + near],
            "no gain from more": (-self.reduced_cost - priced)[x < program.upper - near],
            "only rows at their lower bound are priced so": (duals - small)[activity > program.row_lower + near],
            "only rows at their upper bound are priced so": (-duals - small)[activity < program.row_upper - near],
        }
        for condition, excess in excesses.items():
            if np.count_nonzero(excess <= 0) < len(excess):  # also true of NaN
                return f"the check of {condition} failed by {excess.max():.3g}"
        return None

    def rounded(self) -> "Point":
        """With values that are at a bound but for rounding put on it, and duals that are zero likewise."""
        program, near = self.program, 1e-3 * self.tolerance
        x = np.where(self.x <= program.lower + near, program.lower, self.x)
        x = np.where(x >= program.upper - near, program.upper, x)
        return Point(program, x, np.where(np.abs(self.duals) <= 1e-2 * self.dual_tolerance, 0.0, self.duals))


def optimum(program: Program, answer: PrimalDual | None = None) -> Point:
    """Try a method's `answer`, and then each method in turn, until one passes the check. Raises `Unsolved`."""
    failures = []
    for solver in [*([lambda _: answer] if answer else []), *solvers_for(program)]:
        try:
            return polished(Point(program, *solver(program)))
        except NoFeasiblePoint as failure:
            if isinstance(solver, Simplex):
                raise
            failures.append(str(failure))
        except Unsolved as failure:
            failures.append(str(failure))
    raise Unsolved("; ".join(failures))


def solvers_for(program: Program) -> Iterator[Solver]:
    if not np.count_nonzero(program.curvature):
        yield exact_simplex()
    yield lambda program: proximal_interior_point(_without_remote_bounds(program))
    yield lambda program: conic_interior_point(_without_remote_bounds(program))


def exact_simplex(*, presolve: bool = False) -> Simplex:
    return Simplex(presolve=presolve, max_iterations=2**31 - 1, tolerance=1e-9)


def _without_remote_bounds(program: Program) -> Program:
    lower, row_lower = (np.where(bound < -_REMOTE, -np.inf, bound) for bound in (program.lower, program.row_lower))
    upper, row_upper = (np.where(bound > _REMOTE, np.inf, bound) for bound in (program.upper, program.row_upper))
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def polished(point: Point) -> Point:
    """The primal-dual active-set method (Hintermüller, Ito and Kunisch 2002), from a point near the optimum."""
    fault = None
    for _ in range(_POLISH_ROUNDS):
        if (fault := (rounded := point.rounded()).fault()) is None and _is_complementary(rounded):
            return rounded
        deadline.check()
        point = _on_active_set(point)
    raise Unsolved(fault or "the duals do not settle")


def _is_complementary(point: Point) -> bool:
    """An interior point can pass the check while it is still a little off every bound."""
    (at_lower, at_upper), program = point.rows_at_bounds(), point.program
    is_held = np.abs(point.reduced_cost) > 1e3 * point.dual_tolerance
    is_off = is_held & (point.x != program.lower) & (point.x != program.upper)
    return not np.count_nonzero(is_off) and not np.count_nonzero(point.duals[~(at_lower | at_upper)])


def _on_active_set(point: Point) -> Point:
    """The stationary point with each bound held whose dual outweighs the distance to it, and the others ignored."""
    program = point.program
    x, is_held = _held(point.x, point.reduced_cost, program.lower, program.upper)
    target, is_active = _held(point.activity, point.duals, program.row_lower, program.row_upper)
    free, rows = np.flatnonzero(~is_held), np.flatnonzero(is_active)
    active = program.matrix[rows]
    matrix, duals = active[:, free], point.duals[rows]
    solve = saddle_solver(program.curvature[free] + _REGULARISATION, matrix)
    for _ in range(_REFINEMENTS):
        gradient = (program.cost + program.curvature * x)[free] - duals @ matrix
        step, dual_step = solve(-gradient, target[rows] - active @ x)
        x[free] += step
        duals = duals - dual_step
    every = np.zeros(len(is_active))
    every[rows] = duals
    return _short_of_bounds(point, Point(program, x, every), is_held, is_active)


def _held(value: Floats, dual: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Bools]:
    at_lower, at_upper = (value - lower <= dual) | (lower == upper), upper - value <= -dual
    return np.where(at_lower, lower, np.where(at_upper, upper, value)), at_lower | at_upper


def _short_of_bounds(start: Point, end: Point, is_held: Bools, is_active: Bools) -> Point:
    """Where the active set has no stationary point the step is huge, so it stops just past the first bound."""
    program = start.program

    def reach(first: Floats, last: Floats, lower: Floats, upper: Floats, margin: float) -> float:
        with np.errstate(all="ignore"):
            room = np.where(last > first, upper - first, first - lower).clip(0.0) + margin
            return float(np.fmin.reduce(room / np.abs(last - first), initial=1.0))

    def dual_reach(first: Floats, last: Floats, is_open: Bools) -> float:
        lower, upper = np.where(is_open & (first >= 0), 0.0, -np.inf), np.where(is_open & (first < 0), 0.0, np.inf)
        return reach(first, last, lower, upper, 1e4 * start.dual_tolerance)

    margin = 1e4 * start.tolerance
    free, slack = ~is_held, ~is_active
    primal = min(
        reach(start.x[free], end.x[free], program.lower[free], program.upper[free], margin),
        reach(start.activity[slack], end.activity[slack], program.row_lower[slack], program.row_upper[slack], margin),
    )
    dual = min(
        dual_reach(start.reduced_cost, end.reduced_cost, is_held & (program.lower < program.upper)),
        dual_reach(start.duals, end.duals, is_active & (program.row_lower < program.row_upper)),
    )
    if (share := min(primal, dual)) >= 1:
        return end
    return Point(program, start.x + share * (end.x - start.x), start.duals + share * (end.duals - start.duals))


def saddle_solver(diagonal: Floats, matrix: sparse.csr_array) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
    """Solves `diagonal * u + v @ matrix = f` and `matrix @ u = g`, nearly, even if the rows depend on each other."""
    rows, count = matrix.shape
    if not rows + count:
        return lambda first, second: (first, second)
    entries, places = matrix.tocoo(), np.arange(count + rows)
    values = np.concatenate([diagonal, np.full(rows, -_REGULARISATION), entries.data, entries.data])
    down = np.concatenate([places, count + entries.row, entries.col])
    across = np.concatenate([places, entries.col, count + entries.row])
    factors = None
    with suppress(RuntimeError):
        factors = splu(sparse.csc_matrix((values, (down, across)), shape=(len(places), len(places))))
    if factors is None:
        raise Unsolved("the active rows are singular")

    def solve(first: Floats, second: Floats) -> tuple[Floats, Floats]:
        both = factors.solve(np.append(first, second))
        return both[:count], both[count:]

    return solve
