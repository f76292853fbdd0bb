"""The best schedule that has uniform prices at which nothing that was accepted loses."""

from gridclear.engine.clearing.commitment.optimum import Optimum


def without_losses(best: Optimum, gap: float) -> Optimum:
    """The duals of its schedule are such prices."""
    raise NotImplementedError
