"""Whether a market can clear at all, by programs that share no code with the engine."""

import json
from functools import cache

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse.csgraph import connected_components

from gridclear.errors import Infeasible
from tests.ac_oracle import end_powers
from tests.markets import clear
from tests.oracle import Lines, best_welfare, bounds_of, flow_range, mw_range, outages, signed_units

MW = 1e-6
MOST_DRAWS = 50


def clear_or_confirm_refusal(market):
    """The result, or None for a refusal that is right."""
    try:
        return clear(market)
    except Infeasible as refusal:
        assert not can_clear(market), f"it has a dispatch, yet was refused: {refusal.detail}"
        return None


def markets_that_clear(draw, seed):
    """Each market with its result, from `draw(seed)` on through seeds of the same parity. Fails if they run out."""
    for attempt in range(MOST_DRAWS):
        market = draw(seed + 100_000 * attempt)
        if result := clear_or_confirm_refusal(market):
            yield market, result
    raise AssertionError(f"none of {MOST_DRAWS} markets would do")


def can_clear(market):
    """Exact under DC. Under losses and AC a true answer has a dispatch to show, and a false one is a local verdict."""
    if market.get("rules", {}).get("power_flow", "dc") == "dc":
        return best_welfare(market) is not None
    return _has_nonlinear_dispatch(json.dumps(market))


@cache
def _has_nonlinear_dispatch(text):
    market = json.loads(text)
    grid, ranges = Lines(market), []

    def variables(bounds):
        ranges.extend(bounds)
        return slice(len(ranges) - len(bounds), len(ranges))

    units = [each for each in signed_units(market) if each[2].get("in_service", True)]
    mw = variables([_injection_range(market, sign, unit) for _, sign, unit in units])
    sent = variables([flow_range(link) for link in grid.links])
    network = _ac if market["rules"]["power_flow"] == "ac" else _dc_with_losses
    network_errors = network(market, grid, units, variables)
    ways = [grid.link_columns(link) for link in grid.links]
    lower, upper = np.array(ranges, float).reshape(-1, 2).T
    if (lower > upper).any():
        return False
    start = np.array([(low + high) / 2 if 0 < low < high < np.inf else np.clip(0.0, low, high) for low, high in ranges])
    is_free = lower < upper

    def errors(free):
        point = start.copy()
        point[is_free] = free
        from_links = np.zeros(len(grid.buses))
        for flow, (forwards, backwards, fixed) in zip(point[sent], ways, strict=True):
            from_links += max(flow, 0) * forwards + max(-flow, 0) * backwards + fixed
        return network_errors(point, point[mw], from_links)

    # The bounds are errors too, so that a plain Gauss-Newton search can end exactly on them.
    def with_bounds(free):
        return np.append(errors(free), _excess(free, lower[is_free], upper[is_free]))

    if not is_free.any():
        return bool(np.abs(errors([])).max() < MW)
    found = least_squares(with_bounds, start[is_free], method="lm", max_nfev=100, ftol=1e-6, xtol=1e-14, gtol=1e-14)
    return bool(np.abs(found.fun).max() < MW)


def _injection_range(market, sign, unit):
    """A floor lets output be curtailed to nothing, and a cap lets demand be shed."""
    (low, high), (floor, cap) = sorted(sign * mw for mw in mw_range(unit)), bounds_of(market)
    return min(low, 0) if floor > -np.inf else low, max(high, 0) if cap < np.inf else high


def _excess(value, lower, upper):
    return np.ravel(value - np.clip(value, lower, upper))


def _interface_errors(grid, flow):
    return [_excess(grid.weights(each) @ flow, *flow_range(each)) for each in grid.interfaces]


def _at_bus(grid, units):
    return np.array(grid.buses)[:, None] == np.array([unit["bus"] for *_, unit in units], str)


