"""The games behind one period's market-power result: its own, or its share of those that are held through all."""

from collections.abc import Callable, Hashable
from math import inf
from typing import Any, TypeVar

from gridclear.engine import deadline
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.game import Game
from gridclear.engine.games.held import HeldGame
from gridclear.engine.games.supply_function import SPACES, solve_bids
from gridclear.engine.market_power.conduct import Withholding, held_withholding
from gridclear.engine.market_power.merger import SolvedGame
from gridclear.engine.market_power.prices import OUT_OF_TIME, Prices, bid_prices, cournot_prices
from gridclear.errors import GridclearError, InvalidInput
from gridclear.studies.held import HeldPeriods
from gridclear_schemas.market_power.request import MarketPowerRequest

T = TypeVar("T")
FirmsOf = Callable[[Dispatch], Firms]  # the players, from any period's competitive clearing

_SEARCH = 0.85  # of a game's time, so that it can finish with the best so far before it is cut off


class HourGames:
    """A name tells a game from the study's others. The methods that give `Prices` raise no refusal, but tell it."""

    def __init__(self, request: MarketPowerRequest, competitive: Dispatch) -> None:
        self.competitive, self.space_of, self._tolerance = competitive, SPACES[request.strategy], request.tolerance
        self._known: dict[Hashable, Any] = {}

    def solved(self, name: Hashable, firms_of: FirmsOf) -> SolvedGame:
        """The equilibria under the request's strategy."""
        return self._share((SolvedGame, name), lambda: self._solved(firms_of))

    def bid_prices(self, name: Hashable, firms_of: FirmsOf) -> Prices:
        """Only the prices of those."""

        def prices() -> list[Prices]:
            return [bid_prices(game.answer, timed_out=game.timed_out) for game in self._solved(firms_of)]

        return self._share((bid_prices, name), lambda: _in_time(prices, len(self._clearings)))

    def cournot_prices(self, name: Hashable, firms_of: FirmsOf) -> Prices:
        """Quantities are chosen afresh in each period."""

        def one(competitive: Dispatch, left: int) -> Prices:
            with deadline.time_limit(), deadline.allowing(min(2 / left, 1.0)):
                (prices,) = _in_time(lambda: [cournot_prices(firms_of(competitive), self._tolerance)], 1)
                if not deadline.timed_out():
                    return prices
                return prices._replace(is_complete=False) if prices.setter else Prices(OUT_OF_TIME)

        count = len(self._clearings)
        return self._share(
            (cournot_prices, name), lambda: [one(each, count - done) for done, each in enumerate(self._clearings)]
        )

    def unbounded(self, firms_of: FirmsOf) -> set[str]:
        """The firms whose price neither a cap nor the strategy limits, in any of the periods that share bids."""

        def by_period() -> list[set[str]]:
            names: set[str] = set()
            for competitive in (each for each in self._clearings if each.market.rules.price_cap == inf):
                try:
                    self.space_of(firms_of(competitive))
                except InvalidInput as error:
                    if not isinstance(pivotal := error.extensions.get("pivotal_firms"), list):
                        raise
                    names.update(pivotal)
            return [names] * len(self._clearings)

        return self._share(InvalidInput, by_period)

    def held_withholding(self, firms_of: FirmsOf) -> list[Withholding] | None:
        return None

    @property
    def _clearings(self) -> list[Dispatch]:
        return [self.competitive]

    @property
    def _period(self) -> int:
        return 0

    def _solved(self, firms_of: FirmsOf) -> list[SolvedGame]:
        with deadline.time_limit():
            answer = solve_bids(Game(self.space_of(firms_of(self.competitive))), self._tolerance, known=self._known)
            return [SolvedGame(answer, deadline.timed_out())]

    def _share(self, name: Hashable, by_period: Callable[[], list[T]]) -> T:
        if name not in self._known:
            try:
                self._known[name] = by_period()
            except GridclearError as error:
                self._known[name] = error
        if isinstance(known := self._known[name], GridclearError):
            raise known
        share: T = known[self._period]
        return share


class HeldGames(HourGames):
    """The first period solves each game, and leaves the others their shares in `known`."""

    def __init__(
        self, request: MarketPowerRequest, periods: HeldPeriods, period: int, known: dict[Hashable, Any]
    ) -> None:
        super().__init__(request, periods.competitive[period])
        self._periods, self._position, self._known = periods, period, known

    def held_withholding(self, firms_of: FirmsOf) -> list[Withholding]:
        return self._share(Withholding, lambda: held_withholding(self._game(firms_of)))

    @property
    def _clearings(self) -> list[Dispatch]:
        return self._periods.competitive

    @property
    def _period(self) -> int:
        return self._position

    def _solved(self, firms_of: FirmsOf) -> list[SolvedGame]:
        game = self._game(firms_of)
        with deadline.time_limit():
            answer = solve_bids(game, self._tolerance)
            return [SolvedGame(each, deadline.timed_out()) for each in game.equilibria_by_period(answer)]

    def _game(self, firms_of: FirmsOf) -> HeldGame:
        return HeldGame(self.space_of, list(map(firms_of, self._clearings)), self._periods.hours)


def _in_time(by_period: Callable[[], list[Prices]], count: int) -> list[Prices]:
    try:
        with deadline.attempt(), deadline.allowing(_SEARCH):
            deadline.check()
            return by_period()
    except GridclearError as error:
        return [Prices(error.detail)] * count
    return [Prices(OUT_OF_TIME)] * count
