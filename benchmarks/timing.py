"""Timing, child processes with a time limit, and Markdown tables."""

import math
import multiprocessing
import os
import platform
import resource
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

InputT = TypeVar("InputT")
OutputT = TypeVar("OutputT")

MAX_RUNS = 20
MAX_TURNS = 100
BUDGET_SECONDS = 5.0
LOAD_SECONDS = 300.0


class Failure(NamedTuple):
    cause: str


def timed_runs(prepare: Callable[[], InputT], run: Callable[[InputT], OutputT]) -> Iterator[tuple[float, OutputT]]:
    """Seconds and output of each run, until the budget is spent. Each gets a fresh input, which is not timed."""
    deadline = time.perf_counter() + BUDGET_SECONDS
    for _ in range(MAX_RUNS):
        prepared = prepare()
        start = time.perf_counter()
        output = run(prepared)
        yield time.perf_counter() - start, output
        if time.perf_counter() > deadline:
            return


def best_run(prepare: Callable[[], InputT], run: Callable[[InputT], OutputT]) -> tuple[float, OutputT]:
    """The fastest run, which is the one least disturbed by other work on the machine."""
    return min(timed_runs(prepare, run), key=lambda timed: timed[0])


def best_in_turns(
    first: Callable[[], InputT], second: Callable[[], OutputT]
) -> tuple[tuple[float, InputT], tuple[float, OutputT]]:
    """The least processor seconds of each, and its output. They take turns, so that other work slows both alike."""
    deadline, least = time.process_time() + BUDGET_SECONDS, [math.inf, math.inf]
    for _ in range(MAX_TURNS):
        start = time.process_time()
        first_output = first()
        middle = time.process_time()
        second_output = second()
        end = time.process_time()
        least = [min(least[0], middle - start), min(least[1], end - middle)]
        if end > deadline:
            break
    return (least[0], first_output), (least[1], second_output)


def in_child(work: Callable[..., Iterator[Any]], *arguments: object, time_limit: float) -> list[Any] | Failure:
    """What a generator yields in a new process. It yields None once loaded; each later item has the time limit."""
    context = multiprocessing.get_context("spawn")  # A fork could hang in a solver that has run here.
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_send_all, args=(sender, work, arguments), daemon=True)
    child.start()
    sender.close()
    items: list[Any] = []
    try:
        while receiver.poll(time_limit if items else LOAD_SECONDS):
            if isinstance(item := receiver.recv(), Failure):
                return item
            items.append(item)
        return items[1:] or Failure(f"over {time_limit:g} s" if items else "did not load")
    except EOFError:
        child.join()
        return items[1:] if child.exitcode == 0 else Failure(f"crashed ({child.exitcode})")
    finally:
        child.kill()
        child.join()
        receiver.close()


def _send_all(sender: Connection, work: Callable[..., Iterator[Any]], arguments: tuple[object, ...]) -> None:
    with Path(os.devnull).open("w") as nowhere:  # Native solvers print past Python's streams.
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
    try:
        for item in work(*arguments):
            sender.send(item)
    except Exception as error:
        sender.send(Failure(f"fails ({type(error).__name__})"))


def peak_memory_mb(process: int | str = "self") -> float:
    """The most that a process has held. On Linux, getrusage would count its parent's peak too."""
    if peak := _proc_field(f"/proc/{process}/status", "VmHWM"):
        return int(peak.split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def describe_machine(*packages: str) -> str:
    processor = _proc_field("/proc/cpuinfo", "model name") or platform.machine()
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    return f"{processor}, one thread; Python {platform.python_version()}, {versions}."


def _proc_field(file: str, name: str) -> str | None:
    lines = Path(file).read_text().splitlines() if Path(file).exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), None)


def print_header(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |", flush=True)


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1e3:,.{2 if seconds < 0.01 else 1 if seconds < 0.1 else 0}f}"
