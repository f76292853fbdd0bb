"""The results of some consecutive periods as arrays, which processes can pass to each other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import orjson

from gridclear.engine.arrays import Floats
from gridclear.results.encoding import as_plain
from gridclear.results.periods.rules import COUNTED, LABELS, LISTS, MAIN_SERIES, ONE_PERIOD_ONLY, RULES, TEXTS
from gridclear.results.table import Table, json_values

Path = tuple[str, ...]  # an item of a list has its id, or "0"
_ALONE = ("",)  # the ids of an object, which is held as a table of one row
_HEAD_BYTES = 8


@dataclass
class Part:
    """One object or list of a result. Arrays run over the periods and then the rows."""

    kind: str  # "object", "table", "list" of objects that hold more, or "null"
    ids: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # of its fields, in order
    is_listed: Floats | None = None  # None if every period lists every row
    demand: Floats | None = None  # MW served, by period
    labels: dict[str, list[Any]] = field(default_factory=dict)
    series: dict[str, Floats] = field(default_factory=dict)
    summaries: dict[str, Floats] = field(default_factory=dict)  # a value and its weight, in place of a series
    texts: dict[str, list[Any]] = field(default_factory=dict)  # each a period, a row's id and its value


@dataclass
class Block:
    ids: list[str]
    hours: Floats
    parts: dict[Path, Part]

    def weights(self, part: Part, name: str = "") -> Floats:
        """How much each period counts in a field of each row."""
        by_demand = name in RULES and RULES[name].by_demand and part.demand is not None
        weights = (self.hours * part.demand if by_demand and part.demand is not None else self.hours)[:, None]
        return (
            np.broadcast_to(weights, (len(weights), len(part.ids)))
            if part.is_listed is None
            else weights * part.is_listed
        )

    def to_bytes(self) -> bytes:
        """The length of a JSON head, the head, and the arrays whose shapes it gives, as little-endian doubles."""
        arrays: list[bytes] = []

        def shape(array: np.ndarray) -> Any:
            arrays.append(array.astype("<f8", copy=False).tobytes())
            return array.shape

        head = orjson.dumps([self.ids, self.hours, [[path, vars(part)] for path, part in self.parts.items()]], shape)
        return b"".join([len(head).to_bytes(_HEAD_BYTES, "little"), head, *arrays])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Block":
        end = _HEAD_BYTES + int.from_bytes(data[:_HEAD_BYTES], "little")
        ids, hours, listed = orjson.loads(data[_HEAD_BYTES:end])

        def array(shape: list[int]) -> Floats:
            nonlocal end
            values = np.frombuffer(data, "<f8", int(np.prod(shape)), end)
            end += values.nbytes
            return values.astype(float).reshape(shape)

        block = cls(ids, array(hours), {})
        for path, fields in listed:
            for name, value in fields.items():
                if name in ("series", "summaries"):
                    fields[name] = {each: array(shape) for each, shape in value.items()}
                elif name in ("is_listed", "demand") and value is not None:
                    fields[name] = array(value)
            block.parts[tuple(path)] = Part(**fields)
        return block


class InBatch(NamedTuple):
    """Stands for the result of a clearing that is one row of a batch, and so has no warnings."""

    tables: Mapping[str, Mapping[str, Any]]
    row: int


OneHour = Mapping[str, Any] | InBatch


class _Entry(NamedTuple):
    period: Any  # or an array of those in a batch, with a row for each in its columns
    ids: Any  # a list or a tuple
    columns: Mapping[str, Any]
    demand: float | None


class BlockBuilder:
    """Takes each period's result in turn. One that `is_large` keeps only the main series."""

    def __init__(self, *, is_large: bool) -> None:
        self._is_large = is_large
        self._ids: list[str] = []
        self._hours: list[float] = []
        self._kinds: dict[Path, str] = {}
        self._entries: dict[Path, list[_Entry]] = {}
        self._batches: dict[int, tuple[Mapping[str, Mapping[str, Any]], dict[int, int]]] = {}  # with each period's row

    def __len__(self) -> int:
        return len(self._ids)

    def add(self, period: str, hours: float, result: OneHour) -> None:
        if isinstance(result, InBatch):
            self._batches.setdefault(id(result.tables), (result.tables, {}))[1][len(self)] = result.row
        else:
            self._add_object((), result, None)
        self._ids.append(period)
        self._hours.append(hours)

    def _enter(self, path: Path, kind: str, entry: _Entry | None = None) -> None:
        if self._kinds.setdefault(path, kind) != kind and kind != "null" and (entry is None or entry.ids):
            self._kinds[path] = kind  # where it was null or empty before
        if entry and len(entry.ids):
            self._entries.setdefault(path, []).append(entry)

    def _add_object(self, path: Path, fields: Mapping[str, Any], demand: float | None) -> None:
        if "closest" in fields:  # a game: each period gives its first equilibrium, or else what came closest
            fields = {**fields, "equilibria": (fields["equilibria"] or [fields["closest"]])[:1], "closest": None}
            demand = _served_mw(fields["equilibria"][0]["outcome"])
        elif clearing := fields.get("outcome") or (not path and fields.get("competitive")):
            demand = _served_mw(clearing.get("outcome", clearing))
        cells: dict[str, Any] = {}
        self._enter(path, "object", _Entry(len(self), _ALONE, cells, demand))
        for name, value in fields.items():
            if isinstance(value, Table):
                self._enter(
                    (*path, name), "table", _Entry(len(self), value.columns.get("id", ()), value.columns, demand)
                )
            elif isinstance(value, dict):
                self._add_object((*path, name), value, demand)
            elif name == "support":
                cells[name] = [as_plain(value)]
            elif isinstance(value, list) and name not in LISTS:
                self._add_list((*path, name), [] if name in ONE_PERIOD_ONLY else value, demand)
            elif value is None and name not in RULES and name not in TEXTS and name not in LISTS:
                self._enter((*path, name), "null")
            else:
                cells[name] = [value]

    def _add_list(self, path: Path, items: list[dict[str, Any]], demand: float | None) -> None:
        if items and any(isinstance(value, dict) for value in items[0].values()):
            self._enter(path, "list")
            for item in items:
                self._add_object((*path, item.get("id", "0")), item, demand)
        else:
            columns = Table.from_rows(items).columns
            self._enter(path, "table", _Entry(len(self), columns.get("id", ()), columns, demand))

    def _add_batch(self, tables: Mapping[str, Mapping[str, Any]], rows: dict[int, int]) -> None:
        periods, chosen = np.array(list(rows)), np.array(list(rows.values()))
        self._enter((), "object", _Entry(periods, _ALONE, {}, None))
        for table, columns in tables.items():
            own = {name: column[chosen] if name in RULES else column for name, column in columns.items()}
            self._enter(
                (table,), "table" if "id" in own else "object", _Entry(periods, own.get("id", _ALONE), own, None)
            )

    def block(self) -> Block:
        for batch in self._batches.values():
            self._add_batch(*batch)
        block = Block(self._ids, np.array(self._hours), {path: Part(kind) for path, kind in self._kinds.items()})
        for path, entries in self._entries.items():
            part = block.parts[path]
            _fill(part, entries, block)
            if self._is_large and path and part.kind == "table" and path[-1] in MAIN_SERIES:
                _summarise(part, block, MAIN_SERIES[path[-1]])
        return block


