"""Buses, lines, DC links, interfaces, and the outages to guard against."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, ReadOnly

_NO_PLACES, _NO_VALUES = np.empty(0, np.intp), np.empty(0)


@dataclass(frozen=True, eq=False)
class Links(ReadOnly):
    """A link's flow is what the sending end gives. Out of service, it has both limits and its fixed loss at zero."""

    ids: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    in_service: Bools
    lower: Floats
    upper: Floats
    loss_factor: Floats
    fixed_loss: Floats  # drawn at to_bus

    @cached_property
    def ways(self) -> tuple[Floats, Floats]:
        """The bounds on what each link sends forwards, and then backwards. Without losses one way does for both."""
        is_lossy = self.loss_factor > 0
        lower, upper = (np.where(is_lossy, bound.clip(0.0), bound) for bound in (self.lower, self.upper))
        least, most = (np.where(is_lossy, (-bound).clip(0.0), 0.0) for bound in (self.upper, self.lower))
        return np.append(lower, least), np.append(upper, most)


@dataclass(frozen=True, eq=False)
class Interfaces(ReadOnly):
    """Limits on sums of flows. Each term of a sum has its interface, its line and its factor."""

    ids: tuple[str, ...]
    lower: Floats
    upper: Floats
    interface: Ints
    line: Ints
    factor: Floats


@dataclass(frozen=True, eq=False)
class Contingencies(ReadOnly):
    ids: tuple[str, ...]
    lines: tuple[tuple[int, ...], ...]  # that each takes out
    limit: Floats  # by line, after any of them
    penalty: float  # for each MW past such a limit; infinite if none may be passed


@dataclass(frozen=True, eq=False)
class AcData(ReadOnly):
    charging: Floats  # by line
    min_voltage: Floats  # by bus
    max_voltage: Floats
    shunt_mvar: Floats


NO_LINKS = Links((), _NO_PLACES, _NO_PLACES, np.empty(0, np.bool_), *[_NO_VALUES] * 4)
NO_INTERFACES = Interfaces((), _NO_VALUES, _NO_VALUES, _NO_PLACES, _NO_PLACES, _NO_VALUES)


@dataclass(frozen=True, eq=False)
class Network(ReadOnly):
    """Line arrays are in input order, and buses are named by position. A missing limit is infinite.

    It holds only what the market's rules use: lossless DC has no `resistance`, and only AC has `ac`.
    """

    bus_ids: tuple[str, ...]
    reference_bus: int
    base_mva: float
    line_ids: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    in_service: Bools
    reactance: Floats
    tap_ratio: Floats
    phase_shift: Floats  # radians
    limit: Floats
    min_angle: Floats  # radians, from_bus minus to_bus
    max_angle: Floats
    links: Links = NO_LINKS
    interfaces: Interfaces = NO_INTERFACES
    contingencies: Contingencies | None = None
    resistance: Floats | None = None
    ac: AcData | None = None

    @classmethod
    def pool(cls) -> "Network":
        """The one bus of a market that has no network."""
        buses, flags, values = _NO_PLACES, np.empty(0, np.bool_), _NO_VALUES
        return cls(("system",), 0, 100.0, (), buses, buses, flags, values, values, values, values, values, values)

    @cached_property
    def is_linear(self) -> bool:
        return self.ac is None and (self.resistance is None or not self.resistance[self.in_service].any())

    def without_limits(self) -> "Network":
        """Lines, links and interfaces carry any flow, and nothing fails. Losses and voltage limits stay."""
        none, reach = np.full(len(self.line_ids), np.inf), np.where(self.links.in_service, np.inf, 0.0)
        links = replace(self.links, lower=-reach, upper=reach)
        unlimited = replace(self, limit=none, min_angle=-none, max_angle=none, links=links)
        return replace(unlimited, interfaces=NO_INTERFACES, contingencies=None)
