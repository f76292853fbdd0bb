"""What price takers buy from the firms in each pool, if nothing couples their periods."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.formulation.segments import Segments
from gridclear.engine.games.cournot.periods.game import HorizonGame, Side
from gridclear.engine.games.cournot.stacks import Stacks


@dataclass(frozen=True, eq=False)
class Demand:
    """Pieces in order of pool and then of MW, at least one in each. On `left..right` the price falls from `top`."""

    pool: Ints
    left: Floats
    right: Floats
    top: Floats
    slope: Floats

    @classmethod
    def of(cls, game: HorizonGame, takers: Side, idle_price: Floats | float = 0.0) -> "Demand":
        """It ignores their rows. A pool in which nothing responds has one point, at the `idle_price`."""
        program, count = takers.program, len(game.period)
        lower, upper = game.limited(program.lower), game.limited(program.upper)
        moves = np.flatnonzero((takers.pool >= 0) & (lower < upper))
        pool = takers.pool[moves]
        price, slope = (each[moves] / game.weight[pool] for each in (program.cost, program.curvature))
        forced = takers.totals(np.where(lower < upper, 0.0, lower))
        stack = Stacks.of(Segments(moves, pool, lower[moves], upper[moves], price, slope, 0 * pool), pool, forced)
        # Where no price is lowest, the operator takes the floor.
        lowest, floor = np.full(count, np.inf), game.rules.price_floor
        np.minimum.at(lowest, stack.group, stack.low)
        ends = np.flatnonzero((lowest == np.inf) | (lowest > floor) & (floor > -np.inf))
        at_end = np.where(lowest == np.inf, idle_price, floor)[ends]
        pool, left = np.append(stack.group, ends), -np.append(stack.end, stack.least[ends])
        right, top = -np.append(stack.start, stack.least[ends]), np.append(stack.high, at_end)
        return cls(pool, left, right, top, np.append(stack.slope, 0 * at_end))[np.lexsort((left, pool))]

    def __getitem__(self, chosen: Ints | Bools) -> "Demand":
        return Demand(self.pool[chosen], self.left[chosen], self.right[chosen], self.top[chosen], self.slope[chosen])

    @cached_property
    def firsts(self) -> Ints:
        return np.flatnonzero(np.diff(self.pool, prepend=-1))

    @cached_property
    def width(self) -> Floats:
        return self.right - self.left

    @cached_property
    def drops(self) -> Bools:
        """Whether the price drops after each piece."""
        fall = (self.top - self.slope * self.width)[:-1] - self.top[1:]
        noticeable = 1e-9 * (np.abs(self.top[:-1]) + np.abs(self.top[1:]) + (self.slope * self.width)[:-1])
        return np.append((fall > noticeable) & (np.diff(self.pool) == 0), False)

    def piece_at(self, mw: Floats, tick: float) -> Ints:
        """By pool. At a drop the operator takes the lower price."""
        begun = np.add.reduceat(1 * (self.left <= mw[self.pool] + tick / 100), self.firsts)
        pieces: Ints = self.firsts + np.maximum(begun - 1, 0)
        return pieces

    def price_at(self, mw: Floats, tick: float) -> Floats:
        pieces = self.piece_at(mw, tick)
        return self.top[pieces] - self.slope[pieces] * (mw - self.left[pieces])

    def left_by(self, rivals: Floats) -> "Demand":
        return replace(self, left=self.left - rivals[self.pool], right=self.right - rivals[self.pool])

    def short_of_drops(self, tick: float) -> "Demand":
        return replace(self, right=self.right - self.drops * np.minimum(tick, self.width / 2))

    def cut(self, left: Floats, right: Floats) -> "Demand":
        """With other ends for each piece."""
        return replace(self, left=left, right=right, top=self.top - self.slope * (left - self.left))

    def within(self, least: Floats, most: Floats, present: Floats, tick: float) -> "Demand":
        """The part in a range for each pool, which holds the `present` MW whatever the ticks and the rounding."""
        left, right, here = self.left.copy(), self.right.copy(), self.piece_at(present, tick)
        least, most = np.minimum(least, present)[self.pool], np.maximum(most, present)[self.pool]
        left[here], right[here] = np.minimum(left[here], present), np.maximum(right[here], present)
        is_reached = (left <= most + tick / 100) & (right >= least - tick / 100)
        return self.cut(left.clip(least, most), right.clip(least, most))[is_reached]


def can_be_parted(game: HorizonGame, takers: Side, demand: Demand, least: Floats, most: Floats) -> bool:
    """Whether none of the takers' rows can bind while the firms' total in each pool stays within a range."""
    program, pool = takers.program, takers.pool
    if not len(program.row_lower):
        return True
    ends = []
    for mw, side in ((most + game.tick, -1.0), (least - game.tick, 1.0)):
        margin = (game.weight * (demand.price_at(mw, game.tick) + side * 1e-9 * game.typical_price))[
            pool
        ] - program.cost
        wanted = np.divide(margin, program.curvature, out=np.copysign(np.inf, margin), where=program.curvature > 0)
        ends.append(np.where(pool < 0, side * np.inf, wanted).clip(program.lower, program.upper))
    middle, spread = program.matrix @ (ends[0] + ends[1]) / 2, abs(program.matrix) @ (ends[1] - ends[0]) / 2
    return bool(((middle - spread >= program.row_lower) & (middle + spread <= program.row_upper)).all())
