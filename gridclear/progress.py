"""A study's progress on one line of standard error."""

import shutil
import sys
from time import monotonic
from typing import Self

from gridclear.engine.deadline import Monitor, Progress
from gridclear.results.wording import gap_text, printable

REDRAW_SECONDS = 0.1
BAR_WIDTH = 30


class ProgressBar(Monitor):
    """Shown in a terminal or a notebook once `delay` seconds have passed, and erased at the end of a `with`."""

    def __init__(self, *, is_wanted: bool = True, delay: float = 1.0) -> None:
        self._start = monotonic()
        self._next_redraw = self._start + delay if is_wanted else float("inf")
        self._progress = Progress()
        self._width = 0  # of what is on the line

    def report(self, progress: Progress) -> None:
        self._progress = progress
        self.check()

    def check(self) -> None:
        if (now := monotonic()) < self._next_redraw:
            return
        self._next_redraw = now + REDRAW_SECONDS
        if sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules):
            text = ", ".join(filter(None, (describe(self._progress), f"{now - self._start:.0f} s")))
            self._draw(printable(text)[: shutil.get_terminal_size().columns - 1])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._draw("", end="\r")

    def _draw(self, text: str, end: str = "") -> None:
        # Notebooks obey a carriage return, but not the code that erases a line.
        print("\r" + text.ljust(self._width), end=end, file=sys.stderr, flush=True)
        self._width = len(text)


def describe(progress: Progress) -> str:
    parts = [f"{name} {_text(name, item)}" for name, item in progress.items() if name not in ("done", "total")]
    if total := progress.get("total"):
        done = progress.get("done", 0)
        parts.insert(0, f"[{'#' * (BAR_WIDTH * done // total):-<{BAR_WIDTH}}] {100 * done // total}% {done}/{total}")
    return ", ".join(parts)


def _text(name: str, item: object) -> str:
    if not isinstance(item, float):
        return str(item)
    return gap_text(item) if name == "gap" else f"{item:,.0f}" if name == "cost" else f"{item:.4g}"
