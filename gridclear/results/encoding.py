"""JSON as it is sent and stored."""

from collections.abc import Callable
from typing import Any

import orjson

from gridclear.results.table import Table


def _table_json(value: object) -> orjson.Fragment:
    if not isinstance(value, Table):
        raise TypeError
    return orjson.Fragment(value.to_json())


def to_json(document: object, table_json: Callable[[Table], orjson.Fragment] = _table_json) -> bytes:
    return orjson.dumps(document, table_json, orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)


def as_plain(document: object) -> Any:
    """A copy of dicts, lists and plain values, as its JSON would be read."""
    return orjson.loads(to_json(document))
