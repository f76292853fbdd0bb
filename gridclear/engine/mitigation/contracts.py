"""Contracts for interruptible load, and what any curtailment does to a market in which capacity is withheld."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.clearing.settlement import payments, settle, values
from gridclear.engine.games.firms import Firms
from gridclear.engine.model.market import Kind, Market
from gridclear.errors import Infeasible


class InterruptibleLoad:
    """A curtailment is an array over `bids`. Offered capacities run over all units, and only the firms' offers vary."""

    def __init__(self, firms: Firms, bids: Ints, contracted: Floats) -> None:
        units = firms.market.units
        self.firms, self.bids = firms, bids
        self.sizes: Floats = firms.limited.units.max_mw[bids]
        self.contracted: Floats = np.minimum(contracted, self.sizes)
        self.plants: Bools = firms.held & (units.kind == Kind.OFFER)
        self.full_offers: Floats = units.max_mw
        self._latest = firms.competitive
        self.profits = firms.earnings(firms.competitive)[0]
        self.consumer_surplus = float(self.consumer_surpluses(firms.competitive, 0 * self.sizes).sum())
        # A smaller curtailment only tips the price off a step.
        self.least_curtailment = 100 * firms.tick
        # Smaller gains are rounding.
        rounding = 1e-11 if firms.market.network.is_linear else 1e-8
        self.least_gain = 1e-8 + rounding * float(np.abs(payments(firms.competitive)).sum())

    def market_at(self, offered: Floats, curtailed: Floats) -> Market:
        """Each curtailed bid's curve, and its limits, move left."""
        market = self.firms.market
        units, curves, shift = market.units, market.curves, self._by_unit(curtailed)
        upper = offered - shift
        lower = np.minimum(np.where(shift > 0, np.maximum(units.min_mw - shift, 0.0), units.min_mw), upper)
        # An unlimited bid stays so.
        upper = np.where(self.firms.limited.units.max_mw < offered, offered, upper)
        moved = replace(curves, start=curves.start - shift[curves.unit], end=curves.end - shift[curves.unit])
        return replace(market, units=replace(units, min_mw=lower, max_mw=upper), curves=moved)

    def clear(self, offered: Floats, curtailed: Floats) -> Dispatch:
        self._latest = dispatch(self.market_at(offered, curtailed), near=self._latest)
        return self._latest

    def withheld(self, offered: Floats) -> Floats:
        """By firm: how far its plants' offers fall short of their competitive outputs."""
        short = (self.firms.competitive.mw - offered) * self.plants
        return self.firms.sums(np.where(short > self.firms.tick / 10, short, 0.0))

    def consumer_surpluses(self, result: Dispatch, curtailed: Floats) -> Floats:
        """By unit: on the original curve up to the competitive MW less the curtailment, and the shifted one beyond."""
        market, shift = self.firms.market, self._by_unit(curtailed)
        turn = np.minimum(result.mw, np.maximum(self.firms.competitive.mw - shift, 0.0))
        area = market.curves.area
        lost = area(result.mw) - area(turn) - (area(result.mw + shift) - area(turn + shift))
        surplus = values(market, result.mw) - payments(result) - np.where(shift > 0, lost, 0.0)
        return np.where(market.units.kind == Kind.OFFER, 0.0, surplus)

    def outcome(self, offered: Floats, curtailed: Floats) -> Outcome:
        """Welfare is valued on the original curves."""
        result = self.clear(offered, curtailed)
        outcome = settle(replace(result.market, curves=self.firms.market.curves), result)
        consumers = self.consumer_surpluses(result, curtailed)
        surplus = np.where(result.market.units.kind == Kind.OFFER, outcome.surplus, consumers)
        return replace(
            outcome, surplus=surplus, totals=replace(outcome.totals, consumer_surplus=float(consumers.sum()))
        )

    def _by_unit(self, curtailed: Floats) -> Floats:
        return np.bincount(self.bids, curtailed, len(self.full_offers)).astype(float)


@dataclass(frozen=True, eq=False)
class Trial:
    """One curtailment. Where that leaves too little demand to clear, `result` is None and the price has no bottom."""

    contracts: InterruptibleLoad
    curtailed: Floats
    result: Dispatch | None

    @cached_property
    def gains(self) -> Floats:
        """Each firm's profit over its competitive one."""
        if self.result is None:
            return np.full(len(self.contracts.profits), -1e15)
        gains: Floats = self.contracts.firms.earnings(self.result)[0] - self.contracts.profits
        return gains

    @cached_property
    def consumer_gain(self) -> float:
        if self.result is None:
            return 1e15
        surplus = self.contracts.consumer_surpluses(self.result, self.curtailed).sum()
        return float(surplus - self.contracts.consumer_surplus)


class Offers:
    """One set of offered capacities. Raise `Infeasible` if they cannot clear."""

    def __init__(self, contracts: InterruptibleLoad, offered: Floats) -> None:
        self.contracts, self.offered = contracts, offered
        self.withheld = contracts.withheld(offered)
        self.none = np.zeros(len(contracts.bids))
        self.before = Trial(contracts, self.none, contracts.clear(offered, self.none))
        self._trials = {self.none.tobytes(): self.before}

    @cached_property
    def answerable(self) -> Bools:
        """The firms whose gains must go: those that withhold, and with them any that holds back MW in the money."""
        contracts, result = self.contracts, self.before.result
        if result is None or not self.withheld.any():
            return self.withheld > 0
        firms, curves = contracts.firms, contracts.firms.market.curves
        offered, price = self.offered[curves.unit], result.price[firms.market.units.bus[curves.unit]]
        is_held_back = np.minimum(curves.end, contracts.full_offers[curves.unit]) > offered + firms.tick
        cost = curves.price + curves.slope * np.maximum(offered - curves.start, 0.0)
        chosen: Bools = self.withheld > 0
        chosen[firms.holder[curves.unit[is_held_back & (cost < price - 100 * result.solution.price_tolerance)]]] = True
        return chosen

    def after(self, curtailed: Floats) -> Trial:
        if (key := curtailed.tobytes()) not in self._trials:
            if len(self._trials) > 64:
                self._trials.clear()
            try:
                result = self.contracts.clear(self.offered, curtailed)
            except Infeasible:
                result = None
            self._trials[key] = Trial(self.contracts, curtailed, result)
        return self._trials[key]

    def excesses(self, curtailed: Floats) -> Floats:
        """The gains of the answerable firms, beyond rounding."""
        return self.after(curtailed).gains[self.answerable] - self.contracts.least_gain

    def excess(self, curtailed: Floats) -> float:
        """Not above zero if the curtailment deters."""
        return float(self.excesses(curtailed).max(initial=-np.inf))

    def total_excess(self, curtailed: Floats) -> float:
        return float(self.excesses(curtailed).clip(0.0).sum())

    def consumer_excess(self, curtailed: Floats) -> float:
        return self.after(curtailed).consumer_gain - self.contracts.least_gain

    def favours_consumers(self, curtailed: Floats) -> bool:
        """By more than the precision of a curtailment explains."""
        return bool(curtailed.any()) and self.consumer_excess(curtailed) > 1e4 * self.contracts.least_gain
