"""Storage units and stores, as a market's storage."""

import math

import numpy as np

from gridclear.formats.matpower import STAND_IN_MW
from gridclear.formats.pypsa.component import Component, Json, Numbers
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.operation import MAY_DIFFER, activity, capacity, check_range, set_points, steady, times
from gridclear.formats.pypsa.parts import Parts
from gridclear.formats.pypsa.snapshots import Horizon
from gridclear.formats.pypsa.units import KINDS, curves, place

STAND_IN_MWH = 1e9
_LEAST_EFFICIENCY = 0.001
# What each table calls the level's start, its set points, and the flag for ending where it starts.
_NAMES = {
    "storage_units": ("state_of_charge_initial", "state_of_charge_set", "cyclic_state_of_charge"),
    "stores": ("e_initial", "e_set", "e_cyclic"),
}


def add_storage(store: Component, network: Network, horizon: Horizon, parts: Parts) -> None:
    item, kind = place(store, network), KINDS[store.table]
    if not item["in_service"].any():
        parts.add("storage", item | {"max_mw": 0.0, "max_mwh": 0.0}, kind)
        return
    sign = store.positive("sign", 1)
    if not (is_free := np.isnan(fixed := set_points(store, network))).any():
        parts.add("offers", item | _fixed_output(store, sign, fixed, network), kind)
        return
    if not is_free.all():
        network.notes[f"The p_set of {store.table} is left out, as it has gaps, {MAY_DIFFER}"].append(store.name)
    cost = steady(store, "marginal_cost", store.over("marginal_cost"), network) / sign
    if store.table == "stores":
        size = capacity(store, "e_nom", network.notes)
        room = times(store.over("e_min_pu"), size), times(store.over("e_max_pu", 1), size)
        item |= _levels(store, sign, room, network, horizon)
        # Its cost is on the net output, so charging earns it back.
        item |= {"max_mw": _ample_mw(store, item, network, horizon), "cycle_cost": cost, "charge_cost": 0.0 - cost}
    else:
        size = capacity(store, "p_nom", network.notes)
        room = np.zeros(1), times(np.array([store.number("max_hours", 1)]), size)
        item |= _levels(store, sign, room, network, horizon) | _power(store, sign * size, network)
        item["cycle_cost"] = cost
    parts.add("storage", item, kind)


def _fixed_output(store: Component, sign: float, fixed: Numbers, network: Network) -> Json:
    network.notes[f"These {store.table} are fixed at p_set, so are offers, with no level"].append(store.name)
    store.honoured.add("marginal_cost_quadratic")
    pays = (fixed > 0) | (store.table == "stores")  # a storage unit's costs are on its dispatch alone
    price, slope = store.over("marginal_cost") / sign, 2 * store.over("marginal_cost_quadratic") / sign**2
    return {"min_mw": sign * fixed, "max_mw": sign * fixed} | curves(price * pays + 0.0, slope * pays + 0.0)


def _power(unit: Component, size: float, network: Network) -> Json:
    """A storage unit's limits and efficiencies."""
    fields: Json = {}
    for name, shares, limit, attribute, efficiency in (
        ("p_max_pu", unit.over("p_max_pu", 1), "max_mw", "efficiency_dispatch", "discharge_efficiency"),
        ("p_min_pu", 0.0 - unit.over("p_min_pu", -1), "max_charge_mw", "efficiency_store", "charge_efficiency"),
    ):
        if (shares < 0).any():
            raise unit.error(f"the sign of its {name} leaves PyPSA no dispatch")
        fields[limit] = _within(unit, times(shares, size), STAND_IN_MW, "MW", network)
        # A reservoir that cannot pump often has an efficiency of 0 for it.
        fields[efficiency] = steady(unit, attribute, unit.over(attribute, 1), network) if fields[limit].any() else 1.0
        if not _LEAST_EFFICIENCY <= fields[efficiency] <= 1:
            raise unit.error(f"{attribute} must be from {_LEAST_EFFICIENCY} to 1, unless {name} is 0")
    is_lossy = fields["charge_efficiency"] * fields["discharge_efficiency"] < 1
    if (is_lossy or (unit.over("marginal_cost") < 0).any()) and (fields["max_mw"] * fields["max_charge_mw"]).any():
        note = (
            "PyPSA lets storage_units charge and discharge in full at once. Here they divide each period between "
            "the two, which differs only where wasting energy pays"
        )
        network.notes[note].append(unit.name)
    return fields


