"""The result of a market-power study."""

from typing import Annotated, NotRequired

from pydantic import Field

from gridclear_schemas.clearing import ClearingResult
from gridclear_schemas.finding import WithFinding
from gridclear_schemas.game import TimedOut
from gridclear_schemas.market_power.conduct import FinancialResult, PhysicalResult
from gridclear_schemas.market_power.merger import MergerResult
from gridclear_schemas.market_power.observed import ObservedResult, WatchResult
from gridclear_schemas.market_power.structure import StructureResult
from gridclear_schemas.periods import OverPeriods, PeriodsResult


class MarketPowerResult(OverPeriods, WithFinding):
    """A part that was not asked for is null."""

    structure: StructureResult | None
    financial: Annotated[FinancialResult | None, Field(description="Each owner's best bids, all others truthful.")]
    physical: Annotated[PhysicalResult | None, Field(description="Each owner's best capacities, all others in full.")]
    observed: Annotated[ObservedResult | None, Field(description="What owners did, beside their reference curves.")]
    merger: MergerResult | None
    competitive: Annotated[ClearingResult, Field(description="The clearing of the market as it is given.")]
    timed_out: TimedOut
    warnings: list[str]
    periods: NotRequired[PeriodsResult]
    watchlist: NotRequired[Annotated[list[WatchResult], Field(description="With periods: where to look first.")]]
