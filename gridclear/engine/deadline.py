"""A study's time limit, its progress and its cancelling, for every step down to the solvers.

Work is cut short only inside `attempt`, which is used where there is a best answer so far. Anything else, such as the
competitive clearing, runs to its end. Time never selects a method, so an answer that is not `timed_out` does not
depend on the clock.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic
from typing import NamedTuple, NoReturn, TypedDict


class Progress(TypedDict, total=False):
    """Each study fills the keys that apply to it."""

    stage: str
    round: int
    max_regret: float
    cost: float
    gap: float
    done: int
    total: int


class Cancelled(Exception):
    """Raised inside a study by `Monitor.check`."""


class Monitor:
    """The caller's side of a study. This one watches nothing. Both methods are called from inner loops."""

    def report(self, progress: Progress) -> None:
        """Replace the progress that is shown."""

    def check(self) -> None:
        """Raise `Cancelled` if the answer is no longer wanted."""


class _OutOfTime(Exception):
    """Ends the nearest `attempt`."""


@dataclass
class _Study:
    monitor: Monitor
    timed_out: bool = False


class _Deadline(NamedTuple):
    study: _Study
    planned_end: float  # what shares of the time are taken from
    cut_off: float  # when `check` raises; infinite outside every attempt
    reports: bool = True


_NONE = _Deadline(_Study(Monitor()), math.inf, math.inf)
_current = ContextVar("deadline", default=_NONE)


@contextmanager
def _within(inner: _Deadline) -> Iterator[None]:
    token = _current.set(inner)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def time_limit(seconds: float = math.inf, monitor: Monitor | None = None) -> Iterator[None]:
    """Start a study, with a `timed_out` of its own. One inside another keeps to that one's time and monitor."""
    outer = _current.get()
    study = _Study(monitor or outer.study.monitor)
    try:
        with _within(outer._replace(study=study, planned_end=min(monotonic() + seconds, outer.planned_end))):
            yield
    finally:
        if outer is not _NONE:
            outer.study.timed_out |= study.timed_out


def allowing(share: float, at_least: float = 0.0) -> AbstractContextManager[None]:
    """The attempts in this block share this much of the time that is left, or `at_least` so many seconds."""
    return _within(_current.get()._replace(planned_end=monotonic() + max(share * left(), at_least)))


@contextmanager
def attempt(share: float = 1.0) -> Iterator[None]:
    """Leave the block wherever it is, even inside a solver, after this share of the time that is left."""
    outer = _current.get()
    end = min(monotonic() + share * left(), outer.cut_off)
    try:
        with _within(outer._replace(planned_end=end, cut_off=end)):
            yield
    except _OutOfTime:
        pass


@contextmanager
def overtime(seconds: float) -> Iterator[None]:
    """An attempt that has all the time that is left and so many seconds more, for a study with no answer yet."""
    with finishing(), allowing(0.0, max(left(), 0.0) + seconds), attempt():
        yield


def finishing() -> AbstractContextManager[None]:
    """Let the block run to its end, though it is inside an attempt."""
    return _within(_current.get()._replace(cut_off=math.inf))


def check() -> None:
    """Raise `Cancelled` if the answer is not wanted, and end the present attempt if its time is up."""
    study, _, cut_off, _ = _current.get()
    study.monitor.check()
    if cut_off < math.inf and monotonic() >= cut_off:
        expire()


def check_cancelled() -> None:
    """The same for a solver that keeps its own time limit, and has something to give when that is reached."""
    _current.get().study.monitor.check()


def expire() -> NoReturn:
    """End the present attempt for lack of time."""
    mark_timed_out()
    raise _OutOfTime


def mark_timed_out() -> None:
    _current.get().study.timed_out = True


def is_late() -> bool:
    """For a loop that stops by itself when the time is up. A true answer counts as having timed out."""
    check_cancelled()
    if is_up := left() <= 0:
        mark_timed_out()
    return is_up


def left() -> float:
    return _current.get().planned_end - monotonic()


def solver_seconds() -> float:
    """For a solver's own time limit. It is a little generous, so that `check` raises once the solver stops."""
    return max(_current.get().cut_off - monotonic(), 0.0) * 1.01 + 0.01


def timed_out() -> bool:
    """Whether any of the study's work was cut short."""
    return _current.get().study.timed_out


def report(progress: Progress) -> None:
    if (now := _current.get()).reports:
        now.study.monitor.report(progress)


def unreported() -> AbstractContextManager[None]:
    """The block's progress is not shown."""
    return _within(_current.get()._replace(reports=False))


def warnings() -> list[str]:
    return ["The time limit cut the search short, so another run may give another answer."] * timed_out()
