"""What goes into a finding, and the judgments that several studies share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gridclear.results.reading import Fields, Horizon
from gridclear.results.wording import sentence
from gridclear_schemas.finding import Certainty


class Question(NamedTuple):
    """What a finding needs of the request. It is small, so that the request can be freed before periods are joined."""

    assumptions: Sequence[str] = ()
    owners: Sequence[str] = ()  # the one that responds, or those that merge


class Sureness(NamedTuple):
    certainty: Certainty
    label: str
    basis: str


class Statement(NamedTuple):
    headline: str
    sureness: Sureness
    details: Iterable[str | None] = ()
    parts: Sequence[tuple[str, Fields | None]] = ()  # clearings whose warnings count too, as in "with true bids"


def proven(basis: str) -> Sureness:
    return Sureness("proven", "Proven", basis)


def searched(basis: str) -> Sureness:
    return Sureness("search", "Found, not proven", basis)


_LIMITS = {
    "bound": ("Set by a bound", "a bound on the bids", "Other bounds give another answer."),
    "cap": ("Set by the cap", "the price cap", "Another cap gives another answer."),
}


def under_limit(found: Fields | None, horizon: Horizon, sureness: Sureness, where: str = "") -> Sureness:
    """Where a limit sets the price, that is the first thing to know. It hides no failure, and no lack of proof."""
    if not found or (setter := found.get("price_set_by")) not in _LIMITS:
        return sureness
    label, limit, advice = _LIMITS[setter]
    clause = f"{limit}, not competition, sets the price{where}"
    if horizon.is_long and len(setters := found.get("series", {}).get("price_set_by", ())):
        hours = {name: horizon.hours_where(each == name for each in setters) for name in _LIMITS}
        clause += f" in {horizon.part(hours[setter])}"
        clause += f", and the price cap in {horizon.part(hours['cap'])}" * (setter == "bound" and hours["cap"] > 0)
    elif horizon.is_long:
        clause += " in at least one period"
    basis = f"{sentence(clause)} {advice} {sureness.basis}"
    if sureness.certainty in ("incomplete", "not_found"):
        return sureness._replace(basis=basis)
    return Sureness("bound", label + ", not proven" * (sureness.certainty == "search"), basis)
