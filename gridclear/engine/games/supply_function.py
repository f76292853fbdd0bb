"""The bidding games: their strategies by name, and the method that suits each."""

from collections.abc import Callable, Hashable
from typing import Any

from gridclear.engine.arrays import Floats
from gridclear.engine.games.equilibrium.price_setters import solve_free
from gridclear.engine.games.equilibrium.result import Equilibria, Status
from gridclear.engine.games.equilibrium.solve import solve
from gridclear.engine.games.equilibrium.warnings import passing_tolerance
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.game import Game, StrategySpace
from gridclear.engine.games.strategies.firm_wide import FirmMarkups, FirmMultipliers
from gridclear.engine.games.strategies.free import FreeOffers
from gridclear.engine.games.strategies.multiplier import Multipliers

SPACES: dict[str, Callable[[Firms], StrategySpace]] = {
    "unit_multiplier": Multipliers,
    "firm_multiplier": FirmMultipliers,
    "firm_markup": FirmMarkups,
    "free": FreeOffers,
}
_FLEETS = (
    "Firms of several units have many multipliers to search. The strategy 'firm_markup' has exact best responses on"
    " any DC grid, and 'free' in a pool or a few zones."
)


def solve_bids(
    game: Game,
    tolerance: float,
    start: Floats | None = None,
    *,
    local: bool = False,
    known: dict[Hashable, Any] | None = None,
) -> Equilibria:
    """`known` keeps work for other games of the same hour."""
    if isinstance(game.space, FreeOffers):
        return solve_free(game, tolerance, {} if known is None else known)
    answer = solve(game, game.space.truth if start is None else start, tolerance, local=local)
    first, has_fleets = answer.found[0], not game.space.has_one_number_each
    if answer.status is Status.NOT_FOUND and (passing := passing_tolerance(first)):
        answer.warnings.append(f"`closest` would pass at a tolerance of {passing:g}.")
    if has_fleets and game.is_exact and (answer.status is Status.NOT_FOUND or not first.regrets.is_proven.all()):
        answer.warnings.append(_FLEETS)
    return answer
