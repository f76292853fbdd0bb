"""Horizons in which Cournot firms have no equilibrium, or none that can be looked for."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from gridclear.engine.arrays import Bools, Floats
from gridclear.engine.games.cournot.periods.clearings import Cleared
from gridclear.engine.games.cournot.periods.game import HorizonGame, Side
from gridclear.engine.games.cournot.periods.programs import joined, solve, variables
from gridclear.engine.games.cournot.pivotal import REMEDY, held_pivotal
from gridclear.engine.solvers.program import Program, Unsolved
from gridclear.errors import Fault, GridclearError, InvalidInput, in_period, name_some

_NO_CAP = "There is no Cournot equilibrium, since demand does not respond to price and there is no cap."


def refuse_network(game: HorizonGame, *, anticipate_congestion: bool) -> None:
    coupled = "where ramps, energy limits or stores couple the periods"
    if not all(firms.is_lossless for firms in game.hourly):
        detail = f"Cournot competition cannot honour links that have losses {coupled}. Remove the losses."
        raise InvalidInput.at("/market/network/links", detail)
    can_congest = any(
        len(problem.links) or problem.grid.outages or np.isfinite([problem.lower, problem.upper]).any()
        for problem in game.stacked.problems
    )
    if anticipate_congestion and can_congest:
        detail = f"Cournot firms cannot anticipate congestion {coupled}. Leave anticipate_congestion out."
        raise InvalidInput.at("/anticipate_congestion", detail)


def refuse_if_pivotal(start: Cleared) -> None:
    """Refuse where all that a firm's rivals can do does not serve the fixed demand, or nothing sets a price."""
    game, takers = start.game, start.game.takers
    if game.rules.price_cap == np.inf:
        short = np.array([_shortfall(game, firm) for firm in range(len(game.ids))])
        if names := _named(game, short.max(axis=1) > 10 * game.tick, short.max(axis=1)):
            own = short[game.ids.index(names[0])]
            others = f" So {'is' if len(names) == 2 else 'are'} {name_some(names[1:])}." * (len(names) > 1)
            cause = (
                f"{names[0]!r} is pivotal: without it, {own.max():.7g} MW of fixed demand cannot be served,"
                f" so it can raise the price without limit.{others} {REMEDY}"
            )
            detail = f"{_NO_CAP} {cause}"
            error = InvalidInput(detail, [Fault("/market/rules/price_cap", cause)], {"pivotal_firms": names})
            raise _located(game, error, int(own.argmax()))
    (least, most), trades = game.reach(takers), np.abs(_totals(start)) > game.tick
    for pool in np.flatnonzero((least == most) & (np.abs(least) <= game.tick) & trades.any(axis=0)).tolist():
        detail = (
            f"There is no Cournot equilibrium, since the players {name_some(_named(game, trades[:, pool]))} own all"
            " that they trade with, so nothing is left to set the price. Give a bid an owner that is not a player."
        )
        raise _located(game, InvalidInput.at("/players", detail), pool)
    refuse_if_exhausted(start, least == most)


def refuse_if_exhausted(cleared: Cleared, among: Bools | bool = True) -> None:
    """Refuse where the firms have withheld until nothing that responds to price is left."""
    game, totals = cleared.game, _totals(cleared)
    is_exhausted = among & (totals.sum(axis=0) + game.reach(game.takers)[1] <= game.tick)
    can_cut = could_cause_shortage(cleared) & is_exhausted
    for pool in np.flatnonzero(can_cut.any(axis=0)).tolist():
        raise _located(game, held_pivotal(_named(game, can_cut[:, pool], totals[:, pool])), pool)


def could_cause_shortage(cleared: Cleared) -> Bools:
    """By firm and pool: whether, with its rivals' MW held and no cap, it could leave fixed demand unserved."""
    game, totals = cleared.game, _totals(cleared)
    needed = -game.reach(game.takers)[1] - (totals.sum(axis=0) - totals)
    least = np.array([game.reach(side)[0] for side in game.firms])
    can: Bools = (needed - np.maximum(least, game.contracts).clip(0.0) > game.tick) & (game.rules.price_cap == np.inf)
    return can


def _shortfall(game: HorizonGame, firm: int) -> Floats:
    """By pool, the MW that are needed of the firm beyond its contract and what it cannot help making."""
    own, count = game.firms[firm], len(game.period)
    others = [game.takers, *game.firms[:firm], *game.firms[firm + 1 :]]
    more, eye = variables(np.zeros(count), np.full(count, np.inf), game.weight), sparse.eye_array(count, format="csr")
    with suppress(Unsolved):
        given, none = np.maximum(game.contracts[firm], 0.0), np.full(count, np.inf)
        given = (
            given + solve(joined([_costless(own), more], [[own.injects, -eye]], -none, given - own.forced)).x[-count:]
        )
        need = -given - sum(side.forced for side in others)
        rows: list[list[sparse.csr_array | None]] = [[*(side.injects for side in others), eye]]
        return solve(joined([*map(_costless, others), more], rows, need, need + given - game.reach(own)[0])).x[-count:]
    return np.zeros(count)


def _costless(side: Side) -> Program:
    return replace(side.program, cost=0 * side.program.cost, curvature=0 * side.program.cost)


def _totals(cleared: Cleared) -> Floats:
    return np.array([side.totals(plan) for side, plan in zip(cleared.game.firms, cleared.plans, strict=True)])


def _named(game: HorizonGame, chosen: Bools, size: Floats | None = None) -> list[str]:
    """The largest first."""
    firms = np.flatnonzero(chosen)
    return [game.ids[firm] for firm in (firms if size is None else firms[np.argsort(-size[firms], kind="stable")])]


def _located(game: HorizonGame, error: GridclearError, pool: int) -> GridclearError:
    return in_period(error, game.horizon.ids[game.period[pool]]) if game.horizon.ids else error
