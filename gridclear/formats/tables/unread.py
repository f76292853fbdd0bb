"""Decides whether the columns that were not read may be left out. One whose values may change the market is refused."""

import re
from collections import Counter, defaultdict

from gridclear.errors import name_some
from gridclear.formats.tables.choices import choice_needed
from gridclear.formats.tables.flags import flag_in, state_in
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.header_error import HeaderError
from gridclear.formats.tables.headers import DEMAND, is_descriptive, key_of, words_of
from gridclear.formats.tables.kinds import columns_of, names_of
from gridclear.formats.tables.layout import CURVE, REST, UNITS, Layout
from gridclear.formats.tables.other_names import MINIMUM
from gridclear.formats.tables.periods import parts_markets, period_column
from gridclear.formats.tables.sheet import Row, column_texts
from gridclear.formats.tables.sides import are_side_codes, is_sale, side_in
from gridclear.formats.tables.times.columns import Times
from gridclear.formats.tables.units import is_unit

_OR_LEAVE_OUT = "If it does not matter, remove it or start its name with #"
_UNIT_COLUMNS = ("currency", "units", "uom", "priceunit", "quantityunit")
_SIDE_WORDS = {"side", "direction", "dir", "sign", "buy", "sell", "purchase", "sale", "richtung", "sens", "sentido"}
_OUT_WORDS = re.compile(r"outage|retired|offline|mothball|exclude|unavailable|inactive|disabled|outofservice|mustrun")
_DERATING = re.compile(r"(availability|avail|derate|derating|derated|available)(factor|pct|pu|%|capacity|mw)?|pmaxpu")
_OUTAGE = re.compile(r"(forced|planned|mw|capacity)?(on)?(outages?|unavailable|unavailability)(mw|capacity)?")
_NET = re.compile(r"(net|dependable|firm|effective|summer|winter)+(capacity|cap|rating|power|mw)(mw)?")
_COUNT = re.compile(r"(number|no|nr|num|n)?(of)?(units|turbines|machines|sets)|(unit)?count")
_BAND = re.compile(
    r"(band|block|step|segment|tranche|tier|offer|bid)?(mw|power|quantity|qty|volume|price|avail|[pq])(band)?"
)
_MAY_BUY = {"export", "exports", "charge", "charging", "pumping"}
_VIEWS = ({"offered", "matched"}, {"ofertada", "casada"})


def refuse_headless(table: Found) -> None:
    named = [at for at, cell in table.header.cells.items() if isinstance(cell, str)]
    for at in sorted({at for row in table.rows for at in row.cells}.difference(named)):
        rows = [row for row in table.rows if at in row.cells]
        if at > min(named) or not all(str(row.cells[at]).isdigit() for row in rows):  # else a data frame's index
            detail = "this value has no header: name its column, or put quotes round a value that holds the separator"
            raise table.sheet.error(detail, rows[0].number, at)


def refuse_periods(tables: list[Found]) -> None:
    """Tables under a repeated header count as one, since a report may repeat it for each scenario."""
    groups: dict[object, tuple[Found, list[Row]]] = {}
    for table in tables:
        key = (id(table.sheet), table.kind, *table.header.cells.items())
        groups.setdefault(key, (table, []))[1].extend(table.rows_of_one_period())
    for table, rows in groups.values():
        if table.times and not table.exact and _is_one_row_a_time(table, table.times):
            detail = "each time has the row of one unit, so these may not be periods: give each period all its units"
            raise table.times.error(f"{detail}, or start this column's name with #", 0)
        if (at := period_column(table, rows)) is not None:
            detail = "this column may hold several periods or scenarios: name it 'period', or keep the rows of one"
            blocks = (
                "name it 'block' if it numbers each unit's blocks, or " if table.index_of("price") is not None else ""
            )
            raise HeaderError.of(
                table.column_error(f"{detail}. If they are neither, {blocks}start its name with #", at)
            )


def warn_of_added_rows(table: Found, warnings: list[str]) -> None:
    """A bare column of demand is more often a day than a list of customers."""
    names = [header.column.name for header in table.columns.values()]
    if table.kind in ("loads", DEMAND) and names == ["mw"] and len(table.rows) >= 12:
        warnings.append(
            f"{table.sheet.label}: its {len(table.rows):,} rows are added up as the loads of one hour. "
            "If they are periods, add a column 'Hour' or 'Time'."
        )


def _is_one_row_a_time(table: Found, times: Times) -> bool:
    """As in a list of orders with the time of each."""
    if table.index_of("price") is None or not (table.sides or table.index_of("id") is not None):
        return False
    names = column_texts(table.rows, table.index_of("id") if table.sides is None else table.sides.at)
    return len(set(names)) > 1 and 1.5 * len(set(times.texts)) > len(times.texts)


