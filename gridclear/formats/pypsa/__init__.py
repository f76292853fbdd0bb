"""A folder from PyPSA's `export_to_csv_folder`, as the market that `optimize` would solve in its first snapshot.

powerio reads these folders too, but without the names and `s_max_pu`, and so gives other prices.
"""

from gridclear.errors import name_some
from gridclear.formats.archive import Files
from gridclear.formats.options import Options
from gridclear.formats.pypsa.attributes import note_unread
from gridclear.formats.pypsa.branches import BASE_MVA, branches
from gridclear.formats.pypsa.component import Component, Json, Notes
from gridclear.formats.pypsa.folder import pypsa_files, read_folder
from gridclear.formats.pypsa.links import add_link
from gridclear.formats.pypsa.parts import Parts
from gridclear.formats.pypsa.units import add_generator, add_load

__all__ = ["pypsa_files", "read_pypsa"]


def read_pypsa(files: Files, options: Options) -> tuple[Json, list[str]]:
    """The market, not yet validated, and the warnings."""
    warnings: list[str] = []
    notes = Notes(list)
    folder = read_folder(files, options, warnings, notes)
    tables, parts = folder.tables, Parts(notes)
    for table in ("lines", "transformers"):
        for line in branches(table, folder, notes):
            parts.add("lines", line, table.removesuffix("s"))
    for generator in tables["generators"]:
        add_generator(generator, folder, parts)
    for load in tables["loads"]:
        add_load(load, folder, parts)
    for link in (*tables["links"], *tables["processes"]):
        add_link(link, folder, parts)
    note_unread(folder, notes)
    if len(tables["snapshots"]) > 1:
        first = tables["snapshots"][0]
        when = first.text("snapshot") or f"{first.text('period')} {first.text('timestep')}".strip() or first.name
        warnings.append(f"Only the first of {len(tables['snapshots']):,} snapshots is read: {when[:60]!r}.")
    network = {
        "base_mva": BASE_MVA,
        "reference_bus": next((bus.name for bus in tables["buses"] if bus.text("control") == "Slack"), None),
        "buses": [_bus(bus) for bus in tables["buses"]],
        "lines": parts.lists["lines"],
        "links": parts.lists["links"],
    }
    market = {"network": network} | {name: parts.lists[name] for name in ("offers", "bids", "loads")}
    return market, warnings + [f"{note}: {name_some(names)}." if names else f"{note}." for note, names in notes.items()]


def _bus(bus: Component) -> Json:
    low, high = bus.number("v_mag_pu_min"), bus.number("v_mag_pu_max", 1e9)
    return {"id": bus.name, "min_voltage": low or None, "max_voltage": high if high < 1e3 else None}