def _served_mw(clearing: Mapping[str, Any]) -> float:
    return sum(float(clearing[name].columns["mw"].clip(0.0).sum()) for name in ("bids", "loads"))


def _fill(part: Part, entries: list[_Entry], block: Block) -> None:
    first, count = entries[0].ids, len(block.ids)
    is_steady = sum(np.size(entry.period) for entry in entries) == count and all(
        entry.ids == first for entry in entries
    )
    part.ids = list(first if is_steady else dict.fromkeys(name for entry in entries for name in entry.ids))
    part.names = list(dict.fromkeys(name for names in {tuple(each.columns): 0 for each in entries} for name in names))
    if not is_steady:
        row = {name: index for index, name in enumerate(part.ids)}
        periods = np.repeat([entry.period for entry in entries], [len(entry.ids) for entry in entries])
        places = periods, np.array([row[name] for entry in entries for name in entry.ids])
        part.is_listed = np.zeros((count, len(part.ids)))
        part.is_listed[places] = 1.0
    if entries[0].demand is not None and any(name in RULES and RULES[name].by_demand for name in part.names):
        part.demand = np.zeros(count)
        part.demand[[entry.period for entry in entries]] = [entry.demand for entry in entries]
    for name in part.names:
        if name in LABELS and is_steady:
            part.labels[name] = list(entries[0].columns[name])
        elif name in LABELS:
            known = {key: value for _, key, value in _cells(entries, name)}
            part.labels[name] = [known.get(key) for key in part.ids]
        elif rule := RULES.get(name):
            columns = [
                rule.encoded(each.columns[name] if name in each.columns else [None] * len(each.ids)) for each in entries
            ]
            values = np.full((count, len(part.ids)), np.nan)
            if is_steady:
                for entry, column in zip(entries, columns, strict=True):
                    values[entry.period] = column
            else:
                values[places] = np.concatenate([np.array(column, float) for column in columns])
            values[np.isinf(values)] = np.nan
            part.series[name] = values * block.hours[:, None] if rule.is_money else values
        else:
            part.texts[name] = [cell for cell in _cells(entries, name) if cell[2]]


def _cells(entries: list[_Entry], name: str) -> Iterator[tuple[int, str, Any]]:
    for period, ids, columns, _ in entries:
        if name in columns:
            yield from ((period, key, value) for key, value in zip(ids, json_values(columns[name]), strict=True))


def _summarise(part: Part, block: Block, kept: Sequence[str]) -> None:
    for name in [name for name in part.series if name not in kept]:
        values, weights = part.series.pop(name), block.weights(part, name)
        part.summaries[name] = np.array(RULES[name].reduce(values, weights))
        if name in COUNTED:
            part.summaries[f"{name}_hours"] = np.array([((values == 1) * weights).sum(axis=0), weights.sum(axis=0)])
