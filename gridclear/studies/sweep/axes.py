"""A sweep's axes: which fields of the study they set, and to what at each point."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

from pydantic import BaseModel

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.errors import Fault, name_some, pointer_to
from gridclear.parsing import validate
from gridclear.studies.sweep.pointers import EVERY, Place, WrongPointer
from gridclear_schemas.base import given_fields, refuse
from gridclear_schemas.periods import Varying
from gridclear_schemas.sweep import Axis, Variation
from gridclear_schemas.units import PricedUnit, upper_mw

RequestT = TypeVar("RequestT", bound=BaseModel)
Steps = tuple[str | int, ...]  # field names, and positions in lists


@dataclass
class RequestPlace(Place):
    """A place in a validated request, where a field that was left out has its default."""

    value: Any
    parent: Any = None
    keys: tuple[str, ...] = ()
    steps: Steps = ()
    _children: dict[str, Self] = field(default_factory=dict)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list)

    @cached_property
    def _steps_by_name(self) -> Mapping[str, str | int]:
        if self.is_list:
            return {getattr(item, "id", None) or str(index): index for index, item in enumerate(self.value)}
        return {name: name for name in _members(self.value)}

    def names(self) -> Sequence[str]:
        return list(self._steps_by_name)

    def child(self, key: str) -> Self | None:
        if (step := self._steps_by_name.get(key)) is None:
            return None
        if key not in self._children:  # kept, so that a long list is indexed once for all paths
            value = self.value[step] if self.is_list else _members(self.value)[key]
            self._children[key] = type(self)(value, self.value, (*self.keys, key), (*self.steps, step))
        return self._children[key]

    def lack(self, key: str) -> str:
        if self.value is None:
            return "is not in the study: give it there, or set the whole of it with values"
        return super().lack(key)

    def present(self) -> Any:
        """What a factor multiplies. None is no limit, whatever the factor."""
        if self.value is None and self.keys[-1] == "max_mw" and isinstance(unit := self.parent, PricedUnit):
            most = upper_mw(unit.curve, unit.min_mw, None) if unit.curve and not unit.varies("curve") else UNLIMITED_MW
            return None if most >= UNLIMITED_MW else most
        return self.value


def _members(value: Any) -> Mapping[str, Any]:
    if isinstance(value, BaseModel):
        return vars(value)
    return value if isinstance(value, dict) else {}


class _Entry(NamedTuple):
    variation: Variation
    stride: int  # points from one of its steps to the next
    slots: list[int]  # positions in `Axes.fields`


class Axes:
    """The grid of points. Raises `FieldFaults` for paths that are wrong."""

    def __init__(self, study: BaseModel, axes: Sequence[Axis]) -> None:
        self.count = math.prod(axis.length() for axis in axes)
        self._entries: list[_Entry] = []
        self._slots: dict[Steps, int] = {}
        self._present: list[Any] = []
        self._holders: set[Steps] = set()  # whatever has a field inside it
        self._setters: dict[int, list[_Entry]] = {}
        refuse(self._add_all(RequestPlace(study), axes))
        self.fields = list(self._slots)

    def labels(self, point: int) -> dict[str, Any]:
        """The value or the factor of each entry."""
        return {entry.variation.name: _level(entry, point) for entry in self._entries}

    def settings(self, point: int) -> list[Any]:
        """The value of each of `fields`. Entries that share a field apply in order."""
        values = self._present.copy()
        for entry in self._entries:
            level, is_factor = _level(entry, point), entry.variation.factors is not None
            for slot in entry.slots:
                values[slot] = _scaled(values[slot], level) if is_factor else level
        return values

    def _add_all(self, study: RequestPlace, axes: Sequence[Axis]) -> Iterator[Fault]:
        stride = self.count
        for number, axis in enumerate(axes):
            stride //= axis.length()
            for index, variation in enumerate(axis.vary):
                try:
                    self._add(variation, stride, _with_series(study, variation))
                except WrongPointer as wrong:
                    where = pointer_to("axes", number, "vary", index, "path")
                    yield Fault(where, f"the path {variation.path!r} {wrong}")

    def _add(self, variation: Variation, stride: int, places: list[RequestPlace]) -> None:
        if places[0].keys == ("model",):
            raise WrongPointer("cannot vary: a sweep runs one kind of study")
        for place in places:
            holders = {place.steps[:depth] for depth in range(1, len(place.steps))}
            if place.steps in self._holders or any(holder in self._slots for holder in holders):
                raise WrongPointer("lies inside, or holds, a field that another entry sets")
            self._holders |= holders
            if place.steps not in self._slots:
                self._slots[place.steps] = len(self._present)
                self._present.append(place.present())
        slots = [self._slots[place.steps] for place in places]
        earlier = {id(entry): entry for slot in slots for entry in self._setters.get(slot, ())}.values()
        covered = set(slots)
        if variation.factors:
            _check_numbers(places)
            if not earlier and all(self._present[slot] is None for slot in slots):
                raise WrongPointer("has no value to multiply: give it one in the study, or use values")
        elif hidden := [entry for entry in earlier if all(slot in covered for slot in entry.slots)]:
            raise WrongPointer(f"overwrites all that {hidden[0].variation.name!r} sets")
        self._entries.append(_Entry(variation, stride, slots))
        for slot in slots:
            self._setters.setdefault(slot, []).append(self._entries[-1])


def _with_series(study: RequestPlace, variation: Variation) -> list[RequestPlace]:
    """The places that a path names. A series takes a plain field's place, so factors on that multiply it too."""
    places = study.follow(variation.path)
    for place in places.copy():
        item = study
        for key in place.keys:
            if isinstance(item.value, Varying) and item.value.varies(key):
                pointer = pointer_to(*item.keys, "series", key, EVERY)
                if not variation.factors or len(place.keys) > len(item.keys) + 1:
                    raise WrongPointer(f"would change nothing where a series takes its place: vary {pointer!r}")
                places += study.follow(pointer)
            item = item.child(key) or item
    return places


def _check_numbers(places: list[RequestPlace]) -> None:
    for place in places:
        if place.value is not None and type(place.value) not in (int, float):
            inside = f"; it holds {name_some(place.names(), 12)}" if place.names() else ""
            raise WrongPointer(f"is not a number, so it takes values and not factors{inside}")


def _level(entry: _Entry, point: int) -> Any:
    levels = entry.variation.levels()
    return levels[point // entry.stride % len(levels)]


def _scaled(value: Any, factor: float) -> Any:
    if type(value) is float:
        return value * factor
    if type(value) is not int:
        return value
    product = value * factor  # a count stays a count, but for rounding
    return round(product) if abs(product) < 2**53 and math.isclose(product, round(product), rel_tol=1e-15) else product


def varied(study: RequestT, fields: Sequence[Steps], values: Sequence[Any]) -> RequestT:
    """The study with the fields set, validated as a request is. What did not change is shared, and not read again."""
    return validate(type(study), _draft(study, list(zip(fields, values, strict=True)), 0))


def _draft(node: Any, changes: list[tuple[Steps, Any]], depth: int) -> Any:
    """The node as dicts and lists on the way to each change, and as it is elsewhere."""
    if len(changes[0][0]) == depth:
        return changes[0][1]
    by_step: dict[Any, list[tuple[Steps, Any]]] = {}
    for change in changes:
        by_step.setdefault(change[0][depth], []).append(change)
    members = vars(node) if isinstance(node, BaseModel) else node
    draft = given_fields(node) if isinstance(node, BaseModel) else node.copy()
    for step, below in by_step.items():
        draft[step] = _draft(members[step], below, depth + 1)
    return draft
