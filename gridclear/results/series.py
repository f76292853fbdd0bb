"""The series of a table, or of one object, as a long table."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gridclear.results.table import Column, Table


class LongTable(Table):
    """A row for each item and period, item by item. Its columns are made only once they are asked for."""

    def __init__(self, periods: Sequence[str], ids: Column | None, series: Mapping[str, Any]) -> None:
        """Each of `series` is by item and then period. An object is one item, with no `ids`."""
        self._periods, self._ids, self._wide, self.series = periods, ids, series, {}

    @classmethod
    def of_rows(cls, periods: Sequence[str], rows: Sequence[Mapping[str, Any]], name: str) -> "LongTable":
        """From rows as JSON has them, each with its series under that name."""
        series = {field: [row[name][field] for row in rows] for field in rows[0][name]}
        return cls(periods, [row["id"] for row in rows] if "id" in rows[0] else None, series)

    def __len__(self) -> int:
        first = next(iter(self._wide.values()))
        return len(first) * len(first[0])

    @cached_property
    def columns(self) -> Mapping[str, Column]:  # type: ignore[override]
        first = next(iter(self._wide.values()))
        periods = list(self._periods) if len(self._periods) == len(first[0]) else list(range(1, len(first[0]) + 1))
        columns: dict[str, Column] = {} if self._ids is None else {"id": [key for key in self._ids for _ in periods]}
        columns["period"] = periods * len(first)
        for name, values in self._wide.items():
            columns[name] = values.ravel() if isinstance(values, np.ndarray) else [x for row in values for x in row]
        return columns

    def part(self, rows: slice) -> "LongTable":
        """Some of the items, with all their periods."""
        ids = None if self._ids is None else self._ids[rows]
        return LongTable(self._periods, ids, {name: values[rows] for name, values in self._wide.items()})

    def batches(self, most_rows: int) -> list[Table]:
        first = next(iter(self._wide.values()))
        step = max(most_rows // len(first[0]), 1)
        return [self.part(slice(start, start + step)) for start in range(0, len(first), step)]
