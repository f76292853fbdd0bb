"""Starts child processes in order, restarts one that dies, and stops them in reverse."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from gridclear_service.errors import CommandError

START_SECONDS = 120
RESTART_SECONDS = 1.0
TICK_SECONDS = 0.05
PR_SET_PDEATHSIG = 1

logger = logging.getLogger(__name__)


def child_command(*arguments: str) -> list[str]:
    # -P keeps the user's folder off the import path.
    return [sys.executable, "-P", "-m", "gridclear_service.child", *arguments]


def die_with_parent(how: signal.Signals) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(how))


class Stopped(Exception):
    """A signal asked for a stop."""


@dataclass
class Part:
    name: str
    command: Sequence[str]
    is_ready: Callable[[], bool]
    environment: Mapping[str, str] | None = None
    pass_fds: Sequence[int] = ()
    stop_signal: signal.Signals = signal.SIGTERM
    stop_seconds: float = 5.0
    after_stop: Callable[[], None] | None = None
    after_death: Callable[[], None] | None = None
    process: subprocess.Popen[bytes] = field(init=False)

    def spawn(self) -> None:
        # In a session of its own a part does not see Ctrl-C, so the supervisor decides the order of stopping.
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            pass_fds=self.pass_fds,
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            start_new_session=True,
            preexec_fn=lambda: die_with_parent(self.stop_signal),
        )

    def stop(self) -> None:
        self.process.send_signal(self.stop_signal)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(self.stop_seconds)
        self.kill_group()
        if self.after_stop:
            self.after_stop()

    def kill_group(self) -> None:
        with suppress(ProcessLookupError, PermissionError):  # macOS refuses a group of zombies
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


class Supervisor:
    """A context that leaves no process behind, and that a stop signal leaves without an error."""

    def __init__(self) -> None:
        self._parts: list[Part] = []
        self._is_stopping = False

    def __enter__(self) -> "Supervisor":
        signal.signal(signal.SIGINT, self._ask_to_stop)
        signal.signal(signal.SIGTERM, self._ask_to_stop)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            signal.signal(signal.SIGHUP, self._ask_to_stop)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        for part in reversed(self._parts):
            part.stop()
        return kind is Stopped

    def start(self, *parts: Part) -> None:
        """Start the parts side by side, and return when all are ready."""
        for part in parts:
            part.spawn()
            self._parts.append(part)
        deadline = time.monotonic() + START_SECONDS
        for part in parts:
            while not part.is_ready():
                if part.process.poll() is not None:
                    raise CommandError(f"{part.name} stopped while starting, with status {part.process.returncode}")
                if time.monotonic() > deadline:
                    raise CommandError(f"{part.name} was not ready after {START_SECONDS} seconds")
                self._sleep(TICK_SECONDS)

    def watch(self) -> None:
        while True:
            self._sleep(TICK_SECONDS)
            for part in self._parts:
                if part.process.poll() is not None:
                    part.kill_group()
                    logger.error("Restarting %s, which died with status %d", part.name, part.process.returncode)
                    if part.after_death:
                        part.after_death()
                    self._sleep(RESTART_SECONDS)
                    part.spawn()

    def _sleep(self, seconds: float) -> None:
        time.sleep(seconds)
        if self._is_stopping:
            raise Stopped

    def _ask_to_stop(self, *_: object) -> None:
        self._is_stopping = True
