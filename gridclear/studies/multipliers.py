"""Players and bids in the studies where a unit bids a multiple of its true curve."""

from collections.abc import Sequence

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.strategies.multiplier import Multipliers
from gridclear_schemas.multipliers import MultiplierResult, UnitMultiplier


def profile_of(space: Multipliers, given: Sequence[UnitMultiplier]) -> Floats:
    multipliers, ids = {each.id: each.multiplier for each in given}, space.firms.market.units.ids
    return np.array([multipliers.get(ids[unit], truth) for unit, truth in zip(space.units, space.truth, strict=True)])


def units_result(space: Multipliers, units: Ints, mixture: Mixture) -> list[MultiplierResult]:
    """Of some units, from a mixture whose profiles run over all."""
    profiles, ids = mixture.profiles, space.firms.market.units.ids
    means = np.clip(mixture.probabilities @ profiles, profiles.min(axis=0), profiles.max(axis=0))
    at_bound = set(space.units[space.at_bound(profiles[:, space.units]).any(axis=0)].tolist())
    return [
        {"id": ids[unit], "multiplier": float(means[unit]), "at_bound": unit in at_bound} for unit in units.tolist()
    ]
