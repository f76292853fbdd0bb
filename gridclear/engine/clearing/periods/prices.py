"""Choosing one set of prices for coupled periods where several support the dispatch, and finding where that is so."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Floats, largest
from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.solvers.builder import at_rows
from gridclear.engine.solvers.exact import optimum
from gridclear.engine.solvers.faces import Face, optimal_duals
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.polish import with_exact_duals
from gridclear.engine.solvers.program import Unsolved

_FAR = 1e5  # times the dearest offer or bid. A dual that can go a hundredth as far counts as having no bound


def chosen_prices(lines: Lines, point: Point) -> tuple[Point, Bools | None]:
    """The duals with the least shadow prices and then the lowest prices, and the periods where others would do.

    That is the rule of one hour, with ramps, energy limits and reserves counted among the limits. If it cannot be
    applied, the duals are those of a vertex, and the periods are not known.
    """
    lines.add_overloaded(point.x, -point.tolerance, len(point.duals) + len(lines.problems[0].lower))
    point, far = lines.extended(point), _FAR * (1.0 + largest(point.gradient))
    with suppress(Unsolved):
        return _by_the_rule(lines, point, far)
    # An interior point can be far out along a dual that nothing bounds. The simplex method gives an end of its range.
    linear = replace(point.program, cost=point.gradient, curvature=0 * point.gradient)
    point = with_exact_duals(Point(point.program, point.x, optimum(linear).duals), 10 * point.dual_tolerance)
    with suppress(Unsolved):
        return _by_the_rule(lines, point, far)
    return point, None


def _by_the_rule(lines: Lines, point: Point, far: float) -> tuple[Point, Bools]:
    face, duals = optimal_duals(point), point.duals.copy()
    is_open = _open_periods(lines, point, _bounded(face, duals, far))
    face = least_shadow_prices(lines, face, duals)
    _lowest_prices(lines, _bounded(face, duals, far), duals, far)
    chosen = Point(point.program, point.x, duals).rounded()
    if chosen.fault(slack=1.0):  # a dual that went far and came back has lost its last digits
        chosen = with_exact_duals(chosen, 1e-14 * max(far, largest(point.duals)) + 10 * chosen.dual_tolerance).rounded()
    if fault := chosen.fault(slack=5.0):
        raise Unsolved(fault)
    return chosen, is_open


def _bounded(face: Face, duals: Floats, far: float) -> Face:
    return face.within((-far - duals[face.places]).clip(max=0.0), (far - duals[face.places]).clip(0.0))


def row_weights(lines: Lines) -> Floats:
    """What each row's dual is divided by to give a price."""
    stacked, rows = lines.stacked, lines.stacked.rows
    weights = np.ones(len(lines.program.row_lower) + 1)  # the last stands for rows that are not needed
    weights[: stacked.first_balance[-1]] = np.repeat(stacked.weight, np.diff(stacked.first_balance))
    for by_period in (rows.ramp, rows.reserve_ramp, rows.time_share, rows.requirement, rows.headroom, rows.footroom):
        weights[by_period] = stacked.weight[:, None]
    weights[np.concatenate(lines.rows)] = np.repeat(stacked.weight, [len(each) for each in lines.rows])
    return weights[:-1]


def least_shadow_prices(lines: Lines, face: Face, duals: Floats) -> Face:
    """Change the duals, and return the freedom that is left."""
    rows = lines.stacked.rows
    is_limit = np.ones(len(duals) + 1, np.bool_)
    is_limit[: lines.stacked.first_balance[-1]] = False
    is_limit[rows.level] = is_limit[rows.cycle] = is_limit[rows.final] = False
    is_limit[lines.stacked.own_rows : len(lines.stacked.program.row_lower)] = False
    curvature = (is_limit[:-1] / row_weights(lines))[face.places]
    if np.count_nonzero(gradient := curvature * duals[face.places]):
        change = face.best(gradient, curvature)
        duals[face.places] += change
        face = face.after(change)
    return face.among(~is_limit[:-1])


def _lowest_prices(lines: Lines, face: Face, duals: Floats, far: float) -> None:
    """The lowest that keep to the floor; where none is lowest, the cost of one more MW, or else the cap."""
    stacked, rules, places = lines.stacked, lines.stacked.markets[0].rules, face.places
    is_balance = places < stacked.first_balance[-1]
    is_priced, weights = is_balance | np.isin(places, stacked.rows.level), row_weights(lines)[places]

    def move(face: Face, cost: Floats) -> Floats:
        change = face.best(cost)
        duals[places] += change
        return change

    face = face.after(move(face, 1.0 * is_priced))
    floor = np.where(is_balance, rules.price_floor * weights, -np.inf)
    if (is_low := is_priced & (duals[places] < np.maximum(floor, -far / 100))).any():
        rise = np.where(is_low & np.isfinite(floor), floor - duals[places], np.inf)
        face = face.after(move(face.within(-np.inf, rise), np.where(is_low, -1.0, 1e-6 * is_priced)))
    if (is_high := is_priced & (duals[places] > far / 100)).any():
        target = np.where(is_balance & (rules.price_cap < np.inf), rules.price_cap * weights, 0.0)
        move(face.within(np.where(is_high, (target - duals[places]).clip(max=0.0), -np.inf), np.inf), 1.0 * is_high)


def _open_periods(lines: Lines, point: Point, face: Face) -> Bools:
    """Push the prices both ways along an arbitrary direction: only unique ones stay put under both."""
    stacked, count = lines.stacked, len(lines.problems)
    period = np.full(len(point.duals) + 1, -1)
    period[: stacked.first_balance[-1]] = np.repeat(np.arange(count), np.diff(stacked.first_balance))
    period[stacked.rows.requirement] = np.arange(count)[:, None]
    period[np.concatenate(lines.rows)] = np.repeat(np.arange(count), [len(each) for each in lines.rows])
    push = np.random.default_rng(0).uniform(1.0, 2.0, len(face.places)) * (period[face.places] >= 0)
    is_open, noticeable = np.zeros(count, np.bool_), 1e3 * point.dual_tolerance
    for cost in (push, -push) if np.count_nonzero(push) else ():
        change = np.zeros(len(point.duals))
        change[face.places] = face.best(cost)
        is_open |= (np.abs(at_rows(change, stacked.rows.requirement)) > noticeable).any(axis=1)
        for moved in np.unique(period[:-1][np.abs(change) > noticeable]).tolist():
            if moved >= 0 and not is_open[moved]:
                solution = lines.solution(moved, point.x, change)
                is_open[moved] = largest(solution.price[solution.problem.priced_buses]) > noticeable
    return is_open
