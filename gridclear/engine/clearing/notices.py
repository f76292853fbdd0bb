"""Warnings: what a reader of a clearing result could otherwise get wrong."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gridclear.engine.arrays import Bools, Floats, Ints
from gridclear.engine.clearing.dc.prices import ambiguous_buses, energy_range
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.clearing.formulation.links import held_to_one_way
from gridclear.engine.clearing.formulation.problem import Solution
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.clearing.network_outcome import ac_outcome
from gridclear.engine.clearing.nonlinear.solution import NonlinearSolution
from gridclear.engine.solvers.program import Unsolved
from gridclear.errors import name_some

_MOST_RANGES = 5


def notices(result: Dispatch, shed_mw: Floats) -> list[str]:
    solution = result.solution
    prices = _nonlinear(result, solution) if isinstance(solution, NonlinearSolution) else _price_ranges(result)
    network = result.market.network
    cause = "Congestion takes" if network.is_linear and not network.links.ids else "Congestion or losses take"
    return [*dispatch_notices(result, shed_mw, cause, prices), *_held_links(result)]


def dispatch_notices(result: Dispatch, shed_mw: Floats, cause: str, prices: Iterable[str] = ()) -> list[str]:
    """Those that hold for a coupled period too. `cause` is what can take a price past the cap or the floor."""
    return [*_islands(result), *prices, *_rationing(result, shed_mw, cause), *_angle_limits(result), *_outages(result)]


def named(ids: Sequence[str], chosen: Bools) -> str:
    return name_some([ids[index] for index in np.flatnonzero(chosen).tolist()])


def _islands(result: Dispatch) -> Iterator[str]:
    region = result.solution.problem.grid.region
    if count := region.max():
        kind = "islands" if count + 1 == len(region) else "parts that no link or interface joins"
        yield f"The network has {count + 1:,} {kind}, and each clears on its own."
    if (unpriced := np.isnan(result.price)).any():
        buses = named(result.market.network.bus_ids, unpriced)
        yield f"No price exists at {buses}: nothing connected there responds to price."


def has_open_prices(result: Dispatch) -> bool | None:
    """Whether other prices support the same dispatch; None if that is not known."""
    solution = result.solution
    if isinstance(solution, NonlinearSolution):
        return not solution.has_unique_prices
    if len(result.market.network.bus_ids) == 1 and np.count_nonzero(solution.is_free):  # the usual case, and quick
        return False
    congested = _congested(solution)
    if not congested.all() and len(_pool_bounds(result, congested)[0]):
        return True
    try:
        return bool(congested.any() and ambiguous_buses(solution, congested).any())
    except Unsolved:
        return None


def _congested(solution: Solution) -> Bools:
    """By island: whether limits or links tie its prices to others."""
    grid = solution.problem.grid
    congested = grid.islands_with(solution.at_limit)
    if len(links := solution.problem.links):
        congested |= grid.regions_of(solution.problem.segments.bus[links])
    return congested


def _pool_bounds(result: Dispatch, congested: Bools) -> tuple[Ints, Floats, Floats]:
    """The other islands that clear at a range of prices, and each island's lowest and highest."""
    solution, islands = result.solution, result.solution.problem.islands
    low, high = energy_range(solution.within(~congested)) if len(solution.problem.links) else result.price_range
    return islands[((high - low)[islands] > 10 * solution.price_tolerance) & ~congested[islands]], low, high


def _price_ranges(result: Dispatch) -> Iterator[str]:
    solution, bus_ids = result.solution, result.market.network.bus_ids
    congested = _congested(solution)
    if np.count_nonzero(congested) < len(congested):
        yield from _pool_ranges(result, congested)
    if np.count_nonzero(congested):
        try:
            ambiguous = ambiguous_buses(solution, congested)
        except Unsolved:
            yield "Prices may not be unique: other prices may support the same dispatch."
            return
        if np.count_nonzero(ambiguous):
            yield (
                f"Prices are not unique: others support the same dispatch, for example at {named(bus_ids, ambiguous)}."
                " Those with the least congestion, and then the lowest, are reported."
            )


