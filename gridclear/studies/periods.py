"""Any study of a market in each of its periods, when nothing couples them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from gridclear.engine import deadline
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.model.grid import Grids
from gridclear.errors import GridclearError, in_period
from gridclear.results.periods.block import Block, BlockBuilder, OneHour
from gridclear.results.periods.whole import whole_result
from gridclear.studies.conversion.periods import PeriodMarkets
from gridclear_schemas.horizon import item_count
from gridclear_schemas.market import Market

T = TypeVar("T")
PeriodStudy = Callable[[int], OneHour]  # from a period's position to its result, as one hour

LARGE_ITEM_PERIODS = 1_000_000
_BLOCK_ITEM_PERIODS = 200_000


def in_each_period(compute: Callable[[Any, Dispatch], Mapping[str, Any]]) -> Callable[[Any], PeriodStudy]:
    """For a study that takes a request and one hour's competitive dispatch. Each period has the whole time limit."""

    def prepare(request: Any) -> PeriodStudy:
        markets, grids = PeriodMarkets(request.market), Grids()

        def study(period: int) -> Mapping[str, Any]:
            with deadline.time_limit(getattr(request, "time_limit", math.inf)), deadline.unreported():
                market = markets(period)
                return compute(request, dispatch(market, grids.of(market.network)))

        return study

    return prepare


class Periods:
    """Collects a market's results period by period. Neighbours in turn are fastest."""

    def __init__(self, market: Market) -> None:
        self._periods, items = market.periods, item_count(market)
        self._is_large = len(market.periods) * items > LARGE_ITEM_PERIODS
        self.most_in_a_block = max(_BLOCK_ITEM_PERIODS // items, 1)

    def results(self, study: Callable[[int], T], periods: Iterable[int]) -> Iterator[T]:
        """Raises a period's error with its name."""
        for period in periods:
            deadline.check()
            try:
                yield study(period)
            except GridclearError as error:
                raise self.located(error, period) from None

    def located(self, error: GridclearError, period: int) -> GridclearError:
        return error if "period" in error.extensions else in_period(error, self._periods[period].id)

    def blocks(self, results: Iterable[OneHour], first: int = 0) -> Iterator[Block]:
        """From the results of consecutive periods."""
        builder = BlockBuilder(is_large=self._is_large)
        for period, result in enumerate(results, first):
            builder.add(self._periods[period].id, self._periods[period].hours, result)
            deadline.report({"done": period + 1, "total": len(self._periods)})
            if len(builder) == self.most_in_a_block:
                yield builder.block()
                builder = BlockBuilder(is_large=self._is_large)
        if len(builder):
            yield builder.block()

    def whole(self, results: Iterable[OneHour]) -> dict[str, Any]:
        deadline.report({"done": 0, "total": len(self._periods)})
        return whole_result(list(self.blocks(results)))
