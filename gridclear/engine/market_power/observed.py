"""What sellers did, measured against their reference curves: markups, the output gap, and who set the price.

Arrays run over all units.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Bools, Floats, sum_by
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.clearing.settlement import payments, values
from gridclear.engine.games.indices import price_paid
from gridclear.engine.market_power.references import References
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.market import UNLIMITED_MW, Kind, Market

_ROUNDING = 1e-9  # of a price


class Allowance(NamedTuple):
    """How far a price may lie above a base: the lesser of an `amount` and a `share` of the base's size."""

    amount: float
    share: float

    def above(self, base: Floats) -> Floats:
        return base + (np.minimum(self.amount, self.share * np.abs(base)) if self.share < np.inf else self.amount)

    def is_passed(self, price: Floats, base: Floats) -> Bools:
        return price > self.above(base) + _noise(price)

    def highest_base(self, price: Floats) -> Floats:
        """The inverse of `above`, for a share that is under 1 or infinite."""
        by_share = price / (1 + self.share * np.sign(price)) if self.share < np.inf else -np.inf
        return np.maximum(price - self.amount, by_share)


def average_price(result: Dispatch) -> float:
    """Over the buyers that have a price."""
    return price_paid(result.market, np.where(lacks_price(result), 0.0, result.mw), payments(result))


def lacks_price(result: Dispatch) -> Bools:
    """By unit: whether it trades where no price exists."""
    lacks: Bools = np.isnan(result.price)[result.market.units.bus] & (result.mw != 0)
    return lacks


def unknown(actual: Dispatch) -> Dispatch:
    """Stands for a comparison that could not be made."""
    return actual.at(actual.price * np.nan, actual.mw * np.nan)


def is_unknown(result: Dispatch) -> bool:
    return bool(np.isnan(result.mw[0]))


def purchases(result: Dispatch) -> Floats:
    """What each bid and load takes."""
    return np.where(result.market.units.kind == int(Kind.OFFER), 0.0, result.mw.clip(0.0))


