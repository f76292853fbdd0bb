"""A RAW file's records as the text of a MATPOWER case."""

from collections import Counter
from collections.abc import Iterable
from math import sqrt

from gridclear.errors import InvalidInput
from gridclear.formats.psse.grid import Branch, Bus, Grid
from gridclear.formats.psse.records import Raw, Record
from gridclear.formats.psse.transformers import add_three_windings, add_two_windings

Row = list[float]

_NO_LIMIT_MW = 9999  # what PSS/E writes for an output limit that nobody gave
_ZERO_IMPEDANCE = 1e-4  # PSS/E's default threshold, and a switch's default reactance
_STATUS_KEYS = {
    "LOAD": "STATUS",
    "FIXED SHUNT": "STATUS",
    "GENERATOR": "STAT",
    "BRANCH": "STAT",
    "SYSTEM SWITCHING DEVICE": "STAT",
    "TRANSFORMER": "STAT",
    "TWO-TERMINAL DC": "MDC",
    "SWITCHED SHUNT": "STAT",
}


def as_matpower(raw: Raw) -> str:
    """Also notes in `raw` what is left out."""
    grid = Grid(raw)
    if not raw.records["GENERATOR"]:
        raise InvalidInput.at("", "The PSS/E file has no generators")
    _add_loads(grid)
    _add_shunts(grid)
    generators = [_generator(grid, record) for record in raw.firsts("GENERATOR")]
    dc_lines = [_dc_line(grid, *records) for records in raw.records["TWO-TERMINAL DC"]]
    _add_branches(grid)
    _note_left_out(raw)
    tables = {
        "bus": [_bus(number, bus) for number, bus in grid.buses.items()],
        "gen": generators,
        "branch": [_branch(branch) for branch in grid.branches],
        "dcline": dc_lines,
    }
    return f"mpc.baseMVA = {grid.base_mva!r};\n" + "".join(_matrix(name, rows) for name, rows in tables.items())


def _note_left_out(raw: Raw) -> None:
    for record in (raw.case, *raw.firsts("AREA"), *raw.firsts("INTER-AREA TRANSFER")):
        raw.note_left_out(record)
    for section, status in _STATUS_KEYS.items():
        in_service = [records for records in raw.records[section] if records[0][status]]
        for record in (record for records in in_service for record in records):
            raw.note_left_out(record)
        for name, count in Counter(records[0].name for records in in_service).items():
            if count > 1:
                raw.note(f"These {section} records have the same buses and id, and each of them counts", name)


def _add_loads(grid: Grid) -> None:
    for load in grid.raw.firsts("LOAD"):
        if not load.code("STATUS"):
            continue
        bus = grid.buses[grid.bus_of(load)]
        # YQ is an admittance, so is negative where QL and IQ are positive.
        bus.load += complex(load["PL"] + load["IP"] + load["YP"], load["QL"] + load["IQ"] - load["YQ"])
        if (generation := complex(load["DGENP"], load["DGENQ"])) and load.code("DGENM"):
            bus.load -= generation
        if any(load[key] for key in ("IP", "IQ", "YP", "YQ")):
            grid.raw.note("Loads that vary with the voltage (IP, IQ, YP, YQ) are fixed as at 1 per unit", load.name)


def _add_shunts(grid: Grid) -> None:
    for shunt in grid.raw.firsts("FIXED SHUNT"):
        if shunt.code("STATUS"):
            grid.buses[grid.bus_of(shunt)].shunt += complex(shunt["GL"], shunt["BL"])
    for shunt in grid.raw.firsts("SWITCHED SHUNT"):
        if shunt.code("STAT"):
            grid.buses[grid.bus_of(shunt)].shunt += complex(0, shunt["BINIT"])
            if shunt["MODSW"]:
                grid.raw.note("Switched shunts stay at BINIT, as their control (MODSW) is left out", shunt.name)


