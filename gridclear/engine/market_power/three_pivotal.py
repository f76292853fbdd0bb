"""The three-pivotal-supplier test: can a binding limit be relieved without a seller and the two largest others?"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.market_power.concentration import Supply, all_but_each
from gridclear.engine.market_power.limits import loading

_LEAST_FACTOR = 1e-9
_ROUNDING = 1e-9
_NOTHING_MW = 1e-6


@dataclass(frozen=True, eq=False)
class ReliefMarket:
    """Relief is flow against the limit, in MW on the line. `sellers` are the firms with any, the largest first."""

    limit: int
    demand: float
    sellers: Ints
    supply: Floats
    fringe: float  # the relief that no firm can withhold

    @cached_property
    def scores(self) -> Floats:
        """The relief left without each seller and the two largest others, over what is needed."""
        if self.demand <= _NOTHING_MW:
            return np.full(len(self.supply), np.inf)
        rest = all_but_each(self.supply[2:])
        # The two largest are tested with the third.
        left = np.concatenate([np.full(len(self.supply[:2]), self.supply[3:].sum()), rest])
        scores: Floats = (left + self.fringe) / self.demand
        return scores

    @cached_property
    def fails(self) -> Bools:
        return self.scores <= 1 + _ROUNDING


def relief_markets(supply: Supply) -> Iterator[ReliefMarket]:
    for limit in np.flatnonzero(supply.competitive.solution.at_limit).tolist():
        factors = _relief_factors(supply, limit)
        helps = np.flatnonzero(factors)
        relief = supply.by_seller(factors * np.where(factors > 0, supply.capacity, 0.0), helps)
        fringe, relief = float(relief[~supply.is_firm].sum()), np.where(supply.is_firm, relief, 0.0)
        order = np.argsort(-relief, kind="stable")[: np.count_nonzero(relief)]
        yield ReliefMarket(limit, float(factors @ supply.output), order, relief[order], fringe)


def _relief_factors(supply: Supply, limit: int) -> Floats:
    """By offer, for one more MW that the island's demand takes pro rata; zero where that loads the line.

    Where all demand is at the receiving end, nothing relieves the line by that measure, however much it depends on
    the offers there. Then the MW replaces the island's output instead.
    """
    result = supply.competitive
    factors, injection = loading(result, limit), result.market.units.sign * result.mw
    island, relief = result.solution.problem.grid.island[result.market.units.bus], np.zeros(len(supply.capacity))
    # Only in the limit's own islands does any unit move its flow, while links stay as they are.
    for inside in (island == each for each in np.unique(island[factors != 0])):
        can_help = inside[supply.offers] & (supply.capacity > 0)
        for weights in (inside * (-injection).clip(0.0), inside * injection.clip(0.0)):
            if weights.sum() > _NOTHING_MW:
                own = (weights @ factors / weights.sum() - factors)[supply.offers]
                if (helps := can_help & (own > _LEAST_FACTOR)).any():
                    relief[helps] = own[helps]
                    break
    return relief
