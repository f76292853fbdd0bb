"""What a search for equilibria returns, whichever game and method it was."""

from collections import defaultdict
from dataclasses import astuple, dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.outcome import AcOutcome, Flows, Losses, OutageFlow, Outcome, Totals
from gridclear.engine.clearing.settlement import payments, settle
from gridclear.engine.games.equilibrium.assessment import Assessment, allowance
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.game import Game, StrategySpace
from gridclear.engine.games.indices import price_paid
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.price_limits import PriceLimits

_MOST_WARNINGS = 10


class Status(StrEnum):
    PURE = "equilibrium"
    MIXED = "mixed_equilibrium"
    CORRELATED = "correlated_equilibrium"
    LOCAL = "local_equilibrium"
    NOT_FOUND = "not_found"


@dataclass(frozen=True, eq=False)
class Regrets:
    """By firm. A regret or a bound that is not known is infinite."""

    found: Floats
    bounds: Floats
    is_proven: Bools

    @classmethod
    def exact(cls, regrets: Floats) -> "Regrets":
        return cls(regrets, regrets, np.ones(len(regrets), np.bool_))

    @classmethod
    def of(cls, assessment: Assessment) -> "Regrets":
        bounds = np.array([response.bound if response else np.inf for response in assessment.responses])
        is_proven = np.array([bool(response and response.is_proven) for response in assessment.responses])
        return cls(assessment.regrets, np.maximum(bounds - assessment.payoffs, assessment.regrets), is_proven)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The profiles run over all units, of which only the firms' count. Each has its clearing."""

    firms: Firms
    mixture: Mixture
    clearings: list[Dispatch]
    regrets: Regrets
    space: StrategySpace | None = None  # where a search over strategies found it
    strategies: Floats | None = None  # and each profile in that space

    @classmethod
    def of(cls, game: Game, assessment: Assessment) -> "Equilibrium":
        profiles, chances = assessment.mixture.profiles, assessment.mixture.probabilities
        mixture = Mixture(np.array([game.space.by_unit(profile) for profile in profiles]), chances)
        return cls(game.firms, mixture, list(map(game.play, profiles)), Regrets.of(assessment), game.space, profiles)

    @property
    def played(self) -> Mixture:
        """With the profiles of its `space`, if it has one."""
        return self.mixture if self.strategies is None else Mixture(self.strategies, self.mixture.probabilities)

    @cached_property
    def earnings(self) -> Floats:
        """The expected values of `Firms.earnings`."""
        return self.mixture.mean([self.firms.earnings(clearing) for clearing in self.clearings])

    @cached_property
    def outcome(self) -> Outcome:
        """The expectation, on the true curves."""
        return _mean_outcome([settle(self.firms.market, clearing) for clearing in self.clearings], self.mixture)

    @cached_property
    def average_price(self) -> float:
        """That of `outcome`, without settling all else."""
        mw, payment = self.mixture.mean([np.array([clearing.mw, payments(clearing)]) for clearing in self.clearings])
        return price_paid(self.firms.market, mw, payment)

    @cached_property
    def price_limits(self) -> PriceLimits:
        return PriceLimits.joined(
            PriceLimits.of(clearing, self.space, profile)
            for clearing, profile in zip(self.clearings, self.played.profiles, strict=True)
        )

    def excess(self, tolerance: float) -> float:
        """The largest regret as a multiple of what the tolerance allows."""
        return float((self.regrets.found / allowance(self.earnings[0], tolerance)).max())


@dataclass(eq=False)
class Equilibria:
    """With `NOT_FOUND`, the one that is `found` is only the closest profile."""

    status: Status
    found: list[Equilibrium]
    is_continuum: bool = False
    is_from_start: bool = True
    rounds: list[tuple[str, float]] = field(default_factory=list)  # each one's stage and largest regret
    warnings: list[str] = field(default_factory=list)  # those that only the method knows
    extremes: tuple[int, int] | None = None  # for one period of held bids: those that are cheapest and dearest in all

    @property
    def price_range(self) -> tuple[float, float]:
        """The lowest and the highest average price of the equilibria; NaN if there is none."""
        prices = [] if self.status is Status.NOT_FOUND else [each.average_price for each in self.found]
        if prices and self.extremes:
            return prices[self.extremes[0]], prices[self.extremes[1]]
        prices = [price for price in prices if np.isfinite(price)]
        return min(prices, default=np.nan), max(prices, default=np.nan)

    @property
    def price_limits(self) -> PriceLimits:
        return PriceLimits.joined(each.price_limits for each in self.found)


def _mean_outcome(outcomes: list[Outcome], mixture: Mixture) -> Outcome:
    """From the outcome of each profile. A line counts as congested if it is in any."""
    if mixture.is_pure:
        return outcomes[0]

    def mean(values: list[Any]) -> Any:
        first = values[0]
        if isinstance(first, Outcome | Totals | Flows | Losses | AcOutcome):
            return replace(first, **{name: mean([getattr(each, name) for each in values]) for name in vars(first)})
        if first is None or isinstance(first, tuple):
            return first
        stacked = np.array(values)
        average = stacked.any(axis=0) if stacked.dtype == bool else mixture.probabilities @ stacked
        return average if isinstance(first, np.ndarray) else float(average)

    warnings = tuple(dict.fromkeys(text for outcome in outcomes for text in outcome.warnings))[:_MOST_WARNINGS]
    averaged: Outcome = mean(outcomes)
    return replace(averaged, warnings=warnings, outage_flows=_mean_outage_flows(outcomes, mixture))


def _mean_outage_flows(outcomes: list[Outcome], mixture: Mixture) -> tuple[OutageFlow, ...]:
    """A flow is the mean over the profiles in which it is at its limit."""
    sums: dict[tuple[int, int], Floats] = defaultdict(lambda: np.zeros(4))
    for outcome, probability in zip(outcomes, mixture.probabilities.tolist(), strict=True):
        for each in outcome.outage_flows:
            sums[each.contingency, each.line] += probability * np.array([1.0, *astuple(each)[2:]])
    rows = ((pair, sums[pair].tolist()) for pair in sorted(sums))
    return tuple(OutageFlow(*pair, flow / chance, *rest) for pair, (chance, flow, *rest) in rows)
