"""The result of each owner's best withholding."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from gridclear_schemas.game import PriceSetter
from gridclear_schemas.market_power.figures import ImpactResult, Money
from gridclear_schemas.periods import HoursSo, Occasional, OverPeriods
from gridclear_schemas.strategies import UnitBid

Status = Literal["profitable", "unprofitable", "cannot_clear", "timed_out", "failed"]


class Verdict(TypedDict):
    id: str
    status: Annotated[Status, Field(description="Only 'profitable' and 'unprofitable' come with figures.")]
    proof: Annotated[Literal["global", "search"] | None, Field(description="Whether nothing is proven to earn more.")]
    profit_before: Annotated[float, Field(description="Before any withholding, currency per hour.")]
    profit: Money
    gain: Money
    gain_bound: Annotated[float | None, Field(description="A proven ceiling on the gain; null if none is known.")]
    withheld_mw: Annotated[float | None, Field(description="The fall in its offers' output.")]


class WithholdingResult(Verdict, ImpactResult, OverPeriods):
    others_gain: Annotated[float | None, Field(description="What all free riders gain, currency per hour.")]
    others_loss: Annotated[float | None, Field(description="What all losers lose, currency per hour.")]
    short_mw: Annotated[float | None, Field(description="For 'cannot_clear': the shortage if it withholds all it can.")]
    detail: Annotated[str | None, Field(description="For 'cannot_clear' and 'failed': why.")]
    price_set_by: Annotated[PriceSetter | None, Field(description="What sets the price once it withholds.")]
    profitable_hours: NotRequired[HoursSo]
    unprofitable_hours: NotRequired[HoursSo]
    cannot_clear_hours: NotRequired[HoursSo]
    timed_out_hours: NotRequired[HoursSo]
    failed_hours: NotRequired[HoursSo]


class UnitResult(Occasional):
    id: str
    owner: str
    mw_before: float
    mw: float
    price_before: Annotated[float | None, Field(description="At its bus before any withholding, currency per MWh.")]
    price: Annotated[float | None, Field(description="At its bus, currency per MWh.")]


class FinancialUnitResult(UnitResult, UnitBid):
    pass


class PhysicalUnitResult(UnitResult):
    offered_mw: Annotated[float, Field(description="The capacity that it offers.")]


class EffectResult(Occasional):
    id: Annotated[str, Field(description="owner:side:party")]
    owner: Annotated[str, Field(description="Who withholds.")]
    party: Annotated[str, Field(description="Another owner, or a load.")]
    side: Literal["seller", "buyer", "load"]
    role: Literal["free_rider", "loser"]
    surplus_change: Annotated[float, Field(description="Currency per hour.")]


class ConductResult(TypedDict):
    owners: list[WithholdingResult]
    effects: Annotated[
        list[EffectResult], Field(description="For each owner, from the largest gain to the worst loss.")
    ]


class FinancialResult(ConductResult):
    units: Annotated[list[FinancialUnitResult], Field(description="Those whose owner gains by changing their bids.")]


class PhysicalResult(ConductResult):
    units: Annotated[list[PhysicalUnitResult], Field(description="Those whose owner gains by cutting their capacity.")]
