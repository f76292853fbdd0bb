"""A firm's payoff against one unit's multiplier, from where each multiple of its curve meets residual demand."""

import numpy as np

from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.clearing.formulation.segments import Rank, Segments
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.payoff_curve import PayoffCurve
from gridclear.engine.games.response.residual_demand import ResidualDemand, residual_demand
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import Infeasible


def multiplier_curve(result: Dispatch, firm: Firm, own: int) -> PayoffCurve:
    """`own` is the unit's place among the firm's."""
    units, unit = result.market.units, firm.units[own]
    injections = units.sign[firm.units] * result.mw[firm.units]
    prices = result.unit_price[firm.units]
    injection, price = injections[own], prices[own]
    true = firm.true_curves[own]
    edges = true.edges
    mw, money = 100 * result.solution.mw_tolerance, 100 * result.solution.price_tolerance
    # A multiplier changes no price's sign, and does not touch what the cap or the floor rations.
    if abs(price) <= money or not edges[0] - mw <= injection <= edges[-1] + mw:
        return PayoffCurve.constant(float(firm.payoff(injections, prices)))

    # No multiple of the curve meets residual demand outside these ranges.
    multipliers = (firm.terms.min_multiplier, firm.terms.max_multiplier)
    wanted = [true.most_at(price / k + way * money) for k in multipliers for way in (-1, 1)]
    near = true.near(injection, mw)
    bids = np.outer(multipliers, true.marginal(near, np.full(len(near), injection)))
    demand = residual_demand(
        result,
        firm.units,
        own,
        (min(*wanted, injection) - 3 * mw, max(*wanted, injection) + 3 * mw),
        (min(bids.min(), price) - 3 * money, max(bids.max(), price) + 3 * money),
    )

    places = np.array([_place(result, unit, demand, edge, mw, index == 0) for index, edge in enumerate(edges)])
    last = len(demand.price) - 1
    met = np.flatnonzero((places[1:] >= 0) & (places[:-1] <= last))
    spans = [
        [max(start, 0), *range(int(max(start, 0)) + 1, int(np.ceil(min(end, last)))), min(end, last)]
        for start, end in zip(places[met], places[met + 1], strict=True)
    ]
    positions = np.clip(
        np.concatenate(spans), *_within_rules(result, unit, demand, true.segments, multipliers, mw, money)
    )
    nodes = demand.at(positions)
    marginal = true.marginal(np.repeat(met, [len(span) for span in spans]), nodes.injection)
    payoffs, midway = demand.payoffs(firm, positions)
    if price > 0:
        return PayoffCurve(nodes.price[::-1], marginal[::-1], payoffs[::-1], midway[::-1])
    return PayoffCurve(-nodes.price, -marginal, payoffs, midway)


def _place(result: Dispatch, unit: int, demand: ResidualDemand, edge: float, mw: float, is_first: bool) -> float:
    """The position at which residual demand passes an edge of the unit's curve; infinite if it never does."""
    injection, price = demand.injection, demand.price
    first, end = np.searchsorted(injection, edge - mw), np.searchsorted(injection, edge + mw, "right")
    if first == len(injection):
        return np.inf
    if end == 0:
        return -np.inf
    if first == end:
        return float(first - 1 + (edge - injection[first - 1]) / (injection[first] - injection[first - 1]))
    if price[first] - price[end - 1] <= 1e3 * result.solution.price_tolerance:
        return float(first + np.abs(injection[first:end] - edge).argmin())
    # Both curves are upright here, so the price is the operator's choice. Ask it, with the unit held.
    market, held = result.market, np.array([unit])
    fixed = market.units.sign[held] * edge
    try:
        pinned = dispatch(market.with_limits(held, fixed, fixed), near=result)
    except Infeasible:
        raise Unsolved("the edge lies within rounding of what the market can take") from None
    bus = market.units.bus[unit]
    floor = market.rules.price_floor
    if max(pinned.price_range[0][result.solution.problem.grid.island[bus]], floor) > -np.inf:
        chosen = np.nan_to_num(pinned.price[bus], nan=floor)
    else:
        chosen = np.inf if is_first else -np.inf  # only the unit's own bid can stop the price from falling
    return float(np.interp(-chosen, -price[first:end], np.arange(first, end)))


def _within_rules(
    result: Dispatch,
    unit: int,
    demand: ResidualDemand,
    true: Segments,
    multipliers: tuple[float, float],
    mw: float,
    money: float,
) -> tuple[float, float]:
    """The positions within reach, since no demand counts as above the cap and no supply as below the floor."""
    rules, segments = result.market.rules, result.solution.problem.segments
    rival_ranks = segments.rank[segments.unit != unit]
    bids = np.outer(multipliers, true.price)
    positions = np.arange(len(demand.price), dtype=float)
    first, last = 0.0, positions[-1]

    def is_level_at(price: float) -> bool:
        there = demand.injection[np.abs(demand.price - price) <= money]
        return len(there) > 1 and there[-1] - there[0] > mw

    if (bids[:, true.lower < 0] > rules.price_cap).any() and demand.price[0] >= rules.price_cap - money:
        if (rival_ranks == Rank.ABOVE_CAP).any() and is_level_at(rules.price_cap):
            raise Unsolved("bids above the cap share by their sizes")
        at_cap = np.interp(-rules.price_cap - money, -demand.price, positions)
        first = min(float(at_cap), float(np.interp(-mw, demand.injection, positions)))
    if (bids[:, true.upper > 0] < rules.price_floor).any() and demand.price[-1] <= rules.price_floor + money:
        if (rival_ranks <= Rank.BELOW_FLOOR).any() and is_level_at(rules.price_floor):
            raise Unsolved("offers below the floor share by their sizes")
        at_floor = np.interp(money - rules.price_floor, -demand.price, positions)
        last = max(float(at_floor), float(np.interp(mw, demand.injection, positions)))
    return first, last
