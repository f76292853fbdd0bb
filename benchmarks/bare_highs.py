"""HiGHS alone on the sparse angle form: the least time that any tool which models for HiGHS can take.

It starts from arrays, with no modelling layer, no check of the answer and no settlement.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Floats
from gridclear.engine.model.market import Kind, Market


class Optimum(NamedTuple):
    cost: float  # of the offers, less the benefit of the bids
    mw: Floats  # by unit with a curve
    price: Floats  # by bus
    line_dual: Floats  # by line that has a limit


def has_linear_costs(market: Market) -> bool:
    """Whether each offer and bid has one price for all of its MW."""
    priced = np.flatnonzero(market.units.kind != Kind.LOAD)
    return np.array_equal(market.curves.unit, priced) and not market.curves.slope.any()


def solve_bare(market: Market, time_limit: float = np.inf) -> Optimum | str:
    """Clear a lossless DC market with linear costs, with HiGHS's defaults on one thread; or give its status.

    Variables: each unit's output, each bus's angle, and the flow on each line of zero reactance, all per unit.
    Rows: each bus's balance, and each line's thermal and angle limits together.
    """
    network, units, price, base = market.network, market.units, market.curves.price, market.network.base_mva
    count, buses, on = len(price), len(network.bus_ids), network.in_service
    start, end, limit, shift = network.from_bus[on], network.to_bus[on], network.limit[on], network.phase_shift[on]
    reactance = (network.reactance * network.tap_ratio)[on]
    shorted = np.flatnonzero(reactance == 0)
    susceptance = np.divide(1.0, reactance, out=np.zeros(len(reactance)), where=reactance != 0)

    # A line's row is its flow without the phase shift's part; with no reactance, it is its difference in angle.
    scale = np.where(reactance == 0, 1.0, susceptance)
    shift_flow = -susceptance * shift
    at_min, at_max = scale * network.min_angle[on], scale * network.max_angle[on]
    lower = np.maximum(-limit / base - shift_flow, np.minimum(at_min, at_max))
    upper = np.minimum(limit / base - shift_flow, np.maximum(at_min, at_max))
    lower[shorted] = upper[shorted] = shift[shorted]
    limited = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))

    line_rows, flows = buses + np.arange(len(limited)), count + buses + np.arange(len(shorted))
    entries = [
        (units.bus[:count], np.arange(count), units.sign[:count]),
        (start, count + start, -susceptance),
        (start, count + end, susceptance),
        (end, count + start, susceptance),
        (end, count + end, -susceptance),
        (start[shorted], flows, -np.ones(len(shorted))),
        (end[shorted], flows, np.ones(len(shorted))),
        (line_rows, count + start[limited], scale[limited]),
        (line_rows, count + end[limited], -scale[limited]),
    ]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    shape = buses + len(limited), count + buses + len(shorted)
    matrix = sparse.csc_array((values, (rows, columns)), shape=shape)
    demand = np.bincount(units.bus[count:], units.max_mw[count:], buses) / base
    demand = demand + np.bincount(start, shift_flow, buses) - np.bincount(end, shift_flow, buses)
    angle = np.full(buses, np.inf)
    angle[network.reference_bus] = 0.0

    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("time_limit", float(time_limit))
    highs.passModel(
        shape[1],
        shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        float(units.fixed_cost.sum()),
        np.concatenate([units.sign[:count] * price * base, np.zeros(buses + len(shorted))]),
        np.concatenate([units.min_mw[:count] / base, -angle, -limit[shorted] / base]),
        np.concatenate([units.max_mw[:count] / base, angle, limit[shorted] / base]),
        np.concatenate([demand, lower[limited]]),
        np.concatenate([demand, upper[limited]]),
        matrix.indptr,
        matrix.indices,
        matrix.data,
        np.zeros(shape[1], np.int32),
    )
    highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        return highs.modelStatusToString(status)
    solution = highs.getSolution()
    x, duals = np.array(solution.col_value), np.array(solution.row_dual) / base
    return Optimum(highs.getObjectiveValue(), x[:count] * base, duals[:buses], duals[buses:])
