"""A game on a market: firms, what they may choose, and what any profile of choices pays them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from cachetools import LRUCache

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints, replaced
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.clearing.formulation.segments import Segments
from gridclear.engine.games.firms import Firm, Firms
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.payoff_curve import PayoffCurve
from gridclear.engine.games.screening import watching_all
from gridclear.engine.model.market import Market
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import GridclearError

_KEPT_NUMBERS = 8_000_000  # roughly what each cache may hold
_SCREENING = 0.5  # of the time that is left


class StrategySpace(ABC):
    """The firms' variables, their bounds, and how they change a market.

    A profile has one number for each of the `units`, between `lower` and `upper`. `truth` is competitive play,
    and `aggressive` withholds the most.
    """

    lower: Floats
    upper: Floats
    truth: Floats
    aggressive: Floats
    climbs_any_network = False  # whether `climb` works under AC and losses too

    def __init__(self, firms: Firms) -> None:
        self.firms = firms
        self.units: Ints = np.concatenate([firm.units[firm.flexible] for firm in firms])

    @abstractmethod
    def applied(self, market: Market, profile: Floats) -> Market:
        """The market as the operator sees it. No unit may leave the range between zero and its true limits."""

    @abstractmethod
    def by_unit(self, profile: Floats) -> Floats:
        """The profile over all of the market's units."""

    @abstractmethod
    def trace(self, game: "Game", firm: Firm, slot: int, profile: Floats) -> PayoffCurve:
        """The firm's payoff as this one number runs over its whole range. May raise `Unsolved`."""

    @abstractmethod
    def reach(self, firm: Firm) -> tuple[Segments, Segments] | None:
        """The lowest and highest curves that the firm's units can bid; None if any price can go with any MW.

        Every strategy within the bounds must lie between them.
        """

    @abstractmethod
    def strategies_for(self, firm: Firm, injection: Floats, price: Floats) -> Iterator[Floats]:
        """Strategies that should bring about these injections and prices at the firm's units."""

    def climb(self, game: "Game", firm: Firm, profile: Floats) -> Floats:
        """The firm's strategy at a nearby peak of its payoff, where there is a way to find one."""
        return profile[firm.slots]

    def at_bound(self, profiles: Floats) -> Bools:
        """Which numbers are at a bound that the study chose. A unit's own limits are none."""
        return np.zeros(profiles.shape, np.bool_)


class Game:
    """Clears profiles, and remembers what they pay.

    A cache's key is the whole profile. That is all that a clearing depends on, since the network, the true curves
    and the rules stay as they are for as long as the cache does.
    """

    def __init__(self, space: StrategySpace) -> None:
        self.space, self.firms = space, space.firms
        self._start_from(self.firms.competitive)

    def _start_from(self, competitive: Dispatch) -> None:
        """A game `is_exact` if its network is linear, and its grid watches every limit that can bind."""
        self.market = market = competitive.market
        self._latest, self.is_exact, grid = competitive, False, competitive.solution.problem.grid
        if market.network.is_linear and not grid.outages:
            self.is_exact = True
        elif market.network.is_linear:
            with deadline.attempt(_SCREENING):
                if watching := watching_all(market, grid):
                    self._latest, self.is_exact = dispatch(market, watching), True
        size = 10 * (len(market.units.ids) + grid.bus_count + len(self._latest.solution.flow)) + 1000
        size *= 1 if market.network.is_linear else 20
        count = len(self.space.units)
        self._dispatches: LRUCache[bytes, Dispatch] = LRUCache(max(_KEPT_NUMBERS // size, 4))
        self._earnings: LRUCache[bytes, Floats] = LRUCache(_KEPT_NUMBERS // (3 * count + 50))
        self._curves: LRUCache[bytes, PayoffCurve | None] = LRUCache(_KEPT_NUMBERS // (count + 500))

    @cached_property
    def guide(self) -> "Game | None":
        """For a game that is not exact, one whose curves can be traced; None if that one cannot clear.

        Its network is lossless DC, and it sees only the outages that its clearings have had to watch. So it may
        suggest strategies, and no bound of its own holds for this game.
        """
        guide, network = copy(self), replace(self.market.network, resistance=None, ac=None)
        try:
            is_linear = self.market.network.is_linear
            guide._start_from(self.firms.competitive if is_linear else dispatch(replace(self.market, network=network)))
        except GridclearError:
            return None
        guide.is_exact = True
        return guide

    def play(self, profile: Floats) -> Dispatch:
        key = profile.tobytes()
        if (result := self._dispatches.get(key)) is None:
            result = self._dispatches[key] = dispatch(self.space.applied(self.market, profile), near=self._latest)
        self._latest = result
        return result

    def earnings(self, profile: Floats) -> Floats:
        """`Firms.earnings` of the profile's clearing."""
        key = profile.tobytes()
        if (earnings := self._earnings.get(key)) is None:
            earnings = self._earnings[key] = self.firms.earnings(self.play(profile))
        return earnings

    def expected(self, mixture: Mixture) -> Floats:
        return mixture.mean([self.earnings(profile) for profile in mixture.profiles])

    def payoff(self, firm: Firm, profile: Floats) -> float:
        return float(self.earnings(profile)[1, firm.number])

    def payoff_against(self, firm: Firm, strategy: Floats, mixture: Mixture) -> float:
        """What clearing pays on average for one fixed strategy."""
        deadline.check()
        return float(self.expected(mixture.with_strategy(firm.slots, strategy))[1, firm.number])

    def climb(self, firm: Firm, profile: Floats) -> Floats:
        return self.space.climb(self, firm, profile)

    def curve(self, firm: Firm, slot: int, profile: Floats) -> PayoffCurve | None:
        """The space's `trace`; None where it cannot be trusted. It covers the slot's range, so the key omits that."""
        if not self.is_exact:
            return None
        key = replaced(profile, slot, np.nan).tobytes()
        if key not in self._curves:
            deadline.check()
            try:
                self._curves[key] = self.space.trace(self, firm, slot, profile)
            except Unsolved:
                self._curves[key] = None
        return self._curves[key]
