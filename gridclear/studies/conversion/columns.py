"""The fields of many models as columns. On a large grid, reading them is a third of the time that clearing takes."""

import struct
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from pydantic import BaseModel

from gridclear.engine.arrays import Bools, Floats, Ints


def columns(models: Sequence[BaseModel], *fields: str) -> list[list[Any]]:
    """For each of two or more fields, its value in each model."""
    values: list[Any] = []
    read = itemgetter(*fields)
    for model in models:
        values += read(model.__dict__)  # A model's attributes are several times slower to read.
    return [values[first :: len(fields)] for first in range(len(fields))]


def floats(values: Sequence[float | None], missing: float = np.nan) -> Floats:
    """The values as a read-only array, with `missing` for None."""
    layout = f"{len(values)}d"
    try:
        return np.frombuffer(struct.pack(layout, *values))  # a third of the time of np.array
    except struct.error:
        return np.frombuffer(struct.pack(layout, *[missing if value is None else value for value in values]))


def flags(values: Sequence[bool]) -> Bools:
    return np.frombuffer(bytes(values), np.bool_)


def positions(ids: Sequence[str | None], position: Mapping[Any, int]) -> Ints:
    """The position of each id, as a read-only array."""
    found = itemgetter(*ids)(position) if len(ids) > 1 else [position[each] for each in ids]
    return np.frombuffer(struct.pack(f"{len(ids)}n", *found), np.intp)
