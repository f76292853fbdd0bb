"""The operator's clearings of the firms' plans: with their MW held, or with markups on their costs."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.clearing.periods.optimise import optimise
from gridclear.engine.clearing.periods.prices import chosen_prices
from gridclear.engine.clearing.periods.program import StackedProgram
from gridclear.engine.clearing.periods.schedule import Schedule, solved
from gridclear.engine.clearing.periods.ties import share_ties
from gridclear.engine.games.cournot.periods.game import LINKS, HorizonGame
from gridclear.engine.games.cournot.periods.programs import fixed_at, joined, solve, summing, variables
from gridclear.engine.model.grid import Grids
from gridclear.engine.model.horizon import Horizon
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.program import Program, Unsolved

Plans = tuple[Floats, ...]  # by firm, the values of its columns


@dataclass(frozen=True, eq=False)
class Cleared:
    """The firms' plans, and prices at which the market takes them."""

    game: HorizonGame
    schedule: Schedule
    is_held: bool = True  # if not, these are the prices of marked-up costs, and others may clear the same MW

    @cached_property
    def plans(self) -> Plans:
        return tuple(self.schedule.point.x[side.columns] for side in self.game.firms)

    @cached_property
    def price(self) -> Floats:
        """By pool, at its first reference bus."""
        return self.schedule.point.duals[self.game.first_row] / self.game.weight

    @cached_property
    def bus_price(self) -> Floats:
        """By period and bus."""
        lines, point = self.schedule.lines, self.schedule.point
        if not self.game.has_network:
            return self.price[self.game.bus_pool]
        return np.array([lines.solution(period, point.x, point.duals).price for period in range(len(lines.problems))])

    @cached_property
    def differences(self) -> Floats:
        """By column, the money for each MW by which its bus's price exceeds its pool's."""
        game, stacked = self.game, self.game.stacked
        by_bus = self.bus_price - self.price[game.bus_pool]
        by_bus[np.abs(by_bus) < 1e-9 * game.typical_price] = 0.0
        places, differences = (
            np.flatnonzero(game.column_holder[: len(stacked.segments)] != LINKS),
            0 * stacked.program.cost,
        )
        period = stacked.period[places]
        differences[places] = stacked.weight[period] * by_bus[period, stacked.segments.bus[places]]
        return differences

    @cached_property
    def profits(self) -> Floats:
        game, stacked = self.game, self.game.stacked
        forced = np.pad(stacked.forced, ((0, 0), (0, len(game.store_holder))))
        profits: Floats = stacked.weight @ game.sums(forced * self.bus_price[:, game.bus]) - game.standing_costs
        for firm, (side, plan) in enumerate(zip(game.firms, self.plans, strict=True)):
            profits[firm] += (game.weight * self.price) @ (side.injects @ plan) - side.paid(self.differences).cost(plan)
        return profits


def held(game: HorizonGame, plans: Plans) -> Cleared:
    """The clearing of these MW. Raises `Unsolved` if the market cannot take them."""
    stacked = _holding(game, game.stacked, plans)
    return Cleared(game, solved(Lines(stacked, stacked.program), is_reported=True))


def held_in(game: HorizonGame, plans: Plans, horizon: Horizon) -> Schedule:
    """The same on another network, for its cost alone."""
    stacked = _holding(game, game.stack(horizon, Grids()), plans)
    return solved(Lines(stacked, stacked.program), is_reported=False)


def pooled_prices(game: HorizonGame, plans: Plans, differences: Floats) -> Floats:
    """The operator's price in each pool if the price differences stay as they are. Raises `Unsolved`."""
    stacked = _holding(game, game.stacked, plans)
    program, is_link = stacked.program, game.column_holder == LINKS
    lower, upper = np.where(is_link, -np.inf, program.lower), np.where(is_link, np.inf, program.upper)
    program = replace(program, cost=program.cost - differences, lower=lower, upper=upper)
    point, _ = chosen_prices(Lines(stacked, program, has_limits=False), solve(program))
    return point.duals[game.first_row] / game.weight


