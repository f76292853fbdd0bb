"""A market as the tables that read back to it."""

import json
from typing import Any

from pydantic import BaseModel

from gridclear.formats.tables.assembly import get
from gridclear.formats.tables.items import Json
from gridclear.formats.tables.layout import CURVE, LAYOUT, REST, SETTINGS, Column, Layout, Path, Table
from gridclear.formats.tables.sheet import quoted

Rows = list[list[Any]]  # the first is the header

# Shown even when empty, since they are what people go on to fill in.
_USUAL = ("owner", "limit")
_CURVE_FIELDS = {"blocks": {"blocks"}, "points": {"points"}, "linear": {"intercept", "slope"}}


def market_tables(market: BaseModel, layout: Layout = LAYOUT) -> dict[str, Rows]:
    data = market.model_dump(mode="json", exclude_defaults=True)
    tables: dict[str, Rows] = {}
    for name, table in layout.tables.items():
        if isinstance(items := get(data, table.path), list) and items:
            rows = [row for item in items for row in _rows(table, item)]
            used = {column for row in rows for column in row}
            header = [column for column in table.columns if column in used or column in _USUAL]
            tables[name] = [header, *([row.get(column) for column in header] for row in rows)]
    written = {layout.tables[name].path for name in tables}
    settings = {column.path: column for column in layout.settings.values()}
    if rows_of_settings := _settings(data, (), settings, written):
        tables[SETTINGS] = [["setting", "value"], *rows_of_settings]
    return tables


def _settings(data: Json, path: Path, columns: dict[Path, Column], written: set[Path]) -> Rows:
    rows = []
    for name, value in data.items():
        if (here := (*path, name)) in written:
            continue
        if isinstance(value, dict) and value and all((*here, key) in columns for key in value):
            rows += _settings(value, here, columns, written)
        else:
            rows.append([columns[here].name, _cell(value, columns[here])])
    return rows


def _cell(value: Any, column: Column) -> Any:
    if column.kind == "json":
        return value if isinstance(value, str) and value in column.choices and value.islower() else json.dumps(value)
    return quoted(value) if isinstance(value, str) else value


def _rows(table: Table, item: Json) -> list[Json]:
    columns = {(column.path, column.member): column for column in table.columns.values() if column.path}
    first: Json = {}
    lists: list[list[Json]] = []
    rest = {}
    for name, value in item.items():
        cells: Json = {}
        entries: list[list[Json]] = []
        is_curve = name == CURVE and table.direction
        if _curve(value, cells, entries) if is_curve else _spread((name,), value, columns, cells, entries):
            first |= cells
            lists += entries
        else:
            rest[name] = value
    if rest or not (first or lists):
        first[REST] = json.dumps(rest)
    rows = [first, *({"id": first["id"]} for _ in range(max(map(len, lists), default=1) - 1))]
    for entries_of_list in lists:
        for row, entry in zip(rows, entries_of_list, strict=False):
            row.update(entry)
    return rows


def _spread(
    path: Path, value: Any, columns: dict[tuple[Path, str | None], Column], cells: Json, lists: list[list[Json]]
) -> bool:
    """Put a value in its cells, and tell whether they can hold it."""
    if value is None:
        return False
    if column := columns.get((path, None)):
        cells[column.name] = _cell(value, column)
        return True
    if isinstance(value, dict):
        return bool(value) and all(_spread((*path, key), each, columns, cells, lists) for key, each in value.items())
    if not isinstance(value, list) or not value:
        return False
    entries = [entry if isinstance(entry, dict) else {"": entry} for entry in value]
    if not all(
        entry and None not in entry.values() and all((path, key) in columns for key in entry) for entry in entries
    ):
        return False
    lists.append(
        [{columns[path, key].name: _cell(entry[key], columns[path, key]) for key in entry} for entry in entries]
    )
    return True


def _curve(curve: Json, cells: Json, lists: list[list[Json]]) -> bool:
    kind = curve["type"]
    if curve.keys() - {"type"} != _CURVE_FIELDS.get(kind):
        return False
    if kind == "linear":
        cells.update(intercept=curve["intercept"], slope=curve["slope"])
        return True
    if kind == "points":
        cells[CURVE] = kind
    lists.append(curve[kind])
    return all(entry.keys() == {"mw", "price"} for entry in curve[kind])
