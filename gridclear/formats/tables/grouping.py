"""The rows of each item, and how a table's item is laid over that of a grid."""

from collections import Counter

from gridclear.errors import name_some
from gridclear.formats.tables.items import Json, get, lay_over
from gridclear.formats.tables.layout import CURVE, Table
from gridclear.formats.tables.records import Record


def base_mva_of(market: Json) -> float:
    base_mva = get(market, ("network", "base_mva"))
    return base_mva if isinstance(base_mva, float | int) else 100.0


def price_all_of_it(group: list[Record], old: Json) -> None:
    """A price with no MW is for all that the unit has."""
    most = old.get("max_mw")
    if len(group) == 1 and isinstance(most, float | int) and "price" in group[0].values:
        group[0].values.setdefault("mw", max(group[0].values.get("max_mw", most), 0))


def grouped(spec: Table, records: list[Record], warnings: list[str]) -> list[list[Record]]:
    """The rows of each item. Where a table has no ids, each row is an item and is given one."""
    if "id" not in spec.columns:
        return [[record] for record in records]
    groups: dict[str, list[Record]] = {}
    made: Counter[str] = Counter()
    continued = []
    for last, record in zip([None, *records], records, strict=False):
        values, table = record.values, record.table
        if "id" not in values and table.index_of("id") is None:
            ends = [values[end] for end in ("from_bus", "to_bus") if end in values]
            stem = "-".join(ends) or spec.name.removesuffix("s")
            made[stem] += 1
            values["id"] = f"{stem}{made[stem]}" if not ends else stem + f"#{made[stem]}" * (made[stem] > 1)
        elif "id" not in values:
            is_next = last is not None and last.table is table and last.row == record.row - 1
            if not (last and is_next and spec.direction and values.keys() <= {"mw", "price", "block"}):
                raise table.error("the id is empty", record.row, "id")
            values["id"] = last.values["id"]
            continued.append(record)
        group = groups.setdefault(values["id"], [])
        if group and (not spec.spans_rows or group[0].table.sheet is not table.sheet):
            earlier = group[0].table.place(group[0].row)
            raise table.error(f"id {values['id'][:60]!r} is repeated: {earlier} has it too", record.row, "id")
        group.append(record)
    if made:
        warnings.append(f"The {spec.name} have no column 'id', so each row is given one: {name_some(list(groups), 3)}.")
    if continued:
        where = continued[0].table.place(continued[0].row)
        warnings.append(f"{where}: rows with no id ({len(continued):,} in all) are further blocks of the row above.")
    return list(groups.values())


def overlay(old: Json, new: Json) -> bool:
    """The table wins, and the grid gives the rest. Tells whether the grid's limit cuts the new curve short."""
    is_capped = False
    if isinstance(curve := new.get(CURVE), dict):
        old.pop("fixed_cost", None)
        try:
            end = sum(each["mw"] for each in curve["blocks"]) if "blocks" in curve else curve["points"][-1]["mw"]
            if "max_mw" not in new:
                is_capped = end > max(old["max_mw"], 0) + 1e-6
                old["max_mw"] = min(end, old["max_mw"])
        except (LookupError, TypeError):  # a linear curve, or no limit in the grid
            pass
    lay_over(old, new)
    return is_capped
