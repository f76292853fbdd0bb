"""Committable generators, as offers that may be off."""

import math

import numpy as np

from gridclear.formats.pypsa.component import Component, Json, Numbers
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.operation import MAY_DIFFER, activity, capacity, is_active, set_points
from gridclear.formats.pypsa.schema import COMMITMENT
from gridclear.formats.pypsa.snapshots import Horizon
from gridclear_schemas.base import UNLIMITED_MW

_SWITCHING = {"start_mw": ("start_up", "up"), "stop_mw": ("shut_down", "down")}


def can_be_off(unit: Component, network: Network) -> bool:
    """An offer cannot be made of modules that are each on or off, nor be held on in only some periods."""
    if not unit.flag("committable") or not is_active(unit, network) or unit.number("p_nom_mod") > 0:
        return False
    fixed = set_points(unit, network)
    if not np.isnan(fixed).all():
        return bool((np.abs(fixed) > 0).all())
    return capacity(unit, "p_nom", network.notes) < UNLIMITED_MW


def commitment_fields(unit: Component, sign: float, network: Network, horizon: Horizon) -> Json:
    """The fields of an offer whose MW are `sign` times the unit's `p`."""
    unit.honoured |= {"committable", *COMMITMENT}
    up, down = (_count(unit, f"min_{way}_time") for way in ("up", "down"))
    up_hours, down_hours = (_hours(unit, count, network, horizon) for count in (up, down))
    is_on, owed = _initial_state(unit, up, down, network)
    so_far = (up_hours if is_on else down_hours) - horizon.hours[:owed].sum()
    commitment = {
        "start_cost": _amount(unit, "start_up_cost"),
        "stop_cost": _amount(unit, "shut_down_cost"),
        "min_up_hours": up_hours,
        "min_down_hours": down_hours,
        **_switching_limits(unit, sign, network),
        "must_run": not np.isnan(set_points(unit, network)).all(),
        "initial_on": is_on,
        "initial_hours": max(float(so_far), 0.0) if owed else None,
    }
    has_limits = any(commitment.get(field) is not None for field in _SWITCHING)
    if len(horizon.starts) and (has_limits or not activity(unit, network).all()):
        note = f"Starts and stops between investment periods count like any others, {MAY_DIFFER}"
        network.notes[note].append(unit.name)
    fields = {"commitment": commitment, "fixed_cost": unit.over("stand_by_cost")}
    return fields if is_on else fields | {"initial_mw": None}


def _amount(unit: Component, name: str) -> float:
    if not 0 <= (value := unit.number(name, COMMITMENT[name])) < math.inf:
        raise unit.error(f"{name} must be finite and not negative")
    return value


def _count(unit: Component, name: str) -> int:
    if (value := _amount(unit, name)) % 1:
        raise unit.error(f"{name} must be a whole number of snapshots")
    return int(value)


def _hours(unit: Component, snapshots: int, network: Network, horizon: Horizon) -> float:
    if (hours := horizon.hours_of(snapshots)) is not None:
        return hours
    note = f"Minimum up and down times count snapshots of unequal length, so are taken at the mean length, {MAY_DIFFER}"
    network.notes[note].append(unit.name)
    return snapshots * float(horizon.hours.mean())


def _initial_state(unit: Component, min_up: int, min_down: int, network: Network) -> tuple[bool, int]:
    """Whether it is on, and for how many snapshots it must stay so."""
    up, down = _count(unit, "up_time_before"), _count(unit, "down_time_before")
    stays_on, stays_off = (
        max(least - so_far, 0) if so_far else 0 for least, so_far in ((min_up, up), (min_down, down))
    )
    if stays_on and stays_off:
        raise unit.error("up_time_before keeps it on, and down_time_before keeps it off: set one of them to 0")
    if up and stays_off:
        note = (
            "These have both an up_time_before and a down_time_before. As in PyPSA they stay off for all of "
            "min_down_time, but without a shut_down_cost in the first snapshot"
        )
        network.notes[note].append(unit.name)
        return False, min_down
    return bool(up), stays_on or stays_off


def _switching_limits(unit: Component, sign: float, network: Network) -> Json:
    size, limits = capacity(unit, "p_nom", network.notes), {}
    for field, (switching, way) in _SWITCHING.items():
        name, ramp = f"ramp_limit_{switching}", unit.over(f"ramp_limit_{way}", math.nan)
        if math.isnan(unit.number(name, math.nan)) and np.isnan(ramp).all():
            continue
        share = _amount(unit, name)
        _note_floor(unit, share - np.nan_to_num(ramp, nan=1), network)
        if share >= unit.over("p_max_pu", 1).max():
            continue
        if sign > 0:
            limits[field] = share * sign * size
        else:
            network.notes[f"The {name} of generators with a negative sign is left out, {MAY_DIFFER}"].append(unit.name)
    return limits


def _note_floor(unit: Component, floor: Numbers, network: Network) -> None:
    """PyPSA's one row for a rise also holds at a stop, where it is a floor on the output. So with a fall at a start."""
    if floor.max() > unit.over("p_min_pu").min() + 1e-9:
        note = (
            "PyPSA lets these stop only from ramp_limit_start_up less ramp_limit_up or more, and start only at "
            f"ramp_limit_shut_down less ramp_limit_down or more. Here p_min_pu is enough, {MAY_DIFFER}"
        )
        network.notes[note].append(unit.name)
