"""Cournot equilibria, by the quickest method that is exact for the market and the firms' view of it."""

from collections.abc import Callable
from dataclasses import replace

from gridclear.engine import deadline
from gridclear.engine.games.cournot.congested import congested_equilibrium, with_quantities_held
from gridclear.engine.games.cournot.foresight import search_quantities
from gridclear.engine.games.cournot.own_slopes import with_own_slopes
from gridclear.engine.games.cournot.pivotal import refuse_if_pivotal
from gridclear.engine.games.cournot.pool import Pool, price_differences
from gridclear.engine.games.cournot.pooled import SEARCHED, Part, closest_part, joined, pure_part, searched_part
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium, Status
from gridclear.engine.games.firms import Firms
from gridclear.errors import InvalidInput


def solve_cournot(
    firms: Firms, tolerance: float, *, anticipate_congestion: bool = False, pure_only: bool = False
) -> Equilibria:
    """Raise `InvalidInput` if a firm can raise the price without limit.

    With `pure_only`, the default view seeks no mixture: where it has no pure equilibrium, the closest point comes back.
    """
    if not firms.is_lossless:
        if not anticipate_congestion:
            raise _needs_foresight(firms)
        return search_quantities(firms, firms.competitive.mw, tolerance)
    for pool in (pools := [Pool(firms, island) for island in firms.islands]):
        refuse_if_pivotal(pool)
    if anticipate_congestion and firms.has_network:
        with deadline.allowing(0.25):
            start = congested_equilibrium(firms, tolerance).mixture.profiles[0]
        return search_quantities(firms, start, tolerance)

    # Where competition congests the network, so most likely will the firms.
    closest = congested_equilibrium(firms, tolerance) if firms.competitive.solution.line_dual.any() else None
    if closest and closest.excess(tolerance) <= 1 and closest.clearings[0].solution.line_dual.any():
        return _of_one(closest, tolerance)
    pure = [pure_part(pool, tolerance) for pool in pools]
    if all(pure) and (answer := joined(firms, list(filter(None, pure)), tolerance)):
        if answer.status is Status.PURE:
            return answer
        if not firms.has_network:
            return _unit_by_unit(answer, tolerance)
    if firms.has_network:
        closest = closest or congested_equilibrium(firms, tolerance)
        if all(pure) or any(price_differences(each).any() for each in (firms.competitive, *closest.clearings)):
            closest = with_own_slopes(closest, tolerance, is_brief=pure_only)
        if closest.excess(tolerance) <= 1:
            return _of_one(closest, tolerance)
    search = closest_part if pure_only else searched_part
    parts = [] if all(pure) else _completed(pools, pure, search, tolerance)
    if parts and (answer := joined(firms, parts, tolerance)):
        is_spoilt = answer.status is Status.NOT_FOUND and all(part.status is Status.PURE for part in parts)
        if is_spoilt and not firms.has_network:
            return _unit_by_unit(answer, tolerance)
        is_closer = not closest or answer.found[0].excess(tolerance) < closest.excess(tolerance)
        if answer.status is not Status.NOT_FOUND or is_closer:
            return answer
    return _of_one(closest or congested_equilibrium(firms, tolerance), tolerance)


def _unit_by_unit(spoilt: Equilibria, tolerance: float) -> Equilibria:
    """Rationing cuts each of a firm's units, so its total alone no longer gives its payoff."""
    closest = spoilt.found[0]
    answer = search_quantities(closest.firms, closest.mixture.profiles[0], tolerance)
    return replace(answer, warnings=[*answer.warnings, SEARCHED])


def _of_one(closest: Equilibrium, tolerance: float) -> Equilibria:
    held, warnings = with_quantities_held(closest)
    return Equilibria(Status.PURE if closest.excess(tolerance) <= 1 else Status.NOT_FOUND, [held], warnings=warnings)


def _needs_foresight(firms: Firms) -> InvalidInput:
    is_linear = firms.market.network.is_linear
    cause = "links that have losses" if is_linear else "power_flow 'ac' or 'dc_losses'"
    return InvalidInput.at(
        "/market/network/links" if is_linear else "/market/rules/power_flow",
        f"Cournot firms that take price differences as given are not supported with {cause}."
        " Set anticipate_congestion, or in a mitigation study give the capacity that is offered.",
    )


def _completed(
    pools: list[Pool], pure: list[Part | None], search: Callable[[Pool, float], Part], tolerance: float
) -> list[Part]:
    parts = []
    for done, (pool, part) in enumerate(zip(pools, pure, strict=True)):
        with deadline.allowing(1 / max(pure[done:].count(None), 1)):
            parts.append(part or search(pool, tolerance))
    return parts
