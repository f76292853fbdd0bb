"""A market from its tables, alone or laid over a grid."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from gridclear.errors import Fault, InvalidInput, name_some, pointer_to
from gridclear.formats.costless import replacing_curves
from gridclear.formats.options import Options
from gridclear.formats.tables.annexes import Annexes, set_aside
from gridclear.formats.tables.bands import describe_bands, name_bands, name_points_as_buses
from gridclear.formats.tables.choices import name_choices
from gridclear.formats.tables.columns import listed_buses, name_columns, name_zones_as_buses
from gridclear.formats.tables.coordinates import name_coordinates, set_coordinates
from gridclear.formats.tables.costs import build_prices, find_cost_parts
from gridclear.formats.tables.couplings import name_couplings
from gridclear.formats.tables.days import Days, join_days, warn_of_missing_days, warn_of_other_days
from gridclear.formats.tables.finding import find_tables
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.grouping import base_mva_of, grouped, overlay, price_all_of_it
from gridclear.formats.tables.groups import join_and_share
from gridclear.formats.tables.headers import DEMAND, Names, spelling_of
from gridclear.formats.tables.items import Json, Places, build_item, get, put
from gridclear.formats.tables.layout import CURVE, LAYOUT, OWNERS, PERIODS, SERIES, SETTINGS, UNITS, Layout, Table
from gridclear.formats.tables.owners import set_owners
from gridclear.formats.tables.published import add_published_prices
from gridclear.formats.tables.records import Reader, Record
from gridclear.formats.tables.reference_columns import name_references, set_references
from gridclear.formats.tables.references import add_references
from gridclear.formats.tables.rows import Rows
from gridclear.formats.tables.series.horizon import Horizon, PeriodPlaces
from gridclear.formats.tables.series.reading import OverTime, tables_over_time
from gridclear.formats.tables.series.shares import is_energy
from gridclear.formats.tables.sheet import Sheet
from gridclear.formats.tables.stores import check_stores_among_plants
from gridclear.formats.tables.technologies import name_technology, set_technologies
from gridclear.formats.tables.timed_tables import counts_in_one_hour
from gridclear.formats.tables.times.covering import Calendar
from gridclear.formats.tables.totals import name_totals
from gridclear.formats.tables.units import dimension_of, unit_of
from gridclear.formats.tables.unread import (
    check_unread,
    refuse_headless,
    refuse_lines_without_reactances,
    refuse_missing,
    refuse_periods,
    warn_of_added_rows,
)


@dataclass
class Draft:
    """A market that is not yet validated, and the rows that it came from."""

    market: Any = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    places: Places = field(default_factory=dict)
    period_places: PeriodPlaces = field(default_factory=dict)
    zone: str = ""  # of an exchange's clock
    currency: str = ""  # of its prices

    def located(self, error: InvalidInput) -> InvalidInput:
        """The error of the market's validation, with the sheet, row and column of each fault."""
        faults = [Fault(fault.pointer, self._place(fault.pointer) + fault.detail) for fault in error.faults]
        return InvalidInput(self._place(error.faults[0].pointer) + error.detail, faults) if faults else error

    def _place(self, pointer: str) -> str:
        within = pointer.removeprefix("/market")
        while within and within not in self.places:
            if place_in := self.period_places.get(within):
                rest = pointer.removeprefix("/market").removeprefix(within).split("/")
                return f"{place_in(next((int(key) for key in rest if key.isdecimal()), -1))}: "
            within = within.rpartition("/")[0]
        if not within:
            return ""
        record = self.places[within]
        keys = [key for key in pointer.removeprefix("/market").split("/")[-3:] if not key.isdigit()]
        names = ["value"] if record.table.kind == SETTINGS else [*(f"{key}.{keys[-1]}" for key in keys), *keys[-1:]]
        name = next((name for name in names if record.table.index_of(name) is not None), "")
        return f"{record.table.place(record.row, name)}: "


