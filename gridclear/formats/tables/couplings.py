"""The columns for ramps, energy limits, profiles, storage and reserves, under the names and units that people use.

A workbook of one hour may hold such columns and sheets as mere remarks. They count there only where they cannot
change the result, or are written as an export writes them.
"""

import re
from collections.abc import Iterable, Iterator
from math import sqrt
from typing import Any

from gridclear.errors import name_some
from gridclear.formats.tables.finding import Found, columns_of
from gridclear.formats.tables.flags import flag_in
from gridclear.formats.tables.headers import Header, key_of, name_and_unit
from gridclear.formats.tables.layout import REST, Column, Layout
from gridclear.formats.tables.numbers import looks_numeric
from gridclear.formats.tables.records import Record
from gridclear.formats.tables.series.quantities import AVAILABLE, FACTOR, quantity_named
from gridclear.formats.tables.series.shares import is_share
from gridclear.formats.tables.sheet import column_texts
from gridclear.formats.tables.units import is_unit_of

_RAMP = re.compile(r"(max(imum)?)?(?P<before>up|down)?ramp(ing)?(rate|limit)?(?P<after>up|down|dn)?(rate|limit)?")
_INITIAL = re.compile("initial(mw|output|power|generation|dispatch)|pinit(ial)?|p0")
_ENERGY = re.compile("max(imum)?(mwh|energy)|energy(limit|budget|cap)")
_HELD = re.compile("(max(imum)?)?(?P<name>.+?)(max(imum)?|capability|capacity|offer|limit)?(?P<price>price|cost)?")
_BOTH, _SHARE, _HELD_BY = "ramp", "share of ", "held."


def name_couplings(table: Found, layout: Layout, has_periods: bool, reserves: list[str], warnings: list[str]) -> None:
    columns = columns_of(table.kind, layout, has_couplings=True)
    if "profile" not in columns or table.exact:
        return
    if table.times:
        _name_availability(table)
    is_supply, unused = "ramp_up" in columns, []
    if is_supply:
        _name_energy_limit(table, columns, has_periods)
    for at, text in table.unread().items():
        name, unit = name_and_unit(text)
        key, texts = key_of(name), [each for each in column_texts(table.item_rows(), at) if each]
        found = None
        if key == "profile":
            found = Header(columns["profile"], "")
        elif not is_supply:
            continue
        elif ramp := _RAMP.fullmatch(key):
            if header := _ramp(table, at, ramp, columns, has_periods, texts):
                table.columns[at] = header
                warnings += _ramp_note(table, at, header)
            continue
        elif _INITIAL.fullmatch(key) or key_of(text) == "initialmw":
            found = Header(columns["initial_mw"], unit)
        elif _ENERGY.fullmatch(key):
            found = Header(columns["max_mwh"], unit)
        elif reserves and (header := _held(text, columns, reserves, texts)):
            table.columns[at] = header
        if found and has_periods:
            _take(table, at, found)
        elif found and texts:
            unused.append(text[:60])
    if unused:
        warnings.append(f"{table.sheet.label}: {name_some(unused)} would count if there were a table 'periods'.")


def _take(table: Found, at: int, header: Header) -> None:
    if (other := table.index_of(header.column.name)) is not None:
        detail = f"this and {str(table.header.cells[other])[:60]!r} both mean {header.column.name}: keep one"
        raise table.column_error(detail, at)
    table.columns[at] = header


def _name_energy_limit(table: Found, columns: dict[str, Column], has_periods: bool) -> None:
    """In one hour, and with no other maximum, `max_mwh` is a unit's max_mw."""
    at = table.index_of("max_mw")
    if has_periods and not table.times and at is not None and key_of(str(table.header.cells[at])) == "maxmwh":
        table.columns[at] = Header(columns["max_mwh"], "")
    for other, text in table.unread().items():
        if key_of(text) == "maxmwh":
            table.columns[other] = Header(columns["max_mwh"], "")


