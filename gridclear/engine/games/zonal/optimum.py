"""The most that a firm can earn in a pool or a few zones, and where.

Zones are taken from the cheapest to the dearest, a set of one price at a time, with every transfer full in the
direction of the price. Dynamic programming over the sets and the prices finds the best such order.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.formulation.merit_order import clear_pool
from gridclear.engine.games.bound import Bound
from gridclear.engine.games.zonal.outcomes import Outcomes, Reach
from gridclear.engine.games.zonal.position import Position

_MOST_REFINEMENTS = 30
_CUTS = np.linspace(0, 1, 33)


class Step(NamedTuple):
    cheaper: int
    group: int  # the next set of zones
    outcomes: Outcomes
    is_lifted: bool  # to the highest price of the cheaper zones


def best_outcome(position: Position, gap: float) -> Bound:
    """The bound is within `gap` of the point's payoff."""
    zones = position.zones
    if not (steps := _steps(position)):
        return Bound(np.inf)
    distinct = list(dict.fromkeys(step.outcomes for step in steps))
    grid = np.unique(np.concatenate([prices for each in distinct for prices in (*each.price, each.peaks[1])]))
    for _ in range(_MOST_REFINEMENTS):
        both = {each: each.on(grid) for each in distinct}
        ceiling, doubtful = payoff, chosen = _best_order(steps, {each: both[each][0] for each in distinct}, zones.all)
        # Two sets of zones may do best at one price that is a peak of neither.
        if len(zones) > 1 and any(each.is_curved for each in distinct):
            ceiling, doubtful = _best_order(steps, {each: both[each][1] for each in distinct}, zones.all)
        if not chosen:
            break
        if ceiling <= payoff + gap:
            groups = [(step.group, step.outcomes.mw_at(grid[place]), grid[place]) for step, place in chosen]
            return Bound(ceiling + position.fixed_payoff, *point_of(position, groups))
        around = [np.clip([place - 1, place + 1], 0, len(grid) - 1) for _, place in doubtful]
        grid = np.union1d(grid, [grid[low] + _CUTS * (grid[high] - grid[low]) for low, high in around])
    return Bound(np.inf)


def _steps(position: Position) -> list[Step]:
    """Each set's after those that lead to it; none if they do not cover all zones."""
    zones, outcomes, steps, reached = position.zones, cache(Reach(position).outcomes), [], {0}
    for cheaper in range(zones.all):
        deadline.check()
        for group in (each for each in zones.connected_sets if cheaper in reached and not each & cheaper):
            beside = cheaper & zones.neighbours(group)
            for is_lifted in (False, True)[: 1 + bool(beside and not zones.has_lines)]:
                if found := outcomes(group, beside, is_lifted):
                    steps.append(Step(cheaper, group, found, is_lifted))
                    reached.add(cheaper | group)
    return steps if zones.all in reached else []


def point_of(position: Position, groups: list[tuple[int, float, float]]) -> tuple[Floats, Floats, bool]:
    """The point of a `Bound`, from the firm's MW and the price in each set of zones."""
    injection, prices = position.true_forced.copy(), np.zeros(len(position.zone))
    for zones, mw, price in groups:
        prices[position.zones.members[zones][position.zone]] = price
        if len(segments := position.among(position.own_segments, zones)):
            injection += sum_by(segments.unit, clear_pool(segments, mw)[0], len(injection))
    rivals = ((position.rivals(zones), price) for zones, _, price in groups if price < position.rules.price_cap)
    return injection, prices, any(stack.most_at(price) > stack.least_at(price) for stack, price in rivals)


def _best_order(
    steps: list[Step], payoffs: dict[Outcomes, Floats], everywhere: int
) -> tuple[float, list[tuple[Step, int]]]:
    """The best total, and its steps, each with its price's place in the grid. Of equal totals, the lowest prices."""
    best = {0: np.zeros(len(next(iter(payoffs.values()))))}  # for each set, by the place of its highest price

    def totals(step: Step) -> Floats:
        before = best[step.cheaper]
        return (before if step.is_lifted else np.maximum.accumulate(before)) + payoffs[step.outcomes]

    for step in steps:
        zones = step.cheaper | step.group
        best[zones] = np.maximum(best.get(zones, -np.inf), totals(step))
    chosen, zones, places = [], everywhere, range(len(best[0]))
    while zones and best[everywhere].max() > -np.inf:
        place = places[int(best[zones][places.start : places.stop].argmax())]
        step = max((each for each in steps if each.cheaper | each.group == zones), key=lambda each: totals(each)[place])
        chosen.append((step, place))
        zones, places = step.cheaper, range(place if step.is_lifted else 0, place + 1)
    return float(best[everywhere].max()), chosen
