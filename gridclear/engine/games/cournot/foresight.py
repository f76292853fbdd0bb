"""Firms that anticipate congestion: the search that all games share, on quantities."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.engine.arrays import Floats
from gridclear.engine.clearing.dispatch import Dispatch, dispatch
from gridclear.engine.games.cournot.pivotal import held_pivotal
from gridclear.engine.games.equilibrium.result import Equilibria, Equilibrium
from gridclear.engine.games.equilibrium.solve import solve
from gridclear.engine.games.firms import Firms
from gridclear.engine.games.game import Game
from gridclear.engine.games.screening import can_congest
from gridclear.engine.games.strategies.quantity import Quantities
from gridclear.errors import Infeasible


def search_quantities(firms: Firms, start: Floats, tolerance: float) -> Equilibria:
    """`start` gives MW for every unit."""
    space = Quantities(firms)
    answer = solve(Game(space), np.clip(start[space.units], space.lower, space.upper), tolerance)
    _refuse_shortage(answer.found[0])
    first, *others = (replace(each, clearings=_without_backstops(each)) for each in answer.found)
    found = [first, *(each for each in others if assumed_floor(each) is None)]
    return replace(answer, found=found, is_from_start=True, warnings=list(_backstop_warnings(space, first)))


def assumed_floor(found: Equilibrium) -> float | None:
    """The floor, if the equilibrium's own clearings need one that the market lacks."""
    floor = max(clearing.market.rules.price_floor for clearing in found.clearings)
    return floor if floor > found.firms.market.rules.price_floor else None


def _without_backstops(found: Equilibrium) -> list[Dispatch]:
    """Each clearing under the market's own rules, if every unit and contract is paid the same there."""
    firms, clearings = found.firms, found.clearings.copy()
    for index, (mw, played) in enumerate(zip(found.mixture.profiles, found.clearings, strict=True)):
        rules = played.market.rules
        is_clear = not np.isclose(played.price[:, None], [rules.price_floor, rules.price_cap]).any()
        if is_clear and not firms.market.network.is_linear and np.allclose(played.mw[firms.units], mw[firms.units]):
            clearings[index] = replace(played, market=firms.fixed_at(mw))  # which spares a slow solve
            continue
        with suppress(Infeasible):
            plain = dispatch(firms.fixed_at(mw), near=played)
            buses = firms.market.units.bus[(played.mw != 0) | (firms.contracted != 0)]
            is_same = np.allclose(plain.price[buses], played.price[buses], 1e-7, 1e-7)
            if is_same and np.allclose(plain.mw[firms.units], played.mw[firms.units], 1e-9, firms.tick):
                clearings[index] = plain
    return clearings


def _backstop_warnings(space: Quantities, found: Equilibrium) -> Iterator[str]:
    """Behind a full line, the floor and the cap set the prices elsewhere too, and so what any change would pay."""
    firms, rules = found.firms, found.firms.market.rules
    units = firms.market.units
    must_take = (units.sign * units.least_mw < 0).any() or (space.upper * units.sign[space.units] < 0).any()
    missing = [("floor", space.rules.price_floor)] * (rules.price_floor == -np.inf and assumed_floor(found) is None)
    missing += [("cap", space.rules.price_cap)] * bool(rules.price_cap == np.inf and must_take)
    if missing and firms.has_network and can_congest(firms.market, firms.competitive.solution.problem.grid):
        assumed = " and ".join(f"a price {name} of {price:.7g}" for name, price in missing)
        yield (
            f"For quantities that the network cannot take, {assumed} {'was' if len(missing) == 1 else 'were'} assumed."
            " Regrets hold for that only, and another value may give another answer:"
            f" set {' and '.join(f'rules.price_{name}' for name, _ in missing)}."
        )


def _refuse_shortage(found: Equilibrium) -> None:
    """A backstop cap that sets the price stands for a price without limit."""
    firms, units = found.firms, found.firms.market.units
    if firms.market.rules.price_cap < np.inf:
        return
    for result in found.clearings:
        price, cap = result.unit_price, result.market.rules.price_cap
        must_take = -units.sign * result.market.units.least_mw
        if ((must_take > firms.tick) & (price >= cap - 1e-9 * abs(cap))).any():
            # Those that sell where the price is highest are the ones that demand cannot do without.
            selling = firms.held & (units.sign * result.mw > firms.tick)
            dearest = selling & (price >= min(price[selling].max(initial=-np.inf), cap) - 1e-9 * abs(cap))
            sold = firms.sums(result.mw * dearest)
            names = [firms.ids[firm] for firm in np.argsort(-sold, kind="stable")[: np.count_nonzero(sold)]]
            raise held_pivotal(names or firms.ids)
