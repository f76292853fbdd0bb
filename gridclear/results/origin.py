"""What is needed to repeat a study: the hash by which the cache knows its request, and the version."""

import hashlib
from typing import NamedTuple

import orjson
from pydantic import BaseModel

from gridclear.version import __version__

EXACT_INTEGERS = 2.0**53


class Origin(NamedTuple):
    request_hash: str | None
    version: str | None


def origin_of(model: str, request: BaseModel) -> Origin:
    return Origin(digest_of(model, request), __version__)


def digest_of(model: str, request: BaseModel) -> str:
    """The same for all spellings of one request, and different for each version of the engine."""
    columns = list(getattr(request, "report", None) or ())  # a sweep's, whose order is part of its answer
    canonical = [__version__, model, _canonical(request.model_dump(mode="json")), columns]
    return hashlib.sha256(orjson.dumps(canonical, option=orjson.OPT_SORT_KEYS)).hexdigest()


def _canonical(value: object) -> object:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < EXACT_INTEGERS else value
    if isinstance(value, dict):
        return {name: _canonical(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    return value
