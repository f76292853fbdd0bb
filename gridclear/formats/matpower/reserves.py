"""A MATPOWER case's zonal reserves, as `runopf_w_res` clears them."""

from collections import defaultdict
from math import inf, isnan
from typing import Any, NamedTuple

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.formats.matpower.case import Case
from gridclear_schemas.base import MAX_PRICE

Json = dict[str, Any]

_FIELDS = ("zones", "req", "cost", "qty")
_MAY_DIFFER = "so dispatch and prices may differ from the full case's"
_READ = (
    "The reserves (mpc.reserves) are cleared with the energy, as in runopf_w_res. Games, losses and AC take no "
    "reserves: for those, delete mpc.reserves from the file, or `reserves` from the market and its offers."
)
_NESTED = "These reserves require only what the zones inside them leave of their mpc.reserves.req"
_CROSSING = (
    "These reserves' zones overlap in part. A MW counts towards one of them, where MATPOWER counts it towards each, "
    "so more may be held"
)
_SHARED_LIMIT = (
    "These generators are in several reserve zones. Their qty or RAMP_10 limits each reserve, where MATPOWER limits "
    "the sum, so they may hold more"
)
_BIDS = f"Dispatchable loads hold no reserves, {_MAY_DIFFER}"


class _Unusable(Exception):
    """Why the reserves are left out. The rest of the case is still read, as MATPOWER's runopf would."""


class _Data(NamedTuple):
    zones: list[set[int]]  # of rows of mpc.gen, from 0
    required: list[float]
    costs: dict[int, float]
    limits: dict[int, float]


def add_reserves(case: Case, market: Json, notes: defaultdict[str, list[str]]) -> list[str]:
    """Gives the market its reserves, and each offer those that it may hold. Returns the warnings that name no id."""
    if not case.reserves:
        return []
    try:
        data = _read(case)
    except _Unusable as cause:
        return [f"The reserve requirements (mpc.reserves) are left out, {_MAY_DIFFER}: {cause}."]
    amounts = _own_amounts(data, notes)
    market["reserves"] = [{"id": _name(zone), "mw": mw} for zone, mw in enumerate(amounts)]
    offers, bids = ({unit["id"]: unit for unit in market[side]} for side in ("offers", "bids"))
    for row, price in data.costs.items():
        name, most = f"G{row + 1}", min(data.limits.get(row, inf), case.ramps_10[row] or inf)
        zones = [zone for zone, members in enumerate(data.zones) if row in members]
        if name in bids and bids[name]["in_service"] and most > 0:
            notes[_BIDS].append(name)
        if name not in offers:
            continue
        terms = {"max_mw": most if most < UNLIMITED_MW else None, "price": price}
        offers[name]["reserves"] = [{"id": _name(zone)} | terms for zone in zones]
        room = case.generators[row].pmax - case.generators[row].pmin
        if offers[name]["in_service"] and most < min(room, sum(min(amounts[zone], most) for zone in zones)):
            notes[_SHARED_LIMIT].append(name)
    others = [f"mpc.reserves.{name[:40]}" for name in case.reserves if name not in _FIELDS]
    return [_READ] + [f"{name} is left out." for name in others[:5]]


def _name(zone: int) -> str:
    return f"R{zone + 1}"


def _own_amounts(data: _Data, notes: defaultdict[str, list[str]]) -> list[float]:
    """In MATPOWER a MW counts towards every zone that its generator is in, and here towards one reserve.

    So a zone requires only what the zones inside it do not. That is the same, unless zones overlap in part.
    """
    own, whole = [0.0] * len(data.zones), [0.0] * len(data.zones)
    widest: dict[int, int] = {}  # for each generator, its largest zone so far
    crossing: set[int] = set()
    for zone in sorted(range(len(own)), key=lambda zone: len(data.zones[zone])):
        if data.required[zone] <= 0:
            continue
        inner, free = 0.0, set(data.zones[zone])
        for other in sorted({widest[row] for row in free if row in widest}):
            if data.zones[other] <= free:
                free -= data.zones[other]
                inner += whole[other]
            else:
                crossing |= {zone, other}
        whole[zone] = max(data.required[zone], inner)
        own[zone] = whole[zone] - inner
        widest |= dict.fromkeys(data.zones[zone], zone)
        if inner:
            notes[_NESTED].append(_name(zone))
    if crossing:
        notes[_CROSSING] += map(_name, sorted(crossing))
    return own


def _read(case: Case) -> _Data:
    count, rows = len(case.generators), _matrix(case, "zones")
    if any(len(row) != count or set(row) - {0, 1} for row in rows):
        raise _Unusable(f"each row of zones must have a 0 or a 1 for each of the {count} generators")
    zones = [{at for at, flag in enumerate(row) if flag} for row in rows]
    required = _vector(case, "req")
    if len(required) != len(zones) or max(required) >= UNLIMITED_MW:
        raise _Unusable(f"req must have a finite value for each of the {len(zones)} zones")
    members = sorted(set().union(*zones))

    def by_generator(field: str, most: float) -> dict[int, float]:
        values = _vector(case, field)
        if len(values) not in (count, len(members)):
            raise _Unusable(f"{field} has {len(values)} values for {count} generators, {len(members)} of them in zones")
        values = [values[row] for row in members] if len(values) == count else values
        if not all(0 <= value <= most for value in values):
            raise _Unusable(f"{field} has a value that is negative or too large")
        return dict(zip(members, values, strict=True))

    if not all(case.ramps_10[row] >= 0 for row in members):
        raise _Unusable("a generator's RAMP_10 is negative or NaN")
    limits = by_generator("qty", inf) if "qty" in case.reserves else {}
    return _Data(zones, required, by_generator("cost", MAX_PRICE), limits)


def _vector(case: Case, field: str) -> list[float]:
    rows = _matrix(case, field)
    if len(rows) > 1 and any(len(row) > 1 for row in rows):
        raise _Unusable(f"{field} must be one column")
    return [value for row in rows for value in row]


def _matrix(case: Case, field: str) -> list[list[float]]:
    if None in case.reserves.values():
        raise _Unusable("code computes them, so write them out as plain tables")
    try:
        rows = [[float(text) for text in row] for row in case.reserves.get(field) or ()]
    except ValueError:
        rows = []
    if not rows or any(isnan(value) for row in rows for value in row):
        raise _Unusable(f"{field} is missing, or is not a table of plain numbers")
    return rows