def _add_branches(grid: Grid) -> None:
    """Their order decides which of two parallel lines gets the plain id."""
    for line in grid.raw.firsts("BRANCH"):
        ends, is_on = (grid.bus_of(line), grid.bus_of(line, "J")), bool(line.code("STAT"))
        branch = Branch(*ends, complex(line["R"], line["X"]), grid.rating(line, is_on, "NXFRAT"), is_on, line["B"])
        grid.add_branch(branch, complex(line["GI"], line["BI"]), complex(line["GJ"], line["BJ"]))
    for records in grid.raw.records["TRANSFORMER"]:
        if not records[0]["K"]:
            add_two_windings(grid, *records)
    for switch in grid.raw.firsts("SYSTEM SWITCHING DEVICE"):
        ends, is_on = (grid.bus_of(switch), grid.bus_of(switch, "J")), bool(switch.code("STAT", 0, 2))  # 2 is stuck
        reactance = switch["X"] if abs(switch["X"]) > _ZERO_IMPEDANCE else 0
        grid.add_branch(Branch(*ends, complex(0, reactance), grid.rating(switch, is_on, "NXFRAT"), is_on))
    for records in grid.raw.records["TRANSFORMER"]:
        if records[0]["K"]:
            add_three_windings(grid, *records)


def _generator(grid: Grid, record: Record) -> Row:
    bus, status, least, most = grid.bus_of(record), record.code("STAT"), record["PB"], record["PT"]
    warnings = []
    if least <= -_NO_LIMIT_MW and (most > 0 or not record.text("PB")):
        least = min(0, most)  # Else it would buy thousands of MW from any cheaper generator.
        warnings.append("These generators have no least output (PB is missing or -9999), so it is taken as 0 MW")
    if most == _NO_LIMIT_MW:
        warnings.append("These generators have no capacity (PT is missing or 9999), so it is taken as 9,999 MW")
    if record["WMOD"] > 1:
        warnings.append("Reactive limits are QT and QB, as WMOD and the power factor WPF are left out")
    if grid.buses[bus].kind == 1:
        warnings.append("These generators are in service, though at a bus with no generation (IDE 1)")
    for warning in warnings if status else ():
        grid.raw.note(warning, record.name)
    return [bus, 0, 0, record["QT"], record["QB"], 1, 100, status, most, least]


def _dc_line(grid: Grid, line: Record, rectifier: Record, inverter: Record) -> Row:
    mode = line.code("MDC", 0, 2)
    sent, arrives = _schedule(line, mode) if mode else (abs(line["SETVL"]),) * 2
    if mode:
        warning = "A RAW file gives DC lines a schedule and no range, so they are held at their schedule"
        grid.raw.note(f"{warning}, and their converters draw no reactive power", line.name)
    ends = [grid.bus_of(rectifier, "IP"), grid.bus_of(inverter, "IP"), int(mode > 0)]
    return [*ends, sent, arrives, 0, 0, 1, 1, sent, sent, 0, 0, 0, 0, sent - arrives, 0]


def _schedule(line: Record, mode: int) -> tuple[float, float]:
    """The MW sent and delivered. SETVL is amperes (MDC 2), or MW: at the rectifier, or if negative at the inverter.

    The inverter holds its voltage at VSCHD - RCOMP * current, in kV, ohms and kA.
    """
    order, voltage, resistance = line["SETVL"], line["VSCHD"], line["RDC"]
    if not order or (mode == 1 and not resistance):
        return abs(order), abs(order)
    beyond = (resistance if order > 0 else 0) - line["RCOMP"]  # ohms from where VSCHD holds to where SETVL does
    discriminant = voltage**2 + 4 * beyond * abs(order)
    if voltage < 1e-3 or (mode == 1 and discriminant < 0):
        raise line.error(f"cannot carry its SETVL at a VSCHD of {voltage:g} kV")
    if mode == 2:
        current = abs(order) / 1000
        arrives = (voltage - line["RCOMP"] * current) * current
        return arrives + resistance * current**2, arrives
    loss = resistance * (2 * order / (voltage + sqrt(discriminant))) ** 2
    return (order, order - loss) if order > 0 else (loss - order, -order)


def _bus(number: int, bus: Bus) -> Row:
    # Some writers put 1e-20 for no magnetising admittance, which would give every such bus a load.
    powers = [round(part, 12) for power in (bus.load, bus.shunt) for part in (power.real, power.imag)]
    return [number, bus.kind, *powers, 1, 1, 0, 0, 1, bus.max_voltage, bus.min_voltage]


def _branch(branch: Branch) -> Row:
    terms = [branch.impedance.real, branch.impedance.imag, branch.charging, branch.rating, 0, 0]
    return [branch.from_bus, branch.to_bus, *terms, branch.ratio, branch.shift, int(branch.in_service), -360, 360]


def _matrix(name: str, rows: Iterable[Row]) -> str:
    return f"mpc.{name} = [" + "".join(f"\n{' '.join(map(repr, row))};" for row in rows) + "];\n"
