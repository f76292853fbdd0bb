"""Holds a worker's task processes to the limits on time and memory, from outside, where no solver can block it."""

import logging
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import psutil

from gridclear.errors import GridclearError
from gridclear_workers.problems import MemoryLimit
from gridclear_workers.runner import failure
from gridclear_workers.store import JobStore, holder_name, too_slow

logger = logging.getLogger(__name__)


class Attempt(NamedTuple):
    run: str
    pid: int


class Guard:
    def __init__(self, store: JobStore, worker: str, seconds: float, memory_mb: float) -> None:
        self._store, self._worker, self._seconds, self._memory_mb = store, worker, seconds, memory_mb
        self._starts: dict[Attempt, float] = {}
        self._processes: dict[int, psutil.Process | None] = {}
        self._stopped: dict[Attempt, GridclearError] = {}

    def inspect(self, attempts: Iterable[Attempt]) -> None:
        """Never talks to Redis, so the limits hold while that is away."""
        now = time.monotonic()
        self._starts = {attempt: self._starts.get(attempt, now) for attempt in attempts}
        for attempt, start in self._starts.items():
            with suppress(psutil.NoSuchProcess):
                process = self._processes.setdefault(attempt.pid, None) or psutil.Process(attempt.pid)
                self._processes[attempt.pid] = process
                if _is_alive(process) and (error := self._breach(process, now - start)):
                    self._stopped[attempt] = error
                    process.kill()

    def _breach(self, process: psutil.Process, seconds: float) -> GridclearError | None:
        if seconds > self._seconds:
            return too_slow(self._seconds)
        if process.memory_info().rss > self._memory_mb * 1e6:
            return MemoryLimit(f"The job was stopped at this service's limit of {self._memory_mb:g} MB (--memory-mb).")
        return None

    def report(self) -> None:
        """Fail the runs that were stopped, since another try would end alike, and free those whose process died."""
        dead = [pid for pid, process in self._processes.copy().items() if not _is_alive(process)]
        for attempt, error in self._stopped.copy().items():
            self._store.finish(attempt.run, holder_name(self._worker, attempt.pid), failure(error), b"")
            logger.warning("%s", error.detail, extra={"fields": self._store.origin(attempt.run)})
            del self._stopped[attempt]
        for pid in dead:
            self._store.lapse(holder_name(self._worker, pid))
            del self._processes[pid]

    def living(self, attempts: Iterable[Attempt]) -> list[Attempt]:
        """Celery takes seconds to see that a process has gone, and its lease must not be renewed meanwhile."""
        return [attempt for attempt in attempts if _is_alive(self._processes.get(attempt.pid))]


def _is_alive(process: psutil.Process | None) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process is not None and process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
