"""What a dispatch pays, and what it is worth."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats
from gridclear.engine.clearing import network_outcome
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.clearing.notices import notices
from gridclear.engine.clearing.outcome import Outcome, Totals
from gridclear.engine.model.market import Kind, Market

_LEAST_SECONDS = 0.1


def values(market: Market, mw: Floats) -> Floats:
    """Each offer's cost, and each bid's or load's benefit.

    Fixed load is worth the price at which it would be shed, or nothing where it cannot be, as an AC shunt cannot.
    """
    units, rules = market.units, market.rules
    value = market.curves.area(mw) + units.fixed_cost
    loads = units.span(Kind.LOAD)
    cap, floor = (bound if math.isfinite(bound) else 0.0 for bound in (rules.price_cap, rules.price_floor))
    is_fixed = units.min_mw[loads] == units.max_mw[loads]
    served = mw[..., loads]
    value[..., loads] = np.where(is_fixed, served * np.where(served > 0, cap, floor), value[..., loads])
    value[..., market.shunts] = 0.0
    return value


def payments(result: Dispatch) -> Floats:
    return result.unit_price * result.mw


def _unconstrained(result: Dispatch) -> tuple[Solution | None, str]:
    """The optimum without line limits, and the reason to give if there is none."""
    network = result.market.network
    if network.is_linear and not network.links.ids:
        return result.unconstrained, "nothing would limit trade"  # as between two unlimited flat curves
    # This is a second solve, which a study that is out of time does without.
    with deadline.allowing(1.0, _LEAST_SECONDS), deadline.attempt():
        return result.unconstrained, "no optimum was found"
    deadline.check()
    return None, "no optimum was found in time"


def settle(market: Market, result: Dispatch) -> Outcome:
    """Value a dispatch on the market's own curves, which in a game are not the ones that were bid."""
    free, cause = _unconstrained(result)
    if free is not None:
        return settle_against(market, result, result.mw if free is result.solution else result.unit_mw(free), notices)
    outcome = settle_against(market, result, None, notices)
    unknown = f"Without line limits {cause}, so there is no efficiency loss to report."
    return replace(outcome, warnings=(*outcome.warnings, unknown))


def settle_against(
    market: Market, result: Dispatch, free_mw: Floats | None, notices: Callable[[Dispatch, Floats], list[str]]
) -> Outcome:
    """The same, given the units' MW without line limits, and what warns of a dispatch and its shed MW."""
    units, network, solution = market.units, market.network, result.solution
    offers = units.sign > 0
    mw, payment, value = result.mw, payments(result), values(market, result.mw)
    surplus = units.sign * (payment - value)

    is_bounded = free_mw is not None
    free_value = value if free_mw is mw else np.nan if free_mw is None else values(market, free_mw)
    added_cost = units.sign * (value - free_value)
    has_rent = np.count_nonzero(solution.line_dual) or network.links.ids or not network.is_linear
    totals = Totals(
        cost=float(value[offers].sum()),
        welfare=float(-units.sign @ value),
        producer_surplus=float(surplus[offers].sum()),
        consumer_surplus=float(surplus[~offers].sum()),
        congestion_rent=float(-units.sign @ payment) if has_rent else 0.0,
        efficiency_loss=float(added_cost.sum()),
        redispatch_cost=float(added_cost[offers].sum()) if is_bounded else np.nan,
    )
    shed_mw = np.abs(mw - np.minimum(np.maximum(mw, units.min_mw), units.max_mw))
    shed_mw[shed_mw <= solution.mw_tolerance] = shed_mw[market.shunts] = 0.0
    grid, lines = solution.problem.grid, slice(len(network.line_ids))
    energy = result.price[grid.references[grid.island]]
    return Outcome(
        price=result.price,
        energy=energy,
        mw=mw,
        shed_mw=shed_mw,
        payment=payment,
        value=value,
        surplus=surplus,
        flow_mw=solution.flow[lines],
        shadow_price=np.abs(solution.line_dual[lines]),
        congested=solution.at_limit[lines],
        totals=totals,
        warnings=tuple(notices(result, shed_mw)),
        links=network_outcome.link_flows(result),
        interfaces=network_outcome.interface_flows(result),
        losses=network_outcome.losses(result, energy),
        ac=network_outcome.ac_outcome(result),
        outage_flows=network_outcome.outage_flows(result),
        skipped_contingencies=grid.outages.skipped if grid.outages else (),
    )
