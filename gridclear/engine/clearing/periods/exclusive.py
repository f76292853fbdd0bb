"""Pairs of things that cannot both happen, though the convex program may find that it pays.

At negative prices a lossy link would send power both ways to burn it, a store that is `one_way` would
charge and discharge at once, and an offer that the floor curtails would still hold a downward reserve.
"""

from dataclasses import replace

import numpy as np
from pyscipopt import quicksum

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.formulation.links import two_way_segments
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.clearing.periods.optimise import optimise
from gridclear.engine.clearing.periods.program import StackedProgram
from gridclear.engine.clearing.periods.ties import share_ties
from gridclear.engine.solvers import scip
from gridclear.engine.solvers.point import Point, Scale
from gridclear.engine.solvers.program import NoFeasiblePoint, Program, Unsolved

_MOST_NODES = 200_000
_TYPICAL = 16.0


def exclusive_optimum(lines: Lines, *, shares: bool = True, resting: Ints | None = None) -> tuple[Point, Ints]:
    """The optimum, and the variables that had to be held at rest, as its duals assume. It `shares` ties if asked.

    `resting` has the one of each pair to hold, if that is already decided.
    """
    pairs, rest = exclusive_pairs(lines.stacked)
    lower, upper = lines.program.lower, lines.program.upper
    chosen, held = np.zeros(pairs.shape[1], np.bool_), np.empty(0, np.intp)
    while True:
        known = len(lines.program.row_lower)
        try:
            point = optimise(lines)
            if shares or _clashes(point, pairs, rest).any():  # a tie may be all that makes them clash
                point = share_ties(lines, point)
        except NoFeasiblePoint:
            if not len(held) or len(lines.program.row_lower) == known:
                raise
        else:
            clashes = _clashes(point, pairs, rest)
            if not clashes.any() and (not len(held) or len(lines.program.row_lower) == known):
                return point, held
            chosen |= clashes
        least, most = lines.program.lower.copy(), lines.program.upper.copy()
        least[held], most[held] = lower[held], upper[held]
        if resting is None:
            held = _resting(replace(lines.program, lower=least, upper=most), pairs[:, chosen], rest)
        else:
            held = np.intersect1d(resting, pairs[:, chosen])
        least[held] = most[held] = rest[held]
        lines.program = replace(lines.program, lower=least, upper=most)


def _clashes(point: Point, pairs: Ints, rest: Floats) -> Bools:
    first, second = np.abs(point.x[pairs] - rest[pairs]) > 100 * point.tolerance
    both: Bools = first & second
    return both


def exclusive_pairs(stacked: StackedProgram) -> tuple[Ints, Floats]:
    """Two rows of variables, and the value at which each variable does nothing."""
    segments, reserves = stacked.segments, stacked.horizon.reserves
    pairs = [
        first + two_way_segments(each) for first, each in zip(stacked.first_segment, stacked.problems, strict=False)
    ]
    curtailable, rest = np.flatnonzero(segments.rank == int(Rank.MINIMUM_OUTPUT)), np.zeros(len(stacked.program.cost))
    rest[curtailable] = segments.upper[curtailable]
    for award in np.flatnonzero(~reserves.is_up[reserves.reserve]).tolist():
        own = curtailable[segments.unit[curtailable] == reserves.offer[award]]
        pairs.append(np.array([own, stacked.columns.held[stacked.period[own], award]]))
    stores = stacked.horizon.stores
    does_both = stores.one_way & (stores.max_mw > 0) & (stores.max_charge_mw > 0)
    return np.hstack([*pairs, [stacked.columns.discharge[does_both], stacked.columns.charge[does_both]]]), rest


def _resting(program: Program, pairs: Ints, rest: Floats) -> Ints:
    """The one of each pair that rests at the optimum, by branch and bound."""
    scale = Scale(*(typical / _TYPICAL for typical in Scale.of(program)))  # SCIP's tolerances are absolute
    program, rest = scale.program(program), rest / scale.value
    model, matrix = scip.new_model(), program.matrix
    assert not isinstance(matrix, np.ndarray)

    model.setParam("limits/gap", 1e-9)  # with slopes, the last digits can take for ever

    def finite(bound: float) -> float | None:
        return bound if np.isfinite(bound) else None

    x = [
        model.addVar(lb=finite(least), ub=finite(most), obj=cost)
        for least, most, cost in zip(program.lower.tolist(), program.upper.tolist(), program.cost.tolist(), strict=True)
    ]
    for place in np.flatnonzero(program.curvature).tolist():
        model.addCons(float(program.curvature[place]) / 2 * x[place] ** 2 <= model.addVar(obj=1.0))
    for row, (least, most) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        deadline.check()
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        if terms := list(zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)):
            total = quicksum(value * x[place] for value, place in terms)
            model.addCons(max(least, -model.infinity()) <= (total <= min(most, model.infinity())))
    moves = {place: model.addVar() for place in np.unique(pairs).tolist()}
    for place, move in moves.items():
        model.addCons(move == (float(rest[place]) - x[place] if rest[place] else x[place]))
    for pair in pairs.T.tolist():
        model.addConsSOS1([moves[place] for place in pair])
    if (status := scip.optimise(model, _MOST_NODES)) not in ("optimal", "gaplimit"):
        deadline.check()
        failure = NoFeasiblePoint if status == "infeasible" else Unsolved
        raise failure("negative prices leave too many directions of lossy links, or curtailed offers' reserves, to try")
    first, second = (np.array([model.getVal(moves[place]) for place in side]) for side in pairs.tolist())
    resting: Ints = np.where(first < second, pairs[0], pairs[1])
    return resting
