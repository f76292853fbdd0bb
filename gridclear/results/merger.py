"""A merger's change in price as a result."""

from gridclear.engine.market_power.direction import Change
from gridclear.results.table import json_number
from gridclear_schemas.market_power.finding import PriceChange


def change_result(change: Change, *, is_sound: bool) -> PriceChange:
    """It `is_sound` if its ranges are proven and complete."""
    return {
        "direction": change.direction,
        "certain": is_sound and change.is_definite,
        "least_price_change": json_number(change.least),
        "greatest_price_change": json_number(change.greatest),
    }
