"""Whether competition sets the price, or a limit that the study or the rules chose."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.games.game import StrategySpace
from gridclear.errors import name_some

PriceSetter = Literal["competition", "bound", "cap"]

_NEAR = 1e-4  # of a price: a bid that undercuts another stops well within this


@dataclass(frozen=True)
class PriceLimits:
    """The units whose bids are at a bound, those of them that set a price, and whether the cap does."""

    at_bound: tuple[str, ...] = ()
    marginal: tuple[str, ...] = ()
    at_cap: bool = False
    variable: str = "multiplier"

    @classmethod
    def of(cls, result: Dispatch, space: StrategySpace | None = None, profile: Floats | None = None) -> "PriceLimits":
        """Of one clearing, and of the profile that led to it if its strategies have assumed bounds."""
        units, cap, solution = result.market.units, result.market.rules.price_cap, result.solution
        is_capped = np.isclose(result.price[units.bus], cap, _NEAR, solution.price_tolerance)
        if space is None or profile is None:
            return cls(at_cap=bool(is_capped.any()))
        bounded, segments = space.units_of(space.at_bound(profile)), solution.problem.segments
        # A bid also sets the price where it does not run, because a rival's stops just under it.
        sets = np.abs(solution.reduced_cost) < _NEAR * np.abs(segments.marginal(solution.x))
        marginal = np.intersect1d(bounded[~is_capped[bounded]], segments.unit[sets])
        at_bound, setting = (tuple(units.ids[unit] for unit in each.tolist()) for each in (bounded, marginal))
        return cls(at_bound, setting, bool(is_capped.any()), space.variable)

    @classmethod
    def joined(cls, parts: Iterable["PriceLimits"]) -> "PriceLimits":
        """What holds in any of them."""
        each = list(parts)
        return cls(
            tuple(dict.fromkeys(unit for part in each for unit in part.at_bound)),
            tuple(dict.fromkeys(unit for part in each for unit in part.marginal)),
            any(part.at_cap for part in each),
            next((part.variable for part in each if part.at_bound), cls.variable),
        )

    @property
    def setter(self) -> PriceSetter:
        return "bound" if self.marginal else "cap" if self.at_cap else "competition"


def limit_warnings(places: dict[str, PriceLimits]) -> list[str]:
    """At most one sentence on bounds and one on the cap. A key, such as "after the merger", says where; or is empty."""

    def where(names: list[str]) -> str:
        return " ".join(["", *([", ".join(names[:-1]), "and"] if len(names) > 1 else []), names[-1]]).rstrip()

    limits, warnings = PriceLimits.joined(places.values()), []
    if limits.marginal:
        warnings.append(
            f"A bound, not competition, sets the price{where([name for name in places if places[name].marginal])}:"
            f" the {limits.variable} of {name_some(limits.marginal)} is at its bound. Other bounds give another answer."
        )
    elif limits.at_bound:
        warnings.append(
            f"The {limits.variable} of {name_some(limits.at_bound)} is at its bound"
            f"{where([name for name in places if places[name].at_bound])}. Wider bounds may give another answer."
        )
    if limits.at_cap:
        warnings.append(
            f"The price cap, not competition, sets the price{where([name for name in places if places[name].at_cap])}."
            " Another cap gives another answer."
        )
    return warnings
