"""What ties a unit's snapshots together: its ramps and its limit on energy."""

import math

import numpy as np

from gridclear.formats.pypsa.component import Component, Json, Numbers
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.operation import capacity, is_active, times
from gridclear.formats.pypsa.parts import finite
from gridclear.formats.pypsa.snapshots import Horizon

_MOST_MWH = 1e12


def limits_over_time(unit: Component, sign: float, network: Network, horizon: Horizon | None) -> Json:
    """The fields of an offer whose MW are `sign` times the unit's `p`."""
    if horizon is None or not is_active(unit, network):
        return {}
    return _ramps(unit, sign, network, horizon) | _energy(unit, sign, horizon)


def _ramps(unit: Component, sign: float, network: Network, horizon: Horizon) -> Json:
    """PyPSA's are shares of p_nom from one snapshot to the next, however long those are."""
    unit.honoured |= {"ramp_limit_up", "ramp_limit_down", "p_init"}
    up, down = _shares(unit, "up", "start_up"), _shares(unit, "down", "shut_down")
    if np.isinf(up).all() and np.isinf(down).all():
        return {}
    size = abs(sign) * capacity(unit, "p_nom", network.notes)
    up, down = (np.where(np.isinf(each), math.inf, times(each, size)) / horizon.hours for each in (up, down))
    up[horizon.starts] = down[horizon.starts] = math.inf
    before = unit.number("p_init", math.nan)
    if unit.number("up_time_before", 1) <= 0:
        # PyPSA takes it to have been off. Only a committable unit can start.
        before = math.nan if unit.flag("committable") else 0.0
        if before == 0 and math.isfinite(up[0]):
            up[0] = 0
            network.notes["As in PyPSA, an up_time_before of 0 keeps these off in the first snapshot"].append(unit.name)
    rise, fall = (up, down) if sign > 0 else (down, up)
    initial = None if math.isnan(before) else sign * before + 0.0
    return {"ramp_up": finite(rise), "ramp_down": finite(fall), "initial_mw": initial}


def _shares(unit: Component, way: str, switching: str) -> Numbers:
    """A limit on starting or stopping makes the missing ramp all of p_nom, even if the unit is not committable."""
    has_switching_limit = not math.isnan(unit.number(f"ramp_limit_{switching}", math.nan))
    shares = unit.over(f"ramp_limit_{way}", 1 if has_switching_limit else math.inf)
    if (shares < 0).any():
        raise unit.error(f"ramp_limit_{way} must not be negative")
    return shares


def _energy(unit: Component, sign: float, horizon: Horizon) -> Json:
    most = unit.number("e_sum_max", math.inf)
    if unit.table != "generators" or sign < 0 or not 0 <= most < math.inf:
        return {}
    unit.honoured.add("e_sum_max")
    mwh = sign * most * horizon.energy_scale("generators", unit)
    return {"max_mwh": mwh} if mwh <= _MOST_MWH else {}
