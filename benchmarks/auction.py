"""Times whole auction studies, from the request's bytes to the result, and checks that nothing overflows."""

import argparse
import json
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.timing import best_run, describe_machine, milliseconds, print_header, print_row
from gridclear.parsing import parse
from gridclear.studies.auction import STUDY

TARGET_UNITS = 500
TARGET_SECONDS = 2.0


def demands(units: int) -> dict[str, dict[str, Any]]:
    elastic = {"intercept": 0.8 * units, "slope": -units / 150}
    shock = {"type": "truncated_normal", "mean": 0, "std": units / 20, "low": -units / 5, "high": units / 5}
    return {
        "fixed": {"intercept": units / 2, "slope": 0},
        "elastic": elastic,
        "elastic with a shock": elastic | {"shock": shock},
    }


def request_body(units: int, demand: dict[str, Any], pricing: str) -> bytes:
    costs = np.linspace(20, 60, units).tolist()
    request = {
        "model": "auction",
        "bidders": [{"id": index, "cost": cost, "quantity": 1} for index, cost in enumerate(costs)],
        "cost_distribution": {"type": "beta", "alpha": 2, "beta": 3, "low": 20, "high": 60},
        "demand": demand,
        "pricing": pricing,
    }
    return json.dumps(request).encode()


def answer(body: bytes) -> dict[str, Any]:
    with np.errstate(over="raise", invalid="raise"):
        result = dict(STUDY.run(parse(STUDY.request, body)))
    json.dumps(result, allow_nan=False)
    return result


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.auction", description=__doc__)
    parser.add_argument("--units", nargs="+", type=int, default=[TARGET_UNITS], help="one bidder a unit")
    sizes = parser.parse_args().units

    answer(request_body(2, demands(2)["fixed"], "uniform"))  # loads scipy.stats, as a worker does once
    print(describe_machine("gridclear", "scipy"))
    print_header("Auction", "Units", "Demand", "Pricing", "ms", "Largest regret / largest profit")
    missed = []
    for units in sizes:
        for (name, demand), pricing in product(demands(units).items(), ("uniform", "pay_as_bid")):
            seconds, result = best_run(partial(request_body, units, demand, pricing), answer)
            regret = result["max_unit_regret"] / result["bidders"][0]["expected_profit"]
            print_row(f"{units:,}", name, pricing, milliseconds(seconds), f"{regret:.0e}")
            if result["status"] != "equilibrium" or (units <= TARGET_UNITS and seconds > TARGET_SECONDS):
                missed.append(f"- Missed: {units} units, {name}, {pricing}: {result['status']} in {seconds:.2f} s")
    print("", *missed or ["No target is missed."], sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
