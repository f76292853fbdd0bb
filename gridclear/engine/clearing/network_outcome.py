"""What a dispatch means for links, interfaces, outages, losses and voltages."""

from itertools import compress

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.nonlinear.ac import AcModel
from gridclear.engine.clearing.nonlinear.solution import NonlinearSolution
from gridclear.engine.clearing.outcome import AcOutcome, Flows, Losses, OutageFlow, Outcome
from gridclear.engine.model.limits import pair_id
from gridclear.engine.model.network import Network


def link_flows(result: Dispatch) -> Flows | None:
    links, solution = result.market.network.links, result.solution
    if not links.ids:
        return None
    grid, mw, tolerance = solution.problem.grid, result.link_mw, solution.mw_tolerance
    forwards, backwards = grid.at_ports(np.nan_to_num(result.price))[grid.bus_count :].reshape(2, -1)
    # What the flow earns by rising, and by falling: on the far side of zero, that is sending less the other way.
    rising, falling = np.where(mw < -tolerance, -backwards, forwards), np.where(mw > tolerance, -forwards, backwards)
    worth = np.maximum(rising * (mw >= links.upper - tolerance), falling * (mw <= links.lower + tolerance))
    return Flows(
        mw, np.where(links.in_service & (worth > solution.price_tolerance), worth, 0.0), result.link_room <= tolerance
    )


def interface_flows(result: Dispatch) -> Flows | None:
    solution, grid = result.solution, result.solution.problem.grid
    if not grid.network.interfaces.ids:
        return None
    span = slice(grid.line_count, grid.limits.first_pair)
    return Flows(solution.flow[span], np.abs(solution.line_dual[span]), solution.at_limit[span])


def outage_flows(result: Dispatch) -> tuple[OutageFlow, ...]:
    """In order of contingency, and then of line."""
    solution, limits = result.solution, result.solution.problem.grid.limits
    if not len(limits.line):
        return ()
    pairs = np.flatnonzero(solution.at_limit[limits.first_pair :])
    pairs = pairs[np.lexsort((limits.line[pairs], limits.outage[pairs]))]
    of_limits = solution.flow, np.abs(solution.line_dual), solution.violation
    columns = [limits.outage[pairs], limits.line[pairs], *(values[limits.first_pair + pairs] for values in of_limits)]
    return tuple(OutageFlow(*row) for row in zip(*(column.tolist() for column in columns), strict=True))


def losses(result: Dispatch, energy: Floats) -> Losses | None:
    network, solution = result.market.network, result.solution
    if network.resistance is None and not network.links.ids:
        return None
    links = network.links
    link_mw = links.loss_factor * np.abs(result.link_mw) + links.fixed_loss
    if not isinstance(solution, NonlinearSolution):
        return Losses(0.0 * energy, np.zeros(len(network.line_ids)), link_mw, 0.0)
    congestion, line_mw = solution.congestion, solution.model.line_flows(solution.point)[1]
    # Shunts are loads here, and pay for what they draw.
    units, injection = result.market.units, solution.injection.copy()
    np.subtract.at(injection, units.bus[result.market.shunts], result.mw[result.market.shunts])
    rent = -float(np.nan_to_num(result.price - congestion) @ injection)
    return Losses(result.price - energy - congestion, line_mw, link_mw, rent)


def newly_congested(network: Network, before: Outcome, after: Outcome) -> list[str]:
    """The ids of the lines, links, interfaces and lines after outages that have come to their limits."""

    def congested(outcome: Outcome) -> list[str]:
        ids = list(compress(network.line_ids, outcome.congested))
        for names, flows in ((network.links.ids, outcome.links), (network.interfaces.ids, outcome.interfaces)):
            ids += compress(names, flows.congested) if flows else ()
        outages = network.contingencies.ids if network.contingencies else ()
        return ids + [pair_id(network.line_ids[each.line], outages[each.contingency]) for each in outcome.outage_flows]

    known = set(congested(before))
    return [name for name in congested(after) if name not in known]


def ac_outcome(result: Dispatch) -> AcOutcome | None:
    solution = result.solution
    if isinstance(solution, NonlinearSolution) and isinstance(solution.model, AcModel):
        return solution.model.outcome(solution.point, result.mw)
    return None
