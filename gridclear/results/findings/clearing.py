"""The finding of a clearing."""

from collections.abc import Iterable, Iterator

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.results.findings.statement import Question, Statement, Sureness, bounded, proven, searched
from gridclear.results.periods.warnings import kind_of
from gridclear.results.published import PUBLISHED
from gridclear.results.reading import (
    Fields,
    Horizon,
    average_price,
    column,
    extent,
    has_column,
    has_series,
    numbers,
    rows,
    series,
)
from gridclear.results.wording import CENT, amount, count, duration, gap_text, listed, price, sentence

_MOST_NAMED = 3
_WARNED = {
    "is shed at the price cap": "bound",
    "is curtailed at the price floor": "bound",
    "not unique": "range",
    "not be unique": "range",
    "optimum is local": "search",
}


def statement(result: Fields, question: Question) -> Statement:
    horizon = Horizon(result)
    prices = _prices(result)
    limits, ends = _binding(result, horizon), extent(prices)
    subject = f"Over {duration(horizon.hours)} the market" if horizon.periods else "The market"
    is_one_price = ends is not None and price(ends[0]) == price(ends[1])
    if ends is None:
        headline = f"{subject} balances, but nothing in it sets a price."
    elif is_one_price:
        headline = f"{subject} clears at {price(ends[0])} per MWh."
    else:
        headline = f"{subject} clears at prices from {price(ends[0])} to {price(ends[1])} per MWh."
    mean = None if is_one_price else average_price(result, horizon)
    shed = horizon.hours * sum(float(numbers(result[kind], "shed_mw").clip(0).sum()) for kind in ("loads", "bids"))
    details = [
        None if mean is None else f"Demand pays {price(mean)} per MWh on average.",
        "Nothing is traded." if not numbers(result["offers"], "mw").any() and not _takes_any(result) else None,
        "Some buses have no price." if ends and np.isnan(prices).any() else None,
        limits and sentence(limits),
        f"{amount(shed)} {'MWh' if horizon.periods else 'MW'} of demand is shed." if shed > CENT else None,
        *_shortfalls(result, horizon),
        _beside_published(result),
    ]
    return Statement(headline, _sureness(result, question), details)


def _prices(clearing: Fields) -> Floats:
    return (series if has_series(clearing["buses"]) else numbers)(clearing["buses"], "price")


def _takes_any(result: Fields) -> bool:
    return any(numbers(result[kind], "mw").any() for kind in ("bids", "loads"))


def _binding(result: Fields, horizon: Horizon) -> str:
    full: list[tuple[str, float]] = []
    for noun in ("line", "link", "interface"):
        if len(places := np.flatnonzero(numbers(items := result.get(f"{noun}s"), "congested") > 0)):
            ids, hours = column(items, "id"), column(items, "congested_hours")
            full += [(f"{noun} {ids[at]}", hours[at]) for at in places]
    for row in rows(result.get("contingencies")):
        full.append((f"line {row['line']} after outage {row['contingency']}", row.get("listed_hours", 0.0)))
    if len(full) > _MOST_NAMED:
        return f"{len(full):,} limits of the network are reached" + " at some time" * horizon.is_long
    named = [name + f" ({duration(hours or horizon.hours)})" * horizon.is_long for name, hours in full]
    return f"{listed(named)} {'is' if len(full) == 1 else 'are'} congested" if full else ""


def _shortfalls(result: Fields, horizon: Horizon) -> Iterator[str]:
    reserves = rows(result.get("reserves"))
    if short := [row["id"] for row in reserves if max(row.get("series", {}).get("short_mw", [row["short_mw"]])) > CENT]:
        yield f"Too little is held{' at times' * horizon.is_long} for reserve {listed(short)}."
    if (owed := result["totals"].get("make_whole") or 0) > CENT:
        yield f"At these prices some that run lose money, and need {amount(owed)} of make-whole payments."
    if rejected := [row["id"] for row in rows(result.get("orders")) if row["paradoxically_rejected"]]:
        yield f"Rejected, though they would have gained: {listed(rejected, 5)}."


def _beside_published(result: Fields) -> str | None:
    if not (compared := [row for row in rows(result.get(PUBLISHED)) if row["largest_error"] is not None]):
        return None
    weights = [row.get("compared_hours", 1.0) for row in compared]
    mean = float(np.average([row["mean_absolute_error"] for row in compared], weights=weights))
    worst = max(compared, key=lambda row: row["largest_error"])
    text = (
        f"Against the published prices, the mean error is {price(mean)} and the largest {price(worst['largest_error'])}"
    )
    if worst["largest_error"] >= CENT:
        text += f", at {worst['id']}" + (f" in period {when}" if (when := worst.get("largest_error_period")) else "")
    return f"{text}."


def certainty_in(warnings: Iterable[str]) -> str:
    """Clearings tell these only in their warnings. Users' names are masked, so that none can pass for our words."""
    said = " ".join(map(kind_of, warnings))
    return next((certainty for words, certainty in _WARNED.items() if words in said), "")


def at_limit(clearing: Fields, question: Question, sureness: Sureness) -> Sureness:
    """Where a price is the cap or the floor."""
    prices = _prices(clearing) if question.cap is not None or question.floor is not None else np.empty(0)
    for name, limit in (("cap", question.cap), ("floor", question.floor)):
        if limit is not None and (is_there := np.abs(prices - limit) <= 1e-7 * max(abs(limit), 1.0)).any():
            subject = "The price" if is_there.all() else "A price"
            why = f"{subject} is at the {name}, so another {name} may give another answer."
            sureness = bounded(f"Set by the {name}", why, sureness)
    return sureness


def _sureness(result: Fields, question: Question) -> Sureness:
    sureness, warned = _of_dispatch(result), certainty_in(result["warnings"])
    if warned == "range":
        basis = f"{sureness.basis} Other prices may support the same dispatch: see the warnings."
        is_proven = sureness.certainty == "proven"
        sureness = Sureness("range", "One of a range", basis) if is_proven else sureness._replace(basis=basis)
    sureness = at_limit(result, question, sureness)
    if warned == "bound" and sureness.certainty != "bound":
        return bounded("Set by a bound", "Demand is shed at the cap, or output is cut at the floor.", sureness)
    return sureness


def _of_dispatch(result: Fields) -> Sureness:
    totals = result["totals"]
    if "gap" in totals and totals["gap"] is None:
        return searched("The choice of what runs meets every rule, but it is not proven to be near the best.")
    if rolling := result.get("rolling"):
        windows = count(rolling["windows"], "rolling window")
        return searched(f"It was cleared in {windows}. Each is the best for what it saw, but the whole may not be.")
    if "gap" in totals and (gap := gap_text(totals["gap"])) != "0%":
        basis = f"No other choice of what runs is better by more than {gap} of the cost. Its prices could differ more."
        return Sureness("proven", f"Proven within {gap}", basis)
    if has_column(result["buses"], "voltage") or any(
        "optimum is local" in kind_of(text) for text in result["warnings"]
    ):
        return searched(
            "The dispatch meets the conditions of an optimum, but only a local one: a cheaper one may exist."
        )
    if "gap" in totals:
        return proven("It is proven that no other choice of what runs is better.")
    return proven("The dispatch and the prices were checked against the conditions that only an optimum meets.")
