"""Tells MW from energy, and both from shares of an item's size."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_LEAST_SIZE = 5  # MW. For a smaller item, 0.8 may well be MW


class Scale(NamedTuple):
    """What a series is in."""

    whole: int | None = None  # 1 or 100 for shares, and None for MW
    is_guess: bool = False


class Sizes(NamedTuple):
    """What is known of one series with no unit."""

    most: float  # its greatest value
    size: float | None  # its item's MW


def is_energy(unit: str) -> bool:
    return bool(re.fullmatch(r"(in )?[kmg]?wh([ _,-]*(e|el|net))?", unit.strip().lower()))


def is_share(unit: str) -> bool:
    return re.sub(r"[\s._]|^in ", "", unit.lower()) in ("%", "pct", "percent", "pu", "perunit")


def scale_of(own: Sizes, peers: Sequence[Sizes], says_share: bool, may_be_percent: bool) -> Scale | None:
    """None if it could be MW or percent. `peers` are the table's series of that quantity with no unit."""
    top = max(each.most for each in peers)
    if says_share:
        return Scale(1) if top <= 2 else Scale(100, is_guess=True) if 10 <= top <= 200 else None
    if own.size is None:
        return Scale()
    is_table_of_shares = top <= 1.05 and any((each.size or 0) > 1.05 for each in peers) and top > 0
    if is_table_of_shares or (0 < own.most <= (1.05 if may_be_percent else 2) and own.size >= _LEAST_SIZE):
        return Scale(1, is_guess=True)
    if not may_be_percent or top > 100 or not own.most:
        return Scale()
    if top == 100 and any(each.most == 100 > (each.size or 100) for each in peers):
        return Scale(100, is_guess=True)
    return Scale() if any(each.most == each.size != 100 for each in peers) or own.size == 100 else None
