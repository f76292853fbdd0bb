"""From a validated network to the engine's arrays."""

from collections.abc import Sequence

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.model import network as engine
from gridclear.studies.conversion.columns import columns, flags, floats, positions
from gridclear_schemas.market import POOL_BUS, Rules
from gridclear_schemas.network import Bus, Limited, Network

_MIN_VOLTAGE, _MAX_VOLTAGE = 0.9, 1.1
_DC_FIELDS = (
    "id",
    "from_bus",
    "to_bus",
    "in_service",
    "reactance",
    "tap_ratio",
    "phase_shift",
    "limit",
    "min_angle",
    "max_angle",
)


def bus_positions(network: Network | None) -> dict[str, int]:
    return {bus.__dict__["id"]: index for index, bus in enumerate(network.buses)} if network else {POOL_BUS: 0}


def engine_network(network: Network | None, rules: Rules, position: dict[str, int]) -> engine.Network:
    """The network as arrays, given its `bus_positions`."""
    if network is None:
        if rules.power_flow == "dc" and rules.contingencies is None:
            return engine.Network.pool()
        network = Network(buses=[Bus(id=POOL_BUS)])
    lines = network.lines
    ids, from_bus, to_bus, in_service, reactance, tap_ratio, phase_shift, limit, min_angle, max_angle = columns(
        lines, *_DC_FIELDS
    )
    return engine.Network(
        bus_ids=tuple(position),
        reference_bus=0 if network.reference_bus is None else position[network.reference_bus],
        base_mva=network.base_mva,
        line_ids=tuple(ids),
        from_bus=positions(from_bus, position),
        to_bus=positions(to_bus, position),
        in_service=flags(in_service),
        reactance=floats(reactance),
        tap_ratio=floats(tap_ratio),
        phase_shift=np.radians(floats(phase_shift)),
        limit=floats(limit, np.inf),
        min_angle=np.radians(floats(min_angle, -np.inf)),
        max_angle=np.radians(floats(max_angle, np.inf)),
        links=_links(network, position) if network.links else engine.NO_LINKS,
        interfaces=_interfaces(network) if network.interfaces else engine.NO_INTERFACES,
        contingencies=None if rules.contingencies is None else _contingencies(network, rules),
        resistance=None if rules.power_flow == "dc" else np.array([line.resistance for line in lines], float),
        ac=_ac_data(network) if rules.power_flow == "ac" else None,
    )


def _flow_ranges(items: Sequence[Limited]) -> Floats:
    return np.array([item.flow_range() for item in items], float).T


def _line_positions(network: Network) -> dict[str, int]:
    return {line.id: index for index, line in enumerate(network.lines)}


def _links(network: Network, position: dict[str, int]) -> engine.Links:
    links = network.links
    in_service = np.array([link.in_service for link in links], np.bool_)
    lower, upper = np.where(in_service, _flow_ranges(links), 0.0)
    return engine.Links(
        ids=tuple(link.id for link in links),
        from_bus=np.array([position[link.from_bus] for link in links], np.intp),
        to_bus=np.array([position[link.to_bus] for link in links], np.intp),
        in_service=in_service,
        lower=lower,
        upper=upper,
        loss_factor=np.array([link.loss_factor for link in links], float),
        fixed_loss=np.where(in_service, [link.fixed_loss_mw for link in links], 0.0),
    )


def _interfaces(network: Network) -> engine.Interfaces:
    interfaces, position = network.interfaces, _line_positions(network)
    terms = [term for interface in interfaces for term in interface.lines]
    lower, upper = _flow_ranges(interfaces)
    return engine.Interfaces(
        ids=tuple(interface.id for interface in interfaces),
        lower=lower,
        upper=upper,
        interface=np.repeat(np.arange(len(interfaces)), [len(interface.lines) for interface in interfaces]),
        line=np.array([position[term.id] for term in terms], np.intp),
        factor=np.array([term.factor for term in terms], float),
    )


def _contingencies(network: Network, rules: Rules) -> engine.Contingencies:
    position = _line_positions(network)
    if isinstance(rules.contingencies, list):
        lost = {each.id: tuple(position[line] for line in each.lines) for each in rules.contingencies}
    else:
        lost = {name: (line,) for name, line in position.items()}
    limits = [line.limit if line.emergency_limit is None else line.emergency_limit for line in network.lines]
    penalty = rules.contingency_penalty or np.inf
    return engine.Contingencies(tuple(lost), tuple(lost.values()), floats(limits, np.inf), penalty)


def _ac_data(network: Network) -> engine.AcData:
    """A default voltage limit gives way to a stated one on the other side."""
    low = floats([bus.min_voltage for bus in network.buses], np.nan)
    high = floats([bus.max_voltage for bus in network.buses], np.nan)
    return engine.AcData(
        charging=np.array([line.charging for line in network.lines], float),
        min_voltage=np.where(np.isnan(low), np.fmin(_MIN_VOLTAGE, high), low),
        max_voltage=np.where(np.isnan(high), np.fmax(_MAX_VOLTAGE, low), high),
        shunt_mvar=np.array([bus.shunt_mvar for bus in network.buses], float),
    )
