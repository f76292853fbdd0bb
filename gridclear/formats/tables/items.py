"""One offer, line or other item from the rows that bear its id."""

from itertools import pairwise
from typing import Any

from gridclear.errors import pointer_to
from gridclear.formats.tables.header_error import HeaderError
from gridclear.formats.tables.layout import CURVE, REST, Path, Table
from gridclear.formats.tables.records import Record
from gridclear.formats.tables.values import Ohms
from gridclear_schemas.choices import CHOICES

Json = dict[str, Any]
Places = dict[str, Record]  # by pointer

_PER_ROW = ("mw", "price", "block")


def get(source: Any, path: Path) -> Any:
    for key in path:
        source = source.get(key) if isinstance(source, dict) else None
    return source


def put(target: Json, path: Path, value: Any) -> None:
    for key in path[:-1]:
        if not isinstance(target.get(key), dict):
            target[key] = {}
        target = target[key]
    target[path[-1]] = value


def items_by_id(market: Json, kind: str) -> dict[str, Json]:
    """Of a list at the top of a market that is not yet validated."""
    found = market.get(kind)
    return {str(item.get("id")): item for item in found if isinstance(item, dict)} if isinstance(found, list) else {}


def build_item(table: Table, records: list[Record], base_mva: float, pointer: str, places: Places) -> Json:
    """Also notes in `places` the row that each part came from."""
    places[pointer] = records[0]
    once: Json = {}
    lists: dict[Path, list[Any]] = {}
    for record in records:
        entries: dict[Path, Any] = {}
        for name, value in record.values.items():
            if (column := table.columns.get(name)) is None:
                raise record.table.error(f"{table.name} have no {name}: leave the cell empty", record.row, name)
            if name in record.merged and (name not in once or table.direction == 0):
                raise record.table.error("a merged number may be for each row or for all: unmerge it", record.row, name)
            if column.member is not None:
                entries[column.path] = (
                    {**entries.get(column.path, {}), column.member: value} if column.member else value
                )
            elif not (table.direction and name in _PER_ROW):
                _keep_once(once, name, value, record)
                if record is not records[0]:
                    places.setdefault(pointer + pointer_to(*column.path or (CURVE, name)), record)
        for path, entry in entries.items():
            key = entry.get("id") if isinstance(entry, dict) else None
            places[pointer + pointer_to(*path, key or len(lists.get(path, ())))] = record
            lists.setdefault(path, []).append(entry)
    item: Json = {}
    for name, value in once.items():
        if path := table.columns[name].path:
            put(item, path, _per_unit(value, name, once, base_mva, records[0]) if isinstance(value, Ohms) else value)
    for path, entries_of_list in lists.items():
        put(item, path, entries_of_list)
    if table.direction and (curve := _curve(table, once, records, pointer, places)):
        item[CURVE] = curve
    if not isinstance(rest := once.get(REST, {}), dict):
        raise records[0].table.error("this must be a JSON object of fields", records[0].row, REST)
    lay_over(item, rest)
    for name in once.keys() & CHOICES:
        item[name] = item.get(name, {}) if once[name] else None
    return item


def lay_over(item: Json, fields: Json) -> None:
    """The fields of a commitment or an order are replaced one by one, like the item's own."""
    for name, value in fields.items():
        is_part = name in CHOICES and isinstance(value, dict) and isinstance(item.get(name), dict)
        item[name] = item[name] | value if is_part else value


def _keep_once(once: Json, name: str, value: Any, record: Record) -> None:
    if once.setdefault(name, value) != value:
        detail = f"{name} is {str(value)[:60]!r} here but {str(once[name])[:60]!r} in an earlier row of the same id"
        raise record.table.error(f"{detail}: make them agree, or give the rows different ids", record.row, name)


def _per_unit(ohms: float, name: str, once: Json, base_mva: float, record: Record) -> float:
    if not 1e-3 <= once.get("kv", 0) <= 1e4:
        detail = "ohms need the line's voltage: give it in a column 'kv', or give the impedance per unit"
        raise record.table.error(detail, record.row, name)
    return float(ohms * base_mva / once["kv"] ** 2)


def _curve(table: Table, once: Json, records: list[Record], pointer: str, places: Places) -> Json | None:
    first = records[0]
    steps = [record for record in records if record.values.keys() & {"mw", "price"}]
    line: Json = {name: once[name] for name in ("intercept", "slope") if name in once}
    kind = once.get(CURVE, "linear" if line else "blocks").lower()
    if kind not in ("blocks", "linear", "points"):
        raise first.table.error(f"the curve must be blocks, linear or points, not {kind[:40]!r}", first.row, CURVE)
    if (steps and kind == "linear") or (line and kind != "linear"):
        detail = "a curve has either mw and price, or intercept and slope; the most MW of a line goes under max_mw"
        raise first.table.error(detail, (steps or records)[0].row)
    if kind == "linear":
        return {"type": kind, **line}
    for record in steps:
        if "mw" not in record.values and len(steps) == 1 and "max_mw" in once:
            record.values["mw"] = once["max_mw"]  # a capacity and a cost
        for name in ("mw", "price"):
            if name not in record.values:
                if name == "mw" and record.table.index_of(name) is None and record.table.index_of("max_mw") is not None:
                    if len(steps) > 1:
                        detail = (
                            f"the id is repeated from row {record.row}: give each unit its own, or each block its mw"
                        )
                        raise record.table.error(detail, steps[1].row, "id")
                    raise record.table.error("the capacity is empty or has no limit: give its MW", record.row, "max_mw")
                if record.table.index_of(name) is not None:
                    raise record.table.error(f"{name} is empty", record.row, name)
                detail = f"a block needs {name}, and no column has that name"
                raise HeaderError.of(record.table.error(detail, record.row), name)
    steps = _in_order(steps, kind, table.direction)
    places.update({pointer + pointer_to(CURVE, kind, at): record for at, record in enumerate(steps)})
    pairs = [{name: record.values[name] for name in ("mw", "price")} for record in steps]
    return {"type": kind, kind: pairs} if steps else None


def _in_order(steps: list[Record], kind: str, direction: int) -> list[Record]:
    if steps and all("block" in record.values for record in steps):
        steps = sorted(steps, key=lambda record: record.values["block"])
        for last, record in pairwise(steps):
            if last.values["block"] == record.values["block"]:
                raise record.table.error(f"row {last.row} has the same id and block", record.row, "block")
        return steps
    if kind == "points":
        return sorted(steps, key=lambda record: (record.values["mw"], direction * record.values["price"]))
    prices = [direction * record.values["price"] for record in steps if record.values["mw"]]
    return steps if prices == sorted(prices) else sorted(steps, key=lambda record: direction * record.values["price"])
