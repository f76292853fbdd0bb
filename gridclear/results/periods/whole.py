"""Joins blocks of periods into one result, whose rows have each period as a series and the whole as plain fields."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints
from gridclear.results.periods.block import Block, Part, Path
from gridclear.results.periods.overview import overview
from gridclear.results.periods.ratios import restate_ratios
from gridclear.results.periods.rules import CONDUCT_STATUSES, COUNTED, GAME_STATUSES, LABELS, LISTS, RULES, TEXTS
from gridclear.results.periods.warnings import merged_warnings
from gridclear.results.table import Column, Table, json_values

_ROWS_AT_ONCE = 1_000_000  # values, which bounds the memory for sums
_LARGE = (
    "The result is large, so of buses, offers, bids, loads, lines and owners it has only the main series."
    " Their plain fields are complete. For every series, take fewer periods at a time."
)


class _Piece(NamedTuple):
    """One block's share of a part."""

    block: Block
    part: Part
    periods: slice
    rows: Ints | slice


def whole_result(blocks: Sequence[Block]) -> dict[str, Any]:
    """From all the blocks, in order. It empties them as it goes, so that no series is held twice."""
    ids, hours = [name for block in blocks for name in block.ids], np.concatenate([block.hours for block in blocks])
    is_large = any(part.summaries for block in blocks for part in block.parts.values())
    kinds: dict[Path, str] = {}
    for path, part in (each for block in blocks for each in block.parts.items()):
        if path not in kinds or kinds[path] == "null" or part.kind == "list":
            kinds[path] = part.kind
    built: dict[Path, Any] = {}
    for path in sorted(kinds, key=len):
        deadline.check()
        if kinds[path] in ("null", "list"):
            built[path] = None if kinds[path] == "null" else []
        else:
            table = _Rows(blocks, path, ids).table()
            built[path] = table if kinds[path] == "table" else _as_object(table)
        if path and isinstance(parent := built[path[:-1]], list):
            parent.append(built[path])
        elif path:
            parent[path[-1]] = built[path]
    for path, fields in built.items():
        if kinds[path] == "object":  # its series and warnings read best after all else
            fields |= {name: fields.pop(name) for name in ("series", "warnings") if name in fields}
    own = {period: texts for period, _, texts in _texts(blocks, (), "warnings")}
    result: dict[str, Any] = built[()]
    result["periods"] = overview(result, ids, hours, [own.get(each, []) for each in range(len(ids))])
    result["warnings"] += [_LARGE] * is_large
    restate_ratios(result, hours)
    return result


def _as_object(table: Table) -> dict[str, Any]:
    fields = Table(table.columns).records()[0] if table.columns else {}
    return fields | (
        {"series": {name: json_values(each[0]) for name, each in table.series.items()}} if table.series else {}
    )


def _texts(blocks: Sequence[Block], path: Path, name: str) -> Iterator[tuple[int, str, Any]]:
    first = 0
    for block in blocks:
        if part := block.parts.get(path):
            yield from ((first + period, row, value) for period, row, value in part.texts.get(name, ()))
        first += len(block.ids)


