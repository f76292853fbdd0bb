"""The least curtailment after which no withholding firm gains, and how it is spread over the bids.

In a pool only the total matters, and it is shared pro rata. On a network the problem is not convex: the bids that do
the most for each MW are filled first, each is then cut back as far as it can be, and a local optimiser finishes.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, Ints, replaced
from gridclear.engine.games.cournot.pool import price_differences
from gridclear.engine.mitigation.contracts import Offers

_PRECISION_MW = 1e-7
_STEP = 1e-3  # of the total: for comparing the bids' marginal effects
_WORTHWHILE = 1e-6  # of the total: a smaller saving leaves the plan as it is
_SHARES = (1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4)
_MOST_POLISHED = 30
_POLISH_STEPS = 20


def along(path: list[Floats], total: float) -> Floats:
    """The point with this total on a path of rising curtailments."""
    totals = np.array([point.sum() for point in path])
    leg = min(int(np.searchsorted(totals[1:], total)), len(path) - 2)
    if total >= totals[leg + 1]:
        return path[leg + 1]
    share = max(total - totals[leg], 0.0) / (totals[leg + 1] - totals[leg])
    point: Floats = path[leg] + share * (path[leg + 1] - path[leg])
    return point


def crossing(path: list[Floats], excess: Callable[[Floats], float]) -> Floats:
    """Where `excess`, which is above zero at just one end, changes sign: the nearest point at which it is not."""
    ends = float(path[0].sum()), float(path[-1].sum())
    is_falling = excess(path[0]) > 0
    met = [ends[is_falling]]

    def noted(total: float) -> float:
        if (value := excess(along(path, total))) <= 0:
            met.append(total)
        return value or -1e-300

    if ends[1] - ends[0] <= _PRECISION_MW:
        return path[-1] if is_falling else path[0]
    brentq(noted, *ends, xtol=_PRECISION_MW, maxiter=200, disp=False)
    return along(path, min(met) if is_falling else max(met))


def first_met(path: list[Floats], excess: Callable[[Floats], float]) -> Floats | None:
    """The least point of the path at which `excess` is not above zero; None if it is above at both ends."""
    if excess(path[0]) <= 0:
        return path[0]
    return crossing(path, excess) if excess(path[-1]) <= 0 else None


def least_curtailment(offers: Offers, lower: Floats, upper: Floats) -> Floats | None:
    """Within these bounds; None if nothing that was tried deters."""
    best = first_met([lower, upper], offers.excess)
    if best is None and _effects_differ(offers, upper):
        shorter = (first_met([lower, lower + share * (upper - lower)], offers.excess) for share in _SHARES)
        best = next((plan for plan in shorter if plan is not None), None)
    if best is lower or np.count_nonzero(upper > lower) < 2:
        return best
    with deadline.attempt():
        if not _effects_differ(offers, upper if best is None else best):
            return None if best is None else _cut_back(offers, best, lower, _spent(offers, best), offers.excess)
        order, alone = _ranked(offers, lower, upper, best)
        if (start := _filled(offers, lower, upper, order) if alone is None else alone) is not None:
            best = _lesser(best, _cut_back(offers, start, lower, order[::-1], offers.excess))
        if best is not None:
            best = _cut_back(offers, best, lower, np.setdiff1d(np.flatnonzero(best), order), offers.excess)
            best = _lesser(best, _polished(offers, best, lower, upper, order[:_MOST_POLISHED]))
    return best


def most_useful(offers: Offers, upper: Floats) -> Floats:
    """Where no curtailment within `upper` deters: all of it, but for what does harm or nothing."""
    if np.count_nonzero(upper) < 2:
        return upper
    plan, doubtful = upper, np.flatnonzero(upper) if _effects_differ(offers, upper) else _spent(offers, upper)
    with deadline.attempt():
        for bid in doubtful.tolist():
            deadline.check()
            plan = min(plan, replaced(plan, bid, 0.0), key=offers.total_excess)
        level = offers.total_excess(plan) + offers.contracts.least_gain
        return _cut_back(offers, plan, offers.none, doubtful, lambda each: offers.total_excess(each) - level)
    return plan


def _effects_differ(offers: Offers, curtailed: Floats) -> bool:
    """They do across a price difference, where less demand can even raise a profit, as it can if a firm also buys."""
    contracts, results = offers.contracts, (offers.before.result, offers.after(curtailed).result)
    firms, island = contracts.firms, contracts.firms.island[contracts.bids]
    buys = (firms.held & (~contracts.plants | (firms.market.units.min_mw < 0))).any()
    return bool(buys or np.ptp(island)) or any(result and price_differences(result).any() for result in results)


def _spent(offers: Offers, curtailed: Floats) -> Ints:
    """The curtailed bids that have nothing left to give up."""
    contracts, result = offers.contracts, offers.after(curtailed).result
    return np.flatnonzero((curtailed > 0) & (not result or result.mw[contracts.bids] <= contracts.firms.tick))


def _cut_back(offers: Offers, plan: Floats, lower: Floats, order: Ints, excess: Callable[[Floats], float]) -> Floats:
    for bid in order[plan[order] > lower[order]].tolist():
        deadline.check()
        least = replaced(plan, bid, lower[bid])
        less = replaced(plan, bid, max(plan[bid] - _WORTHWHILE * plan.sum() - 10 * _PRECISION_MW, lower[bid]))
        if excess(least) <= 0:
            plan = least
        elif excess(less) <= 0:
            plan = crossing([least, less], excess)
    return plan


def _lesser(plan: Floats | None, other: Floats) -> Floats:
    return other if plan is None or other.sum() < (1 - _WORTHWHILE) * plan.sum() else plan


def _ranked(offers: Offers, lower: Floats, upper: Floats, known: Floats | None) -> tuple[Ints, Floats | None]:
    """The bids that do no harm, by the gain that each removes alone for a MW; and the first's plan, if it suffices."""
    effect, start = np.full(len(lower), -np.inf), offers.total_excess(lower)
    enough, best = np.inf if known is None else (1 - _WORTHWHILE) * (known - lower).sum(), None
    for bid in np.flatnonzero(upper > lower).tolist():
        deadline.check()
        alone = replaced(lower, bid, min(upper[bid], lower[bid] + enough))
        if offers.excess(alone) <= 0:
            best = alone = crossing([lower, alone], offers.excess)
            enough = (1 - _WORTHWHILE) * (best - lower).sum()
        removed = start - offers.total_excess(alone) + offers.contracts.least_gain
        effect[bid] = removed / max((alone - lower).sum(), _PRECISION_MW)
    order = np.argsort(-effect, kind="stable")[: np.count_nonzero(effect >= 0)]
    return order, best if best is not None and best[order[0]] > lower[order[0]] else None


