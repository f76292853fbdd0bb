"""Many periods' warnings as a few."""

import re
from collections.abc import Iterable, Sequence

from gridclear.errors import name_some

_MOST_KINDS = 40
# What differs between warnings of one kind: names, lists of them, and numbers.
NAME = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_DETAILS = re.compile(rf"(?<!\w){NAME}(?:, {NAME})*(?: and [\d,]+ more)?|-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")


def kind_of(warning: str) -> str:
    """Its words, with # for each name, list of names and number."""
    return _DETAILS.sub("#", warning)


def merged_warnings(by_period: Iterable[tuple[int, Sequence[str]]], ids: Sequence[str]) -> list[str]:
    """Each kind once, in its first period's words, with the periods that have it."""
    known: dict[str, str] = {}
    kinds: dict[str, tuple[dict[str, None], dict[int, None]]] = {}
    for period, texts in by_period:
        for text in texts:
            if text not in known:
                known[text] = kind_of(text)
            wordings, periods = kinds.setdefault(known[text], ({}, {}))
            wordings[text] = periods[period] = None
    warnings = [
        _merged(list(wordings), [ids[each] for each in periods], len(ids)) for wordings, periods in kinds.values()
    ]
    if len(warnings) > _MOST_KINDS:
        warnings[_MOST_KINDS:] = [
            f"There are {len(warnings) - _MOST_KINDS:,} more kinds of warning: see each period's."
        ]
    return warnings


def _merged(wordings: list[str], periods: list[str], count: int) -> str:
    if len(wordings) == 1 and len(periods) == count:
        return wordings[0]
    if len(wordings) == 1 or len(periods) == 1:
        return f"In {_named(periods)}: {' '.join(wordings[:3])}"
    others = _named(periods[1:])
    return f"In {_named(periods[:1])}: {wordings[0]} Like warnings, with their own names or amounts, are in {others}."


def _named(periods: list[str]) -> str:
    return f"period{'s' * (len(periods) > 1)} {name_some(periods)}"