def refuse_missing(table: Found) -> None:
    """Name a column without which the rows cannot be units. Over a grid none is needed, since the grid may give it."""
    names = {header.column.name for header in table.columns.values()}
    if not table.rows or names & {"intercept", "slope", REST}:
        return
    has = name_some([str(cell)[:40] for cell in table.header.cells.values()], 12)
    if table.kind in ("offers", "bids") and "price" not in names:
        advice = "or 'heat rate' and 'fuel price'" if table.kind == "offers" else "or name the table 'loads'"
        raise HeaderError.of(
            table.error(f"the column 'price' is missing: add it, {advice}. The columns are {has}", table.header.number),
            "price",
        )
    if table.kind in ("offers", "bids", "loads", DEMAND, UNITS) and not names & {"mw", "max_mw"}:
        raise HeaderError.of(
            table.error(f"the column 'mw' is missing: add it. The columns are {has}", table.header.number), "mw"
        )


def refuse_lines_without_reactances(tables: list[Found]) -> None:
    """Zonal models list only the transfer capacity between zones."""
    lines = [table for table in tables if table.kind == "lines" and table.rows]
    if lines and all(table.index_of(name) is None for table in lines for name in ("reactance", REST)):
        detail = "reactance is required: add that column, or name the table 'links' if only its limits bind the flows"
        raise HeaderError.of(lines[0].error(detail, lines[0].header.number), "reactance")


def check_unread(table: Found, layout: Layout, has_demand: bool, warnings: list[str]) -> None:
    """Refuse a column that matters, and warn of the others. `has_demand` tells whether another table gives it."""
    columns, names, left_out = columns_of(table.kind, layout), names_of(table.kind, layout), []
    used = {at for row in table.rows for at in row.cells}
    rows = table.item_rows() if used - table.columns.keys() else []
    waiting: dict[str, list[str]] = defaultdict(list)  # by the column that would make them count
    for at, text in table.header.cells.items():
        if at not in used or at in table.columns or not isinstance(text, str):
            continue
        left_out += [text[:60]] * (at not in (table.technology, *table.coordinates.values()))
        if text.startswith("#"):
            continue
        counts = Counter(column_texts(rows, at))
        has_blanks = bool(counts.pop("", 0))
        complaint = _as_units(text, counts) or _as_place(table, text)
        if table.kind == "storage" and re.search("capacity|size|loss|effici|soc", key_of(text)):
            complaint = complaint or "it is not clear what of a store this is: give its unit, as in 'Capacity (MWh)'"
        if CURVE in columns:
            complaint = complaint or _as_sides(table, text, counts, has_demand) or _as_quantity(table, text, counts)
        if "in_service" in columns and table.index_of("in_service") is None:
            complaint = complaint or _as_flags(text, counts, has_blanks)
        if CURVE in columns and not complaint:
            complaint = _as_size(table, rows, at, warnings)
            if parts_markets(
                table, some := table.rows_of_one_period() if table.times else rows, text, column_texts(some, at)
            ):
                complaint = "this column may part a unit's rows into markets or products: keep the rows of one"
        if choice := choice_needed(table, text, layout):
            waiting[choice].append(text[:60])
        if complaint:
            complaint += f". To read it as part of {choice}, {_add_column(choice)}" if choice else ""
            raise HeaderError.of(table.column_error(f"{complaint}. {_OR_LEAVE_OUT}", at))
        if nearest := names.nearest(text, (header.column.name for header in table.columns.values())):
            raise HeaderError.of(
                table.column_error(
                    f"unknown column: did you mean {nearest!r}? If not, remove it or start its name with #", at
                ),
                nearest,
            )
    for choice, texts in waiting.items():
        warnings.append(f"{table.sheet.label}: for {name_some(texts, 20)} to count, {_add_column(choice)}.")
    if left_out:
        warnings.append(f"{table.sheet.label}: these columns are left out: {name_some(left_out, 20)}.")


def _add_column(choice: str) -> str:
    units = "can be off" if choice == "commitment" else "are such orders"
    return f"add a column {choice!r} with yes for the units that {units}"


def _key(name: str) -> str:
    return key_of(re.split(r"[(\[]", name)[0])


def _as_units(name: str, counts: Counter[str]) -> str | None:
    def is_measure(text: str) -> bool:
        return is_unit(text) and bool(re.search(r"(?i)[kmg]w|^[a-z]{3}$|[$€£¥]", text))

    if _key(name) in _UNIT_COLUMNS and not all(text.isdigit() for text in counts):
        is_units = bool(counts)
    else:
        is_units = bool(counts) and all(map(is_measure, counts)) and not is_descriptive(name)
    if is_units and (len(counts) > 1 or re.search(r"(?i)[kg]w|ct|cent", min(counts))):
        return "this column holds units: put one unit in each number's header, as in 'price (EUR/kWh)'"
    return None


def _as_place(table: Found, name: str) -> str | None:
    if table.kind == "buses" and _key(name) in ("load", "demand", "pd", "mw", "loadmw", "demandmw"):
        return "demand belongs in a table 'loads', with the columns bus and mw"
    if table.kind in ("lines", "links") and re.fullmatch(r"bus\d", _key(name)):
        return f"{table.kind} have two ends: name them from_bus and to_bus"
    return None


