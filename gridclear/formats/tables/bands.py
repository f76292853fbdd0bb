"""Blocks that stand side by side in a unit's row, as in `MW1, Price1, MW2, Price2`."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from gridclear.errors import name_some
from gridclear.formats.tables.couplings import is_ramp_without_unit
from gridclear.formats.tables.curve_headers import REFERENCE, Band, bands_in, says_totals
from gridclear.formats.tables.found import BAND, Found
from gridclear.formats.tables.headers import DEMAND, Header, key_of, name_and_unit
from gridclear.formats.tables.kinds import columns_of, names_of
from gridclear.formats.tables.layout import UNITS, Column, Layout
from gridclear.formats.tables.other_names import SITE, guess
from gridclear.formats.tables.records import Record
from gridclear.formats.tables.series.shares import is_energy
from gridclear.formats.tables.sheet import cell_text, column_texts
from gridclear.formats.tables.times.stamps import DAY_FIRST, MONTH_FIRST, date_readings
from gridclear.formats.tables.units import is_unit_of, unit_of

_PARTS = ("mw", "price", REFERENCE)
_POINT = re.compile("(grid)?(injection|connection)point(id)?|pointofconnection|gip|poc")
_CURVE_POINT = re.compile(r"(curve|tpo)mw\d")
_MOST = re.compile("max(imum)?avail(ability|able)?|maximumoutput")


def name_bands(table: Found, layout: Layout, dates: str | None, warnings: list[str]) -> None:
    """The first band's columns are `mw` and `price`, so that the table is judged as any other."""
    if table.exact or table.kind not in ("offers", "bids", DEMAND, UNITS) or not (found := bands_in(table.unread())):
        return
    names = names_of(table.kind, layout)
    plain = {
        header.column.name: (at, header.unit)
        for at, text in table.unread().items()
        if at not in found and (header := names.find(text)) and header.column.name in _PARTS
    }
    is_lettered = all(re.fullmatch(r"[pq]\d+", key_of(str(table.header.cells[at]))) for at in found)
    if plain and is_lettered and ("price" in plain or table.kind != "offers"):  # Q1 may be a quarter, or MVAr
        return
    if len(plain) == 2 and min(band.number for band in found.values()) == 2:  # mw, price, mw 2, price 2
        found |= {at: Band(1, part, unit) for part, (at, unit) in plain.items()}
    elif "price" in plain:
        return
    elif plain:
        raise table.column_error("the bands give the MW: name this 'max_mw' if it limits them", plain["mw"][0])
    _take_columns(table, found)
    columns = columns_of(table.kind, layout)
    for at, text in table.unread().items():
        if _MOST.fullmatch(key_of(name_and_unit(text)[0])):
            table.take(at, Header(columns["max_mw"], name_and_unit(text)[1]))
    if points := [at for at, text in table.unread().items() if _POINT.fullmatch(key_of(text))]:
        _name_units(table, points[0], columns["id"], warnings)
        if key_of(str(table.header.cells[points[0]])) == "gridinjectionpoint" and not dates:
            _settle_dates(table, warnings)
    _name_loose_id(table, layout)
    _leave_out_ramps(table, warnings)


def _name_loose_id(table: Found, layout: Layout) -> None:
    """Elsewhere a loose name such as `DUID` is no id if it repeats. Here its rows must then not be added up."""
    names, columns, texts = names_of(table.kind, layout), columns_of(table.kind, layout), table.unread()
    usual = {header.column.name for text in texts.values() if (header := names.find(text))}
    loose = [at for at, text in texts.items() if (each := guess(text, columns)) and each.header.column.name == "id"]
    if table.index_of("id") is None and "id" not in usual and len(loose) == 1:
        table.columns |= {at: Header(columns["id"], "") for at in loose if not SITE.fullmatch(key_of(texts[at]))}


def _take_columns(table: Found, found: dict[int, Band]) -> None:
    first = min(band.number for band in found.values())
    given = {(band.number, band.part) for band in found.values()}
    for at, band in sorted(found.items()):
        for part in ("mw", "price"):
            if (band.number, part) not in given:
                raise table.column_error(f"band {band.number} has no column of {part}: add it, or remove this", at)
        prefix = "" if band.number == first else f"{BAND}{band.number}."
        table.take(at, Header(Column(prefix + band.part, "number", may_be_none=True), band.unit))
        table.bands[band.number] = prefix
    sizes = [at for at, band in found.items() if band.part == "mw"]
    if len({is_energy(found[at].unit) for at in sizes}) > 1:
        raise table.column_error("some bands are in MW and some in MWh: give them one unit", sizes[-1])
    for part, dimension in (("mw", "power"), ("price", "price")):
        units = {at: band.unit for at, band in sorted(found.items()) if band.part == part}
        known = {at: unit_of(unit, dimension) for at, unit in units.items() if is_unit_of(unit, dimension)}
        scaled = [units[at] for at, unit in known.items() if unit.factor != 1]
        for at in (at for at, unit in units.items() if scaled and (not unit or (at in known and known[at].is_bare))):
            raise table.column_error(f"another band is in {scaled[0]!r}: give this one its unit too", at)
    keys = [key_of(str(cell)) for cell in table.header.cells.values()]
    is_operators = {"unitcode", "mw1", "bid1"} <= set(keys) or any(map(_CURVE_POINT.search, keys))  # PJM, ERCOT
    table.says_totals = is_operators or any(says_totals(str(table.header.cells[at])) for at in sizes)


