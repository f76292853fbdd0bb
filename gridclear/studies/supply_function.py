"""The supply-function game as a study."""

from functools import partial

from gridclear.engine import deadline
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.games.equilibrium.result import Equilibria
from gridclear.engine.games.equilibrium.solve import solve
from gridclear.engine.games.equilibrium.warnings import equilibrium_warnings
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.strategies.multiplier import Multipliers
from gridclear.studies.game import game_result, players_result
from gridclear.studies.multipliers import profile_of, terms_of, units_result
from gridclear.studies.study import hourly_study
from gridclear_schemas.supply_function import SupplyFunctionRequest, SupplyFunctionResult


def _run(request: SupplyFunctionRequest, competitive: Dispatch) -> SupplyFunctionResult:
    space = Multipliers(Firms(competitive, [terms_of(player) for player in request.all_players()]))
    answer = solve(Game(space), profile_of(space, request.start), request.tolerance, local=request.search == "local")
    return supply_function_result(space, answer)


def supply_function_result(space: Multipliers, answer: Equilibria) -> SupplyFunctionResult:
    units = partial(units_result, space, space.firms.units)
    return game_result(
        SupplyFunctionResult,
        answer,
        lambda found: {"players": players_result(found), "units": units(found.mixture)},
        lambda profile: units(Mixture.pure(profile)),
        rounds=[
            {"round": number, "stage": stage, "max_regret": regret}
            for number, (stage, regret) in enumerate(answer.rounds, 1)
        ],
        warnings=[*deadline.warnings(), *equilibrium_warnings(answer)],
    )


STUDY = hourly_study(
    _run,
    model="supply_function",
    route="/equilibrium",
    summary="Find a Nash equilibrium in which owners bid multiples of their true curves",
    request=SupplyFunctionRequest,
    result=SupplyFunctionResult,
)
