"""A result with long series as JSON in pieces, so that no process has to hold all of its text.

The pieces join into the result's JSON. One that holds rows with series is a line of its own that starts with a space.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import orjson

from gridclear.results.encoding import to_json
from gridclear.results.flattening import tables_of
from gridclear.results.series import LongTable
from gridclear.results.table import SERIES, Table

_VALUES_A_PIECE = 100_000
_MARK = "\0"  # JSON never holds it bare


class Piece(NamedTuple):
    text: bytes
    table: str | None = None  # the long table of the rows that it holds


def has_long_series(result: Mapping[str, Any]) -> bool:
    return "periods" in result and sum(map(_value_count, _tables_with_series(result))) > 2 * _VALUES_A_PIECE


def pieces_of(result: Mapping[str, Any]) -> Iterator[Piece]:
    names = {id(table.wide): name for name, table in tables_of(result).items() if isinstance(table, LongTable)}
    tables: list[Table] = []

    def marked(table: Table) -> orjson.Fragment:
        if not table.series:
            return orjson.Fragment(table.to_json())
        tables.append(table)
        return orjson.Fragment(f"[\n{_MARK}]")

    *texts, last = to_json(result, marked).split(_MARK.encode())
    for text, table in zip(texts, tables, strict=True):
        yield Piece(text)
        rows = max(_VALUES_A_PIECE * len(table) // _value_count(table), 1)
        for index, part in enumerate(table.batches(rows)):
            yield Piece(b" %b%b\n" % (b"," * bool(index), part.to_json()[1:-1]), names[id(table.series)])
    yield Piece(last)


def without_row_series(result: Mapping[str, Any]) -> bytes:
    """The JSON of all the rest."""
    return to_json(result, lambda table: orjson.Fragment(Table(table.columns).to_json()))


def rows_in(piece: bytes) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = orjson.loads(b"[%b]" % piece.lstrip(b" ,"))
    return rows


def read_pieces(lines: Iterable[bytes]) -> Any:
    """Any JSON, in which pieces of rows become tables of arrays as they arrive. Raises `ValueError`."""
    texts: list[bytes] = []
    tables: list[list[Table]] = []
    for line in lines:
        if line.startswith(b' {"id":') and texts and texts[-1].endswith(b"[\n"):
            texts.append(orjson.dumps({_MARK: len(tables)}))
            tables.append([_as_table(rows_in(line))])
        elif line.startswith(b' ,{"id":') and tables:
            tables[-1].append(_as_table(rows_in(line)))
        else:
            texts.append(line)

    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: item if name == SERIES else restored(item) for name, item in value.items()}
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return _joined(tables[value[0][_MARK]]) if _MARK in value[0] else list(map(restored, value))
        return value

    document = orjson.loads(b"".join(texts))
    return restored(document) if tables else document


def _as_table(rows: list[dict[str, Any]]) -> Table:
    series = [row.pop(SERIES) for row in rows]
    return Table(Table.from_rows(rows).columns, {name: _array([each[name] for each in series]) for name in series[0]})


def _array(rows: list[list[Any]]) -> np.ndarray:
    first = next((value for row in rows for value in row if value is not None), 0.0)
    is_flags = isinstance(first, bool) and not any(None in row for row in rows)
    return np.array(rows, np.bool_ if is_flags else object if isinstance(first, bool | str) else float)


def _joined(parts: list[Table]) -> Table:
    columns = {name: [cell for part in parts for cell in part.columns[name]] for name in parts[0].columns}
    series = {}
    for name in list(parts[0].series):
        arrays = [vars(part)["series"].pop(name) for part in parts]  # so that no series is held twice
        if len({array.dtype for array in arrays}) > 1:  # some parts of flags or text hold only nulls
            arrays = [np.where(array == array, array.astype(object), np.array(None)) for array in arrays]
        series[name] = np.concatenate(arrays)
    return Table(columns, series)


def _tables_with_series(value: Any) -> Iterator[Table]:
    if isinstance(value, Table):
        yield from [value] * bool(value.series)
    elif isinstance(value, Mapping):
        yield from (table for name, item in value.items() if name != SERIES for table in _tables_with_series(item))
    elif isinstance(value, list):
        yield from (table for item in value for table in _tables_with_series(item))


def _value_count(table: Table) -> int:
    return sum(values.size for values in table.series.values())
