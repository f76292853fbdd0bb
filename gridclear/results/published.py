"""A clearing's prices beside those that the operator published."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.results.table import Column, Table

PUBLISHED = "published_prices"


def add_published(buses: Sequence[str], published: Floats, result: dict[str, Any]) -> None:
    """`published` is by bus and then period, with NaN where none is known."""
    cleared, periods = result["buses"], result.get("periods")
    row = {name: index for index, name in enumerate(cleared.columns["id"])}
    prices = cleared.series["price"] if periods else np.array(cleared.columns["price"], float)[:, None]
    ours = prices[[row[bus] for bus in buses]]
    errors = ours - published
    is_compared = np.isfinite(errors)
    weights = is_compared * (periods.columns["hours"] if periods else 1.0)
    hours = weights.sum(axis=1)

    def mean(values: Floats) -> Floats:
        total = (np.where(is_compared, values, 0.0) * weights).sum(axis=1)
        return np.where(hours > 0, total / np.where(hours > 0, hours, 1.0), np.nan)

    sizes = np.where(is_compared, np.abs(errors), -1.0)
    columns: dict[str, Column] = {
        "id": list(buses),
        "price": mean(ours),
        "published_price": mean(published),
        "error": mean(errors),
        "mean_absolute_error": mean(sizes),
        "largest_error": np.where(hours > 0, sizes.max(axis=1), np.nan),
    }
    series = {}
    if periods:
        worst = zip(sizes.argmax(axis=1), hours, strict=True)
        columns["largest_error_period"] = [periods.columns["id"][period] if some else None for period, some in worst]
        columns["compared_hours"] = hours
        series = {"price": ours, "published_price": published, "error": errors}
    result[PUBLISHED] = Table(columns, series)
    if unpriced := int((np.isfinite(published) & ~is_compared).sum()):
        result["warnings"].append(f"{unpriced:,} published prices are not compared, since the clearing has none there.")
