"""A ceiling on what a firm can earn."""

from dataclasses import dataclass

from gridclear.engine.arrays import Floats


@dataclass(frozen=True, eq=False)
class Bound:
    """No strategy earns more than `payoff`. The best point found, if any, is given at the firm's units."""

    payoff: float
    injection: Floats | None = None
    price: Floats | None = None
    is_tied: bool = False  # whether a rival's block lies at one of those prices
