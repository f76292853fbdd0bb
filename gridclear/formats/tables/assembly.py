"""A market from its tables, alone or laid over a grid."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from gridclear.errors import Fault, InvalidInput, name_some, pointer_to
from gridclear.formats.options import Options
from gridclear.formats.tables.columns import name_columns
from gridclear.formats.tables.costs import build_prices, find_cost_parts
from gridclear.formats.tables.finding import Found, find_tables
from gridclear.formats.tables.headers import DEMAND, Names
from gridclear.formats.tables.items import Json, Places, build_item, put
from gridclear.formats.tables.layout import CURVE, LAYOUT, OWNERS, SETTINGS, Layout, Path, Table
from gridclear.formats.tables.records import Reader, Record
from gridclear.formats.tables.sheet import Sheet
from gridclear.formats.tables.unread import check_unread, refuse_headless, refuse_missing, refuse_periods


@dataclass
class Draft:
    """A market that is not yet validated, and the rows that it came from."""

    market: Any = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    places: Places = field(default_factory=dict)

    def located(self, error: InvalidInput) -> InvalidInput:
        """The error of the market's validation, with the sheet, row and column of each fault."""
        faults = [Fault(fault.pointer, self._place(fault.pointer) + fault.detail) for fault in error.faults]
        return InvalidInput(self._place(error.faults[0].pointer) + error.detail, faults) if faults else error

    def _place(self, pointer: str) -> str:
        within = pointer.removeprefix("/market")
        while within and within not in self.places:
            within = within.rpartition("/")[0]
        if not within:
            return ""
        record = self.places[within]
        keys = [key for key in pointer.removeprefix("/market").split("/")[-3:] if not key.isdigit()]
        names = ["value"] if record.table.kind == SETTINGS else [*(f"{key}.{keys[-1]}" for key in keys), *keys[-1:]]
        name = next((name for name in names if record.table.index_of(name) is not None), "")
        return f"{record.table.place(record.row, name)}: "


def add_tables(draft: Draft, sheets: list[Sheet], options: Options, layout: Layout = LAYOUT) -> None:
    has_grid = bool(draft.market)
    tables = find_tables(sheets, layout, has_grid, draft.warnings)
    if not tables:
        labels = name_some([sheet.name[:60] for sheet in sheets])
        raise InvalidInput.at("", f"No table of a market was found in {labels or 'the file'}: start from a template")
    for table in tables:
        refuse_headless(table)
        name_columns(table, layout, draft.warnings)
    refuse_periods(tables)
    for table in tables:
        find_cost_parts(table)
    reader = Reader(tables, options, draft.warnings)
    has_demand = has_grid or any(table.kind in ("bids", "loads", DEMAND) for table in tables)
    for table in tables:
        build_prices(table, reader, draft.warnings)
        check_unread(table, layout, has_demand, draft.warnings)
        if not has_grid:
            refuse_missing(table)
    _read_settings(draft, [table for table in tables if table.kind == SETTINGS], reader, layout)
    records: dict[str, list[Record]] = {}
    for table in tables:
        for record in reader.records(table) if table.kind != SETTINGS else ():
            records.setdefault(_kind_of(record), []).append(record)
    for name, spec in layout.tables.items():
        if name in records:
            _add_items(draft, spec, records[name])
    _set_owners(draft, records.get(OWNERS, []))
    every = [record for found in records.values() for record in found]
    if isinstance(network := draft.market.get("network"), dict) and "buses" not in network:
        _add_buses(network, every, draft.warnings)
    for found, column in ((every, "owner"), (records.get("offers", []), "id"), (records.get("bids", []), "id")):
        for record, _, earlier in islice(_near_twins(found, column), 5):
            name = record.values[column]
            place = record.table.place(record.row, column)
            draft.warnings.append(f"{place}: {name[:60]!r} is not {earlier[:60]!r}; if they are one, spell them alike.")


