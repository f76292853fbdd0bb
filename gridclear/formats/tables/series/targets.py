"""Decides which field of which item each series gives."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import NamedTuple

from gridclear.formats.tables.found import Found
from gridclear.formats.tables.header_error import HeaderError
from gridclear.formats.tables.headers import key_of, words_of
from gridclear.formats.tables.layout import PROFILES, Layout
from gridclear.formats.tables.series.quantities import (
    ANY,
    AVAILABLE,
    DEMAND,
    FACTOR,
    INFLOW,
    LIMIT,
    PRICE,
    RESERVE,
    STATUS,
    Said,
    hint_in,
    quantity_named,
    readings,
    without_unit,
)
from gridclear.formats.tables.series.shapes import Series
from gridclear.formats.tables.sheet import column_texts, unquoted
from gridclear.formats.tables.times.names import names_day_or_season
from gridclear.formats.tables.times.stamps import month_number

BUSES, WHOLE_DEMAND = "buses", "all loads"

_BRANCHES = dict.fromkeys(("lines", "links", "interfaces"), "limit")
_UNITS = dict.fromkeys(("offers", "bids"), "max_mw")
_DEMANDS = {"loads": "mw", BUSES: "mw"}
# For each quantity, the field that it is of each kind of item. Of items that share a name, the first counts.
_FIELDS = {
    DEMAND: _DEMANDS | {"bids": "max_mw"},
    AVAILABLE: {PROFILES: "factors"} | _UNITS | {"storage": "max_mw"} | _BRANCHES,
    FACTOR: {PROFILES: "factors"} | _UNITS | _DEMANDS | {"storage": "max_mw"} | _BRANCHES,
    PRICE: dict.fromkeys(_UNITS, "price"),
    LIMIT: _BRANCHES | _UNITS,
    RESERVE: {"reserves": "mw"},
    INFLOW: {"storage": "inflow_mw"},
    ANY: {PROFILES: "factors", "loads": "mw"} | _UNITS | {BUSES: "mw", "reserves": "mw"} | _BRANCHES,
}
_BYSTANDERS = re.compile(
    "temp|temperature|humidity|weather|holiday|workday|lmp|smp|mcp|rrp|prices?|index|unnamed|notes?|comments?|irradiance"
)
_NO_MW = re.compile("no|nr|row|rank|[hc]dd|.*degreedays|(dewpoint|drybulb|windspeed|cloudcover).*")
_NO_DEMAND = re.compile(
    "wind|solar|pv|hydro|generation|supply|renewables?|imports?|exports?|outages?|reserves?|inflows?"
)
_FUELS = {"gas", "coal", "oil", "fuel", "carbon", "co2"}
_VARIANT = re.compile(
    r"forecast|actual|high|low|scenario|case|min|max|average|avg|mean|median|p\d0|(19|20)\d\d|net|gross|residual|peak"
    r"|cumulative|change|difference|diff|error|growth|adjusted|scaled|sorted|today|tomorrow|yesterday|tsd"
)
_CASES = re.compile("scenario|case|sensitivity|variant|version|run|sample|szenario|escenario")
_TECHNOLOGY = re.compile("(plant|unit|resource|fuel)?(type|tech|technology|category|carrier|source|fuel)")
_OF_WEATHER = re.compile("wind|solar|pv|hydro|river|ror|shore")
_INVERSE = re.compile("outage|unavail|derat|curtail|maintenance")  # what a plant lacks, and not what it has
_SPARE = re.compile("old|backup|copy|results?|dispatch|flows?|lmps?|history|historic(al)?|schedules?|fuel|carbon|co2")
_PLAIN_NAME = re.compile(r"(sheet|tabelle|feuil|hoja|data|(time)?series|hourly|hours?|inputs?|day|year|periods)?\d*")


class Catalogue:
    """The ids of each kind of item, which are also found if case, spaces or punctuation differ."""

    def __init__(self) -> None:
        self.ids: dict[str, dict[str, None]] = defaultdict(dict)
        self._keys: dict[tuple[str, str], set[str]] = defaultdict(set)
        self.technologies: dict[str, dict[str, None]] = defaultdict(dict)  # the plants of each, by its key

    def add_technologies(self, plants: Found) -> None:
        """Only those that follow the weather. A column `Gas` is as likely to be the fuel's price or past output."""
        rows = plants.item_rows()
        names = column_texts(rows, plants.index_of("id"))
        for at in (at for at, header in plants.unread().items() if _TECHNOLOGY.fullmatch(key_of(header))):
            for name, text in zip(names, column_texts(rows, at), strict=True):
                if name and _OF_WEATHER.search(key := key_of(text)):
                    self.technologies[key][unquoted(name)] = None

    def add(self, kind: str, names: Iterable[str]) -> None:
        for name in filter(None, dict.fromkeys(names)):
            self.ids[kind][name] = None
            self._keys[kind, key_of(name)].add(name)

    def find(self, kind: str, name: str) -> str | None:
        if name in self.ids[kind]:
            return name
        key = key_of(name)
        bare = re.sub("^(bus|node|zone)" if kind == BUSES else f"^{kind.removesuffix('s')}", "", key)
        found = self._keys.get((kind, key)) or self._keys.get((kind, bare)) or ()
        # Numbers that differ in punctuation, as 1.1 and 11, are other names.
        digits = re.findall(r"\d+", name)
        return next((each for each in found if len(found) == 1 and re.findall(r"\d+", each) == digits), None)


