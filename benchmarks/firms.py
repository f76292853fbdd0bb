"""Equilibria of firms with fleets: a real order book, a large pool, a year of a merger, and PGLib grids.

Each time is also given in clearing studies of the same market. The exit status is 1 if a target is missed.
"""

import argparse
import json
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gridclear
from benchmarks.cases import market_json
from benchmarks.periods import pool_market, run_job
from benchmarks.sweep import load_profile
from benchmarks.timing import (
    Failure,
    best_in_turns,
    describe_machine,
    in_child,
    peak_memory_mb,
    print_header,
    print_row,
)
from gridclear.parsing import parse
from gridclear.studies.registry import study_named

PARTS = ("book", "pool", "year", "grids")
CASES = ("118_ieee", "500_goc__api", "1354_pegase", "2000_goc")
COLUMNS = ("Answer", "Proven", "Largest regret, % of profit", "Seconds", "Clearings", "Peak MB")
BOOK_SECONDS, POOL_CLEARINGS, YEAR_SECONDS = 10, 20, 300
GRID_SECONDS, GRID_MB, REGRET = 120, 1000, 0.01
FIRMS, ELASTICITY, CAP = 6, 0.2, 3000


def _studied(request: dict[str, Any]) -> Any:
    """A function that runs the request, once it is validated."""
    study = study_named(request["model"])
    checked = parse(study.request, json.dumps(request).encode())
    return lambda: study.run(checked)


def _solve(request: dict[str, Any]) -> Iterator[tuple[Any, float, float, float] | None]:
    run, clear = _studied(request), _studied({"model": "clear", "market": request["market"]})
    (clearing, _), _ = best_in_turns(clear, lambda: None)
    yield None
    start = time.perf_counter()
    result = run()
    seconds, memory = time.perf_counter() - start, peak_memory_mb()
    yield result.to_dict(), seconds, seconds / clearing, memory


def _row(name: str, request: dict[str, Any], most_seconds: float) -> Iterator[str]:
    if isinstance(runs := in_child(_solve, request, time_limit=3 * GRID_SECONDS), Failure):
        yield f"{name}: {runs.cause}"
        return
    result, seconds, clearings, memory = runs[0]
    if "status" in result:
        rows = (result["closest"] or result["equilibria"][0])["players"]
        # A regret of a cent an hour is none, even of a firm that earns nothing.
        regret = max((np.inf if row["regret"] is None else row["regret"]) / max(abs(row["profit"]), 1) for row in rows)
    else:
        rows, regret = result["financial"]["owners"] + result["physical"]["owners"], 0.0
    proven, answer = sum(row["proof"] == "global" for row in rows), result.get("status", "screens")
    figures = f"{proven} of {len(rows)}", f"{100 * regret:.3f}", f"{seconds:.1f}", f"{clearings:,.0f}", f"{memory:.0f}"
    print_row(name, answer + " (time limit)" * result["timed_out"], *figures)
    if answer == "not_found" or proven < len(rows) or regret > REGRET or seconds > most_seconds or memory > GRID_MB:
        yield f"{name}: not proven to {REGRET:.0%} within {most_seconds} s and {GRID_MB} MB"


def order_book(path: str | None) -> Iterator[str]:
    if not path:
        return
    market, capacity = json.loads(Path(path).read_text())["market"], Counter[str]()
    for offer in market["offers"]:
        capacity[offer["owner"]] += sum(block["mw"] for block in offer["curve"]["blocks"])
    print_header(f"An order book of {len(capacity)} owners", "Study", *COLUMNS)
    yield from _row("Screens of all", {"model": "market_power", "market": market}, BOOK_SECONDS)
    largest = [{"id": owner} for owner, _ in capacity.most_common(FIRMS)]
    games = {"Cournot": {"model": "cournot"}}
    games |= {name: {"model": "supply_function", "strategy": name} for name in ("free", "firm_markup")}
    for who, players in (("six largest", largest), ("all", None)):
        for name, game in games.items():
            yield from _row(f"{name}, {who}", {**game, "market": market, "players": players}, BOOK_SECONDS)


def large_pool() -> Iterator[str]:
    year = pool_market(10, [1.0])
    market = {name: [{**unit, "profile": None} for unit in year[name]] for name in ("offers", "loads")}
    market_request = {"market": market | {"rules": {"price_cap": CAP}}}
    free, clear = (
        _studied(market_request | each)
        for each in ({"model": "supply_function", "strategy": "free"}, {"model": "clear"})
    )
    (game, result), (clearing, _) = best_in_turns(free, clear)
    print_header(
        "Free offers of 10 firms with 1,000 blocks", "Equilibria", "The game, ms", "A clearing, ms", "Clearings"
    )
    print_row(str(len(result["equilibria"])), f"{1e3 * game:.1f}", f"{1e3 * clearing:.1f}", f"{game / clearing:.1f}")
    if game > POOL_CLEARINGS * clearing:
        yield f"the pool takes {game / clearing:.0f} clearings, not {POOL_CLEARINGS}"


def merger_year() -> Iterator[str]:
    market = pool_market(10, load_profile(8760)) | {"rules": {"price_cap": CAP}}
    request = {"market": market, "strategy": "free", "parts": [], "merger": {"owners": ["F0", "F1"]}}
    job, plain = run_job("/market-power", request, 2, table="periods"), run_job("/clear/jobs", {"market": market}, 2)
    print_header("A merger in that pool over a year, two workers", "Seconds", "Clearings", "Result, MB", "Worker, MB")
    print_row(
        f"{job.seconds:.0f}",
        f"{job.seconds / plain.seconds:.0f}",
        f"{job.result_mb:.0f}",
        f"{job.peaks['worker']:,.0f}",
    )
    if job.seconds > YEAR_SECONDS:
        yield f"the year takes {job.seconds:.0f} s, not {YEAR_SECONDS}"


def dealt(case: str) -> dict[str, Any]:
    """All units go in turn, largest first, to six firms. Loads are elastic at the mean competitive price."""
    market = market_json(case)
    for place, offer in enumerate(sorted(market["offers"], key=lambda offer: -offer["max_mw"])):
        offer["owner"] = f"F{place % FIRMS + 1}"
    elastic = {"reference_price": gridclear.clear(market).table("buses")["price"].mean(), "elasticity": ELASTICITY}
    return market | {"rules": market.get("rules", {}) | {"elastic_loads": elastic}}


def grids(cases: list[str], tolerance: float) -> Iterator[str]:
    print_header(f"Six firms' markups, at a tolerance of {tolerance:g}", "Case", *COLUMNS)
    for case in cases:
        game = {"model": "supply_function", "strategy": "firm_markup", "tolerance": tolerance}
        yield from _row(case, game | {"market": dealt(case), "time_limit": GRID_SECONDS}, GRID_SECONDS)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.firms", description=__doc__)
    parser.add_argument("--parts", nargs="+", default=PARTS, choices=PARTS)
    parser.add_argument("--book", metavar="FILE", help="an exchange's hour as a market, with owners and blocks")
    parser.add_argument("--cases", nargs="+", default=CASES, help="PGLib names")
    parser.add_argument("--tolerance", type=float, default=REGRET, help="for the grids")
    options = parser.parse_args()

    print(describe_machine("gridclear"), flush=True)
    checks = {"book": order_book(options.book), "pool": large_pool(), "year": merger_year()}
    checks["grids"] = grids(options.cases, options.tolerance)
    missed = [f"- Missed: {miss}" for part in options.parts for miss in checks[part]]
    print("", *missed or ["No target that was measured is missed."], sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
