"""A coarse correlated equilibrium of a pool, found in the firms' totals without any clearing.

A linear program gives chances to the profiles met so far, so that the largest gain of the deviations met so far is
least. Each round adds the firms' exact best responses as deviations, and profiles that the program's duals favour.
Those duals weight each firm's deviations, and profiles drawn by such weights gain nothing on average, so
one that helps is always there to be found.
"""

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.games.cournot.draws import Draws, Play
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.solvers.program import Program, Simplex, Unsolved

_AIM = 0.5  # of the regret that is allowed
_MOST_ROUNDS = 300
_PATIENCE = 40  # rounds in which the largest regret does not fall by a tenth
_MEMORY = 8  # rounds for which an unused profile is kept; a deviation is kept three times as long
_FULL_CHECK = 5  # rounds after which even the firms that have been content are asked again
_GENERATIONS, _TRIALS, _NEW_PROFILES, _NEW_DEVIATIONS = 4, 200, 15, 12
_LARGE = 12  # firms; the others mostly sell what suits each profile's price
_CLEARANCE = 0.02  # from a kink, as a share of the largest of those others


def correlated(draws: Draws, start: Floats, tolerance: float) -> Play:
    """Or else the mixture that came closest."""
    program = _Program(draws, start)
    play = best = draws.assessed(Mixture.pure(start), tolerance)
    least, waited = np.inf, 0
    with deadline.attempt(0.9):
        for number in range(1, _MOST_ROUNDS):
            excess = play.excess
            least, waited = (excess.max(), 0) if excess.max() < 0.9 * least else (least, waited + 1)
            if best.excess.max() <= 1 or waited > _PATIENCE:
                break
            deadline.report(
                {"stage": "correlated strategies", "round": number, "max_regret": play.regrets.max().item()}
            )
            gaining = np.argsort(-excess, kind="stable")[: min(np.count_nonzero(excess > _AIM), _NEW_DEVIATIONS)]
            program.add_deviations(gaining, play.responses[gaining])
            try:
                mixture = program.improved(play.allowed)
            except Unsolved:
                break
            watched = program.watched if number % _FULL_CHECK and len(start) > 2 * _LARGE else None
            play = draws.assessed(mixture, tolerance, watched)
            if watched is not None and play.excess.max() <= 1:
                play, watched = draws.assessed(mixture, tolerance), None
            if watched is None and play.excess.max() < best.excess.max():
                best = play
    return best


