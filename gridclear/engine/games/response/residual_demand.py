"""The rest of the market as one unit sees it: a piecewise-linear curve of price against its own injection.

The unit is replaced by a probe, a sloped segment without bounds. Lowering the probe's price moves the optimum
along the curve, through its level and upright pieces alike, and each kink is one pivot of the basis. Among
limits that are met together the first is taken, which is Murty's rule against cycling.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.dc.basis import Basis
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.links import require_convex, two_way_segments
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.clearing.formulation.segments import Rank, Segments
from gridclear.engine.games.firms import Firm
from gridclear.engine.solvers.program import Unsolved

_LEAST_RATE = 1e-10
_DRIFT = 1e3  # times the rounding tolerances: how far a vertex may be from optimal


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
    mw, money = tolerances
    vertices, drift, two_way = [], 0.0, two_way_segments(basis.problem)
    for _ in range(1000 + 20 * len(basis.value)):
        deadline.check()
        value_rate, dual_rate = basis.rates(pull)
        rate = np.array([shares @ value_rate[: basis.count], dual_rate[basis.binding] @ basis.watched_rows])
        to_end = min(
            (space / speed if speed > _LEAST_RATE else np.inf)
            for space, speed in zip(room(here), (way * rate[0, own], -way * rate[1, own]), strict=True)
        )
        pair, step = _next_limit(basis, value_rate, dual_rate, mw, money)
        step = min(step, to_end)
        if step > 0:
            # What should stay put measures how far the vertex may be from optimal.
            errors = np.where(basis.loose, dual_rate / money, value_rate / mw)
            drift += step * np.abs(errors).max()
            if not drift <= _DRIFT:
                raise Unsolved("the trace lost its precision")
            basis.value += step * value_rate * basis.loose
            basis.dual += step * dual_rate * ~basis.loose
            if two_way.size and basis.value[two_way].min(axis=0).max() > _DRIFT * mw:
                raise Unsolved("a link would run both ways")
            here = here + step * rate
            vertices.append(here)
        if step >= to_end * (1 - 1e-14):  # a limit at the very end leads to no further piece
            return vertices
        basis.flip(pair)
    raise Unsolved("the trace did not end")


def _next_limit(basis: Basis, value_rate: Floats, dual_rate: Floats, mw: float, money: float) -> tuple[int, float]:
    """The first pair whose value meets a bound or whose dual meets zero or its penalty, and how far off that is."""
    rate = np.where(basis.loose, value_rate, -dual_rate)
    pairs = (np.abs(rate) > _LEAST_RATE).nonzero()[0]
    rate, loose, dual, value = rate[pairs], basis.loose[pairs], basis.dual[pairs], basis.value[pairs]
    gap = np.where(rate > 0, basis.upper[pairs] - value, value - basis.lower[pairs])
    # A row that was set aside with a dual must bind again as soon as its value would move.
    to_zero = dual * np.sign(rate)
    held_room = np.where(gap > mw, to_zero, basis.penalty[pairs] + to_zero)
    room = np.where(loose, np.where(dual == basis.rest[pairs], gap, 0.0), held_room)
    room[room <= np.where(loose, mw, money) * 1e-2] = 0.0
    steps = room / np.abs(rate)
    first = int(steps.argmin())
    return int(pairs[first]), float(steps[first])
