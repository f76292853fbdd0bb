"""Every limit on flows: the lines, then the interfaces, then each pair of an outage and a line that is watched."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gridclear.engine.arrays import Floats, Ints, ReadOnly, sum_by
from gridclear.engine.model.network import Network
from gridclear.engine.model.power_flow import PowerFlow
from gridclear.errors import pointer_to


class Sums(NamedTuple):
    """Terms of sums of line flows."""

    limit: Ints
    line: Ints
    factor: Floats


class LimitName(NamedTuple):
    id: str
    text: str  # for the middle of a sentence
    pointer: str


def pair_id(line: str, contingency: str) -> str:
    return f"{line} after {contingency}"


@dataclass(frozen=True, eq=False)
class Limits(ReadOnly):
    network: Network
    lower: Floats
    upper: Floats
    sums: Sums  # the limits that follow the lines, numbered from zero
    outage: Ints  # by watched pair: its contingency, and its line
    line: Ints

    @classmethod
    def of(cls, power_flow: PowerFlow) -> "Limits":
        network, interfaces, none = power_flow.network, power_flow.network.interfaces, np.empty(0, np.intp)
        lower, upper = power_flow.line_limits()
        sums = Sums(interfaces.interface, interfaces.line, interfaces.factor)
        if interfaces.ids:
            lower, upper = np.append(lower, interfaces.lower), np.append(upper, interfaces.upper)
        return cls(network, lower, upper, sums, none, none)

    def __len__(self) -> int:
        return len(self.lower)

    @cached_property
    def first_pair(self) -> int:
        return len(self) - len(self.line)

    @cached_property
    def penalty(self) -> Floats | None:
        """For each MW past each limit; None if none may be passed."""
        contingencies = self.network.contingencies
        if contingencies is None or contingencies.penalty == np.inf or not len(self.line):
            return None
        return np.where(np.arange(len(self)) < self.first_pair, np.inf, contingencies.penalty)

    @cached_property
    def bus(self) -> Ints:
        """A bus in the island of each limit; an interface may reach into others too."""
        network = self.network
        if not len(self.sums.limit):
            return network.from_bus
        first_terms = np.unique(self.sums.limit, return_index=True)[1]
        return np.append(network.from_bus, network.from_bus[self.sums.line[first_terms]])

    def watching(self, outage: Ints, line: Ints, sums: Sums) -> "Limits":
        """With more pairs, whose sums are numbered from zero."""
        assert self.network.contingencies
        limit, known = self.network.contingencies.limit[line], len(self) - len(self.network.line_ids)
        old = self.sums
        terms = Sums(
            np.append(old.limit, sums.limit + known), np.append(old.line, sums.line), np.append(old.factor, sums.factor)
        )
        pairs = np.append(self.outage, outage), np.append(self.line, line)
        return Limits(self.network, np.append(self.lower, -limit), np.append(self.upper, limit), terms, *pairs)

    def flows(self, line_flow: Floats) -> Floats:
        if len(self) == len(line_flow):
            return line_flow
        limit, line, factor = self.sums
        return np.concatenate([line_flow, sum_by(limit, factor * line_flow[line], len(self) - len(line_flow))])

    def on_lines(self, weights: Floats) -> Floats:
        """A weighted sum of the limits' flows, as weights on the lines' flows."""
        count, (limit, line, factor) = len(self.network.line_ids), self.sums
        if len(self) == count:
            return weights
        return weights[:count] + sum_by(line, factor * weights[count + limit], count)

    def terms(self, limits: Ints) -> Sums:
        """The sums of some limits, numbered from zero."""
        if len(self) == len(self.network.line_ids):
            return Sums(np.arange(len(limits)), limits, np.ones(len(limits)))
        chosen = self._matrix[limits].tocoo()
        return Sums(chosen.row, chosen.col, chosen.data)

    def name(self, limit: int) -> LimitName:
        network = self.network
        kind, place = "line", limit if limit < self.first_pair else self.line[limit - self.first_pair]
        if len(network.line_ids) <= limit < self.first_pair:
            kind, place = "interface", limit - len(network.line_ids)
        name = (network.line_ids if kind == "line" else network.interfaces.ids)[place]
        pointer = pointer_to("market", "network", f"{kind}s", name)
        if limit < self.first_pair:
            return LimitName(name, f"{kind} {name!r}", pointer)
        assert network.contingencies
        outage = network.contingencies.ids[self.outage[limit - self.first_pair]]
        return LimitName(pair_id(name, outage), f"line {name!r} after outage {outage!r}", pointer)

    @cached_property
    def _matrix(self) -> csr_array:
        lines, (limit, line, factor) = np.arange(len(self.network.line_ids)), self.sums
        places = np.append(lines, len(lines) + limit), np.append(lines, line)
        return csr_array((np.append(np.ones(len(lines)), factor), places), shape=(len(self), len(lines)))
