"""The finding of a study: the one place where a result is put into words."""

import warnings
from collections.abc import Callable

from gridclear.results.findings import auction, clearing, games, market_power, mitigation, sweep
from gridclear.results.findings.joining import joined_warnings
from gridclear.results.findings.statement import Question, Statement, Sureness
from gridclear.results.reading import Fields
from gridclear_schemas.finding import Certainty, StudyFinding

FINDING = "finding"

_WRITERS: dict[str, Callable[[Fields, Question], Statement]] = {
    "clear": clearing.statement,
    "supply_function": games.equilibrium_statement,
    "cournot": games.equilibrium_statement,
    "best_response": games.response_statement,
    "market_power": market_power.statement,
    "mitigation": mitigation.statement,
    "auction": auction.statement,
    "sweep": sweep.statement,
}


def _statement(model: str, result: Fields, question: Question) -> Statement:
    """A fault in the wording must not cost the figures, which may have taken hours. In tests it is an error."""
    try:
        found = _WRITERS[model](result, question)
        return found._replace(details=list(found.details))
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        warnings.warn(f"The finding of {model} could not be written: {error!r}", RuntimeWarning, stacklevel=1)
        basis = f"gridclear has a fault: its wording stopped with {type(error).__name__}. The figures are complete."
        return Statement("No finding could be written: read the tables.", Sureness("incomplete", "No finding", basis))


def write_finding(model: str, result: Fields, question: Question) -> StudyFinding:
    headline, sureness, details, parts = _statement(model, result, question)
    if result.get("timed_out"):
        certainty: Certainty = "not_found" if sureness.certainty == "not_found" else "incomplete"
        sureness = Sureness(certainty, "Time ran out", f"Time ran out, so a longer run may differ. {sureness.basis}")
    return {
        "headline": headline,
        "certainty": sureness.certainty,
        "label": sureness.label,
        "basis": sureness.basis,
        "details": [text for text in details if text],
        "assumptions": [*question.assumptions, *result.get("notes", ())],
        "warnings": [text for text in joined_warnings([("", result), *parts]) if text not in sureness.basis],
    }


def finding_in(model: str, result: Fields) -> StudyFinding:
    """A result that an earlier version stored has none, and its request is no longer known."""
    finding: StudyFinding = result.get(FINDING) or write_finding(model, result, Question())
    return finding
