"""The data frames of a pandapower file, as plain rows, whichever version from 2.0 on wrote it."""

import json
import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gridclear.errors import InvalidInput

Json = dict[str, Any]
Tables = defaultdict[str, list[Json]]  # a row has its index under "index", and no empty values
Notes = defaultdict[str, list[str]]  # the ids that each warning is about

PRODUCERS, CONSUMERS = ("ext_grid", "gen", "sgen"), ("load", "storage")
COSTS = ("pwl_cost", "poly_cost")  # the later wins, as in pandapower
_INDICES = ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus", "element")


@dataclass
class Net:
    tables: Tables
    entries: Json  # whatever is not a data frame
    base_mva: float
    hertz: float
    is_before_v3: bool
    kv: dict[int, float]  # of each bus
    bus_geodata: Json | None  # as the file has it, since a fault in it must not refuse the network

    @cached_property
    def steps(self) -> dict[tuple[str, Any, Any], Json]:
        """The rows of the characteristic tables, by table, characteristic and step."""
        rows = rows_of(self.tables, "trafo_characteristic_table", "shunt_characteristic_table")
        return {(table, row.get("id_characteristic"), row.get("step")): row for table, row in rows}


def read_net(document: Json) -> Net:
    content = document.get("_object", document)
    if isinstance(content, str):  # version 2.0 wrote the network as a string of JSON
        content = json.loads(content)
    tables, entries = Tables(list), {}
    for name, value in content.items():
        if name.startswith(("res_", "_")):
            continue
        if isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame"):
            tables[name] = [] if name.endswith("_geodata") else frame_rows(value)
        else:
            entries[name] = value.get("_object", value) if isinstance(value, dict) else value
    major = int(str(entries.get("format_version") or entries.get("version", 3)).partition(".")[0])
    if major < 2 or "sn_kva" in entries:
        detail = "The network is from pandapower 1, which counts in kW: load it with from_json, and save it again"
        raise InvalidInput.at("", detail)
    if not tables["bus"]:
        raise ValueError("it has no buses")
    kv = {bus["index"]: bus["vn_kv"] for bus in tables["bus"]}
    geodata = content["bus_geodata"] if "bus_geodata" in tables else None
    base_mva, hertz = _positive(entries, "sn_mva", 1), _positive(entries, "f_hz", 50)
    return Net(tables, entries, base_mva, hertz, major < 3, kv, geodata)


def _positive(entries: Json, name: str, default: float) -> float:
    with suppress(TypeError, ValueError):
        if 0 < (value := float(entries.get(name, default))) < math.inf:
            return value
    raise ValueError(f"{name} must be a positive number")


def frame_rows(value: Json) -> list[Json]:
    frame = json.loads(value["_object"]) if isinstance(value["_object"], str) else value["_object"]
    if value.get("orient") == "columns":
        index = list(next(iter(frame.values()), ()))
        data = [[column[at] for column in frame.values()] for at in index]
        frame = {"columns": list(frame), "index": [int(at) if at.isdecimal() else at for at in index], "data": data}
    rows = []
    for index, values in zip(frame["index"], frame["data"], strict=True):
        cells = zip(frame["columns"], values, strict=True)
        row = {key: each for key, each in cells if each is not None and each == each} | {"index": index}
        # A column of indices turns to floats once it has held an empty value.
        whole = (key for key in ("index", *_INDICES) if isinstance(row.get(key), float) and row[key].is_integer())
        rows.append(row | {key: int(row[key]) for key in whole})
    return rows


def rows_of(tables: Tables, *names: str) -> list[tuple[str, Json]]:
    return [(name, row) for name in names for row in tables[name]]


def row_at_step(net: Net, table: str, owner: str, row: Json, step: str) -> Json:
    """The row of a characteristic table for the element `owner`, at the position that its column `step` holds."""
    if found := net.steps.get((table, row.get("id_characteristic_table"), row.get(step))):
        return found
    raise InvalidInput.at("", f"{owner!r} takes its values from {table}, which has no row for its {step}")
