"""What a market-power study is asked."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from gridclear_schemas.base import Fault, Id, StrictModel, refuse
from gridclear_schemas.game import (
    DEFAULT_TIME_LIMIT,
    DEFAULT_TOLERANCE,
    TimeLimit,
    Tolerance,
    owner_complaint,
    owner_ids,
)
from gridclear_schemas.horizon import hourly_faults
from gridclear_schemas.market import Market
from gridclear_schemas.market_power.merger_request import Merger
from gridclear_schemas.market_power.observed import ResponseStrategy
from gridclear_schemas.market_power.thresholds import Margin, Thresholds
from gridclear_schemas.strategies import ChosenStrategy, HoldBids, MaxMarkup, MinMarkup, held_faults

Part = Literal["structure", "financial", "physical", "observed"]


class MarketPowerRequest(StrictModel):
    model: Literal["market_power"] = Field(default="market_power", description="The kind of study.")
    market: Market = Field(description="The market. Its curves count as true costs, except in observed conduct.")
    parts: list[Part] = Field(
        default_factory=lambda: list(get_args(Part)[:-1]),
        description="What to compute besides a merger. Default: all, but observed only if an offer has a reference.",
    )
    owners: list[Id] | None = Field(
        default=None,
        min_length=1,
        description="Whom to screen, and who bids strategically around a merger. Default: every owner of an offer.",
    )
    merger: Merger | None = Field(default=None, description="Owners to combine.")
    strategy: ChosenStrategy = "unit_multiplier"
    hold_bids: HoldBids = False
    min_multiplier: Annotated[float, Field(ge=0.001, le=1)] = Field(
        default=0.25, description="The least multiple of its true curve that a unit may bid."
    )
    max_multiplier: Annotated[float, Field(ge=1, le=10_000)] = Field(
        default=4.0, description="The greatest multiple of its true curve that a unit may bid."
    )
    min_markup: Annotated[MinMarkup, Field(le=0)] = 0.0
    max_markup: Annotated[MaxMarkup, Field(ge=0)] = None
    max_effects: int = Field(
        default=10, ge=0, le=100_000, description="How many gainers, and how many losers, to list for each withholding."
    )
    output_gap_margin: Margin | None = Field(
        default=None, description="Currency per MWh over the reference. Default: the lesser of 10 and 15% of it."
    )
    response_strategy: ResponseStrategy | None = Field(
        default=None, description="For best responses to real offers. Default: firm_markup with lines, or else free."
    )
    thresholds: Thresholds = Field(default_factory=Thresholds, description="The limits that the screens judge by.")
    max_listed: int = Field(default=20, ge=0, le=100_000, description="How many rows the watchlist may have.")
    tolerance: Tolerance = DEFAULT_TOLERANCE
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT

    def all_owners(self) -> list[str]:
        return self.owners or owner_ids(self.market, of_bids=False)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "parts" not in self.model_fields_set and "observed" not in self.parts and self._has_references():
            self.parts.append("observed")
        refuse(self._faults())
        return self

    def _has_references(self) -> bool:
        return any(offer.has_reference() for offer in self.market.offers)

    def _faults(self) -> Iterator[Fault]:
        is_observed = "observed" in self.parts
        yield from hourly_faults(self.market, "a market-power study", clearings=1 + is_observed, holds_choices=True)
        if is_observed and not self._has_references():
            advice = "In a table of offers, put your estimates of cost in a column 'Reference cost'"
            yield Fault("/parts", f"observed conduct needs a reference_curve, and no offer has one. {advice}")
        if self.merger:
            yield from self.merger.faults(self.market, self.owners)
        if not self.market.offers:
            yield Fault("/market/offers", "the market has no offers, so there is no supply to study")
        elif not self.owners and all(offer.fringe for offer in self.market.offers):
            yield Fault("/market/offers", "every offer is a fringe's, so there is no owner to study")
        if self.hold_bids:
            yield from held_faults(self.market, self.strategy)
        if not self.parts and not self.merger:
            yield Fault("/parts", "nothing is asked for: name a part or a merger")
        yield from self._owner_faults("/owners", self.owners or [])
        yield from self._owner_faults("/merger/owners", self.merger.owners if self.merger else [])

    def _owner_faults(self, pointer: str, names: Sequence[str]) -> Iterator[Fault]:
        known, seen = set(owner_ids(self.market)), set()
        for index, name in enumerate(names):
            if name not in known:
                yield Fault(f"{pointer}/{index}", owner_complaint(self.market, name))
            elif name in seen:
                yield Fault(f"{pointer}/{index}", f"owner {name!r} is repeated")
            seen.add(name)
