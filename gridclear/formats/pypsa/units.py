"""Generators and loads, as offers, bids and loads."""

from collections import Counter

import numpy as np

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.formats.matpower import STAND_IN_MW
from gridclear.formats.pypsa.commitment import can_be_off, commitment_fields
from gridclear.formats.pypsa.component import Component, Json, Numbers
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.operation import activity, in_service, output_ends, output_range
from gridclear.formats.pypsa.parts import Parts, finite
from gridclear.formats.pypsa.ramps import limits_over_time
from gridclear.formats.pypsa.snapshots import Horizon
from gridclear_schemas.base import MAX_ID_LENGTH

KINDS = {
    "generators": "generator",
    "links": "link",
    "processes": "process",
    "storage_units": "storage unit",
    "stores": "store",
}


def add_generator(generator: Component, network: Network, horizon: Horizon | None, parts: Parts) -> None:
    if not 1e-9 < abs(sign := generator.number("sign", 1)) < 1e9:
        raise generator.error("sign must not be 0")
    if horizon and can_be_off(generator, network):
        low, high = output_ends(generator, network)
        output, fields = (np.minimum(low, high), high), commitment_fields(generator, sign, network, horizon)
        fields["in_service"] = activity(generator, network) & (low <= high)  # with no output left, it is just off
    else:
        output, fields = output_range(generator, network), {}
    limits = limits_over_time(generator, sign, network, horizon) | fields
    add_unit(generator, place(generator, network), sign, output, limits, parts)


def add_unit(
    component: Component, item: Json, sign: float, output: tuple[Numbers, Numbers], limits: Json, parts: Parts
) -> None:
    """Its bus receives `sign` times its `output`, which bears the cost.

    What can only consume is demand, unless it has `limits` over time, which only an offer can have.
    """
    kind, notes = KINDS[component.table], parts.notes
    low, high = (sign * mw + 0.0 for mw in (output if sign > 0 else output[::-1]))
    price = component.over("marginal_cost") / sign + 0.0
    slope = 2 * component.over("marginal_cost_quadratic") / sign**2
    if limits or (high > 0).any() or (not low.any() and sign > 0):
        if (low <= -UNLIMITED_MW).any():
            low = np.where(low <= -UNLIMITED_MW, -STAND_IN_MW, low)
            notes[f"Consumption with no limit is limited to {STAND_IN_MW:,.0f} MW"].append(item["id"])
        if technology := component.text("carrier").strip()[:MAX_ID_LENGTH]:
            item = item | {"technology": technology}
        parts.add("offers", item | {"min_mw": low} | _most(component, high) | curves(price, slope) | limits, kind)
    elif (low == high).all() and not price.any() and not slope.any():
        notes[f"These {component.table} consume a fixed amount, so are loads"].append(item["id"])
        parts.add("loads", item | {"mw": 0.0 - low}, kind)
    else:
        note = (
            f"These {component.table} only consume, so are bids, and PyPSA's objective is the cost less their benefit"
        )
        notes[note].append(item["id"])
        parts.add(
            "bids", item | {"min_mw": 0.0 - high} | _most(component, 0.0 - low) | curves(price, 0.0 - slope), kind
        )


def _most(component: Component, mw: Numbers) -> Json:
    """A profile where that gives the very same MW: units can share one, and max_mw stays the capacity."""
    factors = component.over("p_max_pu", 1)
    if len(factors) > 1 and np.abs(factors).max() < UNLIMITED_MW and mw.max() < UNLIMITED_MW:
        for size in (component.number(name) for name in ("p_nom", "p_nom_opt", "p_nom_set")):
            if 0 < size < UNLIMITED_MW and np.array_equal(size * factors, mw):
                return {"max_mw": size, "profile": factors}
    return {"max_mw": finite(mw)}


def curves(price: Numbers, slope: Numbers) -> Json:
    """The most usual curve is the plain one, and the series has the others."""
    pairs = list(zip(*(each.tolist() for each in np.broadcast_arrays(price, slope)), strict=True))
    counts = Counter(pairs)
    made: dict[tuple[float, ...], Json] = {
        pair: {"type": "linear", "intercept": pair[0], "slope": pair[1]} for pair in counts
    }
    usual = made.pop(max(counts, key=counts.__getitem__))
    return {"curve": usual} | ({"series": {"curve": [made.get(pair) for pair in pairs]}} if made else {})


def add_load(load: Component, network: Network, parts: Parts) -> None:
    sign = -load.number("sign", -1)
    power = {"mw": sign * load.over("p_set") + 0.0, "mvar": sign * load.over("q_set") + 0.0}
    parts.add("loads", place(load, network) | power, "load")


def place(unit: Component, network: Network) -> Json:
    return {"id": unit.name, "bus": unit.text("bus"), "in_service": in_service(unit, network)}