class Target(NamedTuple):
    series: Series
    kind: str  # "" if it is of no known item
    id: str
    field: str
    said: Said
    is_new: bool = False
    plants: tuple[str, ...] = ()  # if `id` is their technology


def titles_of(table: Found) -> list[str]:
    name = table.sheet.name
    if name == "offers" and (file := re.fullmatch(r"(?:File|Sheet) '([^']*)'.*", table.sheet.label)):
        name = re.sub(r"(?i)\.(csv|tsv|txt)$", "", PurePosixPath(file[1]).name)  # --offers gives any file that name
    return [title for title in (table.title, name) if title]


def is_spare(table: Found) -> bool:
    """Whether its name speaks of results, or of something else that is no input."""
    return any(map(is_spare_name, titles_of(table)[-1:]))


def is_spare_name(name: str) -> bool:
    return any(map(_SPARE.fullmatch, words_of(name)))


def _has_plain_name(table: Found) -> bool:
    return all(_PLAIN_NAME.fullmatch(key_of(title)) for title in titles_of(table)[-1:])


def must_be_read(table: Found) -> bool:
    """Whether its name says that it matters to a market with periods, even if no column of it is understood."""
    titles = titles_of(table)
    is_inverse = any(_INVERSE.match(word) for title in titles for word in words_of(title))
    return is_inverse or hint_in(titles).quantity in (DEMAND, AVAILABLE, LIMIT, INFLOW)


def gives_demand(target: Target) -> bool:
    return target.kind in (*_DEMANDS, "bids", WHOLE_DEMAND)


def is_plainly_meant(table: Found, targets: list[Target]) -> bool:
    """Whether it gives a market periods by itself. Names of plants alone could also head their results."""
    found = [each for each in targets if each.kind and not each.plants and not (each.is_new and each.kind == PROFILES)]
    is_plain = _has_plain_name(table)
    return any(is_plain or each.said.quantity != ANY or each.said.unit or each.kind == PROFILES for each in found)


