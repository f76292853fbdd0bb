"""Which buses a grid's lines join."""

from collections.abc import Iterable, Sequence

from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def first_bus_of_island(buses: Sequence[str], lines: Iterable[tuple[str, str]]) -> dict[str, str]:
    """For each bus, the first of `buses` that the lines join it to. Lines to unknown buses are passed over."""
    place = {bus: at for at, bus in enumerate(buses)}
    ends = [(place[start], place[end]) for start, end in lines if start in place and end in place]
    if not ends:
        return {bus: bus for bus in buses}
    graph = coo_array(([1.0] * len(ends), tuple(zip(*ends, strict=True))), shape=(len(buses), len(buses)))
    labels = connected_components(graph, directed=False)[1].tolist()
    first: dict[int, str] = {}
    return {bus: first.setdefault(label, bus) for bus, label in zip(buses, labels, strict=True)}
