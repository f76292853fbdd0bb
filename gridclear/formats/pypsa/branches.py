"""Lines and transformers, as a network's lines."""

import math
from collections.abc import Iterator

from gridclear.formats.islands import first_bus_of_island
from gridclear.formats.pypsa.component import Component, Json
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.operation import capacity, in_service, is_active, steady, times
from gridclear.formats.pypsa.parts import finite
from gridclear.formats.pypsa.standard_types import LineType, TransformerType, line_types, transformer_types

BASE_MVA = 100.0

Values = dict[str, float]  # a branch's electrical attributes, under PyPSA's names


def branches(table: str, network: Network) -> Iterator[Json]:
    """The rows of `table`, which is lines or transformers."""
    buses, carriers = {bus.name: bus for bus in network.tables["buses"]}, _carriers(network)
    is_line, notes = table == "lines", network.notes
    types = (line_types if is_line else transformer_types)(network.tables[f"{table[:-1]}_types"])
    for branch in network.tables[table]:
        if (bus := buses.get(branch.text("bus0"))) is None:
            raise branch.error(f"bus0 {branch.text('bus0')[:60]!r} is not in buses{network.suffix}")
        if bus.name == branch.text("bus1"):
            notes["Branches from a bus to itself are left out"].append(branch.name)
            continue
        values = _values(branch, types.get(branch.text("type")), network)
        if not is_line and not 1e-9 < values["s_nom"] < 1e12:
            raise branch.error("s_nom must be positive")
        scale = BASE_MVA / (bus.positive("v_nom", 1) ** 2 if is_line else values["s_nom"])
        shares = branch.over("s_max_pu", 1)
        limit = times(shares, capacity(branch, "s_nom", notes, values["s_nom"])) if shares.any() else shares
        carrier = carriers[bus.name]
        is_ac = carrier != "DC" if network.is_before_v1 else carrier == "AC"
        if not is_ac and carrier != "DC":
            notes["As in PyPSA, r and not x shares the flows where the buses' carrier is not AC"].append(branch.name)
        if not branch.flag("active", True):
            note = "These are not active and bind no loop. PyPSA 1.2 keeps their loops' constraints, so it may differ"
            notes[note].append(branch.name)
        if values["phase_shift"]:
            notes["The phase_shift of these is kept, though PyPSA 1.2 optimises without it"].append(branch.name)
        yield {
            "id": branch.name,
            "from_bus": bus.name,
            "to_bus": branch.text("bus1"),
            "reactance": values["x" if is_ac else "r"] * scale,
            "resistance": values["r"] * scale,
            "charging": values["b"] / scale,
            "limit": finite(limit),
            "in_service": in_service(branch, network),
            "tap_ratio": values["tap_ratio"],
            "phase_shift": values["phase_shift"],
        }


def _carriers(network: Network) -> dict[str, str]:
    """For each bus, the carrier of its sub-network, which is that of the first bus in it."""
    own = {bus.name: bus.text("carrier") or "AC" for bus in network.tables["buses"]}
    joining = [each for each in network.tables["lines"] + network.tables["transformers"] if is_active(each, network)]
    first = first_bus_of_island(list(own), [(each.text("bus0"), each.text("bus1")) for each in joining])
    return {bus: own[first[bus]] for bus in own}


def _values(branch: Component, kind: LineType | TransformerType | None, network: Network) -> Values:
    """A type replaces the stored values, which may be from before a change of length, tap or circuits."""
    notes = network.notes
    stored = {name: branch.number(name) for name in ("x", "r", "b", "s_nom")} | {"tap_ratio": 1.0, "phase_shift": 0.0}
    if branch.table == "transformers":
        shift = steady(branch, "phase_shift", branch.over("phase_shift"), network)
        stored |= {"tap_ratio": branch.number("tap_ratio", 1), "phase_shift": shift}
    if kind is None:
        if name := branch.text("type")[:60]:
            file = f"{branch.table[:-1]}_types{network.suffix}"
            if not branch.number("x_pu"):
                raise branch.error(f"its type {name!r} is neither a standard type of PyPSA 1.2 nor in {file}")
            notes[f"These have a type that is not in {file}, so their stored impedances are used"].append(branch.name)
        return stored
    if branch.number("num_parallel", 1) == 0:
        raise branch.error("num_parallel is 0, so its type gives it no impedance: remove it, or clear its type")
    circuits = branch.positive("num_parallel", 1)
    if isinstance(kind, LineType):
        typed = _line_values(kind, branch.number("length"), circuits)
    else:
        typed = _transformer_values(kind, branch.number("tap_position"), circuits)
    values = stored | typed
    if any(stored[name] and not math.isclose(stored[name], values[name], rel_tol=1e-4) for name in ("x", "s_nom")):
        notes["As in PyPSA, the type of these replaces their stored x or s_nom, which differs"].append(branch.name)
    return values


def _line_values(kind: LineType, km: float, circuits: float) -> Values:
    susceptance = 2 * math.pi * kind.f_nom * kind.c_per_length * 1e-9 * km * circuits
    return {"x": kind.x_per_length * km / circuits, "r": kind.r_per_length * km / circuits, "b": susceptance}


def _transformer_values(kind: TransformerType, tap_position: float, circuits: float) -> Values:
    """As in PyPSA, more circuits lower the impedance and leave the rating as it is."""
    iron = kind.pfe / 1000 / kind.s_nom
    return {
        "x": _other_leg(kind.vsc, kind.vscr) / 100 / circuits,
        "r": kind.vscr / 100 / circuits,
        "b": 0.0 - _other_leg(kind.i0 / 100, iron) * circuits,
        "s_nom": kind.s_nom,
        "tap_ratio": 1 + (tap_position - kind.tap_neutral) * kind.tap_step / 100,
        # A multiple of 30 degrees is the vector group, which turns a whole voltage level and drives no flow.
        "phase_shift": kind.phase_shift if kind.phase_shift % 30 else 0.0,
    }


def _other_leg(size: float, real: float) -> float:
    return math.sqrt(max(size * size - real * real, 0))
