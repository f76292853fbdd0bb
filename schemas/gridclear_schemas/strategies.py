"""Players and their strategies in the bidding games."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal, NotRequired, Protocol, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear_schemas.base import Fault, Id, StrictModel, pointer_to, refuse, repeated_ids, unknown
from gridclear_schemas.game import Contracted
from gridclear_schemas.horizon import item_count
from gridclear_schemas.market import Market
from gridclear_schemas.periods import OverPeriods

MAX_HELD_ITEM_PERIODS, MAX_HELD_PERIODS = 500_000, 1000

Multiplier = Annotated[float, Field(ge=0.001, le=10_000)]
Markup = Annotated[float, Field(ge=-1e9, le=1e9)]
MinMarkup = Annotated[Markup, Field(description="Under firm_markup, the least markup, currency per MWh.")]
MaxMarkup = Annotated[
    Markup | None, Field(description="Under firm_markup, the greatest markup. Default: no limit but the cap.")
]
Strategy = Literal["unit_multiplier", "firm_multiplier", "firm_markup", "free"]
ChosenStrategy = Annotated[
    Strategy,
    Field(
        description="What a player chooses: a multiplier for each unit, one multiplier or one markup for all its"
        " offers, or a price for each MW from its cost up to the cap."
    ),
]
HoldBids = Annotated[bool, Field(description="Whether a player keeps one strategy through all the periods.")]


class Bounded(Protocol):
    @property
    def min_multiplier(self) -> float: ...
    @property
    def max_multiplier(self) -> float: ...
    @property
    def min_markup(self) -> float: ...
    @property
    def max_markup(self) -> float | None: ...


def bound_faults(bounds: Bounded) -> Iterator[Fault]:
    for name in ("multiplier", "markup"):
        least, most = getattr(bounds, f"min_{name}"), getattr(bounds, f"max_{name}")
        if most is not None and least > most:
            yield Fault(f"/min_{name}", f"min_{name} {least:.12g} is above max_{name} {most:.12g}")


def held_faults(market: Market, strategy: Strategy) -> Iterator[Fault]:
    """For a request with `hold_bids`."""
    periods, most = len(market.periods), min(MAX_HELD_ITEM_PERIODS // item_count(market), MAX_HELD_PERIODS)
    if strategy == "free" and periods > 1:
        yield Fault("/hold_bids", "hold_bids is not supported with the strategy 'free': use 'firm_markup'")
    if periods > max(most, 1):
        yield Fault("/hold_bids", f"bids can be held through at most {most:,} periods of this market, not {periods:,}")


class Player(Contracted):
    """An owner that bids strategically."""

    min_multiplier: Multiplier = Field(default=0.25, description="The least multiple that it may bid.")
    max_multiplier: Multiplier = Field(default=4.0, description="The greatest multiple that it may bid.")
    min_markup: MinMarkup = 0.0
    max_markup: MaxMarkup = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(bound_faults(self))
        return self


class OwnerMarkup(StrictModel):
    id: Id = Field(description="An owner.")
    markup: Markup = Field(description="What it adds to the prices of all its offers, currency per MWh.")


class UnitMultiplier(StrictModel):
    id: Id = Field(description="An offer or a bid.")
    multiplier: Multiplier = Field(description="The multiple of its true curve that it bids.")


class UnitBid(TypedDict):
    multiplier: Annotated[float, Field(description="The multiple of its true curve; in a mixture, the mean.")]
    markup: NotRequired[Annotated[float, Field(description="Under firm_markup: what is added to its prices.")]]
    at_cost_mw: NotRequired[
        Annotated[float | None, Field(description="Under free: the MW offered at cost; null if all.")]
    ]
    offer_price: NotRequired[
        Annotated[float | None, Field(description="Under free: the rest is offered at this, or at its cost if higher.")]
    ]
    at_bound: Annotated[bool, Field(description="Whether it departs from the truth as far as it may, in any profile.")]


class MultiplierResult(UnitBid, OverPeriods):
    id: str


def firm_multiplier_faults(
    field: str, given: Sequence[UnitMultiplier], market: Market, players: Mapping[str, Player], strategy: Strategy
) -> Iterator[Fault]:
    """The players' own multipliers must be ones that the strategy allows."""
    if strategy == "unit_multiplier":
        return
    offers, first = {offer.id: offer.owner or offer.id for offer in market.offers}, dict[str, float]()
    owners = offers | {bid.id: bid.owner or bid.id for bid in market.bids}
    for each in given:
        if (owner := owners.get(each.id, "")) not in players:
            continue
        if strategy == "firm_multiplier" and each.id in offers:
            if first.setdefault(owner, each.multiplier) != each.multiplier:
                yield Fault(
                    pointer_to(field, each.id, "multiplier"),
                    f"under firm_multiplier all offers of {owner!r} have one multiplier",
                )
        elif each.multiplier != 1:
            yield Fault(
                pointer_to(field, each.id, "multiplier"),
                f"under the strategy {strategy!r}, {each.id!r} of the player {owner!r} has no multiplier",
            )


def multiplier_faults(
    field: str, given: Sequence[UnitMultiplier], market: Market, players: Mapping[str, Player], *, only_players: bool
) -> Iterator[Fault]:
    yield from repeated_ids(**{field: [each.id for each in given]})
    owner = {unit.id: unit.owner or unit.id for unit in [*market.offers, *market.bids]}
    for each in given:
        if each.id not in owner:
            yield Fault(pointer_to(field, each.id, "id"), unknown(each.id, owner, "an offer or a bid"))
        elif not (player := players.get(owner[each.id])):
            if only_players:
                yield Fault(pointer_to(field, each.id, "id"), f"{each.id!r} is not a player's, so it bids truthfully")
        elif not player.min_multiplier <= each.multiplier <= player.max_multiplier:
            bounds = f"{player.min_multiplier:.12g} to {player.max_multiplier:.12g}"
            detail = f"multiplier {each.multiplier:.12g} of {each.id!r} is outside its owner's bounds, {bounds}"
            yield Fault(pointer_to(field, each.id, "multiplier"), detail)
