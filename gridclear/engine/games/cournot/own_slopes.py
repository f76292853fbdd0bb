"""Equilibria on a congested network in which each firm sees a slope of its own, as firms on a kink may.

Any slopes give a point by one convex program. Where no price taker is marginal there, the firms can also lift all
prices to the next taker's, by holding back a trace. The slopes are varied at random, keeping those that leave the
least regret, and the pool under the latest price differences suggests more. The work is bounded by a count.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.cournot.markups import Markups
from gridclear.engine.games.cournot.pool import Pool, price_differences
from gridclear.engine.games.cournot.splits import Splits
from gridclear.engine.games.equilibrium.assessment import allowance
from gridclear.engine.games.equilibrium.result import Equilibrium

_MOST_TRIALS, _LEAST_TRIALS = 240, 20
_WORK = 40_000  # trials times segments
_RUN = 40  # trials, after which the search starts afresh
_FIRST, _PARENTS = 0.3, 6  # the share of a run that is drawn afresh, and how many of the best are varied
_MOST_PROOFS = 6
_TRACE = 1e-6  # of a slope


@dataclass(eq=False)
class _Trial:
    slopes: Floats
    pools: list[Pool]
    totals: list[Floats]
    prices: list[float]
    regrets: Floats
    profits: Floats
    has_suggested: bool = False


def with_own_slopes(closest: Equilibrium, tolerance: float, *, is_brief: bool = False) -> Equilibrium:
    """An equilibrium, or else what came closest, which may still be the one that was given."""
    if closest.excess(tolerance) <= 1:
        return closest
    search, trials, proofs = _Search(closest.firms), [], 0
    most = np.clip(_WORK // len(closest.firms.competitive.solution.x), _LEAST_TRIALS, _MOST_TRIALS)

    def closer(trial: _Trial) -> Equilibrium:
        search.solve(search.slopes_at(trial.pools, trial.totals, trial.prices))
        return min(closest, search.assessed(), key=lambda each: each.excess(tolerance))

    with deadline.attempt():
        for trial in search.trials(_LEAST_TRIALS if is_brief else int(most)):
            trials.append(trial)
            if proofs < _MOST_PROOFS and (trial.regrets <= allowance(trial.profits, tolerance)).all():
                closest, proofs = closer(trial), proofs + 1
                if closest.excess(tolerance) <= 1:
                    return closest
        for trial in sorted(trials, key=lambda each: (each.regrets / np.maximum(np.abs(each.profits), 1e-9)).max())[:3]:
            closest = closer(trial)
    return closest


class _Search(Markups):
    def trials(self, count: int) -> Iterator[_Trial]:
        rng, firms, run = np.random.default_rng(0), self.firms, min(count, _RUN)
        exposed = max(np.abs(np.concatenate([self.totals(pool) for pool in self.pools])).mean(), firms.typical_mw / 10)
        highest = max(2 * firms.typical_price, *(pool.demand.top.max(initial=0.0) for pool in self.pools))
        span, size = np.log([0.03 * firms.typical_price / exposed, highest / exposed]), len(self.stake_island)
        best: list[_Trial] = []
        for number in range(count):
            best, chance = best[: _PARENTS * bool(number % run)], rng.random()
            if not best or number % run < _FIRST * run or chance < 0.1:
                # Each run starts in its own band of slopes, or all would end at the same local best.
                band = (number // run + rng.random()) / -(-count // run)
                slopes = np.exp(np.interp(band, [0, 1], span) + rng.uniform(-1, 1, size))
            elif chance < 0.4 and (parent := next((each for each in best if not each.has_suggested), None)):
                slopes, parent.has_suggested = self._suggested(parent), True
            else:
                step = rng.normal(size=size) * 10 ** rng.uniform(-1.7, 0)
                slopes = best[int(rng.random() ** 3 * len(best))].slopes * np.exp(step)
            if trial := self._tried(slopes):
                yield trial
                if not any(abs(trial.regrets.sum() - each.regrets.sum()) <= 1e-4 * each.regrets.sum() for each in best):
                    best = sorted([*best, trial], key=lambda each: each.regrets.sum())

    def slopes_at(self, pools: list[Pool], totals: list[Floats], prices: list[float]) -> Floats:
        """Those at which each seller is just short of content with its last MW, and each buyer with its next."""
        slopes, firms = np.zeros(len(self.stake_island)), self.firms
        for pool, own, price in zip(pools, totals, prices, strict=True):
            costs, exposed = pool.costs, own - pool.contracted
            filled = costs.filled(own - 100 * firms.tick * np.sign(exposed))
            marginal = np.full(len(own), -np.inf)
            reached = (filled > 0) | (costs.start == costs.least[costs.group])
            np.maximum.at(marginal, costs.group[reached], (costs.low + costs.slope * filled)[reached])
            exposed = np.where(np.abs(exposed) > 100 * firms.tick, exposed, np.inf)
            margin = np.where(np.isfinite(marginal), price - marginal, 0.0)
            # A firm that trades nothing, though it has a margin, must see a steep slope.
            is_held = np.isinf(exposed) & (margin > 0)
            slopes[self.stake_island == pool.island] = np.where(is_held, margin / firms.tick / 1e3, margin / exposed)
        return np.maximum(slopes * (1 + _TRACE), 0.0)

    def _tried(self, slopes: Floats) -> _Trial | None:
        deadline.check()
        if not (point := self.estimate(slopes)):
            return None
        firms, differences = self.firms, price_differences(point)
        trial = _Trial(slopes, [], [], [], np.zeros(len(firms)), firms.earnings(point)[0])
        for island in firms.islands:
            pool = Pool(firms, island, differences)
            totals, price = pool.sums(firms.market.units.sign * point.mw), float(point.solution.energy[island])
            if pool.could_run_short() and totals.sum() <= pool.least_demand + 1e3 * firms.tick:
                return None  # only fixed demand is left, so the price has no limit
            if len(pool.demand.left):
                lifted = pool.price_at(totals.sum() - 100 * firms.tick)
                trial.profits[pool.members] += (lifted - price) * totals
                price = lifted
            trial.regrets[pool.members] += pool.regrets(totals, price)
            trial.pools.append(pool)
            trial.totals.append(totals)
            trial.prices.append(price)
        return trial

    def _suggested(self, trial: _Trial) -> Floats:
        """The slopes of the nearest equilibrium that each island's pool would have, if its differences stayed."""
        totals, prices = trial.totals.copy(), trial.prices.copy()
        for place, pool in enumerate(trial.pools):
            if len(pool.demand.left) and len(pool.costs.low):
                splits, mw = Splits(pool), totals[place].sum()
                nearest = sorted(splits.candidates, key=lambda each: abs(each.mw - mw))[:4]
                if split := next(filter(None, map(splits.split, nearest)), None):
                    totals[place], prices[place] = split.totals, pool.price_at(split.totals.sum())
        return self.slopes_at(trial.pools, totals, prices)
