"""Data frames, numpy values and tuples as the lists, dicts and plain values of a request."""

import math
import sys
import warnings
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from pydantic import BaseModel

from gridclear.errors import InvalidInput, pointer_to
from gridclear.formats.options import Options
from gridclear.formats.tables.assembly import Draft, add_tables
from gridclear.formats.tables.sheet import Cell, Row, Sheet, quoted

_PLAIN = (str, float, int, bool, type(None))
_MAX_DEPTH = 32


def plain(value: Any, keys: tuple[str | int, ...] = ()) -> Any:
    """`keys` is the value's place in the request. Models are validated already, and stay as they are."""
    if type(value) in _PLAIN or isinstance(value, BaseModel):
        return value
    if len(keys) > _MAX_DEPTH:
        raise InvalidInput.at("", "The request is nested too deeply, or holds itself")
    if isinstance(value, Mapping):
        return {
            str(key): item if type(item) in _PLAIN else plain(item, (*keys, str(key))) for key, item in value.items()
        }
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind not in "mM":
        return float(value) if isinstance(value, np.floating) else plain(value.tolist(), keys)
    if isinstance(value, str | float | int | Decimal | Fraction):
        return str.__str__(value) if isinstance(value, str) else int(value) if isinstance(value, int) else float(value)
    if pandas := sys.modules.get("pandas"):  # whoever has a data frame has imported it
        if isinstance(value, pandas.DataFrame):
            return _items(value, keys)
        if value is pandas.NA:
            return None
    if isinstance(value, Iterable) and not isinstance(value, bytes | set | frozenset | np.generic):
        return [plain(item, (*keys, index)) for index, item in enumerate(value)]
    place = pointer_to(*keys)
    raise InvalidInput.at(place, f"{place or 'The request'} is a {type(value).__name__}, which a request cannot hold")


def _items(frame: Any, keys: tuple[str | int, ...]) -> list[Any]:
    """An item for each row, with no field for an empty cell. Offers and bids with no `curve` are read as a sheet is."""
    if frame.index.names != [None]:
        frame = frame.reset_index(drop=all(name in frame.columns for name in frame.index.names))
        if "id" not in frame.columns and str(frame.columns[0]).lower() == "name":
            frame = frame.rename(columns={frame.columns[0]: "id"})
    elif "id" not in frame.columns and frame.index.inferred_type == "string":
        frame = frame.rename_axis("id").reset_index()
    names = [str(name) for name in frame.columns]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InvalidInput.at(pointer_to(*keys), f"The data frame has two columns named {repeated[0]!r}")
    rows = [
        {
            name: plain(cell, (*keys, index, name))
            for name, cell, is_empty in zip(names, *row, strict=True)
            if not is_empty
        }
        for index, row in enumerate(zip(frame.astype(object).to_numpy(), frame.isna().to_numpy(), strict=True))
    ]
    if rows and keys[-1:] in (("offers",), ("bids",)) and "curve" not in names:
        return _read_as_sheet(str(keys[-1]), names, rows)
    return [{name: cell for name, cell in row.items() if not _is_no_limit(name, cell)} for row in rows]


def _is_no_limit(name: str, cell: Any) -> bool:
    return cell == math.inf and (name.startswith("max") or name.endswith("limit"))


def _read_as_sheet(table: str, names: list[str], rows: list[dict[str, Any]]) -> list[Any]:
    lines = [Row(-1, dict(enumerate(names)))]
    lines += [
        Row(number, {at: _cell(row[name]) for at, name in enumerate(names) if row.get(name, "") != ""})
        for number, row in enumerate(rows)
    ]
    draft = Draft()
    add_tables(draft, [Sheet(table, f"The data frame of {table}", [line for line in lines if line.cells])], Options())
    if others := sorted(draft.market.keys() - {table}):
        raise InvalidInput.at(f"/{table}", f"The data frame of {table} also holds {others[0]}: give each its own")
    for warning in draft.warnings:
        warnings.warn(warning, stacklevel=2)
    items: list[Any] = draft.market.get(table, [])
    return items


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return value
    if isinstance(value, int | float) and abs(value) < 1e15:
        return float(value)
    return quoted(value) if isinstance(value, str) else str(value)
