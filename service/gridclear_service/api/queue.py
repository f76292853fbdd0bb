"""The job queue as the routes use it: nothing here blocks the event loop."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from functools import partial
from typing import TypeVar

import anyio
from anyio import to_thread
from celery import Celery

from gridclear_service.api.context import current_caller
from gridclear_workers.broker import publish
from gridclear_workers.jobs import Job, JobPage, is_finished
from gridclear_workers.problems import Refused, Unavailable
from gridclear_workers.store import Figures, JobStore, RowPage

T = TypeVar("T")

THREADS = 32
BATCH_ROWS = 2000
FIRST_POLL_SECONDS = 0.005
LAST_POLL_SECONDS = 0.25


def _owner() -> str:
    return current_caller.get().owner


class JobQueue:
    """Every call acts for the caller of the current request, so no route can reach another's job."""

    def __init__(self, store: JobStore, publisher: Celery, is_stopping: Callable[[], bool]) -> None:
        self._store, self._publisher, self._is_stopping = store, publisher, is_stopping
        self._threads = anyio.CapacityLimiter(THREADS)  # its own, so that a frozen Redis cannot stall /clear
        self._last_failure = (0.0, "")

    async def submit(self, model: str, digest: str, request: bytes, points: int, idempotency_key: str) -> Job:
        caller = current_caller.get()._replace(idempotency_key=idempotency_key)

        def store_and_publish() -> Job:
            job, new_run = self._store.submit(model, digest, request, points, caller)
            if new_run:
                publish(self._publisher, new_run)
            return job

        return await self._call(store_and_publish)

    async def get(self, job: str) -> Job:
        return await self._call(lambda: self._store.get(job, _owner()))

    async def cancel(self, job: str) -> Job:
        return await self._call(lambda: self._store.cancel(job, _owner()))

    async def rows(self, job: str, point: int, limit: int) -> RowPage:
        return await self._call(lambda: self._store.rows(job, point, limit, _owner()))

    async def all_rows(self, job: str) -> AsyncIterator[list[bytes]]:
        """A sweep's finished rows, a few at a time. The first are read at once, while an error can still be sent."""

        async def batches(page: RowPage) -> AsyncIterator[list[bytes]]:
            while page.rows:
                yield page.rows
                if page.next_point is None:
                    break
                page = await self.rows(job, page.next_point, BATCH_ROWS)

        return batches(await self.rows(job, 0, BATCH_ROWS))

    async def pieces(self, job: str, indices: Iterable[int]) -> AsyncIterator[bytes]:
        """Those pieces of a result, each read once it is asked for."""
        owner = _owner()
        for index in indices:
            yield await self._call(partial(self._store.piece, job, index, owner))

    async def page(self, cursor: str | None, limit: int) -> JobPage:
        return await self._call(lambda: self._store.page(cursor, limit, _owner()))

    async def workers(self) -> list[str]:
        return await self._call(self._store.workers)

    async def check_accepting(self) -> None:
        await self._call(self._store.check_accepting)

    async def figures(self) -> Figures:
        return await self._call(self._store.figures)

    async def wait(self, job: Job, seconds: float, is_abandoned: Callable[[], Awaitable[bool]]) -> Job:
        """The job when it ends, or as last seen. It was accepted, so no failure here may hide its id."""
        start = time.monotonic()
        while not is_finished(job) and (waited := time.monotonic() - start) < seconds:
            await anyio.sleep(min(FIRST_POLL_SECONDS + waited / 40, LAST_POLL_SECONDS, seconds - waited))
            if self._is_stopping() or await is_abandoned():
                break
            try:
                job = await self.get(job["id"])
            except Unavailable:
                break
        return job

    async def _call(self, action: Callable[[], T]) -> T:
        asked = time.monotonic()

        def guarded() -> T:
            # Calls that queued for a thread behind a failed one share its fate, and do not each wait their turn.
            failed, detail = self._last_failure
            if failed > asked:
                raise Unavailable(detail)
            try:
                return action()
            except Refused:
                raise  # it came at once, and a read may still be answered
            except Unavailable as error:
                self._last_failure = (time.monotonic(), error.detail)
                raise

        return await to_thread.run_sync(guarded, limiter=self._threads)
