"""A pool's payoffs when the firms' totals are drawn by chance, and each firm's exact best response to the draws."""

from dataclasses import dataclass

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.games.cournot.pool import Pool
from gridclear.engine.games.equilibrium.assessment import allowance
from gridclear.engine.games.mixture import Mixture


@dataclass(frozen=True, eq=False)
class Play:
    """By firm: its regret, the fixed total that gains it, and the regret that the tolerance allows."""

    mixture: Mixture
    regrets: Floats
    responses: Floats
    allowed: Floats

    @property
    def excess(self) -> Floats:
        return self.regrets / self.allowed


class Draws:
    """A deviation that one unlikely draw cannot clear must still count, so demand is carried on past both its ends.

    Before the first the price stays as it is, and after the last it is no more than zero or any firm's cost.
    """

    def __init__(self, pool: Pool) -> None:
        self.pool, self.tick = pool, pool.firms.tick
        left, right, top, slope = pool.demand
        lowest = min(top[-1] - slope[-1] * (right[-1] - left[-1]), pool.costs.low.min(), 0.0)
        self.kinks: Floats = np.append(left, right[-1] + self.tick)
        # Between two kinks the price is  intercept - slope * MW.
        self._intercept = np.concatenate([top[:1], top + slope * left, [lowest]])
        self._slope = np.concatenate([[0.0], slope, [0.0]])

    def prices(self, mw: Floats) -> Floats:
        piece = np.searchsorted(self.kinks, mw + self.tick / 100, "right")
        prices: Floats = self._intercept[piece] - self._slope[piece] * mw
        return prices

    def can_play(self, profiles: Floats) -> Bools:
        """The rows that clear without rationing, and not so near a kink that rounding could decide their price."""
        mw, (least, most) = profiles.sum(axis=1), self.pool.unrationed
        gap = self.kinks[np.searchsorted(self.kinks[:-1], mw + 1e-4 * self.tick)] - mw
        playable: Bools = (mw >= least) & (mw <= most) & (gap > self.tick / 4)
        return playable

    def gains(self, profiles: Floats, firms: Ints, totals: Floats) -> Floats:
        """By profile and deviation: what each of the `firms` gains by its one of the `totals`."""
        mw, own = profiles.sum(axis=1, keepdims=True), profiles[:, firms]
        present = self.pool.payoffs(firms, own, self.prices(mw))
        return self.pool.payoffs(firms, totals, self.prices(mw - own + totals)) - present

    def assessed(self, mixture: Mixture, tolerance: float, only: Ints | None = None) -> Play:
        """With `only`, the other firms' regrets are left at zero."""
        profiles, chances, costs = mixture.profiles, mixture.probabilities, self.pool.costs
        mw, firms = profiles.sum(axis=1), np.arange(len(costs.least)) if only is None else only
        peaks = [
            self._peak(firm, mw - profiles[:, firm], chances, costs.least[firm], costs.most[firm])
            for firm in firms.tolist()
        ]
        totals = np.array([peaks, costs.least[firms], costs.most[firms]])
        gains = np.array([chances @ self.gains(profiles, firms, each) for each in totals])
        regrets, responses = np.zeros((2, len(costs.least)))
        regrets[firms] = np.maximum(gains.max(axis=0), 0.0)
        responses[firms] = totals[gains.argmax(axis=0), np.arange(len(firms))]
        profits = chances @ self.pool.profits(profiles, self.prices(mw)[:, None])
        return Play(mixture, regrets, responses, allowance(profits, tolerance))

    def best_gain(self, mixture: Mixture, firm: int, least: float, most: float) -> float:
        """The most that the firm gains by a total in this range, which may be a loss."""
        profiles, chances = mixture.profiles, mixture.probabilities
        peak = self._peak(firm, profiles.sum(axis=1) - profiles[:, firm], chances, least, most)
        return float((chances @ self.gains(profiles, np.full(3, firm), np.array([peak, least, most]))).max())

    def _peak(self, firm: int, rivals: Floats, chances: Floats, least: float, most: float) -> float:
        """The mean price is straight between the totals at which any draw meets a kink, so the payoff is a parabola."""
        costs, contracted = self.pool.costs, self.pool.contracted[firm]
        steps = costs.start[slice(*costs.edges[firm : firm + 2])]
        if not len(steps):
            return float(least)
        first = np.searchsorted(self.kinks, rivals + least, "right")
        count = np.searchsorted(self.kinks, rivals + most, "right") - first
        draw = np.repeat(np.arange(len(rivals)), count)
        kink = first[draw] + np.arange(len(draw)) - np.repeat(np.cumsum(count) - count, count)
        places = np.concatenate([steps, self.kinks[kink] - rivals[draw]]).clip(least, most)
        order = np.argsort(places, kind="stable")

        def mean(values: Floats) -> Floats:
            changes = np.append(np.zeros(len(steps)), chances[draw] * (values[kink + 1] - values[kink]))
            means: Floats = chances @ values[first] + np.cumsum(changes[order])
            return means

        slope, steeper = mean(self._slope), chances[draw] * (self._slope[kink + 1] - self._slope[kink])
        taken = np.cumsum(np.append(np.zeros(len(steps)), steeper * rivals[draw])[order])
        intercept = mean(self._intercept) - (chances * rivals) @ self._slope[first] - taken
        start, piece = places[order], costs.edges[firm] + np.cumsum(order < len(steps)) - 1
        width = np.diff(start, append=most)
        cost = costs.low[piece] + costs.slope[piece] * (start - costs.start[piece])
        linear, curvature = intercept - slope * (2 * start - contracted) - cost, 2 * slope + costs.slope[piece]
        step = np.divide(linear, curvature, out=np.where(linear > 0, np.inf, 0.0), where=curvature > 0)
        totals = start + np.clip(step, 0.0, width - np.minimum(self.tick, width / 2))
        payoffs = self.pool.payoffs(np.asarray(firm), totals, intercept - slope * totals)
        # Kinks that only rounding parts are one kink.
        return float(totals[np.where(width > self.tick / 10, payoffs, -np.inf).argmax()])
