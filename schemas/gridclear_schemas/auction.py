"""The request and the result of the auction with private costs."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator
from typing_extensions import TypedDict

from gridclear_schemas.base import (
    MAX_MONEY,
    MAX_PRICE,
    FieldFaults,
    Id,
    Mw,
    NonNegativeMw,
    Price,
    StrictModel,
    refuse,
    repeated_ids,
)
from gridclear_schemas.finding import WithFinding

MAX_UNITS = 10_000

Pricing = Literal["uniform", "pay_as_bid"]
Shape = Annotated[float, Field(ge=0.05, le=1000)]


class _Bounded(StrictModel):
    low: Price = Field(description="The least value.")
    high: Price = Field(description="The greatest value.")

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        if self.high <= self.low:
            raise FieldFaults.at("/high", f"high must be above low, but {self.high!r} is not above {self.low!r}")
        if self.high - self.low < 1e-6 * max(abs(self.low), abs(self.high), 1e-3):
            raise FieldFaults.at("/high", "low and high must differ by a millionth of their size, and by 1e-9")
        return self


class Uniform(_Bounded):
    type: Literal["uniform"] = Field(description="The kind of distribution.")


class TruncatedNormal(_Bounded):
    """A normal distribution cut off at low and high."""

    type: Literal["truncated_normal"] = Field(description="The kind of distribution.")
    mean: Price = Field(description="The mean before the cut.")
    std: float = Field(gt=0, le=MAX_PRICE, description="The standard deviation before the cut.")

    @model_validator(mode="after")
    def _is_in_scale(self) -> Self:
        if not 1e-4 <= self.std / (self.high - self.low) <= 1e4:
            raise FieldFaults.at("/std", "std must be between 0.0001 and 10,000 times high - low")
        if not self.low - 10 * self.std <= self.mean <= self.high + 10 * self.std:
            raise FieldFaults.at("/mean", "mean must be within 10 standard deviations of the range from low to high")
        return self


class Triangular(_Bounded):
    type: Literal["triangular"] = Field(description="The kind of distribution.")
    mode: Price = Field(description="The likeliest value.")

    @model_validator(mode="after")
    def _mode_is_inside(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise FieldFaults.at("/mode", f"mode must lie between low and high, {self.low!r} and {self.high!r}")
        return self


class Beta(_Bounded):
    """A beta distribution stretched from low to high."""

    type: Literal["beta"] = Field(description="The kind of distribution.")
    alpha: Shape = Field(description="The first shape parameter. Under 1, the density is unbounded at low.")
    beta: Shape = Field(description="The second shape parameter. Under 1, the density is unbounded at high.")


Distribution = Annotated[Uniform | TruncatedNormal | Triangular | Beta, Field(discriminator="type")]


def _whole(value: object) -> object:
    """Sweeps and data frames write 3 as 3.0."""
    if not isinstance(value, float) or not math.isfinite(value):
        return value
    if abs(value - round(value)) > 1e-9:
        raise ValueError(f"{value!r} is not a whole number. Each unit is one bidder, so count in smaller units")
    return round(value)


class AuctionBidder(StrictModel):
    id: Id = Field(description="Unique among the bidders.")
    cost: Price = Field(description="Its private cost for each unit, currency per MWh.")
    quantity: Annotated[int, Field(ge=1, le=MAX_UNITS), BeforeValidator(_whole)] = Field(
        description="How many units it offers: a whole number."
    )


class AuctionDemand(StrictModel):
    """The quantity intercept + slope * price + shock, in the bidders' units."""

    intercept: Mw = Field(description="Demand at a price of zero.")
    slope: Price = Field(description="The change in demand as the price rises by one: 0 for fixed demand, or negative.")
    shock: Distribution | None = Field(default=None, description="Added to demand, and unknown when bids are made.")

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if self.slope > 0:
            raise FieldFaults.at("/slope", f"demand must not rise with price, but the slope is {self.slope!r}")
        if -1e-12 < self.slope < 0:
            raise FieldFaults.at("/slope", "the slope is too small to tell from zero: use 0 for fixed demand")
        return self


