"""Every price and MW that a firm can bring about in some zones that share one price, and what each pays it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.games.zonal.position import Knots, Position
from gridclear.engine.games.zonal.rationing import Rationing
from gridclear.engine.games.zonal.stack import Stack
from gridclear.engine.games.zonal.zones import parts_of

_FAR = 1e4  # times every price in the market: what stands for a bid without limit
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Straight pieces of residual demand. The rows are their two ends; `payoff` has the middle between those."""

    mw: Floats
    price: Floats
    payoff: Floats

    @cached_property
    def _coefficients(self) -> tuple[Floats, Floats]:
        start, middle, end = self.payoff
        square = 2 * (start + end - 2 * middle)
        return square, end - start - square

    @cached_property
    def is_curved(self) -> bool:
        """Whether a payoff is concave along some piece, by more than rounding."""
        return bool(
            (self._coefficients[0] < -1e-6 - 1e-12 * np.abs(self.payoff).max(axis=0))[
                self.price[1] > self.price[0]
            ].any()
        )

    @cached_property
    def peaks(self) -> tuple[Floats, Floats, Floats]:
        """The MW, the price and the payoff at the best point of each piece."""
        square, linear = self._coefficients
        share = np.divide(linear, -2 * square, out=1.0 * (square + linear > 0), where=square < 0).clip(0.0, 1.0)
        return self.at(np.arange(len(share)), share)

    def at(self, pieces: np.ndarray, share: Floats) -> tuple[Floats, Floats, Floats]:
        square, linear = self._coefficients
        mw, price = (ends[0, pieces] + share * (ends[1] - ends[0])[pieces] for ends in (self.mw, self.price))
        payoff = self.payoff[0, pieces] + share * (linear[pieces] + share * square[pieces])
        return mw, np.where(share == 1, self.price[1, pieces], price), payoff

    def on(self, grid: Floats) -> tuple[Floats, Floats]:
        """The best payoff at each of some rising prices, among which are all the pieces' ends, and the same raised
        by the most that a payoff between two of them can stand above its chord."""
        first, last = np.searchsorted(grid, self.price)
        count = last - first + 1
        piece = np.repeat(np.arange(len(count)), count)
        place = np.arange(len(piece)) - np.repeat(np.cumsum(count) - count - first, count)
        span = np.where(count > 1, self.price[1] - self.price[0], np.inf)[piece]
        payoff = np.where(
            span < np.inf, self.at(piece, (grid[place] - self.price[0, piece]) / span)[2], self.peaks[2][piece]
        )
        cell = np.maximum(
            grid[np.minimum(place + 1, last[piece])] - grid[place],
            grid[place] - grid[np.maximum(place - 1, first[piece])],
        )
        best, ceiling = np.full((2, len(grid)), -np.inf)
        np.maximum.at(best, place, payoff)
        np.maximum.at(ceiling, place, payoff - np.minimum(self._coefficients[0][piece], 0.0) * (cell / span) ** 2 / 4)
        return best, ceiling

    def mw_at(self, price: float) -> float:
        """Where that price pays the most."""
        pieces = np.flatnonzero((self.price[0] <= price) & (price <= self.price[1]))
        span = (self.price[1] - self.price[0])[pieces]
        mw, _, payoff = self.at(pieces, (price - self.price[0, pieces]) / np.where(span > 0, span, 1.0))
        best = int(np.where(span > 0, payoff, self.peaks[2][pieces]).argmax())
        return float(mw[best] if span[best] > 0 else self.peaks[0][pieces[best]])


