"""What a clearing decides, and what it pays."""

from dataclasses import dataclass

from gridclear.engine.arrays import Bools, Floats


@dataclass(frozen=True)
class Totals:
    cost: float
    welfare: float
    producer_surplus: float
    consumer_surplus: float
    congestion_rent: float
    efficiency_loss: float
    redispatch_cost: float


@dataclass(frozen=True, eq=False)
class Flows:
    """By link, or by interface."""

    flow_mw: Floats
    shadow_price: Floats
    congested: Bools


@dataclass(frozen=True, eq=False)
class Losses:
    price: Floats  # by bus: the part of its price that is due to the lines' losses
    line_mw: Floats
    link_mw: Floats
    rent: float  # the part of the congestion rent that comes from pricing the lines' losses at the margin


@dataclass(frozen=True)
class OutageFlow:
    """A line at or past its limit after an outage."""

    contingency: int
    line: int
    flow_mw: float
    shadow_price: float
    violation_mw: float


@dataclass(frozen=True, eq=False)
class AcOutcome:
    voltage: Floats  # by bus
    angle: Floats  # degrees
    reactive_price: Floats
    mvar: Floats  # by unit, in the sense of its MW
    flow_mvar: Floats  # by line, at from_bus
    flow_mva: Floats  # at the end where it is larger


@dataclass(frozen=True, eq=False)
class Outcome:
    # By bus; NaN where no price exists. What is left of the price besides any losses is its congestion part.
    price: Floats
    energy: Floats
    # By unit, in the order and the sense of `Units`.
    mw: Floats
    shed_mw: Floats  # by how much the cap or the floor cut a load, or a unit's minimum; never negative
    payment: Floats  # an offer's revenue; what a bid or a load pays
    value: Floats  # an offer's cost; a bid's or a load's benefit
    surplus: Floats
    # By line.
    flow_mw: Floats
    shadow_price: Floats
    congested: Bools
    totals: Totals
    warnings: tuple[str, ...]
    # Each of these is there only if the market has such a thing.
    links: Flows | None = None
    interfaces: Flows | None = None
    losses: Losses | None = None
    ac: AcOutcome | None = None
    outage_flows: tuple[OutageFlow, ...] = ()
    skipped_contingencies: tuple[str, ...] = ()
