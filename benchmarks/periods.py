"""Times days and years: coupled days beside PyPSA and HiGHS alone, and long horizons through a real service.

A job's time runs from sending the request to the last byte of its result. The exit status is 1 if a cost differs or a
target is missed. Memory is read from /proc, and so only on Linux.
"""

import argparse
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from http.client import HTTPConnection
from typing import Any, NamedTuple

import numpy as np
import orjson
import psutil

import gridclear
from benchmarks.cases import market_json, validated
from benchmarks.days import by_bare_highs, by_pypsa, coupled_market, over_hours
from benchmarks.server import HOST, call, service_process
from benchmarks.sweep import load_profile, run_sweep
from benchmarks.timing import Failure, best_run, describe_machine, in_child, peak_memory_mb, print_header, print_row

PARTS = ("days", "year", "pool", "growth", "large")
COST_TOLERANCE = 1e-6
DAY_RATIOS, ROUND_TRIP_RATIOS, SCIGRID_RATIO = {"1354_pegase": 20}, {"1354_pegase": 10}, 5
POOL_SECONDS, GROWTH, MOST_MB = 30, 12, 2000
ROLLING = {"rolling": {"window_hours": 24, "look_ahead_hours": 12}}


class Job(NamedTuple):
    seconds: float
    result_mb: float
    cost: float
    peaks: dict[str, float]  # MB, the most of any process of each kind
    table_seconds: float  # for the long table of prices, or of the owners


def run_job(route: str, request: dict[str, Any], workers: int = 1, runs: int = 1, table: str | None = None) -> Job:
    """The best of some runs on a new service, after a short job that loads the solvers. None is cached."""
    peaks: dict[str, float] = {}
    clearing = "competitive/" * (route != "/clear/jobs")
    table = table or ("structure/owners/series" if clearing else "buses/series")
    with service_process(workers) as (port, supervisor):
        call(port, "POST", "/clear/jobs", orjson.dumps({"market": coupled_market("30_ieee")}), wait=60)
        ended = threading.Event()
        watch = threading.Thread(target=_watch_memory, args=(supervisor, peaks, ended))
        watch.start()
        try:
            timed = [_posted(port, route, request, run) for run in range(runs)]
            seconds, size, job = min(timed)
            start = time.perf_counter()
            _streamed(port, "GET", f"/jobs/{job}/tables/{table}")
            table_seconds = time.perf_counter() - start
            header, row = call(port, "GET", f"/jobs/{job}/tables/{clearing}totals").decode().split()
        finally:
            ended.set()
            watch.join()
    return Job(seconds, size / 1e6, float(row.split(",")[header.split(",").index("cost")]), peaks, table_seconds)


def _posted(port: int, route: str, request: dict[str, Any], run: int) -> tuple[float, int, str]:
    first, *rest = request["market"]["periods"]
    body = orjson.dumps(request | {"market": request["market"] | {"periods": [first | {"id": f"run {run}"}, *rest]}})
    start = time.perf_counter()
    head, size = _streamed(port, "POST", route, body)
    if b'"status":"succeeded"' not in head:
        raise SystemExit(f"The job did not succeed: {head[:800]!r}")
    return time.perf_counter() - start, size, head.split(b'"')[3].decode()


def _streamed(port: int, method: str, route: str, body: bytes | None = None) -> tuple[bytes, int]:
    """A reply's first bytes and its size."""
    with closing(HTTPConnection(HOST, port, timeout=900)) as connection:
        connection.request(method, route, body, {"Prefer": "wait=600"})
        reply = connection.getresponse()
        head = reply.read(2000)
        return head, len(head) + sum(map(len, iter(lambda: reply.read(2**20), b"")))


