"""The words by which a header, a title or a sheet's name says what a series is of."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from gridclear.formats.tables.headers import key_of, plain_header
from gridclear.formats.tables.units import is_unit

DEMAND, AVAILABLE, FACTOR, PRICE, LIMIT = "demand", "availability", "factor", "price", "limit"
RESERVE, INFLOW, STATUS, ANY = "requirement", "inflow", "status", "value"

_SHARE = "(factors?|profiles?|shapes?|multipliers?|scal(e|ing)(factors?)?)"
_OF_DEMAND = "(total|system|hourly|actual|forecast(ed)?|dayahead|electricity|net|gross|fixed|national|residual|average)"
_DEMAND = "(demands?|loads?|consumption|last|nachfrage|verbrauch|demanda|demande|consommation|consumo|carga|pd|pset)"
# Of several that a title holds, the first counts.
_WORDS = {
    RESERVE: "(spinning|operating)?reserves?(requirements?|req|demand|needs?)?|requirements?|required",
    INFLOW: "(hydro|natural|water)?inflows?|zufluss",
    "reverse_limit": "(reverse|backward)(limits?|capacity|ntc)",
    LIMIT: "(line|link|flow|transfer|thermal)?(limits?|ratings?)|(line|link|transfer)capacit(y|ies)"
    "|ntc|atc|lines|links",
    PRICE: "(offer|bid|marginal|variable)?(prices?|costs?)|srmc|preis|prix|precio",
    DEMAND: f"{_OF_DEMAND}*{_DEMAND}({_OF_DEMAND}|{_SHARE})?|total|system|lastgang",
    FACTOR: f"(capacity|availability|avail)?{_SHARE}|cfs?|pmaxpu",
    AVAILABLE: "availabilit(y|ies)|avail|available(capacity|power|output)?|capacit(y|ies)|pmax|max(imum)?(output|mw)?"
    "|output|generation|production|forecasts?|renewables?|verfugbarkeit",
    "min_mw": "pmin|min(imum)?(output|generation|mw)?|mustrun",
    STATUS: "inservice|status|online",
    "mvar": "qd|reactive(demand|load|power)?",
    ANY: "values?|power|quantity|volume|amount|energy",
}
_PATTERNS = {quantity: re.compile(words) for quantity, words in _WORDS.items()}
_FIELDS = "mvar min_mvar max_mvar fixed_cost ramp_up ramp_down emergency_limit max_charge_mw min_mwh max_mwh"
_OWN_NAMES = {key_of(name): name for name in _FIELDS.split()}
_GAP = re.compile(r"[\s_.:,/-]+|(?<=[a-z])(?=[A-Z])")
_MOST_WORDS = 4


class Said(NamedTuple):
    name: str  # the item's, if any is left
    quantity: str = ""
    words: str = ""  # that name the quantity
    unit: str = ""

    @property
    def speaks_of_shares(self) -> bool:
        return bool(re.search("factor|multiplier|scal|^cfs?$|pu$", key_of(self.words)))


def _quantity(words: str) -> str:
    key = key_of(words)
    return _OWN_NAMES.get(key) or next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(key)), "")


def without_unit(text: str) -> tuple[str, str]:
    text = plain_header(text)
    if key_of(text) in _OWN_NAMES:
        return text, ""
    if bracketed := re.fullmatch(r"(.*?) ?[(\[]([^()\[\]]*)[)\]][ *:]*(.*)", text):
        unit = re.sub(r"(?i)^(%|percent|share|fraction) of .*|^0-1$", lambda found: _share_unit(found[0]), bracketed[2])
        if is_unit(unit) or "/" in unit:
            return f"{bracketed[1]} {bracketed[3]}".strip(), unit.strip()
    if is_unit(text) and re.fullmatch(r"(?i)[kmg]wh?|%|pu|pct|percent|.*/[km]wh", text):
        return "", text
    for gap in re.finditer(r"[ _,]+|(?=[$€£%])", text):
        if (
            gap.start()
            and re.search(r"(?i)[kmg]w|%|p\.?u|pct|percent|[$€£]", unit := text[gap.end() :])
            and is_unit(unit)
        ):
            return text[: gap.start()], unit
    return text, ""


def _share_unit(text: str) -> str:
    return "%" if text.lower().startswith(("%", "percent")) else "pu"


@lru_cache(maxsize=1024)
def quantity_named(text: str) -> Said | None:
    """What a text says that names a quantity and no item."""
    words, unit = without_unit(text)
    quantity = _quantity(words) if words else ANY * bool(unit)
    return Said("", quantity, words, unit) if quantity else None


def readings(text: str) -> Iterator[Said]:
    """The ways to part an item's name from its quantity and unit, with the longest names first."""
    yield Said(text)
    name, unit = without_unit(text)
    yield Said(name, unit=unit)
    gaps = list(_GAP.finditer(name))
    parts = [(name[: gap.start()], name[gap.end() :]) for gap in gaps[-_MOST_WORDS:]]
    parts += [(re.sub("^(of|at|in|for) ", "", name[gap.end() :]), name[: gap.start()]) for gap in gaps[:_MOST_WORDS]]
    for item, words in sorted([*parts, ("", name)], key=lambda each: -len(each[0])):
        if quantity := _quantity(words.strip("()[]")):
            yield Said(item, quantity, words, unit)


def hint_in(titles: list[str]) -> Said:
    """What a table's title, or else its sheet's name, says of all its columns."""
    found, unit = [], ""
    for title in titles:
        text, own_unit = without_unit(title)
        unit = unit or own_unit
        words = _GAP.split(text)[:20]
        spans = [" ".join(words[start:end]) for start in range(len(words)) for end in range(start + 3, start, -1)]
        said = [Said("", quantity, span) for span in spans if (quantity := _quantity(span)) in _WORDS]
        said = [each for each in said if each.quantity != ANY and key_of(each.words) not in ("total", "system")]
        found += sorted(said, key=lambda each: (list(_WORDS).index(each.quantity), -len(each.words)))
    return (found[0] if found else Said(""))._replace(unit=unit)