def _as_sides(table: Found, name: str, counts: Counter[str], has_demand: bool) -> str | None:
    keys, words = {text.lower().removeprefix("+").removesuffix(".0") for text in counts}, set(words_of(name))
    if any(view <= keys or (view <= words and len(keys) > 1) for view in _VIEWS):
        return "offered and matched orders are two views of one market, and must not be added: keep the offered rows"
    if table.sides:
        return None
    others = {"bids", "loads", DEMAND} if table.kind == "offers" else {"offers"}
    shown = [text for text in counts if side_in(text) in others]
    is_settled = table.is_named and has_demand
    # Under `type`, one row for each letter is as likely to be a list of fuels.
    is_list = key_of(name) == "type" and counts.total() == len(counts)
    if are_side_codes(keys) and not (is_settled or is_list or is_descriptive(name)):
        shown = list(counts)
    elif words & _SIDE_WORDS and 1 < len(keys) <= 3 and all(len(key) <= 8 for key in keys) and not is_settled:
        shown = [] if words & {"price", "cost", "mw"} else list(counts)
    elif table.kind == "offers" and 1 < len(keys) <= 3 and any(map(is_sale, counts)) and not is_settled:
        shown = list(counts)  # the other word may be for buying
    elif table.kind == "offers" and (keys & _MAY_BUY or {"inc", "dec"} <= keys) and not is_descriptive(name):
        shown = list(counts)
    elif table.kind != "offers" and table.is_named:
        shown = []  # a consumer's trade may well be "production"
    if shown:
        values = name_some([text[:40] for text in shown], 3)
        return f"this column may tell sellers from buyers ({values}): name it 'side', and write offer, bid or load"
    return None


def _as_quantity(table: Found, name: str, counts: Counter[str]) -> str | None:
    key = _key(name)
    is_band = re.search(r"(?<!\d)(\d|10)(?!\d)", key) and _BAND.fullmatch(re.sub(r"\d", "", key))
    is_whole_row = not table.bands and any(table.index_of(each) is not None for each in ("mw", "price", "intercept"))
    if is_band and not is_whole_row and any(re.search("[1-9]", text) for text in counts):
        return "blocks side by side each need a number and both columns, as in MW1, Price1, MW2, Price2"
    is_whole = all(re.fullmatch(r"1(00)?([.,]0+)? ?%?", text) for text in counts)
    if _DERATING.fullmatch(key) and not is_whole and not all(flag_in(text) is not None for text in counts):
        return "this column may limit what the units can give: put the MW that are available under max_mw"
    return None


def _as_size(table: Found, rows: list[Row], at: int, warnings: list[str]) -> str | None:
    """A column that may change how many MW a unit has."""
    key, texts = _key(str(table.header.cells[at])), column_texts(rows, at)
    if not any(re.match(r"[0.,]*[1-9]", text) for text in texts):
        return None
    capacity = table.index_of("max_mw")
    size = table.index_of("mw") if capacity is None else capacity
    if MINIMUM.fullmatch(key) and table.index_of("min_mw") is None:
        return "this column may be the least that the units give: if they must run, give it in MW under min_mw"
    if _OUTAGE.fullmatch(key) or (_NET.fullmatch(key) and texts != column_texts(rows, size)):
        return "this column may limit what the units can give: keep one column of the MW that are available"
    if _COUNT.fullmatch(key) and size is not None and set(texts) - {"", "1"}:
        if re.search("unit|size|each|turbine", str(table.header.cells[size]), re.IGNORECASE):
            return "this column may multiply the MW: give each row's total under 'capacity'"
        place = table.sheet.place(table.header.number, at, str(table.header.cells[at]))
        warnings.append(f"{place}: the MW are read as each row's total, and are not multiplied by this.")
    return None


def _as_flags(name: str, counts: Counter[str], has_blanks: bool) -> str | None:
    flags = {True if text.lower() == "x" else flag_in(text) for text in counts}
    out = [text for text in counts if len(text) > 2 and state_in(text) is False]
    is_mixed = None not in flags and (len(flags) > 1 or (has_blanks and not all(map(str.isdigit, counts))))
    is_all_out = flags == {True} and _OUT_WORDS.search(key_of(name))
    if out or is_all_out or (is_mixed and not is_descriptive(name) and not _is_amount(name)):
        values = name_some([text[:40] for text in out or counts], 3)
        return f"this column may say what is in service ({values}): give that as a column 'in_service' of yes and no"
    return None


def _is_amount(name: str) -> bool:
    """A column of these may hold only 0 and 1 by chance."""
    amounts = r"cost|price|rate|time|hours|ramp|emission|co2|factor|length|vom|efficiency|index|unnamed|^no$|^nr$"
    return any(re.search(amounts, word) for word in words_of(name))
