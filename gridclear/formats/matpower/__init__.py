"""A MATPOWER case as a market, under MATPOWER's own conventions."""

from collections import Counter, defaultdict
from math import copysign, hypot
from typing import Any

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.errors import InvalidInput, name_some, pointer_to
from gridclear.formats.matpower.case import BranchRow, BusRow, Case, GenRow, load_case
from gridclear.formats.matpower.costs import SAMPLES, UnusableCost, convert_cost, needs_finite_range
from gridclear.formats.matpower.links import interfaces, links
from gridclear.formats.matpower.reserves import add_reserves

Json = dict[str, Any]
Notes = defaultdict[str, list[str]]  # the ids that each warning is about

SLACK, ISOLATED = 3, 4
# Replaces an infinite output limit where a market needs a finite one.
STAND_IN_MW = 1e6

_SELF_LOOP = "Branches from a bus to itself are left out"
_UNUSABLE = "Generators out of service with PMIN above PMAX, or an unusable cost, are left out"
_APPROXIMATE = f"Polynomial costs above degree 2 are approximated by {SAMPLES} points of their marginal price"
_STAND_IN = f"Infinite output limits are replaced by {STAND_IN_MW:,.0f} MW"
_BIDS = "Dispatchable loads are bids, so MATPOWER's objective is the total cost less the benefit of these"
_BID_CONSTANT = "A bid has no fixed cost, so the cost at 0 MW of these dispatchable loads is left out"


def read_matpower(text: str) -> tuple[Json, list[str]]:
    """The market, with defaults still written out, and the warnings."""
    case = load_case(text)
    isolated = {bus.number for bus in case.buses if bus.type == ISOLATED}
    notes: Notes = defaultdict(list)
    slack = next((bus for bus in case.buses if bus.type == SLACK), None)
    network: Json = {
        "base_mva": case.base_mva,
        "reference_bus": _name(slack.number) if slack else None,
        "buses": [_bus(bus) for bus in case.buses],
        "lines": (lines := _lines(case.branches, isolated, notes)),
    }
    ids = (line["id"] for line in lines)
    by_branch = [next(ids) if branch.from_bus != branch.to_bus else None for branch in case.branches]
    network["interfaces"] = interfaces(case.interface_members, case.interface_limits, by_branch)
    network["links"], converters = links(case.dc_lines, isolated, notes)
    market: Json = {"network": network, **_offers_and_bids(case, isolated, notes), "loads": _loads(case.buses)}
    market["offers"] += converters
    warnings = add_reserves(case, market, notes)
    warnings += [f"{note}: {name_some(ids)}." for note, ids in notes.items()]
    return market, _isolation_warnings(case, isolated) + case.warnings + warnings


def _name(bus: float) -> str:
    return str(int(bus))


def _finite(limit: float) -> float | None:
    return limit if abs(limit) < UNLIMITED_MW else None


def _bus(bus: BusRow) -> Json:
    voltages = {"min_voltage": _finite(bus.vmin), "max_voltage": _finite(bus.vmax)}
    return {"id": _name(bus.number), "shunt_mvar": bus.bs, **voltages}


def _loads(buses: list[BusRow]) -> list[Json]:
    loads = []
    for bus in buses:
        place = {"bus": _name(bus.number), "in_service": bus.type != ISOLATED}
        if bus.pd or bus.qd:
            loads.append({"id": f"L{place['bus']}", "mw": bus.pd, "mvar": bus.qd, **place})
        if bus.gs:
            loads.append({"id": f"SH{place['bus']}", "mw": bus.gs, "shunt": True, **place})
    return loads


