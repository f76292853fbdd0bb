"""Times DC clearing beside PYPOWER, pandapower and PyPSA, and checks that the costs agree.

Each time is the best of up to 20 runs in 5 seconds. The exit status is 1 if a cost differs or a target is missed.
"""

import argparse
import itertools
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic_core import to_json

from benchmarks.cases import bus_count, market_json, validated
from benchmarks.peers import PEERS, NotSolved, Solved, dc_tables, run_peer
from benchmarks.server import post, running_service
from benchmarks.timing import (
    Failure,
    best_run,
    describe_machine,
    in_child,
    milliseconds,
    peak_memory_mb,
    print_header,
    print_row,
    timed_runs,
)
from gridclear.engine.clearing.clear import clear
from gridclear.engine.model.market import Kind
from gridclear.parsing import parse
from gridclear.studies.clearing import STUDY
from gridclear.studies.conversion import to_engine

CASES = ("118_ieee", "300_ieee", "1354_pegase", "2000_goc", "2869_pegase", "9241_pegase", "10000_goc")
PARTS = ("engine", "http", "pool", "memory")
POOL_BLOCKS = (1_000, 10_000, 100_000)
BLOCKS_PER_UNIT = 10

COST_TOLERANCE = 1e-6
ENGINE_RATIO, ENGINE_FROM_BUSES = 50, 1354
HTTP_RATIO, HTTP_FROM_BUSES = 20, 300
HTTP_TO_BUSES = 3000  # PYPOWER fails on the larger cases
POOL_GROWTH = 2  # the most that time over n log n may grow from one size to the next
MEMORY_MB = 500

PeerRuns = dict[str, dict[str, Solved | Failure]]  # by case, then by peer


def compare_engine(peer_runs: PeerRuns, peers: list[str]) -> Iterator[str]:
    """Like the other parts, this prints a table and yields each missed target."""
    title = "Engine, from a loaded case (ms)"
    print_header(title, "Case", "gridclear", *peers, "Times faster than the fastest", "Cost", "Largest difference")
    for case, runs in peer_runs.items():
        seconds, cost = time_engine(market_json(case))
        solved = {peer: run for peer, run in runs.items() if isinstance(run, Solved)}
        gaps = {peer: abs(run.cost - cost) / max(abs(cost), 1.0) for peer, run in solved.items()}
        ratio = min((run.seconds / seconds for run in solved.values()), default=None)
        gap = f"{max(gaps.values()):.0e}" if gaps else "no peer solved it"
        print_row(case, milliseconds(seconds), *map(_shown, runs.values()), _times(ratio), f"{cost:,.2f}", gap)
        for peer in (peer for peer in gaps if not gaps[peer] <= COST_TOLERANCE):
            yield f"{case}: {peer}'s cost is {solved[peer].cost:,.2f} and ours is {cost:,.2f}"
        if ratio is not None and ratio < ENGINE_RATIO and bus_count(case) >= ENGINE_FROM_BUSES:
            yield f"{case}: the engine is {ratio:.1f} times faster than the fastest peer, not {ENGINE_RATIO}"


def time_engine(market: dict[str, Any]) -> tuple[float, float]:
    """Seconds, and MATPOWER's objective. Each run has new arrays, so that no factorisation is reused."""
    checked = validated(market)
    seconds, outcome = best_run(lambda: to_engine(checked), clear)
    return seconds, outcome.totals.cost - float(outcome.value[to_engine(checked).units.span(Kind.BID)].sum())


def compare_http(cases: Sequence[str]) -> Iterator[str]:
    title = "Uncached POST /clear on loopback (ms)"
    print_header(title, "Case", "Round trip", "PYPOWER's solve", "Times faster", "Reply (kB)")
    with running_service() as port:
        for case in cases:
            try:
                seconds, peer_seconds, reply = time_http(port, case)
            except NotSolved:
                continue
            ratio = peer_seconds / seconds
            print_row(
                case, milliseconds(seconds), milliseconds(peer_seconds), _times(ratio), f"{len(reply) / 1e3:,.0f}"
            )
            if ratio < HTTP_RATIO and bus_count(case) >= HTTP_FROM_BUSES:
                yield f"{case}: the round trip is {ratio:.1f} times faster than PYPOWER, not {HTTP_RATIO}"


