"""Links and processes: one flow `p`, of which each port's bus receives a multiple."""

import re
from collections import defaultdict

from gridclear.formats.dc_links import link
from gridclear.formats.pypsa.component import Component, Json, Notes
from gridclear.formats.pypsa.folder import Folder
from gridclear.formats.pypsa.operation import in_service, output_range
from gridclear.formats.pypsa.parts import Parts
from gridclear.formats.pypsa.units import KINDS, add_unit

_BUS = re.compile(r"bus([0-9]{1,4})")
_COSTS = ("marginal_cost", "marginal_cost_quadratic")


def add_link(component: Component, folder: Folder, parts: Parts) -> None:
    """Between two buses it is a link, and at one a unit. Otherwise only a fixed flow can be kept, as loads."""
    notes, table, kind = parts.notes, component.table, KINDS[component.table]
    item: Json = {"id": component.name, "in_service": in_service(component, folder, notes)}
    low, high = output_range(component, folder, notes)
    shares = _shares(component, len(folder.tables["snapshots"]), notes)
    if len(shares) == 1:
        [(bus, share)] = shares.items()
        add_unit(component, item | {"bus": bus}, share, (low, high), parts)
        return
    if ends := _ends(shares):
        sent, received = -shares[ends[0]], shares[ends[1]]
        item |= {"from_bus": ends[0], "to_bus": ends[1]}
        parts.add("links", link(item, sent * low, sent * high, 1 - received / sent, notes), kind)
    elif low == high:
        notes[f"These {table} have a fixed flow, so are a load at each of their buses"].append(component.name)
        for bus, share in shares.items():
            parts.add("loads", item | {"id": f"{component.name} at {bus}", "bus": bus, "mw": 0.0 - share * low}, kind)
    else:
        if item["in_service"]:
            notes[f"These {table} are left out, as {_obstacle(component, shares)}"].append(component.name)
        return
    for cost in _COSTS:
        if component.number(cost) and item["in_service"]:
            notes[f"The {cost} of {table} is left out"].append(component.name)


def _ports(component: Component) -> list[str]:
    """The numbers of the ports that have a bus."""
    found = (port[1] for name in component.values if (port := _BUS.fullmatch(name)))
    return sorted(found, key=int)


def _shares(component: Component, snapshots: int, notes: Notes) -> dict[str, float]:
    """The MW that each bus receives in the first snapshot, for each MW of `p`."""
    ports, is_link = _ports(component), component.table == "links"
    if missing := [f"bus{port}" for port in "01" if port not in ports]:
        raise component.error(f"it has no {missing[0]}")
    shares: defaultdict[str, float] = defaultdict(float)
    for port in ports:
        bus, suffix = component.text(f"bus{port}"), "" if is_link and port == "1" else port
        if is_link and port == "0":
            shares[bus] -= 1
            continue
        if component.number(delay := f"delay{suffix}") > 0:
            if not component.flag(f"cyclic_{delay}", True):
                note = f"With their {delay}, nothing reaches bus{port} of these {component.table} in the first snapshot"
                notes[note].append(component.name)
                continue
            if snapshots > 1:
                note = f"The {delay} of these {component.table} is left out: it wraps round within one snapshot"
                notes[note].append(component.name)
        shares[bus] += component.number(f"efficiency{suffix}" if is_link else f"rate{port}", -1 if port == "0" else 1)
    return {bus: share for bus, share in shares.items() if abs(share) > 1e-9}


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
