"""Controllable links of other tools' grids, as a network's links."""

from collections import defaultdict
from typing import Any

from gridclear.engine.model.market import UNLIMITED_MW

Json = dict[str, Any]


def link(ends: Json, low: float, high: float, loss: float, notes: defaultdict[str, list[str]]) -> Json:
    """`ends` has its id, buses and status. It sends from `low` to `high` MW, and loses that share."""
    if loss and low < 0 and ends["in_service"]:
        notes["Links lose power in both directions, where the file's own model gains it backwards"].append(ends["id"])
    return ends | flow_limits(low, high) | {"loss_factor": loss}


def flow_limits(least: float, most: float) -> Json:
    """With a limit forwards, a missing one backwards would mirror it; so the largest number stands for none."""
    limit = {"limit": most} if most < UNLIMITED_MW else {}
    if least == -most or (least <= -UNLIMITED_MW and not limit):
        return limit
    return limit | {"reverse_limit": min(0.0 - least, UNLIMITED_MW - 1)}
