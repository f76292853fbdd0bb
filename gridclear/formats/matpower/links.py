"""A MATPOWER case's DC lines and interface limits."""

from collections import defaultdict
from typing import Any, NamedTuple

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.errors import InvalidInput
from gridclear.formats.dc_links import flow_limits
from gridclear.formats.matpower.matlab import Script

Json = dict[str, Any]

_CONVERTERS = "The reactive ranges of DC lines' converters are offers of 0 MW"
_BACKWARDS = "These DC lines lose power backwards too, where MATPOWER's formula would gain it"


class DcLineRow(NamedTuple):
    from_bus: float
    to_bus: float
    status: float
    pf: float
    pt: float
    qf: float
    qt: float
    vf: float
    vt: float
    pmin: float
    pmax: float
    qminf: float
    qmaxf: float
    qmint: float
    qmaxt: float
    loss0: float
    loss1: float


def numbers(script: Script, table: str, width: int, whole: int) -> list[list[float]]:
    """The first `width` values of each row of an optional table, of which the first `whole` are codes."""
    rows = []
    for number, row in enumerate(script.extras.get(table, ()), start=1):
        try:
            values = [float(value) for value in row[:width]]
        except ValueError:
            values = []
        if len(values) < width or any(v != v for v in values) or not all(v.is_integer() for v in values[:whole]):
            detail = f"Row {number} of mpc.{table} must start with {width} numbers, the first {whole} of them whole"
            raise InvalidInput.at("", detail)
        rows.append(values)
    return rows


def links(
    rows: list[DcLineRow], isolated: set[float], notes: defaultdict[str, list[str]]
) -> tuple[list[Json], list[Json]]:
    """The links, and an offer for each converter that can give or take reactive power."""
    found, converters = [], []
    for number, row in enumerate(rows, start=1):
        name, ends = f"DC{number}", {"from_bus": str(int(row.from_bus)), "to_bus": str(int(row.to_bus))}
        in_service = row.status > 0 and not {row.from_bus, row.to_bus} & isolated
        losses = {"loss_factor": row.loss1, "fixed_loss_mw": row.loss0}
        found.append({"id": name, **ends, "in_service": in_service, **flow_limits(row.pmin, row.pmax), **losses})
        if in_service and row.loss1 and row.pmin < 0:
            notes[_BACKWARDS].append(name)
        for end, least, most in (("from", row.qminf, row.qmaxf), ("to", row.qmint, row.qmaxt)):
            if least or most:
                place: Json = {"id": f"{name}-{end}", "bus": ends[f"{end}_bus"], "in_service": in_service}
                mvar = {key: q for key, q in (("min_mvar", least), ("max_mvar", most)) if abs(q) < UNLIMITED_MW}
                converters.append(
                    {**place, "max_mw": 0.0, **mvar, "curve": {"type": "linear", "intercept": 0, "slope": 0}}
                )
                notes[_CONVERTERS].append(place["id"])
    return found, converters


def interfaces(members: list[list[float]], limits: list[list[float]], line_ids: list[str | None]) -> list[Json]:
    """`line_ids` has the id of each branch that is kept. An interface with no limits is still reported on."""
    factors: dict[float, defaultdict[str, float]] = {}
    for interface, branch in members:
        if not 1 <= abs(branch) <= len(line_ids):
            raise InvalidInput.at("", f"mpc.if.map names branch {abs(branch):g}, and the case has {len(line_ids)}")
        if line := line_ids[int(abs(branch)) - 1]:
            factors.setdefault(interface, defaultdict(float))[line] += 1 if branch > 0 else -1
    ranges: dict[float, tuple[float, float]] = {}
    for interface, least, most in limits:
        if interface not in factors:
            raise InvalidInput.at("", f"mpc.if.lims limits interface {interface:g}, which has no branch in mpc.if.map")
        known = ranges.get(interface, (least, most))
        ranges[interface] = max(least, known[0]), min(most, known[1])
    return [
        {"id": f"IF{int(interface)}", "lines": [{"id": line, "factor": factor} for line, factor in terms.items()]}
        | (flow_limits(*ranges[interface]) if interface in ranges else {})
        for interface, terms in factors.items()
    ]
