"""The prices of a game's equilibria, and how far they can be relied on."""

from typing import NamedTuple

import numpy as np

from gridclear.engine.games.cournot.pooled import SEARCHED
from gridclear.engine.games.cournot.report import cournot_warnings
from gridclear.engine.games.cournot.solve import solve_cournot
from gridclear.engine.games.equilibrium.result import Equilibria, Status
from gridclear.engine.games.equilibrium.warnings import equilibrium_warnings
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.price_limits import PriceSetter
from gridclear.engine.games.strategies.free import FreeOffers
from gridclear.engine.market_power.direction import Range
from gridclear.engine.model.market import Kind

OUT_OF_TIME = "Time ran out before an equilibrium was found."


class Prices(NamedTuple):
    """By default, those of a game that has no equilibrium."""

    detail: str | None  # why there is none, or what its regrets leave out
    status: Status = Status.NOT_FOUND
    range: Range = (np.nan, np.nan)
    spread: Range = (np.nan, np.nan)  # the same, except that held bids take `range` from the whole's extremes
    demand_mw: float = np.nan  # in the first
    setter: PriceSetter | None = None
    is_proven: bool = False
    is_complete: bool = False  # whether the method finds the cheapest and the dearest of their kind


def bid_prices(answer: Equilibria, *, timed_out: bool) -> Prices:
    if answer.status is Status.NOT_FOUND:
        return Prices(OUT_OF_TIME if timed_out else "No equilibrium was found.")
    first = answer.found[0]
    # Free offers have rounds only if no price setter passed, and the general search took over.
    is_listed = isinstance(first.space, FreeOffers) and not answer.rounds
    return _prices(
        answer, None, is_complete=is_listed and len(first.firms.market.network.bus_ids) == 1 and not timed_out
    )


def cournot_prices(firms: Firms, tolerance: float) -> Prices:
    """Of the pure equilibria, with price differences taken as given."""
    answer = solve_cournot(firms, tolerance, pure_only=True)
    if answer.status is not Status.PURE:
        return Prices("No pure Cournot equilibrium was found. A Cournot study of its own also looks for mixed ones.")
    common = set(equilibrium_warnings(answer))
    caveats = [text for text in cournot_warnings(answer, anticipate_congestion=False) if text not in common]
    caveats += [SEARCHED] * (SEARCHED in answer.warnings)
    return _prices(answer, " ".join(caveats) or None, is_complete=not caveats and not firms.has_network)


def _prices(answer: Equilibria, detail: str | None, *, is_complete: bool) -> Prices:
    first, prices = answer.found[0], np.array([each.average_price for each in answer.found])
    demand = float(first.outcome.mw[first.firms.market.units.kind != Kind.OFFER].clip(0.0).sum())
    return Prices(
        detail if demand else "Nothing is bought, so there is no average price.",
        answer.status,
        answer.price_range,
        (float(np.fmin.reduce(prices)), float(np.fmax.reduce(prices))),
        demand,
        answer.price_limits.setter,
        all(each.regrets.is_proven.all() for each in answer.found),
        is_complete and answer.status is Status.PURE,
    )
