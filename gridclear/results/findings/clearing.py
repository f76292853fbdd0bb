"""The finding of a clearing."""

from collections.abc import Iterator

import numpy as np

from gridclear.results.findings.statement import Question, Statement, Sureness, proven, searched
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


def statement(result: Fields, _: Question) -> Statement:
    horizon = Horizon(result)
    prices = (series if has_series(result["buses"]) else numbers)(result["buses"], "price")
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
        "Some buses have no price." if ends and np.isnan(prices).any() else None,
        limits and sentence(limits),
        f"{amount(shed)} {'MWh' if horizon.periods else 'MW'} of demand is shed." if shed > CENT else None,
        *_shortfalls(result, horizon),
        _beside_published(result),
    ]
    return Statement(headline, _sureness(result, shed > CENT), details)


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


def _sureness(result: Fields, is_short: bool) -> Sureness:
    sureness = _of_dispatch(result)
    # Clearings tell these only in their warnings. Users' names are masked, so that none can pass for our words.
    said = " ".join(map(kind_of, result["warnings"]))
    doubt = ", not proven" * (sureness.certainty == "search")
    if is_short:
        limit = "the floor" if "at the price floor" in said and "at the price cap" not in said else "the cap"
    else:
        limit = "the floor" * ("is curtailed at the price floor" in said)
    if limit:
        why = f"Supply and demand do not always meet, and then {limit} sets the price."
        return Sureness("bound", f"Set by {limit}{doubt}", f"{why} {sureness.basis}")
    if "not unique" in said or "not be unique" in said:
        basis = f"{sureness.basis} Other prices {'may ' * ('not unique' not in said)}support the same dispatch."
        return sureness._replace(basis=basis) if doubt else Sureness("range", "One of a range", basis)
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
