"""Small clears a second beside an empty FastAPI route, and jobs while workers are killed. All on loopback.

scripts/benchmark load [--parts rate kills] [--seconds 1] [--connections 8] [--jobs 1000]
"""

import argparse
import asyncio
import json
import random
import socket
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import NamedTuple

import psutil

from benchmarks.server import HOST, call, post, service_process
from benchmarks.timing import describe_machine, print_header, print_row

TARGET_SHARE = 0.1
TURNS = 7
WORKERS = 2
KILL_SECONDS = 1.5
EMPTY_ROUTE = """
import socket, sys, fastapi, uvicorn
app = fastapi.FastAPI()
@app.get("/")
async def empty():
    return {}
uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([socket.socket(fileno=int(sys.argv[1]))])
"""
_numbers = count()


class Run(NamedTuple):
    rate: float
    p99_ms: float
    cpu_ms: float  # of the server, for one request
    errors: int


def three_buses(load_mw: float) -> dict:
    """The line from 1 to 3 is congested for any load from 91 to 179 MW, and the prices are then 10, 30 and 50."""
    lines = [{"id": a + b, "from_bus": a, "to_bus": b, "reactance": 0.1} for a, b in ("12", "23", "13")]
    lines[2]["limit"] = 60
    offers = [
        {"id": f"G{bus}", "bus": bus, "curve": {"type": "blocks", "blocks": [{"mw": 200, "price": price}]}}
        for bus, price in (("1", 10), ("2", 30))
    ]
    network = {"buses": [{"id": bus} for bus in "123"], "lines": lines}
    return {"market": {"network": network, "offers": offers, "loads": [{"id": "L", "bus": "3", "mw": load_mw}]}}


def is_right(result: dict, load_mw: float) -> bool:
    found = [result["totals"]["cost"], *(bus["price"] for bus in result["buses"])]
    return all(abs(a - b) < 1e-6 for a, b in zip(found, [50 * load_mw - 3600, 10, 30, 50], strict=True))


def clear_message(template: bytes = json.dumps(three_buses(-1)).encode()) -> bytes:
    """A market that was never sent before."""
    body = template.replace(b"-1", b"%.5f" % (100 + next(_numbers) / 1e5))
    return b"POST /clear HTTP/1.1\r\nHost: local\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body)


def empty_message() -> bytes:
    return b"GET / HTTP/1.1\r\nHost: local\r\n\r\n"


async def keep_asking(port: int, message: Callable[[], bytes], until: float) -> list[tuple[float, bool]]:
    """One connection's requests, each timed. A bare client, so that the server is what sets the pace."""
    reader, writer = await asyncio.open_connection(HOST, port)
    timed = []
    while (start := time.perf_counter()) < until:
        writer.write(message())
        head = await reader.readuntil(b"\r\n\r\n")
        await reader.readexactly(int(head.partition(b"content-length: ")[2].partition(b"\r")[0]))
        timed.append((time.perf_counter() - start, head.startswith(b"HTTP/1.1 200")))
    writer.close()
    return timed


def measure(port: int, server: psutil.Process, message: Callable[[], bytes], options: argparse.Namespace) -> Run:
    async def all_connections(seconds: float) -> list[tuple[float, bool]]:
        until = time.perf_counter() + seconds
        askers = asyncio.gather(*(keep_asking(port, message, until) for _ in range(options.connections)))
        return [each for timed in await asyncio.wait_for(askers, seconds + 60) for each in timed]

    asyncio.run(all_connections(0.5))
    start, cpu = time.perf_counter(), sum(server.cpu_times()[:2])
    timed = asyncio.run(all_connections(options.seconds))
    seconds, cpu = time.perf_counter() - start, sum(server.cpu_times()[:2]) - cpu
    p99 = statistics.quantiles([latency for latency, _ in timed], n=100)[-1]
    return Run(len(timed) / seconds, 1000 * p99, 1000 * cpu / len(timed), sum(not is_ok for _, is_ok in timed))


@contextmanager
def empty_route() -> Iterator[tuple[int, psutil.Process]]:
    with socket.create_server((HOST, 0)) as listener:
        command = [sys.executable, "-c", EMPTY_ROUTE, str(listener.fileno())]
        # In a session of its own, as the API is, since Linux shares the CPU out by session.
        with subprocess.Popen(command, pass_fds=[listener.fileno()], start_new_session=True) as server:
            try:
                call(listener.getsockname()[1], "GET", "/")
                yield listener.getsockname()[1], psutil.Process(server.pid)
            finally:
                server.terminate()


