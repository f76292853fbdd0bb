"""The finding of a merger."""

from collections.abc import Iterator, Sequence

from gridclear.results.findings.games import FREE_SCOPE, RANDOM, price_range, status_hours
from gridclear.results.findings.statement import (
    Question,
    Statement,
    Sureness,
    proven,
    searched,
    under_limit,
    within_strategy,
)
from gridclear.results.reading import Fields, Horizon, average_price, by_id, rows
from gridclear.results.wording import CENT, amount, listed, price, span

MODELS = {
    "unit_multiplier": "a multiplier for each unit",
    "firm_multiplier": "one multiplier a firm",
    "firm_markup": "one markup a firm",
    "free": "free offers",
    "cournot": "Cournot competition",
}
WHEN = ("before", "after")
_ENDS = ("least", "greatest")
_MOST_SALES = 3


def games_of(merger: Fields) -> dict[str, Fields]:
    """Before and after, under the request's strategy."""
    games = by_id(merger["equilibria"], "network")
    return {when: games[when] for when in WHEN} if games else {}


def merger_statement(merger: Fields, competitive: Fields, horizon: Horizon, question: Question) -> Statement:
    subject, games = f"Merging {listed(question.owners) if question.owners else merger['id']}", games_of(merger)
    if "models" not in merger:
        return _of_earlier_version(subject, games, horizon)
    known = [row for row in rows(merger["models"]) if row["direction"] != "unknown"]
    details = [
        *_models(merger, horizon),
        *_caveats(games, horizon),
        *_concentration(merger, horizon),
        *_variants(merger),
    ]
    if not known:
        basis = "An equilibrium before or after the merger was not found."
        return Statement(
            f"The effect of m{subject[1:]} could not be found.", Sureness("not_found", "None found", basis), details
        )
    at_cost = f"With all offers at cost the price is {price(average_price(competitive, horizon))}."
    details.insert(len(merger["models"]), at_cost)
    sureness = under_limit(merger, horizon, _sureness(merger, known))
    is_capped = any(row[f"price_set_by_{when}"] == "cap" for row in known for when in WHEN)
    if is_capped and merger["price_set_by"] == "competition":  # that field is of the request's strategy alone
        sureness = under_limit({"price_set_by": "cap"}, horizon, sureness, where=" under Cournot")
    if any(row["id"] == "free" for row in known):
        sureness = sureness._replace(basis=f"{sureness.basis} {FREE_SCOPE}")
    sureness = within_strategy(question, competitive, sureness)
    is_hidden = merger["direction"] == "unchanged" and sureness.certainty == "bound"
    headline = f"{subject} {effect(merger)}{', but a limit on prices may hide its effect' * is_hidden}."
    return Statement(headline, sureness, details)


def effect(row: Fields) -> str:
    direction, least, greatest = row["direction"], row["least_price_change"], row["greatest_price_change"]
    if direction == "rises":
        return f"raises the average price by {span(least, greatest, 'between {} and {}')} per MWh"
    if direction == "falls":
        return f"lowers the average price by {span(-greatest, -least, 'between {} and {}')} per MWh"
    if direction == "unchanged":
        return "leaves the average price unchanged"
    if direction == "unknown":
        return "moves the average price in no known direction"
    if least is None or greatest is None:
        return "may raise or lower the average price"
    if least < -CENT and greatest > CENT:
        return f"may lower the average price by up to {price(-least)} per MWh, or raise it by up to {price(greatest)}"
    way, most = ("raise", greatest) if greatest > CENT else ("lower", -least)
    return f"may {way} the average price, by up to {price(most)} per MWh"


