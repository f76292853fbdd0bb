"""Looking for a coarse correlated equilibrium, by generating both the rows and the columns of a linear program.

The program weighs profiles so that no listed deviation gains on average. Exact best responses to its answer
become new deviations. Its duals are a mixed deviation for each firm, and profiles drawn independently from
those have, on average, no weighted regret at all (Hart and Schmeidler's argument), so they make improving columns.
"""

from collections.abc import Iterator

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.games.equilibrium.assessment import Assessment, allowance
from gridclear.engine.games.equilibrium.result import Status
from gridclear.engine.games.equilibrium.search import Search
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort, best_response
from gridclear.engine.solvers.program import Program, Simplex, Unsolved

_FIRST_PROFILES = 12
_MEMORY = 25  # rounds for which an unused profile or deviation is kept
_MOST_ROUNDS = 5_000
# It stops unless the regret falls to this share within so many rounds, or as many as it has had, and so much work.
_PROGRESS, _PATIENCE, _PATIENT_WORK = 0.9, 100, 250_000
_MOST_ANSWERS, _LEAN_ROUNDS = 8, 6
_JITTER = 0.01
_SHIFT = 0.3
_SCALE = 1e3
_MARGIN = 1e4  # gains are pushed this many allowances below zero, to leave room for deviations not yet met


def find_correlated(search: Search) -> Assessment | None:
    game, rng = search.game, np.random.default_rng(0)
    table = _Table(game)
    for profile in [
        *search.visited[-_FIRST_PROFILES:],
        *search.candidates[0].assessment.mixture.profiles[:_FIRST_PROFILES],
    ]:
        table.add_profile(profile)
    assessment = search.candidates[0].assessment
    least, improved, worked, lean = np.inf, 0, 0.0, 0
    is_traced = game.is_exact and game.space.has_one_number_each
    for count in range(_MOST_ROUNDS):
        allowed = allowance(assessment.profits, search.tolerance)
        for firm, response, excess in zip(game.firms, assessment.responses, assessment.regrets / allowed, strict=True):
            if response and excess > 0.3:
                table.add_deviation(firm, response.strategy)
        try:
            mixture, weights, expected = table.solve(allowed)
        except Unsolved:
            return None
        assessment = search.try_out(Status.CORRELATED, mixture)
        search.count_round("correlated strategies", float(assessment.regrets.max()))
        if search.accepts(assessment):
            return assessment
        if (excess := assessment.excess(search.tolerance)) < _PROGRESS * least:
            least, improved, worked = excess, count, game.work
        elif count - improved > max(_PATIENCE, improved) or game.work - worked > _PATIENT_WORK:
            return None
        # Against curves that are known, a deviation costs little and a profile much. So deviations come first.
        lean = lean + 1 if is_traced and lean < _LEAN_ROUNDS and excess > max(1.25 * expected, 1.0) else 0
        if lean:
            continue
        for profile in _new_profiles(table, mixture, weights, rng):
            table.add_profile(np.clip(profile, game.space.lower, game.space.upper))
        table.forget()
    return None


