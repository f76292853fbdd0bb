"""Players and bids in the studies where a unit bids a multiple of its true curve."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from gridclear_schemas.base import Fault, FieldFaults, Id, StrictModel, pointer_to, repeated_ids, unknown
from gridclear_schemas.game import Contracted
from gridclear_schemas.market import Market
from gridclear_schemas.periods import OverPeriods

Multiplier = Annotated[float, Field(ge=0.001, le=10_000)]


class Player(Contracted):
    """An owner that bids each of its units at a multiple of the true curve."""

    min_multiplier: Multiplier = Field(default=0.25, description="The least multiple that it may bid.")
    max_multiplier: Multiplier = Field(default=4.0, description="The greatest multiple that it may bid.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_multiplier > self.max_multiplier:
            detail = f"min_multiplier {self.min_multiplier:.12g} is above max_multiplier {self.max_multiplier:.12g}"
            raise FieldFaults.at("/min_multiplier", detail)
        return self


class UnitMultiplier(StrictModel):
    id: Id = Field(description="An offer or a bid.")
    multiplier: Multiplier = Field(description="The multiple of its true curve that it bids.")


class MultiplierResult(OverPeriods):
    id: str
    multiplier: Annotated[float, Field(description="The multiple of its true curve; in a mixture, the mean.")]
    at_bound: Annotated[bool, Field(description="Whether it departs from the truth as far as it may, in any profile.")]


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
