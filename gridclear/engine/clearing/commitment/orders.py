"""The rows of block orders: one ratio through the periods, within a parent's, and shared by an exclusive group."""

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.periods.program import StackedProgram
from gridclear.engine.model.choices import Orders
from gridclear.engine.solvers.builder import Builder


def add_ratios(build: Builder, stacked: StackedProgram, orders: Orders, lower: Floats, upper: Floats) -> Ints:
    """A variable for each order's ratio, within those bounds. It moves the MW of the blocks whose bounds differ."""
    ratio = build.columns(lower, upper)
    moving = np.flatnonzero(orders.is_block & (lower < upper))
    units = orders.units[moving]
    size = np.array([market.units.sign[units] * market.units.max_mw[units] for market in stacked.markets])
    rows = build.rows(0.0, np.zeros(size.shape), size != 0)
    build.add(stacked.output_terms(units, rows), (rows, ratio[moving], -size))

    linked = build.rows(-np.inf, np.zeros(len(ratio)), orders.parent >= 0)
    build.add((linked, ratio, 1.0), (linked, ratio[orders.parent], -1.0))
    groups = build.rows(-np.inf, np.ones(orders.group.max(initial=-1) + 1))
    build.add((groups[orders.group[orders.group >= 0]], ratio[orders.group >= 0], 1.0))
    return ratio
