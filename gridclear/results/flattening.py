"""Finds the tables in any result, and names each by its pointer."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from gridclear.errors import NotFound, name_some, pointer_to
from gridclear.results.series import LongTable
from gridclear.results.table import SERIES, Column, Table

SUMMARY = "summary"


def tables_of(result: Mapping[str, Any]) -> dict[str, Table]:
    """Each list and object, under its pointer without the first /. The plain values at the top come last.

    With periods, each that has series is followed by those as a long table, under its name and `/series`.
    """
    tables = dict(_tables_in(result, "", period_ids(result)))
    if plain := {name: value for name, value in result.items() if not isinstance(value, dict | list | Table)}:
        tables.setdefault(SUMMARY, Table.from_rows([plain]))
    return tables


def period_ids(result: Mapping[str, Any]) -> list[str]:
    periods = result.get("periods") or []
    return list(periods.columns["id"]) if isinstance(periods, Table) else [period["id"] for period in periods]


def _tables_in(parent: Mapping[str, Any], path: str, periods: list[str]) -> Iterator[tuple[str, Table]]:
    for name, value in parent.items():
        if not isinstance(value, dict | list | Table):
            continue
        here = (path + pointer_to(name)).removeprefix("/")
        if name == SERIES:
            yield here, LongTable.of_rows(periods, [{SERIES: value}])
        elif isinstance(value, Table):
            if value or not path:
                yield here, Table({field: _joined_lists(column) for field, column in value.columns.items()})
            if value.series:
                yield f"{here}/{SERIES}", LongTable(periods, value.columns["id"], value.series)
        elif isinstance(value, dict):
            if row := _cells(value):
                yield here, Table.from_rows([row])
            yield from _tables_in(value, here, periods)
        elif _has_rows(value):
            if any(rows := [_cells(item) for item in value]):
                yield here, Table.from_rows(rows)
            if SERIES in value[0]:
                yield f"{here}/{SERIES}", LongTable.of_rows(periods, value)
            for index, item in enumerate(value):
                rest = {field: each for field, each in item.items() if field != SERIES}
                yield from _tables_in(rest, here + pointer_to(item_key(item, index)), periods)
        elif not path:  # further down, a list of plain values is a cell
            yield here, Table({name: value})


def _joined_lists(column: Column) -> Column:
    return [joined(cell) for cell in column] if len(column) and isinstance(column[0], list) else column


def _has_rows(value: Any) -> bool:
    return bool(value) and (isinstance(value, Table) or (isinstance(value, list) and isinstance(value[0], dict)))


def _cells(item: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: joined(value) if isinstance(value, list) else "" if isinstance(value, Table) else value
        for name, value in item.items()
        if not isinstance(value, dict) and not _has_rows(value)
    }


def table_named(tables: Mapping[str, Table], name: str | None) -> Table:
    """With no name, the first table."""
    if name is None:
        return next(iter(tables.values()))
    if name not in tables:
        nearest = "".join(f" Did you mean {each!r}?" for each in get_close_matches(str(name)[:200], tables, n=1))
        raise NotFound(f"There is no table {name!r}.{nearest} The tables are {name_some(list(tables), 30)}.")
    return tables[name]


def item_key(item: Any, position: int) -> str:
    """How a pointer names an item of a list."""
    return str(item.get("id", position) if isinstance(item, dict) else position)


def joined(values: Sequence[Any]) -> str:
    """A list of plain values in one cell."""
    return "; ".join(map(str, values))
