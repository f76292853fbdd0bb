"""The headers of sheets of storage and of reserves."""

import re

from gridclear.errors import name_some
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.headers import Header, key_of, name_and_unit
from gridclear.formats.tables.layout import Column, Table
from gridclear.formats.tables.sheet import column_texts
from gridclear.formats.tables.units import is_unit_of

_LEVEL = "(soc|stateofcharge|energy|level|storage|charge|volume)"
_POWER = "(power|rate|capacity|limit|rating)*"
_EFFICIENCY = "(efficiency|eff)"
_STORAGE = {
    "id": "(battery|storage|store|unit|plant|asset|resource|project|reservoir)?(id|name)?",
    "bus": "(bus|node)(id|name|number)?",
    "owner": "owner|company|firm|operator",
    "in_service": "status|active|online",
    "round_trip_efficiency": f"(roundtrip|rt|cycle)?{_EFFICIENCY}|rte|roundtrip|wirkungsgrad",
    "charge_efficiency": f"(charge|charging|pump|pumping){_EFFICIENCY}|{_EFFICIENCY}(charge|charging|store|in)",
    "discharge_efficiency": f"(discharge|discharging|turbine){_EFFICIENCY}|{_EFFICIENCY}(discharge|dispatch|out)",
    "duration": "(storage|discharge)?(duration|hours)|maxhours|hoursofstorage",
    "max_mwh": "(max|maximum|usable|rated)?(energy|storage|reservoir)(capacity|size|rating)?|max(imum)?" + _LEVEL,
    "max_mw": f"(max|maximum|rated|installed)?(power|discharge|discharging|turbine|output){_POWER}|pmax|pnom",
    "max_charge_mw": f"(max|maximum)?(charge|charging|pump|pumping){_POWER}",
    "min_mwh": f"min(imum)?{_LEVEL}|socmin",
    "initial_mwh": f"(initial|start|starting){_LEVEL}?|soc(initial|start|0)|stateofchargeinitial",
    "final_mwh": f"(final|end|ending|target){_LEVEL}?|soc(final|end)",
    "standing_loss": "(standing|hourly)loss(es)?|selfdischarge(rate)?",
    "inflow_mw": "(natural)?inflows?",
    "cycle_cost": "(cycle|cycling|degradation|discharge|variable|marginal|throughput)costs?|vom|variableo&m",
    "charge_cost": "(charging|pumping)costs?",
    "one_way": "onewayonly|nosimultaneous(use|charging|chargeanddischarge)",
    "final_value": "(final|water|terminal|end)value",
}
_RESERVES = {
    "id": "(reserve|product|service)?(id|name)?",
    "mw": "(reserve)?(requirements?|required|need|demand|quantity|volume)",
    "direction": "updown|dir",
    "zone": "zone|bus|nodes?|area",
    "shortage_price": "(shortage|scarcity|shortfall|penalty)(price|cost|penalty)?|pricecap",
    "in_service": "status|active",
}
_SIZE = re.compile("(installed|rated|nameplate|max|maximum)?(capacity|size|rating)?")
_STORE = re.compile(r"(?i)batter(y|ies)|\bbess\b|\bstorage\b|\bpumped\b")
_STORED = re.compile("(storage|reservoir|battery)(energy|capacity|size|duration|hours)*|energycapacity")
_BY_NAME = {"storage": _STORAGE, "reserves": _RESERVES}
SHEET_NAMES = {
    "storage": re.compile(
        "(energy|battery)?storages?(units)?|stores|batter(y|ies)|bess|pumped(hydro|storage)|reservoirs"
    ),
    "reserves": re.compile("(operating|spinning)?reserves?(requirements?|products)?|ancillaryservices"),
}


def check_stores_among_plants(table: Found, warnings: list[str]) -> None:
    """Over several periods, a battery that is read as a plant would give its MW all day and never charge."""
    if table.kind != "offers" or table.times or table.index_of("max_mwh") is not None:
        return
    rows, advice = table.item_rows(), "move stores to a table 'storage'"
    for at, text in table.unread().items():
        is_size = _STORED.fullmatch(key_of(name_and_unit(text)[0]))
        if is_size and any(re.match(r"[0.,]*[1-9]", each) for each in column_texts(rows, at)):
            detail = f"a row of this table is a plant that never runs out: {advice}, or start this name with #"
            raise table.column_error(detail, at)
    columns = [column_texts(rows, at) for at in (table.index_of("id"), *table.unread())]
    stores = [
        texts[0] or f"row {row.number}"
        for row, *texts in zip(rows, *columns, strict=True)
        if any(map(_STORE.search, texts))
    ]
    if stores:
        names = name_some(list(dict.fromkeys(stores)))
        warnings.append(f"{table.sheet.label}: {names} may be storage, but never charge or run out here: {advice}.")


def store_header(text: str, table: Table) -> Header | None:
    """The column of storage or of reserves that a header means."""
    columns = {key_of(name): column for name, column in table.columns.items()}
    if column := columns.get(key_of(text)):
        return Header(column, "")
    name, unit = name_and_unit(text)
    key, is_energy = key_of(name), is_unit_of(unit, "energy")
    if unit and _SIZE.fullmatch(key) and not is_unit_of(unit, "ratio"):
        found = "mw" if table.name == "reserves" else "max_mwh" if is_energy else "max_mw"
    elif key in columns:
        found = columns[key].name
    else:
        found = next((each for each, words in _BY_NAME[table.name].items() if key and re.fullmatch(words, key)), "")
    if found == "max_mwh" and unit and not is_energy and is_unit_of(unit, "power"):
        found = "max_mw"  # Storage capacity (MW)
    elif found.endswith("_mwh") and (is_unit_of(unit, "ratio") or (not unit and re.search("soc|stateofcharge", key))):
        found = found.replace("_mwh", "_share")
    elif found == "max_mw" and is_energy:
        found = "max_mwh"
    if not found or (found == "id" and unit):
        return None
    return Header(table.columns.get(found) or Column(found, "text" if found == "zone" else "number"), unit)
