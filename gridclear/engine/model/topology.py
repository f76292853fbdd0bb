"""Which buses are joined to which."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from gridclear.engine.arrays import Bools, Ints
from gridclear.engine.model.network import Network

_FEW_NODES = 16  # up to here, building a sparse graph costs more than squaring a dense one


def groups(starts: Ints, ends: Ints, count: int) -> Ints:
    """Label the groups of nodes that the edges join, in the order of their first nodes."""
    if count <= _FEW_NODES:
        reach = np.eye(count, dtype=np.bool_)
        reach[starts, ends] = reach[ends, starts] = True
        for _ in range((count - 1).bit_length()):
            reach = reach @ reach
        first = reach.argmax(axis=1)
        numbers: Ints = ((first == np.arange(count)).cumsum() - 1)[first]
        return numbers
    firsts = np.concatenate([[0], np.bincount(starts, minlength=count).cumsum()])
    edges = csr_array((np.ones(len(ends)), ends[starts.argsort()], firsts), shape=(count, count))
    labels: Ints = connected_components(edges, directed=False)[1].astype(np.intp)
    return labels


def components(network: Network, lines: Bools) -> tuple[Ints, Ints]:
    """Label the groups of buses that the lines join; each is led by the reference bus, or else by its first."""
    labels = groups(network.from_bus[lines], network.to_bus[lines], len(network.bus_ids))
    leaders = np.maximum.accumulate(labels).searchsorted(np.arange(labels.max() + 1))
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
