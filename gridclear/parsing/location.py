"""Follows the location of a pydantic error through the request's types and its data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, RootModel

from gridclear.errors import pointer_to
from gridclear_schemas.base import MAX_ID_LENGTH, id_text


@dataclass
class Location:
    keys: list[str] = field(default_factory=list)  # the pointer's parts: ids for indices, and no union tags
    item: str = ""  # the innermost list item with an id, as in "offer 'S3'"
    item_depth: int = 0
    parent: Any = None  # the object or list that holds the value
    valid_names: Sequence[str] = ()  # the fields that the parent may have

    @property
    def pointer(self) -> str:
        return pointer_to(*self.keys)

    @property
    def path(self) -> str:
        """The field's name, from the item on."""
        return "/".join(self.keys[self.item_depth :])

    def within_item(self, text: str) -> str:
        return f"{self.item}: {text}" if self.item else text


def locate(request: type[BaseModel], data: Any, steps: Sequence[str | int]) -> Location:
    location = Location()
    kinds = alternatives(request)
    for step in steps:
        if len(kinds) > 1:
            kinds = [kind for kind in kinds if _has_tag(kind, step)][:1]
            continue
        kind = kinds[0] if kinds else None
        location.parent, data = data, _child(data, step)
        if is_model(kind):
            fields = {info.alias or name: info for name, info in kind.model_fields.items()}  # type: ignore[union-attr]
            location.valid_names = list(fields)
            kinds = alternatives(fields[step].annotation) if step in fields else []
        else:
            kinds = alternatives(get_args(kind)[-1]) if get_args(kind) else []
        name = _id_of(data) if isinstance(step, int) else None
        if name is not None:
            location.item = f"{_singular(location.keys[-1]) if location.keys else 'item'} {name!r}"
            location.item_depth = len(location.keys) + 1
        location.keys.append(name or str(step)[:MAX_ID_LENGTH])
    return location


def alternatives(kind: Any) -> list[Any]:
    """The types that a value may have, null aside. Where there are several, pydantic adds a tag to the location."""
    if get_origin(kind) is Annotated:
        return alternatives(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [inner for member in get_args(kind) for inner in alternatives(member)]
    if is_model(kind) and issubclass(kind, RootModel):
        return alternatives(kind.model_fields["root"].annotation)
    return [] if kind is NoneType else [kind]


def is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _has_tag(kind: Any, tag: str | int) -> bool:
    if not is_model(kind):
        return get_origin(kind) is list and str(tag).startswith("list[")
    annotations = (info.annotation for info in kind.model_fields.values())
    return tag == kind.__name__ or any(get_origin(each) is Literal and tag in get_args(each) for each in annotations)


def _child(data: Any, step: str | int) -> Any:
    if isinstance(data, dict):
        return data.get(step)
    return data[step] if isinstance(data, list) and isinstance(step, int) and step < len(data) else None


def _id_of(item: Any) -> str | None:
    name = item.get("id") if isinstance(item, dict) else None
    if isinstance(name, int | float) and not isinstance(name, bool) and abs(name) < 1e30:
        return id_text(name)
    return name if isinstance(name, str) and 0 < len(name) <= MAX_ID_LENGTH else None


def _singular(plural: str) -> str:
    return {"buses": "bus", "axes": "axis", "contingencies": "contingency", "storage": "store"}.get(
        plural, plural.removesuffix("s")
    )