def _near_twins(records: list[Record], *columns: str) -> Iterator[tuple[Record, str, str]]:
    """Names that differ from an earlier one only in case, spaces or form, with their column and that name."""
    seen: set[str] = set()
    first: dict[str, str] = {}
    for record in records:
        for column in columns:
            if (name := record.values.get(column)) and name not in seen:
                seen.add(name)
                key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
                # "1 11" and "11 1" are two buses, but no two firms differ like that.
                key = re.sub(r"[\s.,\u200b]", "", key) if column == "owner" else " ".join(key.split())
                earlier = first.setdefault(key, name)
                if earlier != name:
                    yield record, column, earlier


def _add_buses(network: Json, records: list[Record], warnings: list[str]) -> None:
    for record, column, earlier in _near_twins(records, "from_bus", "to_bus"):
        detail = f"is this the bus {earlier[:60]!r}? Spell them alike, or list both in a table of buses"
        raise record.table.error(detail, record.row, column)
    ends = dict.fromkeys(record.values.get(end) for record in records for end in ("from_bus", "to_bus"))
    if buses := [{"id": bus} for bus in ends if bus]:
        network["buses"] = buses
        warnings.append(f"There is no table of buses, so the lines' {len(buses):,} ends are the buses.")


def get(source: Any, path: Path) -> Any:
    for key in path:
        source = source.get(key) if isinstance(source, dict) else None
    return source


def _read_settings(draft: Draft, tables: list[Found], reader: Reader, layout: Layout) -> None:
    names = Names({**{".".join(column.path): column for column in layout.settings.values()}, **layout.settings})
    seen = set()
    for table in tables:
        name_at, value_at, style = table.index_of("setting"), table.index_of("value"), reader.style(table)
        if name_at is None or value_at is None:
            raise table.error("settings need the columns 'setting' and 'value'", table.header.number)
        for row in (row for row in table.rows if value_at in row.cells):
            text = str(row.cells.get(name_at, ""))
            if not (header := names.find(text)):
                known = ", ".join(name for name, column in layout.settings.items() if column.kind != "json")
                raise table.error(f"unknown setting {text[:60]!r}; the settings are {known}", row.number, "setting")
            path = header.column.path
            if path in seen:
                raise table.error(f"{header.column.name} is set twice", row.number, "setting")
            seen.add(path)
            value = reader.value(table, row.number, "value", row.cells[value_at], header, style)
            put(draft.market, path, value)
            record = Record(table, row.number, {})
            draft.places[pointer_to(*path)] = record
            if len(path) > 2:
                draft.places.setdefault(pointer_to(*path[:-1]), record)


def _kind_of(record: Record) -> str:
    kind = record.table.kind
    if sides := record.table.sides:
        text = record.values.pop("side", "")
        if not (kind := sides.side(text) or ""):
            raise record.table.error(f"the side must be offer, bid or load, not {text[:40]!r}", record.row, "side")
    if kind == DEMAND:
        return "bids" if record.values.keys() & {"price", "intercept", "slope"} else "loads"
    return kind


def _grouped(spec: Table, records: list[Record], warnings: list[str]) -> list[list[Record]]:
    """The rows of each item. Where a table has no ids, each row is an item and is given one."""
    if "id" not in spec.columns:
        return [[record] for record in records]
    groups: dict[str, list[Record]] = {}
    made: Counter[str] = Counter()
    continued = []
    for last, record in zip([None, *records], records, strict=False):
        values, table = record.values, record.table
        if "id" not in values and table.index_of("id") is None:
            ends = [values[end] for end in ("from_bus", "to_bus") if end in values]
            stem = "-".join(ends) or spec.name.removesuffix("s")
            made[stem] += 1
            values["id"] = f"{stem}{made[stem]}" if not ends else stem + f"#{made[stem]}" * (made[stem] > 1)
        elif "id" not in values:
            is_next = last is not None and last.table is table and last.row == record.row - 1
            if not (last and is_next and spec.direction and values.keys() <= {"mw", "price", "block"}):
                raise table.error("the id is empty", record.row, "id")
            values["id"] = last.values["id"]
            continued.append(record)
        group = groups.setdefault(values["id"], [])
        if group and (not spec.spans_rows or group[0].table.sheet is not table.sheet):
            earlier = group[0].table.place(group[0].row)
            raise table.error(f"id {values['id'][:60]!r} is repeated: {earlier} has it too", record.row, "id")
        group.append(record)
    if made:
        warnings.append(f"The {spec.name} have no column 'id', so each row is given one: {name_some(list(groups), 3)}.")
    if continued:
        where = continued[0].table.place(continued[0].row)
        warnings.append(f"{where}: rows with no id ({len(continued):,} in all) are further blocks of the row above.")
    return list(groups.values())


