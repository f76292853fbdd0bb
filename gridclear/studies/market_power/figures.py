"""Figures that conduct and mergers both report."""

from typing import cast

from gridclear.engine.market_power.impact import Impact
from gridclear.results.table import json_number
from gridclear_schemas.market_power.figures import ImpactResult


def impact_result(impact: Impact | None) -> ImpactResult:
    if impact is None:
        return cast(ImpactResult, dict.fromkeys(ImpactResult.__annotations__))
    before, after, (top, bus) = impact.before, impact.after, impact.steepest
    return {
        "price_rise": json_number(impact.price_rise),
        "max_price_rise": json_number(top),
        "max_price_rise_bus": None if bus is None else impact.market.network.bus_ids[bus],
        "congested_lines": impact.newly_congested,
        "shed_mw": json_number(after.shed_mw.sum() - before.shed_mw.sum()),
        "welfare_loss": json_number(impact.welfare_loss),
        "congestion_rent_change": json_number(after.totals.congestion_rent - before.totals.congestion_rent),
    }