def _lines(branches: list[BranchRow], isolated: set[float], notes: Notes) -> list[Json]:
    lines = []
    circuits: Counter[str] = Counter()
    for branch in branches:
        from_bus, to_bus = _name(branch.from_bus), _name(branch.to_bus)
        name = f"{from_bus}-{to_bus}"
        if from_bus == to_bus:
            notes[_SELF_LOOP].append(name)
            continue
        circuits[name] += 1
        has_angle_limits = branch.angmin or branch.angmax  # Two zeros mean none; one zero is a limit.
        lines.append(
            {
                "id": name if circuits[name] == 1 else f"{name}#{circuits[name]}",
                "from_bus": from_bus,
                "to_bus": to_bus,
                "reactance": branch.x,
                "limit": _finite(branch.rate_a) or None,
                "in_service": branch.status > 0 and branch.from_bus not in isolated and branch.to_bus not in isolated,
                "tap_ratio": branch.tap or 1.0,
                "phase_shift": branch.shift,
                "min_angle": branch.angmin if has_angle_limits and branch.angmin > -360 else None,
                "max_angle": branch.angmax if has_angle_limits and branch.angmax < 360 else None,
                "resistance": branch.r,
                "charging": branch.b,
            }
        )
    return lines


def _offers_and_bids(case: Case, isolated: set[float], notes: Notes) -> dict[str, list[Json]]:
    lists: dict[str, list[Json]] = {"offers": [], "bids": []}
    for row, (generator, cost) in enumerate(zip(case.generators, case.costs, strict=True), start=1):
        name = f"G{row}"
        is_bid = _is_dispatchable_load(generator)
        field = "bids" if is_bid else "offers"
        in_service = generator.status > 0 and generator.bus not in isolated
        try:
            terms = _terms(name, generator, cost, is_bid, notes)
        except UnusableCost as cause:
            if in_service:
                detail = f"Generator {name!r} (row {row} of mpc.gen, at bus {_name(generator.bus)}): its cost {cause}"
                raise InvalidInput.at(pointer_to("market", field, name, "curve"), detail) from None
            terms = None
        if terms and (in_service or generator.pmin <= generator.pmax):
            lists[field].append({"id": name, "bus": _name(generator.bus), "in_service": in_service, **terms})
        else:
            notes[_UNUSABLE].append(name)
    return lists


def _is_dispatchable_load(generator: GenRow) -> bool:
    """MATPOWER's have one power factor, so a reactive limit of zero. Any other generator stays an offer."""
    return generator.pmin < 0 and generator.pmax == 0 and 0 in (generator.qmin, generator.qmax)


def _terms(name: str, generator: GenRow, cost_row: list[float], is_bid: bool, notes: Notes) -> Json:
    """A generator's limits and curve. A dispatchable load is a generator whose output is negative."""
    low, high = generator.pmin, generator.pmax
    if _finite(low) is None or (_finite(high) is None and needs_finite_range(cost_row)):
        low, high = (max(-STAND_IN_MW, min(limit, STAND_IN_MW)) for limit in (low, high))
        notes[_STAND_IN].append(name)
    cost = convert_cost(cost_row, min(low, high), high, is_bid)
    if cost.is_approximate:
        notes[_APPROXIMATE].append(name)
    if not is_bid:
        limits = {"min_mw": low, "max_mw": high if high < UNLIMITED_MW else None}
        reactive = {"min_mvar": _finite(generator.qmin), "max_mvar": _finite(generator.qmax)}
        return {**limits, **reactive, "curve": cost.curve, "fixed_cost": cost.at_zero}
    notes[_BIDS].append(name)
    if abs(cost.at_zero) > 1e-6:
        notes[_BID_CONSTANT].append(name)
    mvar = -(generator.qmin or generator.qmax)  # what it draws at its full MW
    power_factor = copysign(-low / hypot(low, mvar), mvar) if mvar else None
    return {"max_mw": -low, "power_factor": power_factor, "curve": cost.curve}


def _isolation_warnings(case: Case, isolated: set[float]) -> list[str]:
    if not isolated:
        return []
    buses = [bus for bus in case.buses if bus.number in isolated]
    cut_off = [generator for generator in case.generators if generator.bus in isolated and generator.status > 0]
    load = sum(bus.pd + bus.gs for bus in buses) - sum(each.pmin for each in cut_off if each.pmax == 0)
    capacity = sum(generator.pmax for generator in cut_off)
    unserved = "; that load is not served" if load else ""
    return [
        f"Buses marked isolated (type 4): {name_some([_name(bus.number) for bus in buses])}. Their lines, "
        f"{load:,.6g} MW of load and {capacity:,.6g} MW of generation are out of service{unserved}."
    ]
