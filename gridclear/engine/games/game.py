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
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.clearing.formulation.segments import Segments
from gridclear.engine.games.firms import Firm, Firms
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.payoff_curve import PayoffCurve
from gridclear.engine.games.screening import watching_all
from gridclear.engine.games.zonal.position import Bids, Position
from gridclear.engine.games.zonal.zones import Zones
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.market import Market
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import GridclearError, SolverFailure

_KEPT_NUMBERS = 8_000_000  # roughly what each cache may hold
_CLEARING_PIVOTS = 8
_SCREENING = 0.5  # of the time that is left


class StrategySpace(ABC):
    """The firms' variables, their bounds, and how they change a market.

    A profile's numbers lie between `lower` and `upper`, and each is for one of `units`. `truth` is competitive play,
    and `aggressive` withholds the most that a search starts from.
    """

    lower: Floats
    upper: Floats
    truth: Floats
    aggressive: Floats
    variable = "multiplier"  # what a warning calls a number that is at its bound
    climbs_any_network = False  # whether `climb` works under AC and losses too
    bids_without_limit = False  # whether a bid can lift the price past all true curves by any amount

    def __init__(self, firms: Firms) -> None:
        self.firms, self.units = firms, firms.slot_units

    @abstractmethod
    def applied(self, market: Market, profile: Floats) -> Market:
        """The market as the operator sees it. No unit may leave the range between zero and its true limits."""

    @abstractmethod
    def by_unit(self, profile: Floats) -> Floats:
        """The profile over all of the market's units."""

    @abstractmethod
    def trace(self, game: "Game", firm: Firm, slot: int, profile: Floats) -> PayoffCurve:
        """The firm's payoff as this one number runs over its whole range. May raise `Unsolved`."""

    def is_one_number(self, firm: Firm) -> bool:
        """Whether one trace covers all that the firm can do."""
        return len(firm.slots) == 1 == len(firm.units)

    @property
    def has_one_number_each(self) -> bool:
        return all(self.is_one_number(firm) for firm in self.firms if len(firm.slots))

    def chooses(self, firm: Firm, segments: Segments) -> Bools:
        """Which of the segments of the firm's own market its strategy changes."""
        return np.ones(len(segments), np.bool_)

    def bid_range(self, firm: Firm, cost: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest price at which a MW of each cost can be bid. Neither falls as the cost rises."""
        return np.full(cost.shape, -np.inf), np.full(cost.shape, np.inf)

    def reach(self, firm: Firm) -> tuple[Segments, Segments] | None:
        """The same as whole curves under the market's rules; None if any price can go with any MW."""
        return None

    def strategies_for(self, firm: Firm, injection: Floats, price: Floats) -> Iterator[Floats]:
        """Strategies that should bring about these injections and prices at the firm's units."""
        return iter(())

    def climb(self, game: "Game", firm: Firm, profile: Floats) -> Floats:
        """The firm's strategy at a nearby peak of its payoff, where there is a way to find one."""
        return profile[firm.slots]

    def at_bound(self, profiles: Floats) -> Bools:
        """Which numbers are at a bound that the study chose. A unit's own limits are none."""
        return np.zeros(profiles.shape, np.bool_)

    def units_of(self, slots: Bools) -> Ints:
        """The units whose bids those numbers change."""
        return self.units[slots]


class Game:
    """Clears profiles, and remembers what they pay.

    A cache's key is the whole profile. That is all that a clearing depends on, since the network, the true curves
    and the rules stay as they are for as long as the cache does.
    """

    def __init__(self, space: StrategySpace, offered: Curves | None = None, memory: float = 1.0) -> None:
        """The curves that are `offered` take the place of the true ones for those who do not play.

        `memory` is its share of what caches may hold.
        """
        self.space, self.firms = space, space.firms
        self._offered, self._kept, self._pivots = offered, int(memory * _KEPT_NUMBERS), 0
        self._start_from(self.firms.competitive)

    def _start_from(self, competitive: Dispatch) -> None:
        """A game `is_exact` if its network is linear, and its grid watches every limit that can bind."""
        self.market = market = competitive.market
        self.near, self.is_exact, grid = competitive, False, competitive.solution.problem.grid
        if market.network.is_linear and not grid.outages:
            self.is_exact = True
        elif market.network.is_linear:
            with deadline.attempt(_SCREENING):
                if watching := watching_all(market, grid):
                    self.near, self.is_exact = dispatch(market, watching), True
        self.grid = self.near.solution.problem.grid
        size = 10 * (len(market.units.ids) + grid.bus_count + len(self.near.solution.flow)) + 1000
        size *= 1 if market.network.is_linear else 20
        count = len(self.space.units)
        self._dispatches: LRUCache[bytes, Dispatch] = LRUCache(max(self._kept // size, 2))
        self._earnings: LRUCache[bytes, Floats] = LRUCache(max(self._kept // (3 * count + 50), 100))
        self._curves: LRUCache[bytes, PayoffCurve | None] = LRUCache(
            3 * self._kept, lambda curve: min(count + 300 + (10 * len(curve.top) if curve else 0), self._kept)
        )
        self.starts: dict[int, Solution] = {}  # where each firm's last trace began, to begin the next one from
        self.too_hard: set[int] = set()  # the firms whose bilevel program did not close, and is not tried again
        self._bids: LRUCache[bytes, Bids] = LRUCache(2)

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
        vars(guide).pop("zones", None)
        return guide

    @cached_property
    def zones(self) -> Zones | None:
        return Zones.of(self.market, self.grid)

    @property
    def periods(self) -> list[tuple[float, "Game"]]:
        """The games of one hour whose payoffs, so weighted, add up to its own."""
        return [(1.0, self)]

    @property
    def work(self) -> float:
        """The effort so far, in pivots on a small network. Unlike time, it is the same in each run."""
        return self._pivots * (1 + (len(self.near.solution.x) + len(self.near.solution.flow)) / 1000)

    def as_bid(self, profile: Floats) -> Market:
        return self.space.applied(replace(self.market, curves=self._offered) if self._offered else self.market, profile)

    def position(self, firm: Firm, profile: Floats) -> Position | None:
        """The firm against the others' bids; None unless the market is a pool or a few zones."""
        if not self.zones:
            return None
        if (bids := self._bids.get(key := profile.tobytes())) is None:
            bids = self._bids[key] = Bids(self.as_bid(profile), self.firms.volume)
        return Position(self.zones, self.space, firm, bids)

    def play(self, profile: Floats) -> Dispatch:
        key = profile.tobytes()
        if (result := self._dispatches.get(key)) is None:
            result = self._dispatches[key] = dispatch(self.as_bid(profile), near=self.near)
            self._pivots += _CLEARING_PIVOTS
        self.near = result
        return result

    def remember(self, profile: Floats, result: Dispatch) -> None:
        """Take this as the profile's clearing."""
        self._dispatches[profile.tobytes()] = result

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
        """What clearing pays on average for one fixed strategy. One that fails to clear loses to any other."""
        deadline.check()
        try:
            return float(self.expected(mixture.with_strategy(firm.slots, strategy))[1, firm.number])
        except SolverFailure:
            return -np.inf

    def climb(self, firm: Firm, profile: Floats) -> Floats:
        try:
            return self.space.climb(self, firm, profile)
        except SolverFailure:
            return profile[firm.slots]

    def curve(self, firm: Firm, slot: int, profile: Floats) -> PayoffCurve | None:
        """The space's `trace`; None where it cannot be trusted. It covers the slot's range, so the key omits that."""
        if not self.is_exact:
            return None
        key = replaced(profile, slot, np.nan).tobytes()
        if key not in self._curves:
            deadline.check()
            try:
                self._curves[key] = self.space.trace(self, firm, slot, profile)
            except (Unsolved, SolverFailure):
                self._curves[key] = None
            curve = self._curves[key]
            self._pivots += _CLEARING_PIVOTS + (len(curve.top) if curve and not self.zones else 0)
        return self._curves[key]
