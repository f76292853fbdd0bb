"""Looser names for columns, as in analysts' plant sheets. One counts only where no column has a usual name."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from gridclear.formats.tables.headers import Header, count_known, key_of, splits
from gridclear.formats.tables.layout import Column
from gridclear.formats.tables.units import is_unit

_LABEL = "(name|id|code|no|nr|number)?"
SITE = re.compile(f"(power)?(plant|station|facility|site|project|kraftwerks?|centrale?|planta|usina|impianto){_LABEL}")
MINIMUM = re.compile(r"min(imum)?(stable)?(generation|gen|load|level|power|capacity|output)(mw)?|msg|msl|ecomin|lsl")
_RATED = "(installed|nameplate|rated|nominal|net|gross|summer|winter|available|dependable|registered|reg|max|maximum)"
_COST = "(costs?|price)"
# For each column, patterns of header keys. Of several ids or owners, the earlier pattern wins.
_PATTERNS = {
    "id": (
        f"((generating|generation|bm)?unit|gen|generator|asset|resource|unidade?|unite|unita|einheit|anlage){_LABEL}",
        SITE.pattern,
        "duid|bmu(id)?|nombre|nome?|naam|bezeichnung|order(id|no|number)",
    ),
    "owner": (
        f"(ultimate)?(parent|holding)(company|group)?{_LABEL}",
        f"(plant|asset|unit)?(owner|ownedby|owningcompany|eigentumer|propietario|proprietaire|proprietario){_LABEL}",
        f"(generating|generation|market)?(company|firm|participant|genco|utility|portfolio|entity|trader){_LABEL}",
        "unternehmen|firma|empresa|compania|agente|entreprise|societe|societa",
        f"(plant)?(operator|operatedby|operatingcompany|betreiber|operador|exploitant|operatore){_LABEL}",
    ),
    "max_mw": (
        f"({_RATED}|total|unit|plant|generating|generation)+(capacity|cap|power|output|generation|rating|size|mw)",
        f"{_RATED}+|capacity{_RATED}+|(mw)?cap|mwcapacity|pnom|icap|ecomax|hsl",
        "(installierte|netto|nettonenn|nenn)?leistung|kapazitat|(potencia|capacidade?)(instalada|neta|maxima)?",
        "(puissance|capacite)(installee)?|potenza|vermogen",
    ),
    "mw": (
        "(offer|offered|bid|order)(mw|quantity|qty|volume)|mwoffered|energy|energia|menge|volumen|cantidad|quantite",
        "quantita|quantidade",
    ),
    "price": (
        f"srmc|mc|(shortrun|total)?(marginal|marg|incremental|dispatch){_COST}|totalvar(iable)?costs?|grenzkosten",
        "(var|variable|production|generation|operating|running|energy|unit)costs?|variablekosten",
        "(energy|limit|order)price|preis|prix|precio|prezzo|preco|prijs|(coste?|costo|cout|custo)(marginal|variable)?",
    ),
    "in_service": (
        "(is|unit|plant|line)?(inservice|inoperation|operating|operational|operable|running|online|active|available)",
        "committed|connected|included?|inuse|onoff|inbetrieb|aktiv|verfugbar|enservice|enservicio|disponible|activo",
    ),
    "from_bus": ("(start|source|sending|origin)(bus|node|end)?|from(zone|area|busid|busname|busnumber)|von|desde",),
    "to_bus": ("(end|target|sink|receiving|destination)(bus|node|end)?|to(zone|area|busid|busname|busnumber)|nach",),
    "limit": ("snom|pnom|ntc|(transfer|thermal|line)(capacity|rating)",),
}
_DEMAND = "(peak|system|total|fixed|hourly)(demand|load)|consumption|last|nachfrage|verbrauch|demanda|demande|carga"
_COMPILED = {name: [re.compile(each) for each in patterns] for name, patterns in _PATTERNS.items()}
_LOAD = re.compile(_DEMAND)
_TIME = re.compile("hour(ending|beginning)?|he|mtu|hora|stunde|period|date|time|datetime|timestamp")


class Guess(NamedTuple):
    rank: int
    header: Header


def guess(text: str, columns: Mapping[str, Column]) -> Guess | None:
    """The column, of those given, for which this header is a looser name."""
    for name, unit in ((text, ""), *splits(text)):
        key = key_of(name)
        if "shunt" in columns and _LOAD.fullmatch(key):
            return Guess(0, Header(columns["mw"], unit))
        if key in ("offer", "bid", "cost") and "/" in unit and "price" in columns:
            return Guess(0, Header(columns["price"], unit))
        for column in (columns[each] for each in _COMPILED if each in columns):
            for rank, pattern in enumerate(_COMPILED[column.name]):
                if pattern.fullmatch(key) and not (column.kind == "text" and is_unit(unit)):
                    return Guess(rank, Header(column, unit))
    return None


def line_ends(texts: Mapping[int, str]) -> dict[int, str]:
    """Two numbered ends, as in `bus0` and `bus1`, `Node 1` and `Node 2`, or `bus_a` and `bus_b`."""
    ends = sorted(
        (found[2], at) for at, text in texts.items() if (found := re.fullmatch(r"(bus|node)([\dabij])", key_of(text)))
    )
    return {ends[0][1]: "from_bus", ends[1][1]: "to_bus"} if len(ends) == 2 else {}


def count_loosely_known(texts: list[str], columns: Mapping[str, Column]) -> int:
    known = sum(bool(count_known([text]) or guess(text, columns)) for text in texts[:100])
    known += any(_TIME.fullmatch(key_of(text)) for text in texts[:100])  # as in `Hour, Demand`
    return known + len(line_ends(dict(enumerate(texts[:100]))))