def time_http(port: int, case: str) -> tuple[float, float, bytes]:
    """Our least seconds, PYPOWER's, and the reply. The two take turns, since the machine's speed drifts."""
    market, serial = market_json(case), itertools.count(1)
    fresh, solve = PEERS["PYPOWER"](dc_tables(case))

    def new_request() -> bytes:
        market["offers"][0]["fixed_cost"] = next(serial)  # No cache has seen it, and the work is the same.
        return to_json({"market": market})

    ours, theirs = [], []
    for seconds, _ in timed_runs(fresh, solve):
        theirs.append(seconds)
        # The first finds the processor's caches cold.
        ours += itertools.islice(timed_runs(new_request, lambda body: post(port, "/clear", body)), 2)
    seconds, reply = min(ours)
    return seconds, min(theirs), reply


def scale_pool() -> Iterator[str]:
    print_header("Pools", "Blocks", "Engine (ms)", "ns / (n log2 n)", "From JSON to JSON (ms)")
    last = math.inf
    for blocks in POOL_BLOCKS:
        market = random_pool(blocks)
        seconds, _ = time_engine(market)
        whole, _ = best_run(lambda market=market: to_json({"market": market}), answer)  # type: ignore[misc]
        scaled = seconds * 1e9 / (blocks * math.log2(blocks))
        print_row(f"{blocks:,}", milliseconds(seconds), f"{scaled:.1f}", milliseconds(whole))
        if scaled > POOL_GROWTH * last:
            yield f"a pool of {blocks:,} blocks takes {scaled / last:.1f} times what n log n predicts"
        last = scaled


def random_pool(blocks: int) -> dict[str, Any]:
    random = np.random.default_rng(0)

    def unit(name: str, direction: int) -> dict[str, Any]:
        sizes = random.uniform(1, 50, BLOCKS_PER_UNIT).tolist()
        prices = np.sort(random.uniform(0, 200, BLOCKS_PER_UNIT))[::direction].tolist()
        steps = [{"mw": mw, "price": price} for mw, price in zip(sizes, prices, strict=True)]
        return {"id": name, "curve": {"type": "blocks", "blocks": steps}}

    each_side = range(blocks // BLOCKS_PER_UNIT // 2)
    return {"offers": [unit(f"S{n}", 1) for n in each_side], "bids": [unit(f"B{n}", -1) for n in each_side]}


def answer(body: bytes) -> bytes:
    return STUDY.run(parse(STUDY.request, body)).to_json()


def measure_memory(case: str) -> Iterator[str]:
    print_header("Peak memory of a new process (MB)", "Case", "After imports", "After a request, from JSON to JSON")
    peaks = in_child(_memory_peaks, json.dumps({"market": market_json(case)}).encode(), time_limit=300)
    if isinstance(peaks, Failure):
        yield f"{case}: the memory run {peaks.cause}"
        return
    print_row(case, *(f"{peak:.0f}" for peak in peaks))
    if peaks[-1] >= MEMORY_MB:
        yield f"{case}: clearing takes {peaks[-1]:.0f} MB, not under {MEMORY_MB}"


def _memory_peaks(body: bytes) -> Iterator[float | None]:
    yield None
    yield peak_memory_mb()
    answer(body)
    yield peak_memory_mb()


def _shown(run: Solved | Failure) -> str:
    return milliseconds(run.seconds) if isinstance(run, Solved) else run.cause


def _times(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio:,.0f}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clearing", description=__doc__)
    parser.add_argument("--cases", nargs="+", default=CASES, help="PGLib names; memory is measured on the largest")
    parser.add_argument("--peers", nargs="*", default=list(PEERS), choices=PEERS)
    parser.add_argument("--parts", nargs="+", default=PARTS, choices=PARTS)
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for one solve by a peer")
    options = parser.parse_args()
    cases, parts = options.cases, options.parts
    peers = options.peers if "engine" in parts else []

    print(describe_machine("gridclear", *peers), flush=True)
    peer_runs = {case: {peer: run_peer(peer, case, options.time_limit) for peer in peers} for case in cases}
    checks = {
        "engine": compare_engine(peer_runs, peers),
        "http": compare_http([case for case in cases if bus_count(case) <= HTTP_TO_BUSES]),
        "pool": scale_pool(),
        "memory": measure_memory(max(cases, key=bus_count)),
    }
    missed = [f"- Missed: {miss}" for part in parts for miss in checks[part]]
    print("", *missed or ["No cost differs, and no target that was measured is missed."], sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
