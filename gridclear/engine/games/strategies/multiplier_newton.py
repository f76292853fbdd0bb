"""Weber and Overbye's (2002) local method: Newton steps on a firm's multipliers, each up to a change of limits.

While the same limits bind, dispatch x and duals y solve one linear system in which a unit's bid is k times its
true marginal price. Differentiating it once gives the payoff's gradient and how near each limit is. One adjoint
solve then gives the Hessian. Under AC or losses it leaves out how the network's own curvature changes.
"""

from typing import NamedTuple

import numpy as np

from gridclear.engine import deadline
from gridclear.engine.arrays import Floats, replaced
from gridclear.engine.clearing.dc.basis import Basis
from gridclear.engine.clearing.formulation.segments import Rank
from gridclear.engine.clearing.nonlinear.sensitivities import Sensitivities
from gridclear.engine.clearing.nonlinear.solution import NonlinearSolution
from gridclear.engine.games.firms import Firm
from gridclear.engine.games.game import Game
from gridclear.engine.games.grid_search import indifference
from gridclear.engine.games.payoff_curve import PRICE_TICK, RELATIVE_TICK
from gridclear.engine.solvers.dense import minimise_quadratic
from gridclear.engine.solvers.program import Unsolved

_MOST_STEPS = 200
_LONGEST_STEP = 0.25  # of a multiplier
_CROSSINGS = (1e-3, 1e-5)  # of a multiplier: how far past a limit to look


class LocalModel(NamedTuple):
    """The payoff to second order in the step, which holds while `limits @ step <= room`."""

    gradient: Floats
    hessian: Floats
    limits: Floats
    room: Floats


def newton_climb(game: Game, firm: Firm, profile: Floats) -> Floats:
    slots = firm.slots
    lower, upper = game.space.lower[slots], game.space.upper[slots]
    payoff = game.payoff(firm, profile)
    for _ in range(_MOST_STEPS):
        deadline.check()
        strategy = profile[slots]
        try:
            steps = _steps(local_model(game, firm, profile), strategy, lower, upper)
        except Unsolved:
            break
        for step in steps:
            moved = strategy + step
            # What the step's rounding leaves short of a bound goes onto it.
            moved = np.where(moved < lower * (1 + 1e-10), lower, np.where(moved > upper * (1 - 1e-10), upper, moved))
            trial = replaced(profile, slots, moved)
            if (reached := game.payoff(firm, trial)) > payoff + indifference(payoff) / 10:
                profile, payoff = trial, reached
                break
        else:
            break
    return profile[slots]


def local_model(game: Game, firm: Firm, profile: Floats) -> LocalModel:
    result = game.play(profile)
    solution, units = result.solution, game.market.units
    segments, buses = solution.problem.segments, units.bus[firm.units]
    basis = Sensitivities(solution, buses) if isinstance(solution, NonlinearSolution) else Basis(solution, buses)
    held = (segments.unit == firm.units[:, None]).astype(float)
    follows = (segments.rank == Rank.SUPPLY) | (segments.rank == Rank.DEMAND)  # the cap and the floor do not
    per_multiplier = held[firm.flexible] * follows / profile[firm.slots][:, None]
    rates = [basis.rates(-pull) for pull in per_multiplier * segments.marginal(solution.x)]
    value_rate, dual_rate = (np.array(part) for part in zip(*rates, strict=True))

    rows = basis.watched_rows
    x_rate = value_rate[:, : basis.count]
    injection_rate, price_rate = x_rate @ held.T, dual_rate[:, basis.binding] @ rows
    mw, sign = result.mw[firm.units], units.sign[firm.units]
    marginal, slope = np.array([game.market.curves.at(*each) for each in zip(firm.units, mw, strict=True)]).T
    margin = result.unit_price[firm.units] - marginal
    exposure = sign * mw - firm.contracted

    adjoint, _ = basis.solve(margin @ held, -rows @ exposure)
    half = injection_rate @ price_rate.T - (per_multiplier * segments.slope * adjoint) @ x_rate.T
    hessian = half + half.T - (injection_rate * np.abs(slope)) @ injection_rate.T
    gradient = injection_rate @ margin + price_rate @ exposure

    # Values stay within their bounds. Duals keep their signs, by a tick, so that no block is tied.
    tick = max(PRICE_TICK, RELATIVE_TICK * float(np.abs(marginal + margin).max()))
    at_lower = basis.value - basis.lower < basis.upper - basis.value
    bound = ~basis.loose & (basis.lower < basis.upper)
    sense = np.where(at_lower[bound], 1.0, -1.0)
    moving = value_rate[:, basis.loose].T
    limits = np.concatenate([moving, -moving, -sense[:, None] * dual_rate[:, bound].T])
    gaps = (basis.upper - basis.value)[basis.loose], (basis.value - basis.lower)[basis.loose]
    room = np.maximum(np.concatenate([*gaps, sense * basis.dual[bound] - tick]), 0.0)
    size = np.abs(limits).max(axis=1)
    near = (size > 1e-9) & (room < np.abs(limits) @ (_LONGEST_STEP * profile[firm.slots]))
    return LocalModel(gradient, hessian, limits[near] / size[near, None], room[near] / size[near])


def _steps(model: LocalModel, strategy: Floats, lower: Floats, upper: Floats) -> list[Floats]:
    """Steps to try in turn: the Newton step within the limits, shorter ones, and then just across the limit."""
    scale = np.abs(model.gradient).max()
    if scale < 1e-9:
        return []
    curvatures, axes = np.linalg.eigh(-model.hessian / scale)
    hessian = (axes * np.maximum(np.abs(curvatures), 1e-3)) @ axes.T
    box = np.concatenate([np.eye(len(strategy)), -np.eye(len(strategy))])
    box_room = np.minimum(np.concatenate([upper - strategy, strategy - lower]), np.tile(_LONGEST_STEP * strategy, 2))
    gradient = -model.gradient / scale
    step = minimise_quadratic(hessian, gradient, np.vstack([box, model.limits]), np.append(box_room, model.room))
    steps = [step, step / 4, step / 16] if model.gradient @ step > 1e-9 else []
    beyond = minimise_quadratic(hessian, gradient, box, box_room) - step
    if (length := np.abs(beyond / strategy).max()) > 1e-9:
        steps += [step + beyond * min(1.0, crossing / length) for crossing in _CROSSINGS]
    return steps
