"""The auction's data, and the inputs for which it has no equilibrium. Light to import."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.errors import Fault, pointer_to

MAX_UNITS = 10_000

Pricing = Literal["uniform", "pay_as_bid"]


class Distribution(NamedTuple):
    """A scipy.stats family with its shape parameters, stretched so that its support is [low, high]."""

    family: Literal["uniform", "truncnorm", "triang", "beta"]
    low: float
    high: float
    shapes: tuple[float, ...] = ()


class Bidder(NamedTuple):
    id: str
    cost: float
    quantity: int


@dataclass(frozen=True)
class Auction:
    """Demand is the quantity `intercept + slope * price + shock`."""

    bidders: tuple[Bidder, ...]
    costs: Distribution
    intercept: float
    slope: float = 0.0
    shock: Distribution | None = None
    pricing: Pricing = "uniform"
    price_cap: float = math.inf
    transaction_costs: tuple[tuple[float, float], ...] = ()  # (quantity, cost), in any order
    fixed_demand: float | None = None  # for the comparison of designs

    @property
    def units(self) -> int:
        return sum(bidder.quantity for bidder in self.bidders)

    def peak_demand(self, price: float) -> float:
        """Demand under the largest shock, rounded so that a sum such as 6.9 + 0.1 is a whole number."""
        return round(self.intercept + self.slope * price + (self.shock.high if self.shock else 0.0), 10)

    def transaction_savings(self) -> Floats:
        """What each bidder saves a unit by trading all its units at once: (q * cost(1) - cost(q)) / q."""
        listed, costs = zip((0.0, 0.0), *sorted(self.transaction_costs), strict=True)
        quantities = np.array([bidder.quantity for bidder in self.bidders])
        return np.asarray(np.interp(1, listed, costs) - np.interp(quantities, listed, costs) / quantities)


def faults(auction: Auction) -> list[Fault]:
    return [*_bidder_faults(auction), *_transaction_faults(auction), *_demand_faults(auction)]


def lacks_cap(auction: Auction) -> str | None:
    """Why the auction needs a price cap that it does not have, if it does."""
    if math.isfinite(auction.price_cap):
        return None
    units, peak = auction.units, auction.peak_demand(auction.costs.high)
    if peak > units:
        where = f" at the highest cost, {auction.costs.high:g}" if auction.slope else ""
        return (
            f"Demand can reach {peak:.10g}{where}, which exceeds all supply ({units} units), and there is no price cap"
        )
    if peak > units - 1 and not auction.slope:
        return (
            f"Demand can reach {peak:.10g} and does not respond to price. Supply is {units} units, "
            "so every unit is pivotal and, with no price cap, would bid without limit"
        )
    return None


def _bidder_faults(auction: Auction) -> Iterator[Fault]:
    low, high = auction.costs.low, auction.costs.high
    if auction.units > MAX_UNITS:
        yield Fault(
            "/bidders",
            f"The quantities add up to {auction.units:,} units and the limit is {MAX_UNITS:,}. Count in larger units.",
        )
    for bidder in auction.bidders:
        if not low <= bidder.cost <= high:
            yield Fault(
                pointer_to("bidders", bidder.id, "cost"),
                f"Bidder {bidder.id!r} has cost {bidder.cost}, outside the cost distribution's range, {low} to {high}.",
            )


def _transaction_faults(auction: Auction) -> Iterator[Fault]:
    listed = [quantity for quantity, _ in auction.transaction_costs]
    if not listed:
        return
    if len(set(listed)) < len(listed):
        yield Fault("/transaction_costs", "A quantity is listed twice in transaction_costs.")
    largest = max(auction.bidders, key=lambda bidder: bidder.quantity)
    if largest.quantity > max(listed):
        yield Fault(
            "/transaction_costs",
            f"Bidder {largest.id!r} offers {largest.quantity} units, but transaction_costs stops at {max(listed):g}.",
        )


def _demand_faults(auction: Auction) -> Iterator[Fault]:
    low = auction.costs.low
    if reason := lacks_cap(auction):
        yield Fault("/demand", f"{reason}. Set price_cap, add supply or lower demand.")
    if auction.peak_demand(low) <= 0:
        yield Fault("/demand", f"Demand is never positive, even at the lowest cost, {low:g}, so nothing is traded.")
    if auction.price_cap <= low:
        yield Fault("/price_cap", f"The price cap must be above the lowest cost, {low:g}, or nothing is traded.")
