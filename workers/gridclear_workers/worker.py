"""A Celery worker, and the keeper that looks after leases from its main process."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import billiard
from celery import Celery, signals
from celery.exceptions import SecurityWarning
from celery.worker import state

from gridclear_workers.broker import QUEUE_KEY, TASK, create_celery, create_publisher, publish
from gridclear_workers.chunks import ChunkRunner
from gridclear_workers.guard import Attempt, Guard
from gridclear_workers.logs import log_ids
from gridclear_workers.problems import Unavailable
from gridclear_workers.runner import attempt
from gridclear_workers.store import JobStore, holder_name, is_chunk

BEAT_SECONDS = 0.4
INSPECT_SECONDS = 0.1
GRACE_SECONDS = 1.0

logger = logging.getLogger(__name__)


class Keeper:
    """Runs in the main process, since a native solver may hold a task process's interpreter lock for minutes."""

    def __init__(self, store: JobStore, publisher: Celery, worker: str, guard: Guard) -> None:
        self._store, self._publisher, self._worker, self._guard = store, publisher, worker, guard
        self._kill_times: dict[str, float] = {}

    def start(self, **_: object) -> None:
        _repeat(self._keep, BEAT_SECONDS)
        _repeat(lambda: self._guard.inspect(_attempts()), INSPECT_SECONDS)

    def _keep(self) -> None:
        self._guard.report()
        self._beat()
        for run in self._store.sweep(QUEUE_KEY):
            publish(self._publisher, run)

    def _beat(self) -> None:
        held = {holder_name(self._worker, found.pid): found for found in self._guard.living(_attempts())}
        cancelled = self._store.beat(self._worker, {holder: found.run for holder, found in held.items()})
        now = time.monotonic()
        self._kill_times = {holder: self._kill_times.get(holder, now + GRACE_SECONDS) for holder in cancelled}
        for holder, kill_time in self._kill_times.items():
            if kill_time <= now and held[holder] in _attempts():
                # The study is in a solver and cannot see the flag. Celery replaces the process.
                logger.warning(
                    "Killing a process that ignores a cancel", extra={"fields": {"run_id": held[holder].run}}
                )
                with suppress(ProcessLookupError):
                    os.kill(held[holder].pid, signal.SIGKILL)


def _repeat(action: Callable[[], None], seconds: float) -> None:
    def loop() -> None:
        while True:
            try:
                action()
            except Unavailable:
                pass  # Celery already logs a lost connection
            except Exception:
                logger.exception("The keeper missed a beat")
            time.sleep(seconds)

    threading.Thread(target=loop, daemon=True).start()


def _attempts() -> list[Attempt]:
    while True:
        with suppress(RuntimeError):  # Celery's thread changed the set meanwhile
            return [Attempt(str(task.args[0]), task.worker_pid) for task in state.active_requests if task.args]


def _wait_until_writable(store: JobStore) -> None:
    """Celery cannot start without writing, and until it has started no keeper makes room."""
    while True:
        with suppress(Unavailable):
            store.check_writable()
            return
        time.sleep(BEAT_SECONDS)


def work(store: JobStore, redis_url: str, name: str, processes: int, job_seconds: float, memory_mb: float) -> None:
    """Take runs until killed. Nothing is solved in this process, so it is safe to fork."""
    _wait_until_writable(store)

    # The task processes have a publisher of their own, which first connects after the fork.
    chunks = ChunkRunner(store, partial(publish, create_publisher(redis_url)))

    def run_task(run: str) -> None:
        holder = holder_name(name, os.getpid())
        with suppress(Unavailable):  # the sweeper sends the message again
            log_ids.set(store.origin(run))
            if is_chunk(run):
                chunks.attempt(run, holder)
            else:
                attempt(store, run, holder)

    # It is about running as root, and advises an option that we do not have. Messages are only JSON.
    warnings.simplefilter("ignore", SecurityWarning)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # a listener keeps Celery from replacing our log
    billiard.get_logger().handlers = logging.getLogger().handlers  # the pool's logger does not propagate
    app = create_celery(redis_url)
    app.task(run_task, name=TASK)
    app.set_current()
    keeper = Keeper(store, create_publisher(redis_url), name, Guard(store, name, job_seconds, memory_mb))
    signals.worker_ready.connect(keeper.start, weak=False)
    app.Worker(
        hostname=name,
        concurrency=processes,
        pool_cls="prefork",
        # In KiB. A process that has grown is replaced, so that the next job does not pay for it.
        max_memory_per_child=int(memory_mb * 1e6 / 1024 / 2),
        loglevel="WARNING",
        quiet=True,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()
