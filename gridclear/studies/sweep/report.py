"""A sweep's columns: pointers into the study's result, checked against its type before any point is run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, TypeAdapter

from gridclear.errors import Fault, pointer_to
from gridclear.results.flattening import item_key, joined
from gridclear.results.table import SERIES, Table, json_values
from gridclear.studies.sweep.pointers import EVERY, Place, WrongPointer
from gridclear_schemas.base import id_text, refuse
from gridclear_schemas.choices import has_choices
from gridclear_schemas.clearing import ClearRequest
from gridclear_schemas.market import POOL_BUS, Market
from gridclear_schemas.sweep import Axis

Schema = Mapping[str, Any]
Keys = tuple[str, ...]
Ids = dict[str, dict[str, None]]  # by the name of a list, in order

# The default report has this field of each item of these lists, if they are short.
_HEADLINES = {"buses": "price", "players": "profit", "bidders": "bid"}
_SHORT_LIST = 30
_DEFAULT_DEPTH = 2  # of the objects that a default column's name mentions
_MARKET_LISTS = ("buses", "lines", "offers", "bids", "loads")
_ON_REQUEST = ("id", "finding", "loss_mw", "loss_rent", "rolling", "listed_hours")  # most markets have no losses
_OF_CHOICES = ("gap", "pricing_gap", "make_whole", "lost_opportunity", "network_lost_opportunity")
_OWNER_LISTS = ("players", "firms", "owners")
_UNSPOKEN = ("equilibria", "0", "outcome", "totals", "indices", "buses", "players", "bidders")


@dataclass
class ResultPlace(Place):
    """A place in the JSON Schema of a result. `ids` are those that its lists can hold, where the request tells."""

    schema: Schema
    definitions: Schema
    ids: Ids
    keys: Keys = ()

    @cached_property
    def _kinds(self) -> list[Schema]:
        return list(self._alternatives(self.schema))

    def _alternatives(self, schema: Schema) -> Iterator[Schema]:
        if "$ref" in schema:
            yield from self._alternatives(self.definitions[schema["$ref"].rpartition("/")[2]])
        elif choices := schema.get("anyOf") or schema.get("oneOf"):
            yield from (kind for choice in choices for kind in self._alternatives(choice))
        else:
            yield schema

    @cached_property
    def _fields(self) -> Schema:
        return {name: field for kind in self._kinds for name, field in kind.get("properties", {}).items()}

    @cached_property
    def _item(self) -> Self | None:
        """Any item of a list, or any member of an object whose names are free."""
        schemas = (kind.get("items") or kind.get("additionalProperties") for kind in self._kinds)
        return next((replace(self, schema=schema) for schema in schemas if isinstance(schema, dict)), None)

    @cached_property
    def _item_ids(self) -> Mapping[str, None] | None:
        if self._item is None or (id_place := self._item.child("id")) is None:
            return None
        fixed = [name for kind in id_place._kinds for name in kind.get("enum", ())]
        if fixed:
            return dict.fromkeys(fixed)
        # Deep in a result lie studies of other markets, such as one whose owners have merged.
        return None if self.keys[-1] in _OWNER_LISTS and len(self.keys) > 3 else self.ids.get(self.keys[-1])

    @property
    def _is_by_position(self) -> bool:
        return self.is_list and not (self._item and "id" in self._item._fields)

    @property
    def is_list(self) -> bool:
        return any(kind.get("type") == "array" for kind in self._kinds)

    @property
    def is_cell(self) -> bool:
        """A plain value, or a list of them."""
        return not self._fields and (self._item is None or (self.is_list and self._item.is_cell))

    def names(self) -> Sequence[str]:
        return ["0"] if self._is_by_position else list(self._item_ids or self._fields)

    def every(self) -> Sequence[str]:
        if self.keys[-2:-1] == (SERIES,) and self.ids.get("periods"):
            return [str(position) for position in range(len(self.ids["periods"]))]
        if self._item_ids is None:
            raise WrongPointer(f"cannot take '*': the items of {pointer_to(*self.keys)} are not known beforehand")
        return self.names()

    def child(self, key: str) -> Self | None:
        if key in self._fields:
            return replace(self, schema=self._fields[key], keys=(*self.keys, key))
        if self._is_by_position:
            is_item = key.isascii() and key.isdecimal()
        else:
            is_item = self._item_ids is None or key in self._item_ids
        return replace(self._item, keys=(*self.keys, key)) if self._item and is_item else None


@cache
def _schema_of(result: type) -> Schema:
    return TypeAdapter(result).json_schema(mode="serialization")


def report_columns(
    study: BaseModel, result: type, axes: Sequence[Axis], report: Mapping[str, str] | None
) -> dict[str, Keys]:
    """The keys that lead to each column's value. Raises `FieldFaults` for wrong pointers and clashing names."""
    schema = _schema_of(result)
    top = ResultPlace(schema, schema.get("$defs", {}), _known_ids(study, axes))
    taken = {"error"}
    columns: dict[str, Keys] = {}

    def claim(name: str, where: str) -> Iterator[Fault]:
        if name in taken:
            yield Fault(where, f"the rows already have a column {name!r}: choose another name")
        taken.add(name)

    def faults() -> Iterator[Fault]:
        for number, axis in enumerate(axes):
            for index, variation in enumerate(axis.vary):
                yield from claim(variation.name, pointer_to("axes", number, "vary", index, "name"))
        for name, pointer in (report or {}).items():
            try:
                for column, keys in _columns(top, name, pointer):
                    yield from claim(column, pointer_to("report", name))
                    columns[column] = keys
            except WrongPointer as wrong:
                yield Fault(pointer_to("report", name), f"the report's pointer {pointer!r} {wrong}")

    refuse(faults())
    absent = {"closest", *(name for name, value in vars(study).items() if value is None)} - set(_HEADLINES)
    has_schedule = isinstance(study, ClearRequest) and has_choices(study.market)
    has_periods = bool(getattr(getattr(study, "market", None), "periods", None))
    for keys in () if report else _default_report(top, absent):
        if not has_schedule and (
            keys[-1] in _OF_CHOICES or (keys == ("timed_out",) and isinstance(study, ClearRequest))
        ):
            continue
        if keys[-1].endswith("_hours") and not has_periods:
            continue
        name = _default_name(keys)
        while name in taken:
            name = f"result.{name}"
        taken.add(name)
        columns[name] = keys
    if not report and not isinstance(study, ClearRequest) and "certainty" not in taken:
        columns["certainty"] = ("finding", "certainty")  # a clearing's would cost more than the clearing
    return columns


