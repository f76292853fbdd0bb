"""What goes into a finding, and the judgments that several studies share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from gridclear.results.reading import Fields, Horizon, extent, numbers
from gridclear.results.wording import CENT, listed, sentence
from gridclear_schemas.finding import Certainty


class Question(NamedTuple):
    """What a finding needs of the request. It is small, so that the request can be freed before periods are joined."""

    assumptions: Sequence[str] = ()
    owners: Sequence[str] = ()  # the one that responds, or those that merge
    cap: float | None = None
    floor: float | None = None
    ceilings: Sequence[tuple[float, str]] = ()  # the most that the strategy can ask for these offers' cheapest MW
    idle_players: Sequence[str] = ()  # the strategy changes none of their curves
    has_own_bids: bool = False  # a best response starts from bids that the request gives
    model: str = ""  # of a sweep's study
    columns: Mapping[str, str] = {}  # of a sweep: the field that each reports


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


def bounded(label: str, why: str, sureness: Sureness) -> Sureness:
    """What limits a figure is the first thing to know. It hides no failure, no other limit and no lack of proof."""
    basis = f"{why} {sureness.basis}"
    if sureness.certainty in ("incomplete", "not_found", "bound"):
        return sureness._replace(basis=basis)
    return Sureness("bound", label + ", not proven" * (sureness.certainty == "search"), basis)


def within_strategy(question: Question, clearing: Fields, sureness: Sureness) -> Sureness:
    """A proof says little about MW that the strategy cannot price out of that clearing."""
    level = max((extent(numbers(clearing["buses"], "price")) or (0.0, 0.0))[1] - CENT, 0.0)
    limits = []
    if stuck := [name for ceiling, name in question.ceilings if ceiling <= level]:
        names = listed(stuck[:3]) + ", among others," * (len(stuck) > 3)
        limits.append(
            f"The strategy cannot raise the cheapest MW of {names} above the price, so market power may be understated."
            " Try the strategy free, or firm_markup with no upper bound."
        )
    if question.idle_players:
        limits.append(f"The strategy changes no bid to buy, so {listed(question.idle_players)} can do nothing.")
    return bounded("Limited by the strategy", " ".join(limits), sureness) if limits else sureness


def under_limit(found: Fields | None, horizon: Horizon, sureness: Sureness, where: str = "") -> Sureness:
    """By the field `price_set_by`."""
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
    return bounded(label, f"{sentence(clause)} {advice}", sureness)
