"""IPOPT, through CasADi. The derivatives are the program's own, so CasADi has none to work out."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import FrameType
from typing import Any

import casadi
import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.nonlinear.algebra import Algebra, Formula, Vector
from gridclear.engine.clearing.nonlinear.program import NonlinearProgram, Point, Rows
from gridclear.engine.solvers.program import NoFeasiblePoint, Unsolved

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 500,
    "tol": 1e-8,
    "bound_relax_factor": 1e-10,
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
    "constr_mult_init_max": 0,
    "fast_step_computation": "yes",
    "mumps_mem_percent": 50,
}
_STURDY = {"mumps_permuting_scaling": 7, "mumps_scaling": 77, "min_refinement_steps": 1, "fast_step_computation": "no"}


def _warm(barrier: float, push: float) -> dict[str, Any]:
    pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
    return {"warm_start_init_point": "yes", "mu_init": barrier} | {f"warm_start_{name}": push for name in pushes}


_STRATEGIES: dict[str, dict[str, Any]] = {
    "quick": {"mu_strategy": "adaptive", "mu_oracle": "probing", "bound_push": 0.2, "bound_frac": 0.3, "max_iter": 150},
    "warm": _warm(1e-2, 1e-2) | {"mu_strategy": "adaptive", "mu_oracle": "probing", "max_iter": 100},
    "sturdy": _STURDY,
    "exact": _warm(1e-9, 1e-10)
    | _STURDY
    | {"tol": 1e-14, "acceptable_tol": 1e-10, "acceptable_iter": 6, "max_iter": 40},
}


def interior_point(start: Point, strategy: str) -> Point:
    program, size = start.program, len(start.z)
    scale = _cost_scale(program)
    with _errors_kept() as errors:
        if strategy not in program.rows.compiled:
            program.rows.compiled[strategy] = _compile(program.rows, size, _OPTIONS | _STRATEGIES[strategy])
        solver, watcher = program.rows.compiled[strategy]
        watcher.errors = errors
        answer = solver(
            x0=start.z,
            lam_x0=-start.dual[:size] / scale,
            lam_g0=-start.duals / scale,
            p=np.append(program.cost, program.curvature) / scale,
            lbx=program.lower,
            ubx=program.upper,
            lbg=program.row_lower,
            ubg=program.row_upper,
        )
    status = solver.stats()["return_status"]
    if status not in ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Search_Direction_Becomes_Too_Small"):
        kind = NoFeasiblePoint if status == "Infeasible_Problem_Detected" else Unsolved
        raise kind(f"IPOPT stopped with {status}")
    return Point(program, answer["x"].full().ravel(), -scale * answer["lam_g"].full().ravel())


def _cost_scale(program: NonlinearProgram) -> float:
    """A typical price, which a few blocks at a high cap do not sway."""
    prices = np.abs(program.cost) + program.curvature
    return float(np.percentile(prices[prices > 0], 25)) if prices.any() else 1.0


class _Symbols(Algebra):
    def constant(self, values: Floats) -> Vector:
        return casadi.DM(values.tolist())

    def take(self, vector: Vector, indices: Ints) -> Vector:
        return casadi.vec(vector.nz[indices.tolist()]) if len(indices) else casadi.MX(0, 1)

    def join(self, vectors: list[Vector]) -> Vector:
        return casadi.vertcat(*vectors)

    def sum_by(self, groups: Ints, values: Vector, count: int) -> Vector:
        pattern = casadi.Sparsity(count, len(groups), list(range(len(groups) + 1)), groups.tolist())
        return casadi.densify(casadi.mtimes(casadi.DM(pattern, 1.0), values))

    def each(self, formula: Formula, count: int, inputs: list[Vector]) -> Vector:
        by_item = casadi.reshape(self.join(inputs), count, -1).T
        return casadi.vec(_kernel(formula, by_item.size1()).map(count)(by_item).T)

    def matrix(self, rows: Ints, columns: Ints, values: Vector, height: int, width: int) -> Vector:
        places, place = np.unique(columns * height + rows, return_inverse=True)
        starts = np.searchsorted(places, np.arange(width + 1) * height)
        pattern = casadi.Sparsity(height, width, starts.tolist(), (places % height).tolist())
        return casadi.sparsity_cast(self.sum_by(place, values, len(places)), pattern)


@cache
def _kernel(formula: Formula, input_count: int) -> Any:
    """The formula for one item. Building expressions is slow in Python, so this is done once."""
    inputs = casadi.SX.sym("inputs", input_count)
    outputs = casadi.vertcat(*formula(casadi, *casadi.vertsplit(inputs)))
    return casadi.Function("each", [inputs], [outputs])


class _Watcher(casadi.Callback):
    """Stops IPOPT between iterations. An exception cannot pass through it, so it is kept for the caller."""

    errors: list[BaseException]

    def __init__(self) -> None:
        super().__init__()
        self.construct("watcher", {})

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, _index: int) -> Any:
        return casadi.Sparsity(0, 0)

    def eval(self, _arguments: Any) -> Any:
        try:
            deadline.check()
        except BaseException as error:
            self.errors.append(error)
        return [int(bool(self.errors))]


@contextmanager
def _errors_kept() -> Iterator[list[BaseException]]:
    """Raise the list's first error at the end. It gets Ctrl-C's, since CasADi runs that handler and drops its error."""
    errors: list[BaseException] = []
    usual = signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None

    def keep(number: int, frame: FrameType | None) -> None:
        assert callable(usual)
        try:
            usual(number, frame)
        except BaseException as error:
            errors.append(error)

    if callable(usual):
        signal.signal(signal.SIGINT, keep)
    try:
        yield errors
    finally:
        if callable(usual):
            signal.signal(signal.SIGINT, usual)
    if errors:
        raise errors[0]


def _compile(rows: Rows, size: int, options: dict[str, Any]) -> tuple[Any, _Watcher]:
    symbols, symbol = _Symbols(), casadi.MX.sym
    z, prices, weight, duals = symbol("z", size), symbol("p", 2 * size), symbol("w"), symbol("y", rows.count)
    cost, curvature = prices[:size], prices[size:]
    objective, values = casadi.dot(cost + curvature * z / 2, z), rows.values(z, symbols)
    jacobian = symbols.matrix(*rows.jacobian_places, rows.jacobian(z, symbols), rows.count, size)

    left, right = (np.append(places, np.arange(size)) for places in rows.hessian_places)
    upper = np.flatnonzero(left <= right)
    entries = symbols.take(symbols.join([rows.hessian(z, duals, symbols), weight * curvature]), upper)
    hessian = symbols.matrix(left[upper], right[upper], entries, size, size)

    watcher = _Watcher()
    settings: dict[str, Any] = {
        "grad_f": casadi.Function("gradient", [z, prices], [objective, cost + curvature * z]),
        "jac_g": casadi.Function("jacobian", [z, prices], [values, jacobian]),
        "hess_lag": casadi.Function("hessian", [z, prices, weight, duals], [hessian]),
        "iteration_callback": watcher,
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
        "show_eval_warnings": False,
        "inputs_check": False,
        "ipopt": options,
    }
    problem: Any = {"x": z, "p": prices, "f": objective, "g": values}
    return casadi.nlpsol("clearing", "ipopt", problem, settings), watcher
