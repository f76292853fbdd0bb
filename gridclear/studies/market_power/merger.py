"""A merger's change in concentration, and its equilibria with and without the network, as a result."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.games.equilibrium.result import Status
from gridclear.engine.games.equilibrium.warnings import price_span
from gridclear.engine.games.firms import Firms, holdings
from gridclear.engine.games.price_limits import PriceLimits, limit_warnings
from gridclear.engine.market_power.concentration import Concentration, Supply, by_island, whole_market
from gridclear.engine.market_power.impact import Impact
from gridclear.engine.market_power.merger import (
    SolvedGame,
    State,
    merged_clearing,
    merged_name,
    without_network,
)
from gridclear.errors import GridclearError
from gridclear.results.table import json_number
from gridclear.studies.game import price_range_result, proof_of
from gridclear.studies.market_power.figures import impact_result
from gridclear.studies.market_power.games import HourGames
from gridclear.studies.market_power.structure import island_id, owner_results
from gridclear.studies.strategies import bounded_terms
from gridclear.studies.supply_function import supply_function_result
from gridclear_schemas.game import PriceRange
from gridclear_schemas.market_power.merger import (
    Comparison,
    HhiChange,
    MergerPrices,
    MergerResult,
    ViewId,
    When,
)
from gridclear_schemas.market_power.request import MarketPowerRequest
from gridclear_schemas.supply_function import SupplyFunctionResult

_WHEN: tuple[When, When] = ("before", "after")


class Assessed(NamedTuple):
    """`warnings` leaves out those on `limits`, so that the whole study can give them once."""

    result: MergerResult
    warnings: list[str]
    limits: dict[str, PriceLimits]


def merger_result(request: MarketPowerRequest, owners: Sequence[str], supply: Supply, games: HourGames) -> Assessed:
    market = supply.competitive.market
    name = merged_name(market, owners)
    joined_supply = Supply(merged_clearing(supply.competitive, owners, name))
    islands = by_island(joined_supply)
    with deadline.allowing(0.25):
        screens = owner_results(joined_supply, [name], islands)
    views: list[ViewId] = ["network", "no_network"] if len(market.network.bus_ids) > 1 else ["network"]
    played: dict[ViewId, tuple[SolvedGame, SolvedGame]] = {}
    apart = list(dict.fromkeys([*(request.owners or supply.firms), *owners]))
    together = list(dict.fromkeys(name if owner in owners else owner for owner in apart))

    def solved(view: ViewId, when: When) -> SolvedGame:
        def firms_of(competitive: Dispatch) -> Firms:
            cleared = competitive if view == "network" else dispatch(without_network(competitive.market))
            cleared, players = (
                (cleared, apart) if when == "before" else (merged_clearing(cleared, owners, name), together)
            )
            return Firms(cleared, [bounded_terms(owner, request) for owner in players])

        with deadline.allowing(0.5 if when == "before" else 1.0):
            return games.solved((view, when), firms_of)

    warnings = []
    # The pool is quick, so it goes first and leaves the network its unused time.
    for done, view in enumerate(reversed(views)):
        try:
            with deadline.allowing(1 / (len(views) - done)):
                played = {view: (solved(view, "before"), solved(view, "after")), **played}
        except GridclearError as error:
            if view == "network" and "pivotal_firms" in error.extensions:
                raise
            warnings.append(f"The {view!r} view of the merger could not be solved. {error.detail}")
    warnings += [text for view, games in played.items() for text in _warnings(view, *games)]
    limits = {
        _place(view, when): game.answer.price_limits
        for view, games in played.items()
        for when, game in zip(_WHEN, games, strict=True)
        if game.equilibrium.outcome
    }
    result: MergerResult = {
        "id": name,
        **_hhi_change(whole_market(supply), whole_market(joined_supply)),
        "owner": screens.records()[0] if screens else None,
        "islands": [
            {"id": island_id(supply, island), **_hhi_change(before, islands[island])}
            for island, before in by_island(supply).items()
        ],
        "views": [
            {"id": view, **_compare(before, owners, before.equilibrium, after.equilibrium), **_prices((before, after))}
            for view, (before, after) in played.items()
        ],
        "markups": [
            {
                "id": f"{view}:{when}",
                "view": view,
                "when": when,
                "status": game.answer.status.value,
                **_compare(games[0], owners, game.competitive, game.equilibrium),
            }
            for view, games in played.items()
            for when, game in zip(_WHEN, games, strict=True)
        ],
        "equilibria": [
            {"id": view, "before": _game_result(before), "after": _game_result(after)}
            for view, (before, after) in played.items()
        ],
        "warnings": [*warnings, *limit_warnings(limits)],
        **_prices(played.get("network", ())),
    }
    return Assessed(result, warnings, limits)


def _hhi_change(before: Concentration, after: Concentration) -> HhiChange:
    capacity, output = zip(before.hhi, after.hhi, strict=True)
    return {
        "capacity_hhi_before": json_number(capacity[0]),
        "capacity_hhi_after": json_number(capacity[1]),
        "capacity_hhi_change": json_number(capacity[1] - capacity[0]),
        "output_hhi_before": json_number(output[0]),
        "output_hhi_after": json_number(output[1]),
        "output_hhi_change": json_number(output[1] - output[0]),
    }


def _game_result(game: SolvedGame) -> SupplyFunctionResult:
    with deadline.time_limit():  # each game has a `timed_out` of its own
        if game.timed_out:
            deadline.mark_timed_out()
        return supply_function_result(game.answer)


def _compare(apart: SolvedGame, owners: Sequence[str], before: State, after: State) -> Comparison:
    market = apart.answer.found[0].firms.market
    held = holdings(market)
    theirs = [unit for owner in owners for unit in held[owner]]
    was, now = (each.outcome.surplus[theirs].sum() if each.outcome else np.nan for each in (before, after))
    return {
        "proof": proof_of(before.is_proven and after.is_proven),
        "profit_before": json_number(was),
        "profit": json_number(now),
        "gain": json_number(now - was),
        **impact_result(Impact(market, before.outcome, after.outcome) if before.outcome and after.outcome else None),
    }


def _prices(games: Sequence[SolvedGame]) -> MergerPrices:
    """Of the games before and after, or of none."""
    unknown: PriceRange = {"low": None, "high": None}
    before, after = [price_range_result(game.answer) for game in games] or [unknown, unknown]
    limits = PriceLimits.joined(game.answer.price_limits for game in games if game.equilibrium.outcome)
    return {"price_range_before": before, "price_range_after": after, "price_set_by": limits.setter}


def _place(view: ViewId, when: str) -> str:
    return f"{when} the merger" + " without the network" * (view == "no_network")


def _warnings(view: ViewId, before: SolvedGame, after: SolvedGame) -> Iterator[str]:
    games = {_place(view, when): game for when, game in zip(_WHEN, (before, after), strict=True)}
    if lost := [place for place, game in games.items() if not game.equilibrium.outcome]:
        where = " or ".join(lost)
        yield f"No equilibrium was found {where}, so it has no figures. Name fewer owners, or allow more time."
        return
    if unproven := [place for place, game in games.items() if not game.equilibrium.is_proven]:
        yield f"The equilibrium {' and '.join(unproven)} is the best that was found, and is not proven."
    if any(len(game.answer.found) > 1 or game.answer.status is Status.CORRELATED for game in games.values()):
        (low, high), (least, most) = before.answer.price_range, after.answer.price_range
        overlap = ", so even the direction is not certain" * (least < high and low < most)
        spans = " and ".join(f"{price_span(game.answer)} {place}" for place, game in games.items())
        yield (
            "An equilibrium is one of several, so the comparison depends on the choice."
            f" The average price of those found is {spans}{overlap}."
        )
