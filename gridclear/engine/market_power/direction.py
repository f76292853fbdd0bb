"""What two ranges of prices, and a change in concentration, say of a merger."""

from collections.abc import Sequence
from math import isnan, nan
from typing import Literal, NamedTuple

Direction = Literal["rises", "falls", "unchanged", "uncertain", "unknown"]
Range = tuple[float, float]

_SAME_PRICE = 1e-4  # of the price: a bid that undercuts another stops well within this
_LEAST_PRICE = 1e-6
_ROUNDING = 1e-9


class Change(NamedTuple):
    """From any price before to any after. NaN if a range is missing."""

    least: float
    greatest: float
    direction: Direction

    @property
    def is_definite(self) -> bool:
        return self.direction not in ("uncertain", "unknown")


def price_change(before: Range, after: Range) -> Change:
    if any(map(isnan, ends := (*before, *after))):
        return Change(nan, nan, "unknown")
    least, greatest = min(after) - max(before), max(after) - min(before)
    noise = max(_SAME_PRICE * max(map(abs, ends)), _LEAST_PRICE)
    if least > noise or greatest < -noise:
        return Change(least, greatest, "rises" if least > 0 else "falls")
    return Change(least, greatest, "unchanged" if max(-least, greatest) <= noise else "uncertain")


def overall(changes: Sequence[Change]) -> Change:
    """Over several models. One that is missing cannot settle what the others leave open."""
    known = {each.direction for each in changes if each.direction != "unknown"}
    is_open = len(known) > 1 or "uncertain" in known
    if any(each.direction == "unknown" for each in changes):
        return Change(nan, nan, "uncertain" if is_open else "unknown")
    least, greatest = min(each.least for each in changes), max(each.greatest for each in changes)
    return Change(least, greatest, "uncertain" if is_open else changes[0].direction)


class Thresholds(NamedTuple):
    hhi: float
    hhi_change: float
    share: float

    def exceeded_by(self, hhi: float, hhi_change: float, share: float) -> bool | None:
        """The change must pass its threshold, and the level or the share its own. None if HHI is not known."""
        if isnan(hhi_change):
            return None
        is_concentrated = hhi > self.hhi + _ROUNDING or share > self.share + _ROUNDING
        return bool(is_concentrated and hhi_change > self.hhi_change + _ROUNDING)
