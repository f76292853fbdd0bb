"""A merger under other contracts and elasticities, and with plants divested."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from gridclear.engine import deadline
from gridclear.engine.market_power.concentration import Supply
from gridclear.engine.market_power.direction import Thresholds
from gridclear.engine.market_power.prices import Prices
from gridclear.results.table import json_number
from gridclear.studies.market_power.cases import Case, Cases
from gridclear.studies.market_power.finding import COURNOT, Compared, comparison_result, finding_result
from gridclear.studies.market_power.games import HourGames
from gridclear_schemas.market_power.finding import DivestitureResult, SensitivityResult

COURNOT_SHARE = 0.2  # of a case's time. It is quick, so it goes first and leaves what it does not use.


class Variants(NamedTuple):
    sensitivity: list[SensitivityResult]
    divestitures: list[DivestitureResult]
    warnings: list[str]


def variants_of(
    cases: Cases, games: HourGames, base: Mapping[str, Compared], supply: Supply, thresholds: Thresholds
) -> Variants:
    """`base` has the chosen strategy and then Cournot. Each other case gets an equal share of the time that is left."""
    points = {
        (share, elasticity): [Case(is_merged, share, cases.applied(elasticity)) for is_merged in (False, True)]
        for share, elasticity in cases.grid()
    }
    sales = [cases.after._replace(divestiture=each) for each in range(len(cases.merger.divestitures))]
    prices = _solved(cases, games, base, [*sales, *(case for pair in points.values() for case in pair)])

    def compared(before: Case, after: Case) -> dict[str, Compared]:
        return {model: Compared(prices[before][model], prices[after][model]) for model in base}

    found = Variants([], [], [])
    why_fixed = cases.why_fixed(games.competitive) if any(elasticity for _, elasticity in points) else None
    for (share, elasticity), pair in points.items():
        for model, each in compared(*pair).items():
            point = f"{share!r}:{elasticity!r}" if elasticity is not None else repr(share)
            row = comparison_result(each)
            row["detail"] = " ".join(filter(None, [why_fixed if elasticity else None, row["detail"]])) or None
            found.sensitivity.append(
                {"id": f"{point}:{model}", "contract_share": share, "elasticity": elasticity, "model": model, **row}
            )
    for number, (sale, case) in enumerate(zip(cases.merger.divestitures, sales, strict=True)):
        after, ids = Supply(cases.cleared(case, games.competitive)), games.competitive.market.units.ids
        sold = set(sale.offers)
        found.divestitures.append(
            {
                "id": sale.id,
                "to": sale.to,
                "rival": sale.rival,
                "capacity_mw": json_number(supply.capacity[[name in sold for name in ids[supply.offers]]].sum()),
                **finding_result(
                    compared(cases.before, case), supply, after, [cases.name, cases.buyer(number)], thresholds
                ),
            }
        )
    found.warnings.extend([f"In the merger's sensitivity: {why_fixed}"] * bool(why_fixed))
    found.warnings.extend(_warnings(cases, found))
    return found


def _solved(
    cases: Cases, games: HourGames, base: Mapping[str, Compared], wanted: list[Case]
) -> dict[Case, dict[str, Prices]]:
    prices = {
        cases.before: {model: each.before for model, each in base.items()},
        cases.after: {model: each.after for model, each in base.items()},
    }
    others = [case for case in wanted if case not in prices]
    for done, case in enumerate(others):
        with deadline.allowing(1 / (len(others) - done)):
            with deadline.allowing(COURNOT_SHARE):
                cournot = games.cournot_prices(case, cases.firms_of(case))
            prices[case] = {next(iter(base)): games.bid_prices(case, cases.firms_of(case)), COURNOT: cournot}
    return prices


def _warnings(cases: Cases, found: Variants) -> Iterator[str]:
    tables = {
        "sensitivity": [(row["direction"], row["certain"]) for row in found.sensitivity],
        "divestitures": [(row["direction"], row["certain"]) for each in found.divestitures for row in each["models"]],
    }
    for name, rows in tables.items():
        if any(direction == "unknown" for direction, _ in rows):
            yield f"Some rows of the merger's {name} lack an equilibrium: see their detail."
        if any(direction not in ("unknown", "uncertain") and not is_certain for direction, is_certain in rows):
            yield f"Some directions in the merger's {name} rest on unproven or incomplete lists: see `certain`."
    for sale in cases.merger.divestitures:
        if sale.rival and sale.rival not in cases.players(cases.after):
            yield f"In the divestiture {sale.id!r}, {sale.rival!r} offers at cost, since it is not among `owners`."
