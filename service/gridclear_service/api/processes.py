"""Runs a request's heavy work in another process.

A native solver hears no signal and may hold the interpreter lock. Only in a process of its own can it be stopped at
its limit, and leave other requests alone until then.
"""

import asyncio
import logging
import pickle
import socket
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import psutil

from gridclear.errors import GridclearError
from gridclear_service.runtime.request_process import LENGTH, framed
from gridclear_service.runtime.supervisor import child_command
from gridclear_workers.logs import log_ids
from gridclear_workers.problems import Busy, InternalError, MemoryLimit, TimeLimit

T = TypeVar("T")

MOST_PROCESSES = 8
READING_SECONDS = 120
QUEUE_SECONDS = 60
TICK_SECONDS = 0.1

logger = logging.getLogger(__name__)


class _Process:
    def __init__(self, child: psutil.Popen, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.child, self._reader, self._writer = child, reader, writer

    def send(self, message: object) -> None:
        self._writer.write(framed(message))

    async def receive(self) -> Any:
        head = await self._reader.readexactly(LENGTH.size)
        return pickle.loads(await self._reader.readexactly(*LENGTH.unpack(head)))

    def megabytes(self) -> float:
        with suppress(psutil.Error):
            return float(self.child.memory_info().rss / 1e6)
        return 0

    def kill(self) -> None:
        with suppress(psutil.Error):
            self.child.kill()
        self._writer.close()
        asyncio.get_running_loop().run_in_executor(None, self.child.wait)


class RequestProcesses:
    """One process stands ready. More are started, one at a time, while requests have to wait."""

    def __init__(self, memory_mb: float) -> None:
        self._memory_mb = memory_mb
        self._idle: asyncio.LifoQueue[_Process] = asyncio.LifoQueue()
        self._count = 0
        self._starting: asyncio.Task[None] | None = None

    def grow(self) -> None:
        if self._count < MOST_PROCESSES and (self._starting is None or self._starting.done()):
            self._starting = asyncio.create_task(self._start())

    async def run(self, work: Callable[[], T], seconds: float = READING_SECONDS, advice: str = "") -> T:
        """`work` must pickle. The wait for a process does not count towards the seconds."""
        process = await self._take()
        try:
            answer = await self._call(process, work, seconds, advice)
        except BaseException:
            self._discard(process)
            raise
        if process.megabytes() > self._memory_mb / 2:  # or the next request would pay for this one
            self._discard(process)
        else:
            self._idle.put_nowait(process)
        if isinstance(answer, GridclearError):
            raise answer
        return cast(T, answer)

    async def _call(self, process: _Process, work: Callable[[], object], seconds: float, advice: str) -> object:
        deadline = time.monotonic() + seconds
        process.send((work, log_ids.get()))
        answer = asyncio.create_task(process.receive())
        try:
            while not (await asyncio.wait([answer], timeout=min(TICK_SECONDS, deadline - time.monotonic())))[0]:
                if time.monotonic() >= deadline:
                    raise TimeLimit(f"The request was stopped at its limit of {seconds:g} seconds. {advice}".strip())
                if process.megabytes() > self._memory_mb:
                    raise MemoryLimit(f"The request was stopped at the limit of {self._memory_mb:g} MB (--memory-mb).")
            return answer.result()
        except (EOFError, OSError):
            logger.error("The request's process died")
            raise InternalError("The process that computed this request died. It may have run out of memory.") from None
        finally:
            answer.cancel()

    async def _take(self) -> _Process:
        deadline = time.monotonic() + QUEUE_SECONDS
        while time.monotonic() < deadline:
            try:
                async with asyncio.timeout(TICK_SECONDS):
                    process = await self._idle.get()
            except TimeoutError:
                self.grow()
                continue
            if process.child.poll() is None:
                return process
            self._discard(process)
        raise Busy(f"Other requests kept every process busy for {QUEUE_SECONDS} seconds. Try later, or post a job.")

    def _discard(self, process: _Process) -> None:
        process.kill()
        self._count -= 1
        if self._count == 0:
            self.grow()

    async def _start(self) -> None:
        try:
            ours, theirs = socket.socketpair()
            with theirs:
                command = child_command("requests", str(theirs.fileno()))
                child = psutil.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])
            process = _Process(child, *await asyncio.open_unix_connection(sock=ours, limit=2**22))
            await process.receive()
        except (EOFError, OSError) as error:
            logger.error("A request process did not start: %s", error)
            return
        self._count += 1
        self._idle.put_nowait(process)
