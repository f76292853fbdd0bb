"""What the queue, the routes and the command line need to know about a kind of study."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from gridclear.engine import deadline

RequestT = TypeVar("RequestT", bound=BaseModel)


@dataclass(frozen=True)
class Study(Generic[RequestT]):
    """`compute` returns an instance of the TypedDict `result`: plain JSON values, with no NaN.

    A result whose `timed_out` is true depends on the clock, and so is never cached.
    """

    model: str  # the request's `model` tag
    route: str  # where it is posted as a job; studies may share a route
    summary: str
    request: type[RequestT]
    result: type
    compute: Callable[[RequestT], Mapping[str, Any]]

    def run(self, request: RequestT, monitor: deadline.Monitor | None = None) -> Mapping[str, Any]:
        """Compute within the request's time limit, if it has one."""
        with deadline.time_limit(getattr(request, "time_limit", math.inf), monitor):
            return self.compute(request)
