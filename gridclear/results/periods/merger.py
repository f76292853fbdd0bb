"""A merger's finding for a whole horizon, which comes from the whole's ranges and not from its periods' findings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.market_power.direction import Change, Range, Thresholds, overall, price_change
from gridclear.results.merger import change_result
from gridclear.results.table import Table, json_number

_WHEN = ("before", "after")


def restate_merger(merger: dict[str, Any], hours: Floats) -> None:
    """Each game's prices are weighted by its own demand."""
    if "models" in merger:  # during an upgrade, an earlier version may have computed every period
        for finding in (merger, *(merger["divestitures"] or ())):
            _restate_finding(finding, hours)
    if merger.get("sensitivity"):
        merger["sensitivity"] = _comparisons(merger["sensitivity"], hours)[0]
    for view, games in zip(merger["views"], merger["equilibria"], strict=True):
        ranges = {f"price_range_{when}": games[when]["price_range"] for when in _WHEN}
        view |= ranges
        merger |= ranges if view["id"] == "network" else {}


def _restate_finding(finding: dict[str, Any], hours: Floats) -> None:
    finding["models"], changes = _comparisons(finding["models"], hours)
    rows = finding["models"].records()
    finding |= change_result(overall(changes), is_sound=all(map(_is_sound, rows)))
    finding |= _hours(finding["series"], hours)
    for when in _WHEN:
        finding[f"price_range_{when}"] |= {end: rows[0][f"{end}_{when}"] for end in ("low", "high")}
    finding["guideline"] = _restated(finding["guideline"], list(map(_judged, finding["guideline"].records())))


def _comparisons(table: Table, hours: Floats) -> tuple[Table, list[Change]]:
    rows, changes = [], []
    for row in table.records():
        series, always = row["series"], np.ones(len(hours), np.bool_)
        ranges = [_mean_range(series, when, hours, always) for when in _WHEN]
        is_known = np.isfinite(series["demand_mw_before"] + series["demand_mw_after"])
        known = price_change(*(_mean_range(series, when, hours, is_known) for when in _WHEN))
        changes.append(price_change(*ranges))
        ends = {
            f"{end}_{when}": json_number(price)
            for when, prices in zip(_WHEN, ranges, strict=True)
            for end, price in zip(("low", "high"), prices, strict=True)
        }
        rows.append(
            {
                **ends,
                **change_result(changes[-1], is_sound=_is_sound(row)),
                **_hours(series, hours),
                "known_least_price_change": json_number(known.least),
                "known_greatest_price_change": json_number(known.greatest),
            }
        )
    return _restated(table, rows), changes


def _mean_range(series: Mapping[str, Floats], when: str, hours: Floats, among: Bools) -> Range:
    mwh = hours * series[f"demand_mw_{when}"]
    counts = among & (mwh != 0)
    if not counts.any():
        return np.nan, np.nan
    low, high = (series[f"{end}_{when}"][counts] for end in ("low", "high"))
    low, high = (np.clip(np.average(each, weights=mwh[counts]), each.min(), each.max()) for each in (low, high))
    return float(low), float(high)


def _is_sound(row: Mapping[str, Any]) -> bool:
    return bool(row["proof"] == "global" and row["complete"])


def _hours(series: Mapping[str, Any], hours: Floats) -> dict[str, float]:
    direction = np.array(series["direction"], object)
    counted = {name: direction == name for name in ("rises", "falls", "unknown")}
    counted["surely_rises"] = counted["rises"] & np.array(series["certain"], np.bool_)
    return {f"{name}_hours": float(hours @ is_so) for name, is_so in counted.items()}


def _judged(row: Mapping[str, Any]) -> dict[str, bool | None]:
    thresholds = Thresholds(*(row[f"{name}_threshold"] for name in Thresholds._fields))
    figures = (np.nan if row[name] is None else row[name] for name in ("hhi_after", "hhi_change", "share"))
    return {"exceeds": thresholds.exceeded_by(*figures)}


def _restated(table: Table, rows: list[dict[str, Any]]) -> Table:
    return Table({**table.columns, **Table.from_rows(rows).columns}, table.series)