def _pool_ranges(result: Dispatch, congested: Bools) -> Iterator[str]:
    """Where links or limits tie prices together, a range for each island would mislead."""
    solution, bus_ids = result.solution, result.market.network.bus_ids
    grid = solution.problem.grid
    wide, low, high = _pool_bounds(result, congested)
    for island in wide[:_MOST_RANGES]:
        place = f" in the island of bus {bus_ids[grid.references[island]]!r}" if len(low) > 1 else ""
        bounds = [f"from {low[island]:.10g}"] * bool(low[island] > -np.inf)
        bounds.append(f"{'to' if bounds else 'up to'} {high[island]:.10g}" if high[island] < np.inf else "up")
        chosen = "the lowest" if solution.energy[island] == low[island] else f"{solution.energy[island]:.10g}"
        yield f"The price{place} is not unique: any price {' '.join(bounds)} clears, and {chosen} is reported."
    if len(wide) > _MOST_RANGES:
        yield f"The price is not unique in {len(wide) - _MOST_RANGES:,} more islands."


def _rationing(result: Dispatch, shed_mw: Floats, cause: str) -> Iterator[str]:
    units, rules, solution = result.market.units, result.market.rules, result.solution
    if rules.price_cap == np.inf and rules.price_floor == -np.inf and not np.count_nonzero(shed_mw):
        return
    demands = units.sign * units.least_mw < 0
    if (shed := shed_mw * demands).any():
        yield f"{shed.sum():.7g} MW of demand is shed at the price cap: {named(units.ids, shed > 0)}."
    if (curtailed := shed_mw * ~demands).any():
        names = named(units.ids, curtailed > 0)
        yield f"{curtailed.sum():.7g} MW of fixed output is curtailed at the price floor: {names}."

    segments = solution.problem.segments
    for rank, text in (
        (Rank.ABOVE_CAP, "Demand bid above the price cap is cleared as if bid at the cap"),
        (Rank.BELOW_FLOOR, "Supply offered below the price floor is cleared as if offered at the floor"),
    ):
        clipped = np.zeros(len(units.ids), np.bool_)
        clipped[segments.unit[segments.rank == int(rank)]] = True
        if clipped.any():
            yield f"{text}: {named(units.ids, clipped)}."

    margin = 10 * solution.price_tolerance
    if (beyond := (result.price > rules.price_cap + margin) | (result.price < rules.price_floor - margin)).any():
        buses = named(result.market.network.bus_ids, beyond)
        yield f"{cause} the price past the cap or the floor at {buses}."


def _angle_limits(result: Dispatch) -> Iterator[str]:
    solution, network = result.solution, result.market.network
    at_limit = solution.at_limit[: len(network.line_ids)]
    if not np.count_nonzero(at_limit):
        return
    ac = ac_outcome(result)
    size, unit = (ac.flow_mva, "MVA") if ac else (np.abs(solution.flow[: len(at_limit)]), "MW")
    if (by_angle := at_limit & (size < network.limit - 100 * solution.mw_tolerance)).any():
        yield f"The angle limit, not the {unit} limit, binds on {named(network.line_ids, by_angle)}."


def _nonlinear(result: Dispatch, solution: NonlinearSolution) -> Iterator[str]:
    if result.market.network.ac:
        yield "An AC optimum is local: it meets the optimality conditions, but a cheaper dispatch may exist."
    elif (solution.point.program.rows.hessian(solution.point.z, solution.point.duals) > solution.price_tolerance).any():
        yield "Negative prices or resistances make losses pay, so this optimum is local: a cheaper one may exist."
    if not solution.has_unique_prices:
        yield "Prices are not unique: others support the same dispatch."


def _outages(result: Dispatch) -> Iterator[str]:
    solution, grid = result.solution, result.solution.problem.grid
    if not grid.outages:
        return
    if skipped := grid.outages.skipped:
        yield f"Outages that would split the grid are skipped: {name_some(skipped)}."
    if (violation := solution.violation).any():
        worst = min(grid.limits.name(int(limit)).text for limit in np.flatnonzero(violation >= violation.max() - 1e-6))
        yield (
            f"The dispatch is not secure. Limits passed after an outage: {np.count_nonzero(violation):,}, and the worst"
            f" is {worst}, by {violation.max():.6g} MW. Prices include the penalty."
        )


def _held_links(result: Dispatch) -> Iterator[str]:
    links = result.market.network.links
    if links.ids and (held := held_to_one_way(links, result.solution.problem)).any():
        yield (
            f"Negative prices would pay for sending power both ways at once on {named(links.ids, held)}."
            " Each runs its best way, and prices are those with that direction held."
        )
