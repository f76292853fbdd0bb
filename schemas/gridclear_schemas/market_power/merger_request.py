"""What is asked about a merger."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from gridclear_schemas.base import Fault, FieldFaults, Id, StrictModel, pointer_to, refuse, repeated_ids, unknown
from gridclear_schemas.game import ContractShare, owner_complaint, owner_ids
from gridclear_schemas.horizon import MAX_ITEM_PERIODS, item_count
from gridclear_schemas.market import LEAST_ELASTICITY, Market
from gridclear_schemas.market_power.finding import Buyer

_CLEARINGS = 9  # the study's own, and two of each game in each view
_SERIES_OF_AN_OFFER, _SERIES_OF_A_PLAYER, _SERIES_OF_A_POINT, _SERIES_OF_A_SALE = 2, 40, 32, 60


class HhiThresholds(StrictModel):
    """By default, those of Guideline 1 of the US Merger Guidelines of 2023."""

    hhi: float = Field(default=1800.0, ge=0, le=10_000, description="For the HHI after the merger.")
    hhi_change: float = Field(default=100.0, ge=0, le=10_000, description="For its rise.")
    share: float = Field(default=0.3, ge=0, le=1, description="For the merged owner's share; 1 leaves that test out.")


class Sensitivity(StrictModel):
    contract_shares: list[ContractShare] | None = Field(
        default=None, min_length=1, max_length=12, description="Default: the merger's contract_share."
    )
    elasticities: list[Annotated[float, Field(ge=-100, le=100)]] | None = Field(
        default=None,
        min_length=1,
        max_length=12,
        description="Of the loads, at the reference price of rules.elastic_loads or else at each period's competitive"
        " price. Signs are ignored. Default: the loads as they are.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        if not self.contract_shares and not self.elasticities:
            yield Fault("", "give contract_shares, elasticities or both")
        for field, given in vars(self).items():
            sizes = [abs(each) for each in given or ()]
            for index, size in enumerate(sizes):
                if size in sizes[:index]:
                    yield Fault(pointer_to(field, index), f"{size:.12g} is repeated in {field}")
                elif field == "elasticities" and 0 < size < LEAST_ELASTICITY:
                    yield Fault(
                        pointer_to(field, index), f"an elasticity must be 0, or at least {LEAST_ELASTICITY:g} in size"
                    )


class Divestiture(StrictModel):
    """The plants go to a new owner, who plays, unless `rival` or `price_takers` is set."""

    id: Id = Field(description="Unique among the divestitures.")
    offers: list[Id] = Field(min_length=1, description="The plants that the merging owners sell.")
    rival: Id | None = Field(default=None, description="An owner in the market who gets them.")
    price_takers: bool = Field(default=False, description="Whether they go to a fringe, which offers them at cost.")

    @property
    def to(self) -> Buyer:
        return "price_takers" if self.price_takers else "rival" if self.rival else "new_owner"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rival and self.price_takers:
            raise FieldFaults.at("/price_takers", "give rival or price_takers, not both")
        return self


class Merger(StrictModel):
    owners: list[Id] = Field(min_length=2, description="The owners that become one.")
    contract_share: ContractShare = 0.0
    thresholds: HhiThresholds = Field(default_factory=HhiThresholds, description="What HHI is judged by.")
    sensitivity: Sensitivity | None = Field(
        default=None, description="Repeats the comparison for every pair of a contract share and an elasticity."
    )
    divestitures: list[Divestiture] = Field(
        default_factory=list, max_length=50, description="Sales of plants, each tried alone with the merger."
    )

    def is_brief(self, market: Market) -> bool:
        """Whether the result is too large for its games to list offers."""
        return len(market.periods) * item_count(market) * _CLEARINGS > MAX_ITEM_PERIODS

    def faults(self, market: Market, players: Sequence[str] | None) -> Iterator[Fault]:
        """With pointers from the request."""
        yield from self._size_faults(market, players)
        if self.sensitivity and self.sensitivity.elasticities and all(load.shunt for load in market.loads):
            detail = "the market has no loads, and bids keep their own curves, so an elasticity would change nothing"
            yield Fault("/merger/sensitivity/elasticities", detail)
        for pointer, detail in repeated_ids(divestitures=[each.id for each in self.divestitures]):
            yield Fault(f"/merger{pointer}", detail)
        for sale in self.divestitures:
            for pointer, detail in self._sale_faults(market, sale):
                yield Fault(
                    pointer_to("merger", "divestitures", sale.id) + pointer, f"divestiture {sale.id!r}: {detail}"
                )

    def _sale_faults(self, market: Market, sale: Divestiture) -> Iterator[Fault]:
        owners, seen = {offer.id: offer.owner or offer.id for offer in market.offers}, set()
        for index, name in enumerate(sale.offers):
            if name not in owners:
                yield Fault(f"/offers/{index}", unknown(name, owners, "an offer"))
            elif owners[name] not in self.owners:
                yield Fault(f"/offers/{index}", f"{name!r} belongs to {owners[name]!r}, who does not merge")
            elif name in seen:
                yield Fault(f"/offers/{index}", f"{name!r} is repeated")
            seen.add(name)
        if (theirs := {name for name, owner in owners.items() if owner in self.owners}) and theirs <= seen:
            yield Fault("/offers", "it leaves the merged owner no plant")
        if sale.rival in self.owners:
            yield Fault("/rival", f"{sale.rival!r} is one of the owners that merge")
        elif sale.rival in market.fringe_owners():
            yield Fault("/rival", f"{sale.rival!r} is a fringe: set price_takers in place of rival")
        elif sale.rival and sale.rival not in owner_ids(market):
            yield Fault("/rival", owner_complaint(market, sale.rival))

    def _size_faults(self, market: Market, players: Sequence[str] | None) -> Iterator[Fault]:
        """Counts the series that the result keeps. A brief one has its offers in the competitive clearing alone."""
        items, offers, grid = item_count(market), len(market.offers), self.sensitivity
        count = len(players or owner_ids(market, of_bids=False))
        games = min(
            _CLEARINGS * items,
            _CLEARINGS * (items - offers) + _SERIES_OF_AN_OFFER * offers + _SERIES_OF_A_PLAYER * count,
        )
        points = len(grid.contract_shares or [0]) * len(grid.elasticities or [0]) if grid else 0
        series = games + _SERIES_OF_A_POINT * points + _SERIES_OF_A_SALE * len(self.divestitures)
        if (periods := len(market.periods)) * series > MAX_ITEM_PERIODS >= periods * items:
            size = f"{periods:,} periods times the merger's {series:,} series is {periods * series:,}"
            advice = f"take at most {MAX_ITEM_PERIODS // series:,} periods at a time"
            yield Fault("/market/periods", f"{size}, and the limit is {MAX_ITEM_PERIODS:,}: {advice}")
