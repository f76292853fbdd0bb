"""The days that a horizon skips."""

from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise

from gridclear.errors import name_some


def name_missing_days(days: Iterable[date]) -> str:
    """Each run of days that is absent between these; empty if there is none."""
    gaps = [(earlier + timedelta(1), later - timedelta(1)) for earlier, later in pairwise(sorted(days))]
    runs = [str(first) if first == last else f"{first} to {last}" for first, last in gaps if first <= last]
    return name_some(runs, 20)
