"""Cournot competition as a study."""

from functools import partial
from typing import Annotated, Any, Literal, NotRequired, Self, cast

from pydantic import Field, model_validator
from typing_extensions import TypedDict

from gridclear import deadline
from gridclear.arrays import Floats
from gridclear.games.cournot.report import cournot_warnings, lerner_indices, output
from gridclear.games.cournot.solve import solve_cournot
from gridclear.games.equilibrium.result import Equilibrium
from gridclear.games.firms import Firms, FirmTerms
from schemas import game as shared
from schemas.base import StrictModel, refuse
from schemas.clearing_result import ClearingResult, json_numbers, with_columns
from schemas.market import Market
from schemas.study import Study


class CournotRequest(StrictModel):
    model: Literal["cournot"] = Field(description="The kind of study.")
    market: Market = Field(description="The market, with everyone's true curves.")
    players: list[shared.Contracted] | None = Field(
        default=None, min_length=1, description="Default: every owner of an offer. All others take the price."
    )
    anticipate_congestion: bool = Field(
        default=False, description="Whether firms foresee how their MW move the price differences between buses."
    )
    tolerance: shared.Tolerance = shared.DEFAULT_TOLERANCE
    time_limit: shared.TimeLimit = shared.DEFAULT_TIME_LIMIT

    def terms(self) -> list[FirmTerms]:
        if self.players is None:
            return [FirmTerms(owner) for owner in shared.owners(self.market, of_bids=False)]
        return [FirmTerms(player.id, contract_mw=player.contract_mw) for player in self.players]

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(shared.player_faults(self.market, self.players))
        return self


class CournotPlayerResult(shared.PlayerResult):
    mw: Annotated[float, Field(description="The output of its offers, MW.")]
    withheld_mw: Annotated[float, Field(description="Its competitive output less this; negative if it produces more.")]
    lerner_index: Annotated[float | None, Field(description="That of its marginal plant; null if none runs.")]


class QuantityResult(TypedDict):
    id: str
    mw: Annotated[float, Field(description="The chosen output, or a bid's consumption; in a mixture, the mean.")]


class CournotUnitResult(QuantityResult):
    lerner_index: Annotated[
        float | None, Field(description="(Price - cost of its last MW) / price; null unless it is an offer that runs.")
    ]


class CournotSupportResult(TypedDict):
    probability: float
    units: list[QuantityResult]


class CournotEquilibriumResult(TypedDict):
    players: list[CournotPlayerResult]
    units: list[CournotUnitResult]
    outcome: Annotated[ClearingResult, Field(description="The clearing of these quantities.")]
    indices: shared.IndicesResult
    price_set_by: shared.PriceSetBy
    support: NotRequired[
        Annotated[list[CournotSupportResult], Field(description="The profiles of a mixture, likeliest first.")]
    ]


class CournotResult(TypedDict):
    status: shared.GameStatus
    conjecture: Annotated[
        Literal["price_differences_given", "congestion_anticipated"],
        Field(description="What firms expect of the network, and so what each regret is measured under."),
    ]
    equilibria: Annotated[list[CournotEquilibriumResult], Field(description="In a pool, the most competitive first.")]
    closest: Annotated[CournotEquilibriumResult | None, Field(description="For not_found: what had the least regret.")]
    competitive: Annotated[ClearingResult, Field(description="The clearing of true bids.")]
    continuum: Annotated[bool, Field(description="Whether the first equilibrium was found to lie in a continuum.")]
    timed_out: shared.TimedOut
    warnings: list[str]
    price_range: shared.PriceRange
    price_set_by: shared.PriceSetBy


def _run(request: CournotRequest) -> CournotResult:
    firms, anticipates = shared.firms_of(request.market, request.terms()), request.anticipate_congestion
    answer = solve_cournot(firms, request.tolerance, anticipate_congestion=anticipates)
    result = shared.game_result(answer, _own_fields, partial(_quantities, firms))
    result["conjecture"] = "congestion_anticipated" if anticipates else "price_differences_given"
    result["warnings"] = [*deadline.warnings(), *cournot_warnings(answer, anticipate_congestion=anticipates)]
    return cast(CournotResult, result)


def _quantities(firms: Firms, mw: Floats) -> list[QuantityResult]:
    ids, chosen = firms.market.units.ids, zip(firms.units.tolist(), json_numbers(mw[firms.units]), strict=True)
    return [{"id": ids[unit], "mw": each} for unit, each in chosen]


def _own_fields(found: Equilibrium) -> dict[str, Any]:
    firms, mixture = found.firms, found.mixture
    (by_unit, by_firm), produced = lerner_indices(firms, found.outcome), output(firms, found.outcome.mw)
    withheld = output(firms, firms.competitive.mw) - produced
    units = _quantities(firms, mixture.probabilities @ mixture.profiles)
    return {
        "players": with_columns(shared.players_result(found), mw=produced, withheld_mw=withheld, lerner_index=by_firm),
        "units": with_columns(units, lerner_index=by_unit[firms.units]),
    }


STUDY = Study(
    model="cournot",
    route="/equilibrium",
    summary="Find a Cournot equilibrium, in which firms choose their quantities",
    request=CournotRequest,
    result=CournotResult,
    compute=_run,
)