def _add_items(draft: Draft, spec: Table, records: list[Record]) -> None:
    base_mva = get(draft.market, ("network", "base_mva"))
    base_mva = base_mva if isinstance(base_mva, float | int) else 100.0
    items = get(draft.market, spec.path) or []
    if not isinstance(items, list) or not all(isinstance(each, dict) for each in items):
        raise records[0].table.error(f"{spec.name} is also given as a setting: keep one", records[0].row)
    known = {str(item.get("id")): item for item in items}
    added, capped = [], []
    for group in _grouped(spec, records, draft.warnings):
        name = group[0].values.get("id", len(items))
        most = known.get(name, {}).get("max_mw")
        if len(group) == 1 and isinstance(most, float | int) and "price" in group[0].values:
            group[0].values.setdefault("mw", max(group[0].values.get("max_mw", most), 0))  # a price for all of it
        item = build_item(spec, group, base_mva, pointer_to(*spec.path, name), draft.places)
        if name not in known:
            if spec.direction and CURVE not in item:
                detail = (
                    f"{name[:60]!r} has no price: give mw and price, or intercept and slope (fixed demand is a load)"
                )
                raise group[0].table.error(detail, group[0].row, "price")
            items.append(item)
            added.append(str(name))
        elif _overlay(known[name], item):
            capped.append(name)
    put(draft.market, spec.path, items)
    if known and added:
        draft.warnings.append(f"These {spec.name} are not in the grid file, and are added to it: {name_some(added)}.")
    if capped:
        draft.warnings.append(f"These offer more MW than the grid file's limit, which holds: {name_some(capped)}.")


def _overlay(old: Json, new: Json) -> bool:
    """The table wins, and the grid gives the rest. Tells whether the grid's limit cuts the new curve short."""
    is_capped = False
    if isinstance(curve := new.get(CURVE), dict):
        old.pop("fixed_cost", None)
        try:
            end = sum(each["mw"] for each in curve["blocks"]) if "blocks" in curve else curve["points"][-1]["mw"]
            if "max_mw" not in new:
                is_capped = end > max(old["max_mw"], 0) + 1e-6
                old["max_mw"] = min(end, old["max_mw"])
        except (LookupError, TypeError):  # a linear curve, or no limit in the grid
            pass
    old.update(new)
    return is_capped


def _set_owners(draft: Draft, records: list[Record]) -> None:
    lists = [found for name in ("offers", "bids") if isinstance(found := draft.market.get(name), list)]
    units = {str(unit.get("id")): unit for found in lists for unit in found if isinstance(unit, dict)}
    for record in records:
        name, owner = record.values.get("id", ""), record.values.get("owner")
        if name not in units:
            raise record.table.error(f"no offer or bid has the id {name[:60]!r}", record.row, "id")
        if owner is None:
            continue
        if units[name].get("owner") not in (None, owner):
            detail = f"{name!r} already has the owner {units[name]['owner']!r}: give each unit one owner"
            raise record.table.error(detail, record.row, "owner")
        units[name]["owner"] = owner
        for side in ("offers", "bids"):
            draft.places[pointer_to(side, name, "owner")] = record
