"""What a coupled period decides and pays, beyond what one hour does. Money is currency per hour."""

from dataclasses import dataclass
from typing import NamedTuple

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.model.market import Market


@dataclass(frozen=True, eq=False)
class StoreOutcome:
    mw: Floats
    discharge_mw: Floats
    charge_mw: Floats
    spill_mw: Floats
    stored_mwh: Floats  # at the period's end
    price: Floats
    energy_value: Floats
    revenue: Floats
    cost: Floats
    value_left: Floats  # in the horizon's last period
    surplus: Floats


@dataclass(frozen=True, eq=False)
class ReserveOutcome:
    mw: Floats
    price: Floats
    short_mw: Floats
    payment: Floats


@dataclass(frozen=True, eq=False)
class AwardOutcome:
    """By pair of an offer and a reserve."""

    mw: Floats
    revenue: Floats
    cost: Floats


class PeriodOutcome(NamedTuple):
    market: Market
    outcome: Outcome  # its offers' money and its totals include the stores and the reserves
    stores: StoreOutcome
    reserves: ReserveOutcome
    awards: AwardOutcome
    ramp_value: Floats  # up and down, into this period, and then by offer with ramps
    energy_value: Floats  # by offer with an energy limit
