"""Fixed loads made to respond to price."""

from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Ints
from gridclear.engine.model.curves import Curves
from gridclear.engine.model.market import UNLIMITED_MW, Market


def with_elastic_loads(market: Market, loads: Ints, reference_price: float, elasticity: float) -> Market:
    """Give each of the loads, in rising order, the straight demand curve that has this elasticity at this price:

        MW = demand * (1 - elasticity * (price / reference_price - 1))

    It runs from no MW to what is taken at a price of zero. The units stay loads, so nobody bids them strategically.
    """
    # Too small a load has no finite slope.
    loads = loads[market.units.max_mw[loads] > 1e-9]
    if elasticity == 0 or not len(loads):
        return market
    demand, curves, none = market.units.max_mw[loads], market.curves, np.zeros(len(loads))
    most = np.minimum(demand * (1 + elasticity), np.nextafter(UNLIMITED_MW, 0))
    with_loads = Curves(
        unit=np.concatenate([curves.unit, loads]),
        start=np.concatenate([curves.start, none]),
        end=np.concatenate([curves.end, most]),
        price=np.concatenate([curves.price, none + reference_price * (1 + 1 / elasticity)]),
        slope=np.concatenate([curves.slope, -reference_price / (elasticity * demand)]),
    )
    return replace(market.with_limits(loads, none, most), curves=with_loads)
