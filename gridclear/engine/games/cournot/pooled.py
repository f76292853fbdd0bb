"""Equilibria while no line binds: each island is a pool, and a game of its own."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, product
from math import prod
from typing import TypeVar

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.cournot.correlated import correlated
from gridclear.engine.games.cournot.draws import Draws
from gridclear.engine.games.cournot.foresight import assumed_floor, search_quantities
from gridclear.engine.games.cournot.mixed import mixed
from gridclear.engine.games.cournot.pivotal import unbounded
from gridclear.engine.games.cournot.pool import Pool, price_differences
from gridclear.engine.games.cournot.rationing import with_rationing
from gridclear.engine.games.cournot.splits import Candidate, Split, Splits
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
_SAME_PRICE = 1e-5
_MOST_CONGESTED = 16  # equilibria of the pool that are tried on the network in vain
SEARCHED = "A cap or a floor can cut the firms' own MW, so there may be equilibria that were not found."
_WORST_FIRST = (Status.NOT_FOUND, Status.CORRELATED, Status.MIXED, Status.PURE)


@dataclass(frozen=True, eq=False)
class Part:
    """One island's equilibria, in the members' totals."""

    pool: Pool
    status: Status
    plays: list[tuple[Mixture, Regrets]]
    is_continuum: bool = False
    assumed_floor: float | None = None
    is_searched: bool = False  # by the search that all games share

    @property
    def spans_prices(self) -> bool:
        """Minimum outputs that flood the market leave it only one price."""
        return not self.is_searched or self.pool.costs.least.sum() > self.pool.unrationed[1]


def pure_part(pool: Pool, tolerance: float) -> Part | None:
    """The most competitive equilibria and the least. One within the tolerance does not outrank an exact one."""
    firms = pool.firms
    if not len(pool.demand.left) or not len(pool.costs.low):
        totals = pool.sums(firms.market.units.sign * firms.competitive.mw)
        if len(pool.costs.low) and (totals - np.maximum(pool.costs.least, pool.contracted) > firms.tick).any():
            raise unbounded(pool, totals)
        totals = np.clip(totals, pool.costs.least, pool.costs.most)
        return Part(pool, Status.PURE, [(Mixture.pure(totals), Regrets.exact(np.zeros(len(totals))))])
    found = _outermost(Splits(pool))
    if not found and pool.could_run_short() and not pool.crossings:
        raise unbounded(pool, pool.sums(firms.market.units.sign * firms.competitive.mw))
    found = found or _outermost(Splits(pool, tolerance))
    if not found or pool.is_rationed(found[0].totals.sum()):
        return None
    plays = [(Mixture.pure(split.totals), Regrets.exact(split.regrets)) for split in found]
    return Part(pool, Status.PURE, plays, found[0].is_shared)


def _outermost(splits: Splits) -> list[Split]:
    """The first few and the last of those that fill no line. If all do, the first, for `joined` to turn down.

    One that the floor curtails comes back alone, unless another has the same price.
    """
    pool, candidates = splits.pool, deque(splits.candidates)
    found: list[Split] = []
    congested: list[Split] = []
    flooding: list[Split] = []

    def passing(take: Callable[[], Candidate]) -> Iterator[Split]:
        limit = len(congested) + _MOST_CONGESTED
        while candidates and len(congested) < limit and not (found and deadline.is_late()):
            if not (split := splits.split(take())) or _would_flood(pool, split):
                continue
            if not any(_is_same(pool, split, other) for other in found):
                if split.totals.sum() > pool.unrationed[1]:
                    flooding.append(split)
                elif _fits(pool, split.totals):
                    yield split
                else:
                    congested.append(split)

    for take, count in ((candidates.popleft, _MOST_EQUILIBRIA - 1), (candidates.pop, 1)):
        for split in islice(passing(take), count):
            found.append(split)  # one by one, since `passing` reads the list
    candidates = deque(splits.on_flat_pieces([pool.price_at(each.totals.sum()) for each in found]))
    found += list(islice(passing(candidates.popleft), 1))
    found.sort(key=lambda each: -each.totals.sum())
    is_at_floor = bool(found) and pool.price_at(found[0].totals.sum()) <= pool.firms.market.rules.price_floor
    return flooding[:1] if flooding and not is_at_floor else found or congested[:1]


def _is_same(pool: Pool, one: Split, other: Split) -> bool:
    """The two sides of a drop in price are only a tick apart, and firms with no exposure are content on both."""
    first, second = (pool.price_at(each.totals.sum()) for each in (one, other))
    is_near = np.abs(one.totals - other.totals).max() < 10 * pool.firms.tick
    return bool(is_near and abs(first - second) <= _SAME_PRICE * pool.firms.typical_price)


def _would_flood(pool: Pool, split: Split) -> bool:
    """Whether a net buyer gains by a surplus, which has no price here, at a price under everyone's cost."""
    if not len(buyers := np.flatnonzero(pool.could_flood(split.totals))):
        return False
    regrets = Draws(pool).assessed(Mixture.pure(split.totals), 0.0, buyers).regrets
    return bool((regrets > split.regrets + pool.firms.least_money).any())


