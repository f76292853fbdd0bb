"""Flows after outages, by line outage distribution factors (LODFs), a block of outages at a time.

After an outage, a line carries its flow before plus a factor times the flow that each lost line had.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.model.limits import Limits, Sums
from gridclear.engine.model.power_flow import PowerFlow
from gridclear.engine.model.topology import bridges, components
from gridclear.errors import InvalidInput, pointer_to

_BLOCK_ENTRIES = 2**18
_LEAST_FACTOR = 1e-10  # under which an outage leaves a line as it was
_LEAST_DETOUR = 1e-5  # the share of a transfer that goes around its line; dividing by less would cost too many digits


class Block(NamedTuple):
    """A row of factors for each line that is lost, and a column for each line that has a limit."""

    outages: Ints
    starts: Ints  # each outage's first row
    lost: Ints
    factors: Floats

    def add_up(self, by_row: Floats) -> Floats:
        return by_row if len(self.lost) == len(self.outages) else np.add.reduceat(by_row, self.starts)


class Outages:
    def __init__(self, power_flow: PowerFlow) -> None:
        network = power_flow.network
        assert network.contingencies
        self._power_flow, self._ids = power_flow, network.contingencies.ids
        self.lines = np.flatnonzero(network.in_service & np.isfinite(network.contingencies.limit))
        self.limit = network.contingencies.limit[self.lines]

        in_service, is_bridge = network.in_service.tolist(), bridges(network).tolist()
        self._lost = [[line for line in lines if in_service[line]] for lines in network.contingencies.lines]
        splits = [self._splits(lost) if len(lost) > 1 else bool(lost) and is_bridge[lost[0]] for lost in self._lost]
        self.skipped = tuple(name for name, is_split in zip(self._ids, splits, strict=True) if is_split)
        self.studied = np.flatnonzero(
            [bool(lost) and not split for lost, split in zip(self._lost, splits, strict=True)]
        )

        rows = np.cumsum([len(self._lost[outage]) for outage in self.studied.tolist()])
        block = rows // max(_BLOCK_ENTRIES // max(power_flow.line_count, 1), 1)
        self._batches = np.split(self.studied, np.flatnonzero(np.diff(block)) + 1) if len(rows) else []
        self._kept: Block | None = None

    def with_reached(self, limits: Limits, flow: Floats, tolerance: float, a_line: int) -> Limits:
        """Watch the pairs at or past their limits too: for each line, the `a_line` worst that are not yet watched."""

        def overload(block: Block) -> Floats:
            after = block.add_up(block.factors * flow[block.lost, None]) + flow[self.lines]
            return np.abs(after) + (tolerance - self.limit)

        return self.with_chosen(limits, overload, a_line)

    def with_chosen(self, limits: Limits, urgency: Callable[[Block], Floats], a_line: int) -> Limits:
        """Watch each line's `a_line` most urgent pairs too, of those whose urgency is not negative."""
        count = self._power_flow.line_count
        watched = limits.outage * count + limits.line
        keys, scores = np.empty(0, np.intp), np.empty(0)
        for block in self._blocks():
            score = urgency(block)
            row, column = np.nonzero((score >= 0) & self._affected(block))
            if not len(row):
                continue
            key = block.outages[row] * count + self.lines[column]
            is_new = ~np.isin(key, watched)
            keys, scores = np.append(keys, key[is_new]), np.append(scores, score[row, column][is_new])
            order = np.lexsort((-scores, keys % count))
            lines = keys[order] % count
            kept = order[np.arange(len(order)) - np.searchsorted(lines, lines) < a_line]
            keys, scores = keys[kept], scores[kept]
        if not len(keys):
            return limits
        outage, line = np.divmod(np.sort(keys), count)
        return limits.watching(outage, line, self._sums(outage, line))

    def _affected(self, block: Block) -> Bools:
        """A line that an outage leaves alone is kept by its own limit, and one that it takes out carries nothing."""
        affected: Bools = block.add_up(np.abs(block.factors)) > 0
        row, column = np.nonzero(block.lost[:, None] == self.lines)
        affected[np.searchsorted(block.starts, row, "right") - 1, column] = False
        return affected

    def _sums(self, outage: Ints, line: Ints) -> Sums:
        """Of pairs in order of outage."""
        parts = [(np.arange(len(line)), line, np.ones(len(line)))]
        for block in self._blocks(among=outage):
            lost_in = np.repeat(block.outages, np.diff(np.append(block.starts, len(block.lost))))
            first, end = np.searchsorted(outage, lost_in), np.searchsorted(outage, lost_in, "right")
            row = np.repeat(np.arange(len(first)), end - first)
            pair = first[row] + np.arange(len(row)) - np.searchsorted(row, row)
            parts.append((pair, block.lost[row], block.factors[row, np.searchsorted(self.lines, line[pair])]))
        return Sums(*map(np.concatenate, zip(*parts, strict=True)))

    def _blocks(self, among: Ints | None = None) -> Iterator[Block]:
        """A small grid has a single block, which is kept."""
        for batch in self._batches:
            deadline.check()
            if len(self._batches) == 1:
                self._kept = self._kept or self._block(batch)
                yield self._kept
            elif len(needed := batch if among is None else np.intersect1d(batch, among)):
                yield self._block(needed)

    def _block(self, outages: Ints) -> Block:
        lost_in = [self._lost[outage] for outage in outages.tolist()]
        sizes, lost = np.array([len(lines) for lines in lost_in]), np.fromiter(chain(*lost_in), np.intp)
        starts = sizes.cumsum() - sizes
        transfers = self._power_flow.transfer_flows(lost)
        detour = 1.0 - transfers[np.arange(len(lost)), lost]
        is_sound = np.abs(detour) > _LEAST_DETOUR
        factors = transfers[:, self.lines] / np.where(is_sound, detour, 1.0)[:, None]
        # Several lines at once, or one of next to no reactance: the network that is left gives the factors itself.
        for index in np.flatnonzero((sizes > 1) | ~is_sound[starts]).tolist():
            rows = slice(starts[index], starts[index] + sizes[index])
            factors[rows] = self._without(int(outages[index])).transfer_flows(lost[rows])[:, self.lines]
        factors[np.abs(factors) < _LEAST_FACTOR] = 0.0
        return Block(outages, starts, lost, factors)

    def _left(self, lost: list[int]) -> Bools:
        left = self._power_flow.network.in_service.copy()
        left[lost] = False
        return left

    def _splits(self, lost: list[int]) -> bool:
        deadline.check()
        return len(components(self._power_flow.network, self._left(lost))[1]) > len(self._power_flow.references)

    def _without(self, outage: int) -> PowerFlow:
        deadline.check()
        try:
            return PowerFlow(replace(self._power_flow.network, in_service=self._left(self._lost[outage])))
        except InvalidInput:
            detail = f"After outage {self._ids[outage]!r}, negative and positive reactances cancel around a loop."
            raise InvalidInput.at(pointer_to("market", "rules", "contingencies"), detail) from None
