"""Decides what each column of a table means."""

import re
from collections import defaultdict

from gridclear.formats.tables.csv_file import MAX_COLUMNS
from gridclear.formats.tables.flags import flag_in, state_in
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.header_error import HeaderError
from gridclear.formats.tables.headers import DEMAND, Header, key_of
from gridclear.formats.tables.kinds import columns_of, names_of
from gridclear.formats.tables.layout import CURVE, UNITS, Column, Layout
from gridclear.formats.tables.other_names import SITE, Guess, guess, line_ends
from gridclear.formats.tables.sheet import column_texts
from gridclear.formats.tables.stores import SHEET_NAMES, store_header

# A looser name is not needed, and so not used, if the table has one of these.
_SERVED_BY = {"max_mw": ("mw", "intercept"), "mw": ("max_mw", "intercept"), "price": ("intercept",)}
_ZONE = re.compile("(load|bidding|price|market)?(zone|area|region|country|location)(id|name|code)?")


def name_columns(table: Found, layout: Layout, warnings: list[str]) -> None:
    """Fill `table.columns`, by usual names first and then by looser ones."""
    if len(table.header.cells) > MAX_COLUMNS:
        raise table.error(f"a table may have at most {MAX_COLUMNS:,} columns", table.header.number)
    if table.kind in SHEET_NAMES:
        _name_store_columns(table, layout)
        return
    columns = columns_of(table.kind, layout)
    if table.sides:
        table.columns[table.sides.at] = Header(Column("side", "text"), "")
    if "from_bus" in columns:
        names = names_of(table.kind, layout)
        ends = line_ends(table.unread())
        named = {
            found.column.name for at, text in table.unread().items() if at not in ends and (found := names.find(text))
        }
        table.columns |= {at: Header(columns[end], "") for at, end in ends.items() if named.isdisjoint(ends.values())}
    _by_usual_names(table, layout)
    _by_looser_names(table, columns, warnings)
    _by_states(table, columns, warnings)
    units = {each.column.name: each.unit for each in table.columns.values()}
    is_other_unit = re.match(r"(in )?[kg]w", units.get("mw") or units.get("max_mw", ""), re.IGNORECASE)
    if is_other_unit and not re.search("w", units.get("price", "w"), re.IGNORECASE):
        place = table.place(table.header.number, "price")
        warnings.append(f"{place}: prices are read per MWh. If they are not, say so, as in 'price (EUR/kWh)'.")


def listed_buses(tables: list[Found]) -> set[str]:
    ends = [
        (table, name)
        for table in tables
        for name in (("id",) if table.kind == "buses" else ("from_bus", "to_bus"))
        if table.index_of(name) is not None
    ]
    return {bus for table, name in ends for bus in column_texts(table.rows, table.index_of(name))} - {""}


def name_zones_as_buses(tables: list[Found], warnings: list[str]) -> None:
    """Where lines join zones, a unit's zone is its bus. Numbered zones may match numbered buses by chance."""
    buses = listed_buses(tables)
    for table in tables if len(buses) > 1 else ():
        if table.kind not in ("offers", "bids", "loads", "storage", DEMAND, UNITS) or table.index_of("bus") is not None:
            continue
        columns = [at for at, text in table.unread().items() if _ZONE.fullmatch(key_of(text))]
        zones = {at: set(column_texts(table.item_rows(), at)) - {""} for at in columns}
        fitting = [at for at in columns if zones[at] <= buses and not all(map(str.isdecimal, zones[at]))]
        if len(fitting) == 1:
            table.columns[fitting[0]] = Header(Column("bus", "text"), "")
            warnings.append(f"{table.place(table.header.number, 'bus')} is read as bus.")


def _name_store_columns(table: Found, layout: Layout) -> None:
    for at, text in table.unread().items():
        if not (found := store_header(text, layout.tables[table.kind])):
            continue
        if (other := table.index_of(name := found.column.name)) is None:
            table.columns[at] = found
        elif name != "id":
            detail = f"this and {str(table.header.cells[other])[:60]!r} both mean {name}: rename or remove one"
            raise HeaderError.of(table.column_error(detail, at))


def _by_usual_names(table: Found, layout: Layout) -> None:
    columns, names, texts = columns_of(table.kind, layout), names_of(table.kind, layout), table.unread()
    matches = {at: match for at, text in texts.items() if (match := names.find(text))}
    if "initial_mw" in columns_of(table.kind, layout, has_couplings=True):
        limits = [at for at, match in matches.items() if match.column.name == "max_mw"]
        matches = {at: each for at, each in matches.items() if len(limits) < 2 or key_of(texts[at]) != "maxmwh"}
    for at, text in texts.items():
        is_curve = any(str(row.cells.get(at)).lower() in ("blocks", "linear", "points") for row in table.rows[:100])
        if key_of(text) == "type" and CURVE in columns and is_curve:
            matches[at] = Header(columns[CURVE], "")
    ids = [at for at, match in matches.items() if match.column.name == "id"]
    if CURVE in columns and ids and all(key_of(texts[at]) != "id" for at in ids):
        if key_of(texts[ids[0]]).startswith(("unit", "gen")):
            sites = [at for at, text in texts.items() if at not in ids and SITE.fullmatch(key_of(text))]
            ids += [at for at in sites if _is_at_several(table, ids[0], at)]
        matches = {at: match for at, match in matches.items() if at not in ids}
        _choose_id(table, ids, columns["id"])
    for at, match in sorted(matches.items(), key=lambda each: key_of(texts[each[0]]) != key_of(each[1].column.name)):
        name = match.column.name
        if (other := table.index_of(name)) is None:
            table.columns[at] = match
        elif match.column.kind != "text" or key_of(texts[other]) != key_of(name) or key_of(texts[at]) == key_of(name):
            detail = f"this and {texts[other][:60]!r} both mean {name}: rename or remove one"
            detail += ". An estimated cost goes under 'reference price'" * (name == "price" and table.kind != "bids")
            raise HeaderError.of(table.column_error(detail, at))