def _dc_with_losses(market, grid, units, variables):
    """Adds the flows to the variables, and returns the function that gives every error in MW."""
    flows, at_bus, after_outages = variables(list(zip(grid.lower, grid.upper, strict=True))), _at_bus(grid, units), []
    for left in filter(None, outages(market).values()) if "contingency_penalty" not in market["rules"] else ():
        solver = np.linalg.pinv(np.vstack([left.incidence.T, left.law]))
        by_bus, by_loop = np.hsplit(solver, [len(grid.buses)])
        after_outages.append((by_bus @ grid.incidence.T, by_loop @ left.law_target, left.emergency_limit))

    def errors(point, mw, from_links):
        flow = point[flows]
        drawn = grid.incidence.T @ flow + np.abs(grid.incidence.T) @ (grid.resistance * flow**2) / 2
        limits = [_excess(effect @ flow + shift, -limit, limit) for effect, shift, limit in after_outages]
        laws = [at_bus @ mw + from_links - drawn, grid.law @ flow - grid.law_target]
        return np.concatenate([*laws, *limits, *_interface_errors(grid, flow)])

    return errors


def _reactive_range(kind, sign, unit):
    """The MVAr that a unit injects for each MW, and the range of what it injects beside that."""
    if kind == "loads":
        per_mw = unit.get("mvar", 0) / unit["mw"] if unit["mw"] else 0
        return per_mw, *[per_mw * unit["mw"] - unit.get("mvar", 0)] * 2
    if kind == "bids" and not {"min_mvar", "max_mvar"} & set(unit):
        return np.tan(np.arccos(unit.get("power_factor", 1))), 0, 0
    return 0, *sorted(sign * mvar for mvar in (unit.get("min_mvar", -np.inf), unit.get("max_mvar", np.inf)))


def _ac(market, grid, units, variables):
    """As `_dc_with_losses`. Voltages are in hundredths and angles in degrees, to be of the size of the MW."""
    buses, at_bus = market["network"]["buses"], _at_bus(grid, units)
    island = connected_components(np.abs(grid.incidence.T) @ np.abs(grid.incidence))[1]
    has_link = [any(bus in (link["from_bus"], link["to_bus"]) for link in grid.links) for bus in grid.buses]
    is_live = np.isin(island, island[at_bus.any(axis=1) | has_link])
    levels = np.array([(bus.get("min_voltage", 0.9), bus.get("max_voltage", 1.1)) for bus in buses])
    is_shunt = np.array([unit.get("shunt", False) for *_, unit in units], bool)
    shunts = at_bus @ (is_shunt * [complex(unit.get("mw", 0), unit.get("mvar", 0)) for *_, unit in units])
    shunts = shunts - 1j * np.array([bus.get("shunt_mvar", 0) for bus in buses])
    reactive = np.array([_reactive_range(*each) for each in units], float).reshape(-1, 3)
    ties = np.array([not line["reactance"] and not line.get("resistance") for line in grid.lines], bool)
    spreads = np.array([(line.get("min_angle", -np.inf), line.get("max_angle", np.inf)) for line in grid.lines])
    free = (-np.inf, np.inf)
    voltages, angles = variables(list(100 * levels * is_live[:, None])), variables([free] * len(buses))
    mvar, tie_flows = variables(list(reactive[:, 1:])), variables([free] * 2 * ties.sum())

    def errors(point, mw, from_links):
        voltage, spread = point[voltages] / 100, grid.incidence @ point[angles]
        powers, (tie_mw, tie_mvar) = end_powers(grid, voltage, np.radians(point[angles])), np.split(point[tie_flows], 2)
        powers[:, ties] = np.outer([1, -1], tie_mw + 1j * tie_mvar)
        drawn = powers[0] @ (grid.incidence > 0) + powers[1] @ (grid.incidence < 0) + shunts * voltage**2
        left = at_bus @ (~is_shunt * (mw + 1j * (reactive[:, 0] * mw + point[mvar]))) + from_links - drawn
        splits = [grid.splits[:, ties] @ flow for flow in (tie_mw, tie_mvar)]
        laws = [left.real, left.imag, grid.incidence[ties] @ point[voltages], spread[ties], *splits]
        limits = [_excess(np.abs(powers), 0, grid.limit), _excess(spread, *spreads.reshape(-1, 2).T)]
        return np.concatenate([*laws, *limits, *_interface_errors(grid, powers[0].real)])

    return errors
