"""Running SCIP so that it can be stopped."""

from concurrent.futures import ThreadPoolExecutor, wait

from pyscipopt import Model
from pyscipopt.scip import PY_SCIP_PARAMSETTING

from gridclear.engine import deadline

_POLL_SECONDS = 0.1


def new_model() -> Model:
    model = Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    model.setParam("numerics/feastol", 1e-7)
    # On dense rows of shift factors, these defaults cost far more than they save.
    model.setPresolve(PY_SCIP_PARAMSETTING.OFF)
    model.setHeuristics(PY_SCIP_PARAMSETTING.OFF)
    model.setParam("nlp/disable", True)
    model.setParam("misc/usesymmetry", 0)
    model.setParam("constraints/SOS1/implprop", False)
    for cuts in ("aggregation", "disjunctive", "gomory"):
        model.setParam(f"separating/{cuts}/freq", -1)
    for cuts in ("boundcuts", "implcuts"):
        model.setParam(f"constraints/SOS1/{cuts}freq", -1)
    return model


def optimise(model: Model, max_nodes: int) -> str:
    """Return SCIP's status, which is "timelimit" if the present attempt's time ran out.

    SCIP runs in a thread without the interpreter's lock, so that a cancel or Ctrl-C is seen while it works.
    """
    model.setParam("limits/time", min(deadline.solver_seconds(), model.infinity()))
    model.setParam("limits/totalnodes", max_nodes)
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(model.optimizeNogil)
        try:
            while not wait([solving], _POLL_SECONDS).done:
                deadline.check_cancelled()
        except BaseException:
            while not wait([solving], _POLL_SECONDS / 10).done:  # one sent before the solve began would be lost
                model.interruptSolve()
            raise
    # PySCIPOpt reports numerical trouble as a bare Exception.
    return "error" if solving.exception() else str(model.getStatus())
