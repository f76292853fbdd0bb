"""Checks and times AC, losses and outages on PGLib cases, beside PGLib's baseline, PYPOWER and PyPSA.

Times are processor seconds, from a loaded case. The exit status is 1 if a cost differs or a target is missed.
"""

import argparse
import copy
import re
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import powerio
from pypower import idx_brch as br
from pypower import idx_bus as bus
from pypower import idx_cost as cost
from pypower import idx_gen as gen

from benchmarks.cases import case_names, case_path, market_json, validated
from benchmarks.peers import PEERS, Tables, dc_tables
from benchmarks.timing import Failure, describe_machine, in_child, peak_memory_mb, print_header, print_row
from gridclear.engine.clearing.clear import clear
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.model.topology import bridges
from gridclear.errors import GridclearError
from gridclear.studies.conversion import to_engine

AC_RATIOS = {"118_ieee": 7, "300_ieee": 7, "1354_pegase": 15}
SMALL_CASES = ("118_ieee", "300_ieee")
SECURE_RATIO = 20
BASELINE_TOLERANCE, COST_TOLERANCE = 1e-4, 1e-6
MEMORY_CASE, MEMORY_MB, PENALTY = "2869_pegase", 1000, 1000.0
SHEDDING_PRICE = 1000.0
RUNS, RUN_SECONDS = 5, 6.0
PEER_SECONDS = 600.0


def fastest(prepare: Callable[[], Any], run: Callable[[Any], Any]) -> tuple[float, Any]:
    """The best of a few runs, each on a fresh input."""
    seconds: list[float] = []
    while len(seconds) < RUNS and sum(seconds) < RUN_SECONDS:
        prepared, start = prepare(), time.process_time()
        output = run(prepared)
        seconds.append(time.process_time() - start)
    return min(seconds), output


def cleared(case: str, **rules: object) -> tuple[float, Outcome]:
    market = to_engine(validated(market_json(case) | {"rules": rules}))
    start = time.process_time()
    outcome = clear(market)
    return time.process_time() - start, outcome


def compare_baseline(cases: list[str]) -> Iterator[str]:
    """Like the other parts, this prints a table and yields each missed target."""
    text = (case_path("5_pjm").parent / "BASELINE.md").read_text()
    baseline = dict(re.findall(r"\| pglib_opf_case(\S+)(?: \| \S+){3} \| (\S+)", text))
    print_header("AC cost against PGLib's baseline", "Case", "Cost", "Baseline", "Difference", "Seconds")
    for case in cases:
        try:
            seconds, outcome = cleared(case, power_flow="ac")
        except GridclearError as error:
            yield f"{case}: {error.detail}"
            continue
        gap = outcome.totals.cost / float(baseline[case]) - 1
        print_row(case, f"{outcome.totals.cost:,.2f}", baseline[case], f"{gap:.0e}", f"{seconds:.2f}")
        if not abs(gap) <= BASELINE_TOLERANCE:
            yield f"{case}: the AC cost differs from the baseline by {gap:.1e}"


def compare_ac() -> Iterator[str]:
    title = "AC, with the clearing without limits that the efficiency loss needs (s)"
    print_header(title, "Case", "gridclear", "PYPOWER", "Times faster", "Cost difference", "Largest price difference")
    for case, target in AC_RATIOS.items():
        market = validated(market_json(case) | {"rules": {"power_flow": "ac"}})
        seconds, outcome = fastest(partial(to_engine, market), clear)
        runs = in_child(_pypower_ac, case, time_limit=PEER_SECONDS)
        if isinstance(runs, Failure):
            yield f"{case}: PYPOWER {runs.cause}"
            continue
        peer_seconds, (peer_cost, prices) = runs[0]
        gaps = f"{outcome.totals.cost / peer_cost - 1:.0e}", f"{np.abs(outcome.price - prices).max():.1g}"
        yield from _race(case, seconds, peer_seconds, target, *gaps)


def _race(case: str, seconds: float, peer_seconds: float, target: float, *cells: str) -> Iterator[str]:
    ratio = peer_seconds / seconds
    print_row(case, f"{seconds:.3f}", f"{peer_seconds:.2f}", f"{ratio:.1f}", *cells)
    if ratio < target:
        yield f"{case}: {ratio:.1f} times faster than the peer, not {target}"


def _pypower_ac(case: str) -> Iterator[Any]:
    from pypower.api import ppoption, runopf

    def solve(tables: Tables) -> tuple[float, Any]:
        result = runopf(tables, ppoption(VERBOSE=0, OUT_ALL=0))
        if not result["success"]:
            raise RuntimeError
        return result["f"], result["bus"][:, bus.LAM_P]

    tables = powerio.parse(case_path(case)).value.to_ppc()
    tables["gen"] = np.pad(tables["gen"], ((0, 0), (0, 21 - tables["gen"].shape[1])))
    yield None
    yield fastest(lambda: copy.deepcopy(tables), solve)


def compare_losses() -> Iterator[str]:
    title = "Distance from the AC prices (currency per MWh)"
    print_header(title, "Case", "Mean, dc", "Mean, dc_losses", "Median, dc", "Median, dc_losses")
    for case in SMALL_CASES:
        ac, *others = (cleared(case, power_flow=model)[1].price for model in ("ac", "dc", "dc_losses"))
        gaps = np.abs(np.array(others) - ac)
        print_row(case, *(f"{gap:.2f}" for gap in (*gaps.mean(axis=1), *np.median(gaps, axis=1))))
        if not gaps[1].mean() < gaps[0].mean():
            yield f"{case}: prices with losses are no closer to AC"


