"""When a component runs, how large it is, and the range of its output."""

import math

import numpy as np

from gridclear.formats.pypsa.component import Component, Flags, Notes, Numbers
from gridclear.formats.pypsa.network import Network
from gridclear.formats.pypsa.snapshots import snapshot_name

MAY_DIFFER = "so dispatch and prices may differ from PyPSA's"


def activity(component: Component, network: Network) -> Flags:
    """As in PyPSA, `build_year` and `lifetime` count only in a network with investment periods, and never on loads."""
    is_on = component.flag("active", True)
    if not is_on or network.years is None or component.table == "loads":
        return np.array([is_on])
    built = component.number("build_year")
    return (built <= network.years) & (network.years < built + component.number("lifetime", math.inf))


def is_active(component: Component, network: Network) -> bool:
    """Whether it runs in any snapshot that is read."""
    return bool(activity(component, network).any())


def in_service(component: Component, network: Network) -> Flags:
    """`activity`, with a warning where the years decide it."""
    is_on = activity(component, network)
    if network.years is not None and not is_on.all() and component.flag("active", True):
        years = ", ".join(f"{year:g}" for year in np.unique(network.years[~is_on])[:20])
        network.notes[f"By their build_year and lifetime, these are out of service in {years}"].append(component.name)
    return is_on


def capacity(component: Component, name: str, notes: Notes, nominal: float | None = None) -> float:
    """The attribute `name`, such as p_nom, unless a standard type gives `nominal`. Nothing is extended."""
    size = component.number(name) if nominal is None else nominal
    if not component.flag(f"{name}_extendable"):
        return size
    size = min(max(size, component.number(f"{name}_min")), component.number(f"{name}_max", math.inf))
    stated = (each for each in (f"{name}_set", f"{name}_opt") if not math.isnan(component.number(each, math.nan)))
    source = next(stated, None)
    fixed_at = source or f"{name}, within {name}_min and {name}_max"
    notes[f"Capacities with {name}_extendable are fixed at {fixed_at}, with no capital_cost"].append(component.name)
    return component.number(source) if source else size


def times(shares: Numbers, size: float) -> Numbers:
    """No share of an infinite size is 0."""
    return np.where(shares == 0, 0.0, shares * size)


def set_points(component: Component, network: Network) -> Numbers:
    """Its p_set, with NaN where it is free. Before version 1, a constant p_set was only for the power flow."""
    is_set = "p_set" in component.series or not network.is_before_v1
    return component.over("p_set", math.nan) if is_set else np.array([math.nan])


def output_range(component: Component, network: Network) -> tuple[Numbers, Numbers]:
    """The least and the most of its `p`."""
    low, high = output_ends(component, network)
    check_range(component, network, (low, high), "p_min_pu and p_max_pu leave no output", "MW")
    return np.minimum(low, high), high


def output_ends(component: Component, network: Network) -> tuple[Numbers, Numbers]:
    """The same as they are given, so they may cross."""
    fixed = set_points(component, network)
    if not (is_free := np.isnan(fixed)).all():
        network.notes["Outputs are fixed at p_set"].append(component.name)
    if not is_free.any():
        return fixed, fixed
    size = capacity(component, "p_nom", network.notes)
    low = np.where(is_free, times(component.over("p_min_pu"), size), fixed)
    high = np.where(is_free, times(component.over("p_max_pu", 1), size), fixed)
    return low, high


def check_range(component: Component, network: Network, ends: tuple[Numbers, Numbers], fault: str, unit: str) -> None:
    if (is_empty := (ends[0] > ends[1]) & activity(component, network)).any():
        at = int(np.argmax(is_empty))
        low, high = (np.broadcast_to(each, is_empty.shape)[at] for each in ends)
        when = f" in snapshot {snapshot_name(network.tables['snapshots'][at])[:60]!r}" if len(is_empty) > 1 else ""
        raise component.error(f"{fault}{when}: at least {low:g} {unit}, and at most {high:g}")


def steady(component: Component, name: str, values: Numbers, network: Network) -> float:
    """One value for what cannot vary in a market."""
    if (values == values[0]).all():
        return float(values[0])
    note = f"The {name} of these {component.table} varies, but its mean over the snapshots is used, {MAY_DIFFER}"
    if is_active(component, network):
        network.notes[note].append(component.name)
    return float(values.mean())