def _name_units(table: Found, point: int, column: Column, warnings: list[str]) -> None:
    """Numbers tell units apart only within a station, and a station may feed the grid at several points."""
    texts = table.unread()
    units = [at for at, text in texts.items() if re.fullmatch("unit(no|number)?", key_of(text))]
    numbers = {text: _whole(text) for text in set(column_texts(table.item_rows(), units[0])) if text} if units else {}
    if not numbers or not all(numbers.values()):
        return
    parts = [*[at for at, text in texts.items() if SITE.fullmatch(key_of(text))][:1], point, units[0]]
    for row, own in zip(table.rows, zip(*(column_texts(table.rows, at) for at in parts), strict=True), strict=True):
        if len(row.cells) > 1 and not table.is_total(row):
            for at in (at for at, text in zip(parts, own, strict=True) if not text):
                raise table.column_error("this is part of the unit's name, and is empty", at, row.number)
            row.cells[units[0]] = " ".join((*own[:-1], numbers[own[-1]]))
    table.columns[units[0]] = Header(column, "")
    example = next(filter(None, column_texts(table.rows, units[0])), "")
    headers = name_some([texts[at][:60] for at in parts])
    warnings.append(f"{table.sheet.label}: each unit is named by {headers}, as in {example[:60]!r}.")
    table.drop(parts[:-2])


def _whole(text: str) -> str:
    """A data frame writes 5 as 5.0."""
    try:
        return str(int(number)) if (number := float(text)).is_integer() else ""
    except ValueError:
        return ""


def _settle_dates(table: Found, warnings: list[str]) -> None:
    """This layout is New Zealand's, where the day comes first unless a spreadsheet has turned the dates round."""
    if not (times := table.times):
        return
    dates = {text: found for texts in set(times.texts) for text in texts if (found := date_readings(text))}
    is_open = all(len(each) == 2 for each in dates.values()) and all(len(text) <= 10 for text in dates)
    if is_open and any(each[DAY_FIRST] != each[MONTH_FIRST] for each in dates.values()):
        written = {text: each[DAY_FIRST].isoformat() for text, each in dates.items()}
        times.texts = [tuple(written.get(text, text) for text in texts) for texts in times.texts]
        warnings.append(f"{table.sheet.label}: the dates are read with the day first, as New Zealand writes them.")


def _leave_out_ramps(table: Found, warnings: list[str]) -> None:
    if ramps := {at: text[:60] for at, text in table.unread().items() if is_ramp_without_unit(text)}:
        table.drop(ramps)
        warnings.append(
            f"{table.sheet.label}: {name_some(list(ramps.values()))} give no unit, and are left out. To clear with "
            "ramps, add '(MW/h)' or '(MW/min)' to their names; the market-power screens refuse ramps that can bind."
        )


def name_points_as_buses(table: Found, has_lines: bool, warnings: list[str]) -> None:
    points = [at for at, text in table.unread().items() if _POINT.fullmatch(key_of(text))]
    if not table.bands or not points or table.index_of("bus") is not None:
        return
    place = table.sheet.place(table.header.number, points[0], str(table.header.cells[points[0]]))
    if has_lines:
        table.columns[points[0]] = Header(Column("bus", "text"), "")
        warnings.append(f"{place} is read as bus.")
    else:
        table.drop(points[:1])
        warnings.append(f"{place} is not read as the bus, as there are no lines: all units are in one pool.")


def describe_bands(table: Found, has_demand: bool, warnings: list[str]) -> None:
    """Operators' files have many columns, so the user is told what became of each."""
    if not table.bands:
        return

    def shown(at: int | None) -> str:
        return repr(str(table.header.cells[at or 0])[:60])

    prefixes = [table.bands[number] for number in sorted(table.bands)]
    ends = shown(table.index_of("mw")), shown(table.index_of(f"{prefixes[-1]}price"))
    said = [f"{ends[0]} to {ends[1]} as {len(prefixes)} blocks in each row, without those of 0 MW"]
    said += [
        f"{shown(at)} as {header.column.name}"
        for at, header in sorted(table.columns.items())
        if header.column.name.rpartition(".")[2] not in _PARTS and table.header.cells[at] != header.column.name
    ]
    if table.times:
        said.append(f"{' and '.join(repr(each.name[:60]) for each in table.times.columns)} as the periods")
    limit = " A unit's capacity is the sum of its bands, or its max_mw if that is less."
    warnings.append(f"{table.sheet.label}: read {'; '.join(said)}.{limit * (table.index_of('max_mw') is not None)}")
    if not has_demand:
        times = ", ".join(each.name[:60] for each in table.times.columns) if table.times else "id"
        warnings.append(
            "There is no demand. To clear the market or to run the market-power screens, add a table 'demand' with "
            f"the columns {times} and Demand (MW), in the same folder or zip or with --offers."
        )


