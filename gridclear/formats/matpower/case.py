"""A MATPOWER file's tables, read by powerio."""

import io
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import powerio

from gridclear.errors import InvalidInput, name_some
from gridclear.formats.matpower.links import DcLineRow, numbers
from gridclear.formats.matpower.matlab import Script, screen, unsupported_code


class BusRow(NamedTuple):
    number: float
    type: float
    pd: float
    qd: float
    gs: float
    bs: float
    area: float
    vm: float
    va: float
    base_kv: float
    zone: float
    vmax: float
    vmin: float


class GenRow(NamedTuple):
    bus: float
    pg: float
    qg: float
    qmax: float
    qmin: float
    vg: float
    mbase: float
    status: float
    pmax: float
    pmin: float


class BranchRow(NamedTuple):
    from_bus: float
    to_bus: float
    r: float
    x: float
    b: float
    rate_a: float
    rate_b: float
    rate_c: float
    tap: float
    shift: float
    status: float
    angmin: float
    angmax: float


@dataclass(frozen=True)
class Case:
    base_mva: float
    buses: list[BusRow]
    generators: list[GenRow]
    costs: list[list[float]]  # gencost's rows for active power
    branches: list[BranchRow]
    dc_lines: list[DcLineRow]
    interface_members: list[list[float]]
    interface_limits: list[list[float]]
    reserves: dict[str, list[list[str]] | None]
    ramps_10: list[float]  # the most reserve of each generator, where 0 is no limit
    warnings: list[str]


_USED_COLUMNS = {
    "bus": (BusRow._fields, ("pd", "qd", "gs", "bs", "vmax", "vmin")),
    "gen": (GenRow._fields, ("qmax", "qmin", "pmax", "pmin")),
    "branch": (BranchRow._fields, ("r", "x", "b", "rate_a", "tap", "shift", "angmin", "angmax")),
}
_CODE_COLUMNS = (
    ("bus", 0, "bus number"),
    ("bus", 1, "type"),
    ("gen", 0, "bus"),
    ("gen", 7, "status"),
    ("branch", 0, "from bus"),
    ("branch", 1, "to bus"),
    ("branch", 10, "status"),
    ("gencost", 0, "model"),
    ("gencost", 3, "number of terms"),
)
_CAPABILITY_COLUMNS = slice(10, 16)
_RAMP_10_COLUMN = 17
_START_AND_STOP_COLUMNS = slice(1, 3)
# The optional fields that change MATPOWER's own optimum.
_MODEL_FIELDS = {
    "dclinecost": "costs of DC lines",
    "A": "user constraints",
    "N": "user costs",
    "if": "other interface data",
    "softlims": "soft limits",
    "storage": "storage units",
    "switch": "switches",
}


def load_case(text: str) -> Case:
    script = screen(text)
    _check_costs(script)
    _check_codes(script)
    tables = _tables(script)
    _check_numbers(tables)
    return Case(
        base_mva=tables["baseMVA"],
        buses=[BusRow(*row) for row in tables["bus"].tolist()],
        generators=[GenRow(*row) for row in tables["gen"][:, : len(GenRow._fields)].tolist()],
        costs=tables["gencost"].tolist(),
        branches=[BranchRow(*row) for row in tables["branch"].tolist()],
        dc_lines=[DcLineRow(*row) for row in numbers(script, "dcline", len(DcLineRow._fields), 3)],
        interface_members=numbers(script, "if.map", 2, 2),
        interface_limits=numbers(script, "if.lims", 3, 1),
        reserves=script.reserves,
        ramps_10=tables["gen"][:, _RAMP_10_COLUMN : _RAMP_10_COLUMN + 1].sum(axis=1).tolist(),
        warnings=_left_out(script, tables),
    )