def add_tables(draft: Draft, sheets: list[Sheet], options: Options, layout: Layout = LAYOUT) -> None:
    market, warnings = draft.market, draft.warnings
    sheets, annexes = set_aside(join_days(sheets, layout, warnings), market, layout, warnings)
    if found := find_tables(sheets, layout, market, warnings, bool(market and annexes.tables())):
        with replacing_curves(market):  # before any plant is split
            reader = _add_market(draft, found, annexes, options, layout)
    elif not annexes.tables():
        labels = name_some([sheet.name[:60] for sheet in sheets])
        raise InvalidInput.at("", f"No table of a market was found in {labels or 'the file'}: start from a template")
    elif market:
        reader = _reader(draft, annexes.tables(), options)
    else:
        label = annexes.tables()[0].sheet.label
        raise InvalidInput.at("", f"{label} only adds to a market: put it in a zip with the offers, or use --offers")
    calendar = Calendar.of(found, options.dates, draft.zone or annexes.zone)
    add_references(market, annexes, reader, calendar, options.volumes, warnings)
    for table in annexes.published:
        add_published_prices(market, table, reader, calendar, warnings)
    join_and_share(market, annexes, reader, calendar, draft.places, warnings)
    reader.values.warn_of_bare_prices()
    warn_of_other_days(found, market.get(PERIODS) or [], warnings)


def _reader(draft: Draft, tables: list[Found], options: Options) -> Reader:
    reader = Reader(tables, options, draft.warnings)
    if draft.currency:
        reader.values.check_currency(unit_of(draft.currency, "price"), f"the exchange's {draft.currency}")
    return reader


def name_own_columns(table: Found, layout: Layout, dates: str | None, warnings: list[str]) -> None:
    """Those whose meaning no other table decides. Each step takes its columns before a looser one can."""
    name_references(table)
    name_bands(table, layout, dates, warnings)
    name_choices(table, layout, warnings)
    name_columns(table, layout, warnings)


def _add_market(draft: Draft, found: list[Found], annexes: Annexes, options: Options, layout: Layout) -> Reader:
    has_grid = bool(draft.market)
    tables = [table for table in found if table.kind not in (SERIES, PERIODS)]
    for table in tables:
        refuse_headless(table)
        name_own_columns(table, layout, options.dates, draft.warnings)
    if not has_grid:
        name_zones_as_buses(tables, draft.warnings)
    buses = listed_buses(tables) or get(draft.market, ("network", "buses")) or ()
    for table in tables:
        name_points_as_buses(table, len(buses) > 1, draft.warnings)
        name_totals(table, options.volumes)
    over_time = tables_over_time(found, draft.market, layout, draft.warnings)
    if not (has_periods := bool(over_time or draft.market.get(PERIODS))):
        kept = [table for table in tables if counts_in_one_hour(table, layout, draft.warnings)]
        if len(kept) < len(tables):
            tables, over_time = kept, tables_over_time(kept, draft.market, layout, [])
    for table in tables:
        name_couplings(table, layout, has_periods, over_time.reserves, draft.warnings)
    refuse_periods(tables)
    for table in tables:
        find_cost_parts(table)
    reader = _reader(draft, [*tables, *over_time.others(), *annexes.tables()], options)
    has_demand = has_grid or bool(over_time.shaped) or any(table.kind in ("bids", "loads", DEMAND) for table in tables)
    for table in tables:
        build_prices(table, reader, draft.warnings)
        name_technology(table)
        name_coordinates(table)
        describe_bands(table, has_demand or table.kind == UNITS, draft.warnings)
        check_unread(table, layout, has_demand, draft.warnings)
        (check_stores_among_plants if has_periods else warn_of_added_rows)(table, draft.warnings)
        if not has_grid and not over_time:  # tables over time may give what is missing
            refuse_missing(table)
    if not has_grid:
        refuse_lines_without_reactances(tables)
    _read_settings(draft, [table for table in tables if table.kind == SETTINGS], reader, layout)

    rows = Rows(reader, tables, draft.warnings)
    records: dict[str, list[Record]] = {}
    for table in tables:
        for kind, record in rows.of(table, {}) if table.kind != SETTINGS and not table.times else ():
            records.setdefault(kind, []).append(record)
    priceless = [
        each
        for name, spec in layout.tables.items()
        if name in records
        for each in _add_items(draft, spec, records[name], bool(over_time))
    ]
    if over_time:
        _add_periods(draft, over_time, rows, options, records, annexes)
        if any(isinstance(table.sheet, Days) for table in found):
            warn_of_missing_days(draft.market[PERIODS], draft.warnings)
    else:
        _finish_items(draft, records, annexes)
    for item, record in priceless:
        if CURVE not in item and CURVE not in item.get(SERIES, ()):
            raise _no_price(item["id"], record)
    _warn_of_unheld_reserves(draft, over_time)
    set_technologies(draft.market, rows.kept, draft.warnings)
    set_coordinates(draft.market, records.get("buses", []), reader, draft.warnings)
    set_references(draft.market, rows.kept, draft.warnings)
    return reader


