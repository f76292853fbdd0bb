"""One island as the firms see it when price differences are given: a pool, in which only a firm's total matters.

At the pool's price p and total Q, a firm with contract K is content where  p - s * (q - K) = its marginal cost,
s being the fall in price for each MW. Walking down the demand curve, with s turning at each kink from one slope to
the next, the firms' wish to sell less Q changes sign at each point where all are content with one s. A best response
is the best of one parabola for each pair of a piece of the firm's costs and a piece of demand, so it is global.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, replaced, sum_by
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.segments import Segments
from gridclear.engine.clearing.settlement import values
from gridclear.engine.games.cournot.stacks import Stacks
from gridclear.engine.games.firms import Firms

_UPRIGHT = 1e9  # times a typical slope: what stands for a drop in price
_HALVINGS = 44
_MOST_POINTS = 10
_BATCH = 16_000  # numbers in one array, which then stays in the cache


class Demand(NamedTuple):
    """What the price takers buy from the firms. On `left..right` MW the price falls from `top` at `slope`."""

    left: Floats
    right: Floats
    top: Floats
    slope: Floats


@dataclass(frozen=True, eq=False)
class StationaryPoint:
    """A point at which no firm gains by a small change."""

    totals: Floats
    slope: float
    is_on_kink: bool


class Crossing(NamedTuple):
    """Two nodes of MW, price and slope, with a stationary point between them."""

    first: Floats
    last: Floats

    @property
    def is_on_kink(self) -> bool:
        return bool(self.first[0] == self.last[0])


def price_differences(result: Dispatch) -> Floats:
    """By how much each bus's price exceeds its island's `energy`."""
    solution, grid = result.solution, result.solution.problem.grid
    differences = solution.price - solution.energy[grid.area[grid.island]]
    return np.where(np.abs(differences) > solution.price_tolerance, differences, 0.0)


class Pool:
    """Arrays run over `members`, the firms that have units on the island."""

    def __init__(self, firms: Firms, island: int, differences: Floats | None = None) -> None:
        """`differences` gives, by bus, how far its price lies above the pool's."""
        self.firms, self.island, self.differences = firms, island, differences
        here = firms.island == island
        self.units: Ints = np.flatnonzero(here & firms.held)
        self.others: Ints = np.flatnonzero(here & ~firms.held)
        self.members, self.member_of = np.unique(firms.holder[self.units], return_inverse=True)
        self.contracted = self.sums(firms.contracted)

        def local(segments: Segments) -> Segments:
            kept = segments[here[segments.unit]]
            return kept if differences is None else replace(kept, price=kept.price - differences[kept.bus])

        own, others = local(firms.own_segments[0]), local(firms.other_segments[0])
        member = np.searchsorted(self.members, firms.holder[own.unit])
        self.costs = Stacks.of(own, member, self.sums(firms.own_segments[1]))
        self._others = Stacks.of(others, np.zeros(len(others), np.intp), firms.other_segments[1][here].sum()[None])

    def sums(self, by_unit: Floats) -> Floats:
        return sum_by(self.member_of, by_unit[self.units], len(self.members))

    def mw_at(self, totals: Floats) -> Floats:
        """The cheapest MW of `units` that give each firm its total."""
        units, costs = self.firms.market.units, self.costs
        place = np.searchsorted(self.units, costs.segments.unit)
        injection = self.firms.own_segments[1][self.units] + sum_by(place, costs.shared_out(totals), len(self.units))
        return np.clip(units.sign[self.units] * injection, units.min_mw[self.units], units.max_mw[self.units])

    def costs_at(self, totals: Floats) -> Floats:
        """Each firm's costs, less the benefits of its bids."""
        market = self.firms.market
        return self.sums(
            market.units.sign * values(market, replaced(market.units.min_mw, self.units, self.mw_at(totals)))
        )

    def price_at(self, mw: float) -> float:
        return float(self.prices_at(np.asarray(mw)))

    def prices_at(self, mw: Floats) -> Floats:
        left, _, top, slope = self.demand
        piece = np.maximum(np.searchsorted(left, mw + self.firms.tick / 100, "right") - 1, 0)
        prices: Floats = top[piece] - slope[piece] * (mw - left[piece])
        return prices

    def profits(self, totals: Floats, price: Floats | float) -> Floats:
        """The last axis runs over the firms."""
        return price * totals - self.costs.area_to(np.arange(len(self.members)), totals) - self._least_costs

    def payoffs(self, firm: Ints, totals: Floats, price: Floats) -> Floats:
        """Of these firms, but for a constant. The arguments broadcast."""
        return (totals - self.contracted[firm]) * price - self.costs.area_to(firm, totals)

    @cached_property
    def _least_costs(self) -> Floats:
        return self.costs_at(self.costs.least)

    @property
    def unrationed(self) -> tuple[float, float]:
        """The least and the most that the firms can sell before the cap or the floor cuts their own quantities."""
        margin = self.firms.tick / 100
        return self.least_demand - margin, margin - float(self._others.least[0])

    def is_rationed(self, mw: float) -> bool:
        return not self.unrationed[0] <= mw <= self.unrationed[1]

    def could_run_short(self) -> bool:
        """Whether the firms can sell less than must be bought, with no cap to shed the point."""
        return (
            self.firms.market.rules.price_cap == np.inf and self.least_demand > self.costs.least.sum() + self.firms.tick
        )

    def could_flood(self, totals: Floats) -> Bools:
        """The firms that, still net buyers, can leave more output than the market takes, with no floor to price it."""
        enough = -self._others.least[0] - (totals.sum() - totals)
        is_open = self.firms.market.rules.price_floor == -np.inf
        floods: Bools = is_open & (enough + self.firms.tick < np.minimum(self.costs.most, self.contracted))
        return floods

    @property
    def least_demand(self) -> float:
        """What the price takers buy at any price."""
        return -float(self._others.most[0])

    @cached_property
    def demand(self) -> Demand:
        """The operator takes the lower price at a drop, so the piece before one ends a tick early."""
        stack, rules = self._others, self.firms.market.rules
        pieces = np.array([-stack.end, -stack.start, stack.high, stack.slope]).T[::-1]
        if self.differences is None:
            # Past the ends the firms are rationed. Those MW count as traded here, and `rationing` corrects for that.
            least, most, far = self.least_demand, -stack.least[0], np.abs(self.costs.width).sum() + self.firms.volume
            before = [[least - far, least, rules.price_cap, 0.0]] if rules.price_cap < np.inf else []
            after = [[most, most + far, rules.price_floor, 0.0]] if rules.price_floor > -np.inf else []
            pieces = np.concatenate([np.reshape(before, (-1, 4)), pieces, np.reshape(after, (-1, 4))])
        left, right, top, slope = pieces.T.copy()
        drops = (top - slope * (right - left))[:-1] - top[1:] > 1e-9 * (1 + np.abs(top[1:]))
        right[:-1] -= drops * np.minimum(self.firms.tick, (right - left)[:-1] / 2)
        return Demand(left, right, top, slope)

    def supply(self, price: Floats | float, slope: Floats | float) -> Floats:
        """How far the firms fill each piece of their costs; the last axis runs over the pieces."""
        costs = self.costs
        margin = price - costs.low - slope * (costs.start - self.contracted[costs.group])
        steepness = costs.slope + slope
        wanted = np.divide(margin, steepness, out=np.where(margin >= 0, np.inf, 0.0), where=steepness > 0)
        filled: Floats = np.minimum(np.maximum(wanted, 0.0), costs.width)
        return filled

    def content(self, price: Floats, slope: Floats, *, least: bool = False) -> Floats:
        """The most, or the `least`, with which each firm is content; the last axis runs over the firms."""
        costs, shape = self.costs, np.broadcast_shapes(price.shape, slope.shape, self.members.shape)
        first, final = costs.edges[:-1].clip(max=len(costs.low) - 1), costs.edges[1:] - 1
        # A little slack, so that a tie is not decided by rounding.
        target = price + slope * self.contracted + (-1e-12 if least else 1e-12) * (1 + np.abs(price))
        piece = np.broadcast_to(first, shape)
        for power in range(int(np.diff(costs.edges).max() - 1).bit_length())[::-1]:
            ahead = np.minimum(piece + 2**power, np.maximum(final, first))
            piece = np.where(costs.low[ahead] + slope * costs.start[ahead] <= target, ahead, piece)
        margin, steepness = target - costs.low[piece] - slope * costs.start[piece], costs.slope[piece] + slope
        wanted = np.divide(margin, steepness, out=np.where(margin >= 0, np.inf, 0.0), where=steepness > 0)
        totals = costs.start[piece] + np.minimum(np.maximum(wanted, 0.0), costs.width[piece])
        return np.where(costs.most > costs.least, totals, costs.least)

    def stationary_points(self, near: float | None = None) -> Iterator[StationaryPoint]:
        """The one with the most output, and so the nearest to competition, comes first.

        Fine steps have one at almost every drop. Then only a few are given: those `near` a total, or else those that
        are nearest to an equilibrium of demand with its steps smoothed.
        """
        crossings = self.crossings
        if len(crossings) > _MOST_POINTS:
            mw = np.array([each.first[0] for each in crossings])
            distance = np.abs(mw - (self._smoothed_supply(mw) if near is None else near))
            crossings = [crossings[place] for place in np.sort(np.argsort(distance, kind="stable")[:_MOST_POINTS])]
        return map(self.point_on, crossings)

    def _smoothed_supply(self, mw: Floats) -> Floats:
        price, left, right = self.prices_at(mw)[:, None], self.demand.left[0], self.demand.right[-1]
        reach = np.abs(self.content(price, np.zeros(1)) - self.contracted).max(axis=1) / 8 + self.firms.tick
        fall = self.prices_at((mw - reach).clip(left)) - self.prices_at((mw + reach).clip(max=right))
        supply: Floats = self.content(price, (fall / (2 * reach)).clip(0.0)[:, None]).sum(axis=1)
        return supply

    @cached_property
    def crossings(self) -> list[Crossing]:
        path = self._path
        if not len(path):
            return []
        least, most, margin = self.costs.least.sum(), self.costs.most.sum(), self.firms.tick / 100
        excess = np.where(path[:, 0] < least, np.inf, -np.inf)
        within = np.flatnonzero((path[:, 0] >= least - margin) & (path[:, 0] <= most + margin))
        if len(within) * len(self.costs.low) <= _BATCH:
            excess[within] = least + self.supply(path[within, 1:2], path[within, 2:]).sum(axis=1) - path[within, 0]
        else:
            for batch in np.array_split(within, 1 + len(within) * len(self.members) // _BATCH):
                excess[batch] = self.content(path[batch, 1:2], path[batch, 2:]).sum(axis=1) - path[batch, 0]
        enough = excess >= -margin
        found = [Crossing(path[-1], path[-1])] * bool(abs(excess[-1]) <= margin)
        found += [Crossing(path[node], path[node + 1]) for node in np.flatnonzero(enough[:-1] & ~enough[1:])[::-1]]
        if self.differences is None and excess[-3] > margin:
            # Demand ends here. That holds back even a firm that has sold forward more than it makes.
            wanted = self.costs.low + path[-3, 2] * (self.costs.start - self.contracted[self.costs.group])
            found.append(Crossing(path[-3], np.array([path[-3, 0], wanted.min() - 1, path[-3, 2]])))
        return found

    def regrets(self, totals: Floats, price: float, losses: float = 0.0) -> Floats:
        """The most that each firm gains by another total, from these at this price; it already splits its own well."""
        return self.best_responses(totals, price, losses)[0]

    def best_responses(
        self, totals: Floats, price: float, losses: float = 0.0, shortfall: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """Those regrets, and the totals that gain them. A firm now earns its `shortfall` less than its total would."""
        costs, demand = self.costs, self.demand
        firm, contracted = costs.group, self.contracted[costs.group]
        rivals = (totals.sum() - losses - totals)[firm]
        paid = sum_by(firm, costs.areas(costs.filled(totals)), len(totals))
        # What a firm has gained so far, but for revenue, on reaching the start of each piece.
        head_start = (paid + shortfall - (totals - self.contracted) * price)[firm] - costs.area_before
        # The upper price still holds within the tick before a drop, where a firm's least MW may leave the total.
        tick = self.firms.tick
        ends = np.maximum(demand.right + tick / 100, np.append(demand.left[1:], -np.inf) - tick / 1000)
        first = np.searchsorted(ends, rivals + costs.start)
        count = np.searchsorted(demand.left, rivals + costs.end + self.firms.tick / 100, "right") - first
        regrets, responses = np.zeros(len(totals)), totals.copy()
        for batch in np.array_split(np.arange(len(firm)), 1 + count.sum() // _BATCH):
            own = np.repeat(batch, count[batch])
            piece = first[own] + np.arange(len(own)) - np.repeat(np.cumsum(count[batch]) - count[batch], count[batch])
            begun, slope = rivals[own] + costs.start[own] - demand.left[piece], demand.slope[piece]
            at_start, exposed = demand.top[piece] - slope * begun, costs.start[own] - contracted[own]
            linear, curvature = at_start - slope * exposed - costs.low[own], 2 * slope + costs.slope[own]
            best = np.divide(linear, curvature, out=np.where(linear > 0, np.inf, 0.0), where=curvature > 0)
            best = np.clip(np.clip(best, -begun, (demand.right - demand.left)[piece] - begun), 0.0, costs.width[own])
            gain = head_start[own] + exposed * at_start + best * (linear - curvature * best / 2)
            np.maximum.at(regrets, firm[own], gain)
            wins = gain == regrets[firm[own]]
            responses[firm[own[wins]]] = costs.start[own[wins]] + best[wins]
        return regrets, responses

    @property
    def upright(self) -> float:
        """The slope that stands for a drop in price."""
        return _UPRIGHT * self._typical_slope

    @cached_property
    def _path(self) -> Floats:
        """Rows of MW, price and slope: each piece's two ends, and then an upright turn if the price drops there."""
        left, right, top, slope = self.demand
        bottom, upright = top - slope * (right - left), np.full(len(left), self.upright)
        following = np.append(left[1:], right[-1:]), np.append(top[1:], bottom[-1:])
        nodes = np.array([[left, top, slope], [right, bottom, slope], [right, bottom, upright], [*following, upright]])
        drops = np.append(right[:-1] < left[1:], True)[: len(left)]
        path: Floats = nodes.transpose(2, 0, 1)[np.column_stack([np.ones((len(left), 2), np.bool_), drops, drops])]
        return path

    @cached_property
    def _typical_slope(self) -> float:
        return (1 + float(np.abs(np.nan_to_num(self.firms.competitive.price)).max())) / self.firms.volume

    def point_on(self, crossing: Crossing) -> StationaryPoint:
        """Bisect, and then mix the two sides so that supply meets demand exactly even where blocks tie."""
        costs, typical, least = self.costs, self._typical_slope, self.costs.least.sum()

        def trial(node: Floats) -> tuple[Floats, Floats, float, int]:
            filled = self.supply(node[1], node[2])
            return node, filled, least + filled.sum() - node[0], int(np.count_nonzero(filled))

        over, under = map(trial, crossing)
        for _ in range(_HALVINGS if over[2] > 0 else 0):
            low, high = over[0][2], under[0][2]
            is_straight = abs(high - low) <= 1e-7 * low and over[3] == under[3]
            if is_straight and np.array_equal(over[1] == costs.width, under[1] == costs.width):
                break
            node = (over[0] + under[0]) / 2
            if low != high:
                # Halved as an angle is, since one end may be upright.
                node[2] = (low * (typical + high) + high * (typical + low)) / (2 * typical + low + high)
            middle = trial(node)
            over, under = (middle, under) if middle[2] >= 0 else (over, middle)
        share = min(max(over[2], 0.0) / (over[2] - under[2]), 1.0) if over[2] > under[2] else 0.0
        totals = costs.totals(over[1] + share * (under[1] - over[1]))
        return StationaryPoint(totals, float(over[0][2] + share * (under[0][2] - over[0][2])), crossing.is_on_kink)
