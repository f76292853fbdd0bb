"""Regrets where a cap or a floor cuts the firms' own MW.

A pool counts every MW as traded. The operator cuts pro rata instead, whatever each unit is worth to its firm. So a firm
that is cut earns something else than the pool says, and is spared some of the MW that lose money at that price.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from gridclear.engine.arrays import Bools, Floats, replaced
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.settlement import payments, values
from gridclear.engine.games.cournot.draws import Draws
from gridclear.engine.games.cournot.pool import Demand, Pool
from gridclear.engine.games.equilibrium.result import Regrets
from gridclear.engine.games.mixture import Mixture

_CUT = 100  # ticks
_MOST_HALVINGS = 60


def with_rationing(
    pool: Pool, play: Mixture, clearings: list[Dispatch], regrets: Regrets, *, is_searched: bool
) -> Regrets:
    """The members' regrets at these clearings of their totals. The shared search is exact for a firm of one unit."""
    firms, units = pool.firms, pool.firms.market.units
    if not len(pool.costs.low) or np.isinf([clearings[0].market.rules.price_floor, firms.market.rules.price_cap]).all():
        return regrets
    is_fleet = pool.sums(1.0 * ((units.min_mw != 0) | (units.max_mw != 0))) > 1
    is_open = is_fleet | (not is_searched)
    is_cut = is_open & np.any([pool.sums(_cuts(each)) > _CUT * firms.tick for each in clearings], axis=0)
    # That search nets each firm's sales and purchases, and so misjudges everyone's share of a cut.
    ends = units.sign * np.array([units.min_mw, units.max_mw])
    sells, buys = pool.sums(ends.max(axis=0).clip(0.0)), pool.sums(-ends.min(axis=0).clip(max=0.0))
    is_cut |= is_searched and bool((is_fleet & (sells * buys > 0)).any())
    if play.is_pure:
        found, bounds = _at_one_profile(pool, play.profiles[0], clearings[0], regrets, is_cut, is_fleet)
    else:
        found, bounds = regrets.found, np.where(is_cut, np.inf, regrets.bounds)
        for firm, gain in _against_draws(pool, play, is_open & ~is_cut, bounds + firms.least_money):
            bounds[firm] = max(bounds[firm], gain)
    is_close = bounds <= np.where(is_cut, found, regrets.bounds) + firms.least_money
    return Regrets(found, np.maximum(bounds, found), regrets.is_proven & is_close)


def _cuts(clearing: Dispatch) -> Floats:
    units = clearing.market.units
    cuts: Floats = np.abs(clearing.mw - clearing.mw.clip(units.min_mw, units.max_mw))
    return cuts


def _at_one_profile(
    pool: Pool, totals: Floats, clearing: Dispatch, regrets: Regrets, is_cut: Bools, is_fleet: Bools
) -> tuple[Floats, Floats]:
    """Gains and their bounds. Only a minimum is worth escaping, and only other units can dilute it."""
    market, costs, found, bounds = pool.firms.market, pool.costs, regrets.found, regrets.bounds
    is_bound = is_fleet & (pool.sums(np.abs(market.units.least_mw)) > 0)
    if not (is_cut | is_bound).any():
        return found, bounds
    price = float(clearing.solution.energy[pool.island])
    profits = pool.sums(market.units.sign * (payments(clearing) - values(market, clearing.mw)))
    if is_cut.any():
        shortfall = pool.profits(totals, price) - profits
        found = np.where(is_cut, _without_rationing(pool).best_responses(totals, price, 0.0, shortfall)[0], found)
        is_priced = clearing.market.rules.price_floor == market.rules.price_floor
        bounds = np.where(
            is_cut, pool.best_responses(totals, price, 0.0, shortfall)[0] if is_priced else np.inf, bounds
        )
    for limit in _limits(pool):
        relief = limit.relief(totals, limit.furthest, market.units.least_mw) * is_bound
        wanted = limit.way * pool.content(np.asarray(limit.price), np.zeros(1))
        best = (limit.way * np.maximum(wanted, limit.way * limit.edge(totals))).clip(costs.least, costs.most)
        gain = pool.profits(best, limit.price) - profits - pool.contracted * (limit.price - price)
        bounds = np.where(relief > 0, np.maximum(bounds, gain + relief), bounds)
    return found, bounds