@dataclass(frozen=True, eq=False)
class Observed:
    actual: Dispatch
    references: References
    recommitted: Callable[[Bools], Dispatch] | None = None  # stands for `cleared` where units can be off

    def cleared(self, chosen: Bools, *, adds_mw: bool = True) -> Dispatch:
        """With the chosen offers at their references, and all else as it was."""
        if self.recommitted:
            return self.recommitted(chosen)
        if not (chosen & self.changes(adds_mw)).any():
            return self.actual
        return dispatch(self.references.market(chosen, adds_mw=adds_mw), near=self.actual)

    def changes(self, adds_mw: bool) -> Bools:
        """Whether the offer would be another at its reference."""
        return self._differs | (adds_mw & (self.unoffered_mw > 0))

    @cached_property
    def costs(self) -> Market:
        """With every offer at its reference."""
        return self.references.market(self.references.has_one)

    @cached_property
    def at_references(self) -> Dispatch:
        return self.cleared(self.references.has_one)

    def excess_payment(self, other: Dispatch) -> float:
        """How much less the MW that were really bought would have cost at the other clearing's prices."""
        if self._bought[self.is_incomparable(other)].any() or is_unknown(other):
            return np.nan
        return float(self._bought @ np.nan_to_num((self.actual.price - other.price)[self.actual.market.units.bus]))

    def compared_price(self, other: Dispatch) -> float:
        """The other clearing's average; NaN if it would leave out buyers whose bus really had a price."""
        return (
            np.nan if purchases(other)[lacks_price(other) & self.is_incomparable(other)].any() else average_price(other)
        )

    def price_impact(self, other: Dispatch) -> float:
        """NaN if the two averages would be over different buses for want of a price."""
        if (self._bought + purchases(other))[self.is_incomparable(other)].any():
            return np.nan
        return average_price(self.actual) - average_price(other)

    def is_incomparable(self, other: Dispatch) -> Bools:
        """By unit: whether its bus has a price in only one of the two clearings, or the other is unknown."""
        differs: Bools = (np.isnan(self.actual.price) != np.isnan(other.price)) | is_unknown(other)
        return differs[self.actual.market.units.bus]

    def true_values(self, result: Dispatch) -> Floats:
        """With the references as the true costs. Starts and stops are those of that clearing."""
        return values(replace(result.market, curves=self.costs.curves) if self.recommitted else self.costs, result.mw)

    @property
    def welfare_loss(self) -> float:
        return float(self.costs.units.sign @ (self.true_values(self.actual) - self.true_values(self.at_references)))

    @cached_property
    def unoffered_mw(self) -> Floats:
        mw: Floats = self.references.max_mw - self.references.offered.units.max_mw
        return mw

    @cached_property
    def offered_mw(self) -> Floats:
        """Of the offers with a reference. An unlimited one counts as far as it runs, or would at the references."""
        most = self.actual.market.units.available_mw
        if (is_unlimited := self.references.has_one & (most == UNLIMITED_MW)).any():
            most = np.where(is_unlimited, np.fmax(self.actual.mw, self.at_references.mw), most)
        return np.where(self.references.has_one, most.clip(0.0), 0.0)

    @cached_property
    def markup_money(self) -> Floats:
        """The area between the two curves, over the `offered_mw`."""
        offered, reference = self.references.overlay
        return offered.area(self.offered_mw) - reference.area(self.offered_mw)

    def fails_conduct(self, allowance: Allowance) -> Bools:
        """Whether any MW was offered at more than the allowance over its reference."""
        offered, reference = self.references.overlay
        start, end = offered.start.clip(0.0), np.minimum(offered.end, self.offered_mw[offered.unit])
        # The excess is greatest at an end of a piece, or where the reference is zero.
        zero = reference.start - np.divide(
            reference.price, reference.slope, out=np.zeros(len(start)), where=reference.slope != 0
        )
        mw = np.array([start, end, np.minimum(np.maximum(zero, start), end)])
        is_over = allowance.is_passed(_prices(offered, mw), _prices(reference, mw)).any(axis=0)
        return self._any(offered, is_over & (end - start > self._tolerance))

    def output_gaps(self, margin: Allowance) -> tuple[Floats, Floats]:
        """The MW that would have run at the reference plus the margin, and did not; and the same of what is off."""
        actual, units, curves = self.actual, self.actual.market.units, self.references.curves
        price = actual.price[units.bus]
        # At the floor, offers are cut whatever their prices.
        is_open = self.references.has_one & (price > actual.market.rules.price_floor + _noise(price)) & self._has_buyers
        highest = (margin.highest_base(price) - _noise(price) * 0.5)[curves.unit]
        in_merit = curves.end_at(np.where(curves.slope == 0, highest, margin.highest_base(price)[curves.unit]))

        def gap(most: Floats) -> Floats:
            mw = np.minimum(in_merit, most[curves.unit]) - np.maximum(curves.start, ran[curves.unit])
            total = sum_by(curves.unit, np.where(is_open[curves.unit], mw.clip(0.0), 0.0), len(most))
            return np.where(total > UNLIMITED_MW / 2, np.inf, total * (total > 100 * self._tolerance))

        ran = np.maximum(actual.mw, units.min_mw)
        if units.idle_mw is None:
            return gap(self.references.max_mw), np.zeros(len(ran))
        whole = gap(units.available_mw + self.unoffered_mw)
        is_idle = units.max_mw < self.references.offered.units.max_mw - self._tolerance
        return np.where(is_idle, 0.0, whole), np.where(is_idle, whole, 0.0)

    @cached_property
    def sets_price(self) -> Bools:
        """Whether the last MW that it runs, above its minimum, was offered at its bus's price."""
        actual, units = self.actual, self.actual.market.units
        price, offered = actual.price[units.bus], self._at_output(actual.market.curves)
        is_level = np.abs(offered - price) <= np.maximum(_noise(price), 10 * actual.solution.price_tolerance)
        least = self.references.offered.units.min_mw  # a block that is held can set the price by its ratio
        sets: Bools = (units.kind == int(Kind.OFFER)) & is_level & (actual.mw > least + self._tolerance)
        return sets

    @cached_property
    def marginal_reference(self) -> Floats:
        """The reference of the last MW that it runs; NaN if it has none."""
        return self._at_output(self.references.curves)

    @cached_property
    def _bought(self) -> Floats:
        return purchases(self.actual)

    @property
    def _has_buyers(self) -> Bools:
        """By unit. An island with no demand and no link has a price, at which nothing could be sold."""
        market, island = self.actual.market, self.actual.solution.problem.grid.island
        units, links = market.units, market.network.links
        buses = units.bus[np.where(units.sign > 0, units.min_mw < 0, units.available_mw > 0)]
        has_buyers = np.zeros(len(island), np.bool_)
        has_buyers[island[np.concatenate([buses, links.from_bus, links.to_bus])]] = True
        return has_buyers[island[units.bus]]

    @cached_property
    def _tolerance(self) -> float:
        return self.actual.solution.mw_tolerance

    @cached_property
    def _differs(self) -> Bools:
        offered, reference = self.references.overlay
        return self._any(offered, (offered.price != reference.price) | (offered.slope != reference.slope))

    def _any(self, curves: Curves, by_piece: Bools) -> Bools:
        return np.bincount(curves.unit[by_piece], minlength=len(self.actual.mw)) > 0

    def _at_output(self, curves: Curves) -> Floats:
        mw, prices = self.actual.mw[curves.unit], np.full(len(self.actual.mw), np.nan)
        is_last = (curves.start < mw - self._tolerance) & (mw - self._tolerance <= curves.end)
        prices[curves.unit[is_last]] = _prices(curves, mw)[is_last]
        return prices


