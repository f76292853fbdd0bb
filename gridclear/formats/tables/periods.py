"""Finds a column that parts a table's rows into scenarios, or into what may be periods but is not read as such."""

import re
from collections import defaultdict
from collections.abc import Sequence

from gridclear.formats.tables.found import Found
from gridclear.formats.tables.headers import DEMAND, is_descriptive, key_of, words_of
from gridclear.formats.tables.sheet import Row, column_texts
from gridclear.formats.tables.times.names import AMOUNT, OWN_TIMES, TIME_WORDS, any_of, bare_key, names_time

_NUMBERING = re.compile(
    r"^(block|step|segment|seg|tranche|band|tier|level|part|piece|point|pair|lamination|stufe|tramo|bloque|rank|merit"
    r"|seq|sequence|priority|unit|gen|generator|turbine|circuit|row|no|nr|n|number|index|unnamed|item|order|offer|bid)$"
)
_BLOCK_LABEL = re.compile(
    r"[\W\d]*|[a-z]|(b|s|block|step|seg|segment|band|tier|tranche|unit|u|gt|st)[ _-]?\d*"
    r"|(base|mid|peak|min|max|must|econ|duct|over|emergency|first|second|third|coal|gas|oil|bio).*",
    re.IGNORECASE,
)
_CASES = any_of(
    "scenario hb isp sp slot season month week weekday year yr quarter case run sensitivity szenario escenario "
    "monat jahr mes"
)
_CLOCK = re.compile(
    r"(?<![\d:])\d{1,2}:\d\d|^\d{1,2} ?[ap]m$|^\d{1,2} ?h(\d\d)?$|^\d\d ?[-\u2013] ?\d\d$"
    r"|^(h|he|hb|hr|hour|hora|stunde|sp|period|qh|ph)[ _-]?\d{1,3}([ _-]?q\d)?[ab*]?$",
    re.IGNORECASE,
)
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    r"\d{4}[-/.年]\d{1,2}\b.*|\d{4}年.*|\d{1,2}[-/.]\d{1,2}[-/.](\d\d){1,2}\b.*|20\d\d[01]\d[0-3]\d(\d\d)?"
    rf"|(\d{{1,2}}[ -]?)?({_MONTHS})[a-z]{{0,6}}\.?([ ,-]+\d{{1,4}}){{0,2}}"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
    r"|[qtp]\d{1,3}|\d{1,2}-\d{1,2}|winter|spring|summer|autumn|fall|(19|20)\d\d",
    re.IGNORECASE,
)


def period_column(table: Found, rows: Sequence[Row]) -> int | None:
    """The first unread column that holds several periods in `rows`, which are under the table's header."""
    unread = {at for row in rows for at in row.cells} - table.columns.keys()
    names = {at: str(table.header.cells.get(at, "")) for at in sorted(unread)}
    found: list[int] = []
    for at, name in names.items():
        if name.startswith("#"):
            continue
        values = _filled_down(column_texts(rows, at))
        if len(set(values) - {""}) > 1:
            if names_time(name) or re.fullmatch("scenario(id|name|no|number)?", bare_key(name)):
                return at
            if not found and _holds_periods(table, rows, name, values):
                found.append(at)
    across = [at for at, name in names.items() if _CLOCK.search(name) and not name.startswith("#")]  # H1, H2, ...
    return next(iter(found or (across if len(across) > 1 else ())), None)


def parts_markets(table: Found, rows: Sequence[Row], name: str, values: list[str]) -> bool:
    """Whether a few words, as DA and RT, recur across units and tell each one's rows apart, but name no blocks."""
    is_numbering = any(map(_NUMBERING.match, words_of(name))) and "offpeak" not in map(key_of, set(values))
    if table.index_of("id") is None or is_descriptive(name) or is_numbering:
        return False
    ids, values = _filled_down(column_texts(rows, table.index_of("id"))), _filled_down(values)
    pairs, distinct = {pair for pair in zip(ids, values, strict=True) if pair[1]}, set(values) - {""}
    is_shared = len(pairs) > len(distinct) or len(set(ids)) == 1
    is_parted = len(pairs) > len({unit for unit, _ in pairs})
    return is_shared and is_parted and len(distinct) <= 12 and not _mostly(_BLOCK_LABEL, distinct)


