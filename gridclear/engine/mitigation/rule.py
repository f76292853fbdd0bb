"""The operator's rule: curtail what removes the gain, within the contracts, and short of a gain for consumers."""

from dataclasses import dataclass
from typing import Literal

from gridclear.engine.arrays import Floats
from gridclear.engine.mitigation.contracts import Offers
from gridclear.engine.mitigation.placement import along, crossing, least_curtailment, most_useful

Limit = Literal["contracted", "consumer_gain"]


@dataclass(frozen=True, eq=False)
class Decision:
    """`wanted` is what the contracts allow of the curtailment that is required."""

    wanted: Floats
    curtailed: Floats
    limit: Limit | None


def decide(offers: Offers) -> Decision:
    contracted = offers.contracts.contracted
    enough = least_curtailment(offers, offers.none, contracted)
    wanted = most_useful(offers, contracted) if enough is None else enough
    limit: Limit | None = "contracted" if enough is None else None
    curtailed = _without_consumer_gain(offers, wanted)
    return Decision(wanted, curtailed, limit if curtailed is wanted else "consumer_gain")


def _without_consumer_gain(offers: Offers, wanted: Floats) -> Floats:
    """`wanted` itself if it leaves consumers no better off than competition does, and else as much of it as does."""
    excess = offers.consumer_excess
    if not offers.favours_consumers(wanted):
        return wanted
    return offers.none if excess(offers.none) > 0 else crossing([offers.none, wanted], excess)


def required(offers: Offers, decision: Decision) -> Floats | None:
    """What would deter if the contracts, which are used first, were larger. None if no curtailment would."""
    plan = least_curtailment(offers, decision.wanted, offers.contracts.sizes)
    return None if plan is None or offers.after(plan).result is None else plan


def spread(offers: Offers, decision: Decision, total: float) -> Floats:
    """A given curtailment: first where the rule wants it, then over the rest of the contracts, then past them."""
    contracts = offers.contracts
    return along([offers.none, decision.wanted, contracts.contracted, contracts.sizes], total)
