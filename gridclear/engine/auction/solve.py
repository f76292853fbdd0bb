"""Solve an auction, check the answer, and compare it with two other market designs."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import stats

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.auction.auction import Auction, faults, lacks_cap
from gridclear.engine.auction.distributions import CostTable
from gridclear.engine.auction.equilibrium import bids_at_cost, equilibrium_strategy
from gridclear.engine.auction.expectations import Expectations, expectations
from gridclear.engine.auction.game import Game, Strategy
from gridclear.engine.auction.payoffs import Ladder, Prospects, prospects
from gridclear.errors import InvalidInput

TOLERANCE = 1e-4  # of the cheapest possible unit's expected profit
CURVE_POINTS = 101


class Checked(NamedTuple):
    strategy: Strategy
    units: Prospects  # for the costs that were asked about
    max_regret: float  # of one unit, over the whole range of costs
    tolerance: float
    expectations: Expectations

    @property
    def is_equilibrium(self) -> bool:
        return self.max_regret <= self.tolerance and bool((np.diff(self.strategy.bids) >= 0).all())


class Solution(NamedTuple):
    is_equilibrium: bool
    max_regret: float
    bidders: Prospects  # for one unit of each
    curve_costs: Floats
    curve: Prospects
    auction: Expectations
    competitive: Expectations
    fixed_demand: Expectations | None
    warnings: list[str]


def solve_auction(auction: Auction) -> Solution:
    if found := faults(auction):
        raise InvalidInput(found[0].detail, found)
    game = Game(auction, CostTable(auction.costs))
    curve_costs = np.linspace(auction.costs.low, auction.costs.high, CURVE_POINTS)
    deadline.report({"stage": "equilibrium"})
    asked = np.concatenate([curve_costs, [bidder.cost for bidder in auction.bidders]])
    checked = _checked_equilibrium(game, asked)
    deadline.report({"stage": "designs", "max_regret": checked.max_regret})
    warnings = _warnings(game, checked)
    return Solution(
        is_equilibrium=checked.is_equilibrium,
        max_regret=checked.max_regret,
        bidders=Prospects(*(column[CURVE_POINTS:] for column in checked.units)),
        curve_costs=curve_costs,
        curve=Prospects(*(column[:CURVE_POINTS] for column in checked.units)),
        auction=checked.expectations,
        competitive=_competitive(auction, game.costs),
        fixed_demand=_fixed_demand(auction, game, warnings),
        warnings=warnings,
    )


def _checked_equilibrium(game: Game, costs: Floats) -> Checked:
    tries = []
    for fineness in (1.0, 0.2, 0.03):
        tries.append(check_strategy(game, equilibrium_strategy(game, fineness), costs))
        if tries[-1].is_equilibrium:
            return tries[-1]
    return min(tries, key=lambda checked: checked.max_regret)


def check_strategy(game: Game, strategy: Strategy, costs: Floats) -> Checked:
    """Try every bid for each of `costs`, and for costs on and between the points of the strategy."""
    others = np.concatenate([strategy.positions, np.linspace(0, 1, 201)])
    positions = np.concatenate([game.costs.position(costs), others])
    ladder = Ladder(game, strategy, positions)
    units = prospects(ladder, positions, np.concatenate([costs, game.costs.cost(others)]))
    rounding = 1e-10 * (game.costs.high - game.costs.low) + 1e-13 * abs(game.costs.high)
    return Checked(
        strategy=strategy,
        units=Prospects(*(column[: len(costs)] for column in units)),
        max_regret=float(units.regret.max()),
        tolerance=TOLERANCE * float(units.profit.max()) + rounding,
        expectations=expectations(ladder),
    )


def _competitive(auction: Auction, costs: CostTable) -> Expectations:
    """Bids at cost and one price for all: paid as bid, they would leave sellers nothing."""
    game = Game(dataclasses.replace(auction, pricing="uniform"), costs)
    return expectations(Ladder(game, bids_at_cost(game)))


def _fixed_demand(auction: Auction, game: Game, warnings: list[str]) -> Expectations | None:
    """The equilibrium when buyers take one quantity at any price. What they get is valued on their true curve."""
    quantity = game.intercept if auction.fixed_demand is None else auction.fixed_demand
    fixed = dataclasses.replace(auction, intercept=quantity, slope=0.0, shock=None)
    reason = lacks_cap(fixed) if quantity > 1e-9 else f"Demand would be {quantity:g}"
    if reason:
        warnings.append(f"The fixed_demand design has no figures. {reason}. Set fixed_demand to choose its quantity.")
        return None
    checked = _checked_equilibrium(Game(fixed, game.costs), np.empty(0))
    if not checked.is_equilibrium:
        warnings.append("The fixed_demand design has no figures: its bids failed the deviation check.")
        return None
    if not game.alpha:
        return checked.expectations
    willing = np.arange(game.units + 1)
    chances = stats.binom.pmf(willing, game.units, game.costs.quantile(game.costs.position(game.cap)).round(15))
    served = np.minimum(willing, quantity)
    return checked.expectations._replace(benefit=float(chances @ (served * (game.intercept - served / 2))) / game.alpha)


def _warnings(game: Game, checked: Checked) -> list[str]:
    warnings = []
    if not checked.is_equilibrium:
        warnings.append(
            f"These bids are not an equilibrium: a unit can gain {checked.max_regret:.3g} by changing its bid, "
            f"and the tolerance is {checked.tolerance:.3g}. They are the closest that was found."
        )
    positions, bids = checked.strategy
    jumps = np.diff(bids) * (np.diff(positions) == 0) * (positions[1:] < 1 - 1e-6)
    at = int(jumps.argmax())
    cost = float(game.costs.cost(positions[at]))
    if jumps[at] > 0.005 * (game.costs.high - game.costs.low + bids[at] - cost):
        warnings.append(
            f"The bid curve has jumps, the largest from {bids[at]:.5g} to {bids[at + 1]:.5g} at cost {cost:.5g}. "
            "A unit of that cost earns the same from both bids."
        )
    if game.cap < game.costs.high:
        warnings.append("Units that cost more than the price cap stay out. Their unit bid is shown as their cost.")
    return warnings
