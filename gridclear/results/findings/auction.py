"""The finding of an auction."""

from gridclear.results.findings.statement import Question, Statement, Sureness, searched
from gridclear.results.reading import Fields, rows
from gridclear.results.wording import ceiling, number, price


def statement(result: Fields, _: Question) -> Statement:
    regret = result["max_unit_regret"]
    if result["status"] != "equilibrium":
        basis = f"These are the closest bids, and a unit can still gain {number(regret)} by leaving them."
        return Statement("No equilibrium was found.", Sureness("not_found", "None found", basis))
    paid = {row["id"]: row["average_price"] for row in rows(result["designs"])}
    show = number if abs(paid["competitive"] or 0) < 10 else price
    auction, at_cost = ("nothing" if paid[name] is None else show(paid[name]) for name in ("auction", "competitive"))
    basis = (
        f"A dense search, which is no proof, found no unit that gains more than {ceiling(regret, 4)} by another bid."
    )
    return Statement(
        f"In equilibrium buyers expect to pay {auction} per MWh, against {at_cost} with bids at cost.", searched(basis)
    )
