"""Errors as RFC 9457 problem documents, the same for a reply, a failed job and the command line."""

from typing import Annotated, cast

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

from gridclear.errors import GridclearError


class NotFound(GridclearError):
    code = "not-found"
    title = "There is nothing by that name"


class MethodNotAllowed(GridclearError):
    code = "method-not-allowed"
    title = "The route does not take that method"


class Unauthorized(GridclearError):
    code = "unauthorized"
    title = "The call needs an API key"


class TooLarge(GridclearError):
    code = "too-large"
    title = "The body is too large"


class UnsupportedEncoding(GridclearError):
    code = "unsupported-encoding"
    title = "The body's encoding is not supported"


class OverLimit(GridclearError):
    code = "over-limit"
    title = "The request is over a limit of this service"


class KeyReused(GridclearError):
    code = "idempotency-key-reused"
    title = "The idempotency key belongs to another request"


class TimeLimit(GridclearError):
    code = "time-limit"
    title = "The work passed its time limit"


class MemoryLimit(GridclearError):
    code = "memory-limit"
    title = "The work passed its memory limit"


class RateLimited(GridclearError):
    code = "rate-limited"
    title = "There are too many requests"


class Busy(GridclearError):
    code = "busy"
    title = "The service is busy"


class QueueFull(GridclearError):
    code = "queue-full"
    title = "The job queue is full"


class Unavailable(GridclearError):
    code = "unavailable"
    title = "The job queue is not available"


class Refused(Unavailable):
    """Redis answers, but with an error: it may be full, a read-only replica, or unable to write to its disk."""


class WorkerLost(GridclearError):
    code = "worker-lost"
    title = "The job's process kept dying"


class InternalError(GridclearError):
    code = "internal-error"
    title = "gridclear has a fault"


# Every other error is about what was sent.
STATUS = {
    Unauthorized: 401,
    NotFound: 404,
    MethodNotAllowed: 405,
    TooLarge: 413,
    UnsupportedEncoding: 415,
    RateLimited: 429,
    Busy: 429,
    QueueFull: 429,
    WorkerLost: 500,
    InternalError: 500,
    Unavailable: 503,
    Refused: 503,
}


class ProblemFault(TypedDict):
    """One thing that is wrong. In the pointer, a list whose items have an id is indexed by id."""

    pointer: Annotated[str, Field(description="A JSON Pointer into the request; empty for the whole body.")]
    detail: Annotated[str, Field(description="What is wrong there.")]


@with_config(ConfigDict(extra="allow"))
class Problem(TypedDict):
    """An RFC 9457 problem document. Some types add members of their own."""

    type: Annotated[str, Field(description="The kind of problem, which programs should test.")]
    title: Annotated[str, Field(description="The kind of problem, in words.")]
    status: Annotated[int, Field(description="The HTTP status.")]
    detail: Annotated[str, Field(description="The cause.")]
    errors: Annotated[list[ProblemFault], Field(description="The fields at fault, if any.")]


def problem_of(error: GridclearError) -> Problem:
    problem = Problem(
        type=f"urn:gridclear:problem:{error.code}",
        title=error.title,
        status=STATUS.get(type(error), 422),
        detail=_encodable(error.detail),
        errors=[{"pointer": _encodable(pointer), "detail": _encodable(detail)} for pointer, detail in error.faults],
    )
    extensions = {name: value for name, value in error.extensions.items() if name not in problem}
    return cast(Problem, {**problem, **extensions})


def _encodable(text: str) -> str:
    """A message may quote half of a surrogate pair, which UTF-8 cannot carry."""
    return text.encode(errors="backslashreplace").decode()
