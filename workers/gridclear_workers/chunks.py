"""One attempt at one chunk of a sweep or of separate periods, inside a worker's task process."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import orjson
from cachetools import LRUCache

from gridclear.engine import deadline
from gridclear.engine.deadline import Cancelled
from gridclear.parsing import parse
from gridclear.results.encoding import to_json
from gridclear.studies.registry import study_named
from gridclear.studies.study import Conclusion, Study
from gridclear.studies.sweep import Sweep, SweepBase
from gridclear_schemas.sweep import Row
from gridclear_workers.broker import QUEUE_KEY
from gridclear_workers.periods import PeriodChunks, join
from gridclear_workers.problems import Unavailable
from gridclear_workers.runner import JobMonitor, failure, save, success
from gridclear_workers.store import LOST, Chunk, ChunkRows, JobStore, RunEnding

# About how long a chunk holds its process, and so how long another job waits behind a sweep.
CHUNK_SECONDS = 0.5
CHUNK_BYTES = 500_000
MAX_GROWTH = 8
PREPARED_SWEEPS = 4
LOST_POINT = "The process that ran this point died on every attempt. It may have run out of memory."

logger = logging.getLogger(__name__)


class ChunkRunner:
    """Keeps the last few sweeps prepared, so that a process reads a request and factorises its network once."""

    def __init__(self, store: JobStore, publish: Callable[[str], None]) -> None:
        self._store, self._publish = store, publish
        self._prepared: LRUCache[str, SweepChunks | PeriodChunks] = LRUCache(PREPARED_SWEEPS)

    def attempt(self, run: str, holder: str) -> None:
        chunk, successor = self._store.claim_chunk(run, holder, QUEUE_KEY)
        if successor:
            self._publish(successor)
        if chunk is None:
            return
        try:
            with JobMonitor(self._store, run, holder) as monitor, deadline.time_limit(monitor=monitor):
                answer = self._computing(chunk.sweep)(chunk) if chunk.points else self._joined(chunk, run, holder)
        except (Cancelled, Unavailable):
            return  # without Redis the lease lapses, and the chunk is queued again
        except Exception as error:
            answer = failure(error)
        if isinstance(answer, RunEnding):
            save(partial(self._store.finish, run, holder, answer, b""))
        else:
            points = answer.points or len(answer.rows)
            logger.info("Chunk ended", extra={"fields": {"first": chunk.points[0], "points": points}})
            if rest := save(partial(self._store.finish_chunk, run, holder, answer)):
                self._publish(rest)

    def _computing(self, run: str) -> "SweepChunks | PeriodChunks":
        if run not in self._prepared:
            if (claim := self._store.request(run)) is None:
                raise Cancelled
            study = study_named(claim.model)
            request = parse(study.request, claim.request)
            self._prepared[run] = (
                SweepChunks(study, request)
                if isinstance(request, SweepBase)
                else PeriodChunks(study, request, CHUNK_SECONDS, MAX_GROWTH)
            )
        return self._prepared[run]

    def _joined(self, chunk: Chunk, run: str, holder: str) -> RunEnding:
        if chunk.is_lost:
            return failure(LOST)
        chunks, stored = self._computing(chunk.sweep), self._store.stored_chunks(chunk.sweep)
        ending = partial(conclude_sweep if isinstance(chunks, SweepChunks) else join, stored, chunks.conclusion)
        del chunks, self._prepared[chunk.sweep]  # joining needs the memory
        found = ending()
        return found if isinstance(found, RunEnding) else success(found, partial(self._store.put_piece, run, holder))


class SweepChunks:
    def __init__(self, study: Study[Any], request: SweepBase) -> None:
        self._sweep, self.conclusion = Sweep(request), study.finishing(request)

    def __call__(self, chunk: Chunk) -> ChunkRows:
        return compute_chunk(self._sweep, chunk)


def conclude_sweep(stored: Iterable[bytes], conclusion: Conclusion) -> dict[str, Any]:
    """All of the result but its rows, which stay where the chunks stored them."""

    def rows() -> Iterator[Row]:
        for lines in stored:
            deadline.check()
            yield from map(orjson.loads, lines.split(b"\n"))

    conclusion(result := {"rows": rows()})
    del result["rows"]
    return result


def compute_chunk(sweep: Sweep, chunk: Chunk) -> ChunkRows:
    """Stops early if the points turn out slow or wide. The size of later chunks follows from this one's pace."""
    if chunk.is_lost:
        return ChunkRows([to_json(sweep.failed(chunk.points[0], LOST_POINT))], next_size=1, cacheable=False)
    start, size, fullness, cacheable = time.monotonic(), 0, 0.0, True
    rows: list[bytes] = []
    for point in chunk.points:
        row, is_repeatable = sweep.compute(point)
        rows.append(to_json(row))
        size += len(rows[-1])
        cacheable &= is_repeatable
        fullness = max((time.monotonic() - start) / CHUNK_SECONDS, size / CHUNK_BYTES)
        if fullness > 2:
            break
    return ChunkRows(rows, max(1, int(len(rows) / max(fullness, 1 / MAX_GROWTH))), cacheable)
