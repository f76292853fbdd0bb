"""A firm's payoff in a pool or a few zones as one number, a markup or a multiplier, moves all its offers.

The zones clear as one pool, and are split at the transfer that is overloaded the most until none is (the decomposition
algorithm of Fujishige 1980). Every step is taken for many strategies at once.
"""

from functools import cache

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.games.traced import Family, Pieces
from gridclear.engine.games.zonal.position import Position
from gridclear.engine.games.zonal.zones import parts_of
from gridclear.engine.solvers.program import Unsolved

_SPLITS = np.linspace(0, 1, 17)[1:-1]
_INSIDE = 0.02  # of a tick: how far inside its ends a piece is looked at
_MOST_ROUNDS = 60


def zonal_pieces(position: Position, family: Family) -> Pieces:
    """A piece is final once the same transfers are full all along it, and none of its pools has a kink there."""
    zones, tick = _Zones(position, family), family.tick
    edges = np.concatenate([[family.first, family.last], zones.path(position.zones.all, 0).kinks])
    edges = _apart(np.append(edges, family.grid(position.own_segments.has_slopes)), family)
    ends, done = np.array([edges[:-1], edges[1:]]), []
    for _ in range(_MOST_ROUNDS):
        deadline.check()
        width = ends[1] - ends[0]
        inside = np.minimum(_INSIDE * tick, width / 4)
        payoff, regime, is_doubtful, kinks = zones.clear(
            np.array([ends[0] + inside, ends[0] + width / 2, ends[1] - inside]).T.ravel()
        )
        regime = regime.reshape(-1, 3)
        first, last = np.searchsorted(kinks, [ends[0] + tick / 10, ends[1] - tick / 10])
        changes = ((regime[:, 0] != regime[:, 1]) | (regime[:, 1] != regime[:, 2])) & (width > tick / 10)
        is_final = (first >= last) & ~changes
        payoffs = _to_the_ends(payoff.reshape(-1, 3)[is_final].T, (inside / width)[is_final])
        done.append((ends[0, is_final], payoffs, is_doubtful.reshape(-1, 3)[is_final].any(axis=1)))
        if is_final.all():
            return Pieces.joined(done, edges[-1], position.fixed_payoff)
        blind = ends[:, changes & (first >= last)]
        cuts = np.concatenate([_apart(kinks, family), (blind[0] + _SPLITS[:, None] * (blind[1] - blind[0])).ravel()])
        ends = _split(ends[:, ~is_final], cuts, np.append(kinks[first[~is_final & (first < last)]], []))
    raise Unsolved("the full transfers did not settle")


def _apart(points: Floats, family: Family) -> Floats:
    """Those within the range, rising, without the ones that only rounding tells apart."""
    points = np.sort(points[(points >= family.first) & (points <= family.last)])
    return points[np.diff(points, prepend=-np.inf) > family.tick / 1000]


def _split(ends: Floats, cuts: Floats, more: Floats) -> Floats:
    points = np.unique(np.concatenate([ends.ravel(), cuts, more]))
    within = np.maximum(np.searchsorted(ends[0], points[:-1], "right") - 1, 0)
    is_kept = (points[:-1] >= ends[0, within]) & (points[1:] <= ends[1, within])
    return np.array([points[:-1][is_kept], points[1:][is_kept]])


def _to_the_ends(payoffs: Floats, inside: Floats) -> Floats:
    """Parabolas that are known this share inside each end, and in the middle."""
    start, middle, end = payoffs
    stretch = 1 / (1 - 2 * inside)
    rise, bend = (end - start) / 2 * stretch, ((start + end) / 2 - middle) * stretch**2
    return np.array([middle - rise + bend, middle, middle + rise + bend])


