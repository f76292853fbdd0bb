"""Where buses are: GeoJSON in the column `geo` since pandapower 3, and the table `bus_geodata` before that."""

import json

from gridclear.formats.coordinates import Point
from gridclear.formats.pandapower.frames import Json, Net, frame_rows

_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, RecursionError)


def bus_points(net: Net) -> dict[str, Point]:
    points: dict[str, Point] = {}
    if net.bus_geodata:
        try:
            points = {str(row["index"]): (row.get("x"), row.get("y")) for row in frame_rows(net.bus_geodata)}
        except _MALFORMED:
            points = {str(bus["index"]): (net.bus_geodata, None) for bus in net.tables["bus"]}
    return points | {str(bus["index"]): _point(bus["geo"]) for bus in net.tables["bus"] if bus.get("geo")}


def _point(geo: str | Json) -> Point:
    try:
        if (shape := json.loads(geo) if isinstance(geo, str) else geo) is None:
            return None, None
        # A busbar is a line, and stands at its start.
        x, y, *_ = shape["coordinates"][0] if shape["type"] == "LineString" else shape["coordinates"]
    except _MALFORMED:
        return geo, None
    return x, y
