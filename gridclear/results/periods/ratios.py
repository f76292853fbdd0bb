"""The figures of a whole horizon that no sum or mean of its periods' gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.games.indices import relative_change
from gridclear.results.periods.merger import restate_merger
from gridclear.results.reading import purchases
from gridclear.results.table import Table, json_number

_NOT_FOUND = (
    "Some periods have no equilibrium, so the whole has none, and `closest` holds every period."
    " The series of `status` tells which of them are equilibria."
)
_CHANGES = {
    "inefficiency": "welfare",
    "producer_surplus_deviation": "producer_surplus",
    "consumer_surplus_deviation": "consumer_surplus",
}


def restate_ratios(fields: dict[str, Any], hours: Floats, competitive: Mapping[str, Any] | None = None) -> None:
    """Change an object of the result in place, and those within it."""
    if isinstance(base := fields.get("competitive"), dict):
        competitive = base.get("outcome", base)
    for name, value in fields.items():
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict) and name != "series":
                restate_ratios(item, hours, competitive)
    if competitive and "indices" in fields:
        fields["indices"] |= _indices(fields["outcome"], competitive, hours)
    if "closest" in fields and fields["status"] == "not_found":
        fields["closest"], fields["equilibria"] = fields["equilibria"][0], []
        fields["warnings"] += [_NOT_FOUND] * bool(fields["not_found_hours"] < hours.sum() * (1 - 1e-12))
    if isinstance(effects := fields.get("effects"), Table) and effects:
        roles = np.where(np.asarray(effects.columns["surplus_change"]) > 0, "free_rider", "loser").tolist()
        fields["effects"] = Table({**effects.columns, "role": roles}, effects.series)
    if "views" in fields:
        restate_merger(fields, hours)


def _indices(outcome: Mapping[str, Any], competitive: Mapping[str, Any], hours: Floats) -> dict[str, float | None]:
    pairs = {index: (outcome["totals"][total], competitive["totals"][total]) for index, total in _CHANGES.items()}
    pairs["price_deviation"] = _average_price(outcome, hours), _average_price(competitive, hours)
    return {index: json_number(relative_change(*pair)) for index, pair in pairs.items()}


def _average_price(clearing: Mapping[str, Any], hours: Floats) -> float:
    """What bids and loads pay for each MWh that they take."""
    taken, paid = (hours @ each for each in purchases(clearing, len(hours)))
    return float(paid / taken) if taken else np.nan
