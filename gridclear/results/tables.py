"""Any result as flat tables, and a table as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from gridclear.errors import name_some, pointer_to
from gridclear.studies.sweep.report import item_key, joined
from gridclear_workers.problems import NotFound

Table = list[dict[str, Any]]

SUMMARY = "summary"
# A spreadsheet takes these for the start of a formula, in their full-width forms too.
FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def tables_of(result: Mapping[str, Any]) -> dict[str, Table]:
    """Each list and object, under its pointer without the first /. The plain values at the top come last."""
    tables = dict(_tables_in(result, ""))
    if plain := {name: value for name, value in result.items() if not isinstance(value, dict | list)}:
        tables.setdefault(SUMMARY, [plain])
    return tables


def _tables_in(parent: Mapping[str, Any], path: str) -> Iterator[tuple[str, Table]]:
    for name, value in parent.items():
        here = (path + pointer_to(name)).removeprefix("/")
        if isinstance(value, dict):
            if row := _flat(value):
                yield here, [row]
            yield from _tables_in(value, here)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            if any(rows := [_flat(item) for item in value]):
                yield here, rows
            for index, item in enumerate(value):
                yield from _tables_in(item, here + pointer_to(item_key(item, index)))
        elif isinstance(value, list) and not path:  # further down, a list of plain values is a cell
            yield here, [{name: item} for item in value]


def _flat(item: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: joined(value) if isinstance(value, list) else value
        for name, value in item.items()
        if not isinstance(value, dict) and not (isinstance(value, list) and value and isinstance(value[0], dict))
    }


def table_named(tables: Mapping[str, Table], name: str | None) -> Table:
    """With no name, the first table."""
    if name is None:
        return next(iter(tables.values()))
    if name not in tables:
        nearest = "".join(f" Did you mean {each!r}?" for each in get_close_matches(name[:200], tables, n=1))
        raise NotFound(f"There is no table {name!r}.{nearest} The tables are {name_some(list(tables), 30)}.")
    return tables[name]


def to_csv(table: Table, with_header: bool = True) -> bytes:
    """RFC 4180, in UTF-8."""
    columns = list({name: None for row in table for name in row})
    header: list[Sequence[Any]] = [columns] if with_header and columns else []
    return _lines([*header, *([row.get(name) for name in columns] for row in table)])


def _lines(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        is_formula = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(FORMULA_STARTS)
        return f"'{value}" if is_formula else value
    return str(value).lower() if isinstance(value, bool) else value
