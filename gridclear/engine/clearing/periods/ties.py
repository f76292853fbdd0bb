"""Choosing one dispatch of coupled periods where several are optimal."""

from contextlib import suppress

import numpy as np

from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.clearing.dc.ties import sharing
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.solvers.faces import optimal_values
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.program import Unsolved

_IDLING = 20.0  # more than any rank's price, so that a store moves only where that pays
_WIDEST_MW = 1e5  # what an unlimited reserve counts as


def share_ties(lines: Lines, point: Point) -> Point:
    """Tied blocks share pro rata, as in one hour, as far as the ramps, stores and reserves allow too.

    Stores do as little as they can, spread evenly. Links, reserves and spills are settled after the blocks.
    """
    stacked = lines.stacked
    is_block = np.zeros(len(stacked.program.cost), np.bool_)
    is_block[: len(stacked.segments)] = stacked.segments.rank != int(Rank.LINK)
    cost, curvature = _preferences(lines)
    with suppress(Unsolved):  # any optimum is still right
        point = _share(lines, point, np.ones(len(is_block), np.bool_), cost * is_block, curvature * is_block)
    with suppress(Unsolved):
        point = _share(lines, lines.extended(point), ~is_block, cost * ~is_block, curvature * ~is_block)
    return lines.extended(point)


def _preferences(lines: Lines) -> tuple[Floats, Floats]:
    stacked, count = lines.stacked, len(lines.stacked.segments)
    columns, weight, upper = stacked.columns, stacked.weight[:, None], stacked.program.upper
    with np.errstate(divide="ignore"):  # a store may have no MW
        blocks = sharing(stacked.segments, np.ones(count, np.bool_))
    price = np.where(blocks.rank == int(Rank.STORE), np.where(blocks.lower < 0, -_IDLING, _IDLING), blocks.price)
    cost, curvature = np.zeros(len(upper)), np.zeros(len(upper))
    cost[:count] = stacked.weight[stacked.period] * price
    curvature[:count] = stacked.weight[stacked.period] * np.where(blocks.width > 0, blocks.slope, 0.0)

    room = (stacked.max_mw - stacked.min_mw)[:, stacked.horizon.reserves.offer]
    for places, size in (
        (columns.held, np.minimum(stacked.horizon.reserves.max_mw, room)),
        (columns.spill, upper[columns.spill]),
    ):
        cost[places], curvature[places] = weight, weight / np.where(size > 0, size, 1.0).clip(max=_WIDEST_MW)
    cost[columns.short] = _IDLING * weight
    # A cyclic store starts as low as it can.
    cost[columns.level[0]] = 1.0
    return cost, curvature


def _share(lines: Lines, point: Point, moving: Bools, cost: Floats, curvature: Floats) -> Point:
    while True:
        added = len(point.x) - len(cost)  # the variables by which limits are passed at a penalty
        moving, cost, curvature = (
            np.pad(moving, (0, added), constant_values=True),
            *np.pad([cost, curvature], [(0, 0), (0, added)]),
        )
        face = optimal_values(point, moving)
        if not np.count_nonzero(cost[face.places]) + np.count_nonzero(curvature[face.places]):
            return point
        x = point.x.copy()
        x[face.places] += face.best((cost + curvature * x)[face.places], curvature[face.places])
        if not lines.add_overloaded(x, point.tolerance):
            shared = Point(point.program, x, point.duals).rounded()
            if fault := shared.fault(slack=5.0):
                raise Unsolved(fault)
            return shared
        point = lines.extended(point)
