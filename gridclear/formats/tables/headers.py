"""The names that people give to tables and columns."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from gridclear.formats.tables.layout import LAYOUT, OWNERS, SETTINGS, Column
from gridclear.formats.tables.units import PER_CAPACITY, is_unit, is_unit_of
from gridclear_schemas.choices import CHOICES

# A column's own name always wins over an alias.
_COLUMN_ALIASES = {
    "id": "name unit unitid unitname generator generatorid gen genid plant resource resourceid",
    "bus": "node busid nodeid busname busnumber",
    "owner": "firm company ownerid participant",
    "mw": "quantity qty volume size amount power blockmw blocksize demand load pd quantitymw",
    "price": "marginalcost cost offerprice bidprice blockprice marginalprice variablecost",
    "max_mw": "capacity pmax max maximum maxoutput mwmax maxcapacity",
    "min_mw": "pmin min minimum minoutput mwmin",
    "mvar": "qd",
    "min_mvar": "qmin",
    "max_mvar": "qmax",
    "from_bus": "from fromnode fbus bus0 busfrom",
    "to_bus": "to tonode tbus busto",
    "reactance": "x",
    "resistance": "r",
    "limit": "rating ratea capacity thermallimit flowlimit linelimit maxflow maxmw",
    "in_service": "status active online available enabled",
    "fixed_cost": "noloadcost",
    "tap_ratio": "tap",
    "curve": "curvetype",
    "block": "step segment tranche band blockno blocknumber",
    "kv": "voltage basekv",
    "side": "kind direction role buysell",
    "pricing": "pricingrule pricerule pricingmethod",
    "gap": "mipgap optimalitygap relativegap",
    "setting": "name key parameter rule field",
}
_TABLE_ALIASES = {
    "offers": "offer supply generators generator gens sell sellers",
    "bids": "bid buy buyers",
    "loads": "load",
    "buses": "bus busses nodes node",
    "lines": "line branches branch",
    OWNERS: "owner ownership firms",
    SETTINGS: "setting rules",
}
OVER_TIME = ("periods", "profiles", "storage", "reserves")  # workbooks of one hour may have such sheets for other ends
_COUPLINGS = ("profile", "ramp_up", "ramp_down", "initial_mw", "max_mwh", "reserves", "ramp_limits_reserves", *CHOICES)
# They change no clearing, and so name no table.
_LABELS = ("technology", "reference_curve", "reference_terms", "x", "y")
DEMAND = "demand"  # bids where there is a price, and loads where there is none
_SIDES = {"seller": "offers", "gen": "offers", "generation": "offers", "ask": "offers", "buyer": "bids"}
_SIDES |= {"s": "offers", "o": "offers", "a": "offers", "b": "bids"}

# Words in the headers of columns that describe an item, whatever values they hold.
_DESCRIPTIVE = re.compile(
    "fuel|tech|technology|carrier|brennstoff|zone|area|region|country|city|county|location|bus|node|substation|colou?r"
    "|lat|latitude|lon|long|longitude|notes?|comments?|remarks?|description|chp|cogen|cogeneration|renewables?|res|green"
    "|fossil|thermal|clean|ccs|nuclear|hydro|wind|solar|intermittent|dispatchable|peaker|baseload|offshore|regulated"
    "|transformer|trafo|cable|underground|overhead|circuits?|ckt|parallel|checked|verified|estimated"
    "|black|blackstart|owned|private|public|listed|merchant|subsidi[sz]ed|flexible|agc"
)
# A price or a quantity of one of these is not the item's own.
_OF_ANOTHER_THING = re.compile(
    "fuel|gas|coal|oil|carbon|co2|emissions?|start|startup|shutdown|capital|investment|fixed|cumulative|cum|ramp|factor"
    "|hours"
)
_WIDE = str.maketrans("\uff08\uff09\uff3b\uff3d\uff0f", "()[]/")


class Header(NamedTuple):
    column: Column
    unit: str


@lru_cache(maxsize=4096)
def key_of(text: str) -> str:
    return re.sub(r"[\s_.:*/#'\"\u0300-\u036f-]", "", unicodedata.normalize("NFKD", text[:200]).casefold())


def spelling_of(name: str) -> str:
    """What names share that differ only in case, spaces or form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


