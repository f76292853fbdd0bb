"""A case of PGLib-UC, as the market that its reference model solves."""

import json
import re
from collections import Counter
from typing import Any

from gridclear.errors import name_some
from gridclear.formats.pglib_uc.layout import Case, Json, Renewable, Thermal, fault, naming
from gridclear.formats.pglib_uc.thermal import thermal_offer
from gridclear.parsing import load_json, validate

_OWN_KEY = re.compile(r'"(?:thermal_generators|renewable_generators)"\s*:')
_RESERVE = "spinning"


def is_pglib_uc(text: str) -> bool:
    return bool(_OWN_KEY.search(text))


def read_pglib_uc(text: str) -> tuple[Json, list[str]]:
    """The market, not yet validated, and the warnings."""
    with naming("The PGLib-UC case"):
        case = validate(Case, _document(text))
        case.check()
    count, unread, warnings = case.time_periods, list(case.model_extra or ()), []
    reserve = {"id": _RESERVE, "series": {"mw": case.reserves}} if any(case.reserves or ()) else None
    offers = []
    for name, fields in case.thermal_generators.items():
        with naming(f"Thermal generator {name[:60]!r}"):
            thermal = validate(Thermal, fields)
            offer = thermal_offer(thermal)
        unread += thermal.model_extra or ()
        offers.append({"id": name, **offer, "reserves": [{"id": _RESERVE}] if reserve else []})
    taken = {*case.thermal_generators, *case.renewable_generators}
    renamed = []
    for name, fields in case.renewable_generators.items():
        with naming(f"Renewable generator {name[:60]!r}"):
            renewable = validate(Renewable, fields)
            renewable.check(count)
        unread += renewable.model_extra or ()
        if name in case.thermal_generators:
            renamed.append(name := _unused(name, "renewable", taken))
        offers.append({"id": name, **_renewable_offer(renewable)})
    if renamed:
        warnings.append(f"'renewable' is added to names that are used twice: {name_some(renamed)}.")
    if unread:
        names = name_some([name[:40] for name in dict.fromkeys(unread)], 20)
        warnings.append(f"These fields are not in PGLib-UC's model, and are left out: {names}.")
    return {
        "periods": [{"id": str(hour + 1)} for hour in range(count)],
        "offers": offers,
        "loads": [{"id": _unused("demand", "load", taken), "series": {"mw": case.demand}}],
        "reserves": [reserve] if reserve else [],
    }, warnings


def _document(text: str) -> Any:
    """`load_json` words the faults of JSON, but would keep only the last of two units with one name."""
    load_json(body := text.encode(errors="replace"))
    return json.loads(body, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> Json:
    if len(fields := dict(pairs)) < len(pairs):
        twice = [name[:60] for name, count in Counter(name for name, _ in pairs).items() if count > 1]
        raise fault(f"one object has {name_some(twice)} twice: keep one")
    return fields


def _renewable_offer(unit: Renewable) -> Json:
    least = {"min_mw": unit.power_output_minimum} if any(unit.power_output_minimum) else {}
    return {
        "curve": {"type": "linear", "intercept": 0, "slope": 0},
        "series": least | {"max_mw": unit.power_output_maximum},
    }


def _unused(name: str, kind: str, taken: set[str]) -> str:
    while name in taken:
        name += f" {kind}"
    taken.add(name)
    return name
