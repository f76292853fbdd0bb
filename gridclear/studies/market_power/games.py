"""The games behind one period's market-power result: its own, or its share of those that are held through all."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from gridclear.engine import deadline
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.game import Game
from gridclear.engine.games.held import HeldGame
from gridclear.engine.games.supply_function import SPACES, solve_bids
from gridclear.engine.market_power.conduct import Withholding, held_withholding
from gridclear.engine.market_power.merger import SolvedGame
from gridclear.studies.held import HeldPeriods
from gridclear_schemas.market_power.request import MarketPowerRequest

T = TypeVar("T")
FirmsOf = Callable[[Dispatch], Firms]  # the players, from any period's competitive clearing


class HourGames:
    def __init__(self, request: MarketPowerRequest, competitive: Dispatch) -> None:
        self.competitive, self.space_of, self._tolerance = competitive, SPACES[request.strategy], request.tolerance

    def solved(self, name: Hashable, firms_of: FirmsOf) -> SolvedGame:
        """The equilibria under the request's strategy. The name tells this game from the study's others."""
        with deadline.time_limit():
            answer = solve_bids(Game(self.space_of(firms_of(self.competitive))), self._tolerance)
            return SolvedGame(answer, deadline.timed_out())

    def held_withholding(self, firms_of: FirmsOf) -> list[Withholding] | None:
        return None


class HeldGames(HourGames):
    """The first period solves each game, and leaves the others their shares in `known`."""

    def __init__(
        self, request: MarketPowerRequest, periods: HeldPeriods, period: int, known: dict[Hashable, Any]
    ) -> None:
        super().__init__(request, periods.competitive[period])
        self._periods, self._period, self._known = periods, period, known

    def solved(self, name: Hashable, firms_of: FirmsOf) -> SolvedGame:
        def by_period(game: HeldGame) -> list[SolvedGame]:
            with deadline.time_limit():
                answer = solve_bids(game, self._tolerance)
                return [SolvedGame(each, deadline.timed_out()) for each in game.equilibria_by_period(answer)]

        return self._share(name, firms_of, by_period)

    def held_withholding(self, firms_of: FirmsOf) -> list[Withholding]:
        return self._share(Withholding, firms_of, held_withholding)

    def _share(self, name: Hashable, firms_of: FirmsOf, by_period: Callable[[HeldGame], list[T]]) -> T:
        if name not in self._known:
            firms = list(map(firms_of, self._periods.competitive))
            self._known[name] = by_period(HeldGame(self.space_of, firms, self._periods.hours))
        share: T = self._known[name][self._period]
        return share
