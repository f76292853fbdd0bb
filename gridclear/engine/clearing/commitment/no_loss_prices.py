"""Searching all the duals of a held schedule for prices at which nothing that was accepted by choice loses."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.commitment.held import HeldSchedule
from gridclear.engine.clearing.commitment.losses import Earnings, Rejection, earnings, with_descendants
from gridclear.engine.clearing.commitment.prices import Prices, fixed_prices
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.periods.prices import least_shadow_prices, row_weights
from gridclear.engine.solvers.exact import optimum
from gridclear.engine.solvers.faces import Face, optimal_duals
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.program import Program, Unsolved, softened


class PriceSearch:
    """`loss` is by unit, at the prices that leave the least in all.

    A unit that would lose even if it were rejected may lose as much as that. So it has one of two conditions to meet.
    """

    def __init__(self, held: HeldSchedule, rejection: Rejection) -> None:
        self.held, self._duals, model, lines = held, held.schedule.point.duals, held.model, held.schedule.lines
        own, cover = earnings(model, held.x, lines), with_descendants(model)
        otherwise, is_chosen = earnings(model, rejection.x, lines), rejection.is_chosen(held.program.decision.on)
        is_bound = rejection.on.any(axis=0)
        # The second half is what each gains over being rejected.
        self._terms = Earnings(
            sparse.vstack([cover @ own.rates, own.rates - otherwise.rates], format="csr"),
            np.append(cover @ own.cost - otherwise.cost * ~is_bound, own.cost - otherwise.cost),
        )
        self._count, self._either = len(model.units), np.flatnonzero(is_chosen & is_bound)
        self._rows = self._met = np.flatnonzero(is_chosen & ~is_bound)
        self._change: Floats | None = None
        self.loss = self._losses(self._duals)
        if self.loss.any() and len(self._face.places):
            start = self._least_short(self._rows)
            self.loss = self._losses(self._moved(start)) * (not self._search(self._rows, start))

    def priced(self) -> HeldSchedule:
        """If nothing loses: with the least shadow prices, and then the prices nearest to those of the usual rule."""
        if self._change is None:
            return self.held
        with suppress(Unsolved):
            return self._checked(self._nearest(self._change))
        return self._checked(self._moved(self._change))

    @cached_property
    def _face(self) -> Face:
        """No price is moved past the cap or the floor. Where lines are full, a bus's price can lie anywhere."""
        found, rules = self.held.schedule, self.held.model.stacked.markets[0].rules
        face, stacked = optimal_duals(found.point), found.stacked
        is_bounded = np.repeat([not len(rows) for rows in found.lines.rows], np.diff(stacked.first_balance))
        is_bounded = np.pad(is_bounded, (0, len(self._duals) - len(is_bounded)))[face.places]
        weights, duals = row_weights(found.lines)[face.places], self._duals[face.places]
        return face.within(
            np.where(is_bounded, (rules.price_floor * weights - duals).clip(max=0.0), -np.inf),
            np.where(is_bounded, (rules.price_cap * weights - duals).clip(0.0), np.inf),
        )

    def _shortfalls(self, duals: Floats) -> Floats:
        short = -self._terms.at(duals)
        return np.where(short > self._terms.noise(duals), short, 0.0)

    def _losses(self, duals: Floats) -> Floats:
        (loss, beyond), chosen = self._shortfalls(duals).reshape(2, -1), np.zeros(self._count)
        chosen[self._rows], chosen[self._either] = loss[self._rows], np.minimum(loss, beyond)[self._either]
        return chosen

    def _search(self, rows: Ints, change: Floats) -> bool:
        """If the change meets those conditions, add each in turn of the two of a unit that still loses."""
        deadline.check()
        duals = self._moved(change)
        if (short := self._shortfalls(duals))[rows].any():
            return False
        if (loss := self._losses(duals)).any():
            tries = (np.append(rows, loss.argmax() + half) for half in (0, self._count))
            return any(self._search(more, self._least_short(more)) for more in tries)
        self._change, self._met = change, np.append(self._rows, self._either + self._count * (short[self._either] > 0))
        return True

    def _least_short(self, rows: Ints) -> Floats:
        face = self._meeting(rows)
        penalty, zeros = np.full(len(face.row_lower), np.inf), np.zeros(len(face.places))
        penalty[len(self._face.row_lower) :] = 1.0
        program = Program(zeros, zeros, face.lower, face.upper, face.matrix, face.row_lower, face.row_upper)
        return optimum(softened(program, penalty)).x[: len(zeros)] if len(rows) else zeros

    def _meeting(self, rows: Ints) -> Face:
        face, terms = self._face, self._terms
        return replace(
            face,
            matrix=sparse.vstack([face.matrix, terms.rates[rows][:, face.places]], format="csr"),
            row_lower=np.append(face.row_lower, -terms.at(self._duals)[rows]),
            row_upper=np.append(face.row_upper, np.full(len(rows), np.inf)),
        )

    def _moved(self, change: Floats) -> Floats:
        duals = self._duals.copy()
        duals[self._face.places] += change
        return duals

    def _nearest(self, start: Floats) -> Floats:
        lines, duals = self.held.schedule.lines, self._moved(start)
        face = least_shadow_prices(lines, self._meeting(self._met).after(start), duals)
        curvature = (face.places < lines.stacked.own_rows) / row_weights(lines)[face.places]
        duals[face.places] += face.best(curvature * (duals - self._duals)[face.places], curvature)
        return duals

    def _checked(self, duals: Floats) -> HeldSchedule:
        found = self.held.schedule
        point = Point(found.point.program, found.point.x, duals).rounded().complementary(5.0)
        if fault := point.fault(5.0) or "an accepted order loses" * bool(self._losses(point.duals).any()):
            raise Unsolved(fault)
        return replace(self.held, schedule=replace(found, point=point))


def no_loss_prices(held: HeldSchedule) -> Prices:
    """Its duals. They are prices wherever an order trades, though nothing there could trade one MW more or less."""
    prices, units, dispatches = fixed_prices(held), held.model.units, list[Dispatch]()
    for result in prices.dispatches:
        grid, buses = result.solution.problem.grid, result.market.units.bus[units[result.mw[units] != 0]]
        has_orders = grid.regions_of(buses)[grid.island]
        dispatches.append(_AmongOrders(result.market, result.forced, result.solution, has_orders))
    return prices._replace(dispatches=dispatches)


@dataclass(frozen=True, eq=False)
class _AmongOrders(Dispatch):
    has_orders: Bools  # by bus

    @cached_property
    def price(self) -> Floats:
        usual = Dispatch(self.market, self.forced, self.solution).price
        return np.where(np.isnan(usual) & self.has_orders, self.solution.price, usual)
