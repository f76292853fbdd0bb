"""A merger's change in concentration, and its equilibria with and without the network, as a result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.games.equilibrium.result import Status
from gridclear.engine.games.equilibrium.warnings import equilibrium_warnings, price_span
from gridclear.engine.games.price_limits import PriceLimits, PriceSetter, limit_warnings
from gridclear.engine.market_power.concentration import Concentration, Supply, by_island
from gridclear.engine.market_power.direction import Thresholds, price_change
from gridclear.engine.market_power.impact import Impact
from gridclear.engine.market_power.merger import SolvedGame, State
from gridclear.engine.market_power.prices import Prices, bid_prices
from gridclear.errors import GridclearError, name_some
from gridclear.results.table import json_number
from gridclear.studies.game import price_range_result, proof_of
from gridclear.studies.market_power.cases import Case, Cases
from gridclear.studies.market_power.figures import impact_result
from gridclear.studies.market_power.finding import (
    COURNOT,
    Compared,
    finding_result,
    guideline_rows,
    hhi_change,
    model_warnings,
)
from gridclear.studies.market_power.games import FirmsOf, HourGames
from gridclear.studies.market_power.structure import island_id, owner_results
from gridclear.studies.market_power.variants import COURNOT_SHARE, variants_of
from gridclear.studies.supply_function import supply_function_result
from gridclear_schemas.market_power.merger import Comparison, MergerPrices, MergerResult, ViewId, When
from gridclear_schemas.market_power.merger_request import Merger
from gridclear_schemas.market_power.request import MarketPowerRequest
from gridclear_schemas.supply_function import SupplyFunctionResult

T = TypeVar("T")

_WHEN: tuple[When, When] = ("before", "after")
_BRIEF = (
    "The merger is large, so its games list no offers and no units' bids. They keep prices, players, totals and"
    " ranges. For each plant, take fewer periods at a time."
)


class Assessed(NamedTuple):
    """`warnings` leaves out those on `limits`, so that the whole study can give them once."""

    result: MergerResult
    warnings: list[str]
    limits: dict[str, PriceLimits]


def merger_result(
    request: MarketPowerRequest, merger: Merger, supply: Supply, outcome: Outcome, games: HourGames
) -> Assessed:
    """The `outcome` is the competitive one."""
    cases, owners = Cases(request, merger, supply, outcome), merger.owners
    joined_supply, thresholds = (
        Supply(cases.firms_of(cases.after)(supply.competitive).competitive),
        Thresholds(**vars(merger.thresholds)),
    )
    islands = by_island(supply), by_island(joined_supply)
    with deadline.allowing(0.25):
        screens = owner_results(joined_supply, [cases.name], islands[1])
    with deadline.allowing(0.5 if merger.sensitivity or merger.divestitures else 1.0):
        with deadline.allowing(COURNOT_SHARE):
            cournot = Compared(*_in_turn(games.cournot_prices, cases))
        played, refusals = _played(cases, games)
    chosen = [bid_prices(game.answer, timed_out=game.timed_out) for game in played.get("network", ())]
    models = {request.strategy: Compared(*(chosen or [Prices(refusals["network"])] * 2)), COURNOT: cournot}
    variants = variants_of(cases, games, models, supply, thresholds)
    is_brief, has_periods = merger.is_brief(request.market), bool(request.market.periods)

    warnings = [
        *(f"The {view!r} view of the merger could not be solved. {detail}" for view, detail in refusals.items()),
        *(text for view, pair in played.items() for text in _warnings(view, *pair, has_periods=has_periods)),
        *model_warnings(models),
        *_island_warnings(joined_supply, cases.name, *islands, thresholds),
        *variants.warnings,
        *[_BRIEF] * is_brief,
    ]
    limits = {
        _place(view, when): game.answer.price_limits
        for view, pair in played.items()
        for when, game in zip(_WHEN, pair, strict=True)
        if game.equilibrium.outcome
    }
    listed = partial(_game_result, only_first=has_periods, is_brief=is_brief)
    result: MergerResult = {
        "id": cases.name,
        **finding_result(models, supply, joined_supply, [cases.name], thresholds),
        "price_set_by": _setter(played.get("network", ())),
        "sensitivity": variants.sensitivity,
        "divestitures": variants.divestitures,
        "owner": screens.records()[0] if screens else None,
        "islands": [
            {"id": island_id(supply, island), **hhi_change(before, islands[1][island])}
            for island, before in islands[0].items()
        ],
        "views": [
            {"id": view, **_compare(before, owners, before.equilibrium, after.equilibrium), **_prices(before, after)}
            for view, (before, after) in played.items()
        ],
        "markups": [
            {
                "id": f"{view}:{when}",
                "view": view,
                "when": when,
                "status": game.answer.status.value,
                **_compare(pair[0], owners, game.competitive, game.equilibrium),
            }
            for view, pair in played.items()
            for when, game in zip(_WHEN, pair, strict=True)
        ],
        "equilibria": [
            {"id": view, "before": listed(before), "after": listed(after)} for view, (before, after) in played.items()
        ],
        "warnings": [*warnings, *limit_warnings(limits)],
    }
    return Assessed(result, warnings, limits)


def _in_turn(solve: Callable[[Case, FirmsOf], T], cases: Cases, *, has_network: bool = True) -> tuple[T, T]:
    before, after = (case._replace(has_network=has_network) for case in (cases.before, cases.after))
    with deadline.allowing(0.5):
        first = solve(before, cases.firms_of(before))
    return first, solve(after, cases.firms_of(after))


def _played(cases: Cases, games: HourGames) -> tuple[dict[ViewId, tuple[SolvedGame, SolvedGame]], dict[ViewId, str]]:
    """Each view's games before and after, or else why it has none."""
    # The pool is quick, so it goes first and leaves the network its unused time.
    views: list[ViewId] = (
        ["no_network", "network"] if len(games.competitive.market.network.bus_ids) > 1 else ["network"]
    )
    played: dict[ViewId, tuple[SolvedGame, SolvedGame]] = {}
    refusals: dict[ViewId, str] = {}
    for done, view in enumerate(views):
        try:
            with deadline.allowing(1 / (len(views) - done)):
                played = {view: _in_turn(games.solved, cases, has_network=view == "network"), **played}
        except GridclearError as error:
            if view == "network" and "pivotal_firms" in error.extensions:
                raise
            refusals[view] = error.detail
    return played, refusals


