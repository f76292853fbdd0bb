"""A PyPSA network, as the market that `optimize` would solve: in its first snapshot, or in all of them.

powerio reads these folders too, but without the names and `s_max_pu`, and so gives other prices.
"""

import numpy as np

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.archive import Allowance, Files
from gridclear.formats.coordinates import Point, locate
from gridclear.formats.options import Options, option
from gridclear.formats.pypsa.attributes import note_unread
from gridclear.formats.pypsa.branches import BASE_MVA, branches
from gridclear.formats.pypsa.component import Component, Json
from gridclear.formats.pypsa.folder import pypsa_files, read_folder
from gridclear.formats.pypsa.links import add_link
from gridclear.formats.pypsa.netcdf import read_variables
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.parts import Parts
from gridclear.formats.pypsa.snapshots import Horizon, snapshot_name
from gridclear.formats.pypsa.storage import add_storage
from gridclear.formats.pypsa.units import add_generator, add_load

__all__ = ["pypsa_files", "read_netcdf", "read_pypsa"]


def read_pypsa(files: Files, options: Options) -> tuple[Json, list[str]]:
    """From the files of `export_to_csv_folder`: the market, not yet validated, and the warnings."""
    warnings: list[str] = []
    market, more = _market(read_folder(files, options, warnings))
    return market, warnings + more


def read_netcdf(data: bytes, label: str, options: Options, allowance: Allowance) -> tuple[Json, list[str]]:
    """The same from the file of `export_to_netcdf`."""
    return _market(read_variables(data, label, options, allowance))


@np.errstate(all="ignore")  # a file may hold infinities; validation names any that reach the market
def _market(network: Network) -> tuple[Json, list[str]]:
    tables, parts = network.tables, Parts(network.notes)
    horizon = Horizon(network) if network.has_periods else None
    for table in ("lines", "transformers"):
        for line in branches(table, network):
            parts.add("lines", line, table.removesuffix("s"))
    for generator in tables["generators"]:
        add_generator(generator, network, horizon, parts)
    for load in tables["loads"]:
        add_load(load, network, parts)
    for link in (*tables["links"], *tables["processes"]):
        add_link(link, network, horizon, parts)
    if horizon:
        parts.lists["periods"] = horizon.periods()
        for store in (*tables["storage_units"], *tables["stores"]):
            add_storage(store, network, horizon, parts)
    note_unread(network)
    warnings = [
        f"{note}: {name_some(list(dict.fromkeys(names)))}." if names else f"{note}."
        for note, names in network.notes.items()
    ]
    if len(snapshots := tables["snapshots"]) > network.count:
        first = f"Only the first of {len(snapshots):,} snapshots is read: {snapshot_name(snapshots[0])[:60]!r}."
        warnings.insert(0, f"{first} To read them all, use {option('periods', 'all')}.")
    buses = [_bus(bus) for bus in tables["buses"]]
    warnings += locate(buses, _points(tables["buses"]))
    grid = {
        "base_mva": BASE_MVA,
        "reference_bus": next((bus.name for bus in tables["buses"] if bus.text("control") == "Slack"), None),
        "buses": buses,
        "lines": parts.lists.pop("lines", []),
        "links": parts.lists.pop("links", []),
    }
    return {"network": grid, "offers": [], "bids": [], "loads": []} | parts.lists, warnings


def _points(buses: list[Component]) -> dict[str, Point]:
    """0, 0 is PyPSA's default. One bus may stand there, but several have no place."""
    points: dict[str, Point] = {bus.name: (_coordinate(bus, "x"), _coordinate(bus, "y")) for bus in buses}
    given = {name: point for name, point in points.items() if point != (0, 0)}
    return points if given and len(points) - len(given) == 1 else given


def _coordinate(bus: Component, axis: str) -> float | str:
    try:
        return bus.number(axis)
    except InvalidInput:
        return bus.text(axis)


def _bus(bus: Component) -> Json:
    low, high = bus.number("v_mag_pu_min"), bus.number("v_mag_pu_max", 1e9)
    return {"id": bus.name, "min_voltage": low or None, "max_voltage": high if high < 1e3 else None}
