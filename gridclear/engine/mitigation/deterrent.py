"""How much interruptible load must stand ready so that no withholding by one firm pays."""

from dataclasses import dataclass

import numpy as np

from gridclear.engine.mitigation.contracts import InterruptibleLoad, Offers
from gridclear.engine.mitigation.placement import least_curtailment
from gridclear.engine.mitigation.withholding import Withholding


@dataclass(frozen=True, eq=False)
class Deterrent:
    """`mw` is infinite if some withholding pays under any contract."""

    mw: float
    can_cause_shortage: bool


def deterrent(contracts: InterruptibleLoad, firm: int) -> Deterrent:
    """The largest curtailment that any of the firm's withholdings requires, while the others offer in full."""

    def needed(offers: Offers) -> float:
        plan = least_curtailment(offers, offers.none, contracts.sizes)
        return np.inf if plan is None or offers.favours_consumers(plan) else float(plan.sum())

    search = Withholding(contracts, firm)
    _, mw = search.best(contracts.full_offers, needed, [np.zeros(len(contracts.bids))])
    return Deterrent(mw, search.can_cause_shortage)