class _Program:
    """The profiles and deviations met so far. An age counts the rounds for which one has played no part."""

    def __init__(self, draws: Draws, start: Floats) -> None:
        self.draws, self.rng, self._has_room = draws, np.random.default_rng(0), False
        exposed = np.abs(start - draws.pool.contracted)
        reach, by_size = max(exposed.max() / 4, draws.tick), np.argsort(-exposed, kind="stable")
        self._slope = -np.diff(draws.prices(start.sum() + np.array([-reach, reach]))) / (2 * reach)
        self._largest, self._is_small = by_size[:3], np.argsort(by_size) >= _LARGE
        self._safe_mw = _CLEARANCE * exposed[self._is_small].max(initial=0.0)
        self.profiles, self.profile_age = start[None, :], np.zeros(1, np.intp)
        self.firms, self.totals, self.deviation_age = np.zeros(0, np.intp), np.zeros(0), np.zeros(0, np.intp)

    @property
    def watched(self) -> Ints:
        """The large firms, and those whose deviations have mattered of late."""
        return np.union1d(np.flatnonzero(~self._is_small), self.firms[self.deviation_age < 3])

    def add_deviations(self, firms: Ints, totals: Floats) -> None:
        kept = self.deviation_age < 3 * _MEMORY
        self.firms, self.totals = np.append(self.firms[kept], firms), np.append(self.totals[kept], totals)
        self.deviation_age = np.append(self.deviation_age[kept], np.zeros(len(firms), np.intp))

    def improved(self, allowed: Floats) -> Mixture:
        """More profiles are sought only while those at hand leave the known deviations too much."""
        gains = self._gains(allowed)
        if self._has_room:
            # The chances that keep furthest from every known deviation are likeliest to hold off the unknown ones.
            chances, weights, excess = _least_excess(gains - _AIM, gains.std(axis=1) + 1e-3)
            self._has_room = excess <= 0
        if not self._has_room:
            chances, weights, excess = _least_excess(gains, np.ones(len(gains)))
            if excess > _AIM:
                new, kept = self._new_profiles(chances, weights, allowed), (self.profile_age < _MEMORY) | (chances > 0)
                self.profiles = np.concatenate([self.profiles[kept], new])
                self.profile_age = np.append(self.profile_age[kept], np.zeros(len(new), np.intp))
                chances, weights, excess = _least_excess(self._gains(allowed), np.ones(len(gains)))
            self._has_room = excess <= _AIM
        self.profile_age = np.where(chances > 0, 0, self.profile_age + 1)
        self.deviation_age = np.where(weights > 0, 0, self.deviation_age + 1)
        return Mixture.of(self.profiles[chances > 0], chances[chances > 0])

    def _gains(self, allowed: Floats) -> Floats:
        """By deviation and profile, as multiples of what is allowed."""
        return (self.draws.gains(self.profiles, self.firms, self.totals) / allowed[self.firms]).T

    def _new_profiles(self, chances: Floats, weights: Floats, allowed: Floats) -> Floats:
        """Vary the profiles in play, and then the best of those, towards the least weighted gain."""
        used = np.flatnonzero(weights)
        firms, totals, weights = self.firms[used], self.totals[used], weights[used]
        profiles = self.profiles[chances > 0]
        for _ in range(_GENERATIONS):
            trials = self._varied(profiles[self.rng.integers(len(profiles), size=_TRIALS)], firms, totals, weights)
            profiles = np.concatenate([profiles, trials[self.draws.can_play(trials)]])
            gain = self.draws.gains(profiles, firms, totals) @ (weights / allowed[firms])
            profiles = profiles[np.unique(gain, return_index=True)[1][:_NEW_PROFILES]]
        return profiles

    def _varied(self, parents: Floats, firms: Ints, totals: Floats, weights: Floats) -> Floats:
        """Some firms take one of their deviations. Then one may undo some of the change, or go near a kink."""
        rng, draws, costs, count = self.rng, self.draws, self.draws.pool.costs, len(parents)
        profiles, share = parents.copy(), rng.random(count) ** 2
        for firm in np.unique(firms).tolist():
            own, moved = np.flatnonzero(firms == firm), np.flatnonzero(rng.random(count) < share)
            edges = np.cumsum(weights[own])
            profiles[moved, firm] = totals[own[np.searchsorted(edges, rng.random(len(moved)) * edges[-1])]]
        before, after = parents.sum(axis=1), profiles.sum(axis=1)
        mw = before + (after - before) * rng.uniform(-0.5, 1.5, count).clip(0.0, 1.0)
        kink = (np.searchsorted(draws.kinks, mw) + rng.integers(-2, 2, count)).clip(0, len(draws.kinks) - 1)
        mw = np.choose(rng.integers(4, size=count), [mw, mw, draws.kinks[kink], draws.kinks[kink] - draws.tick])
        mw += self._clearance(mw)
        follows = np.tile(self._is_small, (count, 1))
        follows[:, firms] &= rng.random((count, 1)) < 0.3
        profiles = np.where(follows, self._following(mw), profiles)
        movers = np.union1d(firms[~self._is_small[firms]], self._largest)
        rows, mover = np.arange(count), rng.choice(movers, count)
        profiles[rows, mover] += mw - profiles.sum(axis=1)
        is_within: Bools = (profiles[rows, mover] >= costs.least[mover]) & (profiles[rows, mover] <= costs.most[mover])
        return profiles[is_within]

    def _clearance(self, mw: Floats) -> Floats:
        """Right on a kink, every small firm could tip the price for nothing. This is the way to a safe distance."""
        if not self._is_small.any():
            return np.zeros(len(mw))
        kinks = self.draws.kinks
        piece = np.searchsorted(kinks, mw + self.draws.tick / 100, "right").clip(1, len(kinks) - 1)
        left, right = kinks[piece - 1], kinks[piece]
        room = np.minimum(self._safe_mw * 10 ** self.rng.uniform(-1, 0, len(mw)), (right - left) / 2)
        return np.clip(mw, left + room, right - room) - mw

    def _following(self, mw: Floats) -> Floats:
        """What each firm sells at these totals' prices, if it sees the mean slope of demand."""
        prices, place = np.unique(self.draws.prices(mw), return_inverse=True)
        return self.draws.pool.content(prices[:, None], self._slope)[place]


def _least_excess(gains: Floats, scale: Floats) -> tuple[Floats, Floats, float]:
    """The chances that make the largest mean of `gains / scale` least, each row's weight in that, and its size."""
    size = np.abs(gains).max(axis=1) + scale
    (rows, count), zeros = gains.shape, np.zeros(gains.shape[1])
    matrix = np.column_stack([gains, -scale]) / np.sqrt(size * scale)[:, None]
    x, duals = Simplex()(
        Program(
            cost=np.append(zeros, 1.0),
            curvature=np.zeros(count + 1),
            lower=np.append(zeros, -np.inf),
            upper=np.full(count + 1, np.inf),
            matrix=np.vstack([np.where(np.abs(matrix) > 1e-8, matrix, 0.0), np.append(np.ones(count), 0.0)]),
            row_lower=np.append(np.full(rows, -np.inf), 1.0),
            row_upper=np.append(np.zeros(rows), 1.0),
        )
    )
    chances = np.where(x[:-1] > 1e-10, x[:-1], 0.0)
    return chances / chances.sum(), np.maximum(-duals[:-1], 0.0) / np.sqrt(size * scale), float(x[-1])
