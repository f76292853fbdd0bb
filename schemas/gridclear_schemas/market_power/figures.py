"""Figures that conduct and mergers both report."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypedDict

Money = Annotated[float | None, Field(description="Currency per hour.")]


class ImpactResult(TypedDict):
    """All null where there is no outcome to compare."""

    price_rise: Annotated[float | None, Field(description="Currency per MWh, weighted by the demand served before.")]
    max_price_rise: Annotated[float | None, Field(description="The largest at any bus, currency per MWh.")]
    max_price_rise_bus: Annotated[str | None, Field(description="Where that is; null if no price rises.")]
    congested_lines: Annotated[list[str] | None, Field(description="Lines at their limits that were not before.")]
    shed_mw: Annotated[float | None, Field(description="The rise in what the price cap or the floor cuts.")]
    welfare_loss: Money
    congestion_rent_change: Money
