"""The findings of equilibria and of best responses."""

from collections.abc import Iterator, Sequence

from gridclear.results.findings.statement import (
    Question,
    Statement,
    Sureness,
    proven,
    searched,
    under_limit,
    within_strategy,
)
from gridclear.results.reading import Fields, Horizon, average_price, rows
from gridclear.results.wording import CENT, amount, ceiling, duration, listed, number, percent, price, sentence, span

STATUSES = {
    "equilibrium": "a pure equilibrium",
    "mixed_equilibrium": "a mixed equilibrium",
    "correlated_equilibrium": "a coarse correlated equilibrium",
    "local_equilibrium": "only a local equilibrium",
    "not_found": "no known equilibrium",
}
FREE_SCOPE = "Under free offers, dearer equilibria may exist too."
RANDOM = ("mixed_equilibrium", "correlated_equilibrium")


def answer_of(game: Fields) -> Fields | None:
    """The first equilibrium, or else the closest attempt."""
    found: Fields | None = game["equilibria"][0] if game["equilibria"] else game.get("closest")
    return found


def price_range(game: Fields, horizon: Horizon) -> tuple[float | None, float | None]:
    """Over the equilibria that are listed. An earlier version stored no range."""
    if ends := game.get("price_range"):
        return ends["low"], ends["high"]
    prices = [each for found in game["equilibria"] if (each := average_price(found["outcome"], horizon)) is not None]
    return min(prices, default=None), max(prices, default=None)


def status_hours(game: Fields, horizon: Horizon) -> str:
    """As in "a pure equilibrium in 20 of 24 hours and no known equilibrium in 4 hours"."""
    seen = [(name, hours) for status, name in STATUSES.items() if (hours := game.get(f"{status}_hours"))]
    return listed(
        [f"{name} in {(duration if at else horizon.part)(hours)}" for at, (name, hours) in enumerate(seen)], 5
    )


def equilibrium_statement(result: Fields, question: Question) -> Statement:
    horizon, status, found = Horizon(result), result["status"], answer_of(result)
    players = rows(found["players"]) if found else ()
    parts = [("with true bids", result["competitive"]), ("with strategic bids", found and found["outcome"])]
    tally = f"There is {status_hours(result, horizon)}." if horizon.is_long else None
    worst = max((row for row in players if row["regret"] is not None), key=lambda row: row["regret"], default=None)
    gain = worst and f"{worst['id']} can still gain {amount(worst['regret'])} {horizon.money}"
    if status == "not_found" or not found:
        when = f" in {horizon.part(result['not_found_hours'])}" if horizon.is_long else ""
        when = when.replace(" in all ", " in any of the ")
        basis = f"One may exist. The figures{' for those hours' * bool(when)} are only the closest attempt"
        basis += f", where {gain}." if gain else "."
        return Statement(f"No equilibrium was found{when}.", Sureness("not_found", "None found", basis), [tally], parts)

    low, high = price_range(result, horizon)
    if low is None:
        low = high = average_price(found["outcome"], horizon)
    base, is_range = average_price(result["competitive"], horizon), price(low) != price(high)
    if status == "local_equilibrium":
        basis = "It is only a local equilibrium" + (f": {gain} by a large change." if gain else ".")
        sureness = Sureness("search", "Local only", basis)
    else:
        sureness = _by_regrets(result, players, horizon)
    if is_range:
        several = "There are several equilibria, and nothing says which the firms would play."
        sureness = sureness._replace(basis=f"{several} {sureness.basis}")
        if sureness.certainty == "proven":
            sureness = sureness._replace(certainty="range", label="A range")
    if len(players) > 1 and "sets_price" in players[0] and sureness.certainty != "search":
        sureness = Sureness("range", "Others may be dearer", f"{sureness.basis} {FREE_SCOPE}")
    sureness = within_strategy(question, result["competitive"], under_limit(result, horizon, sureness))
    details = [_against(low, high, base), *_about(result, players, horizon), tally]
    return Statement(_headline(result, low, high, base), sureness, details, parts)


def _headline(result: Fields, low: float | None, high: float | None, base: float | None) -> str:
    play = "competing in quantities" if "conjecture" in result else "bidding strategically"
    if low is None:
        return f"With firms {play} there is an equilibrium, but demand pays no price in it."
    kind = "expected" if result["status"] in RANDOM else "average"
    prices = span(low, high, "between {} and {}")
    against = "as under competition" if prices == price(base) else f"against {price(base)} under competition"
    return f"With firms {play} the {kind} price is {prices} per MWh, {against}."


