"""The markets that a merger compares: who owns what, what is sold forward, and how loads respond."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridclear.engine.arrays import Ints
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.clearing.settlement import settle
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.indices import average_price
from gridclear.engine.market_power.concentration import Supply
from gridclear.engine.market_power.merger import (
    divested,
    merged_clearing,
    merged_name,
    with_fixed_loads,
    without_network,
)
from gridclear.engine.model.elasticity import with_elastic_loads
from gridclear.engine.model.market import Kind
from gridclear.studies.market_power.games import FirmsOf
from gridclear.studies.strategies import bounded_terms
from gridclear_schemas.market_power.merger_request import Merger
from gridclear_schemas.market_power.request import MarketPowerRequest

_LEAST_REFERENCE_PRICE = 0.001  # as in rules.elastic_loads


class Case(NamedTuple):
    is_merged: bool
    contract_share: float
    elasticity: float | None = None  # None leaves the loads as they are
    divestiture: int | None = None  # its place in the request
    has_network: bool = True


class Cases:
    """`name` is the merged owner's. The methods take any period's competitive clearing."""

    def __init__(self, request: MarketPowerRequest, merger: Merger, supply: Supply, outcome: Outcome) -> None:
        self._request, self.merger, self._market = request, merger, supply.competitive.market
        self._competitive, self._outcome = supply.competitive, outcome
        self.name = merged_name(self._market, merger.owners)
        self.before, self.after = Case(False, merger.contract_share), Case(True, merger.contract_share)
        self._apart = list(dict.fromkeys([*(request.owners or supply.firms), *merger.owners]))
        self._together = list(dict.fromkeys(self.name if owner in merger.owners else owner for owner in self._apart))
        self._elastic: dict[tuple[int, float], Dispatch] = {}
        self._firms: dict[Case, Firms] = {}  # in this period, for both models

    def firms_of(self, case: Case) -> FirmsOf:
        terms = [bounded_terms(each, self._request, contract_share=case.contract_share) for each in self.players(case)]

        def firms_in(competitive: Dispatch) -> Firms:
            if competitive is not self._competitive or case not in (self.before, self.after):
                return Firms(self.cleared(case, competitive), terms)
            if case not in self._firms:
                self._firms[case] = Firms(self.cleared(case, competitive), terms)
                self._firms[case].competitive_outcome = self._outcome  # which does not depend on who owns what
            return self._firms[case]

        return firms_in

    def players(self, case: Case) -> list[str]:
        if case.divestiture is not None and self.merger.divestitures[case.divestiture].to == "new_owner":
            return [*self._together, self.buyer(case.divestiture)]
        return self._together if case.is_merged else self._apart

    def buyer(self, divestiture: int) -> str:
        sale = self.merger.divestitures[divestiture]
        return sale.rival or merged_name(self._market, [self.name, sale.id])

    def cleared(self, case: Case, competitive: Dispatch) -> Dispatch:
        """The case's own competitive clearing."""
        if case.elasticity is not None:
            competitive = self._with_elasticity(competitive, case.elasticity)
        if not case.has_network:
            competitive = dispatch(without_network(competitive.market))
        if case.is_merged:
            competitive = merged_clearing(competitive, self.merger.owners, self.name)
        if case.divestiture is None:
            return competitive
        sale = self.merger.divestitures[case.divestiture]
        return divested(competitive, sale.offers, self.buyer(case.divestiture), is_fringe=sale.price_takers)

    def grid(self) -> Iterator[tuple[float, float | None]]:
        """Each contract share and elasticity of the sensitivity."""
        if grid := self.merger.sensitivity:
            for share in grid.contract_shares or [self.merger.contract_share]:
                yield from ((share, abs(each)) for each in grid.elasticities or ())
                yield from [(share, None)] * (not grid.elasticities)

    def applied(self, elasticity: float | None) -> float | None:
        """None for the elasticity that the market has already, so that its games are solved once."""
        given = self._request.market.rules.elastic_loads
        return None if elasticity == (abs(given.elasticity) if given else 0.0) else elasticity

    def why_fixed(self, competitive: Dispatch) -> str | None:
        """Why no elasticity applies in this period, if none does."""
        if not (competitive.market.units.max_mw[self._loads()] > 0).any():
            return "No load takes anything, so the elasticity changes nothing."
        if not self._reference_price(competitive) >= _LEAST_REFERENCE_PRICE:
            return (
                "The competitive price is zero or less, where an elasticity has no meaning, so the loads stay fixed."
                " Set rules.elastic_loads to give a reference price."
            )
        return None

    def _loads(self) -> Ints:
        first = self._market.units.span(Kind.LOAD).start
        loads: Ints = first + np.flatnonzero([not load.shunt for load in self._request.market.loads])
        return loads

    def _reference_price(self, competitive: Dispatch) -> float:
        given, market = self._request.market.rules.elastic_loads, competitive.market
        return given.reference_price if given else average_price(market, settle(market, competitive))

    def _with_elasticity(self, competitive: Dispatch, elasticity: float) -> Dispatch:
        if (key := (id(competitive), elasticity)) not in self._elastic:
            market, given = competitive.market, self._request.market.rules.elastic_loads
            if self.why_fixed(competitive):
                return competitive
            fixed = with_fixed_loads(market, abs(given.elasticity)) if given else market
            elastic = with_elastic_loads(fixed, self._loads(), self._reference_price(competitive), elasticity)
            self._elastic[key] = dispatch(elastic, competitive.solution.problem.grid)
        return self._elastic[key]
