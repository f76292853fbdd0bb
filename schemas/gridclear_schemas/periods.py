"""Periods, and the fields that change from one to the next."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field

from gridclear_schemas.base import Id, Items, StrictModel

MAX_PERIODS = 200_000

Hours = Annotated[float, Field(ge=1e-4, le=1e6)]


class Period(StrictModel):
    id: Id = Field(description="Unique among the periods, which are in order of time.")
    hours: Hours = Field(default=1.0, description="Its length.")


class Profile(StrictModel):
    id: Id = Field(description="Unique among the profiles.")
    factors: Items[Annotated[float, Field(ge=-1e8, le=1e8)]] = Field(description="One for each period.")


class Rolling(StrictModel):
    """Clears coupled periods a window at a time, each from where the last one ended."""

    window_hours: Hours = Field(description="The hours that each clearing settles.")
    look_ahead_hours: float = Field(default=0.0, ge=0, le=1e6, description="The hours after those that it sees too.")


class Series(StrictModel):
    """Each field has one value for each period. A null stands for the item's plain field."""

    def given(self) -> Iterator[tuple[str, list[Any]]]:
        return ((name, values) for name, values in vars(self).items() if values is not None)


class Varying:
    """An item whose `series` may replace its plain fields."""

    def varies(self, field: str) -> bool:
        return getattr(vars(self)["series"], field, None) is not None

    def over(self, count: int, field: str) -> Sequence[Any]:
        """The field in each of `count` periods, before any profile."""
        plain, values = getattr(self, field), getattr(vars(self)["series"], field, None)
        if values is None:
            return [plain] * count
        return [plain if value is None else value for value in values] if None in values else list(values)

    def in_period(self, period: int) -> Self:
        """A copy with that period's values as its plain fields, before any profile. It is not validated again."""
        series = vars(self)["series"]
        now = {name: values[period] for name, values in series.given() if values[period] is not None} if series else {}
        return BaseModel.model_copy(self, update=now | {"series": None})  # type: ignore[type-var]
