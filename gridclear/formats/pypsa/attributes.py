"""Warnings for whatever a network holds that is neither read nor harmless."""

from gridclear.errors import name_some
from gridclear.formats.options import option
from gridclear.formats.pypsa.component import Component, Notes
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.operation import MAY_DIFFER, is_active
from gridclear.formats.pypsa.schema import (
    COMMITMENT,
    LEFT_OUT,
    LEFT_OUT_OF_STORAGE,
    STORAGE_TABLES,
    TABLES,
    is_harmless,
    is_read,
)


def note_unread(network: Network) -> None:
    notes = network.notes
    for table in (table for table in TABLES if table not in network.left_out_tables):
        components = network.tables[table]
        left_out = LEFT_OUT_OF_STORAGE if table in STORAGE_TABLES else LEFT_OUT
        columns = dict.fromkeys(name for each in components for name in (*each.values, *each.series))
        others = [name for name in columns if not is_read(table, name) and not is_harmless(table, name)]
        for component in components if others else ():
            if is_active(component, network):
                _note_left_out(component, others, left_out, notes)
        known = left_out if table in STORAGE_TABLES else (*left_out, *COMMITMENT, "committable")
        if unknown := [name[:40] for name in others if name not in known]:
            note = f"{table}{network.suffix} has columns that PyPSA 1.2 does not define, which are left out"
            notes[f"{note}: {name_some(unknown, 50)}"] = []
    for table in network.left_out_tables:
        if names := [each.name for each in network.tables[table] if is_active(each, network)]:
            unless = f" without {option('periods', 'all')}" if table in STORAGE_TABLES else ""
            notes[f"The {table} are left out{unless}, {MAY_DIFFER}"] = names
    if network.unread:
        what = "files" if network.suffix else "variables"
        notes[f"These {what} are left out, {MAY_DIFFER}: {name_some(network.unread, 50)}"] = []


def _note_left_out(component: Component, attributes: list[str], defaults: dict[str, float], notes: Notes) -> None:
    if (
        component.table not in STORAGE_TABLES
        and component.flag("committable")
        and "committable" not in component.honoured
    ):
        notes["PyPSA may switch committable units off, but here they are kept on"].append(component.name)
        defaults = defaults | COMMITMENT
    for name in attributes:
        is_left_out = name in defaults and name not in component.honoured
        if is_left_out and (component.over(name, defaults[name]) != defaults[name]).any():
            notes[f"The {name} of {component.table} is left out, {MAY_DIFFER}"].append(component.name)
