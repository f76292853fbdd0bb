"""Multipliers from a request, and as a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.games.firms import FirmTerms
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.strategies.multiplier import Multipliers
from gridclear.results.table import table
from gridclear_schemas.multipliers import Player, UnitMultiplier


def terms_of(player: Player) -> FirmTerms:
    return FirmTerms(player.id, player.min_multiplier, player.max_multiplier, player.contract_mw, player.contract_share)


def profile_of(space: Multipliers, given: Sequence[UnitMultiplier]) -> Floats:
    multipliers, ids = {each.id: each.multiplier for each in given}, space.firms.market.units.ids
    return np.array([multipliers.get(ids[unit], truth) for unit, truth in zip(space.units, space.truth, strict=True)])


def units_result(space: Multipliers, units: Ints, mixture: Mixture) -> Any:
    """Of some units, from a mixture whose profiles run over all."""
    profiles, ids = mixture.profiles, space.firms.market.units.ids
    means = np.clip(mixture.probabilities @ profiles, profiles.min(axis=0), profiles.max(axis=0))
    at_bound = space.units[space.at_bound(profiles[:, space.units]).any(axis=0)]
    return table(id=[ids[unit] for unit in units], multiplier=means[units], at_bound=np.isin(units, at_bound))
