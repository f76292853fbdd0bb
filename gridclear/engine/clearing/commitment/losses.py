"""What the units that can be off earn, as a linear function of the duals, and how much of a loss each may bear."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Bools, Floats, sum_by
from gridclear.engine.clearing.commitment.program import CommitmentProgram
from gridclear.engine.clearing.commitment.self_schedule import SelfSchedules
from gridclear.engine.clearing.commitment.states import commitment_costs
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.solvers.builder import NONE
from gridclear.engine.solvers.mixed import exact_optimum


class Earnings(NamedTuple):
    """Money over the horizon, by `Choices.units`: `rates @ duals - cost`."""

    rates: sparse.csr_array
    cost: Floats

    def at(self, duals: Floats) -> Floats:
        surplus: Floats = self.rates @ duals - self.cost
        return surplus

    def noise(self, duals: Floats) -> Floats:
        """A loss this small is rounding."""
        noise: Floats = 5e-8 + 1e-12 * (abs(self.rates) @ np.abs(duals) + np.abs(self.cost))
        return noise


def earnings(model: CommitmentProgram, x: Floats, lines: Lines) -> Earnings:
    """For a point of the model, and the duals of the rows that `lines` has."""
    stacked, reserves, hours, on = model.stacked, model.horizon.reserves, model.horizon.hours, x[model.on] > 0.5
    own = np.flatnonzero(model.position != NONE)
    mw = sum_by(stacked.period[own] * len(model.units) + model.position[own], x[own], on.size).reshape(on.shape)
    cost, terms = commitment_costs(model.choices, hours, on).sum(axis=0), []
    for period, (market, problem) in enumerate(zip(stacked.markets, lines.problems, strict=True)):
        units, made, trading = market.units, np.zeros(len(market.units.ids)), np.flatnonzero(mw[period])
        made[model.units] = mw[period]
        area = units.sign * market.curves.area(units.sign * made)
        cost += hours[period] * (area + units.fixed_cost)[model.units] * on[period]
        buses, sold = units.bus[model.units[trading]], mw[period, trading]
        terms.append((trading, lines.stacked.first_balance[period] + problem.grid.island[buses], sold))
        if len(limits := lines.limits[period]):
            terms.append((trading, lines.rows[period][:, None], problem.grid.shift_factors(limits, buses) * sold))
    awards, holder = np.nonzero(reserves.offer[:, None] == model.units)
    held, rows = x[stacked.columns.held[:, awards]], lines.stacked.rows.requirement[:, reserves.reserve[awards]]
    terms.append((holder, rows.clip(0), held * (rows != NONE)))
    cost += sum_by(holder, (hours @ held) * reserves.price[awards], len(cost))
    flat = ([part.ravel() for part in np.broadcast_arrays(*each)] for each in terms)
    unit, row, rate = map(np.concatenate, zip(*flat, strict=True))
    shape = len(cost), len(lines.program.row_lower)
    return Earnings(sparse.csr_array((rate * stacked.mean_hours, (unit, row)), shape=shape), cost)


class Rejection:
    """What becomes of each unit if it is rejected: `x` and `on` have it running as little as its own rules allow.

    That is nothing at all, unless it must run, still owes time or has to ramp down first.
    """

    def __init__(self, model: CommitmentProgram) -> None:
        self.on, program = np.zeros(model.on.shape, np.bool_), model.mixed.program
        self.on[:, : model.committed] = model.must
        self.x = model.filled(self.on)
        if len(bound := np.flatnonzero(model.must.any(axis=0) & (model.must != model.may).any(axis=0))):
            alone, cost, segments = SelfSchedules(model), np.zeros(len(self.x)), model.stacked.segments
            is_supply = (segments.upper > 0) & (segments.rank != int(Rank.MINIMUM_OUTPUT))
            cost[: len(segments)] = np.where(is_supply, 1.0, -1.0)
            cost[model.stacked.columns.held] = 1.0
            cost[model.on] = 1.0 + 4 * np.abs([model.least, model.most]).max(axis=0).sum(axis=0)
            least = replace(model.mixed, program=replace(program, cost=cost, curvature=0 * cost))
            for part in (alone.parts[group] for group in alone.group[model.on[0, bound]].tolist()):
                self.x[part.columns] = exact_optimum(least.part(*part))
            self.on = self.x[model.on] > 0.5

    def is_chosen(self, on: Bools) -> Bools:
        """By unit: whether it is on for longer than it has to be."""
        return np.asarray((on & ~self.on).any(axis=0))


def with_descendants(model: CommitmentProgram) -> sparse.csr_array:
    """Adds to each block order's figure those of its children, their children and so on."""
    count, parent = len(model.units), model.choices.orders.parent
    children = np.flatnonzero(parent >= 0)
    places = model.committed + parent[children], model.committed + children
    step = generation = sparse.csr_array((np.ones(len(children)), places), shape=(count, count))
    total = sparse.eye_array(count, format="csr")
    while generation.nnz:
        total, generation = total + generation, generation @ step
    return total
