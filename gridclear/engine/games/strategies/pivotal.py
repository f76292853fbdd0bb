"""With no cap and no bound on its offers, a firm that demand cannot do without can name any price."""

from dataclasses import replace

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Bools
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.games.firms import Firms
from gridclear.errors import Fault, Infeasible, InvalidInput, SolverFailure, name_some, pointer_to

_FAR = 100.0  # times the largest price


def price_for_no_cap(firms: Firms, among: Bools, bound: str | None = None, largest: float = 0.0) -> float:
    """A price far above the market's and the `largest`, and above any that one of those firms causes by withholding.

    Raises `InvalidInput` if one of them must sell more than it has sold forward, or buys itself, where it is needed.
    """
    market, competitive = firms.market, firms.competitive
    units, pivotal = market.units, {}
    far = _FAR * float(np.abs(np.append(market.curves.price, np.nan_to_num(competitive.price))).max(initial=largest))
    least = np.where(units.sign > 0, units.least_mw, units.max_mw)
    if not (units.sign * units.least_mw < 0).any() and not market.network.links.ids:
        return far
    exposed, highest = firms.sums(units.sign * units.least_mw) - firms.contract_mw, 0.0
    for number in np.flatnonzero(among & (firms.sums((competitive.mw - least).clip(0.0)) > firms.tick)).tolist():
        deadline.check()
        own = np.flatnonzero(firms.holder == number)
        try:
            without = dispatch(market.with_limits(own, units.min_mw[own], least[own]), near=competitive)
            highest = max(highest, float(without.unit_price[own].max()))
        except Infeasible as refusal:
            short = refusal.extensions.get("short_mw")
            if not isinstance(short, float) or short + exposed[number] > firms.tick or _gains_on(firms, number, far):
                pivotal[firms.ids[number]] = short if isinstance(short, float) else 0.0
    _refuse(pivotal, bound)
    return max(far, 2 * highest)


def _gains_on(firms: Firms, number: int, markup: float) -> bool:
    """Whether twice the markup sells as much and pays more, as when its contract settles at prices that stay."""
    market, is_own = firms.market, (firms.holder == number) & (firms.market.units.sign > 0)
    try:
        once, twice = (
            dispatch(replace(market, curves=market.curves.raised(is_own * each)), near=firms.competitive)
            for each in (markup, 2 * markup)
        )
    except SolverFailure:
        return False
    gain = (firms.earnings(twice) - firms.earnings(once))[1, number]
    return bool(abs((twice.mw - once.mw) @ is_own) <= firms.tick and gain > firms.tick * markup)


def _refuse(pivotal: dict[str, float], bound: str | None) -> None:
    """Of the firms, each with the MW that are short without it."""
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
