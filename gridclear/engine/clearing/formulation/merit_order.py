"""Clearing without line limits, in n log n time and with no solver."""

from bisect import bisect_left

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.formulation.problem import Problem, Solution, price_tolerance
from gridclear.engine.clearing.formulation.segments import Segments


def merit_order(problem: Problem) -> Solution:
    """Clear each island as a pool. One that cannot balance comes back as near to balance as it gets.

    Links carry as little as they may.
    """
    if not problem.pools:
        problem.pools.extend(_clear_islands(problem))
    x, energy = problem.pools
    return Solution(problem, x, energy, np.zeros(len(problem.lower)))


def _clear_islands(problem: Problem) -> tuple[Floats, Floats]:
    segments = problem.segments
    if len(problem.links):
        x, is_unit = np.clip(0.0, segments.lower, segments.upper), segments.bus < problem.grid.bus_count
        x[is_unit], energy = _clear_islands(problem.holding(x, is_unit))
        return x, energy
    need = -problem.island_sums(problem.fixed)
    x, energy = np.zeros(len(segments)), np.zeros(len(need))
    if len(problem.islands) == 1:
        island = problem.islands[0]
        x, energy[island] = clear_pool(segments, need[island])
    elif len(segments):
        order = np.argsort(problem.segment_island, kind="stable")
        firsts = np.searchsorted(problem.segment_island[order], problem.islands[1:])
        for island, members in zip(problem.islands, np.split(order, firsts), strict=True):
            x[members], energy[island] = clear_pool(segments[members], need[island])
    return x, energy


def clear_pool(segments: Segments, need: float) -> tuple[Floats, float]:
    """Bisect on the prices at which segments begin and end, then solve within the one piece that is left."""
    lower, upper, flat = segments.lower, segments.upper, segments.flat
    first, last = segments.marginal(lower), segments.marginal(upper)
    steps = np.concatenate([first, last]) if segments.has_slopes else first.copy()
    steps.sort()
    step = bisect_left(steps, True, hi=len(steps) - 1, key=lambda price: segments.most_at(price).sum() >= need)
    price = float(steps[step])
    x = segments.most_at(price)

    tied = (flat & (np.abs(first - price) <= price_tolerance(steps[step : step + 1]))).nonzero()[0]
    x[tied] = lower[tied]
    if x.sum() <= need or step == 0:
        for rank in sorted(set(segments.rank[tied].tolist())):
            # Measured from zero, so that an unlimited bid's size does not swamp the sum in rounding.
            sharing = tied[segments.rank[tied] == rank]
            x[sharing] = 0.0
            reach = lower[sharing] + upper[sharing]
            left, total = need - x.sum(), reach.sum()
            # In this order a block that is alone takes what is left to the last digit.
            x[sharing] = reach if left / total >= 1 else left * (reach / total) if left / total > 0 else 0.0
        return x, price

    moving = np.flatnonzero(~flat & (first < price) & (last >= price))
    if len(moving):
        # From zero again: `price` may be the far end of an unlimited curve.
        x[moving] = 0.0
        weights = 1.0 / segments.slope[moving]
        price = float((need - x.sum() + weights @ segments.price[moving]) / weights.sum())
        x[moving] = (price - segments.price[moving]) * weights
        x[moving] += (need - x.sum()) * weights / weights.sum()
    return np.clip(x, lower, upper), price


def clear_pools(segments: Segments, needs: Floats) -> tuple[Floats, Floats]:
    """`clear_pool` for each of many needs. Between two at which the same segments are at their bounds, it is linear."""
    order, cleared = needs.argsort(), np.empty((len(needs), len(segments) + 1))

    def solved(rank: int) -> bytes:
        x, price = clear_pool(segments, needs[order[rank]])
        cleared[order[rank]] = np.append(x, price)
        return (x > segments.lower).tobytes() + (x < segments.upper).tobytes()

    def fill(first: int, at_first: bytes, last: int, at_last: bytes) -> None:
        low, high, between = order[first], order[last], order[first + 1 : last]
        if len(between) and at_first == at_last:
            share = (needs[between] - needs[low]) / ((needs[high] - needs[low]) or 1.0)
            cleared[between] = cleared[low] + share[:, None] * (cleared[high] - cleared[low])
        elif len(between):
            at_middle = solved(middle := (first + last) // 2)
            fill(first, at_first, middle, at_middle)
            fill(middle, at_middle, last, at_last)

    fill(0, solved(0), len(needs) - 1, solved(len(needs) - 1))
    return cleared[:, :-1], cleared[:, -1]
