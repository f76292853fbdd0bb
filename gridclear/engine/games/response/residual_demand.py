"""The rest of the market as one unit sees it: a piecewise-linear curve of price against its own injection.

The unit is replaced by a probe, a sloped segment without bounds. Lowering the probe's price moves the optimum
along the curve, through its level and upright pieces alike, and each kink is one pivot of the basis.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.dc.basis import Basis
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.links import require_convex
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.clearing.formulation.segments import Rank, Segments
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.response.pivots import LEAST_RATE, Pivots


@dataclass(frozen=True, eq=False)
class ResidualDemand:
    """The vertices, in order of the unit's rising injection and falling price, as seen at each watched unit."""

    injections: Floats
    prices: Floats
    own: int  # the unit's column

    @property
    def injection(self) -> Floats:
        return self.injections[:, self.own]

    @property
    def price(self) -> Floats:
        return self.prices[:, self.own]

    def at(self, positions: Floats) -> "ResidualDemand":
        """Points along the curve; position 1.5 is halfway from the second vertex to the third."""
        last = len(self.injections) - 1
        before = np.clip(positions, 0, last).astype(np.intp)
        after, share = np.minimum(before + 1, last), (np.clip(positions, 0, last) - before)[:, None]
        injections, prices = (a[before] + share * (a[after] - a[before]) for a in (self.injections, self.prices))
        return ResidualDemand(injections, prices, self.own)

    def positions_with(self, edges: Floats) -> Floats:
        """The positions of the vertices, and of the injections at which the unit's own cost has a kink."""
        vertices = np.arange(len(self.price), dtype=float)
        return np.union1d(vertices, np.interp(edges, self.injection, vertices))

    def payoffs(self, firm: Firm, positions: Floats) -> tuple[Floats, Floats]:
        """The payoff of the firm that has the watched units, at the positions and halfway between them."""
        nodes, halves = self.at(positions), self.at((positions[1:] + positions[:-1]) / 2)
        return firm.payoff(nodes.injections, nodes.prices), firm.payoff(halves.injections, halves.prices)


def residual_demand(
    result: Dispatch, watched: Ints, own: int, injections: tuple[float, float], prices: tuple[float, float]
) -> ResidualDemand:
    """Trace both ways from the dispatch, until the injection or the price of `watched[own]` leaves its range.

    The curve is exact only if the dispatch's grid watches every limit that can bind on the way.
    """
    units, unit = result.market.units, watched[own]
    require_convex(result.market, result.solution.problem)
    start = with_probes(result, np.array([unit]))
    here = np.array([units.sign[watched] * result.mw[watched], result.unit_price[watched]])
    shares = (start.problem.segments.unit == watched[:, None]).astype(float)
    basis = Basis(start, units.bus[watched])
    tolerances = start.mw_tolerance, start.price_tolerance
    left = _walk(basis.copy(), -1.0, shares, own, here, (injections[0], prices[1]), tolerances)
    right = _walk(basis, 1.0, shares, own, here, (injections[1], prices[0]), tolerances)
    vertices = np.array([*reversed(left), here, *right])
    # Rounding must not bend the curve backwards.
    vertices[:, 0, own] = np.maximum.accumulate(vertices[:, 0, own])
    vertices[:, 1, own] = np.minimum.accumulate(vertices[:, 1, own])
    return ResidualDemand(vertices[:, 0], vertices[:, 1], own)


def with_probes(result: Dispatch, units: Ints) -> Solution:
    """The units' islands and those tied to them, with a probe for each unit as the last segments, at zero."""
    solution, buses = result.solution, result.market.units.bus[units]
    problem, ones = solution.problem, np.ones(len(units))
    others = ~np.isin(problem.segments.unit, units) & problem.grid.regions_of(buses)[problem.segment_island]
    rest, slope = problem.holding(solution.x, others), _probe_slope(result)
    ranks = np.full(len(units), Rank.SUPPLY)
    probes = Segments(units, buses, -np.inf * ones, np.inf * ones, solution.price[buses], slope * ones, ranks)
    x = np.append(solution.x[others], 0 * ones)
    return replace(solution, problem=replace(rest, segments=rest.segments + probes), x=x)


def _probe_slope(result: Dispatch) -> float:
    """Any slope gives the same curve. One of the market's own order loses the fewest digits."""
    price, mw = np.abs(result.unit_price).max(), np.abs(result.mw).max()
    return float(np.clip(0.1 * price / mw, 1e-4, 1e6)) if price and mw else 0.1


def _walk(
    basis: Basis,
    way: float,
    shares: Floats,
    own: int,
    here: Floats,
    end: tuple[float, float],
    tolerances: tuple[float, float],
) -> list[Floats]:
    """The vertices on one side of `here`, each the watched units' injections above their prices."""

    def room(point: Floats) -> tuple[float, float]:
        return way * (end[0] - point[0, own]), way * (point[1, own] - end[1])

    if min(room(here)) <= 0:
        return []
    pull = np.zeros(basis.count)
    pull[-1] = way * 10 * basis.problem.segments.slope[-1]
    vertices, pivots = [], Pivots(basis, *tolerances)
    for _ in pivots.steps():
        value_rate, dual_rate = basis.rates(pull)
        rate = np.array([shares @ value_rate[: basis.count], dual_rate[basis.binding] @ basis.watched_rows])
        to_end = min(
            (space / speed if speed > LEAST_RATE else np.inf)
            for space, speed in zip(room(here), (way * rate[0, own], -way * rate[1, own]), strict=True)
        )
        pair, step = pivots.next_limit(value_rate, dual_rate)
        if (step := min(step, to_end)) > 0:
            pivots.advance(step, value_rate, dual_rate)
            here = here + step * rate
            vertices.append(here)
        if step >= to_end * (1 - 1e-14):  # a limit at the very end leads to no further piece
            break
        basis.flip(pair)
    return vertices
