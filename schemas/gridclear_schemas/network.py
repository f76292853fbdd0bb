"""Buses, lines, links and interfaces as they are written in a request."""

from collections import Counter
from collections.abc import Iterator
from math import inf
from typing import Annotated, Self

from pydantic import Field, model_validator

from gridclear_schemas.base import (
    Fault,
    FrozenList,
    Id,
    Items,
    Mvar,
    Mw,
    NonNegativeMw,
    StrictModel,
    pointer_to,
    refuse,
    repeated_ids,
)
from gridclear_schemas.periods import Series, Varying

# Below this a susceptance swamps every other in floating point.
MIN_REACTANCE = 1e-12
MAX_COORDINATE = 1e12

PerUnit = Annotated[float, Field(ge=-1e6, le=1e6)]
Voltage = Annotated[float, Field(ge=0, le=1e3)]
Degrees = Annotated[float, Field(ge=-360, le=360)]
Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]


class Bus(StrictModel):
    id: Id = Field(description="Unique among the buses.")
    min_voltage: Voltage | None = Field(default=None, description="Per unit. Default: 0.9. Unused under DC.")
    max_voltage: Voltage | None = Field(default=None, description="Per unit. Default: 1.1. Unused under DC.")
    shunt_mvar: Mvar = Field(default=0.0, description="MVAr that a shunt injects at 1 per unit. Unused under DC.")
    x: Coordinate | None = Field(default=None, description="Its longitude, or how far east it is. Only for maps.")
    y: Coordinate | None = Field(default=None, description="Its latitude, or how far north it is. Only for maps.")


class LineSeries(Series):
    """Each field has one value for each period. A null stands for the plain field."""

    limit: Items[NonNegativeMw | None] | None = None
    emergency_limit: Items[NonNegativeMw | None] | None = None
    in_service: Items[bool | None] | None = None


class InterfaceSeries(Series):
    """Each field has one value for each period. A null stands for the plain field."""

    limit: Items[Mw | None] | None = None
    reverse_limit: Items[Mw | None] | None = None


class LinkSeries(InterfaceSeries):
    """Each field has one value for each period. A null stands for the plain field."""

    in_service: Items[bool | None] | None = None


class Line(StrictModel, Varying):
    """A line or a transformer. Its flow is base_mva * (angle difference - phase_shift) / (reactance * tap_ratio)."""

    id: Id = Field(description="Unique among the lines.")
    from_bus: Id = Field(description="The bus that a positive flow leaves.")
    to_bus: Id = Field(description="The bus that a positive flow enters.")
    reactance: PerUnit = Field(
        description="Per unit on base_mva. It may be negative; zero holds both ends at one angle."
    )
    limit: NonNegativeMw | None = Field(
        default=None, description="The most flow either way: MW, or MVA under AC. Left out, none; 0 allows no flow."
    )
    emergency_limit: NonNegativeMw | None = Field(
        default=None, description="The most MW after an outage in rules.contingencies. Default, and at least: limit."
    )
    in_service: bool = Field(default=True, description="A line out of service carries nothing.")
    tap_ratio: float = Field(default=1.0, ge=1e-3, le=1e3, description="Off-nominal turns ratio at from_bus.")
    phase_shift: Degrees = Field(default=0.0, description="Degrees. A positive shift lowers the flow.")
    min_angle: Degrees | None = Field(
        default=None, description="The least of from_bus's angle minus to_bus's, degrees."
    )
    max_angle: Degrees | None = Field(default=None, description="The most of from_bus's angle minus to_bus's, degrees.")
    resistance: PerUnit = Field(default=0.0, description="Per unit on base_mva. Unused under lossless DC.")
    charging: PerUnit = Field(default=0.0, description="Total charging susceptance, per unit. Unused under DC.")
    series: LineSeries | None = Field(default=None, description="What differs from period to period.")


class Limited(StrictModel, Varying):
    """What links and interfaces share."""

    id: Id = Field(description="Unique in its list.")
    limit: Mw | None = Field(default=None, description="The most MW forwards. Left out, there is no limit.")
    reverse_limit: Mw | None = Field(
        default=None, description="The most MW backwards. Default: limit. Below zero, it forces a flow forwards."
    )

    def flow_range(self) -> tuple[float, float]:
        limit = inf if self.limit is None else self.limit
        return -(limit if self.reverse_limit is None else self.reverse_limit), limit

    @model_validator(mode="after")
    def _check(self) -> Self:
        if vars(self)["series"] is None:  # otherwise the market checks each period
            refuse(self.range_faults())
        return self

    def range_faults(self) -> Iterator[Fault]:
        least, most = self.flow_range()
        if least > most:
            yield Fault("/limit", f"the limits leave no flow: at least {least:.12g} MW, and at most {most:.12g}")


class Link(Limited):
    """A DC link, or a border between zones: the market chooses its flow. Limits apply at the sending end."""

    from_bus: Id = Field(description="The bus that a positive flow leaves.")
    to_bus: Id = Field(description="The bus that a positive flow enters.")
    in_service: bool = Field(default=True, description="A link out of service carries and loses nothing.")
    loss_factor: float = Field(default=0.0, ge=0, le=0.99, description="The share lost of what is sent, either way.")
    fixed_loss_mw: NonNegativeMw = Field(default=0.0, description="MW drawn at to_bus, whatever the flow.")
    series: LinkSeries | None = Field(default=None, description="What differs from period to period.")


