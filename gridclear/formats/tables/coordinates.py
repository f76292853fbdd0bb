"""The columns of a table of buses that place them on a map."""

import re
from contextlib import suppress

from gridclear.formats.coordinates import Point, locate
from gridclear.formats.tables.found import Found
from gridclear.formats.tables.headers import key_of
from gridclear.formats.tables.items import Json, get
from gridclear.formats.tables.numbers import Style, marks_shown, read_number
from gridclear.formats.tables.records import Reader, Record
from gridclear.formats.tables.sheet import BadCell, Cell, Merged, Quantity

_DEGREES = ("lon|long|lng|longitude", "lat|latitude")
_PLAIN = ("x", "y")
_SIGNS = {"": 1, "n": 1, "e": 1, "s": -1, "w": -1}  # by the letter after a number of degrees


def _key(header: object) -> str:
    return key_of(re.split(r"[(\[]", str(header))[0])


def name_coordinates(table: Found) -> None:
    """Of x and y, and longitude and latitude, the pair that is more complete. The two are never mixed."""
    if table.kind == "buses":
        keys = {_key(text): at for at, text in table.unread().items()}
        pairs = [
            {axis: at for axis, name in enumerate(names) for key, at in keys.items() if re.fullmatch(name, key)}
            for names in (_PLAIN, _DEGREES)
        ]
        table.coordinates = max(pairs, key=len)


def set_coordinates(market: Json, records: list[Record], reader: Reader, warnings: list[str]) -> None:
    """`records` are those of the buses."""
    points: dict[str, Point] = {}
    for table in {id(each.table): each.table for each in records if each.table.coordinates}.values():
        ids = {each.row: each.values.get("id") for each in records if each.table is table}
        columns, style = table.coordinates, reader.style(table)
        marks = marks_shown(
            cell for row in table.rows for at in columns.values() if isinstance(cell := row.cells.get(at), str)
        )
        style = Style(min(marks)) if len(marks) == 1 and not style.is_stated else style
        is_degrees = _key(table.header.cells[min(columns.values())]) not in _PLAIN
        for row in (row for row in table.rows if row.number in ids):
            x, y = (_number(row.cells.get(columns.get(axis, -1)), style, is_degrees) for axis in (0, 1))
            points[str(ids[row.number])] = x, y
    if points:
        warnings += locate(get(market, ("network", "buses")), points)


def _number(cell: Cell | None, style: Style, is_degrees: bool) -> object:
    """The cell itself if it holds none."""
    value = cell.value if isinstance(cell, Merged) else cell
    if isinstance(value, str):
        with suppress(BadCell):  # degrees have no thousands
            value = read_number(value, Style("," if "," in value else ".") if is_degrees else style)
    if isinstance(value, Quantity) and (sign := _SIGNS.get(value.unit.strip("° ").lower())):
        return sign * float(value.number)
    return value
