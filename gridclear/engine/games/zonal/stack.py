"""Segments merged into one rising curve of price against injection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.formulation.segments import Segments

_FLAT = 1e-12  # of the price: a segment that rises by less is a block


@dataclass(frozen=True, eq=False)
class Stack:
    """Two vertices at each price at which a segment begins or ends, joined by straight lines.

    Where a vertex is repeated `np.interp` takes the last, so each lower end is read from the curve reversed.
    """

    price: Floats
    mw: Floats
    least_cost: float  # at the first vertex, counted from all segments at zero

    @classmethod
    def of(cls, segments: Segments, forced: float, marks: tuple[float, ...] = (0.0,)) -> "Stack":
        """`forced` is the injection with all segments at zero. The prices in `marks` get vertices too."""
        first, last, width = segments.marginal(segments.lower), segments.marginal(segments.upper), segments.width
        sloped = np.flatnonzero(last - first > _FLAT * np.abs(first)) if segments.has_slopes else np.empty(0, np.intp)
        prices, place = np.unique(np.concatenate([first, last[sloped], marks]), return_inverse=True)
        count, begins = len(prices), place[: len(first)]
        steps, blocks = np.zeros(2 * count), width.copy()
        blocks[sloped] = 0.0
        steps[1::2] = sum_by(begins, blocks, count)
        if len(sloped):
            ends, response = place[len(first) : -len(marks)], width[sloped] / (last - first)[sloped]
            changes = np.zeros(count, np.longdouble)  # a nearly flat segment must not swamp the others' response
            np.add.at(changes, np.append(begins[sloped], ends), np.append(response, -response))
            is_open = np.cumsum(np.bincount(begins[sloped], minlength=count) - np.bincount(ends, minlength=count)) > 0
            steps[2::2] = (np.cumsum(changes) * is_open)[:-1] * np.diff(prices)
        steps[0] = forced + segments.lower.sum()
        mw = np.cumsum(steps, dtype=np.longdouble).astype(float)
        return cls(np.repeat(prices, 2), mw, float(segments.marginal(segments.lower / 2) @ segments.lower))

    def least_at(self, price: Floats | float) -> Floats:
        return np.asarray(np.interp(-price, *self._reversed))

    def most_at(self, price: Floats | float) -> Floats:
        return np.asarray(np.interp(price, self.price, self.mw))

    def lowest_price(self, mw: Floats) -> Floats:
        """That of the last MW; minus infinity if there is none."""
        price, injection = self._reversed
        return -np.interp(-mw, -injection, price, right=np.inf)

    def highest_price(self, mw: Floats) -> Floats:
        """That of one more MW; infinite if there is none."""
        return np.interp(mw, self.mw, self.price, right=np.inf)

    def cost(self, mw: Floats) -> Floats:
        vertex = np.maximum(np.searchsorted(self.mw, mw, "right") - 1, 0)
        return (
            self._costs[vertex] + (mw - self.mw[vertex]) * (self.price[vertex] + np.interp(mw, self.mw, self.price)) / 2
        )

    def profit(self, price: Floats) -> Floats:
        """What it earns as a price taker."""
        if self.mw[0] == self.mw[-1]:
            return price * float(self.mw[0])
        mw = self.most_at(price)
        return price * mw - self.cost(mw)

    @cached_property
    def _reversed(self) -> tuple[Floats, Floats]:
        return -self.price[::-1], self.mw[::-1].copy()

    @cached_property
    def _costs(self) -> Floats:
        return np.cumsum(np.append(self.least_cost, np.diff(self.mw) * (self.price[1:] + self.price[:-1]) / 2))