class Reach:
    """It must allow every outcome of every strategy within the firm's bounds, and may allow more.

    At one price the firm does best to run its plants in merit order, as far as the transfers allow. So its zones fall
    into sets with one marginal cost each, and full transfers between them.
    """

    def __init__(self, position: Position) -> None:
        self.position, space, rules = position, position.space, position.rules
        own, rivals = position.own(position.zones.all), position.rivals(position.zones.all)
        bids = np.concatenate(
            [*space.bid_range(position.firm, own.price[[0, -1]]), own.price[[0, -1]], rivals.price[[0, -1]]]
        )
        bids = np.append(bids, [rules.price_floor, rules.price_cap])
        finite = bids[np.isfinite(bids)]
        self._far = _FAR * (float(np.abs(finite).max()) + 1.0)
        # No price lies outside all the bids, nor past the cap or the floor unless a link must run.
        self._least, self._most = float(finite.min()), self._far if space.bids_without_limit else float(finite.max())
        if (position.zones.capacity >= 0).all():
            self._least, self._most = max(self._least, rules.price_floor), min(self._most, rules.price_cap)
        self._rationing = Rationing(position)

    def outcomes(self, zones: int, cheaper: int, is_lifted: bool = False) -> Outcomes | None:
        """For zones that import all that they can from the `cheaper` ones, and export all that they can to the rest.

        The operator takes the lowest price that clears. So only a MW that runs can lift it, unless it `is_lifted` to
        the price of zones that it imports from.
        """
        position = self.position
        export = position.zones.export(zones, cheaper)
        if not np.isfinite(export):
            return None
        mw, price, extra = self._rationing.points(zones, export)
        if knots := position.knots(zones, export):
            free_mw, free_price = self._pieces(knots, zones, cheaper, export, is_lifted)
            if self._rationing.best_share:  # it cannot undercut those who share the floor with it
                is_above = free_price[1] > position.rules.price_floor
                free_mw, free_price = (each[:, is_above] for each in (free_mw, free_price))
            mw, price = np.hstack([free_mw, mw]), np.hstack([free_price, price])
            extra = np.append(np.zeros(free_mw.shape[1]), extra)
        if not mw.size:
            return None
        points = (np.array([ends[0], (ends[0] + ends[1]) / 2, ends[1]]) for ends in (mw, price))
        return Outcomes(mw, price, position.payoff(zones, *points) + extra)

    def _bids(self, cost: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest bid for MW of this cost. Where there are no MW, the cost is infinite."""
        is_end, far = np.isinf(cost), self._far
        low, high = self.position.space.bid_range(self.position.firm, np.where(is_end, 0.0, cost))
        return np.where(is_end, cost, low).clip(-2 * far, 2 * far), np.where(is_end, cost, high).clip(-2 * far, 2 * far)

    def _ends(self, price: Floats) -> Floats:
        """For an upright piece without end: as far as any price goes, so that cutting it loses no digits."""
        return np.array([np.minimum(self._least, price[1]), np.maximum(self._most, price[0])])

    def _pieces(self, knots: Knots, zones: int, cheaper: int, export: float, is_lifted: bool) -> tuple[Floats, Floats]:
        """The upright piece at each knot, and then those between the knots, each cut to what the firm can reach."""
        position, (below, above) = self.position, np.where(np.isinf(knots.price), self._ends(knots.price), knots.price)
        lowest, highest = self._bids(knots.cost)
        ceiling = highest[1]
        if not position.zones.has_lines and not is_lifted:
            has_lowest = np.isfinite(knots.price[0]) | np.isfinite(knots.cost[0])
            ceiling = np.where(has_lowest, np.minimum(ceiling, np.maximum(below, highest[0])), ceiling)

        def joined(upright: list[Floats], start: Floats, end: Floats) -> Floats:
            return np.array([np.append(upright[0], start[:-1]), np.append(upright[1], end[1:])])

        mw, price = joined([knots.mw, knots.mw], knots.mw, knots.mw), joined([below, above], above, below)
        noise = _ROUNDING * (1 + np.abs(price))
        excesses = [
            joined([lowest[0], lowest[0]], lowest[0], lowest[1]) - price,
            price - joined([ceiling, ceiling], highest[0], highest[1]),
            self._least - price,
            price - self._most,
        ]
        excesses = [np.where(np.abs(each) <= noise, 0.0, each) for each in excesses]
        if zones & (zones - 1):
            cost = joined([knots.cost[0], knots.cost[0]], *knots.cost)[::-1]
            for part in parts_of(zones):
                if (room := position.zones.export(part, cheaper) + 10 * position.mw_tolerance) < np.inf:
                    rest = zones & ~part
                    sent = _least_shares(position.rivals(part), position.rivals(rest), price, export - mw)
                    made = _least_shares(position.own(part), position.own(rest), cost, mw[::-1])
                    excesses += [theirs + ours[::-1] - room for theirs in sent for ours in made]
        return _cut(np.array(excesses), mw, price)


def _least_shares(part: Stack, rest: Stack, price: Floats, total: Floats) -> tuple[Floats, Floats]:
    """Two bounds on the part's MW at both ends of pieces along which the price rises, or stays."""
    moves = price[1] > price[0]
    least = np.array([np.where(moves, part.most_at(price[0]), part.least_at(price[0])), part.least_at(price[1])])
    most = np.array([rest.most_at(price[0]), np.where(moves, rest.least_at(price[1]), rest.most_at(price[1]))])
    return least, total - most


def _cut(excesses: Floats, mw: Floats, price: Floats) -> tuple[Floats, Floats]:
    """The part of each piece on which no excess is above zero. Each is straight, and given at both ends."""
    kept = np.flatnonzero(~(excesses > 0).all(axis=1).any(axis=0))
    start, end = excesses[:, 0, kept], excesses[:, 1, kept]
    with np.errstate(divide="ignore", invalid="ignore"):
        root = start / (start - end)
    shares = np.array([np.where(start > 0, root, 0.0).max(axis=0), np.where(end > 0, root, 1.0).min(axis=0)])
    is_open = shares[0] <= shares[1] + 1e-15
    kept, shares = kept[is_open], shares[:, is_open]
    mw, price = (
        np.where(shares == 1, ends[1, kept], ends[0, kept] + shares * (ends[1] - ends[0])[kept]) for ends in (mw, price)
    )
    return mw, np.maximum.accumulate(price)