def find_targets(
    table: Found, series: list[Series], known: Catalogue, layout: Layout, lacks_demand: bool = False
) -> list[Target]:
    """If the market `lacks_demand`, columns of MW that are of nothing else are its loads."""
    if table.exact:
        kind, field = table.exact
        return [Target(each, kind, each.name, field, Said(each.name), kind == PROFILES) for each in series]
    titles = titles_of(table)
    hint = hint_in(titles)
    has_total = any((said := quantity_named(each.label)) and said.quantity == DEMAND for each in series)
    finder = _Finder(known, layout, hint, titles, has_total)
    targets = [finder.target(each) for each in series]
    if any(_INVERSE.match(word) for title in titles for word in words_of(title)):
        return [each._replace(kind="") if each.field != "in_service" else each for each in targets]
    is_power = all(re.fullmatch("(?i)[kmg]wh?", each.said.unit) for each in targets)
    is_unnamed = not hint.quantity and _has_plain_name(table) and not any(each.kind for each in targets)
    if lacks_demand and is_power and is_unnamed:
        finder = _Finder(known, layout, hint._replace(quantity=DEMAND), titles, has_total)
        targets = [finder.target(each) for each in series]
    _refuse_views([each for each in targets if each.is_new and each.kind == "loads"])
    return targets


def _refuse_views(loads: list[Target]) -> None:
    """Scenarios, days or forecasts of one demand must not be added up as if they were its parts."""
    for each in loads if len(loads) > 1 else ():
        series = each.series
        words = words_of(each.id)
        is_view = any(map(_VARIANT.fullmatch, words)) or _names_a_time(each.id)
        if series.key and (is_view or any(map(_CASES.fullmatch, words_of(series.key)))):
            detail = f"the rows of each {series.key[:60]!r} may be views of the same demand, and would be added up"
            raise series.error(f"{detail}: keep the rows of one, or name that column 'id' if they are loads")
        if is_view and not series.heading:
            detail = "this may be another view of the same demand, and would be added to it"
            raise HeaderError.of(series.error(f"{detail}: start its name with #, or list it in a table 'loads'"))


def _names_a_time(name: str) -> bool:
    """Such as `Winter weekday`, `5 Jan` or `:15`, but not `Fall River`."""
    words = [word for word in words_of(name) if not word.isdecimal()]
    is_named = bool(words) and all(names_day_or_season(word) or month_number(word) for word in words)
    return is_named or bool(re.fullmatch(r"(?i)q[1-4]|:\d\d", name))


def is_bystander(target: Target) -> bool:
    """Whether a column of no item is one that often stands beside demand, and changes nothing."""
    series = target.series
    words = words_of(without_unit(series.heading or series.name)[0])
    if target.said.quantity == PRICE and target.said.name:
        return not _FUELS.intersection(words) and not series.heading
    return any(map(_BYSTANDERS.fullmatch, words)) or "°" in series.label or bool(_NO_MW.fullmatch("".join(words)))