def _new_profiles(table: "_Table", mixture: Mixture, weights: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """The first kind is the one that must improve the program in the long run. The others do so much sooner."""
    game = table.game

    def drawn() -> Floats:
        profile: Floats = mixture.profiles[rng.choice(len(mixture.profiles), p=mixture.probabilities)]
        return profile

    def deviation(among: Floats) -> tuple[Firm, Floats]:
        return table.deviations[rng.choice(len(among), p=among / among.sum())]

    def answered(profile: Floats, firm: Firm, preferred: Floats | None = None) -> Floats:
        response = best_response(game, firm, Mixture.pure(profile), Effort.QUICK, preferred)
        return replaced(profile, firm.slots, response.strategy)

    if weights.any():
        profile, deviators = drawn(), np.array([firm.number for firm, _ in table.deviations])
        for number in np.unique(deviators[weights > 0]):
            firm, strategy = deviation(weights * (deviators == number))
            profile = replaced(profile, firm.slots, strategy * (1 + _JITTER * rng.random() ** 3 * rng.normal()))
        yield (profile := np.clip(profile, game.space.lower, game.space.upper))
        # A firm that responds best to one profile gains nothing by deviating there.
        if game.space.has_one_number_each:  # for portfolios this costs more than it brings
            for number in rng.permutation(len(game.firms))[: min((len(game.firms) + 1) // 2, _MOST_ANSWERS)]:
                profile = answered(profile, game.firms[number])
            yield profile
        profile, (firm, _) = drawn(), deviation(weights)
        yield answered(profile, firm, profile[firm.slots])
    # When all move together, no one fixed strategy undercuts them all.
    yield drawn() * np.exp(_SHIFT * rng.random() * rng.normal() * game.market.units.sign[game.space.units])
    profile = drawn()
    yield profile + rng.random() ** 1.5 * (game.space.aggressive - profile)


class _Table:
    """What each deviation gains in each profile."""

    def __init__(self, game: Game) -> None:
        self.game = game
        self.profiles: list[Floats] = []
        self.deviations: list[tuple[Firm, Floats]] = []
        self.gains = np.empty((0, 0))
        self.profile_idle = np.empty(0)
        self.deviation_idle = np.empty(0)

    def add_profile(self, profile: Floats) -> None:
        column = np.empty(len(self.deviations))
        for firm in dict.fromkeys(firm for firm, _ in self.deviations):
            rows = [row for row, (deviator, _) in enumerate(self.deviations) if deviator is firm]
            column[rows] = self._gains(firm, np.array([self.deviations[row][1] for row in rows]), profile)
        self.profiles.append(profile)
        self.gains = np.column_stack([self.gains, column])
        self.profile_idle = np.append(self.profile_idle, 0)

    def add_deviation(self, firm: Firm, strategy: Floats) -> None:
        row = [self._gains(firm, strategy[None, :], profile)[0] for profile in self.profiles]
        self.deviations.append((firm, strategy))
        self.gains = np.vstack([self.gains, row])
        self.deviation_idle = np.append(self.deviation_idle, 0)

    def solve(self, allowed: Floats) -> tuple[Mixture, Floats, float]:
        """Minimise the largest gain, in multiples of what its firm is allowed. Return the duals and that gain too."""
        rows, columns = self.gains.shape
        scaled = self.gains / allowed[[firm.number for firm, _ in self.deviations], None] / _SCALE
        answer = Simplex()(
            Program(
                cost=np.append(np.zeros(columns), 1.0),
                curvature=np.zeros(columns + 1),
                lower=np.append(np.zeros(columns), -_MARGIN / _SCALE),
                upper=np.full(columns + 1, np.inf),
                matrix=np.block([[scaled, -np.ones((rows, 1))], [np.ones((1, columns)), np.zeros((1, 1))]]),
                row_lower=np.append(np.full(rows, -np.inf), 1.0),
                row_upper=np.append(np.zeros(rows), 1.0),
            )
        )
        used, weights = answer.x[:-1] > 1e-10, np.where(answer.duals[:-1] < -1e-12, -answer.duals[:-1], 0.0)
        self.profile_idle = np.where(used, 0, self.profile_idle + 1)
        self.deviation_idle = np.where(weights > 0, 0, self.deviation_idle + 1)
        return Mixture.of(np.array(self.profiles)[used], answer.x[:-1][used]), weights, _SCALE * float(answer.x[-1])

    def forget(self) -> None:
        rows, columns = self.deviation_idle <= _MEMORY, self.profile_idle <= _MEMORY
        self.deviations = [each for each, kept in zip(self.deviations, rows, strict=True) if kept]
        self.profiles = [each for each, kept in zip(self.profiles, columns, strict=True) if kept]
        self.gains = self.gains[np.ix_(rows, columns)]
        self.deviation_idle, self.profile_idle = self.deviation_idle[rows], self.profile_idle[columns]

    def _gains(self, firm: Firm, strategies: Floats, profile: Floats) -> Floats:
        return sum(
            (
                weight * _gains(hour, hour.firms[firm.number], strategies, profile, self.game.space.is_one_number(firm))
                for weight, hour in self.game.periods
            ),
            np.zeros(len(strategies)),
        )


def _gains(game: Game, firm: Firm, strategies: Floats, profile: Floats, is_one_number: bool) -> Floats:
    curve = game.curve(firm, firm.slots[0], profile) if is_one_number else None
    payoffs = curve(strategies[:, 0]) if curve else np.full(len(strategies), np.nan)
    for index in np.flatnonzero(np.isnan(payoffs)):
        deadline.check()
        payoffs[index] = game.payoff(firm, replaced(profile, firm.slots, strategies[index]))
    return payoffs - game.payoff(firm, profile)
