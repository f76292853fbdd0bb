"""Generators and loads, as offers, bids and loads."""

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.formats.matpower import STAND_IN_MW
from gridclear.formats.pypsa.component import Component, Json
from gridclear.formats.pypsa.folder import Folder
from gridclear.formats.pypsa.operation import in_service, output_range
from gridclear.formats.pypsa.parts import Parts

KINDS = {"generators": "generator", "links": "link", "processes": "process"}


def add_generator(generator: Component, folder: Folder, parts: Parts) -> None:
    if not 1e-9 < abs(sign := generator.number("sign", 1)) < 1e9:
        raise generator.error("sign must not be 0")
    output = output_range(generator, folder, parts.notes)
    add_unit(generator, _place(generator, folder, parts), sign, output, parts)


def add_unit(component: Component, place: Json, sign: float, output: tuple[float, float], parts: Parts) -> None:
    """Its bus receives `sign` times its `output`, which bears the cost. What can only consume is demand."""
    kind, notes = KINDS[component.table], parts.notes
    low, high = sorted(sign * mw + 0.0 for mw in output)
    price = component.number("marginal_cost") / sign + 0.0
    slope = 2 * component.number("marginal_cost_quadratic") / sign**2
    if high > 0 or (low == 0 and sign > 0):
        if low <= -UNLIMITED_MW:
            low = -STAND_IN_MW
            notes[f"Consumption with no limit is limited to {STAND_IN_MW:,.0f} MW"].append(place["id"])
        curve = {"type": "linear", "intercept": price, "slope": slope}
        parts.add("offers", place | {"min_mw": low, "max_mw": _finite(high), "curve": curve}, kind)
    elif low == high and not price and not slope:
        notes[f"These {component.table} consume a fixed amount, so are loads"].append(place["id"])
        parts.add("loads", place | {"mw": 0.0 - low}, kind)
    else:
        note = (
            f"These {component.table} only consume, so are bids, and PyPSA's objective is the cost less their benefit"
        )
        notes[note].append(place["id"])
        curve = {"type": "linear", "intercept": price, "slope": 0.0 - slope}
        parts.add("bids", place | {"min_mw": 0.0 - high, "max_mw": _finite(0.0 - low), "curve": curve}, kind)


def add_load(load: Component, folder: Folder, parts: Parts) -> None:
    sign = -load.number("sign", -1)
    power = {"mw": sign * load.number("p_set") + 0.0, "mvar": sign * load.number("q_set") + 0.0}
    parts.add("loads", _place(load, folder, parts) | power, "load")


def _place(unit: Component, folder: Folder, parts: Parts) -> Json:
    return {"id": unit.name, "bus": unit.text("bus"), "in_service": in_service(unit, folder, parts.notes)}


def _finite(mw: float) -> float | None:
    return mw if mw < UNLIMITED_MW else None
