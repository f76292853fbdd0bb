"""Figures that conduct and mergers both report."""

import math

from gridclear.engine.market_power.impact import Impact
from gridclear_schemas.market_power.figures import ImpactResult


def impact_result(impact: Impact | None) -> ImpactResult:
    if impact is None:
        return {
            "price_rise": None,
            "max_price_rise": None,
            "max_price_rise_bus": None,
            "congested_lines": None,
            "shed_mw": None,
            "welfare_loss": None,
            "congestion_rent_change": None,
        }
    before, after, (top, bus) = impact.before, impact.after, impact.steepest
    return {
        "price_rise": number(impact.price_rise),
        "max_price_rise": number(top),
        "max_price_rise_bus": None if bus is None else impact.market.network.bus_ids[bus],
        "congested_lines": impact.newly_congested,
        "shed_mw": number(after.shed_mw.sum() - before.shed_mw.sum()),
        "welfare_loss": number(impact.welfare_loss),
        "congestion_rent_change": number(after.totals.congestion_rent - before.totals.congestion_rent),
    }


def number(value: float) -> float | None:
    """None for what is not finite, and 0.0 for -0.0."""
    return float(value) + 0.0 if math.isfinite(value) else None
