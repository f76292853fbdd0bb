"""A thermal generator of PGLib-UC as an offer."""

import math
from itertools import pairwise

from gridclear.formats.pglib_uc.layout import Json, Thermal, fault
from gridclear_schemas.base import UNLIMITED_MW

_MW_ROUNDING = 1e-9
_COST_ROUNDING = 1e-5  # of the largest cost: a cent in a thousand

_Point = tuple[float, float]  # MW, and the whole cost of an hour at it


def thermal_offer(unit: Thermal) -> Json:
    unit.check()
    return {
        "min_mw": unit.power_output_minimum,
        "max_mw": unit.power_output_maximum,
        **_costs(unit),
        "ramp_up": _limit(unit.ramp_up_limit),
        "ramp_down": _limit(unit.ramp_down_limit),
        "ramp_limits_reserves": True,
        "initial_mw": unit.power_output_t0 if unit.unit_on_t0 else None,
        "commitment": _commitment(unit),
    }


def _commitment(unit: Thermal) -> Json:
    """PGLib-UC's ramps act on the output above the minimum, which is 0 when off, so they limit starts and stops too."""
    least, before_stop = unit.power_output_minimum, unit.ramp_shutdown_limit
    stop_mw = min(before_stop, least + unit.ramp_down_limit)
    return {
        **_start_costs(unit),
        "min_up_hours": unit.time_up_minimum,
        "min_down_hours": unit.time_down_minimum,
        "start_mw": _limit(min(unit.ramp_startup_limit, least + unit.ramp_up_limit)),
        "stop_mw": _limit(stop_mw),
        "stop_capacity_mw": _stop_capacity(unit) if before_stop > stop_mw else None,
        "must_run": unit.must_run,
        "initial_on": unit.unit_on_t0,
        "initial_hours": unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0,
    }


def _limit(mw: float) -> float | None:
    return mw if mw < UNLIMITED_MW else None


def _stop_capacity(unit: Thermal) -> float:
    """Left out it would be stop_mw, so the unit's size stands for no limit."""
    return unit.ramp_shutdown_limit if unit.ramp_shutdown_limit < UNLIMITED_MW else unit.power_output_maximum


def _start_costs(unit: Thermal) -> Json:
    first, *later = unit.startup
    for hotter, colder in pairwise(unit.startup):
        if colder.lag <= hotter.lag:
            raise fault(f"startup must be in order of lag, but {colder.lag:g} follows {hotter.lag:g}")
        if colder.cost < hotter.cost:
            raise fault(f"startup costs must not fall with lag, but {colder.cost:.12g} follows {hotter.cost:.12g}")
    if first.lag > max(unit.time_down_minimum, 1) and first.cost < unit.startup[-1].cost:
        raise fault(
            f"the first lag of startup, {first.lag:g}, is above time_down_minimum, {unit.time_down_minimum:g}, "
            "so a quicker start has no cost of its own: make the two equal"
        )
    return {"start_cost": first.cost, "start_costs": [{"hours_off": tier.lag, "cost": tier.cost} for tier in later]}


def _costs(unit: Thermal) -> Json:
    """The first block runs from 0 MW at the price above the minimum. fixed_cost makes up the cost at the minimum."""
    points = _convex(_points(unit))
    least, cost = points[0]
    if len(points) == 1:
        price = cost / least if least else 0.0
        return {"curve": _blocks([(least, price)]), "fixed_cost": 0.0 if least else cost}
    prices = [_price(*pair) for pair in pairwise(points)]
    sizes = [high - low for low, high in pairwise([0.0, *(mw for mw, _ in points[1:])])]
    return {"curve": _blocks(list(zip(sizes, prices, strict=True))), "fixed_cost": cost - prices[0] * least}


def _blocks(blocks: list[tuple[float, float]]) -> Json:
    return {"type": "blocks", "blocks": [{"mw": mw, "price": price} for mw, price in blocks]}


def _points(unit: Thermal) -> list[_Point]:
    """From the minimum output to the maximum, each at more MW than the last."""
    given = unit.piecewise_production
    for point, word, end in ((given[0], "starts", "minimum"), (given[-1], "ends", "maximum")):
        if not _is_same(point.mw, mw := getattr(unit, f"power_output_{end}")):
            raise fault(f"piecewise_production {word} at {point.mw:.12g} MW, but power_output_{end} is {mw:.12g}")
    points = [(unit.power_output_minimum, given[0].cost)]
    for point in given[1:]:
        mw, cost = points[-1]
        if not _is_same(point.mw, mw):
            if point.mw < mw:
                raise fault(f"piecewise_production must be in order of mw, but {point.mw:.12g} follows {mw:.12g}")
            points.append((point.mw, point.cost))
        elif not math.isclose(point.cost, cost, rel_tol=_COST_ROUNDING):
            raise fault(f"piecewise_production has two costs at {mw:.12g} MW")
    return [*points[:-1], (unit.power_output_maximum, points[-1][1])]


def _convex(points: list[_Point]) -> list[_Point]:
    """Without the points that rounding put above the line between their neighbours. PGLib-UC's model uses none."""
    hull: list[_Point] = []
    allowed = _COST_ROUNDING * max(abs(cost) for _, cost in points)
    for point in points:
        while len(hull) > 1 and (before := _price(hull[-2], hull[-1])) > (after := _price(hull[-1], point)):
            mw, _ = hull.pop()
            if (before - _price(hull[-1], point)) * (mw - hull[-1][0]) > allowed:
                raise fault(
                    f"piecewise_production is not convex: at {mw:.12g} MW its marginal cost falls from {before:.6g} "
                    f"to {after:.6g}"
                )
        hull.append(point)
    return hull


def _price(low: _Point, high: _Point) -> float:
    return (high[1] - low[1]) / (high[0] - low[0])


def _is_same(mw: float, other: float) -> bool:
    return math.isclose(mw, other, rel_tol=_MW_ROUNDING, abs_tol=_MW_ROUNDING)
