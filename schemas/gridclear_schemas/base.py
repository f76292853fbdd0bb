"""The strict model, ids and bounded numbers that every request is made of."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema
from pydantic_core import core_schema

from gridclear.engine.model.market import UNLIMITED_MW
from gridclear.errors import Fault, pointer_to

MAX_ID_LENGTH = 200
MAX_PRICE = 1e9
MAX_MONEY = 1e12
MAX_FAULTS = 20


class StrictModel(BaseModel):
    """Refuses unknown fields, NaN, infinity, and `true` or "5" for a number.

    Read requests with `schemas.parsing.parse`, which also takes null for an optional field as leaving it out.
    """

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class FieldFaults(ValueError):
    """Raised by a validator. Pointers start at the model or field that it checks, and `parse` completes them."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__("; ".join(fault.detail for fault in self.faults))

    @classmethod
    def at(cls, pointer: str, detail: str) -> "FieldFaults":
        return cls([Fault(pointer, detail)])


def refuse(faults: Iterable[Fault]) -> None:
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
