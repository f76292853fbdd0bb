"""The series of a table, or of one object, as a long table."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import repeat
from typing import Any

import numpy as np
import orjson

from gridclear.results.table import SERIES, Column, Table, json_values


class LongTable(Table):
    """A row for each item and period, item by item. Its columns are made only once they are asked for."""

    def __init__(self, periods: Sequence[str], ids: Column | None, series: Mapping[str, Any]) -> None:
        """Each of `series` is by item and then period. An object is one item, with no `ids`."""
        self._periods, self._ids, self.wide, self.series = periods, ids, series, {}

    @classmethod
    def of_rows(cls, periods: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> "LongTable":
        """From rows as JSON has them."""
        series = {field: [row[SERIES][field] for row in rows] for field in rows[0][SERIES]}
        return cls(periods, [row["id"] for row in rows] if "id" in rows[0] else None, series)

    def __len__(self) -> int:
        first = next(iter(self.wide.values()))
        return len(first) * len(first[0])

    @cached_property
    def columns(self) -> Mapping[str, Column]:  # type: ignore[override]
        first, periods = next(iter(self.wide.values())), self._period_names()
        columns: dict[str, Column] = {} if self._ids is None else {"id": [key for key in self._ids for _ in periods]}
        columns["period"] = periods * len(first)
        for name, values in self.wide.items():
            columns[name] = values.ravel() if isinstance(values, np.ndarray) else [x for row in values for x in row]
        return columns

    @property
    def names(self) -> list[str]:
        return [*["id"] * (self._ids is not None), "period", *self.wide]

    def _period_names(self) -> list[str]:
        """A part of a result has no list of periods, so they are numbered."""
        count = len(next(iter(self.wide.values()))[0])
        return list(self._periods) if len(self._periods) == count else [str(each + 1) for each in range(count)]

    def to_csv(self, with_header: bool = True) -> bytes:
        """Series hold only numbers, flags and our own words, so their JSON is their CSV but for quotes and nulls."""
        periods, lines = _csv_cells(tuple(self._period_names())), [b",".join(map(str.encode, self.names))] * with_header
        ids = [] if self._ids is None else _csv_cells(tuple(self._ids))
        for index, series in enumerate(zip(*self.wide.values(), strict=True)):
            texts = (orjson.dumps(json_values(values))[1:-1] for values in series)
            cells = [text.replace(b"null", b"").replace(b'"', b"").split(b",") for text in texts]
            lines += map(b",".join, zip(*([repeat(ids[index])] if ids else []), periods, *cells, strict=False))
        return b"\r\n".join([*lines, b""])

    def part(self, rows: slice) -> "LongTable":
        """Some of the items, with all their periods."""
        ids = None if self._ids is None else self._ids[rows]
        return LongTable(self._periods, ids, {name: values[rows] for name, values in self.wide.items()})

    def batches(self, most_rows: int) -> Iterator[Table]:
        first = next(iter(self.wide.values()))
        step = max(most_rows // len(first[0]), 1)
        return (self.part(slice(start, start + step)) for start in range(0, len(first), step))


@lru_cache(4)
def _csv_cells(texts: tuple[str, ...]) -> list[bytes]:
    return [Table({"": [text]}).to_csv(with_header=False)[:-2] for text in texts]
