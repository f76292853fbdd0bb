"""Warnings for whatever a folder holds that is neither read nor harmless."""

from gridclear.errors import name_some
from gridclear.formats.pypsa.component import Component, Notes
from gridclear.formats.pypsa.folder import Folder
from gridclear.formats.pypsa.operation import is_active
from gridclear.formats.pypsa.schema import COMMITMENT, LEFT_OUT, LEFT_OUT_TABLES, TABLES, is_harmless, is_read

_MAY_DIFFER = "so dispatch and prices may differ from PyPSA's"


def note_unread(folder: Folder, notes: Notes) -> None:
    for table in TABLES:
        components = folder.tables[table]
        columns = dict.fromkeys(name for each in components for name in each.values)
        others = [name for name in columns if not is_read(table, name) and not is_harmless(table, name)]
        for component in components if others else ():
            if is_active(component, folder):
                _note_left_out(component, others, notes)
        if unknown := [name[:40] for name in others if name not in (*LEFT_OUT, *COMMITMENT, "committable")]:
            note = f"{table}.csv has columns that PyPSA 1.2 does not define, which are left out"
            notes[f"{note}: {name_some(unknown, 50)}"] = []
    for table in LEFT_OUT_TABLES:
        if names := [each.name for each in folder.tables[table] if is_active(each, folder)]:
            notes[f"The {table} are left out, {_MAY_DIFFER}"] = names
    if folder.unread_files:
        notes[f"These files are left out, {_MAY_DIFFER}: {name_some(folder.unread_files, 50)}"] = []


def _note_left_out(component: Component, attributes: list[str], notes: Notes) -> None:
    if is_committable := component.flag("committable"):
        notes["PyPSA may switch committable units off, but here they are kept on"].append(component.name)
    defaults = LEFT_OUT | COMMITMENT if is_committable else LEFT_OUT
    for name in attributes:
        if name in defaults and component.number(name, defaults[name]) != defaults[name]:
            notes[f"The {name} of {component.table} is left out, {_MAY_DIFFER}"].append(component.name)