def _columns(top: ResultPlace, name: str, pointer: str) -> Iterator[tuple[str, Keys]]:
    stars = [depth for depth, key in enumerate(pointer.split("/")[1:]) if key == EVERY]
    for place in top.follow(pointer):
        if not place.is_cell:
            example = next(_cells(place), place.keys)
            raise WrongPointer(f"is not a single value; did you mean {pointer_to(*example)!r}?")
        yield ".".join([name, *(place.keys[depth] for depth in stars)]), place.keys


def _cells(place: ResultPlace) -> Iterator[Keys]:
    if place.is_cell:
        yield place.keys
    for name in place.names():
        if name != "id" and (child := place.child(name)):
            yield from _cells(child)


def _default_report(place: ResultPlace, absent: set[str]) -> Iterator[Keys]:
    """Every plain value outside the result's lists, those of the first equilibrium, and the headlines."""
    name = place.keys[-1] if place.keys else ""
    if name in _ON_REQUEST or (name in absent and not place.is_cell) or _depth(place.keys[:-1]) > _DEFAULT_DEPTH:
        return
    if place.is_cell:
        if not place.is_list or place.keys == ("warnings",):
            yield place.keys
    elif name in _HEADLINES and place.is_list:
        items = [place.child(each) for each in place.names()] if len(place.names()) <= _SHORT_LIST else []
        yield from (cell.keys for item in items if item and (cell := item.child(_HEADLINES[name])))
    elif name == "equilibria" or not place.is_list:
        for child in map(place.child, place.names()):
            yield from _default_report(child, absent) if child else ()


def _depth(keys: Keys) -> int:
    return sum(key not in _UNSPOKEN for key in keys)


def _default_name(keys: Keys) -> str:
    if len(keys) > 2 and keys[-3] in _HEADLINES:  # price.3, as the report {"price": "/buses/*/price"} names it
        return f"{_default_name((*keys[:-3], keys[-1]))}.{keys[-2]}"
    return ".".join([*(key for key in keys[:-1] if key not in _UNSPOKEN), keys[-1]])


def _known_ids(study: BaseModel, axes: Sequence[Axis]) -> Ids:
    """A list of the result holds ids from the request's list of the same name, or owners, or units."""
    items = list(_items_in(study, ""))
    lists = {name for name, _ in items} | set(_MARKET_LISTS)
    for variation in (variation for axis in axes for variation in axis.vary):  # an axis may bring other ids
        keys = variation.path.split("/")
        within = next((key for key in reversed(keys) if key in lists), "")
        for value in variation.values or ():
            items += _items_in({keys[-1]: value} if keys[-1] in ("id", "owner") else value, within)
    has_market = isinstance(market := getattr(study, "market", None), Market)
    ids: Ids = {name: {} for name in _MARKET_LISTS if has_market}
    if has_market and getattr(market, "network", None) is None:
        ids["buses"][POOL_BUS] = None
    for name, item in items:
        own, owner = _id_of(item.get("id")), _id_of(item.get("owner") or item.get("id"))
        named = {name: own, "units": own if name in ("offers", "bids", "loads") else None}
        if name in ("offers", "bids"):
            named |= {"firms": owner, "owners": owner}
        if name == "offers" and not getattr(study, "players", None):
            named["players"] = owner
        for each, found in named.items():
            if found is not None:
                ids.setdefault(each, {})[found] = None
    ids.pop("contingencies", None)  # the result's are the pairs of an outage and a line that turn out to bind
    return ids


def _items_in(value: Any, name: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each object that has an id or an owner, with the name of the field that holds it."""
    if isinstance(value, list):
        for item in value:
            yield from _items_in(item, name)
    elif isinstance(value, BaseModel | dict):
        members = value if isinstance(value, dict) else vars(value)
        if "id" in members or "owner" in members:
            yield name, members
        else:
            for field, member in members.items():
                yield from _items_in(member, field)


def _id_of(value: Any) -> str | None:
    return value if isinstance(value, str) else id_text(value) if type(value) in (int, float) else None


def read_cells(result: Mapping[str, Any], columns: Sequence[Keys]) -> list[Any]:
    """None where the result lacks the place, as when no equilibrium was found."""
    indexes: dict[int, dict[str, Any]] = {}

    def read(keys: Keys) -> Any:
        node: Any = result
        for key in keys:
            if isinstance(node, list | Table | np.ndarray):
                if id(node) not in indexes:
                    items = node.records() if isinstance(node, Table) else json_values(node)
                    indexes[id(node)] = {item_key(item, index): item for index, item in enumerate(items)}
                node = indexes[id(node)]
            node = None if node is None else node.get(key)
        return joined(json_values(node)) if isinstance(node, list | np.ndarray) else node

    return [read(keys) for keys in columns]
