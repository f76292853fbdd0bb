"""Finding an optimum of a stacked program under its line limits."""

from dataclasses import replace

import numpy as np

from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.solvers.builder import NONE
from gridclear.engine.solvers.exact import Solver, exact_simplex, optimum, solvers_for
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.program import NoFeasiblePoint, PrimalDual, Program, Simplex, Unsolved

_ROUGH_MW = 1e-5
_MANY_LINE_ROWS, _NEAR_RAMP = 100, 0.25
_CROWDED = 30  # overloaded lines in a period, past which the worst are a poor guess at those that will bind


def optimise(lines: Lines) -> Point:
    """Raises `NoFeasiblePoint` only if that is proven, and otherwise `Unsolved`."""
    solver, is_first = next(solvers_for(lines.program)), lines.program is lines.stacked.program
    if not isinstance(solver, Simplex):
        solver = _FewRamps(solver, lines)
    while True:
        answer = lines.relaxed if is_first else None
        try:
            answer = answer or solver(lines.program)
        except Unsolved as failure:
            if isinstance(solver, Simplex) and isinstance(failure, NoFeasiblePoint):
                raise
            _require_feasible(lines.program)
        if is_first and answer:
            lines.relaxed = answer
            if (lines.stacked.rows.ramp == NONE).all() and lines.most_overloaded_lines(answer.x) > _CROWDED:
                lines.add_binding_alone()
        is_first = False
        if answer and (len(answer.duals) < len(lines.program.row_lower) or lines.add_overloaded(answer.x, _ROUGH_MW)):
            continue
        if answer and isinstance(solver, _FewRamps) and solver.is_violated:
            continue
        point = optimum(lines.program, answer)
        if not lines.add_overloaded(point.x, point.tolerance):
            return point


class _FewRamps:
    """Gives an interior-point method only the ramps that have come near to binding, once there are many line rows.

    Ramps chain the periods together, and with dense rows in each, the factors would fill in over the whole horizon.
    """

    def __init__(self, solver: Solver, lines: Lines) -> None:
        self._solver, self._lines, ramps = solver, lines, lines.stacked.rows.ramp
        self._left_out = ramps[ramps != NONE]
        self.is_violated = False  # of the last answer, by a ramp that was left out

    def __call__(self, program: Program) -> PrimalDual:
        rows = np.arange(len(program.row_lower))
        if sum(map(len, self._lines.rows)) > _MANY_LINE_ROWS:
            rows = np.delete(rows, self._left_out)
        bounds = {"row_lower": program.row_lower[rows], "row_upper": program.row_upper[rows]}
        x, own = self._solver(replace(program, matrix=program.matrix[rows], **bounds))
        change, lower, upper = (
            (program.matrix @ x)[self._left_out],
            program.row_lower[self._left_out],
            program.row_upper[self._left_out],
        )
        room, size = np.minimum(change - lower, upper - change), np.minimum(np.abs(lower), np.abs(upper))
        self.is_violated = len(rows) < len(program.row_lower) and bool((room < -_ROUGH_MW).any())
        self._left_out = self._left_out[room > _NEAR_RAMP * size]
        duals = np.zeros(len(program.row_lower))
        duals[rows] = own
        return PrimalDual(x, duals)


def _require_feasible(program: Program) -> None:
    """An interior-point method cannot tell an infeasible program from a hard one."""
    nothing = np.zeros(len(program.cost))
    try:
        exact_simplex(presolve=True)(replace(program, cost=nothing, curvature=nothing))
    except NoFeasiblePoint:
        raise
    except Unsolved:
        pass
