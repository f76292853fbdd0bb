"""Whether a component runs in the first snapshot, how large it is, and the range of its output."""

import math

from gridclear.formats.pypsa.component import Component, Notes
from gridclear.formats.pypsa.folder import Folder


def is_active(component: Component, folder: Folder) -> bool:
    """As in PyPSA, `build_year` and `lifetime` count only in a network with investment periods, and never on loads."""
    if not component.flag("active", True):
        return False
    if folder.period is None or component.table == "loads":
        return True
    built = component.number("build_year")
    return built <= folder.period < built + component.number("lifetime", math.inf)


def in_service(component: Component, folder: Folder, notes: Notes) -> bool:
    """`is_active`, with a warning where the years decide it."""
    is_on = is_active(component, folder)
    if not is_on and component.flag("active", True):
        notes[f"By their build_year and lifetime, these are out of service in {folder.period:g}"].append(component.name)
    return is_on


def capacity(component: Component, name: str, notes: Notes, nominal: float | None = None) -> float:
    """The attribute `name`, p_nom or s_nom, unless a standard type gives `nominal`. Nothing is extended."""
    size = component.number(name) if nominal is None else nominal
    if not component.flag(f"{name}_extendable"):
        return size
    size = min(max(size, component.number(f"{name}_min")), component.number(f"{name}_max", math.inf))
    stated = (each for each in (f"{name}_set", f"{name}_opt") if not math.isnan(component.number(each, math.nan)))
    source = next(stated, None)
    fixed_at = source or f"{name}, within {name}_min and {name}_max"
    notes[f"Capacities with {name}_extendable are fixed at {fixed_at}, with no capital_cost"].append(component.name)
    return component.number(source) if source else size


def output_range(component: Component, folder: Folder, notes: Notes) -> tuple[float, float]:
    """The least and the most of its `p`."""
    # Before version 1, a constant p_set was only for the power flow.
    is_set = "p_set" in component.varying or not folder.is_before_v1
    if is_set and not math.isnan(fixed := component.number("p_set", math.nan)):
        notes["Outputs are fixed at p_set"].append(component.name)
        return fixed, fixed
    size = capacity(component, "p_nom", notes)
    low, high = component.number("p_min_pu"), component.number("p_max_pu", 1)
    low, high = low and low * size, high and high * size
    if low > high and is_active(component, folder):
        raise component.error(f"p_min_pu and p_max_pu leave no output: at least {low:g} MW, and at most {high:g}")
    return min(low, high), high