def _levels(store: Component, sign: float, room: tuple[Numbers, Numbers], network: Network, horizon: Horizon) -> Json:
    """The fields about energy. `room` is the least and the most that it holds, in PyPSA's MWh."""
    initial_name, set_name, _ = _NAMES[store.table]
    notes, is_cyclic = network.notes, _is_cyclic(store, network, horizon)
    if not math.isclose(scale := horizon.energy_scale("stores", store), 1):
        note = f"The objective weighting is {scale:g} times that of stores, so the MWh of these are multiplied by that"
        notes[note].append(store.name)
    if not 0 <= (loss := steady(store, "standing_loss", store.over("standing_loss"), network)) < 1:
        raise store.error("standing_loss must be at least 0, and below 1")
    loss = loss if scale == 1 else min(1 - (1 - loss) ** (1 / scale), 1 - 1e-12)
    targets = store.over(set_name, math.nan)
    fault = "its limits" if np.isnan(targets).all() else f"its limits and {set_name}"
    ends = np.fmax(room[0], targets), np.fmin(room[1], targets)
    check_range(store, network, ends, f"{fault} leave no level", "MWh")
    low, high = (_within(store, sign * scale * each, STAND_IN_MWH, "MWh", network) for each in ends)
    initial = 0.0 if is_cyclic else sign * scale * store.number(initial_name)
    if (depth := -min(float(low.min()), initial)) > 0:
        if loss:
            raise store.error("a level below 0 cannot be combined with a standing_loss")
        notes[f"These {store.table} may go below 0 MWh, so their levels count from the lowest"].append(store.name)
        low, high, initial = low + depth, high + depth, initial + depth
    inflow = store.over("inflow") if store.table == "storage_units" else np.zeros(1)
    if (inflow < 0).any():
        notes[f"An inflow below 0 is left out, {MAY_DIFFER}"].append(store.name)
    inflow = sign * np.maximum(inflow, 0)
    # PyPSA spares the initial level the first snapshot's standing loss, so ours starts higher by that loss.
    kept, top = (1 - loss) ** float(horizon.hours[0]), float(high.max())
    if initial > top * kept:
        inflow = inflow + np.eye(1, len(horizon.hours))[0] * (initial - top * kept) / horizon.hours[0]
        note = f"What these hold at first would not fit as initial_mwh, so the rest of {initial_name} is an inflow"
        notes[f"{note} in the first period, which may be spilled"].append(store.name)
    start = min(initial / kept, top) if kept else 0.0
    fields = {"min_mwh": low, "max_mwh": high, "initial_mwh": start, "inflow_mw": inflow}
    return fields | {"cyclic": is_cyclic, "standing_loss": loss}


def _is_cyclic(store: Component, network: Network, horizon: Horizon) -> bool:
    initial, _, cyclic = _NAMES[store.table]
    flags = [] if network.years is None else [f"{cyclic}_per_period", f"{initial}_per_period"]
    own = [flag for flag in flags if store.flag(flag)]
    if len(horizon.starts) and (own or not activity(store, network).all()):
        cause = own[0] if own else "build_year or lifetime"
        raise store.error(
            f"with its {cause}, its level does not run through all the investment periods: export one at a time"
        )
    return store.flag(flags[0] if own else cyclic)


def _ample_mw(store: Component, levels: Json, network: Network, horizon: Horizon) -> float:
    """A store has no limit in MW. This is twice what would fill or empty it in the shortest period."""
    mw = 2 * (levels["max_mwh"].max() / horizon.hours.min() + levels["inflow_mw"].max())
    if mw > STAND_IN_MW:
        network.notes[f"These stores are limited to {STAND_IN_MW:,.0f} MW"].append(store.name)
    return float(min(mw, STAND_IN_MW))


def _within(store: Component, values: Numbers, stand_in: float, unit: str, network: Network) -> Numbers:
    """With `stand_in` for what is infinite, or too large for a market."""
    if not (is_vast := np.abs(values) >= 100 * stand_in).any():
        return values
    network.notes[f"Storage with no limit is limited to {stand_in:,.0f} {unit}"].append(store.name)
    return np.where(is_vast, np.copysign(stand_in, values), values)
