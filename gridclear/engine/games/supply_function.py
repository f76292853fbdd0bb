"""The bidding games: their strategies by name, and the method that suits each."""

from collections.abc import Callable

from gridclear.engine.arrays import Floats
from gridclear.engine.games.equilibrium.price_setters import solve_free
from gridclear.engine.games.equilibrium.result import Equilibria
from gridclear.engine.games.equilibrium.solve import solve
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


def solve_bids(game: Game, tolerance: float, start: Floats | None = None, *, local: bool = False) -> Equilibria:
    if isinstance(game.space, FreeOffers):
        return solve_free(game, tolerance)
    return solve(game, game.space.truth if start is None else start, tolerance, local=local)
