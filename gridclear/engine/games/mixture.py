"""A probability distribution over profiles; a pure profile is the case of one."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gridclear.engine.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Mixture:
    profiles: Floats  # one a row
    probabilities: Floats

    @classmethod
    def pure(cls, profile: Floats) -> "Mixture":
        return cls(profile[None, :], np.ones(1))

    @classmethod
    def of(cls, profiles: Iterable[Floats], probabilities: Iterable[float]) -> "Mixture":
        """Join equal profiles, keeping their order."""
        joined: dict[bytes, tuple[Floats, float]] = {}
        for profile, probability in zip(profiles, probabilities, strict=True):
            key = profile.tobytes()
            joined[key] = profile, joined.get(key, (profile, 0.0))[1] + probability
        rows, weights = map(np.array, zip(*joined.values(), strict=True))
        return cls(rows, weights / weights.sum())

    @property
    def is_pure(self) -> bool:
        return len(self.probabilities) == 1

    def mean(self, by_profile: list[Floats]) -> Floats:
        return np.tensordot(self.probabilities, by_profile, 1)

    def likeliest_first(self) -> list[tuple[Floats, float]]:
        order = np.argsort(-self.probabilities, kind="stable")
        return list(zip(self.profiles[order], self.probabilities[order].tolist(), strict=True))

    def with_strategy(self, slots: Ints, strategy: Floats) -> "Mixture":
        """The same draws for everyone else, with one fixed strategy in the slots."""
        profiles = self.profiles.copy()
        profiles[:, slots] = strategy
        return Mixture(profiles, self.probabilities) if self.is_pure else Mixture.of(profiles, self.probabilities)
