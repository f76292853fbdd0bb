"""Equilibria and best responses on PGLib grids. The exit status is 1 if a target is missed."""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic_core import to_json

from benchmarks.bid_scan import SCANNERS, scan
from benchmarks.cases import market_json, validated
from benchmarks.peers import Solved, run_peer
from benchmarks.timing import (
    Failure,
    best_run,
    describe_machine,
    in_child,
    milliseconds,
    peak_memory_mb,
    print_header,
    print_row,
)
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.engine.games.game import Game
from gridclear.engine.games.mixture import Mixture
from gridclear.engine.games.response.best_response import Effort, Response, best_response
from gridclear.engine.games.strategies.multiplier import Multipliers
from gridclear.engine.model.market import Kind, Market
from gridclear.parsing import parse
from gridclear.studies.conversion import to_engine
from gridclear.studies.supply_function import STUDY

CASES = ("24_ieee_rts__api", "73_ieee_rts", "118_ieee", "300_ieee", "500_goc__api", "2000_goc")
SCAN_CASES = ("118_ieee", "2000_goc")
PARTS = ("equilibria", "owners", "response")
COLUMNS = ("Status", "Profiles", "Seconds", "Largest regret (% of profit)", "Regrets proven", "Peak MB")

SECONDS, REGRET, MEMORY_MB = 60, 0.01, 1000
SCAN_POINTS, SCAN_RATIO = 100, 500
PEER_TOLERANCE = 1e-5  # of a profit: what the peers' interior-point methods leave


def by_size(market: Market) -> list[int]:
    """The offers, largest first."""
    return [int(unit) for unit in np.argsort(-market.units.max_mw[market.units.span(Kind.OFFER)], kind="stable")]


def largest_units() -> Iterator[str]:
    print_header("The eight largest units strategic", "Case", *COLUMNS)
    for case in CASES:
        market = market_json(case)
        players = [{"id": market["offers"][unit]["id"]} for unit in by_size(to_engine(validated(market)))[:8]]
        yield from solve(case, {"market": market, "players": players}, must_prove=True)


def five_owners() -> Iterator[str]:
    print_header("All units dealt to five owners, largest first, in up to 120 s", "Case", *COLUMNS)
    market = market_json("118_ieee")
    for place, unit in enumerate(by_size(to_engine(validated(market)))):
        market["offers"][unit]["owner"] = f"owner {place % 5 + 1}"
    yield from solve("118_ieee", {"market": market, "time_limit": 2 * SECONDS}, must_prove=False)


def solve(case: str, request: dict[str, Any], *, must_prove: bool) -> Iterator[str]:
    runs = in_child(_solve, to_json({"model": STUDY.model, **request}), time_limit=5 * SECONDS)
    if isinstance(runs, Failure):
        yield f"{case}: the search {runs.cause}"
        return
    result, seconds, memory = runs[0]
    answer = result["closest"] or result["equilibria"][0]
    players = answer["players"]
    # A regret of a cent an hour is none, even of a player that earns nothing.
    regret = max((np.inf if row["regret"] is None else row["regret"]) / max(abs(row["profit"]), 1.0) for row in players)
    proven = sum(row["proof"] == "global" for row in players)
    status = result["status"] + " (time limit)" * result["timed_out"]
    profiles = len(answer.get("support", [answer]))
    shown = f"{seconds:.1f}", f"{100 * regret:.4f}", f"{proven} of {len(players)}", f"{memory:.0f}"
    print_row(case, status, str(profiles), *shown)
    if must_prove and (seconds > SECONDS or regret > REGRET or proven < len(players) or memory > MEMORY_MB):
        yield f"{case}: not within {SECONDS} s and {MEMORY_MB} MB with every regret proven and at most {REGRET:.0%}"


def _solve(body: bytes) -> Iterator[tuple[Any, float, float] | None]:
    yield None
    start = time.perf_counter()
    result = STUDY.run(parse(STUDY.request, body))
    yield result, time.perf_counter() - start, peak_memory_mb()


def one_response() -> Iterator[str]:
    columns = ("gridclear (ms)", "Fastest peer", "Its scan (ms)", "Times faster", "Our profit", "The scan's")
    print_header(f"The largest unit's best response, beside a {SCAN_POINTS}-point scan", "Case", *columns)
    for case in SCAN_CASES:
        checked = validated(market_json(case))
        seconds, response = best_run(lambda checked=checked: to_engine(checked), _respond)  # type: ignore[misc]
        solves = {peer: run.seconds for peer in SCANNERS if isinstance(run := run_peer(peer, case, 60), Solved)}
        peer = min(solves, key=solves.__getitem__)
        points = in_child(scan, peer, case, SCAN_POINTS, time_limit=60)
        if isinstance(points, Failure):
            yield f"{case}: {peer}'s scan {points.cause}"
            continue
        total, profit = sum(point[0] for point in points), np.nanmax([point[1] for point in points])
        profits = f"{response.payoff:,.2f}", f"{profit:,.2f}"
        print_row(case, milliseconds(seconds), peer, milliseconds(total), f"{total / seconds:,.0f}", *profits)
        if total < SCAN_RATIO * seconds or not response.is_proven:
            yield f"{case}: not proven {SCAN_RATIO} times faster than the scan"
        if response.payoff < profit - PEER_TOLERANCE * abs(profit):
            yield f"{case}: the scan earns more"


def _respond(market: Market) -> Response:
    """From a loaded case, so the first clearing is timed too."""
    player = FirmTerms(market.units.owners[by_size(market)[0]])
    game = Game(Multipliers(Firms(dispatch(market), [player])))
    return best_response(game, game.firms[0], Mixture.pure(game.space.truth), Effort.FULL)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.games", description=__doc__)
    parser.add_argument("--parts", nargs="+", default=PARTS, choices=PARTS)
    checks = {"equilibria": largest_units(), "owners": five_owners(), "response": one_response()}
    parts = parser.parse_args().parts
    print(describe_machine("gridclear", "pyscipopt", *SCANNERS), flush=True)
    missed = [f"- Missed: {miss}" for part in parts for miss in checks[part]]
    print("", *missed or ["No target that was measured is missed."], sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
