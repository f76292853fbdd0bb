"""The finding of the market-power screens. A merger leads if there is one, and then observed conduct."""

from collections.abc import Iterator, Sequence

from gridclear.results.findings.clearing import at_limit
from gridclear.results.findings.merger import games_of, merger_statement
from gridclear.results.findings.statement import (
    Question,
    Statement,
    Sureness,
    proven,
    searched,
    under_limit,
    within_strategy,
)
from gridclear.results.reading import Fields, Horizon, rows
from gridclear.results.wording import CENT, amount, count, duration, listed, price

_WAYS = {"financial": "raising its offers", "physical": "withholding capacity"}


def statement(result: Fields, question: Question) -> Statement:
    horizon, structure = Horizon(result), result["structure"]
    found: list[Statement] = []
    if merger := result["merger"]:
        found.append(merger_statement(merger, result["competitive"], horizon, question))
    if observed := result.get("observed"):
        found.append(_observed(observed, horizon))
    if ways := [name for name in _WAYS if result[name]]:
        conduct = _Conduct(result, ways, horizon).statement(structure)
        sureness = conduct.sureness
        if sureness.certainty != "bound":  # at the cap there is nothing left to gain
            sureness = at_limit(result["competitive"], question._replace(floor=None), sureness)
        # Withholding capacity needs no strategy.
        found.append(
            conduct._replace(
                sureness=sureness if "physical" in ways else within_strategy(question, result["competitive"], sureness)
            )
        )
    elif structure:
        basis = "These screens show who could have market power. They do not show whether using it would pay."
        headline = f"{_pivotal(structure, horizon)}."
        found.append(Statement(headline, Sureness("screen", "Screens only", basis), _structure(structure, horizon)))
    first, *rest = found
    parts = [("with the offers as given" if observed else "with true bids", result["competitive"])]
    for when, game in games_of(merger).items() if merger else ():
        parts += [(f"{when} the merger", each["outcome"]) for each in game["equilibria"][:1]]
    lead = "Before the merger: " * bool(merger)
    return first._replace(details=[*first.details, *(lead + _in_short(each) for each in rest)], parts=parts)


def _in_short(found: Statement) -> str:
    """A lesser finding keeps its own doubt, since the label is that of the first."""
    return found.headline + f" ({found.sureness.label}.)" * (found.sureness.certainty not in ("proven", "screen"))


def _pivotal_owners(structure: Fields) -> list[Fields]:
    owners = [row for row in rows(structure["owners"]) if row["pivotal"]]
    return sorted(owners, key=lambda row: (-row.get("pivotal_hours", 0), row["residual_supply_index"] or 0))


def needed_locally(structure: Fields) -> list[Fields]:
    """The owners that are not pivotal, but must run for the lines to keep their limits."""
    owners = [row for row in rows(structure["owners"]) if not row["pivotal"] and (row["must_run_mw"] or 0) > CENT]
    return sorted(owners, key=lambda row: -row["must_run_mw"])


def _pivotal(structure: Fields, horizon: Horizon) -> str:
    if not (owners := _pivotal_owners(structure)) and (local := [row["id"] for row in needed_locally(structure)]):
        return f"{listed(local)} {'is' if len(local) == 1 else 'are'} pivotal behind a limit of the network"
    if not owners:
        return "No owner studied is pivotal" + " in any period" * horizon.is_long
    if not horizon.is_long:
        return f"{listed([row['id'] for row in owners])} {'is' if len(owners) == 1 else 'are'} pivotal"
    first, hours = owners[0]["id"], horizon.part(owners[0]["pivotal_hours"])
    if len(owners) == 1:
        return f"{first} is pivotal in {hours}"
    return f"{len(owners):,} owners are pivotal at times, {first} in {hours}"


def _structure(structure: Fields, horizon: Horizon) -> Iterator[str]:
    if owners := _pivotal_owners(structure):
        yield "Pivotal means that demand cannot be met without that owner."
    if horizon.is_long and len(owners) > 1:
        others = [f"{row['id']} in {duration(row['pivotal_hours'])}" for row in owners[1:]]
        yield f"Also pivotal: {listed(others, 5)}."
    if local := [f"{amount(row['must_run_mw'])} MW from {row['id']}" for row in needed_locally(structure)]:
        whom = "it is" if len(local) == 1 else "they are"
        local[3:] = [f"more from {count(len(local) - 3, 'other')}"] * (len(local) > 3)
        needs = listed(local, 4) + horizon.on_average
        yield f"The lines' limits call for {needs}, though {whom} not pivotal market-wide."
    if (hhi := structure["capacity_hhi"]) is not None:
        yield f"The concentration of capacity (HHI) is {amount(hhi)}{horizon.on_average}, where 10,000 is a monopoly."
    if failed := [row["id"] for row in rows(structure["lines"]) if row["competitive"] is False]:
        yield f"Relief of {listed(failed)} fails the three-pivotal-supplier test{' at times' * horizon.is_long}."


