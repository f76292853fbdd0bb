"""Choosing one set of prices where several support the dispatch, by the rules of lossless DC."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.nonlinear.model import Model
from gridclear.engine.clearing.nonlinear.newton import Linearisation, basis_of, linearised
from gridclear.engine.clearing.nonlinear.program import TOLERANCE, Point
from gridclear.engine.model.market import Rules
from gridclear.engine.solvers.dense import minimise_quadratic, subspaces
from gridclear.engine.solvers.program import Program, Simplex, Unsolved

_NOTHING = 1e-6  # of a direction of length one
_PAST_THE_RULES = 1e5  # how much worse a price past the floor or the cap is than one short of it


def choose_prices(model: Model, point: Point, system: Linearisation | None, rules: Rules) -> tuple[Point, bool]:
    """Return the point with the least congestion and then the lowest prices, and whether no others would do."""
    buses = np.flatnonzero(model.problem.priced_buses)
    reached = np.minimum(*point.room) <= np.maximum(np.abs(point.pressure), TOLERANCE / 10)
    system = linearised(point, reached, system)
    probe = np.zeros((len(point.duals), 1))
    probe[buses, 0] = np.random.default_rng(0).uniform(1.0, 2.0, len(buses))
    if np.abs(system.undetermined(probe)[buses]).max(initial=0.0) < 1e-3:
        return point, True
    with suppress(Unsolved):
        freedom = _Freedom(point, basis_of(system.undetermined, len(point.duals)), reached)
        is_unique = freedom.is_unique(len(point.z) + buses)
        freedom.least_squares(model.limits.pair)
        freedom.lowest(len(point.z) + buses, rules)
        if (chosen := replace(point, duals=freedom.dual[len(point.z) :])).error <= TOLERANCE:
            return chosen, is_unique
    return point, False


class _Freedom:
    """Every pair's dual may move by `effect @ t`, while it stays between `least` and `most`."""

    def __init__(self, point: Point, directions: Floats, reached: Bools) -> None:
        self.scale, self.dual = point.price_scale, point.dual.copy()
        self.effect = np.vstack([-(point.jacobian_matrix.T @ directions), directions]) * reached[:, None]
        self.effect[np.abs(self.effect) < 1e-9] = 0.0
        below, above = point.room
        self.least = np.where((above < below) | (below + above == 0), -np.inf, 0.0)
        self.most = np.where((below < above) | (below + above == 0), np.inf, 0.0)

    def is_unique(self, pairs: Ints) -> bool:
        """Push the duals both ways along an arbitrary direction: only unique ones stay put under both."""
        push = np.random.default_rng(0).uniform(1.0, 2.0, len(pairs)) @ self.effect[pairs]
        moves = (minimise_quadratic(np.eye(len(push)), way * push, *self._limits()) for way in (1, -1))
        return all(np.abs(self.effect[pairs] @ move).max() < _NOTHING for move in moves)

    def least_squares(self, pairs: Ints) -> None:
        """Make the pairs' duals as small as they can be, and hold them there."""
        effect = self.effect[pairs]
        if np.abs(effect).max(initial=0.0) > _NOTHING:
            gradient = self.dual[pairs] @ effect / self.scale
            self._move(minimise_quadratic(effect.T @ effect, gradient, *self._limits()))
            self.effect = self.effect @ subspaces(effect.T * 1e-3).null

    def lowest(self, pairs: Ints, rules: Rules) -> None:
        """Take the lowest prices that keep to the floor; where none is lowest, the highest up to the cap."""
        for way, end in ((-1.0, rules.price_floor), (1.0, rules.price_cap)):
            pairs = pairs[np.abs(self.effect[pairs]).max(axis=1, initial=0.0) > _NOTHING]
            if not len(pairs):
                return
            (limits, room), effect = self._limits(), way * self.effect[pairs]
            if np.isfinite(end):
                self._move(_nearest(effect, way * (end - self.dual[pairs]) / self.scale, limits, room))
                return
            # Prices that can go this way for ever are left for the other way.
            bounds = np.concatenate([np.zeros(len(room) + len(pairs)), np.ones(len(pairs))])
            ray = _farthest(effect.sum(axis=0), np.vstack([limits, -effect, effect]), bounds)
            has_end = effect @ ray < _NOTHING
            self._move(_farthest(effect[has_end].sum(axis=0), limits, room))
            self.effect = self.effect @ subspaces(effect[has_end].T * 1e-3).null

    def _limits(self) -> tuple[Floats, Floats]:
        """`limits @ t <= room`, with t in shares of the largest price."""
        limits = np.vstack([self.effect, -self.effect])
        room = np.append(self.most - self.dual, self.dual - self.least).clip(0.0) / self.scale
        relevant = (room < np.inf) & (np.abs(limits).max(axis=1, initial=0.0) > _NOTHING / 10)
        return limits[relevant], room[relevant]

    def _move(self, t: Floats) -> None:
        self.dual += self.scale * self.effect @ t


def _nearest(effect: Floats, target: Floats, limits: Floats, room: Floats) -> Floats:
    """The t that takes `effect @ t` the farthest, and past the target by as little as it can."""
    count, size = effect.shape
    matrix = np.block([[limits, np.zeros((len(room), count))], [effect, -np.eye(count)], [0 * effect, -np.eye(count)]])
    gain = np.append(effect.sum(axis=0), np.full(count, -_PAST_THE_RULES))
    return _farthest(gain, matrix, np.concatenate([room, target, np.zeros(count)]))[:size]


def _farthest(gain: Floats, limits: Floats, room: Floats) -> Floats:
    free = np.full(len(gain), np.inf)
    return Simplex()(Program(-gain, 0 * gain, -free, free, limits, np.full(len(room), -np.inf), room)).x