def _is_at_several(table: Found, unit: int, site: int) -> bool:
    """Whether one unit's name, such as 1, is used at several sites."""
    pairs = set(filter(all, zip(column_texts(table.rows, unit), column_texts(table.rows, site), strict=True)))
    return len(pairs) > len({name for name, _ in pairs})


def _choose_id(table: Found, candidates: list[int], column: Column) -> None:
    """The first column that tells the units apart. Where none does, as with `Plant` and `Unit`, they are joined."""
    table.id_parts = sorted(candidates)
    if len(candidates) == 1:
        table.columns[candidates[0]] = Header(column, "")
        return
    parts = {at: column_texts(table.rows, at) for at in table.id_parts}
    rows = list(zip(*parts.values(), strict=True))
    for at in candidates:
        named = {row for row, text in zip(rows, parts[at], strict=True) if text and all(row)}
        is_filled = all(text or not any(row) for row, text in zip(rows, parts[at], strict=True))
        if is_filled and len({row[table.id_parts.index(at)] for row in named}) == len(named):
            table.columns[at] = Header(column, "")
            return
    first, *others = table.id_parts
    for row, texts in zip(table.rows, rows, strict=True):
        for at in others:
            row.cells.pop(at, None)
        if any(texts):
            row.cells[first] = " ".join(filter(None, texts))
    table.columns[first] = Header(column, "")


def _by_looser_names(table: Found, columns: dict[str, Column], warnings: list[str]) -> None:
    usual = set(table.columns)
    found: dict[str, list[tuple[Guess, int]]] = defaultdict(list)
    for at, text in table.unread().items():
        if (each := guess(text, columns)) and _suits(table, at, each.header.column):
            found[each.header.column.name].append((each, at))
    for name in sorted(found):  # max_mw comes before mw
        if any(table.index_of(each) is not None for each in (name, *_SERVED_BY.get(name, ()))):
            continue
        (best, at), *others = sorted(found[name], key=lambda each: each[0].rank)
        if name == "id":
            _choose_id(table, [at, *(other for _, other in others)], columns[name])
        elif others and name != "owner":
            detail = f"this and {str(table.header.cells[at])[:60]!r} may both mean {name}: name one of them {name!r}"
            raise HeaderError.of(table.column_error(detail, others[0][1]))
        else:
            table.columns[at] = best.header
    if (id_at := table.index_of("id")) is not None and id_at not in usual and not _are_ids(table, id_at):
        del table.columns[id_at]
    read = [
        f"{str(table.header.cells[at])[:60]!r} as {table.columns[at].column.name}"
        for at in sorted(table.columns.keys() - usual)
    ]
    if read:
        warnings.append(f"{table.sheet.label}: these columns are read by the look of their names: {', '.join(read)}.")


def _are_ids(table: Found, at: int) -> bool:
    """Rows that share a name must be the blocks of one unit. A station's name may also be on each of its units."""
    rows = table.rows_of_one_period() if table.times else table.item_rows()
    ids = column_texts(rows, at)
    if not all(ids) or table.index_of("mw") is None or table.index_of("price") is None:
        return all(ids) and len(set(ids)) == len(ids)
    fields = [at for at, header in table.columns.items() if header.column.name not in ("mw", "price", "block")]
    return len(set(zip(*(column_texts(rows, at) for at in fields), strict=True))) == len(set(ids))


def _suits(table: Found, at: int, column: Column) -> bool:
    texts = set(column_texts(table.item_rows(), at))
    if column.kind == "flag":  # `Operating` may also be over years, and a blank may mean either
        return all(flag_in(text) is not None for text in texts)
    return any(texts) or not texts


def _by_states(table: Found, columns: dict[str, Column], warnings: list[str]) -> None:
    """Words such as `operating` and `retired` say what they mean under any header."""
    unread = table.unread() if "in_service" in columns else {}
    rows = table.item_rows() if unread else []
    for at in unread:
        states = {state_in(text) for text in set(column_texts(rows, at))}
        if states == {True, False} and table.index_of("in_service") is None:
            table.columns[at] = Header(columns["in_service"], "")
            warnings.append(f"{table.place(table.header.number, 'in_service')} is read as in_service.")
