"""Takes out of service what pandapower does not solve: buses that are off, and islands with no slack."""

from gridclear.formats.islands import first_bus_of_island
from gridclear.formats.pandapower.frames import Json, Net, Notes, rows_of


def keep_supplied(market: Json, net: Net, notes: Notes) -> None:
    """Changes `market` in place, and makes the first slack its reference bus."""
    network = market["network"]
    off = [str(bus["index"]) for bus in net.tables["bus"] if not bus.get("in_service", True)]
    if off:
        notes["Buses out of service take their lines and units with them"] = off
    _switch_off(market, dead := set(off))
    sources = (row for table, row in rows_of(net.tables, "ext_grid", "gen") if table == "ext_grid" or row.get("slack"))
    slacks = [str(row["bus"]) for row in sources if row.get("in_service", True) and str(row["bus"]) not in dead]
    if not slacks:
        notes[
            "There is no ext_grid or slack gen in service, so pandapower would solve nothing. Every island is kept"
        ] = []
        return
    network["reference_bus"] = slacks[0]
    joined = [(line["from_bus"], line["to_bus"]) for line in network["lines"] if line["in_service"]]
    first = first_bus_of_island([bus["id"] for bus in network["buses"]], joined)
    supplied = {first.get(bus) for bus in slacks}
    cut_off = {bus for bus in first if first[bus] not in supplied} - dead
    if named := [str(bus) for bus in net.kv if str(bus) in cut_off]:
        mw = sum(max(load["mw"], 0) for load in market["loads"] if load["in_service"] and load["bus"] in cut_off)
        note = "As in pandapower, buses on islands with no slack are out of service, with their lines and units"
        notes[f"{note}, and {mw:,.6g} MW of load is not served"] = named
    _switch_off(market, cut_off)


def _switch_off(market: Json, buses: set[str]) -> None:
    network = market["network"]
    for item in (*market["offers"], *market["bids"], *market["loads"], *network["lines"], *network["links"]):
        if any(item.get(end) in buses for end in ("bus", "from_bus", "to_bus")):
            item["in_service"] = False
    for bus in network["buses"]:
        if bus["id"] in buses:
            bus.pop("shunt_mvar", None)
