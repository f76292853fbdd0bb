"""The clearing of periods that nothing couples: one by one from the last, or many at once if only loads differ."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridclear.engine.clearing.clear import clear
from gridclear.engine.clearing.load_batch import LoadBatch
from gridclear.engine.clearing.load_series import LoadSeries, Region
from gridclear.engine.clearing.settlement import settle
from gridclear.results.clearing import batch_result, clearing_result
from gridclear.results.periods.block import InBatch
from gridclear.studies.conversion.periods import PeriodMarkets

_BATCH_ITEM_PERIODS = 200_000


class SeparateClearings:
    """Call it with each period's position. It clears some periods ahead, and keeps them until they are asked for."""

    def __init__(self, markets: PeriodMarkets, count: int, items: int) -> None:
        self._markets, self._count, self._span = markets, count, max(_BATCH_ITEM_PERIODS // items, 1)
        self._series = LoadSeries()
        self._ahead, self._loads = range(0), np.empty((0, 0))
        self._cleared: dict[int, InBatch] = {}
        self._tried: set[Region] = set()

    def __call__(self, period: int) -> Mapping[str, Any] | InBatch:
        if period in self._cleared:
            return self._cleared.pop(period)
        market = self._markets(period)
        if not market.network.is_linear:  # a local optimum would depend on its start, and so on who cleared what
            return clearing_result(market, clear(market))
        outcome = settle(market, self._series.dispatch(market))
        region = self._series.region
        if region and not outcome.warnings and self._markets.only_loads_vary and LoadBatch.suits(region):
            self._clear_ahead(period, region)
        return clearing_result(market, outcome)

    def _clear_ahead(self, period: int, region: Region) -> None:
        if period not in self._ahead:
            self._ahead = range(period, min(period + self._span, self._count))
            self._loads, self._cleared, self._tried = self._markets.loads(self._ahead), {}, set()
        if region in self._tried:
            return
        self._tried.add(region)
        left = np.array([each for each in range(period + 1, self._ahead.stop) if each not in self._cleared], np.intp)
        if found := LoadBatch(region).clear(self._loads[left - self._ahead.start]):
            batch = batch_result(region.market, found[1])
            self._cleared |= {each: InBatch(batch, row) for row, each in enumerate(left[found[0]].tolist())}
