"""The supply-function game as a study."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Literal, NotRequired, Self, cast

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear import deadline
from gridclear.errors import Fault
from gridclear.games.equilibrium.result import Equilibria
from gridclear.games.equilibrium.solve import solve
from gridclear.games.equilibrium.warnings import equilibrium_warnings
from gridclear.games.game import Game
from gridclear.games.mixture import Mixture
from gridclear.games.strategies.multiplier import Multipliers
from schemas import game as shared
from schemas.base import StrictModel, refuse
from schemas.clearing_result import ClearingResult
from schemas.market import Market
from schemas.multipliers import (
    MultiplierResult,
    Player,
    UnitMultiplier,
    multiplier_faults,
    profile_of,
    units_result,
)
from schemas.study import Study


class SupplyFunctionRequest(StrictModel):
    model: Literal["supply_function"] = Field(description="The kind of study.")
    market: Market = Field(description="The market, with everyone's true curves.")
    players: list[Player] | None = Field(
        default=None, min_length=1, description="Default: every owner of an offer. All others bid truthfully."
    )
    search: Literal["global", "local"] = Field(
        default="global", description="'local' takes Newton steps to the nearest peaks, and checks globally at the end."
    )
    start: list[UnitMultiplier] = Field(default_factory=list, description="Where the search begins. Default: at 1.")
    tolerance: shared.Tolerance = shared.DEFAULT_TOLERANCE
    time_limit: shared.TimeLimit = shared.DEFAULT_TIME_LIMIT

    def all_players(self) -> list[Player]:
        return self.players or [Player(id=owner) for owner in shared.owners(self.market, of_bids=False)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._faults())
        return self

    def _faults(self) -> Iterator[Fault]:
        yield from shared.player_faults(self.market, self.players)
        if self.start:
            players = {player.id: player for player in self.all_players()}
            yield from multiplier_faults("start", self.start, self.market, players, only_players=True)


class SupportResult(TypedDict):
    probability: float
    units: list[MultiplierResult]


class EquilibriumResult(TypedDict):
    players: list[shared.PlayerResult]
    units: list[MultiplierResult]
    outcome: Annotated[ClearingResult, Field(description="The clearing of these bids, valued on the true curves.")]
    indices: shared.IndicesResult
    price_set_by: shared.PriceSetBy
    support: NotRequired[
        Annotated[list[SupportResult], Field(description="The profiles of a mixture, likeliest first.")]
    ]


class SupplyFunctionResult(TypedDict):
    status: shared.GameStatus
    equilibria: Annotated[list[EquilibriumResult], Field(description="First the one reached from the start.")]
    closest: Annotated[EquilibriumResult | None, Field(description="For not_found: what had the least regret.")]
    competitive: Annotated[ClearingResult, Field(description="The clearing of true bids.")]
    continuum: Annotated[bool, Field(description="Whether the first equilibrium was found to lie in a continuum.")]
    rounds: list[shared.RoundResult]
    timed_out: shared.TimedOut
    warnings: list[str]
    price_range: shared.PriceRange
    price_set_by: shared.PriceSetBy


def _run(request: SupplyFunctionRequest) -> SupplyFunctionResult:
    space = Multipliers(shared.firms_of(request.market, [player.terms() for player in request.all_players()]))
    answer = solve(Game(space), profile_of(space, request.start), request.tolerance, local=request.search == "local")
    return supply_function_result(space, answer)


def supply_function_result(space: Multipliers, answer: Equilibria) -> SupplyFunctionResult:
    units = partial(units_result, space, space.firms.units)
    result = shared.game_result(
        answer,
        lambda found: {"players": shared.players_result(found), "units": units(found.mixture)},
        lambda profile: units(Mixture.pure(profile)),
    )
    result["rounds"] = [
        {"round": number, "stage": stage, "max_regret": regret}
        for number, (stage, regret) in enumerate(answer.rounds, 1)
    ]
    return cast(SupplyFunctionResult, result | {"warnings": [*deadline.warnings(), *equilibrium_warnings(answer)]})


STUDY = Study(
    model="supply_function",
    route="/equilibrium",
    summary="Find a Nash equilibrium in which owners bid multiples of their true curves",
    request=SupplyFunctionRequest,
    result=SupplyFunctionResult,
    compute=_run,
)
