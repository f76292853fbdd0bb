"""Cournot competition as a study."""

from functools import partial
from typing import Any, cast

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.games.cournot.report import cournot_warnings, lerner_indices, output
from gridclear.engine.games.cournot.solve import solve_cournot
from gridclear.engine.games.equilibrium.result import Equilibrium
from gridclear.engine.games.firms import Firms
from gridclear.results.clearing import json_numbers, with_columns
from gridclear.studies.game import firms_of, game_result, players_result
from gridclear.studies.study import Study
from gridclear_schemas.cournot import (
    CournotRequest,
    CournotResult,
    QuantityResult,
)


def _run(request: CournotRequest) -> CournotResult:
    firms, anticipates = firms_of(request.market, request.terms()), request.anticipate_congestion
    answer = solve_cournot(firms, request.tolerance, anticipate_congestion=anticipates)
    result = game_result(answer, _own_fields, partial(_quantities, firms))
    result["conjecture"] = "congestion_anticipated" if anticipates else "price_differences_given"
    result["warnings"] = [*deadline.warnings(), *cournot_warnings(answer, anticipate_congestion=anticipates)]
    return cast(CournotResult, result)


def _quantities(firms: Firms, mw: Floats) -> list[QuantityResult]:
    ids, chosen = firms.market.units.ids, zip(firms.units.tolist(), json_numbers(mw[firms.units]), strict=True)
    return [{"id": ids[unit], "mw": each} for unit, each in chosen]


def _own_fields(found: Equilibrium) -> dict[str, Any]:
    firms, mixture = found.firms, found.mixture
    (by_unit, by_firm), produced = lerner_indices(firms, found.outcome), output(firms, found.outcome.mw)
    withheld = output(firms, firms.competitive.mw) - produced
    units = _quantities(firms, mixture.probabilities @ mixture.profiles)
    return {
        "players": with_columns(players_result(found), mw=produced, withheld_mw=withheld, lerner_index=by_firm),
        "units": with_columns(units, lerner_index=by_unit[firms.units]),
    }


STUDY = Study(
    model="cournot",
    route="/equilibrium",
    summary="Find a Cournot equilibrium, in which firms choose their quantities",
    request=CournotRequest,
    result=CournotResult,
    compute=_run,
)
