"""Turns ramps, reserves and stores, as a table gives them, into the market's own fields."""

import re
from collections.abc import Iterable, Iterator
from math import sqrt
from typing import Any

from gridclear.formats.tables.choice_values import finish_commitment
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.layout import REST
from gridclear.formats.tables.records import Record

BOTH_RAMPS, SHARE_OF, HELD = "ramp", "share of ", "held."


def with_couplings(table: Found, records: Iterable[Record], warnings: list[str]) -> Iterator[Record]:
    """`couplings`, `choices` and `stores` name the columns that this converts."""
    names = [header.column.name for header in table.columns.values()]
    is_converted = any(name == BOTH_RAMPS or name.startswith((SHARE_OF, HELD)) for name in names)
    records = list(records) if is_converted and any(name.startswith(SHARE_OF) for name in names) else records
    has_commitment = any(name.startswith("commitment") for name in names)
    sizes: dict[object, float] = {}
    for record in records if isinstance(records, list) and not table.times else ():
        key = record.values.get("id", record.row)
        sizes[key] = sizes.get(key, 0) + record.values.get("mw", 0)
    for record in records:
        if table.kind == "storage":
            _finish_store(record)
        elif table.kind == "reserves":
            _finish_reserve(record)
        elif is_converted:
            _finish_offer(record, sizes.get(record.values.get("id", record.row)))
        if has_commitment:
            finish_commitment(record)
        yield record
    if "round_trip_efficiency" in names:
        place = table.place(table.header.number, "round_trip_efficiency")
        warnings.append(f"{place}: charging and discharging each get the square root of this.")


def _finish_offer(record: Record, blocks_mw: float | None) -> None:
    values = record.values
    for name in [name for name in values if name.startswith(SHARE_OF)]:
        if (size := values.get("max_mw", blocks_mw)) is None:
            what = "a ramp in %" if "ramp" in name else "a figure in % or per MW"
            raise record.table.error(f"{what} needs the unit's capacity in its row", record.row, name)
        values[name.removeprefix(SHARE_OF)] = values.pop(name) * size
    if (both := values.pop(BOTH_RAMPS, None)) is not None:
        values.setdefault("ramp_up", both)
        values.setdefault("ramp_down", both)
    held: dict[str, dict[str, Any]] = {}
    for name in [name for name in values if name.startswith(HELD)]:
        value = values.pop(name)
        reserve, _, part = name.removeprefix(HELD).rpartition(".")
        for each in [reserve] if reserve else filter(None, map(str.strip, re.split("[,;|+]", value))):
            held.setdefault(each, {"id": each}).update({part: value} if reserve else {})
    if offers := [each for each in held.values() if each.pop("may", True) and each.get("max_mw") != 0]:
        _add_field(record, "reserves", offers)


def _finish_reserve(record: Record) -> None:
    values = record.values
    if way := values.get("direction"):
        ways = {"up": "upward raise pos positive +", "down": "downward lower neg negative dn -"}
        values["direction"] = next((each for each, words in ways.items() if way.lower() in words.split()), way)
    if buses := values.pop("zone", None):
        _add_field(record, "buses", [bus.strip() for bus in re.split("[,;|]", buses)])


def _finish_store(record: Record) -> None:
    values, table = record.values, record.table
    for name in [name for name in values if name.endswith(("efficiency", "share"))]:
        at = table.index_of(name)
        is_bare = at is not None and not table.columns[at].unit and table.header.cells[at] != name
        if is_bare and 1 < values[name] <= 100:
            values[name] /= 100
        elif (
            at is not None
            and "%" in table.columns[at].unit
            and name.endswith("efficiency")
            and 0 < values[name] <= 0.01
        ):
            raise table.error("this is 1% or less, and may be a fraction: write 85 for 85%", record.row, name)
    if (both := values.pop("round_trip_efficiency", None)) is not None:
        if not 0 < both <= 1 or values.keys() & {"charge_efficiency", "discharge_efficiency"}:
            detail = "give a round-trip efficiency above 0 and up to 100%, or those of charging and discharging"
            raise table.error(detail, record.row, "round_trip_efficiency")
        values["charge_efficiency"] = values["discharge_efficiency"] = sqrt(both)
    if (hours := values.pop("duration", None)) is not None:
        if not hours > 0 or not values.keys() & {"max_mw", "max_mwh"}:
            raise table.error("a duration must be above 0, and needs the store's MW or MWh", record.row, "duration")
        values.setdefault("max_mw", values.get("max_mwh", 0) / hours)
        if (
            abs(values.setdefault("max_mwh", values["max_mw"] * hours) - values["max_mw"] * hours)
            > 0.1 * values["max_mwh"]
        ):
            raise table.error(
                "the MWh are not the MW times this duration: keep two of the three", record.row, "duration"
            )
    whole = values.get("max_mwh")
    for name in [name for name in values if name.endswith("_share")]:
        if whole is None:
            raise table.error("a share needs the store's MWh", record.row, name)
        values[name.replace("_share", "_mwh")] = values.pop(name) * whole


def _add_field(record: Record, name: str, value: list[Any]) -> None:
    if isinstance(rest := record.values.get(REST, {}), dict):  # anything else is refused with its item
        record.values[REST] = rest | {name: value}
