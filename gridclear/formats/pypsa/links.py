"""Links and processes: one flow `p`, of which each port's bus receives a multiple."""

import re
from collections import defaultdict

import numpy as np

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.formats.dc_links import link
from gridclear.formats.pypsa.component import Component, Json, Numbers
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.operation import MAY_DIFFER, in_service, output_range, steady
from gridclear.formats.pypsa.parts import Parts, finite
from gridclear.formats.pypsa.ramps import limits_over_time
from gridclear.formats.pypsa.snapshots import Horizon
from gridclear.formats.pypsa.units import KINDS, add_unit

_BUS = re.compile(r"bus([0-9]{1,4})")
_COSTS = ("marginal_cost", "marginal_cost_quadratic")


def add_link(component: Component, network: Network, horizon: Horizon | None, parts: Parts) -> None:
    """Between two buses it is a link, and at one a unit. Otherwise only a fixed flow can be kept, as loads."""
    notes, table, kind = parts.notes, component.table, KINDS[component.table]
    item: Json = {"id": component.name, "in_service": in_service(component, network)}
    is_on = bool(item["in_service"].any())
    low, high = output_range(component, network)
    varying = _shares(component, network)
    is_fixed = bool((low == high).all())
    if is_fixed and any(np.ptp(share) for share in varying.values()):
        shares = {}  # as loads it is exact
    else:
        name = "efficiency" if table == "links" else "rate"
        means = {bus: steady(component, name, share, network) for bus, share in varying.items()}
        shares = {bus: share for bus, share in means.items() if abs(share) > 1e-9}
    if len(shares) == 1:
        [(bus, share)] = shares.items()
        limits = limits_over_time(component, share, network, horizon)
        add_unit(component, item | {"bus": bus}, share, (low, high), limits, parts)
        return
    if ends := _ends(shares):
        sent, received = -shares[ends[0]], shares[ends[1]]
        least, most = sent * low, sent * high
        widest = link(item | {"in_service": is_on}, float(least.min()), float(most.max()), 1 - received / sent, notes)
        parts.add("links", widest | item | {"from_bus": ends[0], "to_bus": ends[1]} | _limits(least, most), kind)
    elif is_fixed:
        notes[f"These {table} have a fixed flow, so are a load at each of their buses"].append(component.name)
        for bus, each in varying.items():
            parts.add("loads", item | {"id": f"{component.name} at {bus}", "bus": bus, "mw": 0.0 - each * low}, kind)
    else:
        if is_on:
            notes[f"These {table} are left out, as {_obstacle(component, shares)}"].append(component.name)
        return
    for cost in _COSTS:
        if component.over(cost).any() and is_on:
            notes[f"The {cost} of {table} is left out"].append(component.name)


def _limits(least: Numbers, most: Numbers) -> Json:
    """Those that vary. Backwards the largest number stands for none, since a missing limit mirrors the other."""
    if len(least) == len(most) == 1:
        return {}
    is_mirrored = (least == -most).all()
    return {"limit": finite(most), "reverse_limit": None if is_mirrored else np.minimum(0.0 - least, UNLIMITED_MW - 1)}


def _ports(component: Component) -> list[str]:
    """The numbers of the ports that have a bus."""
    found = (port[1] for name in component.values if (port := _BUS.fullmatch(name)))
    return sorted(found, key=int)


def _shares(component: Component, network: Network) -> dict[str, Numbers]:
    """The MW that each bus receives for each MW of `p`."""
    ports, is_link, notes = _ports(component), component.table == "links", network.notes
    if missing := [f"bus{port}" for port in "01" if port not in ports]:
        raise component.error(f"it has no {missing[0]}")
    shares: defaultdict[str, Numbers] = defaultdict(lambda: np.zeros(1))
    for port in ports:
        bus, suffix = component.text(f"bus{port}"), "" if is_link and port == "1" else port
        if is_link and port == "0":
            shares[bus] = shares[bus] - 1
            continue
        if component.number(delay := f"delay{suffix}") > 0:
            if network.count > 1:
                notes[f"The {delay} of these {component.table} is left out, {MAY_DIFFER}"].append(component.name)
            elif not component.flag(f"cyclic_{delay}", True):
                note = f"With their {delay}, nothing reaches bus{port} of these {component.table} in the first snapshot"
                notes[note].append(component.name)
                continue
            elif len(network.tables["snapshots"]) > 1:
                note = f"The {delay} of these {component.table} is left out: it wraps round within one snapshot"
                notes[note].append(component.name)
        share = component.over(f"efficiency{suffix}" if is_link else f"rate{port}", -1 if port == "0" else 1)
        shares[bus] = shares[bus] + share
    return {bus: share for bus, share in shares.items() if np.abs(share).max() > 1e-9}


def _ends(shares: dict[str, float]) -> tuple[str, str] | None:
    """The sending and the receiving bus, if the shares are those of a link that gains nothing."""
    if len(shares) != 2:
        return None
    start, end = sorted(shares, key=shares.__getitem__)
    return (start, end) if shares[start] < 0 and 0.01 <= shares[end] / -shares[start] <= 1 else None


def _obstacle(component: Component, shares: dict[str, float]) -> str:
    if len(shares) > 2:
        return f"they join more than two buses ({', '.join(f'bus{port}' for port in _ports(component)[2:12])})"
    return "their efficiency is outside 0.01 to 1" if shares else "no bus gives or receives their flow"