class _Path:
    """Where a pool clears as the firm's bids rise. At a double step its cost falls first, to keep the price low."""

    def __init__(self, position: Position, family: Family, zones: int, export: float) -> None:
        if not (knots := position.knots(zones, export)):
            raise Unsolved("some zones cannot balance")
        known = np.abs(np.concatenate([knots.price.ravel(), knots.cost.ravel()]))
        reach = float(known[known < np.inf].max(initial=1.0))
        self.far = 4 * family.furthest(reach)
        price, cost = knots.price.clip(-self.far, self.far), knots.cost.clip(-self.far, self.far)
        self._family, self._mw = family, np.repeat(knots.mw, 3)
        self._price = np.maximum.accumulate(np.array([price[0], price[0], price[1]]).T.ravel())
        self._cost = np.minimum.accumulate(np.array([cost[1], cost[0], cost[0]]).T.ravel())
        self.kinks, self._way = family.strategies(self._price, self._cost)

    def at(self, strategy: Floats) -> tuple[Floats, Floats]:
        """The firm's MW and the price."""
        mw, price, cost = self._mw[:: self._way], self._price[:: self._way], self._cost[:: self._way]
        piece = np.searchsorted(self.kinks[1:-1], strategy)
        start, end = (self._family.bid(cost[at], strategy) - price[at] for at in (piece, piece + 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(start == end, 0.0, start / (start - end)).clip(0.0, 1.0)
        # On one of its own blocks the price is its bid, which no far end can round.
        on_block = (cost[piece] == cost[piece + 1]) & (share > 0) & (share < 1)
        between = price[piece] + share * (price[piece + 1] - price[piece])
        return mw[piece] + share * (mw[piece + 1] - mw[piece]), np.where(
            on_block, self._family.bid(cost[piece], strategy), between
        )


class _Zones:
    def __init__(self, position: Position, family: Family) -> None:
        self._position, self._family = position, family
        self.path = cache(lambda zones, cheaper: _Path(position, family, zones, position.zones.export(zones, cheaper)))

    def clear(self, strategies: Floats) -> tuple[Floats, Ints, Bools, Floats]:
        """At rising strategies: the payoff, a number for how the zones split, and whether only the operator can tell
        the payoff. Also the kinks of the pools that were met."""
        position, count = self._position, len(strategies)
        payoff, regime, is_doubtful, kinks = np.zeros(count), np.zeros(count, np.intp), np.zeros(count, np.bool_), []
        pending = [(position.zones.all, 0, np.arange(count), np.full(count, -np.inf))]
        while pending:
            zones, cheaper, places, least = pending.pop()
            path = self.path(zones, cheaper)
            kinks.append(path.kinks)
            mw, price = path.at(strategies[places])
            parts, is_below = self._cheaper_parts(zones, cheaper, strategies[places], price)
            for part in np.unique(parts[parts > 0]).tolist():
                at = parts == part
                pending.append((part, cheaper, places[at], least[at]))
                pending.append(
                    (
                        zones & ~part,
                        cheaper | part,
                        places[at],
                        np.maximum(least[at], np.where(is_below[at], price[at], -np.inf)),
                    )
                )
            if position.has_units_in(zones):
                at = parts == 0
                places, is_lifted, price = (
                    places[at],
                    (least > price + self._family.tick / 1000)[at],
                    np.maximum(price, least)[at],
                )
                payoff[places] += position.payoff(zones, mw[at], price)
                doubt = self._family.is_rationed(price) | (price <= -path.far)
                regime[places] += (hash((zones, cheaper)) >> 16) * (1 + is_lifted + 2 * doubt)
                is_doubtful[places] |= doubt
        return payoff, regime, is_doubtful, np.sort(np.concatenate(kinks))

    def _cheaper_parts(self, zones: int, cheaper: int, strategies: Floats, price: Floats) -> tuple[Ints, Bools]:
        """The part that must export all that it can, or none; and whether its own price is then below the pool's."""
        position, none = self._position, np.zeros(len(price), np.intp)
        parts = np.array([0, *parts_of(zones), zones])
        if len(parts) == 2:
            return none, none > 0
        near, noise = position.mw_tolerance, 1e-10 + 1e-11 * np.abs(price)
        below, above = (self._family.cost_of(price + way * noise, strategies) for way in (-1, 1))
        each = [1 << zone for zone in np.flatnonzero(position.zones.members[zones]).tolist()]
        least = np.array(
            [position.rivals(zone).least_at(price - noise) + position.own(zone).least_at(below) for zone in each]
        )
        most = np.array(
            [position.rivals(zone).most_at(price + noise) + position.own(zone).most_at(above) for zone in each]
        )
        members = 1.0 * position.zones.members[parts][:, position.zones.members[zones]]
        room = np.array([position.zones.export(part, cheaper) for part in parts.tolist()])[:, None]
        lower = parts[(members[:-1] @ (least + near) - room[:-1]).argmax(axis=0)]
        spare = members[1:] @ (most + near) - room[1:]
        higher = parts[1:][spare.argmax(axis=0)]
        return np.where(lower > 0, lower, np.where(higher == zones, 0, higher)), lower > 0
