"""Observed conduct where units can be off. An offer can price itself off, so each comparison commits again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.commitment.clear import Terms, clear_again
from gridclear.engine.clearing.commitment.holding import held_hour
from gridclear.engine.clearing.commitment.settlement import Settled
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.market_power.observed import Mitigation, Observed, Tests, conduct_and_impact, unknown
from gridclear.engine.market_power.references import References
from gridclear.engine.model.grid import Grids
from gridclear.engine.solvers.program import NoFeasiblePoint, Unsolved
from gridclear.errors import GridclearError

_MOST_SHARES = 4  # of the time that is left, for one commitment


class Recommitted:
    """`held` are the real periods with their choices held, and `references` are of them as they were offered."""

    def __init__(
        self, settled: Settled, terms: Terms, held: Sequence[Dispatch], references: Sequence[References]
    ) -> None:
        self._settled, self._terms, self._grids = settled, terms, Grids()
        self._known: dict[bytes, list[Dispatch] | None] = {}
        self._by_chosen: dict[bytes, list[Dispatch] | None] = {}
        # By period: each comparison's answer to whether other prices would do, or None if it has none.
        self.open_prices = [set[bool | None]() for _ in held]
        model = settled.held.model
        self._choices, self._hours = model.choices, model.horizon.hours
        self._below_cost = self._hours[:, None] * np.array([_below_cost(each) for each in references])
        self._true_terms = self._fixed_terms(np.ones(self._below_cost.shape, np.bool_))
        self.periods = [
            Observed(each, references[period], partial(self._throughout, period))
            for period, each in enumerate(self._priced(settled, held))
        ]

    @property
    def lowered(self) -> Ints:
        """The orders whose fixed term is lower at their references."""
        return self._choices.orders.units[self._true_terms < self._choices.orders.fixed_term]

    def compare(self, tests: Tests, owners: Mapping[str, Bools]) -> tuple[list[Mitigation], list[str]]:
        """Make every commitment now, so that they share the time. Also name the figures that stay unknown."""
        unproven: dict[str, None] = {}

        def cleared(name: str, chosen: Bools, left: int = _MOST_SHARES, adds_mw: bool = True) -> list[Dispatch]:
            with deadline.allowing(1 / min(left, _MOST_SHARES)):
                if found := self._cleared(chosen, adds_mw):
                    return found
            unproven[name] = None
            return [unknown(each.actual) for each in self.periods]

        cleared("reference_price", np.ones(len(self.periods[0].actual.mw), np.bool_))
        mitigations = conduct_and_impact(self.periods, tests, partial(cleared, "mitigated_price", adds_mw=False))
        for left, (name, is_own) in zip(range(len(owners), 0, -1), owners.items(), strict=True):
            cleared(name, is_own, left)
        return mitigations, list(unproven)

    def _throughout(self, period: int, chosen: Bools) -> Dispatch:
        """Every period asks for the same units, and `_cleared` reads all the periods to know them."""
        if (key := chosen.tobytes()) not in self._by_chosen:
            self._by_chosen[key] = self._cleared(chosen, True)
        return found[period] if (found := self._by_chosen[key]) else unknown(self.periods[period].actual)

    def _cleared(self, chosen: Bools, adds_mw: bool) -> list[Dispatch] | None:
        """`chosen` is by unit, or by period and unit."""
        changed = chosen & np.array([each.changes(adds_mw) for each in self.periods])
        if not changed.any():
            return [each.actual for each in self.periods]
        has_more = adds_mw and any(each.unoffered_mw.any() for each in self.periods)
        if (key := np.packbits(changed).tobytes() + bytes([has_more])) not in self._known:
            self._known[key] = None if deadline.is_late() else self._committed(changed, adds_mw)
        return self._known[key]

    def _committed(self, changed: Bools, adds_mw: bool) -> list[Dispatch] | None:
        """None unless it is proven: the prices of a schedule that is a little too dear can be far off."""
        by_period = zip(self.periods, changed, strict=True)
        markets = [each.references.market(own, adds_mw=adds_mw) for each, own in by_period]
        choices = replace(self._choices, orders=replace(self._choices.orders, fixed_term=self._fixed_terms(changed)))
        try:
            with deadline.unreported():
                settled, is_proven = clear_again(self._settled, markets, choices, self._terms)
        except (GridclearError, NoFeasiblePoint, Unsolved):
            return None
        if not is_proven:
            return None
        is_open = settled.held.schedule.has_open_prices
        for period, answers in enumerate(self.open_prices):
            answers.add(None if is_open is None else bool(is_open[period]))
        return self._priced(settled)

    def _fixed_terms(self, chosen: Bools) -> Floats:
        """Minimum volumes that are offered under cost have the rest of it in the fixed term, not to count twice."""
        orders = self._choices.orders
        moved = (self._below_cost * chosen).sum(axis=0)[orders.units]
        terms: Floats = orders.fixed_term - moved.clip(0.0, orders.fixed_term.clip(0.0))
        return terms

    def _priced(self, settled: Settled, held: Sequence[Dispatch] = ()) -> list[Dispatch]:
        """Each period with the schedule held and the true fixed terms, at the market's own prices.

        Fixed terms move no MW, so periods that are `held` already are not cleared again.
        """
        costs, units, found = settled.commitment_cost.copy(), self._choices.orders.units, []
        costs[0, units] = settled.held.on[0, len(self._choices.commitment.offers) :] * self._true_terms / self._hours[0]
        for period, own in enumerate(settled.periods):
            market = held_hour(settled, period, costs[period])
            alone = replace(held[period], market=market) if held else dispatch(market, self._grids.of(market.network))
            found.append(alone.at(own.outcome.price, own.outcome.mw))
        return found


def _below_cost(references: References) -> Floats:
    """By unit: what its minimum output costs at its reference, over what was asked for it."""
    least = np.where(references.has_one, references.offered.units.min_mw.clip(0.0), 0.0)
    offered, reference = references.overlay
    return reference.area(least) - offered.area(least)