def marked_up(game: HorizonGame, slopes: Floats) -> Cleared:
    """The clearing with  slope * (total - contract)^2 / 2  added to each firm's cost in each pool.

    Its conditions are those of firms that expect the price to fall at these slopes. Raises `Unsolved`.
    """
    stacked, count = game.stacked, len(game.period)
    stakes, stake = np.flatnonzero(slopes), np.full(len(game.column_holder), -1)
    for firm, side in enumerate(game.firms):
        stake[side.columns] = np.where(side.pool < 0, -1, firm * count + side.pool)
    free, target = np.full(len(stakes), np.inf), game.contracts - [side.forced for side in game.firms]
    exposures = variables(-free, free, curvature=(slopes * game.weight).ravel()[stakes])
    rows = [summing(stake, slopes.size)[stakes], -sparse.eye_array(len(stakes), format="csr")]
    lines = Lines(stacked, joined([stacked.program, exposures], [rows], target.ravel()[stakes]))
    point = share_ties(lines, optimise(lines))  # so that equal firms start alike
    if game.has_network:
        point, _ = chosen_prices(lines, point)

    # From here on it is a clearing of held MW, whose duals happen to be these.
    is_own, is_own_row = np.zeros(len(point.x), np.bool_), np.zeros(len(point.duals), np.bool_)
    is_own[: len(stake) + len(stakes)] = np.append(game.column_holder >= 0, np.ones(len(stakes), np.bool_))
    is_own_row[: len(game.row_holder) + len(stakes)] = np.append(game.row_holder >= 0, np.ones(len(stakes), np.bool_))
    lines.program = _fixed(lines.program, point.x, is_own, is_own_row)
    lines.stacked = _holding(game, stacked, tuple(point.x[side.columns] for side in game.firms))
    point = Point(lines.program, point.x, np.where(is_own_row, 0.0, point.duals))
    return Cleared(game, Schedule(lines, point, np.empty(0, np.intp), None), is_held=False)


def with_ties_shared(cleared: Cleared) -> Schedule:
    """Where a firm has several ways to the same MW at each bus, it follows the operator's rules for ties."""
    game, schedule, stacked = cleared.game, cleared.schedule, cleared.game.stacked
    point, lines, is_own = schedule.point, copy(schedule.lines), game.column_holder >= 0
    x, holder = point.x[: len(is_own)], game.column_holder[: len(stacked.segments)]
    own, place = np.flatnonzero(holder >= 0), np.full(len(x), -1)
    keys = np.array([holder, stacked.period, stacked.segments.bus])[:, own]
    place[own] = np.unique(keys, axis=1, return_inverse=True)[1]
    sums = summing(place, int(place.max()) + 1)
    program = joined([_fixed(stacked.program, x, ~is_own, game.row_holder < 0)], [[sums]], sums @ x)
    with suppress(Unsolved):  # the plans as they are will do
        x = share_ties(Lines(stacked, program, has_limits=False), solve(program)).x
    x = np.append(x, point.x[len(x) :])
    lines.program = _fixed(point.program, x, np.pad(is_own, (0, len(x) - len(is_own))), False)
    point = Point(lines.program, x, point.duals)
    return replace(
        schedule, lines=lines, point=point if cleared.is_held else share_ties(lines, point).complementary(10.0)
    )


def _holding(game: HorizonGame, stacked: StackedProgram, plans: Plans) -> StackedProgram:
    by_column, by_row = (game.column_holder, game.row_holder) if stacked is game.stacked else game.holders(stacked)
    x, holding = np.zeros(len(by_column)), copy(stacked)
    for firm, plan in enumerate(plans):
        x[by_column == firm] = plan
    holding.program = _fixed(stacked.program, x, by_column >= 0, by_row >= 0)
    return holding


def _fixed(program: Program, x: Floats, columns: Bools, rows: Bools | bool) -> Program:
    """With those columns held, and those rows lifted."""
    return replace(
        fixed_at(program, x, columns),
        row_lower=np.where(rows, -np.inf, program.row_lower),
        row_upper=np.where(rows, np.inf, program.row_upper),
    )
