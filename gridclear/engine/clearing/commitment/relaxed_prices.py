"""The duals of the program without its integers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, sum_by
from gridclear.engine.clearing.commitment.held import HeldSchedule
from gridclear.engine.clearing.commitment.leeway import TIE_MW, Centre, add_leeway
from gridclear.engine.clearing.commitment.master import Held, Master
from gridclear.engine.clearing.commitment.prices import Prices, fixed_prices, prices_from, pricing_master
from gridclear.engine.clearing.commitment.self_schedule import SelfSchedules

MOST_AT_ONCE = 4000  # on/off choices

_UNFINISHED = "The time limit came before the relaxation was solved, so the prices are {}."


class Relaxed(NamedTuple):
    master: Master
    x: Floats
    duals: Floats
    prices: Prices


def relaxed_prices(held: HeldSchedule, alone: SelfSchedules) -> Prices:
    """Where they are not unique, the nearest to those of `fixed`."""
    prices = None
    with deadline.attempt():
        for each in relaxations(held, alone):
            prices = each.prices
        return prices or fixed_prices(held)
    how = "those with some units held on or off" if prices else "those of the rule 'fixed'"
    return (prices or fixed_prices(held))._replace(warnings=(_UNFINISHED.format(how),))


def relaxations(held: HeldSchedule, alone: SelfSchedules, error: float = 0.0) -> Iterator[Relaxed]:
    """A large program starts with its choices held, and frees those of the units that would do better at its prices.

    Once none would, the prices are duals of the whole, and they come last. `error` is allowed in the slopes' costs.
    """
    model, master = held.model, pricing_master(held)
    add_leeway(master, Centre.marginal(held), TIE_MW)
    on, curvature = model.switching.on, model.mixed.program.curvature
    is_free = np.full(on.shape, on.size <= MOST_AT_ONCE)
    while True:
        x, duals = master.relaxed(error, Held(on[~is_free], held.x[on[~is_free]]))
        x, prices = x[: len(curvature)], prices_from(master, duals, held)
        yield Relaxed(master, x, duals, prices)
        if is_free.all():
            return
        cost = alone.costs_at(prices)
        best = alone.best(cost, is_relaxed=True)
        gain = sum_by(alone.group + 1, (x - best) * (cost + curvature * (x + best) / 2), len(alone.parts) + 1)
        would_gain = gain[alone.group[on] + 1] > 1e-6 + 1e-11 * abs(model.cost(x))
        if not (is_new := would_gain & (np.abs(best[on] - held.x[on]) > 1e-9) & ~is_free).any():
            return
        is_free |= is_new
