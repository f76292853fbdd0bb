"""Ready requests, one JSON file each."""

import json
from functools import cache
from importlib.resources import files
from typing import Annotated, Any

from pydantic import Field
from typing_extensions import TypedDict


class Example(TypedDict):
    name: str
    title: str
    description: str
    paper: str | None
    route: Annotated[str, Field(description="Where to post the request.")]
    request: dict[str, Any]


def list_examples() -> list[Example]:
    return [_example(name) for name in _texts()]


def load_example(name: str) -> Example | None:
    """A fresh copy, or None if there is no such example. The name is never used as a path."""
    return _example(name) if name in _texts() else None


def _example(name: str) -> Example:
    stored = json.loads(_texts()[name])
    return {
        "name": name,
        "title": stored["title"],
        "description": stored["description"],
        "paper": stored.get("paper"),
        "route": stored["route"],
        "request": stored["request"],
    }


@cache
def _texts() -> dict[str, bytes]:
    stored = [file for file in files(__name__).iterdir() if file.name.endswith(".json")]
    return dict(sorted((file.name.removesuffix(".json"), file.read_bytes()) for file in stored))
