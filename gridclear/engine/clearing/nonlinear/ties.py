"""Choosing one dispatch where several are optimal, by the rules of lossless DC."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Ints
from gridclear.engine.clearing.dc.angle_form import BASE_MW
from gridclear.engine.clearing.dc.ties import sharing
from gridclear.engine.clearing.formulation.merit_order import clear_pool
from gridclear.engine.clearing.nonlinear.model import Model
from gridclear.engine.clearing.nonlinear.newton import EXACT, Linearisation, basis_of, linearised, refine
from gridclear.engine.clearing.nonlinear.program import TOLERANCE, Point
from gridclear.engine.solvers.dense import minimise_quadratic
from gridclear.engine.solvers.program import Unsolved

_MOST_STEPS, _MOST_FAILURES = 25, 4
_LEAST_STEP = 1e-9
_DAMPING = 1e-4  # keeps what does not count where it is


def share_ties(model: Model, point: Point, system: Linearisation | None) -> Point:
    """Losses break most ties between buses. Those that are left are settled first, and then those at each bus."""
    segments, count = model.problem.segments, len(model.problem.segments)
    # An interior-point method cannot tell blocks this close from tied ones, though the merit order can.
    close = segments.flat & (np.abs(point.dual[:count]) <= 10 * TOLERANCE * point.price_scale)
    is_link = segments.bus >= model.problem.grid.bus_count
    if np.count_nonzero(close) < 2 - is_link.any():
        return point
    place = np.unique(segments.bus + 1j * model.mvar_per_mw, return_inverse=True)[1]
    for moving, counted in ((close, ~is_link), (close & is_link, is_link)):
        with suppress(Unsolved):
            if (moving & counted).any() and _can_exchange(point, system, moving, place):
                point = _between_places(model, point, moving, counted)

    z = point.z.copy()
    for shared in np.flatnonzero(np.bincount(place[close]) > 1):
        blocks = np.flatnonzero(close & (place == shared))
        z[blocks] = clear_pool(segments[blocks], z[blocks].sum() * BASE_MW)[0] / BASE_MW
    return _if_as_good(replace(point, z=z), point)


def _freed(point: Point, moving: Bools, system: Linearisation | None) -> Linearisation:
    """With the moving segments, and every limit that has no price, free to move."""
    bound = (np.abs(point.pressure) > TOLERANCE) | (point.room[0] + point.room[1] == 0)
    bound[: len(moving)] = ~moving & (bound[: len(moving)] | (point.program.curvature[: len(moving)] == 0))
    return linearised(point, bound, system)


def _can_exchange(point: Point, system: Linearisation | None, moving: Bools, place: Ints) -> bool:
    """Whether some of the segments can move from place to place at no cost."""
    count, pull = len(moving), np.zeros((len(point.z), 1))
    pull[:count, 0] = moving * np.random.default_rng(0).uniform(1.0, 2.0, count)[place]
    return bool(np.abs(_freed(point, moving, system).costless(pull)[:count]).max() > 1e-3)


def _between_places(model: Model, point: Point, moving: Bools, counted: Bools) -> Point:
    """Step along the costless directions to the best shares, and back onto the equations, until the steps end."""
    chosen, reach, failures = np.flatnonzero(moving), np.inf, 0
    blocks = sharing(model.problem.segments[chosen], counted[chosen])
    for _ in range(_MOST_STEPS):
        system = _freed(point, moving, None)
        directions = basis_of(system.costless, len(point.z))
        effect = np.vstack([directions, point.jacobian_matrix @ directions])
        kept = ~system.bound & (np.abs(effect).max(axis=1, initial=0.0) > 1e-9)
        room = np.append(point.room[1][kept], point.room[0][kept]).clip(0.0, reach)
        limits = np.vstack([effect[kept], -effect[kept]])[room < np.inf]
        own = directions[chosen]
        hessian = own.T * (blocks.slope * BASE_MW) @ own + _DAMPING * np.eye(own.shape[1])
        gradient = blocks.marginal(point.z[chosen] * BASE_MW) @ own
        step = directions @ minimise_quadratic(hessian, gradient, limits, room[room < np.inf])
        if np.abs(step[chosen]).max() < _LEAST_STEP:
            break
        moved = replace(point, z=point.z + step)
        moved = moved if moved.error <= EXACT else refine(moved, 6)[0]
        if _if_as_good(moved, point) is not point:
            point = moved
        elif (failures := failures + 1) < _MOST_FAILURES:
            reach = np.abs(effect @ (step @ directions)).max() / 4
        else:
            break
    return point


def _if_as_good(shared: Point, point: Point) -> Point:
    return shared if shared.error <= max(point.error, TOLERANCE / 10) else point
