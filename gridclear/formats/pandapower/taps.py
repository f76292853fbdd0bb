"""Tap changers, as complex factors on the rated voltages of a transformer's windings."""

import cmath
import math
from collections import defaultdict

from gridclear.errors import InvalidInput
from gridclear.formats.pandapower.frames import Json, Net, Notes, row_at_step


def at_tap(name: str, row: Json, net: Net) -> Json:
    """The transformer `name`, with the values that its tap table, if any, has for the present position."""
    if row.get("tap_dependent_impedance"):
        detail = f"{name!r} takes its impedance from a spline, which is not read"
        raise InvalidInput.at("", f"{detail}: set its values, and tap_dependent_impedance to false")
    if not row.get("tap_dependency_table"):
        return row
    step = row_at_step(net, "trafo_characteristic_table", name, row, "tap_pos")
    return row | {key: each for key, each in step.items() if key.startswith(("vk", "voltage_ratio", "angle_deg"))}


def tap_factors(name: str, row: Json, net: Net, notes: Notes) -> defaultdict[str, complex]:
    """The factor on each side, from both tap changers. `row` comes from `at_tap`."""
    factors: defaultdict[str, complex] = defaultdict(lambda: 1)
    for tap in ("tap", "tap2"):
        if tap == "tap" and row.get("tap_dependency_table"):
            factor = cmath.rect(row["voltage_ratio"], math.radians(row["angle_deg"]))
        else:
            factor = _factor(name, row, tap, net, notes)
        factors[row.get(f"{tap}_side", "")] *= factor
    return factors


def _factor(name: str, row: Json, tap: str, net: Net, notes: Notes) -> complex:
    steps = row.get(f"{tap}_pos", row.get(f"{tap}_neutral", 0)) - row.get(f"{tap}_neutral", 0)
    share, angle = row.get(f"{tap}_step_percent", 0) / 100, math.radians(row.get(f"{tap}_step_degree", 0))
    if not steps or not (share or angle):
        return 1
    kind = row.get(f"{tap}_changer_type")
    if kind is None and (net.is_before_v3 or f"{tap}_phase_shifter" in row):
        kind = "Ideal" if row.get(f"{tap}_phase_shifter") else "Ratio"
        if (kind == "Ideal") == bool(share):
            notes[f"{tap}_phase_shifter is read as in pandapower 2; pandapower 3 converts it otherwise"].append(name)
    needed = [f"{tap}_neutral", f"{tap}_side"]
    if row.get("tap_at_star_point") and kind != "Ideal" and not net.is_before_v3:
        needed.append(f"{tap}_step_degree")
    missing = [key for key in needed if key not in row]
    if missing or kind not in ("Ideal", "Ratio", "Symmetrical"):
        lacking = missing[0] if missing else f"{tap}_changer_type of Ratio, Symmetrical or Ideal"
        notes[f"As in pandapower, {tap}_pos has no effect where there is no {lacking}"].append(name)
        return 1
    if kind != "Ideal":
        return 1 + cmath.rect(steps * share, angle)
    if share and angle:
        detail = f"{name!r} has an ideal phase shifter with both {tap}_step_percent and {tap}_step_degree: keep one"
        raise InvalidInput.at("", detail)
    return cmath.rect(1, steps * angle if angle else 2 * math.asin(steps * share / 2))
