"""Market-power screens as a study."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypedDict

from gridclear_schemas.clearing_result import ClearingResult
from gridclear_schemas.game import TimedOut
from gridclear_schemas.market_power.conduct import FinancialResult, PhysicalResult
from gridclear_schemas.market_power.merger import MergerResult
from gridclear_schemas.market_power.structure import StructureResult


class MarketPowerResult(TypedDict):
    """A part that was not asked for is null."""

    structure: StructureResult | None
    financial: Annotated[FinancialResult | None, Field(description="Each owner's best bids, all others truthful.")]
    physical: Annotated[PhysicalResult | None, Field(description="Each owner's best capacities, all others in full.")]
    merger: MergerResult | None
    competitive: Annotated[ClearingResult, Field(description="The clearing of true bids.")]
    timed_out: TimedOut
    warnings: list[str]
