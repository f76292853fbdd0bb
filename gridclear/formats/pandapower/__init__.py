"""A network from pandapower's `to_json`, as the market that `rundcopp` would solve.

powerio reads these files too, but passes over loading limits, switches, second and ideal tap changers, and what is
controllable. Nothing that the file names is imported or opened.
"""

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.coordinates import locate
from gridclear.formats.pandapower.coordinates import bus_points
from gridclear.formats.pandapower.frames import Json, Net, Notes, read_net
from gridclear.formats.pandapower.network import lines, links, ties
from gridclear.formats.pandapower.schema import note_unread
from gridclear.formats.pandapower.supplied import keep_supplied
from gridclear.formats.pandapower.trade import motors, shunts, units
from gridclear.formats.pandapower.transformers import three_windings, two_windings
from gridclear.parsing import load_json


def read_pandapower(text: str) -> tuple[Json, list[str]]:
    """The market, not yet validated, and the warnings."""
    document = load_json(text.encode(errors="replace"))
    notes = Notes(list)
    try:
        market = _market(net := read_net(document), notes)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InvalidInput.at("", f"The file is not as pandapower's to_json writes it: {cause[:200]!r}") from None
    warnings = [f"{note}: {name_some(ids, 10)}." if ids else f"{note}." for note, ids in notes.items()]
    return market, warnings + locate(market["network"]["buses"], bus_points(net))


def _market(net: Net, notes: Notes) -> Json:
    buses = {bus["index"]: _bus(bus) for bus in net.tables["bus"]}
    branches = [*lines(net, notes), *two_windings(net, notes), *three_windings(net, notes), *ties(net)]
    if loops := [line["id"] for line in branches if line["from_bus"] == line["to_bus"]]:
        notes["Branches from a bus to itself are left out"] = loops
    network = {
        "base_mva": net.base_mva,
        "buses": [*buses.values(), *({"id": f"trafo3w{row['index']}"} for row in net.tables["trafo3w"])],
        "lines": [line for line in branches if line["from_bus"] != line["to_bus"]],
        "links": list(links(net, notes)),
    }
    market: Json = {"network": network, **units(net, notes)}
    market["loads"] += [*motors(net), *shunts(net, buses)]
    keep_supplied(market, net, notes)
    note_unread(net, notes)
    return market


def _bus(bus: Json) -> Json:
    return {"id": str(bus["index"]), "min_voltage": bus.get("min_vm_pu"), "max_voltage": bus.get("max_vm_pu")}
