"""What a monitor reads from a whole horizon: weighted prices, how often each owner is pivotal, and where to look."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridclear.engine.arrays import Bools, Floats, ratio
from gridclear.results.table import Table, json_number
from gridclear_schemas.market_power.thresholds import Thresholds

_CENT = 0.01
_PERCENTS = (0, 1, 2, 3, 4, *range(5, 101, 5))
_MOST_CURVES = 5


def conclude_screens(thresholds: Thresholds, most_listed: int, result: dict[str, Any]) -> None:
    if not (periods := result.get("periods")):
        return
    hours, structure, observed = periods.columns["hours"], result["structure"], result.get("observed")
    if structure and structure["owners"]:
        _add_pivotal_shares(structure, hours, thresholds)
    if observed:
        _restate_observed(observed, hours)
        result["periods"] = periods.with_columns(**_by_period(observed, len(hours)))
    if structure or observed:
        result["watchlist"] = _watchlist(result, thresholds, most_listed)


def _restate_observed(observed: dict[str, Any], hours: Floats) -> None:
    """Each clearing's price is weighted by its own demand, over the hours in which what was bought had a price."""
    series = {name: np.array(values, float) for name, values in observed["series"].items()}
    priced = np.where(np.isnan(series["price"]) & (series["demand_mw"] > 0), 0.0, hours)
    for name in ("", "reference_", "mitigated_"):
        observed[f"{name}price"] = json_number(_mean(series[f"{name}price"], priced * series[f"{name}demand_mw"]))
    if owners := observed["owners"]:
        own, actual = owners.series, _mean(series["price"], priced * series["demand_mw"])
        at_cost = _mean(series["price"] - own["price_impact"], priced * own["reference_demand_mw"])
        has_impact = np.nan_to_num(own["price_impact"]).any(axis=1) | np.isnan(at_cost)
        observed["owners"] = owners.with_columns(
            markup=_mean(own["markup"], hours * own["offered_mw"]),
            price_impact=np.where(has_impact, actual - at_cost, 0.0 * actual),
            gain_share=ratio(*(np.asarray(owners.columns[name]) for name in ("gain", "possible_gain"))),
            proof=[
                None if np.isnan(gain) else proof
                for gain, proof in zip(owners.columns["possible_gain"], owners.columns["proof"], strict=True)
            ],
        )


def _mean(values: Floats, weights: Floats) -> Any:
    """Along the last axis, and unknown if a value with any weight is."""
    with np.errstate(invalid="ignore"):
        return np.where(weights == 0, 0.0, values * weights).sum(axis=-1) / weights.sum(axis=-1)


def _by_period(observed: Mapping[str, Any], count: int) -> dict[str, Any]:
    owners, columns = observed["owners"], {"reference_price": observed["series"]["reference_price"]}
    names = np.array(owners.columns["id"] if owners else [], object)
    sets_price = owners.series["sets_price"] if owners else np.zeros((0, count), np.bool_)
    return columns | {"price_setters": [names[sets].tolist() for sets in sets_price.T]}


def _is_under(owners: Table, thresholds: Thresholds) -> Bools:
    """By owner and period. At 1 it is `pivotal`, which allows for rounding."""
    limit, series = thresholds.residual_supply_index, owners.series
    is_under: Bools = series["pivotal"] if limit == 1 else series["residual_supply_index"] < limit * (1 - 1e-9)
    return is_under


def _add_pivotal_shares(structure: dict[str, Any], hours: Floats, thresholds: Thresholds) -> None:
    owners, series = structure["owners"], structure["series"]
    is_under, peak = _is_under(owners, thresholds), _peak_hours(np.array(series["demand_mw"]), hours, thresholds)
    share = np.array([hours[each].sum() for each in is_under]) / hours.sum()
    structure["owners"] = owners.with_columns(
        pivotal_share=share,
        peak_pivotal_share=np.array([peak[each].sum() for each in is_under]) / peak.sum(),
        exceeds_pivotal_share=(share > 0) & (share >= thresholds.pivotal_share * (1 - 1e-9)),
    )
    lowest = owners.columns["residual_supply_index"]
    tightest = [place for place in np.argsort(lowest, kind="stable")[:_MOST_CURVES] if np.isfinite(lowest[place])]
    curves = {None: np.array(series["residual_supply_index"], float)}
    curves |= {owners.columns["id"][place]: owners.series["residual_supply_index"][place] for place in tightest}
    structure["duration_curve"] = Table.from_rows(
        [row for owner, index in curves.items() for row in _duration_curve(owner, index, hours)]
    )


def _peak_hours(demand: Floats, hours: Floats, thresholds: Thresholds) -> Floats:
    """Each period's hours among those of highest demand. Periods of equal demand count alike."""
    level = np.unique(-demand, return_inverse=True)[1]
    of_level = np.bincount(level, hours)
    counted = (thresholds.peak_share * hours.sum() - (of_level.cumsum() - of_level)).clip(0.0, of_level)
    peak: Floats = hours * (counted / of_level)[level]
    return peak


def _duration_curve(owner: str | None, index: Floats, hours: Floats) -> Iterator[dict[str, Any]]:
    order = np.argsort(index)  # an unlimited index is null, and comes last
    reached = hours[order].cumsum()
    places = np.searchsorted(reached, np.array(_PERCENTS) / 100 * reached[-1] * (1 - 1e-9))
    for percent, value in zip(_PERCENTS, index[order[places]].tolist(), strict=True):
        name = f"{percent}%" if owner is None else f"{owner}:{percent}%"
        yield {"id": name, "owner": owner, "share_of_hours": percent / 100, "residual_supply_index": json_number(value)}


def _watchlist(result: Mapping[str, Any], thresholds: Thresholds, most: int) -> Table:
    """By what consumers paid for the owner's offers, then by its output gap, and then by its residual supply index."""
    structure, observed = ((result.get(part) or {}).get("owners") for part in ("structure", "observed"))
    if not (owners := observed or structure):
        return Table({"id": []})
    figures: dict[str, np.ndarray] = {}
    keys, is_listed = [], np.zeros((len(owners), len(result["periods"])), np.bool_)
    if structure:
        figures |= {name: structure.series[name] for name in ("residual_supply_index", "pivotal")}
        is_listed |= _is_under(structure, thresholds)
        keys.append(figures["residual_supply_index"])
    if observed:
        figures |= {name: observed.series[name] for name in ("output_gap_mwh", "price_impact", "excess_payment")}
        figures |= {name: observed.series[name] for name in ("idle_gap_mwh",) if name in observed.series}
        gap, paid = figures["output_gap_mwh"] + figures.get("idle_gap_mwh", 0.0), figures["excess_payment"]
        is_listed |= (gap > 0) | (paid >= _CENT)
        keys += [-gap, np.where(paid >= _CENT, -paid, 0.0)]
    period, owner = np.nonzero(is_listed.T)
    first = np.lexsort([key[owner, period] for key in keys])[:most]
    period, owner = period[first], owner[first]
    periods, names = [result["periods"].columns["id"][at] for at in period], [owners.columns["id"][at] for at in owner]
    columns: dict[str, Any] = {"id": [str(rank + 1) for rank in range(len(first))], "period": periods, "owner": names}
    return Table(columns | {name: values[owner, period] for name, values in figures.items()})
