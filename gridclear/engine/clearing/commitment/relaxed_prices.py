"""The duals of the program without its integers."""

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import sum_by
from gridclear.engine.clearing.commitment.held import HeldSchedule
from gridclear.engine.clearing.commitment.master import Held
from gridclear.engine.clearing.commitment.prices import Prices, fixed_prices, prices_from, pricing_master
from gridclear.engine.clearing.commitment.self_schedule import SelfSchedules

MOST_AT_ONCE = 4000  # on/off choices

_UNFINISHED = "The time limit came before the relaxation was solved, so the prices are {}."


def relaxed_prices(held: HeldSchedule, alone: SelfSchedules) -> Prices:
    """A large program starts with its choices held, and frees those of the units that would do better at its prices.

    Once none would, the prices are duals of the whole.
    """
    model, master, prices = held.model, pricing_master(held), None
    on, curvature = model.switching.on, model.mixed.program.curvature
    is_free = np.full(on.shape, on.size <= MOST_AT_ONCE)
    with deadline.attempt():
        while True:
            x, duals = master.relaxed(0.0, Held(on[~is_free], held.x[on[~is_free]]))
            prices = prices_from(master, duals, held)
            if is_free.all():
                return prices
            cost, x = alone.costs_at(prices), x[: len(curvature)]
            best = alone.best(cost, is_relaxed=True)
            gain = sum_by(alone.group + 1, (x - best) * (cost + curvature * (x + best) / 2), len(alone.parts) + 1)
            would_gain = gain[alone.group[on] + 1] > 1e-6 + 1e-11 * abs(model.cost(x))
            if not (is_new := would_gain & (np.abs(best[on] - held.x[on]) > 1e-9) & ~is_free).any():
                return prices
            is_free |= is_new
    how = "those with some units held on or off" if prices else "those of the rule 'fixed'"
    return (prices or fixed_prices(held))._replace(warnings=(_UNFINISHED.format(how),))
