"""Limits on what a request holds. They are checked before validation, which costs many times more."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridclear.errors import Fault
from gridclear.parsing import as_utf8, load_json
from gridclear_workers.problems import OverLimit

UNIT_LISTS = ("offers", "bids", "loads", "storage", "bidders")
LINE_LISTS = ("lines", "links", "interfaces")
LISTS = ("buses", *LINE_LISTS, *UNIT_LISTS)
HOLDERS = ("study", "market", "network")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_NOT_MARKS = _NOT_STRUCTURE.replace(b"\\", b"")
_STEPS = np.array([(byte in b"[{") - (byte in b"]}") for byte in range(256)], np.int8)


@dataclass(frozen=True)
class Limits:
    body_bytes: int
    depth: int
    buses: int
    lines: int
    units: int
    sweep_points: int

    def check_body(self, body: bytes) -> None:
        """Anything else that is wrong with the JSON is left to its schema."""
        body = as_utf8(body)
        marks = body.translate(None, _NOT_MARKS)  # far shorter, and so quicker to search
        objects = marks.count(b"{")
        if objects + marks.count(b"[") > self.depth and _depth(body if b"\\" in marks else marks) > self.depth:
            raise _over("", f"The JSON is nested too deeply: the limit is {self.depth} levels (--max-depth).")
        least = min(self.buses, self.lines, self.units)
        # Otherwise no list of objects can be too long.
        if objects > least or (len(body) > 20 * least and body.count(b",") > 20 * least):
            self.check_document(load_json(body))

    def check_document(self, document: Any) -> None:
        """In a sweep, each list counts at the longest that any point makes it."""
        longest: dict[str, tuple[int, str]] = {}
        for name, size, pointer in [*_lists(document, "", ""), *_swept_lists(document)]:
            longest[name] = max(longest.get(name, (0, "")), (size, pointer))
        kinds = ("buses", ["buses"], self.buses), ("lines", LINE_LISTS, self.lines), ("units", UNIT_LISTS, self.units)
        for kind, names, most in kinds:
            found = [longest[name] for name in names if name in longest]
            if (count := sum(size for size, _ in found)) > most:
                raise _over(max(found)[1], f"There are {count:,} {kind}, and the limit is {most:,} (--max-{kind}).")

    def items(self) -> dict[str, int]:
        return {"buses": self.buses, "lines": self.lines, "units": self.units}

    def passed(self, kind: str, pointer: str) -> OverLimit:
        """The error for a count of `items` that stopped at the limit."""
        return _over(pointer, f"There are more {kind} than the limit of {self.items()[kind]:,} (--max-{kind}).")

    def check_points(self, count: int) -> None:
        if count > self.sweep_points:
            detail = f"The axes make {count:,} points, and the limit is {self.sweep_points:,} (--max-sweep-points)."
            raise _over("/axes", detail)


def _over(pointer: str, detail: str) -> OverLimit:
    return OverLimit(detail, [Fault(pointer, detail)])


def _depth(text: bytes) -> int:
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    # Two quotes in a row enclose no bracket, and most do.
    codes = np.frombuffer(text.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    is_quoted = np.logical_xor.accumulate(codes == ord('"'))
    return int(_STEPS[codes[~is_quoted]].cumsum(dtype=np.int32).max(initial=0))


def _lists(value: Any, name: str, pointer: str) -> Iterator[tuple[str, int, str]]:
    """The name, length and place of each limited list in the value of the field `name`."""
    if isinstance(value, list) and name in LISTS:
        yield name, len(value), pointer
    elif isinstance(value, dict):
        for field in value.keys() & {*HOLDERS, *LISTS}:
            yield from _lists(value[field], field, f"{pointer}/{field}")


def _swept_lists(document: Any) -> Iterator[tuple[str, int, str]]:
    """An axis may replace a list, a network or the whole market."""
    for axis_pointer, axis in _items(document, "axes", ""):
        for entry_pointer, entry in _items(axis, "vary", axis_pointer):
            for pointer, value in _items(entry, "values", entry_pointer):
                if isinstance(value, dict | list):
                    yield from _lists(value, str(entry.get("path")).rstrip("/").rpartition("/")[2], pointer)


def _items(parent: Any, name: str, pointer: str) -> Iterator[tuple[str, Any]]:
    items = parent.get(name) if isinstance(parent, dict) else None
    for index, item in enumerate(items if isinstance(items, list) else ()):
        yield f"{pointer}/{name}/{index}", item
