"""The chunks of a study whose periods nothing couples, and the last one, which joins what the others stored."""

import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gridclear.engine import deadline
from gridclear.errors import GridclearError
from gridclear.results.periods.block import Block
from gridclear.results.periods.whole import whole_result
from gridclear.studies.periods import Periods
from gridclear.studies.study import Conclusion, Study
from gridclear_workers.problems import WorkerLost
from gridclear_workers.runner import failure
from gridclear_workers.store import Chunk, ChunkRows, RunEnding

# The first byte of what a chunk stores. The rest is a block of periods, or the problem of one.
_BLOCK, _PROBLEM = b"B", b"P"
_LOST = WorkerLost("The process that ran it died on every attempt. It may have run out of memory.")


class PeriodChunks:
    def __init__(self, study: Study[Any], request: Any, seconds: float, most_growth: int) -> None:
        """A chunk should take about so many `seconds`."""
        assert study.each_period
        self._periods, self._study = Periods(request.market), study.each_period(request)
        self._seconds, self._most_growth = seconds, most_growth
        self.conclusion = study.finishing(request)

    def __call__(self, chunk: Chunk) -> ChunkRows:
        """Stops early if the periods turn out slow. One that fails ends the study, once all earlier ones are known."""
        start, periods = time.monotonic(), self._periods

        def in_time() -> Iterator[int]:
            for period in chunk.points[: periods.most_in_a_block]:
                yield period
                if time.monotonic() - start > 2 * self._seconds:
                    break

        try:
            if chunk.is_lost:
                raise periods.located(_LOST, chunk.points[0])
            (block,) = periods.blocks(periods.results(self._study, in_time()), chunk.points[0])
        except GridclearError as error:
            return ChunkRows([_PROBLEM + failure(error).document], next_size=1, cacheable=False, is_last=True)
        fullness = max((time.monotonic() - start) / self._seconds, 1 / self._most_growth)
        size = min(max(int(len(block.ids) / fullness), 1), periods.most_in_a_block)
        return ChunkRows([_BLOCK + block.to_bytes()], size, cacheable=True, points=len(block.ids))


def join(stored: Iterable[bytes], conclusion: Conclusion) -> Mapping[str, Any] | RunEnding:
    """The result from what the chunks stored, in order, or else the first period's problem."""
    blocks = []
    for data in stored:
        if data.startswith(_PROBLEM):
            return RunEnding("failed", data[1:])
        blocks.append(Block.from_bytes(data[1:]))
    if not blocks:  # the run has ended meanwhile
        raise deadline.Cancelled
    conclusion(result := whole_result(blocks))
    return result
