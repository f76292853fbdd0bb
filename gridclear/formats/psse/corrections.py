"""Impedance correction tables, which scale a transformer's impedance by its turns ratio or its phase shift."""

from itertools import pairwise

from gridclear.formats.psse.lines import Line, Lines, to_number
from gridclear.formats.psse.records import Raw, Record, Table

_POINTS_A_LINE = 6


def read_table(line: Line, lines: Lines, revision: int, tables: dict[float, Table]) -> None:
    """Add the table that starts at `line` to `tables`.

    Up to revision 33 it is one line of pairs (T, F). Later it is triples (T, Re F, Im F) on any number of lines, up to
    one of zeros; but some writers keep to pairs.
    """
    number, *values = _numbers(line)
    table = _points(values, 2)
    if revision >= 34 and (len(table) < 2 or _is_triples(values)):
        while not _is_ended(values) and lines.ahead and len(lines.ahead.values) % 3 == 0:
            values += _numbers(lines.take("IMPEDANCE CORRECTION"))
        table = _points(values, 3)
    if not table:
        raise line.error(f"impedance correction table {number:g} needs rising ratios or angles, and factors above 0")
    if tables.setdefault(number, table) != table:
        raise line.error(f"there are two impedance correction tables of number {number:g}")


def correction(raw: Raw, winding: Record, ratio: float, angle: float) -> complex:
    """The factor of the winding's table at a ratio (per unit of its bus's voltage) or an angle; 1 with no table."""
    if not winding["TAB"]:
        return 1
    if not (table := raw.tables.get(winding["TAB"])):
        raw.note("The impedance correction table (TAB) is not in the file, so none is applied to", winding.name)
        return 1
    (first, first_factor), (last, last_factor) = table[0], table[-1]
    is_by_angle = first < 0.5 or last > 1.5  # PSS/E's rule
    if abs(winding["COD"]) in ((1, 2) if is_by_angle else (3, 5)):
        kind = "angle" if is_by_angle else "ratio"
        raw.note(f"The impedance correction is by {kind}, as its table's range shows, though COD differs", winding.name)
    at = angle if is_by_angle else ratio
    for (low, low_factor), (high, high_factor) in pairwise(table):
        if low - 1e-9 <= at <= high + 1e-9:
            return low_factor + (high_factor - low_factor) * (at - low) / (high - low)
    raw.note("The ratio or angle is outside the impedance correction table, whose nearest end is used", winding.name)
    return first_factor if at < first else last_factor


def _numbers(line: Line) -> list[float]:
    numbers = []
    for value in line.values:
        if (number := to_number(value or "0")) is None:
            raise line.error(f"the impedance correction table has {value[:30]!a}, which is not a finite number")
        numbers.append(number)
    return numbers


def _is_triples(values: list[float]) -> bool:
    """For a line that also reads as pairs. Pairs taken as triples have ratios or angles for parts of a factor."""
    is_whole = len(values) % 3 == 0 and (_is_ended(values) or len(values) == 3 * _POINTS_A_LINE)
    table = _points(values, 3)
    return is_whole and bool(table) and all(5 * abs(factor.imag) < factor.real < 5 for _, factor in table)


def _is_ended(values: list[float]) -> bool:
    return values[-3:] == [0, 0, 0]


def _points(values: list[float], width: int) -> Table:
    """The points before the closing zeros. Empty if the values make no table in groups of `width`."""
    padded = values + [0] * (-len(values) % width)
    table = [(padded[at], complex(*padded[at + 1 : at + width])) for at in range(0, len(padded), width)]
    while table and table[-1] == (0, 0):
        table.pop()
    is_rising = all(low < high for (low, _), (high, _) in pairwise(table))
    return table if is_rising and all(factor.real > 0 for _, factor in table) else []
