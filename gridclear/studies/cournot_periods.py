"""Cournot competition over coupled periods, from request to result."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.clearing.periods.outcome import PeriodOutcome
from gridclear.engine.clearing.periods.schedule import schedule
from gridclear.engine.clearing.periods.settlement import settle_schedule
from gridclear.engine.games.cournot.periods.game import HorizonGame
from gridclear.engine.games.cournot.periods.report import Accounts, horizon_warnings, settled_periods
from gridclear.engine.games.cournot.periods.search import Assessed, find_equilibrium
from gridclear.engine.games.cournot.report import lerner_indices
from gridclear.engine.games.firms import FirmTerms
from gridclear.engine.games.indices import average_price
from gridclear.engine.games.price_limits import PriceLimits, limit_warnings
from gridclear.engine.model.grid import Grids
from gridclear.errors import name_some
from gridclear.results.coupled import coupled_result
from gridclear.results.table import Column, Table, json_number, table
from gridclear.studies.conversion.horizon import to_horizon
from gridclear.studies.game import indices_result, proof_of
from gridclear.studies.periods import Periods
from gridclear_schemas.cournot import CournotRequest


def coupled_cournot(request: CournotRequest, terms: list[FirmTerms]) -> dict[str, Any]:
    grids, anticipates = Grids(), request.anticipate_congestion
    game = HorizonGame(schedule(to_horizon(request.market), grids), terms, grids)
    found = find_equilibrium(game, request.tolerance, anticipate_congestion=anticipates)
    is_equilibrium = found.excess <= 1
    hours = _each_period(found, is_equilibrium=is_equilibrium, anticipates=anticipates)
    with deadline.unreported():
        result = Periods(request.market).whole(hours) if request.market.periods else next(hours)

    # These hold for the whole horizon only, and so have no series.
    answer, regrets, money = result["closest"] or result["equilibria"][0], found.regrets, game.stacked.mean_hours
    whole: dict[str, Column] = {
        "regret": regrets.found * money,
        "regret_bound": regrets.bounds * money,
        "proof": [proof_of(is_proven) for is_proven in regrets.is_proven],
    }
    answer["players"] = Table({**answer["players"].columns, **whole}, answer["players"].series)
    result["warnings"] = [
        *deadline.warnings(),
        *horizon_warnings(found, is_equilibrium=is_equilibrium, anticipate_congestion=anticipates),
        *_default_warnings(request, game),
        *result["warnings"],
    ]
    return result


def _each_period(found: Assessed, *, is_equilibrium: bool, anticipates: bool) -> Iterator[dict[str, Any]]:
    game = found.cleared.game
    clearings = zip(settled_periods(found.cleared), settle_schedule(game.competitive), strict=True)
    for period, (played, competitive) in enumerate(clearings):
        market, outcome = played.market, played.outcome
        limits = PriceLimits(at_cap=bool(np.isclose(outcome.price[game.bus], game.rules.price_cap, 1e-9, 0.0).any()))
        answer = _players_and_units(game, period, played, competitive) | {
            "outcome": coupled_result(game.horizon, played),
            "indices": indices_result(market, outcome, competitive.outcome),
            "price_set_by": limits.setter,
        }
        price = json_number(average_price(market, outcome)) if is_equilibrium else None
        yield {
            "status": "equilibrium" if is_equilibrium else "not_found",
            "conjecture": "congestion_anticipated" if anticipates else "price_differences_given",
            "equilibria": [answer] * is_equilibrium,
            "closest": None if is_equilibrium else answer,
            "competitive": coupled_result(game.horizon, competitive),
            "continuum": found.is_continuum,
            "timed_out": deadline.timed_out(),
            "warnings": limit_warnings({"": limits}),
            "price_range": {"low": price, "high": price},
            "price_set_by": limits.setter,
        }


def _players_and_units(
    game: HorizonGame, period: int, played: PeriodOutcome, competitive: PeriodOutcome
) -> dict[str, Any]:
    now, before = Accounts.of(game, period, played), Accounts.of(game, period, competitive)
    by_unit, by_firm = lerner_indices(game.hourly[period], played.outcome)
    contract_mw, contract_payoff = game.contract_mw[period], before.contract_value - now.contract_value
    ids, own = [*played.market.units.ids, *game.horizon.stores.ids], np.flatnonzero(game.holder >= 0)
    players = table(
        id=game.ids,
        profit=now.profit,
        contract_payoff=contract_payoff,
        contract_mw=contract_mw,
        purchased_mw=now.purchased_mw,
        net_mw=now.output_mw - now.purchased_mw - contract_mw,
        competitive_profit=before.profit,
        gain=now.profit + contract_payoff - before.profit,
        mw=now.output_mw,
        withheld_mw=before.output_mw - now.output_mw,
        lerner_index=by_firm,
    )
    units = table(
        id=[ids[unit] for unit in own],
        mw=np.append(played.outcome.mw, played.stores.mw)[own],
        lerner_index=np.append(by_unit, np.full(len(played.stores.mw), np.nan))[own],
    )
    return {"players": players, "units": units}


def _default_warnings(request: CournotRequest, game: HorizonGame) -> Iterator[str]:
    stores = [name for name, firm in zip(game.horizon.stores.ids, game.store_holder, strict=True) if firm < 0]
    if stores and request.players is None:
        yield (
            f"Storage takes the price: {name_some(stores)}. By default only the owners of offers play, so name a"
            " store's owner in `players` to let it choose."
        )
