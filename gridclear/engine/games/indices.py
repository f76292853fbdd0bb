"""How far an outcome lies from perfect competition, after Yoo et al. (2015)."""

from dataclasses import dataclass

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.model.market import Kind, Market


@dataclass(frozen=True)
class Indices:
    """Each is a change over the size of its competitive value, and NaN where that is zero."""

    inefficiency: float
    producer_surplus_deviation: float
    consumer_surplus_deviation: float
    price_deviation: float


def indices(market: Market, outcome: Outcome, competitive: Outcome) -> Indices:
    totals, base = outcome.totals, competitive.totals
    return Indices(
        inefficiency=relative_change(totals.welfare, base.welfare),
        producer_surplus_deviation=relative_change(totals.producer_surplus, base.producer_surplus),
        consumer_surplus_deviation=relative_change(totals.consumer_surplus, base.consumer_surplus),
        price_deviation=relative_change(average_price(market, outcome), average_price(market, competitive)),
    )


def average_price(market: Market, outcome: Outcome) -> float:
    """What bids and loads pay for each MWh that they take; NaN if they take none."""
    return price_paid(market, outcome.mw, outcome.payment)


def price_paid(market: Market, mw: Floats, payment: Floats) -> float:
    buying = (market.units.kind != Kind.OFFER) & (mw > 0)
    return float(payment[buying].sum() / mw[buying].sum()) if buying.any() else np.nan


def relative_change(value: float, base: float) -> float:
    return (value - base) / abs(base) if abs(base) > 1e-7 else np.nan
