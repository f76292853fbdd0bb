"""With no cap and no bound on its offers, a firm that demand cannot do without can name any price."""

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.firms import Firms
from gridclear.errors import Fault, Infeasible, InvalidInput, name_some, pointer_to


def refuse_if_pivotal(firms: Firms, among: Bools, bound: str | None = None) -> None:
    """Raise `InvalidInput` if one of those firms must sell more than it has sold forward, or buys itself."""
    market, competitive = firms.market, firms.competitive
    units, pivotal = market.units, {}
    least = np.where(units.sign > 0, units.least_mw, units.max_mw)
    if not (units.sign * units.least_mw < 0).any() and not market.network.links.ids:
        return
    exposed = firms.sums(units.sign * units.least_mw) - firms.contract_mw
    for number in np.flatnonzero(among & (firms.sums((competitive.mw - least).clip(0.0)) > firms.tick)).tolist():
        deadline.check()
        own = np.flatnonzero(firms.holder == number)
        try:
            dispatch(market.with_limits(own, units.min_mw[own], least[own]), near=competitive)
        except Infeasible as refusal:
            short = refusal.extensions.get("short_mw")
            if not isinstance(short, float) or short + exposed[number] > firms.tick:
                pivotal[firms.ids[number]] = short if isinstance(short, float) else 0.0
    if not (names := sorted(pivotal, key=lambda name: -pivotal[name])):
        return
    lack = (
        f"{pivotal[names[0]]:.7g} MW of fixed demand cannot be served"
        if pivotal[names[0]]
        else "the market cannot clear"
    )
    others = f" So {'is' if len(names) == 2 else 'are'} {name_some(names[1:])}." * (len(names) > 1)
    detail = (
        f"{names[0]!r} is pivotal: without it, {lack}, so with no cap it can raise the price without limit.{others}"
        f" Set rules.price_cap{f' or {bound}' if bound else ''}, or let demand respond to price with bids or"
        " rules.elastic_loads."
    )
    raise InvalidInput(detail, [Fault(pointer_to("market", "rules", "price_cap"), detail)], {"pivotal_firms": names})