def _observed(observed: Fields, horizon: Horizon) -> Statement:
    paid, reference, excess = observed["price"], observed["reference_price"], observed["excess_payment"]
    owners = rows(observed["owners"])
    top = max(owners, key=lambda row: row["price_impact"] or 0, default=None)
    is_known = all(row["price_impact"] is not None for row in owners)
    details = [f"Consumers paid {amount(excess)} more {horizon.money}." if (excess or 0) > CENT else None]
    if top and (top["price_impact"] or 0) > CENT:
        among = "" if is_known else " of those whose effect is known"
        details.append(f"{top['id']} alone added the most{among}: {price(top['price_impact'])} per MWh.")
    elif is_known:
        details.append("No owner studied raised it alone.")
    if failed := [row["id"] for row in owners if row["fails_impact"]]:
        details.append(f"Offers of {listed(failed)} fail the conduct-and-impact test.")
    if undecided := [row["id"] for row in owners if row["fails_impact"] is None]:
        details.append(f"The impact test could not be made for {listed(undecided)}.")
    headline = (
        f"The average price was {price(paid)} per MWh, against {price(reference)} with all offers at their references."
    )
    if paid is None or reference is None:
        headline = "The price cannot be compared with that of the reference costs, since one of the two is not known."
    basis = "This is a screen, not a finding of abuse. It is only as good as the reference costs."
    return Statement(headline, Sureness("screen", "Screens only", basis), details)


class _Conduct:
    """What each owner could gain alone."""

    def __init__(self, result: Fields, ways: Sequence[str], horizon: Horizon) -> None:
        self._horizon = horizon
        self._rows = [{**row, "way": _WAYS[way]} for way in ways for row in rows(result[way]["owners"])]
        gainful = [row for row in self._having("profitable") if row["gain"] is not None]
        self._top = max(gainful, key=lambda row: row["gain"], default=None)
        self._gainers, self._unlimited = self._owners("profitable"), self._owners("cannot_clear")
        self._unknown = self._owners("timed_out", "failed")
        self._is_proven = all(row["proof"] != "search" for row in self._rows)

    def _having(self, *statuses: str) -> list[Fields]:
        """With periods, `status` is only the worst."""
        return [row for row in self._rows if any(row.get(f"{each}_hours", row["status"] == each) for each in statuses)]

    def _owners(self, *statuses: str) -> list[str]:
        return list(dict.fromkeys(row["id"] for row in self._having(*statuses)))

    def statement(self, structure: Fields | None) -> Statement:
        able, studied = {*self._gainers, *self._unlimited}, len({row["id"] for row in self._rows})
        is_whole = self._is_proven and not self._unknown
        if able:
            at_least = "at least " * (not is_whole)
            who = (
                f"{at_least}{len(able):,} of {count(studied, 'owner')}"
                if len(able) < studied
                else "every owner studied"
            )
            clause = f"{who} could gain by withholding"
        else:
            clause = "no owner studied can gain by withholding" if is_whole else "no gain from withholding was found"
        if structure:
            link = "and" if bool(able) == bool(_pivotal_owners(structure) or needed_locally(structure)) else "but"
            headline = f"{_pivotal(structure, self._horizon)}, {link} {clause}."
        else:
            headline = f"{clause[0].upper()}{clause[1:]}."
        details = [*self._details(), *(_structure(structure, self._horizon) if structure else ())]
        return Statement(headline, self._sureness(), details)

    def _details(self) -> Iterator[str]:
        horizon = self._horizon
        if self._unlimited:
            when = " in at least one period" * horizon.is_long
            yield f"{listed(self._unlimited)} can withhold so much that the market cannot clear{when}."
        if top := self._top:
            whose = f"Of the gains that have a limit, {top['id']}" if self._unlimited else top["id"]
            text = f"{whose} could gain the most: {amount(top['gain'])} {horizon.money}"
            text += f". Withholding pays it in {horizon.part(top['profitable_hours'])}" if horizon.is_long else ""
            rise = top["price_rise"] or 0
            yield f"{text}." + f" The average price would rise by {price(rise)} per MWh." * (rise > CENT)

    def _sureness(self) -> Sureness:
        if self._unknown:
            return Sureness("incomplete", "Incomplete", f"The answer for {listed(self._unknown)} is incomplete.")
        sureness = proven("Each gain is proven to be the most that the owner can make alone, within the bounds.")
        if not self._is_proven:
            sureness = searched("Some gains are only the best that a search found, so they may be larger.")
        if self._unlimited:
            why = "With fixed demand and no price cap, a pivotal owner's gain has no limit."
            return Sureness("bound", "No limit to the price", why + f" {sureness.basis}" * (not self._is_proven))
        return under_limit(self._top, self._horizon, sureness)
