"""What prices leave unpaid: losses to make whole, and lost opportunity (Gribik, Hogan and Pope 2007)."""

from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.commitment.held import HeldSchedule
from gridclear.engine.clearing.commitment.prices import Prices
from gridclear.engine.clearing.commitment.self_schedule import SelfSchedules
from gridclear.engine.model.choices import Orders
from gridclear.engine.model.market import Kind


class Uplift(NamedTuple):
    """Money over the horizon. Arrays run over the units and then the stores."""

    surplus: Floats
    make_whole: Floats
    lost_opportunity: Floats
    network: float  # the lost opportunity of lines, links and the reserves' requirements

    @property
    def total_lost_opportunity(self) -> float:
        return float(self.lost_opportunity.sum()) + self.network


def uplift(held: HeldSchedule, prices: Prices, alone: SelfSchedules, surplus: Floats) -> Uplift:
    """An offer is made whole for any loss. Others are for one that they would have avoided by themselves."""
    model, x, cost = held.model, held.x, alone.costs_at(prices)
    best, orders = alone.best(cost), model.choices.orders
    size = np.abs(x * cost) + np.abs(best * cost)
    money, noise = (sum_by(model.holder + 1, each, len(surplus) + 1) for each in (gains(held, cost, best), size))
    noise = 1e-7 + 1e-10 * noise * model.stacked.mean_hours
    lost, links = money[1:], float(money[0]) * (money[0] > noise[0])
    lost[orders.units] = _within_families(lost[orders.units], alone.group[model.accepted] + 1)
    lost[lost <= noise[1:]] = 0.0

    loss = -surplus
    loss[orders.units] = -_with_children(surplus[orders.units], orders)
    loss[loss <= noise[1:]] = 0.0
    others = slice(model.stacked.markets[0].units.span(Kind.OFFER).stop, None)
    loss[others] = np.minimum(loss[others], lost[others])
    return Uplift(surplus, loss, lost, links + slack_value(held, prices))


def gains(held: HeldSchedule, cost: Floats, best: Floats) -> Floats:
    """By variable: the money that it saves at these costs, from the schedule to the best point."""
    model = held.model
    return (held.x - best) * (cost + model.mixed.program.curvature * (held.x + best) / 2) * model.stacked.mean_hours


def slack_value(held: HeldSchedule, prices: Prices) -> float:
    """The price of each limit on the grid, and of each reserve, times the MW by which the schedule leaves it slack."""
    model, total = held.model, 0.0
    for hours, result in zip(model.horizon.hours.tolist(), prices.dispatches, strict=True):
        solution, problem = result.solution, result.solution.problem
        priced = np.flatnonzero(dual := solution.line_dual)
        room = np.where(dual < 0, problem.upper - solution.flow, solution.flow - problem.lower)[priced]
        lost = np.abs(dual[priced]) @ np.where(np.abs(room) > 100 * solution.mw_tolerance, room, 0.0)
        if problem.penalty is not None:
            lost += problem.penalty[solution.violation > 0] @ solution.violation[solution.violation > 0]
        total += hours * float(lost) * (lost > 1e-6)
    columns, reserves = model.stacked.columns, model.horizon.reserves
    spare = held.x[columns.short] - reserves.mw
    np.add.at(spare.T, reserves.reserve, held.x[columns.held].T)
    return total + float(model.horizon.hours @ (prices.reserve * np.where(spare > 1e-6, spare, 0.0)).sum(axis=1))


def _within_families(lost: Floats, family: np.ndarray) -> Floats:
    """Linked and exclusive orders gain together. Those that would earn more share that in proportion."""
    count, own = int(family.max(initial=0)) + 1, lost.clip(0.0)
    net, gross = sum_by(family, lost, count), sum_by(family, own, count)
    return np.where(family > 0, own * (net / np.where(gross > 0, gross, 1.0))[family], lost)


def _with_children(surplus: Floats, orders: Orders) -> Floats:
    """A child's gain covers its parent's loss, as on an exchange. A child's loss is its own."""
    whole, has_parent = surplus, orders.parent >= 0
    for _ in range(np.count_nonzero(has_parent)):
        passed = sum_by(orders.parent[has_parent], whole[has_parent].clip(0.0), len(surplus))
        if np.array_equal(whole, whole := surplus + passed):
            break
    return whole
