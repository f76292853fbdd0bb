"""The clearing of a market in which units can be off."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.clearing.commitment.clear import Cleared, Terms, clear_commitment
from gridclear.engine.clearing.commitment.settlement import Settled
from gridclear.engine.clearing.notices import named
from gridclear.results.commitment import add_uplift, comparison, order_tables, paradoxically_rejected, period_results
from gridclear.results.table import json_number
from gridclear.studies.conversion.choices import to_choices
from gridclear.studies.conversion.horizon import to_horizon
from gridclear.studies.periods import Periods
from gridclear_schemas.clearing import DEFAULT_COMMITMENT_SECONDS, ClearRequest


def commit(request: ClearRequest) -> dict[str, Any]:
    market, rules = request.market, request.market.rules
    with deadline.time_limit(request.time_limit or DEFAULT_COMMITMENT_SECONDS):
        horizon, choices = to_horizon(market), to_choices(market)
        pricing_gap = rules.gap if rules.pricing_gap is None else rules.pricing_gap
        cleared = clear_commitment(
            horizon, choices, Terms(rules.pricing, rules.gap, pricing_gap, rules.compare_pricing)
        )
        timed_out = deadline.timed_out()
    results = period_results(cleared.settled)
    with deadline.unreported():
        result = Periods(market).whole(results) if market.periods else next(results)
    add_uplift(result, cleared.settled)
    result |= order_tables(cleared.settled, rules.pricing)
    totals = result["totals"]
    totals["gap"] = json_number(cleared.gap)
    if cleared.pricing_gap is not None:
        totals["pricing_gap"] = json_number(cleared.pricing_gap)
    totals |= {"series": totals.pop("series")} if "series" in totals else {}
    result |= comparison(cleared.compared) if cleared.compared else {}
    of_rule = _no_loss_warnings(cleared.settled) if rules.pricing == "no_loss" else ()
    result["warnings"][:0] = [*_warnings(cleared, rules.gap, timed_out), *of_rule, *cleared.warnings]
    return result | {"timed_out": timed_out}


def _warnings(cleared: Cleared, gap: float, timed_out: bool) -> Iterator[str]:
    model, ids = cleared.settled.held.model, cleared.settled.periods[0].market.units.ids
    if cleared.gap > gap + 1e-7:
        proven = (
            f"a better one could save up to {cleared.gap:.3%} of the cost"
            if np.isfinite(cleared.gap)
            else "no bound is proven"
        )
        cause = "The time limit cut the search short" if timed_out else "The gap that was asked for is not proven"
        yield f"{cause}. This schedule keeps every rule, but {proven}, and could have other prices."
    elif timed_out:
        yield "The time limit cut some work short, though the schedule's gap is proven."
    units, least = model.choices.commitment, model.least[:, : model.committed]
    is_stuck = (np.minimum(units.start_mw, units.stop_mw) < least - 1e-9).all(axis=0)
    if names := named([ids[offer] for offer in units.offers.tolist()], is_stuck):
        yield f"A start_mw or a stop_mw is under min_mw, so these offers can never start, or never stop: {names}."


def _no_loss_warnings(settled: Settled) -> Iterator[str]:
    ids, is_open = settled.periods[0].market.units.ids, settled.held.schedule.has_open_prices
    if names := named([ids[unit] for unit in settled.held.model.units.tolist()], paradoxically_rejected(settled)):
        yield f"These are rejected, though they would have gained at these prices: {names}."
    if names := named(ids, settled.uplift.make_whole[: len(ids)] > 0):
        yield f"These lose, and rejecting them could not prevent it, so make_whole shows their loss: {names}."
    if is_open is not None and is_open.any():
        yield "Where prices are not unique, no_loss moves them from the lowest as far as is needed to prevent a loss."
