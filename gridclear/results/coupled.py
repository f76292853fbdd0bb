"""A period with ramps, energy limits, stores or reserves as tables."""

from typing import Any, cast

import numpy as np

from gridclear.engine.arrays import Floats, replaced, sum_by
from gridclear.engine.clearing.periods.outcome import PeriodOutcome
from gridclear.engine.model.horizon import Horizon
from gridclear.engine.model.market import Kind
from gridclear.results.clearing import clearing_result
from gridclear.results.table import Table


def coupled_result(horizon: Horizon, period: PeriodOutcome) -> dict[str, Any]:
    market, stores, reserves = period.market, horizon.stores, horizon.reserves
    result = cast(dict[str, Any], clearing_result(market, period.outcome))
    count = market.units.span(Kind.OFFER).stop
    more: dict[str, Floats] = {}
    if len(ramped := horizon.ramps.offers):
        up, down = (replaced(np.zeros(count), ramped, value) for value in period.ramp_value)
        more |= {"ramp_up_value": up, "ramp_down_value": down}
    if len(limited := horizon.energy_limits.offers):
        more["energy_value"] = replaced(np.full(count, np.nan), limited, period.energy_value)
    if stores.ids:
        buses = [market.network.bus_ids[bus] for bus in stores.bus.tolist()]
        result["storage"] = Table({"id": stores.ids, "bus": buses, "owner": stores.owners, **vars(period.stores)})
    if reserves.ids:
        held, is_up = period.awards, reserves.is_up[reserves.reserve]
        parts = {"reserve_up_mw": held.mw * is_up, "reserve_down_mw": held.mw * ~is_up, "reserve_revenue": held.revenue}
        more |= {name: sum_by(reserves.offer, values, count) for name, values in parts.items()}
        offers = [market.units.ids[offer] for offer in reserves.offer.tolist()]
        names = [reserves.ids[reserve] for reserve in reserves.reserve.tolist()]
        ids = [f"{offer}:{name}" for offer, name in zip(offers, names, strict=True)]
        result["reserves"] = Table({"id": reserves.ids, **vars(period.reserves)})
        result["reserve_awards"] = Table({"id": ids, "offer": offers, "reserve": names, **vars(held)})
    result["offers"] = Table({**result["offers"].columns, **more})
    return result