class TransactionCost(StrictModel):
    quantity: NonNegativeMw = Field(gt=0, description="Units traded.")
    cost: float = Field(ge=0, le=MAX_MONEY, description="The cost of trading them all at once, currency per hour.")


class AuctionRequest(StrictModel):
    model: Literal["auction"] = Field(description="The kind of study.")
    bidders: list[AuctionBidder] = Field(min_length=1, max_length=MAX_UNITS, description="The sellers.")
    cost_distribution: Distribution = Field(description="What each seller believes of every other unit's cost.")
    demand: AuctionDemand = Field(description="What buyers take at each price.")
    transaction_costs: list[TransactionCost] = Field(
        default=[], max_length=MAX_UNITS, description="Joined by straight lines, starting from zero."
    )
    pricing: Pricing = Field(default="uniform", description="One price for all, or each winner's own bid.")
    price_cap: Price | None = Field(
        default=None, description="The highest unit bid, and the price when supply runs out, currency per MWh."
    )
    fixed_demand: Annotated[NonNegativeMw, Field(gt=0)] | None = Field(
        default=None, description="Units bought in the fixed_demand design. Default: intercept plus the mean shock."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(repeated_ids(bidders=[bidder.id for bidder in self.bidders]))
        return self


class AuctionBidderResult(TypedDict):
    id: str
    cost: Annotated[float, Field(description="As in the request, currency per MWh.")]
    quantity: Annotated[int, Field(description="As in the request, units.")]
    bid: Annotated[float, Field(description="The unit bid plus its saving in transaction costs, currency per MWh.")]
    unit_bid: Annotated[float, Field(description="The equilibrium bid of one unit of its cost, currency per MWh.")]
    probability_below_margin: Annotated[float, Field(description="That a unit sells in full, under the price.")]
    probability_at_margin: Annotated[float, Field(description="That a unit's bid sets the price.")]
    expected_quantity: Annotated[float, Field(description="Units sold.")]
    expected_profit: Annotated[float, Field(description="Over its units, before transaction costs, currency per hour.")]
    regret: Annotated[float, Field(description="The sum of what its units could each gain alone, currency per hour.")]


class BidCurvePoint(TypedDict):
    id: str
    cost: Annotated[float, Field(description="Currency per MWh.")]
    unit_bid: Annotated[float, Field(description="The equilibrium bid at that cost, currency per MWh.")]


class DesignResult(TypedDict):
    """Expectations over all costs and the shock. Every figure is null where a warning says that there are none."""

    id: Literal["auction", "competitive", "fixed_demand"]
    price: Annotated[float | None, Field(description="Where demand meets the bids, given trade, currency per MWh.")]
    average_price: Annotated[float | None, Field(description="Payment divided by quantity, currency per MWh.")]
    quantity: Annotated[float | None, Field(description="Units traded.")]
    payment: Annotated[float | None, Field(description="What buyers pay, currency per hour.")]
    producer_surplus: Annotated[float | None, Field(description="Payment minus cost, currency per hour.")]
    consumer_surplus: Annotated[
        float | None, Field(description="Benefit minus payment, currency per hour. Null with no slope and no cap.")
    ]
    welfare: Annotated[float | None, Field(description="The two surpluses together, currency per hour.")]


class AuctionResult(WithFinding):
    status: Annotated[
        Literal["equilibrium", "not_found"], Field(description="not_found: the bids failed the deviation check.")
    ]
    pricing: Pricing
    units: Annotated[int, Field(description="The number of one-unit bidders in the game.")]
    max_unit_regret: Annotated[
        float, Field(description="The most that a unit of any cost can gain, currency per hour.")
    ]
    bidders: list[AuctionBidderResult]
    bid_curve: list[BidCurvePoint]
    designs: list[DesignResult]
    notes: Annotated[list[str], Field(description="What the model assumes.")]
    warnings: list[str]
