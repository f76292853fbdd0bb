"""Generators, loads and their costs."""

import math
from collections.abc import Iterator
from itertools import pairwise

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.errors import InvalidInput, pointer_to
from gridclear.formats.matpower import STAND_IN_MW
from gridclear.formats.matpower.costs import PIECEWISE, POLYNOMIAL, UnusableCost, convert_cost
from gridclear.formats.pandapower.frames import CONSUMERS, COSTS, PRODUCERS, Json, Net, Notes, row_at_step, rows_of

_REACTIVE_COSTS = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")
_NO_REACTIVE_COSTS = f"The costs of reactive power ({', '.join(_REACTIVE_COSTS)}, power_type q) are left out"
_AS_OFFERS = "Storage and loads that can produce are offers, whose MW are positive outwards"
_AS_BIDS = "Generators that only consume are bids, so pandapower's objective is the cost less their benefit"
_TURNED_COSTS = (
    "pandapower 3.5's OPF turns the signs of cp0_eur and cp2_eur_per_mw2 on loads and storage, and does not mirror "
    "their pwl_cost. Here each is a convex cost of consumption"
)


def _place(table: str, row: Json) -> Json:
    return {"id": f"{table}{row['index']}", "bus": str(row["bus"]), "in_service": bool(row.get("in_service", True))}


def units(net: Net, notes: Notes) -> dict[str, list[Json]]:
    """The offers, bids and loads that the generators, loads and storage become."""
    lists: dict[str, list[Json]] = {"offers": [], "bids": [], "loads": []}
    costs = {}
    for _, cost in rows_of(net.tables, *COSTS):
        if cost.get("power_type") == "q" or any(cost.get(term) for term in _REACTIVE_COSTS):
            notes[_NO_REACTIVE_COSTS].append(f"{cost['et']}{cost['element']}")
        if cost.get("power_type") != "q":
            costs[cost["et"], cost["element"]] = cost
    for table, row in rows_of(net.tables, *PRODUCERS, *CONSUMERS):
        unit, sign = _place(table, row), -1 if table in CONSUMERS else 1
        cost = costs.get((table, row["index"]), {})
        is_free = table == "ext_grid" or row.get("controllable", table == "gen")
        if not is_free and table == "gen" and row.get("scaling", 1) != 1:
            notes["As in pandapower's OPF, scaling does not apply to a gen that is held at p_mw"].append(unit["id"])
        if not is_free and (table != "gen" or (row["p_mw"] < 0 and not cost)):
            lists["loads"].append(unit | _fixed_demand(table, row, notes))
            continue
        low, high = row.get("min_p_mw", -STAND_IN_MW), row.get("max_p_mw", STAND_IN_MW)
        low, high = (max(low, -STAND_IN_MW), min(high, STAND_IN_MW)) if is_free else (row["p_mw"], row["p_mw"])
        if STAND_IN_MW in (-low, high):
            notes[f"Output limits that are missing or larger become {STAND_IN_MW:,.0f} MW"].append(unit["id"])
        # With no costs a generator stays an offer, so that a table of offers can price it.
        is_bid = low >= 0 if table in CONSUMERS else bool(costs) and low < 0 and high <= 0
        is_turned = is_bid != (table in CONSUMERS)
        if is_turned:
            notes[_AS_BIDS if is_bid else _AS_OFFERS].append(unit["id"])
        unit |= _limits("mw", low, high, is_turned)
        unit |= _limits("mvar", row.get("min_q_mvar", -math.inf), row.get("max_q_mvar", math.inf), is_turned)
        if costs:
            if not cost and is_free:
                notes["As in pandapower, units with no cost are free"].append(unit["id"])
            unit |= _cost(unit, cost, sign, is_bid, notes)
        lists["bids" if is_bid else "offers"].append(unit)
    return lists


def _limits(unit: str, low: float, high: float, is_turned: bool) -> Json:
    limits = (0.0 - high, 0.0 - low) if is_turned else (low, high)
    return {f"{end}_{unit}": each for end, each in zip(("min", "max"), limits, strict=True) if abs(each) < UNLIMITED_MW}