def _watch_memory(supervisor: int, peaks: dict[str, float], ended: threading.Event) -> None:
    """A worker's process may be replaced once it has grown, so each is looked at while it lives."""
    while not ended.wait(0.2):
        for process in psutil.Process(supervisor).children(recursive=True):
            with suppress(psutil.Error, OSError):
                command = " ".join(process.cmdline())
                kind = "Redis" if "gridclear_service" not in command else "worker" if " worker " in command else "API"
                peaks[kind] = max(peaks.get(kind, 0.0), peak_memory_mb(process.pid) if command else 0.0)


def _peer(runs: list[Any] | Failure) -> tuple[float, float]:
    return (np.nan, np.nan) if isinstance(runs, Failure) else min(runs)


def compare_days(options: argparse.Namespace) -> Iterator[str]:
    """Like the other parts, this prints a table and yields each missed target."""
    columns = "gridclear", "PyPSA", "Times as fast", "As a job", "HiGHS alone", "Times as fast", "Cost"
    print_header("A coupled day, seconds", "Case", *columns)
    for case in [*options.cases, *filter(None, [options.scigrid])]:
        is_folder = case == options.scigrid
        with warnings.catch_warnings(action="ignore"):
            market = gridclear.read(case, periods="all") if is_folder else validated(coupled_market(case))
        ours, result = best_run(lambda market=market: market, gridclear.clear)
        job = run_job("/clear/jobs", {"market": market.model_dump(exclude_defaults=True)}, runs=3)
        pypsa, pypsa_cost = _peer(in_child(by_pypsa, case, is_folder, time_limit=options.time_limit))
        bare, bare_cost = (
            (np.nan, job.cost) if is_folder else _peer(in_child(by_bare_highs, case, time_limit=options.time_limit))
        )
        name, cost = "scigrid-de" if is_folder else case, result["totals"]["cost"]
        gap = float(np.max(np.abs(np.array([job.cost, pypsa_cost, bare_cost]) / cost - 1)))
        figures = (
            f"{each:.2f}".replace("nan", "-")
            for each in (ours, pypsa, pypsa / ours, job.seconds, bare, bare / job.seconds)
        )
        print_row(name, *figures, f"{cost:,.2f}, to {gap:.0e}")
        if not gap <= COST_TOLERANCE:
            yield f"{name}: the costs differ by {gap:.1e}"
        if pypsa / ours < (wanted := SCIGRID_RATIO if is_folder else DAY_RATIOS.get(case, 0)):
            yield f"{name}: {pypsa / ours:.1f} times as fast as PyPSA, not {wanted}"
        if bare / job.seconds < ROUND_TRIP_RATIOS.get(case, 0):
            yield f"{name}: the job is {bare / job.seconds:.1f} times as fast as HiGHS, not {ROUND_TRIP_RATIOS[case]}"


def compare_year() -> Iterator[str]:
    market, factors = market_json("118_ieee"), load_profile(8760)
    print_header("8,760 separate hours on 118_ieee, seconds", "Workers", "Periods", "A sweep", "Times as fast", "Cost")
    for workers in (1, 2):
        job = run_job("/clear/jobs", {"market": over_hours(market, factors)}, workers, runs=2)
        sweep = min(run_sweep(market, factors, workers) for _ in range(2))
        gap, ratio = abs(sum(sweep.costs) / job.cost - 1), sweep.seconds / job.seconds
        print_row(str(workers), f"{job.seconds:.2f}", f"{sweep.seconds:.2f}", f"{ratio:.2f}", f"to {gap:.0e}")
        if ratio < 1 or not gap <= COST_TOLERANCE:
            yield f"a year with {workers} workers is {ratio:.2f} times as fast as a sweep, with costs {gap:.0e} apart"