def _against(low: float | None, high: float | None, base: float | None) -> str | None:
    if low is None or high is None or base is None or base < CENT or low - base < CENT:
        return None
    rise = " to ".join(dict.fromkeys(percent(end / base - 1) for end in (low, high)))
    return f"The price is {rise} above the competitive one."


def _by_regrets(result: Fields, players: Sequence[Fields], horizon: Horizon) -> Sureness:
    if any(row["regret"] is None for row in players):
        return searched("Not every firm's gain from changing its bids was checked.")
    how = "by any fixed strategy" if result["status"] == "correlated_equilibrium" else "by changing its bids alone"
    if result.get("conjecture") == "price_differences_given" and len(result["competitive"]["buses"]) > 1:
        how += ", while it takes price differences between buses as given"
    if all(row["proof"] == "global" for row in players):
        most = max((max(row.get("regret_bound") or 0.0, row["regret"]) for row in players), default=0.0)
        return proven(f"It is proven that no firm can gain more than {ceiling(most)} {horizon.money} {how}.")
    most = max(row["regret"] for row in players)
    return searched(
        f"A search found no firm that gains more than {ceiling(most)} {horizon.money} {how}, but that is not proven."
    )


def _about(result: Fields, players: Sequence[Fields], horizon: Horizon) -> Iterator[str]:
    if result["status"] in RANDOM and not horizon.is_long:
        yield f"It is {STATUSES[result['status']]}: bids vary at random, so the figures are expectations."
    if result["continuum"]:
        yield "The first equilibrium is one of a continuum."
    elif (many := len(result["equilibria"])) > 1:
        yield f"The search found {many:,} equilibria. The figures for each firm are those of the first."
    if players and "sets_price" in players[0]:
        setters = sorted((row for row in players if row["sets_price"]), key=lambda row: -row.get("sets_price_hours", 0))
        names = [row["id"] + (f" ({duration(row['sets_price_hours'])})" if horizon.is_long else "") for row in setters]
        clause = f"the price is set by {listed(names)}" if names else "every firm offers at cost"
        yield sentence("in the first, " * (len(result["equilibria"]) > 1) + clause)
    if len(players) == 1 and (gain := players[0].get("gain")) is not None:
        verb = "loses" if gain < -CENT else "gains"
        yield f"{players[0]['id']} {verb} {amount(abs(gain))} {horizon.money} against taking the price."


def response_statement(result: Fields, question: Question) -> Statement:
    horizon, gain, is_proven = Horizon(result), result["gain"], result["proof"] == "global"
    owner = question.owners[0] if question.owners else "The owner"
    if gain < CENT:
        headline = (
            f"{owner} cannot gain by any bid that the strategy allows."
            if is_proven
            else f"No better bid was found for {owner}."
        )
    else:
        headline = f"{owner} can gain {'at least ' * (not is_proven)}{amount(gain)} {horizon.money} by its best bids."
    sureness = proven("It is proven that no bid that the strategy allows earns more.")
    if not is_proven:
        sureness = searched("This is the best that a search found, and a better bid may exist.")
    details = [*(_response(result, horizon) if gain >= CENT else ())]
    details += ["The gain is over the bids that the request gives it, not over its true costs."] * question.has_own_bids
    sureness = within_strategy(question, result["outcome"], under_limit(result, horizon, sureness))
    return Statement(headline, sureness, details, [("after the response", result["outcome"])])


def _response(result: Fields, horizon: Horizon) -> Iterator[str]:
    if horizon.is_long:
        gains = zip(result["series"]["gain"], horizon.lengths, strict=True)
        yield f"It gains{horizon.during(gain >= CENT * hours for gain, hours in gains)}."
    elif "markup" in result:
        yield f"It adds {price(result['markup'])} per MWh to its offers."
    elif "multiplier" in result:
        yield f"It offers at {number(result['multiplier'])} times its costs."
    elif result.get("sets_price"):
        yield f"It raises offers as far as {price(result['offer_price'])} per MWh."
    if lines := result["congested_lines"]:
        yield f"Its bids congest {listed(lines)}."
