"""Times whole Cournot studies, regrets included: a pool of many firms, and PGLib grids beside one clearing."""

import argparse
import json
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from benchmarks.cases import market_json
from benchmarks.timing import MAX_RUNS, describe_machine, milliseconds, print_header, print_row
from gridclear.engine.clearing.clear import clear
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.cournot.solve import solve_cournot
from gridclear.engine.games.firms import Firms
from gridclear.parsing import parse
from gridclear.studies import clearing, cournot
from gridclear.studies.conversion import to_engine
from gridclear.studies.study import Study

TARGET_FIRMS, TARGET_SECONDS = 1_000, 0.1
TARGET_CASE, TARGET_CLEARINGS = "2000_goc", 20
OWNERS = 20
ELASTICITY = 0.2


def least_seconds(work: Callable[[], object]) -> float:
    """Processor time, which other work on the machine disturbs least."""
    seconds: list[float] = []
    while len(seconds) < MAX_RUNS and sum(seconds) < 2:
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def answer(study: Study[Any], body: bytes) -> Mapping[str, Any]:
    return study.run(parse(study.request, body))


def pool(firms: int, *, stepped: bool) -> dict[str, Any]:
    """Seeded costs against one linear bid. Stepped firms have three blocks each, and face a fringe of 100 blocks."""
    rng = np.random.default_rng(0)

    def offer(name: str, blocks: int) -> dict[str, Any]:
        steps = [{"mw": rng.uniform(10, 60), "price": price} for price in np.sort(rng.uniform(10, 60, blocks))]
        sloped = {"type": "linear", "intercept": rng.uniform(10, 40), "slope": rng.uniform(0.1, 0.5)}
        return {"id": name} | (
            {"curve": {"type": "blocks", "blocks": steps}} if blocks else {"curve": sloped, "max_mw": 100}
        )

    offers = [offer(f"F{firm}", 3 * stepped) for firm in range(firms)]
    fringe = [offer(f"fringe{unit}", 1) for unit in range(100 * stepped)]
    bid = {"id": "D", "curve": {"type": "linear", "intercept": 200, "slope": -3 / firms}}
    market = {"offers": offers + fringe, "bids": [bid]}
    return {"model": "cournot", "market": market, "players": [{"id": each["id"]} for each in offers]}


def grid(case: str) -> dict[str, Any]:
    """Plants are dealt to the owners in turn, and loads are elastic around the mean competitive price."""
    market = market_json(case)
    buses = answer(clearing.STUDY, json.dumps({"market": market}).encode())["buses"]
    reference = float(np.mean([bus["price"] for bus in buses if bus["price"] is not None]))
    for index, offer in enumerate(market["offers"]):
        offer["owner"] = f"F{index % OWNERS}"
    market["rules"] = {"elastic_loads": {"reference_price": reference, "elasticity": ELASTICITY}}
    return market


def verdict(result: Mapping[str, Any]) -> tuple[str, str]:
    players = (result["equilibria"] or [result["closest"]])[0]["players"]
    return result["status"], f"{max(player['regret'] for player in players):.0e}"


def time_pool(firms: int, *, stepped: bool) -> bool:
    body = json.dumps(pool(firms, stepped=stepped)).encode()
    seconds, (status, regret) = least_seconds(lambda: answer(cournot.STUDY, body)), verdict(answer(cournot.STUDY, body))
    print_row(f"{firms:,}", "blocks, with a fringe" if stepped else "linear", milliseconds(seconds), status, regret)
    return status == "equilibrium" and (firms > TARGET_FIRMS or seconds < TARGET_SECONDS)


def time_grid(case: str) -> bool:
    market = grid(case)
    plain, body = json.dumps({"market": market}).encode(), json.dumps({"model": "cournot", "market": market}).encode()
    request = parse(cournot.STUDY.request, body)
    arrays, terms = to_engine(request.market), request.terms()
    pairs = [
        (lambda: answer(clearing.STUDY, plain), lambda: answer(cournot.STUDY, body)),
        (lambda: clear(arrays), lambda: solve_cournot(Firms(dispatch(arrays), terms), request.tolerance)),
    ]
    seconds = [(least_seconds(once), least_seconds(game)) for once, game in pairs]
    cells = [cell for once, game in seconds for cell in (milliseconds(once), milliseconds(game), f"{game / once:.1f}")]
    status, regret = verdict(answer(cournot.STUDY, body))
    print_row(case, *cells, status, regret)
    return case != TARGET_CASE or (
        status == "equilibrium" and all(game <= TARGET_CLEARINGS * once for once, game in seconds)
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cournot", description=__doc__)
    parser.add_argument("--firms", nargs="+", type=int, default=[TARGET_FIRMS])
    parser.add_argument("--cases", nargs="+", default=["118_ieee", TARGET_CASE], help="PGLib names")
    options = parser.parse_args()

    print(describe_machine("gridclear", "numpy"))
    print_header("Cournot in a pool", "Firms", "Costs", "Study (ms)", "Status", "Largest regret")
    met = [time_pool(firms, stepped=stepped) for firms in options.firms for stepped in (False, True)]
    columns = [
        f"{what}: {column}" for what in ("Study", "Engine") for column in ("clear (ms)", "Cournot (ms)", "ratio")
    ]
    print_header(f"Cournot on a grid, {OWNERS} owners", "Case", *columns, "Status", "Largest regret")
    met += [time_grid(case) for case in options.cases]
    print("\nNo target is missed." if all(met) else "\nA target is missed.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