class InterfaceLine(StrictModel):
    id: Id = Field(description="A line.")
    factor: float = Field(default=1.0, ge=-1e3, le=1e3, description="Its flow's weight; -1 if it runs the other way.")


class Interface(Limited):
    """A limit on a sum of lines' flow_mw, with no outage."""

    lines: list[InterfaceLine] = Field(min_length=1, description="The terms of the sum.")
    series: InterfaceSeries | None = Field(default=None, description="What differs from period to period.")


class Network(StrictModel):
    base_mva: float = Field(default=100.0, ge=1e-3, le=1e6, description="The base of per-unit values, MVA.")
    reference_bus: Id | None = Field(
        default=None, description="The bus whose price is the energy part of the others'. Default: the first."
    )
    buses: Items[Bus] = Field(min_length=1, description="The places that have a price.")
    lines: Items[Line] = Field(
        default_factory=FrozenList, description="Lines and transformers. They may leave islands."
    )
    links: Items[Link] = Field(default_factory=FrozenList, description="DC links. They may join islands.")
    interfaces: Items[Interface] = Field(default_factory=FrozenList, description="Limits on sums of the lines' flows.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        bus_ids = [bus.id for bus in self.buses]
        known = set(bus_ids)
        yield from repeated_ids(buses=bus_ids)
        yield from repeated_ids(lines=[line.id for line in self.lines])
        if self.reference_bus is not None and self.reference_bus not in known:
            yield Fault("/reference_bus", f"reference_bus {self.reference_bus!r} is not a bus of the network")
        for bus in self.buses:
            if bus.min_voltage is not None and bus.max_voltage is not None and bus.min_voltage > bus.max_voltage:
                detail = f"bus {bus.id!r}: min_voltage {bus.min_voltage:g} is above max_voltage {bus.max_voltage:g}"
                yield Fault(pointer_to("buses", bus.id, "min_voltage"), detail)
        for line in self.lines:
            if fault := _line_fault(line, known):
                yield Fault(pointer_to("lines", line.id, fault[0]), f"line {line.id!r}: {fault[0]} {fault[1]}")
        yield from repeated_ids(links=[link.id for link in self.links])
        for link in self.links:
            if fault := _end_fault(link, known):
                yield Fault(pointer_to("links", link.id, fault[0]), f"link {link.id!r}: {fault[0]} {fault[1]}")
        yield from repeated_ids(interfaces=[interface.id for interface in self.interfaces])
        line_ids = {line.id for line in self.lines} if self.interfaces else set()
        for interface in self.interfaces:
            for name, complaint in line_complaints([line.id for line in interface.lines], line_ids):
                pointer = pointer_to("interfaces", interface.id, "lines", name, "id")
                yield Fault(pointer, f"interface {interface.id!r}: {complaint}")


def line_complaints(names: list[str], known: set[str]) -> Iterator[tuple[str, str]]:
    """Each name that is not a line or is repeated, and which of the two."""
    for name, count in Counter(names).items():
        if name not in known:
            yield name, f"{name!r} is not a line of the network"
        elif count > 1:
            yield name, f"line {name!r} is listed twice"


def _end_fault(line: Line | Link, buses: set[str]) -> tuple[str, str] | None:
    if line.from_bus not in buses:
        return "from_bus", f"{line.from_bus!r} is not a bus of the network"
    if line.to_bus not in buses:
        return "to_bus", f"{line.to_bus!r} is not a bus of the network"
    if line.from_bus == line.to_bus:
        return "to_bus", f"must differ from from_bus, but both are {line.to_bus!r}"
    return None


def _line_fault(line: Line, buses: set[str]) -> tuple[str, str] | None:
    """The first field at fault, and what is wrong with it."""
    if fault := _end_fault(line, buses):
        return fault
    if line.min_angle is not None and line.max_angle is not None and line.min_angle > line.max_angle:
        return "min_angle", f"{line.min_angle:g} is above max_angle {line.max_angle:g}"
    return None if line.series else service_fault(line)


def service_fault(line: Line) -> tuple[str, str] | None:
    """The same for what a series can change. The market checks that in each period."""
    if line.emergency_limit is not None and (line.limit is None or line.emergency_limit < line.limit):
        return "emergency_limit", f"{line.emergency_limit:.12g} needs a limit that is no higher"
    return _tie_fault(line) if abs(line.reactance) < MIN_REACTANCE and line.in_service else None


def ac_fault(line: Line) -> tuple[str, str] | None:
    """What AC cannot model of a line in service."""
    if line.limit == 0:
        return "limit", "must be above 0 under AC; to open the line, set in_service to false"
    if line.reactance or line.resistance:
        return None
    if line.charging:
        return "charging", "must be 0 under AC on a line of no impedance; give it to a bus as shunt_mvar"
    return None if line.tap_ratio == 1 else ("tap_ratio", "must be 1 under AC on a line of no impedance")


def _tie_fault(line: Line) -> tuple[str, str] | None:
    if line.reactance:
        return "reactance", f"must be 0 or at least {MIN_REACTANCE:g} in size, not {line.reactance:g}"
    if line.phase_shift:
        return "phase_shift", "must be 0 on a line of zero reactance"
    if (line.min_angle or 0) > 0:
        return "min_angle", "must not be above 0 on a line of zero reactance, whose ends have one angle"
    if (line.max_angle or 0) < 0:
        return "max_angle", "must not be below 0 on a line of zero reactance, whose ends have one angle"
    return None
