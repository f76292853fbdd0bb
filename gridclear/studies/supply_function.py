"""The supply-function game as a study."""

from collections.abc import Mapping
from typing import Any

from gridclear.engine import deadline
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium
from gridclear.engine.games.equilibrium.warnings import equilibrium_warnings
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.game import Game
from gridclear.engine.games.held import HeldGame
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.supply_function import SPACES, solve_bids
from gridclear.studies.game import game_result, players_result
from gridclear.studies.held import HeldPeriods
from gridclear.studies.strategies import firm_columns, profile_of, terms_of, units_result, unused_bounds
from gridclear.studies.study import hourly_study
from gridclear_schemas.supply_function import SupplyFunctionRequest, SupplyFunctionResult


def _run(request: SupplyFunctionRequest, competitive: Dispatch) -> SupplyFunctionResult:
    firms = Firms(competitive, [terms_of(player) for player in request.all_players()])
    return supply_function_result(_solved(request, Game(SPACES[request.strategy](firms))))


def _run_held(request: SupplyFunctionRequest) -> Mapping[str, Any]:
    periods, terms = HeldPeriods(request.market), [terms_of(player) for player in request.all_players()]
    game = HeldGame(SPACES[request.strategy], [Firms(each, terms) for each in periods.competitive], periods.hours)
    return periods.whole(map(supply_function_result, game.equilibria_by_period(_solved(request, game))))


def _solved(request: SupplyFunctionRequest, game: Game) -> Equilibria:
    start = profile_of(game.space, request.start) if request.start and request.strategy.endswith("multiplier") else None
    answer = solve_bids(game, request.tolerance, start, local=request.search == "local")
    answer.warnings += unused_bounds(request.strategy, request.players or ())
    return answer


def supply_function_result(answer: Equilibria) -> SupplyFunctionResult:
    space = answer.found[0].space
    assert space

    def own_fields(found: Equilibrium) -> dict[str, Any]:
        bids = firm_columns(space, found.played)
        setters = {"price_setters": space.firms.named(bids["sets_price"])} if "sets_price" in bids else {}
        return {
            "players": players_result(found, **bids),
            **setters,
            "units": units_result(space, space.firms.units, found.played),
        }

    return game_result(
        SupplyFunctionResult,
        answer,
        own_fields,
        lambda profile: units_result(space, space.firms.units, Mixture.pure(profile)),
        by_strategy=True,
        rounds=[
            {"round": number, "stage": stage, "max_regret": regret}
            for number, (stage, regret) in enumerate(answer.rounds, 1)
        ],
        warnings=[*deadline.warnings(), *equilibrium_warnings(answer)],
    )


STUDY = hourly_study(
    _run,
    _run_held,
    model="supply_function",
    route="/equilibrium",
    summary="Find a Nash equilibrium in which owners bid multiples of their true curves, markups or free prices",
    request=SupplyFunctionRequest,
    result=SupplyFunctionResult,
)