def _fixed_demand(table: str, row: Json, notes: Notes) -> Json:
    mw = row["p_mw"]
    if table == "sgen":
        mw = min(max(mw, row.get("min_p_mw", -math.inf)), row.get("max_p_mw", math.inf))
        if mw != row["p_mw"]:
            notes["As in pandapower 3.5, p_mw is brought within min_p_mw and max_p_mw"].append(f"sgen{row['index']}")
    scale = (1 if table in CONSUMERS else -1) * (1 if table == "gen" else row.get("scaling", 1))
    return {"mw": scale * mw + 0.0, "mvar": scale * row.get("q_mvar", 0) + 0.0}


def _cost(unit: Json, cost: Json, sign: int, is_bid: bool, notes: Notes) -> Json:
    """`sign` is -1 for an element whose power, and so whose cost, counts consumption."""
    segments, square = cost.get("points", ()), cost.get("cp2_eur_per_mw2", 0)
    if sign < 0 and (square or cost.get("cp0_eur") or len(segments) > 1):
        notes[_TURNED_COSTS].append(unit["id"])
        square = abs(square)
    if segments:
        if any(left[1] != right[0] for left, right in pairwise(segments)):
            raise ValueError(f"the cost segments of {unit['id']} do not join")
        points = [(segments[0][0], segments[0][0] * segments[0][2])]
        for start, end, slope in segments:
            points.append((end, points[-1][1] + (end - start) * slope))
        row = [PIECEWISE, 0, 0, len(points), *(each for mw, total in points[::sign] for each in (sign * mw, total))]
    else:
        terms = [square, sign * cost.get("cp1_eur_per_mw", 0), cost.get("cp0_eur", 0)]
        row = [POLYNOMIAL, 0, 0, 3, *terms]
    low, high = (-unit["max_mw"], 0.0) if is_bid else (unit["min_mw"], unit["max_mw"])
    try:
        converted = convert_cost([float(each) for each in row], low, high, is_bid)
    except UnusableCost as cause:
        pointer = pointer_to("market", "bids" if is_bid else "offers", unit["id"], "curve")
        raise InvalidInput.at(pointer, f"{unit['id']!r}: its cost {cause}") from None
    if is_bid and abs(converted.at_zero) > 1e-6:
        notes["A bid has no fixed cost, so the cost at 0 MW of these is left out"].append(unit["id"])
    return {"curve": converted.curve} | ({} if is_bid else {"fixed_cost": converted.at_zero})


def motors(net: Net) -> Iterator[Json]:
    for row in net.tables["motor"]:
        shaft_mw = row["pn_mech_mw"] * row.get("loading_percent", 100) / 100 * row.get("scaling", 1)
        mw = shaft_mw * 100 / row.get("efficiency_percent", 100)
        yield _place("motor", row) | {"mw": mw, "mvar": mw * math.tan(math.acos(row.get("cos_phi", 1)))}


def shunts(net: Net, buses: dict[int, Json]) -> Iterator[Json]:
    """The loads that shunts and ward equivalents are. Their reactive parts are added to `buses`."""
    for table, row in rows_of(net.tables, "shunt", "ward", "xward"):
        place = _place(table, row)
        if table != "shunt":
            yield place | {"mw": row["ps_mw"], "mvar": row["qs_mvar"]}
            place, mw, mvar = place | {"id": f"{place['id']} shunt"}, row["pz_mw"], row["qz_mvar"]
        else:
            power, steps, kv = row, row.get("step", 1), net.kv[row["bus"]]
            if row.get("step_dependency_table"):
                power, steps = row_at_step(net, "shunt_characteristic_table", place["id"], row, "step"), 1
            scale = steps * (kv / row.get("vn_kv", kv)) ** 2
            mw, mvar = power.get("p_mw", 0) * scale, power.get("q_mvar", 0) * scale
        if place["in_service"]:
            buses[row["bus"]]["shunt_mvar"] = buses[row["bus"]].get("shunt_mvar", 0.0) - mvar
        if mw:
            yield place | {"mw": mw, "shunt": True}
