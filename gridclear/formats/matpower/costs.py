"""MATPOWER's total costs as marginal price curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridclear.engine.arrays import Floats

PIECEWISE, POLYNOMIAL = 1, 2
SAMPLES = 201  # of the marginal cost, for a polynomial above degree 2

# Making a piecewise cost convex may move it by this share of its size, which covers rounded points.
_ROUNDING = 1e-5


class UnusableCost(Exception):
    """The text completes "its cost ..."."""


@dataclass(frozen=True)
class Cost:
    curve: dict[str, Any]
    at_zero: float
    is_approximate: bool = False


def needs_finite_range(row: list[float]) -> bool:
    return row[0] != POLYNOMIAL or any(row[4 : 4 + max(int(row[3]) - 3, 0)])


def convert_cost(row: list[float], low: float, high: float, is_bid: bool) -> Cost:
    """The curve of a gencost row, for output from `low` to `high` MW. A bid's runs over consumption instead."""
    model, count, values = row[0], int(row[3]), np.array(row[4:])
    if not (np.abs(values) < 1e30).all():
        raise UnusableCost("has a value that is not finite, or is far too large")
    if model == POLYNOMIAL:
        return _polynomial(values[:count].tolist(), low, high, is_bid)
    if model == PIECEWISE:
        with np.errstate(all="ignore"):  # A slope that overflows is refused as a price.
            return _piecewise(values[: 2 * count : 2], values[1 : 2 * count : 2], low, high, is_bid)
    raise UnusableCost(f"has model {model:g}, where 1 is piecewise linear and 2 is polynomial")


def _polynomial(coefficients: list[float], low: float, high: float, is_bid: bool) -> Cost:
    *higher, square, linear, constant = [0.0, 0.0, 0.0, *coefficients]
    if square >= 0 and not any(higher):
        return Cost({"type": "linear", "intercept": linear, "slope": (-2 if is_bid else 2) * square + 0.0}, constant)
    if low < high and not any(higher):
        raise UnusableCost(f"is concave (the coefficient of P^2 is {square:g}), and an offer's price must never fall")
    mw = np.linspace(low, high, SAMPLES)
    price = np.polyval(np.polyder(coefficients), mw)
    rising = np.maximum.accumulate(price)
    if (rising - price).max() > 1e-9 * np.abs(price).max():
        raise UnusableCost(f"is not convex near {mw[np.argmax(rising - price)]:g} MW, so its marginal price falls")
    # Chords lie to one side of a bending curve. The trapezoid rule's correction stops that error from adding up.
    bend = np.polyval(np.polyder(coefficients, 3), mw) if any(higher) else 0.0
    price = np.maximum.accumulate(price - bend * (mw[1] - mw[0]) ** 2 / 12)
    # The end prices hold outside the range, so the cost at zero lies on the nearest tangent.
    nearest = min(max(0.0, low), high)
    at_zero = float(np.polyval(coefficients, nearest) - np.interp(nearest, mw, price) * nearest)
    if low == high:
        return Cost({"type": "linear", "intercept": float(price[0]), "slope": 0.0}, at_zero)
    return Cost(_points(-mw[::-1], price[::-1]) if is_bid else _points(mw, price), at_zero, is_approximate=True)


def _piecewise(mw: Floats, cost: Floats, low: float, high: float, is_bid: bool) -> Cost:
    """As in MATPOWER, the first and the last segment go on past the end points."""
    is_new = np.r_[True, (np.diff(mw) != 0) | (np.diff(cost) != 0)][: len(mw)]
    mw, cost = mw[is_new], cost[is_new]
    if len(mw) == 1 and low == high == mw[0]:
        return Cost({"type": "linear", "intercept": 0.0, "slope": 0.0}, float(cost[0]))
    widths = np.diff(mw)
    if len(mw) < 2 or (widths <= 0).any():
        raise UnusableCost("needs two or more points, in rising order of MW")
    stated = np.diff(cost) / widths
    slopes = np.maximum.accumulate(stated)
    if (slopes - stated) @ widths > _ROUNDING * np.abs(cost).max():
        kink = np.argmax(slopes - stated)
        fall = f"its marginal price falls from {slopes[kink]:g} to {stated[kink]:g} at {mw[kink]:g} MW"
        raise UnusableCost(f"is not convex: {fall}")
    kinks = mw[1:-1]
    first = np.searchsorted(kinks, 0.0, side="right")
    at_zero = float(cost[first] - slopes[first] * mw[first])
    low, high = min(low, 0.0), max(high, 0.0)
    edges = np.r_[low, kinks[(kinks > low) & (kinks < high)], high]
    prices = slopes[np.searchsorted(kinks, edges[:-1], side="right")]
    if is_bid:
        return Cost(_blocks(np.diff(edges)[::-1], prices[::-1]), at_zero)
    if low < 0:
        return Cost(_points(np.repeat(edges, 2)[1:-1], np.repeat(prices, 2)), at_zero)
    return Cost(_blocks(np.diff(edges), prices), at_zero)


def _blocks(sizes: Floats, prices: Floats) -> dict[str, Any]:
    return {"type": "blocks", "blocks": _pairs(sizes, prices)}


def _points(mw: Floats, prices: Floats) -> dict[str, Any]:
    return {"type": "points", "points": _pairs(mw, prices)}


def _pairs(mw: Floats, prices: Floats) -> list[dict[str, float]]:
    return [{"mw": size + 0.0, "price": price} for size, price in zip(mw.tolist(), prices.tolist(), strict=True)]
