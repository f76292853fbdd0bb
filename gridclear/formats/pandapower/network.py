"""Lines, impedances, switches and DC lines."""

import math
from collections.abc import Iterator

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.formats.dc_links import link
from gridclear.formats.pandapower.frames import COSTS, Json, Net, Notes

_SWITCH_R_OVER_X = 0.5  # rundcopp's switch_rx_ratio


def ends(table: str, row: Json, start: int, end: int | str, is_closed: bool = True) -> Json:
    in_service = bool(row.get("in_service", True)) and is_closed
    return {"id": f"{table}{row['index']}", "from_bus": str(start), "to_bus": str(end), "in_service": in_service}


def limit(line: Json, row: Json, rating: float, notes: Notes) -> Json:
    """The limit of a branch whose full loading is `rating` MVA."""
    mw = rating * row.get("max_loading_percent", 0) / 100
    if not mw:
        notes["As in pandapower's OPF, branches with no max_loading_percent have no limit"].append(line["id"])
    return {"limit": mw if 0 < mw < UNLIMITED_MW else None}


def lines(net: Net, notes: Notes) -> Iterator[Json]:
    opened = {each["element"] for each in net.tables["switch"] if each["et"] == "l" and not each.get("closed", True)}
    for row in net.tables["line"]:
        line = ends("line", row, row["from_bus"], row["to_bus"], row["index"] not in opened)
        kv, km, circuits = _kv(net, line, row["from_bus"]), row["length_km"], row.get("parallel", 1)
        ohms = kv**2 / net.base_mva
        rating = row.get("max_i_ka", 0) * kv * math.sqrt(3) * row.get("df", 1) * circuits
        yield (
            line
            | limit(line, row, rating, notes)
            | {
                "reactance": row["x_ohm_per_km"] * km / circuits / ohms,
                "resistance": row.get("r_ohm_per_km", 0) * km / circuits / ohms,
                "charging": 2 * math.pi * net.hertz * row.get("c_nf_per_km", 0) * 1e-9 * km * circuits * ohms,
            }
        )


def ties(net: Net) -> Iterator[Json]:
    """Impedances, and closed switches between buses."""
    for row in net.tables["impedance"]:
        scale = net.base_mva / row["sn_mva"]
        yield ends("impedance", row, row["from_bus"], row["to_bus"]) | {
            "reactance": row["xft_pu"] * scale,
            "resistance": row["rft_pu"] * scale,
            "charging": (row.get("bf_pu", 0) + row.get("bt_pu", 0)) / scale,
            "limit": row["sn_mva"] if row["sn_mva"] < UNLIMITED_MW else None,
        }
    for row in net.tables["switch"]:
        if row["et"] == "b" and row.get("closed", True) and row["bus"] != row["element"]:
            line = ends("switch", row, row["bus"], row["element"])
            size = max(row.get("z_ohm", 0), 0) * net.base_mva / _kv(net, line, row["bus"]) ** 2
            reactance = size / math.hypot(1, _SWITCH_R_OVER_X)
            yield line | {"reactance": reactance, "resistance": reactance * _SWITCH_R_OVER_X}


def _kv(net: Net, line: Json, bus: int) -> float:
    if bus not in net.kv:
        raise ValueError(f"{line['id']} is at bus {bus}, which is not in the bus table")
    return net.kv[bus]


def links(net: Net, notes: Notes) -> Iterator[Json]:
    costs = {row["element"] for table in COSTS for row in net.tables[table] if row["et"] == "dcline"}
    for row in net.tables["dcline"]:
        is_forward = row.get("p_mw", 0) > 0
        item = ends("dcline", row, *(row["from_bus"], row["to_bus"])[:: 1 if is_forward else -1])
        # pandapower's OPF takes the loss as a share of what arrives.
        loss, fixed_loss = 1 - 1 / (1 + row.get("loss_percent", 0) / 100), row.get("loss_mw", 0)
        cautions = {
            "The costs of DC lines are left out": row["index"] in costs,
            "As in pandapower 3.5, DC lines with a p_mw of 0 run only from to_bus to from_bus": not row.get("p_mw"),
            "Backwards, pandapower's OPF gains the loss_percent that these DC lines lose": loss and not is_forward,
            "loss_mw is read as MW, where pandapower 3.5's OPF takes it per unit": fixed_loss and net.base_mva != 1,
        }
        for note, applies in cautions.items():
            if applies and item["in_service"]:
                notes[note].append(item["id"])
        yield link(item, 0.0, row.get("max_p_mw", math.inf), loss, notes) | {"fixed_loss_mw": fixed_loss * (1 - loss)}
