"""What the queue, the routes and the command line need to know about a kind of study."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from gridclear.engine import deadline
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.results.findings import FINDING, write_finding
from gridclear.results.origin import origin_of
from gridclear.results.result import Result
from gridclear.studies.assumptions import question_of
from gridclear.studies.conversion import to_engine
from gridclear.studies.periods import Periods, PeriodStudy, in_each_period
from gridclear_schemas.horizon import is_coupled

RequestT = TypeVar("RequestT", bound=BaseModel)
Conclusion = Callable[[Any], None]  # changes a finished result in place


@dataclass(frozen=True)
class Study(Generic[RequestT]):
    """`compute` returns an instance of the TypedDict `result`: tables, and plain values with no NaN.

    A result whose `timed_out` is true depends on the clock, and so is never cached.
    """

    model: str  # the request's `model` tag
    route: str  # where it is posted as a job; studies may share a route
    summary: str
    request: type[RequestT]
    result: type
    compute: Callable[[RequestT], Mapping[str, Any]]
    # Takes the place of `compute` for a market whose periods nothing couples.
    each_period: Callable[[RequestT], PeriodStudy] | None = None
    # What takes both the request and all the periods. It should keep no more of the request than it needs.
    conclusion: Callable[[RequestT], Conclusion] = lambda _request: lambda _result: None

    def separate_periods(self, request: Any) -> int:
        """The number of periods that can be computed apart from each other; zero unless all can."""
        if not self.each_period or not request.market.periods or getattr(request, "hold_bids", False):
            return 0
        return 0 if is_coupled(request.market) else len(request.market.periods)

    def run(self, request: RequestT, monitor: deadline.Monitor | None = None) -> Result:
        figures, origin = self.figures(request, monitor), partial(origin_of, self.model, request)
        return Result(
            self.model, figures, self.result, origin, lambda: write_finding(self.model, figures, question_of(request))
        )

    def fields(self, request: RequestT, monitor: deadline.Monitor | None = None) -> Mapping[str, Any]:
        """Compute within the request's time limit, if it has one. Separate periods have one each."""
        fields = self._computed(request, monitor)
        self.finishing(request)(fields)
        return fields

    def figures(self, request: RequestT, monitor: deadline.Monitor | None = None) -> Mapping[str, Any]:
        """The same without the finding."""
        fields = self._computed(request, monitor)
        self.conclusion(request)(fields)
        return fields

    def finishing(self, request: RequestT) -> Conclusion:
        """The conclusion, and then the finding."""
        conclude, question = self.conclusion(request), question_of(request)

        def finish(result: dict[str, Any]) -> None:
            conclude(result)
            result[FINDING] = write_finding(self.model, result, question)

        return finish

    def _computed(self, request: RequestT, monitor: deadline.Monitor | None) -> Mapping[str, Any]:
        if self.each_period and (count := self.separate_periods(request)):
            with deadline.time_limit(monitor=monitor):
                periods = Periods(vars(request)["market"])
                return periods.whole(periods.results(self.each_period(request), range(count)))
        with deadline.time_limit(getattr(request, "time_limit", None) or math.inf, monitor):
            return self.compute(request)


def hourly_study(
    compute: Callable[[RequestT, Dispatch], Mapping[str, Any]],
    together: Callable[[RequestT], Mapping[str, Any]] | None = None,
    **fields: Any,
) -> Study[RequestT]:
    """A study that takes a request and the competitive dispatch of one hour, and so each period of a longer market.

    `together` is for periods that cannot be taken apart.
    """

    def whole(request: RequestT) -> Mapping[str, Any]:
        market = vars(request)["market"]
        return together(request) if together and market.periods else compute(request, dispatch(to_engine(market)))

    return Study(**fields, compute=whole, each_period=in_each_period(compute))