def _against_draws(pool: Pool, play: Mixture, chosen: Bools, known: Floats) -> Iterator[tuple[int, float]]:
    """Firms, with bounds on what they gain by MW that are cut in some draws. There any MW may be worth escaping.

    A stretch of totals whose bound passes the `known` one is halved, since it is loose by what its ends differ.
    """
    costs, draws = pool.costs, Draws(pool)
    for limit in _limits(pool):
        edge = (limit.way * (limit.way * limit.edge(play.profiles)).min(axis=0)).clip(costs.least, costs.most)
        for firm in np.flatnonzero(chosen & (edge != limit.furthest)).tolist():
            stretches, halvings = [(float(edge[firm]), float(limit.furthest[firm]))], 0
            while stretches:
                near, far = stretches.pop(0)
                relief = play.probabilities @ limit.most_relief(play.profiles, replaced(edge, firm, far))[:, firm]
                gain = draws.best_gain(play, firm, *sorted([near, far])) + relief if relief > 0 else 0.0
                if gain > known[firm] and (halvings := halvings + 1) <= _MOST_HALVINGS:
                    stretches += pairwise([near, (near + far) / 2, far])
                else:
                    yield firm, float(gain)


def _without_rationing(pool: Pool) -> Pool:
    """With only the demand that lies between the floor and the cap."""
    demand, rules, inner = pool.demand, pool.firms.market.rules, copy(pool)
    is_ruled = (demand.slope == 0) & ((demand.top >= rules.price_cap) | (demand.top <= rules.price_floor))
    inner.demand = Demand(*(each[~is_ruled] for each in demand))
    return inner


@dataclass(frozen=True, eq=False)
class _Limit:
    """The floor, which cuts injections and has a `way` of 1, or the cap. Totals' last axis runs over the firms."""

    pool: Pool
    way: int
    price: float

    @cached_property
    def _room(self) -> float:
        units, others = self.pool.firms.limited.units, self.pool.others
        ends = self.way * units.sign[others] * np.array([units.min_mw, units.max_mw])[:, others]
        return -self.way * float(ends.min(axis=0).sum())

    @property
    def furthest(self) -> Floats:
        return self.pool.costs.most if self.way > 0 else self.pool.costs.least

    def edge(self, totals: Floats) -> Floats:
        """Each firm's total past which some MW are cut."""
        edge: Floats = self._room - (totals.sum(axis=-1, keepdims=True) - totals)
        return edge

    def most_relief(self, totals: Floats, new: Floats) -> Floats:
        """`relief` on any of its MW. Its rivals are cut too, so a firm ends between the edge and its `new` total.
        Unless that breaks a minimum, it earns no more than by choosing where it ends."""
        pool, units, way = self.pool, self.pool.firms.limited.units, self.way
        relief = self.relief(totals, new, np.where(way * units.sign > 0, units.max_mw, units.min_mw))
        wanted = way * pool.content(np.asarray(self.price), np.zeros(1))
        end = way * np.minimum(np.maximum(wanted, way * self.edge(totals)), way * new)
        saved = pool.profits(end.clip(pool.costs.least, pool.costs.most), self.price) - pool.profits(new, self.price)
        has_minimum = pool.sums((way * units.sign * units.least_mw).clip(0.0)) > 0
        return np.where(has_minimum, relief, np.minimum(relief, saved))

    def relief(self, totals: Floats, new: Floats, mw: Floats) -> Floats:
        """The most that each firm saves on these MW of its units, if it alone moves to its `new` total."""
        pool, market = self.pool, self.pool.firms.market
        units, curves = market.units, market.curves
        excess = (self.way * (new - self.edge(totals))).clip(0.0)
        size, reach = (self.way * units.sign * mw).clip(0.0), mw[curves.unit]
        ends = np.array([curves.start, curves.end]).clip(reach.clip(max=0.0), reach.clip(min=0.0))
        losses = (self.way * (curves.price + curves.slope * (ends - curves.start) - self.price)).max(axis=0)
        by_unit, by_firm = np.zeros(len(size)), np.zeros(len(pool.members))
        np.maximum.at(by_unit, curves.unit, losses * (ends[1] > ends[0]) * (size[curves.unit] > 0))
        np.maximum.at(by_firm, pool.member_of, by_unit[pool.units])
        relief: Floats = np.minimum(excess * by_firm, pool.sums(size * by_unit))
        return relief


def _limits(pool: Pool) -> list[_Limit]:
    rules = pool.firms.market.rules
    return [
        _Limit(pool, way, price) for way, price in ((1, rules.price_floor), (-1, rules.price_cap)) if np.isfinite(price)
    ]
