"""What the requests and results of all games share."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, NotRequired, Self

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear_schemas.base import Fault, FieldFaults, Id, Mw, StrictModel, pointer_to, repeated_ids, unknown
from gridclear_schemas.market import Market
from gridclear_schemas.periods import HoursSo, OverPeriods

DEFAULT_TOLERANCE = 1e-4
DEFAULT_TIME_LIMIT = 60.0

Tolerance = Annotated[
    float,
    Field(
        gt=0, le=1, description="The regret aimed for, as a share of each player's profit; never under 0.01 an hour."
    ),
]
TimeLimit = Annotated[
    float, Field(gt=0, le=86_400, description="Seconds. When they are up, the best answer so far is returned.")
]
Proof = Annotated[
    Literal["global", "search"],
    Field(description="'global' if it is proven that nothing earns more, and 'search' if it is only the best found."),
]
GameStatus = Literal["equilibrium", "mixed_equilibrium", "correlated_equilibrium", "local_equilibrium", "not_found"]
TimedOut = Annotated[bool, Field(description="Whether the time limit shaped the answer. If so, it is not cached.")]
ContractPayoff = Annotated[
    float, Field(description="What its contract pays it, if struck at the competitive price; currency per hour.")
]
ContractShare = Annotated[
    float, Field(ge=0, le=2, description="What is sold forward, as a share of the competitive output: 0.8 for 80%.")
]
Change = Annotated[float | None, Field(description="The change over the size of the competitive value; null if 0.")]


PriceSetter = Literal["competition", "bound", "cap"]
PriceSetBy = Annotated[
    PriceSetter,
    Field(description="'bound' if a multiplier at its bound sets a price; else 'cap' if the price cap does."),
]


class PriceRange(OverPeriods):
    """The demand-weighted price over the equilibria that are listed, currency per MWh; null if there is none."""

    low: float | None
    high: float | None


class StatusHours(OverPeriods):
    """With periods, the whole has the worst status of any, and these count the hours with each."""

    equilibrium_hours: NotRequired[HoursSo]
    mixed_equilibrium_hours: NotRequired[HoursSo]
    correlated_equilibrium_hours: NotRequired[HoursSo]
    local_equilibrium_hours: NotRequired[HoursSo]
    not_found_hours: NotRequired[HoursSo]


class Contracted(StrictModel):
    id: Id = Field(description="An owner.")
    contract_mw: Mw = Field(
        default=0.0,
        description="MW sold forward, or bought if negative. It settles at the prices of the owner's units, by size.",
    )
    contract_share: ContractShare = 0.0

    @model_validator(mode="after")
    def _check_contract(self) -> Self:
        if self.contract_mw and self.contract_share:
            raise FieldFaults.at("/contract_share", "give contract_mw or contract_share, not both")
        return self


class Position(TypedDict):
    contract_mw: Annotated[float, Field(description="MW sold forward, or bought if negative.")]
    purchased_mw: Annotated[float, Field(description="What its own bids take, MW.")]
    net_mw: Annotated[
        float, Field(description="Its output less its purchases and its contract: the MW that a higher price pays on.")
    ]


class FirmBid(TypedDict):
    """In a mixture, the means."""

    multiplier: NotRequired[Annotated[float, Field(description="Under firm_multiplier.")]]
    markup: NotRequired[Annotated[float, Field(description="Under firm_markup, currency per MWh.")]]
    offer_price: NotRequired[
        Annotated[float | None, Field(description="Under free: the highest price that it sets; null if none.")]
    ]
    sets_price: NotRequired[Annotated[bool, Field(description="Under free: whether it offers any MW above cost.")]]
    sets_price_hours: NotRequired[HoursSo]


class PlayerResult(Position, FirmBid, OverPeriods):
    id: str
    profit: Annotated[float, Field(description="The sum of its units' surpluses, currency per hour.")]
    contract_payoff: ContractPayoff
    regret: Annotated[
        float | None,
        Field(description="The most that it can gain alone, contract included; null if time ran out before its turn."),
    ]
    regret_bound: Annotated[float | None, Field(description="A proven ceiling on its regret; null if none is known.")]
    proof: Proof


class IndicesResult(OverPeriods):
    """Against the competitive outcome."""

    inefficiency: Change
    producer_surplus_deviation: Change
    consumer_surplus_deviation: Change
    price_deviation: Annotated[float | None, Field(description="The same for the average price that demand pays.")]


class RoundResult(TypedDict):
    round: int
    stage: str
    max_regret: Annotated[float, Field(description="The largest gain seen in the round, currency per hour.")]


def owner_ids(market: Market, *, of_bids: bool = True) -> list[str]:
    """Those that can play, and so no fringe."""
    units, fringe = [*market.offers, *market.bids] if of_bids else market.offers, market.fringe_owners()
    return [owner for owner in dict.fromkeys(unit.owner or unit.id for unit in units) if owner not in fringe]


def owner_complaint(market: Market, name: str) -> str:
    if name in market.fringe_owners():
        return f"{name!r} is a fringe of many small firms, which does not act as one"
    for unit in [*market.offers, *market.bids]:
        if unit.id == name:
            return f"{name!r} is a unit, and a player is an owner: this one's is {unit.owner!r}"
    return unknown(name, owner_ids(market), "the owner of any offer or bid")


def player_faults(market: Market, players: Sequence[Contracted] | None) -> Iterator[Fault]:
    if players is None:
        if all(offer.fringe for offer in market.offers):
            but = " but a fringe's" * bool(market.offers)
            yield Fault("/players", f"the market has no offers{but}, so players must be named")
        return
    yield from repeated_ids(players=[player.id for player in players])
    known = set(owner_ids(market))
    for player in players:
        if player.id not in known:
            yield Fault(pointer_to("players", player.id, "id"), f"player {owner_complaint(market, player.id)}")