def _fits(pool: Pool, totals: Floats) -> bool:
    """Whether the island's lines carry these totals with room to spare."""
    firms = pool.firms
    if not firms.has_network:
        return True
    try:
        held = firms.market.with_limits(pool.units, mw := pool.mw_at(totals), mw)
        differences = price_differences(dispatch(held, near=firms.competitive))
    except Infeasible:
        return False
    return not differences[firms.market.units.bus[firms.island == pool.island]].any()


def closest_part(pool: Pool, tolerance: float) -> Part:
    """The stationary point whose regrets pass the tolerance by least, unless the firms are rationed there."""

    def excess(point: tuple[Floats, Floats]) -> float:
        totals, regrets = point
        return float((regrets / allowance(pool.profits(totals, pool.price_at(totals.sum())), tolerance)).max())

    totals, regrets = min(_starts(pool), key=excess)
    if pool.is_rationed(totals.sum()):
        return _with_backstops(pool, tolerance)
    return Part(pool, Status.NOT_FOUND, [(Mixture.pure(totals), Regrets.exact(regrets))])


def searched_part(pool: Pool, tolerance: float) -> Part:
    """A mixed equilibrium, or else a correlated one. None is sought from a point at which lines bind."""
    start, regrets = min(_starts(pool), key=lambda point: point[1].sum())
    closest = Part(pool, Status.NOT_FOUND, [(Mixture.pure(start), Regrets.exact(regrets))])
    if pool.is_rationed(start.sum()):
        return _with_backstops(pool, tolerance)
    if not _fits(pool, start):
        return closest
    draws = Draws(pool)
    play, status = correlated(draws, start, tolerance), Status.CORRELATED
    # That search is the quicker, and shows whether play that is left to chance keeps off the lines' limits.
    if not all(_fits(pool, totals) for totals in play.mixture.profiles):
        return closest
    # On steps alone a mixed equilibrium spreads over a range of totals, which no small finite game reaches.
    if pool.demand.slope.any() and (independent := mixed(draws, start, tolerance)):
        play, status = independent, Status.MIXED
    is_lost = play.excess.max() > 1
    if is_lost and (pool.could_run_short() or pool.could_flood(start).any()):
        return _with_backstops(pool, tolerance)
    status = Status.NOT_FOUND if is_lost else Status.PURE if play.mixture.is_pure else status
    return Part(pool, status, [(play.mixture, Regrets.exact(play.regrets))])


def _starts(pool: Pool) -> list[tuple[Floats, Floats]]:
    """The stationary points, or else competitive play, with their regrets."""
    competitive = pool.sums(pool.firms.market.units.sign * pool.firms.competitive.mw)
    points = [point.totals for point in pool.stationary_points()] or [
        competitive.clip(pool.costs.least, pool.costs.most)
    ]
    return [(totals, pool.regrets(totals, pool.price_at(totals.sum()))) for totals in points]


def _with_backstops(pool: Pool, tolerance: float) -> Part:
    """Rationing needs the search that all games share. Each firm is one unit, so every best response is exact."""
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
    return Part(pool, answer.status, plays, answer.is_continuum, assumed_floor(answer.found[0]), is_searched=True)


def joined(firms: Firms, parts: list[Part], tolerance: float) -> Equilibria | None:
    """The islands' first equilibria together, and then each of the others. None if a line binds in the first.

    Where rationing spoils them all, the first is only the closest.
    """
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
    found = cleared = [leading, *filter(None, others)]
    if status is Status.PURE:
        found = [each for each in cleared if not each.regrets.found.any() or each.excess(tolerance) <= 1 + 1e-6]
    if not found:
        return Equilibria(Status.NOT_FOUND, [leading])
    is_whole = len(found) == len(cleared) and all(part.spans_prices for part in parts)
    warnings = [SEARCHED] * (status is Status.PURE and not is_whole)
    return Equilibria(status, found, any(part.is_continuum for part in parts), warnings=warnings)


def _spanning(ordered: list[T]) -> list[T]:
    """Where there are too many to list, the first few and the last, so that the range of prices is kept."""
    return ordered if len(ordered) <= _MOST_EQUILIBRIA else [*ordered[: _MOST_EQUILIBRIA - 1], ordered[-1]]


def _floor(parts: list[Part]) -> float | None:
    return min((part.assumed_floor for part in parts if part.assumed_floor is not None), default=None)


def _play(firms: Firms, parts: list[Part], choice: list[int]) -> Equilibrium | None:
    """A firm's gains on different islands add up."""
    plays = [(part, *part.plays[index]) for part, index in zip(parts, choice, strict=True)]
    draws = [
        [(part.pool.mw_at(totals), chance) for totals, chance in mixture.likeliest_first()]
        for part, mixture, _ in plays
    ]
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
    found, bounds, is_proven = np.zeros(len(firms.ids)), np.zeros(len(firms.ids)), np.ones(len(firms.ids), np.bool_)
    for part, mixture, pooled in plays:
        regrets = with_rationing(part.pool, mixture, clearings, pooled, is_searched=part.is_searched)
        found[part.pool.members] += regrets.found
        bounds[part.pool.members] += regrets.bounds
        is_proven[part.pool.members] &= regrets.is_proven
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