class _Finder(NamedTuple):
    known: Catalogue
    layout: Layout
    hint: Said
    titles: list[str]
    has_total: bool

    def target(self, series: Series) -> Target:
        ways = list(readings(series.name))
        if series.heading:
            if not (own := quantity_named(series.heading) or self._qualified_demand(series.heading)):
                return Target(series, "", "", "", Said(series.name))
            ways = (
                [own._replace(name=series.name)]
                if own.quantity != ANY
                else [way._replace(unit=way.unit or own.unit, words=way.words or own.words) for way in ways]
            )
        ways = [self._with_hint(way) for way in ways]
        for way in ways:
            for name in [way.name] if way.name else self._names_in_titles(way):
                if found := self._item(series, way, name):
                    return found
        # A plant may stand beside the demand, whatever the sheet is called.
        is_beside_demand = self.has_total or (self.hint.quantity == DEMAND and _OF_WEATHER.match(key_of(series.name)))
        if is_beside_demand and not series.heading:
            for way in (each._replace(quantity=ANY) for each in ways[:2]):
                if found := self._item(series, way, way.name):
                    return found
        return self._unlisted(series, ways)

    def _qualified_demand(self, heading: str) -> Said | None:
        """Such as `Integrated Load`, in a table of demand."""
        words, unit = without_unit(heading)
        is_demand = self.hint.quantity == DEMAND and words_of(words)[-1:] in (["load"], ["demand"])
        return Said("", DEMAND, words, unit) if is_demand else None

    def _names_in_titles(self, way: Said) -> list[str]:
        """A sheet may be named for its item alone, or as in `North demand`. `Gas price` is that of the fuel."""
        names = [each.name for title in self.titles for each in readings(title) if each.quantity == way.quantity]
        return [*self.titles, *(name for name in names if way.quantity != PRICE or key_of(name) not in _FUELS)]

    def _with_hint(self, way: Said) -> Said:
        hint = self.hint
        if re.search(r"[$€£]|/[km]wh|^(eur|usd|gbp)$", way.unit.lower()) and way.quantity in ("", ANY):
            way = way._replace(quantity=PRICE)
        is_loose = way.quantity in ("", ANY) or (hint.quantity and key_of(way.words).startswith("forecast"))
        if is_loose or (way.quantity, hint.quantity) == (FACTOR, DEMAND):
            way = way._replace(quantity=hint.quantity or ANY, words=f"{hint.words} {way.words}".strip())
        fits = (way.quantity == PRICE) == (hint.quantity == PRICE)
        return way._replace(unit=way.unit or (hint.unit if fits else ""))

    def _fields_of(self, quantity: str) -> dict[str, str]:
        field = "in_service" if quantity == STATUS else quantity
        own = {name: field for name, table in self.layout.tables.items() if field in table.series}
        return _FIELDS.get(quantity, own)

    def _item(self, series: Series, way: Said, name: str) -> Target | None:
        fields = self._fields_of(way.quantity)
        if way.quantity == DEMAND and re.search("(?i)profile|shape|factor", way.words):
            fields = {PROFILES: "factors"} | fields
        for kind, field in fields.items():
            # `Gas price` is more likely that of the fuel than the offer of a plant called Gas.
            is_fuel = way.quantity == PRICE and key_of(name) in _FUELS and not way.unit and self.hint.quantity != PRICE
            is_fuel = is_fuel and not series.heading and key_of(way.words) == "price"
            is_at_bus = kind == BUSES and series.bus  # then its name is its own
            if name and not is_at_bus and not is_fuel and (found := self.known.find(kind, name)) is not None:
                return Target(series, kind, found, field, way)
        if way.quantity in (AVAILABLE, FACTOR, ANY) and (plants := self.known.technologies.get(key_of(name))):
            return Target(series, "offers", name, "max_mw", way, plants=tuple(plants))
        return None

    def _unlisted(self, series: Series, ways: list[Said]) -> Target:
        """A new load, reserve or profile, or the only item that a bare quantity can be of."""
        way = ways[-1]
        unknown = Target(series, "", "", "", way)
        if not way.name and way.quantity == DEMAND:
            return Target(series, WHOLE_DEMAND, "", "mw", way)
        if not way.name and way.quantity in (RESERVE, INFLOW, LIMIT):
            fields = _BRANCHES if way.quantity == LIMIT else _FIELDS[way.quantity]
            found = [Target(series, kind, name, fields[kind], way) for kind in fields for name in self.known.ids[kind]]
            if len(found) == 1 or (not found and way.quantity == RESERVE):
                return found[0] if found else Target(series, "reserves", "reserve", "mw", way, is_new=True)
        if not way.name or is_bystander(unknown):
            return unknown
        if way.quantity == RESERVE:
            return Target(series, "reserves", way.name, "mw", way, is_new=True)
        if way.quantity == FACTOR and key_of(self.titles[-1] if self.titles else "") == PROFILES:
            return Target(series, PROFILES, way.name, "factors", way, is_new=True)
        is_said = any(each.quantity == DEMAND and each.words != self.hint.words for each in ways)
        may_be = (way.quantity == DEMAND or (self.has_total and way.quantity == ANY)) and not any(
            map(_NO_DEMAND.fullmatch, words_of(way.name))
        )
        if (is_said or may_be) and (series.bus or len(self.known.ids[BUSES]) < 2):
            return Target(series, "loads", way.name, "mw", way._replace(quantity=DEMAND), is_new=True)
        return unknown
