"""The most that a firm can earn in a pool or a few zones, and where.

Zones are taken from the cheapest to the dearest, a set of one price at a time, with every transfer full in the
direction of the price. Dynamic programming over the sets and the prices finds the best such order.
"""

from functools import cache

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.formulation.merit_order import clear_pool
from gridclear.engine.games.game import StrategySpace
from gridclear.engine.games.response.bounds import Bound
from gridclear.engine.games.zonal.outcomes import Outcomes, Reach
from gridclear.engine.games.zonal.position import Position

_MOST_REFINEMENTS = 30
_CUTS = np.linspace(0, 1, 33)

Step = tuple[int, int, Outcomes]  # the cheaper zones, the next set, and what the firm can bring about there


def best_outcome(position: Position, space: StrategySpace, gap: float) -> Bound:
    """The bound is within `gap` of the point's payoff."""
    zones, outcomes = position.zones, cache(Reach(position, space).outcomes)
    steps: list[Step] = []
    reached = {0}
    for cheaper in range(zones.all):
        deadline.check()
        for group in zones.connected_sets if cheaper in reached else ():
            if not group & cheaper and (found := outcomes(group, cheaper & zones.neighbours(group))):
                steps.append((cheaper, group, found))
                reached.add(cheaper | group)
    if zones.all not in reached:
        return Bound(np.inf)
    distinct = list({id(found): found for _, _, found in steps}.values())
    grid = np.unique(np.concatenate([prices for each in distinct for prices in (*each.price, each.peaks[1])]))
    for _ in range(_MOST_REFINEMENTS):
        payoffs = {id(each): each.on(grid) for each in distinct}
        payoff, chosen = _best_order(steps, {key: both[0] for key, both in payoffs.items()}, zones.all)
        if len(zones) == 1:  # with no two prices to tie, the peaks are all on the grid
            ceiling = payoff
            break
        ceiling, doubtful = _best_order(steps, {key: both[1] for key, both in payoffs.items()}, zones.all)
        if not ceiling > payoff + gap:
            break
        around = [np.clip([place - 1, place + 1], 0, len(grid) - 1) for _, place in doubtful]
        grid = np.union1d(grid, [grid[low] + _CUTS * (grid[high] - grid[low]) for low, high in around])
        chosen = []
    if not np.isfinite(payoff) or not chosen:
        return Bound(np.inf)
    return Bound(
        ceiling + position.fixed_payoff,
        *point_of(position, [(step[1], step[2].mw_at(grid[place]), grid[place]) for step, place in chosen]),
    )


def point_of(position: Position, groups: list[tuple[int, float, float]]) -> tuple[Floats, Floats]:
    """The injection and the price at each of the firm's units, from its MW and the price in each set of zones."""
    injection, prices = position.true_forced.copy(), np.zeros(len(position.zone))
    for zones, mw, price in groups:
        prices[position.zones.members[zones][position.zone]] = price
        if len(segments := position.among(position.own_segments, zones)):
            injection += sum_by(segments.unit, clear_pool(segments, mw)[0], len(injection))
    return injection, prices


def _best_order(steps: list[Step], payoffs: dict[int, Floats], everywhere: int) -> tuple[float, list[tuple[Step, int]]]:
    """The best total, and its steps, each with its price's place in the grid. Of equal totals, the lowest prices."""
    best = {0: np.zeros(len(next(iter(payoffs.values()))))}  # for each set, with no price past each place
    for cheaper, group, found in steps:
        total = np.maximum.accumulate(best[cheaper] + payoffs[id(found)])
        best[cheaper | group] = np.maximum(best.get(cheaper | group, total), total)
    chosen, zones, end = [], everywhere, len(best[0])
    while zones and best[everywhere][-1] > -np.inf:
        last = [step for step in steps if step[0] | step[1] == zones]
        totals = np.array([(best[step[0]] + payoffs[id(step[2])])[:end] for step in last])
        place, which = divmod(int(totals.T.argmax()), len(last))
        chosen.append((last[which], place))
        zones, end = last[which][0], place + 1
    return float(best[everywhere][-1]), chosen
