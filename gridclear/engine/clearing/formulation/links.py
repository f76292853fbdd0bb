"""DC links as segments, and keeping each to one direction at a time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, sum_by
from gridclear.engine.clearing.formulation.problem import Problem, Solution
from gridclear.engine.clearing.formulation.segments import Rank, Segments
from gridclear.engine.model.grid import Grid
from gridclear.engine.model.market import Market
from gridclear.engine.model.network import Links
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import Infeasible

_MOST_BRANCHES = 500


def linked_problem(market: Market, grid: Grid, segments: Segments, fixed: Floats) -> Problem:
    """The problem in the units' segments and injections by bus, and in the market's links."""
    if not (links := market.network.links).ids:
        return Problem.on(grid, segments, fixed)
    lower, upper = links.ways
    free, held = np.flatnonzero(lower < upper), np.flatnonzero(lower == upper)
    fixed = fixed + grid.at_buses(grid.bus_count + held, lower[held])
    unit, port, zeros = len(market.units.ids) + free, grid.bus_count + free, np.zeros(len(free))
    segments += Segments(unit, port, lower[free], upper[free], zeros, zeros, np.full(len(free), int(Rank.LINK)))
    return Problem.on(grid, segments, fixed - sum_by(links.to_bus, links.fixed_loss, grid.bus_count))


def sent(links: Links, solution: Solution) -> Floats:
    """Two rows, by link: the MW sent forwards and backwards."""
    problem, (lower, upper) = solution.problem, links.ways
    mw: Floats = np.clip(0.0, lower, upper)
    mw[problem.segments.bus[problem.links] - problem.grid.bus_count] = solution.x[problem.links]
    return mw.reshape(2, -1)


def two_way_segments(problem: Problem) -> Ints:
    """Two rows: the forward and the backward segment of each link that has both."""
    if not len(problem.links):
        return np.empty((2, 0), np.intp)
    ways, count = problem.segments.bus[problem.links] - problem.grid.bus_count, len(problem.grid.sender) // 2
    segment = np.full(2 * count, -1)
    segment[ways] = problem.links
    pairs = segment.reshape(2, count)
    return pairs[:, (pairs >= 0).all(axis=0)]


def held_to_one_way(links: Links, problem: Problem) -> Bools:
    """The links of which `one_way` has closed a direction."""
    lower, upper = links.ways
    is_closed = lower < upper
    is_closed[problem.segments.bus[problem.links] - problem.grid.bus_count] = False
    held: Bools = is_closed[: len(links.ids)] | is_closed[len(links.ids) :]
    return held


def require_convex(market: Market, problem: Problem) -> None:
    """Raise `Unsolved` if the problem is not the whole of the market's, but one branch of it."""
    if market.network.links.ids and held_to_one_way(market.network.links, problem).any():
        raise Unsolved("a link's direction is held")


def one_way(market: Market, solve: Callable[[Market], Solution]) -> Solution:
    """Branch and bound on the links' directions.

    Where prices are negative, the convex problem sends power both ways at once to burn it, which no link can do.
    """
    best: Solution | None = None
    refusals: list[Infeasible] = []
    branches = [market.network.links]
    for _ in range(_MOST_BRANCHES):
        links = branches.pop()
        try:
            solution = solve(replace(market, network=replace(market.network, links=links)))
        except Infeasible as refusal:
            refusals.append(refusal)
        else:
            if best is None or solution.objective < best.objective - 1e-9 * (1 + abs(best.objective)):
                more = _branches(links, solution)
                best, branches = best if more else solution, branches + more
        if not branches:
            break
    else:
        raise Unsolved("negative prices leave too many directions of lossy links to try")
    if best is None:
        raise min(refusals, key=_shortfall)
    return best


def _branches(links: Links, solution: Solution) -> list[Links]:
    """The links with the worst one closed each way, the likelier way last; none if no link runs both ways."""
    forwards, backwards = sent(links, solution)
    link = int(np.minimum(forwards, backwards).argmax())
    if min(forwards[link], backwards[link]) <= 100 * solution.mw_tolerance:
        return []
    is_it = np.arange(len(links.ids)) == link
    back = replace(links, upper=np.where(is_it, 0.0, links.upper))
    forth = replace(links, lower=np.where(is_it, 0.0, links.lower))
    return [back, forth] if forwards[link] >= backwards[link] else [forth, back]


def _shortfall(refusal: Infeasible) -> float:
    amounts = [refusal.extensions.get(key) for key in ("short_mw", "surplus_mw")]
    return sum(amount if isinstance(amount, float) else np.inf for amount in amounts)
