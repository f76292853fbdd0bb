"""Where a strategy cannot express what a firm could do, so that a proof within it says too little."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

from gridclear.results.wording import listed
from gridclear_schemas.market import Market


def strategy_limits(market: Market, strategy: str, players: Collection[str] | None) -> Iterator[str]:
    """With no `players`, every owner of an offer plays."""
    offers = [each for each in market.offers if not each.fringe and (not players or (each.owner or each.id) in players)]
    if strategy in ("unit_multiplier", "firm_multiplier") and (
        free := [each.id for each in offers if _has_free_mw(each)]
    ):
        yield (
            f"A multiplier cannot raise the price of MW that cost nothing, such as those of {listed(free)}. So market"
            " power may be understated: try the strategy free or firm_markup."
        )
    sellers = {each.owner or each.id for each in offers}
    if strategy != "unit_multiplier" and (buyers := [name for name in players or () if name not in sellers]):
        yield f"This strategy changes no bid to buy, and {listed(buyers)} cannot sell. Try unit_multiplier."


def _has_free_mw(offer: Any) -> bool:
    curves = (offer.series and offer.series.curve) or ()
    return offer.in_service and any(_is_free_at_first(curve) for curve in (offer.curve, *curves) if curve)


def _is_free_at_first(curve: Any) -> bool:
    if curve.type == "linear":
        return bool(curve.intercept < 0 or curve.intercept == curve.slope == 0)
    if curve.type == "blocks":
        return any(block.mw > 0 and block.price <= 0 for block in curve.blocks)
    return any(b.mw > max(a.mw, 0) and (a.price < 0 or b.price <= 0) for a, b in pairwise(curve.points))
