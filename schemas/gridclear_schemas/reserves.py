"""Reserves as they are written in a request."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gridclear_schemas.base import MAX_PRICE, FieldFaults, Id, Items, NonNegativeMw, StrictModel
from gridclear_schemas.periods import Series, Varying


class ReserveSeries(Series):
    """Each field has one value for each period. A null stands for the plain field."""

    mw: Items[NonNegativeMw | None] | None = None
    in_service: Items[bool | None] | None = None


class Reserve(StrictModel, Varying):
    """Capacity that is held ready. Only offers that list it in their own `reserves` can hold it."""

    id: Id = Field(description="Unique among the reserves.")
    mw: NonNegativeMw | None = Field(default=None, description="The requirement, MW. Required, unless a series.")
    direction: Literal["up", "down"] = Field(default="up", description="Room to raise output, or to lower it.")
    buses: Items[Id] | None = Field(
        default=None, min_length=1, description="The zone: only offers at these buses count. Default: all."
    )
    shortage_price: float | None = Field(
        default=None, ge=0, le=MAX_PRICE, description="Currency for each MW short for an hour. Left out, none may be."
    )
    in_service: bool = Field(default=True, description="Out of service, nothing is required.")
    series: ReserveSeries | None = Field(default=None, description="What differs from period to period.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mw is None and not self.varies("mw"):
            raise FieldFaults.at("/mw", "mw is required")
        return self
