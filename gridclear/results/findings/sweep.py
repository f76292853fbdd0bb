"""The finding of a sweep. Its rows are read once, so they may arrive as they are parsed."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gridclear.results.findings.clearing import certainty_in
from gridclear.results.findings.statement import Question, Statement, Sureness
from gridclear.results.periods.warnings import kind_of
from gridclear.results.reading import Fields
from gridclear.results.wording import count, number

_MOST_KINDS = 5  # of errors, and of warnings
# What each study answers, by the default report's columns. The first that a row has is the sweep's figure.
_ANSWERS = {
    "the merger's change in the average price": ["merger.least_price_change", "merger.greatest_price_change"],
    "the average price after curtailment": ["mitigated.average_price"],
    "the average price in equilibrium": ["price_range.low", "price_range.high"],
    "the payment above the references": ["observed.excess_payment"],
    "the lowest residual supply index": ["structure.residual_supply_index"],
    "the gain": ["gain"],
}
# The certainty that a word stands for, in a column of statuses, proofs or what sets the price.
_WORDS = {"not_found": "incomplete", "timed_out": "incomplete", "failed": "incomplete", "incomplete": "incomplete"}
_WORDS |= {"local_equilibrium": "search", "search": "search", "bound": "bound", "cap": "bound", "cannot_clear": "bound"}
_JUDGING = ("certainty", "status", "proof", "price_set_by", "timed_out", "warnings")
_SAID = {
    "incomplete": ("Some points incomplete", "The answer is missing or incomplete at {}."),
    "bound": ("Partly set by a bound", "A bound, the cap or the floor sets the figure at {}."),
    "search": ("Some points not proven", "The answer is not proven at {}."),
}


class MainFigure(NamedTuple):
    name: str
    columns: Sequence[str]  # empty if the row has no figure


def is_number(value: Any) -> bool:
    return type(value) is not bool and isinstance(value, int | float)


def axes_of(result: Fields, row: Fields) -> Sequence[str]:
    """An earlier version did not store them. The first column is always one."""
    return result.get("axes") or list(row)[:1]


def main_figure(row: Fields, axes: Sequence[str]) -> MainFigure:
    names = [name for name, value in row.items() if name not in axes and is_number(value)]
    for words, columns in _ANSWERS.items():
        if all(name in row and name not in axes for name in columns):
            return MainFigure(words, columns)
    ranked = sorted(names, key=lambda name: (name.partition(".")[0] != "price", not re.search("price|profit", name)))
    family = [name for name in row if name not in axes and name.startswith("price.")]
    if ranked and ranked[0] in family:
        return MainFigure("the price", family)
    return MainFigure(ranked[0], ranked[:1]) if ranked else MainFigure("", [])


def statement(result: Fields, question: Question) -> Statement:
    points = failed = 0
    low, high, main = math.inf, -math.inf, MainFigure("", [])
    judging: dict[str, str] = {}
    errors, warnings, doubts = dict[str, str](), dict[str, str](), Counter[str]()
    for row in result["rows"]:
        points += 1
        if row["error"] is not None:
            failed += 1
            _keep(errors, row["error"])
            continue
        if not main.columns:
            main = main_figure(row, axes_of(result, row))
            fields = question.columns or {name: name.rpartition(".")[2] for name in row}
            judging = {name: field for name, field in fields.items() if field in _JUDGING}
        low, high = _widened(low, high, [*map(row.__getitem__, main.columns)])
        if judging:
            doubts.update(_doubts(row, judging, warnings))
    if low > high:
        found = f"{main.name} is not known" if main.name else "there is no figure"
    elif number(low) == number(high):
        found = f"{main.name} stays at {number(low)}"
    else:
        found = f"{main.name} runs from {number(low)} to {number(high)}"
    headline = f"Over {count(points, 'point')}{f', of which {failed:,} failed' * bool(failed)}, {found}."
    said = {"at a point that failed": errors, "at some points": warnings}
    parts = [(place, {"warnings": list(texts.values())}) for place, texts in said.items()]
    is_judged = "certainty" in judging.values() or (question.model == "clear" and "warnings" in judging.values())
    return Statement(headline, _sureness(failed, doubts, is_judged), (), parts)


def _widened(low: float, high: float, values: list[Any]) -> tuple[float, float]:
    """Every worker waits while this runs over all the cells, so the usual row of numbers is not sifted."""
    try:
        return min([low, *values]), max([high, *values])
    except TypeError:
        return _widened(low, high, [*filter(is_number, values)])


def _keep(kinds: dict[str, str], text: str) -> None:
    if len(kinds) < _MOST_KINDS:
        kinds.setdefault(kind_of(text), text)


def _doubts(row: Fields, judging: Mapping[str, str], warnings: dict[str, str]) -> set[str]:
    found = set()
    for name, field in judging.items():
        if not (cell := row[name]):
            continue
        if field == "warnings":
            for text in re.split(r"(?<=\.); ", cell):
                _keep(warnings, text)
            cell = certainty_in([cell])
        found.add("incomplete" if field == "timed_out" else _WORDS.get(cell, ""))
    return found


def _sureness(failed: int, doubts: Mapping[str, int], is_judged: bool) -> Sureness:
    seen = [certainty for certainty in _SAID if doubts.get(certainty)]
    sentences = [_SAID[each][1].format(count(doubts[each], "point")) for each in seen]
    if is_judged:
        sentences.append("Each point is a study of its own, and is no surer than that study.")
    else:
        sentences.append("The columns do not tell how sure each point is. To see that, report /finding/certainty.")
    basis = " ".join(sentences)
    if failed or "incomplete" in seen:
        return Sureness("incomplete", "Some points failed" if failed else _SAID["incomplete"][0], basis)
    if seen:
        return Sureness("bound" if "bound" in seen else "search", _SAID[seen[0]][0], basis)
    return Sureness("range", "A range", basis) if is_judged else Sureness("search", "Points not judged", basis)
