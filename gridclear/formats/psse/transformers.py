"""Transformers of two and three windings as branches on the system's base.

PSS/E puts the impedance between an ideal transformer at each end. A branch has one, at its first bus.
"""

from math import sqrt

from gridclear.formats.psse.corrections import correction
from gridclear.formats.psse.grid import Branch, Grid
from gridclear.formats.psse.layouts import PAIRS
from gridclear.formats.psse.records import Record

_WATTS_A_MW = 1e6
_WINDING_OFF = (4, 2, 3)  # the STAT that takes out each winding alone


def add_two_windings(grid: Grid, head: Record, impedances: Record, first: Record, second: Record) -> None:
    start, end = grid.bus_of(head), grid.bus_of(head, "J")
    ratio, second_ratio = _ratio(grid, head, first, start), _ratio(grid, head, second, end)
    impedance = _impedance(grid, head, impedances, "1-2") * correction(grid.raw, first, ratio, first["ANG"])
    is_on = bool(head.code("STAT"))
    rating = grid.rating(first, is_on, "XFRRAT")
    branch = Branch(start, end, impedance * second_ratio**2, rating, is_on, 0, ratio / second_ratio, first["ANG"])
    grid.add_branch(branch, _magnetising(grid, head, impedances, first))
    if is_on:
        _note_control(grid, first)


def add_three_windings(grid: Grid, head: Record, impedances: Record, *windings: Record) -> None:
    """Three branches to a new star bus."""
    buses = [grid.bus_of(head, key) for key in "IJK"]
    ratios = [_ratio(grid, head, winding, bus) for winding, bus in zip(windings, buses, strict=True)]
    arms = _star_impedances(grid, head, impedances, windings, ratios)
    star, status = grid.add_star_bus(), head.code("STAT", 0, 4)
    for at, winding in enumerate(windings):
        is_on = status not in (0, _WINDING_OFF[at])
        rating = grid.rating(winding, is_on, "XFRRAT")
        branch = Branch(buses[at], star, arms[at], rating, is_on, 0, ratios[at], winding["ANG"])
        grid.add_branch(branch, 0 if at else _magnetising(grid, head, impedances, winding))
        if is_on:
            _note_control(grid, winding)
    name = ascii(head.text("NAME")[:40])[1:-1] or head.name
    grid.raw.note("Each three-winding transformer is three lines to a new, last bus", name)


def _star_impedances(
    grid: Grid, head: Record, impedances: Record, windings: tuple[Record, ...], ratios: list[float]
) -> list[complex]:
    """The tables scale the star's arms or, with ZCOD 1, the impedances measured between windings."""
    pairs = [_impedance(grid, head, impedances, pair) for pair in PAIRS]
    taps = [(ratio, winding["ANG"]) for ratio, winding in zip(ratios, windings, strict=True)]
    is_bus_to_bus = head.code("ZCOD") and any(winding["TAB"] for winding in windings)
    if is_bus_to_bus:
        adjusted = [tap for tap, winding in zip(taps, windings, strict=True) if winding["COD"]]
        taps = adjusted * 3 if len(adjusted) == 1 else taps
        warning = "With ZCOD 1, tables TAB1 to TAB3 are taken to scale Z1-2, Z2-3 and Z3-1 by the adjusted winding"
        grid.raw.note(warning, head.name)
    factors = [correction(grid.raw, winding, *tap) for winding, tap in zip(windings, taps, strict=True)]
    if is_bus_to_bus:
        pairs, factors = [pair * factor for pair, factor in zip(pairs, factors, strict=True)], [1, 1, 1]
    arms = [(pairs[at] + pairs[at - 1] - pairs[at - 2]) / 2 * factors[at] for at in range(3)]
    return [complex(round(arm.real, 12), round(arm.imag, 12)) for arm in arms]  # An arm of 0 must be exactly 0.


def _ratio(grid: Grid, head: Record, winding: Record, bus: int) -> float:
    """Per unit of the bus's voltage. WINDV is that (CW 1), in kV (CW 2), or per unit of NOMV (CW 3)."""
    units, base_kv = head.code("CW", 1, 3), grid.buses[bus].base_kv
    ratio = winding.number("WINDV", base_kv if units == 2 else 1)
    if units == 2 or (units == 3 and winding["NOMV"]):
        if base_kv <= 0:
            raise winding.error(f"is in kV (CW {units}), but bus {bus} has no BASKV")
        ratio *= (winding["NOMV"] if units == 3 else 1) / base_kv
    if not 1e-3 <= ratio <= 1e3:
        raise winding.error(f"has a ratio (WINDV) of {ratio:g} per unit, which must be from 0.001 to 1,000")
    return ratio


def _own_base(grid: Grid, impedances: Record, pair: str) -> float:
    base = impedances[f"SBASE{pair}"] or grid.base_mva
    if base < 1e-6:
        raise impedances.error(f"has {base:g} for SBASE{pair}, which must be above 0")
    return base


def _impedance(grid: Grid, head: Record, impedances: Record, pair: str) -> complex:
    """R and X are on the system's base (CZ 1) or their own (CZ 2), or are the load loss in watts and |Z| (CZ 3)."""
    units, resistance, reactance = head.code("CZ", 1, 3), impedances[f"R{pair}"], impedances[f"X{pair}"]
    if units == 1:
        return complex(resistance, reactance)
    base = _own_base(grid, impedances, pair)
    if units == 3:
        resistance /= _WATTS_A_MW * base
        if abs(resistance) > reactance:
            raise impedances.error(f"has a load loss R{pair} that its impedance X{pair} is too small for (CZ 3)")
        reactance = sqrt(reactance**2 - resistance**2)
    return complex(resistance, reactance) * (grid.base_mva / base)


def _magnetising(grid: Grid, head: Record, impedances: Record, first: Record) -> complex:
    """The admittance at bus I. It is given so (CM 1), or as the no-load loss in watts and the exciting current."""
    if not (head["MAG1"] or head["MAG2"]) or head.code("CM", 1, 2) == 1:
        return complex(head["MAG1"], head["MAG2"])
    conductance = head["MAG1"] / _WATTS_A_MW / grid.base_mva
    size = abs(head["MAG2"]) * _own_base(grid, impedances, "1-2") / grid.base_mva
    if 0 < size < conductance:
        grid.raw.note("The exciting current MAG2 is too small for the loss MAG1, so only the loss counts", head.name)
    base_kv = grid.buses[grid.bus_of(head)].base_kv
    to_bus_voltage = (base_kv / first["NOMV"]) ** 2 if base_kv and first["NOMV"] > 1e-6 else 1
    return complex(conductance, -sqrt(max(size**2 - conductance**2, 0))) * to_bus_voltage


def _note_control(grid: Grid, winding: Record) -> None:
    """A negative COD is a control that is switched off."""
    if winding["COD"] in (3, 5):
        grid.raw.note("Flow control (COD) is left out, so these phase shifters stay at their angle", winding.name)
    elif winding["COD"] > 0:
        grid.raw.note("Tap control (COD) is left out, so these transformers stay at their ratio", winding.name)
