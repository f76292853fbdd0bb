"""The finding of a sweep. Its rows are read once, so they may arrive as they are parsed."""

import math
import re
from collections.abc import Sequence
from typing import Any

from gridclear.results.findings.statement import Question, Statement, Sureness
from gridclear.results.reading import Fields
from gridclear.results.wording import count, number

_FLAG = re.compile(r"(^|[._])(timed_out|warnings)$")
_UNPROVEN = frozenset({"not_found", "local_equilibrium", "search", "timed_out"})
_LIMITED = frozenset({"bound", "cap"})
_MOST_ERRORS = 3


def is_number(value: Any) -> bool:
    return type(value) is not bool and isinstance(value, int | float)


def axes_of(result: Fields, row: Fields) -> Sequence[str]:
    """An earlier version did not store them. The first column is always one."""
    return result.get("axes") or list(row)[:1]


def main_figure(row: Fields, axes: Sequence[str]) -> tuple[str, list[str]]:
    """A name and its columns, as `price` for `price.1` and `price.2`. Empty if the row has no figure."""
    names = [name for name, value in row.items() if name not in axes and is_number(value)]
    ranked = sorted(names, key=lambda name: (name.partition(".")[0] != "price", not re.search("price|profit", name)))
    if not ranked:
        return "", []
    family = [name for name in row if name not in axes and name.startswith("price.")]
    return ("price", family) if ranked[0] in family else (ranked[0], ranked[:1])


def statement(result: Fields, _: Question) -> Statement:
    points = failed = doubtful = limited = 0
    low, high, figure, columns, flags = math.inf, -math.inf, "", list[str](), list[str]()
    errors: dict[str, None] = {}
    for row in result["rows"]:
        points += 1
        if row["error"] is not None:
            failed += 1
            errors |= {row["error"]: None} if len(errors) < _MOST_ERRORS else {}
            continue
        if not columns:
            figure, columns = main_figure(row, axes_of(result, row))
            flags = [name for name in row if _FLAG.search(name)]
        if values := [value for name in columns if (value := row[name]) is not None]:
            low, high = min(low, *values), max(high, *values)
        words = {value for value in row.values() if type(value) is str}
        doubtful += not _UNPROVEN.isdisjoint(words) or any(row[name] for name in flags)
        limited += not _LIMITED.isdisjoint(words)
    if low > high:
        found = "there is no figure"
    elif number(low) == number(high):
        found = f"{figure} stays at {number(low)}"
    else:
        found = f"{figure} runs from {number(low)} to {number(high)}"
    headline = f"Over {count(points, 'point')}{f', of which {failed:,} failed' * bool(failed)}, {found}."
    parts = [("at a point that failed", {"warnings": list(errors)})]
    return Statement(headline, _sureness(failed, doubtful, limited), (), parts)


def _sureness(failed: int, doubtful: int, limited: int) -> Sureness:
    basis = "Each point is a study of its own, and is no surer than that study."
    basis += f" A bound or the cap sets the price at {count(limited, 'point')}." * bool(limited)
    basis += f" There is a warning, a time-out or an unproven answer at {count(doubtful, 'point')}." * bool(doubtful)
    if failed:
        return Sureness("incomplete", "Some points failed", basis)
    if limited:
        return Sureness("bound", "Partly set by a bound", basis)
    return Sureness("search", "Some points in doubt", basis) if doubtful else Sureness("range", "A range", basis)
