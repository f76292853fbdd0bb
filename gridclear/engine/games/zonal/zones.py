"""A network as a few pools joined by transfer limits, where that is all that it is. A set of zones is a bit mask."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.games.screening import fillable_limits
from gridclear.engine.model.grid import Grid
from gridclear.engine.model.market import Market
from gridclear.engine.model.topology import bridges, groups

_MOST_ZONES = 6  # the work grows as 3 to this power
_MOST_SCREENED = 200  # lines with limits, past which one is sure to fill in a mesh


@dataclass(frozen=True, eq=False)
class Zones:
    of_bus: Ints
    capacity: Floats  # the most MW from each zone to each other; negative where a link must run the other way
    has_lines: bool  # among those transfers. The operator then prefers equal prices to the lowest

    @classmethod
    def of(cls, market: Market, grid: Grid) -> "Zones | None":
        """None if there are losses or outages, if a limit in a mesh can bind, or if the zones are too many."""
        network, links, limits = market.network, market.network.links, grid.limits
        if len(network.bus_ids) == 1 and network.is_linear:
            return cls(np.zeros(1, np.intp), np.zeros((1, 1)), False)
        is_limited = np.isfinite(limits.lower) | np.isfinite(limits.upper)
        has_losses = not network.is_linear or (links.in_service * links.loss_factor + links.fixed_loss).any()
        if has_losses or grid.outages or np.count_nonzero(is_limited) > _MOST_SCREENED:
            return None
        can_fill = fillable_limits(market, grid) if is_limited.any() else is_limited
        lines = can_fill[: grid.line_count]
        if can_fill[grid.line_count :].any() or (lines.any() and (lines & ~bridges(network)).any()):
            return None
        start, end = np.append(network.from_bus, links.from_bus), np.append(network.to_bus, links.to_bus)
        lower = np.append(np.where(lines, limits.lower[: len(lines)], -np.inf), links.lower)
        upper = np.append(np.where(lines, limits.upper[: len(lines)], np.inf), links.upper)
        is_on = np.append(network.in_service, links.in_service)
        joins = is_on & np.isinf(lower) & np.isinf(upper)
        labels, zone = np.unique(groups(start[joins], end[joins], grid.bus_count), return_inverse=True)
        if len(labels) > _MOST_ZONES:
            return None
        capacity, between = np.zeros((len(labels),) * 2), is_on & (zone[start] != zone[end])
        np.add.at(capacity, (zone[start[between]], zone[end[between]]), upper[between])
        np.add.at(capacity, (zone[end[between]], zone[start[between]]), -lower[between])
        return cls(zone, capacity, bool(lines.any()))

    def __len__(self) -> int:
        return len(self.capacity)

    @property
    def all(self) -> int:
        return (1 << len(self)) - 1

    @cached_property
    def members(self) -> Bools:
        """By set and zone."""
        members: Bools = (np.arange(self.all + 1)[:, None] >> np.arange(len(self))) & 1 == 1
        return members

    def export(self, zones: int, cheaper: int) -> float:
        """What the zones send out, net, with every transfer full: in from the `cheaper` ones and out to the rest."""
        inside, below = self.members[zones], self.members[cheaper]
        return float(self.capacity[inside][:, ~inside & ~below].sum()) - float(self.capacity[below][:, inside].sum())

    def neighbours(self, zones: int) -> int:
        is_joined = (self.capacity != 0) | (self.capacity.T != 0)
        return int(is_joined[self.members[zones]].any(axis=0) @ (1 << np.arange(len(self)))) & ~zones

    @cached_property
    def connected_sets(self) -> list[int]:
        found = [1 << zone for zone in range(len(self))]
        for zones in found:
            around = self.neighbours(zones)
            found += [grown for zone in found[: len(self)] if zone & around and (grown := zones | zone) not in found]
        return found


def parts_of(zones: int) -> Iterator[int]:
    """Each subset but the whole and the empty one."""
    part = zones
    while part := (part - 1) & zones:
        yield part
