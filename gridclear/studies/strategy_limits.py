"""Where a strategy cannot express what a firm could do, so that a proof within it says too little."""

import heapq
import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from gridclear_schemas.market import Market

_MOST_KEPT = 20


def lowest_ceilings(market: Market, strategy: str, bounds: Mapping[str, Any]) -> list[tuple[float, str]]:
    """For each of a few offers, the most that the strategy can ask for its cheapest MW.

    `bounds` has each player's. Where the price is above such a ceiling, those MW cannot be withheld.
    """
    return [] if strategy == "free" else heapq.nsmallest(_MOST_KEPT, _ceilings(market, strategy, bounds))


def _ceilings(market: Market, strategy: str, bounds: Mapping[str, Any]) -> Iterator[tuple[float, str]]:
    for offer in market.offers:
        if not offer.in_service or (own := bounds.get(offer.owner or offer.id)) is None:
            continue
        curves = (offer.curve, *((offer.series and offer.series.curve) or ()))
        cost = min((_first_step(curve, offer.max_mw) for curve in curves if curve), default=math.inf)
        if strategy != "firm_markup":
            yield max(cost * own.max_multiplier, cost * own.min_multiplier), offer.id
        elif own.max_markup is not None:
            yield cost + own.max_markup, offer.id


def _first_step(curve: Any, max_mw: float | None) -> float:
    """The cost at the end of the curve's first piece. Along a slope, any higher bid withholds some MW."""
    if curve.type == "linear":
        return float(curve.intercept + (curve.slope and curve.slope * (math.inf if max_mw is None else max_mw)))
    if curve.type == "blocks":
        return next((float(block.price) for block in curve.blocks if block.mw > 0), math.inf)
    return next((float(b.price) for a, b in pairwise(curve.points) if b.mw > max(a.mw, 0)), math.inf)


def idle_players(market: Market, strategy: str, bounds: Mapping[str, Any]) -> list[str]:
    """Those that only buy, under a strategy that changes only offers."""
    sellers = {offer.owner or offer.id for offer in market.offers}
    return [] if strategy == "unit_multiplier" else [name for name in bounds if name not in sellers]
