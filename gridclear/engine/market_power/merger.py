"""A market after a merger, and the outcomes that it is judged by."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.games.equilibrium.result import Equilibria, Status
from gridclear.engine.model.market import Market, Rules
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


def without_network(market: Market) -> Market:
    """Every unit at one bus."""
    units = replace(market.units, bus=np.zeros_like(market.units.bus))
    return Market(Network.pool(), units, market.curves, Rules(market.rules.price_cap, market.rules.price_floor))
