"""A market after a merger, and the outcomes that it is judged by."""

from collections.abc import Collection, Sequence
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.games.equilibrium.result import Equilibria, Status
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.market import Kind, Market, Rules
from gridclear.engine.model.network import Network


class State(NamedTuple):
    outcome: Outcome | None  # None if no equilibrium was found
    is_proven: bool


class SolvedGame(NamedTuple):
    answer: Equilibria
    timed_out: bool

    @property
    def equilibrium(self) -> State:
        first, is_lost = self.answer.found[0], self.answer.status is Status.NOT_FOUND
        return State(None, False) if is_lost else State(first.outcome, bool(first.regrets.is_proven.all()))

    @property
    def competitive(self) -> State:
        return State(self.answer.found[0].firms.competitive_outcome, True)


def merged_clearing(competitive: Dispatch, owners: Sequence[str], name: str) -> Dispatch:
    """Who owns a unit has no part in clearing."""
    return replace(competitive, market=merged(competitive.market, owners, name))


def merged_name(market: Market, owners: Sequence[str]) -> str:
    """The names joined by plus signs, and as many more as make it nobody else's."""
    name = "+".join(owners)
    while name in market.units.owners:
        name += "+"
    return name


def merged(market: Market, owners: Collection[str], name: str) -> Market:
    combined = set(owners)
    renamed = tuple(name if owner in combined else owner for owner in market.units.owners)
    return replace(market, units=replace(market.units, owners=renamed))


def divested(competitive: Dispatch, offers: Collection[str], buyer: str, *, is_fringe: bool) -> Dispatch:
    market, units, sold = competitive.market, competitive.market.units, set(offers)
    owners = tuple(buyer if name in sold else owner for name, owner in zip(units.ids, units.owners, strict=True))
    units = replace(units, owners=owners, fringe=units.fringe | {buyer} if is_fringe else units.fringe)
    return replace(competitive, market=replace(market, units=units))


def with_fixed_loads(market: Market, elasticity: float) -> Market:
    """The market before its loads were given this elasticity."""
    is_load = market.units.kind[market.curves.unit] == Kind.LOAD
    loads = market.curves.unit[is_load]
    demand = market.units.max_mw[loads] / (1 + elasticity)
    curves = Curves(*(getattr(market.curves, each.name)[~is_load] for each in fields(Curves)))
    return replace(market.with_limits(loads, demand, demand), curves=curves)


def without_network(market: Market) -> Market:
    """Every unit at one bus."""
    units = replace(market.units, bus=np.zeros_like(market.units.bus))
    return Market(Network.pool(), units, market.curves, Rules(market.rules.price_cap, market.rules.price_floor))
