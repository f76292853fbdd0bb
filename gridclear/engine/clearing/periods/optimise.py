"""Finding an optimum of a stacked program under its line limits."""

from dataclasses import replace

import numpy as np

from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.solvers.exact import Point, exact_simplex, optimum, solvers_for
from gridclear.engine.solvers.program import NoFeasiblePoint, PrimalDual, Program, Simplex, Unsolved

_ROUGH_MW = 1e-5


def optimise(lines: Lines) -> Point:
    """Raises `NoFeasiblePoint` only if that is proven, and otherwise `Unsolved`."""
    solver = next(solvers_for(lines.program))
    while True:
        answer: PrimalDual | None = None
        try:
            answer = solver(lines.program)
        except Unsolved as failure:
            if isinstance(solver, Simplex) and isinstance(failure, NoFeasiblePoint):
                raise
            _require_feasible(lines.program)
        if answer and lines.add_overloaded(answer.x, _ROUGH_MW):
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