def _game_result(game: SolvedGame, *, only_first: bool, is_brief: bool) -> SupplyFunctionResult:
    """A horizon lists `only_first` of each period's equilibria, so the others are not built."""
    with deadline.time_limit():  # each game has a `timed_out` of its own
        if game.timed_out:
            deadline.mark_timed_out()
        if not only_first or len((answer := game.answer).found) == 1:
            result = supply_function_result(game.answer)
        else:
            result = supply_function_result(replace(answer, found=answer.found[:1], extremes=None))
            result["price_range"], result["price_set_by"] = price_range_result(answer), answer.price_limits.setter
            result["warnings"] = [*deadline.warnings(), *equilibrium_warnings(answer)]
    if is_brief:
        result["competitive"]["offers"] = []
        for found in filter(None, [*result["equilibria"], result["closest"]]):
            found["units"], found["outcome"]["offers"] = [], []
            found.pop("support", None)
    return result


def _compare(apart: SolvedGame, owners: Sequence[str], before: State, after: State) -> Comparison:
    firms = apart.answer.found[0].firms
    market, theirs = firms.market, np.isin(firms.holder, [firms.ids.index(owner) for owner in owners])
    was, now = (each.outcome.surplus[theirs].sum() if each.outcome else np.nan for each in (before, after))
    return {
        "proof": proof_of(before.is_proven and after.is_proven),
        "profit_before": json_number(was),
        "profit": json_number(now),
        "gain": json_number(now - was),
        **impact_result(Impact(market, before.outcome, after.outcome) if before.outcome and after.outcome else None),
    }


def _prices(before: SolvedGame, after: SolvedGame) -> MergerPrices:
    return {
        "price_range_before": price_range_result(before.answer),
        "price_range_after": price_range_result(after.answer),
        "price_set_by": _setter((before, after)),
    }


def _setter(games: Sequence[SolvedGame]) -> PriceSetter:
    return PriceLimits.joined(game.answer.price_limits for game in games if game.equilibrium.outcome).setter


def _island_warnings(
    after: Supply, name: str, was: dict[int, Concentration], now: dict[int, Concentration], thresholds: Thresholds
) -> Iterator[str]:
    is_party = [seller == name for seller in after.sellers]
    over = [
        island_id(after, island)
        for island in (was if len(was) > 1 else ())
        if any(row["exceeds"] for row in guideline_rows(was[island], now[island], is_party, thresholds))
    ]
    if over:
        yield f"`guideline` takes all islands as one market. That of {name_some(over)} alone exceeds the thresholds."


def _place(view: ViewId, when: str) -> str:
    return f"{when} the merger" + " without the network" * (view == "no_network")


def _warnings(view: ViewId, before: SolvedGame, after: SolvedGame, *, has_periods: bool) -> Iterator[str]:
    games = {_place(view, when): game for when, game in zip(_WHEN, (before, after), strict=True)}
    if lost := [place for place, game in games.items() if not game.equilibrium.outcome]:
        where = " or ".join(lost)
        yield f"No equilibrium was found {where}, so it has no figures. Name fewer owners, or allow more time."
        return
    if unproven := [place for place, game in games.items() if not game.equilibrium.is_proven]:
        yield f"The equilibrium {' and '.join(unproven)} is the best that was found, and is not proven."
    if any(len(game.answer.found) > 1 or game.answer.status is Status.CORRELATED for game in games.values()):
        text = "An equilibrium is one of several, so the comparison depends on the choice."
        # Over periods the whole's ranges tell, and each period's would bury them.
        yield text if has_periods else text + _spans(games)


def _spans(games: dict[str, SolvedGame]) -> str:
    ranges = [game.answer.price_range for game in games.values()]
    if all(price_change(each, each).direction != "uncertain" for each in ranges):
        return " That matters for profits, but does not move the average price."
    overlap = ", so even the direction is not certain" * (price_change(*ranges).direction == "uncertain")
    spans = " and ".join(f"{price_span(game.answer)} {place}" for place, game in games.items())
    return f" The average price of those found is {spans}{overlap}."
