"""Cournot competition as a study."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.games.cournot.report import cournot_warnings, lerner_indices, output
from gridclear.engine.games.cournot.solve import solve_cournot
from gridclear.engine.games.equilibrium.result import Equilibrium
from gridclear.engine.games.firms import Firms, FirmTerms
from gridclear.results.table import table
from gridclear.studies.cournot_periods import coupled_cournot
from gridclear.studies.game import game_result, players_result
from gridclear.studies.study import hourly_study
from gridclear_schemas.cournot import (
    CournotRequest,
    CournotResult,
)
from gridclear_schemas.game import owner_ids
from gridclear_schemas.horizon import is_coupled


def _run(request: CournotRequest, competitive: Dispatch) -> CournotResult:
    firms, anticipates = Firms(competitive, cournot_terms(request)), request.anticipate_congestion
    answer = solve_cournot(firms, request.tolerance, anticipate_congestion=anticipates)
    return game_result(
        CournotResult,
        answer,
        _own_fields,
        partial(_quantities, firms),
        conjecture="congestion_anticipated" if anticipates else "price_differences_given",
        warnings=[*deadline.warnings(), *cournot_warnings(answer, anticipate_congestion=anticipates)],
    )


def cournot_terms(request: CournotRequest) -> list[FirmTerms]:
    if request.players is None:
        return [FirmTerms(owner) for owner in owner_ids(request.market, of_bids=False)]
    return [
        FirmTerms(player.id, contract_mw=player.contract_mw, contract_share=player.contract_share)
        for player in request.players
    ]


def _quantities(firms: Firms, mw: Floats, **more: Floats) -> Any:
    return table(id=[firms.market.units.ids[unit] for unit in firms.units], mw=mw[firms.units], **more)


def _own_fields(found: Equilibrium) -> dict[str, Any]:
    firms, mixture = found.firms, found.mixture
    (by_unit, by_firm), produced = lerner_indices(firms, found.outcome), output(firms, found.outcome.mw)
    withheld = output(firms, firms.competitive.mw) - produced
    before = firms.earnings(firms.competitive)[0]
    gain = found.earnings[0] + firms.contract_payoffs(found.earnings) - before
    return {
        "players": players_result(
            found, competitive_profit=before, gain=gain, mw=produced, withheld_mw=withheld, lerner_index=by_firm
        ),
        "units": _quantities(firms, mixture.probabilities @ mixture.profiles, lerner_index=by_unit[firms.units]),
    }


def _compute(request: CournotRequest) -> Mapping[str, Any]:
    if is_coupled(request.market):
        return coupled_cournot(request, cournot_terms(request))
    return _HOURLY.compute(request)


_HOURLY = hourly_study(
    _run,
    model="cournot",
    route="/equilibrium",
    summary="Find a Cournot equilibrium, in which firms choose their quantities",
    request=CournotRequest,
    result=CournotResult,
)
STUDY = replace(_HOURLY, compute=_compute)
