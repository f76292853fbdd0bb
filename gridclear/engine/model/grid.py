"""A network as clearing sees it: ports at which segments inject, and limits on the flows that follow."""

from copy import copy

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, sum_by
from gridclear.engine.model.limits import Limits
from gridclear.engine.model.network import Network
from gridclear.engine.model.outages import Outages
from gridclear.engine.model.power_flow import PowerFlow
from gridclear.engine.model.topology import groups

# Rows of shift factors are solved for in batches that fit the cache, of about this many entries or this many rows.
_BATCH_ENTRIES, _LEAST_BATCH = 15_000, 8


class Grid(PowerFlow):
    """Flows, duals and shift factors run over the `limits`, of which the lines come first.

    The ports are the buses, then each link forwards, then each backwards. One MW at a link's port leaves the
    sending bus, and reaches the other less its losses. By island, `area` is the first of those that links
    join it to, and `region` labels those that links or interfaces do.
    """

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        links = network.links
        self.sender = np.concatenate([links.from_bus, links.to_bus])
        self.receiver = np.concatenate([links.to_bus, links.from_bus])
        self.delivered = 1.0 - np.concatenate([links.loss_factor, links.loss_factor])
        self.port_count = self.bus_count + len(self.sender)
        self.port_island = np.concatenate([self.island, self.island[self.sender]])
        self.outages = Outages(self) if network.contingencies else None
        self.limits = Limits.of(self)
        self.area, self.region = self._areas_and_regions()

        self._factors = np.empty((0, self.port_count))
        self._slot = np.full(len(self.limits), -1)
        self._slots_used = 0
        self._unlimited: Grid | None = None

    def watching(self, limits: Limits) -> "Grid":
        """The same grid with limits that go on from its own."""
        grid = copy(self)
        grid.limits, grid._factors = limits, self._factors[: self._slots_used].copy()
        grid._slot = np.append(self._slot, np.full(len(limits) - len(self.limits), -1))
        return grid

    def without_limits(self) -> "Grid":
        self._unlimited = self._unlimited or Grid(self.network.without_limits())
        return self._unlimited

    def islands_with(self, limits: Bools) -> Bools:
        return self.regions_of(self.limits.bus[limits])

    def regions_of(self, ports: Ints) -> Bools:
        """The islands of the ports, and all that links or interfaces tie to them."""
        regions = np.zeros(len(self.references), np.bool_)
        regions[self.region[self.port_island[ports]]] = True
        return regions[self.region]

    def at_buses(self, ports: Ints, mw: Floats) -> Floats:
        """What each bus gets from these MW at these ports."""
        by_port, count = sum_by(ports, mw, self.port_count), self.bus_count
        if self.port_count == count:
            return by_port
        sent = by_port[count:]
        return by_port[:count] + sum_by(self.receiver, self.delivered * sent, count) - sum_by(self.sender, sent, count)

    def at_ports(self, by_bus: Floats) -> Floats:
        """What one MW at each port is worth, given that at each bus along the last axis."""
        if self.port_count == self.bus_count:
            return by_bus
        return np.concatenate([by_bus, self.delivered * by_bus[..., self.receiver] - by_bus[..., self.sender]], axis=-1)

    def balances(self, islands: Ints, ports: Ints) -> Floats | Bools:
        """What each of the islands gets from one MW at each of the ports."""
        if self.port_count == self.bus_count:
            inside: Bools = islands[:, None] == self.island[ports]
            return inside
        return self.at_ports(1.0 * (islands[:, None] == self.island))[:, ports]

    def flows(self, injection: Floats) -> Floats:
        """Each island's reference bus absorbs whatever does not balance."""
        return self.limits.flows(self.line_flows(injection))

    def flow_changes(self, injection: Floats) -> Floats:
        return self.limits.flows(self.line_flow_changes(injection))

    def congestion_prices(self, line_dual: Floats) -> Floats:
        """The shift factors of all limits, weighted by their duals and summed, at each bus."""
        return self.weighted_factors(self.limits.on_lines(line_dual))

    def shift_factors(self, limits: Ints, ports: Ints) -> Floats:
        """Each limit's flow for one MW sent from each port to its island's reference. Rows are kept for reuse."""
        slots = self._slots(limits)
        factors: Floats = self._factors.take(slots[:, None] * self.port_count + ports)
        return factors

    def shift_factors_at_buses(self, limits: Ints) -> Floats:
        slots = self._slots(limits)
        return self._factors[slots, : self.bus_count]

    def fresh_shift_factors(self, limits: Ints) -> Floats:
        """The same at every port, without keeping the rows."""
        return self.at_ports(self.factors_of_sums(len(limits), *self.limits.terms(limits)))

    def _slots(self, limits: Ints) -> Ints:
        """Where the limits' rows are kept, once they all are."""
        slots = self._slot[limits]
        if not len(new := limits[slots < 0]):
            return slots
        self._add_shift_factors(np.array(sorted(set(new.tolist()))))
        return self._slot[limits]

    def _add_shift_factors(self, limits: Ints) -> None:
        used = self._slots_used
        if used + len(limits) > len(self._factors):
            grown = np.empty((min(2 * (used + len(limits)), len(self.limits)), self.port_count))
            grown[:used] = self._factors[:used]
            self._factors = grown
        size = max(_BATCH_ENTRIES // self.bus_count, _LEAST_BATCH)
        for first in range(0, len(limits), size):
            batch = limits[first : first + size]
            self._factors[used + first : used + first + len(batch)] = self.fresh_shift_factors(batch)
        self._slot[limits] = used + np.arange(len(limits))
        self._slots_used += len(limits)

    def _areas_and_regions(self) -> tuple[Ints, Ints]:
        network, links, sums, count = self.network, self.network.links, self.limits.sums, len(self.references)
        if not links.ids and not network.interfaces.ids:
            return np.arange(count), np.arange(count)
        starts = self.island[np.append(links.from_bus[links.in_service], network.from_bus[sums.line])]
        ends = self.island[np.append(links.to_bus[links.in_service], self.limits.bus[self.line_count + sums.limit])]
        by_link = slice(np.count_nonzero(links.in_service))
        areas = groups(starts[by_link], ends[by_link], count)
        return np.unique(areas, return_index=True)[1][areas], groups(starts, ends, count)


class Grids:
    """Factorises each network once, while periods that share it follow closely enough."""

    def __init__(self, most: int = 32) -> None:
        self._known: dict[Network, Grid] = {}
        self._most = most

    def of(self, network: Network) -> Grid:
        grid = self._known[network] = self._known.pop(network) if network in self._known else Grid(network)
        if len(self._known) > self._most:
            del self._known[next(iter(self._known))]
        return grid
