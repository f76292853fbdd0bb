"""Finding an optimum of a stacked program under its line limits."""

from dataclasses import replace

import numpy as np

from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.clearing.periods.program import NONE
from gridclear.engine.solvers.exact import Point, exact_simplex, optimum, solvers_for
from gridclear.engine.solvers.program import NoFeasiblePoint, Program, Simplex, Unsolved

_ROUGH_MW = 1e-5
_CROWDED = 30  # overloaded lines in a period, past which the worst are a poor guess at those that will bind


def optimise(lines: Lines) -> Point:
    """Raises `NoFeasiblePoint` only if that is proven, and otherwise `Unsolved`."""
    solver, is_first = next(solvers_for(lines.program)), lines.program is lines.stacked.program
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
        point = optimum(lines.program, answer)
        if not lines.add_overloaded(point.x, point.tolerance):
            return point


def _require_feasible(program: Program) -> None:
    """An interior-point method cannot tell an infeasible program from a hard one."""
    nothing = np.zeros(len(program.cost))
    try:
        exact_simplex(presolve=True)(replace(program, cost=nothing, curvature=nothing))
    except NoFeasiblePoint:
        raise
    except Unsolved:
        pass
