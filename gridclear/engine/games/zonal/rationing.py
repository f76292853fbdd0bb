"""The most that a firm can earn in some zones at the floor or the cap, where the operator shares MW out."""

from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.games.zonal.position import Position


class Rationing:
    """The firm may get any share, whatever it bids, except where the operator's order of ranks rules that out."""

    def __init__(self, position: Position) -> None:
        self.position = position

    def points(self, zones: int, export: float) -> tuple[Floats, Floats, Floats]:
        """Its best MW at each of the two prices, as pieces of no length, and what rationing adds to their payoffs."""
        position, points = self.position, []
        own, rivals, rules = position.own(zones), position.rivals(zones), position.rules
        for way, price in ((1, rules.price_floor), (-1, rules.price_cap)):
            if not np.isfinite(price):
                continue
            # At the floor the most that it can offer must be enough, and at the cap the least must not be too much.
            ends = (rivals.most_at(price), rivals.least_at(price))[::way]
            if way * (self._furthest(zones, way, price) + ends[0] - export) < -position.mw_tolerance:
                continue
            saved = float(self._savings(way, price) @ position.zones.members[zones])
            if way > 0 and self.best_share:
                points.append((self.best_share[0], price, saved - self.best_share[1]))
            elif way > 0 or saved or own.mw[0] < 0:
                allowed = np.clip([export - each for each in ends], own.mw[0], own.mw[-1])
                points.append((float(np.clip(own.most_at(price), allowed.min(), allowed.max())), price, saved))
        mw, prices, extra = np.reshape(points, (-1, 3)).T
        return np.array([mw, mw]), np.array([prices, prices]), extra

    @cached_property
    def best_share(self) -> tuple[float, float] | None:
        """In a pool whose offers under the floor are curtailed pro rata: the MW that it does best to offer there, and
        the least of the profit on those that it then loses."""
        if (room := self._room_under_floor) is None:
            return None
        position, floor = self.position, self.position.rules.price_floor
        own, segments = position.own(1), position.own_segments
        others, most = float(self._rivals_mw(Rank.BELOW_FLOOR).sum()), float(own.most_at(floor))
        if not others or most + others <= room:
            return None
        under = segments[position.space.bid_range(position.firm, segments.price)[0] < floor]
        if under.has_slopes or len(np.unique(under.unit)) < len(under):
            # A unit loses its dearest MW first. At best all the firm's units do so as one.
            offered = self._furthest(1, 1, floor)
            sold = min(most, offered * max(room, 0.0) / (offered + others))
            return most, float(floor * (most - sold) - np.diff(own.cost(np.array([sold, most])))[0])
        # A block of a thin margin would take the place of its better ones.
        mw = np.unique(own.mw.clip(min(max(room - others, 0.0), most), most))[::-1]
        in_full = floor * mw - own.cost(mw)
        paid = in_full * max(room, 0.0) / (mw + others)
        best = int(paid.argmax())
        return float(mw[best]), float(in_full[best] - paid[best])

    @cached_property
    def _room_under_floor(self) -> float | None:
        """A pool's demand at the floor, less minimum outputs. None where the firm's strategy can change that."""
        position, floor = self.position, self.position.rules.price_floor
        if len(position.zones) > 1 or floor == -np.inf or position.own(1).mw[0] < 0 or self._holds_quantities:
            return None
        return -float(position.rivals(1).least_at(floor) + self._rivals_mw(Rank.MINIMUM_OUTPUT).sum())

    @cached_property
    def _holds_quantities(self) -> bool:
        """They count as minimum outputs, or as least purchases."""
        return bool(self.position.space.bid_range(self.position.firm, np.zeros(1))[0][0] == -np.inf)

    def _rivals_mw(self, rank: Rank) -> Floats:
        """By zone."""
        zones, segments = self.position.zones, self.position.rival_segments
        return sum_by(zones.of_bus[segments.bus], segments.width * (segments.rank == int(rank)), len(zones))

    def _furthest(self, zones: int, way: int, price: float) -> float:
        """The most that it can offer at the floor, or the least at the cap, where it may lose every tie."""
        own = self.position.own(zones)
        bids = self.position.space.bid_range(self.position.firm, own.price)[way < 0]
        if np.isinf(bids).all():
            return float(own.mw[::way][-1])
        return float(np.interp(way * price, way * bids[::way], own.mw[::way]))

    def _savings(self, way: int, price: float) -> Floats:
        """By zone, the most that the firm saves if its minimum outputs are curtailed, or its least purchases shed."""
        position, firm, forced = self.position, self.position.firm, self.position.true_forced
        is_cut = way * forced > 0
        if not is_cut.any() or not (self._can_curtail if way > 0 else self._can_shed):
            return np.zeros(len(position.zones))
        if way > 0 and (room := self._room_under_floor) is not None:
            cut = np.where(is_cut, forced * (1 + room / self._rivals_mw(Rank.MINIMUM_OUTPUT).sum()), forced)
        else:
            wide, origins = firm.cost_segments(position.rules)
            best = origins + sum_by(wide.unit, wide.most_at(price), len(origins))
            cut = np.where(is_cut & (way * best < way * forced), best, forced)
        areas = [firm.market.units.sign * firm.market.curves.area(firm.market.units.sign * mw) for mw in (cut, forced)]
        return sum_by(position.zone, price * (cut - forced) - (areas[0] - areas[1]), len(position.zones))

    @cached_property
    def _can_curtail(self) -> bool:
        """Whether minimum outputs, which are curtailed last, can exceed demand."""
        position, zones = self.position, self.position.zones
        if self._holds_quantities:
            return True
        segments, floor = position.rival_segments, position.rules.price_floor
        kept = (segments.rank == int(Rank.MINIMUM_OUTPUT)) | (segments.lower < 0)
        above_least = sum_by(zones.of_bus[segments.bus], (segments.most_at(floor) - segments.lower) * kept, len(zones))
        surplus = above_least + [position.rivals(1 << zone).mw[0] for zone in range(len(zones))]
        sets = range(1, zones.all + 1)
        return any(surplus @ zones.members[each] > zones.export(each, 0) + position.mw_tolerance for each in sets)

    @cached_property
    def _can_shed(self) -> bool:
        """Whether its bids can leave too little supply at the cap. Every offer up to that runs before load is shed."""
        position, zones, cap = self.position, self.position.zones, self.position.rules.price_cap
        spare = -self._rivals_mw(Rank.LOAD) - self._rivals_mw(Rank.ABOVE_CAP)
        for zone in range(len(zones)):
            own = position.own(1 << zone)
            is_offered = position.space.bid_range(position.firm, own.price)[1] <= cap
            spare[zone] += position.rivals(1 << zone).most_at(cap) + own.mw[is_offered].max(initial=own.mw[0])
        return any(
            spare @ zones.members[each] < zones.export(each, zones.all & ~each) - position.mw_tolerance
            for each in range(1, zones.all + 1)
        )
