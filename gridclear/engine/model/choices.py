"""The units that can be off, and the exchange orders. Arrays of two axes run over the periods and then the items."""

from dataclasses import dataclass

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints, ReadOnly


@dataclass(frozen=True, eq=False)
class Commitment(ReadOnly):
    """By offer that is on or off in each period. A missing limit is infinite."""

    offers: Ints
    start_costs: Floats  # by tier, from the hottest, and then by offer
    hours_off: Floats  # the same way: from when each tier applies
    stop_cost: Floats
    min_up_hours: Floats
    min_down_hours: Floats
    start_mw: Floats
    stop_mw: Floats
    start_capacity_mw: Floats  # output plus upward reserves
    stop_capacity_mw: Floats
    must_run: Bools
    initial_on: Bools
    initial_hours: Floats
    initial_mw: Floats  # NaN if it is not known


@dataclass(frozen=True, eq=False)
class Orders(ReadOnly):
    """By offer or bid that is accepted or rejected for the whole horizon."""

    units: Ints
    is_block: Bools
    min_ratio: Floats
    parent: Ints  # among the orders; negative for none
    group: Ints  # negative for none
    fixed_term: Floats


@dataclass(frozen=True, eq=False)
class Choices(ReadOnly):
    commitment: Commitment
    orders: Orders
    in_service: Bools  # of every offer and bid

    @property
    def units(self) -> Ints:
        """The committed offers, and then the orders."""
        return np.append(self.commitment.offers, self.orders.units)
