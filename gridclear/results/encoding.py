"""JSON as it is sent and stored."""

from typing import Any

import orjson

from gridclear.results.table import Table


def to_json(document: object) -> bytes:
    return orjson.dumps(document, _table_json, orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)


def as_plain(document: object) -> Any:
    """A copy of dicts, lists and plain values, as its JSON would be read."""
    return orjson.loads(to_json(document))


def _table_json(value: object) -> orjson.Fragment:
    if not isinstance(value, Table):
        raise TypeError
    return orjson.Fragment(value.to_json())
