"""Observed conduct over a year, as a job on two workers, beside the clearing of the same market.

The exit status is 1 if a target is missed.
"""

import argparse
import statistics
from typing import Any

import numpy as np

from benchmarks.days import over_hours
from benchmarks.periods import run_job
from benchmarks.sweep import load_profile
from benchmarks.timing import describe_machine, print_header, print_row

UNITS, OWNERS, BLOCKS = 300, 10, 3
YEAR, YEAR_SECONDS, MOST_GROWTH = 8760, 120, 1.25


def offered_market(hours: int) -> dict[str, Any]:
    """Each unit marks its blocks up by a factor of its own. A fifth follow the wind; the rest burn a fuel."""
    rng, offers = np.random.default_rng(0), []
    for unit in range(UNITS):
        mw, costs = rng.uniform(20, 100, BLOCKS).round(), np.sort(rng.uniform(0, 120, BLOCKS)).round(2)
        curves = {
            name: {
                "type": "blocks",
                "blocks": [{"mw": a, "price": b} for a, b in zip(mw.tolist(), prices.tolist(), strict=True)],
            }
            for name, prices in (("curve", (costs * rng.lognormal(0.2, 0.4)).round(2)), ("reference_curve", costs))
        }
        varying = {"reference_terms": [{"id": "fuel", "factor": unit % 5 / 2}]} if unit % 5 else {"profile": "wind"}
        offers.append({"id": f"G{unit}", "owner": f"F{unit % OWNERS}", **curves, **varying})
    demand = 0.75 * sum(block["mw"] for offer in offers for block in offer["curve"]["blocks"])
    market = over_hours({"offers": offers, "loads": [{"id": "L", "mw": demand}]}, load_profile(hours))
    market["profiles"].append({"id": "wind", "factors": rng.random(hours).round(3).tolist()})
    market["profiles"].append({"id": "fuel", "factors": rng.normal(0, 3, hours).round(2).repeat(24)[:hours].tolist()})
    return market | {"rules": {"price_cap": 3000}}


def main() -> int:
    argparse.ArgumentParser(prog="python -m benchmarks.observed", description=__doc__).parse_args()
    print(describe_machine("gridclear"), flush=True)
    columns = ("Hours", "Best responses", "Seconds", "Clearings", "Result, MB", "Worker, MB")
    print_header(f"{UNITS} units of {OWNERS} owners, with the structure screens", *columns)
    seconds: dict[tuple[int, str], list[float]] = {}
    short = YEAR // 10, "free"  # on both sides of the year, since a machine's speed drifts
    for hours, strategy in (short, short, (YEAR, "free"), short, short, (YEAR, "none")):
        market = offered_market(hours)
        request = {"market": market, "parts": ["structure", "observed"], "response_strategy": strategy}
        job, plain = (
            run_job("/market-power", request, 2, table="periods"),
            run_job("/clear/jobs", {"market": market}, 2),
        )
        figures = job.seconds, job.seconds / plain.seconds, job.result_mb, job.peaks["worker"]
        print_row(f"{hours:,}", strategy, *(f"{figure:,.0f}" for figure in figures))
        seconds.setdefault((hours, strategy), []).append(job.seconds)
    year, growth = seconds[YEAR, "free"][0], seconds[YEAR, "free"][0] / statistics.mean(seconds[short])
    print(f"\nTen times the hours take {growth:.1f} times as long as the mean of the short runs.")
    missed = [f"- Missed: the year takes {year:.0f} s, not {YEAR_SECONDS}"] * (year > YEAR_SECONDS)
    missed += [f"- Missed: ten times the hours take {growth:.1f} times as long"] * (growth > 10 * MOST_GROWTH)
    print("", *missed or ["No target is missed."], sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
