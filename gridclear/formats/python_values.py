"""Data frames, numpy values and tuples as the lists, dicts and plain values of a request."""

import inspect
import math
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from gridclear.errors import InvalidInput, pointer_to
from gridclear.formats.options import Options
from gridclear.formats.tables.assembly import Draft, add_tables
from gridclear.formats.tables.sheet import TOTAL, Cell, Row, Sheet, quoted

_PLAIN = (str, float, int, bool, type(None))
_MAX_DEPTH = 32
_FLAGS = ("in_service", "shunt")
_PACKAGE = str(Path(__file__).parents[1]) + os.sep


def plain(value: Any, keys: tuple[str | int, ...] = ()) -> Any:
    """`keys` is the value's place in the request. Models are validated already, and stay as they are."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, BaseModel):  # a sweep's levels are JSON
        return value.model_dump(exclude_unset=True) if "values" in keys else value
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
    """An item for each row, with no field for an empty cell. Offers and bids with no curves are read as a sheet is."""
    frame, place = _with_index_as_columns(frame), pointer_to(*keys)
    names = [str(name) for name in frame.columns]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InvalidInput.at(place, f"The data frame has two columns named {repeated[0]!r}")
    rows = [
        {name: cell for name, cell, is_empty in zip(names, *row, strict=True) if not is_empty}
        for row in zip(frame.astype(object).to_numpy(), frame.isna().to_numpy(), strict=True)
    ]
    if totals := [row["id"] for row in rows if TOTAL.fullmatch(str(row.get("id")))]:
        raise InvalidInput.at(place, f"{totals[0]!r} looks like a row of totals: remove it, or give the rows as dicts")
    if rows and keys[-1:] in (("offers",), ("bids",)) and all(isinstance(row.get("curve", ""), str) for row in rows):
        return _read_as_sheet(str(keys[-1]), names, rows)
    return [
        {
            name: bool(cell) if name in _FLAGS and cell in (0, 1) else cell
            for name, cell in row.items()
            if not _is_no_limit(name, cell)
        }
        for row in plain(rows, keys)
    ]


def _with_index_as_columns(frame: Any) -> Any:
    """Only an unnamed index of numbers says nothing. One of times must not be lost, or its hours would be added up."""
    index = frame.index
    if index.names != [None]:
        frame = frame.reset_index(drop=all(name in frame.columns for name in index.names))
        is_name = "id" not in frame.columns and str(frame.columns[0]).lower() == "name"
        return frame.rename(columns={frame.columns[0]: "id"}) if is_name else frame
    kind = index.astype(object).inferred_type
    if kind.startswith(("date", "time", "period", "interval")):
        if index.nunique() > 1:
            raise InvalidInput.at("", "A market is one period, but the data frame's index has several: keep one")
    elif "id" not in frame.columns and kind in ("string", "mixed", "mixed-integer"):
        return frame.rename_axis("id").reset_index()
    return frame


def _is_no_limit(name: str, cell: Any) -> bool:
    if name.startswith("min_") and name != "min_mw":
        return bool(cell == -math.inf)
    return cell == math.inf and (name.startswith("max") or name.endswith("limit"))


def _read_as_sheet(table: str, names: list[str], rows: list[dict[str, Any]]) -> list[Any]:
    lines = [Row(-1, dict(enumerate(names)))]
    lines += [
        Row(number, {at: _cell(row[name]) for at, name in enumerate(names) if str(row.get(name, ""))})
        for number, row in enumerate(rows)
    ]
    draft = Draft()
    add_tables(draft, [Sheet(table, f"The data frame of {table}", [line for line in lines if line.cells])], Options())
    if others := sorted(draft.market.keys() - {table}):
        raise InvalidInput.at(f"/{table}", f"The data frame of {table} also holds {others[0]}: give each its own")
    for warning in draft.warnings:
        warn(warning)
    items: list[Any] = draft.market.get(table, [])
    return items


def _cell(value: Any) -> Cell:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real | Decimal) and abs(float(value)) < 1e15:
        return float(value)
    return quoted(str.__str__(value)) if isinstance(value, str) else str(value)


def warn(text: str) -> None:
    """Warn at the caller's own line, since Python shows a warning only once for each line."""
    level, frame = 1, inspect.currentframe()
    while frame and (frame.f_code.co_filename.startswith(_PACKAGE) or "pydantic" in frame.f_code.co_filename):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, stacklevel=level)
