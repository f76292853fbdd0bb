"""What Cournot play comes to for each firm, and what a reader should be told about it."""

from collections.abc import Iterator

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.outcome import Outcome
from gridclear.engine.games.cournot.foresight import assumed_floor
from gridclear.engine.games.cournot.pivotal import could_cause_shortage
from gridclear.engine.games.cournot.pool import Pool
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium, Status
from gridclear.engine.games.equilibrium.warnings import equilibrium_warnings, passing_tolerance
from gridclear.engine.games.firms import Firms
from gridclear.engine.model.market import Kind
from gridclear.errors import name_some


def output(firms: Firms, mw: Floats) -> Floats:
    """Each firm's MW over its offers."""
    return firms.sums(mw * (firms.market.units.kind == Kind.OFFER))


def lerner_indices(firms: Firms, outcome: Outcome) -> tuple[Floats, Floats]:
    """(price - cost of the last MW) / |price| of each running offer, and by firm that of its marginal one.

    That is the one with the least margin, among those above their minimum if there are any.
    """
    units, curves = firms.market.units, firms.market.curves
    mw, price = outcome.mw, outcome.price[units.bus]
    used = mw[curves.unit] > curves.start + 10 * firms.tick
    reached = curves.price + curves.slope * (np.minimum(mw[curves.unit], curves.end) - curves.start)
    marginal = np.full(len(mw), -np.inf)
    np.maximum.at(marginal, curves.unit[used], reached[used])
    running = firms.held & (units.kind == Kind.OFFER) & (mw > 10 * firms.tick) & (np.abs(price) > 1e-9)
    by_unit = np.divide(price - marginal, np.abs(price), out=np.full(len(mw), np.nan), where=running)

    plants = np.flatnonzero(running)
    plants = plants[np.lexsort(((price - marginal)[plants], (mw <= units.min_mw + 10 * firms.tick)[plants]))]
    holders, first = np.unique(firms.holder[plants], return_index=True)
    by_firm = np.full(len(firms.ids), np.nan)
    by_firm[holders] = by_unit[plants[first]]
    return by_unit, by_firm


def cournot_warnings(answer: Equilibria, *, anticipate_congestion: bool) -> Iterator[str]:
    first = answer.found[0]
    firms, floor = first.firms, assumed_floor(first)
    yield from equilibrium_warnings(answer)
    if floor is not None:
        yield (
            "These quantities fill or exceed what the market can take, and it has no price floor."
            f" One of {floor:.7g} was assumed: set rules.price_floor to choose it."
        )
    if firms.has_network and not anticipate_congestion:
        yield (
            "Firms take price differences between buses as given, and each regret is measured so. One that foresees"
            " congestion may gain more: set anticipate_congestion."
        )
    if answer.status is Status.NOT_FOUND:
        yield _ways_forward(first, anticipate_congestion=anticipate_congestion)
    if names := firms.named(~first.regrets.is_proven & np.isfinite(first.regrets.found) & (first.space is None)):
        yield (
            f"The cap or the floor can cut the MW that are held by {name_some(names)}, pro rata with all others and"
            " whatever they are worth. Regrets leave out what a firm could gain by that: see `regret_bound`."
        )
    has_assumed_cap = any("rules.price_cap" in text for text in answer.warnings)
    if not has_assumed_cap and (needed := _could_cause_shortage(first)):
        yield (
            f"With its rivals' quantities held, {name_some(needed)} could leave fixed demand unserved. No price exists"
            " there, so regrets leave that out: set rules.price_cap to count it."
        )
    if floor is None and (flooding := _could_flood(first)):
        yield (
            f"{name_some(flooding)} buys more than it sells, and could leave more output than the market takes."
            " No price exists there, so regrets may leave that out: set rules.price_floor and anticipate_congestion to"
            " count it."
        )


def _ways_forward(closest: Equilibrium, *, anticipate_congestion: bool) -> str:
    firms, ways = closest.firms, []
    if passing := passing_tolerance(closest):
        ways.append(f"set tolerance to {passing:g}, at which `closest` passes")
    if firms.has_network and not anticipate_congestion:
        ways.append("set anticipate_congestion to true, which also seeks mixed equilibria while lines bind")
    if firms.market.units.min_mw[firms.market.units.span(Kind.LOAD)].any():
        ways.append("give fixed loads a slope with rules.elastic_loads")
    if (firms.other_segments[0].flat & (firms.market.units.kind[firms.other_segments[0].unit] != Kind.LOAD)).any():
        ways.append("give the price takers' blocks sloped curves, since steps often leave no pure equilibrium")
    ways.append('use model "supply_function" with strategy "firm_markup"')
    return f"To get an answer, {'; or '.join(ways)}."


def _pool_totals(found: Equilibrium) -> Iterator[tuple[Pool, Floats]]:
    """Each island, with the firms' totals there in each profile."""
    for pool in (Pool(found.firms, island) for island in found.firms.islands):
        yield from ((pool, pool.sums(found.firms.market.units.sign * mw)) for mw in found.mixture.profiles)


def _could_flood(found: Equilibrium) -> list[str]:
    firms, units = found.firms, found.firms.market.units
    floods = np.zeros(len(firms), np.bool_)
    can_buy = (firms.held & ((units.sign < 0) | (units.min_mw < 0))).any() or (firms.contracted > 0).any()
    for pool, totals in _pool_totals(found) if can_buy else ():
        floods[pool.members] |= pool.could_flood(totals)
    return firms.named(floods)


def _could_cause_shortage(found: Equilibrium) -> list[str]:
    units, rules = found.firms.market.units, found.firms.market.rules
    if rules.price_cap < np.inf or not (units.sign * units.least_mw < 0).any():
        return []
    return list(dict.fromkeys(name for each in _pool_totals(found) for name in could_cause_shortage(*each)))