def _filled(offers: Offers, lower: Floats, upper: Floats, order: Ints) -> Floats | None:
    """Use each bid in full, in this order, up to the one that suffices."""
    for bid in order.tolist():
        deadline.check()
        if offers.excess(more := replaced(lower, bid, upper[bid])) <= 0:
            return crossing([lower, more], offers.excess)
        lower = more
    return None


def _can_improve(offers: Offers, plan: Floats, lower: Floats, upper: Floats, free: Ints) -> bool:
    """Whether one firm's gain falls faster with some bid that has room than with one that is in use."""
    step, now = _STEP * (plan - lower).sum(), offers.excess(plan)
    added = [
        now - offers.excess(replaced(plan, bid, plan[bid] + step)) for bid in free[(upper - plan)[free] > step].tolist()
    ]
    lost = [
        offers.excess(replaced(plan, bid, plan[bid] - step)) - now for bid in free[(plan - lower)[free] > step].tolist()
    ]
    return max(added, default=-np.inf) > (1 + 10 * _STEP) * min(lost, default=np.inf)


def _polished(offers: Offers, plan: Floats, lower: Floats, upper: Floats, free: Ints) -> Floats:
    """Sequential quadratic programming, and then the least step from its answer that does deter."""
    size, money = (plan - lower).sum(), offers.total_excess(lower)
    if len(free) < 2 or size < 100 * _PRECISION_MW:
        return plan
    if np.count_nonzero(offers.answerable) == 1 and not _can_improve(offers, plan, lower, upper, free):
        return plan

    def at(shares: Floats) -> Floats:
        deadline.check()
        return np.clip(replaced(plan, free, np.nan_to_num(shares) * size), lower, upper)

    found = minimize(
        np.sum,
        plan[free] / size,
        jac=np.ones_like,
        method="SLSQP",
        bounds=list(zip(lower[free] / size, upper[free] / size, strict=True)),
        constraints={"type": "ineq", "fun": lambda shares: -offers.excesses(at(shares)) / money},
        options={"maxiter": _POLISH_STEPS, "ftol": 1e-9, "eps": 1e-6},
    )
    near = at(np.where(found.x > 1e-9, found.x, 0.0))
    deterring = first_met([near, np.maximum(near, plan)], offers.excess)
    return plan if deterring is None else deterring
