"""The request and the result of a sweep."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NotRequired, Self

from pydantic import Field, model_validator

from gridclear_schemas.base import MAX_ID_LENGTH, Fault, FieldFaults, StrictModel, pointer_to, refuse
from gridclear_schemas.finding import WithFinding

Row = dict[str, str | float | bool | None]
ColumnName = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
Pointer = Annotated[str, Field(min_length=1, max_length=1000)]


class Variation(StrictModel):
    """One field, or with `*` one field of every item, and what it is at each step of the axis."""

    name: ColumnName = Field(description="The column that shows the value or the factor.")
    path: Pointer = Field(description="A pointer into the study. `*` means every item of a list.")
    values: list[Any] | None = Field(default=None, min_length=1, description="What the field is set to.")
    factors: list[float] | None = Field(default=None, min_length=1, description="What the field is multiplied by.")

    def levels(self) -> Sequence[Any]:
        return self.values or self.factors or ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.values is None) == (self.factors is None):
            raise FieldFaults.at("/values", f"{self.name!r} needs either values or factors, and not both")
        refuse(
            Fault(pointer_to("values", index), f"{self.name!r}: value {index} holds NaN or too large a number")
            for index, value in enumerate(self.values or ())
            if not _is_storable(value)
        )
        return self


class Axis(StrictModel):
    vary: list[Variation] = Field(min_length=1, description="Entries of one length, which move together.")

    def length(self) -> int:
        return len(self.vary[0].levels())

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, entry in enumerate(self.vary):
            if (count := len(entry.levels())) != self.length():
                lengths = f"{self.vary[0].name!r} has {self.length()} steps and {entry.name!r} has {count}"
                where = pointer_to("vary", index, "values" if entry.values else "factors")
                raise FieldFaults.at(where, f"the entries of an axis move together, but {lengths}")
        return self


def _is_storable(value: Any) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_storable, value.values() if isinstance(value, dict) else value))
    if isinstance(value, int):
        return abs(value) < 2**63
    return not isinstance(value, float) or math.isfinite(value)


class SweepRequest(StrictModel):
    model: Literal["sweep"] = Field(default="sweep", description="The kind of study.")
    study: Any
    axes: list[Axis] = Field(min_length=1, description="Several axes form a grid, in which the last moves fastest.")
    report: dict[ColumnName, Pointer] | None = Field(
        default=None, description="Each column's pointer into the study's result. Default: its main figures."
    )

    def varied_names(self) -> list[str]:
        return [each.name for axis in self.axes for each in axis.vary]

    def point_count(self) -> int:
        return math.prod(axis.length() for axis in self.axes)


class SweepResult(WithFinding):
    rows: Annotated[
        list[Row], Field(description="One a point: the axes' names, the report's columns, and `error` or null.")
    ]
    axes: NotRequired[Annotated[list[str], Field(description="The columns that the axes vary.")]]
