"""Units that can be off, and exchange orders, as they are written in a request."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridclear_schemas.base import (
    MAX_MONEY,
    Fault,
    FrozenList,
    Id,
    Items,
    NonNegativeMw,
    StrictModel,
    pointer_to,
    refuse,
)

PricingRule = Literal["fixed", "relaxed", "convex_hull", "no_loss"]

Cost = Annotated[float, Field(ge=0, le=MAX_MONEY)]
Duration = Annotated[float, Field(ge=0, le=1e6)]


class StartCost(StrictModel):
    hours_off: Duration = Field(description="It applies to a start after at least this long off.")
    cost: Cost = Field(description="The whole cost of such a start.")


class Commitment(StrictModel):
    """The offer may be off. It then makes nothing, holds no reserve and pays no fixed_cost."""

    start_cost: Cost = Field(default=0.0, description="For each start that none of start_costs applies to.")
    start_costs: Items[StartCost] = Field(
        default_factory=FrozenList, max_length=100, description="Dearer starts after longer times off, in order."
    )
    stop_cost: Cost = Field(default=0.0, description="For each stop.")
    min_up_hours: Duration = Field(default=0.0, description="How long it stays on once started.")
    min_down_hours: Duration = Field(default=0.0, description="How long it stays off once stopped.")
    start_mw: NonNegativeMw | None = Field(default=None, description="The most output in the period of a start.")
    stop_mw: NonNegativeMw | None = Field(default=None, description="The most output in the period before a stop.")
    stop_capacity_mw: NonNegativeMw | None = Field(
        default=None,
        description="The most output plus upward reserves before a stop. Default: stop_mw if ramp_limits_reserves.",
    )
    must_run: bool = Field(default=False, description="It is on whenever it is in service and may be on.")
    initial_on: bool = Field(default=False, description="Whether it is on before the first period.")
    initial_hours: Duration | None = Field(
        default=None, description="How long it has been in that state. Default: long enough for every rule."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        hours, cost = -1.0, self.start_cost
        for index, tier in enumerate(self.start_costs):
            if tier.hours_off <= hours:
                detail = f"start_costs must be in order of hours_off, but {tier.hours_off:.12g} follows {hours:.12g}"
                yield Fault(pointer_to("start_costs", index, "hours_off"), detail)
            elif tier.cost < cost:
                detail = f"a start after longer off must not cost less, but {tier.cost:.12g} follows {cost:.12g}"
                yield Fault(pointer_to("start_costs", index, "cost"), detail)
            hours, cost = tier.hours_off, tier.cost


class BlockOrder(StrictModel):
    """One ratio of its max_mw is accepted in every period. Its curve must be flat."""

    min_ratio: float = Field(default=1.0, ge=0, le=1, description="The least ratio, unless it is rejected.")
    parent: Id | None = Field(default=None, description="Another block order, whose ratio its own cannot pass.")
    exclusive_group: Id | None = Field(default=None, description="The ratios of a group's orders add up to at most 1.")


class DayOrder(StrictModel):
    """It is on or off for the whole horizon. If on, it trades at least its min_mw in each period."""

    fixed_term: Cost = Field(default=0.0, description="What being on costs the seller, or the buyer, once.")
