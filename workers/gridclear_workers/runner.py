"""One attempt at one run, inside a worker's task process."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import orjson

from gridclear.engine.deadline import Cancelled, Monitor, Progress
from gridclear.errors import GridclearError
from gridclear.parsing import parse
from gridclear.results.encoding import to_json
from gridclear.results.flattening import tables_of
from gridclear.results.pieces import has_long_series, pieces_of, without_row_series
from gridclear.studies.registry import study_named
from gridclear_workers.jobs import PieceIndex
from gridclear_workers.problems import InternalError, MemoryLimit, Unavailable, problem_of
from gridclear_workers.store import Claim, JobStore, RunEnding

T = TypeVar("T")
PutPiece = Callable[[int, bytes], bool]

REPORT_SECONDS = 0.2
SAVE_TRIES = 60

logger = logging.getLogger(__name__)


class JobMonitor(Monitor):
    """The study only sets and reads attributes; a thread does the talking to Redis."""

    def __init__(self, store: JobStore, run: str, holder: str) -> None:
        self._store, self._run, self._holder = store, run, holder
        self._progress: Progress | None = None
        self._is_wanted = True
        self._done = threading.Event()

    def report(self, progress: Progress) -> None:
        self._progress = progress.copy()

    def check(self) -> None:
        if not self._is_wanted:
            raise Cancelled

    def progress(self) -> bytes:
        return b"" if self._progress is None else to_json(self._progress)

    def __enter__(self) -> "JobMonitor":
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def _watch(self) -> None:
        sent = b""
        while self._is_wanted and not self._done.wait(REPORT_SECONDS):
            progress = self.progress()
            with suppress(Unavailable):  # the work goes on while Redis is away
                self._is_wanted = self._store.report(self._run, self._holder, b"" if progress == sent else progress)
                sent = progress


def attempt(store: JobStore, run: str, holder: str) -> None:
    claim = store.claim(run, holder)
    if claim is None:
        return
    start, status = time.monotonic(), "dropped"
    logger.info("Job started", extra={"fields": {"model": claim.model}})
    with suppress(Cancelled):
        with JobMonitor(store, run, holder) as monitor:
            answer = compute(claim, monitor, partial(store.put_piece, run, holder))
        save(lambda: store.finish(run, holder, answer, monitor.progress()))
        status = answer.status
    logger.info("Job ended", extra={"fields": {"status": status, "ms": round((time.monotonic() - start) * 1000, 2)}})


def compute(claim: Claim, monitor: Monitor, put_piece: PutPiece) -> RunEnding:
    try:
        study = study_named(claim.model)
        return success(study.fields(parse(study.request, claim.request), monitor), put_piece)
    except Cancelled:
        raise
    except Exception as error:
        return failure(error)


def success(result: Mapping[str, Any], put_piece: PutPiece) -> RunEnding:
    """A result with long series is stored piece by piece as it is encoded."""
    cacheable = not result.get("timed_out")
    if not has_long_series(result):
        return RunEnding("succeeded", to_json(result), cacheable)
    rest, size = orjson.Fragment(without_row_series(result)), 0
    index = PieceIndex(pieces=0, tables={name: [] for name in tables_of(result)}, result=rest)
    for number, (text, table) in enumerate(pieces_of(result)):
        if not save(partial(put_piece, number, text)):
            raise Cancelled
        if table:
            index["tables"][table].append(number)
        index["pieces"], size = number + 1, size + len(text)
    return RunEnding("succeeded", to_json(index), cacheable, size)


def failure(error: Exception) -> RunEnding:
    if isinstance(error, MemoryError):
        error = MemoryLimit("The job needs more memory than the machine gives.")
    elif not isinstance(error, GridclearError):
        logger.error("The study failed", exc_info=error)
        error = InternalError(f"The study stopped with {type(error).__name__}. The worker's log has more.")
    return RunEnding("failed", to_json(problem_of(error)))


def save(write: Callable[[], T]) -> T | None:
    """Outlast a restart of Redis. After that the lease lapses, and the run is done again."""
    for _ in range(SAVE_TRIES):
        with suppress(Unavailable):
            return write()
        time.sleep(1)
    logger.error("The run ended, but Redis did not take its answer")
    return None
