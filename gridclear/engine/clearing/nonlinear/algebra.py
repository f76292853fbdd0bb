"""The few vector operations in which the network's equations are written, so that they run on numbers or symbols."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gridclear.engine.arrays import Floats, Ints, sum_by

Vector = Any  # a numpy array, or a CasADi expression
Formula = Callable[..., list[Vector]]  # takes a module with cos and sin, and then the inputs


class Algebra:
    """On numpy arrays. The IPOPT adapter overrides each operation."""

    def constant(self, values: Floats) -> Vector:
        return values

    def take(self, vector: Vector, indices: Ints) -> Vector:
        return vector[indices]

    def join(self, vectors: list[Vector]) -> Vector:
        return np.concatenate(vectors)

    def sum_by(self, groups: Ints, values: Vector, count: int) -> Vector:
        return sum_by(groups, values, count)

    def each(self, formula: Formula, count: int, inputs: list[Vector]) -> Vector:
        """Apply the formula to `count` items. Inputs and outputs hold one value for every item, then the next."""
        return np.concatenate(formula(np, *np.concatenate(inputs).reshape(-1, count)))


NUMBERS = Algebra()