def _sureness(merger: Fields, known: Sequence[Fields]) -> Sureness:
    is_proven = all(row["proof"] == "global" for row in known)
    if merger["direction"] == "unknown":
        return Sureness("incomplete", "Direction unknown", "An equilibrium is missing under one of the models.")
    if merger["certain"]:
        basis = "Each equilibrium is proven, and both ends of each model's range were found."
        if price(merger["least_price_change"]) == price(merger["greatest_price_change"]):
            return proven(basis)
        return Sureness("range", "A proven range", f"{basis} Nothing says where in the range the price would fall.")
    doubt = "Each equilibrium is proven, but others may exist." if is_proven else "Not every equilibrium is proven."
    if merger["direction"] != "uncertain":
        return searched(f"{doubt} So the direction is not certain.")._replace(label="Not certain")
    basis = "The prices before and after overlap, or the models disagree. That does not clear the merger."
    is_whole = is_proven and all(row["complete"] for row in known)
    return Sureness("range" if is_whole else "search", "Direction uncertain", basis + f" {doubt}" * (not is_whole))


def _models(merger: Fields, horizon: Horizon) -> Iterator[str]:
    for row in rows(merger["models"]):
        if row["direction"] == "unknown":
            yield f"Under {MODELS[row['id']]} the price is not known. {row['detail'] or ''}".strip()
        else:
            before, after = (span(row[f"low_{when}"], row[f"high_{when}"]) for when in WHEN)
            yield f"Under {MODELS[row['id']]} the price is {before} before, and {after} after."
    if horizon.is_long and merger["rises_hours"]:
        rest = " In other hours one model may still show a rise."
        is_open = merger["rises_hours"] + merger["falls_hours"] < horizon.hours - 1e-9
        yield f"Both models agree on a rise in {horizon.part(merger['rises_hours'])}." + rest * is_open


def _caveats(games: dict[str, Fields], horizon: Horizon) -> Iterator[str]:
    statuses = {game["status"] for game in games.values()}
    if "local_equilibrium" in statuses:
        yield "At least one equilibrium is only local."
    if statuses & set(RANDOM):
        yield "Some prices are expectations over bids that vary at random."
    if horizon.is_long and statuses - {"equilibrium"}:
        before, after = (status_hours(games[when], horizon) for when in WHEN)
        yield f"Before the merger there is {before}, and after it {after}."


def _concentration(merger: Fields, horizon: Horizon) -> Iterator[str]:
    judged = [row for row in rows(merger["guideline"]) if row["exceeds"] is not None]
    for row in ([row for row in judged if row["exceeds"]] or judged)[:1]:
        ends = f"from {amount(row['hhi_before'])} to {amount(row['hhi_after'])}{horizon.on_average}"
        judgment = f"the merger is {'over' if row['exceeds'] else 'within'} the thresholds"
        yield f"The concentration of {row['id']} (HHI) goes {ends}, and {judgment}."


def _variants(merger: Fields) -> Iterator[str]:
    if points := rows(merger["sensitivity"]):
        rises = sum(row["direction"] == "rises" for row in points)
        changes = [each for row in points for end in _ENDS if (each := row[f"{end}_price_change"]) is not None]
        ends = f" The change in them is {span(min(changes), max(changes), 'between {} and {}')}." if changes else ""
        yield f"The price rises in {rises:,} of the {len(points):,} cases of the sensitivity.{ends}"
    for row in (sales := rows(merger["divestitures"]))[:_MOST_SALES]:
        doubt = " (not certain)" * (row["direction"] not in ("uncertain", "unknown") and not row["certain"])
        # Ranges that overlap can hide a model in which the price surely rises.
        rising = [MODELS[each["id"]] for each in rows(row["models"]) if each["direction"] == "rises"]
        still = f" Under {listed(rising)} it rises." * (bool(rising) and row["direction"] != "rises")
        yield f"With the divestiture {row['id']!r}, it {effect(row)}{doubt}.{still}"
    if len(sales) > _MOST_SALES:
        yield f"The table of divestitures has {len(sales) - _MOST_SALES:,} more."


def _of_earlier_version(subject: str, games: dict[str, Fields], horizon: Horizon) -> Statement:
    before, after = (span(*price_range(games[when], horizon)) if games else "unknown" for when in WHEN)
    basis = "An earlier version stored this result, and judged no direction. Run the study again for one."
    headline = f"{subject}: the average price is {before} per MWh before, and {after} after."
    return Statement(headline, Sureness("incomplete", "Direction unknown", basis), _caveats(games, horizon))
