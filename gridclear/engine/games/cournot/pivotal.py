"""Demand that does not respond to price: without a cap, a firm that is needed to serve it can name any price."""

import numpy as np

from gridclear.engine.arrays import Floats, Ints
from gridclear.engine.games.cournot.pool import Pool
from gridclear.errors import Fault, InvalidInput, name_some, pointer_to

REMEDY = "Set rules.price_cap, or let demand respond to price with bids or rules.elastic_loads."


def refuse_if_pivotal(pool: Pool) -> None:
    """Refuse where all the capacity of a firm's rivals cannot serve the fixed demand."""
    _refuse_if_alone(pool)
    needed, short = _needed(pool, pool.costs.most)
    if names := _names(pool, needed):
        others = f" So {'is' if len(names) == 2 else 'are'} {name_some(names[1:])}." * (len(names) > 1)
        cause = f"{names[0]!r} is pivotal: without it, {short[0]:.7g} MW of fixed demand cannot be served"
        raise _refusal(f"{cause}, so it can raise the price without limit.{others}", names)


def _refuse_if_alone(pool: Pool) -> None:
    """Fixed quantities that must add up to zero among themselves set no price, whatever the cap."""
    firms, units = pool.firms, pool.firms.market.units
    has_takers = units.min_mw[pool.others].any() or units.max_mw[pool.others].any()
    if not has_takers and np.abs(firms.competitive.mw[pool.units]).sum() > firms.tick:
        names = name_some([firms.ids[firm] for firm in pool.members.tolist()])
        raise InvalidInput.at(
            "/players",
            f"There is no Cournot equilibrium, since the players {names} own every offer and bid that they trade with,"
            " so nothing is left to set the price. Give a bid an owner that is not a player.",
        )


def unbounded(pool: Pool, totals: Floats) -> InvalidInput:
    """The error for firms that withhold until nothing is left that responds to price."""
    firms = np.argsort(-np.abs(totals - pool.contracted), kind="stable")
    names = _names(pool, firms[np.abs(totals - pool.contracted)[firms] > pool.firms.tick]) or _names(pool, firms)
    return held_pivotal(names)


def held_pivotal(names: list[str]) -> InvalidInput:
    who = f"{name_some(names)} {'is' if len(names) == 1 else 'are each'} pivotal"
    return _refusal(f"With its rivals' quantities held, {who}: nothing else is left to meet fixed demand.", names)


def _refusal(cause: str, names: list[str]) -> InvalidInput:
    detail = f"There is no Cournot equilibrium, since demand does not respond to price and there is no cap. {cause}"
    fault = Fault(pointer_to("market", "rules", "price_cap"), f"{cause} {REMEDY}")
    return InvalidInput(f"{detail} {REMEDY}", [fault], {"pivotal_firms": names})


def could_cause_shortage(pool: Pool, totals: Floats) -> list[str]:
    """The firms that, with the others' totals held, can leave fixed demand unserved."""
    return _names(pool, _needed(pool, totals)[0])


def _needed(pool: Pool, totals: Floats) -> tuple[Ints, Floats]:
    """The firms that must sell more than their minimum and their contract, most needed first, and how much."""
    short = pool.least_demand - (totals.sum() - totals)
    exposed = short - np.maximum(pool.costs.least, pool.contracted)
    firms = np.flatnonzero(
        (np.minimum(short, exposed) > pool.firms.tick) & (pool.firms.market.rules.price_cap == np.inf)
    )
    firms = firms[np.argsort(-short[firms], kind="stable")]
    return firms, short[firms]


def _names(pool: Pool, members: Ints) -> list[str]:
    return [pool.firms.ids[firm] for firm in pool.members[members].tolist()]