def words_of(text: str) -> list[str]:
    """The keys of a text's words, also where they are joined as in `HourEnding`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:200]))
    return [key_of(word) for word in re.findall(r"[^\W_]+", spaced)]


def is_descriptive(header: str) -> bool:
    """Whether a header is over something like fuels, places or remarks."""
    words = words_of(re.split(r"[(\[]", header)[0])
    return any(map(_DESCRIPTIVE.fullmatch, words)) and not {"status", "time", "hour"}.intersection(words)


def table_named(text: str, tables: Iterable[str]) -> str | None:
    key = key_of(text)
    for name in (*tables, OWNERS, SETTINGS, DEMAND):
        if key == key_of(name):
            return name
    return next((name for name, aliases in _TABLE_ALIASES.items() if key in aliases.split()), None)


def side_named(text: str) -> str | None:
    side = _SIDES.get(key_of(text)) or table_named(text, ("offers", "bids", "loads"))
    return None if side in ("buses", "lines", OWNERS, SETTINGS) else side


class Names:
    """Finds the column that a header means."""

    def __init__(self, columns: Mapping[str, Column], table: str = "") -> None:
        self._columns = {key_of(name): column for name, column in columns.items()}
        for name, column in columns.items():
            aliases = _COLUMN_ALIASES.get(name, "").split()
            if column.member is not None or "." in name:
                aliases += [name.rpartition(".")[2], column.path[-1].removesuffix("s")]
            for alias in aliases:
                self._columns.setdefault(key_of(alias), column)
        for word in _TABLE_ALIASES.get(table, "").split() if "id" in columns else ():
            for ending in ("", "id", "name", "number"):
                self._columns.setdefault(word + ending, columns["id"])

    def find(self, text: str) -> Header | None:
        if column := self._columns.get(key_of(text)):
            return Header(column, "")
        for name, unit in splits(text):
            key = key_of(name)
            column = self._columns.get(key) or self._columns.get(key + "mw") or self._columns.get(key + "mvar")
            if column and not (column.kind == "text" and is_unit(unit)):  # 'Generator (MW)' is no id
                return Header(column, unit)
        if is_unit(text) and re.fullmatch(r"[kmg]w(h|e|el)?", key_of(text)) and "mw" in self._columns:
            return Header(self._columns["mw"], text)
        return None

    def nearest(self, text: str, taken: Iterable[str]) -> str | None:
        """A column that is not there, of which this header may be a misspelling or a longer name."""
        if PER_CAPACITY.search(text):
            return None
        used = set(taken)
        free = {key: column.name for key, column in self._columns.items() if column.name not in used and len(key) > 3}
        words = re.split(r"[(\[]", text)[0]
        if any(map(_OF_ANOTHER_THING.fullmatch, words_of(words))):
            free = {key: name for key, name in free.items() if name not in ("price", "mw", "max_mw")}
        if "max_mw" in used:  # a plant's `Load zone` and `Output` are neither its blocks nor its minimum
            free = {key: name for key, name in free.items() if key not in ("load", "demand")}
        if "mi" not in key_of(words):
            free.pop("minoutput", None)
        for key in get_close_matches(key_of(words), free, n=1, cutoff=0.8):
            return free[key]
        vital = ("limit", "max_mw", "min_mw", "price", "mw", "owner", "in_service")
        keys = map(key_of, re.split(r"[\W_]+", words))
        return next((free[key] for key in keys if free.get(key) in vital), None)


def plain_header(text: str) -> str:
    """With single spaces, and with the full-width brackets of East Asian keyboards as plain ones."""
    return " ".join(text[:200].translate(_WIDE).split())


def splits(text: str) -> Iterable[tuple[str, str]]:
    """The ways to part a name from a unit: `Price (EUR/MWh)`, `price_eur_per_mwh`, `limit in kW`."""
    text = plain_header(text)
    # A cost per kW is one of capital. A price per kW is for the hour, as a price per MW is.
    if PER_CAPACITY.search(text) and not re.fullmatch(r"price\b.*kw[)\]]?", text, re.IGNORECASE):
        return
    if bracketed := re.fullmatch(r"(.+?) ?[(\[](.*)[)\]] ?[*:]?", text):
        yield bracketed[1], bracketed[2].strip()
    for gap in re.finditer(r"[ _,/]+|(?=[$€£%])", text):
        if gap.start() and is_unit(unit := text[gap.end() :]):
            yield text[: gap.start()], unit


def name_and_unit(text: str) -> tuple[str, str]:
    """Also for units over time, as in `Ramp (MW/min)` and `duration_h`."""
    text = plain_header(text)
    if bracketed := re.fullmatch(r"(.*?) ?[(\[](.*)[)\]] ?[*:]?", text):
        return bracketed[1], re.sub(r"(?i) of \w+", "", bracketed[2].strip())
    for gap in re.finditer(r"^|[ _,]+|(?=[$€£%])", text):
        unit = re.sub(r"(?i)(?<=w)[ _](?=min$|h$)", "/", text[gap.end() :])
        if (
            is_unit(unit)
            or is_unit_of(unit, "ramp")
            or is_unit_of(unit, "relative ramp")
            or (gap.end() and unit == "h")
        ):
            return text[: gap.start()], unit
    return text, ""


def usual_columns(columns: Mapping[str, Column]) -> dict[str, Column]:
    """Without those that `couplings` and `choices` name, since they count only in some markets, or the labels."""
    later = (*_COUPLINGS, *_LABELS)
    return {name: column for name, column in columns.items() if name.partition(".")[0] not in later}


_ANY = [Names(usual_columns(table.columns), name) for name, table in LAYOUT.tables.items() if name not in OVER_TIME]


@lru_cache(maxsize=4096)
def _is_known(text: str) -> bool:
    return key_of(text) in ("side", "setting", "value") or any(names.find(text) for names in _ANY)


def count_known(cells: list[str]) -> int:
    return sum(_is_known(cell[:200]) for cell in cells[:100] if any(map(str.isalpha, cell[:200])))
