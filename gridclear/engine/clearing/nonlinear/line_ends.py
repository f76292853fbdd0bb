"""The AC power that enters each end of a line, and its derivatives.

With voltages v here and w at the far end, and the angle d between them,

    P + jQ = conj(own) * v^2 + conj(mutual) * v * w * exp(jd).

The outputs are every end's P, then every Q, then every (P^2 + Q^2) / 2.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridclear.engine.arrays import Ints
from gridclear.engine.clearing.nonlinear.algebra import Algebra, Vector


@dataclass(frozen=True, eq=False)
class LineEnds:
    own: NDArray[np.complex128]  # admittances
    mutual: NDArray[np.complex128]
    columns: Ints  # four rows: the variables that are v, w, the angle here and the angle at the far end

    def __len__(self) -> int:
        return len(self.own)

    def outputs(self, z: Vector, algebra: Algebra) -> Vector:
        return algebra.each(_outputs, len(self), self._inputs(z, algebra))

    def gradients(self, z: Vector, algebra: Algebra) -> Vector:
        """Of the outputs, by each of the four variables in turn."""
        return algebra.each(_gradients, len(self), self._inputs(z, algebra))

    def hessian(self, z: Vector, weights: Vector, algebra: Algebra) -> Vector:
        """Of the weighted sum of the outputs, by each of the sixteen pairs of variables in turn."""
        return algebra.each(_hessian, len(self), [weights, *self._inputs(z, algebra)])

    def _inputs(self, z: Vector, algebra: Algebra) -> list[Vector]:
        admittances = np.concatenate([self.own.real, -self.own.imag, self.mutual.real, self.mutual.imag])
        return [algebra.take(z, self.columns.ravel()), algebra.constant(admittances)]


class _End:
    def __init__(self, maths: Any, *inputs: Vector) -> None:
        self.v, self.w, here, there, self.own_p, self.own_q, g, b = inputs
        cos, sin = maths.cos(here - there), maths.sin(here - there)
        self.direct, self.cross = g * cos + b * sin, g * sin - b * cos
        self.product, square = self.v * self.w, self.v * self.v
        self.p = self.own_p * square + self.product * self.direct
        self.q = self.own_q * square + self.product * self.cross

    def slopes(self) -> list[tuple[Vector, Vector]]:
        """Of P and Q, by v, w and d."""
        v, w, direct, cross = self.v, self.w, self.direct, self.cross
        return [
            (2 * self.own_p * v + w * direct, 2 * self.own_q * v + w * cross),
            (v * direct, v * cross),
            (-self.product * cross, self.product * direct),
        ]


def _outputs(maths: Any, *inputs: Vector) -> list[Vector]:
    end = _End(maths, *inputs)
    return [end.p, end.q, (end.p * end.p + end.q * end.q) / 2]


def _gradients(maths: Any, *inputs: Vector) -> list[Vector]:
    end = _End(maths, *inputs)
    by_v, by_w, by_angle = ([p, q, end.p * p + end.q * q] for p, q in end.slopes())
    return [*by_v, *by_w, *by_angle, *(-slope for slope in by_angle)]


def _hessian(maths: Any, on_p: Vector, on_q: Vector, on_size: Vector, *inputs: Vector) -> list[Vector]:
    end = _End(maths, *inputs)
    on_p, on_q, slopes = on_p + on_size * end.p, on_q + on_size * end.q, end.slopes()
    level, turning = on_p * end.direct + on_q * end.cross, on_q * end.direct - on_p * end.cross

    def outer(first: int, second: int) -> Vector:
        return on_size * (slopes[first][0] * slopes[second][0] + slopes[first][1] * slopes[second][1])

    vv, vw, ww = 2 * (on_p * end.own_p + on_q * end.own_q) + outer(0, 0), level + outer(0, 1), outer(1, 1)
    vd, wd, dd = end.w * turning + outer(0, 2), end.v * turning + outer(1, 2), outer(2, 2) - end.product * level
    return [vv, vw, vd, -vd, vw, ww, wd, -wd, vd, wd, dd, -dd, -vd, -wd, -dd, dd]