class _Rows:
    """One table, or one object as a table of one row, over all periods."""

    def __init__(self, blocks: Sequence[Block], path: Path, periods: list[str]) -> None:
        self._blocks, self._path, self._periods = blocks, path, periods
        ends = np.cumsum([len(block.ids) for block in blocks]).tolist()
        found = [
            (block, part, slice(end - len(block.ids), end))
            for block, end in zip(blocks, ends, strict=True)
            if (part := block.parts.get(path)) and part.ids
        ]
        self._ids = list(dict.fromkeys(name for _, part, _ in found for name in part.ids))
        self._row = {name: index for index, name in enumerate(self._ids)}
        self._pieces = [
            _Piece(
                block,
                part,
                span,
                slice(None) if part.ids == self._ids else np.array([self._row[each] for each in part.ids]),
            )
            for block, part, span in found
        ]
        self._is_steady = len(found) == len(blocks) and all(
            piece.part.is_listed is None and isinstance(piece.rows, slice) for piece in self._pieces
        )
        self._columns: dict[str, Column] = {}
        self._series: dict[str, np.ndarray] = {}

    def table(self) -> Table:
        for name in dict.fromkeys(name for piece in self._pieces for name in piece.part.names):
            if name in LABELS and self._is_steady:
                self._columns[name] = self._pieces[0].part.labels[name]
            elif name in LABELS:
                labels = {
                    key: label
                    for piece in self._pieces
                    for key, label in zip(piece.part.ids, piece.part.labels.get(name, ()), strict=False)
                }
                self._columns[name] = [labels.get(key) for key in self._ids]
            elif name not in RULES:
                self._add_texts(name)
            elif any(name in piece.part.summaries for piece in self._pieces):
                self._add_summaries(name)
            else:
                self._add_series(name)
        if self._ids and not self._is_steady:
            self._columns["listed_hours"] = self._weights("").sum(axis=1)
        return Table(self._columns, self._series)

    def _weights(self, name: str) -> Floats:
        """By row and period."""
        if self._is_steady:
            weights = np.concatenate([piece.block.weights(piece.part, name)[:, 0] for piece in self._pieces])
            return np.broadcast_to(weights, (len(self._ids), len(weights)))
        weights = np.zeros((len(self._ids), len(self._periods)))
        for block, part, periods, rows in self._pieces:
            weights[rows, periods] = block.weights(part, name).T
        return weights

    def _add_series(self, name: str) -> None:
        rule, values, weights = RULES[name], np.full((len(self._ids), len(self._periods)), np.nan), self._weights(name)
        for _, part, periods, rows in self._pieces:
            if name in part.series:
                values[rows, periods] = part.series.pop(name).T
        values += 0.0  # for -0.0
        step = max(_ROWS_AT_ONCE // len(self._periods), 1)
        spans = [slice(first, first + step) for first in range(0, len(values), step)]
        whole = np.concatenate([rule.reduce(values[span].T, weights[span].T)[0] for span in spans])
        self._columns[name], self._series[name] = rule.decoded(whole), rule.decoded(values)
        counted: dict[str, Any] = {name: True} if name in COUNTED else {}
        if name == "status":
            counted = {
                each: each for each in (GAME_STATUSES if self._columns[name][0] in GAME_STATUSES else CONDUCT_STATUSES)
            }
        for title, choice in counted.items():
            self._columns[f"{title}_hours"] = np.where(values == rule.choices.index(choice), weights, 0.0).sum(axis=1)

    def _add_summaries(self, name: str) -> None:
        def stacked(field: str) -> Floats:
            both = np.zeros((2, len(self._pieces), len(self._ids)))
            both[0] = np.nan
            for index, piece in enumerate(self._pieces):
                both[:, index, piece.rows] = piece.part.summaries[field]
            return both

        self._columns[name] = RULES[name].decoded(RULES[name].reduce(*stacked(name))[0])
        if name in COUNTED:
            self._columns[f"{name}_hours"] = np.nansum(stacked(f"{name}_hours")[0], axis=0)

    def _add_texts(self, name: str) -> None:
        by_row: list[list[tuple[int, Any]]] = [[] for _ in self._ids]
        for period, key, value in _texts(self._blocks, self._path, name):
            by_row[self._row[key]].append((period, value))
        if name == "warnings":
            self._columns[name] = [merged_warnings(found, self._periods) for found in by_row]
        elif name in LISTS:
            self._columns[name] = [list(dict.fromkeys(text for _, each in found for text in each)) for found in by_row]
        elif name == "max_price_rise_bus":
            peaks = np.nan_to_num(self._series["max_price_rise"], nan=-np.inf).argmax(axis=1).tolist()
            self._columns[name] = [dict(found).get(peak) for found, peak in zip(by_row, peaks, strict=True)]
        elif name in TEXTS:
            self._columns[name] = [
                f"In period {self._periods[each[0][0]]!r}: {each[0][1]}" if each else None for each in by_row
            ]
        else:
            assert name == "support", f"{name} has no rule for adding it up over periods"
            self._columns[name] = [
                [{"period": self._periods[period], **item} for period, items in found for item in items]
                for found in by_row
            ]
