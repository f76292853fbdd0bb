"""Reads the file of PyPSA's `export_to_netcdf` as tables of components.

A table's names are the variable `generators_i`, and its columns `generators_bus` and so on. A series is
`generators_t_p_max_pu`, and the names of its columns are `generators_t_p_max_pu_i`.
"""

from collections import Counter
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.archive import Allowance
from gridclear.formats.hdf5 import Arrays, open_arrays
from gridclear.formats.options import Options
from gridclear.formats.pypsa.component import Component, Value
from gridclear.formats.pypsa.network import KNOWN_TABLES, Network
from gridclear.formats.pypsa.schema import TABLES, is_harmless
from gridclear.formats.tables.sheet import Sheet

_TIMES = ("snapshots", "investment_periods")  # these have no _i
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_SECONDS = {
    "days": 86400,
    "hours": 3600,
    "minutes": 60,
    "seconds": 1,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
}


class _Table(Sheet):
    def place(self, row: int, column: int | None = None, header: str = "") -> str:
        return f"{self.label}, {self.name}" + (f"_{header[:60]}" if header else "") + f", entry {row}"


def read_variables(data: bytes, label: str, options: Options, allowance: Allowance) -> Network:
    network = Network(options.periods == "all", "")
    with open_arrays(data, label, allowance) as arrays:
        if "buses_i" not in arrays.shapes:
            detail = "is netCDF or HDF5, but has no PyPSA buses: write a network with export_to_netcdf"
            raise InvalidInput.at("", f"{label} {detail} or export_to_csv_folder")
        columns: dict[str, list[str]] = {}
        series = []
        for name in arrays.shapes:
            table = next((each for each in KNOWN_TABLES if f"{name}_".startswith(f"{each}_")), "")
            table = "scenarios" if name.startswith("scenario") else table
            attribute = name[len(table) + 1 :]
            varying = attribute[2:] if attribute.startswith("t_") else ""
            is_index = name.endswith("_i") and name[:-2] in arrays.shapes and name[:-2] not in KNOWN_TABLES
            if is_index or (arrays.attribute(name, "NAME") or "").startswith(_BARE_DIMENSION):
                continue
            if not network.wants(table, varying, name, label):
                continue
            if varying:
                series.append((table, varying))
            elif attribute in ("", "i"):
                columns.setdefault(table, [])
            elif table not in TABLES or not is_harmless(table, attribute):
                columns.setdefault(table, []).append(attribute)
        for table, attributes in columns.items():
            network.tables[table] = _components(arrays, _Table(table, label, []), attributes)
            network.check_size()
        about = _Table("network", label, [])
        version = Value(arrays.attribute("", "network_pypsa_version") or "", about, 1, 0, False)
        network.tables["network"] = [Component("network", "", {"pypsa_version": version}, about, 1)]
        for table, attribute in series:
            _add_series(arrays, network, table, attribute)
    return network


def _components(arrays: Arrays, sheet: _Table, attributes: list[str]) -> list[Component]:
    table = sheet.name
    names = _texts(arrays, table if table in _TIMES else f"{table}_i")
    columns = {attribute: _texts(arrays, f"{table}_{attribute}", len(names)) for attribute in attributes}
    if table == "investment_periods":
        columns.setdefault("period", names)
    components = []
    for row, name in enumerate(names):
        values = {key: Value(texts[row], sheet, row + 1, 0, False) for key, texts in columns.items() if texts[row]}
        components.append(Component(table, name, values, sheet, row + 1))
    return components


def _add_series(arrays: Arrays, network: Network, table: str, attribute: str) -> None:
    name = f"{table}_t_{attribute}"
    names, snapshots = _texts(arrays, f"{name}_i"), len(network.tables["snapshots"])
    if arrays.shapes[name] != (snapshots, len(names)) or not snapshots:
        raise arrays.error(name, f"must have {snapshots:,} snapshots of {len(names):,} values")
    if strays := set(names) - {each.name for each in network.tables[table]}:
        raise arrays.error(name, f"has {name_some(sorted(strays))}, which is not in {table}_i")
    if twice := [each for each, count in Counter(names).items() if count > 1]:
        raise arrays.error(name, f"has {name_some(twice)} twice")
    values = _decoded(arrays, name, network.count)
    if values.dtype.kind in "OS":
        raise arrays.error(name, "holds text, where numbers are needed")
    network.add_series(table, attribute, dict(zip(names, values.astype(float).T, strict=True)), name)


def _texts(arrays: Arrays, name: str, count: int | None = None) -> list[str]:
    """A column as the CSV file would have it, so that both are read by one set of rules."""
    if name not in arrays.shapes:
        raise arrays.error(name, "is missing")
    if len(shape := arrays.shapes[name]) != 1 or count not in (None, shape[0]):
        raise arrays.error(name, "must have one value for each row of its table")
    values = _decoded(arrays, name)
    if values.dtype.kind in "OS":
        return [text.decode(errors="replace").strip() for text in values.tolist()]
    unit, since, start = (arrays.attribute(name, "units") or "").partition(" since ")
    if not since:
        return ["" if value != value else str(value) for value in values.tolist()]
    try:
        origin = datetime.fromisoformat(start)
        return [str(origin + timedelta(seconds=value * _SECONDS[unit])) for value in values.tolist()]
    except (KeyError, ValueError, OverflowError):
        raise arrays.error(name, f"has times that cannot be read, in {f'{unit} since {start}'[:60]!r}") from None


def _decoded(arrays: Arrays, name: str, rows: int | None = None) -> NDArray[Any]:
    """With netCDF's marks for a missing value as NaN, and packed numbers scaled back."""
    values = arrays.read(name, rows)
    if values.dtype.kind in "OS":
        return values
    for key in ("_FillValue", "missing_value"):
        if (mark := arrays.attribute(name, key)) and (gaps := values == float(mark)).any():
            values = np.where(gaps, np.nan, values)
    scale, offset = (arrays.attribute(name, key) for key in ("scale_factor", "add_offset"))
    return values * float(scale or 1) + float(offset or 0) if scale or offset else values
