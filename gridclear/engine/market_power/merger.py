"""A market after a merger, and the supply-function equilibria before and after it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.games.equilibrium.result import Equilibria, Status
from gridclear.engine.games.equilibrium.solve import solve
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.game import Game
from gridclear.engine.games.strategies.multiplier import Multipliers
from gridclear.engine.model.market import Market, Rules
from gridclear.engine.model.network import Network


class State(NamedTuple):
    outcome: Outcome | None  # None if no equilibrium was found
    is_proven: bool


class SolvedGame(NamedTuple):
    space: Multipliers
    answer: Equilibria
    timed_out: bool

    @property
    def equilibrium(self) -> State:
        first, is_lost = self.answer.found[0], self.answer.status is Status.NOT_FOUND
        return State(None, False) if is_lost else State(first.outcome, bool(first.regrets.is_proven.all()))

    @property
    def competitive(self) -> State:
        return State(self.space.firms.competitive_outcome, True)


def before_and_after(
    competitive: Dispatch, players: list[FirmTerms], owners: Sequence[str], tolerance: float
) -> tuple[SolvedGame, SolvedGame]:
    """The game among `players`, and the same once `owners` are one. The first may take half of the time."""
    name = merged_name(competitive.market, owners)
    together = {
        terms.id: terms for terms in (replace(each, id=name) if each.id in owners else each for each in players)
    }
    before = _solved(Firms(competitive, players), tolerance, deadline.left() / 2)
    firms = Firms(merged_clearing(competitive, owners, name), list(together.values()))
    return before, _solved(firms, tolerance, deadline.left())


def _solved(firms: Firms, tolerance: float, seconds: float) -> SolvedGame:
    with deadline.time_limit(seconds):
        space = Multipliers(firms)
        return SolvedGame(space, solve(Game(space), space.truth, tolerance), deadline.timed_out())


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