class Mitigation(NamedTuple):
    fails_conduct: Bools
    fails_impact: Bools
    is_undecided: Bools  # it fails conduct, and there is no price to test its impact by
    trial: Dispatch  # with all that fail conduct at their references
    cleared: Dispatch


class Tests(NamedTuple):
    conduct: Allowance
    impact: Allowance


def conduct_and_impact(
    periods: Sequence[Observed], tests: Tests, cleared: Callable[[Bools], Sequence[Dispatch]]
) -> list[Mitigation]:
    """All offers that fail the conduct test are put at their references together. Those whose own bus's price then
    falls by more than the impact's allowance stay there. `cleared` takes such offers by period and unit.

    The periods share a schedule, so one offer that is undecided leaves every mitigated price unknown.
    """
    fails, bus = np.array([each.fails_conduct(tests.conduct) for each in periods]), periods[0].actual.market.units.bus
    trials = cleared(fails)
    prices = np.array([[each.actual.price, trial.price] for each, trial in zip(periods, trials, strict=True)])
    mitigated = fails & tests.impact.is_passed(prices[:, 0], prices[:, 1])[:, bus]
    undecided = fails & np.array([each.is_incomparable(trial) for each, trial in zip(periods, trials, strict=True)])
    if undecided.any():
        final: Sequence[Dispatch] = [unknown(each.actual) for each in periods]
    else:
        final = trials if np.array_equal(fails, mitigated) else cleared(mitigated)
    return list(map(Mitigation, fails, mitigated, undecided, trials, final))


def mitigation(hour: Observed, tests: Tests) -> Mitigation:
    return conduct_and_impact([hour], tests, lambda chosen: [hour.cleared(chosen[0], adds_mw=False)])[0]


def _prices(curves: Curves, mw: Floats) -> Floats:
    prices: Floats = curves.price + curves.slope * (mw - curves.start)
    return prices


def _noise(price: Floats) -> Floats:
    noise: Floats = _ROUNDING * (1 + np.abs(price))
    return noise