def _name_availability(table: Found) -> None:
    """Beside a capacity, in a table with a row for each period."""
    for at, cell in table.header.cells.items():
        said = quantity_named(str(cell)) if at not in table.columns or table.columns[at].column.kind == "flag" else None
        texts = {text for text in column_texts(table.rows, at) if text} if said else set()
        if (
            not said
            or said.quantity not in (AVAILABLE, FACTOR)
            or not re.search("avail|factor|^cf|pu$", key_of(said.words))
        ):
            continue
        if not said.unit and all(flag_in(text) is not None for text in texts) and at in table.columns:
            continue
        if is_share(said.unit) or (
            not said.unit and all(re.fullmatch(r"0?[.,]\d+|0|1([.,]0+)?|.*%", each) for each in texts)
        ):
            table.columns[at] = Header(Column(AVAILABLE, "number"), said.unit)
        elif not said.unit:
            raise table.column_error("this may be MW or percent: add '(MW)' or '(%)' to its name", at)
        else:
            if (capacity := table.index_of("max_mw")) is not None:
                has_blocks = table.index_of("mw") is not None
                header = table.columns.pop(capacity)
                table.columns |= {} if has_blocks else {capacity: header._replace(column=Column("mw", "number"))}
            table.columns[at] = Header(Column("max_mw", "number"), said.unit)


def _ramp(
    table: Found, at: int, found: re.Match[str], columns: dict[str, Column], has_periods: bool, texts: list[str]
) -> Header | None:
    text = str(table.header.cells[at])
    way, unit = (found["before"] or found["after"] or "").replace("dn", "down"), name_and_unit(text)[1]
    name = f"ramp_{way}" if way else _BOTH
    is_own_name, is_known = key_of(text) == key_of(name) and bool(way), is_unit_of(unit, "ramp")
    is_relative = is_unit_of(unit, "relative ramp")
    has_units = not unit and bool(texts) and all("/" in each for each in texts)
    if not has_periods:
        is_plain = all(looks_numeric(each) and each[0].isdigit() and len(each) < 30 for each in texts)
        is_plain = is_plain and not any(re.search(r"[.,]\d{3}$", each) for each in texts if table.sheet.is_text)
        is_first = table.index_of(name) is None and not (way and table.index_of(_BOTH) is not None)
        is_export = text == name and bool(way) and not table.sheet.is_text and not any(map(str.isalpha, texts))
        fits = table.kind == "offers" and _is_one_for_each_unit(table, at)
        if not fits or not (is_export or (is_plain and is_first and (is_own_name or is_known))):
            return None
    elif texts and not (is_own_name or is_known or is_relative or has_units):
        raise table.column_error("give the ramp's unit, as in 'Ramp (MW/min)', '(MW/h)' or '(%/min)'", at)
    if is_relative:
        return Header(Column(f"{_SHARE}{name}", "number", may_be_none=True), unit)
    header = Header(columns.get(name) or Column(name, "number", may_be_none=True), unit)
    if table.index_of(name) is not None:
        _take(table, at, header)
    return header


def _is_one_for_each_unit(table: Found, at: int) -> bool:
    names = column_texts(table.rows, table.index_of("id"))
    pairs = {pair for pair in zip(names, column_texts(table.rows, at), strict=True) if pair[1]}
    is_named = table.index_of("id") is not None
    return not is_named or len(pairs) == len({name for name, _ in pairs if name})


def _ramp_note(table: Found, at: int, header: Header) -> list[str]:
    if table.header.cells[at] == header.column.name != _BOTH:
        return []
    name = header.column.name.removeprefix(_SHARE)
    fields = "ramp_up and ramp_down" if name == _BOTH else name
    how = "turned from a share of capacity into" if name != header.column.name else "in"
    return [f"{table.place(table.header.number, header.column.name)} is read as {fields}, {how} MW an hour."]


