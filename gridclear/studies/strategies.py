"""Strategies from a request, and as a result."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gridclear.engine.arrays import Floats, Ints, replaced
from gridclear.engine.games.firms import FirmTerms
from gridclear.engine.games.game import StrategySpace
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.strategies.firm_wide import FirmMarkups, FirmWide
from gridclear.engine.games.strategies.free import FreeOffers
from gridclear.results.table import Table
from gridclear_schemas.strategies import Bounded, Player, Strategy, UnitMultiplier

_BOUNDS = {"multiplier": ("unit_multiplier", "firm_multiplier"), "markup": ("firm_markup",)}


def terms_of(player: Player) -> FirmTerms:
    return bounded_terms(player.id, player, contract_mw=player.contract_mw, contract_share=player.contract_share)


def bounded_terms(owner: str, bounds: Bounded, **contract: float) -> FirmTerms:
    markups = {
        "min_markup": bounds.min_markup,
        "max_markup": np.inf if bounds.max_markup is None else bounds.max_markup,
    }
    return FirmTerms(owner, bounds.min_multiplier, bounds.max_multiplier, **markups, **contract)


def unused_bounds(strategy: Strategy, given: Iterable[Bounded]) -> Iterator[str]:
    """A warning, if some bounds are set that the strategy does not have."""
    unused = [f"{end}_{name}" for name, users in _BOUNDS.items() if strategy not in users for end in ("min", "max")]
    if names := {
        name: 0 for each in given for name in unused if getattr(each, name) != Player.model_fields[name].default
    }:
        yield f"The strategy {strategy!r} does not use {' or '.join(names)}."


def profile_of(space: StrategySpace, given: Sequence[UnitMultiplier]) -> Floats:
    """Under one multiplier for a firm, that of any of its offers stands for all."""
    firms, multipliers = space.firms, {each.id: each.multiplier for each in given}
    units = firms.market.units
    if not isinstance(space, FirmWide):
        return np.array(
            [multipliers.get(units.ids[unit], truth) for unit, truth in zip(space.units, space.truth, strict=True)]
        )
    named = np.array([unit for unit in firms.units if units.ids[unit] in multipliers and units.sign[unit] > 0], np.intp)
    return replaced(space.truth, firms.holder[named], np.array([multipliers[units.ids[unit]] for unit in named]))


def unit_columns(space: StrategySpace, mixture: Mixture) -> dict[str, np.ndarray]:
    """What each of the market's units bids; in a mixture, the mean."""
    count = len(space.firms.holder)
    at_bound = np.zeros(count, np.bool_)
    at_bound[space.units_of(np.logical_or.reduce(space.at_bound(mixture.profiles)))] = True
    profile = _mean(mixture)
    if isinstance(space, FreeOffers):
        price = space.by_unit(profile)
        at_cost = np.where(np.isnan(price), np.nan, replaced(np.zeros(count), space.offers, profile[::2]))
        return {"multiplier": np.ones(count), "at_cost_mw": at_cost, "offer_price": price, "at_bound": at_bound}
    if isinstance(space, FirmMarkups):
        return {"multiplier": np.ones(count), "markup": space.by_unit(profile), "at_bound": at_bound}
    return {"multiplier": space.by_unit(profile), "at_bound": at_bound}


def units_result(space: StrategySpace, units: Ints, mixture: Mixture) -> Any:
    ids = space.firms.market.units.ids
    return Table(
        {"id": [ids[unit] for unit in units.tolist()]}
        | {name: each[units] for name, each in unit_columns(space, mixture).items()}
    )


def firm_columns(space: StrategySpace, mixture: Mixture) -> dict[str, np.ndarray]:
    """What each firm bids, where one number tells that."""
    if isinstance(space, FirmWide):
        return {space.variable: _mean(mixture)}
    if not isinstance(space, FreeOffers):
        return {}
    highest = np.full(len(space.firms), np.nan)
    np.fmax.at(highest, space.firms.holder[space.offers], space.by_unit(_mean(mixture))[space.offers])
    return {"offer_price": highest, "sets_price": ~np.isnan(highest)}


def _mean(mixture: Mixture) -> Floats:
    profiles = mixture.profiles
    return np.clip(mixture.probabilities @ profiles, profiles.min(axis=0), profiles.max(axis=0))
