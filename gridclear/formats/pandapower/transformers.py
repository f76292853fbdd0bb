"""Transformers of two and three windings, as lines in the pi model."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise

from gridclear.formats.pandapower.frames import Json, Net, Notes
from gridclear.formats.pandapower.network import ends, limit
from gridclear.formats.pandapower.taps import at_tap, tap_factors

_SIDES = ("hv", "mv", "lv")


def two_windings(net: Net, notes: Notes) -> Iterator[Json]:
    opened = {each["element"] for each in net.tables["switch"] if each["et"] == "t" and not each.get("closed", True)}
    for stored in net.tables["trafo"]:
        line = ends("trafo", stored, stored["hv_bus"], stored["lv_bus"], stored["index"] not in opened)
        row = at_tap(line["id"], stored, net)
        taps, rating = tap_factors(line["id"], row, net, notes), row["sn_mva"] * row.get("parallel", 1)
        high, low = (taps[side] * row[f"vn_{side}_kv"] / net.kv[row[f"{side}_bus"]] for side in ("hv", "lv"))
        leakage = _leakage(row["vk_percent"], row["vkr_percent"]) * net.base_mva / rating
        magnetising = _magnetising(row, row["sn_mva"]) * rating / net.base_mva
        shares = row.get("leakage_resistance_ratio_hv", 0.5), row.get("leakage_reactance_ratio_hv", 0.5)
        line |= _pi_model(leakage, magnetising, high, low, row.get("shift_degree", 0), shares)
        yield line | limit(line, row, rating * row.get("df", 1), notes)


def three_windings(net: Net, notes: Notes) -> Iterator[Json]:
    """A star of three lines, from each bus to a new bus at the voltage of hv_bus."""
    switches = (each for each in net.tables["switch"] if each["et"] == "t3")
    opened = {(each["element"], each["bus"]) for each in switches if not each.get("closed", True)}
    for stored in net.tables["trafo3w"]:
        star = f"trafo3w{stored['index']}"
        row = at_tap(star, stored, net)
        taps = tap_factors(star, row, net, notes)
        # hv to mv, mv to lv and lv to hv, each measured on the smaller of its two ratings
        pairs = [
            _leakage(row[f"vk_{side}_percent"], row[f"vkr_{side}_percent"])
            * net.base_mva
            / min(row[f"sn_{side}_mva"], row[f"sn_{other}_mva"])
            for side, other in pairwise((*_SIDES, "hv"))
        ]
        for at, side in enumerate(_SIDES):
            bus, rating = row[f"{side}_bus"], row[f"sn_{side}_mva"]
            at_bus, at_star = row[f"vn_{side}_kv"] / net.kv[bus], row["vn_hv_kv"] / net.kv[row["hv_bus"]]
            if row.get("tap_at_star_point"):
                at_star /= taps[side]
            else:
                at_bus *= taps[side]
            leakage = (pairs[at] + pairs[at - 1] - pairs[at - 2]) / 2
            magnetising = _magnetising(row, rating) * rating / net.base_mva * (row.get("loss_side", "hv") == side)
            line = ends("trafo3w", row, bus, star, (row["index"], bus) not in opened) | {"id": f"{star} {side}"}
            line |= _pi_model(leakage, magnetising, at_bus, at_star, 0.0 - row.get(f"shift_{side}_degree", 0))
            yield line | limit(line, row, rating, notes)


def _leakage(vk_percent: float, vkr_percent: float) -> complex:
    """The series impedance, per unit of the transformer's own rating."""
    if abs(vkr_percent) > abs(vk_percent):
        raise ValueError(f"a transformer's vkr_percent of {vkr_percent:g} is above its vk_percent of {vk_percent:g}")
    return complex(vkr_percent, math.copysign(math.sqrt(vk_percent**2 - vkr_percent**2), vk_percent)) / 100


def _magnetising(row: Json, rating: float) -> complex:
    """The shunt admittance, per unit of `rating`."""
    iron = row.get("pfe_kw", 0) / 1000 / rating
    return complex(iron, -math.sqrt(max((row.get("i0_percent", 0) / 100) ** 2 - iron**2, 0)))


def _pi_model(
    leakage: complex,
    magnetising: complex,
    start: complex,
    end: complex,
    shift: float,
    shares: tuple[float, float] = (0.5, 0.5),
) -> Json:
    """A line's fields, from pandapower's T model, which has the magnetising branch within the leakage impedance.

    `start` and `end` are the windings' voltages, per unit of their buses'. `shares` of the resistance and the
    reactance lie before the magnetising branch.
    """
    before = complex(leakage.real * shares[0], leakage.imag * shares[1])
    series = leakage + before * (leakage - before) * magnetising
    shunt = magnetising * leakage / series if series else magnetising
    scale = abs(end) ** 2
    return {
        "reactance": series.imag * scale,
        "resistance": series.real * scale,
        "charging": shunt.imag / scale + 0.0,
        "tap_ratio": abs(start / end),
        "phase_shift": shift + math.degrees(cmath.phase(start / end)),
    }