def part(supervisor: int, role: str) -> psutil.Process | None:
    for child in psutil.Process(supervisor).children():
        with suppress(psutil.Error):
            if role in child.cmdline():
                return child
    return None


def fill_workers(port: int) -> str:
    """Posts a sweep that outlasts the measurement, and returns its id once it runs."""
    paths = "/market/loads/L/mw", "/market/offers/G1/fixed_cost"
    factors = [100 + step / 20 for step in range(1000)]
    axes = [{"vary": [{"name": f"axis {n}", "path": path, "values": factors}]} for n, path in enumerate(paths)]
    sweep = {"study": {"model": "clear", **three_buses(100)}, "axes": axes}
    job = json.loads(post(port, "/sweep", json.dumps(sweep).encode()))["id"]
    if json.loads(call(port, "GET", f"/jobs/{job}", wait=3))["status"] != "running":
        raise SystemExit("The sweep that should fill the workers is not running.")
    return job


def rate(options: argparse.Namespace) -> bool:
    with empty_route() as empty, service_process(WORKERS) as (port, supervisor):
        if not is_right(json.loads(post(port, "/clear", json.dumps(three_buses(120)).encode())), 120):
            raise SystemExit("The market cleared wrongly.")
        api, passed = part(supervisor, "api"), True
        print_header("Small clears", "Workers", "Route", "A second", "Share", "99th percentile, ms", "CPU ms", "Errors")
        for state in ("idle", "full"):
            if state == "full":
                fill_workers(port)
            # In turns, since the machine's speed drifts. The turn with the median share is shown.
            turns = [
                (measure(*empty, empty_message, options), measure(port, api, clear_message, options))
                for _ in range(TURNS)
            ]
            peer, ours = sorted(turns, key=lambda turn: turn[1].rate / turn[0].rate)[TURNS // 2]
            ours = ours._replace(errors=sum(run.errors for _, run in turns))
            for name, run in (("empty", peer), ("`/clear`", ours)):
                figures = f"{run.rate:,.0f}", f"{run.rate / peer.rate:.3f}", f"{run.p99_ms:.1f}", f"{run.cpu_ms:.3f}"
                print_row(state, name, *figures, str(run.errors))
            passed &= ours.errors == 0 and ours.rate >= TARGET_SHARE * peer.rate
    return passed


def keep_killing(supervisor: int, done: threading.Event, victims: list[str]) -> None:
    """A computing process twice, then the whole worker. One that is still starting is left to start."""
    while not done.wait(0.2):
        with suppress(psutil.Error):
            if (worker := part(supervisor, "worker")) and (processes := worker.children()):
                if done.wait(random.uniform(0, KILL_SECONDS)):
                    return
                kind = "worker" if len(victims) % 3 == 2 else "process"
                (worker if kind == "worker" else random.choice(processes)).kill()
                victims.append(kind)


def kills(options: argparse.Namespace) -> bool:
    done, victims, loads = threading.Event(), [], [100 + 50 * n / options.jobs for n in range(options.jobs)]
    with service_process(WORKERS) as (port, supervisor):
        killer = threading.Thread(target=keep_killing, args=(supervisor, done, victims))
        killer.start()
        try:
            start, ids = time.monotonic(), []
            for load in loads:
                ids.append(json.loads(post(port, "/clear/jobs", json.dumps(three_buses(load)).encode()))["id"])
                time.sleep(0.01)  # so that the posting outlasts several kills
        finally:
            done.set()
            killer.join()
        deadline = time.monotonic() + 300
        jobs = [json.loads(call(port, "GET", f"/jobs/{job}", wait=int(deadline - time.monotonic()))) for job in ids]
        seconds = time.monotonic() - start
    right = sum(bool(job["result"]) and is_right(job["result"], load) for job, load in zip(jobs, loads, strict=True))
    print(
        f"\n{right:,} of {len(jobs):,} jobs ended right in {seconds:.0f} s, through {victims.count('process')}",
        f"kills of a computing process and {victims.count('worker')} of the worker.",
        f"{sum(job['attempts'] > 1 for job in jobs)} took more than one attempt.",
    )
    return right == len(jobs) and bool(victims)


def main() -> None:
    parts = {"rate": rate, "kills": kills}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seconds", type=float, default=1, help="of each measurement of a rate")
    parser.add_argument("--connections", type=int, default=8)
    parser.add_argument("--jobs", type=int, default=1000)
    options = parser.parse_args()
    print(describe_machine("fastapi", "uvicorn"))
    if missed := [name for name in options.parts if not parts[name](options)]:
        raise SystemExit(f"Missed the target of: {', '.join(missed)}")


if __name__ == "__main__":
    main()
