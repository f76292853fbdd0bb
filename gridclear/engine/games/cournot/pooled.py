"""Equilibria while no line binds: each island is a pool, and a game of its own."""

from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import TypeVar

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.cournot.foresight import assumed_floor, search_quantities
from gridclear.engine.games.cournot.pivotal import unbounded
from gridclear.engine.games.cournot.pool import Pool, StationaryPoint, price_differences
from gridclear.engine.games.equilibrium.assessment import allowance
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium, Regrets, Status
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.market import Kind, Market, Rules, Units
from gridclear.engine.model.network import Network
from gridclear.errors import Infeasible

T = TypeVar("T")

_MOST_EQUILIBRIA = 4
_WORST_FIRST = (Status.NOT_FOUND, Status.CORRELATED, Status.MIXED, Status.PURE)


@dataclass(frozen=True, eq=False)
class Part:
    """One island's equilibria, in the members' totals."""

    pool: Pool
    status: Status
    plays: list[tuple[Mixture, Regrets]]
    is_continuum: bool = False
    assumed_floor: float | None = None


def pure_part(pool: Pool, tolerance: float) -> Part | None:
    """The stationary points from which no large change pays either."""
    firms = pool.firms
    if not len(pool.demand.left) or not len(pool.costs.low):
        totals = pool.sums(firms.market.units.sign * firms.competitive.mw)
        if len(pool.costs.low) and (totals - np.maximum(pool.costs.least, pool.contracted) > firms.tick).any():
            raise unbounded(pool, totals)
        totals = np.clip(totals, pool.costs.least, pool.costs.most)
        return Part(pool, Status.PURE, [(Mixture.pure(totals), Regrets.exact(np.zeros(len(totals))))])
    found: list[tuple[StationaryPoint, Floats]] = []
    for point in pool.stationary_points():
        if found and deadline.is_late():
            break
        if any(np.abs(point.totals - other.totals).max() < 10 * firms.tick for other, _ in found):
            continue
        price = pool.price_at(point.totals.sum())
        regrets = pool.regrets(point.totals, price)
        if (regrets <= allowance(price * point.totals - pool.costs_at(point.totals), tolerance)).all():
            found.append((point, regrets))
    # A point that merely comes within the tolerance does not outrank an exact equilibrium.
    found = [each for each in found if each[1].max() <= firms.least_money] or found
    if not found and pool.could_run_short() and not next(pool.stationary_points(), None):
        raise unbounded(pool, pool.sums(firms.market.units.sign * firms.competitive.mw))
    # The shared search assumes a floor, and so counts the deviations that have no price here.
    found = [each for each in found if not pool.could_flood(each[0].totals).any()]
    if not found or pool.is_rationed(found[0][0].totals.sum()):
        return None
    plays = [(Mixture.pure(point.totals), Regrets.exact(regrets)) for point, regrets in _spanning(found)]
    return Part(pool, Status.PURE, plays, found[0][0].is_shared)


def searched_part(pool: Pool, tolerance: float) -> Part:
    """The search that all games share, with each firm as one unit so that every best response is exact."""
    names = [pool.firms.ids[firm] for firm in pool.members]
    terms = [FirmTerms(name, contract_mw=mw) for name, mw in zip(names, pool.contracted.tolist(), strict=True)]
    merged = Firms(dispatch(_merged(pool, names)), terms)
    start, count = merged.competitive.mw.copy(), len(names)
    if point := next(pool.stationary_points(), None):
        start[:count] = point.totals
    answer = search_quantities(merged, start, tolerance)
    plays = [
        (Mixture(each.mixture.profiles[:, :count], each.mixture.probabilities), each.regrets) for each in answer.found
    ]
    return Part(pool, answer.status, plays, answer.is_continuum, assumed_floor(answer.found[0]))


