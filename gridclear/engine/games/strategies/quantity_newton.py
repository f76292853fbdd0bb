"""Moving all of a firm's quantities at once, which follows the ridges that line limits make in its profit.

While the same limits bind, prices are linear in the firm's injections and its payoff is a concave quadratic.
"""

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.clearing.dc.basis import Basis
from gridclear.engine.clearing.dispatch import Dispatch
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.grid_search import indifference
from gridclear.engine.games.response.residual_demand import with_probes
from gridclear.engine.solvers.program import Program, Unsolved, proximal_interior_point

_MOST_STEPS = 4
_LEAST_RATE = 1e-9


def climb(game: Game, firm: Firm, profile: Floats, tick: float) -> Floats:
    slots = firm.slots
    lower, upper, payoff = game.space.lower[slots], game.space.upper[slots], game.payoff(firm, profile)
    for _ in range(_MOST_STEPS):
        deadline.check()
        try:
            best = _best_within_limits(game.play(profile), firm, tick)
        except Unsolved:
            break
        best = np.where(best < lower + tick / 10, lower, np.where(best > upper - tick / 10, upper, best))
        trial = replaced(profile, slots, best)
        if (reached := game.payoff(firm, trial)) <= payoff + 10 * indifference(payoff):
            break
        profile, payoff = trial, reached
    return profile[slots]


def _best_within_limits(result: Dispatch, firm: Firm, tick: float) -> Floats:
    """The variables are the pulls on a probe at each flexible unit, and then the firm's true segments."""
    units, own = result.market.units, firm.flexible
    count = len(own)
    basis = Basis(with_probes(result, firm.units[own]), units.bus[firm.units])
    pulls = np.zeros((count, basis.count))
    pulls[:, -count:] = np.diag(basis.problem.segments.slope[-count:])
    value_rate, dual_rate = (np.array(part) for part in zip(*map(basis.rates, pulls), strict=True))
    moves = value_rate[:, basis.count - count : basis.count]
    price_rate = dual_rate[:, basis.binding] @ basis.watched_rows
    injection, price = units.sign[firm.units] * result.mw[firm.units], result.unit_price[firm.units]

    half = moves @ price_rate[:, own].T
    curvature, axes = np.linalg.eigh(-half - half.T)
    gradient = moves @ price[own] + price_rate @ (injection - firm.contracted)
    limits, down, up = _limits(basis, value_rate, dual_rate, tick)
    curves = [firm.true_curves[unit] for unit in own]
    segments = sum((curve.segments for curve in curves[1:]), curves[0].segments)
    forced = np.array([np.clip(0.0, curve.edges[0], curve.edges[-1]) for curve in curves])
    adding_up, beyond, free = segments.unit == own[:, None], injection[own] - forced, np.full(count, np.inf)
    answer = proximal_interior_point(
        Program(
            cost=np.append(-gradient @ axes, segments.price),
            curvature=np.append(curvature.clip(0.0), segments.slope),
            lower=np.append(-free, segments.lower),
            upper=np.append(free, segments.upper),
            matrix=np.block([[-moves.T @ axes, adding_up], [limits @ axes, np.zeros((len(limits), len(segments)))]]),
            row_lower=np.append(beyond, down),
            row_upper=np.append(beyond, up),
        )
    )
    mw: Floats = units.sign[firm.units[own]] * (forced + adding_up @ answer.x[count:])
    return mw


def _limits(basis: Basis, value_rate: Floats, dual_rate: Floats, tick: float) -> tuple[Floats, Floats, Floats]:
    """Loose values stay a tick within their bounds, where the price may drop, and the other duals keep their signs."""
    value, dual, loose = basis.value, basis.dual, basis.loose
    at_lower, has_sign = value - basis.lower < basis.upper - value, basis.lower < basis.upper
    down = np.where(loose, basis.lower - value + tick, np.where(at_lower & has_sign, -dual, -np.inf))
    up = np.where(loose, basis.upper - value - tick, np.where(~at_lower & has_sign, -dual, np.inf))
    rates = np.where(loose, value_rate, dual_rate).T
    kept = (np.abs(rates).max(axis=1) > _LEAST_RATE) & (np.isfinite(down) | np.isfinite(up))
    return rates[kept], down[kept].clip(max=0.0), up[kept].clip(min=0.0)
