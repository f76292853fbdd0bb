"""Choosing among the splits of the same totals, where firms rest on a kink or a step.

Taking turns leaves the first to move with all of the withholding. As in one hour, the split that is preferred is the
one at which all firms see the same slope.
"""

import numpy as np
from scipy import sparse

from gridclear.engine.games.cournot.periods.clearings import Cleared, Plans
from gridclear.engine.games.cournot.periods.programs import joined, solve, variables
from gridclear.engine.games.cournot.periods.view import View

_MOST_STEPS = 20
_FLATTEST, _STEEPEST = 1e-4, 1e6  # times a typical slope


def at_one_slope(view: View, cleared: Cleared) -> Plans:
    """Plans with the same total in each pool. Raises `Unsolved`."""
    game, plans, totals = view.game, cleared.plans, view.totals(cleared.plans)
    count, free, typical = len(plans), np.full(totals.size, np.inf), game.typical_price / game.volume
    eye = sparse.eye_array(len(game.period), format="csr")
    rows: list[list[sparse.csr_array | None]] = [
        [sparse.block_diag([side.injects for side in view.firms], format="csr"), -sparse.eye_array(totals.size)],
        [None, sparse.hstack([eye] * count, format="csr")],
    ]
    own = joined([side.program for side in view.firms], [], np.empty(0))
    targets = np.append(game.contracts - [side.forced for side in view.firms], (totals - game.contracts).sum(axis=0))
    slopes, ends = view.slopes(plans), np.cumsum([len(plan) for plan in plans])
    for step in range(_MOST_STEPS):
        slopes = slopes.clip(_FLATTEST * typical, _STEEPEST * typical)
        exposures = variables(-free, free, curvature=np.tile(slopes * game.weight, count))
        point = solve(joined([own, exposures], rows, targets))
        plans, before = tuple(np.split(point.x, ends)[:-1]), totals
        totals = view.totals(plans)
        if step and np.abs(totals - before).max() <= 100 * game.tick:
            break
        # The dual is the price at which the firms would be content, and a steeper slope raises it by their exposure.
        exposure, lack = totals - game.contracts, cleared.price - point.duals[-len(slopes) :] / game.weight
        slopes = slopes + lack * exposure.sum(axis=0) / ((exposure**2).sum(axis=0) + game.tick**2)
    return plans