def compare_outages() -> Iterator[str]:
    title = "Every outage that leaves the grid whole (s)"
    print_header(title, "Case", "gridclear", "PyPSA", "Times faster", "Cost difference", "Binding pairs")
    for case in SMALL_CASES:
        market = validated(_as_market(_secure_tables(case)))
        seconds, outcome = fastest(partial(to_engine, market), clear)
        outages = np.flatnonzero(~bridges(to_engine(market).network)).astype(str).tolist()
        runs = in_child(_pypsa_secure, case, outages, time_limit=PEER_SECONDS)
        if isinstance(runs, Failure):
            yield f"{case}: PyPSA {runs.cause}"
            continue
        peer_seconds, peer_cost = runs[0]
        gap, pairs = outcome.totals.cost / peer_cost - 1, sum(each.shadow_price > 0 for each in outcome.outage_flows)
        yield from _race(case, seconds, peer_seconds, SECURE_RATIO, f"{gap:.0e}", str(pairs))
        if not abs(gap) <= COST_TOLERANCE:
            yield f"{case}: the secure cost differs from PyPSA's by {gap:.1e}"


def _secure_tables(case: str) -> Tables:
    """Neither case is secure and PyPSA has no penalty, so a dear generator can cancel each load. No phase shifts."""
    tables = dc_tables(case)
    tables["branch"][:, br.SHIFT] = 0
    loaded = tables["bus"][tables["bus"][:, bus.PD] != 0]
    demand = loaded[:, bus.PD]
    gens, costs = (np.zeros((len(loaded), tables[name].shape[1])) for name in ("gen", "gencost"))
    gens[:, gen.GEN_BUS], gens[:, gen.PMIN], gens[:, gen.PMAX] = (
        loaded[:, bus.BUS_I],
        demand.clip(max=0),
        demand.clip(0),
    )
    costs[:, cost.COST + 1] = SHEDDING_PRICE * np.sign(demand)
    return tables | {"gen": np.vstack([tables["gen"], gens]), "gencost": np.vstack([tables["gencost"], costs])}


def _as_market(tables: Tables) -> dict[str, Any]:
    lines = [
        {"id": index, "from_bus": start, "to_bus": end, "reactance": reactance, "limit": limit}
        for index, (start, end, reactance, limit) in enumerate(
            tables["branch"][:, [br.F_BUS, br.T_BUS, br.BR_X, br.RATE_A]].tolist()
        )
    ]
    units = np.hstack([tables["gen"][:, [gen.GEN_BUS, gen.PMIN, gen.PMAX]], tables["gencost"][:, cost.COST :][:, :2]])
    offers = [
        {"id": f"G{index}", "bus": at, "min_mw": least, "max_mw": most}
        | {"curve": {"type": "linear", "intercept": price, "slope": 2 * square}}
        for index, (at, least, most, square, price) in enumerate(units.tolist())
    ]
    demand = tables["bus"][:, bus.PD].tolist()
    return {
        "network": {"buses": [{"id": at} for at in range(len(demand))], "lines": lines},
        "offers": offers,
        "loads": [{"id": f"L{at}", "bus": at, "mw": mw} for at, mw in enumerate(demand) if mw],
        "rules": {"contingencies": "all"},
    }


def _pypsa_secure(case: str, outages: list[str]) -> Iterator[Any]:
    def solve(network: Any) -> float:
        options = {"solver_options": {"threads": 1, "output_flag": False}, "io_api": "direct"}
        network.optimize.optimize_security_constrained(branch_outages=outages, **options)
        return float(network.objective)

    warm_up, solve_plain = PEERS["PyPSA"](dc_tables("5_pjm"))  # so that lazy imports are not charged to it
    solve_plain(warm_up())
    yield None
    yield fastest(PEERS["PyPSA"](_secure_tables(case))[0], solve)


def check_memory() -> Iterator[str]:
    print_header(f"All outages at a penalty of {PENALTY:g}", "Case", "Seconds", "Peak MB", "Pairs passed", "Skipped")
    runs = in_child(_with_penalty, time_limit=PEER_SECONDS)
    if isinstance(runs, Failure):
        yield f"{MEMORY_CASE}: {runs.cause}"
        return
    seconds, peak, passed, skipped = runs[0]
    print_row(MEMORY_CASE, f"{seconds:.1f}", f"{peak:.0f}", f"{passed:,}", f"{skipped:,}")
    if peak > MEMORY_MB:
        yield f"{MEMORY_CASE}: {peak:.0f} MB, not under {MEMORY_MB}"


def _with_penalty() -> Iterator[Any]:
    yield None
    seconds, outcome = cleared(MEMORY_CASE, contingencies="all", contingency_penalty=PENALTY)
    passed = sum(each.violation_mw > 0 for each in outcome.outage_flows)
    yield seconds, peak_memory_mb(), passed, len(outcome.skipped_contingencies)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.network", description=__doc__)
    names = ("baseline", "ac", "losses", "outages", "memory")
    parser.add_argument("--parts", nargs="+", choices=names, default=names)
    parser.add_argument("--cases", nargs="+", help="for the baseline; by default, the typical ones up to 2,869 buses")
    options = parser.parse_args()
    baseline = partial(compare_baseline, options.cases or [case for case in case_names(2869) if "__" not in case])
    runs: list[Callable[[], Iterator[str]]] = [baseline, compare_ac, compare_losses, compare_outages, check_memory]
    parts = dict(zip(names, runs, strict=True))

    print(describe_machine("gridclear", "casadi", "pypower", "pypsa"))
    missed = [miss for part in options.parts for miss in parts[part]()]
    print("\n" + "\n".join(f"MISSED {miss}" for miss in missed) if missed else "\nEvery target is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
