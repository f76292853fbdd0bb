"""The offers that can relieve a full link, and how far the other links let them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from gridclear.engine.arrays import Bools, Floats, Ints, sum_by
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.market_power.concentration import Supply

_PER_MW = 1000  # `maximum_flow` takes 32-bit integers
_MOST_MW = 1e6


@dataclass(frozen=True, eq=False)
class LinkRelief:
    demand: float
    near: Floats  # by seller: what needs no room on the other links
    far: Floats  # by seller and island: its spare MW beyond those
    alone: Floats  # by island: the most that could arrive from it
    arriving: Callable[[tuple[float, ...]], float]  # of such MW from each island at once

    def of(self, sellers: Bools) -> float:
        sent = np.minimum(self.far[sellers].sum(axis=0), self.alone)
        return float(self.near[sellers].sum() + self.arriving(tuple(sent.tolist())))

    def ranked(self, is_firm: Bools) -> tuple[Ints, Floats, Floats]:
        """The firms with any relief, that of each alone, and what is left without it and the two largest others.

        Size depends on which links are full once the three are out, since rivals stand in for a seller behind those.
        It is taken where the least is left, and where all the links are full.
        """
        own = np.array([self.of(row) for row in np.eye(len(self.near), dtype=np.bool_)])
        firms = np.argsort(-own, kind="stable")
        firms = firms[is_firm[firms] & (own[firms] > 0)]

        @cache
        def without(out: frozenset[int]) -> float:
            stays = np.ones(len(own), np.bool_)
            stays[list(out)] = False
            return self.of(stays)

        largest = [firms[np.argsort(-size[firms], kind="stable")[:3]].tolist() for size in self._sizes()]
        chosen = largest[0], min(largest, key=lambda three: without(frozenset(three)))
        left = np.array(
            [
                min(without(frozenset(three if firm in three else [firm, *three[:2]])) for three in chosen)
                for firm in firms.tolist()
            ]
        )
        order = np.argsort(left.round(6), kind="stable")
        return firms[order], own[firms[order]], left[order]

    def _sizes(self) -> Iterator[Floats]:
        """By seller, with the spare MW of no other island, and then of each few that could leave room unused."""
        far = np.minimum(self.far, self.alone)
        short = np.flatnonzero(np.sort(far, axis=0)[:-3].sum(axis=0) < self.alone).tolist()
        for count in sorted({0, 1, 2, 3, len(short)}):
            for islands in combinations(short, count):
                yield self.near + far[:, list(islands)].sum(axis=1)


@dataclass(frozen=True, eq=False)
class Pocket:
    """The island that a link feeds, and those that could send more there by the other links."""

    room: Floats  # from each island to each, without that link
    sending: int
    receiving: int
    reaches: Bools

    @classmethod
    def of(cls, result: Dispatch, link: int) -> "Pocket":
        links, island = result.market.network.links, result.solution.problem.grid.island
        mw, tolerance, count = result.link_mw, result.solution.mw_tolerance, island.max() + 1
        start, end = island[links.from_bus], island[links.to_bus]
        ways = np.array([links.upper - mw, mw - links.lower])
        ways *= ways > tolerance
        is_forwards = ways[1, link] > 0
        if not ways[:, link].any():  # its flow is fixed, and would rather run towards the higher price
            is_forwards = result.price[links.to_bus[link]] > result.price[links.from_bus[link]]
        sending, receiving = (start[link], end[link]) if is_forwards else (end[link], start[link])
        room, ways[:, link] = np.zeros((count, count)), 0.0
        np.add.at(room, (np.append(start, end), np.append(end, start)), ways.ravel())
        reached = breadth_first_order(csr_array(room.T > 0), receiving, return_predecessors=False)
        return cls(room, int(sending), int(receiving), np.isin(np.arange(count), reached))

    def relief(self, supply: Supply, island: Ints, capacity: Floats) -> "LinkRelief":
        """`island` and `capacity` are by offer."""
        inside, is_far = self.reaches[island], island != self.receiving
        spare = np.where(inside, (capacity - supply.output).clip(0.0), 0.0)
        output = self._replaceable(island, supply.output * (inside & (island != self.sending)))
        far = np.zeros((len(supply.sellers), len(self.room)))
        np.add.at(far, (supply.seller, island), np.where(is_far, spare, 0.0))
        sources = np.where(far.any(axis=0), np.inf, 0.0)
        alone = np.array([self._most(self.room, own) if own.any() else 0.0 for own in np.diag(sources)])
        rounding = 2 * len(self.room) / _PER_MW
        share_room = np.count_nonzero(alone) > 1 and (
            np.isinf(alone).any() or self._most(self.room, sources) < alone.sum() - rounding
        )

        @cache
        def arriving(sent: tuple[float, ...]) -> float:
            most = self._most(self.room, np.array(sent)) if share_room and np.count_nonzero(sent) > 1 else np.inf
            return most if most < sum(sent) - rounding else sum(sent)

        near = supply.by_seller(output + np.where(is_far, 0.0, spare))
        return LinkRelief(float(output.sum()), near, far, alone, arriving)

    def _replaceable(self, island: Ints, output: Floats) -> Floats:
        """Output elsewhere counts as far as the receiving end could make up its loss, pro rata."""
        if not (wanted := sum_by(island, output * (island != self.receiving), len(self.room))).any():
            return output
        alone = np.array([self._most(self.room.T, own) if own.any() else 0.0 for own in np.diag(wanted)])
        if np.count_nonzero(alone) > 1:
            alone *= self._most(self.room.T, alone) / alone.sum()
        is_whole = alone >= wanted - 2 * len(self.room) / _PER_MW
        return output * np.where(is_whole, 1.0, alone / np.where(is_whole, 1.0, wanted))[island]

    def _most(self, room: Floats, sources: Floats) -> float:
        """The flow to the receiving end. One edge before the sources keeps the total within 32 bits."""
        count = len(room)
        edges = np.zeros((count + 2, count + 2))
        edges[:count, :count], edges[count, :count], edges[-1, count] = room, sources, _MOST_MW
        np.fill_diagonal(edges, 0.0)
        graph = csr_array((edges.clip(max=_MOST_MW) * _PER_MW).round().astype(np.int32))
        mw = float(maximum_flow(graph, count + 1, self.receiving).flow_value) / _PER_MW
        return mw if mw < _MOST_MW else np.inf
