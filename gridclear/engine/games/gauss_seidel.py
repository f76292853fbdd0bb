"""Gauss-Seidel iteration: firms respond in turn until they settle, cycle or stall."""

from collections.abc import Callable, Iterator

import numpy as np

from gridclear.engine.arrays import Floats

STILL = 1e-6  # of a strategy's size

Round = Callable[[Floats], tuple[Floats, float]]  # the profile after a round, and its largest gain over what is allowed


def gauss_seidel(profile: Floats, play_round: Round, max_rounds: int, patience: float) -> Iterator[tuple[Floats, bool]]:
    """After each round, yield the profile with the lowest regret so far, and whether the firms have settled there.

    It stalls after `patience` rounds in which the largest gain does not fall.
    """
    seen = [profile]
    lowest_regret_profile, least, waited = profile, np.inf, 0
    for _ in range(max_rounds):
        profile, excess = play_round(profile)
        repeats = [is_close(profile, earlier) for earlier in seen]
        if repeats[-1] and excess <= 0.1:
            yield profile, True
            return
        waited = 0 if excess < 0.98 * least else waited + 1
        if excess <= least:
            lowest_regret_profile, least = profile, excess
        yield lowest_regret_profile, False
        if any(repeats[:-1]) or waited >= patience:
            return
        seen.append(profile)


def is_close(profile: Floats, other: Floats, within: float = STILL) -> bool:
    return bool(np.all(np.abs(profile - other) <= within * np.maximum(np.abs(profile), 1.0)))
