"""Where buses are on a map. That is only a label, so a bad coordinate refuses no file."""

from collections.abc import Iterable, Mapping
from typing import Any

from gridclear.errors import name_some
from gridclear_schemas.network import MAX_COORDINATE

# Its x and its y. Each is a number, None if it is not given, or else whatever stood in a number's place.
Point = tuple[object, object]


def locate(buses: Iterable[dict[str, Any]], points: Mapping[str, Point]) -> list[str]:
    """Give the buses the points that are listed under their ids. Returns the warnings."""
    bad = []
    for bus in buses:
        point = points.get(name := str(bus.get("id")), (None, None))
        given = {axis: value for axis, value in zip("xy", point, strict=True) if value is not None}
        if all(map(_is_coordinate, given.values())):
            bus.update(given)
        else:
            bad.append(name)
    return [f"These buses' coordinates cannot be read, and are left out: {name_some(bad)}."] if bad else []


def _is_coordinate(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= MAX_COORDINATE
