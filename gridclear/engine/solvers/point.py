"""A point of a sparse program, and the Karush-Kuhn-Tucker conditions that prove it optimal."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Bools, Floats, largest
from gridclear.engine.solvers.program import PrimalDual, Program

REMOTE = 5e7  # a bound this far away stands for none


@dataclass(frozen=True, eq=False)
class Point:
    """Values and duals for a program whose matrix is sparse. A row's dual is positive at its lower bound."""

    program: Program
    x: Floats
    duals: Floats

    @cached_property
    def activity(self) -> Floats:
        activity: Floats = self.program.matrix @ self.x
        return activity

    @cached_property
    def gradient(self) -> Floats:
        return self.program.cost + self.program.curvature * self.x

    @cached_property
    def reduced_cost(self) -> Floats:
        reduced: Floats = self.gradient - self.duals @ self.program.matrix
        return reduced

    @cached_property
    def tolerance(self) -> float:
        """Values closer than this are equal but for rounding."""
        return 1e-8 + 1e-12 * max(largest(self.x), largest(self.activity))

    @cached_property
    def dual_tolerance(self) -> float:
        """A dual that nothing bounds can be of any size, and must not loosen the check."""
        return 1e-9 + 1e-11 * min(largest(self.duals), 100 * largest(self.gradient))

    def at_bounds(self) -> tuple[Bools, Bools]:
        return self.x <= self.program.lower + self.tolerance, self.x >= self.program.upper - self.tolerance

    def rows_at_bounds(self) -> tuple[Bools, Bools]:
        program = self.program
        return self.activity <= program.row_lower + self.tolerance, self.activity >= program.row_upper - self.tolerance

    def fault(self, slack: float = 1.0) -> str | None:
        """The first condition of optimality that it fails, by more than `slack` times the rounding."""
        program, x, activity, duals = self.program, self.x, self.activity, self.duals
        near, small = slack * self.tolerance, slack * self.dual_tolerance
        priced = small + program.curvature * np.abs(x) * 1e-14  # a steep cost turns the rounding of x into price
        excesses = {
            "bounds": np.maximum(program.lower - x, x - program.upper) - near,
            "rows": np.maximum(program.row_lower - activity, activity - program.row_upper) - near,
            "no gain from less": (self.reduced_cost - priced)[x > program.lower + near],
            "no gain from more": (-self.reduced_cost - priced)[x < program.upper - near],
            "only rows at their lower bound are priced so": (duals - small)[activity > program.row_lower + near],
            "only rows at their upper bound are priced so": (-duals - small)[activity < program.row_upper - near],
        }
        for condition, excess in excesses.items():
            if np.count_nonzero(excess <= 0) < len(excess):  # also true of NaN
                return f"the check of {condition} failed by {excess.max():.3g}"
        return None

    def rounded(self) -> "Point":
        """With values that are at a bound but for rounding put on it, and duals that are zero likewise."""
        program, near = self.program, 1e-3 * self.tolerance
        x = np.where(self.x <= program.lower + near, program.lower, self.x)
        x = np.where(x >= program.upper - near, program.upper, x)
        return Point(program, x, np.where(np.abs(self.duals) <= 1e-2 * self.dual_tolerance, 0.0, self.duals))

    def complementary(self, slack: float) -> "Point":
        """Without the duals that rounding has left on rows away from that bound, which would read as congestion."""
        program, duals = self.program, self.duals
        room = np.where(duals > 0, self.activity - program.row_lower, program.row_upper - self.activity)
        is_noise = (room > slack * self.tolerance) & (np.abs(duals) <= slack * self.dual_tolerance)
        return Point(program, self.x, np.where(is_noise, 0.0, duals)) if duals[is_noise].any() else self


class Scale(NamedTuple):
    """A program's typical value and typical cost, as powers of two, so that dividing by them rounds nothing."""

    value: float
    cost: float

    @classmethod
    def of(cls, program: Program) -> "Scale":
        bounds = np.concatenate([program.lower, program.upper, program.row_lower, program.row_upper])
        value = _typical(bounds[np.abs(bounds) < REMOTE])
        return cls(value, _typical(np.abs(program.cost) + program.curvature * value))

    def program(self, program: Program) -> Program:
        bounds = {name: getattr(program, name) / self.value for name in ("lower", "upper", "row_lower", "row_upper")}
        curvature = program.curvature * (self.value / self.cost)
        return replace(program, cost=program.cost / self.cost, curvature=curvature, **bounds)

    def restored(self, x: Floats, duals: Floats) -> PrimalDual:
        return PrimalDual(x * self.value, duals * self.cost)


def _typical(values: Floats) -> float:
    sizes = np.abs(values)
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0.0)]
    return float(2.0 ** np.round(np.log2(np.median(sizes)))) if len(sizes) else 1.0
