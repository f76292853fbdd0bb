"""The warnings of a result and of the clearings inside it, with like ones as one."""

import re
from collections.abc import Iterable

from gridclear.results.periods.warnings import NAME, kind_of
from gridclear.results.reading import Fields
from gridclear.results.wording import listed

# What joining the periods put around a warning, once its names are masked.
_PERIODS = re.compile(r"^In periods? #: | Like warnings, with their own names or amounts, .*")
_NAMED_PERIODS = re.compile(rf"periods? {NAME}(?:, {NAME})*")
_NAMES = re.compile(rf"(?<!\w){NAME}")


def joined_warnings(parts: Iterable[tuple[str, Fields | None]]) -> list[str]:
    """A part's name, such as "with true bids", says where its warnings hold. The result's own is empty."""
    kinds: dict[str, dict[str, list[str]]] = {}
    for place, part in parts:
        for text in (part or {}).get("warnings", ()):
            kinds.setdefault(_PERIODS.sub("", kind_of(text)), {}).setdefault(text, []).append(place)
    return [_joined(wordings) for wordings in kinds.values()]


def _joined(wordings: dict[str, list[str]]) -> str:
    (text, places), *others = wordings.items()
    where = "" if "" in places else listed(list(dict.fromkeys(places)), 5)
    joined = f"{where[0].upper()}{where[1:]}: {text}" if where else text
    if not others:
        return joined
    names = [name for name in _names(other for other, _ in others) if name not in _names([text])]
    elsewhere = list(dict.fromkeys(place for _, some in others for place in some if place not in ("", *places)))
    about = [f"for {listed(names, 12)}" * bool(names), listed(elsewhere, 5), "with other amounts or periods"]
    return f"{joined} The same holds {', '.join(filter(None, about))}."


def _names(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for text in texts for name in _NAMES.findall(_NAMED_PERIODS.sub("", text))))
