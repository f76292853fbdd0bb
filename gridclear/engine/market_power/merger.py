"""A market as it would be after a merger, and as it looks without its network."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from gridclear.engine.model.market import Market, Rules
from gridclear.engine.model.network import Network


def merged_name(market: Market, owners: Sequence[str]) -> str:
    """The names joined by plus signs, and as many more as make it nobody else's."""
    name = "+".join(owners)
    while name in market.units.owners:
        name += "+"
    return name


def merged(market: Market, owners: Collection[str], name: str) -> Market:
    combined = set(owners)
    renamed = tuple(name if owner in combined else owner for owner in market.units.owners)
    return replace(market, units=replace(market.units, owners=renamed))


def without_network(market: Market) -> Market:
    """Every unit at one bus."""
    units = replace(market.units, bus=np.zeros_like(market.units.bus))
    return Market(Network.pool(), units, market.curves, Rules(market.rules.price_cap, market.rules.price_floor))
