"""Errors that are meant for the user, each naming its cause."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple


class Fault(NamedTuple):
    """One thing that is wrong, and the pointer to its place in the request."""

    pointer: str
    detail: str


class GridclearError(Exception):
    """`extensions` holds JSON-ready facts for programs; it joins the problem document."""

    code: ClassVar[str]
    title: ClassVar[str]
    problem: Mapping[str, Any] | None = None  # the document in which a service sent it

    def __init__(
        self, detail: str, faults: Iterable[Fault] = (), extensions: Mapping[str, object] | None = None
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.faults = tuple(faults)
        self.extensions = dict(extensions or {})


class InvalidInput(GridclearError):
    code = "invalid-input"
    title = "The input is not valid"

    @classmethod
    def at(cls, pointer: str, detail: str) -> "InvalidInput":
        return cls(detail, [Fault(pointer, detail)])


class Infeasible(GridclearError):
    code = "infeasible"
    title = "The market cannot clear"


class SolverFailure(GridclearError):
    code = "solver-failure"
    title = "No method gave an answer that passed the checks"


class NotFound(GridclearError):
    code = "not-found"
    title = "There is nothing by that name"


class ServiceError(GridclearError):
    """A service could not be reached, or refused a call for a reason of its own, which `problem` then holds."""

    code = "service-error"
    title = "The service did not give a result"


def in_period(error: GridclearError, period: str) -> GridclearError:
    """The same error, saying in which period it arose."""
    place = f"In period {period!r}: "
    faults = [Fault(fault.pointer, place + fault.detail) for fault in error.faults]
    return type(error)(place + error.detail, faults, {"period": period, **error.extensions})


def pointer_to(*keys: str | int) -> str:
    """Join keys and ids into a pointer, escaped as RFC 6901 asks."""
    return "".join("/" + str(key).replace("~", "~0").replace("/", "~1") for key in keys)


def name_some(ids: Sequence[str], most: int = 5) -> str:
    """List ids in a message without letting a large grid flood it."""
    named = ", ".join(repr(name) for name in ids[:most])
    return named if len(ids) <= most else f"{named} and {len(ids) - most:,} more"
