"""Finding why coupled periods cannot clear: the first that cannot be met, by how many MW, and what holds it back."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Floats, Ints, sum_by
from gridclear.engine.clearing.dispatch import dispatch
from gridclear.engine.clearing.formulation.refusals import MOST_FAULTS, name_buses
from gridclear.engine.clearing.formulation.segments import Rank, Segments, segment
from gridclear.engine.clearing.periods.exclusive import exclusive_optimum
from gridclear.engine.clearing.periods.lines import Lines
from gridclear.engine.clearing.periods.program import StackedProgram
from gridclear.engine.model.grid import Grids
from gridclear.engine.model.horizon import Horizon
from gridclear.engine.model.market import UNLIMITED_MW, Market
from gridclear.engine.solvers.builder import at_rows
from gridclear.engine.solvers.point import Point
from gridclear.engine.solvers.program import NoFeasiblePoint, Program, Unsolved, softened
from gridclear.errors import Fault, GridclearError, Infeasible, SolverFailure, in_period, pointer_to

# What is given up first: a store's last level, then reserves, then demand or output, and then an item's own limits.
_FINAL, _RESERVE, _ENERGY, _OWN = 1e-4, 0.01, 1.0, 1e3
_MOST_NAMED = 5


def refusal(horizon: Horizon, grids: Grids) -> GridclearError:
    """For a horizon that has no feasible dispatch."""
    last = first_unmet(horizon, lambda part: _is_feasible(part, grids))
    part = through(horizon, last)
    found: GridclearError | None = None
    with suppress(Unsolved):
        found = explained(StackedProgram(part, grids, relief(part)))
    # One hour's refusal says more about its islands, and is right if nothing that couples it adds to the amounts.
    if (not found or not horizon.stores.ids) and (alone := of_the_hour(horizon.market(last))):
        found = found if found and not np.allclose(_amounts(found), _amounts(alone)) else alone
    return located(found, horizon, last)


def located(found: GridclearError | None, horizon: Horizon, period: int) -> GridclearError:
    found = found or SolverFailure("No dispatch was found that keeps every limit, and no cause either.")
    return in_period(found, horizon.ids[period]) if horizon.ids else found


def first_unmet(horizon: Horizon, is_feasible: Callable[[Horizon], bool]) -> int:
    return bisect_left(range(len(horizon) - 1), True, key=lambda last: not is_feasible(through(horizon, last)))


def through(horizon: Horizon, last: int) -> Horizon:
    """The periods up to that one, with nothing asked of their end."""
    if last == len(horizon) - 1:
        return horizon
    part, stores, limits = horizon.part(range(last + 1)), horizon.stores, horizon.energy_limits
    free, later_mwh = np.full(len(stores.ids), np.inf), horizon.least_mwh().clip(max=0.0)[last + 1 :].sum(axis=0)
    return replace(
        part,
        stores=replace(part.stores, cyclic=np.zeros_like(stores.cyclic), min_final_mwh=-free, max_final_mwh=free),
        energy_limits=replace(limits, max_mwh=limits.max_mwh - later_mwh),
    )


def _amounts(refused: GridclearError) -> Floats:
    return np.array([refused.extensions.get(key, 0.0) for key in ("short_mw", "surplus_mw", "reserve_short_mw")], float)


def _is_feasible(horizon: Horizon, grids: Grids) -> bool:
    stacked = StackedProgram(horizon, grids)
    program = stacked.program
    try:
        exclusive_optimum(Lines(stacked, replace(program, curvature=0 * program.curvature)), shares=False)
    except Unsolved as failure:
        return not isinstance(failure, NoFeasiblePoint)
    return True


def of_the_hour(market: Market) -> Infeasible | None:
    """The refusal of the period by itself, with nothing that couples it."""
    try:
        dispatch(market)
    except Infeasible as refused:
        return refused
    except GridclearError:
        pass
    return None


def relief(horizon: Horizon) -> Segments:
    """At each bus, cutting its fixed demand, and taking away any output."""
    market = horizon.market(len(horizon) - 1)
    units, forced, count = market.units, segment(market)[1], len(market.network.bus_ids)
    demand = sum_by(units.bus, (-forced).clip(0.0), count)
    short, surplus = np.flatnonzero(demand), np.unique(units.bus[(forced > 0) | (units.sign > 0)])
    bus, reach = np.append(short, surplus), np.append(demand[short], np.full(len(surplus), -UNLIMITED_MW))
    unit, rank = np.full(len(bus), len(units.ids)), np.full(len(bus), int(Rank.RELIEF))
    return Segments(unit, bus, reach.clip(max=0.0), reach.clip(0.0), _ENERGY * np.sign(reach), 0.0 * reach, rank)


def least_given_up(stacked: StackedProgram, program: Program) -> Program:
    """For a program that begins as the stacked one, with `relief`. Its cost is what the last period gives up."""
    rows, relief = stacked.rows, np.flatnonzero(stacked.segments.rank == int(Rank.RELIEF))
    cost, penalty = np.zeros(len(program.cost)), np.full(len(program.row_lower) + 1, np.inf)
    cost[relief] = stacked.segments.price[relief]
    penalty[rows.final] = penalty[rows.cycle] = _FINAL
    penalty[rows.requirement[-1]] = _RESERVE
    penalty[rows.ramp[-1]] = penalty[rows.reserve_ramp[-1]] = _OWN
    penalty[rows.level[-1]] = penalty[rows.energy_limit] = _OWN
    return softened(replace(program, cost=cost, curvature=0 * cost), penalty[:-1])


def explained(
    stacked: StackedProgram, others: Callable[[bool], Iterable[Fault]] = lambda _: (), resting: Ints | None = None
) -> Infeasible | None:
    """Give up the least in the last period that lets all of them clear.

    `others` gives further causes, when it is told whether there is a surplus. `resting` is as for `exclusive_optimum`.
    """
    program, rows = stacked.program, stacked.rows
    relief = np.flatnonzero(stacked.segments.rank == int(Rank.RELIEF))
    lines = Lines(stacked, least_given_up(stacked, program))
    point, _ = exclusive_optimum(lines, shares=False, resting=resting)
    activity = program.matrix @ point.x[: len(program.cost)]
    missed = activity - activity.clip(program.row_lower, program.row_upper)
    missed[np.abs(missed) <= 10 * point.tolerance] = 0.0
    cut = np.where(np.abs(point.x[relief]) > 10 * point.tolerance, point.x[relief], 0.0)
    findings = [*_own_limits(stacked, missed), *_imbalances(stacked, relief, cut), *_unmet(stacked, missed)]
    if not findings:
        return None
    causes = [*others(bool((cut < 0).any())), *_causes(lines, point)]
    causes = [each for each in causes if each.pointer not in {found.pointer for found in findings}]
    sentences = [finding.detail for finding in findings[:3]]
    sentences += [f"{len(findings) - 3:,} more limits cannot be kept either."] * (len(findings) > 3)
    if causes:
        more = [f"{len(causes) - _MOST_NAMED:,} more"] * (len(causes) > _MOST_NAMED)
        sentences.append(f"It is held back by {', '.join([cause.detail for cause in causes[:_MOST_NAMED]] + more)}.")
    reserve_short = float(-at_rows(missed, rows.requirement[-1]).sum()) + 0.0
    sentences += ["Set rules.price_cap to shed demand that cannot be served."] * bool((cut > 0).any())
    sentences += ["Give the reserve a shortage_price to let it fall short."] * (reserve_short > 0)
    faults = findings + [Fault(pointer, f"It is held back by {text}.") for pointer, text in causes]
    facts = {"short_mw": float(cut.clip(0.0).sum()), "surplus_mw": float((-cut).clip(0.0).sum())}
    return Infeasible(" ".join(sentences), faults[:MOST_FAULTS], facts | {"reserve_short_mw": reserve_short})


def _imbalances(stacked: StackedProgram, relief: Ints, cut: Floats) -> Iterator[Fault]:
    bus_ids = stacked.markets[0].network.bus_ids
    for mw, words in ((cut, "is {:.7g} MW short"), (-cut, "has a surplus of {:.7g} MW")):
        if len(order := np.argsort(-mw, kind="stable")[: np.count_nonzero(mw > 0)]):
            buses = [bus_ids[bus] for bus in stacked.segments.bus[relief[order]].tolist()]
            place = f" at {name_buses(buses)}" * (len(bus_ids) > 1)
            pointer = pointer_to("market", "network", "buses", buses[0]) if place else "/market"
            yield Fault(pointer, f"The market {words.format(mw[order].sum())}{place}.")


def _chosen(values: Floats, rows: Ints) -> Iterator[tuple[int, float]]:
    """The items whose rows have a value, with it."""
    found = at_rows(values, rows)
    return ((item, float(found[item])) for item in np.flatnonzero(found).tolist())


def _own_limits(stacked: StackedProgram, missed: Floats) -> Iterator[Fault]:
    horizon, rows, ids = stacked.horizon, stacked.rows, stacked.markets[0].units.ids
    for item, mw in _chosen(missed, rows.ramp[-1]):
        name, field = ids[horizon.ramps.offers[item]], "ramp_up" if mw > 0 else "ramp_down"
        detail = f"Offer {name!r} cannot reach its range of output: its {field} is {abs(mw):.7g} MW too little."
        yield Fault(pointer_to("market", "offers", name, field), detail)
    for item, energy in _chosen(missed * stacked.mean_hours, rows.energy_limit):
        name = ids[horizon.energy_limits.offers[item]]
        detail = f"Offer {name!r} cannot help making {energy:.7g} MWh more than its max_mwh."
        yield Fault(pointer_to("market", "offers", name, "max_mwh"), detail)
    for item, energy in _chosen(missed * stacked.mean_hours, rows.level[-1]):
        name, side = horizon.stores.ids[item], "under its min_mwh" if energy < 0 else "over its max_mwh"
        yield Fault(pointer_to("market", "storage", name), f"Store {name!r} stays {abs(energy):.7g} MWh {side}.")


def _unmet(stacked: StackedProgram, missed: Floats) -> Iterator[Fault]:
    horizon, rows = stacked.horizon, stacked.rows
    for item, mw in _chosen(missed, rows.requirement[-1]):
        name = horizon.reserves.ids[item]
        yield Fault(pointer_to("market", "reserves", name), f"Reserve {name!r} is {-mw:.7g} MW short.")
    for ends, target in ((rows.final, "the level that it must end at"), (rows.cycle, "the level that it started at")):
        for item, energy in _chosen(missed * stacked.mean_hours, ends):
            name, side = horizon.stores.ids[item], "under" if energy < 0 else "over"
            detail = f"Store {name!r} ends {abs(energy):.7g} MWh {side} {target}."
            yield Fault(pointer_to("market", "storage", name), detail)


def _causes(lines: Lines, point: Point) -> Iterator[Fault]:
    """The limits that have a dual. Each `detail` is for the middle of a sentence."""
    stacked, last = lines.stacked, len(lines.problems) - 1
    horizon, rows, market = stacked.horizon, stacked.rows, stacked.markets[last]
    duals, ids = np.where(np.abs(point.duals) > 1e-3 * _FINAL, point.duals, 0.0), market.units.ids
    is_priced = (np.abs(point.reduced_cost) > 1e-3 * _FINAL) & (point.program.lower < point.program.upper)
    ramps = at_rows(duals, rows.ramp) + at_rows(duals, rows.reserve_ramp)
    for field, sign in (("ramp_up", -1), ("ramp_down", 1)):
        for offer in horizon.ramps.offers[(sign * ramps > 0).any(axis=0)].tolist():
            yield Fault(pointer_to("market", "offers", ids[offer], field), f"the {field} of offer {ids[offer]!r}")
    for offer in horizon.energy_limits.offers[at_rows(duals, rows.energy_limit) != 0].tolist():
        yield Fault(pointer_to("market", "offers", ids[offer], "max_mwh"), f"the max_mwh of offer {ids[offer]!r}")
    by_energy = at_rows(duals, rows.level[-1]) != 0
    by_power = is_priced[stacked.columns.discharge[-1]] | is_priced[stacked.columns.charge[-1]]
    can_move = horizon.stores.max_mw[-1] + horizon.stores.max_charge_mw[-1] > 0
    for store in np.flatnonzero((by_energy | by_power) & can_move).tolist():
        name, what = horizon.stores.ids[store], "energy" if by_energy[store] else "MW limit"
        yield Fault(pointer_to("market", "storage", name), f"the {what} of store {name!r}")
    for reserve in np.flatnonzero((at_rows(duals, rows.requirement) != 0).any(axis=0)).tolist():
        name = horizon.reserves.ids[reserve]
        yield Fault(pointer_to("market", "reserves", name), f"reserve {name!r}")
    limits = {
        problem.grid.limits.name(limit): None
        for problem, watched, own in zip(lines.problems[::-1], lines.limits[::-1], lines.rows[::-1], strict=True)
        for limit in watched[duals[own] != 0].tolist()
    }
    yield from (Fault(limit.pointer, limit.text) for limit in limits)
    problem, links = lines.problems[last], market.network.links.ids
    full = problem.links[
        is_priced[stacked.span(last)][problem.links] & (point.x[stacked.span(last)][problem.links] != 0)
    ]
    for name in dict.fromkeys(
        links[(port - problem.grid.bus_count) % len(links)] for port in problem.segments.bus[full]
    ):
        yield Fault(pointer_to("market", "network", "links", name), f"link {name!r}")