def without_notes(table: Found, records: Iterable[Record], warnings: list[str]) -> Iterator[Record]:
    """Empty bands are 0 MW, so a lone text would pass for a unit. It is one only if a fuller row has that name."""
    lone = {row.number: next(iter(row.cells.items())) for row in table.rows if len(row.cells) == 1}
    columns = {prefix + part for prefix in table.bands.values() for part in _PARTS}
    places = {at for at, _ in lone.values()}
    names = {(at, row.cells.get(at)) for at in places for row in table.rows if len(row.cells) > 1}
    notes: dict[str, int] = {}
    has_bands: dict[str, bool] = {}
    for record in records:
        cell, is_filled = lone.get(record.row), not columns.isdisjoint(record.values)
        if cell and cell not in names and not is_filled:
            notes.setdefault(cell_text(cell[1])[:60], record.row)
            continue
        if name := record.values.get("id"):
            has_bands[name] = is_filled or has_bands.get(name, False)
        yield record
    if empty := [name[:60] for name, is_filled in has_bands.items() if not is_filled]:
        warnings.append(f"{table.sheet.label}: these have only empty bands, and are units of 0 MW: {name_some(empty)}.")
    if notes:
        (text, row), *others = notes.items()
        more = f" So are the rows of {name_some([each for each, _ in others])}." if others else ""
        warnings.append(f"{table.place(row)} has only {text!r}, and is left out.{more} For a unit, write 0 MW.")


def blocks_of(table: Found, records: Iterable[Record], periods: dict[int, int | None]) -> Iterator[Record]:
    """A record for each band that has MW. The first of a row keeps the unit's other fields."""
    prefixes = [table.bands[number] for number in sorted(table.bands)]
    made: Counter[object] = Counter()
    seen: dict[object, int] = {}
    for record in records:
        if table.times and periods[record.row] is None:  # an hour that its day does not have
            continue
        values = record.values
        for name in (name for name in record.merged if name.rpartition(".")[2] in _PARTS):
            raise table.error("a merged number may be for each row or for all: unmerge it", record.row, name)
        if table.index_of("id") is None:
            made[period := periods.get(record.row)] += 1
            values["id"] = f"unit{made[period]}"
        key = (values.get("id"), values.get("side"), periods.get(record.row))
        if (earlier := seen.setdefault(key, record.row)) != record.row and "id" in values:
            detail = f"row {earlier} has the bands of {values['id'][:60]!r} too: keep one row for each unit and period"
            raise table.error(detail, record.row, "id")
        bands = [{part: values.pop(each + part) for part in _PARTS if each + part in values} for each in prefixes]
        is_priced = any("price" in band for band in bands)
        for prefix, band in zip(prefixes, bands, strict=True):
            if band.get("mw", 0) < 0:
                raise table.error("a band's MW cannot be below 0", record.row, f"{prefix}mw")
            if band.get("mw") and "price" not in band and (is_priced or prefix or table.kind == "offers"):
                raise table.error("this band has MW, and its price is empty", record.row, f"{prefix}price")
            if band.get("price") and "mw" not in band and not prefix and not any("mw" in each for each in bands):
                raise table.error("this band has a price, and its MW are empty: write 0", record.row, "mw")
        first, *others = [band for band in bands if band.get("mw")] or [{"price": 0.0} | bands[0] | {"mw": 0.0}]
        if REFERENCE in bands[0] and not any(REFERENCE in band for band in bands[1:]):
            first[REFERENCE] = bands[0][REFERENCE]
        shared = {name: values[name] for name in ("id", "side") if name in values}
        values.update(first)
        yield record
        yield from (Record(table, record.row, shared | band) for band in others)


def cap_by_bands(records: list[Record]) -> None:
    """A limit may not pass the end of its curve. One that never binds goes, since the bands then say it all."""
    rows: dict[int, list[Record]] = {}
    for record in records:
        rows.setdefault(record.row, []).append(record)
    limited = [
        (own[0].values, math.fsum(each.values.get("mw", 0) for each in own))
        for own in rows.values()
        if "max_mw" in own[0].values
    ]
    bound = {values.get("id") for values, offered in limited if values["max_mw"] < offered - 1e-9}
    for values, offered in limited:
        if values.get("id") in bound:
            values["max_mw"] = min(values["max_mw"], round(offered, 9))
        else:
            del values["max_mw"]