def _add_periods(
    draft: Draft,
    over_time: OverTime,
    rows: Rows,
    options: Options,
    records: dict[str, list[Record]],
    annexes: Annexes,
) -> None:
    reader = rows.reader
    timeline = over_time.timeline(draft.market, reader, options.dates, draft.warnings)
    ids, hours = timeline.ids, timeline.hours
    draft.market[PERIODS] = timeline.as_periods()
    annexes.zone = timeline.zone
    for table in {id(each.table): each.table for found in records.values() for each in found}.values():
        for column, unit in table.columns.values() if set(hours) != {1} else ():
            if is_energy(unit) and dimension_of(column.name) == "power":
                draft.warnings.append(f"{table.place(table.header.number, column.name)} is read as MWh in each hour.")
    horizon = Horizon(draft.market, over_time.layout, ids, hours, draft.warnings, draft.places, draft.period_places)
    horizon.keeps_curves = any(table.index_of("mw") is not None for table in annexes.references)
    for kind, firsts in over_time.fill_long(horizon, timeline, rows).items():
        records.setdefault(kind, []).extend(firsts)
    _finish_items(draft, records, annexes)
    over_time.fill_series(horizon, timeline, reader)


def _warn_of_unheld_reserves(draft: Draft, over_time: OverTime) -> None:
    offers = draft.market.get("offers") if over_time.reserves else ()
    if (
        offers
        and isinstance(offers, list)
        and not any(isinstance(offer, dict) and offer.get("reserves") for offer in offers)
    ):
        name = over_time.reserves[0][:60]
        advice = f"give the plants a column {name + ' (MW)'!r}, or one 'reserves' that lists those that each may hold"
        draft.warnings.append(f"No offer may hold a reserve: {advice}.")


def _finish_items(draft: Draft, records: dict[str, list[Record]], annexes: Annexes) -> None:
    annexes.companies += set_owners(draft.market, records.get(OWNERS, []), draft.places, draft.warnings)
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
                # "1 11" and "11 1" are two buses, but no two firms differ like that.
                key = re.sub(r"[\s.,\u200b]", "", spelling_of(name)) if column == "owner" else spelling_of(name)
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


def _no_price(name: str, record: Record) -> InvalidInput:
    detail = f"{name[:60]!r} has no price: give mw and price, or intercept and slope (fixed demand is a load)"
    return record.table.error(detail, record.row, "price")


def _add_items(draft: Draft, spec: Table, records: list[Record], is_over_time: bool) -> list[tuple[Json, Record]]:
    """Returns the units whose prices a table over time has yet to give."""
    items = get(draft.market, spec.path) or []
    if not isinstance(items, list) or not all(isinstance(each, dict) for each in items):
        raise records[0].table.error(f"{spec.name} is also given as a setting: keep one", records[0].row)
    known = {str(item.get("id")): item for item in items}
    added, capped, priceless = [], [], []
    for group in grouped(spec, records, draft.warnings):
        values = group[0].values
        name = values.get("id", len(items))
        price_all_of_it(group, known.get(name, {}))
        if is_over_time and spec.direction and len(group) == 1 and "mw" in values and "price" not in values:
            values.setdefault("max_mw", values.pop("mw"))
        item = build_item(spec, group, base_mva_of(draft.market), pointer_to(*spec.path, name), draft.places)
        if name not in known:
            if spec.direction and CURVE not in item:
                if not is_over_time:
                    raise _no_price(name, group[0])
                priceless.append((item, group[0]))
            items.append(item)
            added.append(str(name))
        elif overlay(known[name], item):
            capped.append(name)
    put(draft.market, spec.path, items)
    if known and added:
        draft.warnings.append(f"These {spec.name} are not in the grid file, and are added to it: {name_some(added)}.")
    if capped:
        draft.warnings.append(f"These offer more MW than the grid file's limit, which holds: {name_some(capped)}.")
    return priceless
