"""The prices that minimise the total lost opportunity (Gribik, Hogan and Pope 2007)."""

from gridclear.engine.clearing.commitment.held import HeldSchedule
from gridclear.engine.clearing.commitment.prices import Prices
from gridclear.engine.clearing.commitment.self_schedule import SelfSchedules


def convex_hull_prices(held: HeldSchedule, alone: SelfSchedules, gap: float) -> Prices:
    raise NotImplementedError
