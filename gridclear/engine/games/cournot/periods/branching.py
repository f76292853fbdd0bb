"""Branch and bound on a convex program with binary variables, or with pairs of which one must rest."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from pyscipopt import Model, Variable, quicksum
from pyscipopt.scip import PY_SCIP_PARAMSETTING
from scipy import sparse

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.solvers import scip
from gridclear.engine.solvers.point import REMOTE
from gridclear.engine.solvers.program import Program

_TYPICAL = 16.0  # SCIP's tolerances are absolute, so values are brought to about this
_TANGENTS = (0.125, 0.375, 0.625, 0.875)  # shares of a variable's range


class Pair(NamedTuple):
    """Either the variable at `place` is at its `bound`, or the one at `dual` is zero."""

    place: int
    dual: int
    bound: float
    side: float  # 1 for a lower bound, and -1 for an upper one


class Branched(NamedTuple):
    x: Floats | None  # None if nothing under the cutoff was found
    bound: float  # no objective is lower


@dataclass(frozen=True, eq=False)
class Disjunctive:
    """`size` is each variable's typical value, and `money` that of one's cost."""

    program: Program
    size: Floats
    money: float
    binaries: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    switches: dict[int, int] = field(default_factory=dict)  # for a variable, the binary without which it is zero
    pairs: list[Pair] = field(default_factory=list)

    def branch(self, cutoff: float, gap: float, most_nodes: int) -> Branched:
        size, money = self.size / _TYPICAL, self.money / _TYPICAL**2
        size[self.binaries] = 1.0
        model, x = self._model(size, money)
        model.setObjlimit(cutoff / money)
        model.setParam("limits/absgap", gap / money)
        status = scip.optimise(model, most_nodes)
        if status == "timelimit":
            deadline.mark_timed_out()
        if status == "infeasible":
            return Branched(None, cutoff)
        if status not in ("optimal", "gaplimit", "totalnodelimit", "timelimit"):
            return Branched(None, -np.inf)
        best, bound = model.getBestSol() if model.getNSols() else None, model.getDualbound()
        values = None if best is None else size * [model.getSolVal(best, each) for each in x]
        return Branched(values, -np.inf if model.isInfinity(abs(bound)) else min(bound * money, cutoff))

    def _model(self, size: Floats, money: float) -> tuple[Model, list[Variable]]:
        program, model, binaries = self.program, scip.new_model(), set(self.binaries.tolist())
        if binaries:
            model.setPresolve(PY_SCIP_PARAMSETTING.FAST)
            model.setHeuristics(PY_SCIP_PARAMSETTING.FAST)
            for cuts in ("aggregation", "gomory"):
                model.setParam(f"separating/{cuts}/freq", 0)
            model.setParam("separating/maxroundsroot", 10)

        def scaled(bounds: Floats, by: Floats) -> list[float]:
            return list(np.where(np.abs(bounds) > REMOTE, np.sign(bounds) * model.infinity(), bounds / by).tolist())

        lower, upper, cost = scaled(program.lower, size), scaled(program.upper, size), program.cost * size / money
        x = [
            model.addVar(lb=least, ub=most, obj=price, vtype="B" if place in binaries else "C")
            for place, (least, most, price) in enumerate(zip(lower, upper, cost.tolist(), strict=True))
        ]
        for place in np.flatnonzero(program.curvature).tolist():
            bend, paid = float(program.curvature[place] * size[place] ** 2 / money / 2), model.addVar(obj=1.0)
            model.addCons(bend * x[place] ** 2 <= paid)
            # Tangents of the perspective keep a fraction of a binary from buying the flat start of the parabola.
            for at in [share * upper[place] for share in _TANGENTS] if place in self.switches else ():
                model.addCons(bend * at * (2 * x[place] - at * x[self.switches[place]]) <= paid)
        matrix = sparse.csr_array(program.matrix @ sparse.diags_array(size))
        spans = [slice(*ends) for ends in zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True)]
        row_size = np.array([size[matrix.indices[span]].max(initial=0.0) or 1.0 for span in spans])
        bounds = scaled(program.row_lower, row_size), scaled(program.row_upper, row_size)
        for span, by, least, most in zip(spans, row_size.tolist(), *bounds, strict=True):
            deadline.check()
            if terms := list(zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)):
                model.addCons(least <= (quicksum(value / by * x[place] for value, place in terms) <= most))
        for place, dual, bound, side in self.pairs:
            room = model.addVar()
            model.addCons(room == side * (x[place] - float(bound / size[place])))
            model.addConsSOS1([room, x[dual]])
        return model, x