def joined(firms: Firms, parts: list[Part]) -> Equilibria | None:
    """The islands' first equilibria together, and then each of the others. None if a line binds in the first."""
    first = [0] * len(parts)
    choices = [
        [*first[:at], other, *first[at + 1 :]] for at, part in enumerate(parts) for other in range(1, len(part.plays))
    ]
    if len(parts) > 1 and (last := [len(part.plays) - 1 for part in parts]) not in [first, *choices]:
        choices.append(last)
    if not (leading := _play(firms, parts, first)):
        return None
    status = min((part.status for part in parts), key=_WORST_FIRST.index, default=Status.PURE)
    others = [_play(firms, parts, choice) for choice in _spanning([first, *choices])[1:] if status is Status.PURE]
    return Equilibria(status, [leading, *filter(None, others)], any(part.is_continuum for part in parts))


def _spanning(ordered: list[T]) -> list[T]:
    """Where there are too many to list, the first few and the last, so that the range of prices is kept."""
    return ordered if len(ordered) <= _MOST_EQUILIBRIA else [*ordered[: _MOST_EQUILIBRIA - 1], ordered[-1]]


def _floor(parts: list[Part]) -> float | None:
    return min((part.assumed_floor for part in parts if part.assumed_floor is not None), default=None)


def _play(firms: Firms, parts: list[Part], choice: list[int]) -> Equilibrium | None:
    """A firm's gains on different islands add up."""
    found, bounds, is_proven = np.zeros(len(firms.ids)), np.zeros(len(firms.ids)), np.ones(len(firms.ids), np.bool_)
    draws = []
    for part, index in zip(parts, choice, strict=True):
        (mixture, regrets), members = part.plays[index], part.pool.members
        found[members] += regrets.found
        bounds[members] += regrets.bounds
        is_proven[members] &= regrets.is_proven
        draws.append([(part.pool.mw_at(totals), chance) for totals, chance in mixture.likeliest_first()])
    profiles, chances, clearings = [], [], []
    for draw in product(*draws):
        mw = firms.market.units.min_mw.copy()
        for part, (own, _) in zip(parts, draw, strict=True):
            mw[part.pool.units] = own
        fixed = firms.fixed_at(mw)
        if (floor := _floor(parts)) is not None:
            fixed = replace(fixed, rules=replace(fixed.rules, price_floor=floor))
        try:
            clearings.append(dispatch(fixed, near=firms.competitive))
        except Infeasible:
            return None
        if price_differences(clearings[-1]).any():
            return None
        profiles.append(mw)
        chances.append(prod(chance for _, chance in draw))
    return Equilibrium(
        firms, Mixture(np.array(profiles), np.array(chances)), clearings, Regrets(found, bounds, is_proven)
    )


def _merged(pool: Pool, names: list[str]) -> Market:
    """The island as a market without a network, in which each firm has one offer."""
    market, costs, count = pool.firms.market, pool.costs, len(names)
    point, firm, zero = market.of(pool.others), np.arange(count), np.zeros(count)
    # A curve must reach zero MW, so level pieces are added at both ends.
    lowest, highest = zero.copy(), zero.copy()
    lowest[costs.group[::-1]], highest[costs.group] = costs.low[::-1], costs.high
    pieces = np.hstack(
        [
            [costs.least.clip(max=0.0), costs.least, lowest, zero],
            [costs.start, costs.end, costs.low, costs.slope],
            [costs.most, costs.most.clip(min=0.0), highest, zero],
            [point.curves.start, point.curves.end, point.curves.price, point.curves.slope],
        ]
    )
    unit = np.concatenate([firm, costs.group, firm, point.curves.unit + count])
    order = np.argsort(unit, kind="stable")
    curves, others = Curves(unit[order], *pieces[:, order]), point.units
    fixed_cost = pool.costs_at(costs.least) - curves.area(np.append(costs.least, others.min_mw))[:count]
    units = Units(
        ids=(*names, *others.ids),
        owners=(*names, *others.owners),
        kind=np.append(np.full(count, Kind.OFFER), others.kind),
        bus=np.zeros(count + len(others.ids), np.intp),
        min_mw=np.append(costs.least, others.min_mw),
        max_mw=np.append(costs.most, others.max_mw),
        fixed_cost=np.append(fixed_cost, others.fixed_cost),
    )
    return Market(Network.pool(), units, curves, Rules(market.rules.price_cap, market.rules.price_floor))