def _filled_down(texts: list[str]) -> list[str]:
    """A period or an id is often written only in the first of its rows."""
    above = ""
    return [above := text or above for text in texts]


def _holds_periods(table: Found, rows: Sequence[Row], name: str, values: list[str]) -> bool:
    def texts(column: str) -> list[str]:
        return column_texts(rows, table.index_of(column))

    words, distinct = words_of(name), set(values) - {""}
    if is_descriptive(name) or any(map(OWN_TIMES.search, words)) or AMOUNT.search(name):
        return False
    is_numbering = any(map(_NUMBERING.match, words)) and TIME_WORDS.isdisjoint(words)
    has_ids = table.index_of("id") is not None
    ids = _filled_down(texts("id"))
    units = list(zip(ids, texts("bus"), strict=True)) if not has_ids else ids
    repeats = has_ids and len(set(zip(units, values, strict=True))) > len(set(units))
    if _mostly(_CLOCK, distinct):
        return True
    if has_ids and not is_numbering and _repeats_prices(ids, values, texts("price")):
        return True
    if not name or is_numbering:
        return False
    is_series = not has_ids and table.kind in ("loads", DEMAND) and table.index_of("price") is None
    is_series = is_series and len(set(units)) < len(units)
    is_dated, is_case = _mostly(_DATE, distinct), bool(_CASES.intersection(words))
    is_shared = 2 * len(distinct) <= len(values)
    is_counted = _is_run(distinct)
    if repeats or is_series:
        is_row_number = len(distinct) == len(values) and len(set(ids)) > 1
        return is_dated or is_case or (is_counted and not is_row_number)
    # Each order may have an id of its own, or none. A period then shows as a whole market under each value.
    has_own_market = table.sides is not None and _each_has_several(values, texts("side"))
    years = {year for text in distinct for year in re.findall(r"(?<!\d)(?:19|20)\d\d", text)}
    if is_dated and len(years) == 1 and is_shared:
        return True
    is_anonymous = not has_ids and table.index_of("mw") is not None and _is_run(distinct, last_hour=0)
    return (has_own_market and (is_dated or is_case or is_counted)) or (is_anonymous and is_shared)


def _mostly(pattern: re.Pattern[str], texts: set[str]) -> bool:
    test = pattern.search if pattern is _CLOCK else pattern.fullmatch
    return 2 * sum(bool(test(text[:60])) for text in texts) > len(texts)


def _is_run(texts: set[str], last_hour: int = 25) -> bool:
    """Whole numbers that follow each other, or that may all be hours of a day."""
    found = [re.fullmatch(r"(\d{1,6})([.,]0+|[AaBb*])?", text) for text in texts]
    numbers = {int(each[1]) for each in found if each}
    return all(found) and (max(numbers) - min(numbers) < len(numbers) or max(numbers) <= last_hour)


def _repeats_prices(ids: list[str], values: list[str], prices: list[str]) -> bool:
    """Blocks of a unit differ in price, but its periods often do not."""
    under = defaultdict(set)
    for name, value, price in zip(ids, values, prices, strict=True):
        under[name, price].add(value)
    repeated = {name for (name, price), found in under.items() if len(found) > 1 and price}
    return 2 * len(repeated) >= len(set(ids)) and len(set(values)) < len(values)


def _each_has_several(values: list[str], sides: list[str]) -> bool:
    under = defaultdict(set)
    for value, side in zip(values, sides, strict=True):
        under[value].add(side)
    return all(len(found) > 1 for found in under.values())
