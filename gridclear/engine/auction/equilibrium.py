"""The symmetric equilibrium, built from the highest cost down.

The first-order condition is stiff, singular at the start, and solved by a curve that folds back wherever profit has
two peaks. So each step is implicit (BDF2), and is followed by a search for a better peak below: there the bid jumps.
"""

import math

import numpy as np
from scipy.special import expit

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.auction.game import Game, Strategy
from gridclear.engine.auction.incentives import Unit
from gridclear.errors import InvalidInput, SolverFailure

_BEND = 1e-5  # how far a step may leave the straight line, as a share of the costs' spread plus the markup
_LONGEST_STEP = 1 / 300
_END_STEP = 1e-7
_MAX_STEPS = 100_000
_MAX_KINKS = 32
_AROUND = np.array([-64, -8, -1, 0, 1, 8, 64])
_SCAN = np.linspace(0, 1, 17)


def bids_at_cost(game: Game, start: float = 0.0) -> Strategy:
    tails = game.costs.position_of_quantile(expit(np.linspace(-16, 16, 641)))
    positions = np.concatenate([np.linspace(start, 1, 801), tails, [game.costs.position(game.cap)]])
    positions = np.unique(np.maximum(positions, start))
    return Strategy(positions, game.costs.cost(positions))


def equilibrium_strategy(game: Game, fineness: float = 1.0) -> Strategy:
    """A `fineness` under 1 shortens the steps and tightens their error control."""
    costs = game.costs
    last_cost = min(costs.high, game.cap, game.price_at(0, game.shock.high))
    if last_cost <= costs.low:
        raise InvalidInput.at("/demand", "Demand is almost never positive, even at the lowest cost.")
    top = float(costs.position(last_cost))
    top_bid = _highest_bid(game) if last_cost == costs.high else last_cost
    positions, bids = _descend(game, top, top_bid, fineness)
    if top == 1:
        return Strategy(positions, bids)
    idle = bids_at_cost(game, top)  # these costs never sell
    idle_bids = np.maximum(idle.bids[1:], np.nextafter(last_cost, math.inf))
    return Strategy(np.concatenate([positions, idle.positions[1:]]), np.concatenate([bids, idle_bids]))


def _highest_bid(game: Game) -> float:
    """The dearest unit is a monopolist on the demand that all others leave. If they leave none, it bids its cost."""
    ceiling = min(game.cap, game.price_at(game.units - 1, game.shock.high))
    if ceiling <= game.costs.high:
        return game.costs.high
    bid = Unit(game, 1.0).best_bid_up_to(ceiling)
    indifferent = not game.pay_as_bid and bid <= game.price_at(game.units, game.shock.low)
    return game.costs.high if indifferent else bid


def _descend(game: Game, top: float, top_bid: float, fineness: float) -> Strategy:
    spread = _spread(game, top) * fineness
    positions, bids = [top], [top_bid]
    slope, last_step, step = 0.0, 0.0, top * _END_STEP * fineness**2
    for _ in range(_MAX_STEPS):
        deadline.check()
        if positions[-1] == 0:
            return Strategy(np.array(positions[::-1]), np.array(bids[::-1]))
        position = max(positions[-1] - step, 0.0)
        step = positions[-1] - position
        unit = Unit(game, max(position, top * 1e-9))
        tolerance = _BEND * fineness * (spread + bids[-1] - unit.cost) + 8 * math.ulp(bids[-1])
        expected = max(bids[-1] - slope * step, min(unit.cost, bids[-1]))
        # BDF2 is an implicit Euler step from a point part of the way along the last slope.
        lead = step * step / (last_step + 2 * step) if last_step and expected > unit.cost else 0.0
        bid, stake = _implicit_step(unit, bids[-1] - slope * lead, step - lead, expected, tolerance)
        bend = abs(bid - expected) / tolerance
        shortest = top * _shortest_step(positions[-1] / top, stake, fineness)
        if bend > 1 and step > 1.5 * shortest:
            step = max(step * max(0.3, 0.8 / math.sqrt(bend)), shortest)
            continue
        # Two such drops in a row are a steep stretch, whose slope the next step needs.
        jumps = bend > 4 and bid < expected and last_step > 0
        slope, last_step = (0.0, 0.0) if jumps else ((bids[-1] - bid) / step, step)
        positions += [position, position] if jumps else [position]
        bids += [expected, bid] if jumps else [bid]
        wanted = max(step * 0.8 / math.sqrt(bend + 1e-9), shortest)
        step = min(wanted, 2 * step, top * _LONGEST_STEP * fineness)
    raise SolverFailure(f"The bid curve was not traced within {_MAX_STEPS:,} steps.")


def _shortest_step(share: float, stake: float, fineness: float) -> float:
    """Jumps are placed finely only where a unit has a real chance of setting the price. Both ends can be singular."""
    return min(fineness**2 * min(2e-7 / max(stake**2, 1e-9), 1e-3), min(share, 1 - share) / 8 + _END_STEP * fineness**2)


def _spread(game: Game, top: float) -> float:
    """The range of the costs that can sell, without its thin tails."""
    costs = game.costs
    low, high = costs.cost(costs.position_of_quantile(costs.quantile(top) * np.array([0.001, 0.999])))
    return float(max(high - low, 1e-3 * (costs.cost(top) - costs.low), 1e-9 * (costs.high - costs.low)))


def _implicit_step(unit: Unit, start: float, step: float, expected: float, tolerance: float) -> tuple[float, float]:
    """The highest bid under `start` that meets the condition, or a better peak below; and how much rides on it."""
    if start <= unit.cost:
        return start, 1.0

    def excess(bids: Floats, raising: Floats, passing: Floats) -> Floats:
        return raising * (start - bids) - passing * unit.odds_rate * step

    floor = unit.floor(min(expected, start))
    beside_kinks = (unit.game.kinks(floor, start)[-_MAX_KINKS:, None] + [-tolerance, tolerance]).ravel()
    tried = np.concatenate(
        [expected + tolerance * _AROUND, floor + (start - floor) * _SCAN, beside_kinks, [unit.cost, start]]
    )
    tried = np.sort(np.minimum(np.maximum(tried, unit.cost), start))[::-1]
    raising, passing, _, log_scale = unit.incentives(tried)
    bids, values = tried, excess(tried, raising, passing)
    stake = math.exp(log_scale.max())
    if not (values > 0).any():  # the bid changes nothing, so the unit tells the truth
        return unit.cost, stake
    for _ in range(8):
        turn = max(int((values > 0).argmax()), 1) if (values > 0).any() else len(bids) - 1
        high, low, at_high, at_low = bids[turn - 1], bids[turn], values[turn - 1], values[turn]
        if high - low < 1.01 * tolerance:
            break
        bids = np.linspace(high, low, 17)
        values = excess(bids, *unit.incentives(bids)[:2])
    bid = float(high - (high - low) * (at_high / (at_high - at_low) if at_high < 0 < at_low else 0))
    if (raising[tried < low] < 0).any():
        bid = unit.best_bid_up_to(bid)
    return bid, stake
