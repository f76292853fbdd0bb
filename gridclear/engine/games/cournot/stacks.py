"""Many merit orders at once: each group's segments as one rising curve of marginal price against injection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gridclear.engine.arrays import Bools, Floats, Ints, sum_by
from gridclear.engine.clearing.formulation.segments import Segments

_FLAT = 1e-8  # of the price: a segment that rises by less cannot be told from a block


@dataclass(frozen=True, eq=False)
class Stacks:
    """Straight pieces, in order of group and then of MW. On `start..end` the price goes from `low` to `high`."""

    segments: Segments
    segment_group: Ints
    least: Floats  # by group
    group: Ints
    start: Floats
    end: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, segments: Segments, group: Ints, forced: Floats) -> "Stacks":
        """`forced` is what each group injects with all its segments at zero."""
        first, last, flat = _ends(segments)
        response = segments.width[~flat] / (last - first)[~flat]
        price, owner = np.concatenate([first, last[~flat]]), np.concatenate([group, group[~flat]])
        block, change = np.zeros((2, len(price)))
        block[np.flatnonzero(flat)] = segments.width[flat]
        change[np.flatnonzero(~flat)], change[len(first) :] = response, -response
        order = np.lexsort((price, owner))
        price, owner, block, change = price[order], owner[order], block[order], change[order]

        # After each of those prices comes its block, and then a slope for as long as any segment is under way.
        under_way = np.cumsum(np.sign(change)) > 0
        following = np.where(under_way, np.roll(price, -1), price)
        width = np.column_stack([block, running_sums(change, owner) * (following - price)]).ravel()
        kept = width > 0
        owner, width = np.repeat(owner, 2)[kept], width[kept]
        least = forced + sum_by(group, segments.lower, len(forced))
        end = least[owner] + running_sums(width, owner)
        start = np.where(np.diff(owner, prepend=-1) != 0, least[owner], np.roll(end, 1))
        low, high = np.repeat(price, 2)[kept], np.column_stack([price, following]).ravel()[kept]
        wide = end > start
        return cls(segments, group, least, owner[wide], start[wide], end[wide], low[wide], high[wide])

    @cached_property
    def width(self) -> Floats:
        return self.end - self.start

    @cached_property
    def slope(self) -> Floats:
        return (self.high - self.low) / self.width

    @cached_property
    def most(self) -> Floats:
        return self.totals(self.width)

    def totals(self, filled: Floats) -> Floats:
        """Each group's injection when its pieces are filled so far."""
        return self.least + sum_by(self.group, filled, len(self.least))

    def filled(self, totals: Floats) -> Floats:
        return np.minimum(np.maximum(totals[self.group] - self.start, 0.0), self.width)

    def areas(self, filled: Floats) -> Floats:
        return filled * (self.low + self.slope * filled / 2)

    @cached_property
    def edges(self) -> Ints:
        """Each group's first piece, and last the number of pieces."""
        return np.searchsorted(self.group, np.arange(len(self.least) + 1))

    @cached_property
    def area_before(self) -> Floats:
        """By piece, the area of those before it in its group."""
        areas = self.areas(self.width)
        return running_sums(areas, self.group) - areas

    def area_to(self, group: Ints, mw: Floats) -> Floats:
        """What it costs these groups to go from their least to these injections. The arguments broadcast."""
        first, after = self.edges[group], self.edges[group + 1]
        piece = np.maximum(np.searchsorted(self._places, group + 1j * mw) - 1, np.minimum(first, len(self.low) - 1))
        filled = mw - self.start[piece]
        area = self.area_before[piece] + filled * (self.low[piece] + self.slope[piece] * filled / 2)
        return np.where(after > first, area, 0.0)

    @cached_property
    def _places(self) -> NDArray[np.complex128]:
        """Complex numbers sort by their real parts first, so one search finds a place in any group."""
        return self.group + 1j * self.start

    def shared_out(self, totals: Floats) -> Floats:
        """Each segment's x at the least cost of its group's total. Tied blocks share pro rata."""
        segments, group, count = self.segments, self.segment_group, len(totals)
        filled = self.filled(totals)
        marginal = np.full(count, -np.inf)
        reached = np.minimum(self.low + self.slope * filled, self.high)
        np.maximum.at(marginal, self.group[filled > 0], reached[filled > 0])
        first, last, flat = _ends(segments)
        price = marginal[group]
        share = np.where(flat, first < price, np.clip((price - first) / np.where(flat, 1.0, last - first), 0.0, 1.0))
        tied = flat & (first == price)
        left = totals - self.least - sum_by(group, share * segments.width, count)
        share[tied] = np.clip(left[group[tied]] / sum_by(group, segments.width * tied, count)[group[tied]], 0.0, 1.0)
        x: Floats = segments.lower + share * segments.width
        return x


def running_sums(values: Floats, group: Ints) -> Floats:
    """A cumulative sum that starts again with each group, so that none inherits another's rounding."""
    sums, step = values.copy(), 1
    while (same := group[step:] == group[:-step]).any():
        sums[step:] += sums[:-step] * same
        step *= 2
    return sums


def _ends(segments: Segments) -> tuple[Floats, Floats, Bools]:
    first, last = segments.marginal(segments.lower), segments.marginal(segments.upper)
    return first, last, last - first <= _FLAT * (1 + np.abs(first))
