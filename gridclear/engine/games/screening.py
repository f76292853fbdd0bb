"""Which limits can bind under any strategy at all.

A proof may drop only the limits that no balanced dispatch reaches. So every unit's range here must be all that any
strategy within the bounds lets it do, and never the range that the present one leaves it.
"""

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.dc.angle_form import injections
from gridclear.engine.clearing.formulation.links import linked_problem
from gridclear.engine.clearing.formulation.problem import Problem
from gridclear.engine.clearing.formulation.segments import Segments
from gridclear.engine.model.grid import Grid
from gridclear.engine.model.market import UNLIMITED_MW, Market
from gridclear.engine.model.outages import Block

_BATCH = 200
_MARGIN_MW = 1e-4
_MOST_PAIRS = 40_000  # past these, each step of a trace costs more than a clearing


def reachable_limits(problem: Problem) -> tuple[Bools, Bools]:
    """The limits that some balanced dispatch of the segments takes to their lower bound, and to their upper one."""
    grid = problem.grid
    is_near = grid.regions_of(problem.segments.bus)[grid.island[grid.limits.bus]]
    limits = np.flatnonzero(is_near & (np.isfinite(problem.lower) | np.isfinite(problem.upper)))
    least, most = _flow_ranges(problem, limits)
    at_lower, at_upper = np.zeros((2, len(problem.lower)), np.bool_)
    at_lower[limits] = least <= problem.lower[limits] + _MARGIN_MW
    at_upper[limits] = most >= problem.upper[limits] - _MARGIN_MW
    return at_lower, at_upper


def watching_all(market: Market, grid: Grid) -> Grid | None:
    """The grid with every pair of an outage and a line that can bind; None if they are too many."""
    outages = grid.outages
    assert outages
    if len(outages.studied) * len(outages.lines) > 25 * _MOST_PAIRS:
        return None
    least, most = _flow_ranges(_widest(market, grid), np.arange(grid.line_count))
    least, most = (np.clip(end, grid.limits.lower[: len(end)], grid.limits.upper[: len(end)]) for end in (least, most))
    middle, spread = (least + most) / 2, (most - least) / 2

    def reach(block: Block) -> Floats:
        moved = block.add_up(block.factors * middle[block.lost, None]) + middle[outages.lines]
        widened = block.add_up(np.abs(block.factors) * spread[block.lost, None]) + spread[outages.lines]
        return np.abs(moved) + widened + _MARGIN_MW - outages.limit

    limits = outages.with_chosen(grid.limits, reach, len(outages.studied))
    return grid.watching(limits) if len(limits.line) <= _MOST_PAIRS else None


def can_congest(market: Market, grid: Grid) -> bool:
    """False only if no dispatch at all brings the network to a limit."""
    if not market.network.is_linear or grid.outages or market.network.links.ids:
        return True
    return bool(fillable_limits(market, grid).any())


def fillable_limits(market: Market, grid: Grid) -> Bools:
    """The limits that any strategy at all could reach."""
    at_lower, at_upper = reachable_limits(_widest(market, grid))
    return at_lower | at_upper


def _widest(market: Market, grid: Grid) -> Problem:
    """Each unit may do anything between nothing and its limits, as a game's caps and withholding let it."""
    units, count = market.units, len(market.units.ids)
    ends, zeros = units.sign * np.array([units.min_mw, units.max_mw, np.zeros(count)]), np.zeros(count)
    segments = Segments(np.arange(count), units.bus, ends.min(axis=0), ends.max(axis=0), zeros, zeros, units.kind)
    return linked_problem(market, grid, segments, np.zeros(grid.bus_count))


def _flow_ranges(problem: Problem, limits: Ints) -> tuple[Floats, Floats]:
    """Bounds on each flow. They are exact but for links, whose two ends count as if they were free of each other."""
    grid, need = problem.grid, -problem.island_sums(problem.fixed)
    bus, segment, weight = injections(problem)
    ends = weight * np.array([problem.segments.lower, problem.segments.upper])[:, segment].clip(
        -UNLIMITED_MW, UNLIMITED_MW
    )
    lower, width = ends.min(axis=0), np.ptp(ends, axis=0)
    least, most = problem.fixed_flow[limits], problem.fixed_flow[limits]
    for first in range(0, len(limits), _BATCH):
        deadline.check()
        batch = slice(first, first + _BATCH)
        factors = grid.fresh_shift_factors(limits[batch])[:, bus]
        for island in np.unique(grid.island[bus[factors.any(axis=0)]]):
            members = grid.island[bus] == island
            own, to_fill = factors[:, members], need[island] - lower[members].sum()
            most[batch] += own @ lower[members] + _most(own, width[members], to_fill)
            least[batch] += own @ lower[members] - _most(-own, width[members], to_fill)
    return least, most


def _most(factors: Floats, width: Floats, total: float) -> Floats:
    """The largest flow on each line, got by filling the segments in the order of their shift factors."""
    order = np.argsort(-factors, axis=1)
    widths = width[order]
    filled = np.clip(total - (np.cumsum(widths, axis=1) - widths), 0.0, widths)
    most: Floats = (np.take_along_axis(factors, order, axis=1) * filled).sum(axis=1)
    return most
