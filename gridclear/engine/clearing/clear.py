"""Clearing a market, from its bids to its settlement."""

from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.clearing.settlement import settle
from gridclear.engine.model.market import Market


def clear(market: Market) -> Outcome:
    """Raise `Infeasible`, with the cause, if no dispatch meets the limits."""
    return settle(market, dispatch(market))