def _held(text: str, columns: dict[str, Column], reserves: list[str], texts: list[str]) -> Header | None:
    """`reserves.id` and the like, a list of reserves, or a column for one reserve's MW or price."""
    if text in columns and text.startswith("reserves."):
        return Header(columns[text], "")
    name, unit = name_and_unit(text)
    key = key_of(name)
    ids = {key_of(each).removesuffix("reserve"): each for each in reserves}
    is_list = key in ("reserve", "reserves") and not unit and not any(map(looks_numeric, texts))
    if is_list and (len(reserves) > 1 or any(flag_in(each) is None for each in texts)):
        return Header(Column(f"{_HELD_BY}list", "text"), "")
    if not (found := _HELD.fullmatch(key)):
        return None
    own = re.sub("^reserves?|reserves?$", "", found["name"])
    if (reserve := ids.get(own, reserves[0] if not own and len(reserves) == 1 else None)) is None:
        return None
    if found["price"] or re.search(r"[$€£/]", unit):
        return Header(Column(f"{_HELD_BY}{reserve}.price", "number"), unit)
    if texts and not any(map(looks_numeric, texts)) and all(flag_in(each) is not None for each in texts):
        return Header(Column(f"{_HELD_BY}{reserve}.may", "flag"), "")
    return Header(Column(f"{_HELD_BY}{reserve}.max_mw", "number"), unit)


def with_couplings(table: Found, records: Iterable[Record], warnings: list[str]) -> Iterator[Record]:
    """The records, with what the columns above and those of storage hold turned into the market's own fields."""
    names = [header.column.name for header in table.columns.values()]
    is_converted = any(name == _BOTH or name.startswith((_SHARE, _HELD_BY)) for name in names)
    records = list(records) if is_converted and any(name.startswith(_SHARE) for name in names) else records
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
        yield record
    if "round_trip_efficiency" in names:
        place = table.place(table.header.number, "round_trip_efficiency")
        warnings.append(f"{place}: charging and discharging each get the square root of this.")


def _finish_offer(record: Record, blocks_mw: float | None) -> None:
    values = record.values
    for name in [name for name in values if name.startswith(_SHARE)]:
        if (size := values.get("max_mw", blocks_mw)) is None:
            raise record.table.error("a ramp in % needs the unit's capacity in its row", record.row, name)
        values[name.removeprefix(_SHARE)] = values.pop(name) * size
    if (both := values.pop(_BOTH, None)) is not None:
        values.setdefault("ramp_up", both)
        values.setdefault("ramp_down", both)
    held: dict[str, dict[str, Any]] = {}
    for name in [name for name in values if name.startswith(_HELD_BY)]:
        value = values.pop(name)
        reserve, _, part = name.removeprefix(_HELD_BY).rpartition(".")
        for each in [reserve] if reserve else filter(None, map(str.strip, re.split("[,;|+]", value))):
            held.setdefault(each, {"id": each}).update({part: value} if reserve else {})
    if offers := [each for each in held.values() if each.pop("may", True) and each.get("max_mw") != 0]:
        values[REST] = values.get(REST, {}) | {"reserves": offers}


def _finish_reserve(record: Record) -> None:
    values = record.values
    if way := values.get("direction"):
        ways = {"up": "upward raise pos positive +", "down": "downward lower neg negative dn -"}
        values["direction"] = next((each for each, words in ways.items() if way.lower() in words.split()), way)
    if buses := values.pop("zone", None):
        values[REST] = values.get(REST, {}) | {"buses": [bus.strip() for bus in re.split("[,;|]", buses)]}


def _finish_store(record: Record) -> None:
    values, table = record.values, record.table
    for name in [name for name in values if name.endswith(("efficiency", "share"))]:
        at = table.index_of(name)
        is_bare = at is not None and not table.columns[at].unit and table.header.cells[at] != name
        if is_bare and 1 < values[name] <= 100:
            values[name] /= 100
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
