"""The columns that a header may be mapped to."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from gridclear.errors import InvalidInput
from gridclear.formats.tables import cost_units as costs
from gridclear.formats.tables.headers import count_known, key_of, name_and_unit
from gridclear.formats.tables.kinds import columns_of, names_of
from gridclear.formats.tables.layout import LAYOUT, REST, SETTINGS, UNITS

IGNORE, SIDE = "ignore", "side"
TIMES = ("date", "time", "hour", "period", "hours")
_COST_PARTS = (
    *(costs.HEAT_RATE, costs.EFFICIENCY, costs.FUEL_PRICE, costs.FUEL_COST),
    *(costs.VOM, costs.EMISSIONS, costs.CARBON_PRICE, costs.CARBON_COST),
)
_USUAL = ("id", SIDE, "owner", "bus", "mw", "price", "min_mw", "max_mw", "demand", "in_service")
_OF_MONITORS = ("cumulative mw", "reference price", "published price", "group", "share", "fuel")
_BAND = re.compile(r"band(\d\d?)(mw|price)")


def _grouped() -> dict[str, list[str]]:
    groups = {
        "usual": _USUAL,
        "times": (*TIMES, "availability"),
        "costs": _COST_PARTS,
        "monitors": _OF_MONITORS,
        "bands": tuple(f"band {number} {part}" for number in range(1, 11) for part in ("mw", "price")),
        **{name: tuple(columns_of(name, LAYOUT, has_couplings=True)) for name in ("offers", *LAYOUT.tables, SETTINGS)},
    }
    first = {name: group for group, names in reversed(groups.items()) for name in names if name != REST}
    own = {group: [name for name in names if first.get(name) == group] for group, names in groups.items()}
    return {group: names for group, names in own.items() if names}


TARGETS = _grouped()  # each under the first group that has it
_BY_KEY = {key_of(name): name for names in ([IGNORE, REST], *TARGETS.values()) for name in names}
_KINDS = {name: column.kind for table in LAYOUT.tables.values() for name, column in table.columns.items()}
_COMMITMENT = {key_of(name.rpartition(".")[2]): name for name in _KINDS if name.startswith("commitment.")}


class Target(NamedTuple):
    name: str  # as the reader is to see it
    unit: str

    @property
    def column(self) -> str:
        """Its own name, where `name` is an alias."""
        found = (names_of(kind, LAYOUT).find(self.name) for kind in (UNITS, "lines"))
        is_own = self.name in _KINDS and self.name != "x"  # a bus's coordinate, but also a line's reactance
        return self.name if is_own else next((each.column.name for each in found if each), self.name)

    @property
    def has_units(self) -> bool:
        return self.name not in (IGNORE, SIDE, "group", "fuel") and _KINDS.get(self.column, "number") == "number"


def target_named(header: str, text: str) -> Target:
    """From a column's name or a usual alias, with a unit or without: `price`, `capacity (kW)`."""
    for name, unit in ((text.strip(), ""), name_and_unit(text)):
        if band := _BAND.fullmatch(key_of(name)):
            return Target(f"band {band[1]} {band[2]}", unit)
        if own := _BY_KEY.get(key_of(name)) or (name if count_known([name]) and not name_and_unit(name)[1] else None):
            return Target(own, unit)
    key = key_of(name_and_unit(text)[0])
    nearest = [(_COMMITMENT | _BY_KEY)[each] for each in get_close_matches(key, _COMMITMENT | _BY_KEY, n=1)]
    advice = f"did you mean {nearest[0]!r}?" if nearest else f"the usual ones are {', '.join(_USUAL)} and {IGNORE}"
    raise InvalidInput.at("", f"{header[:60]!r} is mapped to {text[:60]!r}, which is no column: {advice}")