def _check_costs(script: Script) -> None:
    for table in ("bus", "gen"):
        if not script.tables.get(table):
            raise InvalidInput.at("", f"The MATPOWER case has no mpc.{table} table, or an empty one")
    generators, costs = len(script.tables["gen"]), len(script.tables.get("gencost", ()))
    if not costs:
        detail = "The MATPOWER case has no generator costs (mpc.gencost), so it has no offers to clear"
        raise InvalidInput.at("", detail)
    if costs not in (generators, 2 * generators):
        raise InvalidInput.at("", f"mpc.gencost has {costs} rows for {generators} generators; each needs one")


def _check_codes(script: Script) -> None:
    """powerio truncates fractions, and takes a status of 2 as off where MATPOWER takes it as on."""
    for table, column, name in _CODE_COLUMNS:
        for number, row in enumerate(script.tables.get(table, ()), start=1):
            if len(row) <= column or (name != "status" and len(row[column]) < 16 and row[column].isdecimal()):
                continue
            code = _whole_number(row[column])
            if code is None or (code < 0 and name != "status"):
                detail = f"Row {number} of mpc.{table} has {row[column][:30]!r} for its {name}, which is not valid"
                raise InvalidInput.at("", detail)
            if name == "status":
                row[column] = "1" if code > 0 else "0"


def _whole_number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if number.is_integer() and abs(number) < 1e15 else None


def _tables(script: Script) -> dict[str, Any]:
    literals = [f"mpc.{name} = [\n" + ";\n".join(map(" ".join, rows)) + "\n]" for name, rows in script.tables.items()]
    source = io.StringIO(";\n".join([*literals, *script.statements, ""]))  # A plain string would be opened as a path.
    try:
        module = powerio.parse(source, format="matpower")
        tables: dict[str, Any] = module.value.to_ppc()
    except (powerio.PowerIOError, OverflowError) as error:
        cause = re.sub(r"^[A-Z_.]+: (MATPOWER read error: )?", "", str(error))[:300]
        # powerio counts rows from 0.
        cause = re.sub(r"(` row|^branch|^generator) (\d+)", lambda row: f"{row[1]} {int(row[2]) + 1}", cause)
        raise InvalidInput.at("", f"The MATPOWER case cannot be read: {ascii(cause)[1:-1]}") from None
    for diagnostic in module.diagnostics:
        if diagnostic.code.endswith("INDEXED_ASSIGNMENT"):
            raise unsupported_code(*script.conversions)
    if module.diagnostics or "gencost" not in tables:
        cause = module.diagnostics[0].message if module.diagnostics else "a generator has no cost"
        raise InvalidInput.at("", f"The MATPOWER case cannot be read in full: {cause}")
    return tables


def _check_numbers(tables: dict[str, Any]) -> None:
    for table, (fields, names) in _USED_COLUMNS.items():
        columns = [fields.index(name) for name in names]
        for row, column in np.argwhere(np.isnan(tables[table][:, columns]))[:1]:
            raise InvalidInput.at("", f"Row {row + 1} of mpc.{table} has NaN for {names[column].upper()}")


def _left_out(script: Script, tables: dict[str, Any]) -> list[str]:
    warnings = [
        f"The {_MODEL_FIELDS[name]} (mpc.{name}) are left out, so dispatch and prices may differ from the full case's."
        for name in script.other_fields
        if name in _MODEL_FIELDS
    ]
    if len(script.tables["gencost"]) > len(script.tables["gen"]):
        warnings.append("The costs of reactive power (the second half of mpc.gencost) are left out.")
    if tables["gencost"][:, _START_AND_STOP_COLUMNS].any():
        warnings.append("Start-up and shut-down costs are left out: each unit stays on or off, as its status says.")
    if tables["gen"][:, _CAPABILITY_COLUMNS].any():
        warnings.append("The generators' PQ capability curves are left out.")
    if others := [f"mpc.{name[:40]}" for name in script.other_fields if name not in _MODEL_FIELDS]:
        warnings.append(f"These fields are left out: {name_some(others, 20)}.")
    return warnings
