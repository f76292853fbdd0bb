"""Saying why a market cannot clear: where, by how many MW, and behind which limits."""

from typing import NotRequired, TypedDict

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.clearing.formulation.links import two_way_segments
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.model.grid import Grid
from gridclear.engine.model.limits import LimitName
from gridclear.engine.model.market import Market
from gridclear.errors import Fault, Infeasible, name_some, pointer_to

MOST_FAULTS = 20
_MOST_NAMED = 5


class BusShortfall(TypedDict):
    id: str
    short_mw: float
    surplus_mw: float


class IslandShortfall(TypedDict):
    id: str  # the island's reference bus
    short_mw: float
    surplus_mw: float
    buses: list[BusShortfall]
    blocking_lines: list[str]
    blocking_limits: NotRequired[list[str]]  # interfaces, links, and lines after outages


def shortfall(market: Market, relief: Solution, short: Floats, surplus: Floats) -> Infeasible:
    """`relief` is the dispatch that cuts the least, and the other two are its cuts by bus."""
    grid, bus_ids = relief.problem.grid, market.network.bus_ids
    islands: list[IslandShortfall] = []
    findings: list[Fault] = []
    faults: list[Fault] = []
    affected = np.flatnonzero(short + surplus)
    affected = affected[np.argsort(-(short + surplus)[affected], kind="stable")]
    for island in np.unique(grid.island[affected]).tolist():
        buses = affected[grid.island[affected] == island]
        lines, others = _blocking(relief, island)
        islands.append(
            IslandShortfall(
                id=bus_ids[grid.references[island]],
                short_mw=float(short[buses].sum()),
                surplus_mw=float(surplus[buses].sum()),
                buses=[
                    BusShortfall(id=bus_ids[bus], short_mw=float(short[bus]), surplus_mw=float(surplus[bus]))
                    for bus in buses
                ],
                blocking_lines=[line.id for line in lines],
            )
        )
        if others:
            islands[-1]["blocking_limits"] = [limit.id for limit in others]
        if len(faults) < MOST_FAULTS:
            findings.append(_finding(grid, islands[-1], np.flatnonzero(grid.island == island), others))
            faults.append(findings[-1])
            faults += [_fault(limit, "is at its limit and blocks the rest") for limit in lines + others]

    sentences = [fault.detail for fault in findings[:3]]
    if len(islands) > len(sentences):
        sentences.append(f"{len(islands) - len(sentences):,} more islands cannot clear either.")
    if short.any() and market.rules.price_cap == np.inf:
        sentences.append("Set rules.price_cap to shed demand that cannot be served.")
    if surplus.any() and market.rules.price_floor == -np.inf:
        sentences.append("Set rules.price_floor to curtail output that cannot be used.")
    sentences += _penalty_advice(grid, np.flatnonzero(relief.line_dual))
    facts = {"short_mw": float(short.sum()), "surplus_mw": float(surplus.sum()), "islands": islands}
    return Infeasible(" ".join(sentences), faults[:MOST_FAULTS], facts)


def refuse_overloads(grid: Grid, overload: Floats, cause: str) -> None:
    """Raise if any limit has an overload, in MW."""
    if not len(limits := np.flatnonzero(overload > 1e-9)):
        return
    overloads = [(grid.limits.name(limit), float(overload[limit])) for limit in limits.tolist()]
    faults = [
        _fault(name, f"cannot keep its limit under any dispatch: {cause} {mw:.7g} MW past it")
        for name, mw in overloads[:MOST_FAULTS]
    ]
    detail = " ".join([fault.detail for fault in faults[:3]] + _penalty_advice(grid, limits))
    raise Infeasible(
        detail, faults, {"overloaded_lines": [{"id": name.id, "overload_mw": mw} for name, mw in overloads]}
    )


def name_buses(ids: list[str]) -> str:
    return f"bus{'es' * (len(ids) > 1)} {name_some(ids)}"


def _blocking(relief: Solution, island: int) -> tuple[list[LimitName], list[LimitName]]:
    """The lines that hold the island back, the worst first, and then the other limits that do."""
    problem, grid = relief.problem, relief.problem.grid
    is_near = grid.region == grid.region[island]
    limits = np.flatnonzero((relief.line_dual != 0) & is_near[grid.island[grid.limits.bus]])
    limits = limits[np.argsort(-np.abs(relief.line_dual[limits]), kind="stable")]
    lines, others = ([grid.limits.name(limit) for limit in part] for part in _split(limits, grid.line_count))
    links = problem.links[is_near[problem.segment_island[problem.links]]]
    # A way that sends nothing is held back only if the link cannot go the other way.
    links = links[np.abs(relief.reduced_cost[links]) > 100 * relief.price_tolerance]
    idle = two_way_segments(problem)
    links = np.setdiff1d(links, idle[~relief.can_fall[idle]])
    ids = grid.network.links.ids
    for name in dict.fromkeys(ids[(port - grid.bus_count) % len(ids)] for port in problem.segments.bus[links]):
        others.append(LimitName(name, f"link {name!r}", pointer_to("market", "network", "links", name)))
    return lines, others


def _split(limits: Ints, first_other: int) -> tuple[list[int], list[int]]:
    return limits[limits < first_other].tolist(), limits[limits >= first_other].tolist()


def _finding(grid: Grid, island: IslandShortfall, members: Ints, others: list[LimitName]) -> Fault:
    is_pool = grid.bus_count == 1
    findings = []
    if buses := [bus["id"] for bus in island["buses"] if bus["short_mw"]]:
        findings.append(f"is {island['short_mw']:.7g} MW short" + ("" if is_pool else f" at {name_buses(buses)}"))
    if buses := [bus["id"] for bus in island["buses"] if bus["surplus_mw"]]:
        place = "" if is_pool else f" at {name_buses(buses)}"
        findings.append(f"has a surplus of {island['surplus_mw']:.7g} MW{place}")
    place = "The market"
    if len(grid.references) > 1:
        place = f"The island of {name_buses([grid.network.bus_ids[bus] for bus in members])}"
    lines = island["blocking_lines"]
    causes = [f"line{'s' * (len(lines) > 1)} {name_some(lines)}"] * bool(lines)
    causes += [limit.text for limit in others[:_MOST_NAMED]]
    causes += [f"{len(others) - _MOST_NAMED:,} more limits"] * (len(others) > _MOST_NAMED)
    cause = f", blocked by {', and '.join(causes)}" if causes else ""
    pointer = "/market" if is_pool else pointer_to("market", "network", "buses", island["buses"][0]["id"])
    return Fault(pointer, f"{place} {' and '.join(findings)}{cause}.")


def _fault(limit: LimitName, complaint: str) -> Fault:
    return Fault(limit.pointer, f"{limit.text[0].upper()}{limit.text[1:]} {complaint}.")


def _penalty_advice(grid: Grid, limits: Ints) -> list[str]:
    advice = "Set rules.contingency_penalty to let flows pass their limits after an outage, at that price."
    return [advice] if (limits >= grid.limits.first_pair).any() else []
