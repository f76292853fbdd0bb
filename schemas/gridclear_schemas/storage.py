"""Storage as it is written in a request."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from gridclear_schemas.base import Fault, Id, Items, NonNegativeMw, Price, refuse
from gridclear_schemas.periods import Series
from gridclear_schemas.units import Unit

Mwh = Annotated[float, Field(ge=0, le=1e12)]
Efficiency = Annotated[float, Field(ge=0.001, le=1)]


class StoreSeries(Series):
    """Each field has one value for each period. A null stands for the plain field."""

    max_mw: Items[NonNegativeMw | None] | None = None
    max_charge_mw: Items[NonNegativeMw | None] | None = None
    min_mwh: Items[Mwh | None] | None = None
    max_mwh: Items[Mwh | None] | None = None
    inflow_mw: Items[NonNegativeMw | None] | None = None
    in_service: Items[bool | None] | None = None


class Store(Unit):
    """Its MW are at the grid, and its MWh in the store. Out of service, it neither charges nor discharges."""

    owner: Id | None = Field(default=None, description="The firm that holds it. Default: its own id.")
    max_mw: NonNegativeMw | None = Field(default=None, description="The most discharge. Required, unless a series.")
    max_charge_mw: NonNegativeMw | None = Field(default=None, description="The most charge. Default: max_mw.")
    max_mwh: Mwh | None = Field(default=None, description="The most that it holds. Required, unless a series.")
    min_mwh: Mwh = Field(default=0.0, description="The least that it holds at the end of a period.")
    initial_mwh: Mwh = Field(default=0.0, description="What it holds before the first period. Unused if cyclic.")
    final_mwh: Mwh | None = Field(default=None, description="What it must hold at the end. Left out, any level.")
    cyclic: bool = Field(default=False, description="Whether it ends where it starts, at a level of its choice.")
    charge_efficiency: Efficiency = Field(default=1.0, description="The share of what it draws that it stores.")
    discharge_efficiency: Efficiency = Field(default=1.0, description="The share of what it gives up that it delivers.")
    standing_loss: float = Field(default=0.0, ge=0, lt=1, description="The share of its energy lost in each hour.")
    inflow_mw: NonNegativeMw = Field(default=0.0, description="MWh that flow into it in an hour. They may be spilled.")
    cycle_cost: Price = Field(default=0.0, description="Currency for each MWh that it discharges.")
    charge_cost: Price = Field(default=0.0, description="Currency for each MWh that it draws, besides the price.")
    final_value: Price = Field(default=0.0, description="What each MWh that it holds at the end is worth.")
    one_way: bool = Field(default=False, description="It may not both charge and discharge in one period.")
    series: StoreSeries | None = Field(default=None, description="What differs from period to period.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        for field in ("max_mw", "max_mwh"):
            if getattr(self, field) is None and not self.varies(field):
                yield Fault(f"/{field}", f"{field} is required")
        if not self.cyclic and (most := max(filter(None, self.over(1, "max_mwh")), default=0.0)) < self.initial_mwh:
            yield Fault("/initial_mwh", f"initial_mwh {self.initial_mwh:.12g} is above max_mwh {most:.12g}")
        if self.series is None:  # otherwise the market checks each period
            yield from level_faults(self.min_mwh, self.max_mwh, self.final_mwh)


def level_faults(min_mwh: float, max_mwh: float | None, final_mwh: float | None) -> Iterator[Fault]:
    """A store may start under its min_mwh, if it can charge enough in the first period."""
    for field, mwh in (("min_mwh", min_mwh), ("final_mwh", final_mwh)):
        if mwh is not None and max_mwh is not None and mwh > max_mwh:
            yield Fault(f"/{field}", f"{field} {mwh:.12g} is above max_mwh {max_mwh:.12g}")
    if final_mwh is not None and final_mwh < min_mwh:
        yield Fault("/final_mwh", f"final_mwh {final_mwh:.12g} is below min_mwh {min_mwh:.12g}")
