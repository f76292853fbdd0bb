"""From a point near a sparse program's optimum to the optimum itself."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.solvers.point import Point, Scale
from gridclear.engine.solvers.program import Unsolved

_REGULARISATION = 1e-9
_REFINEMENTS = 6
_POLISH_ROUNDS = 40


def polished(point: Point) -> Point:
    """The primal-dual active-set method (Hintermüller, Ito and Kunisch 2002), from a point near the optimum."""
    fault, program, scaled = None, point.program, None
    for _ in range(_POLISH_ROUNDS):
        if (fault := (rounded := point.rounded()).fault()) is None and _is_complementary(rounded):
            return rounded
        deadline.check()
        if scaled is None:  # the steps weigh values against duals, so neither's unit may matter
            scale = Scale.of(program)
            scaled = Point(scale.program(program), point.x / scale.value, point.duals / scale.cost)
        scaled = _on_active_set(scaled)
        point = Point(program, *scale.restored(scaled.x, scaled.duals))
    raise Unsolved(fault or "the duals do not settle")


def with_exact_duals(point: Point, error: float) -> Point:
    """The nearest duals at which each reduced cost that is within the error of zero is zero."""
    program, duals = point.program, np.where(np.abs(point.duals) > error, point.duals, 0.0)
    rows = np.flatnonzero((duals != 0) | (program.row_lower == program.row_upper))
    columns = np.flatnonzero((np.abs(point.reduced_cost) <= error) & (program.lower < program.upper))
    equations = sparse.csr_array(program.matrix[rows].T)[columns]
    solve = saddle_solver(np.ones(len(rows)), equations)
    for _ in range(_REFINEMENTS):
        duals[rows] += solve(np.zeros(len(rows)), point.gradient[columns] - equations @ duals[rows])[0]
    return Point(program, point.x, duals)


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
