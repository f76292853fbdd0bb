"""The strict model, ids and bounded numbers that every request is made of."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Annotated, Any, NamedTuple, NoReturn, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, GetPydanticSchema
from pydantic_core import core_schema

UNLIMITED_MW = 1e8
MAX_ID_LENGTH = 200
MAX_PRICE = 1e9
MAX_MONEY = 1e12
MAX_FAULTS = 20


class StrictModel(BaseModel):
    """Refuses unknown fields, NaN, infinity, and `true` or "5" for a number.

    Read requests with `gridclear.parsing.parse`, which also takes null for an optional field as leaving it out.
    """

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Unlike pydantic's own, this copy is validated."""
        copied = super().model_copy(deep=deep)
        return self.model_validate(given_fields(copied) | dict(update or {}))


def given_fields(model: BaseModel) -> dict[str, Any]:
    """The fields that were not left to their defaults. Models among them stay as they are."""
    return {name: value for name, value in vars(model).items() if name in model.model_fields_set}


class FrozenList(list[Any]):
    """Clearing trusts a validated market, so its lists cannot be changed."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A validated list cannot be changed. Make another market with model_copy(update=...)")

    append = extend = insert = remove = pop = clear = __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    sort = reverse = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenList, (list(self),)


ItemT = TypeVar("ItemT")
Items = Annotated[list[ItemT], AfterValidator(lambda items: FrozenList(items))]


class Fault(NamedTuple):
    pointer: str
    detail: str


def pointer_to(*keys: str | int) -> str:
    """Join keys and ids into a pointer, escaped as RFC 6901 asks."""
    return "".join("/" + str(key).replace("~", "~0").replace("/", "~1") for key in keys)


class FieldFaults(ValueError):
    """Raised by a validator. Pointers start at the model or field that it checks, and `parse` completes them."""

    def __init__(self, faults: Iterable[tuple[str, str]]) -> None:
        self.faults = tuple(map(Fault._make, faults))
        super().__init__("; ".join(fault.detail for fault in self.faults))

    @classmethod
    def at(cls, pointer: str, detail: str) -> "FieldFaults":
        return cls([Fault(pointer, detail)])


def refuse(faults: Iterable[tuple[str, str]]) -> None:
    """In a validator, raise the faults if there are any. One more than is shown tells `parse` that others follow."""
    if found := list(islice(faults, MAX_FAULTS + 1)):
        raise FieldFaults(found)


def repeated_ids(**lists: Sequence[str]) -> Iterator[Fault]:
    """A fault for each id that was used before, in any of the lists; each is passed under its field's name."""
    first_use: dict[str, str] = {}
    for field, ids in lists.items():
        for name in ids:
            if name in first_use:
                yield Fault(pointer_to(field, name, "id"), f"id {name!r} is repeated: {first_use[name]} already has it")
            first_use.setdefault(name, field)


def unknown(name: str, known: Iterable[str], what: str) -> str:
    close = get_close_matches(name, list(known), 1)
    return f"{name!r} is not {what}" + (f"; did you mean {close[0]!r}?" if close else "")


def id_text(number: float) -> str:
    """Data frames turn whole numbers into floats, so 7 and 7.0 are one id."""
    return str(int(number) if number == int(number) else number)


_ID_SCHEMA = core_schema.union_schema(
    [
        core_schema.str_schema(min_length=1, max_length=MAX_ID_LENGTH, strict=True),
        core_schema.no_info_after_validator_function(
            id_text, core_schema.int_schema(gt=-(10**30), lt=10**30, strict=True)
        ),
        core_schema.no_info_after_validator_function(
            id_text, core_schema.float_schema(gt=-1e15, lt=1e15, allow_inf_nan=False, strict=True)
        ),
    ],
    mode="left_to_right",
    custom_error_type="id",
    custom_error_message=f"Input should be a string of 1 to {MAX_ID_LENGTH} characters, or a number",
)

Id = Annotated[
    str,
    GetPydanticSchema(
        lambda _type, _handler: _ID_SCHEMA.copy(),
        lambda _schema, _handler: {"type": "string", "minLength": 1, "maxLength": MAX_ID_LENGTH},
    ),
]
Mw = Annotated[float, Field(gt=-UNLIMITED_MW, lt=UNLIMITED_MW)]
NonNegativeMw = Annotated[float, Field(ge=0, lt=UNLIMITED_MW)]
Mvar = Mw
Price = Annotated[float, Field(ge=-MAX_PRICE, le=MAX_PRICE)]
Money = Annotated[float, Field(ge=-MAX_MONEY, le=MAX_MONEY)]