def pool_market(owners: int, factors: Sequence[float]) -> dict[str, Any]:
    """A thousand units of one block each, of which a fifth follow the wind."""
    rng = np.random.default_rng(0)
    sizes, prices = rng.uniform(20, 200, 1000).round().tolist(), rng.uniform(0, 120, 1000).round(2).tolist()
    offers = [
        {
            "id": f"G{unit}",
            "owner": f"F{unit % owners}",
            "curve": {"type": "blocks", "blocks": [{"mw": mw, "price": price}]},
        }
        | ({} if unit % 5 else {"profile": "wind"})
        for unit, (mw, price) in enumerate(zip(sizes, prices, strict=True))
    ]
    market = over_hours({"offers": offers, "loads": [{"id": "L", "mw": 0.75 * sum(sizes)}]}, factors)
    market["profiles"].append({"id": "wind", "factors": rng.random(len(factors)).round(3).tolist()})
    return market


def _print_jobs(title: str) -> None:
    print_header(title, "Market", "Seconds", "Result, MB", "A long table, s", "Worker, MB", "API, MB", "Redis, MB")


def _print_job(name: str, job: Job) -> None:
    peaks = (f"{job.peaks[kind]:,.0f}" for kind in ("worker", "API", "Redis"))
    print_row(name, f"{job.seconds:.1f}", f"{job.result_mb:,.0f}", f"{job.table_seconds:.1f}", *peaks)


def time_pool() -> Iterator[str]:
    _print_jobs("A year of a pool of 1,000 units with its structure screens, two workers")
    for owners in (12, 1000):
        job = run_job("/market-power", {"market": pool_market(owners, load_profile(8760)), "parts": ["structure"]}, 2)
        _print_job(f"{owners:,} owners", job)
        if job.seconds > POOL_SECONDS:
            yield f"a year of the pool with {owners} owners takes {job.seconds:.0f} s, not {POOL_SECONDS}"


def compare_growth() -> Iterator[str]:
    _print_jobs("Ten times the periods on 118_ieee, one worker")
    for name, hours in (("separate", 8760), ("rolling", 876)):
        jobs = []
        for factors in (load_profile(hours), load_profile(10 * hours)):
            rolling = coupled_market("118_ieee", factors, cyclic=False) | {"rules": ROLLING}
            market = rolling if name == "rolling" else over_hours(market_json("118_ieee"), factors)
            jobs.append(run_job("/clear/jobs", {"market": market}))
            _print_job(f"{len(factors):,} hours, {name}", jobs[-1])
        small, large = jobs
        growths = {"time": large.seconds / small.seconds} | {
            kind: mb / small.peaks[kind] for kind, mb in large.peaks.items()
        }
        yield from (f"{name}: {what} grows {times:.1f} times" for what, times in growths.items() if times > GROWTH)


def measure_large() -> Iterator[str]:
    _print_jobs("A year on 1354_pegase, two workers")
    factors = load_profile(8760)
    markets = {"separate": over_hours(market_json("1354_pegase"), factors)}
    markets["rolling"] = coupled_market("1354_pegase", factors, cyclic=False) | {"rules": ROLLING}
    for name, market in markets.items():
        _print_job(name, job := run_job("/clear/jobs", {"market": market}, workers=2))
        yield from (f"{name}: {kind} holds {mb:,.0f} MB" for kind, mb in job.peaks.items() if mb > MOST_MB)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.periods", description=__doc__)
    parser.add_argument("--parts", nargs="+", default=PARTS, choices=PARTS)
    parser.add_argument(
        "--cases", nargs="*", default=["118_ieee", "1354_pegase"], help="PGLib names, with linear costs"
    )
    parser.add_argument("--scigrid", metavar="FOLDER", help="PyPSA's scigrid-de example, as CSV files")
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for a peer's run")
    options = parser.parse_args()

    print(describe_machine("gridclear", "PyPSA", "highspy"), flush=True)
    checks = {"days": compare_days(options), "year": compare_year(), "pool": time_pool()}
    checks |= {"growth": compare_growth(), "large": measure_large()}
    missed = [f"- Missed: {miss}" for part in options.parts for miss in checks[part]]
    print("", *missed or ["No cost differs, and no target that was measured is missed."], sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
