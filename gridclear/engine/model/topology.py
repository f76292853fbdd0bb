"""Which buses are joined to which."""

import numpy as np

from gridclear.engine.arrays import Bools, Ints
from gridclear.engine.model.network import Network


def groups(starts: Ints, ends: Ints, count: int) -> Ints:
    """Label the groups of nodes that the edges join, in the order of their first nodes.

    Each round hooks every group to the first of its neighbours, as in Shiloach and Vishkin (1982). On a grid of a few
    hundred buses that is done before scipy has checked its input.
    """
    nodes = np.arange(count)
    first = nodes.copy()
    while len(starts):
        np.minimum.at(first, np.maximum(starts, ends), np.minimum(starts, ends))
        while np.count_nonzero((further := first[first]) != first):
            first = further[further]
        starts, ends = first[starts], first[ends]
        apart = (starts != ends).nonzero()[0]
        starts, ends = starts[apart], ends[apart]
    labels: Ints = (first == nodes).cumsum()[first] - 1
    return labels


def components(network: Network, lines: Bools) -> tuple[Ints, Ints]:
    """Label the groups of buses that the lines join; each is led by the reference bus, or else by its first."""
    labels = groups(network.from_bus[lines], network.to_bus[lines], len(network.bus_ids))
    highest = np.maximum.accumulate(labels)
    leaders = highest.searchsorted(np.arange(highest[-1] + 1))
    leaders[labels[network.reference_bus]] = network.reference_bus
    return labels, leaders


def bridges(network: Network) -> Bools:
    """The lines in service that lie on no loop, by Tarjan's depth-first search."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in network.bus_ids]
    starts, ends = network.from_bus.tolist(), network.to_bus.tolist()
    for line in np.flatnonzero(network.in_service).tolist():
        neighbours[starts[line]].append((ends[line], line))
        neighbours[ends[line]].append((starts[line], line))

    is_bridge = np.zeros(len(starts), np.bool_)
    # By bus: its depth in the search, and the least depth that it reaches without the line that led to it.
    depth, reach = [0] * len(neighbours), [0] * len(neighbours)
    for root in range(len(neighbours)):
        path = [] if depth[root] else [(root, -1)]
        while path:
            bus, came_by = path[-1]
            if not depth[bus]:
                depth[bus] = reach[bus] = len(path)
            if neighbours[bus]:
                other, line = neighbours[bus].pop()
                if not depth[other]:
                    path.append((other, line))
                elif line != came_by:
                    reach[bus] = min(reach[bus], depth[other])
                continue
            path.pop()
            if path:
                is_bridge[came_by] = reach[bus] == depth[bus]
                reach[path[-1][0]] = min(reach[path[-1][0]], reach[bus])
    return is_bridge
